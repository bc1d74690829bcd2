//! Exponentials and powers within rational functions, where each stands as a symbol of its own.

use crate::formula::Node;
use crate::{Error, Field, Formula, RationalFunction, Result, Series};

/// Up to these exponents a power is multiplied out: of a formula, and of a number.
const MAX_PLAIN_EXPONENT: u64 = 3;
const MAX_NUMBER_EXPONENT: u64 = 200;

#[derive(Clone, Debug, PartialEq)]
struct Atom {
    argument: RationalFunction,
    /// That of a power; an exponential has none.
    exponent: Option<RationalFunction>,
}

/// The exponentials and powers that some functions hold. Each may hold earlier ones.
#[derive(Clone, Debug, Default)]
pub struct Atoms(Vec<Atom>);

/// No model can have a symbol of this name.
fn name(index: usize) -> String {
    format!("~{index}")
}

fn index(name: &str) -> Option<usize> {
    name.strip_prefix('~')?.parse().ok()
}

fn whole(exponent: &RationalFunction) -> Option<u64> {
    exponent.as_number()?.to_i64()?.try_into().ok()
}

impl Atoms {
    fn symbol(
        &mut self,
        argument: RationalFunction,
        exponent: Option<RationalFunction>,
    ) -> RationalFunction {
        let atom = Atom { argument, exponent };
        let known = self.0.iter().position(|own| *own == atom);
        RationalFunction::symbol(&name(known.unwrap_or_else(|| {
            self.0.push(atom);
            self.0.len() - 1
        })))
    }

    /// exp(`argument`).
    pub fn exp(&mut self, argument: RationalFunction) -> RationalFunction {
        if argument.is_zero() { RationalFunction::one() } else { self.symbol(argument, None) }
    }

    /// `base` to the power of a count.
    pub fn power(&mut self, base: RationalFunction, count: &RationalFunction) -> RationalFunction {
        let most =
            if base.as_number().is_some() { MAX_NUMBER_EXPONENT } else { MAX_PLAIN_EXPONENT };
        match whole(count) {
            Some(count) if count <= most => base.power(count),
            _ if base.is_zero() || base == RationalFunction::one() => base,
            _ => self.symbol(base, Some(count.clone())),
        }
    }

    /// The symbols of `function` that are atoms.
    pub fn within(function: &RationalFunction) -> Vec<String> {
        function.symbols().into_iter().filter(|name| index(name).is_some()).collect()
    }

    fn held(&self, function: &RationalFunction) -> Vec<(String, Atom)> {
        let atom = |name: String| Some((name.clone(), self.0.get(index(&name)?)?.clone()));
        function.symbols().into_iter().filter_map(atom).collect()
    }

    /// The function with its powers multiplied out, up to the exponent `most`.
    ///
    /// # Errors
    /// If that makes a denominator 0.
    pub fn expanded(&self, function: &RationalFunction, most: u64) -> Result<RationalFunction> {
        self.held(function).into_iter().try_fold(function.clone(), |function, (name, atom)| {
            match atom.exponent.as_ref().and_then(whole).filter(|count| *count <= most) {
                Some(count) => {
                    function.substitute(&name, &self.expanded(&atom.argument, most)?.power(count))
                }
                None => Ok(function),
            }
        })
    }

    /// The function with `value` in place of `variable`, within its atoms too.
    ///
    /// # Errors
    /// If that makes a denominator 0.
    pub fn substitute(
        &mut self,
        function: &RationalFunction,
        variable: &str,
        value: &RationalFunction,
    ) -> Result<RationalFunction> {
        // An atom that `value` brings in must stay as it is, so the function's own step aside first.
        let (held, mut result) = (self.held(function), function.clone());
        for (name, _) in &held {
            result = result.substitute(name, &RationalFunction::symbol(&format!("{name}'")))?;
        }
        result = result.substitute(variable, value)?;
        for (name, Atom { argument, exponent }) in held {
            let argument = self.substitute(&argument, variable, value)?;
            let changed = match exponent {
                Some(count) => self.power(argument, &count),
                None => self.exp(argument),
            };
            result = result.substitute(&format!("{name}'"), &changed)?;
        }
        Ok(result)
    }

    /// The function's series where `variable` is the series `at`.
    ///
    /// # Errors
    /// If it has none there.
    pub fn series(
        &mut self,
        function: &RationalFunction,
        variable: &str,
        at: &Series,
    ) -> Result<Series> {
        let none = || Error::unsupported("this function has no power series here");
        let mut values = vec![(variable.to_owned(), at.clone())];
        for (name, Atom { argument, exponent }) in self.held(function) {
            let inner = self.series(&argument, variable, at)?;
            let first = inner.term(0);
            let value = match exponent {
                None => inner.exp() * Series::from(self.exp(first)),
                Some(count) if first.is_zero() => inner.power(whole(&count).ok_or_else(none)?),
                Some(count) => {
                    (inner / Series::from(first.clone())).raised_to(&count)
                        * Series::from(self.power(first, &count))
                }
            };
            values.push((name, value));
        }
        let value_of = |name: &str| match values.iter().find(|(own, _)| own == name) {
            Some((_, value)) => Some(value.clone()),
            None => Some(RationalFunction::symbol(name).into()),
        };
        function.evaluate(value_of).ok_or_else(none)
    }

    /// `formula` with each atom written out, its argument by `write`. Powers of one base join.
    pub(crate) fn written(
        &self,
        formula: &Formula,
        write: &dyn Fn(&RationalFunction) -> Formula,
    ) -> Formula {
        let factors = match &*formula.0 {
            Node::Product(factors) => factors.clone(),
            _ => vec![formula.clone()],
        };
        let atom = |factor: &Formula| {
            let (base, times) = as_power(factor);
            let Node::Symbol(name) = &*base.0 else { return None };
            Some((self.0.get(index(name)?)?, RationalFunction::from_count(times)))
        };
        let held: Vec<_> = factors.iter().filter_map(atom).collect();
        if held.is_empty() {
            return formula.with_parts(&|part| self.written(part, write));
        }
        let others = factors.iter().filter(|factor| atom(factor).is_none());
        let mut factors: Vec<_> = others.map(|factor| self.written(factor, write)).collect();
        for (Atom { argument, exponent }, times) in held {
            let Some(count) = exponent else {
                factors.push(write(&(argument * times)).exp());
                continue;
            };
            let (base, count) = (write(argument), count * times);
            let alike = factors.iter().position(|factor| *as_power(factor).0 == base);
            let more = alike.map_or(0, |place| as_power(&factors.remove(place)).1);
            let power = base.raised_to(match count.as_number() {
                Some(_) => (count + RationalFunction::from_count(more)).formula(),
                None => count.formula() + Formula::from(more),
            });
            let is_symbol = |own: &Formula| matches!(*own.0, Node::Symbol(_) | Node::Natural(_));
            let is_plain = |own: &&Formula| match &*own.0 {
                Node::Power(base, _) => is_symbol(base),
                _ => is_symbol(own),
            };
            let plain = factors.iter().take_while(is_plain).count();
            factors.insert(if is_symbol(&base) { plain } else { factors.len() }, power);
        }
        Formula::product(factors)
    }
}

/// A factor as a base to a whole power.
fn as_power(factor: &Formula) -> (&Formula, usize) {
    if let Node::Power(base, exponent) = &*factor.0
        && let Node::Natural(exponent) = &*exponent.0
        && let Some(exponent) = exponent.to_i64()
    {
        return (base, exponent as usize);
    }
    (factor, 1)
}
