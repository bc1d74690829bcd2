//! The names of one derivation, and the shortest way to write a result in them.

use crate::arrange::{Factorings, function_given, positive_first};
use crate::polynomial::Polynomial;
use crate::{Atoms, Definition, Equation, Field, Formula, PGF_VARIABLE, RationalFunction, Surd};

/// A value that is longer than this to read is worth a name.
const LONG: usize = 90;
/// And so is one of more words than this, which would swell what is made of it.
const LARGE: usize = 24;
/// What it is worth to see the terms of a sum, such as a service and a wait, apart.
const APART: usize = 12;
/// Past this many words no form reads well, so fewer are tried.
const MAX_COMPARED_SIZE: usize = 150;
/// Within this many words times symbols of the smallest form, another may still read shorter.
const SLACK: usize = 40;
/// With no more symbols than these, substituting is quick at any size.
const FEW_SYMBOLS: usize = 3;

fn shortest(forms: impl IntoIterator<Item = Formula>) -> Formula {
    forms.into_iter().min_by_key(Formula::length).unwrap_or_else(|| 0.into())
}

/// The symbols that a derivation adds to its model's.
#[derive(Clone, Debug, Default)]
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
    factored: Factorings,
}

impl Notation {
    /// The notation for a model with these symbols.
    pub fn new(symbols: &[String]) -> Self {
        let mut own = Self { model: symbols.to_vec(), ..Self::default() };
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
        let written = |equation: Equation| self.with_atoms(&equation.formula());
        let forms = [written(equation.negated()), written(equation)];
        let equation = shortest(forms);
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
        let is_long = !self.model.is_empty() && (formula.length() > LONG || value.size() > LARGE);
        if is_long { self.define(wanted, formula.clone()) } else { value.clone() }
    }

    /// Lets results use a name for `value`, which is below 1, as by [`offer`](Self::offer); and for
    /// its complement.
    pub fn offer_share(&mut self, wanted: &str, value: &RationalFunction) {
        self.assume_positive(&value.complement());
        if let Some(name) = self.offer(wanted, value) {
            self.assume_positive(&name.complement());
            self.factors.insert(self.factors.len() - 1, (value.complement(), name.complement()));
        }
    }

    /// Lets results use a name for `value` where it is a factor. The name is defined by `formula`.
    pub fn offer_factor(
        &mut self,
        wanted: &str,
        value: &RationalFunction,
        formula: Formula,
    ) -> Option<RationalFunction> {
        if *value == RationalFunction::symbol(value.symbols().first()?) {
            return None;
        }
        let name = self.define(wanted, formula);
        self.factors.push((value.clone(), name.clone()));
        Some(name)
    }

    /// Lets results use a name for `value` where it is a factor, and in place of a symbol that it
    /// is proportional to. A number or a symbol gets none.
    pub fn offer(&mut self, wanted: &str, value: &RationalFunction) -> Option<RationalFunction> {
        let name = self.offer_factor(wanted, value, self.plain(value))?;
        // A capital is a count, which a reader wants to see.
        for symbol in value.symbols().into_iter().filter(|own| !own.starts_with(char::is_uppercase))
        {
            let rest = value / RationalFunction::symbol(&symbol);
            if rest.degree(&symbol) == 0 {
                self.replaced.push((symbol, &name / rest));
            }
        }
        Some(name)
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
    pub fn name_of(&self, value: &RationalFunction) -> Option<RationalFunction> {
        self.factors.iter().find(|own| own.0 == *value).map(|own| own.1.clone())
    }

    fn as_surd(&self, value: &RationalFunction) -> Option<Surd> {
        value.evaluate(|name| Some(self.surds.iter().find(|own| own.0 == name)?.1.clone()))
    }

    fn with_atoms(&self, formula: &Formula) -> Formula {
        self.atoms.written(formula, &|argument| self.write(argument))
    }

    /// The canonical form, which uses no name that `value` does not.
    pub fn plain(&self, value: &RationalFunction) -> Formula {
        self.arranged(value, true)
    }

    fn arranged(&self, value: &RationalFunction, stands_alone: bool) -> Formula {
        let variable = Atoms::within(value).pop();
        let variable =
            variable.or_else(|| (value.degree(&self.laplace) > 0).then(|| self.laplace.clone()));
        let collected = variable.as_deref().unwrap_or(PGF_VARIABLE);
        let formula =
            function_given(value, collected, &self.positive, &self.factored, stands_alone);
        if Atoms::within(value).is_empty() { formula } else { self.with_atoms(&formula) }
    }

    /// The value with names in place of those of `factors` that it has.
    fn with_names<'a>(
        value: &RationalFunction,
        factors: impl Iterator<Item = &'a (RationalFunction, RationalFunction)> + Clone,
    ) -> RationalFunction {
        let (mut rest, mut named) = (value.clone(), RationalFunction::one());
        // One name may make room for another that was tried before it.
        for (long, short) in factors.clone().chain(factors) {
            // Its denominator may be brought in, but all of its numerator must be there.
            let divides = |part: RationalFunction| {
                (part / long.numerator()).denominator().as_number().is_some()
            };
            while long.numerator().as_number().is_none() {
                let (less, name) = if divides(rest.numerator()) {
                    (&rest / long, short.clone())
                } else if divides(rest.denominator()) {
                    (&rest * long, short.reciprocal())
                } else {
                    break;
                };
                if less.size() >= rest.size() {
                    break;
                }
                (rest, named) = (less, named * name);
            }
        }
        rest * named
    }

