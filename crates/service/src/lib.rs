//! What the solvers share: the service laws, the load, and the measures that they report.
//!
//! Nothing here solves a queue, so the simulator may use it too.

mod admission;
mod continuous;
mod geometric;
mod laws;
mod link;
mod load;
mod measures;
mod request;
mod servers;
mod slot_delay;
mod smooth;

pub use admission::Admission;
pub use continuous::{Law, Priority};
pub use geometric::{Approximation, Geometric};
pub use link::Link;
pub use load::{Demand, Load};
pub use measures::{Answer, LinkMeasures, Measures, Occupancy};
pub use request::{Request, first_reaching, keyed_by_level};
pub use servers::{Servers, first_phases};
#[doc(hidden)]
pub use slot_delay::{Ahead, SlotDelay, Visits, whole_slots};
#[doc(hidden)]
pub use smooth::{Family, Sampler, Smooth};

use slotq_map::Exact;
use slotq_passage::Time;
use slotq_pgf::{Error, Result};

/// How a queue is served.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Service {
    /// Nodes that each take a cell, or servers that each finish theirs, with some probability in a slot.
    Geometric(Geometric),
    /// One node for all queues, which serves a non-empty one at random.
    Shared(Geometric, Approximation),
    /// A link that sends one octet in each slot.
    Link(Link),
    /// A link whose sizes have symbols, each with its probability, so that only formulas follow.
    #[doc(hidden)]
    OpenLink(Vec<(Exact, Exact)>),
    /// One server in continuous time, first come, first served.
    Continuous(Law),
    /// Several servers in continuous time, first come, first served.
    Several(Servers),
    /// One server in continuous time, for classes in order of priority.
    Priority(Priority),
}

impl Service {
    /// Its laws of service times in continuous time: one, or one for each priority. A slotted one has none.
    #[doc(hidden)]
    pub fn laws(&self) -> &[Law] {
        match self {
            Self::Continuous(law) => std::slice::from_ref(law),
            Self::Several(servers) => std::slice::from_ref(servers.law()),
            Self::Priority(server) => server.classes(),
            _ => &[],
        }
    }

    /// The link of these sizes, some of which have symbols.
    ///
    /// # Errors
    /// As [`Link::new`].
    #[doc(hidden)]
    pub fn open_link(sizes: &[Exact], shares: &[Exact]) -> Result<Self> {
        let known =
            |size: &Exact| size.as_number().and_then(|size| size.to_i64()).unwrap_or(1) as usize;
        Link::new(&Vec::from_iter(sizes.iter().map(known)), shares)?;
        link::mixture(sizes, shares, "sizes").map(Self::OpenLink)
    }

    /// How time passes.
    pub fn time(&self) -> Time {
        match self {
            Self::Geometric(_) | Self::Shared(..) | Self::Link(_) | Self::OpenLink(_) => {
                Time::Slotted
            }
            Self::Continuous(_) | Self::Several(_) | Self::Priority(_) => Time::Continuous,
        }
    }
}

/// Refuses arrivals whose time passes differently from the service's.
#[doc(hidden)]
pub fn check_time(arrivals: Time, service: Time) -> Result<()> {
    let (message, remedy) = match (arrivals, service) {
        (Time::Slotted, Time::Continuous) => (
            "the arrivals are slotted, and the service is in continuous time",
            "give continuous-time arrivals, such as `poisson`, `mmpp` or `marked`",
        ),
        (Time::Continuous, Time::Slotted) => (
            "the arrivals are in continuous time, and the service is slotted",
            "give slotted arrivals, such as `bernoulli` or `onoff`",
        ),
        _ => return Ok(()),
    };
    Err(Error::invalid(message).with_remedy(remedy))
}
