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
    // Without unwinding, stopping would abort the program.
    if LEFT.get().is_some() || cfg!(not(panic = "unwind")) {
        return task();
    }
    LEFT.set(Some(BUDGET));
    let outcome = catch_unwind(AssertUnwindSafe(task));
    LEFT.set(None);
    match outcome {
        Ok(result) => result,
        Err(cause) if cause.is::<Exhausted>() => Err(Error::limit(
            "the formulas grow too long",
            format!("{BUDGET} operations on terms"),
            "give some symbols a value, or make the model smaller",
        )),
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
