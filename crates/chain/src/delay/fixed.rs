//! The delay and the wait when each service takes one of some fixed times.
//!
//! Time counts in ticks, the greatest common divisor of those times, so the law of the delay jumps
//! at whole ticks only. Its tail has two forms. Where nobody is turned away, the work is a random
//! walk: [`ByWork`]. A finite buffer admits by the number held, which the work does not tell, so
//! there the tail is summed from the starts of service: [`ByStarts`].

mod series;
mod starts;
mod sums;
mod ticks;
mod wait;
mod work;

pub use starts::ByStarts;
pub use wait::{service_moments, wait_moments};
pub use work::ByWork;
