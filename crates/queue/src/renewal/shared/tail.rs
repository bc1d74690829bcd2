//! A tail that is known at some points, and is geometric between them and beyond.

use slotq_passage::levels::Decay;
use slotq_pgf::{Field, Wide};

/// Where a tail has fallen by this factor, the grid no longer resolves it.
const RESOLVED: f64 = 1e-5;
/// It goes on as it fell by the last factor of this.
const CONTINUED: f64 = 30.0;

/// Points (x, ln P(X > x)) of a whole X, from (0, _) on.
pub(super) struct Tail(Vec<(f64, f64)>);

impl Tail {
    /// Takes points while they fall and are resolved; `None` unless two do.
    pub fn new(points: impl IntoIterator<Item = (f64, f64)>) -> Option<Self> {
        let mut kept: Vec<(f64, f64)> = Vec::new();
        for (place, tail) in points {
            if !tail.is_normal()
                || tail < 0.0
                || kept.last().is_some_and(|last| tail.ln() >= last.1)
            {
                break;
            }
            kept.push((place, tail.ln()));
            // The first step may be far steeper than the rest.
            if kept.len() > 2 && tail.ln() < kept[1].1 + RESOLVED.ln() {
                break;
            }
        }
        (kept.len() > 1).then_some(Self(kept))
    }

    /// The point before `next`, and the rate at which the tail falls from there.
    fn piece(&self, next: usize) -> ((f64, f64), f64) {
        let last = self.0[self.0.len() - 1];
        let earlier = self.0.partition_point(|own| own.1 > last.1 + CONTINUED.ln());
        let (start, from, to) = match self.0.get(next.max(1)) {
            Some(to) => (self.0[next.max(1) - 1], self.0[next.max(1) - 1], *to),
            None => (last, self.0[earlier.saturating_sub(1).max(1).min(self.0.len() - 2)], last),
        };
        (start, (from.1 - to.1) / (to.0 - from.0))
    }

    pub fn above(&self, place: f64) -> Option<Wide> {
        let (from, rate) = self.piece(self.0.partition_point(|own| own.0 <= place));
        Decay::fallen((rate * (place - from.0) - from.1).max(0.0).into())
    }

    /// The chances of `terms` values from `first` on.
    pub fn pmf(&self, first: usize, terms: usize) -> Vec<Wide> {
        let above = |count: usize| self.above(count as f64).unwrap_or_default();
        let entry = |count: usize| count.checked_sub(1).map_or(Wide::ONE, above) - above(count);
        (first..first + terms).map(entry).collect()
    }

    /// The least whole x with P(X > x) within `tail`.
    pub fn quantile(&self, tail: f64) -> Wide {
        let (from, rate) = self.piece(self.0.partition_point(|own| own.1 > tail.ln()));
        (from.0 + (from.1 - tail.ln()) / rate).ceil().max(0.0).into()
    }

    /// The variance, if the points are whole.
    pub fn variance(&self) -> Wide {
        let (mut first, mut second) = (Wide::ZERO, Wide::ZERO);
        for next in 1..=self.0.len() {
            // Σ P(X > x) and Σ (2x + 1) P(X > x), over a geometric tail from a point on.
            let odds = Wide::from(self.piece(next).1.exp_m1().recip());
            let sums = |(place, ln): (f64, f64)| {
                let sum = Wide::from(ln.exp()) * (odds + Wide::ONE);
                (sum, sum * (odds + odds + Wide::from(2.0 * place + 1.0)))
            };
            let (from, to) = (
                sums(self.0[next - 1]),
                self.0.get(next).map(|own| sums(*own)).unwrap_or_default(),
            );
            first += from.0 - to.0;
            second += from.1 - to.1;
        }
        (second - first * first).max(Wide::ZERO)
    }
}

/// The tail of a law that has these `weights` at the `points` of a grid.
pub(super) fn on_grid(points: &[f64], weights: &[f64]) -> Option<Tail> {
    let total = f64::total(weights);
    let point = |next: usize| {
        ((points[next - 1] + points[next] - 1.0) / 2.0, f64::total(&weights[next..]) / total)
    };
    Tail::new((1..points.len()).map(point))
}
