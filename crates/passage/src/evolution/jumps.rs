//! A chain as it is followed: uniformised, on the states that its start leads to.

use crate::classes::distances;
use crate::{Float, Scalar, SparseMatrix, Time, Uniformised};
use slotq_pgf::{Field, Wide};
use std::ops::Range;

/// Events come this much faster than the fastest state is left, so that the chain has no period.
const MARGIN: f64 = 1.0 + 1.0 / 64.0;

/// The work that may be done, in units of about a nanosecond.
#[derive(Clone, Copy)]
pub(super) struct Work<'a> {
    pub limit: f64,
    /// From here on, work that is foreseen to pass the limit is given up.
    pub patience: f64,
    pub progress: &'a dyn Fn(f64),
}

/// What a method found.
pub(super) struct Followed {
    /// For each time the measures, and last the whole mass, which rounding has moved from 1.
    pub sums: Vec<Vec<Wide>>,
    /// The jumps that were made one by one.
    pub stepped: f64,
    /// How often each state may have lost a share below the floor; 0 if none has.
    pub drops: Wide,
}

/// The share that is dropped from a state: near the end of a double's range, or far beyond it.
pub(super) fn floor<T: Float>() -> T {
    T::from_wide(
        Wide::from_count(10).power(if is_double::<T>() { 300 } else { 10_000 }).reciprocal(),
    )
}

pub(super) fn is_double<T: Float>() -> bool {
    T::EPSILON >= f64::EPSILON
}

/// The absorbing states come last, after the `live` ones.
pub(super) struct Jumps<T> {
    pub is_slotted: bool,
    /// The jumps in a unit of time.
    pub rate: Wide,
    pub matrix: SparseMatrix<T>,
    pub live: usize,
    pub start: Vec<T>,
    /// The most jumps that it takes to reach a state.
    pub depth: usize,
    /// The least probability of a move.
    pub rarest: Wide,
    /// How far a jump among the live states goes down, and up.
    pub reach: (usize, usize),
    /// For each measure, whether any of these states adds to it.
    pub possible: Vec<bool>,
    /// `(state, measure, reward)`, by state.
    rewards: Vec<(u32, u32, T)>,
}

impl Jumps<Wide> {
    pub fn new(
        time: Time,
        moves: &SparseMatrix<Wide>,
        start: &[(usize, Wide)],
        rewards: &[(usize, usize, Wide)],
        measures: usize,
    ) -> Self {
        let start = || start.iter().filter(|(_, share)| !share.is_zero());
        let distances = distances(moves, start().map(|(state, _)| *state));
        let reached = (0..moves.order()).filter(|&state| distances[state].is_some());
        let (mut states, absorbing): (Vec<_>, Vec<_>) =
            reached.partition(|&state| moves.row(state).any(|(to, _)| to != state));
        let (live, mut places) = (states.len(), vec![0; moves.order()]);
        states.extend(absorbing);
        states.iter().enumerate().for_each(|(place, &state)| places[state] = place);
        let places = &places;
        let entries = states[..live].iter().enumerate().flat_map(|(from, &state)| {
            moves.row(state).map(move |(to, weight)| (from, places[to], *weight))
        });
        let is_slotted = time == Time::Slotted;
        let stays = (live..states.len()).filter(|_| is_slotted).map(|own| (own, own, Wide::ONE));
        let weights = [SparseMatrix::from_entries(states.len(), entries.chain(stays))];
        let (rate, matrix) = if is_slotted {
            let [matrix] = weights;
            (Wide::ONE, matrix)
        } else {
            let rate = Uniformised::<Wide>::rate_of(&weights, &[]) * Wide::from(MARGIN);
            (rate, Uniformised::<Wide>::at_rate(&weights, &[], rate).parts.swap_remove(0))
        };
        let mut law = vec![Wide::ZERO; states.len()];
        start().for_each(|(state, share)| law[places[*state]] += *share);
        let rewards = rewards.iter().filter(|own| distances[own.0].is_some() && !own.2.is_zero());
        let mut rewards: Vec<_> =
            rewards.map(|own| (places[own.0] as u32, own.1 as u32, own.2)).collect();
        rewards.sort_by_key(|own| own.0);
        let mut possible = vec![false; measures];
        rewards.iter().for_each(|own| possible[own.1 as usize] = true);
        let reach = (matrix.entries().filter(|(_, to, _)| *to < live)).fold((0, 0), |most, own| {
            (most.0.max(own.0.saturating_sub(own.1)), most.1.max(own.1.saturating_sub(own.0)))
        });
        let weights = matrix.entries().map(|own| *own.2).chain(start().map(|own| own.1));
        Self {
            rarest: weights.fold(Wide::ONE, Wide::min),
            depth: distances.iter().flatten().max().map_or(0, |most| *most as usize),
            start: law,
            is_slotted,
            rate,
            matrix,
            live,
            reach,
            possible,
            rewards,
        }
    }

