//! Proving that two formulas are one function, on a connected region of valid values.
//!
//! Roots, exponentials and powers become symbols of their own, so that the difference is a rational
//! function, and its numerator is reduced by the equations of the roots. Which root a symbol stands
//! for is read off at one point; that holds everywhere only if no two of them can meet.

use crate::factor::factor;
use crate::formula::Node;
use crate::{Definition, Field, Formula, Point, Rational, RationalFunction, within};
use std::collections::BTreeMap;

type Function = RationalFunction;

const WORK: usize = 40_000_000;
/// The most degree, or words of a number, that a power may be multiplied out to.
const MAX_EXPANSION: usize = 10_000;
const MAX_ROOT_DEGREE: i64 = 12;

/// What is known of the region on which a proof is to hold.
pub struct Region<'a> {
    /// The names that the formulas use.
    pub definitions: &'a [Definition],
    /// Quantities that are positive within it, as each symbol is.
    pub positive: &'a [Function],
    /// A point within it.
    pub point: &'a Point,
}

impl Region<'_> {
    /// True only if `claimed` is `derived` throughout; or for inequalities, if they hold together.
    pub fn proves(&self, derived: &Formula, claimed: &Formula) -> bool {
        // The names can often stay names, which is far less work.
        [&[][..], self.definitions].into_iter().any(|definitions| {
            let needed = Definition::needed(definitions, [derived, claimed]);
            within(WORK, || self.compare(&needed, derived, claimed)).flatten().unwrap_or(false)
        })
    }

    fn compare(&self, names: &[Definition], derived: &Formula, claimed: &Formula) -> Option<bool> {
        let mut tower = Tower {
            values: BTreeMap::new(),
            symbols: Vec::new(),
            roots: Vec::new(),
            nonzero: self.positive.to_vec(),
            point: self.point.clone(),
        };
        names.iter().try_for_each(|definition| tower.define(definition))?;
        if let (Node::Relation(a, _, b), Node::Relation(c, _, d)) = (&*derived.0, &*claimed.0) {
            let margin = Some(tower.function(&(b - a))?).filter(|own| !own.is_zero())?;
            let ratio = tower.function(&(d - c))? / margin;
            return Some(tower.value(&ratio)?.is_positive() && tower.keeps_sign(&ratio));
        }
        let derived = tower.function(derived)?;
        // A derivation's roots are simple, so what stands under their signs is not 0.
        let discriminants: Vec<_> = tower.roots.iter().filter_map(Root::discriminant).collect();
        tower.nonzero.extend(discriminants);
        let difference = tower.function(claimed)? - derived;
        Some(tower.is_zero(&difference, tower.roots.len()))
    }
}

/// A symbol that satisfies an equation.
struct Root {
    name: String,
    /// The equation's coefficients, from the constant up. They may hold earlier symbols.
    equation: Vec<Function>,
    /// What must not be 0 for it to stay apart from the other roots; `None` if that is not known.
    apart_unless: Option<Function>,
}

impl Root {
    fn discriminant(&self) -> Option<Function> {
        let [c, b, a] = &self.equation[..] else { return None };
        Some(b * b - a * c * Function::from(4))
    }

    /// The remainder of a polynomial in this symbol, by its coefficients.
    fn reduced(&self, mut coefficients: Vec<Function>) -> Vec<Function> {
        let Some((lead, lower)) = self.equation.split_last() else { return coefficients };
        while coefficients.len() > lower.len() {
            let top = -&coefficients.pop().unwrap_or_else(Function::zero) / lead;
            let start = coefficients.len() - lower.len();
            coefficients[start..].iter_mut().zip(lower).for_each(|(a, b)| a.add_product(&top, b));
        }
        coefficients
    }
}

/// The symbols that have been adjoined to the rational functions.
struct Tower {
    /// The names that stand for formulas.
    values: BTreeMap<String, Function>,
    /// What each new symbol is, as a base and an exponent, and written out.
    symbols: Vec<((Option<Function>, Function), Formula)>,
    roots: Vec<Root>,
    nonzero: Vec<Function>,
    point: Point,
}

/// No model can have a symbol of this name.
fn name(index: usize) -> String {
    format!("#{index}")
}

fn index(name: &str) -> Option<usize> {
    name.strip_prefix('#')?.parse().ok()
}

