//! A uniformised chain of levels that never falls, followed through a random time.

use super::events::Events;
use crate::band::Budget;
use crate::{Float, Matrix, SparseMatrix};
use slotq_pgf::{Result, Wide};
use std::ops::Range;

/// A level is dropped once all that it can still add is this share of what it has added.
const NEGLIGIBLE: f64 = 1e-19;
/// Below this a double would soon be subnormal, and a hundred times slower.
const TINY: f64 = 1e-290;
const STEPS_BETWEEN_TRIMS: usize = 8;

/// Levels from which one block leads equally far up.
struct Run {
    levels: Range<usize>,
    rise: usize,
    block: usize,
}

/// The chain.
pub struct Rising<T> {
    /// The probabilities of each kind of move, and transposed those that are best multiplied densely.
    blocks: Vec<(SparseMatrix<T>, Option<Matrix<T>>)>,
    runs: Vec<Run>,
    top: usize,
}

/// Weights with a row for each phase, and a column for each level from the first.
pub type Band<T> = (usize, Matrix<T>);

impl<T: Float> Rising<T> {
    /// The chain on the levels up to `top`, whose `moves` from a level are pairs of a block and the
    /// level that it leads to.
    pub fn new(
        blocks: Vec<SparseMatrix<T>>,
        top: usize,
        moves: impl Fn(usize, &mut dyn FnMut(usize, usize)),
    ) -> Self {
        let (mut runs, mut latest) = (Vec::<Run>::new(), vec![usize::MAX; blocks.len()]);
        for level in 0..=top {
            moves(level, &mut |block, to| match runs.get_mut(latest[block]) {
                Some(run) if run.levels.end == level && run.rise == to - level => {
                    run.levels.end += 1
                }
                _ => {
                    latest[block] = runs.len();
                    runs.push(Run { levels: level..level + 1, rise: to - level, block });
                }
            });
        }
        let prepared = |sparse: SparseMatrix<T>| {
            let is_dense = T::EPSILON > 1e-20
                && sparse.order() > 8
                && sparse.count() * 4 > sparse.order().pow(2);
            let dense = is_dense.then(|| sparse.to_dense().transposed());
            (sparse, dense)
        };
        Self { blocks: blocks.into_iter().map(prepared).collect(), runs, top }
    }

    /// One step, and its work.
    fn step(&self, (first, band): &Band<T>, rise: usize) -> (Matrix<T>, usize) {
        let (phases, end) = (band.rows(), first + band.columns());
        let mut next = Matrix::zeros(phases, (end + rise).min(self.top + 1) - first);
        let mut work = 2 * next.entries().len() + 8 * self.runs.len();
        for Run { levels, rise, block } in self.runs.iter().filter(|run| run.levels.end > *first) {
            let own = levels.start.max(*first) - first..levels.end.min(end).saturating_sub(*first);
            match &self.blocks[*block] {
                _ if own.is_empty() => {}
                (_, Some(dense)) if own.len() > 4 => {
                    work += own.len() * phases * phases / 4;
                    next.add_product_at(0, own.start + rise, dense, &band.block(0..phases, own));
                }
                (sparse, _) => {
                    work += (own.len() + 16) * sparse.count();
                    for (from, to, chance) in sparse.entries() {
                        T::add_scaled(
                            &mut next.row_mut(to)[own.start + rise..],
                            chance,
                            &band.row(from)[own.clone()],
                        );
                    }
                }
            }
        }
        (next, work)
    }

    /// Drops the lowest levels that no longer matter to `sums`, if `rest` is all the weight to come.
    fn trim((first, band): &mut Band<T>, sums: &Matrix<T>, rest: T) {
        if T::EPSILON > 1e-20 {
            let small = band.entries_mut().iter_mut().filter(|own| own.double() < TINY);
            small.for_each(|own| *own = T::zero());
        }
        let total = |matrix: &Matrix<T>, column| {
            T::total((0..matrix.rows()).map(|row| &matrix[(row, column)]))
        };
        let matters = |column: &usize| {
            total(band, *column).times(&rest)
                > total(sums, *first + column).times(&T::from_double(NEGLIGIBLE))
        };
        let low = (0..band.columns()).find(matters).unwrap_or(band.columns());
        let high = (low..band.columns()).rfind(|column| !total(band, *column).is_zero());
        *band = band.block(0..band.rows(), low..high.map_or(low, |high| high + 1));
        *first += low;
    }

