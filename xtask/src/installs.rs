//! Each way of installing slotq, tried outside the checkout. It takes what is committed.

use crate::base::{Result, root};
use crate::process::{cargo, command, output, run, target};
use crate::python::{self, Environment};
use std::fs;
use std::path::Path;
use std::process::Command;

/// The guide's program, with its snapshot.
const GUIDE: [&str; 2] =
    ["extending.rs", "snapshots/extending__the_new_source_gets_everything.snap"];

pub fn check() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let (scratch, url) = (scratch.path(), format!("file://{}", root().display()));
    // The builds share their dependencies.
    let outside = |mut command: Command| {
        command.current_dir(scratch).env("CARGO_TARGET_DIR", target().join("installs"));
        command
    };

    let from_git = scratch.join("from-git");
    run(outside(cargo("install --locked slotq-cli --git")).arg(&url).arg("--root").arg(&from_git))?;
    solves(scratch, |words| command(from_git.join("bin/slotq"), words))?;

    let crates = unpacked_crates(scratch)?;
    let in_crates = |words: &str| {
        let mut command = outside(cargo(words));
        command.current_dir(&crates);
        command
    };
    run(&mut in_crates("test --package guide"))?;
    solves(&crates, |words| in_crates(&format!("run --quiet --package slotq-cli -- {words}")))?;

    let wheel = python::for_checks()?.build_wheel("release")?;
    for (name, source) in [("wheel", wheel.into_os_string()), ("pip", format!("git+{url}").into())]
    {
        let environment = Environment::new(scratch.join(name))?;
        run(outside(environment.install()).arg(source))?;
        solves(scratch, |words| environment.tool("slotq", words))?;
        let script = "import slotq; assert slotq.solve('model.toml').queues[0].mean_delay == 2";
        run(outside(environment.tool("python", "-c")).arg(script))?;
    }
    Ok(())
}

/// The ON/OFF example has a mean delay of 1 + B (1 - λ) (1 - μ) / (μ - λ) = 2.
fn solves(folder: &Path, slotq: impl Fn(&str) -> Command) -> Result<()> {
    fs::write(folder.join("model.toml"), output(slotq("example onoff").current_dir(folder))?)?;
    let printed = output(slotq("solve model.toml --format json").current_dir(folder))?;
    let solution: serde_json::Value = serde_json::from_str(&printed)?;
    if solution["queues"][0]["mean_delay"] == 2 {
        Ok(())
    } else {
        Err(format!("it printed {printed}").into())
    }
}

/// A workspace of the archives that `cargo package` makes, which stand in for the registry's, and
/// of the guide's program.
fn unpacked_crates(scratch: &Path) -> Result<std::path::PathBuf> {
    let (archives, folder) = (scratch.join("archives"), scratch.join("crates"));
    let unpublished = ["slotq-python", "slotq-benches", "slotq-fuzz", "slotq-tests", "xtask"];
    let mut package = cargo("package --locked --no-verify --workspace --target-dir");
    run(package.arg(&archives).args(unpublished.iter().flat_map(|name| ["--exclude", name])))?;
    fs::create_dir_all(folder.join("guide/tests/snapshots"))?;
    let mut manifest =
        "[workspace]\nresolver = '3'\nmembers = ['guide', 'slotq*']\n\n[patch.crates-io]\n"
            .to_owned();
    for archive in archives.join("package").read_dir()? {
        let path = archive?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let Some(unpacked) = name.strip_suffix(".crate") else { continue };
        run(command("tar", "-xzf").arg(&path).current_dir(&folder))?;
        let package = unpacked.rsplit_once('-').map_or(unpacked, |(package, _)| package);
        manifest += &format!("{package} = {{ path = '{unpacked}' }}\n");
    }
    fs::write(
        folder.join("Cargo.toml"),
        manifest + "\n[profile.dev]\nopt-level = 1\ndebug = false\n",
    )?;
    let guide =
        "[package]\nname = 'guide'\nedition = '2024'\n\n[dependencies]\ninsta = '1'\nslotq = '*'\n";
    fs::write(folder.join("guide/Cargo.toml"), guide)?;
    for file in GUIDE {
        fs::copy(root().join("tests/tests").join(file), folder.join("guide/tests").join(file))?;
    }
    Ok(folder)
}
