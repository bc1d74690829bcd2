//! A step in the level, as far as it leads into or out of spans.
//!
//! A span takes the polynomial nearest to what reaches it. That keeps the mass and the moments, and
//! never enlarges an error.

use super::gram::{TERMS, rule};
use super::grid::{Grid, Piece};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// For each entry of one piece, what it adds to those of another.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Block(pub [[f64; TERMS]; TERMS]);

/// A block between the pieces at two places.
pub(super) struct Link {
    pub from: usize,
    pub to: usize,
    pub block: Arc<Block>,
}

/// The blocks so far, by the lengths of their pieces, and the least step from one start to the other.
#[derive(Default)]
pub(super) struct Blocks(HashMap<(usize, usize, isize), Arc<Block>>);

impl Block {
    /// Adds the products of the two lists that `terms` gives, summed over these `points`.
    fn add_sum(
        &mut self,
        points: Range<isize>,
        share: f64,
        terms: impl Fn(f64) -> [[f64; TERMS]; 2],
    ) {
        for (point, weight) in rule(points.len()) {
            let [leaving, landing] = terms(point + points.start as f64);
            for (row, factor) in self.0.iter_mut().zip(leaving.map(|own| own * weight * share)) {
                row.iter_mut().zip(landing).for_each(|(sum, own)| *sum += factor * own);
            }
        }
    }

    /// What reaches `to` from `from`, whose start lands at `least`, `least` + 1, … from that of `to`
    /// with these `chances`.
    fn new([from, to]: [&Piece; 2], least: isize, chances: &[f64]) -> Self {
        let (mut block, length) = (Self([[0.0; TERMS]; TERMS]), to.levels.len() as isize);
        // A span's own block is nearly the identity, and a law meets its rounding in every slot. So
        // the difference is summed.
        let own = to.basis.as_ref().filter(|_| from.place == to.place);
        for (offset, chance) in (least..).zip(chances) {
            let [start, end] =
                [0, from.levels.len() as isize].map(|own| (offset + own).clamp(0, length));
            let share = chance / if to.basis.is_some() { length as f64 } else { 1.0 };
            let Some(basis) = own else {
                block.add_sum(start..end, share, |point| {
                    [from.at(point - offset as f64), to.at(point)]
                });
                continue;
            };
            block.add_sum(start..end, share, |point| {
                [basis.change(point, offset as f64), to.at(point)]
            });
            for outside in [0..start, end..length] {
                block.add_sum(outside, -share, |point| [to.at(point); 2]);
            }
        }
        (0..TERMS).for_each(|term| block.0[term][term] += f64::from(own.is_some()));
        block
    }
}

impl Blocks {
    /// The links of a step by `least`, `least` + 1, … with these `chances`, in the order of their
    /// targets. The chances are to be the same in every call.
    pub fn links(&mut self, grid: &Grid, least: isize, chances: &[f64]) -> Vec<Link> {
        let most = least + chances.len() as isize - 1;
        let (pieces, mut links) =
            (grid.pieces(least.unsigned_abs().max(most.unsigned_abs())), Vec::new());
        for (to, from) in pieces.iter().flat_map(|to| pieces.iter().map(move |from| (to, from))) {
            let apart = from.levels.start as isize - to.levels.start as isize;
            let meets = apart + least < to.levels.len() as isize
                && apart + most + from.levels.len() as isize > 0;
            if meets && (from.basis.is_some() || to.basis.is_some()) {
                let block = self.0.entry((from.levels.len(), to.levels.len(), apart + least));
                let block = block
                    .or_insert_with(|| Arc::new(Block::new([from, to], apart + least, chances)));
                links.push(Link { from: from.place, to: to.place, block: block.clone() });
            }
        }
        links
    }
}

/// Adds to `target` what the `links` bring from `row`.
pub(super) fn follow(links: &[Link], row: &[f64], target: &mut [f64]) {
    if !links.is_empty() {
        pulp::Arch::new().dispatch(Pass { links, row: Some(row), target, chance: 1.0 });
    }
}

/// The same within one `row`, link after link and with a `chance`. A span's own link replaces it.
pub(super) fn follow_within(links: &[Link], chance: f64, row: &mut [f64]) {
    pulp::Arch::new().dispatch(Pass { links, row: None, target: row, chance });
}

struct Pass<'a> {
    links: &'a [Link],
    row: Option<&'a [f64]>,
    target: &'a mut [f64],
    chance: f64,
}

impl pulp::WithSimd for Pass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) {
        for Link { from, to, block } in self.links {
            let (entries, mut brought) =
                (&self.row.unwrap_or(self.target)[*from..][..TERMS], [0.0; TERMS]);
            let (sums, _) = S::as_mut_simd_f64s(&mut brought);
            for (factor, row) in entries.iter().zip(&block.0) {
                for (sum, own) in sums.iter_mut().zip(S::as_simd_f64s(row).0) {
                    *sum = simd.mul_add_e_f64s(simd.splat_f64s(*factor), *own, *sum);
                }
            }
            let target = &mut self.target[*to..][..TERMS];
            if self.row.is_none() && from == to {
                target.copy_from_slice(&brought);
            } else {
                for (sum, own) in target.iter_mut().zip(brought) {
                    *sum += self.chance * own;
                }
            }
        }
    }
}
