//! The names of one derivation, and the shortest way to write a result in them.

use crate::arrange::function_given;
use crate::polynomial::Polynomial;
use crate::{Atoms, Definition, Equation, Field, Formula, PGF_VARIABLE, RationalFunction, Surd};

/// A value that is longer than this to read is worth a name.
const LONG: usize = 90;
/// What looking a name up costs a reader, in the units of a formula's length.
const LOOKUP: usize = 6;
/// What it is worth to see the terms of a sum, such as a service and a wait, apart.
const APART: usize = 12;
/// Past this many words no form reads well, so fewer are tried.
const MAX_COMPARED_SIZE: usize = 150;

/// The symbols that a derivation adds to its model's.
#[derive(Clone, Debug)]
pub struct Notation {
    /// The exponentials and powers.
    pub atoms: Atoms,
    model: Vec<String>,
    /// The variable of Laplace transforms.
    laplace: String,
    definitions: Vec<Definition>,
    /// Values that results may have as a factor, each with its short form.
    factors: Vec<(RationalFunction, RationalFunction)>,
    /// Symbols that a name can take the place of, each with its value in that name.
    replaced: Vec<(String, RationalFunction)>,
    /// Factors that are known to be positive.
    positive: Vec<Polynomial>,
    /// A name in whose powers results may be collected.
    unknown: Option<String>,
    /// The names that are numbers a + b √d.
    surds: Vec<(String, Surd)>,
}

impl Notation {
    /// The notation for a model with these symbols.
    pub fn new(symbols: &[String]) -> Self {
        let (atoms, laplace, definitions, factors, replaced, positive, unknown, surds) =
            Default::default();
        let model = symbols.to_vec();
        let mut own = Self {
            atoms,
            model,
            laplace,
            definitions,
            factors,
            replaced,
            positive,
            unknown,
            surds,
        };
        own.laplace = own.fresh("s");
        own
    }

    /// `wanted`, or that with a number behind it if the name is taken.
    pub fn fresh(&self, wanted: &str) -> String {
        let is_taken = |name: &String| {
            self.model.contains(name) || self.definitions.iter().any(|own| own.name() == name)
        };
        let numbered = (0..).map(|number| format!("{wanted}{number}"));
        std::iter::once(wanted.to_owned())
            .chain(numbered)
            .find(|name| !is_taken(name))
            .unwrap_or_default()
    }

    /// The variable of Laplace transforms: `s`, unless the model has that.
    pub fn laplace(&self) -> &str {
        &self.laplace
    }

    /// All names so far, in order.
    pub fn definitions(&self) -> &[Definition] {
        &self.definitions
    }

    /// Names a formula.
    pub fn define(&mut self, wanted: &str, formula: Formula) -> RationalFunction {
        let name = self.fresh(wanted);
        self.definitions.push(Definition::Formula { name: name.clone(), formula });
        RationalFunction::symbol(&name)
    }

    /// Names a root of a quadratic. If it is a number, results are written without the name.
    pub fn define_surd(&mut self, wanted: &str, value: &Surd) -> RationalFunction {
        if let Some(function) = value.as_function() {
            return function.clone();
        }
        if value.evaluate(|_| None).is_some() {
            self.surds.push((self.fresh(wanted), value.clone()));
        }
        self.define(wanted, value.formula())
    }

    /// Names the one root between `low` and 1 of `function`, which is in `z`.
    ///
    /// # Errors
    /// If the function has no value at a symbol, which none lacks.
    pub fn define_root(
        &mut self,
        wanted: &str,
        function: &RationalFunction,
        low: i32,
    ) -> crate::Result<RationalFunction> {
        let name = self.fresh(wanted);
        let root = RationalFunction::symbol(&name);
        let equation = Equation::new(
            &self.atoms.substitute(function, PGF_VARIABLE, &root)?.numerator(),
            &name,
        );
        let written = |equation: Equation| self.with_atoms(equation.formula());
        let forms = [written(equation.negated()), written(equation)];
        let equation = self.shortest(forms);
        self.definitions.push(Definition::Root { name, equation, between: [low.into(), 1.into()] });
        Ok(root)
    }

    /// Names a value that results are polynomials in.
    pub fn define_unknown(&mut self, wanted: &str, value: &RationalFunction) -> RationalFunction {
        self.unknown = Some(self.fresh(wanted));
        match self.as_surd(value) {
            Some(surd) => self.define_surd(wanted, &surd),
            None => self.define(wanted, self.write(value)),
        }
    }

    /// A name for `value` if its `formula` is long, and else the value.
    pub fn abbreviate(
        &mut self,
        wanted: &str,
        value: &RationalFunction,
        formula: &Formula,
    ) -> RationalFunction {
        let is_long = !self.model.is_empty() && formula.length() > LONG;
        if is_long { self.define(wanted, formula.clone()) } else { value.clone() }
    }

