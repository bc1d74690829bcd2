//! The tail of a time that is a number of Poisson events: P(X > t) = Σ P(n events in t) P(N > n).

use crate::poisson::Chances;
use crate::{Float, quantile};
use slotq_pgf::{Field, Wide};

/// The most events that are followed.
const MAX_EVENTS: usize = 30_000_000;

/// A time to absorption in a uniformised chain, followed as far as it is asked about.
pub struct Survival<T, F> {
    rate: Wide,
    /// P(N > n), for n = 0, 1, ….
    staying: Vec<T>,
    next: F,
    negligible: T,
}

impl<T: Float, F: FnMut() -> Option<T>> Survival<T, F> {
    /// Events come at `rate`, and `next` gives P(N > n) for one n after another, or gives up.
    /// Whatever is below `negligible` counts as 0.
    pub fn new(rate: Wide, negligible: T, next: F) -> Self {
        Self { rate, staying: Vec::new(), next, negligible }
    }

    fn staying(&mut self, events: usize) -> Option<T> {
        while self.staying.len() <= events {
            if self.staying.last().is_some_and(|last| *last <= self.negligible) {
                return Some(T::zero());
            }
            (self.staying.len() < MAX_EVENTS).then_some(())?;
            self.staying.push((self.next)()?);
        }
        Some(self.staying[events])
    }

    fn after(&mut self, events: T) -> Option<T> {
        let negligible = self.negligible;
        let at = |count: u64| self.staying(count as usize);
        Chances { at, falling: true, negligible }.over_poisson(events)
    }

    /// P(X > `time`); `None` past the limits.
    pub fn above(&mut self, time: Wide) -> Option<Wide> {
        self.after(T::from_wide(self.rate * time)).map(|chance| chance.answer())
    }

    /// The time that is exceeded with the chance `tail`; `None` past the limits.
    pub fn quantile(&mut self, tail: f64) -> Option<Wide> {
        let mut events = 0;
        while self.staying(events)?.double() > tail {
            events += 1;
        }
        // Just beyond, so that the search follows hardly more events than it needs.
        let guess = events as f64 + 4.0 * (events as f64).sqrt() + 4.0;
        let above = |events| self.after(T::from_double(events)).map(T::double);
        Some(Wide::from(quantile::reaching_from(above, tail, guess)?).over(&self.rate))
    }
}
