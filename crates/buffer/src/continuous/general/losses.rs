//! Runs and blocks of losses, when service times have a density.

use crate::losses::Arrivals;
use slotq_chain::{ByService, Line, QueueChain};
use slotq_passage::band::LevelLaw;
use slotq_passage::{Matrix, SparseMatrix};
use slotq_pgf::{Field, Result, Wide};
use slotq_service::Request;

/// A smaller share of the loss than this is rounding.
const NOISE: f64 = 1e-12;

/// For each count, each phase's chance of exactly so many arrivals in a service.
pub(super) fn chances(counts: &[Matrix<Wide>]) -> Vec<Vec<Wide>> {
    counts.iter().map(Matrix::row_sums).collect()
}

/// The weight of the services that end a run. A departure makes room, so each that loses does.
pub(super) fn run_ends(line: &Line<Wide>, starts: &LevelLaw<Wide>, chances: &[Vec<Wide>]) -> Wide {
    let (mut ends, mut at_least) = (Wide::ZERO, vec![Wide::ZERO; starts.phases]);
    let levels = Vec::from_iter(starts.each_vector());
    for (count, own) in chances.iter().enumerate().skip(1).rev() {
        at_least.iter_mut().zip(own).for_each(|(sum, own)| *sum += *own);
        ends += Wide::dot(levels[line.top + 1 - count], &at_least);
    }
    // A batch may overflow the empty buffer, and nobody come during the first service.
    line.arrivals(0, |step| {
        if step.fates.iter().any(|fate| fate.lost > 0) {
            let landed = line.blocks()[step.block].left_product(levels[0]);
            ends += Wide::dot(&landed, &chances[0]) * *step.factor;
        }
    });
    ends
}

/// The law of the losses in a block, where `counts` reach a block's length past the capacity. The
/// last stands for all above it, so blocks that are lost whole are missing; the `loss` tells how many.
pub(super) fn block(
    (line, starts): (&Line<Wide>, &LevelLaw<Wide>),
    counts: &[Matrix<Wide>],
    loss: Wide,
    request: &Request,
) -> Result<Vec<Wide>> {
    let chain = ByService::new(line, counts.iter().map(SparseMatrix::from).collect());
    let arrivals = Arrivals { chain: &chain, law: starts, class: 0, largest: Some(1) };
    let mut law = arrivals.block(request.block())?;
    let shares = Vec::from_iter((0..law.len()).map(Wide::from_count));
    let seen = Wide::dot(&law, &shares) / Wide::from_count(request.block());
    let missing = (loss - seen) / seen.complement();
    if missing > loss * Wide::from(NOISE) {
        law.iter_mut().for_each(|own| *own = *own * missing.complement());
        law[request.block()] += missing;
    }
    Ok(law)
}
