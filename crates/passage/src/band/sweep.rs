//! Block-banded GTH: eliminates the levels from the top down, then climbs back with their weights.
//!
//! Each level keeps two matrices: N, the time in its phases before the chain first falls below it,
//! and G, where it then lands. Weights that go to higher levels are folded through their G until
//! they come to rest. That gives a level's censored row on the way down, and its inflow on the way up.

use super::arithmetic::{Arithmetic, FEW_PHASES};
use super::budget::{Budget, longest, quotient_work};
use super::chain::{Band, Visit};
use super::exact::{exact_fundamental, shorten};
use super::extent::{Extent, PATIENCE, check_bytes};
use super::law::LevelLaw;
use super::steps::{Step, Steps, Stop};
use crate::{Chain, Matrix, Scalar, SparseMatrix, Time};
use slotq_pgf::{Error, Field};
use std::marker::PhantomData;
use std::ops::Range;

/// The longest time in a phase that doubles may hold: beyond it, the ways out were underflowing.
const LONGEST_STAY: f64 = 1e140;
const ENOUGH_STEPS: usize = 32;

/// A band as one sweep sees it: upside down if `mirrored`.
pub(super) struct Sweep<'a, T, A> {
    band: &'a Band<'a, T>,
    mirrored: bool,
    phases: usize,
    rise: usize,
    fall: usize,
    repeating: Range<usize>,
    arithmetic: PhantomData<A>,
}

impl<'a, T: Scalar<Answer = T>, A: Arithmetic<T>> Sweep<'a, T, A> {
    pub fn new(band: &'a Band<'a, T>, mirrored: bool) -> Self {
        let (rise, fall) = if mirrored { (band.fall, band.rise) } else { (band.rise, band.fall) };
        let (end, own) = (band.top + 1, &band.repeating);
        let repeating = match mirrored {
            _ if own.is_empty() => 0..0,
            true => end - own.end..end - own.start,
            false => own.clone(),
        };
        Self {
            band,
            mirrored,
            phases: band.phases(),
            rise,
            fall,
            repeating,
            arithmetic: PhantomData,
        }
    }

    #[inline]
    fn moves(&self, level: usize, visit: Visit<'_, T>) {
        let top = self.band.top;
        if self.mirrored {
            (self.band.moves)(top - level, &mut |block, to, factor| visit(block, top - to, factor));
        } else {
            (self.band.moves)(level, visit);
        }
    }

    /// The levels above `level` that one move can reach.
    fn reach(&self, level: usize) -> usize {
        self.rise.min(self.band.top - level)
    }

    pub fn solve(&self, budget: &mut Budget) -> Result<LevelLaw<T>, Stop> {
        let climbing = self.climbing_work();
        let (down, up) = self.least_work(climbing, budget);
        budget.spend(0.0, down + up)?;
        let (steps, bottom) = self.descend(up, budget)?;
        let mut law = self.climb(&steps, bottom, climbing, budget)?;
        law.strained = A::ROUNDED && self.is_strained(&steps);
        if self.mirrored {
            law.mirror();
        }
        Ok(law)
    }

    /// Whether a weight, a factor or an entry of `steps` was close to underflowing.
    fn is_strained(&self, steps: &Steps<A::Entry>) -> bool {
        let mut weights = self.band.blocks.iter().flat_map(|block| block.sparse.entries());
        let matrices = steps.stored.iter().flat_map(|step| [&step.times, &step.landing]);
        let mut found = weights.any(|(_, _, weight)| A::is_strained(weight))
            || matrices.flat_map(Matrix::entries).any(|entry| A::is_strained(&A::value(entry)));
        (self.band.moves)(self.band.top, &mut |_, _, factor| found |= A::is_strained(factor));
        found
    }

    /// The least work on the way down and on the way up, in floats, before any of it is done.
    fn least_work(&self, climbing: f64, budget: &Budget) -> (f64, f64) {
        let (top, columns) = (self.band.top, self.least_columns());
        let unalike = (top - self.repeating.len()).saturating_sub(self.rise + self.fall);
        let up = climbing * top as f64
            + self.extent().reached(top) * self.vector_work(columns / self.fall.clamp(1, 2));
        (self.extent().least_work((columns, A::ROUNDED), unalike, budget), up)
    }

    fn extent(&self) -> Extent {
        Extent { top: self.band.top, rise: self.rise, fall: self.fall, phases: self.phases }
    }

    /// The states that a middle level falls to in one move, which are among its landings.
    fn least_columns(&self) -> usize {
        let (middle, phases) = (self.band.top.div_ceil(2), self.phases);
        let mut reached = vec![false; self.fall * phases];
        self.moves(middle, &mut |block, to, factor| {
            if to < middle && !factor.is_zero() {
                let moves = self.band.blocks[block].sparse.entries();
                moves.for_each(|(_, phase, _)| reached[(middle - to - 1) * phases + phase] = true);
            }
        });
        reached.iter().filter(|&&reached| reached).count()
    }

