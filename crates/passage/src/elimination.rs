//! Sparse GTH elimination: the factors behind every stationary law and first passage.
//!
//! States go in the order that makes the least fill. Exact rows are kept free of fractions.
//! Floats pass to [`DenseCore`] once what remains is dense.

use crate::dense_core::{DENSE_ORDERS, DENSE_SHARE, DenseCore};
use crate::scalar::product_cost;
use crate::{Scalar, SparseMatrix};
use slotq_pgf::{Error, Field, Result};
use smallvec::SmallVec;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The work, in units of about a nanosecond, that an elimination may take.
const MAX_WORK: f64 = 2e10;
/// The work between two looks at what remains.
const FORECAST_WORK: u64 = 50_000_000;
const LONG_SUM: usize = 16;
const MAX_FILL: usize = 30_000_000;
const OUTSIDE: u32 = u32::MAX;

type Entries<T> = Vec<(u32, T)>;

/// The factors of `A = diag(d) - W`, for a chain that moves by the weights W among some states
/// until it leaves them. `d[i]` is all the weight that leaves state i; W's diagonal is ignored.
///
/// The inverse of A holds the expected time in each state before the chain leaves.
pub struct Elimination<T: Scalar> {
    /// For an eliminated state, its weights to the states that remained.
    rows: Vec<Entries<T>>,
    /// For exact numbers, the factor by which each row was cleared of fractions.
    scales: Vec<T>,
    pivots: Vec<Pivot<T>>,
    /// The weights into each pivot from the states that remained, pivot after pivot.
    entering: Entries<T>,
    core: Option<(Vec<u32>, DenseCore)>,
}

struct Pivot<T> {
    state: u32,
    entering_count: u32,
    leaving: T,
}

impl<T: Scalar> Elimination<T> {
    /// Factors the chain that stays among `states`, which must be sorted. It leaves by the weights
    /// to other states, and from `states[i]` also by `extra_exits[i]`, where that is given.
    /// Vectors are indexed like `states`.
    ///
    /// # Errors
    /// If some state can never leave, or the work or the fill passes its limit.
    pub fn new<S: Scalar<Answer = T>>(
        weights: &SparseMatrix<S>,
        states: &[usize],
        extra_exits: &[T],
    ) -> Result<Self> {
        let order = states.len();
        // A table of positions would cost too much for each of many small classes.
        let mut positions = Vec::new();
        if order * 16 >= weights.order() {
            positions.resize(weights.order(), OUTSIDE);
            states.iter().enumerate().for_each(|(index, &state)| positions[state] = index as u32);
        }
        let position = |state: usize| match positions.get(state) {
            Some(&index) => index,
            None => states.binary_search(&state).map_or(OUTSIDE, |index| index as u32),
        };
        let mut exits = extra_exits.to_vec();
        exits.resize(order, T::zero());
        // The leading states 0, 1, … are known to be inside.
        let leading = states.iter().zip(0..).take_while(|(state, index)| *state == index).count();
        for (exit, &state) in exits.iter_mut().zip(states) {
            let (targets, values) = weights.row_parts(state);
            let later = targets.partition_point(|&to| (to as usize) < leading);
            (targets[later..].iter().zip(&values[later..]))
                .filter(|(to, _)| position(**to as usize) == OUTSIDE)
                .for_each(|(_, w)| exit.increase(&w.answer()));
        }
        let inside = |index: usize| {
            let row = weights.row(states[index]).map(|(to, weight)| (position(to), weight));
            row.filter(move |(to, _)| *to != OUTSIDE && *to as usize != index)
        };
        let mut factors = Self {
            rows: Vec::new(),
            scales: Vec::new(),
            pivots: Vec::new(),
            entering: Vec::new(),
            core: None,
        };
        let count: usize = states.iter().map(|&state| weights.row_parts(state).0.len()).sum();
        let dense = is_dense::<T>(order, count);
        let fill = |index: usize, row: &mut [f64]| {
            inside(index).for_each(|(to, weight)| row[to as usize] = weight.to_weight());
            row[order] = exits[index].to_weight();
            true
        };
        if dense && let Some(core) = DenseCore::new(order, fill) {
            factors.core = Some(((0..order as u32).collect(), core));
            return Ok(factors);
        }
        let exact_row = |index: usize| {
            let mut row = Vec::with_capacity(inside(index).count());
            row.extend(inside(index).map(|(to, weight)| (to, weight.answer())));
            row
        };
        factors.rows = (0..order).map(exact_row).collect();
        factors.eliminate(exits, !dense)?;
        Ok(factors)
    }

