//! First passage to a state.

use crate::classes::mark_ancestors;
use crate::{Chain, Elimination, Evolution, Scalar, SparseMatrix, Time};
use slotq_pgf::{Error, Field, Result, Wide};

/// The time T at which a chain first enters a target state; from the target itself, first returns.
///
/// In continuous time a return follows a departure, so an absorbing state is never returned to.
pub struct Passage<'a, T: Scalar> {
    chain: &'a Chain<T>,
    target: usize,
    /// The other states that can reach the target.
    leading: Vec<usize>,
    factors: Elimination<T::Answer>,
    hitting: Vec<T::Answer>,
    mean: Vec<Option<T::Answer>>,
}

impl<T: Scalar> Chain<T> {
    pub(crate) fn check_state(&self, state: usize) -> Result<()> {
        if state >= self.states() {
            return Err(Error::invalid(format!(
                "there is no state {}: the chain has {}",
                state + 1,
                self.states()
            )));
        }
        Ok(())
    }

    /// The states other than `target` that can reach it, and for each state whether it can.
    pub(crate) fn leading_to(&self, target: usize) -> (Vec<usize>, Vec<bool>) {
        let mut reaches: Vec<bool> = (0..self.states()).map(|state| state == target).collect();
        mark_ancestors(self.moves(), &mut reaches, target);
        ((0..self.states()).filter(|&state| reaches[state] && state != target).collect(), reaches)
    }

    /// First passage to `target`, from every state.
    ///
    /// # Errors
    /// If there is no such state, or the elimination passes its limits.
    pub fn passage_to(&self, target: usize) -> Result<Passage<'_, T>> {
        self.check_state(target)?;
        let (leading, reaches) = self.leading_to(target);
        let mut may_miss: Vec<bool> = reaches.iter().map(|reaches| !reaches).collect();
        if may_miss.contains(&true) {
            mark_ancestors(self.moves(), &mut may_miss, target);
        }
        let leaves = self.moves().row(target).next().is_some();
        may_miss[target] = !leaves || self.moves().row(target).any(|(to, _)| may_miss[to]);
        let factors = Elimination::new(self.moves(), &leading, &[])?;
        let mut passage = Passage {
            chain: self,
            target,
            leading,
            factors,
            hitting: Vec::new(),
            mean: Vec::new(),
        };

        passage.hitting = vec![T::Answer::one(); self.states()];
        if may_miss.contains(&true) {
            let hitting = passage.total(|state| self.moves().get(state, target).answer());
            (0..self.states())
                .filter(|&state| may_miss[state])
                .for_each(|state| passage.hitting[state] = hitting[state].clone());
        }
        let times = passage.total(|_| T::Answer::one());
        passage.mean = times
            .into_iter()
            .zip(may_miss)
            .map(|(time, may_miss)| (!may_miss).then_some(time))
            .collect();
        Ok(passage)
    }
}

