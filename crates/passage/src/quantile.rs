//! The search for a quantile: where a falling tail P(X > t) comes down to a level.

use crate::crossing::crossing;

/// A tail this close to its level has reached it: ties are common, and must not fall by rounding.
pub const TIE: f64 = 1e-13;
/// The relative error at which a continuous search ends.
const TOLERANCE: f64 = 4.0 * f64::EPSILON;

/// Whether `value` is still above `tail`, ties excluded.
pub fn exceeds(value: f64, tail: f64) -> bool {
    value > tail * (1.0 + TIE)
}

/// The least whole t in `low + 1..=high` at which `above` is at most `tail`, given that it is so at
/// `high`; `None` if `above` gives up.
pub fn first_between(
    mut above: impl FnMut(u128) -> Option<f64>,
    tail: f64,
    (mut low, mut high): (u128, u128),
) -> Option<u128> {
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        *(if exceeds(above(middle)?, tail) { &mut low } else { &mut high }) = middle;
    }
    Some(high)
}

/// The least whole t ≥ 1 at which `above` is at most `tail`. `further` gives the next point to try
/// while it is not. `None` if either gives up.
pub fn first_from_one(
    mut above: impl FnMut(u64) -> Option<f64>,
    tail: f64,
    mut further: impl FnMut(u64) -> Option<u64>,
) -> Option<u64> {
    let (mut low, mut high) = (0, 1);
    while exceeds(above(high)?, tail) {
        (low, high) = (high, further(high)?);
    }
    first_between(|time| above(time as u64), tail, (low.into(), high.into())).map(|t| t as u64)
}

/// The next power of 2, up to 2⁶².
pub fn doubled(time: u64) -> Option<u64> {
    (time < 1 << 62).then(|| 2 * time)
}

/// Where the continuous function `above` reaches `tail`, given a point on either side with its
/// value; `None` if `above` gives up.
pub fn reaching_between(
    above: impl FnMut(f64) -> Option<f64>,
    tail: f64,
    ends: [(f64, f64); 2],
) -> Option<f64> {
    narrowed(above, tail, ends, TOLERANCE)
}

fn narrowed(
    mut above: impl FnMut(f64) -> Option<f64>,
    tail: f64,
    ends: [(f64, f64); 2],
    tolerance: f64,
) -> Option<f64> {
    let miss = |value: f64| (value / tail).ln();
    let ([low, high], mut known) = (ends.map(|(point, value)| (point, miss(value))), true);
    let function = |point| {
        let value = above(point);
        known &= value.is_some();
        value.map_or(0.0, miss)
    };
    let point = crossing(function, low, high, tolerance, TOLERANCE);
    known.then_some(point)
}

/// As [`reaching_between`], for a function that is 1 at 0, searching upwards from `guess`.
pub fn reaching_from(
    mut above: impl FnMut(f64) -> Option<f64>,
    tail: f64,
    guess: f64,
) -> Option<f64> {
    let mut ends = [(0.0, 1.0), (guess, above(guess)?)];
    while ends[1].1 > tail {
        ends = [ends[1], (2.0 * ends[1].0, above(2.0 * ends[1].0)?)];
    }
    reaching_between(above, tail, ends)
}

/// As [`reaching_from`], to the relative `tolerance`, for a function that costs more the further
/// apart its points lie. `None` also if it never passes `tail`.
pub fn reaching_near(
    mut above: impl FnMut(f64) -> Option<f64>,
    tail: f64,
    guess: f64,
    tolerance: f64,
) -> Option<f64> {
    // Step as if the tail were exponential, but further each time, until the level is passed.
    let (mut ends, mut point, mut overshoot) = ([None; 2], guess, 1.05_f64);
    while overshoot < 1e30 {
        let value = above(point)?;
        ends[usize::from(value <= tail)] = Some((point, value));
        if let [Some(low), Some(high)] = ends {
            return narrowed(above, tail, [low, high], tolerance);
        }
        let factor = (tail.ln() / value.ln().min(-1e-300)).clamp(0.25, 4.0);
        point *= factor * if value > tail { overshoot } else { overshoot.recip() };
        overshoot *= overshoot;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tie_counts_as_reached() {
        let halving = |time: u64| Some(0.5f64.powi(time as i32) * (1.0 + 1e-15));
        assert_eq!(first_from_one(halving, 0.125, doubled), Some(3));
        assert_eq!(first_from_one(halving, 0.124, doubled), Some(4));
        assert_eq!(first_from_one(|_| Some(1.0), 0.5, doubled), None);
    }

    #[test]
    fn the_median_of_an_exponential_time_is_ln_2() {
        let median = reaching_from(|time| Some((-time).exp()), 0.5, 1e-3).unwrap();
        assert!((median - std::f64::consts::LN_2).abs() < 1e-15);
    }

    #[test]
    fn a_near_search_goes_either_way_and_ends_on_a_flat_tail() {
        for guess in [1e-3, 20.0] {
            let point = reaching_near(|time| Some((-time * time).exp()), 0.5, guess, 1e-12);
            assert!((point.unwrap().powi(2) - std::f64::consts::LN_2).abs() < 1e-11);
        }
        assert_eq!(reaching_near(|_| Some(1.0), 0.5, 1.0, 1e-12), None);
    }
}