    pub fn rounded(&self) -> Jumps<f64> {
        Jumps {
            matrix: self.matrix.map(|_, _, chance| chance.to_f64()),
            start: self.start.iter().map(|share| share.to_f64()).collect(),
            rewards: self.rewards.iter().map(|own| (own.0, own.1, own.2.to_weight())).collect(),
            possible: self.possible.clone(),
            is_slotted: self.is_slotted,
            rate: self.rate,
            live: self.live,
            depth: self.depth,
            rarest: self.rarest,
            reach: self.reach,
        }
    }

    /// The values that were followed in `T`. Those that the dropped shares may have changed are
    /// given as 0, and then their bound comes first.
    pub fn trusted<T: Float>(
        &self,
        Followed { mut sums, drops, .. }: Followed,
        means: &[Wide],
    ) -> (Option<Wide>, Vec<Vec<Wide>>) {
        let mut least = floor::<T>().answer() * Wide::from_count(10).power(30);
        while least < floor::<T>().answer() * drops * Wide::from(1e13 * self.start.len() as f64) {
            least = least * Wide::from_count(10).power(10);
        }
        let mut is_cut = false;
        for (values, mean) in sums.iter_mut().zip(means) {
            let scale = values.pop().unwrap_or(Wide::ONE).reciprocal();
            for (value, possible) in values.iter_mut().zip(&self.possible) {
                *value = *value * scale;
                if *possible && *value < least && !drops.is_zero() && !mean.is_zero() {
                    (*value, is_cut) = (Wide::ZERO, true);
                }
            }
        }
        (is_cut.then_some(least), sums)
    }
}

impl<T: Float> Jumps<T> {
    /// The work of one product and sum.
    pub fn entry_work() -> f64 {
        if is_double::<T>() { 1.2 } else { 10.0 }
    }

    /// The work of a jump from all states.
    pub fn jump_work(&self) -> f64 {
        (self.matrix.count() + self.start.len()) as f64 * Self::entry_work()
    }

    /// Zeros for each measure, and for the mass.
    pub fn blank(&self) -> Vec<T> {
        vec![T::zero(); self.possible.len() + 1]
    }

    /// Adds the measures of `law` on some `states` to `sums`, and their mass to the last.
    pub fn read(&self, law: &[T], states: Range<usize>, sums: &mut [T]) {
        let place = |state: usize| self.rewards.partition_point(|own| (own.0 as usize) < state);
        for (state, measure, reward) in &self.rewards[place(states.start)..place(states.end)] {
            sums[*measure as usize].add_product(&law[*state as usize], reward);
        }
        sums[self.possible.len()].increase(&T::total(&law[states]));
    }
}

/// A law on its way. Of the live states only a window holds anything.
#[derive(Clone)]
pub(super) struct Law<T> {
    pub shares: Vec<T>,
    pub window: Range<usize>,
    /// The least share above 0 that has jumped or was dropped.
    pub least: T,
    next: Vec<T>,
    floor: T,
}

impl<T: Float> Law<T> {
    pub fn new(shares: Vec<T>, live: usize) -> Self {
        let next = vec![T::zero(); shares.len()];
        Self { shares, next, window: 0..live, least: T::one(), floor: floor() }
    }

    /// Makes one jump, and returns its work.
    pub fn jump(&mut self, jumps: &Jumps<T>) -> f64 {
        let (mut first, mut last, mut entries) = (usize::MAX, 0, self.window.len() + 16);
        let (next, mut least) = (&mut self.next[..], self.least);
        for (from, share) in self.window.clone().zip(&mut self.shares[self.window.clone()]) {
            let share = std::mem::replace(share, T::zero());
            if share < least && !share.is_zero() {
                least = share;
            }
            if share > self.floor {
                let (targets, chances) = jumps.matrix.row_parts(from);
                (first, last, entries) = (first.min(from), from, entries + targets.len());
                for (&to, chance) in targets.iter().zip(chances) {
                    next[to as usize].increase(&share.times(chance));
                }
            }
        }
        for (next, share) in next.iter_mut().zip(&mut self.shares).skip(jumps.live) {
            next.increase(&std::mem::replace(share, T::zero()));
        }
        std::mem::swap(&mut self.shares, &mut self.next);
        self.least = least;
        self.window = match first {
            usize::MAX => 0..0,
            _ => first.saturating_sub(jumps.reach.0)..jumps.live.min(last + jumps.reach.1 + 1),
        };
        (entries + self.shares.len() - jumps.live) as f64 * Jumps::<T>::entry_work()
    }
}
