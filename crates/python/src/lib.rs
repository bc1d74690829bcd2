//! `slotq._native`: each command as a function of plain values that returns the command's JSON.
//! The typed interface around it is in python/slotq.

mod data;
mod models;
mod work;

/// The native part of slotq.
#[pyo3::pymodule]
mod _native {
    use pyo3::prelude::*;
    use std::ffi::OsString;

    #[pymodule_export]
    use crate::data::{chain, fit, trace};
    #[pymodule_export]
    use crate::models::{
        derive, describe, example, model_text, read_model, simulate, size, solve, sweep,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn run_command(py: Python<'_>, words: Vec<OsString>) -> u8 {
        py.detach(|| slotq_cli::run(words))
    }
}
