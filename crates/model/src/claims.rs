//! The `[[claims]]` of a model file.

use crate::Table;
use crate::document::{Node, Value};
use crate::table::suggestion;
use slotq_pgf::{Error, Formula, Result, read_formula};

pub(crate) const KEYS: &[&str] = &["measure", "formula", "value", "at", "queue", "source", "note"];

/// What is claimed of a measure.
#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    /// A formula, as it is written.
    Formula(String),
    /// A number, as it is printed.
    Value(String),
}

/// One claim about a measure.
#[derive(Clone, Debug)]
pub struct Claim {
    /// The measure's name.
    pub measure: String,
    /// What is said of it.
    pub statement: Statement,
    /// The queue or class, from 1.
    pub queue: Option<usize>,
    /// Where it is printed.
    pub source: Option<String>,
    /// A remark for the reader.
    pub note: Option<String>,
    /// The keys that it sets.
    pub(crate) at: Vec<(String, Node)>,
    /// Its place in a list of claims, and that of its value in a list of values.
    pub(crate) positions: [Option<usize>; 2],
}

impl Claim {
    /// An error at one of this claim's keys.
    pub fn placed(&self, error: Error, key: &str) -> Error {
        let within = |error: Error, position| match position {
            Some(position) => error.at(position),
            None => error,
        };
        let error = within(error, self.positions[1].filter(|_| key == "value")).at(key);
        within(error, self.positions[0]).at("claims")
    }

    /// The keys of `at`.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.at.iter().map(|(key, _)| key.as_str())
    }

    /// Reads `text`, which is this claim's formula, in `names`. The first `own` of those are the
    /// model's, among which a near one is sought first.
    ///
    /// # Errors
    /// At the fault in the formula.
    pub fn read(&self, text: &str, names: &[String], own: usize) -> Result<Formula> {
        let remedy = |word: &str| match suggestion(word, names[..own].iter().map(String::as_str)) {
            near if near.starts_with("did you") && own > 0 => near,
            _ => {
                suggestion(word, names.iter().map(String::as_str))
                    + "; [parameters] can define more"
            }
        };
        read_formula(text, names, &remedy).map_err(|error| self.placed(error, "formula"))
    }

    /// The refusal of its measure, which is none of `known`.
    pub fn unknown_measure(&self, known: &[String]) -> Error {
        let error = Error::invalid(format!("this model has no measure `{}`", self.measure));
        let remedy = suggestion(&self.measure, known.iter().map(String::as_str));
        self.placed(error.with_remedy(remedy), "measure")
    }
}

/// A number's digits as the file has them, since 0.50 says more than 0.5.
fn printed(node: &Node, text: &str) -> Result<String> {
    match &node.value {
        Value::Text(printed) => Ok(printed.clone()),
        Value::Number(value) => {
            let written = node.span.clone().and_then(|span| text.get(span));
            Ok(written.map_or_else(|| value.readable(), str::to_owned))
        }
        _ => Err(Error::invalid(format!("expected a number, and found {}", node.described()))),
    }
}

/// The entries of `at`, in which TOML makes tables of dotted keys.
fn settings(table: &Node) -> Vec<(String, Node)> {
    let flat = |(key, node): &(String, Node)| match node.value {
        Value::Table(_) if node.child("kind").is_none() => {
            settings(node).into_iter().map(|(inner, own)| (format!("{key}.{inner}"), own)).collect()
        }
        _ => vec![(key.clone(), node.clone())],
    };
    table.entries().iter().flat_map(flat).collect()
}

/// One claim, or one for each of a list of values.
fn claim(table: &Table<'_>, text: &str) -> Result<Vec<Claim>> {
    table.allow(&[KEYS])?;
    let words = |key| table.optional(key, |value| value.as_text().map(str::to_owned));
    let at = table.optional("at", |at| at.as_table().map(|_| settings(at.node)))?;
    let statements = match table.either(&["formula"], &["value"])? {
        true => vec![Statement::Formula(table.read("formula", |own| printed(own.node, text))?)],
        false => table.read("value", |all| {
            all.as_list(|own| printed(own.node, text).map(Statement::Value))
        })?,
    };
    let (count, is_column) =
        (statements.len(), table.optional("value", |own| Ok(own.is_list()))? == Some(true));
    let queue = table.optional("queue", |own| own.as_index().map(|index| index + 1))?;
    let one = |(index, statement): (usize, Statement)| {
        let picked = |(key, node): &(String, Node)| match &node.value {
            Value::List(items) if is_column && items.len() != count => {
                let found = format!("this lists {} values, and `value` has {count}", items.len());
                Err(Error::invalid(found)
                    .with_remedy("give one for each, or one for all")
                    .at(key)
                    .at("at"))
            }
            Value::List(items) if is_column => Ok((key.clone(), items[index].clone())),
            _ => Ok((key.clone(), node.clone())),
        };
        Ok(Claim {
            measure: table.read("measure", Table::as_text)?.to_owned(),
            statement,
            queue,
            source: words("source")?,
            note: words("note")?,
            at: at.iter().flatten().map(picked).collect::<Result<_>>()?,
            positions: [None, is_column.then_some(index + 1)],
        })
    };
    statements.into_iter().enumerate().map(one).collect()
}

/// The claims of a file with this `text`.
pub(crate) fn read(list: &Table<'_>, text: &str) -> Result<Vec<Claim>> {
    let mut all = Vec::new();
    for (claims, position) in list.as_list(|table| claim(table, text))?.into_iter().zip(1..) {
        for mut claim in claims {
            claim.positions[0] = list.is_list().then_some(position);
            all.push(claim);
        }
    }
    Ok(all)
}
