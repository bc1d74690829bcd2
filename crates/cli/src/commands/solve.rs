//! `slotq solve`.

use super::simulate::{self, CheckArguments};
use crate::charts::{self, PlotArguments};
use crate::columns::{further, scalars};
use crate::failure::Failure;
use crate::formulas::{defined, listing, numbered};
use crate::input::{self, ModelArguments, TailArguments};
use crate::measure::{Measure, block_row};
use crate::output::{self, Format, full, percent, short};
use crate::progress;
use crate::terms::{self, Terms};
use slotq::unit::Dimension;
use slotq::{Field, Measures, Rational, Solution, SolveOptions, Units, Value, Wide};

/// With more queues than this, each gets a row and not a column.
const MAX_COLUMNS: usize = 6;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Also give each measure as a fraction or a root.
    #[arg(long)]
    exact: bool,
    /// Show this many probabilities of each distribution [JSON default: 10].
    #[arg(long, value_name = "N")]
    terms: Option<usize>,
    /// The levels of the delay's quantiles [default: 0.5,0.9,0.99,0.999].
    #[arg(long, value_name = "Q", value_delimiter = ',', value_parser = input::number)]
    quantile: Vec<Rational>,
    #[command(flatten)]
    tails: TailArguments,
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    check: CheckArguments,
}

pub fn run(arguments: &Arguments, format: Format) -> Result<String, Failure> {
    format.allow(&[Format::Csv, Format::Latex, Format::Sympy])?;
    let mut options = SolveOptions::default();
    options.exact = arguments.exact || matches!(format, Format::Latex | Format::Sympy);
    options.terms =
        arguments.terms.unwrap_or(if format == Format::Json { options.terms } else { 0 });
    if !arguments.quantile.is_empty() {
        options.quantiles = arguments.quantile.clone();
    }
    (options.above, options.block) = (arguments.tails.above.clone(), arguments.tails.block);
    if arguments.check.options(&options)?.is_some() {
        format.allow(&[Format::Csv])?;
    }
    let plot_file = arguments.plot.file(&[&arguments.model.model])?;
    let (solution, simulation, plot) = arguments.model.with_file(|file| {
        let model = file.model()?;
        let solve = |options| progress::during("Solving", |_| slotq::solve(&model, options));
        let solution = solve(&options)?;
        // A plot takes as many terms as it needs, whatever is printed.
        let mut drawn = options.clone();
        if plot_file.is_some() && arguments.terms.is_none() {
            drawn.terms = charts::terms_to_plot(&solution, model.capacity());
        }
        let simulation = arguments
            .check
            .options(&drawn)?
            .map(|own| simulate::with_progress(&model, &own))
            .transpose()?;
        (drawn.exact, drawn.quantiles) = (false, Vec::new());
        (drawn.above, drawn.wait_and_variances) = (Vec::new(), false);
        (drawn.loss_runs, drawn.block) = (false, None);
        let drawn = plot_file.as_ref().map(|_| solve(&drawn)).transpose()?;
        let has_law = |own: &slotq::QueueSolution| {
            !own.measures.pmf.is_empty() || own.measures.all_classes.is_some()
        };
        if simulation.is_none() && drawn.as_ref().is_some_and(|own| !own.queues.iter().any(has_law))
        {
            let error = slotq::Error::invalid("there is no distribution to plot");
            return Err(
                error.with_remedy("leave --plot out to see why, or plot a mean with `sweep`")
            );
        }
        let plot = drawn.map(|drawn| {
            let series = charts::distributions("", &drawn, simulation.as_ref());
            charts::distribution_plot(model.title(), &drawn.units, series)
        });
        Ok((solution, simulation, plot))
    })?;
    if let Some((plot, file)) = plot.zip(plot_file) {
        arguments.plot.draw(plot, &file)?;
    }
    if let Some(simulation) = simulation {
        let text =
            simulate::print(&simulation, Some(&solution), &solution.units, options.terms, format)?;
        if format == Format::Csv {
            output::tell_notes(&solution.notes);
        }
        return Ok(if format == Format::Table {
            text + footer(&solution).trim_start()
        } else {
            text
        });
    }
    Ok(match format {
        Format::Json => output::json(&solution)?,
        Format::Csv => {
            output::tell_notes(&solution.notes);
            output::csv(if options.terms > 0 {
                distributions(&solution, full)
            } else {
                csv_rows(&solution)
            })?
        }
        Format::Latex | Format::Sympy => listing(&exact_formulas(&solution), format),
        Format::Table if options.terms > 0 => {
            report(&solution) + "\n" + &output::table(distributions(&solution, short))
        }
        Format::Table => report(&solution),
    })
}

