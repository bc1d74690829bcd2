//! How far down into the small terms a tail must be followed.

use slotq_pgf::{Field, Wide};
use slotq_service::Request;

/// The work, in units of about a nanosecond, that the quantiles of one answer may take, or one tail.
pub(crate) const MAX_WORK: f64 = 1e10;
/// A term this far below a sum changes no digit of it, however many such there are.
const MARGIN: f64 = 1e-20;
/// Doubles hold a sum with all its digits down to here.
const SMALLEST_DOUBLE: f64 = 1e-280;

/// The probability below which a single term changes no quantile of `request`.
pub(crate) fn negligible(request: &Request) -> f64 {
    request.tails().fold(1.0, f64::min) * MARGIN
}

/// A tail of unknown size. `tail(negligible)` leaves out smaller terms, so it is a lower bound,
/// which tells how deep to go. With `in_doubles`, one below their range is `None`.
pub(crate) fn deepened(
    in_doubles: bool,
    mut tail: impl FnMut(Wide) -> Option<Wide>,
) -> Option<Wide> {
    let (margin, floor) = (Wide::from(MARGIN), Wide::from(SMALLEST_DOUBLE * MARGIN));
    let mut negligible = Wide::from(1e-28);
    while negligible.ln() > -1e9 {
        let found = tail(negligible)?;
        if found * margin >= negligible {
            return Some(found);
        }
        if in_doubles && negligible <= floor {
            break;
        }
        negligible =
            if found.is_zero() { negligible.power(4) } else { found * margin * Wide::from(0.5) };
        negligible = if in_doubles { negligible.max(floor) } else { negligible };
    }
    None
}
