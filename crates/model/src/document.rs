//! TOML and JSON as one tree, which keeps each number's digits and each value's place.

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use slotq_pgf::{Error, Location, Rational, Result};
use std::ops::Range;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

const MAX_NESTING: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub value: Value,
    /// `None` for a value that was set from outside the file.
    pub span: Option<Range<usize>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Number(Rational),
    Text(String),
    Flag(bool),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

/// Whether two keys or kinds are the same but for letter case and separators.
pub(crate) fn same_word(a: &str, b: &str) -> bool {
    fn letters(word: &str) -> impl Iterator<Item = u8> {
        word.bytes().filter(|byte| !b"_-/ \t".contains(byte)).map(|byte| byte.to_ascii_lowercase())
    }
    letters(a).eq(letters(b))
}

impl Node {
    pub fn new(value: Value) -> Self {
        Self { value, span: None }
    }

    /// The child at a key, or at a position from 1.
    pub fn child(&self, key: &str) -> Option<&Self> {
        let index = self.position(key)?;
        self.children().nth(index)
    }

    pub fn position(&self, key: &str) -> Option<usize> {
        match &self.value {
            Value::Table(entries) => {
                let exact = entries.iter().position(|(own, _)| own == key);
                exact.or_else(|| entries.iter().position(|(own, _)| same_word(own, key)))
            }
            Value::List(items) => {
                key.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < items.len())
            }
            _ => None,
        }
    }

    pub fn entries(&self) -> &[(String, Self)] {
        if let Value::Table(entries) = &self.value { entries } else { &[] }
    }

    fn children(&self) -> impl Iterator<Item = &Self> {
        let items = if let Value::List(items) = &self.value { &items[..] } else { &[] };
        items.iter().chain(self.entries().iter().map(|(_, node)| node))
    }

    /// The path to the first expression that holds the name.
    pub fn find_name(&self, name: &str) -> Option<Vec<String>> {
        if let Value::Text(text) = &self.value {
            return text
                .split(|c: char| !c.is_alphanumeric() && c != '_')
                .any(|word| word == name)
                .then(Vec::new);
        }
        self.children().enumerate().find_map(|(index, child)| {
            let key = self.entries().get(index).map(|(key, _)| key);
            if key.is_some_and(|key| {
                ["kind", "op", "title", "description", "time_unit", "claims"]
                    .iter()
                    .any(|word| same_word(key, word))
            }) {
                return None;
            }
            let mut path = child.find_name(name)?;
            path.insert(0, key.cloned().unwrap_or_else(|| (index + 1).to_string()));
            Some(path)
        })
    }

    /// What kind of value this is, for a message.
    pub fn described(&self) -> String {
        match &self.value {
            Value::Number(value) => format!("the number {}", value.readable()),
            Value::Text(text) => {
                format!("the text {:?}", text.chars().take(40).collect::<String>())
            }
            Value::Flag(flag) => format!("`{flag}`"),
            Value::List(_) => "a list".into(),
            Value::Table(_) => "a table".into(),
        }
    }

    fn forget_places(&mut self) {
        self.span = None;
        match &mut self.value {
            Value::List(items) => items.iter_mut().for_each(Self::forget_places),
            Value::Table(entries) => entries.iter_mut().for_each(|(_, node)| node.forget_places()),
            _ => {}
        }
    }
}

pub(crate) fn parse(text: &str) -> Result<Node> {
    let parsed = if text.trim_start().starts_with('{') {
        serde_json::from_str(text)
            .map_err(|error| json_error(text, &error))
            .and_then(|root| from_json(text, root, 0))
    } else {
        let root = DeTable::parse(text).map_err(|error| toml_error(text, &error));
        root.and_then(|root| {
            from_toml(Spanned::new(root.span(), DeValue::Table(root.into_inner())), 0)
        })
    };
    parsed.map_err(|error| match error.span() {
        Some(span) => error.with_location(Location::find(text, span)),
        None => error,
    })
}

/// A value as it is typed after `--set`: TOML if it looks like it, else an expression or a word.
pub(crate) fn parse_value(text: &str) -> Result<Node> {
    let text = text.trim();
    if !text.starts_with(['[', '{', '"', '\'']) {
        return Ok(Node::new(
            text.parse().map_or_else(|_| Value::Text(text.to_owned()), Value::Number),
        ));
    }
    let mut node = from_toml(DeValue::parse(text).map_err(|error| toml_error(text, &error))?, 0)?;
    node.forget_places();
    Ok(node)
}

