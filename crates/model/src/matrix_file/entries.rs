//! What every format of a matrix shares: its limits, entries and labels.

use slotq_map::Exact;
use slotq_pgf::{Error, Result};

const MAX_STATES: usize = 5_000_000;
const MAX_ENTRIES: usize = 25_000_000;

pub(super) fn check_size(states: usize, entries: usize) -> Result<()> {
    if states > MAX_STATES {
        return Err(Error::limit(
            format!("the matrix has {states} states"),
            MAX_STATES,
            "merge states that behave alike",
        ));
    }
    if entries > MAX_ENTRIES {
        return Err(Error::limit(
            format!("the matrix has {entries} entries"),
            MAX_ENTRIES,
            "Matrix Market stores only those that are not 0",
        ));
    }
    Ok(())
}

pub(super) fn check_distinct(mut labels: Vec<&str>) -> Result<()> {
    labels.sort_unstable();
    match labels.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(Error::invalid(format!("two states have the label `{}`", pair[0]))
            .with_remedy("give each its own")),
        None => Ok(()),
    }
}

/// Refuses labels that are not one of its own for each state.
pub(super) fn check_labels(labels: Option<&[String]>, order: usize) -> Result<()> {
    let Some(labels) = labels else { return Ok(()) };
    if labels.len() != order {
        let message = format!("there are {} labels for {order} states", labels.len());
        return Err(Error::invalid(message).with_remedy("give one for each"));
    }
    check_distinct(labels.iter().map(String::as_str).collect())
}

/// Whether a last state of this name may be the totals of the others.
pub(super) fn names_totals(label: &str) -> bool {
    label == "All" || is_total(label)
}

pub(super) fn missing_value() -> Error {
    Error::invalid("it is a missing or infinite value")
        .with_remedy("write 0 where there is no move")
}

/// A plain number, or else an expression.
pub(super) fn parse_entry(text: &str) -> Result<Exact> {
    if ["nan", "na", "n/a", "#n/a", "inf", "-inf", "null", "none"]
        .iter()
        .any(|word| text.eq_ignore_ascii_case(word))
    {
        return Err(missing_value());
    }
    text.parse::<slotq_pgf::Rational>().map(Exact::from).or_else(|_| text.parse())
}

pub(super) fn unreadable(place: &str, text: &str, error: Error) -> Error {
    let shown: String = text.chars().take(40).collect();
    error.within(format!("{place}: `{}` is no number or expression", shown.escape_debug()))
}

pub(super) fn is_total(cell: &str) -> bool {
    ["total", "totals", "sum", "row sum", "row total", "grand total"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}
