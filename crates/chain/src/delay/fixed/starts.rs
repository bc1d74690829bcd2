//! The tail of the delay in a finite buffer, from the starts of service.
//!
//! Let S_j be the sum of j service times. A customer who comes u into a service of length d, with j
//! ahead, stays for d - u + S_j. One who comes to an empty queue, with j - 1 of its batch ahead,
//! stays for S_j. With F_j(u) the share who come with j ahead in the first u of a service, and w_j
//! the share of both kinds,
//!
//! P(delay > t) = Σ w_j P(S_j > t) + Σ over s ≤ t, j and d of P(S_j = s) P(d) F_j(d - t + s).
//!
//! The wait is the same with S_(j-1) for S_j.

use super::sums::{MAX_ENTRIES, Sums, Window};
use super::ticks::Ticks;
use crate::delay::depth::{MAX_WORK, deepened, negligible};
use crate::line::Line;
use crate::moves::{Move, QueueChain};
use slotq_map::{Exact, Process};
use slotq_passage::band::{Budget, LevelLaw};
use slotq_passage::poisson::{self, Chances};
use slotq_passage::{Matrix, Uniformised, quantile};
use slotq_pgf::{Field, Rational, Result, Wide};
use slotq_service::Request;
use std::ops::Range;

/// One class of a solved line, as far as its delay goes.
pub struct ByStarts<'a> {
    /// The line.
    pub line: &'a Line<Wide>,
    /// Its source.
    pub source: &'a Process<Wide>,
    /// The class.
    pub class: usize,
    /// The services that start in each state.
    pub starts: &'a LevelLaw<Wide>,
    /// The most by which the number ahead can exceed the level at which the service started.
    pub reach: usize,
    /// w_0, w_1, …, not yet divided by their sum.
    pub weights: Vec<Wide>,
}

