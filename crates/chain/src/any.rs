//! The chain of any Markovian service with a finite buffer, and the law in which it starts.

use crate::line::{Line, batches_of};
use crate::moves::{Move, QueueChain, Shape};
use crate::priority::PriorityChain;
use crate::station::Station;
use slotq_map::Process;
use slotq_passage::{Scalar, SparseMatrix};
use slotq_pgf::{Error, Result};
use slotq_service::{Admission, Law, Servers, Service, check_time};

/// One of the two kinds of [`QueueChain`].
pub enum AnyChain<T> {
    /// One line.
    Line(Box<Line<T>>),
    /// Classes in order of priority.
    Priority(Box<PriorityChain<T>>),
}

/// A chain with its first level, and the law of its first phase.
pub struct Started<T> {
    /// The chain.
    pub chain: AnyChain<T>,
    /// The first level.
    pub level: usize,
    /// The law of the first phase.
    pub phases: Vec<T>,
}

/// Refuses a service whose queue is no Markov chain, or has no matrices.
///
/// # Errors
/// With what stands in the way, and without a remedy.
pub fn check_markovian(service: &Service) -> Result<()> {
    let laws = match service {
        Service::Geometric(_) | Service::Link(_) => return Ok(()),
        Service::Continuous(_) | Service::Several(_) | Service::Priority(_) => service.laws(),
        Service::Shared(..) => {
            return Err(Error::unsupported(
                "queues that share a server have no chain of their own",
            ));
        }
        _ => return Err(Error::unsupported("packets whose size is a symbol give no chain")),
    };
    match laws.iter().find(|law| !matches!(law, Law::Markovian { .. })) {
        None => Ok(()),
        Some(Law::Deterministic { .. }) => {
            Err(Error::unsupported("fixed service times in continuous time give no Markov chain"))
        }
        Some(Law::Smooth(_)) => {
            Err(Error::unsupported("this law of service gives no Markov chain"))
        }
        Some(_) => Err(Error::unsupported("moments of the service alone give no Markov chain")),
    }
}

impl<T: Scalar<Answer = T>> Started<T> {
    /// The queue that holds `held`, with the source in its stationary law and each service fresh.
    /// Under priority those held are of the highest class. They must fit the finite buffer.
    ///
    /// # Errors
    /// As [`check_markovian`], on symbols that `T` cannot hold, and past the limits on states.
    pub fn new(
        source: &Process<T>,
        service: &Service,
        admission: &Admission,
        held: usize,
    ) -> Result<Self> {
        check_markovian(service)?;
        check_time(source.time(), service.time())?;
        let (law, most) = (source.chain()?.stationary()?, admission.most().unwrap_or(usize::MAX));
        let of_servers = |servers: &Servers| -> Result<Station<T>> {
            match servers.law() {
                Law::Markovian { completions, .. } => {
                    Station::markovian(completions, servers.count().min(most), source.phases())
                }
                _ => Ok(Station::opaque()),
            }
        };
        let station: Station<T> = match service {
            Service::Geometric(nodes) => Station::geometric(nodes, most)?,
            Service::Link(link) => Station::link(link)?,
            Service::Continuous(law) => of_servers(&law.clone().into())?,
            Service::Several(servers) => of_servers(servers)?,
            Service::Priority(server) => {
                let (chain, level, phases) =
                    PriorityChain::started(source, server, admission, (held, &law))?;
                return Ok(Self { chain: AnyChain::Priority(Box::new(chain)), level, phases });
            }
            _ => return Err(Error::unsupported("this service has no chain")),
        };
        let fresh = station.fresh(held)?;
        let phases =
            law.iter().flat_map(|share| fresh.iter().map(|own| own.times(share))).collect();
        let line = Line::new(batches_of(source), station, admission.clone())?.reaching(held);
        Ok(Self { chain: AnyChain::Line(Box::new(line)), level: held, phases })
    }
}

impl<T: Scalar<Answer = T>> AnyChain<T> {
    /// The classes whose arrivals are told apart.
    pub fn classes(&self) -> usize {
        match self {
            Self::Line(line) => line.classes(),
            Self::Priority(chain) => chain.classes(),
        }
    }

    /// The numbers held that a state tells: one for each class under priority, and else their sum.
    pub fn counts(&self) -> usize {
        if let Self::Priority(chain) = self { chain.classes() } else { 1 }
    }

    /// One of those [`counts`](Self::counts).
    pub fn held(&self, count: usize, level: usize, phase: usize) -> usize {
        if let Self::Priority(chain) = self { chain.held(count, level, phase).0 } else { level }
    }

    /// What an arrival of the station's size number `size` adds to the number held.
    pub fn units(&self, size: usize) -> usize {
        if let Self::Line(line) = self { line.station.sizes[size].0 } else { 1 }
    }
}

impl<T: Scalar<Answer = T>> QueueChain<T> for AnyChain<T> {
    fn shape(&self) -> Shape {
        match self {
            Self::Line(line) => line.shape(),
            Self::Priority(chain) => chain.shape(),
        }
    }

    fn blocks(&self) -> &[SparseMatrix<T>] {
        match self {
            Self::Line(line) => line.blocks(),
            Self::Priority(chain) => chain.blocks(),
        }
    }

    #[inline]
    fn moves(&self, level: usize, visit: impl FnMut(Move<'_, T>)) {
        match self {
            Self::Line(line) => line.moves(level, visit),
            Self::Priority(chain) => chain.moves(level, visit),
        }
    }

    fn arrivals(&self, level: usize, visit: impl FnMut(Move<'_, T>)) {
        match self {
            Self::Line(line) => line.arrivals(level, visit),
            Self::Priority(chain) => chain.arrivals(level, visit),
        }
    }
}