    fn eliminate(&mut self, mut exits: Vec<T>, mut may_turn_dense: bool) -> Result<()> {
        let order = self.rows.len();
        let mut sources: Vec<SmallVec<[u32; 4]>> = vec![SmallVec::new(); order];
        for (from, row) in self.rows.iter().enumerate() {
            row.iter().for_each(|(to, _)| sources[*to as usize].push(from as u32));
        }
        let mut in_degrees: Vec<u32> = sources.iter().map(|list| list.len() as u32).collect();
        let mut count: usize = self.rows.iter().map(Vec::len).sum();
        let mut last_pivots = Vec::new();
        if T::EXACT {
            self.scales = self
                .rows
                .iter_mut()
                .zip(&mut exits)
                .map(|(row, exit)| clear(row, exit).reciprocal())
                .collect();
            last_pivots = vec![T::one(); order];
        }
        let fill = |rows: &[Entries<T>], in_degrees: &[u32], state: u32| {
            in_degrees[state as usize].saturating_mul(rows[state as usize].len() as u32)
        };
        let mut queue: BinaryHeap<_> =
            (0..order as u32).map(|s| Reverse((fill(&self.rows, &in_degrees, s), s))).collect();
        let (mut done, mut work, mut merged) = (vec![false; order], 0, Vec::new());
        let mut next_forecast = FORECAST_WORK;
        self.pivots.reserve(order);
        while let Some(Reverse((cost, state))) = queue.pop() {
            let pivot = state as usize;
            if done[pivot] || cost != fill(&self.rows, &in_degrees, state) {
                continue;
            }
            if may_turn_dense && is_dense::<T>(order - self.pivots.len(), count) {
                may_turn_dense = false;
                self.core = self.remaining_core(&exits, &done);
                if self.core.is_some() {
                    break;
                }
            }
            done[pivot] = true;
            let row = std::mem::take(&mut self.rows[pivot]);
            let (exit, first_entering) = (exits[pivot].clone(), self.entering.len());
            let leaving = T::total(row.iter().map(|entry| &entry.1)).plus(&exit);
            if leaving.is_zero() {
                return Err(Error::invalid("the chain has states that it can never leave"));
            }
            if work > next_forecast {
                next_forecast = work + FORECAST_WORK;
                let progress = (self.pivots.len(), order - self.pivots.len());
                check_size::<T>(order, work as f64 + work_ahead(&leaving, cost, progress), count)?;
            }
            let touched = std::mem::take(&mut sources[pivot]);
            for &source in touched.iter().filter(|&&source| !done[source as usize]) {
                let from = source as usize;
                let own = &mut self.rows[from];
                let Ok(at) = own.binary_search_by_key(&state, |entry| entry.0) else { continue };
                let weight = own.remove(at).1;
                work += weight.cost(&leaving) * (row.len() + own.len() + 1) as u64;
                check_size::<T>(order, work as f64, count)?;
                let factor = if T::EXACT {
                    self.entering.push((source, weight.over(&self.scales[from])));
                    own.iter_mut()
                        .map(|entry| &mut entry.1)
                        .chain([&mut exits[from]])
                        .for_each(|w| *w = w.times(&leaving));
                    weight
                } else {
                    self.entering.push((source, weight.clone()));
                    weight.over(&leaving)
                };
                exits[from].add_product(&factor, &exit);
                count -= 1;
                merge(own, &factor, &row, source, &mut merged, |to| {
                    sources[to as usize].push(source);
                    in_degrees[to as usize] += 1;
                    count += 1;
                });
                if T::EXACT {
                    // Bareiss: in a dense matrix the row's previous pivot divides it exactly, but
                    // for the factors that were cleared since. A few entries tell what is left.
                    let previous = std::mem::replace(&mut last_pivots[from], leaving.clone());
                    let previous = own
                        .iter()
                        .take(8)
                        .fold(previous, |common, own| common.common_factor(&own.1));
                    divide(own, &mut exits[from], &previous);
                    self.scales[from] = self.scales[from]
                        .over(&previous)
                        .times(&leaving)
                        .over(&clear(own, &mut exits[from]));
                }
            }
            row.iter().for_each(|(to, _)| in_degrees[*to as usize] -= 1);
            count -= row.len();
            for neighbour in touched.into_iter().chain(row.iter().map(|entry| entry.0)) {
                if !done[neighbour as usize] {
                    queue.push(Reverse((fill(&self.rows, &in_degrees, neighbour), neighbour)));
                }
            }
            self.rows[pivot] = row;
            self.pivots.push(Pivot {
                state,
                entering_count: (self.entering.len() - first_entering) as u32,
                leaving,
            });
        }
        Ok(())
    }

