//! Probabilities and means from the ladder of a walk.

use super::climb::Climb;
use crate::scalar::SHARED_ORDER;
use crate::{Ladder, Matrix, Moments, Walk, on_threads};
use slotq_pgf::{Error, ErrorKind, Field, Result, Wide};

/// A larger residual is told in a note.
const NOTED_RESIDUAL: f64 = 1e-10;

/// The products that the terms of a p.m.f. may take.
const MAX_PMF_WORK: f64 = 2e10;

/// A walk that stops at level 0 where it would pass it, solved.
pub struct Levels {
    /// Its matrices G and R.
    pub ladder: Ladder<f64>,
    /// α: the stationary law of the phase.
    pub phase_law: Vec<f64>,
    /// π(0): the probability of level 0 and each phase.
    pub floor: Vec<f64>,
    /// (I - ΣR(k))⁻¹, which sums a solution over all levels.
    pub summing: Matrix<f64>,
}

/// One number that is held, as the level plus a count that depends on the phase: column k of the
/// matrix has each phase's weight of the count k.
pub type Counts = Matrix<f64>;

impl Levels {
    /// Solves `walk`, whose phase has the law `phase_law` and which sinks by `drift` on average.
    ///
    /// The drift comes from exact numbers. It fixes the mass on the floor, and through
    /// α (I - ΣR) = π(0) the diagonal of I - ΣR, so that nothing cancels near load 1.
    pub fn new(walk: Walk<f64>, phase_law: Vec<f64>, drift: f64) -> Result<Self> {
        on_threads(phase_law.len() >= SHARED_ORDER, || {
            Self::of(walk.ladder_given(Some(&phase_law))?, phase_law, drift)
        })
    }

    fn of(ladder: Ladder<f64>, phase_law: Vec<f64>, drift: f64) -> Result<Self> {
        let (changes, lost) = ladder.floor();
        let shape = changes.stationary().map_err(|_| underflow())?;
        let scale = drift / f64::dot(&shape, &lost);
        let floor: Vec<f64> = shape.iter().map(|share| share * scale).collect();

        // Reversed in time, ΣR is a substochastic matrix whose exits are π(0) / α.
        let (phases, total) = (floor.len(), ladder.ascents().block_sum(|_| 1.0));
        let reversed =
            Matrix::from_fn(phases, phases, |i, j| total[(j, i)] * (phase_law[j] / phase_law[i]));
        let exits: Vec<f64> =
            floor.iter().zip(&phase_law).map(|(floor, all)| floor / all).collect();
        let visits = reversed.fundamental(&exits).ok_or_else(underflow)?;
        let summing =
            Matrix::from_fn(phases, phases, |j, i| visits[(i, j)] * (phase_law[i] / phase_law[j]));
        if !summing.entries().iter().all(|entry| entry.is_finite()) {
            return Err(underflow());
        }
        Ok(Self { ladder, phase_law, floor, summing })
    }

    /// What a reader must know if slow phases have cost digits.
    pub fn note(&self) -> Option<String> {
        let residual = self.ladder.residual();
        (residual > NOTED_RESIDUAL).then(|| {
            format!("Slow phases amplify rounding: expect relative errors of about {residual:.0e}.")
        })
    }

    /// The phases of a level.
    pub fn phases(&self) -> usize {
        self.floor.len()
    }

    /// The longest step up.
    pub fn rise(&self) -> usize {
        self.ladder.ascents().columns() / self.phases()
    }

