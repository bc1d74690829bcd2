//! The mean time until a chain of levels first makes a certain move or enters a certain state.
//!
//! GTH elimination from level 0 upwards, in which each row carries its exits and its time. The start
//! is one more row, so nothing is substituted back and only a window of levels is ever held.

use super::budget::Budget;
use crate::classes::distances;
use crate::{Elimination, Scalar, SparseMatrix};
use slotq_pgf::{Error, ErrorKind, Field, Result, Wide};

/// The work of a product and sum, in 31 digits and in doubles.
const ENTRY_WORK: (f64, f64) = (6.0, 0.4);
/// The work up to which 31 digits are used, and up to which the levels are taken as dense.
const WIDE_WORK: f64 = 4e9;
const DENSE_WORK: f64 = 4e10;
const MAX_WINDOW: f64 = 4e7;
const MAX_MOVES: usize = 20_000_000;
/// Doubles lose about one rounding per level, so up to here they keep 12 digits.
const DOUBLE_LEVELS: usize = 3_000;
/// Doubles below this are dropped, which may matter to a mean time above the second.
const RANGE: (f64, f64) = (1e-290, 1e200);

/// The moves of one kind from a level. Their weights are `factor` times those of the block.
pub struct Leg<'a, T> {
    /// An index into the blocks.
    pub block: usize,
    /// A factor of the whole block.
    pub factor: &'a T,
    /// The level that they reach; `None` if they end the passage.
    pub to: Option<usize>,
    /// A time that each of them adds.
    pub delay: Option<T>,
}

type VisitLeg<'a, T> = &'a mut dyn FnMut(Leg<'_, T>);

/// A passage in a chain on pairs of a level and a phase. In slotted time it counts steps.
pub struct FirstPassage<'a, T> {
    /// The highest level.
    pub top: usize,
    /// The most levels that one move rises by.
    pub rise: usize,
    /// The most levels that one move falls by.
    pub fall: usize,
    /// The weights among the phases of each kind of move.
    pub blocks: &'a [SparseMatrix<T>],
    /// Tells of all moves from a level.
    pub moves: &'a dyn Fn(usize, VisitLeg<'_, T>),
    /// Whether the passage ends in the state of this level and phase.
    pub is_end: &'a dyn Fn(usize, usize) -> bool,
    /// The first level, and the law of the first phase.
    pub start: (usize, &'a [T]),
}

/// The mean time of a passage.
pub struct MeanTime<T> {
    /// `None` if it is infinite, since the passage may never end.
    pub mean: Option<T>,
    /// What a reader must know about it.
    pub notes: Vec<String>,
}

/// A state's weights to those that remain, from `fall` levels below its own.
struct Row<E, T> {
    weights: Vec<E>,
    exit: T,
    time: T,
    /// Whether it leads to a state that is never left.
    is_endless: bool,
}

impl<T: Scalar, E: Scalar<Answer = T>> Row<E, T> {
    fn new(width: usize) -> Self {
        Self {
            weights: vec![E::zero(); width],
            exit: T::zero(),
            time: T::zero(),
            is_endless: false,
        }
    }

    /// Replaces the move to a state, in `column`, by that state's `own` weights to the later ones.
    #[inline]
    fn bypass(&mut self, column: usize, pivot: &Self, own: usize) {
        if self.weights[column].is_zero() {
            return;
        }
        let weight = std::mem::replace(&mut self.weights[column], E::zero());
        let pairs = self.weights[column + 1..].iter_mut().zip(&pivot.weights[own + 1..]);
        pairs.for_each(|(sum, onward)| sum.add_product(&weight, onward));
        let weight = weight.answer();
        self.exit.add_product(&weight, &pivot.exit);
        self.time.add_product(&weight, &pivot.time);
        self.is_endless |= pivot.is_endless;
    }
}

/// A sum whose parts do not wait for each other.
fn total<E: Field>(values: &[E]) -> E {
    let (chunks, rest) = values.as_chunks::<8>();
    if chunks.is_empty() {
        return E::total(rest);
    }
    let mut sums = [(); 8].map(|()| E::zero());
    for chunk in chunks {
        sums.iter_mut().zip(chunk).for_each(|(sum, own)| sum.increase(own));
    }
    E::total(sums.iter().chain(rest))
}

