//! Formulas as they are written: trees that keep their shape.

use crate::{Field, Rational};
use std::collections::BTreeSet;
use std::sync::Arc;

/// A formula ready to print as [text](std::fmt::Display), [LaTeX](Formula::latex) or
/// [Python](Formula::python).
///
/// The operators join formulas as written; they drop a factor of 1 or a term of 0 and simplify
/// nothing else. It serialises as its Python text.
#[derive(Clone, Debug, PartialEq)]
pub struct Formula(pub(crate) Arc<Node>);

#[derive(Debug, PartialEq)]
pub(crate) enum Node {
    /// A whole number that is not negative.
    Natural(Rational),
    Symbol(String),
    Negative(Formula),
    Sum(Vec<Formula>),
    Product(Vec<Formula>),
    Quotient(Formula, Formula),
    Power(Formula, Formula),
    SquareRoot(Formula),
    Exponential(Formula),
    Call(String, Formula),
    Label {
        text: String,
        latex: String,
    },
    Relation(Formula, &'static str, Formula),
    Matrix(Vec<Vec<Formula>>),
}

impl From<Node> for Formula {
    fn from(node: Node) -> Self {
        Self(Arc::new(node))
    }
}

impl Formula {
    /// The symbol `name`.
    pub fn symbol(name: &str) -> Self {
        Node::Symbol(name.to_owned()).into()
    }

    /// `name(argument)`.
    pub fn call(name: &str, argument: &Self) -> Self {
        Node::Call(name.to_owned(), argument.clone()).into()
    }

    /// Notation such as `E[W]`, printed exactly as given. It is never for a user's text.
    pub fn label(text: &str, latex: &str) -> Self {
        Node::Label { text: text.to_owned(), latex: latex.to_owned() }.into()
    }

    /// A matrix, by rows.
    pub fn matrix(rows: Vec<Vec<Self>>) -> Self {
        Node::Matrix(rows).into()
    }

    /// `self` to the power `exponent`.
    pub fn raised_to(&self, exponent: impl Into<Self>) -> Self {
        let exponent = exponent.into();
        if exponent.is(1) || self.is(1) {
            self.clone()
        } else {
            Node::Power(self.clone(), exponent).into()
        }
    }

    /// The square root.
    pub fn sqrt(&self) -> Self {
        Node::SquareRoot(self.clone()).into()
    }

    /// The exponential.
    pub fn exp(&self) -> Self {
        Node::Exponential(self.clone()).into()
    }

    /// The statement `self = other`.
    pub fn equals(&self, other: &Self) -> Self {
        Node::Relation(self.clone(), "=", other.clone()).into()
    }

    /// The statement `self < other`.
    pub fn is_below(&self, other: &Self) -> Self {
        Node::Relation(self.clone(), "<", other.clone()).into()
    }

    /// Whether this is a statement, such as `a < b`.
    #[doc(hidden)]
    pub fn is_relation(&self) -> bool {
        matches!(&*self.0, Node::Relation(..))
    }

    /// The formula with `value` written wherever the symbol `name` stands.
    pub fn substitute(&self, name: &str, value: &Self) -> Self {
        match &*self.0 {
            Node::Symbol(own) if own == name => value.clone(),
            _ => self.with_parts(&|part| part.substitute(name, value)),
        }
    }

    /// The formula with each of its immediate parts changed by `one`.
    pub(crate) fn with_parts(&self, one: &dyn Fn(&Self) -> Self) -> Self {
        let all = |parts: &Vec<Self>| parts.iter().map(one).collect::<Vec<_>>();
        match &*self.0 {
            Node::Natural(_) | Node::Symbol(_) | Node::Label { .. } => self.clone(),
            Node::Negative(inner) => -one(inner),
            Node::Sum(terms) => Self::sum(all(terms)),
            Node::Product(factors) => Self::product(all(factors)),
            Node::Quotient(a, b) => one(a) / one(b),
            Node::Power(a, b) => one(a).raised_to(one(b)),
            Node::SquareRoot(inner) => one(inner).sqrt(),
            Node::Exponential(inner) => one(inner).exp(),
            Node::Call(function, argument) => Self::call(function, &one(argument)),
            Node::Relation(a, sign, b) => Node::Relation(one(a), sign, one(b)).into(),
            Node::Matrix(rows) => Self::matrix(rows.iter().map(all).collect()),
        }
    }

