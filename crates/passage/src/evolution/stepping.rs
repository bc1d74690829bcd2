//! Following a chain jump by jump, for all times at once: uniformisation, or plain steps.

use super::jumps::{Followed, Jumps, Law, Work, floor};
use super::settled::{Settled, Shape};
use crate::Float;
use crate::poisson::{self, Running};
use slotq_pgf::Wide;

/// Poisson weights this far below every measure change no digit of any.
const UNSEEN: f64 = 1e-25;
/// The work between two reports of progress.
const REPORT_WORK: f64 = 2e7;

/// The jumps that the latest time is expected to take.
pub(super) fn horizon(means: &[Wide]) -> f64 {
    means.iter().map(|mean| mean.min(1e300.into()).to_f64()).fold(0.0, f64::max)
}

/// A time whose measures are being summed.
struct Sum<T> {
    index: usize,
    weights: Running,
    sums: Vec<T>,
}

impl<T: Float> Sum<T> {
    /// Adds the measures after one more jump, and says whether later ones matter.
    fn add(&mut self, values: &[T], possible: &[bool], floor: Wide) -> bool {
        let weight = self.weights.take();
        let factor = T::from_wide(weight);
        self.sums.iter_mut().zip(values).for_each(|(sum, own)| sum.add_product(&factor, own));
        let bound = T::from_wide(weight * Wide::from(1.0 / UNSEEN));
        let is_short = |(sum, possible): (&T, &bool)| *possible && *sum < bound;
        !self.weights.is_past_mean()
            || weight > floor
                && (weight > UNSEEN.into() || self.sums.iter().zip(possible).any(is_short))
    }
}

/// Watches for the law to settle.
struct Watch<T> {
    next: u64,
    last: Option<Shape<T>>,
}

impl<T: Float> Watch<T> {
    fn has_settled(&mut self, law: &Law<T>, jumps: &Jumps<T>, made: u64, spent: &mut f64) -> bool {
        if made < self.next || law.window.is_empty() {
            return law.window.is_empty();
        }
        let shape = Shape::of(law, jumps.live);
        self.next = made + made / 4;
        if self.last.as_ref().is_some_and(|last| last.is_like(&shape, made)) {
            let (lasts, work) = shape.lasts(law, jumps, made);
            (*spent, self.next) = (*spent + work, 4 * made);
            return lasts;
        }
        self.last = Some(shape);
        false
    }
}

/// The measures after a Poisson number of jumps with each of `means`, or in slotted time after
/// just so many. Fails with the work that it foresees.
pub(super) fn follow<T: Float>(
    jumps: &Jumps<T>,
    means: &[Wide],
    work: &Work<'_>,
) -> Result<Followed, f64> {
    let (floor, horizon) = (floor::<T>().answer(), horizon(means));
    let first = |mean: &Wide| match jumps.is_slotted {
        true => mean.to_f64(),
        false => poisson::first_above(*mean, floor),
    };
    let mut waiting: Vec<(usize, f64)> = means.iter().map(first).enumerate().collect();
    waiting.sort_by(|a, b| b.1.total_cmp(&a.1));
    let (mut law, mut values) = (Law::new(jumps.start.clone(), jumps.live), jumps.blank());
    let (mut open, mut sums) = (Vec::<Sum<T>>::new(), vec![Vec::new(); means.len()]);
    let (mut watch, mut spent, mut reported) = (Watch { next: 32, last: None }, 0.0, 0.0);
    let widened = |sums: &[T]| Vec::from_iter(sums.iter().map(T::answer));
    let mut made = 0;
    while !(waiting.is_empty() && open.is_empty()) {
        if horizon > 2.0 * made as f64 && watch.has_settled(&law, jumps, made, &mut spent) {
            let settled = Settled::new(&law, jumps, made);
            for Sum { index, weights, sums: own } in open {
                sums[index] = widened(&own);
                settled.add(settled.over_poisson(means[index], Some(weights)), &mut sums[index]);
            }
            for (index, _) in waiting {
                let weights = match jumps.is_slotted {
                    true => settled.after(means[index]),
                    false => settled.over_poisson(means[index], None),
                };
                sums[index] = widened(&jumps.blank());
                settled.add(weights, &mut sums[index]);
            }
            break;
        }
        let due = waiting.iter().rev().take_while(|(_, first)| *first <= made as f64).count();
        if due > 0 || !open.is_empty() {
            values.fill(T::zero());
            jumps.read(&law.shares, law.window.clone(), &mut values);
            jumps.read(&law.shares, jumps.live..law.shares.len(), &mut values);
            let entries = 2 * law.window.len() + open.len() * (values.len() + 30);
            spent += entries as f64 * Jumps::<T>::entry_work();
        }
        for (index, _) in waiting.split_off(waiting.len() - due) {
            if jumps.is_slotted {
                sums[index] = widened(&values);
            } else {
                let weights = Running::new(means[index], floor);
                open.push(Sum { index, weights, sums: jumps.blank() });
            }
        }
        open.retain_mut(|own| {
            let goes_on = own.add(&values, &jumps.possible, floor);
            if !goes_on {
                sums[own.index] = widened(&own.sums);
            }
            goes_on
        });
        let each = law.jump(jumps);
        (made, spent) = (made + 1, spent + each);
        let foreseen = spent + each * (horizon - made as f64).max(0.0);
        if foreseen > work.limit && spent > work.patience.min(work.limit) {
            return Err(foreseen);
        }
        if spent > reported + REPORT_WORK {
            (work.progress)(spent / foreseen.min(work.limit).max(spent));
            reported = spent;
        }
    }
    let is_whole = jumps.is_slotted && law.least.answer() * jumps.rarest > floor;
    let drops = if is_whole { Wide::ZERO } else { (horizon + made as f64).into() };
    Ok(Followed { sums, stepped: made as f64, drops })
}
