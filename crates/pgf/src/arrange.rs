//! The canonical form of a rational function: the shortest of the ways a paper might write it.
//!
//! The function is factored. A factor that does not split is written as `a + x b` or
//! `a + (1 - x) b` for whichever symbol x reads shortest, and so on down. Every choice depends
//! on the function alone, so the form never changes between runs.

use crate::factor::{Factored, evident_factors, factor};
use crate::formula::Node;
use crate::polynomial::{Polynomial, Term};
use crate::{Field, Formula, PGF_VARIABLE, Rational, RationalFunction};
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// Past this many terms no arrangement reads well, and the search for one is slow.
const MAX_SEARCHED_TERMS: usize = 64;
/// The terms that the search may weigh for one formula; what is left is only collected in powers.
const SEARCH_ALLOWANCE: usize = 6_000;
/// Past this many words of coefficients, only the whole is factored, and no part of a sum.
const MAX_READABLE_SIZE: usize = 2_000;
/// Past this many, even factoring is not worth its time.
const MAX_FACTORED_SIZE: usize = 20_000;

pub(crate) fn function(function: &RationalFunction) -> Formula {
    function_in(function, PGF_VARIABLE)
}

pub(crate) fn function_in(function: &RationalFunction, variable: &str) -> Formula {
    function_given(function, variable, &[], &Factorings::default(), true)
}

/// The polynomials that have been factored, which the formulas of one derivation mostly share.
#[derive(Clone, Default)]
pub(crate) struct Factorings(Arc<Mutex<FxHashMap<Polynomial, Arc<Factored>>>>);

impl Factorings {
    fn of(&self, polynomial: &Polynomial) -> Arc<Factored> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(factored) = known().get(polynomial) {
            return factored.clone();
        }
        let factored = Arc::new(factor(polynomial));
        known().insert(polynomial.clone(), factored.clone());
        factored
    }
}

impl std::fmt::Debug for Factorings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Factorings")
    }
}

/// The same, where each factor among `positive` keeps the sign that it has there. Only a function
/// that `stands_alone` avoids a leading minus, and may be written as 1 and a rest.
pub(crate) fn function_given(
    function: &RationalFunction,
    variable: &str,
    positive: &[Polynomial],
    factored: &Factorings,
    stands_alone: bool,
) -> Formula {
    if let Some(value) = function.as_number() {
        return value.into();
    }
    let mut arranger = Arranger { positive, factored: factored.clone(), ..Arranger::new(variable) };
    arranger.is_unreadable = function.size() > MAX_READABLE_SIZE;
    let plain = arranger.quotient(function, stands_alone);
    let fraction = function.fraction();
    if !stands_alone
        || fraction.denominator.is_constant()
        || function.degree(variable) > 0
        || arranger.factor(&fraction.numerator).factors.len() > 1
        || function.size() > 2 * MAX_SEARCHED_TERMS
    {
        return plain;
    }
    // A delay is one slot and a wait, and a probability is often the complement of a simpler one.
    let offset = Formula::from(1) + arranger.signed_fraction(&(function - RationalFunction::one()));
    if offset.length() < plain.length() { offset } else { plain }
}

pub(crate) struct Arranger<'a> {
    /// The symbol whose powers are always collected.
    variable: &'a str,
    positive: &'a [Polynomial],
    factored: Factorings,
    sums: FxHashMap<Polynomial, Formula>,
    weighed: usize,
    is_unreadable: bool,
}

impl<'a> Arranger<'a> {
    pub fn new(variable: &'a str) -> Self {
        Self {
            variable,
            positive: &[],
            factored: Factorings::default(),
            sums: FxHashMap::default(),
            weighed: 0,
            is_unreadable: false,
        }
    }

    pub fn fraction(&mut self, function: &RationalFunction) -> Formula {
        self.quotient(function, true)
    }

    /// The function with its sign in front, not turned into a factor.
    pub fn signed_fraction(&mut self, function: &RationalFunction) -> Formula {
        self.quotient(function, false)
    }

    fn quotient(&mut self, function: &RationalFunction, avoid_minus: bool) -> Formula {
        let fraction = function.fraction();
        let (above, below) = (self.factor(&fraction.numerator), self.factor(&fraction.denominator));
        self.assemble(
            fraction.scale.clone(),
            above.factors.clone(),
            below.factors.clone(),
            avoid_minus,
        )
    }

