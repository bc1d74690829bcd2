//! Runs of losses, and the losses among n arrivals in a row.
//!
//! From one arrival of a class to its next, the chain moves by (I - H)⁻¹, where H has the moves that
//! bring none. Where classes count as one, n arrivals that find room for n are all admitted, so only
//! the top levels are followed, however long the buffer is.

use slotq_chain::{Move, QueueChain};
use slotq_passage::band::{Budget, LevelLaw};
use slotq_passage::{Elimination, Scalar, SparseMatrix};
use slotq_pgf::{Error, ErrorKind, Result};
use slotq_service::{Answer, Request};
use std::collections::BTreeMap;

/// The most states that are followed, and those times the phases or the moves' entries: for a run
/// that comes unasked, and with a block.
const UNASKED: (usize, usize) = (300_000, 10_000_000);
const ASKED: (usize, usize) = (5_000_000, 2_000_000_000);

/// What is known of one class's losses.
pub(crate) struct Losses<T> {
    pub mean_run: Option<T>,
    pub block: Option<Vec<T>>,
}

/// Whether runs or blocks are asked for, of a class that loses anything.
pub(crate) fn wants_losses<T: Scalar>(request: &Request, answer: &Answer<T>) -> bool {
    request.asks_of_losses() && !answer.measures.loss.is_zero()
}

/// Puts the losses into `answer`. If only the run was asked for, a limit becomes a note.
pub(crate) fn record<T>(
    found: Result<Losses<T>>,
    request: &Request,
    answer: &mut Answer<T>,
) -> Result<()> {
    match found {
        Ok(Losses { mean_run, block }) => {
            (answer.measures.mean_loss_run, answer.measures.block_losses) = (mean_run, block);
        }
        Err(error) if error.kind() == ErrorKind::Invalid || request.block() > 0 => {
            return Err(error);
        }
        Err(error) => {
            answer.notes.push(format!("The mean run of losses is left out: {}.", error.message()));
        }
    }
    Ok(())
}

/// The arrivals of one class at a chain with these stationary weights.
pub(crate) struct Arrivals<'a, T, C> {
    pub chain: &'a C,
    pub law: &'a LevelLaw<T>,
    pub class: usize,
    /// The most that one arrival adds; `None` if other classes may fill the buffer meanwhile.
    pub largest: Option<usize>,
}

/// The levels from `low` on, until the next arrival of the class.
struct Region<T: Scalar> {
    low: usize,
    factors: Elimination<T>,
    /// Each state's weight of falling below `low` first.
    falling: Vec<T>,
}

