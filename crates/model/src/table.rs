//! Typed access to one table of a model file.
//!
//! The kinds stand here too: a kind reads a table, and a table carries the kinds for those within it.

use crate::document::{Node, Value, same_word};
use crate::parameters::Scope;
use crate::scale::Scale;
use crate::wanted::{Wanted, is_kind};
use slotq_map::{ArrivalProcess, Exact, open_count, probability};
use slotq_passage::SparseMatrix;
use slotq_pgf::unit::has_unit;
use slotq_pgf::{Error, PGF_VARIABLE, Result};
use slotq_service::Law;
use std::sync::Arc;

/// One table of a model file. Every error of its methods names the key, and says what is wanted.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub(crate) node: &'a Node,
    /// The table that holds this value or its list, and the key there.
    pub(crate) place: Option<(&'a Node, &'a str)>,
    pub(crate) scope: &'a Scope<'a>,
    pub(crate) scale: &'a Scale,
    pub(crate) extra_kinds: &'a [SourceKind],
    pub(crate) extra_laws: &'a [LawKind],
}

pub(crate) type Source = Arc<dyn ArrivalProcess>;

/// A value of `kind` under `[arrivals]`, and how to read the rest of its table.
#[derive(Clone, Copy, Debug)]
pub struct SourceKind {
    pub(crate) name: &'static str,
    pub(crate) keys: &'static [&'static str],
    pub(crate) read: fn(&Table<'_>) -> Result<Source>,
}

impl SourceKind {
    /// The kind `name`, which takes `keys` besides `copies` and `steps`.
    pub const fn new(
        name: &'static str,
        keys: &'static [&'static str],
        read: fn(&Table<'_>) -> Result<Source>,
    ) -> Self {
        Self { name, keys, read }
    }
}

/// A law of service times as a value of `kind`, and how to read the rest of its table.
#[derive(Clone, Copy, Debug)]
pub struct LawKind {
    pub(crate) name: &'static str,
    pub(crate) keys: &'static [&'static str],
    pub(crate) read: fn(&Table<'_>) -> Result<Law>,
}

impl LawKind {
    /// The kind `name`, which takes `keys` besides `servers`.
    pub const fn new(
        name: &'static str,
        keys: &'static [&'static str],
        read: fn(&Table<'_>) -> Result<Law>,
    ) -> Self {
        Self { name, keys, read }
    }
}

/// "did you mean …", or else the whole list.
pub(crate) fn suggestion<'a>(word: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    let word = word.chars().take(64).collect::<String>().to_lowercase();
    let distance = |other: &&str| strsim::damerau_levenshtein(&word, &other.to_lowercase());
    let close = |other: &&str| {
        distance(other) <= (other.len() / 3).max(1) || (other.len() > 3 && word.starts_with(*other))
    };
    let all = known.clone().collect::<Vec<_>>().join(", ");
    match known.filter(close).min_by_key(distance) {
        Some(nearest) => format!("did you mean `{nearest}`? The choices are {all}"),
        None => format!("the choices are {all}"),
    }
}

fn expected(what: &str, found: &Node) -> Error {
    Error::invalid(format!("expected {what}, and found {}", found.described()))
}

impl<'a> Table<'a> {
    /// Whether the key is given.
    pub fn has(&self, key: &str) -> bool {
        self.node.child(key).is_some()
    }

    /// The number or formula at `key`. A unit is turned into the model's time unit and packets.
    ///
    /// # Errors
    /// If it is missing or is none.
    pub fn number(&self, key: &str) -> Result<Exact> {
        self.read(key, Self::as_number)
    }

    /// The probability or formula at `key`.
    ///
    /// # Errors
    /// If it is missing, or is a number outside 0 to 1.
    pub fn probability(&self, key: &str) -> Result<Exact> {
        self.read(key, |value| value.as_number().and_then(|own| probability(&own).map(|()| own)))
    }

    /// The list of numbers or formulas at `key`; a single one is a list of one.
    ///
    /// # Errors
    /// If it is missing or is none.
    pub fn numbers(&self, key: &str) -> Result<Vec<Exact>> {
        self.read(key, |value| value.as_list(Self::as_number))
    }