    fn quotient(&self, value: &RationalFunction, stands_alone: bool) -> Formula {
        let is_short = value.size() <= MAX_COMPARED_SIZE;
        let mut forms = Vec::from_iter(is_short.then(|| value.clone()));
        forms.push(Self::with_names(value, self.factors.iter().rev()));
        // Two names may compete for one factor.
        if self.factors.len() > 2 {
            forms.push(Self::with_names(value, self.factors.iter()));
        }
        forms.dedup();
        for form in forms.clone() {
            if is_short || form.symbols().len() <= FEW_SYMBOLS {
                let replaced = |(symbol, by): &(String, _)| form.substitute(symbol, by).ok();
                forms.extend(self.replaced.iter().filter_map(replaced));
            }
        }
        // Arranging is slow, so the forms that are plainly longer are not tried.
        let weight = |form: &RationalFunction| form.size() * form.symbols().len();
        let least = forms.iter().map(weight).min().unwrap_or(0);
        let mut tried: Vec<RationalFunction> = Vec::new();
        for form in forms {
            let most = if is_short { least + least / 4 + SLACK } else { least };
            if weight(&form) <= most && !tried.contains(&form) {
                tried.push(form);
            }
        }
        shortest(tried.iter().map(|form| self.arranged(form, stands_alone)))
    }

    /// The shortest form that is found.
    pub fn write(&self, value: &RationalFunction) -> Formula {
        self.shortest_form(value, true)
    }

    fn shortest_form(&self, value: &RationalFunction, stands_alone: bool) -> Formula {
        if let Some(surd) = self.as_surd(value) {
            return surd.formula();
        }
        let collected = self.unknown.as_ref().and_then(|name| {
            let terms = value.coefficients(name).filter(|terms| terms.len() > 1)?;
            let term = |(power, own): (usize, &RationalFunction)| match power {
                0 => self.quotient(own, false),
                _ if own.is_zero() => 0.into(),
                _ => self
                    .quotient(&(own * RationalFunction::symbol(name).power(power as u64)), false),
            };
            Some(Formula::sum(terms.iter().enumerate().map(term)))
        });
        match collected {
            Some(collected) if value.size() > MAX_COMPARED_SIZE => collected,
            _ => shortest(collected.into_iter().chain([self.quotient(value, stands_alone)])),
        }
    }

    /// The sum of `terms`, written as one or term by term, whichever is shorter.
    pub fn write_sum(&self, terms: &[RationalFunction]) -> Formula {
        let total = RationalFunction::total(terms);
        if terms.iter().filter(|term| !term.is_zero()).count() < 2 || self.as_surd(&total).is_some()
        {
            return self.write(&total);
        }
        let apart = terms.iter().map(|term| self.shortest_form(term, false));
        let apart = positive_first(apart.collect());
        let whole = (total.size() <= MAX_COMPARED_SIZE).then(|| self.write(&total));
        let is_better = |whole: &Formula| {
            let length = whole.length();
            whole.symbols().is_empty() || length + APART.min(length / 4) <= apart.length()
        };
        whole.filter(is_better).unwrap_or(apart)
    }
}
