//! `slotq sweep`.

mod csv;
mod rows;

use super::simulate::{self, CheckArguments};
use crate::charts::{self, PlotArguments};
use crate::failure::Failure;
use crate::input::{self, ModelArguments, TailArguments};
use crate::measure::Measure;
use crate::output::{self, Format, short};
use crate::plot::{self, MAX_SERIES, Plot, Scale};
use crate::progress;
use crate::terms::Terms;
use rows::{all_entries, entries, reason};
use slotq::{
    Axis, Error, Field, Model, ModelFile, Rational, SolveOptions, Sweep, SweepOptions, SweepRow,
    Units,
};
use std::borrow::Cow;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// The distinct notes that are shown; each row has its own in JSON.
const MAX_NOTES: usize = 8;
const PLOTTED_TERMS: usize = 50;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// A parameter or key with its values: KEY=FROM:TO:COUNT, KEY=FROM:TO:COUNT:log or KEY=A,B,C.
    /// The last one runs fastest, and the one with the most numbers is the plot's axis.
    #[arg(long, required = true, value_name = "KEY=VALUES")]
    vary: Vec<Axis>,
    /// What to plot and to simulate [default: loss with a finite buffer, else mean_delay].
    #[arg(long, value_enum)]
    measure: Option<Measure>,
    /// The probabilities of each distribution [JSON default: 10; with --measure pmf: 50].
    #[arg(long, value_name = "N")]
    terms: Option<usize>,
    /// The levels of the delay's quantiles [JSON and CSV default: 0.5,0.9,0.99,0.999].
    #[arg(long, value_name = "Q", value_delimiter = ',', value_parser = input::number)]
    quantile: Vec<Rational>,
    #[command(flatten)]
    tails: TailArguments,
    #[command(flatten)]
    plot: PlotArguments,
    /// Also draw this model, varied only along the plot's axis and named by its title.
    /// --set applies to it where it has the key.
    #[arg(long, value_name = "MODEL", requires = "plot")]
    compare: Vec<PathBuf>,
    #[command(flatten)]
    check: CheckArguments,
    /// Simulate only each N-th point along the plot's axis.
    #[arg(long, value_name = "N", requires = "simulate")]
    simulate_every: Option<std::num::NonZeroUsize>,
}

impl Arguments {
    fn options(&self, format: Format) -> slotq::Result<SweepOptions> {
        let mut solve = SolveOptions::default();
        let least_terms = if self.measure == Some(Measure::Pmf) { PLOTTED_TERMS } else { 0 };
        let usual_terms = if format == Format::Json { solve.terms } else { 0 };
        solve.terms = self.terms.unwrap_or(usual_terms.max(least_terms));
        solve.quantiles = match (self.measure, format) {
            _ if !self.quantile.is_empty() => self.quantile.clone(),
            (Some(Measure::Quantile), _) => vec![Rational::new(99, 100)],
            (_, Format::Table) => Vec::new(),
            _ => solve.quantiles,
        };
        (solve.above, solve.block) = (self.tails.above.clone(), self.tails.block);
        let is_among = |measures: &[Measure]| self.measure.filter(|own| measures.contains(own));
        if let Some(tail) = is_among(&Measure::TAILS).filter(|_| solve.above.is_empty()) {
            return Err(Error::invalid(format!("--measure {} needs a time", tail.key()))
                .with_remedy("give it with --above"));
        }
        solve.wait_and_variances =
            format != Format::Table || is_among(&Measure::WAIT_AND_VARIANCES).is_some();
        solve.loss_runs = format != Format::Table || self.measure == Some(Measure::MeanLossRun);
        solve.time_to_overflow = self.measure == Some(Measure::MeanTimeToOverflow);
        if solve.block.is_some() && format == Format::Table {
            return Err(Error::invalid("the table of a sweep has no columns for --block")
                .with_remedy("add --format csv or --format json"));
        }
        let mut options = SweepOptions::default();
        options.simulate = self.check.options(&solve)?;
        options.simulate_every = self.simulate_every.map_or(1, Into::into);
        options.solve = solve;
        Ok(options)
    }

