//! `slotq simulate`, and the simulated columns of `solve` and `sweep`.

use crate::failure::Failure;
use crate::input::{self, ModelArguments, TailArguments};
use crate::measure::{Measure, block_row};
use crate::output::{self, Format, percent, queue_noun, short};
use crate::progress;
use crate::terms::Terms;
use slotq::{
    Interval, QueueEstimates, QueueSolution, Rational, SimulateOptions, Simulation, Solution,
    SolveOptions, Units, Wide,
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    #[command(flatten)]
    run: RunArguments,
    /// Show this many probabilities of each distribution [JSON default: 10].
    #[arg(long, value_name = "N")]
    terms: Option<usize>,
    /// The levels of the delay's quantiles [default: 0.5,0.9,0.99,0.999].
    #[arg(long, value_name = "Q", value_delimiter = ',', value_parser = input::number)]
    quantile: Vec<Rational>,
    #[command(flatten)]
    tails: TailArguments,
}

#[derive(clap::Args)]
pub struct RunArguments {
    /// The slots to simulate, or in continuous time the arrivals [default: 1e7 for most models].
    #[arg(long, value_name = "N", value_parser = length)]
    length: Option<u64>,
    /// The same seed gives the same result [default: 1].
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
}

/// The arguments of a command that simulates on request.
#[derive(clap::Args)]
#[command(next_help_heading = "Simulation")]
#[command(group(clap::ArgGroup::new("run").args(["length", "seed"]).multiple(true).requires("simulate")))]
pub struct CheckArguments {
    /// Check the analysis by simulation.
    #[arg(long)]
    simulate: bool,
    #[command(flatten)]
    run: RunArguments,
}

fn length(text: &str) -> Result<u64, String> {
    let length = input::number(text)?.to_i64().and_then(|length| u64::try_from(length).ok());
    length.ok_or_else(|| "expected a whole number such as 1e7, up to 1e12".into())
}

impl RunArguments {
    fn options(&self, asked: &SolveOptions) -> slotq::Result<SimulateOptions> {
        let mut options = SimulateOptions::default();
        (options.terms, options.quantiles) = (asked.terms, asked.quantiles.clone());
        (options.above, options.block) = (asked.above.clone(), asked.block);
        (options.length, options.seed) = (self.length, self.seed.unwrap_or(options.seed));
        options.request()?;
        Ok(options)
    }
}

impl CheckArguments {
    /// How to simulate what is solved for, if at all.
    pub fn options(&self, asked: &SolveOptions) -> slotq::Result<Option<SimulateOptions>> {
        self.simulate.then(|| self.run.options(asked)).transpose()
    }
}

pub fn with_progress(model: &slotq::Model, options: &SimulateOptions) -> slotq::Result<Simulation> {
    progress::during("Simulating", |report| slotq::simulate(model, options, report))
}

pub fn run(arguments: &Arguments, format: Format) -> Result<String, Failure> {
    format.allow(&[Format::Csv])?;
    let mut asked = SolveOptions::default();
    asked.terms = arguments.terms.unwrap_or(if format == Format::Json { asked.terms } else { 0 });
    if !arguments.quantile.is_empty() {
        asked.quantiles = arguments.quantile.clone();
    }
    (asked.above, asked.block) = (arguments.tails.above.clone(), arguments.tails.block);
    let options = arguments.run.options(&asked)?;
    let (simulation, units) = arguments.model.with_file(|file| {
        let model = file.model()?;
        Ok((with_progress(&model, &options)?, Units::of_model(&model)?))
    })?;
    print(&simulation, None, &units, asked.terms, format)
}

