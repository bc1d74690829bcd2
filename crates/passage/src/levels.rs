//! The stationary law of an unbounded chain of levels, from the [`Ladder`](crate::Ladder) of its
//! repeating part: probabilities and moments, the slope of the tail, and the tail itself.

mod climb;
mod decay;
mod law;
mod tails;

pub use decay::{Decay, perron};
pub use law::{Counts, LevelMoments, Levels, level_alone};
pub use tails::Tails;
