//! The laws of S_j, the sum of j service times, near the times that are asked about.

use super::ticks::Ticks;
use slotq_passage::band::Budget;
use slotq_passage::quantile::exceeds;
use slotq_service::Request;
use std::collections::BTreeMap;
use std::ops::Range;

/// The most values that a sum of service times may have, and entries that a table may have.
pub(super) const MAX_ENTRIES: usize = 20_000_000;

/// A mixture of the sums.
pub(super) struct Sums<'a> {
    pub ticks: &'a Ticks,
    /// The shares of S_0, S_1, ….
    pub shares: Vec<f64>,
    /// How many more than its terms are ahead of a customer who has that sum before it.
    pub skipped: usize,
    pub negligible: f64,
}

/// The sums of service times near some times t.
pub(super) struct Window {
    /// Those t are from the start to the end, both included.
    pub ticks: Range<u128>,
    /// For each s that can matter to them: each number ahead, with the chance that its sum is s.
    pub sums: BTreeMap<u128, Vec<(usize, f64)>>,
    /// The share of the sums above the end.
    pub beyond: f64,
}

impl Sums<'_> {
    /// Shows the laws of S_0, S_1, …, each in ascending order, until `show` says that it has seen
    /// enough, which is not before S_`least`. `None` past the limits.
    fn each_sum(
        &self,
        least: usize,
        budget: &mut Budget,
        mut show: impl FnMut(usize, &[(u128, f64)]) -> bool,
    ) -> Option<()> {
        let (mut law, mut next) = (vec![(0, 1.0)], Vec::new());
        let each = 8.0 + 4.0 * (self.ticks.times.len() as f64).log2();
        for terms in 0.. {
            if show(terms, &law) {
                break;
            }
            let entries =
                Some(law.len() * self.ticks.times.len()).filter(|&own| own <= MAX_ENTRIES)?;
            let work = entries as f64 * each;
            budget.spend(work, work * least.saturating_sub(terms) as f64).ok()?;
            next.clear();
            for (time, share) in self.ticks.times.iter().map(|(time, share)| (time, share.to_f64()))
            {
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
    pub fn around_quantiles(&self, request: &Request, budget: &mut Budget) -> Option<Vec<Window>> {
        let shares = &self.shares[..];
        let mut rest = [shares, &[0.0]].concat();
        (1..rest.len()).rev().for_each(|terms| rest[terms - 1] += rest[terms]);
        let least_tail = request.tails().fold(1.0, f64::min);
        let (mut coarse, mut last) = (vec![0.0; shares.len() + 1], 0);
        let least = rest.partition_point(|&rest| rest > least_tail);
        // Both passes take the same work, so the first counts as twice as long.
        self.each_sum(2 * least, budget, |terms, law| {
            let lowest = law.first().map_or(0, |(sum, _)| sum / self.ticks.longest);
            let mut bin = lowest;
            for (sum, chance) in law {
                while bin * self.ticks.longest < *sum {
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
                exceeds(above, tail)
            };
            // S has its quantile in this bin, and the rest of a service adds at most one more.
            let bin = coarse.iter().rposition(passes).unwrap_or(0) as u128;
            let ticks = bin.saturating_sub(1) * self.ticks.longest..(bin + 1) * self.ticks.longest;
            Window { ticks, sums: BTreeMap::new(), beyond: rest[last + 1] }
        };
        self.filled(request.tails().map(window).collect(), last, budget)
    }

    /// The window of the times within one tick.
    pub fn around(&self, whole: u128, budget: &mut Budget) -> Option<Window> {
        // Sums of more terms than this are beyond it for certain.
        let last = (whole / self.ticks.times[0].0).min(self.shares.len() as u128 - 1) as usize;
        let beyond = self.shares[last + 1..].iter().rev().sum();
        self.filled(
            vec![Window { ticks: whole..whole, sums: BTreeMap::new(), beyond }],
            last,
            budget,
        )?
        .pop()
    }

    /// The windows with the sums of up to `last` terms.
    fn filled(
        &self,
        mut windows: Vec<Window>,
        last: usize,
        budget: &mut Budget,
    ) -> Option<Vec<Window>> {
        self.each_sum(last, budget, |terms, law| {
            for Window { ticks, sums, beyond } in &mut windows {
                let low = law.partition_point(|(sum, _)| sum + self.ticks.longest <= ticks.start);
                let high = law.partition_point(|(sum, _)| *sum <= ticks.end);
                for &(sum, chance) in &law[low..high] {
                    sums.entry(sum).or_default().push((terms + self.skipped, chance));
                }
                *beyond +=
                    self.shares[terms] * law[high..].iter().map(|(_, chance)| chance).sum::<f64>();
            }
            terms == last
        })?;
        Some(windows)
    }
}