/// A simulation in any format, beside the solution if there is one. Warnings go to standard error.
pub fn print(
    simulation: &Simulation,
    solution: Option<&Solution>,
    units: &Units,
    terms: usize,
    format: Format,
) -> Result<String, Failure> {
    simulation.warnings.iter().for_each(|warning| output::tell(&format!("warning: {warning}")));
    let terms_shown = Terms::fitting(units, solution, [simulation]);
    let shown = (format == Format::Table).then(|| {
        (terms_shown.simulation(simulation), solution.map(|own| terms_shown.solution(own)))
    });
    let (simulation, solution, units) = match &shown {
        Some((simulation, solution)) => (simulation, solution.as_ref(), &terms_shown.units),
        None => (simulation, solution, units),
    };
    let queues = simulation.queues.iter().enumerate().map(|(index, queue)| {
        let solved = solution.and_then(|own| own.queues.get(index));
        let mut lines = lines(queue, solved, units);
        lines.extend(further_lines(queue, solved, units, &simulation.above));
        let measures = solved.map(|own| &own.measures);
        lines.extend(pmf_lines(
            ["pmf", "queue"],
            0,
            terms,
            &queue.pmf,
            measures.map(|own| &own.pmf),
        ));
        if let Some(pmf) = &queue.delay_pmf {
            let solved = measures.and_then(|own| own.delay_pmf.as_ref());
            lines.extend(pmf_lines(["delay_pmf", "delay"], 1, terms, pmf, solved));
        }
        // What the classes hold together is the same in each, so only the last shows it.
        if let Some(all) =
            queue.all_classes.as_ref().filter(|_| index + 1 == simulation.queues.len())
        {
            let solved = measures.and_then(|own| Some(&own.all_classes.as_ref()?.pmf));
            lines.extend(pmf_lines(["all_classes_pmf", "all classes"], 0, terms, &all.pmf, solved));
        }
        lines
    });
    match (format, solution) {
        (Format::Json, None) => output::json(simulation),
        (Format::Json, Some(solution)) => output::json(&Checked { solution, simulation }),
        (Format::Csv, _) => {
            output::tell_notes(&simulation.notes);
            csv(queues, solution.is_some())
        }
        _ => Ok(report(simulation, queues, solution.is_some(), units)),
    }
}

#[derive(serde::Serialize)]
struct Checked<'a> {
    #[serde(flatten)]
    solution: &'a Solution,
    simulation: &'a Simulation,
}

/// One measure: its name in CSV, its name for people, its unit, and its two values.
struct Line {
    key: String,
    label: String,
    unit: String,
    solved: Option<Wide>,
    simulated: Option<Interval>,
}

fn lines(queue: &QueueEstimates, solution: Option<&QueueSolution>, units: &Units) -> Vec<Line> {
    let Units { arrivals, held, time, .. } = units;
    let mut lines = Vec::new();
    let mut add = |key: &str, label: &str, unit: &str, solved, simulated| {
        lines.push(Line {
            key: key.into(),
            label: label.into(),
            unit: unit.into(),
            solved,
            simulated,
        });
    };
    let solved = solution.map(|own| &own.measures);
    let rate = units.rate();
    add(
        "arrival_rate",
        "Arrival rate",
        &rate,
        solved.map(|own| own.arrival_rate),
        queue.arrival_rate,
    );
    add(
        "loss",
        "Loss",
        &format!("of the {arrivals} offered"),
        solved.map(|own| own.loss),
        queue.loss,
    );
    if let Some(link) = queue.link.as_ref().filter(|link| has_own_loss(link.octet_loss, queue.loss))
    {
        let loss = solved.and_then(|own| Some(own.link.as_ref()?.octet_loss));
        add("octet_loss", "Octet loss", "of the octets offered", loss, link.octet_loss);
    }
    add("mean_queue", "Mean queue", held, solved.and_then(|own| own.mean_queue), queue.mean_queue);
    add("mean_delay", "Mean delay", time, solved.and_then(|own| own.mean_delay), queue.mean_delay);
    for (index, (level, quantile)) in queue.delay_quantiles.iter().enumerate() {
        let key = format!("delay_{:.26}", Wide::from(level));
        let delay = solution.and_then(|own| own.delay_quantiles.get(index)?.1);
        add(&key, &format!("{} leave within", percent(level)), time, delay, *quantile);
    }
    lines
}

/// The wait, the variances, the tails and the order of the losses, as far as the queue has them.
fn further_lines(
    queue: &QueueEstimates,
    solution: Option<&QueueSolution>,
    units: &Units,
    above: &[Wide],
) -> Vec<Line> {
    let line = |(measure, nth): (Measure, usize)| {
        let [label, unit] = measure.row(units, above.get(nth).copied());
        let solved = solution.and_then(|own| measure.solved(own, nth));
        Line {
            key: measure.column(nth),
            label,
            unit,
            solved,
            simulated: measure.simulated(queue, nth),
        }
    };
    let lines = Measure::further(above.len()).chain([(Measure::MeanLossRun, 0)]).map(line);
    let block = queue.block_losses.as_deref().unwrap_or_default();
    let lines = lines.chain(block.iter().enumerate().map(|(lost, share)| {
        let [key, label, unit] = block_row(lost, block.len() - 1, units);
        let solved =
            solution.and_then(|own| own.measures.block_losses.as_ref()?.get(lost).copied());
        Line { key, label, unit, solved, simulated: Some(*share) }
    }));
    lines.filter(|line| line.solved.is_some() || line.simulated.is_some()).collect()
}

