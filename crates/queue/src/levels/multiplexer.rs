//! Any slotted source into geometric service. The level is the number held after service.

use super::notes::{cut_note, reported_slots};
use super::pruning::{FIRST_GUESS, Pruned, solve_pruned};
use super::stationary::{Stationary, walk};
use super::uncut;
use slotq_chain::{Line, RAREST_PHASE, Station, Traffic, stable_load};
use slotq_map::{ArrivalProcess, Outline, convert};
use slotq_passage::levels::{Counts, Levels, Tails, level_alone};
use slotq_passage::{Moments, Time, Walk};
use slotq_pgf::{Error, Field, Rational, Result, Wide};
use slotq_service::{Admission, Ahead, Answer, Geometric, Measures, Occupancy, Request, SlotDelay};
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
    let offered = service.services::<Wide>(1, service.nodes())?;
    let capacity = load.arrival_rate / load.value;
    let negligible = NEGLIGIBLE * (capacity.min(Wide::ONE) * load.slack).to_f64();
    let has_boundary = service.free_places() > 1;
    let likely = offered.iter().rposition(|share| share.to_f64() > negligible).unwrap_or(1).max(1);
    let most = if has_boundary { service.nodes() } else { likely };
    if let Some((phases, batch)) = Outline::of(source).and_then(|own| own.likely(FIRST_GUESS)) {
        Walk::<f64>::check_size(phases, most, batch.saturating_sub(most))?;
    }
    let mut traffic = Traffic::new(source, Time::Slotted, Wide::ONE, RAREST_PHASE)?;
    traffic.underflows |= !offered[0].is_zero() && offered[0].to_f64() < RAREST_PHASE;
    let drift = (capacity * load.slack).to_f64();
    let solve = |traffic: &Traffic| {
        let line =
            Line::new(traffic.wide_batches(), Station::geometric(service, most)?, Admission::All)?;
        Ok((Levels::new(walk(&line)?, traffic.law.clone(), drift)?, line))
    };
    let Pruned { traffic, levels, decay, left_out, extra: line } =
        solve_pruned(traffic, solve, |rate| rate)?;
    // A queue that seems bounded may only have lost its steps up to underflow.
    let decay = decay.filter(|decay| decay.rate.is_finite() || !traffic.underflows);

    let (terms, places) = (request.terms(), traffic.places(load.arrival_rate.to_f64()));
    let observed = [
        (&traffic.sizes(), terms),
        (&level_alone(traffic.phases()), terms),
        (&places, terms * most),
    ];
    let law = if has_boundary {
        Stationary::new(&line, &levels, most)?
    } else {
        Stationary::on_floor(&levels)
    };
    let [(held, pmf), (left, left_pmf), (ahead, mut ahead_pmf)] = law.observe(observed)?;
    let possible = ahead_pmf.iter().rposition(|share| !share.is_zero()).map_or(0, |last| last + 1);
    let delay_pmf =
        if terms == 0 { Vec::new() } else { service.delay_pmf(&ahead_pmf[..possible], terms)? };
    ahead_pmf.truncate(terms);
    let mut notes = traffic.notes(pmf.iter().chain(&left_pmf).chain(&delay_pmf));
    notes.extend(levels.note().into_iter().chain(law.notes.iter().cloned()));
    let laws = [&pmf[..], &left_pmf, &ahead_pmf, &delay_pmf];
    notes.extend(left_out.note(&laws));
    if most < service.nodes() {
        let what =
            format!("Slots that offer over {most} services, each count rarer than {NEGLIGIBLE:e},");
        notes.extend(cut_note(&what, NEGLIGIBLE, &laws));
    }

    let mut delay = SlotDelay::new(service, law.tail(decay.as_ref(), &places))?;
    let quantiles = if has_boundary {
        delay.quantiles(request).into_iter().map(|slots| slots.map(Wide::to_f64)).collect()
    } else {
        let quantile = |level| delay_quantile(&mut delay.ahead.upper, &places, service, level);
        request.levels().iter().map(quantile).collect::<Result<Vec<_>>>()?
    };

    let mut measures = Measures::new(load.arrival_rate, load.value);
    (measures.mean_queue, measures.mean_delay) =
        (Some(held.first), Some(held.first / load.arrival_rate));
    (measures.pmf, measures.delay_pmf) = (pmf, Some(delay_pmf));
    measures.decay = uncut::decay((source, service), &traffic, decay.as_ref(), &mut notes);
    measures.after_service = Some(Occupancy::new(left.first, left_pmf));
    measures.seen_by_arrival = Some(Occupancy::new(ahead.first, ahead_pmf));
    delay.ahead.upper.sharpen();
    if request.wait_and_variances() {
        measures.var_queue = Some(held.variance());
        add_moments(&mut measures, &mut delay, service, &ahead, likely)?;
    }
    let mut answer = Answer::new(
        "matrix-analytic multiplexer",
        measures,
        reported_slots(&quantiles, &mut notes),
    );
    [answer.delay_above, answer.wait_above] = delay
        .above(request)
        .map(|own| own.into_iter().map(|chance| delay.ahead.upper.trusted(chance)).collect());
    answer.notes = notes;
    Ok(answer.with_gaps_noted(request))
}

/// Adds the variance of the delay, and with servers the wait. No slot offers over `most` services.
pub(crate) fn add_moments(
    measures: &mut Measures<Wide>,
    delay: &mut SlotDelay<'_, Wide, impl Ahead<Wide>>,
    service: &Geometric,
    ahead: &Moments<Wide>,
    most: usize,
) -> Result<()> {
    let passage = if service.nodes() == 1 {
        // The slots until n services are negative binomial.
        let (needed, works) =
            (ahead.shifted(1 - service.free_places()), convert::<Wide>(service.prob())?);
        let second = (needed.second + needed.first * works.complement()) / (works * works);
        Some(Moments { mass: needed.mass, first: needed.first / works, second })
    } else {
        delay.passage_moments(most)
    };
    measures.var_delay = passage
        .as_ref()
        .map(|own| service.delay_moments(own))
        .transpose()?
        .map(|own| own.variance());
    if service.holds_cells() {
        measures.mean_wait = passage.map(|own| own.mean());
        measures.wait_prob = delay.ahead.at_least(service.nodes() as u64);
    }
    Ok(())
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
            let share = *known
                .entry(cells)
                .or_insert_with(|| tails.at_least(places, cells as u64).map(Wide::to_f64));
            *complete &= share.is_some();
            share.unwrap_or(0.0)
        };
        let found = Geometric::new(service.prob().clone(), service.nodes())?
            .delay_quantiles(at_least, &Request::new(0, vec![level.clone()])?)?[0];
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
