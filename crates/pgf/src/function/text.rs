//! Rational functions from text and as text. It stands above the parser and the arranger.

use crate::{Error, Formula, Rational, RationalFunction, Result, arrange};
use std::fmt;

impl RationalFunction {
    /// The canonical factored form, which depends on the function alone.
    pub fn formula(&self) -> Formula {
        arrange::function(self)
    }

    /// The factored form, with each factor written in powers of `symbol`.
    pub fn formula_in(&self, symbol: &str) -> Formula {
        arrange::function_in(self, symbol)
    }

    /// The value for a message: a number as a person would type it, or the formula.
    pub fn readable(&self) -> String {
        self.as_number().map_or_else(|| self.to_string(), Rational::readable)
    }
}

impl std::str::FromStr for RationalFunction {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        crate::parse_with(text, &mut |name| Ok(Self::symbol(name)))
    }
}

impl fmt::Display for RationalFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.formula().fmt(f)
    }
}

impl fmt::Debug for RationalFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