fn toml_error(text: &str, error: &toml::de::Error) -> Error {
    let span = error.span().unwrap_or(0..0);
    let line = Location::find(text, span.clone()).excerpt;
    let value =
        line.split_once('=').map_or("", |(_, value)| value.split('#').next().unwrap_or("").trim());
    let refusal =
        Error::invalid(format!("this is not TOML: {}", error.message().trim())).with_span(span);
    if line.contains(['“', '”', '‘', '’']) {
        refusal.with_remedy("use straight quotes")
    } else if value.is_empty()
        || value.contains(['"', '\'', '[', '{'])
        || error.message().contains("duplicate")
    {
        refusal
    } else if value.contains(',') {
        refusal.with_remedy("write decimals with a point, and a list in square brackets")
    } else {
        refusal.with_remedy(format!("words and expressions go in quotes: \"{value}\""))
    }
}

fn check_depth(depth: usize, span: &Range<usize>) -> Result<()> {
    if depth > MAX_NESTING {
        return Err(Error::limit(
            "the file is nested too deeply",
            format!("{MAX_NESTING} levels"),
            "look for a bracket that is not closed",
        )
        .with_span(span.clone()));
    }
    Ok(())
}

fn from_toml(node: Spanned<DeValue<'_>>, depth: usize) -> Result<Node> {
    let span = node.span();
    check_depth(depth, &span)?;
    let decimal = |digits: &str| {
        digits.parse().map(Value::Number).map_err(|error: Error| error.with_span(span.clone()))
    };
    let value = match node.into_inner() {
        DeValue::String(text) => Value::Text(text.into_owned()),
        DeValue::Integer(integer) => match i64::from_str_radix(integer.as_str(), integer.radix()) {
            Ok(value) => Value::Number(value.into()),
            Err(_) if integer.radix() == 10 => decimal(integer.as_str())?,
            Err(_) => {
                return Err(Error::invalid("write a number this large in decimal").with_span(span));
            }
        },
        DeValue::Float(float) => decimal(float.as_str())?,
        DeValue::Boolean(flag) => Value::Flag(flag),
        DeValue::Datetime(_) => {
            return Err(Error::invalid("a model holds no dates")
                .with_remedy("text goes in quotes")
                .with_span(span));
        }
        DeValue::Array(items) => Value::List(
            items.into_iter().map(|item| from_toml(item, depth + 1)).collect::<Result<_>>()?,
        ),
        DeValue::Table(entries) => {
            let entry = |(key, item): (Spanned<toml::de::DeString<'_>>, _)| {
                Ok((key.into_inner().into_owned(), from_toml(item, depth + 1)?))
            };
            Value::Table(entries.into_iter().map(entry).collect::<Result<_>>()?)
        }
    };
    Ok(Node { value, span: Some(span) })
}

fn json_error(text: &str, error: &serde_json::Error) -> Error {
    let line_start: usize =
        text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let at = line_start + error.column().saturating_sub(1);
    let message = error.to_string();
    Error::invalid(format!("this is not JSON: {}", message.split(" at line").next().unwrap_or("")))
        .with_span(at..at + 1)
}

/// An object's members in their order, repeated keys included.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

fn from_json(text: &str, raw: &RawValue, depth: usize) -> Result<Node> {
    let own = raw.get();
    let start = own.as_ptr().addr() - text.as_ptr().addr();
    let span = start..start + own.len();
    check_depth(depth, &span)?;
    let malformed = |error| json_error(own, &error).with_span(span.clone());
    let value = match own.as_bytes().first() {
        Some(b'{') => {
            let Members(members) = serde_json::from_str(own).map_err(malformed)?;
            let given = members
                .into_iter()
                .filter(|(key, value)| value.get() != "null" && key != "$schema");
            Value::Table(
                given
                    .map(|(key, value)| Ok((key, from_json(text, value, depth + 1)?)))
                    .collect::<Result<_>>()?,
            )
        }
        Some(b'[') => {
            let items: Vec<&RawValue> = serde_json::from_str(own).map_err(malformed)?;
            Value::List(
                items
                    .into_iter()
                    .map(|item| from_json(text, item, depth + 1))
                    .collect::<Result<_>>()?,
            )
        }
        Some(b'"') => Value::Text(serde_json::from_str(own).map_err(malformed)?),
        Some(b't' | b'f') => Value::Flag(own == "true"),
        _ => Value::Number(own.parse().map_err(|error: Error| error.with_span(span.clone()))?),
    };
    Ok(Node { value, span: Some(span) })
}