impl ByStarts<'_> {
    /// The delay at each level of the request, for these service `times`.
    ///
    /// # Errors
    /// If the times have symbols.
    pub fn quantiles(
        &self,
        times: &[(Exact, Exact)],
        request: &Request,
    ) -> Result<Vec<Option<Wide>>> {
        let (ticks, mut budget) = (Ticks::new(times)?, Budget::new(MAX_WORK));
        let sums = self.sums(&ticks, true, negligible(request));
        let Some(windows) = sums.around_quantiles(request, &mut budget) else {
            return Ok(vec![None; request.levels().len()]);
        };
        let quantile = |(window, tail): (&Window, f64)| {
            let mut above = self.tail(&sums, window, &mut budget)?;
            let ends = (window.ticks.start, window.ticks.end);
            let low = quantile::first_between(|whole| above(whole, 1.0), tail, ends)? - 1;
            let ends = [(0.0, above(low, 1.0)?), (1.0, above(low, 0.0)?)];
            let part = quantile::reaching_between(|part| above(low, 1.0 - part), tail, ends)?;
            Some(ticks.length * (Wide::from(low as f64) + Wide::from(part)))
        };
        Ok(windows.iter().zip(request.tails()).map(quantile).collect())
    }

    /// P(delay > t), or without the `own` service P(wait > t), at each time of the request.
    ///
    /// # Errors
    /// If the times have symbols.
    pub fn above(
        &self,
        times: &[(Exact, Exact)],
        own: bool,
        request: &Request,
    ) -> Result<Vec<Option<Wide>>> {
        let ticks = Ticks::new(times)?;
        let most = self.line.admission.places(self.class, 0, 0) - usize::from(!own);
        let longest = most as u128 * ticks.longest;
        let one = |time: &Rational| {
            let (whole, rest) = ticks.split(time);
            if whole >= longest {
                return Some(Wide::ZERO);
            }
            deepened(true, |negligible| {
                let (sums, mut budget) =
                    (self.sums(&ticks, own, negligible.to_f64()), Budget::new(MAX_WORK));
                let window = sums.around(whole, &mut budget)?;
                self.tail(&sums, &window, &mut budget)?(whole, rest).map(Wide::from)
            })
        };
        Ok(request.above().iter().map(one).collect())
    }

    fn sums<'a>(&self, ticks: &'a Ticks, own: bool, negligible: f64) -> Sums<'a> {
        let (skipped, scale) = (usize::from(!own), Wide::total(&self.weights).reciprocal());
        let mut shares =
            Vec::from_iter(self.weights[skipped..].iter().map(|own| (own * scale).to_f64()));
        shares.truncate(shares.iter().rposition(|&share| share > negligible).map_or(1, |j| j + 1));
        Sums { ticks, shares, skipped, negligible }
    }

    /// The tail within a window, by whole ticks and the rest of the next one. With no rest it is the
    /// limit from the left.
    fn tail<'a>(
        &'a self,
        sums: &'a Sums<'_>,
        window: &'a Window,
        budget: &'a mut Budget,
    ) -> Option<impl FnMut(u128, f64) -> Option<f64> + 'a> {
        let (ticks, negligible) = (sums.ticks, sums.negligible);
        let terms = || window.sums.values().flatten().map(|(terms, _)| *terms);
        let lowest = terms().min().unwrap_or(0).saturating_sub(self.reach).max(1);
        let levels = lowest..terms().max().unwrap_or(0) + 1;
        let source = Uniformised::<f64>::new(self.line.blocks(), &[]);
        let events = (source.rate * ticks.length).to_f64();
        let bound = poisson::bound(events * ticks.longest as f64, negligible);
        let tables = self.tables(&source, window, &levels, bound, budget);
        let weigh = |terms: &Vec<(usize, f64)>| {
            terms.iter().map(|&(j, own)| sums.shares[j - sums.skipped] * own).sum()
        };
        let weights: Vec<f64> = window.sums.values().map(weigh).collect();
        Some(move |whole: u128, rest: f64| {
            let mut chance = window.beyond;
            for (index, (&sum, terms)) in window.sums.iter().enumerate() {
                if sum > whole {
                    chance += weights[index];
                    continue;
                }
                for (time, share) in ticks.times.iter().filter(|(time, _)| sum + time > whole) {
                    let elapsed = (sum + time - whole - 1) as f64 + rest;
                    let early = if let Some(tables) = &tables {
                        budget.spend(100.0 + 60.0 * (elapsed * events).sqrt(), 0.0).ok()?;
                        let at = |count: u64| {
                            Some(*tables.row(index).get(count as usize).unwrap_or(&0.0))
                        };
                        Chances { at, falling: false, negligible }.over_poisson(elapsed * events)?
                    } else {
                        self.by_squaring(
                            terms,
                            &levels,
                            ticks.length * Wide::from(elapsed),
                            budget,
                        )?
                    };
                    chance += share.to_f64() * early;
                }
            }
            Some(chance)
        })
    }

    /// The numbers ahead of those of the class that a move admits.
    fn ahead(&self, step: &Move<'_, Wide>) -> Range<usize> {
        let own = step.fates.iter().find(|fate| fate.class == self.class);
        own.map_or(0..0, |fate| fate.ahead..fate.ahead + fate.admitted)
    }

    /// For each s of the window and each n, Σ P(S_j = s) F_j given n events of the uniformised
    /// source, up to `bound` events. `None` if that takes too much.
    fn tables(
        &self,
        source: &Uniformised<f64>,
        window: &Window,
        levels: &Range<usize>,
        bound: f64,
        budget: &mut Budget,
    ) -> Option<Matrix<f64>> {
        let (phases, count) = (self.starts.phases, levels.len());
        let is_dense = |entries: usize| phases > 8 && entries * 10 > phases * phases;
        let cost = |entries: usize| {
            if is_dense(entries) { phases * phases / 10 } else { entries + phases }
        };
        let moving: usize = source.parts.iter().map(|own| cost(own.count())).sum();
        let terms: usize = window.sums.values().map(Vec::len).sum();
        let work = bound * (count * (moving + 20) + 2 * terms) as f64;
        if work > MAX_WORK / 2.0 || bound * (window.sums.len() + count) as f64 > MAX_ENTRIES as f64
        {
            return None;
        }
        budget.spend(work, 0.0).ok()?;
        let (events, scale) = (bound as usize + 1, Wide::total(&self.weights).reciprocal());
        let mut weights = Matrix::from_fn(count, phases, |level, phase| {
            (self.starts.vectors[(levels.start + level) * phases + phase] * scale).to_f64()
        });
        // For each block and level: the level that it reaches, and the numbers ahead of the admitted.
        let mut fates = vec![Vec::with_capacity(count); source.parts.len()];
        for level in levels.clone() {
            self.line.arrivals(level, |own| fates[own.block].push((own.to, self.ahead(&own))));
        }
        let dense = Vec::from_iter(
            source.parts.iter().map(|own| is_dense(own.count()).then(|| own.to_dense())),
        );
        // Row j counts the customers who have come with `levels.start + j` ahead, event by event.
        let mut arrived = Matrix::<f64>::zeros(count, events);
        let (mut next, mut moved, mut so_far) =
            (weights.clone(), weights.clone(), vec![0.0; count]);
        for event in 1..events {
            next.entries_mut().fill(0.0);
            for ((sparse, dense), fates) in source.parts.iter().zip(&dense).zip(&fates) {
                moved.entries_mut().fill(0.0);
                match dense {
                    Some(dense) => moved.add_product(&weights, dense),
                    None => (0..count).for_each(|row| {
                        sparse.add_left_product(moved.row_mut(row), weights.row(row))
                    }),
                }
                for (row, (to, ahead)) in moved.entries().chunks_exact(phases).zip(fates) {
                    if *to < levels.end {
                        next.row_mut(to - levels.start)
                            .iter_mut()
                            .zip(row)
                            .for_each(|(sum, own)| *sum += own);
                    }
                    if !ahead.is_empty() {
                        let (places, flow) =
                            (so_far.iter_mut().skip(ahead.start - levels.start), f64::total(row));
                        places.take(ahead.len()).for_each(|sum| *sum += flow);
                    }
                }
            }
            so_far.iter().enumerate().for_each(|(row, sum)| arrived[(row, event)] = *sum);
            std::mem::swap(&mut weights, &mut next);
        }
        let mut tables = Matrix::<f64>::zeros(window.sums.len(), events);
        for (index, terms) in window.sums.values().enumerate() {
            for &(ahead, chance) in terms.iter().filter(|(ahead, _)| *ahead > 0) {
                let pairs = tables.row_mut(index).iter_mut().zip(arrived.row(ahead - levels.start));
                pairs.for_each(|(sum, own)| *sum += chance * own);
            }
        }
        Some(tables)
    }

    /// Σ chance F_j(`elapsed`) over the pairs (j, chance), for a source with too many events to
    /// follow. It counts all arrivals alike, so it does not suit thresholds.
    fn by_squaring(
        &self,
        terms: &[(usize, f64)],
        levels: &Range<usize>,
        elapsed: Wide,
        budget: &mut Budget,
    ) -> Option<f64> {
        if elapsed.is_zero() || levels.is_empty() {
            return Some(0.0);
        }
        // Once the budget is spent, no further series is begun.
        budget.spend(0.0, 0.0).ok().filter(|()| self.line.admission.classes().is_none())?;
        let counts = self.source.counts_within(&[(elapsed, Wide::ONE)], levels.len()).ok()?;
        budget.spend(counts.work, 5.0 * counts.work).ok()?;
        let (phases, mut arrived) = (self.starts.phases, vec![Wide::ZERO; levels.end]);
        let rates = Vec::from_iter(self.line.blocks().iter().map(|moves| moves.row_sums()));
        for level in levels.clone() {
            let mut time = vec![Wide::ZERO; phases];
            for start in levels.start..=level {
                let started = &self.starts.vectors[start * phases..][..phases];
                counts.spent[level - start].add_left_product(&mut time, started);
            }
            self.line.arrivals(level, |own| {
                let (ahead, flow) = (self.ahead(&own), Wide::dot(&time, &rates[own.block]));
                arrived.iter_mut().take(ahead.end).skip(ahead.start).for_each(|sum| *sum += flow);
            });
        }
        let admitted = Wide::total(&self.weights);
        Some(terms.iter().map(|&(j, chance)| chance * (arrived[j] / admitted).to_f64()).sum())
    }
}
