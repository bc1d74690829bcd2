//! A model in the form in which it is played.

use crate::arrivals::{Arrivals, has_classes};
use crate::draw::{Choice, double};
use crate::gate::Gate;
use crate::network::has_queue;
use crate::nodes::{Holders, Nodes};
use crate::source::nothing_arrives;
use crate::times::{Server, Times};
use slotq_model::{Model, Queue};
use slotq_pgf::{Error, ErrorKind, Result, Wide};
use slotq_service::{Demand, Law, Load, Service};

/// The mean service times after which the empty start has left e⁻¹² of the servers idle.
const FILLING_SERVICES: f64 = 12.0;

pub(crate) enum Servers {
    /// The nodes of each queue, or those that each of the queues has.
    Own(Vec<Nodes>),
    /// In the same way, servers that each hold a cell.
    Holding(Vec<Holders>),
    Shared(Nodes),
    /// The packet sizes.
    Links(Choice<u64>),
    Continuous(Server),
    /// So many servers behind one line, in continuous time.
    Line(Times, usize),
}

pub(crate) struct Plan {
    /// The arrivals, with a class for each queue or class of the result.
    pub source: Arrivals,
    pub servers: Servers,
    /// `usize::MAX` stands for an unbounded buffer.
    pub capacity: usize,
    pub gate: Gate,
    /// Whether the entries are classes in one finite buffer.
    pub in_one_buffer: bool,
    /// The entries of the result: one for each class of the source, or one for all.
    pub entries: usize,
    /// How many queues the only entry stands for.
    pub count: Option<u64>,
    /// The draws that one step of the run takes on average, roughly.
    pub cost: f64,
    /// The arrivals that it takes to fill many servers, which start empty.
    pub filling: u64,
    pub notes: Vec<String>,
}

impl Plan {
    pub fn new(model: &Model) -> Result<Self> {
        model.require_values()?;
        let queues = model.queues()?;
        let mut notes = model.arrivals().notes();
        let count = queues[0].count.as_ref().map(double).transpose()?;
        let servers = servers(model, &queues)?;
        let source = Arrivals::new(model, &queues, count, &mut notes)?;
        let cost = match &servers {
            Servers::Continuous(_) | Servers::Line(..) if source.rate() == 0.0 => {
                return Err(nothing_arrives());
            }
            Servers::Line(times, _) => source.move_rate / source.rate() + times.cost(),
            Servers::Continuous(server) => continuous_cost(&source, server, &queues[0].service)?,
            _ if source.is_network() => source.move_rate + source.rate(),
            _ => 1.0 + source.rate(),
        };
        let filling = match &queues[0].service {
            Service::Several(several) => {
                let offered = source.rate() * several.law().work::<Wide>(0)?.to_f64();
                offered.min(several.count() as f64)
            }
            _ => 0.0,
        };
        notes.extend(heavy_tail_note(model, &queues[0].service));
        Ok(Self {
            filling: (FILLING_SERVICES * filling) as u64,
            gate: Gate::new(model.admission(), source.rates.len())?,
            in_one_buffer: model.capacity().is_some() && has_classes(model, &queues[0].service),
            entries: if count.is_some() { 1 } else { source.rates.len() },
            capacity: model.capacity().unwrap_or(usize::MAX),
            count: count.map(|count| count as u64),
            source,
            servers,
            cost,
            notes,
        })
    }

    pub fn is_slotted(&self) -> bool {
        !matches!(self.servers, Servers::Continuous(_) | Servers::Line(..))
    }

    /// Whether a service has a start, before which is the wait.
    pub fn has_wait(&self) -> bool {
        !matches!(self.servers, Servers::Own(_) | Servers::Shared(_))
    }

    /// The long-run arrivals per unit of time at one queue of an entry.
    pub fn rate(&self, entry: usize) -> f64 {
        self.source.rates[entry]
    }

    /// Whether an entry has a stationary law.
    pub fn is_stable(&self, entry: usize) -> bool {
        !matches!(&self.servers, Servers::Continuous(server) if entry >= server.stable)
    }
}