    /// The whole number at `key`.
    ///
    /// # Errors
    /// If it is missing, negative, a fraction or a symbol.
    pub fn count(&self, key: &str) -> Result<usize> {
        self.read(key, Self::as_count)
    }

    /// The list of whole numbers at `key`; a single one is a list of one.
    ///
    /// # Errors
    /// As [`Table::count`].
    pub fn counts(&self, key: &str) -> Result<Vec<usize>> {
        self.read(key, |value| value.as_list(Self::as_count))
    }

    /// The square matrix at `key`, written as a list of rows.
    ///
    /// # Errors
    /// If it is missing or is none.
    pub fn matrix(&self, key: &str) -> Result<SparseMatrix<Exact>> {
        self.read(key, Self::as_matrix)
    }

    pub(crate) fn read<T>(&self, key: &str, read: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        self.optional(key, read)?
            .ok_or_else(|| Error::invalid(format!("the key `{key}` is missing")))
    }

    pub(crate) fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<Option<T>> {
        let entry = self.node.position(key).and_then(|index| self.node.entries().get(index));
        let value =
            |(own, node): &'a (String, Node)| Self { node, place: Some((self.node, own)), ..*self };
        entry.map(|entry| read(&value(entry)).map_err(|error| error.at(key))).transpose()
    }

    pub(crate) fn is_list(&self) -> bool {
        matches!(self.node.value, Value::List(_))
    }