    /// The axis to plot against, which a plot of distributions does not have.
    fn across(&self) -> slotq::Result<Option<usize>> {
        let across = Sweep::longest_axis(&self.vary).filter(|_| self.measure != Some(Measure::Pmf));
        if across.is_none() && self.measure != Some(Measure::Pmf) {
            return Err(Error::invalid("no --vary has only numbers, so the plot has no axis")
                .with_remedy("vary a number too"));
        }
        let others = self.vary.iter().enumerate().filter(|(index, _)| Some(*index) != across);
        let curves: f64 = others.map(|(_, axis)| axis.values().len() as f64).product();
        let curves = curves + self.compare.len() as f64;
        if curves > MAX_SERIES as f64 {
            return Err(Error::limit(
                format!("the plot would have {curves} curves"),
                MAX_SERIES,
                "give fewer values to the keys that are not on its axis",
            ));
        }
        Ok(across)
    }
}

pub fn run(arguments: &Arguments, format: Format) -> Result<String, Failure> {
    format.allow(&[Format::Csv])?;
    let options = arguments.options(format)?;
    let inputs = std::iter::once(&arguments.model.model).chain(&arguments.compare);
    let plot_file = arguments.plot.file(&inputs.map(PathBuf::as_path).collect::<Vec<_>>())?;
    let across = if plot_file.is_some() { arguments.across()? } else { None };
    let only_across: Vec<Axis> = across.iter().map(|&axis| arguments.vary[axis].clone()).collect();
    let read = |path: &PathBuf| {
        let file = input::model_file(path)
            .and_then(|file| arguments.model.set_shared(file))
            .and_then(|file| Sweep::check(&file, &only_across, &options).map(|_| file));
        file.map_err(|error| Failure::in_file(error, path))
    };
    let compared: Vec<ModelFile> = arguments.compare.iter().map(read).collect::<Result<_, _>>()?;
    let run = |file: &ModelFile, axes: &[Axis]| {
        progress::during("Sweeping", |report| slotq::sweep(file, axes, &options, report))
    };
    let (sweep, file) =
        arguments.model.with_file(|file| Ok((run(&file, &arguments.vary)?, file)))?;

    let model = first_model(&file, &sweep);
    let is_finite = model.as_ref().is_some_and(|model| model.capacity().is_some());
    let usual = if is_finite { Measure::Loss } else { Measure::MeanDelay };
    let measure = arguments.measure.unwrap_or(usual);
    let is_shown = plot_file.is_some() || format == Format::Table;
    let terms = model.as_ref().filter(|_| is_shown).and_then(|own| terms_of(own, &sweep, measure));
    let shown = in_terms(terms, &file, &sweep);
    let units = terms.map(|own| own.units);
    if let Some(plot_file) = plot_file {
        let (model, units) = model.as_ref().zip(units).ok_or_else(|| nothing_to_plot(&sweep))?;
        let name = |model: Option<&Model>, path: &Path| match model.and_then(Model::title) {
            _ if compared.is_empty() => String::new(),
            Some(title) => title.to_owned(),
            None => path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
        };
        let own_name = name(Some(model), &arguments.model.model);
        let mut series = charts::curves(&shown, across, measure, &units, &own_name);
        for (file, path) in compared.iter().zip(&arguments.compare) {
            let other = run(file, &only_across).map_err(|error| Failure::in_file(error, path))?;
            let name = name(first_model(file, &other).as_ref(), path);
            let (notes, warnings) = remarks(&other);
            let gap = other.rows.iter().find_map(reason).map(|why| format!("it has a gap: {why}"));
            let said = notes.into_iter().chain(warnings).chain(gap);
            output::tell_notes(&said.map(|text| format!("{name}: {text}")).collect::<Vec<_>>());
            let other = in_terms(terms, file, &other);
            series.extend(charts::curves(&other, across.map(|_| 0), measure, &units, &name));
        }
        let mut plot: Plot = charts::distribution_plot(model.title(), &units, series);
        if let [varied] = &only_across[..] {
            plot.x = charts::varied_axis(&file, varied, &Units::of_model(model)?);
            plot.y = plot::Axis::new(measure.label(&units, &options.solve, 0), Scale::Auto);
        }
        arguments.plot.draw(plot, &plot_file)?;
    }

    let (notes, warnings) = remarks(&sweep);
    warnings.iter().for_each(|warning| output::tell(&format!("warning: {warning}")));
    match format {
        Format::Json => output::json(&sweep),
        Format::Csv => {
            output::tell_notes(&notes);
            output::csv(csv::csv_rows(&sweep, options.solve.above.len()))
        }
        _ => Ok(table(&shown, measure, units.as_ref(), &options.solve) + &output::notes(&notes)),
    }
}

