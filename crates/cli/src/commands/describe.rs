//! `slotq describe`.

use crate::failure::Failure;
use crate::formulas::listing;
use crate::input::ModelArguments;
use crate::output::{self, Format, shown};
use slotq::{DescribeOptions, Description, Formula};

/// The table for people shows this many lags, unless told how many.
const SHOWN_LAGS: usize = 3;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Give each descriptor as a fraction.
    #[arg(long)]
    exact: bool,
    /// Keep the names under [parameters] as symbols too.
    #[arg(long)]
    symbolic: bool,
    /// The lags of the gaps' autocorrelation [default: 3; in JSON, 10].
    #[arg(long, value_name = "N")]
    lags: Option<usize>,
    /// Also give the matrices.
    #[arg(long)]
    matrices: bool,
    /// Print only a model file of the matrices, which reads back to the same process.
    #[arg(long, conflicts_with_all = ["exact", "lags", "matrices"])]
    model_file: bool,
}

pub fn run(arguments: &Arguments, format: Format) -> Result<String, Failure> {
    format.allow(&[Format::Csv, Format::Latex, Format::Sympy])?;
    let mut options = DescribeOptions::default();
    options.exact = arguments.exact || matches!(format, Format::Latex | Format::Sympy);
    options.matrices = arguments.matrices || arguments.model_file;
    options.lags = arguments.lags.or((format != Format::Json).then_some(SHOWN_LAGS));
    let described =
        |model: &slotq::Model| Ok((slotq::describe(model, &options)?, model.time_unit()));
    let (description, time) = arguments.model.with_model(arguments.symbolic, described)?;
    let measures = description.exact.as_ref().unwrap_or(&description.descriptors).named();
    Ok(match (format, &description.matrices) {
        (Format::Json, _) => output::json(&description)?,
        (_, Some(matrices)) if arguments.model_file => matrices.model_file.clone(),
        (Format::Csv, _) => {
            output::tell_notes(&description.notes);
            let rows = measures.into_iter().map(|(name, value)| vec![name, value.to_string()]);
            output::csv(std::iter::once(vec!["measure".into(), "value".into()]).chain(rows))?
        }
        (Format::Latex | Format::Sympy, matrices) => {
            let formulas = measures
                .into_iter()
                .filter_map(|(name, value)| Some((name, value.as_formula()?.clone())));
            let matrices = matrices
                .iter()
                .flat_map(|matrices| matrices.named())
                .map(|(name, rows)| (name, Formula::matrix(rows.clone())));
            listing(&formulas.chain(matrices).collect::<Vec<_>>(), format)
        }
        (Format::Table, _) => written(&description, time),
    })
}

fn written(description: &Description, time: &str) -> String {
    let found = description.exact.as_ref().unwrap_or(&description.descriptors);
    let unit = if description.slotted { "slot" } else { time.trim_end_matches('s') };
    let optional = |value: &Option<slotq::Value>| value.as_ref().map_or("-".into(), shown);
    let mut rows = vec![vec!["Phases".into(), description.phases.to_string()]];
    let several = found.classes.len() > 1;
    for (number, class) in (1..).zip(&found.classes) {
        let of = if several { format!(" of class {number}") } else { String::new() };
        rows.push(vec![format!("Rate{of}, per {unit}"), shown(&class.rate)]);
        rows.push(vec![format!("Dispersion{of} (Poisson: 1)"), optional(&class.dispersion)]);
    }
    for (first, row) in found.covariance.iter().enumerate().filter(|_| found.classes.len() <= 8) {
        let pair = |(second, value)| {
            vec![
                format!("Covariance of {} and {}, per {unit}", first + 1, second + 1usize),
                shown(value),
            ]
        };
        rows.extend(row.iter().enumerate().skip(first + 1).map(pair));
    }
    if let Some(gap) = &found.gap {
        rows.push(vec![format!("Mean gap, in {unit}s"), shown(&gap.mean)]);
        rows.push(vec!["Gap variance / mean^2 (SCV)".into(), shown(&gap.scv)]);
        rows.extend((1..).zip(&gap.autocorrelation).map(|(lag, value): (usize, _)| {
            vec![format!("Gap correlation at lag {lag}"), optional(value)]
        }));
    }
    let mut text = output::table(rows);
    for (name, rows) in description.matrices.iter().flat_map(|matrices| matrices.named()) {
        let indented = |row: &Vec<Formula>| {
            std::iter::once(" ".to_owned()).chain(row.iter().map(Formula::to_string)).collect()
        };
        text += &format!("\n{name}:\n{}", output::table(rows.iter().map(indented)));
    }
    text + &output::notes(&description.notes)
}