    pub(crate) fn as_list<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        let Value::List(items) = &self.node.value else { return Ok(vec![read(self)?]) };
        items
            .iter()
            .zip(1..)
            .map(|(node, position)| {
                read(&Self { node, ..*self }).map_err(|error| error.at(position))
            })
            .collect()
    }

    pub(crate) fn as_function_of_z(&self) -> Result<Exact> {
        let value = self.scope.evaluate(self.node)?;
        if has_unit(&value) { self.scale.convert(&value, self.wanted()) } else { Ok(value) }
    }

    pub(crate) fn wanted(&self) -> Wanted {
        let sources = self.extra_kinds.iter().map(|kind| kind.name);
        let mut added = sources.chain(self.extra_laws.iter().map(|kind| kind.name));
        match self.place {
            Some((table, key)) if !added.any(|name| is_kind(table, name)) => {
                Wanted::at(table, key, self.scale.is_on_link)
            }
            _ => Wanted::Any,
        }
    }

    pub(crate) fn as_number(&self) -> Result<Exact> {
        let value = self.as_function_of_z()?;
        if value.degree(PGF_VARIABLE) > 0 {
            return Err(Error::invalid("z is the variable of p.g.f.s")
                .with_remedy("give this symbol another name"));
        }
        Ok(value)
    }

    /// A count that may stay a formula in symbols.
    pub(crate) fn as_open_count(&self) -> Result<Exact> {
        let value = self.as_number()?;
        if value.as_number().is_some() {
            self.as_count()?;
        }
        Ok(value)
    }

    /// The count at `key`, if that is a single one with symbols.
    pub(crate) fn symbolic_count(&self, key: &str) -> Option<Exact> {
        self.number(key).ok().filter(|count| count.as_number().is_none())
    }

    pub(crate) fn as_count(&self) -> Result<usize> {
        let value = self.as_number()?;
        let number = value.as_number().ok_or_else(|| open_count(&value))?;
        if !number.is_integer() || number.is_negative() {
            return Err(Error::invalid(format!(
                "expected a whole number that is not negative, and found {}",
                number.readable()
            )));
        }
        let count = number.to_i64().and_then(|count| usize::try_from(count).ok());
        count.ok_or_else(|| {
            Error::limit(
                format!("{} is too large for a count", number.readable()),
                i64::MAX,
                "count in larger units",
            )
        })
    }

    /// A number that counts from 1, as an index.
    pub(crate) fn as_index(&self) -> Result<usize> {
        self.as_count()?.checked_sub(1).ok_or_else(|| {
            Error::invalid("there is no class 0").with_remedy("classes count from 1")
        })
    }

    pub(crate) fn as_batch(&self) -> Result<Vec<u32>> {
        self.as_list(|count| count.as_count().map(|count| u32::try_from(count).unwrap_or(u32::MAX)))
    }

    pub(crate) fn as_matrix(&self) -> Result<SparseMatrix<Exact>> {
        SparseMatrix::from_rows(&self.as_list(|row| row.as_list(Self::as_number))?)
    }

    pub(crate) fn as_text(&self) -> Result<&'a str> {
        if let Value::Text(text) = &self.node.value {
            Ok(text.trim())
        } else {
            Err(expected("text in quotes", self.node))
        }
    }

    pub(crate) fn flag(&self, key: &str) -> Result<bool> {
        let flag = self.optional(key, |value| match &value.node.value {
            Value::Flag(flag) => Ok(*flag),
            Value::Text(text) if same_word(text, "true") || same_word(text, "false") => {
                Ok(same_word(text, "true"))
            }
            _ => Err(expected("true or false", value.node)),
        });
        Ok(flag?.unwrap_or(false))
    }

    /// The one of `choices` that the text at `key` names.
    pub(crate) fn choose<T>(
        &self,
        key: &str,
        choices: impl Iterator<Item = T> + Clone,
        name: impl Fn(&T) -> &'static str + Clone,
    ) -> Result<T> {
        self.as_table()?;
        let names = choices.clone().map(|choice| name(&choice));
        if !self.has(key) {
            let misspelt = self.node.entries().iter().find(|(own, _)| {
                strsim::damerau_levenshtein(own, key) == 1 || same_word(own, "type")
            });
            return Err(match misspelt {
                Some((own, _)) => Error::invalid(format!("unknown key `{own}`"))
                    .with_remedy(format!("did you mean `{key}`?"))
                    .at(own),
                None => Error::invalid(format!("the key `{key}` is missing"))
                    .with_remedy(suggestion("", names)),
            });
        }
        self.read(key, |value| {
            let word = value.as_text()?;
            let found = choices.clone().find(|choice| same_word(name(choice), word));
            found.ok_or_else(|| {
                Error::invalid(format!("unknown {key} `{word}`"))
                    .with_remedy(suggestion(word, names))
            })
        })
    }

    pub(crate) fn as_table(&self) -> Result<&'a [(String, Node)]> {
        if let Value::Table(entries) = &self.node.value {
            Ok(entries)
        } else {
            Err(expected("a table", self.node))
        }
    }

    /// Refuses every key that is not in one of `groups`, and one that is given twice.
    pub(crate) fn allow(&self, groups: &[&[&str]]) -> Result<()> {
        let (known, entries) = (groups.iter().copied().flatten().copied(), self.as_table()?);
        for (index, (key, _)) in entries.iter().enumerate() {
            if !known.clone().any(|known| same_word(known, key)) {
                return Err(Error::invalid(format!("unknown key `{key}`"))
                    .with_remedy(suggestion(key, known))
                    .at(key));
            }
            if entries[..index].iter().any(|(earlier, _)| same_word(earlier, key)) {
                return Err(Error::invalid("this key is given twice")
                    .with_remedy("keep one")
                    .at(key));
            }
        }
        Ok(())
    }

    /// Whether the keys of `first` are used and not those of `second`, refusing a mixture or neither.
    pub(crate) fn either(&self, first: &[&str], second: &[&str]) -> Result<bool> {
        let remedy =
            || format!("give either `{}` or `{}`", first.join("` and `"), second.join("` and `"));
        match (first.iter().find(|key| self.has(key)), second.iter().find(|key| self.has(key))) {
            (Some(one), Some(other)) => {
                Err(Error::invalid(format!("`{one}` and `{other}` do not go together"))
                    .with_remedy(remedy())
                    .at(other))
            }
            (None, None) => Err(Error::invalid("keys are missing").with_remedy(remedy())),
            (one, _) => Ok(one.is_some()),
        }
    }
}
