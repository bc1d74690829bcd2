//! The `slotq` command, as a function for the binary and the Python package to call.

mod charts;
mod columns;
mod commands;
mod failure;
mod formulas;
mod input;
mod measure;
mod output;
mod output_file;
mod plot;
mod progress;

pub use commands::example::example;

use clap::{CommandFactory, Parser, Subcommand};
use failure::Failure;
use output::Format;
use std::ffi::OsString;
use std::io::Write;

/// Queueing analysis of bursty packet traffic.
#[derive(Parser)]
#[command(name = "slotq", bin_name = "slotq", version)]
#[command(after_help = "To start: slotq example onoff > model.toml && slotq solve model.toml")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// How to print the result.
    #[arg(long, global = true, value_enum, default_value_t, ignore_case = true)]
    format: Format,
}

#[derive(Subcommand)]
enum Command {
    /// Queue length, delay and loss.
    Solve(commands::solve::Arguments),
    /// The closed forms, step by step; names without a value stay symbols.
    Derive(commands::derive::Arguments),
    /// The buffer, or any other value, that just meets a target of loss, delay or wait.
    Size(commands::size::Arguments),
    /// The same measures by simulation, with 95% intervals.
    Simulate(commands::simulate::Arguments),
    /// A table and a plot over a grid of values.
    Sweep(commands::sweep::Arguments),
    /// The arrival process alone: rates, burstiness and correlation.
    Describe(commands::describe::Arguments),
    /// Classes, stationary laws and first passage of a Markov chain.
    Chain(commands::chain::Arguments),
    /// A capture's statistics, and its replay through a link.
    Trace(commands::trace::Arguments),
    /// A model that predicts a capture's delay, and how far to trust it.
    Fit(commands::fit::Arguments),
    /// A Markdown page of a model's formulas and values, to keep under a snapshot test.
    Page(input::ModelArguments),
    /// The list of example models, or one of them.
    Example(commands::example::Arguments),
    /// The JSON Schema of the model file, for editors.
    Schema,
    /// The script that completes slotq's commands and flags in a shell.
    Completions {
        /// The shell.
        shell: clap_complete::Shell,
    },
}

fn result(Arguments { command, format }: Arguments) -> Result<String, Failure> {
    match command {
        Command::Solve(arguments) => commands::solve::run(&arguments, format),
        Command::Derive(arguments) => commands::derive::run(&arguments, format),
        Command::Size(arguments) => commands::size::run(&arguments, format),
        Command::Simulate(arguments) => commands::simulate::run(&arguments, format),
        Command::Sweep(arguments) => commands::sweep::run(&arguments, format),
        Command::Describe(arguments) => commands::describe::run(&arguments, format),
        Command::Chain(arguments) => commands::chain::run(&arguments, format),
        Command::Trace(arguments) => commands::trace::run(&arguments, format),
        Command::Fit(arguments) => commands::fit::run(&arguments, format),
        Command::Page(model) => {
            format.only(&[Format::Table])?;
            model.with_file(|file| slotq::formula_page(&file))
        }
        Command::Example(arguments) => commands::example::run(&arguments, format),
        Command::Schema => format.allow(&[]).map(|()| slotq::model_schema()),
        Command::Completions { shell } => {
            format.only(&[Format::Table])?;
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "slotq", &mut script);
            Ok(String::from_utf8_lossy(&script).into_owned())
        }
    }
}

fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        // A reader such as `head` may leave early.
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(slotq::Error::from(error).into())
        }
        _ => Ok(()),
    }
}

/// Runs a command line, whose first word is the program's name, on this process's standard streams.
/// Returns the exit status: 0, or 1 for a refusal, or 2 for a malformed line.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = match Arguments::try_parse_from(words) {
        Ok(arguments) => arguments,
        // `--help` and `--version` end here too, with 0.
        Err(usage) => return usage.print().map_or(1, |()| usage.exit_code() as u8),
    };
    let Err(failure) = result(arguments).and_then(|text| print(&text)) else { return 0 };
    output::tell(&failure.to_string());
    1
}
