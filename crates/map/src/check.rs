//! Range checks for parameters. A value with symbols passes, since its range is unknown.

use crate::Exact;
use slotq_passage::{Scalar, Time, check_row_sum};
use slotq_pgf::{Error, Field, Result};

/// Refuses a number outside 0 to 1.
///
/// # Errors
/// With the value.
pub fn probability<T: Scalar>(value: &T) -> Result<()> {
    if value.is_below_zero() || value.complement().is_below_zero() {
        return Err(Error::invalid(format!("{} is not a probability", value.readable()))
            .with_remedy("give a value from 0 to 1"));
    }
    Ok(())
}

/// Refuses a number below `least`; `what` names the quantity, as in "a rate".
///
/// # Errors
/// With the value.
pub fn at_least<T: Scalar>(value: &T, least: usize, what: &str) -> Result<()> {
    if value.minus(&T::from_count(least)).is_below_zero() {
        return Err(Error::invalid(format!(
            "{what} is at least {least}, and this is {}",
            value.readable()
        )));
    }
    Ok(())
}

/// Checks each value of a list, and names the position of one that fails.
pub(crate) fn each<T>(values: &[T], check: impl Fn(&T) -> Result<()>) -> Result<()> {
    if values.is_empty() {
        return Err(Error::invalid("the list is empty").with_remedy("give at least one entry"));
    }
    values
        .iter()
        .enumerate()
        .try_for_each(|(index, value)| check(value).map_err(|error| error.at(index + 1)))
}

/// Probabilities that sum to 1, with rounding in the last digits removed.
///
/// # Errors
/// On an empty list, an entry that is no probability, and any other sum.
pub fn distribution(values: &[Exact]) -> Result<Vec<Exact>> {
    each(values, probability)?;
    let sum = Exact::total(values);
    if check_row_sum(Time::Slotted, 0, &sum, &sum).is_err() {
        return Err(Error::invalid(format!("the probabilities sum to {}", sum.readable()))
            .with_remedy("they must sum to 1"));
    }
    weights(values)
}

/// Weights, divided by their sum.
///
/// # Errors
/// On an empty list, a negative weight, and weights that are all 0.
pub fn weights(values: &[Exact]) -> Result<Vec<Exact>> {
    each(values, |value| at_least(value, 0, "a weight"))?;
    let sum = Exact::total(values);
    if sum.is_zero() {
        return Err(Error::invalid("the weights are all 0, so they make no distribution")
            .with_remedy("at least one must be positive"));
    }
    Ok(values.iter().map(|value| value / &sum).collect())
}

/// Refuses a list whose length is not `wanted`, one for each of `what`.
pub(crate) fn length<T>(values: &[T], wanted: usize, what: &str) -> Result<()> {
    if values.len() != wanted {
        let error = Error::invalid(format!("the list has {} entries", values.len()));
        return Err(error.with_remedy(format!("give {wanted}, one for each {what}")));
    }
    Ok(())
}

/// The value in another kind of number.
///
/// # Errors
/// If it has symbols that `T` cannot hold.
pub fn convert<T: Scalar>(value: &Exact) -> Result<T> {
    T::from_exact(value).ok_or_else(|| {
        Error::invalid(format!("no value is given for {}", value.symbols().join(", ")))
    })
}

/// The refusal of a count that has symbols, where a number is needed.
pub fn open_count(count: &Exact) -> Error {
    let name = count.symbols().into_iter().next().unwrap_or_default();
    Error::invalid(format!("this count cannot stay a symbol here, and {name} has no value"))
        .with_remedy(format!("give it one under [parameters], or with --set {name}=…"))
}
