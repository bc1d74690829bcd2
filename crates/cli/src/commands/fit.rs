//! `slotq fit`.

use crate::capture_input::CaptureArguments;
use crate::capture_report::{prefixed, provenance, rough, warn};
use crate::failure::Failure;
use crate::output::{self, Format, full};
use crate::output_file::OutputFile;
use slotq::{BufferComparison, Comparison, Fit, LinkRate, Wide};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// The rate of the link that the model is for: 10Mbit/s, 2.5G, or bit/s.
    #[arg(long, value_name = "RATE")]
    link_rate: LinkRate,
    /// The model file to write; with `-` it goes to standard output, and the report to standard error.
    #[arg(long, short, value_name = "MODEL")]
    output: PathBuf,
    #[command(flatten)]
    capture: CaptureArguments,
}

pub fn run(arguments: &Arguments, format: Format) -> Result<String, Failure> {
    format.allow(&[Format::Csv])?;
    let file = (arguments.output != Path::new("-"))
        .then(|| OutputFile::check(&arguments.output, &arguments.capture.paths()))
        .transpose()?;
    let fit = arguments.capture.with_capture(|capture| slotq::fit(capture, arguments.link_rate))?;
    let report = match format {
        Format::Json => output::json(&fit)?,
        Format::Csv => output::csv(csv_rows(&fit))?,
        _ => report(&fit),
    };
    warn(&fit.warnings);
    match file {
        Some(file) => file.write(&fit.model).map(|()| report),
        None => {
            output::tell(report.trim_end());
            Ok(fit.model)
        }
    }
}

/// The three means, the three 99th percentiles, and the 99.9th of the replay and the model.
fn delays(row: &Comparison) -> impl Iterator<Item = Option<f64>> {
    let all = [row.replay, row.model, row.poisson];
    let far = [row.replay.p999, row.model.p999];
    all.map(|delay| delay.mean).into_iter().chain(all.map(|delay| delay.p99)).chain(far)
}

fn table(rows: &[Comparison]) -> String {
    let header = [
        ["", "", "Mean delay", "", "", "99% within", "", "", "99.9% within", ""],
        [
            "Link", "Load", "replay", "model", "Poisson", "replay", "model", "Poisson", "replay",
            "model",
        ],
    ];
    let row = |row: &Comparison| {
        let link = [prefixed(row.link_rate, 3, "bit/s"), rough(row.load)];
        link.into_iter().chain(delays(row).map(|delay| prefixed(delay, 3, "s"))).collect()
    };
    output::table(
        header.map(|row| row.map(String::from).into()).into_iter().chain(rows.iter().map(row)),
    )
}

fn buffers(fit: &Fit) -> String {
    let row = |row: &BufferComparison| {
        let model = row.model.map_or("-".into(), |octets| octets.to_string());
        vec![rough(row.loss), row.replay.to_string(), model]
    };
    let header = ["Loss", "replay", "model"].map(String::from).into();
    let rows = std::iter::once(header).chain(fit.buffers.iter().map(row));
    let rate = prefixed(fit.link_rate, 3, "bit/s");
    format!("\nThe octets of buffer that a loss needs at {rate}\n{}", output::table(rows))
}

fn report(fit: &Fit) -> String {
    let phases = if fit.phases == 1 { "1 phase".into() } else { format!("{} phases", fit.phases) };
    let mut text = provenance(&fit.provenance).map(|rows| rows + "\n").unwrap_or_default();
    text += &format!(
        "Model: {} ({phases})\n\nThe model against the replay of the capture\n{}",
        fit.family,
        table(&fit.accuracy)
    );
    if !fit.buffers.is_empty() {
        text += &buffers(fit);
    }
    if !fit.holdout.is_empty() {
        text += "\nA model of the first half against the replay of the second\n";
        text += &table(&fit.holdout);
    }
    if fit.accuracy.iter().chain(&fit.holdout).flat_map(delays).any(|delay| delay.is_none())
        || fit.buffers.iter().any(|row| row.model.is_none())
    {
        let note =
            "A dash means that the model overloads that link, or is past a limit of the solver.";
        text += &output::notes(&[note.into()]);
    }
    text
}

fn csv_rows(fit: &Fit) -> Vec<Vec<String>> {
    let header = "check,link_rate,load,replay_mean,model_mean,poisson_mean,replay_p99,model_p99,poisson_p99,\
        replay_p999,model_p999";
    let mut rows = vec![header.split(',').map(String::from).collect()];
    for (check, comparisons) in [("accuracy", &fit.accuracy), ("holdout", &fit.holdout)] {
        rows.extend(comparisons.iter().map(|row| {
            let values = [Some(row.link_rate), Some(row.load)].into_iter().chain(delays(row));
            let cells = values.map(|value| full(value.map(Wide::from)));
            std::iter::once(check.to_owned()).chain(cells).collect()
        }));
    }
    rows
}
