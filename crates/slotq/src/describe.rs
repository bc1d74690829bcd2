//! The arrival process of a model, on its own.

use crate::Value;
use serde::Serialize;
use slotq_map::{ArrivalProcess, Exact, Process, Wiring};
use slotq_model::{Model, write_process};
use slotq_passage::{Scalar, SparseMatrix, Time};
use slotq_pgf::{Error, Formula, Result, Wide};

/// Processes this small are described exactly, so that nothing is left to cancellation.
const ALWAYS_EXACT_PHASES: usize = 8;
/// That holds for this many lags, and kinds of batch.
const ALWAYS_EXACT_TERMS: usize = 100;
const MAX_EXACT_PHASES: usize = 64;
const MAX_SYMBOLIC_PHASES: usize = 16;
const MAX_LAGS: usize = 10_000;
/// The entries of the matrices, zeros included, that may be written out.
const MAX_WRITTEN_ENTRIES: usize = 2_000_000;
/// The phases times the square of the classes: what the covariances take.
const MAX_COVARIANCE_WORK: usize = 200_000_000;

/// What [`describe`] computes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DescribeOptions {
    /// The lags of the gaps' autocorrelation; by default 10, or 3 with symbols.
    pub lags: Option<usize>,
    /// Whether to give the descriptors exactly too.
    pub exact: bool,
    /// Whether to give the matrices.
    pub matrices: bool,
}

/// A described arrival process.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// Whether time passes in slots.
    pub slotted: bool,
    /// The phases that are left once those that behave alike are lumped.
    pub phases: usize,
    /// The descriptors: floats, or formulas where they depend on symbols.
    #[serde(flatten)]
    pub descriptors: Descriptors,
    /// The same as exact numbers and formulas, if they were asked for or there are symbols.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<Descriptors>,
    /// The matrices, if they were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub matrices: Option<Matrices>,
    /// What was left out.
    pub notes: Vec<String>,
}

/// What a process looks like in the long run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Descriptors {
    /// One entry for each class.
    pub classes: Vec<ClassDescription>,
    /// The covariance of two classes' counts over a long time, per unit of that time.
    pub covariance: Vec<Vec<Value>>,
    /// The gaps between all arrival instants; `None` if nothing arrives.
    pub gap: Option<GapDescription>,
}

impl Descriptors {
    /// Every descriptor that is defined, under a name such as `rate_2` or `gap_scv`.
    pub fn named(&self) -> Vec<(String, &Value)> {
        let mut named = Vec::new();
        for (number, (class, covariances)) in (1..).zip(self.classes.iter().zip(&self.covariance)) {
            let suffix = if self.classes.len() > 1 { format!("_{number}") } else { String::new() };
            named.push((format!("rate{suffix}"), &class.rate));
            named.extend(
                class.dispersion.iter().map(|value| (format!("dispersion{suffix}"), value)),
            );
            named.extend(
                (1..number).zip(covariances).map(|(other, value): (usize, _)| {
                    (format!("covariance_{other}_{number}"), value)
                }),
            );
        }
        if let Some(gap) = &self.gap {
            named.extend([("gap_mean".to_owned(), &gap.mean), ("gap_scv".to_owned(), &gap.scv)]);
            let lags = (1..).zip(&gap.autocorrelation);
            named.extend(lags.filter_map(|(lag, value): (usize, _)| {
                Some((format!("gap_autocorrelation_{lag}"), value.as_ref()?))
            }));
        }
        named
    }
}

/// One class of arrivals.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ClassDescription {
    /// Arrivals per unit of time.
    pub rate: Value,
    /// The long-run variance of the count over its mean; `None` if nothing arrives.
    pub dispersion: Option<Value>,
}

/// The gaps between arrival instants.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GapDescription {
    /// The mean.
    pub mean: Value,
    /// The variance over the squared mean.
    pub scv: Value,
    /// The correlation of gaps 1, 2, … apart; `None` for each if all gaps are equal.
    pub autocorrelation: Vec<Option<Value>>,
}

/// The exact matrices of a process.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Matrices {
    /// D0, the moves without arrivals.
    pub hidden: Vec<Vec<Formula>>,
    /// The arrivals of each class in each kind of batch.
    pub counts: Vec<Vec<u32>>,
    /// The moves that bring each kind of batch.
    pub events: Vec<Vec<Vec<Formula>>>,
    /// A model file that reads back to the same process.
    pub model_file: String,
}

impl Matrices {
    /// Each matrix under the name of its batch: `D0`, `D1`, or with two classes `D1_0`.
    pub fn named(&self) -> impl Iterator<Item = (String, &Vec<Vec<Formula>>)> {
        let name = |batch: &Vec<u32>| {
            format!("D{}", batch.iter().map(u32::to_string).collect::<Vec<_>>().join("_"))
        };
        std::iter::once(("D0".to_owned(), &self.hidden))
            .chain(self.counts.iter().map(name).zip(&self.events))
    }
}

/// The rates, variances and correlations of a model's arrivals; formulas where it has symbols.
///
/// # Errors
/// If a step of the source is invalid, or the process passes a limit.
pub fn describe(model: &Model, options: &DescribeOptions) -> Result<Description> {
    slotq_pgf::bounded(|| described(model, options)).map_err(|error| model.locate(error))
}

