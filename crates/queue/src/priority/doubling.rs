//! The Riccati and Sylvester equations of a fluid queue, by doubling.
//!
//! Time is scaled so that every state is left at a rate below 1. The Cayley transform of a
//! generator is then a matrix of probabilities, and on real input each step adds positive terms.
//! What a row lacks of 1 is carried beside it, and never found by subtraction. See G. Nguyen and
//! F. Poloni, "Componentwise accurate fluid queue computations using doubling algorithms".
//!
//! Left of the imaginary axis a transform kills at a negative rate, and what a row lacks is negative
//! too. One factor of each product then grows while the other shrinks, so scale is moved between
//! them. On real input the equations fail just where the transform diverges.

use super::weights::{BOUNDED, Real, Weights};
use slotq_pgf::{Error, Result};

const MAX_DOUBLINGS: usize = 600;
/// The chance of the paths that a sum may leave out; far below rounding, to keep small entries.
pub(super) const NEGLIGIBLE: f64 = 1e-28;
/// A sum that has left out more than the first has not converged, and past the second it diverges.
const UNFINISHED: f64 = 1e-20;
const DIVERGENT: f64 = 1e100;
/// The most powers that [`Density::deepen`] adds: each resolves one more bit of the decay rate.
const MAX_DEEPER: usize = 50;

/// The refusal for a computation that has left the range or the digits of a double.
pub(super) fn breakdown() -> Error {
    Error::unsupported("the priority solver does not converge on this model in double precision")
        .with_remedy("bring its rates closer together, or simulate it")
}

/// As [`Weights::fundamental`]. Fails if negative `exits` make the times infinite.
fn times_until(rates: Weights, exits: &Weights) -> Result<Weights> {
    let is_finite = |times: &Weights| !(exits.has_negative() && times.has_negative());
    rates.fundamental(exits).filter(is_finite).ok_or_else(breakdown)
}

/// Moves scale from the larger crossing of a band to the smaller, since Ψ depends only on
/// their products. Each comes with its norm, and with what its rows lack, which takes up the change.
fn balance(mut crossings: [(f64, &mut Weights, &mut Weights); 2]) {
    crossings.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (small, large) = (crossings[0].0, crossings[1].0);
    let factor = large.min((large / small).sqrt()).log2().floor().exp2();
    for ((_, block, lost), factor) in crossings.into_iter().zip([factor, factor.recip()]) {
        *lost = block.row_sums().scaled(1.0 - factor).plus(lost);
        *block = block.scaled(factor);
    }
}

/// A fluid that falls in some states and rises in the others, at unit speed.
pub(super) struct Riccati {
    /// The rates among the falling states, and from them to the rising ones.
    resting: Weights,
    rising: Weights,
    /// With R the inverse of I minus the generator of the rising states: the Cayley transform of
    /// that generator, `rising R`, `R ending`, and the falling states with the others censored.
    staying: Weights,
    onward: Weights,
    back: Weights,
    censored: Weights,
}

/// How a fluid comes back down.
pub(super) struct Return {
    /// Ψ: from each rising state, the falling state in which the level is first reached again.
    pub landing: Weights,
    /// Q: the rates per unit of level among the states in which new lows are reached. Its diagonal
    /// is to be ignored.
    pub descent: Weights,
    /// The rate per unit of level at which that chain is killed.
    pub exits: Weights,
    /// What the rows of Ψ lack of 1.
    pub lost: Weights,
}

impl Riccati {
    /// `stages` holds the rates among the rising states, and `ending` those from them to the others.
    pub fn new(resting: Real, rising: Real, stages: &Real, ending: &Real) -> Result<Self> {
        let exits: Vec<f64> = ending.row_sums().iter().map(|rate| rate + 1.0).collect();
        let times = Weights::from(stages.clone().fundamental(&exits).ok_or_else(breakdown)?);
        let (resting, rising) = (Weights::from(resting), Weights::from(rising));
        let (onward, back) = (rising.times(&times), Weights::from(times.real.times(ending)));
        let censored = resting.clone().plus_product(&rising, &back);
        Ok(Self { resting, rising, staying: times.cayley(), onward, back, censored })
    }