    fn remaining_core(&self, exits: &[T], done: &[bool]) -> Option<(Vec<u32>, DenseCore)> {
        let states: Vec<u32> =
            (0..done.len() as u32).filter(|&state| !done[state as usize]).collect();
        let rows = &self.rows;
        let core = DenseCore::new(states.len(), |index, row| {
            for (to, weight) in &rows[states[index] as usize] {
                row[states.partition_point(|other| other < to)] = weight.to_weight();
            }
            row[states.len()] = exits[states[index] as usize].to_weight();
            true
        })?;
        Some((states, core))
    }

    /// Whether part of the factors has a double's digits only.
    pub(crate) fn has_dense_core(&self) -> bool {
        self.core.is_some()
    }

    fn scaled(&self, state: u32, value: &T) -> T {
        self.scales.get(state as usize).map_or_else(|| value.clone(), |scale| value.times(scale))
    }

    fn solve_core(&self, vector: &mut [T], solve: impl Fn(&DenseCore, &mut [slotq_pgf::Wide])) {
        if let Some((states, core)) = &self.core {
            let mut part: Vec<_> =
                states.iter().filter_map(|&state| vector[state as usize].to_wide()).collect();
            solve(core, &mut part);
            states
                .iter()
                .zip(part)
                .for_each(|(&state, value)| vector[state as usize] = T::from_wide(value));
        }
    }

    /// The solution of A x = b: for each starting state, the total of the reward rates b.
    pub fn solve_right(&self, mut vector: Vec<T>) -> Vec<T> {
        let mut entering = self.entering.iter();
        for pivot in &self.pivots {
            let own = self.scaled(pivot.state, &vector[pivot.state as usize]);
            let gain = own.over(&pivot.leaving);
            vector[pivot.state as usize] = own;
            for (from, weight) in entering.by_ref().take(pivot.entering_count as usize) {
                vector[*from as usize].add_product(weight, &gain);
            }
        }
        self.solve_core(&mut vector, DenseCore::solve_right);
        for pivot in self.pivots.iter().rev() {
            let sum = weighted_sum(&self.rows[pivot.state as usize], &vector);
            vector[pivot.state as usize] =
                sum.plus(&vector[pivot.state as usize]).over(&pivot.leaving);
        }
        vector
    }

    /// The solution of x A = b: the time in each state when the chain starts as b says.
    pub fn solve_left(&self, mut vector: Vec<T>) -> Vec<T> {
        for pivot in &self.pivots {
            let share = vector[pivot.state as usize].over(&pivot.leaving);
            self.rows[pivot.state as usize]
                .iter()
                .for_each(|(to, w)| vector[*to as usize].add_product(w, &share));
        }
        self.solve_core(&mut vector, DenseCore::solve_left);
        let mut earlier = &self.entering[..];
        for pivot in self.pivots.iter().rev() {
            let entering;
            (earlier, entering) = earlier.split_at(earlier.len() - pivot.entering_count as usize);
            let sum = weighted_sum(entering, &vector);
            let inflow = sum.plus(&vector[pivot.state as usize]);
            vector[pivot.state as usize] = self.scaled(pivot.state, &inflow).over(&pivot.leaving);
        }
        vector
    }
}

fn is_dense<T: Scalar>(order: usize, count: usize) -> bool {
    !T::EXACT && DENSE_ORDERS.contains(&order) && count * DENSE_SHARE >= order * order
}

