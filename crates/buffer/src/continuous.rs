//! Finite lines in continuous time.

mod deterministic;
mod general;
mod markovian;

pub use deterministic::embedded;
pub use general::smooth;
pub use markovian::markovian;

use slotq_map::ArrivalProcess;
use slotq_pgf::Result;
use slotq_service::{Admission, Answer, Law, Request};

/// Solves a queue with one server that holds at most `capacity` customers, the one in service included.
///
/// A batch is admitted as far as it fits, and classes count as one. The p.m.f. is that of the time
/// average; the delays are those of admitted customers. A quantile that would take too much work
/// is `None`, and a note says so.
///
/// ```
/// use slotq_map::{Exact, Process};
/// use slotq_service::{Law, Request};
///
/// let source = Process::<Exact>::poisson(&[1.into()])?;
/// let answer = slotq_buffer::continuous(&source, &Law::exponential(10.into())?, 700, &Request::default())?;
/// assert_eq!(answer.measures.loss.to_string(), "9e-701");
/// # Ok::<(), slotq_pgf::Error>(())
/// ```
///
/// # Errors
/// For a slotted source or one without arrivals, a capacity of 0, symbols, and past the limits on
/// states, memory and work.
pub fn continuous(
    source: &dyn ArrivalProcess,
    service: &Law,
    capacity: usize,
    request: &Request,
) -> Result<Answer> {
    let (server, admission) = (service.clone().into(), Admission::Capacity(capacity));
    let solve = match service {
        Law::Markovian { .. } => markovian,
        Law::Smooth(_) => smooth,
        _ => embedded,
    };
    Ok(solve(source, &server, &admission, request)?.swap_remove(0))
}
