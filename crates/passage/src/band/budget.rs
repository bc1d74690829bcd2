//! The limit on work, in units of about a nanosecond.

use crate::{Matrix, Scalar};
use slotq_pgf::{Error, Result};

const MAX_WORK: f64 = 6e10;
const MAX_EXACT_WORK: f64 = 4e10;
/// The work of exact levels after which their growth is trusted.
const FORECAST_WORK: f64 = 2e8;

/// The work that a solver may still do.
pub struct Budget {
    limit: f64,
    spent: f64,
    exact: bool,
    /// What was spent before each exact level of the current pass.
    marks: Vec<f64>,
}

impl Budget {
    /// The budget of one answer in `T`.
    pub fn for_answer<T: Scalar>() -> Self {
        let limit = if T::EXACT { MAX_EXACT_WORK } else { MAX_WORK };
        Self { limit, spent: 0.0, exact: T::EXACT, marks: Vec::new() }
    }

    /// A budget of floats.
    pub fn new(limit: f64) -> Self {
        Self { limit, spent: 0.0, exact: false, marks: Vec::new() }
    }

    /// The budget of an attempt that has a cheaper alternative.
    pub fn part(&self) -> Self {
        Self::new(self.limit / 6.0)
    }

    /// The share of the limit that `work` is.
    pub fn share(&self, work: f64) -> f64 {
        work / self.limit
    }

    /// The work booked so far.
    pub fn spent(&self) -> f64 {
        self.spent
    }

    /// Books the product of exact rows, laid end to end in `left`, with `right`. Floats book nothing
    /// here, since their work is known beforehand.
    pub fn spend_on_product<T: Scalar>(&mut self, left: &[T], right: &Matrix<T>) -> Result<()> {
        if !T::EXACT {
            return Ok(());
        }
        let factors = left.iter().zip((0..right.rows()).cycle()).filter(|(own, _)| !own.is_zero());
        let costs = factors.flat_map(|(factor, row)| {
            right.row(row).iter().filter(|own| !own.is_zero()).map(|own| factor.cost(own) as f64)
        });
        // Each product is added to a sum, and both are brought to lowest terms.
        self.spend(4.0 * costs.sum::<f64>(), 0.0)
    }

    /// Books `work` before it is done, and refuses if at least `later` more must follow.
    pub fn spend(&mut self, work: f64, later: f64) -> Result<()> {
        self.spent += work;
        if self.spent + later <= self.limit {
            return Ok(());
        }
        let (how, remedy) = if self.exact {
            (" exactly", "use a smaller capacity, fewer phases or symbols, or floats")
        } else {
            ("", "use a smaller capacity, fewer phases or smaller batches, or `simulate`")
        };
        let found =
            format!("solving this buffer{how} takes {:.1e} operations or more", self.spent + later);
        Err(Error::limit(found, format!("{:e}", self.limit), remedy))
    }

    /// Refuses a pass over `levels` in exact numbers that cannot finish, when `done` of them are.
    /// The numbers lengthen steadily, so the work goes on as the power of `done` that it has been.
    #[inline]
    pub fn forecast(&mut self, done: usize, levels: usize) -> Result<()> {
        if !self.exact {
            return Ok(());
        }
        self.marks.truncate(done);
        self.marks.push(self.spent);
        let until = |done: usize| self.marks[done] - self.marks[0];
        if done < 8 || done % 2 == 1 || until(done) < FORECAST_WORK {
            return Ok(());
        }
        let power = (until(done) / until(done / 2)).log2().clamp(1.0, 3.0);
        self.spend(0.0, until(done) * ((levels as f64 / done as f64).powf(power) - 1.0))
    }
}

/// The longest of `values`: the one that arithmetic costs most with.
pub(crate) fn longest<'a, T: Scalar>(values: impl IntoIterator<Item = &'a T>) -> T {
    if !T::EXACT {
        return T::one();
    }
    values.into_iter().max_by_key(|value| value.cost(value)).cloned().unwrap_or_else(T::one)
}

/// The work of a quotient of two exact values as long as this one, which is that of their gcd.
pub fn quotient_work<T: Scalar>(value: &T) -> f64 {
    // Polynomials are nearly always proved coprime by their images, at a cost in proportion to their length.
    let is_number = value.to_wide().is_some();
    (if is_number { value.cost(value) } else { 10 * value.cost(&T::one()) }) as f64
}
