//! A queue as one Markov chain of levels and phases, over any scalar.
//!
//! A source, a [`Station`] and an admission rule make a [`Line`]; with priorities they make a
//! [`PriorityChain`]. Both are a [`QueueChain`], which tells the marked moves from any level on
//! demand and solves nothing. Service that is not Markovian enters through [`Embedded`], and
//! [`delay`] follows one customer through the chain.
//!
//! The solvers of `slotq` share this crate. None of it is promised to stay as it is.
#![doc(hidden)]

mod any;
mod by_service;
pub mod delay;
mod embedded;
mod line;
mod moves;
mod pool;
mod priority;
mod station;
mod through;
mod traffic;
mod units;

pub use any::{AnyChain, Started, check_markovian};
pub use by_service::ByService;
pub use embedded::{Embedded, fixed_times};
pub use line::{Line, batches_of};
pub use moves::{Fate, Move, QueueChain, Shape};
pub use priority::PriorityChain;
pub use station::Station;
pub use through::through;
pub use traffic::{RAREST_PHASE, Traffic, stable_load};
pub use units::Units;
