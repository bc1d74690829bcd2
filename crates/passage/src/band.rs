//! The stationary law and first passages of a finite chain of levels with a bounded step, by
//! block-banded GTH.

mod arithmetic;
mod budget;
mod chain;
mod exact;
mod extent;
mod first_passage;
mod law;
mod reachable;
mod reducible;
mod solve;
mod steps;
mod sweep;

pub use arithmetic::Block;
pub use budget::{Budget, quotient_work};
pub use chain::{Band, Visit, check_size};
pub use extent::Extent;
pub use first_passage::{FirstPassage, Leg, MeanTime};
pub use law::LevelLaw;
pub use reducible::from_empty;
