//! The expression parser. It evaluates as it reads, within a fixed budget of work.

use crate::unit::Unit;
use crate::variable::{continues_name, starts_name};
use crate::{Error, Field, Rational, RationalFunction, Result};
use std::ops::Range;

const MAX_NESTING: usize = 100;
const MAX_EXPONENT: u64 = 10_000;
const MAX_DEGREE: usize = 1_000;
const MAX_SYMBOLS: usize = 100;
/// Products of machine words that one expression may take: a fraction of a second.
const MAX_WORK: usize = 2_000_000;

/// Whether `name` can be a symbol: a letter or `_`, then letters, digits and `_`.
pub fn is_symbol_name(name: &str) -> bool {
    name.starts_with(starts_name) && name.chars().all(continues_name)
}

/// Parses numbers and names joined by `+ - * /`, brackets, and whole powers with `^` or `**`.
/// `value_of` says what each name stands for.
///
/// # Errors
/// With the [span](Error::span) of the fault: on bad syntax, on division by zero, and past 100
/// levels of nesting, an exponent of 10,000, a degree of 1,000, 100 symbols or the budget of work.
pub fn parse_with(
    text: &str,
    value_of: &mut dyn FnMut(&str) -> Result<RationalFunction>,
) -> Result<RationalFunction> {
    Parser { text, position: 0, depth: 0, work: 0, takes_units: false, value_of }.whole()
}

/// [`parse_with`], where a unit may follow a number. The value then has the symbols of [`crate::unit`].
///
/// # Errors
/// As there, and on a spelling of a unit that has two meanings.
#[doc(hidden)]
pub fn parse_with_units(
    text: &str,
    value_of: &mut dyn FnMut(&str) -> Result<RationalFunction>,
) -> Result<RationalFunction> {
    Parser { text, position: 0, depth: 0, work: 0, takes_units: true, value_of }.whole()
}

struct Parser<'a> {
    text: &'a str,
    position: usize,
    depth: usize,
    work: usize,
    takes_units: bool,
    value_of: &'a mut dyn FnMut(&str) -> Result<RationalFunction>,
}