    /// The work of a middle level on the way up in floats, but for the landings.
    fn climbing_work(&self) -> f64 {
        let (middle, mut work, mut last) = (self.band.top / 2, 0.0, usize::MAX);
        self.moves(middle, &mut |block, to, _| {
            if to > middle && std::mem::replace(&mut last, block) != block {
                work += self.band.blocks[block].work(A::ROUNDED);
            }
            work += if to > middle { 5.0 + 3.0 * self.phases as f64 } else { 3.0 };
        });
        work + self.vector_work(self.phases) + 3.0 * (self.reach(middle) * self.phases) as f64
    }

    /// The work of a vector's product with a matrix of so many columns, in floats.
    fn vector_work(&self, columns: usize) -> f64 {
        let (rows, columns) = (self.phases as f64, columns as f64);
        if A::ROUNDED && self.phases > FEW_PHASES {
            60.0 + 20.0 * (rows + columns) + 0.3 * rows * columns
        } else {
            5.0 + 5.0 * rows * columns
        }
    }

    /// Eliminates all levels but 0, and solves the chain that is left on that. The work `later`
    /// must be left over.
    fn descend(&self, later: f64, budget: &mut Budget) -> Result<(Steps<A::Entry>, Vec<T>), Stop> {
        let (top, phases) = (self.band.top, self.phases);
        let blocks: Vec<SparseMatrix<A::Entry>> = self
            .band
            .blocks
            .iter()
            .map(|own| own.sparse.map(|_, _, weight| A::entry(weight)))
            .collect();
        let tolerance = if A::ROUNDED { (2e-12 / top as f64).clamp(2e-15, 2e-14) } else { 1e-29 };
        let mut steps = Steps::<A::Entry>::new(top, tolerance);
        let (mut level, mut bytes, mut last_work) = (top, 0, 0.0);
        let width = (self.fall + 1 + self.rise) * phases;
        self.extent().check_row(size_of::<A::Entry>())?;
        let mut row = Matrix::zeros(phases, width);
        loop {
            let (before, done) = (budget.spent(), steps.stored.len());
            let columns = steps.stored.last().map_or(phases, |last| last.places.len());
            let work = self.extent().level_work(self.reach(level) as f64, (columns, A::ROUNDED));
            let patience =
                if done < ENOUGH_STEPS.max(2 * self.rise) { PATIENCE.1 } else { PATIENCE.0 };
            // The levels next to level 0 have less far to fall, and are cheaper.
            let remaining = if budget.share(before + work) < patience {
                0.0
            } else {
                (steps.until_alike() + self.rise as f64)
                    .min(level.saturating_sub(self.fall / 2) as f64)
            };
            budget.spend(work, work.max(last_work) * remaining + later)?;
            if done >= self.rise && steps.shared.is_empty() {
                // Steps that repeat will be shared, and leave nothing to foresee.
                let levels = if steps.alike == 0 { top } else { done };
                budget.forecast(done - self.rise, levels - self.rise)?;
            }
            self.censored_row(&mut row, level, &blocks, &steps, budget)?;
            if level == 0 {
                let own = row.block(0..phases, self.fall * phases..(self.fall + 1) * phases);
                let chain =
                    Chain::normalized(Time::Continuous, SparseMatrix::from(&own.map(A::value)));
                let chain = chain.and_then(|chain| chain.only_closed_class().map(|_| chain));
                return Ok((steps, chain.map_err(|_| Stop::Trapped)?.stationary()?));
            }
            let step = self.eliminated(&row, budget)?;
            last_work = budget.spent() - before;
            bytes += step.bytes();
            check_bytes(bytes)?;
            steps.push(step);
            // A step depends on the `rise` steps above it only, so if they repeat, all further ones do.
            if steps.alike >= self.rise
                && (self.repeating.start + 1..self.repeating.end).contains(&level)
            {
                steps.shared = self.repeating.start..level;
                level = self.repeating.start;
            }
            level -= 1;
        }
    }

    /// Sets `row` to the weights from `level` to the levels from `level - fall` on, for the chain
    /// that is not watched while it is above `level`.
    fn censored_row(
        &self,
        row: &mut Matrix<A::Entry>,
        level: usize,
        blocks: &[SparseMatrix<A::Entry>],
        steps: &Steps<A::Entry>,
        budget: &mut Budget,
    ) -> Result<(), Error> {
        let phases = self.phases;
        row.entries_mut().fill(A::Entry::zero());
        self.moves(level, &mut |block, to, factor| {
            let (factor, start) = (A::entry(factor), (to + self.fall - level) * phases);
            for from in 0..phases {
                let targets = &mut row.row_mut(from)[start..];
                blocks[block]
                    .row(from)
                    .for_each(|(to, weight)| targets[to].add_product(&factor, weight));
            }
        });
        for above in (1..=self.reach(level)).rev() {
            let (step, start) = (steps.at(level + above), (self.fall + above) * phases);
            let entering = row.block(0..phases, start..start + phases);
            if entering.is_zero() {
                continue;
            }
            budget.spend_on_product(entering.entries(), &step.landing)?;
            row.add_spread_product(above * phases, &step.places, &entering, &step.landing);
        }
        Ok(())
    }

