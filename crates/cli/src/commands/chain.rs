//! `slotq chain`.

use crate::failure::Failure;
use crate::formulas::{listing, numbered};
use crate::input;
use crate::output::{self, Format, short, shown};
use crate::progress;
use slotq::{ChainLaws, ChainOptions, ChainReport, Formula, MatrixFile, Rational, Value};
use std::path::PathBuf;

/// A table for people lists at most this many states or classes.
const MAX_ROWS: usize = 100;

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("goal").args(["to", "at"]).multiple(true)))]
pub struct Arguments {
    /// The matrix, as CSV, TSV, spaced text or Matrix Market; `-` reads standard input.
    matrix: PathBuf,
    /// The target of first passage: a label, or a number from 1.
    #[arg(long, value_name = "J")]
    to: Option<String>,
    /// The start: of the passage whose whole law is given, and of the laws of --at.
    #[arg(long, value_name = "I", requires = "goal")]
    from: Option<String>,
    /// Give the chain's law after these numbers of steps, or for a generator at these times.
    #[arg(long, value_name = "T", value_delimiter = ',', requires = "from")]
    #[arg(allow_negative_numbers = true, value_parser = input::number)]
    at: Vec<Rational>,
    /// Give each result as a fraction.
    #[arg(long)]
    exact: bool,
    /// The matrix is a generator, whose rows sum to 0.
    #[arg(long)]
    continuous: bool,
    /// Divide each row by its sum; for a generator, replace the diagonal.
    #[arg(long)]
    normalize: bool,
    /// The terms of the passage time's p.m.f.
    #[arg(long, value_name = "N", default_value_t = 10)]
    terms: usize,
    /// In continuous time, give the chance that the passage is over by these times.
    #[arg(long, value_name = "T", value_delimiter = ',', requires_all = ["from", "to", "continuous"])]
    time: Vec<f64>,
}

pub fn run(arguments: &Arguments, format: Format) -> Result<String, Failure> {
    format.allow(&[Format::Csv, Format::Latex, Format::Sympy])?;
    let mut options = ChainOptions::default();
    (options.to, options.from, options.times) =
        (arguments.to.clone(), arguments.from.clone(), arguments.time.clone());
    (options.continuous, options.normalize, options.terms) =
        (arguments.continuous, arguments.normalize, arguments.terms);
    options.at = arguments.at.clone();
    options.exact = arguments.exact || matches!(format, Format::Latex | Format::Sympy);
    let report = input::open(&arguments.matrix)
        .and_then(MatrixFile::read)
        .and_then(|file| progress::during("Solving", |_| slotq::chain(file, &options)));
    let report = report.map_err(|error| Failure::in_file(error, &arguments.matrix))?;
    let laws = report.exact.as_ref().unwrap_or(&report.laws);
    Ok(match format {
        Format::Json => output::json(&report)?,
        Format::Csv => {
            output::tell_notes(&report.notes);
            output::csv(state_rows(
                &report,
                laws,
                ["state", "stationary", "hitting", "mean_passage", "at_"],
                Value::to_string,
            ))?
        }
        Format::Latex | Format::Sympy => listing(&formulas(laws), format),
        Format::Table => written(&report, laws, arguments),
    })
}

fn state_rows<'a>(
    report: &'a ChainReport,
    laws: &'a ChainLaws,
    [state, stationary, hitting, mean, at]: [&str; 5],
    write: fn(&Value) -> String,
) -> impl Iterator<Item = Vec<String>> + use<'a> {
    let names =
        (0..laws.stationary.len()).map(|index| numbered(stationary, index, laws.stationary.len()));
    let passage = laws.hitting.iter().flat_map(|_| [hitting.to_owned(), mean.to_owned()]);
    let times = laws.at.iter().map(|own| format!("{at}{}", own.time));
    let header =
        std::iter::once(state.to_owned()).chain(names).chain(passage).chain(times).collect();
    let row = move |(index, label): (usize, &String)| {
        let values =
            laws.stationary.iter().chain(&laws.hitting).map(|column| write(&column[index]));
        let means =
            laws.mean_passage.iter().map(|means| means[index].as_ref().map_or("inf".into(), write));
        let later = laws.at.iter().map(|own| write(&own.law[index]));
        std::iter::once(label.clone()).chain(values).chain(means).chain(later).collect()
    };
    std::iter::once(header).chain(report.states.iter().enumerate().map(row))
}

