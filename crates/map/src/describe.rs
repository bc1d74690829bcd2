//! Rates, variances and correlations of a process.

use crate::Process;
use crate::copies::{census_law, lumped_phases};
use slotq_passage::{Refined, Scalar, Time};
use slotq_pgf::{Field, Result, Wide};

/// A float that cancellation has shrunk below this share of its terms holds only rounding.
const NOISE: f64 = 1e-24;
/// Exact values that cost more than this to multiply give no further lag.
const MAX_LAG_WORK: u64 = 100_000_000;

/// What a process looks like in the long run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Descriptors<T> {
    /// The arrivals per unit of time, of each class.
    pub rates: Vec<T>,
    /// The covariance of two classes' counts over a long time, per unit of that time.
    pub covariance: Vec<Vec<T>>,
    /// The gaps between arrival instants; `None` if nothing arrives.
    pub gaps: Option<Gaps<T>>,
}

/// The gaps between the instants at which anything arrives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gaps<T> {
    /// The mean.
    pub mean: T,
    /// The variance over the squared mean.
    pub scv: T,
    /// The correlation of gaps 1, 2, … apart, as far as exact values stay of a workable
    /// length; `None` if all gaps are equal.
    pub autocorrelation: Option<Vec<T>>,
}

impl<T: Scalar> Descriptors<T> {
    /// The index of dispersion of a class: the long-run variance of its count over the mean.
    pub fn dispersion(&self, class: usize) -> Option<T> {
        let rate = self.rates.get(class).filter(|rate| !rate.is_zero())?;
        Some(self.covariance[class][class].over(rate))
    }
}

/// `a - b`, with 0 for a float result that is only the rounding of its terms.
fn difference<T: Scalar>(a: &T, b: &T) -> T {
    let result = a.minus(b);
    let sizes = (!T::EXACT).then(|| result.to_wide().zip(a.to_wide())).flatten();
    if sizes.is_some_and(|(result, term)| result.abs() < term.abs() * Wide::from(NOISE)) {
        T::zero()
    } else {
        result
    }
}

/// The stationary law, with the factors of the chain on its way to the likeliest phase.
struct Anchored<T: Scalar> {
    anchor: usize,
    others: Vec<usize>,
    to_anchor: Refined<T>,
    law: Vec<T>,
}

impl<T: Scalar<Answer = T>> Process<T> {
    fn anchored(&self) -> Result<Anchored<T>> {
        let chain = self.chain()?;
        let rough = chain.stationary()?;
        // Times to reach the likeliest phase are short, so their differences lose the fewest digits.
        let weight = |phase: usize| rough[phase].to_wide().unwrap_or(Wide::ONE);
        let anchor = (0..self.phases())
            .fold(0, |best, phase| if weight(phase) > weight(best) { phase } else { best });
        let others: Vec<usize> = (0..self.phases()).filter(|&phase| phase != anchor).collect();
        let to_anchor = Refined::new(chain.moves(), &others, &[])?;
        let mut law = to_anchor.solve_left(
            &others.iter().map(|&to| chain.moves().get(anchor, to)).collect::<Vec<_>>(),
        );
        law.insert(anchor, T::one());
        let total = T::total(&law);
        law.iter_mut().for_each(|share| *share = share.over(&total));

        Ok(Anchored { anchor, others, to_anchor, law })
    }

    /// [`Process::rates`], with all the digits of a [`Wide`] also where the chain is large and dense.
    ///
    /// # Errors
    /// If an elimination passes its limits.
    #[doc(hidden)]
    pub fn precise_rates(&self) -> Result<Vec<T>> {
        if Refined::<T>::is_needless(self.phases()) {
            self.rates()
        } else {
            Ok(self.rates_under(&self.anchored()?.law))
        }
    }