/// One measure: its JSON name, its name for people, its unit, and its value.
struct Line<'a, T> {
    key: String,
    label: String,
    unit: String,
    value: Option<&'a T>,
}

fn lines<'a, T>(measures: &'a Measures<T>, units: &Units) -> Vec<Line<'a, T>> {
    let Units { arrivals, held, time, .. } = units;
    let line = |key: &str, label: &str, unit: &str, value| Line {
        key: key.into(),
        label: label.into(),
        unit: unit.into(),
        value,
    };
    let mut lines = vec![
        line("arrival_rate", "Arrival rate", &units.rate(), Some(&measures.arrival_rate)),
        line("load", "Load", "of the server's capacity", Some(&measures.load)),
        line("loss", "Loss", &format!("of the {arrivals} offered"), Some(&measures.loss)),
    ];
    if let Some(link) = measures.link.as_ref().filter(|link| link.sizes.len() > 1) {
        lines.push(line(
            "octet_loss",
            "Octet loss",
            "of the octets offered",
            Some(&link.octet_loss),
        ));
        let of_size = |(size, loss)| {
            line("", &format!("Loss of size {size}"), "of those packets", Some(loss))
        };
        lines.extend(link.sizes.iter().zip(&link.loss_by_size).take(MAX_COLUMNS).map(of_size));
    }
    lines.extend(measures.service_prob.iter().map(|prob| {
        line(
            "service_prob",
            "Service probability",
            "per slot, standing in for the shared server",
            Some(prob),
        )
    }));
    lines.push(line(
        "mean_queue",
        "Mean queue",
        &format!("{held}, those in service included"),
        measures.mean_queue.as_ref(),
    ));
    lines.extend(measures.decay.iter().map(|decay| {
        line("decay", "Tail decay", "P(queue = n + 1) / P(queue = n) for large n", Some(decay))
    }));
    lines.push(line(
        "mean_delay",
        "Mean delay",
        &format!("{time}, service included"),
        measures.mean_delay.as_ref(),
    ));
    let Measures { mean_wait, wait_prob, var_queue, var_delay, .. } = measures;
    for (measure, value) in
        Measure::WAIT_AND_VARIANCES.into_iter().zip([mean_wait, wait_prob, var_queue, var_delay])
    {
        let [label, unit] = measure.row(units, None);
        lines.push(Line { key: measure.key(), label, unit, value: value.as_ref() });
    }
    let [label, unit] = Measure::MeanLossRun.row(units, None);
    lines.push(line(&Measure::MeanLossRun.key(), &label, &unit, measures.mean_loss_run.as_ref()));
    let block = measures.block_losses.as_deref().unwrap_or_default();
    for (lost, share) in block.iter().enumerate() {
        let [key, label, unit] = block_row(lost, block.len() - 1, units);
        lines.push(Line { key, label, unit, value: Some(share) });
    }
    lines
}

/// A measure's name, its value in each queue, and its unit.
type Row = (String, Vec<String>, String);

