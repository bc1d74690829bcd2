//! JSON Lines as the rows of a table, with a column for each key. Keys within keys are joined by
//! points, and a list stands for its first entry.

use super::lines::at_line;
use super::rows::Row;
use rustc_hash::FxHashMap;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use slotq_pgf::{Error, Result};
use std::fmt;

const MAX_KEYS: usize = 1_000;
/// What lies deeper is no packet's time or size.
const MAX_DEPTH: usize = 4;
/// How the lines start that `tshark -T ek` puts before each packet.
const INDEX_LINE: &str = "{\"index\":{";

#[derive(Debug, Default)]
pub(super) struct Keys {
    names: Vec<String>,
    columns: FxHashMap<String, usize>,
}

/// Tells `visit` each value of an object, with its key.
struct Fields<'a, 'v> {
    key: &'v mut String,
    depth: usize,
    visit: &'v mut dyn FnMut(&str, &'a str),
}

impl<'a> Fields<'a, '_> {
    fn of(self, object: &'a str) -> serde_json::Result<()> {
        let mut reader = serde_json::Deserializer::from_str(object);
        reader.deserialize_map(self)?;
        reader.end()
    }

    fn value(&mut self, mut value: &'a str) -> serde_json::Result<()> {
        if value.starts_with('[') {
            let entries: Vec<&RawValue> = serde_json::from_str(value)?;
            value = entries.first().map_or(&value[..0], |first| first.get());
        }
        if value.starts_with('{') && self.depth < MAX_DEPTH {
            self.key.push('.');
            return Fields { key: self.key, depth: self.depth + 1, visit: self.visit }.of(value);
        }
        (self.visit)(self.key, value.trim_matches('"').trim_ascii());
        Ok(())
    }
}

impl<'a> Visitor<'a> for Fields<'a, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<(), A::Error> {
        let outer = self.key.len();
        while let Some((key, value)) = map.next_entry::<&RawValue, &RawValue>()? {
            self.key.truncate(outer);
            self.key.push_str(key.get().trim_matches('"'));
            self.value(value.get()).map_err(serde::de::Error::custom)?;
        }
        Ok(())
    }
}

/// The object on a line, which may be an entry of a list that has one on each line.
fn object(line: &str) -> Option<&str> {
    let object = line.trim_ascii().trim_start_matches(['[', ',', ' ']);
    let object = object.trim_end_matches([']', ',', ' ']);
    (!object.is_empty() && !object.starts_with('#') && !object.starts_with(INDEX_LINE))
        .then_some(object)
}

fn not_an_object(line: &str, number: usize) -> Error {
    let error = Error::invalid("the line is not one JSON object").with_remedy(
        "write one packet on each line, as `jq -c .` or for a list `jq -c '.[]'` does",
    );
    at_line(error, line, number)
}

impl Keys {
    /// The keys of these lines; `None` if they are not JSON.
    pub fn detect(text: &str) -> Result<Option<Self>> {
        if !text.lines().find_map(object).is_some_and(|first| first.starts_with('{')) {
            return Ok(None);
        }
        let mut keys = Self::default();
        for (line, number) in text.lines().zip(1..) {
            let visit = &mut |key: &str, _| {
                if keys.names.len() < MAX_KEYS && !keys.columns.contains_key(key) {
                    keys.columns.insert(key.to_owned(), keys.names.len());
                    keys.names.push(key.to_owned());
                }
            };
            let fields = Fields { key: &mut String::new(), depth: 0, visit };
            if object(line).is_some_and(|own| fields.of(own).is_err()) && keys.names.is_empty() {
                return Err(not_an_object(line, number));
            }
        }
        Ok(Some(keys))
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }
}

/// As `rows::split`: it returns a last line that was cut off.
pub(super) fn split<'a>(
    text: &'a str,
    keys: &Keys,
    number: &mut usize,
    mut visit: impl FnMut(&Row<'a>) -> Result<()>,
) -> Result<&'a str> {
    let (mut row, mut key) = (Row::default(), String::new());
    for line in text.split_inclusive('\n') {
        (row.line, row.text) = (*number, line);
        *number += 1;
        let Some(object) = object(line) else { continue };
        row.cells.clear();
        row.cells.resize(keys.names.len(), &line[..0]);
        key.clear();
        let fill = &mut |key: &str, value| {
            keys.columns.get(key).into_iter().for_each(|&column| row.cells[column] = value);
        };
        match (Fields { key: &mut key, depth: 0, visit: fill }).of(object) {
            Ok(()) => visit(&row)?,
            Err(error) if error.is_eof() && !line.ends_with('\n') => return Ok(line),
            Err(_) => return Err(not_an_object(line, row.line)),
        }
    }
    Ok("")
}
