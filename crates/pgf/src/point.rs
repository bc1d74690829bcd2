//! The value of a formula at a point: exact where it is rational, and else to any number of bits.

use crate::formula::Node;
use crate::{Definition, Field, Formula, Rational, Wide};
use num_bigint::BigInt;
use std::collections::BTreeMap;

/// No value may be further from 1 than 2 to this power.
const MAX_MAGNITUDE: i64 = 40_000;
/// An exact value of more words than this is rounded too.
const MAX_EXACT_SIZE: usize = 200;
const HALVINGS: usize = 60;
const MAX_STEPS: usize = 60;

/// Values for names, and the bits to which irrational results are kept.
#[derive(Clone, Debug)]
pub struct Point {
    values: BTreeMap<String, Rational>,
    bits: i64,
    is_exact: bool,
}

/// The binary logarithm, to within 1.
fn magnitude(value: &Rational) -> i64 {
    let big = value.big();
    big.numer().bits() as i64 - big.denom().bits() as i64
}

fn power_of_two(exponent: i64) -> Rational {
    let power = Rational::from(BigInt::from(1) << exponent.unsigned_abs());
    if exponent < 0 { power.reciprocal() } else { power }
}

impl Point {
    /// The point with these values, and with those of `definitions` that have one there.
    pub fn new(values: BTreeMap<String, Rational>, definitions: &[Definition], bits: u32) -> Self {
        let mut point = Self { values, bits: bits.into(), is_exact: true };
        for definition in definitions {
            let value = match definition {
                Definition::Formula { formula, .. } => point.value(formula),
                Definition::Root { name, equation, between } => point.root(name, equation, between),
            };
            point.values.remove(definition.name());
            point.values.extend(value.map(|value| (definition.name().to_owned(), value)));
        }
        point
    }

    /// Whether nothing has been rounded so far.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// The value; `None` at a pole, where it is not real, or if it is absurdly large or small.
    pub fn value(&mut self, formula: &Formula) -> Option<Rational> {
        let value = match &*formula.0 {
            Node::Natural(value) => value.clone(),
            Node::Symbol(name) => self.values.get(name)?.clone(),
            Node::Negative(inner) => -&self.value(inner)?,
            Node::Sum(terms) => self.folded(terms, Rational::ZERO, Rational::plus)?,
            Node::Product(factors) => self.folded(factors, Rational::ONE, Rational::times)?,
            Node::Quotient(a, b) => self.value(a)? / self.value(b).filter(|own| !own.is_zero())?,
            Node::Power(a, b) => {
                let (base, exponent) = (self.value(a)?, self.value(b)?);
                self.power(&base, &exponent)?
            }
            Node::SquareRoot(inner) => self.value(inner).and_then(|own| self.sqrt(&own))?,
            Node::Exponential(inner) => self.value(inner).and_then(|own| self.exp(&own))?,
            // An inequality has the value 1 where it holds, and 0 where it does not.
            Node::Relation(a, _, b) => i32::from(self.value(a)? < self.value(b)?).into(),
            Node::Call(..) | Node::Label { .. } | Node::Matrix(_) => return None,
        };
        self.kept(value)
    }

    fn folded(
        &mut self,
        parts: &[Formula],
        start: Rational,
        join: fn(&Rational, &Rational) -> Rational,
    ) -> Option<Rational> {
        parts.iter().try_fold(start, |all, part| {
            let joined = join(&all, &self.value(part)?);
            self.kept(joined)
        })
    }

    fn kept(&mut self, value: Rational) -> Option<Rational> {
        let most = if self.is_exact { MAX_EXACT_SIZE } else { self.bits as usize / 16 };
        match magnitude(&value).abs() {
            far if far > MAX_MAGNITUDE => None,
            _ if value.size() > most => Some(self.rounded(&value)),
            _ => Some(value),
        }
    }

    fn rounded(&mut self, value: &Rational) -> Rational {
        self.is_exact = false;
        let scale = power_of_two(self.bits - magnitude(value));
        (value * &scale).floor() / scale
    }

    fn sqrt(&mut self, value: &Rational) -> Option<Rational> {
        if value.is_negative() {
            return None;
        }
        let (above, below) = value.big().into_owned().into_raw();
        let square = (above * &below) << (2 * self.bits);
        let root = square.sqrt();
        self.is_exact &= &root * &root == square;
        Some(Rational::from(root) / Rational::from(below << self.bits))
    }

    fn whole_power(&mut self, base: &Rational, count: u64) -> Option<Rational> {
        (0..u64::BITS - count.leading_zeros()).rev().try_fold(Rational::ONE, |result, bit| {
            let square = &result * &result;
            self.kept(if count >> bit & 1 == 1 { square * base } else { square })
        })
    }

