//! The plots of solutions and sweeps, and the arguments that shape them.

use crate::failure::Failure;
use crate::input;
use crate::measure::Measure;
use crate::output;
use crate::output_file::OutputFile;
use crate::plot::{self, Axis, MAX_SERIES, Mark, Plot, Scale, Series};
use slotq::{Field, Interval, ModelFile, Setting, Simulation, Solution, Sweep, Units, Wide};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// A simulated distribution is thinned to this many points, so that its curve stays visible.
const MAX_MARKS: usize = 25;

#[derive(clap::Args)]
#[command(next_help_heading = "Plot")]
pub struct PlotArguments {
    /// Draw a plot into this file.
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// The plot's title [default: the model's].
    #[arg(long, requires = "plot")]
    title: Option<String>,
    /// The names of the curves, in order.
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', requires = "plot")]
    legend: Vec<String>,
    /// The label of the horizontal axis.
    #[arg(long, value_name = "TEXT", requires = "plot")]
    x_label: Option<String>,
    /// The scale of the vertical axis.
    #[arg(long, value_enum, value_name = "SCALE", default_value_t, requires = "plot")]
    y_scale: Scale,
    /// The ends of the vertical axis.
    #[arg(long, value_name = "FROM:TO", value_parser = range, requires = "plot")]
    y_range: Option<(Wide, Wide)>,
}

fn range(text: &str) -> Result<(Wide, Wide), String> {
    let (from, to) = text.split_once(':').ok_or("expected FROM:TO, as in 1e-9:1")?;
    let (from, to) = (input::number(from)?, input::number(to)?);
    if from < to { Ok(((&from).into(), (&to).into())) } else { Err("FROM is below TO".into()) }
}

impl PlotArguments {
    /// The file to draw into, if there is one, checked before any work.
    pub fn file(&self, inputs: &[&Path]) -> Result<Option<OutputFile>, Failure> {
        if self.y_scale == Scale::Log && self.y_range.is_some_and(|ends| ends.0 <= Wide::ZERO) {
            let error = slotq::Error::invalid("a log scale cannot reach 0");
            return Err(error.with_remedy("start --y-range above 0").into());
        }
        self.plot.as_deref().map(|path| plot::check_path(path, inputs)).transpose()
    }

    /// Applies the arguments to a plot of simulated points and solved curves, and writes it.
    pub fn draw(&self, plot: Plot, file: &OutputFile) -> Result<(), Failure> {
        self.draw_panels(vec![plot], file)
    }

    /// The same for plots one above the other. The first has the title, and the last takes the
    /// arguments on the vertical axis.
    pub fn draw_panels(&self, mut panels: Vec<Plot>, file: &OutputFile) -> Result<(), Failure> {
        let count = panels.len();
        for (index, plot) in panels.iter_mut().enumerate() {
            self.apply(plot, index == 0, index + 1 == count);
        }
        file.write(&Plot::svg(&panels)?)
    }

    fn apply(&self, plot: &mut Plot, is_first: bool, is_last: bool) {
        if plot.series.len() > MAX_SERIES {
            let count = plot.series.len();
            output::tell_notes(&[format!(
                "The plot has the first {MAX_SERIES} of {count} curves."
            )]);
            plot.series.truncate(MAX_SERIES);
        }
        separate_common_marks(&mut plot.series);
        if is_last && plot.series.iter().any(|series| !series.marks.is_empty()) {
            plot.footnote = Some("Lines: analysis. Points: simulation, with 95% intervals.".into());
        }
        for (series, name) in plot.series.iter_mut().zip(&self.legend) {
            series.name = name.trim().to_owned();
        }
        let title = self.title.clone().or(plot.title.take());
        plot.title = title.filter(|title| is_first && !title.is_empty());
        plot.x.label = self.x_label.clone().unwrap_or(std::mem::take(&mut plot.x.label));
        if is_last {
            plot.y.range = self.y_range;
            plot.y.scale = if self.y_scale == Scale::Auto { plot.y.scale } else { self.y_scale };
        }
    }
}

/// Curves that approximate one system have the same simulation, which is then drawn once.
fn separate_common_marks(all: &mut Vec<Series>) {
    let [first, others @ ..] = &all[..] else { return };
    let common = others.iter().all(|other| other.marks == first.marks);
    if common && !others.is_empty() && !first.marks.is_empty() {
        let marks = first.marks.clone();
        all.iter_mut().for_each(|series| series.marks.clear());
        all.push(Series { name: "simulation".into(), line: Vec::new(), marks });
    }
}

