//! Sparse polynomials in named symbols.

mod packed;

use crate::budget::charge;
use crate::{Field, Rational};
use packed::Division;
pub(crate) use packed::{Exponents, Term};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) type Symbol = Arc<str>;

/// Equal polynomials have equal fields: the symbols are sorted and all occur, and the terms are
/// non-zero and in descending lexicographic order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Polynomial {
    symbols: Arc<[Symbol]>,
    terms: Vec<Term>,
}

fn product(a: &Exponents, b: &Exponents) -> Exponents {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

impl Polynomial {
    /// Sorts the terms and merges like ones. `symbols` must be sorted.
    pub fn new(symbols: Arc<[Symbol]>, mut terms: Vec<Term>) -> Self {
        charge(terms.len() * (1 + symbols.len() / 4));
        terms.sort_by(|a, b| b.0.cmp(&a.0));
        terms.dedup_by(|later, kept| {
            let alike = later.0 == kept.0;
            if alike {
                kept.1.increase(&later.1);
            }
            alike
        });
        terms.retain(|term| !term.1.is_zero());
        let used = |index: &usize| terms.iter().any(|term| term.0[*index] > 0);
        let kept: SmallVec<[usize; 8]> = (0..symbols.len()).filter(used).collect();
        if kept.len() == symbols.len() {
            return Self { symbols, terms };
        }
        for term in &mut terms {
            term.0 = kept.iter().map(|&index| term.0[index]).collect();
        }
        Self { symbols: kept.iter().map(|&index| symbols[index].clone()).collect(), terms }
    }

    pub fn constant(value: Rational) -> Self {
        let terms = if value.is_zero() { Vec::new() } else { vec![(Exponents::new(), value)] };
        Self { symbols: Arc::default(), terms }
    }

    pub fn one() -> Self {
        Self::constant(Rational::ONE)
    }

    pub fn symbol(name: &str) -> Self {
        Self {
            symbols: Arc::from([Symbol::from(name)]),
            terms: vec![(smallvec![1], Rational::ONE)],
        }
    }

    /// The sum of `coefficients[k] * symbol^k`.
    pub fn from_coefficients(symbol: &str, coefficients: &[Self]) -> Self {
        let variable = Self::symbol(symbol);
        let symbols = coefficients.iter().fold(variable.symbols, |all, c| union(&all, &c.symbols));
        let index = symbols.partition_point(|name| &**name < symbol);
        let mut terms = Vec::new();
        for (power, coefficient) in coefficients.iter().enumerate() {
            for (mut exponents, value) in coefficient.terms_over(&symbols).into_owned() {
                exponents[index] += power as u32;
                terms.push((exponents, value));
            }
        }
        Self::new(symbols, terms)
    }

    pub fn symbols(&self) -> &Arc<[Symbol]> {
        &self.symbols
    }

    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn is_constant(&self) -> bool {
        self.symbols.is_empty()
    }

    /// The coefficient of the first term: the value, for a constant.
    pub fn leading(&self) -> Rational {
        self.terms.first().map_or(Rational::ZERO, |term| term.1.clone())
    }

    pub fn index_of(&self, symbol: &str) -> Option<usize> {
        self.symbols.iter().position(|name| &**name == symbol)
    }

    pub fn degree(&self, symbol: &str) -> usize {
        let highest = |index: usize| self.terms.iter().map(|term| term.0[index]).max();
        self.index_of(symbol).and_then(highest).unwrap_or(0) as usize
    }

    /// The degree in each symbol, in their order.
    pub fn degrees(&self) -> Exponents {
        packed::degrees(&self.terms)
    }

    pub fn highest_degree(&self) -> usize {
        self.terms.iter().flat_map(|term| &term.0).max().map_or(0, |&degree| degree as usize)
    }

    /// The machine words in the coefficients.
    pub fn size(&self) -> usize {
        self.terms.iter().map(|term| term.1.size()).sum()
    }

    /// The products of terms in a product, with an extra one for every 32 products of words.
    fn cost_with(&self, other: &Self) -> usize {
        self.terms.len() * other.terms.len() + self.size() * other.size() / 32
    }

    /// The terms, with an exponent for each of `symbols`, which must include this one's.
    pub fn terms_over(&self, symbols: &[Symbol]) -> Cow<'_, [Term]> {
        if symbols.len() == self.symbols.len() {
            return Cow::Borrowed(&self.terms);
        }
        let sources: SmallVec<[_; 8]> = symbols.iter().map(|name| self.index_of(name)).collect();
        let widen = |(exponents, value): &Term| {
            (sources.iter().map(|at| at.map_or(0, |at| exponents[at])).collect(), value.clone())
        };
        self.terms.iter().map(widen).collect()
    }

    pub fn plus(&self, other: &Self) -> Self {
        let symbols = union(&self.symbols, &other.symbols);
        let mut terms = self.terms_over(&symbols).into_owned();
        terms.extend_from_slice(&other.terms_over(&symbols));
        Self::new(symbols, terms)
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    pub fn negated(&self) -> Self {
        self.map_coefficients(|value| -value)
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        if factor.is_zero() {
            return Self::constant(Rational::ZERO);
        }
        self.map_coefficients(|value| value * factor)
    }

    fn map_coefficients(&self, change: impl Fn(&Rational) -> Rational) -> Self {
        let terms = self.terms.iter().map(|term| (term.0.clone(), change(&term.1))).collect();
        Self { symbols: self.symbols.clone(), terms }
    }

    pub fn times(&self, other: &Self) -> Self {
        if self.is_constant() {
            return other.scaled(&self.leading());
        }
        if other.is_constant() {
            return self.scaled(&other.leading());
        }
        let symbols = union(&self.symbols, &other.symbols);
        let (left, right) = (self.terms_over(&symbols), other.terms_over(&symbols));
        if left.len().min(right.len()) > 1
            && let Some(terms) = packed::product(&left, &right)
        {
            return Self { symbols, terms };
        }
        charge(self.cost_with(other) * (1 + symbols.len() / 4));
        let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
        if left.len().min(right.len()) <= 6 {
            let terms = pairs.map(|(a, b)| (product(&a.0, &b.0), &a.1 * &b.1)).collect();
            return Self::new(symbols, terms);
        }
        let mut sums: FxHashMap<Exponents, Rational> = FxHashMap::default();
        for (a, b) in pairs {
            sums.entry(product(&a.0, &b.0)).or_insert(Rational::ZERO).increase(&(&a.1 * &b.1));
        }
        Self::new(symbols, sums.into_iter().collect())
    }

    pub fn power(&self, exponent: u64) -> Self {
        match (exponent, &self.terms[..]) {
            (0, _) => Self::one(),
            (_, [(exponents, value)]) => {
                let raised = exponents.iter().map(|e| e * exponent as u32).collect();
                Self { symbols: self.symbols.clone(), terms: vec![(raised, value.power(exponent))] }
            }
            // For sparse polynomials, repeated multiplication beats squaring.
            _ => (1..exponent).fold(self.clone(), |result, _| result.times(self)),
        }
    }

    /// The quotient, if `divisor` leaves no remainder.
    pub fn divided_by(&self, divisor: &Self) -> Option<Self> {
        if divisor.is_constant() {
            let value = divisor.leading();
            if value == Rational::ONE {
                return Some(self.clone());
            }
            return (!value.is_zero()).then(|| self.map_coefficients(|own| own / &value));
        }
        if self.is_zero() {
            return Some(self.clone());
        }
        if !divisor.symbols.iter().all(|name| self.symbols.contains(name)) {
            return None;
        }
        let divisor_terms = divisor.terms_over(&self.symbols);
        let degrees = self.degrees().into_iter().zip(packed::degrees(&divisor_terms));
        let bounds: Exponents = degrees.map(|(a, b)| a.checked_sub(b)).collect::<Option<_>>()?;
        match packed::quotient(&self.terms, &divisor_terms) {
            Some(Division::Exact(terms)) => return Some(Self::new(self.symbols.clone(), terms)),
            Some(Division::Inexact) => return None,
            None => {}
        }
        let (head, tail) = divisor_terms.split_first()?;
        let mut remainder: BTreeMap<Exponents, Rational> = self.terms.iter().cloned().collect();
        let mut quotient = Vec::new();
        while let Some((exponents, value)) = remainder.pop_last() {
            if value.is_zero() {
                continue;
            }
            let shift: Exponents = (exponents.iter().zip(&head.0).zip(&bounds))
                .map(|((own, lead), &bound)| own.checked_sub(*lead).filter(|&e| e <= bound))
                .collect::<Option<_>>()?;
            charge(tail.len() * (2 + self.symbols.len() / 2));
            let factor = value / &head.1;
            let negated = -&factor;
            for (exponents, value) in tail {
                let entry = remainder.entry(product(exponents, &shift)).or_insert(Rational::ZERO);
                entry.add_product(&negated, value);
            }
            quotient.push((shift, factor));
        }
        Some(Self::new(self.symbols.clone(), quotient))
    }

    /// The quotient by a divisor that is known to be a factor.
    pub fn without_factor(&self, factor: &Self) -> Self {
        self.divided_by(factor).expect("a factor divides exactly")
    }

    /// Splits off the number that leaves coprime whole coefficients, the first of them positive.
    pub fn primitive(&self) -> (Rational, Self) {
        let mut content = Rational::ZERO;
        for (_, value) in &self.terms {
            if content != Rational::ONE || !value.is_integer() {
                content = content.gcd(value);
            }
        }
        let content = if self.leading().is_negative() { -&content } else { content };
        if content.is_zero() || content == Rational::ONE {
            return (content, self.clone());
        }
        let primitive = self.map_coefficients(|value| value / &content);
        (content, primitive)
    }

    /// The largest product of symbols that divides every term.
    pub fn common_monomial(&self) -> Self {
        let lowest = |index: usize| self.terms.iter().map(|term| term.0[index]).min().unwrap_or(0);
        let exponents = (0..self.symbols.len()).map(lowest).collect();
        Self::new(self.symbols.clone(), vec![(exponents, Rational::ONE)])
    }

    /// The coefficients of `symbol^0`, `symbol^1`, and so on.
    pub fn coefficients(&self, symbol: &str) -> Vec<Self> {
        let Some(index) = self.index_of(symbol) else { return vec![self.clone()] };
        let mut groups = vec![Vec::new(); self.degree(symbol) + 1];
        for (mut exponents, value) in self.terms.iter().cloned() {
            let power = std::mem::take(&mut exponents[index]);
            groups[power as usize].push((exponents, value));
        }
        groups.into_iter().map(|terms| Self::new(self.symbols.clone(), terms)).collect()
    }

    pub fn derivative(&self, symbol: &str) -> Self {
        let Some(index) = self.index_of(symbol) else { return Self::constant(Rational::ZERO) };
        let differentiate = |(exponents, value): &Term| {
            let mut lowered = exponents.clone();
            lowered[index] = exponents[index].checked_sub(1)?;
            Some((lowered, value * Rational::from(exponents[index] as usize)))
        };
        Self::new(self.symbols.clone(), self.terms.iter().filter_map(differentiate).collect())
    }

    /// `denominator^degree` times the polynomial at `symbol = numerator / denominator`.
    pub fn substituted(&self, symbol: &str, numerator: &Self, denominator: &Self) -> Self {
        if let Some(index) = self.index_of(symbol)
            && *denominator == Self::one()
            && (numerator.is_zero() || numerator == denominator)
        {
            let kept = self.terms.iter().filter(|term| term.0[index] == 0 || !numerator.is_zero());
            let mut terms: Vec<_> = kept.cloned().collect();
            terms.iter_mut().for_each(|term| term.0[index] = 0);
            return Self::new(self.symbols.clone(), terms);
        }
        let mut coefficients = self.coefficients(symbol);
        let mut result = coefficients.pop().unwrap_or_else(|| self.clone());
        let mut scale = Self::one();
        for coefficient in coefficients.iter().rev() {
            scale = scale.times(denominator);
            result = result.times(numerator).plus(&coefficient.times(&scale));
        }
        result
    }

    /// The value where the symbols, in their order, are `point`.
    pub fn evaluate<T: Field>(&self, point: &[T]) -> T {
        self.terms.iter().fold(T::zero(), |sum, (exponents, value)| {
            let powers = point.iter().zip(exponents).map(|(x, &e)| x.power(e.into()));
            sum.plus(&powers.fold(T::from_rational(value), |term, power| term.times(&power)))
        })
    }
}

pub(crate) fn union(a: &Arc<[Symbol]>, b: &Arc<[Symbol]>) -> Arc<[Symbol]> {
    let covers = |all: &[Symbol], some: &[Symbol]| some.iter().all(|name| all.contains(name));
    if covers(a, b) {
        return a.clone();
    }
    if covers(b, a) {
        return b.clone();
    }
    let mut all: Vec<Symbol> = a.iter().chain(b.iter()).cloned().collect();
    all.sort();
    all.dedup();
    all.into()
}
