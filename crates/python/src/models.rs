//! The commands that take a model.

use crate::work::{json, number, on_threads, open, raised};
use pyo3::prelude::*;
use slotq::{
    Axis, DescribeOptions, Error, ModelFile, Result, SimulateOptions, SizeOptions, SolveOptions,
    SweepOptions, Target,
};
use std::num::NonZeroUsize;
use std::path::PathBuf;

/// A model file's text, and the keys and values that are set in it.
#[derive(FromPyObject)]
pub struct Source(String, Vec<(String, String)>);

impl Source {
    pub fn file(&self, symbolic: bool) -> Result<ModelFile> {
        let file = ModelFile::parse(&self.0)?;
        let mut file = if symbolic { file.symbolic() } else { file };
        self.1.iter().try_for_each(|(key, value)| file.set(key, value))?;
        Ok(file)
    }
}

/// The terms of each distribution, the levels of the quantiles, the times of the tails, whether
/// the wait and the variances are wanted, and what is wanted of the losses.
#[derive(FromPyObject)]
pub struct Wanted(usize, Vec<String>, Vec<String>, bool, Losses);

/// Whether the runs of losses are wanted, the arrivals in a block, and whether the time to overflow is.
#[derive(FromPyObject)]
pub struct Losses(bool, Option<NonZeroUsize>, bool);

impl Wanted {
    fn options(&self) -> Result<SolveOptions> {
        let mut options = SolveOptions::default();
        options.terms = self.0;
        options.quantiles =
            self.1.iter().map(|level| number("quantiles", level)).collect::<Result<_>>()?;
        let time = |text: &String| slotq::parse_measured(text).map_err(|error| error.at("above"));
        options.above = self.2.iter().map(time).collect::<Result<_>>()?;
        options.wait_and_variances = self.3;
        Losses(options.loss_runs, options.block, options.time_to_overflow) = self.4;
        Ok(options)
    }
}

/// A simulation's length and seed.
#[derive(FromPyObject)]
pub struct Run(Option<u64>, u64);

impl Run {
    fn options(&self, asked: &SolveOptions) -> SimulateOptions {
        let mut options = SimulateOptions::default();
        (options.length, options.seed) = (self.0, self.1);
        (options.terms, options.quantiles) = (asked.terms, asked.quantiles.clone());
        (options.above, options.block) = (asked.above.clone(), asked.block);
        options
    }
}

/// What a key is varied over: as it is typed after `--vary KEY=`, or one text for each value.
#[derive(FromPyObject)]
pub enum Values {
    Typed(String),
    Listed(Vec<String>),
}

#[pyfunction]
pub fn read_model(py: Python<'_>, path: PathBuf) -> PyResult<String> {
    let read = || match path.to_str().filter(|name| !path.is_file() && ModelFile::is_kendall(name))
    {
        Some(notation) => ModelFile::kendall(notation),
        None => ModelFile::read(open(&path)?),
    };
    raised(py, py.detach(|| Ok(read()?.text().into_owned())))
}

#[pyfunction]
pub fn model_text(py: Python<'_>, source: Source) -> PyResult<String> {
    raised(py, py.detach(|| Ok(source.file(false)?.text().into_owned())))
}

#[pyfunction]
pub fn example(py: Python<'_>, name: &str) -> PyResult<String> {
    raised(py, slotq_cli::example(name))
}

#[pyfunction]
pub fn solve(py: Python<'_>, source: Source, wanted: Wanted, exact: bool) -> PyResult<String> {
    json(py, move |_| {
        let mut options = wanted.options()?;
        options.exact = exact;
        slotq::solve(&source.file(false)?.model()?, &options)
    })
}

#[pyfunction]
pub fn derive(py: Python<'_>, source: Source, symbolic: bool) -> PyResult<String> {
    json(py, move |_| slotq::derive(&source.file(symbolic)?.model()?))
}