/// An interval rests on a finite variance of what it averages.
fn heavy_tail_note(model: &Model, service: &Service) -> Option<String> {
    // The mean wait in an unbounded queue has a finite variance only with a fourth moment.
    let needed = if model.capacity().is_some() { 2 } else { 4 };
    let lacks = |law: &Law| matches!(law, Law::Smooth(own) if own.0.moment(needed).is_none());
    service.laws().iter().any(lacks).then(|| {
        "The service time has a heavy tail, so rare long services decide the means and variances: \
         their estimates tend to be low, their intervals may miss, and the true values may be infinite."
            .into()
    })
}

/// The draws per arrival: the source's moves, and the services that are played meanwhile.
fn continuous_cost(source: &Arrivals, server: &Server, service: &Service) -> Result<f64> {
    let mut draws = source.move_rate;
    for (class, (times, rate)) in server.times.iter().zip(&source.rates).enumerate() {
        let services = match service {
            Service::Priority(priority) if class == server.stable => {
                1.0 / priority.classes().work::<Wide>(class)?.to_f64()
            }
            _ => *rate,
        };
        draws += services * times.cost();
    }
    Ok(draws / source.rate())
}

/// The servers, unless they leave an unbounded queue unstable.
fn servers(model: &Model, queues: &[Queue]) -> Result<Servers> {
    let unbounded = model.capacity().is_none();
    let (mut own, mut holding) = (Vec::new(), Vec::new());
    for (index, Queue { source, service, .. }) in queues.iter().enumerate() {
        let check = |load: &dyn Fn() -> Result<Load>| {
            if !unbounded {
                return Ok(());
            }
            // Behind a queue that has no chain the load is not known, and the run's warnings must do.
            let load = match load() {
                Err(error) if error.kind() == ErrorKind::Unsupported && has_queue(source) => {
                    return Ok(());
                }
                load => load?,
            };
            load.stable().map(drop).map_err(|error| match service {
                Service::Geometric(_) | Service::Link(_) if queues.len() > 1 => {
                    error.within(format!("queue {}", index + 1))
                }
                _ => error,
            })
        };
        let continuous = |laws: &[Law], preemptive, stable| {
            let times = laws.iter().map(Times::new).collect::<Result<_>>()?;
            Ok(Servers::Continuous(Server { times, preemptive, stable }))
        };
        match service {
            Service::Geometric(nodes) => {
                check(&|| Load::new(&**source, nodes))?;
                if nodes.holds_cells() {
                    holding.push(Holders::new(nodes)?);
                } else {
                    own.push(Nodes::new(nodes)?);
                }
            }
            Service::Shared(node, _) => {
                check(&|| Load::new(&**model.arrivals(), node))?;
                return Nodes::new(node).map(Servers::Shared);
            }
            Service::Link(link) => {
                check(&|| Load::new(&**source, link))?;
                if index + 1 == queues.len() {
                    let weighted = |(size, share): &(usize, _)| Ok((*size as u64, double(share)?));
                    let sizes: Vec<_> = link.sizes().iter().map(weighted).collect::<Result<_>>()?;
                    return Ok(Servers::Links(Choice::new(&sizes)));
                }
            }
            Service::Several(several) => {
                check(&|| Load::new(&**source, several))?;
                return Ok(Servers::Line(Times::new(several.law())?, several.count()));
            }
            Service::Continuous(law) if has_classes(model, service) => {
                return Ok(Servers::Line(Times::new(law)?, 1));
            }
            Service::Continuous(law) => {
                check(&|| Load::new(&**source, law))?;
                return continuous(std::slice::from_ref(law), false, 1);
            }
            Service::Priority(priority) => {
                let laws = priority.classes();
                check(&|| Load::new(&**source, &laws[..1]))?;
                let mut stable = laws.len();
                while unbounded && !Load::new(&**source, &laws[..stable])?.is_stable() {
                    stable -= 1;
                }
                return continuous(laws, priority.is_preemptive(), stable);
            }
            _ => return Err(Error::unsupported("this service cannot be simulated").at("service")),
        }
    }
    Ok(if holding.is_empty() { Servers::Own(own) } else { Servers::Holding(holding) })
}
