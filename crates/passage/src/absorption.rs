//! The time until a large sparse chain is left: a phase-type law, followed event by event.

use crate::classes::from_the_end;
use crate::survival::Survival;
use crate::uniformised::Uniformised;
use crate::{Elimination, Float, Moments, Scalar, SparseMatrix};
use slotq_pgf::{Result, Wide};

/// A chain in continuous time that is left in the end.
pub struct Absorption<T> {
    /// The law of the first state. What it lacks of 1 is a time of 0.
    pub start: Vec<T>,
    /// The rates among the states, without a diagonal.
    pub rates: SparseMatrix<T>,
    /// The rates of leaving.
    pub exits: Vec<T>,
}

impl<T: Scalar<Answer = T>> Absorption<T> {
    fn factors(&self, states: &[usize]) -> Result<Elimination<T>> {
        let exits: Vec<T> = states.iter().map(|&state| self.exits[state].clone()).collect();
        Elimination::new(&self.rates, states, &exits)
    }

    /// The chain in floats.
    pub fn to_wide(&self) -> Absorption<Wide> {
        let wide = |value: &T| value.to_wide().unwrap_or_default();
        let [start, exits] = [&self.start, &self.exits].map(|own| own.iter().map(wide).collect());
        Absorption { start, rates: self.rates.map(|_, _, rate| wide(rate)), exits }
    }

    /// The moments of the time, found one communicating class after another.
    ///
    /// # Errors
    /// If some state is never left, or an elimination passes its limits.
    pub fn moments(&self) -> Result<Moments<T>> {
        let [mut first, mut second] = [(); 2].map(|()| vec![T::zero(); self.exits.len()]);
        for states in from_the_end(&self.rates) {
            let factors = self.factors(&states)?;
            // The class's own entries are still 0, so a row's sum is what comes after it.
            let solve = |known: &mut [T], reward: &dyn Fn(usize) -> T| {
                let gain = |&state: &usize| {
                    let mut gain = reward(state);
                    self.rates.row(state).for_each(|(to, rate)| gain.add_product(rate, &known[to]));
                    gain
                };
                let own = factors.solve_right(states.iter().map(gain).collect());
                states.iter().zip(own).for_each(|(&state, own)| known[state] = own);
            };
            solve(&mut first, &|_| T::one());
            solve(&mut second, &|state| first[state].plus(&first[state]));
        }
        let (first, second) = (T::dot(&self.start, &first), T::dot(&self.start, &second));
        Ok(Moments { mass: T::one(), first, second })
    }

    /// The censored chain, whose clock runs only in the states that are `watched`.
    ///
    /// # Errors
    /// As [`Absorption::moments`].
    pub fn censored(&self, watched: &[bool]) -> Result<Self> {
        let (kept, hidden): (Vec<usize>, Vec<usize>) =
            (0..watched.len()).partition(|&state| watched[state]);
        let (factors, mut places) = (self.factors(&hidden)?, vec![0; watched.len()]);
        for states in [&kept, &hidden] {
            states.iter().enumerate().for_each(|(place, &state)| places[state] = place);
        }
        // Where what enters the hidden states comes out: in watched ones, or for good.
        let emerging = |entering: Vec<T>| {
            let (mut landings, mut left) = (Vec::new(), T::zero());
            let times = hidden.iter().zip(factors.solve_left(entering));
            for (&state, time) in times.filter(|(_, time)| !time.is_zero()) {
                let back = self.rates.row(state).filter(|(to, _)| watched[*to]);
                landings.extend(back.map(|(to, rate)| (places[to], rate.times(&time))));
                left.add_product(&time, &self.exits[state]);
            }
            (landings, left)
        };
        let pick = |values: &[T], states: &[usize]| -> Vec<T> {
            states.iter().map(|&state| values[state].clone()).collect()
        };
        let (mut start, mut exits) = (pick(&self.start, &kept), pick(&self.exits, &kept));
        let (landings, _) = emerging(pick(&self.start, &hidden));
        landings.iter().for_each(|(to, share)| start[*to].increase(share));
        let (mut entries, mut known) = (Vec::new(), vec![None; hidden.len()]);
        for (from, &state) in kept.iter().enumerate() {
            for (to, rate) in self.rates.row(state) {
                if watched[to] {
                    entries.push((from, places[to], rate.clone()));
                    continue;
                }
                let unit = |place| T::from_count(usize::from(place == places[to]));
                let (landings, left) = known[places[to]]
                    .get_or_insert_with(|| emerging((0..hidden.len()).map(unit).collect()));
                let others = landings.iter().filter(|(to, _)| *to != from);
                entries.extend(others.map(|(to, share)| (from, *to, share.times(rate))));
                exits[from].add_product(rate, left);
            }
        }
        Ok(Self { start, rates: SparseMatrix::from_entries(kept.len(), entries), exits })
    }
}

impl Absorption<Wide> {
    /// The tail of the time, in the floats `T` and within `work` products.
    pub fn survival<T: Float>(
        &self,
        negligible: T,
        mut work: f64,
    ) -> Survival<T, impl FnMut() -> Option<T> + use<T>> {
        let Uniformised { rate, mut parts, .. } =
            Uniformised::<T>::new(std::slice::from_ref(&self.rates), &self.exits);
        let jump = parts.swap_remove(0);
        let mut law: Vec<T> = self.start.iter().map(|share| T::from_wide(*share)).collect();
        // Dropping this from every state at every event stays below what is negligible.
        let dropped = negligible.times(&T::from_double(1e-3 / law.len().max(1) as f64));
        let (mut next, mut highest) = (vec![T::zero(); law.len()], law.len());
        Survival::new(rate, negligible, move || {
            let (mut staying, mut reached) = (T::zero(), 0);
            for (from, share) in law[..highest].iter_mut().enumerate() {
                let share = std::mem::replace(share, T::zero());
                if share > dropped {
                    let (targets, chances) = jump.row_parts(from);
                    staying.increase(&share);
                    reached = targets.last().map_or(reached, |&to| reached.max(to as usize + 1));
                    work -= targets.len() as f64;
                    for (&to, chance) in targets.iter().zip(chances) {
                        next[to as usize].increase(&share.times(chance));
                    }
                }
            }
            std::mem::swap(&mut law, &mut next);
            (work, highest) = (work - highest as f64 / 2.0, reached);
            (work > 0.0).then_some(staying)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use slotq_pgf::Rational;

    /// Work at rate 1 that is interrupted at rate 2, each time for a mean of 1/3.
    fn interrupted<T: Scalar>() -> Absorption<T> {
        let [none, one, two, three] = [0, 1, 2, 3].map(T::from_count);
        let rates = SparseMatrix::from_entries(2, [(0, 1, two), (1, 0, three)]);
        Absorption { start: vec![one.clone(), none.clone()], rates, exits: vec![one, none] }
    }

    #[test]
    fn the_interruptions_alone_are_a_geometric_sum() {
        // With chance 2/3 there is one, and together they are then exponential with rate 1.
        let paused = interrupted::<Rational>().censored(&[false, true]).unwrap();
        assert_eq!(
            (&paused.start[..], &paused.exits[..]),
            (&[Rational::new(2, 3)][..], &[Rational::ONE][..])
        );
        assert_eq!(interrupted::<Rational>().moments().unwrap().first, Rational::new(5, 3));
        let paused = interrupted::<Wide>().censored(&[false, true]).unwrap();
        let tail = paused.survival(Wide::ZERO, 1e6).above(100.0.into()).unwrap().to_f64();
        assert!((tail / (2.0 / 3.0 * (-100f64).exp()) - 1.0).abs() < 1e-14);
    }
}
