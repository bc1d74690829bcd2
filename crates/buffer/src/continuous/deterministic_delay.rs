//! The delay under deterministic service.
//!
//! Let S_j be the sum of j service times. A customer who comes u into a service of length d, with j
//! ahead, stays for d - u + S_j. One who comes to an empty queue, with j - 1 of its batch ahead,
//! stays for S_j. With F_j(u) the share who come with j ahead in the first u of a service, and w_j
//! the share of both kinds,
//!
//! P(delay > t) = Σ w_j P(S_j > t) + Σ over s ≤ t, j and d of P(S_j = s) P(d) F_j(d - t + s).
//!
//! Times count in ticks, the gcd of the service times, so the law has jumps at whole ticks only.

use super::quantile::{MAX_WORK, Uniformised, negligible, poisson_bound, poisson_mean, reaching};
use crate::admission::Offers;
use crate::band::{Budget, LevelLaw};
use slotq_map::{Exact, Process};
use slotq_passage::Matrix;
use slotq_pgf::{Field, Rational, Wide};
use slotq_service::Request;
use std::collections::BTreeMap;
use std::ops::Range;

/// The most values that a sum of service times may have, and entries that a table of F may have.
const MAX_ENTRIES: usize = 20_000_000;

/// A solved queue, as far as its delay goes.
pub(super) struct Delay<'a> {
    pub source: &'a Process<Wide>,
    pub offers: &'a Offers<Wide>,
    /// The services that start in each state, and at level 0 the time.
    pub starts: &'a LevelLaw<Wide>,
    /// The most by which the number ahead can exceed the level at which the service started.
    pub reach: usize,
    pub admitted: Wide,
}

/// The service times in ticks.
struct Lattice {
    tick: Wide,
    times: Vec<(i128, f64)>,
    longest: i128,
    negligible: f64,
}

/// The sums of service times near one quantile.
struct Window {
    /// The quantile is above the start, and at most the end.
    ticks: Range<i128>,
    /// For each s that can matter to those t: each j with P(S_j = s).
    sums: BTreeMap<i128, Vec<(usize, f64)>>,
    /// Σ w_j P(S_j > the end).
    beyond: f64,
}

impl Lattice {
    fn new(times: &[(Exact, Exact)], negligible: f64) -> Option<Self> {
        let numbers =
            times.iter().map(|(time, share)| Some((time.as_number()?, share.as_number()?)));
        let numbers: Vec<_> = numbers.collect::<Option<_>>()?;
        let tick = numbers.iter().fold(Rational::ZERO, |tick, (time, _)| tick.gcd(time));
        // Times without a common measure are rounded, at 24 digits.
        let longest = numbers.iter().map(|(time, _)| *time).max()?;
        let tick = tick.max(longest / Rational::from(10).power(24));
        let in_ticks = |(time, share): &(&Rational, &Rational)| {
            Some(((*time / &tick).floor().to_string().parse::<i128>().ok()?.max(1), share.to_f64()))
        };
        let times: Vec<(i128, f64)> = numbers.iter().map(in_ticks).collect::<Option<_>>()?;
        let longest = times.iter().map(|(time, _)| *time).max()?;
        Some(Self { tick: Wide::from(&tick), times, longest, negligible })
    }

    /// Shows the laws of S_0, S_1, …, each in ascending order, until `show` says that it has seen
    /// enough, which is not before S_`least`. `None` past the limits.
    fn each_sum(
        &self,
        least: usize,
        budget: &mut Budget,
        mut show: impl FnMut(usize, &[(i128, f64)]) -> bool,
    ) -> Option<()> {
        let (mut law, mut next) = (vec![(0, 1.0)], Vec::new());
        let each = 8.0 + 4.0 * (self.times.len() as f64).log2();
        for terms in 0.. {
            if show(terms, &law) {
                break;
            }
            let entries = Some(law.len() * self.times.len()).filter(|&own| own <= MAX_ENTRIES)?;
            let work = entries as f64 * each;
            budget.spend(work, work * least.saturating_sub(terms) as f64).ok()?;
            next.clear();
            for &(time, share) in &self.times {
                next.extend(law.iter().map(|(sum, chance)| (sum + time, chance * share)));
            }
            // The stable sort merges the sorted runs.
            next.sort_by_key(|(sum, _)| *sum);
            let merged = next.chunk_by(|a, b| a.0 == b.0);
            let merged = merged.map(|run| (run[0].0, run.iter().map(|(_, chance)| chance).sum()));
            law.clear();
            law.extend(merged.filter(|(_, chance)| *chance > self.negligible));
        }
        Some(())
    }

