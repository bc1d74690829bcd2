//! `slotq transient`.

mod chart;
mod print;

use crate::charts::PlotArguments;
use crate::failure::Failure;
use crate::input::{self, ModelArguments};
use crate::output::{self, Format};
use crate::progress;
use print::Outcome;
use slotq::{
    ErrorKind, Model, RationalFunction, ReplicateOptions, TransientOptions, TransientSimulation,
    Units,
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// What each queue holds at the start: on a link octets, and under priority of class 1.
    #[arg(long, value_name = "N", default_value = "0")]
    #[arg(allow_negative_numbers = true, value_parser = input::count)]
    from: usize,
    /// Give the queue and the chance of a loss by these times. Each may have a unit, or be an expression.
    #[arg(long, value_name = "T", value_delimiter = ',')]
    #[arg(allow_negative_numbers = true, value_parser = input::time)]
    at: Vec<RationalFunction>,
    /// Show this many probabilities of each distribution [JSON default: 10].
    #[arg(long, value_name = "N")]
    terms: Option<usize>,
    /// Also give the mean times as fractions.
    #[arg(long)]
    exact: bool,
    /// Keep the names under [parameters] as symbols.
    #[arg(long, conflicts_with_all = ["at", "plot", "simulate"])]
    symbolic: bool,
    #[command(flatten)]
    plot: PlotArguments,
    /// Check the analysis by simulation, or stand in where there is none.
    #[arg(long, help_heading = "Simulation")]
    simulate: bool,
    /// How often to play the start [default: 1e5 for most models].
    #[arg(long, value_name = "N", requires = "simulate", value_parser = input::count)]
    #[arg(help_heading = "Simulation")]
    replications: Option<usize>,
    /// The same seed gives the same result [default: 1].
    #[arg(long, value_name = "S", requires = "simulate", help_heading = "Simulation")]
    seed: Option<u64>,
}

impl Arguments {
    /// The analysis, unless there is none and a simulation stands in for it.
    fn solved(
        &self,
        model: &Model,
        options: &TransientOptions,
    ) -> slotq::Result<Option<slotq::Transient>> {
        match progress::during("Solving", |report| slotq::transient(model, options, report)) {
            Err(error)
                if self.simulate
                    && matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit) =>
            {
                output::tell_notes(&[format!("There is no analysis: {}.", error.message())]);
                Ok(None)
            }
            solved => solved.map(Some),
        }
    }

    fn simulated(
        &self,
        model: &Model,
        asked: &TransientOptions,
    ) -> slotq::Result<Option<TransientSimulation>> {
        let mut options = ReplicateOptions::default();
        (options.from, options.at, options.terms) = (asked.from, asked.at.clone(), asked.terms);
        (options.mean_times, options.seed) = (asked.mean_times, self.seed.unwrap_or(options.seed));
        options.replications = self.replications.map(|count| count as u64);
        let run = || {
            progress::during("Simulating", |report| {
                slotq::simulate_transient(model, &options, report)
            })
        };
        self.simulate.then(run).transpose()
    }
}

pub fn run(arguments: &Arguments, format: Format) -> Result<String, Failure> {
    let formulas = [Format::Csv, Format::Latex, Format::Sympy];
    format.allow(&formulas[..if arguments.simulate { 1 } else { 3 }])?;
    let mut options = TransientOptions::default();
    (options.from, options.at) = (arguments.from, arguments.at.clone());
    options.terms =
        arguments.terms.unwrap_or(if format == Format::Json { options.terms } else { 0 });
    options.exact = arguments.exact || matches!(format, Format::Latex | Format::Sympy);
    let plot_file = arguments.plot.file(&[&arguments.model.model])?;
    let (outcome, panels) = arguments.model.with_model(arguments.symbolic, |model| {
        let outcome = Outcome {
            solved: arguments.solved(model, &options)?,
            simulation: arguments.simulated(model, &options)?,
            units: Units::of_model(model)?,
            from: options.from,
        };
        if plot_file.is_none() {
            return Ok((outcome, Vec::new()));
        }
        let [curve, marks] = chart::grids(&outcome)?.map(|at| {
            let mut drawn = options.clone();
            (drawn.at, drawn.terms, drawn.mean_times) = (at, 0, false);
            drawn
        });
        let solved =
            outcome.solved.as_ref().map(|_| arguments.solved(model, &curve)).transpose()?;
        let drawn = Outcome {
            solved: solved.flatten(),
            simulation: arguments.simulated(model, &marks)?,
            ..outcome
        };
        Ok((outcome, chart::panels(model, &drawn.in_terms())))
    })?;
    if let Some(file) = plot_file {
        arguments.plot.draw_panels(panels, &file)?;
    }
    outcome.printed(format)
}
