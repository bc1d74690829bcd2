//! The error type of every slotq crate: what is wrong, where, and what would be right.

use std::fmt;
use std::ops::Range;

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The reason for a refusal, for programs that treat some differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input cannot be read, or describes nothing that can exist.
    Invalid,
    /// The queue grows without bound.
    Unstable,
    /// The problem is past a stated limit.
    Limit,
    /// The problem is valid, but no method here answers it.
    Unsupported,
    /// An iteration stopped short of its tolerance.
    NoConvergence,
    /// Reading or writing failed.
    Io,
}

/// A place in a text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The line, counted from 1.
    pub line: usize,
    /// The character in the line, counted from 1.
    pub column: usize,
    /// The line around the place, shortened where it is long.
    pub excerpt: String,
    /// The characters of the excerpt that are at fault.
    pub highlight: Range<usize>,
}

impl Location {
    /// Finds a range of bytes in `text`.
    pub fn find(text: &str, span: Range<usize>) -> Self {
        const CONTEXT: usize = 60;
        let start =
            (0..=span.start.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
        let (head, tail) = text.split_at(start);
        let before = head.rsplit('\n').next().unwrap_or("");
        let after = tail.lines().next().unwrap_or("");
        let column = before.chars().count();
        let kept = column.min(CONTEXT);
        let faulty = after.char_indices().take_while(|(at, _)| start + at < span.end).count();
        let shown = before.chars().skip(column - kept).chain(after.chars().take(CONTEXT));
        Self {
            line: head.matches('\n').count() + 1,
            column: column + 1,
            excerpt: shown.map(|c| if c.is_control() { ' ' } else { c }).collect(),
            highlight: kept..kept + faulty.clamp(1, CONTEXT),
        }
    }
}

/// A refusal. Each layer that passes it up adds what it knows of the place.
#[derive(Clone, Debug, PartialEq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq)]
struct Details {
    kind: ErrorKind,
    message: String,
    remedy: Option<String>,
    key: Vec<String>,
    span: Option<Range<usize>>,
    location: Option<Location>,
}

impl Error {
    /// An error of the given kind.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        let details =
            Details { kind, message, remedy: None, key: Vec::new(), span: None, location: None };
        Self(Box::new(details))
    }

    /// An [`ErrorKind::Invalid`] error.
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    /// An [`ErrorKind::Unsupported`] error.
    pub fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    /// An [`ErrorKind::Limit`] error: "`found`, and the limit is `limit`", with its remedy.
    pub fn limit(
        found: impl fmt::Display,
        limit: impl fmt::Display,
        remedy: impl Into<String>,
    ) -> Self {
        Self::new(ErrorKind::Limit, format!("{found}, and the limit is {limit}"))
            .with_remedy(remedy)
    }

    /// Says what would be right.
    #[must_use]
    pub fn with_remedy(mut self, remedy: impl Into<String>) -> Self {
        self.0.remedy = Some(remedy.into());
        self
    }

    /// Puts `key` in front of the path to the faulty value: a name, or a position from 1.
    #[must_use]
    pub fn at(mut self, key: impl fmt::Display) -> Self {
        self.0.key.insert(0, key.to_string());
        self
    }

    /// Drops the path, where the caller knows the value under another name.
    #[must_use]
    pub fn without_key(mut self) -> Self {
        self.0.key.clear();
        self
    }

    /// Puts "`context`: " in front of the message.
    #[must_use]
    pub fn within(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// Marks the faulty bytes of the text that was being parsed.
    #[must_use]
    pub fn with_span(mut self, span: Range<usize>) -> Self {
        self.0.span = Some(span);
        self
    }

    /// Sets the line and column.
    #[must_use]
    pub fn with_location(mut self, location: Location) -> Self {
        self.0.location = Some(location);
        self
    }

    /// The reason for the refusal.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What would be right.
    pub fn remedy(&self) -> Option<&str> {
        self.0.remedy.as_deref()
    }

    /// The path to the faulty value, outermost key first.
    pub fn key(&self) -> &[String] {
        &self.0.key
    }

    /// The faulty bytes of the text that was being parsed.
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.span.clone()
    }

    /// The line and column.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = self.location() {
            write!(f, "line {}, column {}: ", place.line, place.column)?;
        }
        if !self.key().is_empty() {
            write!(f, "{}: ", self.key().join("."))?;
        }
        f.write_str(self.message())?;
        self.remedy().map_or(Ok(()), |remedy| write!(f, "; {remedy}"))
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, error.to_string())
    }
}
