//! Quantiles of the delay when every service time is a multiple of one tick, h.
//!
//! Let N be the work in the system, rounded up to whole ticks. Sampled every h it obeys
//! N' = max(N - 1, 0) + A, like a link. A customer's delay is above (k + 1) h - s, for s from 0 to
//! h, exactly if max(N - 1, 0) at the time s before it, plus the ticks brought since then, its own
//! included, is above k.

use super::ROUNDING;
use super::decay::Decay;
use super::law::{Counts, Levels};
use super::powers::poisson;
use super::tails::Tails;
use super::traffic::Traffic;
use super::units::{Units, side_by_side};
use slotq_map::{Exact, convert};
use slotq_passage::{Matrix, Walk, crossing};
use slotq_pgf::{Error, Field, Rational, Result, Wide};
use slotq_service::{Load, Request};
use std::cell::Cell;

/// The most ticks in one service.
const MAX_TICKS: usize = 100_000;
/// The products that the counts of ticks may take, and the entries of one series.
const MAX_WORK: f64 = 4e10;
const MAX_ENTRIES: usize = 10_000_000;
/// The most jumps that an interval is expected to hold when it is uniformised.
const MAX_JUMPS: f64 = 32.0;
/// Counts that are this much rarer than the smallest tail change no digit of its quantile.
const NEGLIGIBLE: f64 = 1e-19;

/// A power series in the ticks brought: blocks of equal width side by side, a row for each phase.
type Series = Matrix<f64>;

pub(super) struct Lattice<'a> {
    traffic: &'a Traffic,
    slack: f64,
    /// In mean times of service.
    tick: f64,
    through_own: Counts,
    /// The moves of the uniformised source, as `(ticks, from, to, probability)`.
    jump: Vec<(usize, usize, usize, f64)>,
    jumps_per_tick: f64,
    work: Cell<f64>,
}

impl<'a> Lattice<'a> {
    pub fn new(traffic: &'a Traffic, times: &[(Exact, Exact)], load: &Load) -> Result<Self> {
        let exact =
            times.iter().map(|(time, _)| convert(time)).collect::<Result<Vec<Rational>>>()?;
        let tick = exact.iter().fold(exact[0].clone(), |tick, time| tick.gcd(time));
        let mut sizes = Vec::new();
        for (time, (_, share)) in exact.iter().zip(times) {
            let ticks = (time / &tick).to_f64();
            if ticks > MAX_TICKS as f64 {
                let found =
                    format!("a service takes {ticks:e} times what all the times have in common");
                return Err(Error::limit(found, MAX_TICKS, "round the times"));
            }
            sizes.push((ticks as usize, convert::<Wide>(share)?));
        }
        sizes.sort_by_key(|(ticks, _)| *ticks);
        let units = Units::new(traffic, &sizes, load.value.to_f64())?;
        let mut jump: Vec<_> = units.moves().collect();
        let mut leaving = vec![0.0; traffic.phases()];
        jump.iter().for_each(|&(_, from, _, rate)| leaving[from] += rate);
        let fastest = leaving.iter().copied().fold(0.0, f64::max);
        jump.extend(
            leaving.iter().enumerate().map(|(phase, rate)| (0, phase, phase, fastest - rate)),
        );
        jump.iter_mut().for_each(|(.., rate)| *rate /= fastest);
        let tick = (Wide::from(&tick) * load.arrival_rate / load.value).to_f64();
        let (slack, through_own) = (load.slack.to_f64(), units.through_own);
        Ok(Self {
            traffic,
            slack,
            tick,
            through_own,
            jump,
            jumps_per_tick: fastest * tick,
            work: Cell::new(0.0),
        })
    }

