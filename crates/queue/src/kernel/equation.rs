//! The kernel equation x(z) K(z) = (z - 1) x0 R(z), and what follows once x0 is known.

use super::decay;
use super::linear::cramer;
use super::source::terms;
use crate::derived::{Derived, Quantity};
use slotq_map::Exact;
use slotq_passage::Matrix;
use slotq_pgf::{Error, Field, PGF_VARIABLE as Z, Result, Series};

/// Past so many phases no p.g.f. can be read.
const MAX_PGF_PHASES: usize = 12;

pub(super) const SOLVED: &str = "Solving the kernel equation gives the p.g.f. of the number held.";

/// z = exp(t), to the order that a variance needs. Series in t then hold moments.
pub(super) fn near_one() -> Series {
    Series::variable(4).exp()
}

/// K and R, each of which is a(z) I + b(z) D(z).
pub(super) struct Kernel {
    pub arrivals: Matrix<Exact>,
    /// The entries of D at [`near_one`].
    pub series: Vec<Series>,
    /// a and b of K.
    pub left: [Exact; 2],
    /// a and b of R.
    pub right: [Exact; 2],
}

fn combined<T: Field>([a, b]: &[T; 2], entries: &[T]) -> Vec<T> {
    let step = entries.len().isqrt() + 1;
    let entry = |(index, own): (usize, &T)| {
        if index % step == 0 { b.times(own).plus(a) } else { b.times(own) }
    };
    entries.iter().enumerate().map(entry).collect()
}

fn singular() -> Error {
    Error::unsupported("the kernel is singular")
}

/// States the variance of Q from E[exp(t Q)], with `lead` as the first term of E[Q (Q - 1)].
pub(super) fn state_variance(
    derived: &mut Derived,
    lead: &Exact,
    moments: impl FnOnce(&mut Derived) -> Result<Series>,
) -> Result<()> {
    derived.attempt("the variances", |derived| {
        let moments = moments(derived)?;
        let mean = derived.briefly(Quantity::MeanQueue, "L").unwrap_or_else(|| moments.term(1));
        let pairs = moments.term(2) * Exact::from(2) - moments.term(1);
        let terms = [lead.clone(), pairs - lead, &mean * mean.complement()];
        let statement = derived.state(Quantity::VarQueue, &terms);
        derived
            .step("The second order at z = 1 gives the variance of the number held.", [statement]);
        Ok(())
    })
}

impl Kernel {
    /// That of one slotted node, which is also the chain at departures if `prob` is 1.
    pub fn slotted(arrivals: Matrix<Exact>, series: Vec<Series>, prob: &Exact) -> Self {
        let served = Exact::polynomial(Z, &[prob.clone(), prob.complement()]);
        Self {
            arrivals,
            series,
            left: [Exact::symbol(Z), -&served],
            right: [Exact::zero(), prob.clone()],
        }
    }

    pub fn phases(&self) -> usize {
        self.arrivals.rows()
    }

    /// K(z) and R(z).
    pub fn matrices(&self) -> [Matrix<Exact>; 2] {
        [&self.left, &self.right].map(|sides| {
            let (entries, order) = (combined(sides, self.arrivals.entries()), self.phases());
            Matrix::from_fn(order, order, |row, column| entries[row * order + column].clone())
        })
    }

