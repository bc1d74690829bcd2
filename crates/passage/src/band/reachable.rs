//! Bands that may be reducible.

use super::chain::Band;
use super::law::LevelLaw;
use super::reducible::from_empty;
use crate::{Scalar, SparseMatrix};
use slotq_pgf::Result;

/// The stationary law of the part that the empty queue reaches.
pub(super) fn solve<T: Scalar<Answer = T>>(band: &Band<'_, T>) -> Result<LevelLaw<T>> {
    let weights = from_empty(band.top + 1, band.phases(), |level, from, visit| {
        (band.moves)(level, &mut |block, to, factor| {
            let row = band.blocks[block].sparse.row(from);
            row.for_each(|(phase, weight)| visit(to, phase, weight.times(factor)));
        });
    })?;
    Ok(LevelLaw::new(band.phases(), weights))
}

/// Whether the phases of a middle level lack a cycle of falls or a cycle of rises. With both, the
/// chain can cross any number of levels either way.
pub(super) fn may_be_trapped<T: Scalar<Answer = T>>(band: &Band<'_, T>) -> bool {
    let (middle, phases) = (band.top.div_ceil(2), band.phases());
    let has_cycle = |from: usize, wanted: std::cmp::Ordering| {
        let mut used = vec![false; band.blocks.len()];
        (band.moves)(from, &mut |block, to, factor| {
            used[block] |= to.cmp(&from) == wanted && !factor.is_zero();
        });
        let blocks = band.blocks.iter().zip(used).filter(|(_, used)| *used);
        let moves = SparseMatrix::sum(phases, blocks.map(|(block, _)| &block.sparse));
        let mut endless = vec![true; phases];
        loop {
            let goes_on = |phase| moves.row(phase).any(|(to, _)| endless[to]);
            let still: Vec<bool> = (0..phases).map(goes_on).collect();
            if still == endless {
                return endless.contains(&true);
            }
            endless = still;
        }
    };
    !has_cycle(middle, std::cmp::Ordering::Less)
        || !has_cycle(middle - 1, std::cmp::Ordering::Greater)
}