    /// The delay at each level of the request, in mean times of service.
    pub fn quantiles(&self, request: &Request) -> Result<Vec<Option<f64>>> {
        let phases = self.traffic.phases();
        let halvings = (self.jumps_per_tick / MAX_JUMPS).log2().ceil().max(0.0) as i32;
        let short = 0.5f64.powi(halvings);
        let negligible =
            request.tails().fold(NEGLIGIBLE, |least, tail| least.min(NEGLIGIBLE * tail)) * short;
        let jumps = self.jumps_per_tick * short;
        let weights = (1..).map(|length| poisson(jumps, 8 * length)).find(|weights| {
            weights.len() as f64 > 2.0 * jumps + 2.0 && weights[weights.len() - 1] <= negligible
        });
        let weights = weights.unwrap_or_default();

        // The ticks that are brought in the short interval, in twice that, and so on up to h.
        let mut sum = Matrix::zeros(phases, 0);
        self.after_each_jump(
            Matrix::identity(phases),
            phases,
            &weights,
            negligible,
            |weight, power| {
                sum = widened(&sum, power.columns());
                sum.add_block(0, 0, &power.map(|entry| entry * weight));
            },
        )?;
        let mut brought = vec![stochastic(trimmed(&sum, phases, negligible))];
        for index in 0..halvings as usize {
            brought.push(stochastic(self.followed_by(
                &brought[index],
                &brought[index],
                phases,
                negligible,
            )?));
        }
        let whole = brought.pop().unwrap_or(sum);
        let mut walk = Walk::new(phases, 1, (whole.columns() / phases).saturating_sub(2))?;
        side_by_side(&whole)
            .for_each(|(ticks, from, to, share)| walk.add(ticks as isize - 1, from, to, share));
        let levels = Levels::new(walk, self.traffic.law.clone(), self.slack)?;

        let in_a_tick = widened(
            &self.followed_by(&whole, &self.through_own, 1, negligible)?,
            self.through_own.columns(),
        );
        let decay = Decay::new(&levels);
        let mut tails = Tails::new(&levels, decay.as_ref(), in_a_tick.columns());
        let quantile = |tail: f64| {
            let Some((ticks, window)) = tails.last_above(&in_a_tick, tail) else { return Ok(None) };
            let above = |counts: &Counts| {
                (0..phases).map(|phase| f64::dot(window.row(phase), counts.row(phase))).sum::<f64>()
            };
            let (mut counts, mut earlier) = (self.through_own.clone(), 0.0);
            if above(&counts) > tail * (1.0 + Request::TIE) {
                return Ok(Some((ticks + 1.0) * self.tick));
            }
            for (doublings, series) in brought.iter().enumerate().rev() {
                let longer = self.followed_by(series, &counts, 1, negligible)?;
                if above(&longer) <= tail {
                    (counts, earlier) = (longer, earlier + short * 2f64.powi(doublings as i32));
                }
            }
            let mut terms = Vec::new();
            self.after_each_jump(counts, 1, &weights, negligible, |_, counts| {
                terms.push(above(counts))
            })?;
            let lack =
                |share: f64| 1.0 - f64::dot(&poisson(jumps * share, terms.len()), &terms) / tail;
            let share = crossing(lack, (0.0, lack(0.0)), (1.0, lack(1.0)), ROUNDING, ROUNDING);
            Ok(Some((ticks + 1.0 - earlier - share * short) * self.tick))
        };
        request.tails().map(quantile).collect()
    }

    /// Visits `series` preceded by 0, 1, … jumps, once for each of `weights`.
    fn after_each_jump(
        &self,
        mut series: Series,
        width: usize,
        weights: &[f64],
        negligible: f64,
        mut visit: impl FnMut(f64, &Series),
    ) -> Result<()> {
        let longest = self.jump.iter().map(|(ticks, ..)| *ticks).max().unwrap_or(0);
        for weight in weights {
            visit(*weight, &series);
            let mut next = self.zeros(
                series.columns() + longest * width,
                (self.jump.len() * series.columns()) as f64 * 5.0,
            )?;
            for &(ticks, from, to, share) in &self.jump {
                let pairs = next.row_mut(from)[ticks * width..].iter_mut().zip(series.row(to));
                pairs.for_each(|(sum, entry)| *sum += share * entry);
            }
            series = trimmed(&next, width, negligible / weights.len() as f64);
        }
        Ok(())
    }

    /// The product of a series of square blocks and one whose blocks have `width` columns.
    fn followed_by(
        &self,
        first: &Series,
        second: &Series,
        width: usize,
        negligible: f64,
    ) -> Result<Series> {
        let phases = first.rows();
        let blocks = (0..first.columns() / phases)
            .map(|ticks| (ticks, first.block(0..phases, ticks * phases..(ticks + 1) * phases)));
        let blocks: Vec<_> = blocks.filter(|(_, block)| !block.is_zero()).collect();
        let work = blocks.len() as f64 * (second.entries().len() * phases.max(24)) as f64;
        let mut product = self.zeros(first.columns() / phases * width + second.columns(), work)?;
        blocks
            .iter()
            .for_each(|(ticks, block)| product.add_product_at(0, ticks * width, block, second));
        Ok(trimmed(&product, width, negligible))
    }

    /// Room for a series that takes `work` to fill, if both are within the limits.
    fn zeros(&self, columns: usize, work: f64) -> Result<Series> {
        let entries = columns * self.traffic.phases();
        self.work.set(self.work.get() + work + 20.0 * entries as f64);
        if entries > MAX_ENTRIES || self.work.get() > MAX_WORK {
            let limit = format!("{MAX_WORK:e} operations and {MAX_ENTRIES} entries");
            return Err(Error::limit(
                "counting the work that arrives takes too long",
                limit,
                "round the service times, or `simulate`",
            ));
        }
        Ok(Matrix::zeros(self.traffic.phases(), columns))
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
fn widened(series: &Series, columns: usize) -> Series {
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
