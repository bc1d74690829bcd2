//! Factoring polynomials, as far as a readable formula needs it.
//!
//! Factors are split apart when they differ in their symbols or their multiplicity, when the
//! product is quadratic in some symbol, and when it is a small polynomial in one symbol.

use crate::budget::charge;
use crate::gcd::{Images, gcd, gcd_of_all};
use crate::polynomial::{Exponents, Polynomial};
use crate::{Field, Rational};
use num_rational::BigRational;

/// Zassenhaus's method is exponential at worst, so it gets small polynomials only.
const MAX_UNIVARIATE_DEGREE: usize = 8;
const MAX_UNIVARIATE_COEFFICIENT: u64 = 1 << 32;
/// A discriminant has about the square of this many terms.
const MAX_QUADRATIC_TERMS: usize = 120;

/// A number times powers of distinct primitive polynomials.
#[derive(Clone)]
pub(crate) struct Factored {
    pub unit: Rational,
    pub factors: Vec<(Polynomial, u32)>,
}

pub(crate) fn factor(polynomial: &Polynomial) -> Factored {
    factor_by(polynomial, |rest, found| split(rest, 1, found))
}

/// Only the symbols and their complements are split off.
pub(crate) fn evident_factors(polynomial: &Polynomial) -> Factored {
    factor_by(polynomial, |rest, found| found.extend((!rest.is_constant()).then_some((rest, 1))))
}

fn factor_by(
    polynomial: &Polynomial,
    split: impl FnOnce(Polynomial, &mut Vec<(Polynomial, u32)>),
) -> Factored {
    let (unit, primitive) = polynomial.primitive();
    let mut factors = Vec::new();
    if !primitive.is_constant() {
        let monomial = primitive.common_monomial();
        for name in monomial.symbols().iter() {
            factors.push((Polynomial::symbol(name), monomial.degree(name) as u32));
        }
        let rest = without_complements(primitive.without_factor(&monomial), &mut factors);
        split(rest, &mut factors);
    }
    Factored { unit, factors }
}

/// Takes out the factors x - 1, which are the commonest and need no gcd.
fn without_complements(mut rest: Polynomial, found: &mut Vec<(Polynomial, u32)>) -> Polynomial {
    let images = Images::new(&rest);
    let likely = rest.symbols().iter().filter(|name| images.vanishes_at_one(name));
    let complements: Vec<_> =
        likely.map(|name| Polynomial::symbol(name).minus(&Polynomial::one())).collect();
    for complement in complements {
        let mut power = 0;
        while let Some(less) = rest.divided_by(&complement) {
            (rest, power) = (less, power + 1);
        }
        found.extend((power > 0).then_some((complement, power)));
    }
    rest
}

/// Whether a power of `symbol` stands in one term only, so that the coefficients of its powers
/// share no more than a monomial.
fn has_lone_power(polynomial: &Polynomial, symbol: &str) -> bool {
    let (index, degree) = (polynomial.index_of(symbol).unwrap_or(0), polynomial.degree(symbol));
    let mut counts = vec![0; degree + 1];
    polynomial.terms().iter().for_each(|term| counts[term.0[index] as usize] += 1);
    counts.contains(&1)
}

fn split(polynomial: Polynomial, power: u32, found: &mut Vec<(Polynomial, u32)>) {
    let symbols = polynomial.symbols().clone();
    let Some(lowest) = symbols.iter().min_by_key(|name| polynomial.degree(name)) else { return };
    let degree = polynomial.degree(lowest);
    // Once it is primitive in a symbol, a polynomial that is linear in it is irreducible.
    let to_try = if degree == 1 { std::slice::from_ref(lowest) } else { &symbols[..] };
    for name in to_try.iter().filter(|name| !has_lone_power(&polynomial, name)) {
        let content = gcd_of_all(polynomial.coefficients(name));
        if !content.is_constant() {
            split(polynomial.without_factor(&content), power, found);
            return split(content, power, found);
        }
    }
    if degree == 1 {
        return found.push((polynomial, power));
    }
    for (part, multiplicity) in square_free(&polynomial, lowest) {
        found.extend(split_square_free(part).into_iter().map(|f| (f, power * multiplicity)));
    }
}

