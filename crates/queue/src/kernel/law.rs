//! A service time or a packet size, by its moments and its transform.

use crate::derived::{Derived, label};
use slotq_map::{Exact, Process};
use slotq_passage::Elimination;
use slotq_pgf::{Atoms, Field, Formula, Result, Series};
use slotq_service::{Demand, Law, first_phases};

/// Stands for a moment that is not given, or is infinite. No model can have a symbol of this name.
const UNKNOWN: &str = "?";

/// `E[S]`, `E[S²]` and `E[S³]`.
#[derive(Clone)]
pub(super) struct Moments(pub [Exact; 3]);

/// Whether `value` follows from the moments that are given.
pub(super) fn is_known(value: &Exact) -> bool {
    value.degree(UNKNOWN) == 0
}

impl Moments {
    /// Those of values with these probabilities.
    pub fn of_mixture(values: &[(Exact, Exact)]) -> Self {
        Self([1, 2, 3].map(|order| {
            values
                .iter()
                .fold(Exact::zero(), |sum, (value, share)| sum + value.power(order) * share)
        }))
    }

    /// Those of a law; `None` if its times depend on each other.
    pub fn of_law(law: &Law) -> Result<Option<Self>> {
        let one = Exact::one();
        Ok(match (law, stages(law)?) {
            (_, Some((count, mean))) => {
                let second = mean.power(2) * (&count + &one) / &count;
                let third = &second * &mean * (&count + Exact::from(2)) / &count;
                Some(Self([mean, second, third]))
            }
            (Law::Deterministic { times, .. }, _) => Some(Self::of_mixture(times)),
            (Law::General { mean, scv, third_moment, .. }, _) => {
                let third = third_moment.clone().unwrap_or_else(|| Exact::symbol(UNKNOWN));
                Some(Self([mean.clone(), mean.power(2) * (scv + one), third]))
            }
            (Law::Smooth(law), _) => Some(Self(
                [1, 2, 3]
                    .map(|order| law.0.moment(order).unwrap_or_else(|| Exact::symbol(UNKNOWN))),
            )),
            // E[S^k] = k! α (-T)^-k 1.
            (Law::Markovian { completions, .. }, _) => phase_type(completions, &Exact::zero())?
                .map(|(mut vector, factors)| {
                    Self([1, 2, 6].map(|factorial| {
                        vector = factors.solve_left(vector.clone());
                        Exact::total(&vector) * Exact::from(factorial)
                    }))
                }),
            _ => None,
        })
    }

    /// The moments by the names S1, S2 and S3 and then `suffix`, if the mean is a sum with symbols.
    pub fn named(self, derived: &mut Derived, suffix: &str) -> Self {
        let is_product = |own: &Exact| own.size() <= 2 || own.symbols().len() < 2;
        if is_product(&self.0[0]) || !is_known(&self.0[2]) {
            return self;
        }
        Self([0, 1, 2].map(|index| {
            let formula = derived.notation.plain(&self.0[index]);
            derived.notation.define(&format!("S{}{suffix}", index + 1), formula)
        }))
    }

    /// What a step shows of them.
    pub fn statements(&self, derived: &Derived) -> Vec<Formula> {
        let known =
            ["E[S]", "E[S^2]", "E[S^3]"].into_iter().zip(&self.0).filter(|(_, own)| is_known(own));
        known.map(|(name, own)| label(name).equals(&derived.notation.plain(own))).collect()
    }

    /// E[exp(x S)], for a series x without a constant term.
    pub fn at(&self, x: &Series) -> Series {
        let terms = self.0.iter().zip([1, 2, 6]).rev();
        Series::one()
            + terms.fold(Series::zero(), |sum, (moment, factorial)| {
                (sum + Series::from(moment / Exact::from(factorial))) * x
            })
    }
}

/// What formulas in the moments of `law` assume, after a space.
pub(super) fn assumption(law: &Law) -> String {
    let own = if let Law::Smooth(law) = law { law.0.assumption() } else { None };
    own.map(|text| format!(" {text}")).unwrap_or_default()
}

/// The stages and the mean, if the law is Erlang's.
fn stages(law: &Law) -> Result<Option<(Exact, Exact)>> {
    Ok(match law {
        Law::Stages { count, mean } => Some((count.clone(), mean.clone())),
        Law::Markovian { completions, .. } => {
            let (count, mean) = (completions.phases(), law.work::<Exact>(0)?);
            Law::erlang(count, &mean)
                .is_ok_and(|erlang| erlang == *law)
                .then(|| (Exact::from_count(count), mean))
        }
        _ => None,
    })
}

/// α and the factors of `shift` I - T, if the times are independent.
fn phase_type(
    completions: &Process<Exact>,
    shift: &Exact,
) -> Result<Option<(Vec<Exact>, Elimination<Exact>)>> {
    let (ending, phases) = (completions.arriving(), completions.phases());
    let Some(first) = first_phases(&ending) else { return Ok(None) };
    let mut start = vec![Exact::zero(); phases];
    first.into_iter().for_each(|(phase, share)| start[phase] = share);
    let exits: Vec<_> = ending.row_sums().iter().map(|rate| rate + shift).collect();
    Ok(Some((start, Elimination::new(completions.hidden(), &Vec::from_iter(0..phases), &exits)?)))
}

/// E[exp(-s S)]; `None` if it has no closed form.
pub(super) fn transform(law: &Law, atoms: &mut Atoms, s: &Exact) -> Result<Option<Exact>> {
    Ok(match (law, stages(law)?) {
        (_, Some((count, mean))) => Some(atoms.power(&count / (&count + mean * s), &count)),
        (Law::Deterministic { times, .. }, _) => Some(
            times
                .iter()
                .fold(Exact::zero(), |sum, (time, share)| sum + share * atoms.exp(-time * s)),
        ),
        (Law::Smooth(law), _) => law.0.transform(atoms, s),
        (Law::Markovian { completions, .. }, _) => {
            phase_type(completions, s)?.map(|(start, factors)| {
                Exact::dot(&factors.solve_left(start), &completions.arriving().row_sums())
            })
        }
        _ => None,
    })
}