impl<T: Scalar> Passage<'_, T> {
    /// From each state, the reward that accrues until T, at `rate(state)` per unit of time.
    fn total(&self, rate: impl Fn(usize) -> T::Answer) -> Vec<T::Answer> {
        let mut totals = vec![T::Answer::zero(); self.chain.states()];
        let solved =
            self.factors.solve_right(self.leading.iter().map(|&state| rate(state)).collect());
        self.leading.iter().zip(solved).for_each(|(&state, total)| totals[state] = total);
        let (mut own, mut leaving) = (rate(self.target), T::Answer::zero());
        for (to, weight) in self.chain.moves().row(self.target) {
            own.add_product(&weight.answer(), &totals[to]);
            leaving.increase(&weight.answer());
        }
        totals[self.target] = if leaving.is_zero() { leaving } else { own.over(&leaving) };
        totals
    }

    /// P(T is finite), from each state.
    pub fn hitting(&self) -> &[T::Answer] {
        &self.hitting
    }

    /// `E[T]` from each state; `None` where it is infinite, as the target may be missed.
    pub fn mean(&self) -> &[Option<T::Answer>] {
        &self.mean
    }

    /// The variance of T from state `from`; `None` where the mean is infinite.
    ///
    /// # Errors
    /// If there is no such state.
    pub fn variance(&self, from: usize) -> Result<Option<T::Answer>> {
        self.chain.check_state(from)?;
        let Some(own) = &self.mean[from] else { return Ok(None) };
        let mean = |state: usize| self.mean[state].clone().unwrap_or_else(T::Answer::zero);
        let step = T::Answer::from_count(usize::from(self.chain.time() == Time::Slotted));
        // E[T^2] accrues at twice the time still to go, less 1 in slotted time.
        let square =
            self.total(|state| mean(state).plus(&mean(state)).minus(&step)).swap_remove(from);
        let variance = square.minus(&own.times(own));
        let ratio = (!T::EXACT).then(|| variance.over(&square).to_wide()).flatten();
        if ratio.is_none_or(|ratio| ratio.to_f64() > 1e-2) {
            return Ok(Some(variance));
        }
        // That cancels for a nearly fixed time. Sum instead the squared surprise of each move.
        let surprise = |state: usize| {
            self.chain.moves().row(state).fold(T::Answer::zero(), |sum, (to, weight)| {
                let after = if to == self.target { step.clone() } else { mean(to).plus(&step) };
                sum.plus(&after.minus(&mean(state)).power(2).times(&weight.answer()))
            })
        };
        Ok(Some(self.total(surprise).swap_remove(from)))
    }

    /// P(T = 1), P(T = 2), and so on from state `from`: `count` in all.
    ///
    /// # Errors
    /// If there is no such state, or time is continuous.
    pub fn pmf(&self, from: usize, count: usize) -> Result<Vec<T::Answer>> {
        self.chain.check_state(from)?;
        if self.chain.time() == Time::Continuous {
            return Err(Error::unsupported("a time that is continuous has no p.m.f.")
                .with_remedy("ask for its distribution function"));
        }
        let moves = self.chain.moves().map(|_, _, weight| weight.answer());
        let mut law = vec![T::Answer::zero(); moves.order()];
        law[from] = T::Answer::one();
        let step = |_| {
            law = moves.left_product(&law);
            std::mem::replace(&mut law[self.target], T::Answer::zero())
        };
        Ok((0..count).map(step).collect())
    }

    /// P(T ≤ `time`) from state `from`, in continuous time, by uniformisation.
    ///
    /// # Errors
    /// If there is no such state, time is slotted, a rate is a symbol, or the work or the chance
    /// is past its limit.
    pub fn cdf(&self, from: usize, time: f64) -> Result<Wide> {
        self.chain.check_state(from)?;
        let symbolic = self.chain.moves().entries().any(|(_, _, rate)| rate.to_wide().is_none());
        if self.chain.time() == Time::Slotted || symbolic || !(0.0..f64::INFINITY).contains(&time) {
            return Err(Error::unsupported(
                "the distribution function needs a generator of numbers, and a time of at least 0",
            ));
        }
        // Moves into the target lead to a copy of it that is never left.
        let arrived = self.chain.states();
        let moves = self.chain.moves().entries().map(|(from, to, rate)| {
            (from, if to == self.target { arrived } else { to }, rate.to_wide().unwrap_or_default())
        });
        let evolution = Evolution {
            time: Time::Continuous,
            moves: &SparseMatrix::from_entries(arrived + 1, moves),
            start: &[(from, Wide::ONE)],
            rewards: &[(arrived, 0, Wide::ONE)],
            may_settle: true,
        };
        let evolved = evolution.at(&[time.into()], 1, &|_| ())?;
        if let Some(least) = evolved.least {
            let found = "the chance at this time is too small to be found";
            return Err(Error::limit(found, format!("{least:.1}"), "ask for a longer time"));
        }
        Ok(evolved.values[0][0])
    }
}