pub fn mark(x: Wide, interval: Interval) -> Mark {
    Mark { x, y: interval.estimate.into(), low: interval.low.into(), high: interval.high.into() }
}

/// The name of a curve, with its queue if there are several.
pub fn curve_name(name: &str, queue: usize, queues: usize, units: &Units) -> String {
    let own = format!("{} {}", units.entry, queue + 1);
    match (name, queues) {
        (_, 1) => name.to_owned(),
        ("", _) => own,
        _ => format!("{name}, {own}"),
    }
}

/// A curve of P(queue = n) for each queue, and one for classes together.
pub fn distributions(
    name: &str,
    solution: &Solution,
    simulation: Option<&Simulation>,
) -> Vec<Series> {
    let estimates = |index: usize| simulation.and_then(|own| own.queues.get(index));
    let mut series = Vec::new();
    for (index, queue) in solution.queues.iter().enumerate() {
        // A class in a finite buffer may lack a distribution of its own.
        if !queue.measures.pmf.is_empty() || queue.measures.all_classes.is_none() {
            let name = curve_name(name, index, solution.queues.len(), &solution.units);
            series.push(distribution(
                name,
                &queue.measures.pmf,
                estimates(index).map(|own| &own.pmf),
            ));
        }
    }
    if let Some(all) = &solution.queues[0].measures.all_classes {
        let name =
            if name.is_empty() { "all classes".into() } else { format!("{name}, all classes") };
        let seen = estimates(0).and_then(|own| Some(&own.all_classes.as_ref()?.pmf));
        series.push(distribution(name, &all.pmf, seen));
    }
    series
}

fn distribution(name: String, pmf: &[Wide], estimates: Option<&Vec<Interval>>) -> Series {
    let seen = estimates.into_iter().flatten().enumerate().take(pmf.len());
    let seen = seen.step_by(pmf.len().div_ceil(MAX_MARKS).max(1));
    Series {
        name,
        line: pmf.iter().enumerate().map(|(n, p)| Some((Wide::from_count(n), *p))).collect(),
        marks: seen
            .filter(|(_, share)| share.estimate > 0.0)
            .map(|(n, share)| mark(Wide::from_count(n), *share))
            .collect(),
    }
}

pub fn distribution_plot(title: Option<&str>, units: &Units, series: Vec<Series>) -> Plot {
    Plot {
        title: title.map(str::to_owned),
        x: Axis::new(format!("Queue length n ({})", units.held), Scale::Linear),
        y: Axis::new(Measure::Pmf.label(units, &Default::default(), 0), Scale::Auto),
        series,
        footnote: None,
    }
}

/// The values of a row on all axes but `across`, as in "burst = 8".
fn settings_name(sweep: &Sweep, row: usize, across: Option<usize>) -> String {
    let last_word = |key: &str| key.split_once('.').map_or(key, |(_, rest)| rest).to_owned();
    let settings = sweep.axes.iter().zip(sweep.settings(row)).enumerate();
    let named = settings.filter(|(index, _)| Some(*index) != across).map(|(_, (axis, value))| {
        let alike = sweep.axes.iter().filter(|own| last_word(own.key()) == last_word(axis.key()));
        let key = if alike.count() > 1 { axis.key().to_owned() } else { last_word(axis.key()) };
        format!("{key} = {value:.6}")
    });
    named.collect::<Vec<_>>().join(", ")
}

/// The curves of a measure along the axis `across`, or without one the distribution at each point.
/// `name` names them if no other axis does.
pub fn curves(
    sweep: &Sweep,
    across: Option<usize>,
    measure: Measure,
    units: &Units,
    name: &str,
) -> Vec<Series> {
    let name = |row| {
        Some(settings_name(sweep, row, across)).filter(|own| !own.is_empty()).unwrap_or(name.into())
    };
    let solution = |row: usize| sweep.rows[row].result.as_ref().ok();
    let simulation = |row: usize| sweep.rows[row].simulation.as_ref()?.as_deref().ok();
    let Some(across) = across else {
        let of_row = |row| Some(distributions(&name(row), solution(row)?, simulation(row)));
        return (0..sweep.rows.len()).filter_map(of_row).flatten().collect();
    };
    let mut groups = BTreeMap::<Vec<usize>, Vec<(Wide, usize)>>::new();
    let unit = unit_of(&sweep.axes[across]);
    for row in 0..sweep.rows.len() {
        let mut position = sweep.position(row);
        let x = match (&sweep.axes[across].values()[position.remove(across)], unit) {
            (Setting::Measured { quantity, .. }, Some((size, _))) => {
                Some(Wide::from(&quantity.amount) / Wide::from(size))
            }
            (setting, _) => setting.number(),
        };
        groups.entry(position).or_default().extend(x.map(|x| (x, row)));
    }
    let mut all = Vec::new();
    for mut points in groups.into_values() {
        points.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        let entries = |&(_, row): &(Wide, usize)| {
            solution(row)
                .map(|own| own.queues.len())
                .max(simulation(row).map(|own| own.queues.len()))
        };
        let queues = points.iter().filter_map(entries).max().unwrap_or(1);
        for queue in 0..queues {
            let solved =
                |&(x, row): &_| Some((x, measure.solved(solution(row)?.queues.get(queue)?, 0)?));
            let simulated = |&(x, row): &_| {
                Some(mark(x, measure.simulated(simulation(row)?.queues.get(queue)?, 0)?))
            };
            all.push(Series {
                name: curve_name(&name(points[0].1), queue, queues, units),
                line: points.iter().map(solved).collect(),
                marks: points.iter().filter_map(simulated).collect(),
            });
        }
    }
    all
}

