//! Continuous arrivals into service that takes one of some fixed times. The level is the number
//! left waiting when a service starts, and the unit of time is the mean time of service.

use super::decay::Decay;
use super::lattice::Lattice;
use super::law::Levels;
use super::reported;
use super::traffic::{RAREST_PHASE, Traffic, stable_load};
use slotq_map::{ArrivalProcess, Counts, Exact, convert};
use slotq_passage::{Ladder, Matrix, Time, Walk};
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::{Answer, Law, Measures, Request};

/// The most arrivals in one service that are told apart.
const MAX_ARRIVALS: usize = 1_000_000;
/// The cut changes term n by about n·1e-17 of itself, which from here on can show in 15 digits.
const UNTOUCHED_TERMS: usize = 50;

pub(super) fn solve(
    source: &dyn ArrivalProcess,
    law: &Law,
    times: &[(Exact, Exact)],
    request: &Request,
) -> Result<Answer> {
    let load = stable_load(source, law)?;
    let (unit, slack) = (load.value / load.arrival_rate, load.slack.to_f64());
    let mut traffic = Traffic::new(source, Time::Continuous, unit, RAREST_PHASE)?;
    let counts = counts_per_service(&traffic, times)?;
    let is_lost = |share: &Wide| !share.is_zero() && share.to_f64() < RAREST_PHASE;
    traffic.underflows |= counts.ending.iter().flat_map(Matrix::entries).any(is_lost);
    let (walk, during) = one_service(&traffic, &counts, unit)?;
    let levels = Levels::new(walk, traffic.law.clone(), slack)?;
    let [mut held] = levels
        .observe(&openings(&traffic, &levels.ladder, slack)?, [(&during, request.terms())])?;
    if let Some(empty) = held.pmf.first_mut() {
        *empty = load.slack;
    }
    let mut notes = traffic.notes(held.pmf.iter());
    notes.extend(levels.note());
    notes.extend((request.terms() > UNTOUCHED_TERMS).then(|| counts.note()));

    let mut measures = Measures::new(load.arrival_rate, load.value);
    measures.mean_queue = Some(held.mean_queue);
    measures.mean_delay = Some(held.mean_queue / load.arrival_rate);
    measures.pmf = held.pmf;
    let decay = Decay::new(&levels).or_else(|| Decay::steep(&counts.ending));
    measures.decay = Decay::reported(decay.as_ref(), &mut notes);
    drop((levels, counts));
    let quantiles = match request.levels() {
        [] => Vec::new(),
        levels => match Lattice::new(&traffic, times, &load)
            .and_then(|lattice| lattice.quantiles(request))
        {
            Ok(quantiles) => reported(&quantiles, unit, &mut notes),
            Err(error) => {
                notes.push(format!("The quantiles of the delay are left out: {error}."));
                vec![None; levels.len()]
            }
        },
    };
    let mut answer = Answer::new("M/G/1-type chain at the starts of service", measures, quantiles);
    answer.notes = notes;
    Ok(answer)
}

fn counts_per_service(traffic: &Traffic, times: &[(Exact, Exact)]) -> Result<Counts> {
    let times = times.iter().map(|(time, share)| Ok((convert(time)?, convert(share)?)));
    let counts =
        traffic.process.counts_per_service(&times.collect::<Result<Vec<_>>>()?, MAX_ARRIVALS)?;
    if !counts.negligible_rest {
        let found =
            format!("over {MAX_ARRIVALS} arrivals in one service are likely enough to matter");
        return Err(Error::limit(found, MAX_ARRIVALS, "lower the peak rate, or `simulate`"));
    }
    Ok(counts)
}

/// The walk from the start of one service to the next; and in column k, the mean time in a service
/// for which k more are held than were left waiting at its start.
fn one_service(traffic: &Traffic, counts: &Counts, unit: Wide) -> Result<(Walk<f64>, Matrix<f64>)> {
    let mut walk = Walk::new(traffic.phases(), 1, counts.last() - 1)?;
    let mut during = Matrix::zeros(traffic.phases(), counts.last() + 2);
    for (count, (ending, spent)) in counts.ending.iter().zip(&counts.spent).enumerate() {
        for (from, &own) in traffic.kept.iter().enumerate() {
            during[(from, count + 1)] = (Wide::total(spent.row(own)) / unit).to_f64();
            for (to, &other) in traffic.kept.iter().enumerate() {
                walk.add(count as isize - 1, from, to, ending[(own, other)].to_f64());
            }
        }
    }
    Ok((walk, during))
}

/// For each level, the rate of the services that start there before a busy period has been lower.
///
/// While the system is idle, the phase moves by Σ D(k) Gᵏ. A batch of k then opens at level k - 1,
/// and comes down to each lower level in turn.
fn openings(traffic: &Traffic, ladder: &Ladder<f64>, slack: f64) -> Result<Vec<f64>> {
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
    Ok(openings)
}
