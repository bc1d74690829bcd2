//! The command `transient`.

use crate::models::Source;
use crate::work::{json, on_threads};
use pyo3::prelude::*;
use slotq::{ReplicateOptions, Result, TransientOptions};

/// What is held at the start, the times, and the terms of each distribution.
#[derive(FromPyObject)]
pub struct Start(usize, Vec<String>, usize);

impl Start {
    fn options(&self) -> Result<TransientOptions> {
        let mut options = TransientOptions::default();
        let time = |text: &String| slotq::parse_measured(text).map_err(|error| error.at("at"));
        options.at = self.1.iter().map(time).collect::<Result<_>>()?;
        (options.from, options.terms) = (self.0, self.2);
        Ok(options)
    }
}

#[pyfunction]
pub fn transient(
    py: Python<'_>,
    source: Source,
    start: Start,
    exact: bool,
    symbolic: bool,
) -> PyResult<String> {
    json(py, move |progress| {
        let mut options = start.options()?;
        options.exact = exact;
        slotq::transient(&source.file(symbolic)?.model()?, &options, progress)
    })
}

#[pyfunction]
pub fn simulate_transient(
    py: Python<'_>,
    source: Source,
    start: Start,
    run: (Option<u64>, u64),
    threads: Option<usize>,
) -> PyResult<String> {
    json(py, move |progress| {
        let (asked, mut options) = (start.options()?, ReplicateOptions::default());
        (options.from, options.at, options.terms) = (asked.from, asked.at, asked.terms);
        (options.replications, options.seed) = run;
        let model = source.file(false)?.model()?;
        on_threads(threads, || slotq::simulate_transient(&model, &options, progress))
    })
}