    /// The first probabilities of each of `observed`, where the law of the level is
    /// π(n) = source(n) + Σ π(n - k) R(k). `sources` are laid end to end.
    pub fn pmfs<const N: usize>(
        &self,
        sources: &[f64],
        observed: [(&Counts, usize); N],
    ) -> Result<[Vec<Wide>; N]> {
        let terms = observed.iter().map(|(_, terms)| *terms).max().unwrap_or(0);
        let widest = observed.iter().map(|(counts, terms)| counts.columns().min(*terms)).max();
        let per_term = self.rise().min(terms) * self.phases().pow(2)
            + widest.unwrap_or(0) * (self.phases() + 40);
        let work = terms as f64 * per_term as f64;
        if work > MAX_PMF_WORK {
            let found = format!("{terms} terms of the queue's law take {work:.1e} operations");
            return Err(Error::limit(found, format!("{MAX_PMF_WORK:e}"), "ask for fewer terms"));
        }
        let mut laws = observed.map(|(_, terms)| vec![Wide::ZERO; terms]);
        let (mut climb, mut exponent) = (Climb::new(self.ladder.ascents(), sources), 0);
        let mut shares = Vec::new();
        for level in 0..terms {
            let phases = climb.next(terms - level - 1);
            for (law, (counts, terms)) in laws.iter_mut().zip(observed) {
                shares.clear();
                shares.resize(counts.columns().min(terms.saturating_sub(level)), 0.0);
                counts.add_left_product(&mut shares, phases);
                let entries = law.iter_mut().skip(level).zip(&shares);
                for (entry, share) in entries.filter(|(_, share)| **share > 0.0) {
                    *entry += Wide::from(*share).times_power_of_two(exponent);
                }
            }
            exponent -= i64::from(climb.rescale());
        }
        Ok(laws)
    }

    /// The moments of that law, from π(z) = source(z) (I - R(z))⁻¹ and its derivatives at 1.
    pub fn moments(&self, sources: &[f64]) -> LevelMoments {
        let (phases, ascents) = (self.phases(), self.ladder.ascents());
        // Adds Σ factor · kᵖᵒʷᵉʳ · flow(k), for flows that are laid end to end from k = `first` on.
        let add = |target: &mut [f64], factor: f64, power: i32, first: u32, flows: &[f64]| {
            for (height, flow) in (first..).zip(flows.chunks(phases)) {
                let weight = factor * f64::from(height).powi(power);
                target.iter_mut().zip(flow).for_each(|(sum, own)| *sum += weight * own);
            }
        };
        let mut entering = [(); 3].map(|()| vec![0.0; phases]);
        (0..).zip(&mut entering).for_each(|(power, sum)| add(sum, 1.0, power, 0, sources));
        let mass = self.summing.left_product(&entering[0]);
        let rising = ascents.left_product(&mass);
        add(&mut entering[1], 1.0, 1, 1, &rising);
        let first = self.summing.left_product(&entering[1]);
        add(&mut entering[2], 1.0, 2, 1, &rising);
        add(&mut entering[2], 2.0, 1, 1, &ascents.left_product(&first));
        LevelMoments { second: self.summing.left_product(&entering[2]), mass, first }
    }
}

/// Σ π(n), Σ n π(n) and Σ n² π(n), by phase.
pub struct LevelMoments {
    /// Σ π(n).
    pub mass: Vec<f64>,
    first: Vec<f64>,
    second: Vec<f64>,
}

impl LevelMoments {
    /// The moments of the level plus a count.
    pub fn of(&self, counts: &Counts) -> Moments<Wide> {
        let [mass, first, second] =
            [&self.mass, &self.first, &self.second].map(|own| counts.left_product(own));
        let mut sum = Moments::default();
        for count in (0..mass.len()).filter(|&count| mass[count] > 0.0) {
            let [mass, first, second] = [&mass, &first, &second].map(|own| own[count].into());
            sum.add_multiple(&Wide::ONE, &Moments { mass, first, second }.shifted(count));
        }
        sum
    }
}

/// The level itself.
pub fn level_alone(phases: usize) -> Counts {
    Matrix::from_fn(phases, 1, |_, _| 1.0)
}

fn underflow() -> Error {
    Error::new(ErrorKind::Limit, "the probabilities of the phases span more than a double can hold")
        .with_remedy("use fewer phases, or rates that are closer together")
}