impl<T: Scalar<Answer = T>, C: QueueChain<T>> Arrivals<'_, T, C> {
    /// What `request` asks for. `lost` is the weight of all losses, if the moves do not tell it.
    pub fn losses(&self, request: &Request, lost: Option<T>) -> Result<Losses<T>> {
        let limits = if request.block() > 0 { ASKED } else { UNASKED };
        let block = (request.block() > 0).then(|| self.block(request.block())).transpose()?;
        let run = request.loss_runs().then(|| self.mean_run(limits, lost)).transpose()?;
        Ok(Losses { mean_run: run.flatten(), block })
    }

    /// The lowest level at which one of `count` arrivals may be lost.
    fn lowest(&self, count: usize) -> usize {
        let levels = self.chain.shape().top + 1;
        self.largest.map_or(0, |largest| levels.saturating_sub(count.saturating_mul(largest)))
    }

    /// The lowest level from which one move may lose.
    fn lowest_losing(&self) -> usize {
        let shape = self.chain.shape();
        self.largest.map_or(0, |_| shape.top.saturating_sub(shape.rise))
    }

    /// The stationary weights of each level from `first` on, in a scale of their own.
    fn weights(&self, first: usize) -> impl Iterator<Item = (usize, Vec<T>)> {
        let mut scale = T::one();
        self.law.each_vector().enumerate().skip(first).map(move |(level, vector)| {
            if let Some(ratio) = self.law.ratios.get(level).filter(|_| level > first) {
                scale = scale.times(ratio);
            }
            (level, vector.iter().map(|weight| weight.times(&scale)).collect())
        })
    }

    /// Whether each of the class's arrivals in a move is lost, in the order of their coming.
    fn fates(&self, step: &Move<'_, T>) -> impl Iterator<Item = bool> {
        let own = step.fates.iter().filter(|fate| fate.class == self.class);
        own.flat_map(|fate| {
            std::iter::repeat_n(false, fate.admitted).chain(std::iter::repeat_n(true, fate.lost))
        })
    }

    /// Tells each move from a level that brings the class: the fates, the level that it reaches, and
    /// the weights that it carries there.
    fn offer(&self, level: usize, weights: &[T], mut visit: impl FnMut(&[bool], usize, &[T])) {
        if weights.iter().all(T::is_zero) {
            return;
        }
        let (mut fates, mut product, mut landed) =
            (Vec::new(), (usize::MAX, Vec::new()), Vec::new());
        self.chain.moves(level, |step| {
            fates.clear();
            fates.extend(self.fates(&step));
            if fates.is_empty() || step.factor.is_zero() {
                return;
            }
            if product.0 != step.block {
                product = (step.block, self.chain.blocks()[step.block].left_product(weights));
            }
            landed.clear();
            landed.extend(product.1.iter().map(|weight: &T| weight.times(step.factor)));
            visit(&fates, step.to, &landed);
        });
    }

    /// The levels at which one of `count` arrivals may be lost.
    fn region(&self, count: usize, limits: (usize, usize)) -> Result<Region<T>> {
        let (low, top, phases) = (self.lowest(count), self.chain.shape().top, self.chain.phases());
        let order = (top + 1 - low) * phases;
        let offered = (top + 1 - self.lowest_losing()).saturating_mul(self.chain.entries(top));
        if order > limits.0 || offered.max(order * phases) > limits.1 {
            let found = format!("it takes {order} states of {phases} phases, and {offered} moves");
            let limit =
                format!("{} states, and {} moves or states times phases", limits.0, limits.1);
            return Err(Error::limit(found, limit, "use a smaller block or buffer, or `simulate`"));
        }
        let (mut hidden, mut exits) = (Vec::new(), vec![T::zero(); order]);
        let mut falling = exits.clone();
        for level in low..=top {
            self.chain.moves(level, |step| {
                let brings = self.fates(&step).next().is_some();
                for (from, to, weight) in self.chain.blocks()[step.block].entries() {
                    let (from, weight) = ((level - low) * phases + from, weight.times(step.factor));
                    match step.to.checked_sub(low) {
                        _ if brings => exits[from].increase(&weight),
                        Some(level) => hidden.push((from, level * phases + to, weight)),
                        None => falling[from].increase(&weight),
                    }
                }
            });
        }
        exits.iter_mut().zip(&falling).for_each(|(exit, own)| exit.increase(own));
        let hidden = SparseMatrix::from_entries(order, hidden);
        let factors = Elimination::new(&hidden, &Vec::from_iter(0..order), &exits)?;
        Ok(Region { low, factors, falling })
    }

    /// Tells the next move that brings the class after the weights `landed`, as [`Self::offer`] does.
    /// Returns the weight that leaves the region before it.
    fn next(
        &self,
        region: &Region<T>,
        landed: Vec<T>,
        mut visit: impl FnMut(&[bool], usize, &[T]),
    ) -> T {
        let times = region.factors.solve_left(landed);
        for (level, weights) in (region.low..).zip(times.chunks(self.chain.phases())) {
            self.offer(level, weights, &mut visit);
        }
        T::dot(&times, &region.falling)
    }

    /// The losses over the ends of their runs; `None` if there are none of either.
    fn mean_run(&self, limits: (usize, usize), known: Option<T>) -> Result<Option<T>> {
        let region = self.region(1, limits)?;
        let (mut lost, mut ends) = (T::zero(), T::zero());
        let mut after_loss = vec![T::zero(); region.falling.len()];
        for (level, weights) in self.weights(self.lowest_losing()) {
            self.offer(level, &weights, |fates, to, landed| {
                let (last, flow) = (fates[fates.len() - 1], T::total(landed));
                let within = fates.windows(2).filter(|pair| pair[0] && !pair[1]).count();
                lost.add_product(&flow, &T::from_count(fates.iter().filter(|own| **own).count()));
                ends.add_product(
                    &flow,
                    &T::from_count(within + usize::from(last && to < region.low)),
                );
                if last && to >= region.low {
                    add_at(&mut after_loss, to - region.low, landed);
                }
            });
        }
        let fallen = self.next(&region, after_loss, |fates, _, landed| {
            if !fates[0] {
                ends.increase(&T::total(landed));
            }
        });
        ends.increase(&fallen);
        Ok((!ends.is_zero()).then(|| known.unwrap_or(lost).over(&ends)))
    }

    /// The coefficients of p (A + zL)ⁿ 1: the law of the losses among `count` arrivals in a row.
    pub fn block(&self, count: usize) -> Result<Vec<T>> {
        let (top, mut budget) = (self.chain.shape().top, Budget::for_answer::<T>());
        let each =
            (top + 1 - self.lowest(count)) as f64 * (3 * self.chain.entries(top) + 10) as f64;
        let too_long = |error: Error| {
            Error::new(error.kind(), format!("for a block of {count}, {}", error.message()))
                .with_remedy("use a smaller block, or `simulate`")
        };
        budget.spend(0.0, 4.0 * each * (count * count) as f64).map_err(too_long)?;
        let region = self.region(count, ASKED).map_err(too_long)?;
        let mut tally = Tally {
            law: vec![T::zero(); count + 1],
            open: BTreeMap::new(),
            low: region.low,
            states: region.falling.len(),
        };
        for (level, weights) in self.weights(0) {
            self.offer(level, &weights, |fates, to, landed| {
                tally.begin(fates, to, landed);
            });
        }
        while let Some((so_far, landed)) = tally.open.pop_first() {
            // Floats were booked beforehand, and formulas count their own work.
            let numbers = landed.iter().filter(|own| T::EXACT && own.to_wide().is_some());
            let cost = numbers.map(|own| own.cost(own)).max();
            budget.spend(each * cost.unwrap_or(0) as f64, 0.0).map_err(too_long)?;
            let fallen = self
                .next(&region, landed, |fates, to, landed| tally.add(so_far, fates, to, landed));
            tally.law[so_far.1].increase(&fallen);
        }
        let total = T::total(&tally.law);
        Ok(tally.law.iter().map(|weight| weight.over(&total)).collect())
    }
}

