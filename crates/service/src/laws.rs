//! The laws of service times that have a density, each with its constructor.

mod gamma;
mod lognormal;
mod pareto;
mod uniform;
