//! Any slotted source into geometric service. The level is the number held after service.

use super::decay::Decay;
use super::law::{Counts, Levels, level_alone};
use super::pruning::{Pruned, solve_pruned};
use super::tails::Tails;
use super::traffic::{RAREST_PHASE, Traffic, stable_load};
use super::{cut_note, reported_slots};
use slotq_map::{ArrivalProcess, convert};
use slotq_passage::{Time, Walk};
use slotq_pgf::{Error, Field, Rational, Result, Wide};
use slotq_service::{Answer, Geometric, Measures, Request};
use std::cell::RefCell;
use std::collections::HashMap;

const MAX_NODES: usize = 1_000_000;
/// Higher counts of services in a slot than are this likely are left out.
const NEGLIGIBLE: f64 = 1e-40;

/// Solves the unbounded queue of any slotted source and geometric service.
///
/// ```
/// use slotq_map::{ArrivalProcess, Exact, OnOff};
/// use slotq_service::{Geometric, Request};
///
/// let number = |text: &str| text.parse::<Exact>();
/// let sources = OnOff::from_rate(number("0.1")?, number("5")?)?.matrices()?.copies(8)?;
/// let answer = slotq_queue::multiplexer(&sources, &Geometric::new(number("1")?, 1)?, &Request::default())?;
/// assert_eq!(format!("{:.10}", answer.measures.mean_delay.unwrap()), "15");
/// # Ok::<(), slotq_pgf::Error>(())
/// ```
///
/// # Errors
/// If the queue is unstable, the source is continuous or has symbols, or a limit is passed.
pub fn multiplexer(
    source: &dyn ArrivalProcess,
    service: &Geometric,
    request: &Request,
) -> Result<Answer> {
    let load = stable_load(source, service)?;
    if service.nodes() > MAX_NODES {
        let found = format!("a source that is not renewal feeds {} nodes", service.nodes());
        return Err(Error::limit(found, MAX_NODES, "use fewer nodes that each work more often"));
    }
    let mut traffic = Traffic::new(source, Time::Slotted, Wide::ONE, RAREST_PHASE)?;
    let offered = service.services::<Wide>(1, service.nodes())?;
    traffic.underflows |= !offered[0].is_zero() && offered[0].to_f64() < RAREST_PHASE;
    let offered: Vec<f64> = offered.iter().map(|share| share.to_f64()).collect();
    let capacity = load.arrival_rate / load.value;
    let negligible = NEGLIGIBLE * (capacity.min(Wide::ONE) * load.slack).to_f64();
    let most = offered.iter().rposition(|&share| share > negligible).unwrap_or(1);
    let drift = (capacity * load.slack).to_f64();
    let solve = |traffic: &Traffic| {
        Ok((Levels::new(walk(traffic, &offered[..=most])?, traffic.law.clone(), drift)?, ()))
    };
    let Pruned { traffic, levels, decay, left_out, .. } =
        solve_pruned(traffic, solve, |rate| rate)?;
    // A queue that seems bounded may only have lost its steps up to underflow.
    let decay = decay.filter(|decay| decay.rate.is_finite() || !traffic.underflows);

    let (terms, places) = (request.terms(), traffic.places(load.arrival_rate.to_f64()));
    let observed = [
        (&traffic.sizes(), terms),
        (&level_alone(traffic.phases()), terms),
        (&places, terms * most),
    ];
    let [held, after_service, mut ahead] = levels.observe(&levels.floor, observed)?;
    let possible = ahead.pmf.iter().rposition(|share| !share.is_zero()).map_or(0, |last| last + 1);
    let delay_pmf =
        if terms == 0 { Vec::new() } else { service.delay_pmf(&ahead.pmf[..possible], terms)? };
    ahead.pmf.truncate(terms);
    let mut notes = traffic.notes(held.pmf.iter().chain(&after_service.pmf).chain(&delay_pmf));
    notes.extend(levels.note());
    let laws = [&held.pmf[..], &after_service.pmf, &ahead.pmf, &delay_pmf];
    notes.extend(left_out.note(&laws));
    if most < service.nodes() {
        let what =
            format!("Slots that offer over {most} services, each count rarer than {NEGLIGIBLE:e},");
        notes.extend(cut_note(&what, NEGLIGIBLE, &laws));
    }

    let mut tails = Tails::new(&levels, decay.as_ref(), places.columns());
    let quantile = |level| delay_quantile(&mut tails, &places, service, level);
    let quantiles = request.levels().iter().map(quantile).collect::<Result<Vec<_>>>()?;

    let mut measures = Measures::new(load.arrival_rate, load.value);
    measures.mean_queue = Some(held.mean_queue);
    measures.mean_delay = Some(held.mean_queue / load.arrival_rate);
    measures.pmf = held.pmf;
    measures.delay_pmf = Some(delay_pmf);
    measures.decay = Decay::reported(decay.as_ref(), &mut notes);
    measures.after_service = Some(after_service);
    measures.seen_by_arrival = Some(ahead);
    let mut answer = Answer::new(
        "matrix-analytic multiplexer",
        measures,
        reported_slots(&quantiles, &mut notes),
    );
    answer.notes = notes;
    Ok(answer)
}