    /// The symbols that occur.
    pub fn symbols(&self) -> BTreeSet<String> {
        match &*self.0 {
            Node::Symbol(name) => BTreeSet::from([name.clone()]),
            _ => self.parts().into_iter().flat_map(Self::symbols).collect(),
        }
    }

    fn parts(&self) -> Vec<&Self> {
        match &*self.0 {
            Node::Natural(_) | Node::Symbol(_) | Node::Label { .. } => Vec::new(),
            Node::Negative(inner)
            | Node::SquareRoot(inner)
            | Node::Exponential(inner)
            | Node::Call(_, inner) => vec![inner],
            Node::Sum(parts) | Node::Product(parts) => parts.iter().collect(),
            Node::Quotient(a, b) | Node::Power(a, b) | Node::Relation(a, _, b) => vec![a, b],
            Node::Matrix(rows) => rows.iter().flatten().collect(),
        }
    }

    /// How much there is to read, by which the canonical form is chosen.
    pub(crate) fn length(&self) -> usize {
        match &*self.0 {
            Node::Natural(_) if self.is(1) => 3,
            Node::Natural(value) => 3 + value.to_f64().clamp(1.0, 1e300).log10() as usize / 2,
            Node::Symbol(_) | Node::Label { .. } => 6,
            Node::Power(base, _) => base.length() + 3,
            Node::Negative(inner) => inner.length(),
            Node::Sum(terms) => {
                let leading_minus = usize::from(terms[0].is_negative());
                terms.iter().map(|term| term.length() + 1).sum::<usize>() + leading_minus
            }
            _ => self.parts().into_iter().map(Self::length).sum(),
        }
    }

    pub(crate) fn is(&self, value: i32) -> bool {
        matches!(&*self.0, Node::Natural(own) if *own == value.into())
    }

    pub(crate) fn is_negative(&self) -> bool {
        matches!(&*self.0, Node::Negative(_))
    }

    /// The sign, and the formula without it.
    pub(crate) fn unsigned(&self) -> (bool, &Self) {
        match &*self.0 {
            Node::Negative(inner) => (true, inner),
            _ => (false, self),
        }
    }

    pub(crate) fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for term in terms {
            match &*term.0 {
                Node::Sum(inner) => flat.extend_from_slice(inner),
                _ if term.is(0) => {}
                _ => flat.push(term),
            }
        }
        if flat.len() > 1 { Node::Sum(flat).into() } else { flat.pop().unwrap_or_else(|| 0.into()) }
    }

    pub(crate) fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        let (mut flat, mut negative) = (Vec::new(), false);
        for factor in factors {
            let (sign, factor) = factor.unsigned();
            negative ^= sign;
            match &*factor.0 {
                Node::Product(inner) => flat.extend_from_slice(inner),
                _ if factor.is(0) => return factor.clone(),
                _ if factor.is(1) => {}
                _ => flat.push(factor.clone()),
            }
        }
        let product = if flat.len() > 1 {
            Node::Product(flat).into()
        } else {
            flat.pop().unwrap_or_else(|| 1.into())
        };
        if negative { -product } else { product }
    }

    fn plus(&self, other: &Self) -> Self {
        Self::sum([self.clone(), other.clone()])
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&-other.clone())
    }

    fn times(&self, other: &Self) -> Self {
        Self::product([self.clone(), other.clone()])
    }

    fn over(&self, other: &Self) -> Self {
        let ((negative, above), (negative_below, below)) = (self.unsigned(), other.unsigned());
        let quotient = if below.is(1) {
            above.clone()
        } else {
            Node::Quotient(above.clone(), below.clone()).into()
        };
        if negative == negative_below { quotient } else { -quotient }
    }
}

operators!(Formula);

impl std::ops::Neg for Formula {
    type Output = Self;
    fn neg(self) -> Self {
        match &*self.0 {
            Node::Negative(inner) => inner.clone(),
            _ if self.is(0) => self,
            _ => Node::Negative(self).into(),
        }
    }
}

impl From<&Rational> for Formula {
    fn from(value: &Rational) -> Self {
        let natural = |part: Rational| Self::from(Node::Natural(part.abs()));
        let magnitude = natural(value.numerator()).over(&natural(value.denominator()));
        if value.is_negative() { -magnitude } else { magnitude }
    }
}

impl From<i32> for Formula {
    fn from(value: i32) -> Self {
        (&Rational::from(value)).into()
    }
}

impl From<usize> for Formula {
    fn from(value: usize) -> Self {
        Node::Natural(Rational::from_count(value)).into()
    }
}

impl serde::Serialize for Formula {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.python())
    }
}
