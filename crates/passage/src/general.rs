//! A Markov chain after a time of any smooth law.
//!
//! Uniformised, the chain makes a mixed Poisson number of steps in that time. So the law enters only
//! through that number's probabilities, and through its transform. Times count in the law's mean.

mod descent;
mod duration;
mod events;
mod quadrature;
mod rising;
mod tails;

pub use descent::{descent, mean_power};
pub use duration::{Density, Duration, exp_m1, ln_1p};
pub use events::Events;
pub use rising::{Band, Rising};
pub use tails::Tails;
