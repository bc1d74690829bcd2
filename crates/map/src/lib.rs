//! Markovian arrival processes, and the recording algebra on them.
//!
//! A [`Process`] is a set of matrices over floats, rationals or symbols. Each of its operations
//! gives a process again:
//!
//! ```
//! use slotq_map::Process;
//! use slotq_pgf::RationalFunction;
//!
//! let rates = [RationalFunction::symbol("a"), RationalFunction::symbol("b")];
//! let kept = Process::poisson(&rates)?.preceded(0, 1)?;
//! assert_eq!(kept.rates()?[0].to_string(), "a*b/(a + b)");
//! # Ok::<(), slotq_pgf::Error>(())
//! ```
//!
//! Solvers take any [`ArrivalProcess`]: something that can state its matrices, and perhaps knows
//! a faster route. Classes and phases count from 0 in the API, and from 1 in messages.

mod check;
mod copies;
mod counts;
mod describe;
mod gaps;
mod outline;
mod process;
mod recording;
mod source;
mod sources;
mod stations;
mod step;
mod superpose;

#[doc(hidden)]
pub use check::open_count;
pub use check::{at_least, convert, distribution, probability, weights};
pub use counts::Counts;
pub use describe::{Descriptors, Gaps};
pub use gaps::{GapLaw, GapTransforms};
#[doc(hidden)]
pub use outline::Outline;
pub use process::{Batch, Process};
pub use recording::{Chance, Recording, Rule};
pub use source::{ArrivalProcess, Feed, matrices_in};
#[doc(hidden)]
pub use source::{Part, Wiring, parts_of};
pub use sources::{Copies, Dispersed, OnOff, Renewal, Slots, Stepped, Sum};
#[doc(hidden)]
pub use step::Hop;
pub use step::Step;

/// An exact number, or a formula in symbols.
pub type Exact = slotq_pgf::RationalFunction;
