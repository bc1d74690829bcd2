//! What a claim is about: the model at the claim's values, and one measure of one of its queues.

use super::measures::{Formulas, Numbers};
use super::points::{Values, search};
use super::report::{CheckedClaim, Verdict};
use slotq_model::{Claim, Model, ModelFile};
use slotq_pgf::{Error, ErrorKind, PGF_VARIABLE, Rational, Result, Wide};
use std::cell::Cell;
use std::collections::BTreeMap;

/// The formulas of each model and queue that claims have been about.
#[derive(Default)]
pub(super) struct Derivations(BTreeMap<(String, usize), Formulas>);

/// A valid and stable point, with the solvers' numbers there.
pub(super) struct Sample {
    pub values: Values,
    pub numbers: Numbers,
}

pub(super) struct Subject<'a> {
    pub claim: &'a Claim,
    pub measure: String,
    pub file: ModelFile,
    pub model: Model,
    pub index: usize,
    /// The variable of the measure's transform, if it is one, and the value that `at` gives it.
    pub variable: Option<(String, Option<Rational>)>,
    is_approximate: Cell<bool>,
}

impl<'a> Subject<'a> {
    pub fn new(file: &ModelFile, claim: &'a Claim) -> Result<Self> {
        // Fields are written as in JSON, or with brackets as in Python.
        let measure = claim
            .measure
            .to_lowercase()
            .replace(['-', ' '], "_")
            .replace('[', ".")
            .replace(']', "");
        let name = Formulas::variable(&file.model()?, &measure);
        let (file, given) = file.at(claim, &Vec::from_iter(name.as_deref()))?;
        let variable =
            name.map(|name| (name, given.first().and_then(|own| own.1.as_number().cloned())));
        let model =
            file.model().map_err(|error| error.within("with the values of a claim's `at`"))?;
        let index = claim.queue.map_or(0, |number| number - 1);
        Ok(Self { claim, measure, file, model, index, variable, is_approximate: Cell::new(false) })
    }

    pub fn notes(&self) -> Vec<String> {
        let note = "slotq approximates this model, so the verdicts are about that approximation.";
        self.is_approximate.get().then(|| note.to_owned()).into_iter().collect()
    }

