//! The tail of the delay in an unbounded buffer, from the work in ticks of length h.
//!
//! Let N be the work in the system, rounded up to whole ticks. Sampled every h it obeys
//! N' = max(N - c, 0) + A, where c servers with one fixed time count as in Crommelin's queue. Let M
//! be max(N - c, 0) at the time s before a customer comes, for s from 0 to h, plus the ticks
//! brought since then ahead of it. Its wait is above k h - s exactly if M ≥ k c. For its delay,
//! all its own ticks but the last count into M, and k h is one tick more.

use super::series::{Brought, widened};
use super::ticks::Ticks;
use crate::delay::depth::{deepened, negligible};
use crate::traffic::Traffic;
use crate::units::{Units, side_by_side};
use slotq_map::Exact;
use slotq_passage::levels::{Counts, Decay, Levels, Tails};
use slotq_passage::{Matrix, Walk, poisson, quantile};
use slotq_pgf::{Error, Field, Rational, Result, Wide};
use slotq_service::{Load, Request};

/// The most ticks in one service.
const MAX_TICKS: u128 = 100_000;

/// An unbounded queue with fixed service times, as far as its delay goes.
pub struct ByWork<'a> {
    traffic: &'a Traffic,
    ticks: Ticks,
    units: Units,
    servers: usize,
    /// The mean fall of N in a tick, and a tick in the traffic's unit of time.
    drift: f64,
    tick: f64,
}

/// The walk of N, solved without the counts of ticks that are negligible.
struct Solved {
    brought: Brought,
    levels: Levels,
    decay: Option<Decay>,
    /// The most that is added to the level, in any phase, within a tick.
    columns: usize,
}

impl<'a> ByWork<'a> {
    /// For `traffic` whose unit of time is the mean service time.
    ///
    /// # Errors
    /// If the times have no common tick, or a batch has too many ticks.
    pub fn new(
        traffic: &'a Traffic,
        times: &[(Exact, Exact)],
        servers: usize,
        load: &Load,
    ) -> Result<Self> {
        let ticks = Ticks::new(times)?;
        if ticks.longest > MAX_TICKS {
            let longest = ticks.longest as f64;
            let found =
                format!("a service takes {longest:e} times what all the times have in common");
            return Err(Error::limit(found, MAX_TICKS, "round the times"));
        }
        let sizes =
            Vec::from_iter(ticks.times.iter().map(|(time, share)| (*time as usize, *share)));
        let offered = load.value * Wide::from_count(servers);
        let units = Units::new(traffic, &sizes, offered.to_f64())?;
        let tick = (ticks.length * load.arrival_rate / offered).to_f64();
        Ok(Self {
            traffic,
            ticks,
            units,
            servers,
            drift: load.slack.to_f64() * servers as f64,
            tick,
        })
    }

    fn solved(&self, negligible: f64) -> Result<Solved> {
        let (phases, brought) =
            (self.traffic.phases(), Brought::new(&self.units, self.tick, negligible)?);
        let whole = &brought.doublings[brought.doublings.len() - 1];
        let most = whole.columns() / phases - 1;
        let mut walk = Walk::new(phases, self.servers, most.saturating_sub(self.servers))?;
        for (ticks, from, to, share) in side_by_side(whole) {
            walk.add(ticks as isize - self.servers as isize, from, to, share);
        }
        let levels = Levels::new(walk, self.traffic.law.clone(), self.drift)?;
        let columns = most + self.units.through_own.columns();
        Ok(Solved { decay: Decay::new(&levels), levels, brought, columns })
    }

