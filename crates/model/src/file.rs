//! A model file before it is evaluated.

mod keys;
mod units;

use crate::document::{self, Node, Value};
use crate::parameters::Scope;
use crate::scale::Scale;
use crate::write::write_document;
use crate::{LawKind, SourceKind, Table, kendall, text};
use slotq_pgf::{Error, Location, Result};
use std::borrow::Cow;
use std::io::Read;
use std::sync::Arc;

const MAX_BYTES: usize = 16 << 20;
pub(crate) const SECTIONS: &[&str] = &[
    "arrivals",
    "service",
    "buffer",
    "parameters",
    "title",
    "description",
    "time_unit",
    "packet",
    "slot",
    "table",
    "claims",
    "version",
];

/// A parsed model file, in TOML or JSON, whose values can still be overridden. Clones are cheap.
#[derive(Clone, Debug)]
pub struct ModelFile {
    pub(crate) text: Arc<str>,
    /// Whether `root` differs from what `text` says.
    changed: bool,
    /// Whether a value with a unit was overridden, so that the answers still speak in units.
    pub(crate) had_units: bool,
    pub(crate) root: Arc<Node>,
    pub(crate) extra_kinds: Vec<SourceKind>,
    pub(crate) extra_laws: Vec<LawKind>,
}

impl ModelFile {
    /// Parses TOML, or JSON if the text starts with `{`.
    ///
    /// # Errors
    /// With the line and column, if it is neither, or is nested over 32 levels deep.
    pub fn parse(text: &str) -> Result<Self> {
        let text = text::tidy(text.to_owned());
        Ok(Self {
            root: Arc::new(document::parse(&text)?),
            text: text.into(),
            changed: false,
            had_units: false,
            extra_kinds: Vec::new(),
            extra_laws: Vec::new(),
        })
    }

    /// Reads a file in UTF-8, UTF-16, UTF-32 or Windows-1252.
    ///
    /// # Errors
    /// As [`ModelFile::parse`], if reading fails, and past 16 MiB.
    pub fn read(reader: impl Read) -> Result<Self> {
        Self::parse(&text::read_text(reader, MAX_BYTES)?)
    }

    /// The model that Kendall's notation stands for, such as `M/D/1/20`, in any letter case. Its
    /// symbols are `lam`, `mu` (one over the mean service), `scv`, and `c` and `K` where written.
    ///
    /// # Errors
    /// If this is no such notation, or is one of a queue that is not solved.
    pub fn kendall(notation: &str) -> Result<Self> {
        Self::parse(&kendall::text(notation)?)
    }

    /// Whether a name looks like Kendall's notation, of a queue that is solved or not.
    #[doc(hidden)]
    pub fn is_kendall(name: &str) -> bool {
        kendall::is_notation(name)
    }

    pub(crate) fn table<'a>(&'a self, scope: &'a Scope<'a>, scale: &'a Scale) -> Table<'a> {
        let (extra_kinds, extra_laws) = (&self.extra_kinds[..], &self.extra_laws[..]);
        Table { node: &self.root, place: None, scope, scale, extra_kinds, extra_laws }
    }

    /// A file of this model: the text that was parsed, or once that has been changed, new TOML
    /// without its comments.
    pub fn text(&self) -> Cow<'_, str> {
        if self.changed { write_document(&self.root).into() } else { (*self.text).into() }
    }

    /// Lets the file use one more kind of source.
    #[must_use]
    pub fn with_kind(mut self, kind: SourceKind) -> Self {
        self.extra_kinds.push(kind);
        self
    }

    /// Lets the file use one more law of service times.
    #[must_use]
    pub fn with_law(mut self, kind: LawKind) -> Self {
        self.extra_laws.push(kind);
        self
    }

    /// Adds the line and column of the value that the error's key names.
    pub(crate) fn locate(&self, error: Error) -> Error {
        let (mut node, mut found) = (&*self.root, 0);
        while let Some(child) = error.key().get(found).and_then(|key| node.child(key)) {
            (node, found) = (child, found + 1);
        }
        let Some(mut span) = node.span.clone().filter(|_| found > 0 && error.location().is_none())
        else {
            return error;
        };
        // Within a string that is written without escapes, the parser's own place is exact.
        if let (Value::Text(text), Some(inner)) = (&node.value, error.span())
            && let Some(offset) =
                self.text.get(span.clone()).and_then(|written| written.find(text.as_str()))
        {
            span = span.start + offset + inner.start..span.start + offset + inner.end;
        }
        error.with_location(Location::find(&self.text, span))
    }
}