/// Musser's square-free decomposition of a polynomial that is primitive in `symbol`.
fn square_free(polynomial: &Polynomial, symbol: &str) -> Vec<(Polynomial, u32)> {
    let mut repeated = gcd(polynomial, &polynomial.derivative(symbol));
    let mut distinct = polynomial.without_factor(&repeated);
    let mut parts = Vec::new();
    let mut multiplicity = 1;
    while !distinct.is_constant() {
        let again = gcd(&distinct, &repeated);
        parts.push((distinct.without_factor(&again), multiplicity));
        repeated = repeated.without_factor(&again);
        distinct = again;
        multiplicity += 1;
    }
    parts.retain(|(part, _)| !part.is_constant());
    parts
}

fn split_square_free(polynomial: Polynomial) -> Vec<Polynomial> {
    let symbols = polynomial.symbols().clone();
    if symbols.iter().any(|name| polynomial.degree(name) == 1) {
        return vec![polynomial];
    }
    let quadratic_in = symbols.iter().find(|name| polynomial.degree(name) == 2);
    if let Some(name) = quadratic_in.filter(|_| polynomial.terms().len() <= MAX_QUADRATIC_TERMS) {
        // a x^2 + b x + c has the factor 2 a x + b + sqrt(b^2 - 4 a c) if that root is a polynomial.
        let c = polynomial.coefficients(name);
        let discriminant = c[1].times(&c[1]).minus(&c[2].times(&c[0]).scaled(&4.into()));
        let Some(root) = square_root(&discriminant) else { return vec![polynomial] };
        let first = gcd(&polynomial, &polynomial.derivative(name).plus(&root));
        return vec![polynomial.without_factor(&first), first];
    }
    let is_short = |value: &Rational| {
        value.to_i64().is_some_and(|value| value.unsigned_abs() <= MAX_UNIVARIATE_COEFFICIENT)
    };
    match &symbols[..] {
        [name]
            if polynomial.degree(name) <= MAX_UNIVARIATE_DEGREE
                && polynomial.terms().iter().all(|term| is_short(&term.1)) =>
        {
            let whole =
                polynomial.coefficients(name).into_iter().filter_map(|c| c.leading().to_i64());
            if crate::irreducible::is_proved(&Vec::from_iter(whole)) {
                return vec![polynomial];
            }
            charge(500 * polynomial.degree(name) * polynomial.size());
            let dense = polynomial.coefficients(name).into_iter().map(|c| c.leading().into());
            let own = |(factor, _): (polycore::Uni<BigRational>, u32)| {
                let coefficients: Vec<_> =
                    factor.0.into_iter().map(|c| Polynomial::constant(c.into())).collect();
                Polynomial::from_coefficients(name, &coefficients).primitive().1
            };
            polyfactor::factor(&polycore::Uni::new(dense.collect())).into_iter().map(own).collect()
        }
        _ => vec![polynomial],
    }
}

/// The square root of a polynomial with whole coefficients, term by term, if there is one.
fn square_root(square: &Polynomial) -> Option<Polynomial> {
    let symbols = square.symbols().clone();
    let (exponents, value) = square.terms().first()?;
    let lead = Rational::from(num_traits::Signed::abs(value.big().numer()).sqrt());
    if lead.times(&lead) != *value || exponents.iter().any(|e| e % 2 == 1) {
        return None;
    }
    let halved: Exponents = exponents.iter().map(|e| e / 2).collect();
    let mut root = Polynomial::new(symbols.clone(), vec![(halved, lead)]);
    let twice_lead = root.scaled(&2.into());
    let mut remainder = square.minus(&root.times(&root));
    while let Some(first) = remainder.terms().first() {
        let next = Polynomial::new(remainder.symbols().clone(), vec![first.clone()])
            .divided_by(&twice_lead)?;
        if !next.leading().is_integer()
            || symbols.iter().any(|s| 2 * next.degree(s) > square.degree(s))
        {
            return None;
        }
        remainder = remainder.minus(&next.times(&root.scaled(&2.into()).plus(&next)));
        root = root.plus(&next);
    }
    Some(root)
}