fn whole_power(base: &Function, count: i64) -> Option<Function> {
    let degree = base.symbols().iter().map(|name| base.degree(name)).max().unwrap_or(base.size());
    let is_small = degree.saturating_mul(count.unsigned_abs() as usize) <= MAX_EXPANSION;
    let power = is_small.then(|| base.power(count.unsigned_abs()))?;
    if count < 0 { (!power.is_zero()).then(|| power.reciprocal()) } else { Some(power) }
}

/// An exponent as a sum of whole multiples of simpler ones.
fn summands(exponent: &Function) -> Option<Vec<(i64, Function)>> {
    let below = exponent.denominator();
    let above = exponent.numerator().expanded_numerator();
    let summand = |(powers, coefficient): &(crate::polynomial::Exponents, Rational)| {
        let factors = above.symbols().iter().zip(powers);
        let term = factors.fold(Function::from(coefficient.clone()), |term, (name, power)| {
            term * Function::symbol(name).power((*power).into())
        }) / &below;
        let multiple = term.fraction().scale.numerator();
        Some((multiple.to_i64()?, term / Function::from(multiple)))
    };
    above.terms().iter().map(summand).collect()
}

/// A function as a product of powers of primes, polynomials and -1.
fn factors(function: &Function) -> Vec<(Function, i64)> {
    const LARGEST_PRIME: i32 = 100;
    let (fraction, mut all) = (function.fraction(), Vec::new());
    for (polynomial, number, sign) in [
        (&fraction.numerator, fraction.scale.numerator(), 1),
        (&fraction.denominator, fraction.scale.denominator(), -1),
    ] {
        let own = factor(polynomial).factors.into_iter();
        all.extend(own.map(|(part, power)| (part.into(), sign * i64::from(power))));
        all.extend(number.is_negative().then(|| ((-1).into(), 1)));
        let mut rest = number.abs();
        for prime in (2..LARGEST_PRIME).map(Rational::from) {
            while (&rest / &prime).is_integer() {
                rest = rest / &prime;
                all.push((prime.clone().into(), sign));
            }
        }
        all.extend((rest != Rational::ONE).then(|| (rest.into(), sign)));
    }
    all
}

impl Tower {
    fn define(&mut self, definition: &Definition) -> Option<()> {
        match definition {
            Definition::Formula { name, formula } => {
                let value = self.function(formula)?;
                self.values.insert(name.clone(), value);
            }
            Definition::Root { name, equation, .. } => {
                let known = self.symbols.len();
                let equation = self.function(equation)?.numerator().coefficients(name)?;
                // A polynomial has one root in the interval, which no other can pass.
                let apart_unless = (self.symbols.len() == known).then(Function::one);
                if equation.len() > 1 {
                    self.roots.push(Root { name: name.clone(), equation, apart_unless });
                }
            }
        }
        Some(())
    }

    fn function(&mut self, formula: &Formula) -> Option<Function> {
        Some(match &*formula.0 {
            Node::Natural(value) => value.clone().into(),
            Node::Symbol(name) => {
                self.values.get(name).cloned().unwrap_or_else(|| Function::symbol(name))
            }
            Node::Negative(inner) => -&self.function(inner)?,
            Node::Sum(terms) => terms
                .iter()
                .try_fold(Function::zero(), |sum, own| Some(sum + self.function(own)?))?,
            Node::Product(parts) => parts
                .iter()
                .try_fold(Function::one(), |all, own| Some(all * self.function(own)?))?,
            Node::Quotient(a, b) => self.function(a)? * whole_power(&self.function(b)?, -1)?,
            Node::SquareRoot(inner) => self.power(inner, &Rational::new(1, 2).into())?,
            Node::Power(base, exponent) => {
                let exponent = self.function(exponent)?;
                self.power(base, &exponent)?
            }
            Node::Exponential(inner) => {
                let argument = self.function(inner)?;
                self.exponential(None, &argument)?
            }
            _ => return None,
        })
    }