    /// The window of each quantile: a first pass brackets it, and a second collects what is near.
    fn windows(
        &self,
        shares: &[f64],
        request: &Request,
        budget: &mut Budget,
    ) -> Option<Vec<Window>> {
        let mut rest = [shares, &[0.0]].concat();
        (1..rest.len()).rev().for_each(|terms| rest[terms - 1] += rest[terms]);
        let least_tail = request.tails().fold(1.0, f64::min);
        let (mut coarse, mut last) = (vec![0.0; shares.len() + 1], 0);
        let least = rest.partition_point(|&rest| rest > least_tail);
        // Both passes take the same work, so the first counts as twice as long.
        self.each_sum(2 * least, budget, |terms, law| {
            let lowest = law.first().map_or(0, |(sum, _)| sum / self.longest);
            let mut bin = lowest;
            for (sum, chance) in law {
                while bin * self.longest < *sum {
                    bin += 1;
                }
                coarse[bin as usize] += shares[terms] * chance;
            }
            last = terms;
            // Longer sums lie beyond every window once the quantiles are two bins below this law.
            let near = &coarse[(lowest as usize).saturating_sub(2)..=bin as usize];
            terms + 1 == shares.len() || rest[terms + 1] + near.iter().sum::<f64>() < least_tail
        })?;
        let window = |tail: f64| {
            let mut above = rest[last + 1];
            let passes = |share: &f64| {
                above += share;
                above > tail * (1.0 + Request::TIE)
            };
            // S has its quantile in this bin, and the rest of a service adds at most one more.
            let bin = coarse.iter().rposition(passes).unwrap_or(0) as i128;
            let ticks = (bin - 1).max(0) * self.longest..(bin + 1) * self.longest;
            Window { ticks, sums: BTreeMap::new(), beyond: rest[last + 1] }
        };
        let mut windows: Vec<Window> = request.tails().map(window).collect();
        self.each_sum(last, budget, |terms, law| {
            for Window { ticks, sums, beyond } in &mut windows {
                let low = law.partition_point(|(sum, _)| *sum <= ticks.start - self.longest);
                let high = law.partition_point(|(sum, _)| *sum <= ticks.end);
                for &(sum, chance) in &law[low..high] {
                    sums.entry(sum).or_default().push((terms, chance));
                }
                *beyond +=
                    shares[terms] * law[high..].iter().map(|(_, chance)| chance).sum::<f64>();
            }
            terms == last
        })?;
        Some(windows)
    }
}