    /// For each level from `level` on, the probabilities of being there when the time ends, from
    /// each phase of `level`.
    ///
    /// # Errors
    /// Past the `budget`.
    pub fn blocks_from(
        &self,
        level: usize,
        events: &mut Events<'_>,
        budget: &mut Budget,
    ) -> Result<Vec<Matrix<Wide>>> {
        let phases = self.blocks[0].0.order();
        let mut blocks = vec![Matrix::zeros(phases, phases); self.top + 1 - level];
        for from in 0..phases {
            let (start, spent) = (
                Matrix::from_fn(phases, 1, |phase, _| T::from_count(usize::from(phase == from))),
                budget.spent(),
            );
            let sums = self.sum((level, start), (events, 0), budget, |_, _, _| Ok(()))?;
            budget.spend(0.0, (budget.spent() - spent) * (phases - from - 1) as f64)?;
            for (rise, block) in blocks.iter_mut().enumerate() {
                (0..phases).for_each(|to| block[(from, to)] = sums[(to, level + rise)].answer());
            }
        }
        Ok(blocks)
    }

    /// The sum over n of the weights after n steps from `start`, each times the weight of n events
    /// of this `order`. It has a row for each phase and a column for each level, as has `start` from
    /// the level `first` on. `visit` sees each n until the weights stop changing, with those weights.
    ///
    /// # Errors
    /// Past the `budget`, and those of `visit`.
    pub fn sum(
        &self,
        (first, start): (usize, Matrix<T>),
        (events, order): (&mut Events<'_>, usize),
        budget: &mut Budget,
        mut visit: impl FnMut(&mut Events<'_>, usize, &Band<T>) -> Result<()>,
    ) -> Result<Matrix<T>> {
        let rise = self.runs.iter().map(|run| run.rise).max().unwrap_or(0);
        let (mut sums, mut band) = (Matrix::zeros(start.rows(), self.top + 1), (first, start));
        let add = |sums: &mut Matrix<T>, (first, band): &Band<T>, weight: T| {
            (0..band.rows()).for_each(|row| {
                T::add_scaled(&mut sums.row_mut(row)[*first..], &weight, band.row(row))
            });
        };
        let mut earlier: Option<Band<T>> = None;
        for count in 0.. {
            add(&mut sums, &band, T::from_wide(events.weight(order, count)?));
            visit(events, count, &band)?;
            if count % STEPS_BETWEEN_TRIMS == 0 {
                let rest = T::from_wide(events.beyond(order, count)?);
                Self::trim(&mut band, &sums, rest);
                // A heavy tail's weights never end, but the chain comes to rest.
                let is_checked = count.is_power_of_two();
                if band.1.columns() == 0
                    || is_checked && earlier.as_ref().is_some_and(|own| is_same(own, &band, count))
                {
                    add(&mut sums, &band, rest);
                    break;
                }
                earlier = if is_checked { Some(band.clone()) } else { earlier };
            }
            let (next, work) = self.step(&band, rise);
            budget.spend(100.0 + work as f64 * if T::EPSILON > 1e-20 { 0.3 } else { 6.0 }, 0.0)?;
            band.1 = next;
        }
        Ok(sums)
    }
}

/// Whether the weights after `count` steps differ so little from those after half as many that the
/// square of that, which is what can still change, is unseen.
fn is_same<T: Float>(earlier: &Band<T>, band: &Band<T>, count: usize) -> bool {
    let tolerance = T::from_double(1e-8 / (count as f64).sqrt());
    let is_near =
        |(a, b): (&T, &T)| a.minus(b) <= a.times(&tolerance) && b.minus(a) <= a.times(&tolerance);
    (earlier.0, earlier.1.columns()) == (band.0, band.1.columns())
        && earlier.1.entries().iter().zip(band.1.entries()).all(is_near)
}