    /// The descriptors, with the gaps' autocorrelation at `lags` lags. In floats, a covariance below
    /// 1e-24 of the terms that it is the difference of is given as 0.
    ///
    /// # Errors
    /// If an elimination passes its limits.
    pub fn describe(&self, lags: usize) -> Result<Descriptors<T>> {
        let Anchored { anchor, others, to_anchor, law } = self.anchored()?;

        let (phases, classes) = (self.phases(), self.classes());
        let (mut rates_in, mut flows_into) =
            (vec![vec![T::zero(); phases]; classes], vec![vec![T::zero(); phases]; classes]);
        let mut together = vec![vec![T::zero(); classes]; classes];
        for (batch, matrix) in self.events() {
            let (leaving, entering) = (matrix.row_sums(), matrix.left_product(&law));
            let frequency = T::total(&entering);
            let counts = || {
                batch
                    .iter()
                    .enumerate()
                    .filter(|(_, n)| **n > 0)
                    .map(|(class, &n)| (class, T::from_count(n as usize)))
            };
            for (class, count) in counts() {
                rates_in[class]
                    .iter_mut()
                    .zip(&leaving)
                    .for_each(|(rate, weight)| rate.add_product(&count, weight));
                flows_into[class]
                    .iter_mut()
                    .zip(&entering)
                    .for_each(|(flow, weight)| flow.add_product(&count, weight));
                counts().for_each(|(other, with)| {
                    together[class][other].add_product(&frequency, &count.times(&with))
                });
            }
        }
        let rates: Vec<T> = flows_into.iter().map(T::total).collect();
        // The arrivals to come from each phase, beyond the long-run rate: Poisson's equation.
        let surplus = |class: usize| {
            let excess: Vec<T> =
                others.iter().map(|&phase| rates_in[class][phase].minus(&rates[class])).collect();
            let mut surplus = to_anchor.solve_right(&excess);
            surplus.insert(anchor, T::zero());
            (T::dot(&law, &surplus), surplus)
        };
        let surpluses: Vec<_> = (0..classes).map(surplus).collect();
        let covariance = |a: usize, b: usize| {
            let gained = together[a][b]
                .plus(&T::dot(&flows_into[a], &surpluses[b].1))
                .plus(&T::dot(&flows_into[b], &surpluses[a].1));
            let mut expected =
                rates[a].times(&surpluses[b].0).plus(&rates[b].times(&surpluses[a].0));
            if self.time() == Time::Slotted {
                expected.add_product(&rates[a], &rates[b]);
            }
            difference(&gained, &expected)
        };
        let covariance =
            (0..classes).map(|a| (0..classes).map(|b| covariance(a, b)).collect()).collect();
        Ok(Descriptors { gaps: self.gaps(&law, lags)?, rates, covariance })
    }

    /// With N the time in each phase until the next arrival and P = N D1, the mean of the product of
    /// gaps k apart is π Pᵏ N 1 times the mean gap.
    fn gaps(&self, law: &[T], lags: usize) -> Result<Option<Gaps<T>>> {
        let arriving = self.arriving();
        let instants = arriving.row_sums();
        let frequency = T::dot(law, &instants);
        if frequency.is_zero() {
            return Ok(None);
        }
        let until_arrival =
            Refined::new(self.hidden(), &(0..self.phases()).collect::<Vec<_>>(), &instants)?;
        let mut waits = until_arrival.solve_right(&vec![T::one(); self.phases()]);
        let (mean, residual) = (frequency.reciprocal(), T::dot(law, &waits));
        let slot = T::from_count(usize::from(self.time() == Time::Slotted));
        let spread = difference(&residual.plus(&residual), &mean.plus(&slot));
        let correlation = |_| {
            if waits.iter().map(|wait| wait.cost(wait)).sum::<u64>() > MAX_LAG_WORK {
                return None;
            }
            waits = until_arrival.solve_right(&arriving.right_product(&waits));
            Some(difference(&T::dot(law, &waits), &mean).over(&spread))
        };
        let autocorrelation =
            (!spread.is_zero()).then(|| (0..lags).map_while(correlation).collect());
        Ok(Some(Gaps { scv: spread.over(&mean), mean, autocorrelation }))
    }
}

impl Process<Wide> {
    /// [`Process::describe`] for this sum of `count` copies of `one`, whose counts add up.
    ///
    /// # Errors
    /// As that.
    #[doc(hidden)]
    pub fn describe_copies(
        &self,
        one: &Self,
        count: usize,
        lags: usize,
    ) -> Result<Descriptors<Wide>> {
        if self.phases() != lumped_phases(one.phases(), count) {
            return self.describe(lags);
        }
        let own = one.describe(0)?;
        let all =
            |values: &Vec<Wide>| values.iter().map(|own| *own * Wide::from_count(count)).collect();
        Ok(Descriptors {
            rates: all(&own.rates),
            covariance: own.covariance.iter().map(all).collect(),
            gaps: self.gaps(&census_law(&one.anchored()?.law, count), lags)?,
        })
    }
}
