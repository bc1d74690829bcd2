//! What a result says of whatever was cut or left out.

use slotq_pgf::{Field, Wide};

/// Beyond this many slots, a quantile has more digits than a double computes.
const EXACT_SLOTS: f64 = 1e12;

/// A note that `what` is left out, if that may show in one of `laws`. Those paths move at most
/// `share` of the probability above a term onto it, which a term far below that could show.
pub(super) fn cut_note(what: &str, share: f64, laws: &[&[Wide]]) -> Option<String> {
    let floor = Wide::from(share / f64::EPSILON);
    let may_show = |law: &&[Wide]| {
        let rest = Wide::total(*law).complement();
        // A smaller rest is rounding.
        let mut above = if rest.to_f64() > 1e-10 { rest } else { Wide::ZERO };
        law.iter().rev().any(|&term| {
            above += term;
            term < above * floor
        })
    };
    laws.iter().any(may_show).then(|| {
        format!(
            "{what} are left out, so probabilities below {floor:.1} may have fewer right digits."
        )
    })
}

/// The quantiles in units of `unit`, with a note if any is missing.
pub(super) fn reported(
    quantiles: &[Option<f64>],
    unit: Wide,
    notes: &mut Vec<String>,
) -> Vec<Option<Wide>> {
    if quantiles.iter().any(Option::is_none) {
        notes.push(
            "Some quantiles of the delay are left out: they are past the limit on work.".into(),
        );
    }
    quantiles.iter().map(|quantile| quantile.map(|time| Wide::from(time) * unit)).collect()
}

/// As [`reported`], for whole numbers of slots.
pub(super) fn reported_slots(
    quantiles: &[Option<f64>],
    notes: &mut Vec<String>,
) -> Vec<Option<Wide>> {
    if quantiles.iter().flatten().any(|&slots| slots > EXACT_SLOTS) {
        notes.push(
            "Quantiles above 1e12 slots are right to about 12 digits, not to the slot.".into(),
        );
    }
    reported(quantiles, Wide::ONE, notes)
}
