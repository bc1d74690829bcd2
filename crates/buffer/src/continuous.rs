//! Finite buffers in continuous time.

mod deterministic;
mod deterministic_delay;
mod markovian;
mod markovian_delay;
mod quantile;

use crate::admission::{Totals, check_arrivals, shares};
use crate::band::{LevelLaw, check_size};
use slotq_map::ArrivalProcess;
use slotq_passage::Time;
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::{Answer, Demand, Law, Measures, Request, check_time};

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
    let process = source.float_matrices()?.merge()?.reduced()?;
    check_time(process.time(), Time::Continuous)?;
    check_size(capacity, process.phases())?;
    check_arrivals(&process)?;
    let work = service.work(0)?;
    let mut answer = match service {
        Law::Markovian { completions, .. } => {
            markovian::solve(&process, &completions.to()?, capacity, request)?
        }
        Law::Deterministic { times, .. } => {
            deterministic::solve(&process, times, capacity, request)?
        }
        _ => return Err(Error::unsupported("this service is not solved with a finite buffer")),
    };
    answer.measures.load = answer.measures.arrival_rate.times(&work);
    if answer.delay_quantiles.contains(&None) {
        answer.notes.push(format!(
            "A delay quantile is left out, because it takes over {:e} operations; a simulation estimates it.",
            quantile::MAX_WORK
        ));
    }
    Ok(answer)
}

/// All measures but the load, from the time spent in each state.
fn measures(law: &LevelLaw<Wide>, totals: &Totals<Wide>, terms: usize) -> Measures<Wide> {
    let offered = totals.admitted + totals.lost;
    let times: Vec<Wide> = law.levels().take(terms).map(|(own, _)| Wide::total(own)).collect();
    let mut measures = Measures::new(offered / totals.time, Wide::ZERO);
    measures.loss = totals.lost / offered;
    measures.mean_queue = Some(totals.held / totals.time);
    measures.mean_delay = Some(totals.held / totals.admitted);
    measures.pmf = shares(&times, &totals.time, terms);
    measures
}
