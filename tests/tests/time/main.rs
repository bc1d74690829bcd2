//! Queues and chains in the course of time: against closed forms and series, and against the simulator.

mod chains;
mod common;
mod known;
mod refusals;
mod simulated;
mod tandem;
