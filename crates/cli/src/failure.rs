//! Refusals, as they are shown.

use std::fmt;
use std::path::{Path, PathBuf};

/// An error, with the file that it is about.
pub struct Failure {
    error: slotq::Error,
    file: Option<PathBuf>,
}

impl Failure {
    pub fn in_file(error: slotq::Error, file: &Path) -> Self {
        Self { error, file: Some(file.to_owned()) }
    }
}

impl From<Failure> for slotq::Error {
    fn from(failure: Failure) -> Self {
        failure.error
    }
}

impl From<slotq::Error> for Failure {
    fn from(error: slotq::Error) -> Self {
        Self { error, file: None }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key = self.error.key().join(".");
        write!(
            f,
            "error: {key}{}{}",
            if key.is_empty() { "" } else { ": " },
            self.error.message()
        )?;
        let file = self.file.as_ref().map(|file| {
            if file == Path::new("-") { "standard input".into() } else { file.to_string_lossy() }
        });
        match (file, self.error.location()) {
            (Some(file), Some(place)) => {
                write!(
                    f,
                    "\n  in {file}, line {}, column {}\n    {}",
                    place.line, place.column, place.excerpt
                )?;
                write!(
                    f,
                    "\n    {}{}",
                    " ".repeat(place.highlight.start),
                    "^".repeat(place.highlight.len())
                )?;
            }
            (Some(file), None) => write!(f, "\n  in {file}")?,
            (None, _) => {}
        }
        self.error.remedy().map_or(Ok(()), |remedy| write!(f, "\n  help: {remedy}"))
    }
}
