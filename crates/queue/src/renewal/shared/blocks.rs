//! The time that a chain of neighbouring levels spends in each state. Its weights may have either sign.

use slotq_passage::{Matrix, SparseMatrix};
use slotq_pgf::Field;

/// The levels, eliminated from the top.
pub(super) struct Eliminated {
    /// For each level: the time in it before leaving downwards, where it then lands, and the moves up.
    levels: Vec<[Matrix<f64>; 3]>,
}

impl Eliminated {
    /// For `moves` times `scale`, among levels of `width` states that also end at the rates `exits`.
    pub fn new(moves: &SparseMatrix<f64>, scale: f64, exits: &[f64], width: usize) -> Option<Self> {
        let (mut levels, mut ending) = (Vec::<[Matrix<f64>; 3]>::new(), Vec::new());
        for (level, exits) in exits.chunks(width).enumerate().rev() {
            let mut blocks = [(); 3].map(|()| Matrix::zeros(width, width));
            for from in 0..width {
                for (to, weight) in moves.row(level * width + from) {
                    blocks[to / width + 1 - level][(from, to % width)] = scale * weight;
                }
            }
            let ([down, mut within, up], mut exits) = (blocks, exits.to_vec());
            if let Some([_, landing, _]) = levels.last() {
                within.add_product(&up, landing);
                exits
                    .iter_mut()
                    .zip(up.right_product(&ending))
                    .for_each(|(own, above)| *own += above);
            }
            let leaving = Vec::from_iter(exits.iter().zip(down.row_sums()).map(|(a, b)| a + b));
            let mut time = within.fundamental(&leaving)?;
            time.drop_tiny();
            ending = time.right_product(&exits);
            let landing = time.times(&down);
            levels.push([time, landing, up]);
        }
        levels.reverse();
        Some(Self { levels })
    }

    /// The time in each state, from the weights `start`.
    pub fn times(&self, mut start: Vec<f64>) -> Vec<f64> {
        let width = start.len() / self.levels.len();
        for (level, [_, landing, _]) in self.levels.iter().enumerate().skip(1).rev() {
            let (below, own) = start[(level - 1) * width..].split_at_mut(width);
            landing.add_left_product(below, &own[..width]);
        }
        let mut rising = vec![0.0; width];
        for ([time, _, up], own) in self.levels.iter().zip(start.chunks_mut(width)) {
            rising.iter_mut().zip(&*own).for_each(|(sum, own)| sum.increase(own));
            own.copy_from_slice(&time.left_product(&rising));
            rising = up.left_product(own);
        }
        start
    }
}
