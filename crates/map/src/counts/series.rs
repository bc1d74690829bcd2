//! Sums the matrices of [`Counts`] by uniformisation, and by squaring.

use super::matrices::Counts;
use crate::Process;
use slotq_passage::{Float, Matrix, SparseMatrix, Uniformised, poisson};
use slotq_pgf::{Field, Wide};
use std::ops::Range;

/// The most events that an interval may be expected to hold when it is uniformised.
const MAX_EVENTS: f64 = 20_000.0;

fn is_double<T: Float>() -> bool {
    T::EPSILON > 1e-20
}

/// Whether a product with this matrix is faster dense than sparse.
fn suits_dense<T: Float>(matrix: &SparseMatrix<impl Float>) -> bool {
    is_double::<T>() && matrix.order() > 8 && matrix.count() * 10 > matrix.order().pow(2)
}

/// How a series is to be summed, and at what cost.
pub(super) struct Plan {
    last: usize,
    /// How many integrals are summed: `spent`, and perhaps those of `residual`.
    integrals: usize,
    /// How often the intervals are halved before they are uniformised.
    halvings: i64,
    step_work: f64,
    pub work: f64,
}

impl Plan {
    pub fn cheapest<T: Float>(
        process: &Process<Wide>,
        times: &[(Wide, Wide)],
        last: usize,
        residual: bool,
    ) -> Self {
        let integrals = if residual { 3 } else { 1 };
        let (phases, terms) = (process.phases() as f64, last as f64 + 1.0);
        let (sparse, dense) = if is_double::<T>() { (0.3, 0.06) } else { (6.0, 6.0) };
        let dense_product =
            phases * phases * (sparse + phases * if phases > 8.0 { dense } else { sparse });
        let product = |matrix: &SparseMatrix<Wide>| {
            if suits_dense::<T>(matrix) {
                dense_product
            } else {
                matrix.count() as f64 * phases * sparse
            }
        };
        let by_size = process.by_size();
        let sizes = by_size.iter().filter(|matrix| matrix.count() > 0).count() as f64;
        let products: f64 = by_size.iter().map(product).sum();
        // Each size also folds the counts that it takes past the last.
        let folding = sizes
            * (100.0 + process.largest_batch() as f64 * phases * (phases * sparse + 3.0) / 2.0);
        let step_work = terms * (products + 4.0 * phases * phases * sparse) + folding;
        let longest = times.iter().fold(Wide::ZERO, |longest, (time, _)| longest.max(*time));
        let events = Uniformised::<f64>::rate_of(&by_size, &[]) * longest;
        let plan = |halvings: i64| {
            let mean = events.times_power_of_two(-halvings).to_f64();
            let steps = mean + 12.0 * mean.sqrt() + 30.0 + terms;
            let runs = if halvings == 0 { 1.0 } else { times.len() as f64 };
            let squarings = halvings as f64 * terms * (400.0 + terms * dense_product);
            let work = runs * (steps * step_work + squarings);
            Self { last, integrals, halvings, step_work, work }
        };
        let fewest = ((events.ln() - MAX_EVENTS.ln()) / std::f64::consts::LN_2).ceil().max(0.0);
        let fewest = fewest as i64;
        (fewest + 1..fewest + 16)
            .map(plan)
            .fold(plan(fewest), |best, next| if next.work < best.work { next } else { best })
    }
}

/// For n = 0, 1, …: the probability of n events of a Poisson process in one of `times`; then the
/// mean time for which there have been n, and its further `integrals`, in units of `unit`. The
/// first half of the entries has all its digits.
fn event_weights(
    (rate, unit): (Wide, Wide),
    times: &[(Wide, Wide)],
    integrals: usize,
    length: usize,
) -> Vec<Vec<Wide>> {
    let mut chances = vec![Wide::ZERO; length];
    for &(time, share) in times {
        add_multiple(&mut chances, share, &poisson::weights(rate * time, length));
    }
    // The time with n events so far is the chance of more than n, over the rate.
    let each = (rate * unit).reciprocal();
    let integral = |weights: &Vec<Wide>| {
        let mut sums = vec![Wide::ZERO; length];
        (1..length).rev().for_each(|n| sums[n - 1] = sums[n] + weights[n] * each);
        Some(sums)
    };
    std::iter::successors(Some(chances), integral).take(integrals + 1).collect()
}

/// The moves of the uniformised chain that bring one size of batch.
struct Move<T> {
    size: usize,
    sparse: SparseMatrix<T>,
    dense: Option<Matrix<T>>,
}

