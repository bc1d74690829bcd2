//! Fixed service times, and a bound on the work held: the finite dam with complete rejection.
//!
//! Time counts in ticks, of which every service takes a whole number. The work then falls through a
//! whole number once in each tick, and the chain of those moments is skip-free downwards. Its level
//! is the work at a tick's start; at level 0 the server is idle.

mod found;
mod kernel;
mod tick;

use crate::line::arrivals;
use crate::losses::{record, wants_losses};
use found::Found;
use kernel::Kernel;
use slotq_map::{ArrivalProcess, Exact, convert};
use slotq_passage::Time;
use slotq_passage::band::Budget;
use slotq_pgf::{Error, Field, Rational, Result, Wide};
use slotq_service::{Admission, Answer, Law, LinkMeasures, Load, Measures, Request};
use tick::Tick;

/// Rises within a tick that are rarer than this are left out at first, and never less rare ones.
const FIRST_CUT: f64 = 1e-18;
const LAST_CUT: f64 = 1e-290;
/// The share of the loss that what is left out may be.
const TOLERANCE: f64 = 1e-12;
const MAX_TICKS: i64 = 1_000_000;

/// Solves one server with fixed times, whose buffer counts octets.
///
/// # Errors
/// For any other service or buffer, and past the limits on work.
pub fn workload(
    source: &dyn ArrivalProcess,
    law: &Law,
    admission: &Admission,
    request: &Request,
) -> Result<Answer> {
    let (Law::Deterministic { times, .. }, Admission::Octets { octets, octet_time, .. }) =
        (law, admission)
    else {
        return Err(Error::unsupported(
            "a buffer in octets is solved for fixed service times only",
        ));
    };
    let octet_time: Rational = convert(octet_time)?;
    let (length, sizes) = lattice(times)?;
    let room = Rational::from_count(*octets) * &octet_time / &length;
    let Some(top) = room.floor().to_i64().filter(|&top| top <= MAX_TICKS) else {
        let unit = Wide::from(&(length / octet_time));
        let found = format!("the buffer holds {:.3} units of {unit:.6} octets", Wide::from(&room));
        let remedy =
            "use fewer octets, or sizes that are multiples of a larger unit, or `simulate`";
        return Err(Error::limit(found, MAX_TICKS, remedy).at("octets").at("buffer"));
    };
    let process = arrivals::<Wide>(source, Time::Continuous, (admission, false))?;
    let spare = (&room - room.floor()).to_f64();
    let tick = Tick::new(&process, Wide::from(&length), sizes, (top as usize, spare))?;

    let (mut cut, mut budget) = (FIRST_CUT, Budget::for_answer::<Wide>());
    let (found, mut notes) = loop {
        let kernel = Kernel::new(&tick, cut, &mut budget)?;
        let law = kernel.solve(&tick, &mut budget)?;
        let found = Found::new(&tick, &law, cut, &mut budget)?;
        // On the way to a loss, a rise by so many levels is this much likelier than at other times.
        let favour = found.loss().max(LAST_CUT).powf(-(kernel.rise as f64 / top as f64).min(1.0));
        if cut * favour <= TOLERANCE || cut <= LAST_CUT {
            break (found, law.notes());
        }
        cut = (1e-4 * TOLERANCE / favour).max(LAST_CUT);
    };
    if found.loss() * TOLERANCE < LAST_CUT {
        notes.push("The loss is near or below a double's range, and may be too low or 0.".into());
    }
    if request.terms() > 0 {
        notes.push("With a buffer in octets, the law of the packets held is left out.".into());
    }
    let load = Load::new(source, law)?.value;
    let rate = process.precise_rates()?[0];
    let mut answer = answer(&found, Measures::new(rate, load), &length, request);
    let in_octets = |&(ticks, _): &(usize, f64)| {
        (Rational::from_count(ticks) * &length / &octet_time).to_f64().round() as usize
    };
    if let Some(link) = &mut answer.measures.link {
        link.sizes = tick.sizes.iter().map(in_octets).collect();
    }
    answer.notes.extend(notes);
    if wants_losses(request, &answer) {
        let error =
            Error::unsupported("a buffer in octets does not follow the order of the losses");
        record(Err(error.with_remedy("give a `capacity`, or `simulate`")), request, &mut answer)?;
    }
    Ok(answer)
}

/// The longest time that divides all `times`, and each in that unit, ascending, with its share.
fn lattice(times: &[(Exact, Exact)]) -> Result<(Rational, Vec<(usize, f64)>)> {
    let exact = |(time, share): &(Exact, Exact)| Ok((convert(time)?, convert(share)?));
    let mut times: Vec<(Rational, Rational)> = times.iter().map(exact).collect::<Result<_>>()?;
    times.sort();
    let length = times.iter().fold(Rational::ZERO, |length, (time, _)| length.gcd(time));
    let in_ticks = |(time, share): &(Rational, Rational)| {
        ((time / &length).to_i64().unwrap_or(i64::MAX) as usize, share.to_f64())
    };
    let sizes = times.iter().map(in_ticks).collect();
    Ok((length, sizes))
}

fn answer(
    found: &Found<'_>,
    mut measures: Measures<Wide>,
    length: &Rational,
    request: &Request,
) -> Answer {
    let (unit, stay) = (Wide::from(length), found.stay());
    let in_time = |ticks: f64| Wide::from(ticks) * unit;
    let sizes: Vec<_> =
        found.tick.sizes.iter().map(|&(size, share)| (size, share.into())).collect();
    let fates: Vec<(Wide, Wide)> =
        found.fates().into_iter().map(|(admitted, lost)| (admitted.into(), lost.into())).collect();
    let mut link = LinkMeasures::new(&(measures.arrival_rate * unit), &Wide::ZERO, &sizes, &fates);
    (link.mean_octet_delay, link.mean_packets) = (None, None);
    measures.link = Some(link);
    measures.loss = found.loss().into();
    measures.mean_delay = Some(in_time(stay.delay));
    // Little's law.
    measures.mean_queue = Some(measures.arrival_rate * in_time(stay.delay * stay.admitted));
    if request.wait_and_variances() {
        measures.var_delay = Some(in_time(stay.variance) * unit);
        measures.mean_wait = Some(in_time(stay.wait));
        measures.wait_prob = Some(found.above(0.0, false).into());
    }
    let quantiles = request.tails().map(|tail| Some(in_time(found.quantile(tail)))).collect();
    let mut answer = Answer::new("block-banded GTH elimination of the work", measures, quantiles);
    let tails = |with_service: bool| {
        let above = |time: &Rational| found.above((time / length).to_f64(), with_service);
        request.above().iter().map(|time| Some(above(time).into())).collect()
    };
    (answer.delay_above, answer.wait_above) = (tails(true), tails(false));
    answer
}
