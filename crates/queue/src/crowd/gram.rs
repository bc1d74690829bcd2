//! Gram's polynomials, which are orthogonal on a run of whole numbers, and sums over such a run.

use std::array::from_fn;

/// The polynomials that are used, from degree 0 on.
pub(super) const TERMS: usize = 16;
/// Up to this length a run is summed point by point.
const SHORT: usize = 4 * TERMS;
/// Newton's steps that bring Legendre's roots to those of any longer run.
const ROUNDS: usize = 7;

/// The polynomials of the points 0, 1, …, with a mean square of 1.
#[derive(Clone)]
pub(super) struct Gram {
    middle: f64,
    /// The b(k) of x φ(k) = b(k + 1) φ(k + 1) + b(k) φ(k − 1), for x from the middle; and their reciprocals.
    steps: [[f64; TERMS + 1]; 2],
}

impl Gram {
    /// For over `TERMS` points.
    pub fn new(points: usize) -> Self {
        let step = |degree: usize| {
            let (degree, points) = (degree as f64, points as f64);
            degree / 2.0
                * ((points - degree) * (points + degree) / (4.0 * degree * degree - 1.0))
                    .abs()
                    .sqrt()
        };
        let steps: [f64; TERMS + 1] = from_fn(step);
        Self { middle: (points - 1) as f64 / 2.0, steps: [steps, steps.map(f64::recip)] }
    }

    /// Their values at `point`.
    pub fn at(&self, point: f64) -> [f64; TERMS] {
        let (mut values, mut earlier) = ([1.0; TERMS], 0.0);
        for degree in 1..TERMS {
            values[degree] = self.next(degree, (point - self.middle) * values[degree - 1], earlier);
            earlier = values[degree - 1];
        }
        values
    }

    /// Their values `step` before `point`, less those at it.
    pub fn change(&self, point: f64, step: f64) -> [f64; TERMS] {
        let (before, mut changes, mut earlier) = (self.at(point - step), [0.0; TERMS], 0.0);
        for degree in 1..TERMS {
            let raised = (point - self.middle) * changes[degree - 1] - step * before[degree - 1];
            changes[degree] = self.next(degree, raised, earlier);
            earlier = changes[degree - 1];
        }
        changes
    }

    /// The recurrence for a `degree`, from x times the last value and the one before that.
    fn next(&self, degree: usize, raised: f64, earlier: f64) -> f64 {
        (raised - self.steps[0][degree - 1] * earlier) * self.steps[1][degree]
    }

    /// The polynomial after the last, over its slope.
    fn newton_step(&self, point: f64) -> f64 {
        let (x, mut values, mut slopes) = (point - self.middle, [0.0, 1.0], [0.0, 0.0]);
        for degree in 1..=TERMS {
            slopes = [slopes[1], self.next(degree, x * slopes[1] + values[1], slopes[0])];
            values = [values[1], self.next(degree, x * values[1], values[0])];
        }
        values[1] / slopes[1]
    }
}

/// Points and weights that sum any product of two such polynomials over 0, 1, …, `points` − 1:
/// the roots of the next one, by Gauss's rule.
pub(super) fn rule(points: usize) -> Vec<(f64, f64)> {
    if points <= SHORT {
        return (0..points).map(|point| (point as f64, 1.0)).collect();
    }
    let gram = Gram::new(points);
    let root = |index: usize| {
        let angle = std::f64::consts::PI * (index as f64 + 0.75) / (TERMS as f64 + 0.5);
        let mut point = gram.middle * (1.0 - angle.cos());
        (0..ROUNDS).for_each(|_| point -= gram.newton_step(point));
        let squares: f64 = gram.at(point).iter().map(|own| own * own).sum();
        [point, 2.0 * gram.middle - point].map(|point| (point, squares.recip()))
    };
    let mut rule = Vec::from_iter((0..TERMS / 2).flat_map(root));
    let scale = points as f64 / rule.iter().map(|own| own.1).sum::<f64>();
    rule.iter_mut().for_each(|own| own.1 *= scale);
    rule
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rule_sums_as_the_points_do() {
        for points in (SHORT..300).chain([1_000, 4_097]) {
            let gram = Gram::new(points + 70);
            let product =
                |point: f64| gram.at(point + 9.0)[TERMS - 1] * gram.at(point + 40.0)[TERMS - 2];
            let want: f64 = (0..points).map(|point| product(point as f64)).sum();
            let got: f64 =
                rule(points).iter().map(|(point, weight)| weight * product(*point)).sum();
            assert!((got - want).abs() < 1e-14 * points as f64, "{points}: {got}, {want}");
        }
    }
}
