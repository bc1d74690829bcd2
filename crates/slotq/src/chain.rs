//! Classes, stationary laws and first passage of a matrix file.

mod at;
mod options;
mod question;
mod report;

pub use options::ChainOptions;
pub use report::{ChainAt, ChainClass, ChainLaws, ChainReport};

use crate::Value;
use question::{Question, TRANSFORM_SIZES};
use slotq_model::{MatrixFile, Rows};
use slotq_passage::{Scalar, dense_chain};
use slotq_pgf::Result;

/// Classifies a chain, and finds its stationary laws and first passages.
///
/// # Errors
/// If the matrix is no chain, a state does not exist, or the chain passes a limit.
pub fn chain(file: MatrixFile, options: &ChainOptions) -> Result<ChainReport> {
    slotq_pgf::bounded(|| report(file, options))
}

/// [`chain`] without the cost of exact input. Wherever a result is exact, a double stands for the
/// shortest decimal that gives it, so 0.9 is 9/10.
///
/// # Errors
/// As [`chain`].
pub fn chain_of_doubles(file: MatrixFile<f64>, options: &ChainOptions) -> Result<ChainReport> {
    let MatrixFile { labels, matrix, notes, .. } = file;
    let question = Question::new(labels, matrix.order(), options)?;
    question.check_limits(&matrix, false)?;
    if !options.exact && matrix.count() > TRANSFORM_SIZES.0 {
        return question.in_floats(matrix, None, notes);
    }
    let decimal = |(row, column, value)| Ok((row, column, format!("{value:e}").parse()?));
    let entries = matrix.entries().map(decimal).collect::<Result<_>>()?;
    let mut exact = MatrixFile::from_entries(matrix.order(), entries, Some(question.states))?;
    exact.notes = notes;
    chain(exact, options)
}

/// [`chain_of_doubles`] for a matrix of `order` states whose `values` are given row after row.
///
/// # Errors
/// As that and [`MatrixFile::from_entries`], and unless there are `order`² values.
pub fn chain_of_dense(
    order: usize,
    values: &[f64],
    labels: Option<Vec<String>>,
    options: &ChainOptions,
) -> Result<ChainReport> {
    chain_of_items((order, values), |own| *own, labels, options)
}

/// The same from items that `read` makes doubles of.
///
/// # Errors
/// As [`chain_of_dense`].
#[doc(hidden)]
pub fn chain_of_items<T: Sync>(
    (order, items): (usize, &[T]),
    read: impl Fn(&T) -> f64 + Sync,
    labels: Option<Vec<String>>,
    options: &ChainOptions,
) -> Result<ChainReport> {
    let rows = Rows::new(order, items, &read, labels)?;
    let asks_more = options.exact || options.to.is_some() || options.from.is_some();
    if !asks_more && options.at.is_empty() && options.times.is_empty() && rows.has_no_totals() {
        let question = Question::new(rows.labels.clone(), order, options)?;
        if let Some(found) = dense_chain(question.time(), order, |state, row| rows.fill(state, row))
        {
            return Ok(question.of_one_class(found));
        }
    }
    chain_of_doubles(rows.into_file()?, options)
}

fn report(file: MatrixFile, options: &ChainOptions) -> Result<ChainReport> {
    let MatrixFile { labels, matrix, notes, .. } = file;
    let question = Question::new(labels, matrix.order(), options)?;
    let symbolic = matrix.entries().any(|(_, _, entry)| entry.as_number().is_none());
    question.check_limits(&matrix, symbolic)?;
    let exactly = options.exact || symbolic;
    let pgf = question.transform(&matrix, exactly)?;
    if !exactly {
        let floats = matrix.map(|_, _, entry| entry.to_wide().unwrap_or_default());
        drop(matrix);
        return question.in_floats(floats, pgf, notes);
    }
    let answers = question.answer(matrix)?;
    let (laws, exact) = (answers.written(Value::plain, &pgf), answers.written(Value::exact, &pgf));
    Ok(question.report(answers, laws, Some(exact), notes))
}
