//! Slots that bring independent numbers of cells.

use crate::check::{self, convert};
use crate::process::{MAX_BATCH, Moves};
use crate::{ArrivalProcess, Exact, Part, Process};
use slotq_passage::{Scalar, Time};
use slotq_pgf::{Error, Field, PGF_VARIABLE, Pgf, Result, Wide};

/// Floats leave out the batches that are this much rarer than the commonest one.
const CUT: f64 = 1e-100;

/// A source whose slots bring independent numbers of cells, of one law.
#[derive(Clone, Debug)]
pub struct Slots(Law);

#[derive(Clone, Debug)]
enum Law {
    Poisson(Exact),
    Rational(Pgf),
}

fn too_large() -> Error {
    let found = "the batches that are not negligible are too large";
    Error::limit(found, MAX_BATCH, "use smaller batches, or count in larger units")
}

fn process<T: Scalar>(pmf: Vec<T>) -> Result<Process<T>> {
    if pmf.len() > MAX_BATCH + 1 {
        return Err(too_large());
    }
    let mut moves = Moves::new();
    (0..).zip(pmf).for_each(|(count, chance)| moves.add(&[count], [(0, 0, chance)]));
    Ok(moves.into_process(Time::Slotted, 1, 1))
}

/// The weights that `next` makes from the earlier ones, as shares of their sum. They end when
/// `memory` in a row are negligible.
fn until_negligible(memory: usize, next: impl Fn(&[Wide]) -> Wide) -> Result<Vec<Wide>> {
    let (mut weights, mut largest, mut end) = (vec![next(&[])], Wide::ZERO, 1);
    while weights.len() < end + memory {
        if end > MAX_BATCH {
            return Err(too_large());
        }
        weights.push(next(&weights).max(Wide::ZERO));
        let last = weights[weights.len() - 1];
        largest = largest.max(last);
        if last > largest * Wide::from(CUT) {
            end = weights.len();
        }
    }
    weights.truncate(end);
    let total = Wide::total(&weights);
    Ok(weights.into_iter().map(|weight| weight / total).collect())
}

impl Slots {
    /// A Poisson number of cells in each slot.
    ///
    /// # Errors
    /// If the mean is negative.
    pub fn poisson(mean: Exact) -> Result<Self> {
        check::at_least(&mean, 0, "a rate")?;
        Ok(Self(Law::Poisson(mean)))
    }

    /// Slots that bring n cells with probability `pmf[n]`.
    ///
    /// # Errors
    /// At `pmf`, unless it is a distribution.
    pub fn from_pmf(pmf: &[Exact]) -> Result<Self> {
        let pmf = check::distribution(pmf).map_err(|error| error.at("pmf"))?;
        Ok(Self(Law::Rational(Pgf::assume(Exact::polynomial(PGF_VARIABLE, &pmf)))))
    }

    /// Slots whose cells have this p.g.f. in `z`.
    ///
    /// # Errors
    /// At `pgf`, if it is none.
    pub fn from_pgf(function: Exact) -> Result<Self> {
        Ok(Self(Law::Rational(Pgf::new(function).map_err(|error| error.at("pgf"))?)))
    }

    /// The probabilities, if there is a largest batch.
    fn pmf(&self) -> Option<Vec<Exact>> {
        let Law::Rational(pgf) = &self.0 else { return None };
        pgf.function().coefficients(PGF_VARIABLE)
    }
}

impl ArrivalProcess for Slots {
    fn matrices(&self) -> Result<Process<Exact>> {
        process(self.pmf().ok_or_else(|| {
            Error::unsupported("these slots have no largest batch, so they have no exact matrices")
                .with_remedy("use floats, or give the batches by a `pmf`")
        })?)
    }

    fn float_matrices(&self) -> Result<Process<Wide>> {
        let floats = |values: Vec<Exact>| values.iter().map(convert).collect::<Result<Vec<Wide>>>();
        process(match (&self.0, self.pmf()) {
            (_, Some(pmf)) => floats(pmf)?,
            (Law::Poisson(mean), _) => {
                let mean: Wide = convert(mean)?;
                until_negligible(1, |earlier| match earlier.last() {
                    Some(last) => *last * mean / Wide::from_count(earlier.len()),
                    None => Wide::ONE,
                })?
            }
            (Law::Rational(pgf), _) => {
                let (above, below) = pgf.quotient();
                let (above, below) = (floats(above)?, floats(below)?);
                until_negligible(above.len() + below.len(), |earlier| {
                    let own = above.get(earlier.len()).copied().unwrap_or_default();
                    earlier.iter().rev().zip(&below[1..]).fold(own, |sum, (a, b)| sum - *a * *b)
                })?
            }
        })
    }

    fn time(&self) -> Result<Time> {
        Ok(Time::Slotted)
    }

    fn known_rate(&self) -> Option<Exact> {
        Some(match &self.0 {
            Law::Poisson(mean) => mean.clone(),
            Law::Rational(pgf) => pgf.mean(),
        })
    }

    fn parts(&self) -> Option<Vec<(Part, Exact)>> {
        let part = match &self.0 {
            _ if self.pmf().is_some() => return None,
            Law::Poisson(mean) => Part::Poisson(mean.clone()),
            Law::Rational(pgf) => Part::Batches(pgf.function().clone()),
        };
        Some(vec![(part, Exact::one())])
    }

    fn notes(&self) -> Vec<String> {
        let cut = format!(
            "Floats and simulations leave out the batches that are under {CUT:e} times as likely as the commonest one. Formulas leave out none."
        );
        let checked = match &self.0 {
            Law::Rational(pgf) => super::renewal::checked_note(pgf),
            Law::Poisson(_) => None,
        };
        self.pmf().is_none().then_some(cut).into_iter().chain(checked).collect()
    }
}
