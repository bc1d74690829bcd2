//! Unbounded queues: closed forms, matrix-analytic methods and priority.

mod crowd;
mod derived;
mod kernel;
mod levels;
mod priority;
mod renewal;

#[doc(hidden)]
pub use crowd::Crowd;
pub use derived::DerivationStep;
#[doc(hidden)]
pub use derived::{Derived, Quantity};
#[doc(hidden)]
pub use kernel::{Drain, any_capacity, finite_transforms, kernel};
pub use levels::{continuous, link, multiplexer, servers};
pub use priority::priority;
#[doc(hidden)]
pub use renewal::ClosedForm;
pub use renewal::{renewal, shared};
