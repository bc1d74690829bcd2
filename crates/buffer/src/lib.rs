//! Finite buffers: Geo/D/1/k and its banded relatives.

mod admission;
mod band;
mod continuous;
mod link;
mod reducible;
mod slotted;

pub use continuous::continuous;
pub use link::link;
pub use slotted::geometric;