/// The mean queue as a size, if its packets have one and are held whole.
fn buffer_use(solution: &Solution) -> Option<Row> {
    let Units { real, held, .. } = solution.units;
    let octets = real.packet.filter(|_| held != "octets" && !real.counts_work)?;
    let sizes = solution.queues.iter().map(|own| own.measures.mean_queue.map(|mean| mean * octets));
    let (size, name) = Dimension::SIZE.fitting(sizes.clone().flatten().next()?.to_f64());
    let values = sizes.map(|own| short(own.map(|own| own / Wide::from(size))));
    Some(("Mean buffer use".into(), values.collect(), name.into()))
}

/// The solution for people.
pub fn report(solution: &Solution) -> String {
    let shown = Terms::fitting(&solution.units, [solution], []).solution(solution);
    let (queues, units) = (&shown.queues, &shown.units);
    let all: Vec<_> = queues.iter().map(|queue| lines(&queue.measures, units)).collect();
    // The queue with the most measures names the rows, as an unstable or silent one has fewer.
    let fullest = all.iter().max_by_key(|lines| lines.len()).map_or(&[][..], Vec::as_slice);
    let loses = queues.iter().any(|queue| !queue.measures.loss.is_zero());
    let mut rows = Vec::new();
    for line in fullest.iter().filter(|line| loses || !line.label.to_lowercase().contains("loss")) {
        let values = all.iter().map(|own| {
            short(
                own.iter()
                    .find(|other| other.label == line.label)
                    .and_then(|own| own.value.copied()),
            )
        });
        rows.push((line.label.clone(), values.collect::<Vec<_>>(), line.unit.clone()));
        rows.extend((line.key == "mean_queue").then(|| buffer_use(&shown)).flatten());
    }
    for (index, (level, _)) in queues[0].delay_quantiles.iter().enumerate() {
        let values = queues.iter().map(|queue| short(queue.delay_quantiles[index].1)).collect();
        rows.push((format!("{} leave within", percent(level)), values, units.time.to_owned()));
    }
    for (nth, time) in shown.above.iter().enumerate() {
        for tail in Measure::TAILS {
            let [label, unit] = tail.row(units, Some(*time));
            rows.push((
                label,
                queues.iter().map(|queue| short(tail.solved(queue, nth))).collect(),
                unit,
            ));
        }
    }
    rows.retain(|(_, values, _)| values.iter().any(|value| *value != short(None)));
    let noun = output::queue_noun(units);
    let mut text = if queues.len() > MAX_COLUMNS {
        let row = |first: String, cell: &dyn Fn(&Row) -> String| {
            std::iter::once(first).chain(rows.iter().map(cell)).collect()
        };
        let body = (0..queues.len())
            .map(|index| row((index + 1).to_string(), &|measure| measure.1[index].clone()));
        output::table(std::iter::once(row(noun, &|measure| measure.0.clone())).chain(body))
    } else {
        let names = (1..=queues.len()).map(|number| format!("{noun} {number}"));
        let header =
            (queues.len() > 1).then(|| std::iter::once(String::new()).chain(names).collect());
        output::table(
            header.into_iter().chain(
                rows.into_iter()
                    .map(|(label, values, unit)| [vec![label], values, vec![unit]].concat()),
            ),
        )
    };
    if let Some(count) = queues[0].count {
        text = format!("Each of {count} alike queues:\n{text}");
    }
    text + &footer(solution)
}

/// The exact measures, the method and the notes, for people.
fn footer(solution: &Solution) -> String {
    let (queues, units, mut text) = (&solution.queues, &solution.units, String::new());
    let loses = queues.iter().any(|queue| !queue.measures.loss.is_zero());
    for (index, exact) in
        queues.iter().enumerate().filter_map(|(index, queue)| Some((index, queue.exact.as_ref()?)))
    {
        let whose = (queues.len() > 1).then(|| format!(", {} {}", units.entry, index + 1));
        let unit = units.real.seconds.map(|_| format!(", in {}", units.time));
        text += &format!("\nExactly{}{}:\n", whose.unwrap_or_default(), unit.unwrap_or_default());
        for line in lines(exact, units).iter().filter(|line| loses || line.key != "loss") {
            text.extend(line.value.map(|value| format!("  {} = {value}\n", line.label)));
        }
        text.extend(exact.definitions.iter().map(|own| format!("  where {own}\n")));
    }
    let quality = if solution.approximate { " (approximate)" } else { "" };
    text + &format!("\nMethod: {}{quality}\n", solution.method)
        + &terms::bases(units)
        + &output::notes(&solution.notes)
}

