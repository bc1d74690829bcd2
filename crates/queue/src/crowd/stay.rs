//! All the slots of a stay in one phase, at once.
//!
//! With long bursts most slots change no phase. What a slot adds to a law is then carried on by
//! (I − sS)⁻¹, where S is the row's shift and s nearly the chance of staying. That leaves the fixed
//! point as it is, and the rounds to reach it no longer grow with the bursts.

use super::gram::TERMS;
use super::grid::Grid;
use super::links::{Block, Link, follow_within};
use nalgebra::SMatrix;
use slotq_passage::Scalar;
use std::collections::HashMap;
use std::sync::Arc;

/// Stays are taken to end this much sooner, which keeps the count from swinging between odd and even.
pub(super) const HASTE: f64 = 1.25;

/// The stay in the phases whose rows shift by one step.
pub(super) struct Stay {
    step: isize,
    chance: f64,
    /// The shift's links, in its direction. In the place of a span's own is the sum of its powers.
    links: Vec<Link>,
}

impl Stay {
    /// For phases that are left with at most the chance `leaving`.
    pub fn new(step: isize, links: &[Link], leaving: f64) -> Self {
        let (chance, mut sums) = ((1.0 - HASTE * leaving).max(0.0), HashMap::new());
        let summed = |block: &Block| {
            let rest = SMatrix::<f64, TERMS, TERMS>::from_fn(|i, j| {
                f64::from(i == j) - chance * block.0[i][j]
            });
            // A shift enlarges nothing, so there is an inverse.
            let sum = rest.try_inverse().unwrap_or_else(SMatrix::identity);
            Arc::new(Block(std::array::from_fn(|i| std::array::from_fn(|j| sum[(i, j)]))))
        };
        let link = |Link { from, to, block }: &Link| {
            let block = match from == to {
                true => sums.entry(Arc::as_ptr(block)).or_insert_with(|| summed(block)),
                false => block,
            };
            Link { from: *from, to: *to, block: block.clone() }
        };
        let mut links = Vec::from_iter(links.iter().map(link));
        if step < 0 {
            links.reverse();
        }
        Self { step, chance, links }
    }

    /// Carries a `row` on. Past its last level it falls by the factors `beyond`; without any, that
    /// level is a full buffer.
    pub fn carry(&self, grid: &Grid, beyond: Option<&[f64]>, row: &mut [f64]) {
        if self.step == 0 {
            let slots = (1.0 - self.chance).recip();
            return row.iter_mut().for_each(|own| *own *= slots);
        }
        let (mut runs, size) = (Vec::from_iter(grid.runs().map(|own| own.0)), row.len());
        if self.step < 0 {
            runs.reverse();
        }
        for (index, places) in runs.into_iter().enumerate() {
            if index > 0 {
                follow_within(&self.links, self.chance, row);
            }
            let (is_bottom, is_top) = (places.start == 0, places.end == size);
            match self.step > 0 {
                true => self.rise(&mut row[places], is_top && beyond.is_none()),
                false => self.fall(&mut row[places], is_bottom, beyond.filter(|_| is_top)),
            }
        }
    }

    fn rise(&self, run: &mut [f64], has_ceiling: bool) {
        let step = self.step.unsigned_abs();
        let (run, ceiling) = run.split_at_mut(run.len() - usize::from(has_ceiling));
        for level in step..run.len() {
            run[level] += self.chance * run[level - step];
        }
        if let [full] = ceiling {
            self.gather(full, &run[run.len().saturating_sub(step)..]);
        }
    }

    fn fall(&self, run: &mut [f64], has_floor: bool, beyond: Option<&[f64]>) {
        let step = self.step.unsigned_abs();
        if let (Some(beyond), [lower @ .., last]) = (beyond, &mut *run) {
            *last /= 1.0 - self.chance * beyond[step - 1];
            let pairs = lower.iter_mut().rev().zip(beyond[..step - 1].iter().rev());
            pairs.for_each(|(own, fallen)| *own += self.chance * fallen * *last);
        }
        let (floor, run) = run.split_at_mut(usize::from(has_floor));
        for level in (step..run.len()).rev() {
            run[level - step] += self.chance * run[level];
        }
        if let [empty] = floor {
            self.gather(empty, &run[..step.min(run.len())]);
        }
    }

    /// Adds to an `end` what reaches it from the levels that are `near`, and keeps it there.
    fn gather(&self, end: &mut f64, near: &[f64]) {
        *end = (*end + self.chance * f64::row_total(near)) / (1.0 - self.chance);
    }
}
