//! The work that a source brings within a tick, as power series in the ticks brought.

use crate::units::Units;
use slotq_passage::{Matrix, SparseMatrix, Uniformised, poisson};
use slotq_pgf::{Error, Field, Result};
use std::cell::Cell;
use std::collections::BTreeMap;

/// The products that the counts of ticks may take, and the entries of one series.
const MAX_WORK: f64 = 4e10;
const MAX_ENTRIES: usize = 10_000_000;
/// The most jumps that an interval is expected to hold when it is uniformised.
const MAX_JUMPS: f64 = 32.0;

/// A power series in the ticks brought: blocks of equal width side by side, a row for each phase.
pub(super) type Series = Matrix<f64>;

/// The series of a short interval, of twice that, and so on up to one tick.
pub(super) struct Brought {
    phases: usize,
    /// The moves of the uniformised source, as `(ticks, from, to, probability)`.
    jump: Vec<(usize, usize, usize, f64)>,
    /// The short interval in ticks, its mean number of jumps, and how many of those can matter.
    pub short: f64,
    pub jumps: f64,
    terms: usize,
    negligible: f64,
    pub doublings: Vec<Series>,
    work: Cell<f64>,
}

impl Brought {
    /// The series for a tick of the length `tick`, without counts that are `negligible` in it.
    pub fn new(units: &Units, tick: f64, negligible: f64) -> Result<Self> {
        let (phases, mut by_ticks) = (units.through_own.rows(), BTreeMap::from([(0, Vec::new())]));
        units.moves().for_each(|(ticks, from, to, rate)| {
            by_ticks.entry(ticks).or_default().push((from, to, rate))
        });
        let (sizes, parts): (Vec<usize>, Vec<_>) = by_ticks
            .into_iter()
            .map(|(ticks, own)| (ticks, SparseMatrix::from_entries(phases, own)))
            .unzip();
        let source = Uniformised::<f64>::new(&parts, &[]);
        let jump = sizes.iter().zip(&source.parts).flat_map(|(ticks, part)| {
            part.entries().map(|(from, to, chance)| (*ticks, from, to, *chance))
        });
        let per_tick = source.rate.to_f64() * tick;
        let halvings = (per_tick / MAX_JUMPS).log2().ceil().max(0.0) as i32;
        let short = 0.5f64.powi(halvings);
        let (jumps, negligible) = (per_tick * short, negligible * short);
        let is_enough = |&terms: &usize| {
            terms as f64 > 2.0 * jumps + 2.0
                && poisson::weights(jumps, terms)[terms - 1] <= negligible
        };
        let terms = (8..).step_by(8).find(is_enough).unwrap_or_default();
        let (jump, doublings, work) = (jump.collect(), Vec::new(), Cell::new(0.0));
        let mut brought = Self { phases, jump, short, jumps, terms, negligible, doublings, work };
        let first = brought.within_short(Matrix::identity(phases), phases, 1.0)?;
        brought.doublings.push(stochastic(trimmed(&first, phases, negligible)));
        for index in 0..halvings as usize {
            let half = &brought.doublings[index];
            brought.doublings.push(stochastic(brought.followed_by(half, half, phases)?));
        }
        Ok(brought)
    }

    /// `series` preceded by the share `part` of the short interval.
    fn within_short(&self, series: Series, width: usize, part: f64) -> Result<Series> {
        let (mut weights, mut sum) = (
            poisson::weights(self.jumps * part, self.terms).into_iter(),
            Matrix::zeros(self.phases, 0),
        );
        self.after_each_jump(series, width, |power| {
            let weight = weights.next().unwrap_or_default();
            sum = widened(&sum, power.columns());
            sum.add_block(0, 0, &power.map(|entry| entry * weight));
        })?;
        Ok(sum)
    }

    /// The column `counts` preceded by the share `part` of a tick.
    pub fn within(&self, mut counts: Series, mut part: f64) -> Result<Series> {
        for (doublings, series) in self.doublings.iter().enumerate().rev() {
            let length = self.short * 2f64.powi(doublings as i32);
            if part >= length {
                (counts, part) = (self.followed_by(series, &counts, 1)?, part - length);
            }
        }
        if part > 0.0 { self.within_short(counts, 1, part / self.short) } else { Ok(counts) }
    }

    /// Visits `series` preceded by 0, 1, … jumps, as many as can matter in the short interval.
    pub fn after_each_jump(
        &self,
        mut series: Series,
        width: usize,
        mut visit: impl FnMut(&Series),
    ) -> Result<()> {
        let longest = self.jump.iter().map(|(ticks, ..)| *ticks).max().unwrap_or(0);
        for _ in 0..self.terms {
            visit(&series);
            let mut next = self.zeros(
                series.columns() + longest * width,
                (self.jump.len() * series.columns()) as f64 * 5.0,
            )?;
            for &(ticks, from, to, share) in &self.jump {
                let pairs = next.row_mut(from)[ticks * width..].iter_mut().zip(series.row(to));
                pairs.for_each(|(sum, entry)| *sum += share * entry);
            }
            series = trimmed(&next, width, self.negligible / self.terms as f64);
        }
        Ok(())
    }

    /// The product of a series of square blocks and one whose blocks have `width` columns.
    pub fn followed_by(&self, first: &Series, second: &Series, width: usize) -> Result<Series> {
        let phases = first.rows();
        let blocks = (0..first.columns() / phases)
            .map(|ticks| (ticks, first.block(0..phases, ticks * phases..(ticks + 1) * phases)));
        let blocks: Vec<_> = blocks.filter(|(_, block)| !block.is_zero()).collect();
        let work = blocks.len() as f64 * (second.entries().len() * phases.max(24)) as f64;
        let mut product = self.zeros(first.columns() / phases * width + second.columns(), work)?;
        blocks
            .iter()
            .for_each(|(ticks, block)| product.add_product_at(0, ticks * width, block, second));
        Ok(trimmed(&product, width, self.negligible))
    }

    /// Room for a series that takes `work` to fill, if both are within the limits.
    fn zeros(&self, columns: usize, work: f64) -> Result<Series> {
        let entries = columns * self.phases;
        self.work.set(self.work.get() + work + 20.0 * entries as f64);
        if entries > MAX_ENTRIES || self.work.get() > MAX_WORK {
            let limit = format!("{MAX_WORK:e} operations and {MAX_ENTRIES} entries");
            return Err(Error::limit(
                "counting the work that arrives takes too long",
                limit,
                "round the service times, or `simulate`",
            ));
        }
        Ok(Matrix::zeros(self.phases, columns))
    }
}

/// The series without the last blocks, as far as they add up to no more than `negligible` in any row.
fn trimmed(series: &Series, width: usize, negligible: f64) -> Series {
    let needed = |row: usize| {
        let mut rest = 0.0;
        let last = series.row(row).iter().rposition(|entry| {
            rest += entry;
            rest > negligible
        });
        last.map_or(1, |column| column + 1)
    };
    let columns = (0..series.rows()).map(needed).max().unwrap_or(1);
    series.block(0..series.rows(), 0..columns.next_multiple_of(width))
}

/// The series with at least so many columns.
pub(super) fn widened(series: &Series, columns: usize) -> Series {
    let mut wider = Matrix::zeros(series.rows(), columns.max(series.columns()));
    wider.add_block(0, 0, series);
    wider
}

/// Restores the rows' sums of 1, whose error each squaring would otherwise double.
fn stochastic(mut series: Series) -> Series {
    for row in 0..series.rows() {
        let total = f64::total(series.row(row));
        series.row_mut(row).iter_mut().for_each(|entry| *entry /= total);
    }
    series
}