#[pyfunction]
pub fn describe(
    py: Python<'_>,
    source: Source,
    symbolic: bool,
    lags: Option<usize>,
    exact: bool,
    matrices: bool,
) -> PyResult<String> {
    let mut options = DescribeOptions::default();
    (options.lags, options.exact, options.matrices) = (lags, exact, matrices);
    json(py, move |_| slotq::describe(&source.file(symbolic)?.model()?, &options))
}

#[pyfunction]
pub fn simulate(
    py: Python<'_>,
    source: Source,
    wanted: Wanted,
    run: Run,
    threads: Option<usize>,
) -> PyResult<String> {
    json(py, move |progress| {
        let (model, options) = (source.file(false)?.model()?, run.options(&wanted.options()?));
        on_threads(threads, || slotq::simulate(&model, &options, progress))
    })
}

#[pyfunction]
pub fn sweep(
    py: Python<'_>,
    source: Source,
    vary: Vec<(String, Values)>,
    wanted: Wanted,
    run: Option<Run>,
    threads: Option<usize>,
) -> PyResult<String> {
    let axis = |(key, values): &(String, Values)| match values {
        Values::Typed(text) => format!("{key}={text}").parse(),
        Values::Listed(texts) => {
            Axis::list(key, texts.iter().map(|text| text.parse()).collect::<Result<_>>()?)
        }
    };
    json(py, move |progress| {
        let axes = vary.iter().map(axis).collect::<Result<Vec<_>>>()?;
        let (file, mut options) = (source.file(false)?, SweepOptions::default());
        options.solve = wanted.options()?;
        options.simulate = run.map(|run| run.options(&options.solve));
        on_threads(threads, || slotq::sweep(&file, &axes, &options, progress))
    })
}

fn one_target() -> Error {
    Error::invalid("sizing takes exactly one target").with_remedy(
        "give `loss`, `mean_delay`, `mean_wait` or `mean_time_to_overflow`, \
         or `delay` or `wait` with `quantile`",
    )
}

/// `bounds` are the loss, the mean delay, the mean wait, the delay, the wait, and the level of
/// either's quantile.
/// `overflow` is the mean time to overflow.
pub fn target(
    bounds: [Option<String>; 6],
    overflow: Option<String>,
    read_time: impl Fn(&str) -> Result<slotq::Rational>,
) -> Result<Target> {
    let time = |name: &str, text: &str| read_time(text).map_err(|own| own.without_key().at(name));
    if let Some(text) = overflow {
        return match bounds {
            [None, None, None, None, None, None] => {
                Ok(Target::TimeToOverflow(time("mean_time_to_overflow", &text)?))
            }
            _ => Err(one_target()),
        };
    }
    Ok(match bounds {
        [Some(loss), None, None, None, None, None] => Target::Loss(number("loss", &loss)?),
        [None, Some(mean), None, None, None, None] => Target::MeanDelay(time("mean_delay", &mean)?),
        [None, None, Some(mean), None, None, None] => Target::MeanWait(time("mean_wait", &mean)?),
        [None, None, None, Some(limit), None, Some(level)] => {
            Target::Delay { limit: time("delay", &limit)?, level: number("quantile", &level)? }
        }
        [None, None, None, None, Some(limit), Some(level)] => {
            Target::Wait { limit: time("wait", &limit)?, level: number("quantile", &level)? }
        }
        _ => return Err(one_target()),
    })
}

#[pyfunction]
pub fn size(
    py: Python<'_>,
    source: Source,
    key: String,
    bounds: [Option<String>; 6],
    overflow: Option<String>,
    only_class: Option<usize>,
) -> PyResult<String> {
    json(py, move |_| {
        let file = source.file(false)?;
        let target = target(bounds, overflow, |text| file.time(text))?;
        let mut options = SizeOptions::default();
        options.only_class = only_class;
        slotq::size_with(&file, &key, &target, &options)
    })
}