impl<T: Scalar<Answer = T>> FirstPassage<'_, T> {
    fn phases(&self) -> usize {
        self.start.1.len()
    }

    /// The mean time. `progress` is told the share of the work that is done.
    ///
    /// # Errors
    /// Past the limits on work and memory.
    pub fn mean(&self, progress: &dyn Fn(f64)) -> Result<MeanTime<T>> {
        let [phases, rise, fall] = [self.phases(), self.rise, self.fall].map(|own| own as f64);
        let per_state = ((fall + 0.5) * phases + 3.0) * ((rise + 0.5) * phases + 2.0);
        let entries = (self.top + 1) as f64 * phases * per_state;
        let window = (fall + 1.0) * (fall + rise + 1.0) * phases * phases;
        let plain = |mean| MeanTime { mean, notes: Vec::new() };
        if window > MAX_WINDOW || entries * ENTRY_WORK.1 > DENSE_WORK {
            return self.by_sparse_elimination().map(plain);
        }
        if T::EXACT || entries * ENTRY_WORK.0 <= WIDE_WORK {
            return self.sweep((T::clone, T::clone), |_| (), progress).map(plain);
        }
        let is_cut = std::cell::Cell::new(false);
        let tidy = |weights: &mut [f64]| {
            for weight in weights.iter_mut().filter(|own| **own < RANGE.0 && **own > 0.0) {
                *weight = 0.0;
                is_cut.set(true);
            }
        };
        let mean = self.sweep((T::to_weight, Wide::to_weight), tidy, progress)?;
        let mut notes = Vec::new();
        if self.top > DOUBLE_LEVELS {
            let digits = (15.5 - (self.top as f64).log10()).floor();
            notes.push(format!("A mean time was found in doubles, with about {digits} digits."));
        }
        if is_cut.get() && mean.is_none_or(|mean| mean.to_f64() > RANGE.1) {
            let note =
                "A mean time above 1e200 may be too long: moves rarer than 1e-290 are left out.";
            notes.push(note.into());
        }
        Ok(MeanTime { mean: mean.map(T::from_wide), notes })
    }

    /// Sets `rows` to those of `level`.
    fn load<E: Scalar>(
        &self,
        level: usize,
        rows: &mut [Row<E, E::Answer>],
        blocks: &[SparseMatrix<E>],
        entry: &impl Fn(&T) -> E,
    ) {
        let phases = self.phases();
        for row in rows.iter_mut() {
            row.weights.fill(E::zero());
            (row.exit, row.time, row.is_endless) = (E::Answer::zero(), E::Answer::one(), false);
        }
        (self.moves)(level, &mut |leg| {
            let (factor, delay) = (entry(leg.factor), leg.delay.as_ref().map(entry));
            let first = leg.to.map(|to| (to + self.fall - level) * phases);
            for (from, row) in rows.iter_mut().enumerate() {
                for (to, weight) in blocks[leg.block].row(from) {
                    let weight = weight.times(&factor);
                    match first {
                        Some(first) => row.weights[first + to].increase(&weight),
                        None => row.exit.increase(&weight.answer()),
                    }
                    delay.iter().for_each(|own| row.time.increase(&weight.times(own).answer()));
                }
            }
        });
        for (_, row) in rows.iter_mut().enumerate().filter(|own| (self.is_end)(level, own.0)) {
            row.weights.fill(E::zero());
            (row.exit, row.time) = (E::Answer::one(), E::Answer::zero());
        }
    }

    /// The elimination with weights of the type `E`, which `tidy` keeps in range.
    fn sweep<E: Scalar>(
        &self,
        (entry, narrow): (impl Fn(&T) -> E, impl Fn(&E::Answer) -> E),
        tidy: impl Fn(&mut [E]),
        progress: &dyn Fn(f64),
    ) -> Result<Option<E::Answer>> {
        let (phases, fall, mut budget) = (self.phases(), self.fall, Budget::for_answer::<T>());
        let blocks = Vec::from_iter(self.blocks.iter().map(|own| own.map(|_, _, own| entry(own))));
        let new_level =
            |_| (0..phases).map(|_| Row::new((fall + self.rise + 1) * phases)).collect();
        let mut window: std::collections::VecDeque<Vec<Row<E, E::Answer>>> =
            (0..=fall.min(self.top)).map(new_level).collect();
        for (level, rows) in window.iter_mut().enumerate() {
            self.load(level, rows, &blocks, &entry);
        }
        let mut start = Row::new((self.rise + 1) * phases);
        for level in 0..=self.top {
            let Some(mut rows) = window.pop_front() else { break };
            if level == self.start.0 {
                start.weights.iter_mut().zip(self.start.1).for_each(|(own, to)| *own = entry(to));
            }
            budget.forecast(level, self.top + 1)?;
            for phase in 0..phases {
                let (own, (done, later)) = (fall * phases + phase, rows.split_at_mut(phase + 1));
                let pivot = &mut done[phase];
                tidy(&mut pivot.weights[own + 1..]);
                Self::normalise(pivot, own, &narrow);
                // Formulas count their own work.
                if T::EXACT && pivot.time.to_wide().is_some() {
                    let products = (fall + 2) * phases * (pivot.weights.len() - own + 2);
                    budget.spend(products as f64 * pivot.time.cost(&pivot.time) as f64, 0.0)?;
                }
                later.iter_mut().for_each(|row| row.bypass(own, pivot, own));
                for (above, rows) in window.iter_mut().enumerate() {
                    let column = own - (above + 1) * phases;
                    rows.iter_mut().for_each(|row| row.bypass(column, pivot, own));
                }
                start.bypass(phase, pivot, own);
            }
            start.weights.rotate_left(phases);
            if level + fall < self.top {
                self.load(level + fall + 1, &mut rows, &blocks, &entry);
                window.push_back(rows);
            }
            if level % (65_536 / (phases * phases)).max(1) == 0 {
                progress(level as f64 / (self.top + 1) as f64);
            }
        }
        Ok((!start.is_endless).then_some(start.time))
    }

    /// Divides the row whose diagonal is at `own` by all that leaves its state.
    #[inline]
    fn normalise<E: Scalar>(
        row: &mut Row<E, E::Answer>,
        own: usize,
        narrow: &impl Fn(&E::Answer) -> E,
    ) {
        let onward = &mut row.weights[own + 1..];
        let staying = total(onward);
        let leaving = staying.answer().plus(&row.exit);
        if leaving.is_zero() {
            (row.exit, row.time, row.is_endless) = (E::Answer::one(), E::Answer::zero(), true);
            return;
        }
        let scale = leaving.reciprocal();
        (row.exit, row.time) = (row.exit.times(&scale), row.time.times(&scale));
        if !staying.is_zero() {
            let scale = narrow(&scale);
            onward.iter_mut().for_each(|weight| *weight = weight.times(&scale));
        }
    }

    /// For levels of many phases with few moves each, which another order keeps sparse.
    fn by_sparse_elimination(&self) -> Result<Option<T>> {
        let (phases, mut count) = (self.phases(), 0);
        (self.moves)(self.top / 2, &mut |leg| count += self.blocks[leg.block].count());
        let order = (self.top + 1) * phases;
        if count * (self.top + 1) > MAX_MOVES || self.rise.max(self.fall) > phases {
            let found = format!(
                "a mean time among {order} states with steps of {} levels takes more operations",
                self.rise.max(self.fall)
            );
            let remedy = "use a smaller capacity, fewer phases or smaller batches";
            return Err(Error::limit(found, format!("{DENSE_WORK:e}"), remedy));
        }
        let (mut entries, mut exits) = (Vec::new(), vec![T::zero(); order]);
        let mut times = vec![T::one(); order];
        for level in 0..=self.top {
            (self.moves)(level, &mut |leg| {
                for (from, to, weight) in self.blocks[leg.block].entries() {
                    let (state, weight) = (level * phases + from, weight.times(leg.factor));
                    leg.delay.iter().for_each(|delay| times[state].add_product(&weight, delay));
                    match leg.to {
                        _ if (self.is_end)(level, from) => {}
                        Some(level) => entries.push((state, level * phases + to, weight)),
                        None => exits[state].increase(&weight),
                    }
                }
            });
            for phase in (0..phases).filter(|&phase| (self.is_end)(level, phase)) {
                (exits[level * phases + phase], times[level * phases + phase]) =
                    (T::one(), T::zero());
            }
        }
        let (moves, first) = (SparseMatrix::from_entries(order, entries), self.start.0 * phases);
        let starts = || (first..).zip(self.start.1).filter(|(_, share)| !share.is_zero());
        let reached = distances(&moves, starts().map(|(state, _)| state));
        let states = Vec::from_iter((0..order).filter(|&state| reached[state].is_some()));
        let pick = |values: &[T]| Vec::from_iter(states.iter().map(|&state| values[state].clone()));
        let means = match Elimination::new(&moves, &states, &pick(&exits)) {
            Err(error) if error.kind() == ErrorKind::Invalid => return Ok(None),
            factors => factors?.solve_right(pick(&times)),
        };
        let mut mean = T::zero();
        for (state, share) in starts() {
            mean.add_product(share, &means[states.partition_point(|own| *own < state)]);
        }
        Ok(Some(mean))
    }
}