/// The descriptors of the `process` that `source` has.
fn from_parts(
    source: &dyn ArrivalProcess,
    process: &Process<Wide>,
    lags: usize,
) -> Result<slotq_map::Descriptors<Wide>> {
    // While it is quick, the sum's own law keeps a digit more of the gaps' tiny correlations.
    if process.phases() > 200
        && let Some(Wiring::Copies(one, count)) = source.wiring()
        && let Some(count @ 2..) = count.as_number().and_then(|own| own.to_i64())
    {
        return process.describe_copies(&one.float_matrices()?.reduced()?, count as usize, lags);
    }
    process.describe(lags)
}

fn described(model: &Model, options: &DescribeOptions) -> Result<Description> {
    let source = model.arrivals();
    // Only the service may have symbols, and then the arrivals are numbers still.
    let floats = match source.float_matrices() {
        Err(_) if !model.symbols().is_empty() => None,
        floats => Some(floats?.reduced()?),
    };
    let lags = options.lags.unwrap_or(if floats.is_some() { 10 } else { 3 });
    if lags > MAX_LAGS {
        return Err(Error::limit(format!("{lags} lags are asked for"), MAX_LAGS, "ask for fewer"));
    }
    let wants_exact = options.exact || floats.is_none();
    let is_large = |floats: &&Process<_>| {
        floats.phases() > ALWAYS_EXACT_PHASES
            || lags.max(floats.events().count()) > ALWAYS_EXACT_TERMS
    };
    let in_floats = floats.as_ref().filter(|floats| !wants_exact && is_large(floats));
    if let Some(floats) = &floats {
        check_size(floats, options, options.exact.then_some((MAX_EXACT_PHASES, "exactly")))?;
    }
    let exact_process = (in_floats.is_none() || options.matrices)
        .then(|| source.matrices()?.reduced())
        .transpose()?;
    let mut notes = source.notes();
    let (time, phases, descriptors, exact) = match (in_floats, &exact_process) {
        (None, Some(process)) => {
            check_size(
                process,
                options,
                floats.is_none().then_some((MAX_SYMBOLIC_PHASES, "with symbols")),
            )?;
            let found = process.describe(lags)?;
            let given = found
                .gaps
                .as_ref()
                .and_then(|gaps| gaps.autocorrelation.as_ref())
                .map_or(lags, Vec::len);
            notes.extend((given < lags).then(|| format!("The autocorrelation is given at {given} lags only, as its formulas grow too long.")));
            let exact = wants_exact.then(|| written(&found, lags, Value::exact));
            (process.time(), process.phases(), written(&found, lags, Value::plain), exact)
        }
        (floats, _) => {
            let process = floats.ok_or_else(|| Error::invalid("the arrivals have symbols"))?;
            (
                process.time(),
                process.phases(),
                written(&from_parts(&**source, process, lags)?, lags, |value| {
                    Value::Number(*value)
                }),
                None,
            )
        }
    };
    let matrices = exact_process.as_ref().filter(|_| options.matrices).map(matrices);
    Ok(Description { slotted: time == Time::Slotted, phases, descriptors, exact, matrices, notes })
}

fn check_size<T: Scalar>(
    process: &Process<T>,
    options: &DescribeOptions,
    most_phases: Option<(usize, &str)>,
) -> Result<()> {
    let (phases, classes) = (process.phases(), process.classes());
    if let Some((most, how)) = most_phases.filter(|(most, _)| phases > *most) {
        return Err(Error::limit(
            format!("the process has {phases} phases, too many to describe {how}"),
            most,
            "describe it in floats",
        ));
    }
    if phases * classes * classes > MAX_COVARIANCE_WORK {
        return Err(Error::limit(
            format!("the process has {phases} phases and {classes} classes"),
            format!("{MAX_COVARIANCE_WORK} for phases times classes squared"),
            "merge some classes",
        ));
    }
    let entries = phases * phases * (process.events().count() + 1);
    if options.matrices && entries > MAX_WRITTEN_ENTRIES {
        return Err(Error::limit(
            format!("the matrices have {entries} entries to write"),
            MAX_WRITTEN_ENTRIES,
            "leave the matrices out",
        ));
    }
    Ok(())
}

fn written<T: Scalar>(
    found: &slotq_map::Descriptors<T>,
    lags: usize,
    write: impl Fn(&T) -> Value,
) -> Descriptors {
    let class = |(class, rate)| ClassDescription {
        rate: write(rate),
        dispersion: found.dispersion(class).as_ref().map(&write),
    };
    Descriptors {
        classes: found.rates.iter().enumerate().map(class).collect(),
        covariance: found.covariance.iter().map(|row| row.iter().map(&write).collect()).collect(),
        gap: found.gaps.as_ref().map(|gaps| GapDescription {
            mean: write(&gaps.mean),
            scv: write(&gaps.scv),
            autocorrelation: gaps.autocorrelation.as_ref().map_or(vec![None; lags], |lags| {
                lags.iter().map(|value| Some(write(value))).collect()
            }),
        }),
    }
}

fn matrices(process: &Process<Exact>) -> Matrices {
    let rows = |matrix: &SparseMatrix<Exact>| {
        (0..matrix.order())
            .map(|row| {
                (0..matrix.order()).map(|column| matrix.get(row, column).formula()).collect()
            })
            .collect()
    };
    Matrices {
        hidden: rows(&process.hidden_with_diagonal()),
        counts: process.events().map(|(batch, _)| batch.clone()).collect(),
        events: process.events().map(|(_, matrix)| rows(matrix)).collect(),
        model_file: write_process(process),
    }
}
