//! A model file before it is evaluated.

use crate::document::{self, Node, Value, same_word};
use crate::table::suggestion;
use crate::write::write_document;
use crate::{LawKind, Model, SourceKind, text};
use slotq_pgf::{Error, Location, Rational, Result};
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
    "table",
    "version",
];

/// A parsed model file, in TOML or JSON, whose values can still be overridden. Clones are cheap.
#[derive(Clone, Debug)]
pub struct ModelFile {
    text: Arc<str>,
    /// Whether `root` differs from what `text` says.
    changed: bool,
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

    /// The same file without the values of `[parameters]` that are plain numbers, so that they stay symbols.
    #[must_use]
    pub fn symbolic(&self) -> Self {
        let mut file = Self { changed: true, ..self.clone() };
        let root = Arc::make_mut(&mut file.root);
        if let Ok(Node { value: Value::Table(parameters), .. }) =
            child_mut(root, "parameters", false)
        {
            let is_formula = |text: &str| {
                text.parse::<slotq_map::Exact>().map_or(true, |value| value.as_number().is_none())
            };
            parameters
                .retain(|(_, node)| matches!(&node.value, Value::Text(text) if is_formula(text)));
        }
        file
    }

    /// Overrides a parameter (`mu`) or a key (`arrivals.burst`, `arrivals.rates.2`, `service`) with
    /// a number, an expression, a word, or a TOML list or table.
    ///
    /// # Errors
    /// If the model has no such parameter, table or list entry. An unknown key in a table that
    /// exists is refused by [`ModelFile::model`].
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        self.replace(key, document::parse_value(value).map_err(|error| error.at(key))?)
    }

    /// [`ModelFile::set`] with a number.
    ///
    /// # Errors
    /// As there.
    pub fn set_number(&mut self, key: &str, value: Rational) -> Result<()> {
        self.replace(key, Node::new(Value::Number(value)))
    }

    /// The value of a parameter or a key, if it is given and is a number.
    pub fn number(&self, key: &str) -> Option<Rational> {
        let node =
            self.path(key).ok()?.iter().try_fold(&*self.root, |node, key| node.child(key))?;
        let scope = crate::parameters::Scope::new(self.root.child("parameters")).ok()?;
        scope.evaluate(node).ok()?.as_number().cloned()
    }

    fn path<'k>(&self, key: &'k str) -> Result<Vec<&'k str>> {
        let path: Vec<&str> =
            key.split(['.', '[', ']']).map(str::trim).filter(|part| !part.is_empty()).collect();
        let name = match path[..] {
            [name] => name,
            [section, name] if same_word(section, "parameters") => name,
            [] => {
                return Err(Error::invalid("the key is empty")
                    .with_remedy("name a parameter, or a key such as arrivals.rate"));
            }
            _ => return Ok(path),
        };
        let parameters = self.root.child("parameters").map_or(&[][..], Node::entries);
        if parameters.iter().any(|(own, _)| own == name) || self.root.find_name(name).is_some() {
            return Ok(vec!["parameters", name]);
        }
        if SECTIONS.iter().any(|section| same_word(section, name)) {
            return Ok(vec![name]);
        }
        let holder = (["arrivals", "service", "buffer"].into_iter())
            .find(|section| self.root.child(section).is_some_and(|own| own.child(name).is_some()));
        let symbols = self.model().map(|model| model.symbols().to_vec()).unwrap_or_default();
        let names = parameters.iter().map(|(own, _)| own).chain(&symbols).map(String::as_str);
        let remedy = match holder {
            Some(section) => format!("did you mean the key `{section}.{name}`?"),
            None if same_word(name, "capacity") => "did you mean the key `buffer.capacity`?".into(),
            None if names.clone().next().is_some() => suggestion(name, names),
            None => "a key is written with its table, as in arrivals.rate".into(),
        };
        Err(Error::invalid(format!("the model has no parameter `{name}`")).with_remedy(remedy))
    }

    fn replace(&mut self, key: &str, value: Node) -> Result<()> {
        let path = self.path(key)?;
        self.changed = true;
        let mut node = Arc::make_mut(&mut self.root);
        for (depth, part) in path.iter().enumerate() {
            let exact = depth == 1 && path[0] == "parameters";
            node = child_mut(node, part, exact).map_err(|error| error.at(key))?;
        }
        *node = value;
        Ok(())
    }

    /// Evaluates and checks the file. Names without a value stay symbols.
    ///
    /// # Errors
    /// With the key, and the line and column where the value is the file's own.
    pub fn model(&self) -> Result<Model> {
        slotq_pgf::bounded(|| Model::new(self)).map_err(|error| self.locate(error))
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

/// The child at `key`; a table gains an empty one if it has none.
fn child_mut<'a>(node: &'a mut Node, key: &str, exact: bool) -> Result<&'a mut Node> {
    let position = if exact {
        node.entries().iter().position(|(own, _)| own == key)
    } else {
        node.position(key)
    };
    let found = node.described();
    match (&mut node.value, position) {
        (Value::List(items), Some(index)) => Ok(&mut items[index]),
        (Value::List(items), None) => Err(Error::invalid(format!("the list has no entry `{key}`"))
            .with_remedy(format!("its entries count from 1 to {}", items.len()))),
        (Value::Table(entries), position) => {
            let index = position.unwrap_or(entries.len());
            if position.is_none() {
                entries.push((key.to_owned(), Node::new(Value::Table(Vec::new()))));
            }
            Ok(&mut entries[index].1)
        }
        _ => Err(Error::invalid(format!("{found} has no key `{key}`"))),
    }
}
