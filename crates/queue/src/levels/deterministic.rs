//! Continuous arrivals into service that takes one of some fixed times. The level is the number
//! left waiting when a service starts, and the unit of time is the mean time of service.

use super::services::{ahead_of_arrivals, counts_per_service, walk};
use super::several;
use slotq_chain::delay::fixed::{ByWork, service_moments, wait_moments};
use slotq_chain::{RAREST_PHASE, Traffic, fixed_times, stable_load};
use slotq_map::{ArrivalProcess, Exact};
use slotq_passage::levels::{Decay, Levels};
use slotq_passage::{Ladder, Matrix, Moments, Time};
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::{Answer, Load, Measures, Request, Servers};

/// The cut changes term n by about n·1e-17 of itself, which from here on can show in 15 digits.
const UNTOUCHED_TERMS: usize = 50;

pub(super) fn solve(
    source: &dyn ArrivalProcess,
    servers: &Servers,
    times: &[(Exact, Exact)],
    request: &Request,
) -> Result<Answer> {
    let (load, count, floats) =
        (stable_load(source, servers)?, servers.count(), fixed_times(times)?);
    if count > 1 && times.iter().any(|(time, _)| *time != times[0].0) {
        let message = format!("no method here solves several fixed times on {count} servers");
        let remedy = "`simulate` estimates it; or give one `time`, or `phase-type` times";
        return Err(Error::unsupported(message).with_remedy(remedy).at("servers").at("service"));
    }
    let unit = service_moments(&floats).first;
    let mut traffic = Traffic::new(source, Time::Continuous, unit, RAREST_PHASE)?;
    let mut answer = match count {
        1 => one_server(&mut traffic, &floats, &load, request)?,
        _ => several::solve(&mut traffic, (unit, count), &load, request)?,
    };
    if !request.has_tails() {
        return Ok(answer.with_gaps_noted(request));
    }
    let (delay, unknown) =
        (ByWork::new(&traffic, times, count, &load), vec![None; request.above().len()]);
    [answer.delay_above, answer.wait_above] = delay
        .as_ref()
        .map_or_else(|_| [unknown.clone(), unknown.clone()], |own| own.above(request));
    match delay.and_then(|own| {
        if request.levels().is_empty() { Ok(Vec::new()) } else { own.quantiles(request) }
    }) {
        Ok(quantiles) => answer.set_quantiles(quantiles),
        Err(error) => {
            answer.notes.push(format!("The quantiles of the delay are left out: {error}."));
            answer.delay_quantiles = vec![None; request.levels().len()];
        }
    }
    Ok(answer.with_gaps_noted(request))
}

/// All measures but the tails of the delay.
fn one_server(
    traffic: &mut Traffic,
    times: &[(Wide, Wide)],
    load: &Load,
    request: &Request,
) -> Result<Answer> {
    let (service, slack) = (service_moments(times), load.slack.to_f64());
    let (counts, unit) = (counts_per_service(traffic, times, 1, request)?, service.first);
    let levels = Levels::new(walk(traffic, &counts, 1)?, traffic.law.clone(), slack)?;
    // In column k, the mean time in a service for which k more are held than were left waiting at its start.
    let during = Matrix::from_fn(traffic.phases(), counts.last() + 2, |phase, more| {
        more.checked_sub(1).map_or(0.0, |count| {
            (Wide::total(counts.spent[count].row(traffic.kept[phase])) / unit).to_f64()
        })
    });
    let (openings, idle) = openings(traffic, &levels.ladder, slack)?;
    let ([mut pmf], starts) =
        (levels.pmfs(&openings, [(&during, request.terms())])?, levels.moments(&openings));
    if let Some(empty) = pmf.first_mut() {
        *empty = load.slack;
    }
    let mut notes = traffic.notes(pmf.iter());
    notes.extend(levels.note());
    notes.extend((request.terms() > UNTOUCHED_TERMS).then(|| counts.note()));

    let (mut measures, mut held) =
        (Measures::new(load.arrival_rate, load.value), starts.of(&during));
    held.mass += load.slack;
    (measures.mean_queue, measures.mean_delay) =
        (Some(held.first), Some(held.first / load.arrival_rate));
    measures.pmf = pmf;
    let decay = Decay::new(&levels).or_else(|| Decay::steep(&counts.ending, 1));
    measures.decay = Decay::reported(decay.as_ref(), &mut notes);
    if request.wait_and_variances() {
        let rate = load.value.to_f64();
        let mut unstarted =
            [(&counts.spent, 0), (&counts.residual[0], 1), (&counts.residual[1], 2)].map(
                |(series, power)| {
                    let mut own = Moments::default();
                    own.add_multiple(
                        &unit.power(power),
                        &starts.of(&ahead_of_arrivals(
                            traffic,
                            series,
                            unit.power(power + 1),
                            rate,
                        )),
                    );
                    own
                },
            );
        let at_once =
            Vec::from_iter(traffic.places(rate).left_product(&idle).into_iter().map(Wide::from));
        let waits = unstarted[0].mass + Wide::total(&at_once[1..]);
        unstarted[0].add_multiple(&Wide::ONE, &Moments::of_weights(&at_once));
        let wait = wait_moments(&service, &unstarted);
        (measures.var_queue, measures.var_delay) =
            (Some(held.variance()), Some(wait.variance() + service.variance()));
        (measures.mean_wait, measures.wait_prob) = (Some(wait.mean()), Some(waits / wait.mass));
    }
    let mut answer = Answer::new("M/G/1-type chain at the starts of service", measures, Vec::new());
    answer.notes = notes;
    Ok(answer)
}

/// For each level, the rate of the services that start there before a busy period has been lower;
/// and the probabilities of the idle phases.
///
/// While the system is idle, the phase moves by Σ D(k) Gᵏ. A batch of k then opens at level k - 1,
/// and comes down to each lower level in turn.
fn openings(traffic: &Traffic, ladder: &Ladder<f64>, slack: f64) -> Result<(Vec<f64>, Vec<f64>)> {
    let (phases, descent) = (traffic.phases(), ladder.descent(1));
    let of_size = |size: usize| {
        let found = traffic.batches.binary_search_by_key(&size, |(size, _)| *size);
        found.ok().map(|index| &traffic.batches[index].1)
    };
    let mut changes = Matrix::zeros(phases, phases);
    for size in (0..=traffic.largest_batch()).rev() {
        changes = changes.times(&descent);
        of_size(size)
            .iter()
            .flat_map(|moves| moves.entries())
            .for_each(|(from, to, rate)| changes[(from, to)] += rate);
    }
    let idle: Vec<f64> = changes.stationary()?.iter().map(|share| share * slack).collect();
    let (mut openings, mut reaching) =
        (vec![0.0; traffic.largest_batch() * phases], vec![0.0; phases]);
    for (level, opening) in openings.chunks_mut(phases).enumerate().rev() {
        reaching = descent.left_product(&reaching);
        of_size(level + 1).iter().for_each(|moves| moves.add_left_product(&mut reaching, &idle));
        ladder.visits().add_left_product(opening, &reaching);
    }
    Ok((openings, idle))
}
