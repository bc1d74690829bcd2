//! Unbounded queues: closed forms, matrix-analytic methods and priority.

mod levels;
mod priority;
mod renewal;

pub use levels::{continuous, link, multiplexer, servers};
pub use priority::priority;
#[doc(hidden)]
pub use renewal::ClosedForm;
pub use renewal::{DerivationStep, renewal, shared};
