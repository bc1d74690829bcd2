//! The recursion x(n) = source(n) + Σ x(n - k) R(k), one level at a time.

use crate::Matrix;

/// The state of the recursion: what the levels so far have sent to those above.
pub(super) struct Climb<'a> {
    /// R(1), R(2), …, side by side.
    ascents: &'a Matrix<f64>,
    pending: Vec<f64>,
    /// Where the next level starts in `pending`, and how much from there on may be in use.
    start: usize,
    width: usize,
}

impl<'a> Climb<'a> {
    /// Starts from the `sources` of the first levels, laid end to end.
    pub fn new(ascents: &'a Matrix<f64>, sources: &[f64]) -> Self {
        let width = sources.len().max(ascents.rows() + ascents.columns());
        let mut pending = vec![0.0; 2 * width];
        pending[..sources.len()].copy_from_slice(sources);
        Self { ascents, pending, start: 0, width }
    }

    /// The next level. At most `wanted` levels after it will be asked for.
    pub fn next(&mut self, wanted: usize) -> &[f64] {
        if self.start > self.width {
            self.pending.copy_within(self.start.., 0);
            let kept = self.pending.len() - self.start;
            self.pending[kept..].fill(0.0);
            self.start = 0;
        }
        let phases = self.ascents.rows();
        let (level, above) = self.pending[self.start..].split_at_mut(phases);
        let reach = above.len().min(wanted.saturating_mul(phases));
        self.ascents.add_left_product(&mut above[..reach], level);
        self.start += phases;
        level
    }

    /// Multiplies all later levels by a power of 2 if they are about to underflow, and returns it.
    pub fn rescale(&mut self) -> i32 {
        let rest = &mut self.pending[self.start..];
        if rest.iter().any(|&entry| entry > 1e-20) {
            return 0;
        }
        let largest = rest.iter().copied().fold(0.0, f64::max);
        let exponent = if largest.is_normal() { -largest.log2() as i32 } else { 0 };
        rest.iter_mut().for_each(|entry| *entry *= 2f64.powi(exponent));
        exponent
    }
}