    /// A polynomial as a term of a sum, where a leading minus costs nothing.
    pub fn term(&mut self, polynomial: &Polynomial) -> Formula {
        let Factored { unit, factors } = match self.is_unreadable {
            true => evident_factors(polynomial),
            false => Arc::unwrap_or_clone(self.factor(polynomial)),
        };
        self.assemble(unit, factors, Vec::new(), false)
    }

    /// A polynomial in descending powers of the variable, as equations are written.
    pub fn descending(&mut self, polynomial: &Polynomial) -> Formula {
        Formula::sum(self.powers(polynomial, self.variable).into_iter().rev())
    }

    fn factor(&self, polynomial: &Polynomial) -> Arc<Factored> {
        if polynomial.size() > MAX_FACTORED_SIZE {
            let (unit, primitive) = polynomial.primitive();
            return Arc::new(Factored { unit, factors: vec![(primitive, 1)] });
        }
        self.factored.of(polynomial)
    }

    fn assemble(
        &mut self,
        mut unit: Rational,
        mut above: Vec<(Polynomial, u32)>,
        mut below: Vec<(Polynomial, u32)>,
        avoid_minus: bool,
    ) -> Formula {
        for (factor, power) in above.iter_mut().chain(&mut below) {
            if !self.positive.contains(factor)
                && (reads_as_negative(factor) || self.positive.contains(&factor.negated()))
            {
                *factor = factor.negated();
                unit = if *power % 2 == 1 { -&unit } else { unit };
            }
        }
        if unit.is_negative() && avoid_minus {
            // Turn the factor whose sign is least evident: x - y before 1 - x.
            let odd = above.iter_mut().chain(&mut below).filter(|(f, power)| {
                power % 2 == 1 && has_both_signs(f) && !self.positive.contains(f)
            });
            if let Some((factor, _)) =
                odd.max_by_key(|(f, _)| (constant_term(f).is_zero(), f.terms().len()))
            {
                *factor = factor.negated();
                unit = -&unit;
            }
        }
        self.product(&unit.numerator(), above) / self.product(&unit.denominator(), below)
    }

    fn product(&mut self, number: &Rational, mut factors: Vec<(Polynomial, u32)>) -> Formula {
        factors.sort_by_cached_key(|(factor, _)| {
            let terms = factor.terms();
            (
                terms.len() > 1,
                factor.degree(self.variable),
                terms.len(),
                factor.symbols().clone(),
                terms.to_vec(),
            )
        });
        let powers =
            factors.iter().map(|(factor, power)| self.sum(factor).raised_to(*power as usize));
        Formula::product(std::iter::once(number.into()).chain(powers.collect::<Vec<_>>()))
    }

    fn sum(&mut self, polynomial: &Polynomial) -> Formula {
        if let Some(known) = self.sums.get(polynomial) {
            return known.clone();
        }
        let terms = polynomial.terms().len();
        let best = if terms > 1 && polynomial.degree(self.variable) > 0 {
            positive_first(self.powers(polynomial, self.variable))
        } else if terms <= 2 || polynomial.symbols().len() == 1 {
            expanded(polynomial)
        } else if terms > MAX_SEARCHED_TERMS
            || self.weighed > SEARCH_ALLOWANCE
            || self.is_unreadable
        {
            let lowest = polynomial.symbols().iter().min_by_key(|name| polynomial.degree(name));
            positive_first(lowest.map(|name| self.powers(polynomial, name)).unwrap_or_default())
        } else {
            let nested = self
                .best_split(polynomial)
                .map(|parts| positive_first(parts.iter().map(|p| self.term(p)).collect()));
            let flat = expanded(polynomial);
            nested.filter(|nested| nested.length() < flat.length()).unwrap_or(flat)
        };
        self.sums.insert(polynomial.clone(), best.clone());
        best
    }

    fn powers(&mut self, polynomial: &Polynomial, symbol: &str) -> Vec<Formula> {
        let power = |k: usize| if k == 0 { 1.into() } else { Formula::symbol(symbol).raised_to(k) };
        polynomial
            .coefficients(symbol)
            .iter()
            .enumerate()
            .map(|(k, c)| self.term(c) * power(k))
            .collect()
    }

