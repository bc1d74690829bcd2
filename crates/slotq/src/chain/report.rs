//! What is found about a chain.

use crate::Value;
use serde::Serialize;
use slotq_pgf::{Formula, Wide};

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
    /// The law of the chain at each time that was asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub at: Vec<ChainAt>,
}

/// The law of a chain at one time.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChainAt {
    /// The time, or the number of steps.
    pub time: Wide,
    /// The probability of each state.
    pub law: Vec<Value>,
}