/// The unit that fits the largest value of an axis, if all but a 0 have one kind of unit.
fn unit_of(varied: &slotq::Axis) -> Option<(f64, &'static str)> {
    let values = varied.values().iter().filter(|own| own.number() != Some(Wide::ZERO));
    let quantities = values.map(|own| match own {
        Setting::Measured { quantity, .. } => Some(quantity),
        _ => None,
    });
    let quantities: Vec<_> = quantities.collect::<Option<_>>()?;
    let largest = quantities.iter().max_by_key(|own| &own.amount)?;
    let is_alike = quantities.iter().all(|own| own.dimension == largest.dimension);
    is_alike.then(|| largest.dimension.fitting(largest.amount.to_f64()))
}

/// The axis of a varied key. A parameter gets the name and unit of the key that it stands for.
pub fn varied_axis(file: &ModelFile, varied: &slotq::Axis, units: &Units) -> Axis {
    let Units { arrivals, held, time, .. } = units;
    let rate = units.rate();
    let known = [
        ("arrivals.rate", "Arrival rate", &rate[..]),
        ("arrivals.burst", "Mean burst", arrivals),
        ("arrivals.queues", "Number of queues", ""),
        ("arrivals.copies", "Number of sources", ""),
        ("service.prob", "Service probability", "per slot"),
        ("service.nodes", "Number of nodes", ""),
        ("service.servers", "Number of servers", ""),
        ("service.rate", "Service rate", &rate),
        ("service.size", "Packet size", held),
        ("service.mean", "Mean service time", time),
        ("service.time", "Service time", time),
        ("buffer.capacity", "Capacity", held),
    ];
    // Only a key that is the varied one, or stands for it, takes over an unlikely value.
    let (mut probe, unlikely) = (file.clone(), slotq::Rational::new(7_919, 104_729));
    let probed = probe.set_number(varied.key(), unlikely.clone()).is_ok();
    let follows = |key: &str| probed && probe.number(key).as_ref() == Some(&unlikely);
    let found = known.into_iter().find(|(key, ..)| *key == varied.key() || follows(key));
    let (name, unit) = found.map_or((varied.key(), ""), |own| (own.1, own.2));
    let label = match unit_of(varied).map_or(unit, |own| own.1) {
        "" => name.to_owned(),
        unit => format!("{name} ({unit})"),
    };
    Axis::new(label, if varied.is_logarithmic() { Scale::Log } else { Scale::Linear })
}

/// Enough terms to show each queue's distribution down to about 1e-6, from a solution's means.
pub fn terms_to_plot(solution: &Solution, capacity: Option<usize>) -> usize {
    const MOST: usize = 2_000;
    let reach = |queue: &slotq::QueueSolution| {
        let together = queue.measures.all_classes.as_ref().map(|all| all.mean_queue);
        let mean = together.or(queue.measures.mean_queue).map_or(0.0, Wide::to_f64);
        let tail = queue.measures.decay.filter(|decay| !decay.is_zero() && *decay < Wide::ONE);
        tail.map_or(14.0 * mean, |decay| mean + 1e-6f64.ln() / decay.ln()) as usize
    };
    let reach = solution.queues.iter().map(reach).max().unwrap_or(0).max(10);
    let whole = capacity.map(|capacity| capacity.saturating_add(1));
    let terms = whole.filter(|&whole| whole <= reach.max(300)).unwrap_or(reach);
    terms.min(MOST).min((100_000 / solution.queues.len()).max(10))
}
