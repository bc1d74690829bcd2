//! The units of a file's values, by their paths.

use super::ModelFile;
use crate::Table;
use crate::document::{Node, Value, same_word};
use crate::parameters::Scope;
use crate::scale::{Scale, unit_hint};
use crate::wanted::Wanted;
use slotq_map::Exact;
use slotq_pgf::unit::{Quantity, has_unit};
use slotq_pgf::{Error, Rational, Result, is_symbol_name};

/// Whether the path is that of `packet` or `slot`, whose numbers count octets and seconds.
fn is_basis(path: &[&str]) -> bool {
    matches!(path, [key] if same_word(key, "packet") || same_word(key, "slot"))
}

impl ModelFile {
    fn scope(&self) -> Result<Scope<'_>> {
        Scope::new(self.root.child("parameters"))
    }

    /// How its numbers relate to seconds and octets.
    ///
    /// # Errors
    /// If a parameter, `packet` or `slot` is faulty.
    #[doc(hidden)]
    pub fn scale(&self) -> Result<Scale> {
        let scope = self.scope()?;
        let mut scale = Scale::new(&self.root, &scope)?;
        for section in ["arrivals", "service", "buffer"] {
            self.root.child(section).inspect(|node| meet_all(node, &scope));
        }
        scale.is_real |= self.had_units || scope.met_unit.get();
        Ok(scale)
    }

    fn node(&self, path: &[&str]) -> Option<&Node> {
        path.iter().try_fold(&*self.root, |node, key| node.child(key))
    }

    /// The value at a path, with its unit.
    pub(super) fn written(&self, path: &[&str]) -> Option<Exact> {
        self.scope().ok()?.evaluate(self.node(path)?).ok()
    }

    pub(super) fn has_unit_at(&self, path: &[&str]) -> bool {
        let has_words = |node: &Node| matches!(&node.value, Value::Text(text) if text.contains(char::is_alphabetic));
        self.node(path).is_some_and(has_words) && self.written(path).as_ref().is_some_and(has_unit)
    }

    /// What the key at a path takes, and the scale that applies to it.
    fn wanted(&self, path: &[&str]) -> Result<(Wanted, Scale)> {
        let scope = self.scope()?;
        let scale = Scale::new(&self.root, &scope)?;
        let last_key = path.iter().rposition(|part| part.parse::<usize>().is_err()).unwrap_or(0);
        if path[0] == "parameters" {
            return Ok((Wanted::Any, scale.completed()));
        }
        // A table that is not there yet, such as the buffer, takes the same keys.
        let table = self.node(&path[..last_key]).unwrap_or(&self.root);
        let place = Some((table, path[last_key]));
        Ok((Table { place, ..self.table(&scope, &scale) }.wanted(), scale))
    }

    /// A value for the key at a path, in the units of [`ModelFile::number`].
    pub(super) fn converted(&self, path: &[&str], value: &Exact) -> Result<Exact> {
        match has_unit(value).then(|| Quantity::of(value)) {
            None => Ok(value.clone()),
            Some(Some(own)) if is_basis(path) => Ok(own.amount.into()),
            Some(_) => self.wanted(path).and_then(|(wanted, scale)| scale.convert(value, wanted)),
        }
    }

    /// The same for an entry of `[table]`.
    pub(crate) fn in_own_units(&self, key: &str, entry: &Table<'_>) -> Result<Exact> {
        let value = entry.scope.evaluate(entry.node)?;
        let mut path: Vec<&str> = key.split('.').map(str::trim).collect();
        if path.len() == 1 && !(is_basis(&path) && self.node(&path).is_some()) {
            path.insert(0, "parameters");
        }
        if has_unit(&value) { self.converted(&path, &value) } else { entry.as_number() }
    }

    /// What a number at a path comes to in seconds and octets.
    pub(super) fn measured(&self, path: &[&str], number: &Rational) -> Option<Quantity> {
        let written = self.written(path).filter(has_unit).as_ref().and_then(Quantity::of);
        let written = written.map(|own| own.dimension);
        if is_basis(path) {
            return Some(Quantity { amount: number.clone(), dimension: written? });
        }
        let (wanted, scale) = self.wanted(path).ok()?;
        let usual = || wanted.dimensions().iter().rev().copied();
        let is_real = written.is_some() || self.scale().ok()?.is_real;
        let mut dimensions = written.into_iter().chain(usual()).filter(|_| is_real);
        dimensions.find_map(|dimension| scale.quantity(number, dimension, wanted))
    }

    /// The text of a number for a parameter, `packet` or `slot` that has a unit now.
    pub(super) fn with_kept_unit(&self, path: &[&str], number: &Rational) -> Option<String> {
        let keeps = (path[0] == "parameters" || is_basis(path)) && self.has_unit_at(path);
        Some(keeps.then(|| self.measured(path, number))??.expression())
    }

    /// The value of a time that may have units and the file's parameters.
    pub(super) fn time_of(&self, time: &Exact) -> Result<Rational> {
        let mut value = time.clone();
        for name in time.symbols().iter().filter(|name| is_symbol_name(name)) {
            let known = self.written(&["parameters", name]);
            let known = known.filter(|own| !own.symbols().iter().any(|name| is_symbol_name(name)));
            let known = known.ok_or_else(|| {
                let usual = "give a number, as in 2 or 3ms, or a formula in the parameters";
                Error::invalid(format!("the time {time} has no value, since {name} has none"))
                    .with_remedy(unit_hint(name).unwrap_or(usual.into()))
            })?;
            value = value.substitute(name, &known)?;
        }
        if has_unit(&value) {
            value = Scale::new(&self.root, &self.scope()?)?.convert(&value, Wanted::Time)?;
        }
        value.as_number().cloned().ok_or_else(|| Error::invalid("the time has no value"))
    }
}

/// Evaluates whatever is an expression, so that the scope learns whether any has a unit.
fn meet_all(node: &Node, scope: &Scope<'_>) {
    match &node.value {
        Value::Text(_) => drop(scope.evaluate(node)),
        Value::List(items) => items.iter().for_each(|item| meet_all(item, scope)),
        Value::Table(entries) => entries.iter().for_each(|(_, own)| meet_all(own, scope)),
        _ => {}
    }
}
