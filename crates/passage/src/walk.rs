//! Random walks on levels whose steps depend on a phase, and their first passage to lower levels.

mod solve;

use crate::{Float, Matrix};
use slotq_pgf::{Error, ErrorKind, Result};

const MAX_PHASES: usize = 2_048;
const MAX_ENTRIES: usize = 30_000_000;
/// Entries of G below this share of their phase's probability are held to an absolute error.
const RESIDUAL_FLOOR: f64 = 1e-30;
pub(crate) const SMALLER: &str =
    "use fewer phases, smaller batches or packets, or fewer nodes; or `simulate`";

/// A walk on the whole numbers, the levels, that steps by k with the block A(k) of phase changes.
///
/// The weights are all probabilities or all rates. The diagonal of A(0) is ignored. With steps from
/// -1 to 1 this is a quasi-birth-death chain, and with steps from -1 up a chain of M/G/1 type.
///
/// ```
/// use slotq_passage::{Matrix, Walk};
///
/// let rate = |rate: f64| Matrix::from_fn(1, 1, |_, _| rate);
/// let ladder = Walk::from_blocks(1, &[rate(4.0), rate(0.0), rate(3.0)])?.ladder()?;
/// assert_eq!(ladder.ascent(1)[(0, 0)], 0.75); // R of the M/M/1 queue
/// # Ok::<(), slotq_pgf::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Walk<T> {
    pub(crate) fall: usize,
    pub(crate) rise: usize,
    /// A(-fall), …, A(rise), side by side.
    pub(crate) blocks: Matrix<T>,
}

impl<T: Float> Walk<T> {
    /// A walk without moves yet, with room for steps from `-fall` to `rise`.
    ///
    /// # Errors
    /// Without phases or steps down; past 2,048 phases, or 30 million entries in all the blocks.
    pub fn new(phases: usize, fall: usize, rise: usize) -> Result<Self> {
        Self::check_size(phases, fall, rise)?;
        Ok(Self { fall, rise, blocks: Matrix::zeros(phases, (fall + rise + 1) * phases) })
    }

    /// Checks a size as [`Walk::new`] does, without taking the memory.
    ///
    /// # Errors
    /// As [`Walk::new`].
    pub fn check_size(phases: usize, fall: usize, rise: usize) -> Result<()> {
        if phases == 0 || fall == 0 {
            return Err(Error::invalid("a walk has at least one phase and one step down"));
        }
        if phases > MAX_PHASES {
            return Err(Error::limit(
                format!("each level has {phases} phases"),
                MAX_PHASES,
                SMALLER,
            ));
        }
        let steps = fall.saturating_add(rise).saturating_add(1);
        let entries = steps.saturating_mul(phases * phases);
        if entries > MAX_ENTRIES {
            let found =
                format!("{steps} sizes of step among {phases} phases take {entries} entries");
            return Err(Error::limit(found, MAX_ENTRIES, SMALLER));
        }
        Ok(())
    }

    /// The walk with the blocks A(-fall), A(1 - fall), ….
    ///
    /// # Errors
    /// As [`Walk::new`], and unless the blocks are square and of one order.
    pub fn from_blocks(fall: usize, blocks: &[Matrix<T>]) -> Result<Self> {
        let phases = blocks.first().map_or(0, Matrix::rows);
        if blocks.iter().any(|block| (block.rows(), block.columns()) != (phases, phases)) {
            return Err(Error::invalid("the blocks of a walk are square and of one order"));
        }
        let mut walk = Self::new(phases, fall, blocks.len().saturating_sub(fall + 1))?;
        for (index, block) in blocks.iter().enumerate() {
            walk.blocks.add_block(0, index * phases, block);
        }
        Ok(walk)
    }

    /// Adds `weight` to the move by `step` levels from the phase `from` to the phase `to`.
    ///
    /// # Panics
    /// If the walk has no room for the step or the phases.
    #[inline]
    pub fn add(&mut self, step: isize, from: usize, to: usize, weight: T) {
        let (phases, index) = (self.phases(), self.fall.wrapping_add_signed(step));
        self.blocks.row_mut(from)[index * phases..][..phases][to].increase(&weight);
    }

    pub(crate) fn phases(&self) -> usize {
        self.blocks.rows()
    }