    /// The return of the fluid, if it is killed in the falling states at the rates `killing`.
    pub fn solve(&self, killing: &Weights, tolerance: f64) -> Result<Return> {
        let mut exits = self.onward.row_sums().plus(killing);
        exits.real.entries_mut().iter_mut().for_each(|rate| *rate += 1.0);
        let times = times_until(self.censored.clone(), &exits)?;
        // A band of levels is entered falling at its top or rising at its foot. The fluid crosses
        // it (`down`, `up`), turns back (`rebound`, `landing`), or is lost. Each step stacks two.
        let (mut down, twice) = (times.cayley(), times.doubled());
        let (mut rebound, mut landing) = (twice.times(&self.onward), self.back.times(&twice));
        let mut up = self.staying.clone().plus_product(&self.back, &rebound);
        let mut lost_down = twice.times(killing);
        let mut lost_up = self.back.times(&lost_down);
        for _ in 0..MAX_DOUBLINGS {
            Weights::normalize([&mut down, &mut rebound, &mut lost_down]);
            Weights::normalize([&mut up, &mut landing, &mut lost_up]);
            let (up_norm, down_norm) = (up.norm(), down.norm());
            if up_norm * down_norm <= tolerance {
                let descent = self.resting.clone().plus_product(&self.rising, &landing);
                let lost = up.row_sums().plus(&lost_up);
                let exits = killing.clone().plus_product(&self.rising, &lost);
                return Ok(Return { landing, descent, exits, lost });
            }
            if up_norm.max(down_norm) > 2.0 {
                balance([(up_norm, &mut up, &mut lost_up), (down_norm, &mut down, &mut lost_down)]);
            }
            let through = rebound.times(&up);
            let lost = lost_down.clone().plus_product(&rebound, &lost_up);
            let leaving = down.row_sums().plus(&through.row_sums()).plus(&lost);
            let visits = times_until(rebound.times(&landing), &leaving)?;
            let (below, above, lost) =
                (visits.times(&down), visits.times(&through), visits.times(&lost));
            let turned = up.times(&landing);
            lost_up = up.times(&lost_up).plus(&lost_up).plus_product(&turned, &lost);
            lost_down = lost_down.plus_product(&down, &lost);
            landing = landing.plus_product(&turned, &below);
            rebound = rebound.plus_product(&down, &above);
            up = up.times(&up).plus_product(&turned, &above);
            down = down.times(&below);
        }
        Err(breakdown())
    }
}

/// The powers 1, 2, 4, … of a chain's Cayley transform, until `enough(index, norm)`. Also returns
/// the inverse of I minus the chain's generator. Each square is divided by `lift(index)`.
fn squares(
    rates: &Weights,
    exits: &Weights,
    lift: impl Fn(usize) -> f64,
    enough: impl Fn(usize, f64) -> Result<bool>,
) -> Result<(Weights, Vec<Weights>)> {
    let leaving = Weights::column(&vec![1.0; rates.real.rows()]).plus(exits);
    let times = times_until(rates.clone(), &leaving)?;
    let (mut power, mut lost) = (times.cayley(), Some(times.times(exits).doubled()));
    let mut powers = Vec::new();
    while powers.len() < MAX_DOUBLINGS {
        if let Some(lost) = &mut lost {
            Weights::normalize([&mut power, lost]);
        }
        let norm = power.norm();
        if enough(powers.len(), norm)? {
            return Ok((times, powers));
        }
        let (mut square, lift) = (power.times(&power), lift(powers.len() + 1));
        if lift != 1.0 {
            square = square.scaled(lift.recip());
        }
        let has_row_sums = norm < BOUNDED && lift == 1.0;
        lost = lost.filter(|_| has_row_sums).map(|lost| power.times(&lost).plus(&lost));
        powers.push(std::mem::replace(&mut power, square));
    }
    Err(breakdown())
}

/// A power of a Cayley transform, transposed: the square of the one before, times `lift`.
struct Power {
    matrix: Weights,
    norm: f64,
    lift: f64,
}

/// The density `α exp(K x)` of a fluid's level x in its rising states.
///
/// K has no known row sums, but the masses ξ of the states obey `-ξ K = α`. Scaled by them, its
/// transpose is the generator of a chain with known exits, which is what is kept here.
pub(super) struct Density {
    /// ξ.
    pub mass: Vec<f64>,
    /// α over ξ.
    pub exits: Vec<f64>,
    reversed: Real,
    /// The powers 1, 2, 4, … of its Cayley transform.
    powers: Vec<Power>,
    /// A bound on the norm of the next.
    beyond: f64,
}