    fn eliminated(
        &self,
        row: &Matrix<A::Entry>,
        budget: &mut Budget,
    ) -> Result<Step<A::Entry>, Stop> {
        let (phases, below) = (self.phases, self.fall * self.phases);
        let places = row.used_columns(below);
        let falls = row.picked(&places);
        let mut exits = vec![A::Entry::zero(); phases];
        falls.add_row_sums(&mut exits);
        let own = row.block(0..phases, below..below + phases);
        let times = if T::EXACT && phases > 2 {
            let exits: Vec<T> = exits.iter().map(A::value).collect();
            exact_fundamental(&own.map(A::value), &exits, budget)?.map(A::entry)
        } else {
            own.fundamental(&exits).ok_or(Stop::Trapped)?
        };
        let is_held =
            |time: &A::Entry| time.to_wide().is_some_and(|time| time.to_f64() < LONGEST_STAY);
        if A::ROUNDED && !times.entries().iter().all(is_held) {
            return Err(Stop::Trapped);
        }
        budget.spend_on_product(times.entries(), &falls)?;
        Ok(Step { landing: times.times_sparse(&falls), times, places })
    }

    /// The weights of all levels, from those of level 0.
    fn climb(
        &self,
        steps: &Steps<A::Entry>,
        bottom: Vec<T>,
        level_work: f64,
        budget: &mut Budget,
    ) -> Result<LevelLaw<T>, Stop> {
        let (top, phases) = (self.band.top, self.phases);
        let landings = |level: usize| {
            self.reach(level) as f64
                * self.vector_work(steps.at(level).places.len() / self.fall.clamp(1, 2))
        };
        budget.spend((1..=top).map(|level| level_work + landings(level)).sum(), 0.0)?;
        // Above the current level, this holds the flow that enters straight from the finished levels.
        let mut vectors = bottom;
        vectors.resize((top + 1) * phases, T::zero());
        let (mut ratios, mut inflow, mut product) =
            (Vec::new(), Vec::new(), vec![T::zero(); phases]);
        for level in 0..=top {
            let pending = &mut vectors[level * phases..(level + 1 + self.reach(level)) * phases];
            budget.forecast(level, top + 1)?;
            let before = budget.spent();
            if level > 0 {
                inflow.clear();
                inflow.extend_from_slice(&pending[..pending.len().min(self.rise * phases)]);
                self.fold(&mut inflow, level, steps, budget)?;
                Self::book(&inflow[..phases], &steps.at(level).times, budget)?;
                pending[..phases].fill(T::zero());
                A::add_product(pending, &inflow[..phases], &steps.at(level).times, 0, |phase| {
                    phase
                });
            }
            if T::EXACT {
                let work = 2.0 * pending.len() as f64 * quotient_work(&longest(&*pending));
                let later = (budget.spent() - before + work) * (top - level) as f64 / 2.0;
                budget.spend(work, later)?;
                let ratio = shorten(pending);
                ratios.push(if level == 0 { T::one() } else { ratio });
            }
            let ((own, higher), mut last) = (pending.split_at_mut(phases), usize::MAX);
            self.moves(level, &mut |block, to, factor| {
                if to > level {
                    if std::mem::replace(&mut last, block) != block {
                        self.band.blocks[block].multiply(&mut product, own, A::ROUNDED);
                    }
                    let pairs = higher[(to - level - 1) * phases..].iter_mut().zip(&product);
                    pairs.for_each(|(flow, weight)| flow.add_product(factor, weight));
                }
            });
        }
        Ok(LevelLaw { ratios, rounded: A::ROUNDED, ..LevelLaw::new(phases, vectors) })
    }

    /// Books the product of an exact vector with `matrix`.
    fn book(vector: &[T], matrix: &Matrix<A::Entry>, budget: &mut Budget) -> Result<(), Error> {
        if !T::EXACT {
            return Ok(());
        }
        budget.spend_on_product(&Vec::from_iter(vector.iter().map(A::entry)), matrix)
    }

    /// Adds to the flow into `level` what enters the levels above and first lands in it.
    fn fold(
        &self,
        inflow: &mut [T],
        level: usize,
        steps: &Steps<A::Entry>,
        budget: &mut Budget,
    ) -> Result<(), Error> {
        let (phases, below) = (self.phases, self.fall * self.phases);
        for above in (1..inflow.len() / phases).rev() {
            let (step, start) = (steps.at(level + above), above * phases);
            let first = step.places.partition_point(|place| start + place < below);
            let (lower, entering) = inflow.split_at_mut(start);
            let place = |column: usize| start + step.places[column] - below;
            Self::book(&entering[..phases], &step.landing, budget)?;
            A::add_product(lower, &entering[..phases], &step.landing, first, place);
        }
        Ok(())
    }
}
