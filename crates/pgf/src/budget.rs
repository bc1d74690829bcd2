//! A bound on the work of symbolic algebra, whose growth cannot be foreseen from its input.
//!
//! Operators cannot return errors, so polynomial arithmetic counts its work here, and past the
//! budget unwinds to [`bounded`]. Counting, unlike a clock, refuses the same inputs on every machine.

use crate::{Error, Result};
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Operations on terms of polynomials: some seconds in all.
const BUDGET: usize = 100_000_000;

thread_local! {
    static LEFT: Cell<Option<usize>> = const { Cell::new(None) };
}

struct Exhausted;

/// Runs `task`, and stops it if its algebra with symbols takes over 1e8 operations on terms.
///
/// # Errors
/// Those of the task, and [`ErrorKind::Limit`](crate::ErrorKind::Limit) if it was stopped.
pub fn bounded<T>(task: impl FnOnce() -> Result<T>) -> Result<T> {
    if LEFT.get().is_some() {
        return task();
    }
    within(BUDGET, task).unwrap_or_else(|| {
        Err(Error::limit(
            "the formulas grow too long",
            format!("{BUDGET} operations on terms"),
            "give some symbols a value, or make the model smaller",
        ))
    })
}

/// Runs a `task` that can be done without, on at most `operations` of the budget that is left.
/// `None` if it needs more.
pub fn within<T>(operations: usize, task: impl FnOnce() -> T) -> Option<T> {
    // Without unwinding, stopping would abort the program.
    if cfg!(not(panic = "unwind")) {
        return Some(task());
    }
    let outer = LEFT.get();
    let granted = outer.map_or(operations, |left| left.min(operations));
    LEFT.set(Some(granted));
    let outcome = catch_unwind(AssertUnwindSafe(task));
    let spent = granted - LEFT.get().unwrap_or(0);
    LEFT.set(outer.map(|left| left - spent));
    match outcome {
        Ok(result) => Some(result),
        Err(cause) if cause.is::<Exhausted>() => None,
        Err(cause) => resume_unwind(cause),
    }
}

/// Counts work that is about to be done.
pub(crate) fn charge(operations: usize) {
    match LEFT.get().map(|left| left.checked_sub(operations)) {
        Some(None) => resume_unwind(Box::new(Exhausted)),
        Some(left) => LEFT.set(left),
        None => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{ErrorKind, Field, RationalFunction};

    #[test]
    fn algebra_past_the_budget_is_stopped_before_it_is_done() {
        let sum = |names: &str| names.parse::<RationalFunction>().unwrap().power(12);
        let (first, second) = (sum("a + b + c + d + e + f + g"), sum("h + i + j + k + l + m + n"));
        assert_eq!(bounded(|| Ok(&first * &second)).unwrap_err().kind(), ErrorKind::Limit);
        assert!(bounded(|| Ok(&first + &second)).is_ok());
    }
}
