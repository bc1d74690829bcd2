//! The sources that slotq ships.

mod bursts;
mod composite;
mod plain;
mod renewal;
mod slots;
mod steps;

pub use bursts::{Dispersed, OnOff};
pub use composite::{Copies, Sum};
pub use renewal::Renewal;
pub use slots::Slots;
pub use steps::Stepped;