fn written(report: &ChainReport, laws: &ChainLaws, arguments: &Arguments) -> String {
    let rest = |count: usize, what: &str| {
        (count > MAX_ROWS)
            .then(|| format!("… and {} more {what}; --format json lists all.\n", count - MAX_ROWS))
    };
    let class = |(number, class): (usize, &slotq::ChainClass)| {
        let states = class
            .states
            .iter()
            .take(8)
            .map(String::as_str)
            .chain((class.states.len() > 8).then_some("…"))
            .collect::<Vec<_>>();
        let kind = if class.closed { "closed" } else { "transient" };
        let period = class
            .period
            .filter(|&period| period > 1)
            .map(|period| format!(", period {period}"))
            .unwrap_or_default();
        format!("Class {number} ({kind}{period}): {}\n", states.join(", "))
    };
    let mut text: String = (1..)
        .zip(&report.classes)
        .take(MAX_ROWS)
        .map(class)
        .chain(rest(report.classes.len(), "classes"))
        .collect();
    let to = arguments.to.as_deref().unwrap_or("");
    let unit = if arguments.continuous { "time" } else { "steps" };
    let header =
        ["State", "Stationary", &format!("P(reach {to})"), &format!("Mean {unit} to {to}"), "At "];
    text = text + "\n" + &output::table(state_rows(report, laws, header, shown).take(MAX_ROWS + 1));
    text.extend(rest(report.states.len(), "states"));
    if let Some(from) = arguments.from.as_ref().filter(|_| arguments.to.is_some()) {
        let mut rows =
            vec![vec!["Variance".into(), laws.variance.as_ref().map_or("inf".into(), shown)]];
        let transform = if arguments.continuous { "E[exp(-s*T)]" } else { "E[z^T]" };
        rows.extend(laws.pgf.iter().map(|pgf| vec![transform.into(), pgf.to_string()]));
        rows.extend(
            (1..)
                .zip(laws.pmf.iter().flatten())
                .map(|(steps, chance): (usize, _)| vec![format!("P(T = {steps})"), shown(chance)]),
        );
        rows.extend(
            arguments
                .time
                .iter()
                .zip(&report.cdf)
                .map(|(time, chance)| vec![format!("P(T <= {time})"), short(*chance)]),
        );
        text += &format!("\nThe {unit} T from {from} to {to}:\n{}", output::table(rows));
    }
    text + &output::notes(&report.notes)
}

fn formulas(laws: &ChainLaws) -> Vec<(String, Formula)> {
    let count = laws.stationary.len();
    let stationary = laws.stationary.iter().enumerate().map(|(index, law)| {
        (numbered("stationary", index, count), law.iter().map(Some).collect::<Vec<_>>())
    });
    let hitting = laws
        .hitting
        .iter()
        .map(|hitting| ("hitting".to_owned(), hitting.iter().map(Some).collect()));
    let means = laws
        .mean_passage
        .iter()
        .map(|means| ("mean_passage".to_owned(), means.iter().map(Option::as_ref).collect()));
    let later = (laws.at.iter())
        .map(|own| (format!("at_{}", own.time), own.law.iter().map(Some).collect()));
    let lists = stationary
        .chain(hitting)
        .chain(means)
        .chain(later)
        .chain([("variance".to_owned(), vec![laws.variance.as_ref()])]);
    let named = lists.flat_map(|(name, values)| {
        let count = values.len();
        values.into_iter().enumerate().filter_map(move |(index, value)| {
            Some((numbered(&name, index, count), value?.as_formula()?.clone()))
        })
    });
    named.chain(laws.pgf.clone().map(|pgf| ("pgf".to_owned(), pgf))).collect()
}
