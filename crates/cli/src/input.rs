//! Opening files, and the arguments that name a model.

use crate::failure::Failure;
use slotq::{Error, ErrorKind, ModelFile, Rational, RationalFunction};
use std::io::Read;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

/// A file, or standard input for `-`.
pub fn open(path: &Path) -> slotq::Result<Box<dyn Read>> {
    if path == Path::new("-") {
        return Ok(Box::new(std::io::stdin().lock()));
    }
    let file = std::fs::File::open(path).map_err(|error| {
        let error = Error::new(ErrorKind::Io, format!("the file cannot be opened: {error}"));
        match path.to_str().filter(|name| crate::example(name).is_ok()) {
            Some(name) => error.with_remedy(format!("`slotq example {name}` prints that example")),
            None => error,
        }
    })?;
    Ok(Box::new(file))
}

/// A model file, or where no file has the name, Kendall's notation.
pub fn model_file(path: &Path) -> slotq::Result<ModelFile> {
    match path.to_str().filter(|name| !path.is_file() && ModelFile::is_kendall(name)) {
        Some(notation) => ModelFile::kendall(notation),
        None => ModelFile::read(open(path)?),
    }
}

/// Parses an argument that is an exact number, such as `1e-12` or `1/3`.
pub fn number(text: &str) -> Result<Rational, String> {
    const PLAIN: &str = "expected a number, without a unit";
    let value: RationalFunction = text.parse().map_err(|error: Error| {
        if text.ends_with(char::is_alphabetic) { PLAIN.into() } else { error.to_string() }
    })?;
    value.as_number().cloned().ok_or_else(|| PLAIN.into())
}

#[derive(clap::Args)]
pub struct TailArguments {
    /// Also give P(delay > T) and P(wait > T). Each T may have a unit, or be an expression in the parameters.
    #[arg(long, value_name = "T", value_delimiter = ',', allow_negative_numbers = true, value_parser = time)]
    pub above: Vec<RationalFunction>,
    /// Also give the chances that 0, 1, … N of N arrivals in a row are lost.
    #[arg(long, value_name = "N")]
    pub block: Option<NonZeroUsize>,
}

/// Parses an argument that is a whole number, such as `40` or `1e6`.
pub fn count(text: &str) -> Result<usize, String> {
    let count = number(text)?.to_i64().and_then(|count| usize::try_from(count).ok());
    count.ok_or_else(|| "expected a whole number of 0 or more, such as 40 or 1e6".into())
}

pub fn time(text: &str) -> Result<RationalFunction, String> {
    slotq::parse_measured(text).map_err(|error| {
        let remedy = error.remedy().unwrap_or("give a time such as 2, 3ms or 2/mu");
        format!("{}; {remedy}", error.message())
    })
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let (key, value) =
        text.split_once('=').ok_or("expected KEY=VALUE, as in mu=0.8 or arrivals.burst=4")?;
    Ok((key.trim().to_owned(), value.to_owned()))
}

#[derive(clap::Args)]
pub struct Settings {
    /// Override a parameter (mu=0.8) or a key (arrivals.burst=4).
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
}

impl Settings {
    /// Reads a model file, applies `--set`, and does `task` with it. If `symbolic`, the file's own
    /// parameters lose their values first. Any refusal names the file.
    pub fn with_file<T>(
        &self,
        path: &Path,
        symbolic: bool,
        task: impl FnOnce(ModelFile) -> slotq::Result<T>,
    ) -> Result<T, Failure> {
        let result = model_file(path).and_then(|file| {
            let mut file = if symbolic { file.symbolic() } else { file };
            self.set.iter().try_for_each(|(key, value)| file.set(key, value))?;
            task(file)
        });
        result.map_err(|error| Failure::in_file(error, path))
    }
}

#[derive(clap::Args)]
pub struct ModelArguments {
    /// The model file, in TOML or JSON, or Kendall's notation, as in M/M/1; `-` reads standard input.
    pub model: PathBuf,
    #[command(flatten)]
    settings: Settings,
}

impl ModelArguments {
    /// Reads the file, applies `--set`, and does `task` with it. Any refusal names the file.
    pub fn with_file<T>(
        &self,
        task: impl FnOnce(ModelFile) -> slotq::Result<T>,
    ) -> Result<T, Failure> {
        self.settings.with_file(&self.model, false, task)
    }

    pub fn sets_any(&self) -> bool {
        !self.settings.set.is_empty()
    }

    /// Applies to another model those of `--set` that name one of its numbers.
    pub fn set_shared(&self, mut other: ModelFile) -> slotq::Result<ModelFile> {
        for (key, value) in &self.settings.set {
            if other.number(key).is_some() {
                other.set(key, value)?;
            }
        }
        Ok(other)
    }

    /// As `with_file`; if `symbolic`, the file's own parameters lose their values first.
    pub fn with_model<T>(
        &self,
        symbolic: bool,
        task: impl FnOnce(&slotq::Model) -> slotq::Result<T>,
    ) -> Result<T, Failure> {
        self.settings.with_file(&self.model, symbolic, |file| task(&file.model()?))
    }
}
