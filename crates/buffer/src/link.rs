//! A link with a finite buffer, in octets: Geo/D/1/k, with mixed sizes and bursty arrivals too.
//!
//! S. Mirtchev and R. Goleva, "A Discrete Time Queueing Model with a Constant Packet Size". The
//! level is the number of octets held after a slot's octet has left, from 0 to capacity - 1. It
//! falls by at most 1, which makes the work linear in the capacity whatever the packets' size.

mod admission;
mod levels;
mod measures;
mod window;

use crate::line::arrivals_at;
use crate::losses::record;
use admission::Admission;
use slotq_chain::{Line, Station, batches_of};
use slotq_map::{ArrivalProcess, Outline, matrices_in};
use slotq_passage::Scalar;
use slotq_passage::band::LevelLaw;
use slotq_pgf::{Error, Result};
use slotq_service::{Answer, Link, Load, Request};

/// The capacity times the square of the phases: what is stored.
const MAX_STATES: usize = 100_000_000;
/// The capacity times the sizes of a slot's arrivals times the cube of the phases.
const MAX_WORK: usize = 1_000_000_000;
const MAX_EXACT_STATES: usize = 10_000;

/// Solves a link whose buffer holds `capacity` octets, in floats or exactly. A packet that does not
/// fit is lost whole. Quantiles are given in floats only.
///
/// # Errors
/// If a packet can never fit or none ever arrives, there are symbols that `T` cannot hold, or the
/// chain passes a limit.
pub fn link<T: Scalar<Answer = T>>(
    source: &dyn ArrivalProcess,
    link: &Link,
    capacity: usize,
    request: &Request,
) -> Result<Answer<T>> {
    let in_buffer = |error: Error| error.at("capacity").at("buffer");
    if capacity < link.largest() {
        return Err(in_buffer(Error::invalid(format!(
            "a packet of {} octets never fits a buffer of {capacity}",
            link.largest()
        ))));
    }
    if let Some(own) = Outline::of(source) {
        admission::jumps(link, own.largest_batch.max(1), own.phases, capacity)?;
    }
    let process = matrices_in::<T>(source)?.merge()?.reduced()?;
    if process.largest_batch() == 0 {
        return Err(Error::invalid("no packet ever arrives"));
    }
    let phases = process.phases();
    let jumps = admission::jumps(link, process.largest_batch(), phases, capacity)?;
    let most = if T::EXACT { MAX_EXACT_STATES / phases } else { MAX_STATES / phases.pow(2) };
    let most = most.min(MAX_WORK / phases.pow(3).saturating_mul(jumps.len() - 1));
    if capacity > most {
        let how = if T::EXACT { " to solve exactly" } else { "" };
        let found = format!(
            "a capacity of {capacity} octets is too large{how} for this source and these sizes"
        );
        return Err(in_buffer(Error::limit(
            found,
            most,
            "count in larger units than octets, or leave [buffer] out",
        )));
    }
    let admission = Admission::new(&process, link, jumps, capacity)?;
    let weights = slotq_pgf::bounded(|| levels::stationary(&admission)).map_err(in_buffer)?;
    let (rate, load) = Load::offered(source, link)?;
    let method =
        if phases == 1 { "level crossing in octets" } else { "block level crossing in octets" };
    let law = LevelLaw::new(phases, weights);
    let losses = request.asks_of_losses().then(|| {
        let room = slotq_service::Admission::Capacity(capacity);
        let line = Line::new(batches_of(&process), Station::link(link)?, room)?;
        arrivals_at(&line, &law, 0).losses(request, None)
    });
    let mut answer = measures::answer(method, &admission, law.vectors, rate, load, request);
    losses.into_iter().try_for_each(|found| record(found, request, &mut answer))?;
    Ok(answer)
}