    /// The delay at each level of the request.
    ///
    /// # Errors
    /// Past the limits on work and memory.
    pub fn quantiles(&self, request: &Request) -> Result<Vec<Option<Wide>>> {
        let Solved { brought, levels, decay, .. } = self.solved(10.0 * negligible(request))?;
        let own = &self.units.through_own;
        let in_a_tick = widened(&brought.within(own.clone(), 1.0)?, own.columns());
        let mut tails = Tails::new(&levels, decay.as_ref(), in_a_tick.columns());
        let quantile = |tail: f64| {
            let Some((ticks, window)) = self.last_above(&mut tails, &in_a_tick, tail) else {
                return Ok(None);
            };
            let above = |counts: &Counts| paired(&window, counts);
            let before_next =
                |part: f64| Some(self.ticks.length * (Wide::from(ticks + 1.0) - Wide::from(part)));
            if quantile::exceeds(above(own), tail) {
                return Ok(before_next(0.0));
            }
            let (mut counts, mut earlier) = (own.clone(), 0.0);
            for (doublings, series) in brought.doublings.iter().enumerate().rev().skip(1) {
                let longer = brought.followed_by(series, &counts, 1)?;
                if above(&longer) <= tail {
                    (counts, earlier) =
                        (longer, earlier + brought.short * 2f64.powi(doublings as i32));
                }
            }
            let mut terms = Vec::new();
            brought.after_each_jump(counts, 1, |counts| terms.push(above(counts)))?;
            // The tail falls with the time, and so with what is left of the short interval.
            let at = |left: f64| {
                f64::dot(&poisson::weights(brought.jumps * (1.0 - left), terms.len()), &terms)
            };
            let left = quantile::reaching_between(
                |left| Some(at(left)),
                tail,
                [0.0, 1.0].map(|end| (end, at(end))),
            );
            Ok(left.and_then(|left| before_next(earlier + (1.0 - left) * brought.short)))
        };
        request.tails().map(quantile).collect()
    }

    /// The largest k with P(M ≥ k c) above `tail`, and the tails of the level there.
    fn last_above(
        &self,
        tails: &mut Tails<'_>,
        counts: &Counts,
        tail: f64,
    ) -> Option<(f64, Matrix<f64>)> {
        if self.servers == 1 {
            return tails.last_above(counts, tail);
        }
        let ticks = tails.last_above_in_table(counts, tail)? / self.servers as u64;
        let (window, factor) = tails.window(ticks * self.servers as u64, counts.columns())?;
        Some((ticks as f64, window.map(|entry| entry * factor.to_f64())))
    }

    /// P(delay > t) and P(wait > t) at each time of the request.
    pub fn above(&self, request: &Request) -> [Vec<Option<Wide>>; 2] {
        // A walk that was solved for one tail serves every larger one.
        let mut deepest: Option<(f64, Solved)> = None;
        [true, false].map(|own| {
            let one = |time: &Rational| {
                let mut last = None;
                let within_range = deepened(true, |least| {
                    if deepest.as_ref().is_none_or(|(known, _)| *known > least.to_f64()) {
                        deepest = Some((least.to_f64(), self.solved(least.to_f64()).ok()?));
                    }
                    let (negligible, solved) = deepest.as_ref()?;
                    last = self.tail(solved, own, time).map(|tail| (*negligible, tail));
                    last.map(|(_, tail)| tail)
                });
                // Further out the tail is geometric, which counts of 1e-300 no longer change.
                let far_out =
                    last.filter(|(negligible, tail)| *negligible < 1e-290 && !tail.is_zero());
                within_range.or(far_out.map(|(_, tail)| tail))
            };
            request.above().iter().map(one).collect()
        })
    }

    fn tail(&self, solved: &Solved, own: bool, time: &Rational) -> Option<Wide> {
        let (whole, rest) = self.ticks.split(time);
        let counts = if own { &self.units.through_own } else { &self.units.before_own };
        let counts = solved.brought.within(counts.clone(), rest).ok()?;
        let least =
            u64::try_from(whole + u128::from(!own)).ok()?.checked_mul(self.servers as u64)?;
        let mut tails =
            Tails::new(&solved.levels, solved.decay.as_ref(), solved.columns.max(counts.columns()));
        tails.sharpen();
        let chance = tails.at_least(&counts, least);
        tails.trusted(chance)
    }
}

/// P(level + count ≥ n), from the `window` of the level's tails at n.
fn paired(window: &Matrix<f64>, counts: &Counts) -> f64 {
    (0..counts.rows()).map(|phase| f64::dot(window.row(phase), counts.row(phase))).sum()
}