/// The walk that steps by a slot's arrivals less its services, of which k come with `offered[k]`.
fn walk(traffic: &Traffic, offered: &[f64]) -> Result<Walk<f64>> {
    let fewest = offered.iter().position(|&share| share > 0.0).unwrap_or(0);
    let rise = traffic.largest_batch().saturating_sub(fewest);
    let mut walk = Walk::new(traffic.phases(), offered.len() - 1, rise)?;
    for (size, moves) in &traffic.batches {
        for (from, to, weight) in moves.entries() {
            for (served, share) in offered.iter().enumerate().skip(fewest) {
                walk.add(*size as isize - served as isize, from, to, weight * share);
            }
        }
    }
    Ok(walk)
}

/// A cell is still there while the services that were offered are no more than the cells ahead.
fn delay_quantile(
    tails: &mut Tails,
    places: &Counts,
    service: &Geometric,
    level: &Rational,
) -> Result<Option<f64>> {
    let (tail, nodes) = (level.complement().to_f64(), service.nodes() as f64);
    let trial = (convert::<f64>(service.prob())?, convert::<f64>(&service.prob().complement())?);
    let slots = |most_trials: f64| (most_trials / nodes).floor() + 1.0;
    let ahead = tails.last_above_in_table(places, tail);
    if let Some(trials) = geometric_trials(tails, places, tail, trial) {
        return Ok(Some(slots(trials)));
    }
    if let Some(ahead) = ahead {
        if trial.1 == 0.0 {
            return Ok(Some(slots(ahead as f64)));
        }
        let known = RefCell::new((&mut *tails, HashMap::new(), true));
        let at_least = |cells: usize| {
            let (tails, known, complete) = &mut *known.borrow_mut();
            let share = *known.entry(cells).or_insert_with(|| tails.at_least(places, cells as u64));
            *complete &= share.is_some();
            share.unwrap_or(0.0)
        };
        let found = service.delay_quantiles(at_least, &Request::new(0, vec![level.clone()])?)?[0];
        if let (Some(slots), true) = (found, known.into_inner().2) {
            return Ok(Some(slots.to_f64()));
        }
    }
    Ok(tails.last_above_by_squaring(places, tail, trial).map(|(trials, _)| slots(trials)))
}

/// The most trials that leave more than `tail` waiting, if so many serve deep into the geometric
/// tail c·dᵏ of the cells ahead. After n trials that leaves c (1 - μ + μd)ⁿ.
fn geometric_trials(
    tails: &mut Tails,
    places: &Counts,
    tail: f64,
    (works, rests): (f64, f64),
) -> Option<f64> {
    let (decay, top) = (tails.settled().filter(|decay| decay.span == 1)?, tails.top());
    let log_constant = tails.at_least(places, top as u64)?.ln() + decay.rate * top as f64;
    let trials = (log_constant - tail.ln()) / -(works * (-decay.rate).exp_m1()).ln_1p();
    // The counts of services that matter are binomial, tilted by d.
    let tilted = works * (-decay.rate).exp();
    let served = trials * tilted / (rests + tilted);
    (served - 12.0 * served.sqrt() > top as f64).then(|| trials.ceil() - 1.0)
}