    /// The symbol for `base`, or else e, to the power `exponent`, and whether it is new.
    fn adjoin(&mut self, base: Option<&Function>, exponent: &Function) -> (String, bool) {
        let key = (base.cloned(), exponent.clone());
        if let Some(known) = self.symbols.iter().position(|own| own.0 == key) {
            return (name(known), false);
        }
        let written = match base {
            Some(base) => self.written(base).raised_to(self.written(exponent)),
            None => self.written(exponent).exp(),
        };
        self.symbols.push((key, written));
        (name(self.symbols.len() - 1), true)
    }

    fn written(&self, function: &Function) -> Formula {
        function.symbols().iter().fold(function.formula(), |formula, name| match index(name) {
            Some(index) => formula.substitute(name, &self.symbols[index].1),
            None => formula,
        })
    }

    fn exponential(&mut self, base: Option<&Function>, exponent: &Function) -> Option<Function> {
        summands(exponent)?.iter().try_fold(Function::one(), |product, (multiple, part)| {
            let (name, is_new) = self.adjoin(base, part);
            if is_new && base == Some(&(-1).into()) {
                let equation = vec![(-1).into(), 0.into(), 1.into()];
                self.roots.push(Root { name: name.clone(), equation, apart_unless: None });
            }
            Some(product * whole_power(&Function::symbol(&name), *multiple)?)
        })
    }

    fn power(&mut self, base: &Formula, exponent: &Function) -> Option<Function> {
        match &*base.0 {
            Node::Exponential(inner) => {
                let argument = self.function(inner)? * exponent;
                return self.exponential(None, &argument);
            }
            // (x^K)^N is x^(K N), if both are counts or x is positive.
            Node::Power(inner, first) if exponent.as_number().is_none() => {
                let first = self.function(first)?;
                if first.as_number().is_none() {
                    return self.power(inner, &(first * exponent));
                }
            }
            _ => {}
        }
        let (base, mut power) = (self.function(base)?, Function::one());
        if base.is_zero() {
            return exponent.as_number()?.is_positive().then_some(base);
        }
        for (multiple, part) in summands(exponent)? {
            let unit = match part.as_number() {
                Some(share) => self.radical(&base, share.denominator().to_i64()?)?,
                None => factors(&base).iter().try_fold(Function::one(), |all, (own, times)| {
                    Some(all * whole_power(&self.exponential(Some(own), &part)?, *times)?)
                })?,
            };
            power = power * whole_power(&unit, multiple)?;
        }
        Some(power)
    }

    /// The positive root of this degree.
    fn radical(&mut self, base: &Function, degree: i64) -> Option<Function> {
        if degree == 1 || degree > MAX_ROOT_DEGREE {
            return (degree == 1).then(|| base.clone());
        }
        let (name, is_new) = self.adjoin(Some(base), &Rational::new(1, degree).into());
        if is_new {
            let mut equation = vec![Function::zero(); degree as usize + 1];
            (equation[0], equation[degree as usize]) = (-base, Function::one());
            self.roots.push(Root {
                name: name.clone(),
                equation,
                apart_unless: Some(base.clone()),
            });
        }
        Some(Function::symbol(&name))
    }

    fn value(&self, function: &Function) -> Option<Rational> {
        function.evaluate(|name| {
            let formula = index(name).map(|index| self.symbols[index].1.clone());
            self.point.clone().value(&formula.unwrap_or_else(|| Formula::symbol(name)))
        })
    }

    /// True only if the function, in which the first `count` roots may stand, is 0.
    fn is_zero(&self, function: &Function, count: usize) -> bool {
        let Some(root) = self.roots[..count].last().filter(|_| !function.is_zero()) else {
            return function.is_zero();
        };
        let rest = root.reduced(function.numerator().coefficients(&root.name).unwrap_or_default());
        let left: Vec<_> = rest.iter().map(|own| !self.is_zero(own, count - 1)).collect();
        if !left.contains(&true) {
            return true;
        }
        // a + b w is 0 too, if -a/b is a root of w's equation, and is the one that w stands for.
        let ([a, b, ..], [_, true, higher @ ..]) = (&rest[..], &left[..]) else { return false };
        let other = -a / b;
        let image =
            root.equation.iter().rev().fold(Function::zero(), |sum, own| sum * &other + own);
        let is_alike = || {
            let (own, other) = (self.value(&Function::symbol(&root.name))?, self.value(&other)?);
            Some(!own.is_zero() && ((other / own).complement()).abs() < Rational::new(1, 1 << 60))
        };
        !higher.contains(&true)
            && is_alike() == Some(true)
            && root.apart_unless.as_ref().is_some_and(|own| self.keeps_sign(own))
            && self.is_zero(&image, count - 1)
    }