fn csv_rows(solution: &Solution) -> Vec<Vec<String>> {
    let columns = |queue| scalars(queue).into_iter().chain(further(queue, &solution.above));
    let header = std::iter::once("queue".to_owned())
        .chain(columns(&solution.queues[0]).map(|(name, _)| name));
    let row = |(number, queue): (usize, _)| {
        std::iter::once(number.to_string())
            .chain(columns(queue).map(|(_, value)| full(value)))
            .collect()
    };
    std::iter::once(header.collect()).chain((1..).zip(&solution.queues).map(row)).collect()
}

fn distributions(solution: &Solution, write: fn(Option<Wide>) -> String) -> Vec<Vec<String>> {
    let mut columns: Vec<(String, Vec<Option<Wide>>)> = Vec::new();
    for (index, queue) in solution.queues.iter().enumerate() {
        let name = |name| format!("P({} = n)", numbered(name, index, solution.queues.len()));
        let own = Some(&queue.measures.pmf).filter(|pmf| !pmf.is_empty());
        columns.extend(own.map(|pmf| (name("queue"), pmf.iter().copied().map(Some).collect())));
        let from_zero = |pmf: &Vec<Wide>| {
            std::iter::once(Wide::ZERO).chain(pmf.iter().copied()).map(Some).collect()
        };
        columns.extend(queue.measures.delay_pmf.iter().map(|pmf| (name("delay"), from_zero(pmf))));
    }
    let all =
        solution.queues.iter().find_map(|queue| Some(&queue.measures.all_classes.as_ref()?.pmf));
    columns.extend(
        all.map(|pmf| ("P(all classes = n)".into(), pmf.iter().copied().map(Some).collect())),
    );
    let terms = solution
        .queues
        .iter()
        .map(|queue| &queue.measures.pmf)
        .chain(all)
        .map(Vec::len)
        .max()
        .unwrap_or(0);
    let header = std::iter::once("n".to_owned())
        .chain(columns.iter().map(|(name, _)| name.clone()))
        .collect();
    let row = |n: usize| {
        std::iter::once(n.to_string())
            .chain(columns.iter().map(|(_, pmf)| write(pmf.get(n).copied().flatten())))
            .collect()
    };
    std::iter::once(header).chain((0..terms).map(row)).collect()
}

fn exact_formulas(solution: &Solution) -> Vec<(String, slotq::Formula)> {
    let mut formulas = Vec::new();
    for (index, exact) in solution
        .queues
        .iter()
        .enumerate()
        .filter_map(|(index, queue)| Some((index, queue.exact.as_ref()?)))
    {
        let name = |name: &str| numbered(name, index, solution.queues.len());
        for line in lines(exact, &solution.units).into_iter().filter(|line| !line.key.is_empty()) {
            match line.value {
                Some(Value::Formula(formula)) => formulas.push((name(&line.key), formula.clone())),
                Some(Value::Root(root)) => {
                    let parts = [
                        ("rho_polynomial", root.equation.formula()),
                        ("rho_low", (&root.low).into()),
                        ("rho_high", (&root.high).into()),
                    ];
                    formulas.extend(parts.map(|(key, formula)| (name(key), formula)));
                }
                _ => {}
            }
        }
        formulas
            .extend(defined(&exact.definitions).into_iter().map(|(key, own)| (name(&key), own)));
    }
    formulas
}