impl Delay<'_> {
    /// The quantiles, given the `time` spent in each state.
    pub fn quantiles(
        &self,
        time: &LevelLaw<Wide>,
        times: &[(Exact, Exact)],
        request: &Request,
    ) -> Vec<Option<Wide>> {
        let (negligible, mut budget) = (negligible(request), Budget::new(MAX_WORK));
        let shares = self.shares(time, negligible);
        let found = Lattice::new(times, negligible).and_then(|lattice| {
            let windows = lattice.windows(&shares, request, &mut budget)?;
            let quantile =
                |(window, tail)| self.quantile(&lattice, window, &shares, tail, &mut budget);
            Some(windows.iter().zip(request.tails()).map(quantile).collect())
        });
        found.unwrap_or_else(|| vec![None; request.levels().len()])
    }

    /// w_0, w_1, …, up to the last that matters.
    fn shares(&self, time: &LevelLaw<Wide>, negligible: f64) -> Vec<f64> {
        let mut shares = vec![0.0; time.vectors.len() / time.phases];
        for (level, weights) in time.vectors.chunks_exact(time.phases).enumerate() {
            self.offers.admit(level, weights, usize::MAX, |ahead, own| {
                shares[ahead + usize::from(level == 0)] += (own / self.admitted).to_f64();
            });
        }
        shares.truncate(shares.iter().rposition(|&share| share > negligible).map_or(0, |j| j + 1));
        shares
    }

    fn quantile(
        &self,
        lattice: &Lattice,
        window: &Window,
        shares: &[f64],
        tail: f64,
        budget: &mut Budget,
    ) -> Option<Wide> {
        let terms = || window.sums.values().flatten().map(|(terms, _)| *terms);
        let levels = terms().min()?.saturating_sub(self.reach).max(1)..terms().max()? + 1;
        let source = Uniformised::new(self.source);
        let events = (source.rate * lattice.tick).to_f64();
        let bound = poisson_bound(events * lattice.longest as f64, lattice.negligible);
        let tables = self.tables(&source, window, &levels, bound, budget);
        let weigh =
            |sums: &Vec<(usize, f64)>| sums.iter().map(|&(j, chance)| shares[j] * chance).sum();
        let weights: Vec<f64> = window.sums.values().map(weigh).collect();
        // At a fraction of 1 this is the limit from the left.
        let mut above = |ticks: i128, fraction: f64| {
            let mut chance = window.beyond;
            for (index, (&sum, terms)) in window.sums.iter().enumerate() {
                if sum > ticks {
                    chance += weights[index];
                    continue;
                }
                for &(time, share) in lattice.times.iter().filter(|(time, _)| sum + time > ticks) {
                    let elapsed = (sum + time - ticks) as f64 - fraction;
                    let early = if let Some(tables) = &tables {
                        budget.spend(100.0 + 60.0 * (elapsed * events).sqrt(), 0.0).ok()?;
                        poisson_mean(elapsed * events, tables.row(index), lattice.negligible)
                    } else {
                        self.by_squaring(
                            terms,
                            &levels,
                            lattice.tick * Wide::from(elapsed),
                            budget,
                        )?
                    };
                    chance += share * early;
                }
            }
            Some(chance)
        };
        let Range { start: mut low, end: mut high } = window.ticks;
        while high - low > 1 {
            let middle = (low + high) / 2;
            let is_reached = above(middle, 0.0)? <= tail * (1.0 + Request::TIE);
            *(if is_reached { &mut high } else { &mut low }) = middle;
        }
        let ends = [(0.0, above(low, 0.0)?), (1.0, above(low, 1.0)?)];
        let fraction = reaching(|fraction| above(low, fraction), tail, ends)?;
        Some(lattice.tick * (Wide::from(low as f64) + Wide::from(fraction)))
    }

    /// For each s of the window and each n, Σ P(S_j = s) F_j given n events of the uniformised
    /// source, up to `bound` events. `None` if that takes too much.
    fn tables(
        &self,
        source: &Uniformised,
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
        let moving: usize = source.moves.iter().map(|(_, own)| cost(own.count())).sum();
        let terms: usize = window.sums.values().map(Vec::len).sum();
        let work = bound * (count * (moving + 20) + 2 * terms) as f64;
        if work > MAX_WORK / 2.0 || bound * (window.sums.len() + count) as f64 > MAX_ENTRIES as f64
        {
            return None;
        }
        budget.spend(work, 0.0).ok()?;
        let (events, scale) = (bound as usize + 1, self.admitted.reciprocal());
        let mut weights = Matrix::from_fn(count, phases, |level, phase| {
            (self.starts.vectors[(levels.start + level) * phases + phase] * scale).to_f64()
        });
        let dense: Vec<_> = source
            .moves
            .iter()
            .map(|(_, own)| is_dense(own.count()).then(|| own.to_dense()))
            .collect();
        // Row j counts the customers who have come with `levels.start + j` ahead, event by event.
        let mut arrived = Matrix::<f64>::zeros(count, events);
        let capacity = self.starts.vectors.len() / phases - 1;
        for event in 1..events {
            let (mut next, mut passing) = (Matrix::zeros(count, phases), vec![0.0; count]);
            let mut moved = Matrix::zeros(count, phases);
            let mut reaching = vec![0.0; count];
            let mut moves = source.moves.iter().zip(&dense).rev().peekable();
            for size in (0..=moves.peek()?.0.0.min(count)).rev() {
                while let Some(((own_size, sparse), dense)) = moves.next_if(|own| own.0.0 >= size) {
                    moved.entries_mut().fill(0.0);
                    match dense {
                        Some(dense) => moved.add_product(&weights, dense),
                        None => (0..count).for_each(|level| {
                            sparse.add_left_product(moved.row_mut(level), weights.row(level));
                        }),
                    }
                    moved.add_row_sums(&mut reaching);
                    let kept = count.saturating_sub(*own_size);
                    next.add_block(count - kept, 0, &moved.block(0..kept, 0..phases));
                }
                // The batches of at least `size` have a member with `size - 1` of its own ahead.
                if size > 0 {
                    passing[size - 1..]
                        .iter_mut()
                        .zip(&reaching)
                        .for_each(|(sum, own)| *sum += own);
                }
            }
            for level in (0..count).filter(|level| levels.start + level < capacity) {
                arrived[(level, event)] = arrived[(level, event - 1)] + passing[level];
            }
            weights = next;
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

    /// Σ chance F_j(`elapsed`) over the pairs (j, chance), for a source with too many events to follow.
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
        budget.spend(0.0, 0.0).ok()?;
        let counts = self.source.counts_within(&[(elapsed, Wide::ONE)], levels.len()).ok()?;
        budget.spend(counts.work, 5.0 * counts.work).ok()?;
        let (phases, mut arrived) = (self.starts.phases, vec![Wide::ZERO; levels.end]);
        for level in levels.clone() {
            let mut time = vec![Wide::ZERO; phases];
            for start in levels.start..=level {
                let started = &self.starts.vectors[start * phases..][..phases];
                counts.spent[level - start].add_left_product(&mut time, started);
            }
            self.offers.admit(level, &time, levels.end, |ahead, own| arrived[ahead] += *own);
        }
        Some(terms.iter().map(|&(j, chance)| chance * (arrived[j] / self.admitted).to_f64()).sum())
    }
}
