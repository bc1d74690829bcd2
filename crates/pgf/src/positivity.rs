//! Showing that a rational function's coefficients are probabilities.

use crate::factor::factor;
use crate::{Error, Field, PGF_VARIABLE as Z, Pgf, Rational, RationalFunction, Result};
use num_bigint::BigInt;
use num_traits::{Signed, Zero};

/// The coefficients that are tested where no chain proves them all.
const CHECKED_TERMS: usize = 1_000;
/// The size of a denominator past which the exact tests take more than a moment.
const MAX_DENOMINATOR_DEGREE: usize = 40;
const MAX_DENOMINATOR_BITS: u64 = 400;
/// Stages of one slot that may be added to make a chain's weights positive.
const MAX_PADDING: usize = 32;

/// One state of the chain of [`Pgf::stages`]. Each move takes one slot.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stage {
    /// The stages that follow, with their probabilities.
    pub moves: Vec<(usize, RationalFunction)>,
    /// The probability to finish instead.
    pub finish: RationalFunction,
}

impl Pgf {
    /// Checks that `function`, in `z`, is a p.g.f.
    ///
    /// It must be 1 at z = 1 and have a power series. Without other symbols it must also have no
    /// pole in the unit disc and no negative coefficient; see [`Pgf::checked_terms`].
    ///
    /// # Errors
    /// With the condition that fails.
    pub fn new(function: RationalFunction) -> Result<Self> {
        let not_one = |reason: String| Error::invalid(format!("this is no p.g.f.: {reason}"));
        if function.substitute(Z, &0.into()).is_err() {
            return Err(not_one("it has a pole at z = 0".into())
                .with_remedy("no power of z may be negative"));
        }
        let total = function
            .substitute(Z, &1.into())
            .map_err(|_| not_one("it has a pole at z = 1".into()))?;
        if total != RationalFunction::one() {
            let error = not_one(format!(
                "at z = 1 it is {}, where probabilities sum to 1",
                total.readable()
            ));
            return Err(if total.is_zero() {
                error
            } else {
                error.with_remedy(format!("divide it by {total}"))
            });
        }
        let mut pgf = Self::assume(function);
        if pgf.is_numeric() {
            pgf.checked_terms = check(&pgf).map_err(|error| match error.kind() {
                crate::ErrorKind::Limit => error,
                _ => not_one(error.message().to_owned()),
            })?;
        }
        Ok(pgf)
    }

    /// A Markov chain whose time to finish has this law, for a law on 1, 2, …; it starts in stage 0.
    ///
    /// One is found for polynomials, for `N / (1 - D)` with no negative coefficient in N or D, and
    /// for sums and mixtures of geometric laws.
    pub fn stages(&self) -> Option<Vec<Stage>> {
        stages(self)
    }
}

fn is_negative(value: &RationalFunction) -> bool {
    value.as_number().is_some_and(Rational::is_negative)
}

/// `Ok(None)` if every coefficient is proved non-negative, `Ok(Some(n))` if the first n are.
fn check(pgf: &Pgf) -> Result<Option<usize>> {
    let (numerator, denominator) = pgf.quotient();
    if has_feedback_form(&numerator, &denominator) {
        return Ok(None);
    }
    let whole = |part: RationalFunction| -> Vec<BigInt> {
        part.expanded_numerator()
            .coefficients(Z)
            .iter()
            .map(|c| c.leading().big().numer().clone())
            .collect()
    };
    let (above, below) = (whole(pgf.function().numerator()), whole(pgf.function().denominator()));
    if below.len() > 1 && geometric_stages(pgf).is_some() {
        return Ok(None);
    }
    let bits = below.iter().map(BigInt::bits).max().unwrap_or(0);
    if below.len() > MAX_DENOMINATOR_DEGREE + 1 || (below.len() > 1 && bits > MAX_DENOMINATOR_BITS)
    {
        let found = format!(
            "the p.g.f.'s denominator is too large to check: degree {}, {bits} bits",
            below.len() - 1
        );
        return Err(Error::limit(
            found,
            format!("degree {MAX_DENOMINATOR_DEGREE} and {MAX_DENOMINATOR_BITS} bits"),
            "give the source as `modulated`, or its gaps as a `pmf`",
        ));
    }
    if let Some(index) = first_negative(&above, &below) {
        let value = (index < 50).then(|| pgf.coefficients(index + 1)[index].readable());
        let value = value.unwrap_or_else(|| "negative".into());
        return Err(Error::invalid(format!(
            "its coefficient of z^{index} is {value}, and a probability is at least 0"
        )));
    }
    if has_root_in_unit_disc(below) {
        return Err(Error::invalid(
            "it has a pole with |z| <= 1, so its coefficients do not sum to 1",
        ));
    }
    Ok(Some(CHECKED_TERMS))
}

fn has_feedback_form(numerator: &[RationalFunction], denominator: &[RationalFunction]) -> bool {
    !numerator.iter().any(is_negative) && !denominator[1..].iter().any(|d| is_negative(&-d))
}

/// Runs the coefficients' recurrence on whole numbers: term n is scaled by `denominator[0]^(n+1)`.
fn first_negative(numerator: &[BigInt], denominator: &[BigInt]) -> Option<usize> {
    let (lead, sign) = (denominator[0].abs(), denominator[0].signum());
    let mut terms: Vec<BigInt> = Vec::new();
    let mut scale = BigInt::from(1);
    for index in 0..CHECKED_TERMS.max(numerator.len()) {
        let window = terms.iter().rev().zip(&denominator[1..]);
        let carried = window.rev().fold(BigInt::zero(), |sum, (term, d)| sum * &lead + term * d);
        let own = numerator.get(index).map_or_else(BigInt::zero, |own| own * &scale);
        let term = (own - carried) * &sign;
        if term.is_negative() {
            return Some(index);
        }
        terms.push(term);
        if index < numerator.len() {
            scale *= &lead;
        }
    }
    None
}

