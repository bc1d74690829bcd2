//! The Riccati and Sylvester equations of a fluid queue, by doubling.
//!
//! Time is scaled so that every state is left at a rate below 1. The Cayley transform of a
//! generator is then a matrix of probabilities, and on real input each step adds positive terms.
//! What a row lacks of 1 is carried beside it, and never found by subtraction. See G. Nguyen and
//! F. Poloni, "Componentwise accurate fluid queue computations using doubling algorithms".

use super::weights::{Real, Weights};
use slotq_pgf::{Error, Result};

const MAX_DOUBLINGS: usize = 600;
/// The chance of the paths that a sum may leave out; far below rounding, to keep small entries.
pub(super) const NEGLIGIBLE: f64 = 1e-28;

/// The refusal for a computation that has left the range or the digits of a double.
pub(super) fn breakdown() -> Error {
    Error::unsupported("the priority solver does not converge on this model in double precision")
        .with_remedy("bring its rates closer together, or simulate it")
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
        let times = self.censored.clone().fundamental(&exits).ok_or_else(breakdown)?;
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
            if up.norm() * down.norm() <= tolerance {
                let descent = self.resting.clone().plus_product(&self.rising, &landing);
                let exits =
                    killing.clone().plus_product(&self.rising, &up.row_sums().plus(&lost_up));
                return Ok(Return { landing, descent, exits });
            }
            let through = rebound.times(&up);
            let lost = lost_down.clone().plus_product(&rebound, &lost_up);
            let leaving = down.row_sums().plus(&through.row_sums()).plus(&lost);
            let visits = rebound.times(&landing).fundamental(&leaving).ok_or_else(breakdown)?;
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
/// the inverse of I minus the chain's generator.
fn squares(
    rates: &Weights,
    exits: &Weights,
    enough: impl Fn(usize, f64) -> bool,
) -> Result<(Weights, Vec<Weights>)> {
    let leaving = Weights::column(&vec![1.0; rates.real.rows()]).plus(exits);
    let times = rates.clone().fundamental(&leaving).ok_or_else(breakdown)?;
    let (mut power, mut lost) = (times.cayley(), times.times(exits).doubled());
    let mut powers = Vec::new();
    while powers.len() < MAX_DOUBLINGS {
        Weights::normalize([&mut power, &mut lost]);
        if enough(powers.len(), power.norm()) {
            return Ok((times, powers));
        }
        lost = power.times(&lost).plus(&lost);
        let square = power.times(&power);
        powers.push(std::mem::replace(&mut power, square));
    }
    Err(breakdown())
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
    /// The powers of its Cayley transform, transposed, with their norms.
    powers: Vec<(Weights, f64)>,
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
        Ok(Self { mass, exits, reversed, powers: Vec::new() })
    }

    /// Does the part of the work of [`Self::against`] that is the same for each chain.
    pub fn prepared(mut self) -> Result<Self> {
        let enough = |index, norm| index > 0 && norm <= NEGLIGIBLE;
        let (_, powers) =
            squares(&self.reversed.clone().into(), &Weights::column(&self.exits), enough)?;
        let transposed = |power: Weights| (power.real.transposed().into(), power.norm());
        self.powers = powers.into_iter().map(transposed).collect();
        Ok(self)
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
        let enough = |index: usize, norm: f64| {
            self.powers.get(index).is_none_or(|(_, own)| own * norm <= NEGLIGIBLE)
        };
        let (times, right) = squares(rates, exits, enough)?;
        Ok(Sylvester { left: &self.powers, times, right })
    }
}

/// Solves `K X + X Q + C = 0`, so that X is the integral of `exp(K x) C exp(Q x)`.
pub(super) struct Sylvester<'a> {
    left: &'a [(Weights, f64)],
    times: Weights,
    right: Vec<Weights>,
}

impl Sylvester<'_> {
    /// X for C, both [`Density::weighted`].
    pub fn solve(&self, flows: &Weights) -> Weights {
        let first = flows.times(&self.times);
        let mut sum = self.left[0].0.times(&first).plus(&first);
        for ((left, _), right) in self.left.iter().zip(&self.right) {
            let later = left.times(&sum);
            sum = sum.plus_product(&later, right);
        }
        sum
    }
}
