//! `cargo xtask`: the checks, the benchmarks, and the generated parts of the manual.

mod base;
mod errata;
mod figures;
mod fuzz;
mod generated;
mod installs;
mod process;
mod python;
mod tables;

use base::{Result, root};
use clap::Parser;
use process::{cargo, run};
use std::process::ExitCode;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run rustfmt, clippy, rustdoc, the Rust tests, `tables --check`, ruff, mypy and the Python tests.
    Ci,
    /// Write docs/formulas and the command's examples from docs/examples, the errata and the schema.
    Tables {
        /// Write nothing, and fail with the difference if a page is stale.
        #[arg(long)]
        check: bool,
    },
    /// Draw docs/figures by the commands in docs/papers.
    Figures,
    /// Run the criterion benchmarks.
    Bench {
        /// Only those whose name holds this.
        filter: Option<String>,
        /// Instead, time slotq beside other tools; without a filter, write docs/performance.md.
        #[arg(long)]
        peers: bool,
    },
    /// Fuzz the readers. It needs a C++ compiler.
    Fuzz(fuzz::Arguments),
    /// Install the last commit in each of four ways, outside the checkout, and solve a model.
    Installs,
}

fn tables(check: bool) -> Result<()> {
    let examples = tables::examples(root())?;
    let mut pages = tables::pages(&examples)?;
    pages.insert(tables::BUNDLE.into(), tables::bundle(&examples)?);
    pages.insert("docs/model.schema.json".into(), slotq::model_schema());
    pages.insert(errata::PAGE.into(), errata::page()?);
    generated::sync(root(), &pages, tables::FOLDER, check)
}

fn ci() -> Result<()> {
    run(&mut cargo("fmt --all --check"))?;
    run(&mut cargo("clippy --locked --workspace --all-targets -- -D warnings"))?;
    run(cargo("doc --locked --workspace --no-deps").env("RUSTDOCFLAGS", "-D warnings"))?;
    run(cargo("test --locked --workspace").env("INSTA_UPDATE", "no"))?;
    tables(true)?;
    python::check()
}

fn peers(filter: Option<String>) -> Result<()> {
    let environment = python::Environment::with("benches/peers/requirements.txt", "peers")?;
    environment.install_slotq("release")?;
    // Naming the Python package too turns on the wheel's features, so that its build is reused.
    run(&mut cargo("build --release -p slotq-python -p slotq-benches --bin slotq-timer"))?;
    let mut driver = environment.tool("python", "-m peers");
    driver.current_dir(root().join("benches")).arg(process::target().join("release/slotq-timer"));
    let page = process::output(driver.args(&filter))?;
    match filter {
        Some(_) => print!("{page}"),
        None => std::fs::write(root().join("docs/performance.md"), page)?,
    }
    Ok(())
}

fn perform(task: Task) -> Result<()> {
    match task {
        Task::Ci => ci(),
        Task::Tables { check } => tables(check),
        Task::Figures => figures::draw(root()),
        Task::Bench { filter, peers: true } => peers(filter),
        Task::Bench { filter, .. } => run(cargo("bench --package slotq-benches --").args(filter)),
        Task::Fuzz(arguments) => fuzz::fuzz(arguments),
        Task::Installs => installs::check(),
    }
}

fn main() -> ExitCode {
    perform(Task::parse()).map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