    /// Lets results use a name for `value`, where it or its complement is a factor, and in place of
    /// a symbol that it is proportional to.
    pub fn offer(&mut self, wanted: &str, value: &RationalFunction) {
        let symbols = value.symbols();
        self.assume_positive(&value.complement());
        if symbols.is_empty() || *value == RationalFunction::symbol(&symbols[0]) {
            return;
        }
        let name = self.define(wanted, self.plain(value));
        self.assume_positive(&name.complement());
        self.factors
            .extend([(value.complement(), name.complement()), (value.clone(), name.clone())]);
        for symbol in symbols {
            let rest = value / RationalFunction::symbol(&symbol);
            if rest.degree(&symbol) == 0 {
                self.replaced.push((symbol, &name / rest));
            }
        }
    }

    /// Has the numerator of `value` written with the sign that makes it positive.
    pub fn assume_positive(&mut self, value: &RationalFunction) {
        let sign = |part: RationalFunction| part.expanded_numerator();
        let (above, below) = (sign(value.numerator()), sign(value.denominator()));
        let (unit, factor) = above.primitive();
        // Only a denominator of one sign tells the numerator's.
        if below.terms().iter().all(|term| !term.1.is_negative()) {
            self.positive.push(if unit.is_negative() { factor.negated() } else { factor });
        }
    }

    /// The name that was offered for `value`.
    pub fn name_of(&self, value: &RationalFunction) -> Option<Formula> {
        self.factors.iter().find(|own| own.0 == *value).map(|own| own.1.formula())
    }

    fn as_surd(&self, value: &RationalFunction) -> Option<Surd> {
        value.evaluate(|name| Some(self.surds.iter().find(|own| own.0 == name)?.1.clone()))
    }

    fn with_atoms(&self, formula: Formula) -> Formula {
        self.atoms.written(formula, |argument| self.write(argument))
    }

    /// The canonical form, which uses no name that `value` does not.
    pub fn plain(&self, value: &RationalFunction) -> Formula {
        let variable = Atoms::within(value).pop();
        let variable =
            variable.or_else(|| (value.degree(&self.laplace) > 0).then(|| self.laplace.clone()));
        self.with_atoms(function_given(
            value,
            variable.as_deref().unwrap_or(PGF_VARIABLE),
            &self.positive,
        ))
    }

    fn cost(&self, formula: &Formula) -> usize {
        let symbols = formula.symbols();
        let names = self.definitions.iter().filter(|own| symbols.contains(own.name()));
        formula.length() + LOOKUP * names.count()
    }

    fn shortest(&self, forms: impl IntoIterator<Item = Formula>) -> Formula {
        forms.into_iter().min_by_key(|form| self.cost(form)).unwrap_or_else(|| 0.into())
    }

    /// The value with the names that were offered in place of its factors.
    fn with_factors(&self, value: &RationalFunction) -> RationalFunction {
        let (mut rest, mut named) = (value.clone(), RationalFunction::one());
        for (long, short) in self.factors.iter().rev() {
            for (long, short) in
                [(long.clone(), short.clone()), (long.reciprocal(), short.reciprocal())]
            {
                while let Some(less) = Some(&rest / &long).filter(|less| less.size() < rest.size())
                {
                    (rest, named) = (less, named * &short);
                }
            }
        }
        rest * named
    }

    fn quotient(&self, value: &RationalFunction) -> Formula {
        let mut forms = vec![self.with_factors(value)];
        if value.size() <= MAX_COMPARED_SIZE {
            let replaced = |(symbol, by): &(String, _)| forms[0].substitute(symbol, by).ok();
            let others: Vec<_> = self.replaced.iter().filter_map(replaced).collect();
            forms.insert(0, value.clone());
            forms.extend(others);
            forms.dedup();
        }
        self.shortest(forms.iter().map(|form| self.plain(form)))
    }

    /// The shortest form that is found.
    pub fn write(&self, value: &RationalFunction) -> Formula {
        if let Some(surd) = self.as_surd(value) {
            return surd.formula();
        }
        let collected = self.unknown.as_ref().and_then(|name| {
            let terms = value.coefficients(name).filter(|terms| terms.len() > 1)?;
            let term = |(power, own): (usize, &RationalFunction)| match power {
                0 => self.quotient(own),
                _ if own.is_zero() => 0.into(),
                _ => self.quotient(&(own * RationalFunction::symbol(name).power(power as u64))),
            };
            Some(Formula::sum(terms.iter().enumerate().map(term)))
        });
        match collected {
            Some(collected) if value.size() > MAX_COMPARED_SIZE => collected,
            _ => self.shortest(collected.into_iter().chain([self.quotient(value)])),
        }
    }

    /// The sum of `terms`, written as one or term by term, whichever is shorter.
    pub fn write_sum(&self, terms: &[RationalFunction]) -> Formula {
        let total = RationalFunction::total(terms);
        if terms.len() == 1 || self.as_surd(&total).is_some() {
            return self.write(&total);
        }
        let apart = Formula::sum(terms.iter().map(|term| self.write(term)));
        let whole = (total.size() <= MAX_COMPARED_SIZE).then(|| self.write(&total));
        let is_better = |whole: &Formula| {
            whole.symbols().is_empty() || self.cost(whole) + APART <= self.cost(&apart)
        };
        whole.filter(is_better).unwrap_or(apart)
    }
}