/// The units that fit the first point that has a delay.
fn terms_of(model: &Model, sweep: &Sweep, measure: Measure) -> Option<Terms> {
    let units = Units::of_model(model).ok()?;
    let solutions = sweep.rows.iter().flat_map(|row| &row.result);
    let simulations = sweep.rows.iter().flat_map(|row| row.simulation.iter().flatten());
    Some(match measure {
        // It may be years where the delay beside it is microseconds.
        Measure::MeanTimeToOverflow => {
            Terms::new(&units, units.real.seconds.map(|own| own.reciprocal()), None)
        }
        _ => Terms::fitting(&units, solutions, simulations.map(|own| &**own)),
    })
}

fn nothing_to_plot(sweep: &Sweep) -> Error {
    let reason = sweep.rows[0].result.as_ref().err().map(Error::message).unwrap_or_default();
    Error::invalid(format!("no point can be plotted; at the first, {reason}"))
        .with_remedy("without --plot, each row gives its reason")
}

fn in_terms<'a>(terms: Option<Terms>, file: &ModelFile, sweep: &'a Sweep) -> Cow<'a, Sweep> {
    let units_at = |row| Units::of_model(&model_at(file, sweep, row)?).ok();
    terms.map_or(Cow::Borrowed(sweep), |own| own.sweep(sweep, units_at))
}

/// The model at the first point that was solved or simulated.
fn first_model(file: &ModelFile, sweep: &Sweep) -> Option<Model> {
    let row = sweep.rows.iter().position(|row| !matches!(entries(row)[0], (None, None)))?;
    model_at(file, sweep, row)
}

fn model_at(file: &ModelFile, sweep: &Sweep, row: usize) -> Option<Model> {
    let mut file = file.clone();
    for (axis, setting) in sweep.axes.iter().zip(sweep.settings(row)) {
        setting.apply(axis.key(), &mut file).ok()?;
    }
    file.model().ok()
}

/// A note or a warning as it reads in the first row that has it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Remark<'a> {
    first: usize,
    text: &'a str,
    rows: usize,
    varies: bool,
}

/// The solvers' notes and the simulator's warnings, each once, with the points that it is about.
fn remarks(sweep: &Sweep) -> (Vec<String>, Vec<String>) {
    let gather = |of_row: &dyn Fn(&SweepRow) -> Vec<&String>| {
        // Remarks that differ only in their figures are of one kind.
        let mut kinds = HashMap::<String, Remark<'_>>::new();
        for (index, row) in sweep.rows.iter().enumerate() {
            for text in of_row(row) {
                let kind = text.replace(|own: char| own.is_ascii_digit() || own == '.', "");
                let new = Remark { first: index, text, rows: 0, varies: false };
                let remark = kinds.entry(kind).or_insert(new);
                remark.rows += 1;
                remark.varies |= remark.text != text;
            }
        }
        let mut found: Vec<_> = kinds.into_values().collect();
        found.sort();
        let placed = |&Remark { first, text, rows, varies }: &Remark<'_>| {
            let settings = sweep.axes.iter().zip(sweep.settings(first));
            let place: Vec<_> =
                settings.map(|(axis, own)| format!("{} = {own:.6}", axis.key())).collect();
            let (place, others) = (place.join(", "), rows - 1);
            match varies {
                true => format!("At {place}, and with other figures at {others} more: {text}"),
                false if rows == sweep.rows.len() => text.to_owned(),
                false if rows == 1 => format!("At {place}: {text}"),
                false => format!("At {place} and {others} more: {text}"),
            }
        };
        let rest = found.len().saturating_sub(MAX_NOTES);
        let rest = (rest > 0).then(|| format!("There are {rest} more; JSON has each row's own."));
        found.iter().take(MAX_NOTES).map(placed).chain(rest).collect()
    };
    (
        gather(&|row| {
            let simulated = row.simulation.iter().flatten().flat_map(|own| &own.notes);
            row.result.iter().flat_map(|own| &own.notes).chain(simulated).collect()
        }),
        gather(&|row| row.simulation.iter().flatten().flat_map(|own| &own.warnings).collect()),
    )
}

