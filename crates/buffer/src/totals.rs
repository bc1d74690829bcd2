//! Sums over the marked moves of a chain, under its stationary weights.

use slotq_chain::{Move, QueueChain};
use slotq_passage::band::{Budget, LevelLaw};
use slotq_passage::{Moments, Scalar, SparseMatrix};
use slotq_pgf::Result;
use slotq_service::Measures;

/// How often the moves of each block are made, under the weights of a level's phases.
pub(crate) struct Flows<T> {
    /// For each block: a phase, the server's phase after the move, and the weight of that.
    rates: Vec<Vec<(usize, usize, T)>>,
}

impl<T: Scalar> Flows<T> {
    /// For a server with so many `phases`, which run fastest in a phase's index.
    pub fn new(blocks: &[SparseMatrix<T>], phases: usize) -> Self {
        let collapsed = |block: &SparseMatrix<T>| {
            let entries =
                block.entries().map(|(from, to, weight)| (from, to % phases, weight.clone()));
            let sums = match phases {
                1 => block
                    .row_sums()
                    .into_iter()
                    .enumerate()
                    .map(|(from, sum)| (from, 0, sum))
                    .collect(),
                _ => Vec::from_iter(entries),
            };
            sums.into_iter().filter(|entry| !entry.2.is_zero()).collect()
        };
        Self { rates: blocks.iter().map(collapsed).collect() }
    }

    /// The frequency of a move, but for its factor.
    #[inline]
    pub fn of(&self, step: &Move<'_, T>, weights: &[T]) -> T {
        let mut flow = T::zero();
        self.rates[step.block]
            .iter()
            .for_each(|(from, _, rate)| flow.add_product(&weights[*from], rate));
        flow
    }

    /// Tells the same in parts, each with the server's phase after the move.
    #[inline]
    pub fn by_phase(&self, step: &Move<'_, T>, weights: &[T], mut tell: impl FnMut(usize, T)) {
        let parts = self.rates[step.block].iter().filter(|(from, ..)| !weights[*from].is_zero());
        parts.for_each(|(from, phase, rate)| tell(*phase, weights[*from].times(rate)));
    }
}

/// The arrivals of one class and size.
#[derive(Clone)]
pub(crate) struct Tally<T> {
    pub admitted: T,
    pub lost: T,
    /// What is ahead of the admitted.
    pub ahead: T,
    /// What the lost find held, where classes are told apart.
    pub found: T,
}

/// Sums over the weights of a law, none of them yet divided by their total.
pub(crate) struct Totals<T> {
    /// Those of the level.
    pub level: Moments<T>,
    /// For each class, a tally for each size.
    pub classes: Vec<Vec<Tally<T>>>,
}

/// Which sums are needed. Exact ones are costly, so the others stay 0.
#[derive(Clone, Copy)]
pub(crate) struct Wanted<'a> {
    pub classes: usize,
    pub sizes: &'a [usize],
    pub ahead: bool,
    pub found: bool,
    pub squares: bool,
}

impl<T: Scalar<Answer = T>> Totals<T> {
    pub fn new(
        chain: &impl QueueChain<T>,
        flows: &Flows<T>,
        law: &LevelLaw<T>,
        wanted: Wanted<'_>,
        budget: &mut Budget,
    ) -> Result<Self> {
        let sizes = wanted.sizes;
        let sums =
            law.sums(3 + 4 * wanted.classes * sizes.len(), budget, |level, weights, sums| {
                let (time, held) = (T::total(weights), T::from_count(level));
                sums[1].add_product(&time, &held);
                if wanted.squares {
                    sums[2].add_product(&time, &held.times(&held));
                }
                sums[0].increase(&time);
                chain.arrivals(level, |step| {
                    if step.fates.is_empty() {
                        return;
                    }
                    let flow = flows.of(&step, weights);
                    let flow = if sizes.len() > 1 { flow.times(step.factor) } else { flow };
                    for fate in step.fates {
                        let (own, units) =
                            (3 + 4 * (fate.class * sizes.len() + fate.size), sizes[fate.size]);
                        let passed = fate.admitted * fate.ahead
                            + units * (fate.admitted * fate.admitted.saturating_sub(1) / 2);
                        let found = fate.lost * (fate.ahead + units * fate.admitted);
                        let counts = [
                            fate.admitted,
                            fate.lost,
                            usize::from(wanted.ahead) * passed,
                            usize::from(wanted.found) * found,
                        ];
                        for (sum, count) in sums[own..].iter_mut().zip(counts) {
                            match count {
                                0 => {}
                                1 => sum.increase(&flow),
                                _ => sum.add_product(&flow, &T::from_count(count)),
                            }
                        }
                    }
                });
            })?;
        let mut sums = sums.into_iter();
        let mut next = || sums.next().unwrap_or_else(T::zero);
        let level = Moments { mass: next(), first: next(), second: next() };
        let mut tally = || Tally { admitted: next(), lost: next(), ahead: next(), found: next() };
        let classes =
            (0..wanted.classes).map(|_| sizes.iter().map(|_| tally()).collect()).collect();
        Ok(Self { level, classes })
    }

    /// The sum of one part of a class's tallies.
    pub fn of(&self, class: usize, part: impl Fn(&Tally<T>) -> &T) -> T {
        T::total(self.classes[class].iter().map(part))
    }

    /// The rate, the load and the loss of a class, one of whose arrivals brings `work`.
    pub fn measures(&self, class: usize, work: &T) -> Measures<T> {
        let lost = self.of(class, |own| &own.lost);
        let offered = self.of(class, |own| &own.admitted).plus(&lost);
        let rate = offered.over(&self.level.mass);
        let mut measures = Measures::new(rate.clone(), rate.times(work));
        if !offered.is_zero() {
            measures.loss = lost.over(&offered);
        }
        measures
    }
}

/// The first `terms` of `weights` over `total`, with zeros past their end.
pub(crate) fn shares<T: Scalar>(weights: &[T], total: &T, terms: usize) -> Vec<T> {
    (0..terms).map(|k| weights.get(k).map_or_else(T::zero, |weight| weight.over(total))).collect()
}

/// The note on a class that has no delay.
pub(crate) fn never_admitted(class: usize) -> String {
    format!("Nobody of class {} gets in, so it has no delay.", class + 1)
}