impl<T: Float> Move<T> {
    fn all(chain: Uniformised<T>) -> Vec<Self> {
        let own = |(size, sparse): (usize, SparseMatrix<T>)| Self {
            size,
            dense: suits_dense::<T>(&sparse).then(|| sparse.to_dense()),
            sparse,
        };
        chain.parts.into_iter().enumerate().filter(|(_, own)| own.count() > 0).map(own).collect()
    }

    /// Adds this move followed by `series`, whose counts from `used` on are 0, to `target`.
    fn add_product(&self, target: &mut Matrix<T>, series: &Matrix<T>, used: usize) {
        let phases = series.rows();
        let last = series.columns() / phases - 1;
        let (shift, kept) = (self.size.min(last), used.min(last.saturating_sub(self.size)));
        if let Some(dense) = &self.dense {
            target.add_product_at(
                0,
                shift * phases,
                dense,
                &series.block(0..phases, 0..kept * phases),
            );
            return target.add_product_at(0, last * phases, dense, &folded(series, kept..used));
        }
        let filling = folded(series, kept..used);
        for (from, to, weight) in self.sparse.entries() {
            let (lower, full) = target.row_mut(from).split_at_mut(last * phases);
            add_multiple(&mut lower[shift * phases..], *weight, &series.row(to)[..kept * phases]);
            add_multiple(full, *weight, filling.row(to));
        }
    }
}

/// The sum of the blocks of `series` for these counts.
fn folded<T: Float>(series: &Matrix<T>, counts: Range<usize>) -> Matrix<T> {
    let phases = series.rows();
    let mut sum = Matrix::zeros(phases, phases);
    for from in 0..phases {
        for own in series.row(from)[counts.start * phases..counts.end * phases].chunks(phases) {
            add_multiple(sum.row_mut(from), T::one(), own);
        }
    }
    sum
}

/// The series of [`Counts`], each with its matrices side by side, so that the loops are long however
/// few the phases. The integrals are in units of the longest time, to stay in range.
pub(super) struct Series<T> {
    ending: Matrix<T>,
    integrals: Vec<Matrix<T>>,
}

impl<T: Float> Series<T> {
    /// The counts by `plan`; `None` if they take more than `budget`.
    pub fn sum(
        process: &Process<Wide>,
        times: &[(Wide, Wide)],
        plan: &Plan,
        budget: f64,
    ) -> Option<Counts> {
        if plan.work > budget {
            return None;
        }
        let unit = times.iter().fold(Wide::ZERO, |longest, (time, _)| longest.max(*time));
        let most_steps = (budget / plan.step_work) as usize;
        let sum = if plan.halvings == 0 {
            Self::uniformised(process, times, unit, plan, most_steps)?
        } else {
            let mut sum = Self::zeros(process.phases(), plan.last, plan.integrals);
            for &(time, share) in times {
                let short = [(time.times_power_of_two(-plan.halvings), Wide::ONE)];
                let steps = most_steps / times.len();
                let start = Self::uniformised(process, &short, short[0].0, plan, steps)?;
                let whole = (0..plan.halvings).fold(start, |series, _| series.doubled());
                sum.ending.add_multiple(&T::from_wide(share), &whole.ending);
                for ((sum, own), power) in sum.integrals.iter_mut().zip(&whole.integrals).zip(1..) {
                    sum.add_multiple(&T::from_wide(share * (time / unit).power(power)), own);
                }
            }
            sum
        };
        let widened = |series: &Matrix<T>, factor: Wide| {
            let own = |count| block(series, count).map(|entry| entry.answer() * factor);
            (0..=plan.last).map(own).collect()
        };
        let mut integrals =
            sum.integrals.iter().zip(1..).map(|(own, power)| widened(own, unit.power(power)));
        Some(Counts {
            ending: widened(&sum.ending, Wide::ONE),
            spent: integrals.next()?,
            residual: integrals.collect(),
            negligible_rest: false,
            rounded: is_double::<T>(),
            work: plan.work,
        })
    }

    fn zeros(phases: usize, last: usize, integrals: usize) -> Self {
        let zeros = Matrix::zeros(phases, (last + 1) * phases);
        Self { integrals: vec![zeros.clone(); integrals], ending: zeros }
    }