    fn power(&mut self, base: &Rational, exponent: &Rational) -> Option<Rational> {
        if base.is_zero() {
            return (!exponent.is_negative()).then(|| i32::from(exponent.is_zero()).into());
        }
        if let Some(count) = exponent.to_i64() {
            let power = self.whole_power(base, count.unsigned_abs())?;
            return Some(if count < 0 { power.reciprocal() } else { power });
        }
        if exponent.denominator() == 2.into() {
            return self.sqrt(base).and_then(|root| self.power(&root, &exponent.numerator()));
        }
        self.ln(base).and_then(|logarithm| self.exp(&(logarithm * exponent)))
    }

    /// Taylor's series in fixed point at a small share of the argument, and then squaring.
    fn exp(&mut self, argument: &Rational) -> Option<Rational> {
        if argument.is_zero() {
            return Some(Rational::ONE);
        }
        let halvings = Some((magnitude(argument) + 9).max(0)).filter(|count| *count < 30)?;
        let places = self.bits + halvings + (-magnitude(argument)).clamp(0, self.bits);
        let small = (argument * power_of_two(places - halvings)).floor().big().numer().clone();
        let (mut term, mut sum, mut order) = (BigInt::from(1) << places, BigInt::ZERO, 0);
        while term != BigInt::ZERO {
            order += 1;
            sum += &term;
            term = ((term * &small) >> places) / order;
        }
        self.is_exact = false;
        self.whole_power(&(Rational::from(sum) * power_of_two(-places)), 1 << halvings)
    }

    /// Halley's iteration, which triples the digits.
    fn ln(&mut self, value: &Rational) -> Option<Rational> {
        let mut guess =
            Rational::from_f64(Wide::from(value).ln()).filter(|_| value.is_positive())?;
        for _ in 0..=(self.bits / 16).ilog(3) {
            let image = self.exp(&guess)?;
            guess = self.rounded(&(guess + (value - &image) / (value + image) * Rational::from(2)));
        }
        Some(guess)
    }

    /// Bisection to a double's digits, and then the secant method.
    fn root(&mut self, name: &str, equation: &Formula, between: &[Formula; 2]) -> Option<Rational> {
        let (mut low, mut high) = (self.value(&between[0])?, self.value(&between[1])?);
        let (tolerance, two) = (power_of_two(16 - self.bits), Rational::from(2));
        let at = |point: &mut Self, x: &Rational| {
            point.values.insert(name.to_owned(), x.clone());
            point.value(equation)
        };
        let inside = &low + (&high - &low) * power_of_two(-2 * HALVINGS as i64);
        let starts_negative = at(self, &inside)?.is_negative();
        for _ in 0..HALVINGS {
            let middle = (&low + &high) / &two;
            match at(self, &middle)? {
                value if value.is_zero() => return Some(middle),
                value if value.is_negative() == starts_negative => low = middle,
                _ => high = middle,
            }
        }
        self.is_exact = false;
        let (mut earlier, mut x) = ((low.clone(), at(self, &low)?), high);
        for _ in 0..MAX_STEPS {
            let value = at(self, &x)?;
            if value == earlier.1 || (&x - &earlier.0).abs() <= x.abs() * &tolerance {
                return Some(x);
            }
            let next = self.rounded(&(&x - &value * (&x - &earlier.0) / (&value - &earlier.1)));
            (earlier, x) = ((x, value), next);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read_formula;

    fn formula(text: &str) -> Formula {
        read_formula(text, &["x".into()], &|_| String::new()).unwrap()
    }

    #[test]
    fn irrational_values_have_the_bits_that_are_asked_for() {
        let between = [1.into(), 2.into()];
        let root = Definition::Root { name: "x".into(), equation: formula("x^3 - 2"), between };
        let mut point = Point::new(BTreeMap::new(), &[root], 400);
        for zero in
            ["x - 2^(1/3)", "exp(-7)*exp(7/2)^2 - 1", "sqrt(2)*2^(5/2) - 8", "(x^0.3)^10 - 2"]
        {
            assert!(point.value(&formula(zero)).unwrap().abs() < power_of_two(-360), "{zero}");
        }
        let euler = point.value(&formula("exp(1) - 2.718281828459045235360287471352662")).unwrap();
        assert_eq!(format!("{:.2}", Wide::from(&euler)), "5e-34");
    }

    #[test]
    fn rational_values_stay_exact_and_absurd_ones_are_none() {
        let mut point = Point::new(BTreeMap::new(), &[], 64);
        assert_eq!(point.value(&formula("sqrt(4/9)^-3")), Some(Rational::new(27, 8)));
        assert!(point.is_exact());
        for none in ["1/(2 - 2)", "sqrt(-1)", "9^9^9^9", "exp(1e9)", "(-2)^(1/3)"] {
            assert_eq!(point.value(&formula(none)), None, "{none}");
        }
    }
}
