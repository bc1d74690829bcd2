//! The commands that take a matrix. An array comes as the bytes of its native numbers.

use crate::work::{json, number, open, raised};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use slotq::{ChainOptions, MatrixFile, Result};
use std::path::PathBuf;

pub fn numbers<const N: usize, T>(bytes: &[u8], read: fn([u8; N]) -> T) -> impl Iterator<Item = T> {
    bytes.as_chunks().0.iter().map(move |&own| read(own))
}

#[derive(FromPyObject)]
pub enum Entries {
    /// The rows and columns in 32 bits, and the values.
    Doubles(PyBackedBytes, PyBackedBytes, PyBackedBytes),
    /// Every value, row after row.
    Dense(PyBackedBytes),
    Expressions(Vec<(usize, usize, String)>),
}

#[derive(FromPyObject)]
pub enum Matrix {
    File(PathBuf),
    /// The order, the entries and the labels.
    Given(usize, Entries, Option<Vec<String>>),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Question {
    to: Option<String>,
    start: Option<String>,
    terms: usize,
    times: Vec<f64>,
    at: Vec<String>,
    exact: bool,
    continuous: bool,
    normalize: bool,
}

#[pyfunction]
pub fn chain(py: Python<'_>, matrix: Matrix, asked: Question) -> PyResult<String> {
    let mut options = ChainOptions::default();
    (options.to, options.from, options.times) = (asked.to, asked.start, asked.times);
    (options.terms, options.exact) = (asked.terms, asked.exact);
    (options.continuous, options.normalize) = (asked.continuous, asked.normalize);
    options.at = raised(py, asked.at.iter().map(|time| number("at", time)).collect())?;
    json(py, move |_| match matrix {
        Matrix::File(path) => slotq::chain(MatrixFile::read(open(&path)?)?, &options),
        Matrix::Given(order, Entries::Doubles(rows, columns, values), labels) => {
            let indices = |bytes| numbers(bytes, |own| u32::from_ne_bytes(own) as usize);
            let entries = (indices(&rows).zip(indices(&columns)))
                .zip(numbers(&values, f64::from_ne_bytes))
                .map(|((row, column), value)| (row, column, value));
            let file = MatrixFile::from_entries(order, entries.collect(), labels)?;
            slotq::chain_of_doubles(file, &options)
        }
        Matrix::Given(order, Entries::Dense(values), labels) => {
            let read = |own: &[u8; 8]| f64::from_ne_bytes(*own);
            slotq::chain_of_items((order, values.as_chunks().0), read, labels, &options)
        }
        Matrix::Given(order, Entries::Expressions(texts), labels) => {
            let entry = |(row, column, text): (usize, usize, String)| match text.parse() {
                Ok(value) => Ok((row, column, value)),
                Err(error) => Err(slotq::Error::within(
                    error,
                    format!("row {}, column {}", row + 1, column + 1),
                )),
            };
            let entries = texts.into_iter().map(entry).collect::<Result<_>>()?;
            slotq::chain(MatrixFile::from_entries(order, entries, labels)?, &options)
        }
    })
}
