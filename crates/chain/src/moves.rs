//! What every queue's chain tells: its moves, each marked with who is admitted, lost and leaves.

use slotq_passage::band::{Band, Block, Budget, LevelLaw, Visit};
use slotq_passage::{Scalar, SparseMatrix};
use slotq_pgf::Result;
use std::ops::Range;

/// What becomes of some alike arrivals of one batch: the first are admitted, and the rest lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fate {
    /// Their class; 0 where classes count as one.
    pub class: usize,
    /// Which of the station's sizes they have.
    pub size: usize,
    /// In a single line, what is held ahead of the first.
    pub ahead: usize,
    /// How many get in.
    pub admitted: usize,
    /// How many do not.
    pub lost: usize,
}

/// The moves of one kind from a level. Their weights are `factor` times those of the block.
pub struct Move<'a, T> {
    /// An index into [`QueueChain::blocks`].
    pub block: usize,
    /// The level that they reach.
    pub to: usize,
    /// A factor of the whole block.
    pub factor: &'a T,
    /// The arrivals that they bring, in the order in which those are offered.
    pub fates: &'a [Fate],
    /// How many leave, having been served.
    pub leaving: usize,
}

/// How far the moves of a chain reach.
#[derive(Clone, Debug)]
pub struct Shape {
    /// The highest level; `usize::MAX` if there is none.
    pub top: usize,
    /// The most levels that a move rises by.
    pub rise: usize,
    /// The most levels that a move falls by.
    pub fall: usize,
    /// The longest run of levels that all move alike, and reach neither end.
    pub repeating: Range<usize>,
}

/// A Markov chain on pairs of a level and a phase, whose weights are rates or probabilities.
///
/// Every level has the same phases. One that cannot occur at some level is never entered there, and
/// leads to one that can.
pub trait QueueChain<T: Scalar<Answer = T>> {
    /// How far the moves reach.
    fn shape(&self) -> Shape;

    /// The weights among the phases of each kind of move.
    fn blocks(&self) -> &[SparseMatrix<T>];

    /// Tells all moves from a level, those of one block in a row.
    fn moves(&self, level: usize, visit: impl FnMut(Move<'_, T>));

    /// Tells the source's part of them; in slotted time, the slot up to its service.
    fn arrivals(&self, level: usize, visit: impl FnMut(Move<'_, T>));

    /// The phases of a level.
    fn phases(&self) -> usize {
        self.blocks()[0].order()
    }

    /// The entries of all moves from a level.
    fn entries(&self, level: usize) -> usize {
        let mut count = 0;
        self.moves(level, |own| count += self.blocks()[own.block].count());
        count
    }

    /// The stationary weights of a finite chain that starts empty, not yet divided by their sum.
    ///
    /// # Errors
    /// Past the `budget`, and if the long run depends on the phase at the start.
    fn stationary(&self, budget: &mut Budget) -> Result<LevelLaw<T>> {
        let Shape { top, rise, fall, repeating } = self.shape();
        let blocks: Vec<_> = self.blocks().iter().cloned().map(Block::new).collect();
        let moves = |level: usize, visit: Visit<'_, T>| {
            self.moves(level, |own| visit(own.block, own.to, own.factor));
        };
        Band { top, rise, fall, repeating, blocks: &blocks, moves: &moves }.solve(budget)
    }
}