    /// True only if the function has no zero and no pole in the region.
    fn keeps_sign(&self, function: &Function) -> bool {
        let known: Vec<_> =
            self.nonzero.iter().filter(|own| !own.is_zero()).flat_map(factors).collect();
        let is_known = |part: &Function| known.iter().any(|(own, _)| own == part);
        let has_one_sign = |part: &Function| {
            // A symbol that stays on one side of 1 is written in one that is only positive.
            let stretched = part.symbols().iter().try_fold(part.clone(), |part, name| {
                let own = Function::symbol(name);
                let (value, above) = (self.value(&own)?, &own + Function::one());
                let is_root =
                    self.roots.iter().any(|root| root.name == *name) && index(name).is_none();
                match is_known(&(&own - Function::one())) {
                    _ if is_root || !value.is_positive() => None,
                    false => Some(part),
                    true if value < Rational::ONE => part.substitute(name, &(own / above)).ok(),
                    true => part.substitute(name, &above).ok(),
                }
            });
            stretched.is_some_and(|own| {
                own.fraction().numerator.terms().iter().all(|term| term.1.is_positive())
            })
        };
        !function.is_zero()
            && factors(function).iter().all(|(own, _)| is_known(own) || has_one_sign(own))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read_formula;

    /// With p a probability, K a count, and x the root of x^3 + x = a.
    fn proves(derived: &str, claimed: &str) -> bool {
        let names = ["a", "b", "p", "K", "x"].map(String::from);
        let read = |text: &str| read_formula(text, &names, &|_| String::new()).unwrap();
        let (equation, between) = (read("x^3 + x - a"), [0.into(), read("a")]);
        let definitions = &[Definition::Root { name: "x".into(), equation, between }];
        let values = [("a", 3, 1), ("b", 2, 1), ("p", 1, 3), ("K", 4, 1)];
        let values = values.map(|(name, above, below)| (name.into(), Rational::new(above, below)));
        let point = &Point::new(values.into(), definitions, 200);
        let positive = &["1 - p".parse().unwrap()];
        Region { definitions, positive, point }.proves(&read(derived), &read(claimed))
    }

    #[test]
    fn identities_are_proved() {
        for (derived, claimed) in [
            ("(a^2 - b^2)/(a - b)", "a + b"),
            (
                "(1 + 4a - sqrt(1 + 8a))/2",
                "4a(2a - 1)/(1 + 4a + sqrt(1 + 8a)) + 2a/(1 + 4a + sqrt(1 + 8a))*2",
            ),
            ("sqrt(a*(a - b))", "(1 - p)*sqrt((a - b)/(4a))*2a/(1 - p)"),
            ("a + b", "sqrt(a^2 + 2a*b + b^2)"),
            ("2 - p", "((2 - p)^3)^(1/3)"),
            ("(a/b)^(K + 1)", "a^K*a/b^(K - 1)/b^2"),
            ("(1 - p)^(2K)*6^K", "(2*(p - 1)^2)^K*3^K"),
            ("exp(a*(p - 1))", "exp(a*p)/e^a"),
            ("1/(1 + x^2)", "x/a"),
            ("a/(2 - p) < b", "a < 2b - p*b"),
        ] {
            assert!(proves(derived, claimed), "{claimed}");
        }
    }

    #[test]
    fn what_is_false_somewhere_is_not() {
        for (derived, claimed) in [
            ("a", "a + p^40/10^30"),
            ("1 - sqrt(1 + 8a)", "1 + sqrt(1 + 8a)"),
            ("sqrt(1 + 8a)", "-sqrt(4 + 32a)/2"),
            ("a", "a + 10^-3000*(sqrt(4b^2) + 2b)"),
            // These hold at the point, and not where a < b, or where K is odd.
            ("a - b", "sqrt((a - b)^2)"),
            ("(1 - p)^K", "(p - 1)^K"),
            ("x", "x + (x^3 + x - 3)"),
            ("p < a", "p*(a - b) < a*(a - b)"),
        ] {
            assert!(!proves(derived, claimed), "{claimed}");
        }
    }
}
