//! A model in the form in which it is played.

use crate::draw::{Choice, double};
use crate::gate::Gate;
use crate::nodes::{Holders, Nodes};
use crate::source::{GAP_TAIL, Source, nothing_arrives};
use crate::times::{Server, Times};
use slotq_model::{Model, Queue};
use slotq_pgf::{Error, ErrorKind, Result, Wide};
use slotq_service::{Demand, Law, Load, Service};

const MAX_QUEUES: f64 = 1e6;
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
    pub source: Source,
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
        let source = source(model, &queues, count, &mut notes)?;
        let cost = match &servers {
            Servers::Continuous(_) | Servers::Line(..) if source.rate() == 0.0 => {
                return Err(nothing_arrives());
            }
            Servers::Line(times, _) => source.move_rate / source.rate() + times.cost(),
            Servers::Continuous(server) => continuous_cost(&source, server, &queues[0].service)?,
            _ => 1.0 + source.rate(),
        };
        let filling = match &queues[0].service {
            Service::Several(several) => {
                let offered = source.rate() * several.law().work::<Wide>(0)?.to_f64();
                offered.min(several.count() as f64)
            }
            _ => 0.0,
        };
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

/// Whether the result has an entry for each class of one queue.
fn has_classes(model: &Model, service: &Service) -> bool {
    matches!(service, Service::Priority(_)) || model.admission().classes().is_some()
}

/// The draws per arrival: the source's moves, and the services that are played meanwhile.
fn continuous_cost(source: &Source, server: &Server, service: &Service) -> Result<f64> {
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

fn source(
    model: &Model,
    queues: &[Queue],
    count: Option<f64>,
    notes: &mut Vec<String>,
) -> Result<Source> {
    let (arrivals, service) = (model.arrivals(), &queues[0].service);
    let by_class = queues.len() > 1 || count.is_some() || has_classes(model, service);
    let together = match (count.unwrap_or(queues.len() as f64), arrivals.bursts()) {
        (all, _) if all > MAX_QUEUES => Err(Error::limit(
            format!("{all} queues are to be simulated"),
            MAX_QUEUES,
            "use fewer queues",
        )
        .at("queues")),
        (all, Some(bursts)) => Source::of_bursts(&bursts, all as usize / bursts.len()),
        _ => arrivals.float_matrices().and_then(|process| Source::of_process(&process, by_class)),
    };
    let Err(error) = together else { return together };
    match error.kind() {
        ErrorKind::Limit if count.is_some() && !matches!(service, Service::Shared(..)) => {
            notes.push("The queues are too many to play together, so one stands for all.".into());
            Source::of_process(&queues[0].source.float_matrices()?, false)
        }
        ErrorKind::Unsupported if !by_class => {
            notes.push(format!(
                "The longest gaps, whose probability is below {GAP_TAIL:e} in all, are never drawn."
            ));
            Source::of_gaps(&arrivals.gap_pgf()?.ok_or(error)?)
        }
        _ => Err(error),
    }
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
            load()?.stable().map(drop).map_err(|error| match service {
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