/// The Schur-Cohn test.
fn has_root_in_unit_disc(mut polynomial: Vec<BigInt>) -> bool {
    while let [first, .., last] = &polynomial[..] {
        if first.magnitude() <= last.magnitude() {
            return true;
        }
        let pairs = polynomial.iter().zip(polynomial.iter().rev()).take(polynomial.len() - 1);
        let reduced: Vec<BigInt> =
            pairs.map(|(own, mirrored)| own * first - mirrored * last).collect();
        let content =
            reduced.iter().fold(BigInt::zero(), |gcd, c| crate::rational::big_gcd(&gcd, c));
        polynomial = reduced.iter().map(|c| c / &content).collect();
    }
    false
}

fn stages(pgf: &Pgf) -> Option<Vec<Stage>> {
    let (numerator, denominator) = pgf.quotient();
    if !numerator[0].is_zero() {
        return None;
    }
    let evident = pgf.is_numeric() || denominator.len() <= 2;
    if evident && has_feedback_form(&numerator, &denominator) {
        return Some(feedback_stages(&numerator, &denominator));
    }
    geometric_stages(pgf)
}

/// F = N + (1 - D) F: after k slots the chain finishes with weight `N[k]`, or restarts with `-D[k]`.
fn feedback_stages(numerator: &[RationalFunction], denominator: &[RationalFunction]) -> Vec<Stage> {
    let at = |part: &[RationalFunction], index: usize| {
        part.get(index).cloned().unwrap_or_else(RationalFunction::zero)
    };
    let mut reaching = RationalFunction::one();
    let stage = |age: usize| {
        let (finish, restart) =
            (at(numerator, age) / &reaching, -&at(denominator, age) / &reaching);
        let onward = (&finish + &restart).complement();
        reaching = &reaching * &onward;
        Stage {
            moves: [(0, restart), (age, onward)].into_iter().filter(|m| !m.1.is_zero()).collect(),
            finish,
        }
    };
    (1..numerator.len().max(denominator.len())).map(stage).collect()
}

/// A row of geometric stages, fastest last, that is entered at any stage. The law of every chain
/// without cycles has this form (Cumani).
fn geometric_stages(pgf: &Pgf) -> Option<Vec<Stage>> {
    let mut stays = Vec::new();
    for (polynomial, power) in factor(&pgf.function().fraction().denominator).factors {
        match &polynomial.coefficients(Z)[..] {
            [_] => {}
            [constant, slope] => {
                let stay = -&RationalFunction::from(slope.clone())
                    / RationalFunction::from(constant.clone());
                if is_negative(&stay) || is_negative(&stay.complement()) {
                    return None;
                }
                stays.extend(std::iter::repeat_n(stay, power as usize));
            }
            _ => return None,
        }
    }
    if stays.len() > 1 && !pgf.is_numeric() && stays.iter().any(|stay| *stay != stays[0]) {
        return None;
    }
    stays.sort_by(|a, b| a.as_number().cmp(&b.as_number()));
    let least = pgf.function().degree(Z) - stays.len();
    (least..=least + MAX_PADDING).step_by(MAX_PADDING / 2).find_map(|single_slots| {
        let stays = [vec![RationalFunction::zero(); single_slots], stays.clone()].concat();
        entry_weights(pgf, &stays).map(|weights| row_of_stages(&stays, &weights))
    })
}

/// The weights of F = Σ_j weight_j Π_{i ≤ j} g_i, where g_i = (1 - s_i) z / (1 - s_i z).
fn entry_weights(pgf: &Pgf, stays: &[RationalFunction]) -> Option<Vec<RationalFunction>> {
    // F / g_1 = weight_1 + g_2 (…), and only the first term is left at z = 0.
    let mut series = pgf.coefficients(stays.len() + 1);
    series[0] = RationalFunction::zero();
    let mut weights = Vec::new();
    for stay in stays {
        let leave = stay.complement();
        series = series.windows(2).map(|pair| (&pair[1] - stay * &pair[0]) / &leave).collect();
        weights.push(std::mem::replace(&mut series[0], RationalFunction::zero()));
    }
    let at_zero = &pgf.coefficients(1)[0];
    (!is_negative(at_zero) && !weights.iter().any(is_negative)).then_some(weights)
}

/// Stage 0 stands for the first slot of whichever stage is entered; stage j + 1 has j more to go.
fn row_of_stages(stays: &[RationalFunction], weights: &[RationalFunction]) -> Vec<Stage> {
    let used = weights.iter().rposition(|weight| !weight.is_zero()).map_or(0, |last| last + 1);
    let mut stages = vec![Stage { moves: Vec::new(), finish: RationalFunction::zero() }];
    for (index, (stay, weight)) in stays.iter().zip(weights).take(used).enumerate() {
        let mut stage =
            Stage { moves: vec![(index + 1, stay.clone())], finish: RationalFunction::zero() };
        match index {
            0 => stage.finish = stay.complement(),
            _ => stage.moves.push((index, stay.complement())),
        }
        stages[0]
            .moves
            .extend(stage.moves.iter().map(|(to, probability)| (*to, probability * weight)));
        stages[0].finish.add_product(&stage.finish, weight);
        stages.push(stage);
    }
    stages
}
