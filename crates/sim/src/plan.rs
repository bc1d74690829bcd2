//! A model in the form in which it is played.

use crate::cells::Nodes;
use crate::customers::{Server, Times};
use crate::draw::{Choice, double};
use crate::source::{GAP_TAIL, Source, nothing_arrives};
use slotq_model::{Model, Queue};
use slotq_pgf::{Error, ErrorKind, Result, Wide};
use slotq_service::{Demand, Law, Load, Service};

const MAX_QUEUES: f64 = 1e6;

pub(crate) enum Servers {
    /// The nodes of each queue, or those that each of the queues has.
    Own(Vec<Nodes>),
    Shared(Nodes),
    /// The packet sizes.
    Links(Choice<u64>),
    Continuous(Server),
}

pub(crate) struct Plan {
    /// The arrivals, with a class for each queue or priority class.
    pub source: Source,
    pub servers: Servers,
    /// `usize::MAX` stands for an unbounded buffer.
    pub capacity: usize,
    /// The entries of the result: one for each class of the source, or one for all.
    pub entries: usize,
    /// How many queues the only entry stands for.
    pub count: Option<u64>,
    /// The draws that one step of the run takes on average, roughly.
    pub cost: f64,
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
            Servers::Continuous(_) if source.rate() == 0.0 => return Err(nothing_arrives()),
            Servers::Continuous(server) => continuous_cost(&source, server, &queues[0].service)?,
            _ => 1.0 + source.rate(),
        };
        Ok(Self {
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
        !matches!(self.servers, Servers::Continuous(_))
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
    let by_class = queues.len() > 1 || count.is_some() || matches!(service, Service::Priority(_));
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
    let mut own = Vec::new();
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
                own.push(Nodes::new(nodes)?);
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
    Ok(Servers::Own(own))
}
