//! What can be asked of a chain.

use slotq_pgf::Rational;

/// What [`chain`](crate::chain()) computes.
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
    /// The state from which the whole law of that passage is wanted, and the laws of `at`.
    pub from: Option<String>,
    /// The entries of its p.m.f.; 10 by default.
    pub terms: usize,
    /// In continuous time, the times at which its distribution function is wanted.
    pub times: Vec<f64>,
    /// The times, or numbers of steps, at which the law of the chain that starts in `from` is wanted.
    pub at: Vec<Rational>,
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
            at: Vec::new(),
        }
    }
}
