//! Doing work without the GIL, and handing its result or its refusal to Python.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use slotq::{Error, ErrorKind, Rational, RationalFunction, Result};
use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// As much as a program's main thread has.
const STACK_BYTES: usize = 8 << 20;

pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);

/// The JSON of what `work` returns.
///
/// It runs on a thread of its own, so that the caller can still see Ctrl-C. Interrupted work ends at
/// its next report of progress; work that makes none runs on to its end, unseen.
pub fn json<T: serde::Serialize>(
    py: Python<'_>,
    work: impl FnOnce(Progress<'_>) -> Result<T> + Send + 'static,
) -> PyResult<String> {
    let (interrupted, (sender, receiver)) = (Arc::new(AtomicBool::new(false)), channel());
    let seen = interrupted.clone();
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        let stop_if_interrupted = |_, _| {
            if seen.load(Relaxed) {
                std::panic::resume_unwind(Box::new(()));
            }
        };
        let written = |result| Ok(serde_json::to_string(&result).map_err(std::io::Error::from)?);
        // Nobody listens after an interrupt.
        let _ = sender.send(work(&stop_if_interrupted).and_then(written));
    })?;
    let outcome = py.detach(move || {
        loop {
            match receiver.recv_timeout(SIGNAL_INTERVAL) {
                Ok(outcome) => return Ok(outcome),
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("slotq panicked: see standard error"));
                }
            }
        }
    });
    interrupted.store(true, Relaxed);
    raised(py, outcome?)
}

/// Does `work` on a pool of its own: the threads of a lasting pool would be missing after a fork.
pub fn on_threads<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    pool.map_err(std::io::Error::other)?.install(work)
}

/// Turns a refusal into the exception of its kind.
pub fn raised<T>(py: Python<'_>, result: Result<T>) -> PyResult<T> {
    let error = match result {
        Ok(value) => return Ok(value),
        Err(error) => error,
    };
    let class = match error.kind() {
        ErrorKind::Invalid => "InvalidError",
        ErrorKind::Unstable => "UnstableError",
        ErrorKind::Limit => "LimitError",
        ErrorKind::Unsupported => "UnsupportedError",
        ErrorKind::NoConvergence => "ConvergenceError",
        ErrorKind::Io => "FileError",
        _ => "Error",
    };
    let place = error.location().map(|place| (place.line, place.column));
    let module = py.import("slotq._errors")?;
    let in_keywords = |text| module.call_method1("in_keywords", (text,));
    let remedy = error.remedy().map(in_keywords).transpose()?;
    let details = (in_keywords(error.message())?, remedy, error.key().join("."), place);
    Err(PyErr::from_value(module.getattr(class)?.call1(details)?))
}

pub fn open(path: &Path) -> Result<File> {
    File::open(path).map_err(|error| {
        Error::new(ErrorKind::Io, format!("the file {} cannot be opened: {error}", path.display()))
    })
}

/// The exact number that the argument `name` holds, such as `1e-12` or `1/3`.
pub fn number(name: &str, text: &str) -> Result<Rational> {
    let value = text.parse::<RationalFunction>().map_err(|error| error.at(name))?;
    let not_one = || Error::invalid(format!("expected a number, and found {text}")).at(name);
    value.as_number().cloned().ok_or_else(not_one)
}
