//! Deterministic service, through the chain of the moments at which a service starts.
//!
//! Level n ≥ 1 is a service that starts with n held, and moves by probabilities. Level 0 is the
//! empty queue, and moves by the source's rates. The stationary weights are then in proportion to
//! the services started per unit of time, and at level 0 to the share of time.

use super::deterministic_delay::Delay;
use super::measures;
use crate::admission::{Offers, by_size};
use crate::band::{Band, Block, Budget, LevelLaw, Visit};
use slotq_map::{Exact, Process, convert};
use slotq_passage::{Matrix, SparseMatrix};
use slotq_pgf::{Result, Wide};
use slotq_service::{Answer, Request};

/// A series by the number of arrivals in a service, which a full buffer caps.
struct Capped {
    /// The terms, then their sums from each term on.
    blocks: Vec<Block<Wide>>,
    terms: usize,
}

impl Capped {
    fn new(mut series: Vec<Matrix<Wide>>) -> Self {
        let block = |matrix: &Matrix<Wide>| Block::new(SparseMatrix::from(matrix));
        let (terms, mut blocks) = (series.len(), Vec::from_iter(series.iter().map(block)));
        for count in (1..terms).rev() {
            let (lower, higher) = series.split_at_mut(count);
            lower[count - 1].add_block(0, 0, &higher[0]);
        }
        blocks.extend(series.into_iter().map(|sum| block(&sum)));
        Self { blocks, terms }
    }
}

/// Each number that is admitted when there is `room` for so many, with its block of [`Capped`].
fn admissions(terms: usize, room: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..terms.min(room + 1))
        .map(move |count| (count, if count == room { terms + count } else { count }))
}

pub(super) fn solve(
    source: &Process<Wide>,
    times: &[(Exact, Exact)],
    capacity: usize,
    request: &Request,
) -> Result<Answer> {
    let floats = times.iter().map(|(time, share)| Ok((convert(time)?, convert(share)?)));
    let (floats, mut budget) = (floats.collect::<Result<Vec<_>>>()?, Budget::for_answer::<Wide>());
    let work = |terms: usize| work_of_terms(terms.min(capacity), capacity, source.phases());
    // The sweep takes at least as much again, and the cut may come at half of the guess.
    budget.spend(0.0, 2.0 * work(source.likely_cut(&floats) / 2))?;
    let counts = source.counts_per_service(&floats, capacity - 1)?;
    budget.spend(work(counts.last()), 0.0)?;
    let (cut, last) = (counts.negligible_rest.then(|| counts.note()), counts.last());
    let by_size = by_size(source);
    let mut starts = service_starts(Capped::new(counts.ending), &by_size, capacity, &mut budget)?;
    starts.rounded |= counts.rounded;
    let law = time_spent(&starts, &Capped::new(counts.spent), capacity);
    let offers = Offers::new(&by_size, capacity);
    let totals = offers.totals(&law, &mut budget)?;
    let mut quantiles = Vec::new();
    if !request.levels().is_empty() {
        let reach = last + source.largest_batch();
        let delay =
            Delay { source, offers: &offers, starts: &starts, reach, admitted: totals.admitted };
        quantiles = delay.quantiles(&law, times, request);
    }
    let method = "block-banded GTH elimination at the starts of service";
    let mut answer = Answer::new(method, measures(&law, &totals, request.terms()), quantiles);
    answer.notes.extend(cut.into_iter().chain(starts.notes()));
    Ok(answer)
}

/// The work of [`time_spent`], with so many terms in its series.
fn work_of_terms(terms: usize, capacity: usize, phases: usize) -> f64 {
    let (terms, phases) = (terms as f64, phases as f64);
    let each = phases * (6.0 + f64::min(6.0 * phases, 40.0 + 0.3 * phases));
    terms * (capacity as f64 - terms / 2.0) * each
}

fn service_starts(
    ending: Capped,
    by_size: &[(usize, SparseMatrix<Wide>)],
    capacity: usize,
    budget: &mut Budget,
) -> Result<LevelLaw<Wide>> {
    let Capped { mut blocks, terms } = ending;
    blocks.extend(by_size.iter().map(|(_, own)| Block::new(own.clone())));
    let moves = |level: usize, visit: Visit<'_, Wide>| {
        if level == 0 {
            for (block, (size, _)) in (2 * terms..).zip(by_size) {
                visit(block, capacity.min(*size), &Wide::ONE);
            }
        } else {
            for (count, block) in admissions(terms, capacity - level) {
                visit(block, level + count - 1, &Wide::ONE);
            }
        }
    };
    let rise = capacity.min(by_size[by_size.len() - 1].0.max(terms.saturating_sub(2)));
    Band { top: capacity, rise, fall: 1, blocks: &blocks, moves: &moves }.solve(budget)
}

/// The time in each state: that of the empty queue, and that within the services.
fn time_spent(starts: &LevelLaw<Wide>, spent: &Capped, capacity: usize) -> LevelLaw<Wide> {
    let phases = starts.phases;
    let (mut vectors, mut product) = (starts.vectors[..phases].to_vec(), vec![Wide::ZERO; phases]);
    vectors.resize(starts.vectors.len(), Wide::ZERO);
    for (level, vector) in starts.vectors.chunks_exact(phases).enumerate().skip(1) {
        for (count, block) in admissions(spent.terms, capacity - level) {
            // No later level builds on these, so a double's digits are enough.
            spent.blocks[block].multiply(&mut product, vector, true);
            let pairs = vectors[(level + count) * phases..].iter_mut().zip(&product);
            pairs.for_each(|(time, more)| *time += *more);
        }
    }
    LevelLaw::new(phases, vectors)
}
