//! Classes, stationary laws and first passage of a matrix file.

mod question;

use crate::Value;
use question::{Question, TRANSFORM_SIZES};
use serde::Serialize;
use slotq_model::MatrixFile;
use slotq_passage::Scalar;
use slotq_pgf::{Formula, Result, Wide};

/// What [`chain`] computes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChainOptions {
    /// Whether the matrix is a generator.
    pub continuous: bool,
    /// Whether to rescale rows that miss their sum, instead of refusing them.
    pub normalize: bool,
    /// Whether to give each result exactly too.
    pub exact: bool,
    /// The target of first passage: a label, or else a number from 1.
    pub to: Option<String>,
    /// The state from which the whole law of that passage is wanted.
    pub from: Option<String>,
    /// The entries of its p.m.f.; 10 by default.
    pub terms: usize,
    /// In continuous time, the times at which its distribution function is wanted.
    pub times: Vec<f64>,
}

impl Default for ChainOptions {
    fn default() -> Self {
        Self {
            continuous: false,
            normalize: false,
            exact: false,
            to: None,
            from: None,
            terms: 10,
            times: Vec::new(),
        }
    }
}

/// An analysed chain.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChainReport {
    /// The labels of the states; their numbers from 1 if the file has none.
    pub states: Vec<String>,
    /// The communicating classes, ordered by their lowest state.
    pub classes: Vec<ChainClass>,
    /// The results: floats, or formulas where they depend on symbols.
    #[serde(flatten)]
    pub laws: ChainLaws,
    /// In continuous time, P(T ≤ t) at each of the times asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cdf: Vec<Wide>,
    /// The results as exact numbers and formulas, if they were asked for or there are symbols.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<ChainLaws>,
    /// How the file was read, and what was left out.
    pub notes: Vec<String>,
}

/// A communicating class.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChainClass {
    /// The labels of its states.
    pub states: Vec<String>,
    /// Whether the chain never leaves it.
    pub closed: bool,
    /// Its period; `None` without a cycle, and in continuous time.
    pub period: Option<usize>,
}

/// The stationary laws, and the time T of first passage. An infinite value is `None`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ChainLaws {
    /// One law over all states for each closed class.
    pub stationary: Vec<Vec<Value>>,
    /// P(T is finite) from each state; from the target itself, for the return.
    pub hitting: Option<Vec<Value>>,
    /// The mean of T from each state.
    pub mean_passage: Option<Vec<Option<Value>>>,
    /// P(T = 1), P(T = 2), … from the chosen state.
    pub pmf: Option<Vec<Value>>,
    /// The variance of T from the chosen state.
    pub variance: Option<Value>,
    /// `E[z^T]` from the chosen state; in continuous time `E[exp(-sT)]`.
    pub pgf: Option<Formula>,
}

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
