//! Where a function of a positive number changes its sign.

/// Points below this are not told from 0.
const SMALLEST: f64 = 1e-200;

/// The last point at which `function` is positive, between two points from 0 up that are given with
/// their values; the nearer end if the sign does not change. An infinite value gives only a sign.
///
/// The search ends when the point is known to the relative `tolerance`, or at a value of at most
/// `negligible` in size. It is false position in the form of Anderson and Björck, with bisection
/// wherever three steps fail to halve the bracket, so it always ends.
///
/// ```
/// let root = slotq_passage::crossing(|x| 2.0 - x * x, (0.0, 2.0), (2.0, -2.0), 1e-15, 0.0);
/// assert!((root - 2f64.sqrt()).abs() < 2e-15);
/// ```
pub fn crossing(
    mut function: impl FnMut(f64) -> f64,
    mut low: (f64, f64),
    mut high: (f64, f64),
    tolerance: f64,
    negligible: f64,
) -> f64 {
    if low.1 <= 0.0 || high.1 > 0.0 {
        return if low.1 <= 0.0 { low.0 } else { high.0 };
    }
    let tolerance = tolerance.max(4.0 * f64::EPSILON);
    let (mut checked_width, mut moved_low) = (f64::INFINITY, None);
    for step in 0.. {
        let (width, margin) = (high.0 - low.0, 0.5 * tolerance * high.0);
        if width <= 2.0 * margin || high.0 < SMALLEST {
            break;
        }
        let stalled = step % 3 == 0 && width > 0.5 * std::mem::replace(&mut checked_width, width);
        let share = low.1 / (low.1 - high.1);
        let point = if !stalled && high.1.is_finite() && share.is_finite() {
            (low.0 + share * width).max(low.0 + margin).min(high.0 - margin)
        } else if low.0 == 0.0 {
            high.0 / 8.0
        } else {
            low.0.sqrt() * high.0.sqrt()
        };
        let value = function(point);
        if value.abs() <= negligible {
            return point;
        }
        let is_low = value > 0.0;
        let (moved, kept) = if is_low { (&mut low, &mut high) } else { (&mut high, &mut low) };
        if moved_low.replace(is_low) == Some(is_low) {
            let damping = 1.0 - value / moved.1;
            kept.1 *= if damping > 0.0 { damping } else { 0.5 };
        }
        *moved = (point, value);
    }
    low.0
}