fn add_at<T: Scalar>(states: &mut [T], level: usize, weights: &[T]) {
    let pairs = states[level * weights.len()..].iter_mut().zip(weights);
    pairs.for_each(|(sum, weight)| sum.increase(weight));
}

/// The blocks that have ended, by their losses; and the others, by their arrivals and losses so far.
struct Tally<T> {
    law: Vec<T>,
    open: BTreeMap<(usize, usize), Vec<T>>,
    low: usize,
    states: usize,
}

impl<T: Scalar> Tally<T> {
    fn add(&mut self, (seen, lost): (usize, usize), fates: &[bool], to: usize, landed: &[T]) {
        let count = self.law.len() - 1;
        let taken = &fates[..fates.len().min(count - seen)];
        let (seen, lost) = (seen + taken.len(), lost + taken.iter().filter(|own| **own).count());
        if seen == count || to < self.low {
            return self.law[lost].increase(&T::total(landed));
        }
        let open = self.open.entry((seen, lost)).or_insert_with(|| vec![T::zero(); self.states]);
        add_at(open, to - self.low, landed);
    }

    /// Adds the blocks that start with each arrival of a move.
    fn begin(&mut self, fates: &[bool], to: usize, landed: &[T]) {
        if to < self.low && !fates.contains(&true) {
            return self.law[0].add_product(&T::total(landed), &T::from_count(fates.len()));
        }
        (0..fates.len()).for_each(|first| self.add((0, 0), &fates[first..], to, landed));
    }
}