fn table(sweep: &Sweep, measure: Measure, units: Option<&Units>, asked: &SolveOptions) -> String {
    let solved = || all_entries(sweep).filter_map(|entry| entry.0);
    let loses = solved().any(|queue| !queue.measures.loss.is_zero());
    let usual = [Measure::Loss, Measure::MeanQueue, Measure::MeanDelay, Measure::Quantile];
    let tails = Measure::further(asked.above.len()).filter(|own| Measure::TAILS.contains(&own.0));
    let mut measures: Vec<_> = usual.into_iter().map(|own| (own, 0)).chain(tails).collect();
    measures.retain(|&(own, nth)| match own {
        _ if (own, nth) == (measure, 0) => false,
        Measure::Loss => loses,
        Measure::Quantile => !asked.quantiles.is_empty(),
        Measure::WaitAbove => solved().any(|queue| queue.wait_above.is_some()),
        _ => true,
    });
    // The chosen measure goes last, beside its simulation.
    measures.extend(Some((measure, 0)).filter(|own| own.0 != Measure::Pmf));
    let checked =
        measures.last().copied().filter(|_| all_entries(sweep).any(|own| own.1.is_some()));
    let several = sweep.rows.iter().any(|row| entries(row).len() > 1);

    let mut header: Vec<String> = sweep.axes.iter().map(|axis| axis.key().to_owned()).collect();
    if let Some(units) = units {
        header.extend(several.then(|| output::queue_noun(units)));
        header.push("Load".into());
        header.extend(measures.iter().map(|&(own, nth)| own.label(units, asked, nth)));
        header.extend(checked.iter().flat_map(|_| ["Simulation".into(), "95% interval".into()]));
    }
    let (mut rows, mut reasons) = (vec![header], vec![None]);
    for (index, row) in sweep.rows.iter().enumerate() {
        for (queue, (solution, estimates)) in entries(row).into_iter().enumerate() {
            let mut cells: Vec<_> = sweep.settings(index).map(|own| format!("{own:.10}")).collect();
            if solution.is_some() || estimates.is_some() {
                cells.extend(several.then(|| (queue + 1).to_string()));
                cells.push(short(solution.map(|own| own.measures.load)));
                cells.extend(
                    measures.iter().map(|&(own, nth)| {
                        short(solution.and_then(|queue| own.solved(queue, nth)))
                    }),
                );
                let simulated =
                    checked.zip(estimates).map(|((own, nth), queue)| own.simulated(queue, nth));
                cells.extend(simulated.into_iter().flat_map(simulate::shown));
            }
            rows.push(cells);
            reasons.push(reason(row));
        }
    }
    aligned(&rows, &reasons)
}

/// Columns, where a row's reason runs on after its last cell and widens none of them.
fn aligned(rows: &[Vec<String>], reasons: &[Option<String>]) -> String {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for (column, cell) in rows.iter().flat_map(|row| row.iter().enumerate()) {
        widths[column] = cell.chars().count().max(widths[column]);
    }
    let mut text = String::new();
    for (row, reason) in rows.iter().zip(reasons) {
        text.extend(row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")));
        text += reason.as_deref().unwrap_or("");
        text.truncate(text.trim_end_matches(' ').len());
        text.push('\n');
    }
    text
}
