//! The `slotq` command, as a function for the binary and the Python package to call.

mod capture_input;
mod capture_report;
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
mod terms;

pub use commands::example::example;

use clap::{CommandFactory, Parser, Subcommand};
use failure::Failure;
use output::{Format, Printed};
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
    /// From a given start: the queue in time, and the mean times to overflow and to empty.
    Transient(commands::transient::Arguments),
    /// The closed forms, step by step; names without a value stay symbols.
    Derive(commands::derive::Arguments),
    /// Proves or refutes the formulas and values that model files claim; exits with 3 if any is refuted.
    Check(commands::check::Arguments),
    /// The buffer, or any other value, that just meets a target of loss, delay or wait; of a model,
    /// or of a capture by replay.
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
    Page(commands::page::Arguments),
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

fn result(Arguments { command, format }: Arguments) -> Result<Printed, Failure> {
    let text = match command {
        Command::Check(arguments) => return commands::check::run(&arguments, format),
        Command::Page(arguments) => return commands::page::run(&arguments, format),
        Command::Solve(arguments) => commands::solve::run(&arguments, format),
        Command::Transient(arguments) => commands::transient::run(&arguments, format),
        Command::Derive(arguments) => commands::derive::run(&arguments, format),
        Command::Size(arguments) => commands::size::run(&arguments, format),
        Command::Simulate(arguments) => commands::simulate::run(&arguments, format),
        Command::Sweep(arguments) => commands::sweep::run(&arguments, format),
        Command::Describe(arguments) => commands::describe::run(&arguments, format),
        Command::Chain(arguments) => commands::chain::run(&arguments, format),
        Command::Trace(arguments) => commands::trace::run(&arguments, format),
        Command::Fit(arguments) => commands::fit::run(&arguments, format),
        Command::Example(arguments) => commands::example::run(&arguments, format),
        Command::Schema => format.allow(&[]).map(|()| slotq::model_schema()),
        Command::Completions { shell } => {
            format.only(&[Format::Table])?;
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "slotq", &mut script);
            Ok(String::from_utf8_lossy(&script).into_owned())
        }
    };
    text.map(Printed::from)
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

/// What a command line would print. The Python package draws its plots with this.
///
/// # Errors
/// The command's refusal, or the first line of what is wrong with the words.
#[doc(hidden)]
pub fn printed(words: impl IntoIterator<Item = OsString>) -> slotq::Result<String> {
    let arguments = Arguments::try_parse_from(words).map_err(|usage| {
        let text = usage.to_string();
        let fault = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
        slotq::Error::invalid(fault.split_whitespace().collect::<Vec<_>>().join(" "))
    })?;
    Ok(result(arguments)?.text)
}

/// Runs a command line, whose first word is the program's name, on this process's standard streams.
/// Returns the exit status: 0, or 1 for a refusal, 2 for a malformed line, or 3 for a failed check.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = match Arguments::try_parse_from(words) {
        Ok(arguments) => arguments,
        // `--help` and `--version` end here too, with 0.
        Err(usage) => return usage.print().map_or(1, |()| usage.exit_code() as u8),
    };
    match result(arguments).and_then(|own| print(&own.text).map(|()| own.has_failed)) {
        Ok(false) => 0,
        Ok(true) => 3,
        Err(failure) => {
            output::tell(&failure.to_string());
            1
        }
    }
}
