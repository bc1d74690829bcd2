//! How fast the probabilities of high levels fall.

use super::law::Levels;
use crate::{Matrix, crossing};
use slotq_pgf::{Field, Wide};

/// Powers of the root are cut off here, so that sums of them stay finite.
const LARGEST_POWER: f64 = 1e200;
/// A root is sought to the last digit, or until the function is this close to 0.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
const MAX_SQUARINGS: usize = 64;

/// The geometric tail π(n) ∝ shape · exp(-rate · n).
pub struct Decay {
    /// With all its digits, however close to 0; infinite if the queue is bounded.
    pub rate: f64,
    /// The law of the phase there.
    pub shape: Vec<f64>,
    /// The greatest common divisor of the steps up. Other levels than its multiples stay empty.
    pub span: usize,
}

impl Decay {
    /// Finds z = exp(rate) > 1 at which R(z) = Σ R(k) zᵏ has the eigenvalue 1; `None` if its powers
    /// leave the range of a double.
    ///
    /// That is where Σ (zᵏ - 1) R(k) · (I - R(1))⁻¹ has it, and this matrix holds no difference.
    pub fn new(levels: &Levels) -> Option<Self> {
        let ascents = levels.ladder.ascents();
        let largest = largest_entries(ascents);
        let heights = (1..).zip(&largest).filter(|(_, largest)| **largest > 0.0);
        let span = heights.map(|(height, _)| height).fold(0, num_integer::gcd).max(1);
        let eigen = |weight: &dyn Fn(usize) -> f64| {
            perron(&ascents.block_sum(weight).times(&levels.summing))
        };
        let (slope, shape) = eigen(&|height| height as f64);
        if slope == 0.0 || levels.rise() == 1 {
            return Some(Self { rate: slope.recip().ln_1p(), shape, span });
        }
        let growth = |rate: f64, height: usize| (rate * height as f64).exp_m1().min(LARGEST_POWER);
        let at = |rate: f64| eigen(&|height| growth(rate, height));
        let lack = |rate: f64| (rate, -at(rate).0.ln());
        // Since zᵏ - 1 ≥ k · rate, the root is at most 1 / slope.
        let mut high = lack(slope.recip().min(1.0 / levels.rise() as f64));
        let mut low = high;
        while low.1 <= 0.0 {
            (high, low) = (low, lack(low.0 / 2.0));
        }
        while high.1 > 0.0 && high.0 < LARGEST_POWER.ln() {
            (low, high) = (high, lack(high.0 * 2.0));
        }
        let rate = (high.1 <= 0.0)
            .then(|| crossing(|rate| lack(rate).1, low, high, ROUNDING, ROUNDING))?;
        let is_cut = |(height, largest): (usize, &f64)| {
            growth(rate, height) == LARGEST_POWER && largest.ln() + rate * height as f64 > -45.0
        };
        (!(1..).zip(&largest).any(is_cut)).then(|| Self { rate, shape: at(rate).1, span })
    }

    /// The same from the blocks A(-fall), A(1 - fall), … of a walk, in numbers of any range. It suits only a
    /// steep decay, since it finds the rate to an absolute error.
    pub fn steep(blocks: &[Matrix<Wide>], fall: usize) -> Option<Self> {
        let at = |rate: f64| {
            let (mut sum, root) = (blocks[0].map(|_| Wide::ZERO), Wide::from(rate.exp()));
            let mut power = root.reciprocal().power(fall as u64);
            for block in blocks {
                sum.add_multiple(&power, block);
                power = power * root;
            }
            perron(&sum.map(|entry| entry.to_f64().min(LARGEST_POWER)))
        };
        let lack = |rate: f64| (rate, -at(rate).0.ln());
        let ladder = (-10..10).map(|exponent| lack(1.3 * 2f64.powi(exponent)));
        let (low, high) =
            ladder.clone().zip(ladder.skip(1)).find(|(low, high)| low.1 > 0.0 && high.1 <= 0.0)?;
        let rate = crossing(|rate| lack(rate).1, low, high, ROUNDING, ROUNDING);
        Some(Self { rate, shape: at(rate).1, span: 1 })
    }

    /// exp(-`exponent`) for an exponent from 0 up, however small that is; `None` past 1e12.
    pub fn fallen(exponent: Wide) -> Option<Wide> {
        if exponent.to_f64() < 700.0 {
            let leading = exponent.to_f64();
            return Some(
                ((-leading).exp() * (1.0 - (exponent - Wide::from(leading)).to_f64())).into(),
            );
        }
        let ln_2 = Wide::from(std::f64::consts::LN_2) + Wide::from(2.319_046_813_846_299_6e-17);
        let halvings = Some((exponent / ln_2).to_f64().floor()).filter(|own| *own < 1e12)?;
        let rest = (exponent - ln_2 * Wide::from(halvings)).to_f64();
        Some(Wide::from((-rest).exp()).times_power_of_two(-halvings as i64))
    }

    /// The ratio of successive probabilities, with a note where it needs one.
    pub fn reported(decay: Option<&Self>, notes: &mut Vec<String>) -> Option<Wide> {
        let Some(Self { rate, span, .. }) = decay else {
            notes.push("The decay is left out: its powers pass the range of a double.".into());
            return None;
        };
        if *span > 1 && rate.is_finite() {
            notes.push(format!(
                "The queue moves in steps of {span}, so the decay is the geometric mean over {span} terms."
            ));
        }
        Some(if *rate < 0.5 {
            Wide::ONE + Wide::from((-rate).exp_m1())
        } else {
            (-rate).exp().into()
        })
    }
}

/// The largest entry of each of R(1), R(2), ….
fn largest_entries(ascents: &Matrix<f64>) -> Vec<f64> {
    let phases = ascents.rows();
    let mut largest = vec![0.0; ascents.columns() / phases];
    for from in 0..phases {
        for (largest, row) in largest.iter_mut().zip(ascents.row(from).chunks(phases)) {
            *largest = row.iter().copied().fold(*largest, f64::max);
        }
    }
    largest
}

/// The largest eigenvalue of an aperiodic matrix without negative entries, and its left vector.
///
/// This is the power method, which squares the matrix whenever that has become the cheaper way on.
pub fn perron(matrix: &Matrix<f64>) -> (f64, Vec<f64>) {
    let order = matrix.rows();
    let normalise = |entries: &mut [f64]| {
        let total = f64::total(&*entries);
        entries.iter_mut().for_each(|entry| *entry /= total.max(f64::MIN_POSITIVE));
    };
    let (mut power, mut vector, mut value) = (matrix.clone(), vec![1.0; order], 0.0);
    for _ in 0..MAX_SQUARINGS {
        normalise(power.entries_mut());
        for _ in 0..2 + order / 8 {
            vector = power.left_product(&vector);
            normalise(&mut vector);
        }
        let image = matrix.left_product(&vector);
        value = f64::total(&image);
        let agrees =
            |(image, own): (&f64, &f64)| (image / value - own).abs() <= 2e-14 * own + 1e-290;
        if value == 0.0 || image.iter().zip(&vector).all(agrees) {
            break;
        }
        power = power.times(&power);
    }
    (value, vector)
}
