//! The names that formulas use.

use crate::Formula;
use serde::Serialize;
use std::collections::BTreeSet;
use std::fmt;

/// What a name in a formula stands for. It may use the names that are defined before it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Definition {
    /// A formula.
    #[non_exhaustive]
    Formula {
        /// The name.
        name: String,
        /// Its value.
        formula: Formula,
    },
    /// A root.
    #[non_exhaustive]
    Root {
        /// The name.
        name: String,
        /// What is 0 at the root, written in that name.
        equation: Formula,
        /// The ends, left out, of an interval in which the equation changes sign once.
        between: [Formula; 2],
    },
}

impl Definition {
    /// The name that is defined.
    pub fn name(&self) -> &str {
        let (Self::Formula { name, .. } | Self::Root { name, .. }) = self;
        name
    }

    /// `name = formula`; or for a root, its equation and its interval.
    pub fn statements(&self) -> Vec<Formula> {
        let name = Formula::symbol(self.name());
        match self {
            Self::Formula { formula, .. } => vec![name.equals(formula)],
            Self::Root { equation, between: [low, high], .. } => {
                vec![equation.equals(&0.into()), low.is_below(&name.is_below(high))]
            }
        }
    }

    /// Those of `all` that `formulas` need, directly or through others, in their order.
    #[doc(hidden)]
    pub fn needed<'a>(all: &[Self], formulas: impl IntoIterator<Item = &'a Formula>) -> Vec<Self> {
        let mut names: BTreeSet<_> = formulas.into_iter().flat_map(Formula::symbols).collect();
        let mut needed = Vec::new();
        for definition in all.iter().rev() {
            if names.contains(definition.name()) {
                names.extend(definition.statements().iter().flat_map(Formula::symbols));
                needed.insert(0, definition.clone());
            }
        }
        needed
    }
}

impl fmt::Display for Definition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let statements: Vec<_> = self.statements().iter().map(Formula::to_string).collect();
        f.write_str(&statements.join(", "))
    }
}
