//! A queue in the course of time, from a given number held.
//!
//! An unbounded buffer is a finite one with so much room that its losses change no digit.

mod backlog;
mod laws;
mod passages;

pub use backlog::Backlog;
pub use laws::{Course, Snapshot};
