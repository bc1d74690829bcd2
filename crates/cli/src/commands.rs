//! One module for each command: its arguments, and a `run` that returns what to print.

pub mod chain;
pub mod check;
pub mod derive;
pub mod describe;
pub mod example;
pub mod fit;
pub mod page;
pub mod simulate;
pub mod size;
pub mod solve;
pub mod sweep;
pub mod trace;
pub mod transient;
