//! Solving a model over a grid of values.

mod axis;

pub use axis::{Axis, Setting};

use crate::{SimulateOptions, Simulation, Solution, SolveOptions, simulate, solve};
use axis::{MAX_POINTS, too_many_points};
use rayon::prelude::*;
use serde::ser::{Serialize, SerializeMap, SerializeStruct, Serializer};
use slotq_model::{Model, ModelFile};
use slotq_pgf::{Error, Result};
use slotq_service::Request;
use std::sync::atomic::{AtomicU64, Ordering};

/// The numbers that all rows together may hold, roughly.
const MAX_NUMBERS: usize = 20_000_000;
/// The points at which the model is read before any is solved.
const PROBES: usize = 64;
/// Progress counts in parts of a point, since one simulation can be long.
const PARTS: u64 = 100;

/// What [`sweep`] computes at each point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SweepOptions {
    /// What is solved for.
    pub solve: SolveOptions,
    /// How to simulate, if at all. Each point has the same seed, so it can be run again alone.
    pub simulate: Option<SimulateOptions>,
    /// Only each n-th value of the [longest axis](Sweep::longest_axis) is simulated; 1 by default.
    pub simulate_every: usize,
}

impl Default for SweepOptions {
    fn default() -> Self {
        Self { solve: SolveOptions::default(), simulate: None, simulate_every: 1 }
    }
}

/// One point of the grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SweepRow {
    /// The solution, or why the point has none.
    pub result: Result<Solution>,
    /// The simulation or its refusal, if the point was to be simulated.
    pub simulation: Option<Result<Box<Simulation>>>,
}

/// A solved grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sweep {
    /// What was varied.
    pub axes: Vec<Axis>,
    /// The points; the last axis runs fastest.
    pub rows: Vec<SweepRow>,
}

impl Sweep {
    /// The number of points, if [`sweep`] would take these arguments. It solves nothing.
    ///
    /// # Errors
    /// As [`sweep`].
    #[doc(hidden)]
    pub fn check(file: &ModelFile, axes: &[Axis], options: &SweepOptions) -> Result<usize> {
        let points = count_points(axes)?;
        Request::new(options.solve.terms, options.solve.quantiles.clone())?;
        options.simulate.iter().try_for_each(|own| own.request().map(drop))?;
        check_size(points, probe(file, axes, points, &options.solve)?, options)?;
        Ok(points)
    }

    /// For a row, the index of its value on each axis.
    pub fn position(&self, row: usize) -> Vec<usize> {
        position(&self.axes, row)
    }

    /// For a row, its value on each axis.
    pub fn settings(&self, row: usize) -> impl Iterator<Item = &Setting> {
        self.axes.iter().zip(self.position(row)).map(|(axis, index)| &axis.values()[index])
    }

    /// The last of the axes of numbers that have the most values: the one to plot against.
    pub fn longest_axis(axes: &[Axis]) -> Option<usize> {
        let has_numbers = |&index: &usize| axes[index].values().iter().all(Setting::is_number);
        (0..axes.len()).filter(has_numbers).max_by_key(|&index| axes[index].values().len())
    }
}

fn position(axes: &[Axis], mut row: usize) -> Vec<usize> {
    let mut position = vec![0; axes.len()];
    for (index, axis) in position.iter_mut().zip(axes).rev() {
        (*index, row) = (row % axis.values().len(), row / axis.values().len());
    }
    position
}

fn file_at(file: &ModelFile, axes: &[Axis], row: usize) -> Result<ModelFile> {
    let mut file = file.clone();
    for (axis, index) in axes.iter().zip(position(axes, row)) {
        axis.values()[index].apply(axis.key(), &mut file)?;
    }
    Ok(file)
}

/// Solves a model at each point of a grid, on the threads of the current rayon pool. These call
/// `progress` with the work that is done and the work in all. A point that is unstable or
/// impossible is a row with its reason.
///
/// ```
/// let file = slotq::ModelFile::parse(r#"
///     arrivals = { kind = "onoff", rate = 0.5, burst = 8 }
///     service = { kind = "geometric", prob = 0.9 }
/// "#)?;
/// let axes = ["arrivals.rate=0.5:0.9:5".parse()?];
/// let sweep = slotq::sweep(&file, &axes, &Default::default(), &|_, _| ())?;
/// assert!(sweep.rows[3].result.is_ok() && sweep.rows[4].result.is_err());
/// # Ok::<(), slotq::Error>(())
/// ```
///
/// # Errors
/// Before any work: on a key that is varied twice or that the model lacks, a fault that no point
/// would be without, and a grid of over 500,000 points or 2·10⁷ numbers.
pub fn sweep(
    file: &ModelFile,
    axes: &[Axis],
    options: &SweepOptions,
    progress: &(dyn Fn(u64, u64) + Sync),
) -> Result<Sweep> {
    let points = Sweep::check(file, axes, options)?;
    let (longest, every) = (Sweep::longest_axis(axes), options.simulate_every.max(1));
    let is_simulated =
        |row| longest.is_none_or(|axis| position(axes, row)[axis].is_multiple_of(every));
    let done = AtomicU64::new(0);
    let row = |row: usize| {
        let model = file_at(file, axes, row).and_then(|file| file.model());
        let model = || model.as_ref().map_err(Error::clone);
        let result = model().and_then(|model| solve(model, &options.solve));
        let asked = options.simulate.as_ref().filter(|_| is_simulated(row));
        let reached = AtomicU64::new(0);
        let report = |own: u64, all: u64| {
            let parts = own * PARTS / all;
            let gained = parts.saturating_sub(reached.fetch_max(parts, Ordering::Relaxed));
            progress(done.fetch_add(gained, Ordering::Relaxed) + gained, points as u64 * PARTS);
        };
        let simulation = asked.map(|options| simulate(model()?, options, &report).map(Box::new));
        report(1, 1);
        SweepRow { result, simulation }
    };
    let axes = axes.iter().map(|axis| axis.resolved(file)).collect();
    Ok(Sweep { axes, rows: (0..points).into_par_iter().map(row).collect() })
}