    /// E[exp(t Q)] up to t^`order`.
    ///
    /// Each order is a system x_k K_0 = …, which is singular since K_0 1 = 0. Its last column gives
    /// way to the next order times 1, where x_(k+1) drops out.
    pub fn moments(&self, derived: &mut Derived, empty: &[Exact], order: usize) -> Result<Series> {
        let (atoms, z, phases) = (&mut derived.notation.atoms, near_one(), self.phases());
        let mut expanded = |[a, b]: &[Exact; 2], factor: &Series| -> Result<Vec<Matrix<Exact>>> {
            let sides = [atoms.series(a, Z, &z)? * factor, atoms.series(b, Z, &z)? * factor];
            let series = combined(&sides, &self.series);
            Ok((0..order + 2).map(|power| terms(&series, power)).collect())
        };
        let (left, right) =
            (expanded(&self.left, &Series::one())?, expanded(&self.right, &(&z - Series::one()))?);
        let drift = left[1].row_sums();
        let system = Matrix::from_fn(phases, phases, |from, to| {
            if to + 1 == phases { drift[from].clone() } else { left[0][(from, to)].clone() }
        });
        let (determinant, adjugate) =
            cramer(&system, &Matrix::identity(phases)).ok_or_else(singular)?;
        let inverse = adjugate.map(|entry| entry / &determinant);
        let mut found: Vec<Vec<Exact>> = Vec::new();
        for power in 0..=order {
            let rest = |power: usize| {
                let mut rest = right[power].left_product(empty);
                for (lower, vector) in found.iter().enumerate() {
                    let negated: Vec<_> = vector.iter().map(|entry| -entry).collect();
                    left[power - lower].add_left_product(&mut rest, &negated);
                }
                rest
            };
            let mut known = rest(power);
            known[phases - 1] = Exact::total(&rest(power + 1));
            // Of the last order only the sum is wanted.
            found.push(match power == order {
                true => vec![Exact::dot(&known, &inverse.row_sums())],
                false => inverse.left_product(&known),
            });
        }
        Ok(Series::new(found.iter().map(Exact::total), order + 1))
    }

    /// Q(z) = x(z) 1.
    pub fn pgf(&self, empty: &[Exact]) -> Result<Exact> {
        if self.phases() > MAX_PGF_PHASES {
            return Err(Error::limit(
                "the p.g.f. has too many phases",
                MAX_PGF_PHASES,
                "use floats",
            ));
        }
        let ([left, right], ones) =
            (self.matrices(), Matrix::from_fn(self.phases(), 1, |_, _| Exact::one()));
        let (determinant, sums) = cramer(&left, &ones).ok_or_else(singular)?;
        Ok(Exact::dot(&right.left_product(empty), sums.entries())
            * ((Exact::symbol(Z) - Exact::one()) / determinant))
    }

    /// States the mean of Q, with `lead` as its first term.
    pub fn state_mean(&self, derived: &mut Derived, empty: &[Exact], lead: &Exact) -> Result<()> {
        let mean = self.moments(derived, empty, 1)?.term(1);
        let statement = derived.state(Quantity::MeanQueue, &[lead.clone(), mean - lead]);
        let text = match self.phases() {
            1 => "The series of this equation at z = 1 gives the mean number held.",
            _ => {
                "Expand the equation at z = 1. Each order is a singular linear system, whose free constant is fixed by the sum of the next order's columns. The first order gives the mean number held."
            }
        };
        derived.step(text, [statement]);
        Ok(())
    }

    /// States the variance of Q, as [`state_variance`] does.
    pub fn state_variance(
        &self,
        derived: &mut Derived,
        empty: &[Exact],
        lead: &Exact,
    ) -> Result<()> {
        state_variance(derived, lead, |derived| self.moments(derived, empty, 2))
    }

    /// States the p.g.f. of Q.
    pub fn state_pgf(&self, derived: &mut Derived, empty: &[Exact]) -> Result<()> {
        derived.attempt("the p.g.f. and the delay's transform", |derived| {
            let statement = derived.state(Quantity::QueuePgf, &[self.pgf(empty)?]);
            derived.step(SOLVED, [statement]);
            Ok(())
        })?;
        self.state_decay(derived)
    }

    /// States the decay, if the p.g.f. gives it.
    pub fn state_decay(&self, derived: &mut Derived) -> Result<()> {
        let is_convex = self.phases() == 1 && self.arrivals[(0, 0)].coefficients(Z).is_some();
        derived.attempt("the decay", |derived| decay::state(derived, is_convex))
    }
}