impl Density {
    /// The density with `rates` off the diagonal of K, and `entry` as α.
    pub fn new(rates: &Real, mass: Vec<f64>, entry: &[f64]) -> Result<Self> {
        if !mass.iter().all(|mass| mass.is_normal()) {
            return Err(breakdown());
        }
        let order = mass.len();
        let reversed = Real::from_fn(order, order, |i, j| rates[(j, i)] * mass[j] / mass[i]);
        let exits = entry.iter().zip(&mass).map(|(entry, mass)| entry / mass).collect();
        Ok(Self { mass, exits, reversed, powers: Vec::new(), beyond: NEGLIGIBLE })
    }

    /// Does the part of the work of [`Self::against`] that is the same for each chain.
    pub fn prepared(mut self) -> Result<Self> {
        let enough = |index, norm| Ok(index > 0 && norm <= NEGLIGIBLE);
        let (rates, exits) = (self.reversed.clone().into(), Weights::column(&self.exits));
        let (_, powers) = squares(&rates, &exits, |_| 1.0, enough)?;
        let transposed = |power: Weights| Power {
            matrix: power.real.transposed().into(),
            norm: power.norm(),
            lift: 1.0,
        };
        self.powers = powers.into_iter().map(transposed).collect();
        Ok(self)
    }

    /// Extends a prepared density to the level `depth`, for chains that grow nearly as fast as it falls.
    pub fn deepen(&mut self, depth: f64) {
        let count = (depth.log2().ceil() as usize).min(self.powers.len() + MAX_DEEPER);
        while let Some(last) = self.powers.last().filter(|_| self.powers.len() < count) {
            let square = last.matrix.times(&last.matrix);
            let lift = (-square.norm().log2().floor()).exp2();
            let mut matrix = square.scaled(lift);
            matrix.real.drop_tiny();
            self.beyond = matrix.norm().powi(2);
            self.powers.push(Power { norm: matrix.norm(), matrix, lift });
        }
    }

    /// The inverse of `-K`.
    pub fn inverse(&self) -> Result<Real> {
        let times = self.reversed.clone().fundamental(&self.exits).ok_or_else(breakdown)?;
        let (order, mass) = (self.mass.len(), &self.mass);
        Ok(Real::from_fn(order, order, |i, j| times[(j, i)] * mass[j] / mass[i]))
    }

    /// Each row of `matrix` times its state's mass.
    pub fn weighted(&self, matrix: &Real) -> Real {
        Real::from_fn(matrix.rows(), matrix.columns(), |i, j| matrix[(i, j)] * self.mass[i])
    }

    /// Integrals of this prepared density against the chain Q with `rates` and `exits`.
    pub fn against(&self, rates: &Weights, exits: &Weights) -> Result<Sylvester<'_>> {
        let enough = |index: usize, norm: f64| match self.powers.get(index) {
            Some(own) if own.norm * norm < DIVERGENT => Ok(own.norm * norm <= NEGLIGIBLE),
            None if self.beyond * norm <= UNFINISHED => Ok(true),
            _ => Err(breakdown()),
        };
        let lift = |index: usize| self.powers.get(index).map_or(1.0, |own| own.lift);
        let (times, right) = squares(rates, exits, lift, enough)?;
        Ok(Sylvester { left: &self.powers, times, right })
    }
}

/// Solves `K X + X Q + C = 0`, so that X is the integral of `exp(K x) C exp(Q x)`.
pub(super) struct Sylvester<'a> {
    left: &'a [Power],
    times: Weights,
    right: Vec<Weights>,
}

impl Sylvester<'_> {
    /// X for C, both [`Density::weighted`].
    pub fn solve(&self, flows: &Weights) -> Weights {
        let first = flows.times(&self.times);
        let mut sum = self.left[0].matrix.times(&first).plus(&first);
        for (left, right) in self.left.iter().zip(&self.right) {
            let later = left.matrix.times(&sum);
            sum = sum.plus_product(&later, right);
        }
        sum
    }
}