/// `own += factor * row`, leaving out the loop back to `source`.
fn merge<T: Field>(
    own: &mut Entries<T>,
    factor: &T,
    row: &[(u32, T)],
    source: u32,
    merged: &mut Entries<T>,
    mut on_fill: impl FnMut(u32),
) {
    let mut kept = own.drain(..).peekable();
    for (to, weight) in row.iter().filter(|entry| entry.0 != source) {
        merged.extend(std::iter::from_fn(|| kept.next_if(|entry| entry.0 < *to)));
        let mut entry = kept.next_if(|entry| entry.0 == *to).unwrap_or_else(|| {
            on_fill(*to);
            (*to, T::zero())
        });
        entry.1.add_product(factor, weight);
        merged.push(entry);
    }
    merged.extend(kept);
    own.append(merged);
}

fn divide<T: Scalar>(row: &mut Entries<T>, exit: &mut T, divisor: &T) {
    if *divisor != T::one() {
        row.iter_mut()
            .map(|entry| &mut entry.1)
            .chain([exit])
            .for_each(|weight| *weight = weight.over(divisor));
    }
}

/// Divides an exact row by its common factor, and returns that.
fn clear<T: Scalar>(row: &mut Entries<T>, exit: &mut T) -> T {
    let common = row.iter().fold(exit.clone(), |common, entry| common.common_factor(&entry.1));
    if common.is_zero() {
        return T::one();
    }
    divide(row, exit, &common);
    common
}

/// About the least work that remains, from a pivot that is left by `leaving` and changes `entries`,
/// the fewest of any, and from the numbers of states that are done and that remain.
fn work_ahead<T: Scalar>(leaving: &T, entries: u32, (done, remaining): (usize, usize)) -> f64 {
    let (entries, own) = (f64::from(entries), leaving.cost(leaving) as f64);
    if !T::EXACT {
        return own * entries * remaining.saturating_sub(*DENSE_ORDERS.end()) as f64 / 2.0;
    }
    // Formulas count their own work.
    let Some(number) = leaving.to_wide() else { return 0.0 };
    // Rows are whole numbers, and in a dense part each pivot lengthens them as the others did.
    let (words, width) = (number.log10().max(0.0) / 19.3, entries.sqrt().min(remaining as f64));
    let dense = (0..width as usize).map(|step| {
        let words = (words * (1.0 + step as f64 / done.max(1) as f64)) as u64;
        (width - step as f64).powi(2) * product_cost(words, words) as f64
    });
    dense.sum::<f64>() + own * entries * (remaining as f64 - width) / 2.0
}

fn check_size<T: Scalar>(order: usize, work: f64, entries: usize) -> Result<()> {
    let (found, limit) = if work > MAX_WORK {
        (format!("{work:.1e} operations"), MAX_WORK)
    } else if entries > MAX_FILL {
        (format!("{entries} entries"), MAX_FILL as f64)
    } else {
        return Ok(());
    };
    let remedy = if T::EXACT {
        "use fewer states, digits or symbols, or floats"
    } else {
        "use fewer states, or fewer moves between distant ones"
    };
    let found = format!("eliminating {order} states of this chain takes {found} or more");
    Err(Error::limit(found, format!("{limit:e}"), remedy))
}

/// Σ weight · `vector[state]`.
fn weighted_sum<T: Scalar>(weights: &[(u32, T)], vector: &[T]) -> T {
    let (pairs, mut sum) =
        (weights.iter().map(|(state, own)| (own, &vector[*state as usize])), T::zero());
    if !T::EXACT || weights.len() < LONG_SUM {
        pairs.for_each(|(weight, value)| sum.add_product(weight, value));
        return sum;
    }
    // The denominators are nearly alike, so taking them out first saves three long gcds a term.
    let common =
        |(a, b): (T, T), (weight, value)| (a.common_factor(weight), b.common_factor(value));
    let (first, second) = pairs.clone().fold((T::zero(), T::zero()), common);
    if !first.is_zero() && !second.is_zero() {
        pairs.for_each(|(weight, value)| {
            sum.add_product(&weight.over(&first), &value.over(&second))
        });
    }
    sum.times(&first).times(&second)
}
