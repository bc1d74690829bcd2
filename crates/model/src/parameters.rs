//! Evaluating a file's expressions, with its parameters in place of their names.

use crate::document::{Node, Value};
use slotq_map::Exact;
use slotq_pgf::unit::has_unit;
use slotq_pgf::{Error, PGF_VARIABLE, Result, is_symbol_name, parse_with_units};
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

const MAX_CHAIN: usize = 32;
/// Values up to this many machine words are free; the larger ones of a file share a budget.
const ORDINARY_SIZE: usize = 16;
const MAX_TOTAL_SIZE: usize = 100_000;

pub(crate) struct Scope<'a> {
    definitions: BTreeMap<&'a str, &'a Node>,
    values: RefCell<BTreeMap<&'a str, Exact>>,
    pending: RefCell<Vec<&'a str>>,
    symbols: RefCell<BTreeSet<String>>,
    size: Cell<usize>,
    /// Whether a value with a unit has been met.
    pub met_unit: Cell<bool>,
}

impl<'a> Scope<'a> {
    /// Evaluates every parameter, so that a fault in one is reported there and not at its use.
    pub fn new(parameters: Option<&'a Node>) -> Result<Self> {
        if let Some(other) = parameters.filter(|node| !matches!(node.value, Value::Table(_))) {
            return Err(Error::invalid(format!(
                "expected a table, and found {}",
                other.described()
            )));
        }
        let (values, pending, symbols, size, met_unit) = Default::default();
        let mut scope =
            Self { definitions: BTreeMap::new(), values, pending, symbols, size, met_unit };
        for (name, node) in parameters.map_or(&[][..], Node::entries) {
            if !is_symbol_name(name.trim()) || name == PGF_VARIABLE {
                let error = Error::invalid(format!("`{name}` cannot name a parameter"));
                return Err(error
                    .with_remedy("use letters, digits and _, and leave z to p.g.f.s")
                    .at(name));
            }
            if scope.definitions.insert(name.trim(), node).is_some() {
                return Err(Error::invalid("this parameter is given twice").at(name));
            }
        }
        scope.definitions.keys().try_for_each(|name| scope.value_of(name).map(drop))?;
        // A symbol counts only where the model uses it.
        scope.symbols.take();
        Ok(scope)
    }

    fn value_of(&self, name: &str) -> Result<Exact> {
        let Some((&name, node)) = self.definitions.get_key_value(name) else {
            return Ok(Exact::symbol(name));
        };
        if let Some(known) = self.values.borrow().get(name) {
            return Ok(known.clone());
        }
        if self.pending.borrow().contains(&name) {
            return Err(Error::invalid(format!(
                "`{name}` is defined in terms of itself: {} -> {name}",
                self.pending.borrow().join(" -> ")
            )));
        }
        if self.pending.borrow().len() == MAX_CHAIN {
            return Err(Error::limit(
                "parameters refer to one another too deeply",
                format!("{MAX_CHAIN} levels"),
                "write some of them out",
            ));
        }
        self.pending.borrow_mut().push(name);
        let value = self
            .evaluate(node)
            .map_err(|error| if error.key().is_empty() { error.at(name) } else { error })?;
        self.pending.borrow_mut().pop();
        self.values.borrow_mut().insert(name, value.clone());
        Ok(value)
    }

    /// The value with its units, which a `Scale` turns into the model's.
    pub fn evaluate(&self, node: &Node) -> Result<Exact> {
        let value = match &node.value {
            Value::Number(value) => value.clone().into(),
            Value::Text(text) => parse_with_units(text, &mut |name| self.value_of(name))?,
            _ => {
                return Err(Error::invalid(format!(
                    "expected a number or an expression, and found {}",
                    node.described()
                )));
            }
        };
        self.size.set(self.size.get() + value.size().saturating_sub(ORDINARY_SIZE));
        if self.size.get() > MAX_TOTAL_SIZE {
            return Err(Error::limit(
                "the file's expressions are too large in all",
                format!("{MAX_TOTAL_SIZE} terms or words"),
                "give some of their symbols a value",
            ));
        }
        if value.as_number().is_none() {
            let is_own = |name: &String| name != PGF_VARIABLE && is_symbol_name(name);
            self.symbols.borrow_mut().extend(value.symbols().into_iter().filter(is_own));
            self.met_unit.set(self.met_unit.get() || has_unit(&value));
        }
        Ok(value)
    }

    /// The names without a value that have been met so far.
    pub fn symbols(&self) -> Vec<String> {
        self.symbols.borrow().iter().cloned().collect()
    }
}
