//! Markov chains without cancellation: classes, stationary laws and first passage.
//!
//! ```
//! use slotq_passage::{Chain, Time};
//! use slotq_pgf::RationalFunction;
//!
//! let weather = Chain::from_rows(Time::Slotted, &[[0.9, 0.1], [0.4, 0.6]])?;
//! assert_eq!(weather.stationary()?[0].to_string(), "0.8");
//! assert_eq!(weather.passage_to(1)?.mean()[0].unwrap().to_string(), "10");
//!
//! // The same code runs on rationals and on symbols.
//! let row = |row: [&str; 2]| row.map(|entry| entry.parse::<RationalFunction>().unwrap());
//! let source = Chain::from_rows(Time::Slotted, &[row(["q", "1 - q"]), row(["1 - p", "p"])])?;
//! assert_eq!(source.stationary()?[1].to_string(), "(1 - q)/(2 - p - q)");
//! # Ok::<(), slotq_pgf::Error>(())
//! ```
//!
//! States count from 0 in the API, and from 1 in messages. Every method rests on the elimination
//! of Grassmann, Taksar and Heyman (GTH), which only adds, multiplies and divides positive numbers.
//! So each result is right to nearly all its digits, however small it is.

mod absorption;
mod anderson;
#[doc(hidden)]
pub mod band;
mod chain;
mod classes;
mod crossing;
mod dense_core;
mod dense_law;
mod elimination;
mod evolution;
#[doc(hidden)]
pub mod general;
#[doc(hidden)]
pub mod inversion;
mod iteration;
mod ladder;
#[doc(hidden)]
pub mod levels;
mod lump;
mod matrix;
mod moments;
mod passage;
mod phase_type;
#[doc(hidden)]
pub mod poisson;
mod powers;
mod product;
#[doc(hidden)]
pub mod quantile;
mod recursion;
mod reduction;
mod refined;
mod reversible;
mod rows;
mod scalar;
mod slow_modes;
mod sparse;
mod survival;
mod threads;
mod time;
mod transform;
mod uniformised;
mod walk;

pub use chain::Chain;
pub use classes::Class;
pub use ladder::Ladder;
pub use lump::Partition;
pub use matrix::Matrix;
pub use passage::Passage;
pub use scalar::{Float, Scalar};
pub use sparse::SparseMatrix;
pub use time::Time;
pub use walk::Walk;
#[doc(hidden)]
pub use {
    absorption::Absorption,
    chain::check_row_sum,
    classes::distances,
    crossing::crossing,
    dense_law::dense_chain,
    elimination::Elimination,
    evolution::{Evolution, Evolved, check_times},
    moments::Moments,
    phase_type::{PhaseType, Squared},
    powers::MAX_ORDER as MAX_SQUARED_ORDER,
    product::{Product, TILE_ROWS},
    recursion::Recursion,
    refined::Refined,
    survival::Survival,
    threads::{each_chunk, on_threads},
    uniformised::Uniformised,
};