    /// The two parts, one free of a symbol x and one divisible by x or 1 - x, that factor shortest.
    fn best_split(&mut self, polynomial: &Polynomial) -> Option<[Polynomial; 2]> {
        let mut best: Option<(usize, [Polynomial; 2])> = None;
        for point in [Rational::ZERO, Rational::ONE].map(Polynomial::constant) {
            for name in polynomial.symbols().iter() {
                let free = polynomial.substituted(name, &point, &Polynomial::one());
                let parts = [polynomial.minus(&free), free];
                let length = parts.iter().map(|part| self.flat_length(part)).sum();
                if best.as_ref().is_none_or(|(least, _)| length < *least) {
                    best = Some((length, parts));
                }
            }
        }
        // A part that is the whole again would recurse for ever.
        best.map(|(_, [multiple, free])| [free, multiple])
            .filter(|parts| parts.iter().all(|part| !part.is_zero()))
    }

    /// The symbols written when the factors are left expanded.
    fn flat_length(&mut self, polynomial: &Polynomial) -> usize {
        self.weighed += polynomial.terms().len();
        let Factored { unit, factors } = &*self.factor(polynomial);
        let number = |value: &Rational| if value.abs() == Rational::ONE { 0 } else { 3 };
        let of_term = |(exponents, value): &Term| {
            let symbols: usize = exponents.iter().map(|&e| [0, 6, 9][e.min(2) as usize]).sum();
            1 + (symbols + number(value)).max(3)
        };
        number(unit)
            + factors.iter().flat_map(|(factor, _)| factor.terms()).map(of_term).sum::<usize>()
    }
}

fn constant_term(polynomial: &Polynomial) -> Rational {
    let last = polynomial.terms().last().filter(|term| term.0.iter().all(|&e| e == 0));
    last.map_or(Rational::ZERO, |term| term.1.clone())
}

fn has_both_signs(polynomial: &Polynomial) -> bool {
    let negative = polynomial.terms().iter().filter(|term| term.1.is_negative()).count();
    negative > 0 && negative < polynomial.terms().len()
}

/// The sign where capitals are counts and small letters are probabilities, and both grow along the
/// alphabet: 1 - p and mu - lam, but N - 1.
fn reads_as_negative(polynomial: &Polynomial) -> bool {
    let typical = |name: &str| match name.chars().next() {
        Some(first) if first.is_uppercase() => 16.0 + f64::from(u32::from(first) % 32),
        first => 0.75 + f64::from(first.map_or(0, u32::from) % 128) / 4096.0,
    };
    let point: Vec<crate::Wide> =
        polynomial.symbols().iter().map(|name| typical(name).into()).collect();
    polynomial.evaluate(&point).is_negative()
}

fn expanded(polynomial: &Polynomial) -> Formula {
    let mut terms: Vec<&Term> = polynomial.terms().iter().collect();
    terms.sort_by_key(|term| term.0.iter().sum::<u32>());
    let written = |(exponents, value): &Term| {
        let powers = polynomial.symbols().iter().zip(exponents).filter(|(_, e)| **e > 0);
        let powers = powers.map(|(name, &e)| Formula::symbol(name).raised_to(e as usize));
        Formula::product(std::iter::once(value.into()).chain(powers))
    };
    positive_first(terms.into_iter().map(written).collect())
}

/// The sum, with brackets after a minus opened, and led by a term that needs no sign.
pub(crate) fn positive_first(terms: Vec<Formula>) -> Formula {
    let mut flat = Vec::new();
    for term in terms.into_iter().filter(|term| !term.is(0)) {
        let (negative, unsigned) = term.unsigned();
        match &*unsigned.0 {
            Node::Sum(inner) => {
                flat.extend(inner.iter().map(|t| if negative { -t.clone() } else { t.clone() }))
            }
            _ => flat.push(term),
        }
    }
    if flat.len() > 1 && flat.iter().all(Formula::is_negative) {
        flat = flat.iter().map(|term| turned(term).unwrap_or_else(|| term.clone())).collect();
    }
    if let Some(first) = flat.iter().position(|term| !term.is_negative()) {
        flat.rotate_left(first);
    }
    Formula::sum(flat)
}

/// -a (x - y) as a (y - x), unless x is a number.
fn turned(term: &Formula) -> Option<Formula> {
    let Node::Product(factors) = &*term.unsigned().1.0 else { return None };
    let (place, terms) = factors.iter().enumerate().find_map(|(place, own)| match &*own.0 {
        Node::Sum(terms) if terms.iter().any(Formula::is_negative) => {
            terms.iter().all(|term| !term.symbols().is_empty()).then_some((place, terms))
        }
        _ => None,
    })?;
    let mut factors = factors.clone();
    factors[place] = positive_first(terms.iter().map(|term| -term.clone()).collect());
    Some(Formula::product(factors))
}