impl<'a> Parser<'a> {
    fn whole(mut self) -> Result<RationalFunction> {
        let value = self.sum()?;
        match self.peek() {
            None => Ok(value),
            Some(_) => Err(self.unexpected("an operator")),
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    fn peek(&mut self) -> Option<char> {
        self.position = self.text.len() - self.rest().trim_start().len();
        self.rest().chars().next()
    }

    fn take(&mut self, spellings: &[&str]) -> bool {
        self.peek();
        let found = spellings.iter().find(|spelling| self.rest().starts_with(**spelling));
        self.position += found.map_or(0, |spelling| spelling.len());
        found.is_some()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) {
        self.position = self.text.len() - self.rest().trim_start_matches(wanted).len();
    }

    fn since(&self, start: usize) -> Range<usize> {
        start..self.text[..self.position].trim_end().len().max(start)
    }

    fn unexpected(&mut self, wanted: &str) -> Error {
        let Some(found) = self.peek() else {
            return Error::invalid(format!("the expression ends where {wanted} should be"))
                .with_span(self.position..self.position);
        };
        let error =
            Error::invalid(format!("found `{}` where {wanted} should be", found.escape_debug()))
                .with_span(self.position..self.position + found.len_utf8());
        match found {
            ',' => {
                error.with_remedy("write decimals with a point, and no separator between thousands")
            }
            _ if self.takes_units && starts_name(found) => error.with_remedy(
                "write a product with `*`, as in 2*z, or a number with a unit such as ms, pps, Mbit/s or kB",
            ),
            _ if continues_name(found) || found == '(' => {
                error.with_remedy("write a product with `*`, as in 2*z")
            }
            _ => {
                error.with_remedy("an expression has numbers, names, + - * / ^ and round brackets")
            }
        }
    }

    /// Refuses an operation before it is done if it would pass the budget.
    fn charge(&mut self, work: usize, start: usize) -> Result<()> {
        self.work = self.work.saturating_add(work);
        if self.work > MAX_WORK {
            let found =
                format!("the expression is too large: it takes {} operations to expand", self.work);
            return Err(Error::limit(
                found,
                MAX_WORK,
                "simplify it, or give some of its symbols a value",
            )
            .with_span(self.since(start)));
        }
        Ok(())
    }

    fn within_limits(&self, value: RationalFunction, start: usize) -> Result<RationalFunction> {
        if value.as_number().is_none() {
            let symbols = value.symbols().len();
            if symbols > MAX_SYMBOLS {
                let found = format!("the expression has {symbols} symbols");
                return Err(Error::limit(found, MAX_SYMBOLS, "give some of them a value")
                    .with_span(self.since(start)));
            }
            self.check_degree(highest_degree(&value), start)?;
        }
        Ok(value)
    }

    fn check_degree(&self, degree: usize, start: usize) -> Result<()> {
        if degree > MAX_DEGREE {
            let found = format!("the expression has degree {degree}");
            return Err(Error::limit(
                found,
                MAX_DEGREE,
                "simplify it, or give some of its symbols a value",
            )
            .with_span(self.since(start)));
        }
        Ok(())
    }

    fn sum(&mut self) -> Result<RationalFunction> {
        self.peek();
        let start = self.position;
        let mut sum = self.product()?;
        loop {
            let term = if self.take(&["+"]) {
                self.product()?
            } else if self.take(&["-", "−"]) {
                -&self.product()?
            } else {
                return Ok(sum);
            };
            let is_polynomial = |f: &RationalFunction| f.fraction().denominator.is_constant();
            let work = if is_polynomial(&sum) && is_polynomial(&term) {
                sum.size() + term.size()
            } else {
                cost_of_product(&sum, &term)
            };
            self.charge(work, start)?;
            sum = self.within_limits(sum + term, start)?;
        }
    }

    fn product(&mut self) -> Result<RationalFunction> {
        self.peek();
        let start = self.position;
        let mut product = self.signed()?;
        loop {
            let factor = if self.take(&["*", "×", "·"]) {
                self.signed()?
            } else if self.take(&["/", "÷"]) {
                let divisor = self.signed()?;
                self.inverted(&divisor, start)?
            } else {
                return Ok(product);
            };
            self.charge(cost_of_product(&product, &factor), start)?;
            product = self.within_limits(product * factor, start)?;
        }
    }

    fn inverted(&self, divisor: &RationalFunction, start: usize) -> Result<RationalFunction> {
        if divisor.is_zero() {
            return Err(Error::invalid("division by zero").with_span(self.since(start)));
        }
        Ok(divisor.reciprocal())
    }

    fn signed(&mut self) -> Result<RationalFunction> {
        if self.depth == MAX_NESTING {
            let error = Error::limit(
                "the expression is nested too deeply",
                format!("{MAX_NESTING} levels"),
                "name its parts under [parameters]",
            );
            return Err(error.with_span(self.position..self.position + 1));
        }
        self.depth += 1;
        let value = if self.take(&["-", "−"]) {
            self.signed().map(|value| -&value)
        } else if self.take(&["+"]) {
            self.signed()
        } else {
            self.power()
        };
        self.depth -= 1;
        value
    }

    fn power(&mut self) -> Result<RationalFunction> {
        let start = self.position;
        let base = self.atom()?;
        if !self.take(&["^", "**"]) {
            return Ok(base);
        }
        self.peek();
        let exponent_start = self.position;
        let exponent = self.signed()?;
        let span = self.since(exponent_start);
        let Some(exponent) = exponent.as_number().filter(|value| value.is_integer()) else {
            return Err(Error::invalid(format!("the exponent {exponent} is not a whole number"))
                .with_remedy("only whole powers keep a function rational")
                .with_span(span));
        };
        let Some(count) = exponent.to_i64().map(i64::unsigned_abs).filter(|&n| n <= MAX_EXPONENT)
        else {
            let found = format!("the exponent {} is too large", exponent.readable());
            return Err(Error::limit(found, MAX_EXPONENT, "use a smaller one").with_span(span));
        };
        self.check_degree(highest_degree(&base) * count as usize, start)?;
        let base = if exponent.is_negative() { self.inverted(&base, start)? } else { base };
        // Powers of coprime parts stay coprime, so each part is raised alone.
        let fraction = base.fraction();
        self.charge(fraction.scale.size() * count as usize * 8, start)?;
        let mut raise = |part: &crate::polynomial::Polynomial| -> Result<_> {
            if part.terms().len() == 1 || count == 0 {
                return Ok(part.power(count));
            }
            (1..count).try_fold(part.clone(), |result, _| {
                self.charge(result.size() * part.size() / 4 + result.terms().len(), start)?;
                Ok(result.times(part))
            })
        };
        let (numerator, denominator) = (raise(&fraction.numerator)?, raise(&fraction.denominator)?);
        Ok(RationalFunction::from_coprime(fraction.scale.power(count), &numerator, &denominator))
    }

    fn atom(&mut self) -> Result<RationalFunction> {
        let next = self.peek();
        let start = self.position;
        match next {
            Some('(') => {
                self.position += 1;
                let inner = self.sum()?;
                if self.take(&[")"]) { Ok(inner) } else { Err(self.unexpected("`)`")) }
            }
            Some(c) if c.is_ascii_digit() || c == '.' => self.number(),
            Some(c) if starts_name(c) => {
                self.take_while(continues_name);
                let span = start..self.position;
                let name = &self.text[span.clone()];
                if self.peek() == Some('(') {
                    return Err(Error::invalid(format!(
                        "`{name}(…)` calls a function, and there are none"
                    ))
                    .with_remedy(format!("give its value, or for a product write {name}*(…)"))
                    .with_span(span));
                }
                (self.value_of)(name)
                    .map_err(|e| if e.span().is_some() { e } else { e.with_span(span) })
            }
            _ => Err(self.unexpected("a number, a name or `(`")),
        }
    }

    fn number(&mut self) -> Result<RationalFunction> {
        let start = self.position;
        self.take_while(|c| c.is_ascii_digit() || c == '.');
        let exponent =
            self.rest().strip_prefix(['e', 'E']).map(|e| e.strip_prefix(['+', '-']).unwrap_or(e));
        if let Some(digits) = exponent.filter(|e| e.starts_with(|c: char| c.is_ascii_digit())) {
            self.position = self.text.len() - digits.len();
            self.take_while(|c| c.is_ascii_digit());
        }
        let span = start..self.position;
        let value: Rational =
            self.text[span.clone()].parse().map_err(|e: Error| e.with_span(span))?;
        self.charge(value.size().pow(2) / 16, start)?;
        if self.take(&["%"]) {
            return Ok((value / Rational::from(100)).into());
        }
        match self.takes_units.then(|| Unit::leading(self.rest())).flatten() {
            Some((unit, length)) => Ok(self.unit(&unit, length)? * RationalFunction::from(value)),
            None => Ok(value.into()),
        }
    }

    fn unit(&mut self, unit: &Unit, length: usize) -> Result<RationalFunction> {
        let span = self.position..self.position + length;
        self.position = span.end;
        let written = &self.text[span.clone()];
        let (message, remedy) = match unit.doubt {
            Some(remedy) => {
                (format!("`{written}` may mean more than one thing"), remedy.to_owned())
            }
            None if self.take(&["^", "**"]) => (
                format!("a power after `{written}` may be of the unit, or of the number too"),
                format!("use brackets, as in 2*(1{written})^3"),
            ),
            None => return Ok(unit.one.symbolic()),
        };
        Err(Error::invalid(message).with_remedy(remedy).with_span(span))
    }
}

fn highest_degree(value: &RationalFunction) -> usize {
    let fraction = value.fraction();
    fraction.numerator.highest_degree().max(fraction.denominator.highest_degree())
}

fn cost_of_product(a: &RationalFunction, b: &RationalFunction) -> usize {
    let words = a.size().saturating_mul(b.size());
    // Words of one long number multiply far faster than terms of a polynomial.
    if a.as_number().is_some() && b.as_number().is_some() { words / 16 } else { words }
}
