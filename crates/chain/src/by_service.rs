//! The embedded chain of a line without thresholds, with its moves marked: a whole service is one
//! move, whose arrivals are admitted until the buffer is full and lost from then on.

use crate::line::Line;
use crate::moves::{Fate, Move, QueueChain, Shape};
use slotq_passage::SparseMatrix;
use slotq_pgf::Wide;

/// Its levels and weights are those of [`Embedded`](crate::Embedded).
pub struct ByService<'a> {
    line: &'a Line<Wide>,
    /// A_0, A_1, …, and from `idle` on the line's own blocks.
    blocks: Vec<SparseMatrix<Wide>>,
    idle: usize,
}

impl<'a> ByService<'a> {
    /// From the matrices of 0, 1, … arrivals in a service.
    pub fn new(line: &'a Line<Wide>, mut blocks: Vec<SparseMatrix<Wide>>) -> Self {
        let idle = blocks.len();
        blocks.extend_from_slice(line.blocks());
        Self { line, blocks, idle }
    }
}

impl QueueChain<Wide> for ByService<'_> {
    fn shape(&self) -> Shape {
        let top = self.line.top;
        Shape { top, rise: top.min(self.line.rise.max(self.idle)), fall: 1, repeating: 0..0 }
    }

    fn blocks(&self) -> &[SparseMatrix<Wide>] {
        &self.blocks
    }

    fn moves(&self, level: usize, mut visit: impl FnMut(Move<'_, Wide>)) {
        if level == 0 {
            return self
                .line
                .arrivals(0, |own| visit(Move { block: self.idle + own.block, ..own }));
        }
        for count in 0..self.idle {
            let admitted = count.min(self.line.top - level);
            let fates =
                [Fate { class: 0, size: 0, ahead: level, admitted, lost: count - admitted }];
            let (to, fates) = (level + admitted - 1, &fates[..count.min(1)]);
            visit(Move { block: count, to, factor: &Wide::ONE, fates, leaving: 1 });
        }
    }

    fn arrivals(&self, level: usize, visit: impl FnMut(Move<'_, Wide>)) {
        self.moves(level, visit);
    }
}
