//! A file's values by their keys: looking them up and overriding them. It stands above [`Model`],
//! whose symbols it suggests for a key that is unknown.

use super::{ModelFile, SECTIONS};
use crate::document::{self, Node, Value, same_word};
use crate::parameters::Scope;
use crate::scale::{Scale, parse_measured};
use crate::table::suggestion;
use crate::wanted::Wanted;
use crate::{Claim, Model, claims};
use slotq_map::Exact;
use slotq_pgf::unit::Quantity;
use slotq_pgf::{Error, Rational, Result};
use std::sync::Arc;

impl ModelFile {
    /// The same file without the values of `[parameters]` that are plain numbers, so that they stay symbols.
    #[must_use]
    pub fn symbolic(&self) -> Self {
        let without = |is_freed: &dyn Fn(&Exact) -> bool| {
            let mut file = Self { changed: true, ..self.clone() };
            let root = Arc::make_mut(&mut file.root);
            if let Ok(Node { value: Value::Table(parameters), .. }) =
                child_mut(root, "parameters", false)
            {
                let stays = |text: &str| !parse_measured(text).is_ok_and(|value| is_freed(&value));
                parameters
                    .retain(|(_, node)| matches!(&node.value, Value::Text(text) if stays(text)));
            }
            file
        };
        let mut file = without(&|value| Quantity::of(value).is_some());
        file.had_units = self.scale().is_ok_and(|scale| scale.is_real);
        // `packet` and `slot` need their numbers.
        if file.scale().is_ok() { file } else { without(&|value| value.as_number().is_some()) }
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

    /// [`ModelFile::set`] with a number, in the units of [`ModelFile::number`].
    ///
    /// # Errors
    /// As there.
    pub fn set_number(&mut self, key: &str, value: Rational) -> Result<()> {
        // What uses a parameter may need its unit, as `1500B / link` does.
        let with_unit = self.with_kept_unit(&self.path(key)?, &value);
        self.replace(key, Node::new(with_unit.map_or(Value::Number(value), Value::Text)))
    }

    /// The file's claims.
    ///
    /// # Errors
    /// With the place of a faulty one.
    #[doc(hidden)]
    pub fn claims(&self) -> Result<Vec<Claim>> {
        let scope = Scope::new(None)?;
        let scale = Scale::default();
        let root = self.table(&scope, &scale);
        let claims = root.optional("claims", |list| claims::read(list, &self.text));
        Ok(claims.map_err(|error| self.locate(error))?.unwrap_or_default())
    }

    /// The file with the values of a claim's `at`, and beside it those for `variables`, which
    /// are no part of the model.
    ///
    /// # Errors
    /// As [`ModelFile::set`].
    #[doc(hidden)]
    pub fn at(&self, claim: &Claim, variables: &[&str]) -> Result<(Self, Vec<(String, Exact)>)> {
        let (mut file, mut given) = (self.clone(), Vec::new());
        let refused =
            |error: Error, key| self.locate(claim.placed(error.without_key().at(key), "at"));
        for (key, node) in &claim.at {
            if variables.contains(&key.as_str()) {
                let value = Scope::new(None)?.evaluate(node);
                let value = value.and_then(|own| self.scale()?.convert(&own, Wanted::Any));
                given.push((key.clone(), value.map_err(|error| refused(error, key))?));
            } else {
                file.replace(key, node.clone()).map_err(|error| refused(error, key))?;
            }
        }
        Ok((file, given))
    }

    /// Each of `[parameters]` with its value, which may have symbols.
    #[doc(hidden)]
    pub fn parameters(&self) -> Vec<(String, Exact)> {
        let table = self.root.child("parameters");
        let (Ok(scope), Ok(scale)) = (Scope::new(table), self.scale()) else { return Vec::new() };
        let value = |(name, node): &(String, Node)| {
            let value = scale.completed().convert(&scope.evaluate(node).ok()?, Wanted::Any);
            Some((name.trim().into(), value.ok()?))
        };
        table.map_or(&[][..], Node::entries).iter().filter_map(value).collect()
    }

    /// The value of a parameter or a key, if it is given and is a number. One with a unit comes in
    /// the model's time unit and packets; `packet` itself in octets, and `slot` in seconds.
    pub fn number(&self, key: &str) -> Option<Rational> {
        let path = self.path(key).ok()?;
        self.converted(&path, &self.written(&path)?).ok()?.as_number().cloned()
    }

    /// A quantity for a key, in the units of [`ModelFile::number`].
    #[doc(hidden)]
    pub fn number_of(&self, key: &str, quantity: &Quantity) -> Option<Rational> {
        self.converted(&self.path(key).ok()?, &quantity.symbolic()).ok()?.as_number().cloned()
    }

    /// A time such as `3ms` or `2/mu` in the model's time unit, for a target or a tail.
    ///
    /// # Errors
    /// If it is no time, or has a name without a value.
    pub fn time(&self, text: &str) -> Result<Rational> {
        self.time_of(&parse_measured(text)?)
    }

    /// A number of [`ModelFile::number`] with its unit, if the model speaks in units and the key has one.
    #[doc(hidden)]
    pub fn quantity(&self, key: &str, number: &Rational) -> Option<Quantity> {
        self.measured(&self.path(key).ok()?, number)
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
        self.had_units = self.had_units || self.has_unit_at(&path);
        self.changed = true;
        let mut node = Arc::make_mut(&mut self.root);
        for (depth, part) in path.iter().enumerate() {
            let exact = depth == 1 && path[0] == "parameters";
            node = child_mut(node, part, exact).map_err(|error| error.at(key))?;
        }
        *node = value;
        Ok(())
    }
}

impl Model {
    /// The values of times that may be written in the model's parameters.
    ///
    /// # Errors
    /// At `above`, on a name that has no value.
    #[doc(hidden)]
    pub fn times(&self, times: &[Exact]) -> Result<Vec<Rational>> {
        times
            .iter()
            .map(|time| self.file.time_of(time).map_err(|error| error.at("above")))
            .collect()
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
