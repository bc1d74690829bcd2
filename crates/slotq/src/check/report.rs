//! The result of `check`.

use serde::Serialize;
use slotq_pgf::{Definition, Formula, Wide};
use std::collections::BTreeMap;
use std::fmt;

/// What became of a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// The formula is identical to the derived one, by algebra.
    Proved,
    /// A printed value is right; or a formula has no proof, and holds at every point tried.
    Agrees,
    /// There is a counterexample.
    Refuted,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Proved => "proved",
            Self::Agrees => "agrees",
            Self::Refuted => "refuted",
        })
    }
}

/// A point at which a claim is wrong. The values of `stability` are 1 for stable and 0 for unstable.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Counterexample {
    /// The values of the symbols, and the numbers of the claim's own `at`.
    pub at: BTreeMap<String, Wide>,
    /// The claim's value; `None` if it has no real one there.
    pub claimed: Option<Wide>,
    /// The measure's value.
    pub actual: Wide,
    /// The first less the second, which may be too small for their digits to show.
    pub difference: Option<Wide>,
}

/// A claim with its verdict.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CheckedClaim {
    /// The model file, where the command names it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// Where the claim is printed.
    pub source: Option<String>,
    /// The measure's name.
    pub measure: String,
    /// The queue or class, from 1.
    pub queue: usize,
    /// The formula as it was read, if the claim is one.
    pub formula: Option<Formula>,
    /// The value as it is printed, if the claim is one.
    pub value: Option<String>,
    /// The numbers of its `at`.
    pub at: BTreeMap<String, Wide>,
    /// The verdict.
    pub verdict: Verdict,
    /// What the verdict rests on, in whole sentences.
    pub reason: String,
    /// The points at which the claim was tried, if it agrees.
    pub points: Option<usize>,
    /// For a printed value, the measure's own.
    pub actual: Option<Wide>,
    /// Where a refuted claim fails.
    pub counterexample: Option<Counterexample>,
    /// Another measure, of which a refuted claim is true.
    pub matches: Option<String>,
    /// The measure's own formula, if the claim is one and it was derived.
    pub derived: Option<Formula>,
    /// The names that those two formulas use.
    #[serde(rename = "where")]
    pub definitions: Vec<Definition>,
    /// The claim's own remark.
    pub note: Option<String>,
}

/// The number of claims with each verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CheckSummary {
    /// Those that are proved.
    pub proved: usize,
    /// Those that agree.
    pub agrees: usize,
    /// Those that are refuted.
    pub refuted: usize,
}

/// The checked claims of one file or of several.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// Each claim, in order; a list of values is a claim for each.
    pub claims: Vec<CheckedClaim>,
    /// The count of each verdict.
    pub summary: CheckSummary,
    /// What a reader should know about the verdicts.
    pub notes: Vec<String>,
}

impl Check {
    /// The report of these claims, as when those of several files are put together.
    pub fn new(claims: Vec<CheckedClaim>, notes: Vec<String>) -> Self {
        let [proved, agrees, refuted] = [Verdict::Proved, Verdict::Agrees, Verdict::Refuted]
            .map(|verdict| claims.iter().filter(|claim| claim.verdict == verdict).count());
        Self { claims, summary: CheckSummary { proved, agrees, refuted }, notes }
    }
}