    /// The columns of G(fall), …, G(1) that can hold anything: a walk lands d levels lower only in
    /// phases that a step down of at least d leads to. A sum of ON/OFF sources has few of them.
    pub(crate) fn landings(&self) -> Vec<usize> {
        let (phases, below) = (self.phases(), self.fall * self.phases());
        let mut reached = vec![false; below];
        self.blocks.used_columns(below).into_iter().for_each(|column| reached[column] = true);
        (phases..below).for_each(|column| reached[column] |= reached[column - phases]);
        (0..below).filter(|&column| reached[column]).collect()
    }

    /// About the operations of one round, with a charge for small products.
    pub(crate) fn round_work(&self) -> f64 {
        let (phases, columns) = (self.phases(), self.landings().len());
        (self.rise + 1) as f64 * (columns + 16) as f64 * (phases * (phases + 16)) as f64
    }

    /// The greatest common divisor of the steps.
    pub(crate) fn span(&self) -> usize {
        let phases = self.phases();
        let occurs = |index: &usize| {
            (0..phases)
                .any(|from| !T::total(&self.blocks.row(from)[index * phases..][..phases]).is_zero())
        };
        let steps =
            (0..=self.fall + self.rise).filter(occurs).map(|index| index.abs_diff(self.fall));
        steps.fold(0, num_integer::gcd).clamp(1, self.fall)
    }

    /// One round of the Wiener-Hopf equations, from the columns `landings` of G(fall), …, G(1):
    /// B(k) = A(k) + Σ B(k + d) G(d) over k + d ≥ 1, N = (I - B(0))⁻¹, G(d) = N B(-d).
    pub(crate) fn round(
        &self,
        descents: &Matrix<T>,
        landings: Vec<usize>,
        law: &[T],
    ) -> Result<Round<T>> {
        let (phases, below) = (self.phases(), self.fall * self.phases());
        let mut censored = self.blocks.clone();
        let mut block = Matrix::zeros(phases, phases);
        for step in (1..=self.rise).rev() {
            for from in 0..phases {
                let row = &censored.row(from)[below + step * phases..][..phases];
                block.row_mut(from).copy_from_slice(row);
            }
            if landings.len() == below {
                censored.add_product_at(0, step * phases, &block, descents);
            } else {
                censored.add_spread_product(step * phases, &landings, &block, descents);
            }
        }
        let falling = censored.picked(&landings);
        let mut exits = vec![T::zero(); phases];
        falling.add_row_sums(&mut exits);
        let level = censored.block(0..phases, below..below + phases);
        let visits = level.fundamental(&exits).ok_or_else(never_falls)?;
        let next = visits.times(&falling);
        let residual = relative_change(descents, &next, &landings, law);
        if !next.entries().iter().all(|entry| entry.double().is_finite()) {
            return Err(Error::limit(
                "the time spent on one level overflows",
                "1e308",
                "use rates that are closer together",
            ));
        }
        Ok(Round { censored, visits, descents: next, landings, residual })
    }
}

/// The largest change of an entry of G, relative to that entry.
pub(crate) fn relative_change<T: Float>(
    old: &Matrix<T>,
    new: &Matrix<T>,
    landings: &[usize],
    law: &[T],
) -> f64 {
    let change = |((old, new), share): ((&T, &T), &T)| {
        let floor = RESIDUAL_FLOOR * share.double() + 1e-290;
        new.minus(old).double().abs() / (new.double().max(old.double()) + floor)
    };
    let shares: Vec<T> = landings.iter().map(|place| law[place % law.len()]).collect();
    let changes = old.entries().iter().zip(new.entries()).zip(shares.iter().cycle()).map(change);
    changes.max_by(f64::total_cmp).unwrap_or(0.0)
}

/// What one round of the Wiener-Hopf equations gives.
pub(crate) struct Round<T> {
    /// B(-fall), …, B(rise), side by side.
    pub censored: Matrix<T>,
    pub visits: Matrix<T>,
    /// The columns `landings` of G(fall), …, G(1).
    pub descents: Matrix<T>,
    pub landings: Vec<usize>,
    pub residual: f64,
}

pub(crate) fn never_falls() -> Error {
    Error::new(ErrorKind::Unstable, "from some phase the walk never reaches a lower level")
}