fn count_points(axes: &[Axis]) -> Result<usize> {
    for (index, axis) in axes.iter().enumerate() {
        if axes[..index].iter().any(|earlier| earlier.path() == axis.path()) {
            let error = Error::invalid(format!("`{}` is varied twice", axis.key()));
            return Err(error.with_remedy("give all its values in one list"));
        }
    }
    let points: f64 = axes.iter().map(|axis| axis.values().len() as f64).product();
    if points > MAX_POINTS as f64 {
        return Err(too_many_points(points));
    }
    Ok(points as usize)
}

/// Refuses what is wrong with the sweep as a whole, and returns the most queues that it saw.
fn probe(file: &ModelFile, axes: &[Axis], points: usize, asked: &SolveOptions) -> Result<usize> {
    let count = |model: Model| {
        model.require_values()?;
        Request::default().with_above(model.times(&asked.above)?)?;
        Ok(model.queues()?.len().max(model.admission().classes().unwrap_or(0)))
    };
    let (probes, mut faults, mut queues) = (PROBES.min(points), Vec::new(), None);
    for probe in 0..probes {
        let row = probe * (points - 1) / (probes - 1).max(1);
        match file_at(file, axes, row)?.model().and_then(count) {
            Ok(count) => queues = queues.max(Some(count)),
            Err(error) => faults.push(error),
        }
    }
    let is_unknown_key = |error: &&Error| {
        let faulty = error.key().join(".").to_lowercase() + ".";
        error.message().starts_with("unknown key")
            && axes.iter().any(|axis| (axis.path().to_lowercase() + ".").starts_with(&faulty))
    };
    // A fault that reads the same at every point does not come from the values.
    let is_everywhere = |first: &&Error| match &faults[1..] {
        [] => axes.is_empty() || file.model().and_then(count).as_ref() == Err(*first),
        others => others.iter().all(|own| own == *first),
    };
    let everywhere = faults.first().filter(is_everywhere);
    match (queues, faults.iter().find(is_unknown_key).or(everywhere)) {
        (None, Some(fault)) => Err(fault.clone()),
        _ => Ok(queues.unwrap_or(1)),
    }
}

fn check_size(points: usize, queues: usize, options: &SweepOptions) -> Result<()> {
    // A queue has up to four p.m.f.s, and each simulated number an interval.
    let solved = 4 * options.solve.terms + 2 * options.solve.above.len() + 30;
    let simulated =
        options.simulate.as_ref().map_or(0, |own| 4 * own.terms + 2 * own.above.len() + 30);
    let numbers = points as f64 * queues as f64 * (solved + simulated) as f64;
    if numbers > MAX_NUMBERS as f64 {
        let found = format!("the {points} rows would hold {numbers:.1e} numbers");
        return Err(Error::limit(
            found,
            format!("{MAX_NUMBERS:e}"),
            "take fewer steps, or ask for fewer terms",
        ));
    }
    Ok(())
}

impl Serialize for Sweep {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let rows: Vec<_> = (0..self.rows.len()).map(|row| KeyedRow(self, row)).collect();
        let mut fields = serializer.serialize_struct("Sweep", 1)?;
        fields.serialize_field("rows", &rows)?;
        fields.end()
    }
}

/// A row with its varied keys in front.
struct KeyedRow<'a>(&'a Sweep, usize);

impl Serialize for KeyedRow<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (sweep, row) = (self.0, &self.0.rows[self.1]);
        let mut map = serializer.serialize_map(None)?;
        for (axis, setting) in sweep.axes.iter().zip(sweep.settings(self.1)) {
            match axis.key() {
                key @ ("result" | "error" | "simulation" | "simulation_error") => {
                    map.serialize_entry(&format!("parameters.{key}"), setting)?;
                }
                key => map.serialize_entry(key, setting)?,
            }
        }
        match &row.result {
            Ok(solution) => map.serialize_entry("result", solution)?,
            Err(error) => map.serialize_entry("error", &error.to_string())?,
        }
        match &row.simulation {
            Some(Ok(simulation)) => map.serialize_entry("simulation", simulation)?,
            Some(Err(error)) => map.serialize_entry("simulation_error", &error.to_string())?,
            None => {}
        }
        map.end()
    }
}
