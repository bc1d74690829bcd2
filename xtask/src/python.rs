//! Python environments of the project's own, and the checks of the Python package.

use crate::base::{Result, root};
use crate::process::{command, run, target};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const REQUIREMENTS: &str = "crates/python/tests/requirements.txt";

pub struct Environment(PathBuf);

impl Environment {
    /// An empty one, made by the interpreter that `PYTHON` names, or else by `python3`.
    pub fn new(folder: PathBuf) -> Result<Self> {
        let python = std::env::var_os("PYTHON")
            .unwrap_or(if cfg!(windows) { "python" } else { "python3" }.into());
        run(command(python, "-m venv --clear").arg(&folder))
            .map_err(|error| format!("{error}; this task needs Python 3.11 or later, with venv"))?;
        Ok(Self(folder))
    }

    /// The one under target/ that holds what a requirements file lists. It is made if need be.
    pub fn with(requirements: &str, name: &str) -> Result<Self> {
        let folder = target().join("python").join(name);
        // Its scripts name its folder, so one that was moved is made anew.
        let wanted =
            format!("{}\n{}", folder.display(), fs::read_to_string(root().join(requirements))?);
        let record = folder.join("installed.txt");
        if fs::read_to_string(&record).is_ok_and(|installed| installed == wanted) {
            return Ok(Self(folder));
        }
        let environment = Self::new(folder)?;
        run(environment.install().args(["--requirement", requirements]))?;
        fs::write(record, wanted)?;
        Ok(environment)
    }

    /// One of its programs, with the words of `arguments`.
    pub fn tool(&self, name: &str, arguments: &str) -> Command {
        command(self.0.join(if cfg!(windows) { "Scripts" } else { "bin" }).join(name), arguments)
    }

    pub fn install(&self) -> Command {
        self.tool("python", "-m pip install --quiet --disable-pip-version-check")
    }

    /// Builds the package's wheel under a cargo profile. This environment must hold maturin.
    pub fn build_wheel(&self, profile: &str) -> Result<PathBuf> {
        let folder = self.0.join("wheels");
        remove(&folder)?;
        let mut maturin = self.tool("maturin", "build --profile");
        run(maturin
            .args([profile, "--interpreter"])
            .arg(self.tool("python", "").get_program())
            .arg("--out")
            .arg(&folder))?;
        Ok(folder.read_dir()?.next().ok_or("maturin wrote no wheel")??.path())
    }

    /// Builds the wheel, and installs it here.
    pub fn install_slotq(&self, profile: &str) -> Result<()> {
        run(self.install().args(["--force-reinstall", "--no-deps"]).arg(self.build_wheel(profile)?))
    }
}

/// Removes a folder, if it is there.
pub fn remove(folder: &Path) -> Result<()> {
    Ok(if folder.exists() { fs::remove_dir_all(folder) } else { Ok(()) }?)
}

/// The environment of the linters and the tests.
pub fn for_checks() -> Result<Environment> {
    Environment::with(REQUIREMENTS, "checks")
}

pub fn check() -> Result<()> {
    let environment = for_checks()?;
    run(&mut environment.tool("ruff", "format --check"))?;
    run(&mut environment.tool("ruff", "check"))?;
    run(&mut environment.tool("mypy", ""))?;
    environment.install_slotq("dev")?;
    run(&mut environment.tool("pytest", "--quiet"))
}
