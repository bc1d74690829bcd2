//! `slotq._native`: each command as a function of plain values that returns the command's JSON.
//! The typed interface around it is in python/slotq.

mod captures;
mod claims;
mod data;
mod models;
mod transient;
mod work;

/// The native part of slotq.
#[pyo3::pymodule]
mod _native {
    use pyo3::prelude::*;
    use std::ffi::OsString;

    #[pymodule_export]
    use crate::captures::{fit, size_capture, trace};
    #[pymodule_export]
    use crate::claims::{check, page, page_difference};
    #[pymodule_export]
    use crate::data::chain;
    #[pymodule_export]
    use crate::models::{
        derive, describe, example, model_text, read_model, simulate, size, solve, sweep,
    };
    #[pymodule_export]
    use crate::transient::{simulate_transient, transient};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn printed(py: Python<'_>, words: Vec<OsString>) -> PyResult<String> {
        crate::work::json(py, move |_| slotq_cli::printed(words))
    }

    #[pyfunction]
    fn run_command(py: Python<'_>, words: Vec<OsString>) -> u8 {
        py.detach(|| slotq_cli::run(words))
    }
}
