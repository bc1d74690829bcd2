//! Finite buffers: Geo/D/1/k and its banded relatives.

mod composition;
mod continuous;
mod line;
mod link;
mod losses;
mod priority;
mod slotted;
mod totals;
mod transient;
mod workload;

pub use continuous::continuous;
pub use link::link;
pub use slotted::geometric;
#[doc(hidden)]
pub use {
    continuous::{embedded, markovian, smooth},
    priority::priority,
    slotted::{cells, octets},
    transient::{Backlog, Course, Snapshot},
    workload::workload,
};