    /// Adds Poisson-weighted powers of the uniformised chain until they change no entry.
    fn uniformised(
        process: &Process<Wide>,
        times: &[(Wide, Wide)],
        unit: Wide,
        &Plan { last, integrals, .. }: &Plan,
        most_steps: usize,
    ) -> Option<Self> {
        let chain = Uniformised::<T>::new(&process.by_size(), &[]);
        let rate = if chain.rate.is_zero() { unit.reciprocal() } else { chain.rate };
        let (moves, events) = (Move::all(chain), (rate * unit).to_f64());
        let (phases, largest) = (process.phases(), process.largest_batch());
        let mut sum = Self::zeros(phases, last, integrals);
        let (mut power, mut next) = (sum.ending.clone(), sum.ending.clone());
        power.add_block(0, 0, &Matrix::identity(phases));
        let (mut weights, mut used) = (vec![Vec::new()], 1);
        for step in 0..most_steps {
            if 2 * step >= weights[0].len() {
                let length = 4 * step.max(events as usize) + 240;
                weights = event_weights((rate, unit), times, integrals, length);
            }
            for (series, own) in
                [&mut sum.ending].into_iter().chain(&mut sum.integrals).zip(&weights)
            {
                let weight = T::from_wide(own[step]);
                for from in 0..phases {
                    add_multiple(series.row_mut(from), weight, &power.row(from)[..used * phases]);
                }
            }
            let weight = T::from_wide(weights[0][step]);
            let bound = T::from_double(T::EPSILON / 16.0);
            let is_absorbed = |(term, sum): (&T, &T)| term.times(&weight) <= sum.times(&bound);
            let pairs = power.entries().iter().zip(sum.ending.entries());
            if step as f64 > events && pairs.rev().all(is_absorbed) {
                sum.normalize();
                return Some(sum);
            }
            (0..phases).for_each(|from| next.row_mut(from)[..used * phases].fill(T::zero()));
            moves.iter().for_each(|own| own.add_product(&mut next, &power, used));
            used = (used + largest).min(last + 1);
            std::mem::swap(&mut power, &mut next);
        }
        None
    }

    /// The series of an interval twice as long, the integrals being in units of that.
    fn doubled(self) -> Self {
        let phases = self.ending.rows();
        let last = self.ending.columns() / phases - 1;
        let mut twice = Self::zeros(phases, last, self.integrals.len());
        // In the first half the time that remains is one more: (r + 1)ᵖ/p! = Σ r^q/q! / (p - q)!.
        for (power, target) in twice.integrals.iter_mut().enumerate() {
            for (lower, factor) in self.integrals[..=power].iter().rev().zip([1.0, 1.0, 0.5]) {
                target.add_multiple(&T::from_double(factor), lower);
            }
        }
        let integrals = twice.integrals.iter_mut().zip(&self.integrals);
        for (target, second) in [(&mut twice.ending, &self.ending)].into_iter().chain(integrals) {
            let used = second.used_columns(second.columns()).last().map_or(0, |k| k / phases + 1);
            let (mut filling, mut fitting) =
                (Matrix::zeros(phases, phases), Matrix::zeros(phases, 0));
            for count in 0..=last {
                filling.add_block(0, 0, &block(second, last - count));
                let (first, width) = (block(&self.ending, count), used.min(last - count) * phases);
                if !first.is_zero() {
                    if fitting.columns() != width {
                        fitting = second.block(0..phases, 0..width);
                    }
                    target.add_product_at(0, count * phases, &first, &fitting);
                    target.add_product_at(0, last * phases, &first, &filling);
                }
            }
        }
        for (integral, power) in twice.integrals.iter_mut().zip(1..) {
            let scale = T::from_double(0.5f64.powi(power));
            integral.entries_mut().iter_mut().for_each(|entry| *entry = entry.times(&scale));
        }
        twice.normalize();
        twice
    }

    /// Restores the rows' sums of 1, whose error each squaring would otherwise double.
    fn normalize(&mut self) {
        for row in 0..self.ending.rows() {
            let sum = T::total(self.ending.row(row));
            self.ending.row_mut(row).iter_mut().for_each(|entry| *entry = entry.over(&sum));
        }
    }
}

/// The matrix of one count.
fn block<T: Float>(series: &Matrix<T>, count: usize) -> Matrix<T> {
    let phases = series.rows();
    series.block(0..phases, count * phases..(count + 1) * phases)
}

fn add_multiple<T: Float>(sums: &mut [T], factor: T, terms: &[T]) {
    if !factor.is_zero() {
        T::add_scaled(sums, &factor, terms);
    }
}