/// The first `terms` of a distribution that starts at `first`.
fn pmf_lines(
    [key, name]: [&str; 2],
    first: usize,
    terms: usize,
    simulated: &[Interval],
    solved: Option<&Vec<Wide>>,
) -> Vec<Line> {
    let line = |(index, share): (usize, &Interval)| Line {
        key: format!("{key}_{}", first + index),
        label: format!("P({name} = {})", first + index),
        unit: String::new(),
        solved: solved.and_then(|own| own.get(index).copied()),
        simulated: Some(*share),
    };
    simulated.iter().enumerate().take(terms).map(line).collect()
}

/// Whether the octets' loss differs from the packets', as it does with mixed sizes.
fn has_own_loss(octets: Option<Interval>, packets: Option<Interval>) -> bool {
    octets.zip(packets).is_some_and(|(a, b)| (a.estimate - b.estimate).abs() > 1e-9 * b.estimate)
}

/// An estimate and its interval for people, to the second digit of the interval's width.
pub fn shown(interval: Option<Interval>) -> [String; 2] {
    let Some(Interval { estimate, low, high, .. }) = interval else {
        return ["-".into(), "-".into()];
    };
    let width = if high.is_finite() { high - low } else { 1e-2 * estimate };
    let last_digit = width.max(1e-6 * estimate).log10().floor() - 1.0;
    let is_whole = [estimate, low].iter().all(|value| value.fract() == 0.0);
    let number = |value: f64| match value {
        f64::INFINITY => "∞".to_owned(),
        ..1e15 if is_whole && value.fract() == 0.0 => format!("{value}"),
        1e-4..1e9 => {
            let decimals = (-last_digit).max(1.0 - value.log10().floor()).max(0.0);
            format!("{value:.*}", decimals as usize)
        }
        _ => {
            let digits = (value.log10().floor() - last_digit + 1.0).max(2.0);
            format!("{:.*}", digits as usize, Wide::from(value))
        }
    };
    [number(estimate), format!("{} to {}", number(low), number(high))]
}

/// An estimate and the two ends of its interval for programs.
pub fn in_full(interval: Option<Interval>) -> [String; 3] {
    let parts = interval.map_or([f64::NAN; 3], |own| [own.estimate, own.low, own.high]);
    parts.map(|part| output::full(part.is_finite().then(|| Wide::from(part))))
}

fn report(
    simulation: &Simulation,
    queues: impl Iterator<Item = Vec<Line>>,
    solved: bool,
    units: &Units,
) -> String {
    let row = |label: String, analysis: String, simulated: [String; 2], unit: String| {
        let analysis = solved.then_some(analysis);
        std::iter::once(label).chain(analysis).chain(simulated).chain([unit]).collect::<Vec<_>>()
    };
    let mut rows = Vec::new();
    for (index, lines) in queues.enumerate() {
        let several = simulation.queues.len() > 1;
        let name =
            if several { format!("{} {}", queue_noun(units), index + 1) } else { String::new() };
        rows.extend((index > 0).then(|| vec![String::new()]));
        let header = ["Simulation".into(), "95% interval".into()];
        rows.push(row(name, "Analysis".into(), header, String::new()));
        let can_be =
            |line: &Line| line.key != "loss" || line.simulated.is_none_or(|own| own.high > 0.0);
        let cells =
            |line: Line| row(line.label, short(line.solved), shown(line.simulated), line.unit);
        rows.extend(lines.into_iter().filter(can_be).map(cells));
    }
    let Simulation { length, unit, replications, seed, .. } = simulation;
    let alike = simulation.queues[0].count.map(|count| format!("Each of {count} alike queues:\n"));
    format!(
        "{}{}\nSimulated: {length} {unit} in {replications} replications, seed {seed}\n{}",
        alike.unwrap_or_default(),
        output::table(rows),
        output::notes(&simulation.notes)
    )
}

fn csv(queues: impl Iterator<Item = Vec<Line>>, solved: bool) -> Result<String, Failure> {
    let row = |place: [String; 2], analysis: String, simulated: [String; 3]| {
        place.into_iter().chain(solved.then_some(analysis)).chain(simulated).collect()
    };
    let [place, simulated] = [&["queue", "measure"][..], &["estimate", "low", "high"]];
    let header = [place, &["analysis"][..usize::from(solved)], simulated].concat();
    let body = (1..).zip(queues).flat_map(|(number, lines): (usize, _)| {
        lines.into_iter().map(move |line| {
            row([number.to_string(), line.key], output::full(line.solved), in_full(line.simulated))
        })
    });
    output::csv(std::iter::once(header.into_iter().map(str::to_owned).collect()).chain(body))
}
