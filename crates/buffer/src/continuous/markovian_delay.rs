//! The delay under Markovian service.
//!
//! A customer is still there at time t if the services since it came are at most those ahead of it:
//! P(delay > t) = Σ over k and phases b of P(at least k ahead, phase b) P(k services in t | b).

use super::quantile::{
    MAX_WORK, Uniformised, negligible, poisson_bound, poisson_mean, reaching_from,
};
use crate::band::Budget;
use slotq_map::Process;
use slotq_pgf::{Field, Wide};
use slotq_service::Request;

/// The most events of the uniformised server that are followed.
const MAX_EVENTS: usize = 30_000_000;

/// The quantiles, where `at_least[b][k]` is P(at least k ahead, phase b) and `mean` the mean delay.
pub(super) fn quantiles(
    server: &Process<Wide>,
    at_least: &[Vec<f64>],
    mean: Wide,
    request: &Request,
) -> Vec<Option<Wide>> {
    let (negligible, uniformised) = (negligible(request), Uniformised::new(server));
    let used = |tails: &Vec<f64>| tails.partition_point(|&tail| tail > negligible);
    let counts = at_least.iter().map(used).max().unwrap_or(1);
    let events = (uniformised.rate * mean).to_f64();
    let staying = (events < MAX_EVENTS as f64)
        .then(|| staying_by_events(&uniformised, at_least, counts, request))
        .flatten();
    // A server with rates far apart has too many events, and is followed by squaring.
    let mut budget = Budget::new(MAX_WORK / 2.0);
    let mut above = |means: f64| {
        if let Some(staying) = &staying {
            return Some(poisson_mean(means * events, staying, negligible));
        }
        // Each search takes some ten evaluations, of some ten squarings each.
        budget.spend(0.0, 1e3 * (counts as f64).powi(2)).ok()?;
        let served = server.counts_within(&[(mean * Wide::from(means), Wide::ONE)], counts).ok()?;
        budget.spend(served.work, 5.0 * served.work).ok()?;
        let term = |count: usize, phase: usize| {
            at_least[phase][count] * Wide::total(served.ending[count].row(phase)).to_f64()
        };
        Some((0..counts).flat_map(|k| (0..at_least.len()).map(move |b| term(k, b))).sum())
    };
    let quantile =
        |tail| reaching_from(&mut above, tail, 1.0).map(|means| mean * Wide::from(means));
    request.tails().map(quantile).collect()
}

/// P(still there after n events), as far as the highest quantile needs it; `None` past the limits.
fn staying_by_events(
    server: &Uniformised,
    at_least: &[Vec<f64>],
    counts: usize,
    request: &Request,
) -> Option<Vec<f64>> {
    let (phases, negligible) = (at_least.len(), negligible(request));
    let least_tail = request.tails().fold(1.0, f64::min) / 4.0;
    let entries: usize = server.moves.iter().map(|(_, matrix)| matrix.count()).sum();
    // For each phase at the start, P(k services so far) for the k from `first` on that matter.
    let (mut served, mut first) = (vec![vec![1.0]; phases], 0);
    let (mut next, mut staying, mut end) = (served.clone(), Vec::new(), usize::MAX);
    let mut budget = Budget::new(MAX_WORK / 2.0);
    while staying.len() < end && !served[0].is_empty() {
        let width = served[0].len();
        budget.spend(((entries + 2 * phases) * (8 + width / 2)) as f64, 0.0).ok()?;
        let chance =
            served.iter().zip(at_least).map(|(own, tails)| f64::dot(own, &tails[first..])).sum();
        staying.push(chance);
        if chance < least_tail && end == usize::MAX {
            end = poisson_bound(poisson_bound(staying.len() as f64, least_tail), 1e-20) as usize;
        }
        if staying.len() > MAX_EVENTS {
            return None;
        }
        for own in &mut next {
            own.clear();
            own.resize((width + 1).min(counts - first), 0.0);
        }
        for (size, matrix) in &server.moves {
            for (from, to, chance) in matrix.entries() {
                let pairs = next[from][*size..].iter_mut().zip(&served[to]);
                pairs.for_each(|(sum, later)| *sum += chance * later);
            }
        }
        let matters = |&index: &usize| next.iter().any(|own| own[index] > negligible);
        let high = (0..next[0].len()).rfind(matters).map_or(0, |index| index + 1);
        let low = (0..high).find(matters).unwrap_or(0);
        for (own, next) in served.iter_mut().zip(&next) {
            own.clear();
            own.extend_from_slice(&next[low..high]);
        }
        first += low;
    }
    Some(staying)
}
