//! The commands that keep formulas under regression.

use crate::models::Source;
use crate::work::{json, open};
use pyo3::prelude::*;
use std::path::PathBuf;

#[pyfunction]
pub fn check(py: Python<'_>, source: Source, symbolic: bool) -> PyResult<String> {
    json(py, move |_| slotq::check(&source.file(symbolic)?))
}

#[pyfunction]
pub fn page(py: Python<'_>, source: Source) -> PyResult<String> {
    json(py, move |_| slotq::formula_page(&source.file(false)?))
}

#[pyfunction]
pub fn page_difference(py: Python<'_>, source: Source, saved: PathBuf) -> PyResult<String> {
    json(py, move |_| slotq::page_difference(&source.file(false)?, open(&saved)?))
}
