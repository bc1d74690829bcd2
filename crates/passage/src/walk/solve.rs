//! Solving a walk for G: the choice between cyclic reduction and iteration.

use super::{Round, SMALLER, Walk};
use crate::iteration::Iteration;
use crate::ladder::Step;
use crate::recursion::level_costs;
use crate::reduction::cyclic_reduction;
use crate::scalar::SHARED_ORDER;
use crate::threads::on_threads;
use crate::{Float, Ladder, Matrix};
use slotq_pgf::{Error, ErrorKind, Result};

/// Up to this order of the regrouped blocks, cyclic reduction is tried first.
const SMALL_ORDER: usize = 128;
/// Up to this order, cyclic reduction takes over from an iteration that is slow or inaccurate.
const AFFORDABLE_ORDER: usize = 1_536;
const ITERATIONS_BEFORE_REDUCTION: usize = 300;
/// A residual of so many roundings is not worth the time of cyclic reduction.
const ACCURATE: f64 = 5e4;
const MAX_ITERATIONS: usize = 20_000;
/// The products that the iteration may take in all.
const MAX_WORK: f64 = 5e11;
const LEAST_ITERATIONS: usize = 30;

impl<T: Float> Walk<T> {
    /// Solves for the first passage to lower levels.
    ///
    /// The walk must not drift upwards. A drift that is lost in rounding counts as none, so decide
    /// stability beforehand, in exact numbers.
    ///
    /// # Errors
    /// On a negative weight, a drift upwards, and phases from which the walk cannot fall; past the
    /// limit on work; and [`ErrorKind::NoConvergence`].
    pub fn ladder(self) -> Result<Ladder<T>> {
        self.ladder_given(None)
    }

    /// The same, where the law of the phase may be `known` and the drift is then sound.
    pub(crate) fn ladder_given(mut self, known: Option<&[T]>) -> Result<Ladder<T>> {
        let phases = self.phases();
        (0..phases).for_each(|phase| self.blocks[(phase, self.fall * phases + phase)] = T::zero());
        // An iteration leans on the law of this very walk; reduction only scales its residual by it.
        let known = known.filter(|_| self.fall.max(self.rise) == 1);
        let law = known.map_or_else(|| self.phase_law(), |own| Ok(own.to_vec()))?;
        let (round, iterations) = self.solve(&law)?;
        Ok(Ladder::new(round, self.fall, iterations, self.sparse_steps()))
    }

    /// The last round of the quickest method, and its iterations.
    fn solve(&self, law: &[T]) -> Result<(Round<T>, usize)> {
        let phases = self.phases();
        let reach = self.fall.max(self.rise);
        if reach == 1 || reach * phases <= SMALL_ORDER {
            return self.by_reduction(law);
        }
        let work = self.round_work();
        let affordable = (MAX_WORK / work) as usize;
        if affordable < LEAST_ITERATIONS {
            let found = format!(
                "steps from -{} to {} among {phases} phases take {work:.1e} operations a round",
                self.fall, self.rise
            );
            return Err(Error::limit(
                found,
                format!("{:.1e}", MAX_WORK / LEAST_ITERATIONS as f64),
                SMALLER,
            ));
        }
        if reach * phases > AFFORDABLE_ORDER {
            return Iteration::new(self, law, affordable.min(MAX_ITERATIONS)).solve();
        }
        match Iteration::new(self, law, affordable.min(ITERATIONS_BEFORE_REDUCTION)).solve() {
            Ok(found) if found.0.residual <= ACCURATE * T::EPSILON => Ok(found),
            _ => self.by_reduction(law),
        }
    }

    /// The steps up, if they are so few that the recursion over the levels gains from that.
    fn sparse_steps(&self) -> Option<Vec<Step<T>>> {
        let phases = self.phases();
        let steps = (0..phases).flat_map(|from| {
            let rising = self.blocks.row(from)[(self.fall + 1) * phases..].iter().enumerate();
            rising
                .filter(|(_, weight)| !weight.is_zero())
                .map(move |(column, weight)| (column / phases + 1, from, column % phases, *weight))
        });
        let gains = || {
            let (sparse, direct) = level_costs(phases, self.rise, steps.clone().count());
            2 * sparse < direct
        };
        (self.fall == 1 && self.rise > 1 && gains()).then(|| steps.clone().collect())
    }

    /// The stationary law of the phase, if the weights and the drift are sound.
    fn phase_law(&self) -> Result<Vec<T>> {
        let is_weight = |weight: &T| *weight >= T::zero() && weight.double().is_finite();
        if let Some(weight) = self.blocks.entries().iter().find(|weight| !is_weight(weight)) {
            let message = format!("a weight is finite and at least 0, and one is {weight:?}");
            return Err(Error::invalid(message));
        }
        let phases = self.phases();
        let mut changes = Matrix::<T>::zeros(phases, phases);
        let (mut up, mut down) = (vec![T::zero(); phases], vec![T::zero(); phases]);
        for from in 0..phases {
            for (index, row) in self.blocks.row(from).chunks(phases).enumerate() {
                changes.row_mut(from).iter_mut().zip(row).for_each(|(sum, own)| sum.increase(own));
                let side = if index > self.fall { &mut up } else { &mut down };
                let levels = T::from_double(index.abs_diff(self.fall) as f64);
                side[from].add_product(&levels, &T::total(row));
            }
        }
        // With several closed classes of phases there is no single drift.
        let Ok(law) = changes.stationary() else {
            return Ok(vec![T::from_count(phases).reciprocal(); phases]);
        };
        let ratio = T::dot(&law, &up).over(&T::dot(&law, &down)).double();
        if ratio > 1.0 + 1e-10 {
            let message = format!("the walk rises {ratio} times as fast as it falls");
            return Err(Error::new(ErrorKind::Unstable, message));
        }
        Ok(law)
    }

    /// Groups the levels so that no step passes a group, which leaves three blocks.
    fn by_reduction(&self, law: &[T]) -> Result<(Round<T>, usize)> {
        let (phases, reach) = (self.phases(), self.fall.max(self.rise));
        let order = reach * phases;
        let block = |groups: isize| {
            let mut block = Matrix::zeros(order, order);
            for (from, to) in (0..order).flat_map(|from| (0..reach).map(move |to| (from, to))) {
                let step = (self.fall + to).checked_add_signed(groups * reach as isize);
                let index = step.and_then(|own| own.checked_sub(from / phases));
                if let Some(moves) =
                    index.and_then(|own| self.blocks.row(from % phases).chunks(phases).nth(own))
                {
                    block.row_mut(from)[to * phases..][..phases].copy_from_slice(moves);
                }
            }
            block
        };
        let (landing, iterations) = on_threads(order >= SHARED_ORDER, || cyclic_reduction(block))?;
        let descents = landing.block(0..phases, order - self.fall * phases..order);
        let landings = self.landings();
        Ok((self.round(&descents.picked(&landings), landings, law)?, iterations))
    }
}