    /// The derived formulas, with those that only `--exact` has if any of `wanted` needs them.
    pub fn formulas<'b>(
        &self,
        known: &'b mut Derivations,
        wanted: &[&str],
    ) -> Result<&'b Formulas> {
        let formulas = match known.0.entry((self.file.text().into_owned(), self.index)) {
            std::collections::btree_map::Entry::Occupied(own) => own.into_mut(),
            vacant => vacant.or_insert(Formulas::new(&self.model, self.index)?),
        };
        if let Some(missing) = wanted.iter().find(|name| !formulas.values.contains_key(**name)) {
            formulas.add_exact(&self.model, self.index, missing);
        }
        Ok(formulas)
    }

    /// Up to `count` points, each with a value for the transform's variable.
    ///
    /// # Errors
    /// If there is none, or the model has no such queue or measure.
    pub fn samples(&self, count: usize) -> Result<Vec<Sample>> {
        const VARIABLE: [i64; 6] = [50, 25, 10, 40, 37, 13];
        let (mut refusal, mut turn) = (None, 0);
        let found = search(&self.file, self.model.symbols(), count, |_, model| {
            let variable = self.variable.as_ref().map(|(name, given)| {
                let drawn = || Rational::new(VARIABLE[turn % VARIABLE.len()], 100);
                (name.clone(), given.clone().unwrap_or_else(drawn))
            });
            let z = variable.as_ref().filter(|own| own.0 == PGF_VARIABLE).map(|own| &own.1);
            // What no method solves, or is too large, is so at every point.
            let is_hopeless =
                |error: &Error| matches!(error.kind(), ErrorKind::Limit | ErrorKind::Unsupported);
            if turn == 0
                && refusal.as_ref().is_some_and(|(error, times)| is_hopeless(error) && *times > 3)
            {
                return None;
            }
            let numbers = Numbers::new(model, self.index, &self.measure, z);
            let times = refusal.as_ref().map_or(0, |own| own.1);
            let numbers = numbers
                .map_err(|error| {
                    refusal = Some((error.clone(), times + usize::from(is_hopeless(&error))))
                })
                .ok()?;
            turn += 1;
            Some((variable, numbers))
        });
        let mut samples: Vec<_> = found
            .into_iter()
            .map(|(mut values, (variable, numbers))| {
                values.extend(variable);
                Sample { values, numbers }
            })
            .collect();
        let Some(first) = samples.first() else {
            return Err(self.no_point(refusal.map(|own| own.0)));
        };
        self.check_named(&first.numbers)?;
        self.is_approximate.set(first.numbers.is_approximate);
        if samples.len() == 1 && self.variable.as_ref().is_some_and(|own| own.1.is_none()) {
            samples.extend(
                VARIABLE[1..]
                    .iter()
                    .filter_map(|share| self.at_variable(Rational::new(*share, 100))),
            );
        }
        Ok(samples)
    }

    /// The one point of a model without symbols, with another value of the variable.
    fn at_variable(&self, value: Rational) -> Option<Sample> {
        let name = &self.variable.as_ref().filter(|_| self.model.symbols().is_empty())?.0;
        let z = (name == PGF_VARIABLE).then_some(&value);
        let numbers = Numbers::new(&self.model, self.index, &self.measure, z).ok()?;
        Some(Sample { values: [(name.clone(), value)].into(), numbers })
    }

    fn no_point(&self, refusal: Option<Error>) -> Error {
        match refusal {
            Some(error)
                if self.model.symbols().is_empty() || error.kind() != ErrorKind::Unstable =>
            {
                error.within(format!("for the claim about {}", self.measure))
            }
            refusal => {
                let symbols = self.model.symbols().join(", ");
                let cause =
                    refusal.map(|own| format!("; at the last one tried, {}", own.message()));
                let error = Error::invalid(format!(
                    "no values of {symbols} were found at which the model is valid and stable{}",
                    cause.unwrap_or_default()
                ));
                self.claim.placed(error.with_remedy("give some of them values under `at`"), "at")
            }
        }
    }

    fn check_named(&self, numbers: &Numbers) -> Result<()> {
        let count = numbers.queues;
        if self.index >= count || self.claim.queue.is_none() && count > 1 {
            let error = Error::invalid(format!("the model has {count} queues or classes"));
            return Err(self
                .claim
                .placed(error.with_remedy(format!("give `queue`, from 1 to {count}")), "queue"));
        }
        match numbers.names.contains(&self.measure) {
            true => Ok(()),
            false => Err(self.claim.unknown_measure(&numbers.names)),
        }
    }

    /// The refusal of a measure that has neither a formula nor a number.
    pub fn without_value(&self) -> Error {
        let error = Error::unsupported(format!("`{}` has no value for this model", self.measure));
        let remedy = "it may be infinite, or have no meaning here; `solve` and `derive` say which";
        self.claim.placed(error.with_remedy(remedy), "measure")
    }

    /// The numbers of the claim's `at`, and `values`.
    pub fn place(&self, values: &Values) -> BTreeMap<String, Wide> {
        let given =
            self.claim.keys().filter_map(|key| Some((key.to_owned(), self.file.number(key)?)));
        let variable =
            self.variable.iter().filter_map(|(name, own)| Some((name.clone(), own.clone()?)));
        given
            .chain(variable)
            .chain(values.clone())
            .map(|(key, own)| (key, Wide::from(&own)))
            .collect()
    }

    /// The claim with a verdict, and nothing else yet.
    pub fn checked(&self, verdict: Verdict, reason: String) -> CheckedClaim {
        CheckedClaim {
            file: None,
            source: self.claim.source.clone(),
            measure: self.measure.clone(),
            queue: self.index + 1,
            formula: None,
            value: None,
            at: self.place(&Values::new()),
            verdict,
            reason,
            points: None,
            actual: None,
            counterexample: None,
            matches: None,
            derived: None,
            definitions: Vec::new(),
            note: self.claim.note.clone(),
        }
    }
}
