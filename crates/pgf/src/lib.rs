//! Exact algebra for probability generating functions (p.g.f.s).
//!
//! ```
//! use slotq_pgf::{Pgf, RationalFunction};
//!
//! // The number of slots up to the first success.
//! let geometric = Pgf::new("p*z/(1 - (1 - p)*z)".parse()?)?;
//! assert_eq!(geometric.variance().to_string(), "(1 - p)/p^2");
//! assert_eq!(geometric.variance().formula().latex(), r"\frac{1 - p}{p^{2}}");
//!
//! let third: RationalFunction = "p*(1 - p)^2".parse()?;
//! assert_eq!(geometric.coefficients(4)[3], third);
//! # Ok::<(), slotq_pgf::Error>(())
//! ```
//!
//! The crate also holds what every other slotq crate computes with: the [`Field`] trait over
//! [`f64`], [`Wide`], [`Rational`] and [`RationalFunction`], and the one [`Error`] type.

#[macro_use]
mod field;

mod arrange;
mod atoms;
mod budget;
mod definition;
mod double;
mod error;
mod factor;
mod formula;
mod function;
mod gcd;
mod identity;
mod irreducible;
mod isolate;
mod notation;
mod parse;
mod pgf;
mod point;
mod polynomial;
mod positivity;
mod print;
mod rational;
mod reading;
mod roots;
mod series;
mod spelling;
mod surd;
#[doc(hidden)]
pub mod unit;
mod variable;
mod wide;

#[doc(hidden)]
pub use atoms::Atoms;
pub use budget::bounded;
#[doc(hidden)]
pub use budget::within;
pub use definition::Definition;
pub use error::{Error, ErrorKind, Location, Result};
pub use field::Field;
pub use formula::Formula;
pub use function::RationalFunction;
#[doc(hidden)]
pub use identity::Region;
#[doc(hidden)]
pub use notation::Notation;
#[doc(hidden)]
pub use parse::parse_with_units;
pub use parse::{is_symbol_name, parse_with};
pub use pgf::Pgf;
#[doc(hidden)]
pub use point::Point;
pub use positivity::Stage;
pub use print::python_name;
pub use rational::Rational;
#[doc(hidden)]
pub use reading::read_formula;
pub use roots::{Crossing, Equation, IsolatedRoot, Root};
#[doc(hidden)]
pub use series::Series;
pub use surd::Surd;
pub use variable::PGF_VARIABLE;
pub use wide::Wide;
