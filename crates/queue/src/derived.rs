//! A derivation as it is written: its results, the names in them, and its steps.

use slotq_map::Exact;
use slotq_passage::Time;
use slotq_pgf::{
    Definition, Error, ErrorKind, Field, Formula, Notation, PGF_VARIABLE as Z, Rational, Result,
    Series, within,
};
use slotq_service::{Measures, Occupancy};
use std::collections::BTreeMap;

/// The operations on terms that a whole derivation may take, and each result beyond the means.
pub(crate) const ESSENTIAL: usize = 30_000_000;
const OPTIONAL: usize = 3_000_000;

/// One step of a derivation: what is done, and the formulas that it gives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DerivationStep {
    /// What is done, in plain sentences.
    pub text: String,
    /// What it gives.
    pub formulas: Vec<Formula>,
}

impl DerivationStep {
    /// The step that `text` describes.
    pub fn new(text: impl Into<String>, formulas: impl IntoIterator<Item = Formula>) -> Self {
        Self { text: text.into(), formulas: formulas.into_iter().collect() }
    }
}

/// A result of a derivation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Quantity {
    Decay,
    Loss,
    MeanQueue,
    VarQueue,
    MeanWait,
    WaitProb,
    MeanDelay,
    VarDelay,
    QueuePgf,
    DelayTransform,
}

/// What has been derived of one queue or class.
#[derive(Clone, Debug)]
pub struct Derived {
    pub(crate) notation: Notation,
    time: Time,
    /// The arrival rate and the load.
    offered: Option<(Exact, Exact)>,
    /// The name of the kernel's root within the unit disc, if it has one that is not rational.
    pub(crate) inner_root: Option<Exact>,
    /// The probability of service, if one slotted node serves.
    pub(crate) node: Option<Exact>,
    results: BTreeMap<Quantity, (Exact, Formula)>,
    /// The results that have been given a name.
    names: BTreeMap<Quantity, Exact>,
    /// The names whose definitions the steps have shown.
    pub(crate) shown: Vec<String>,
    /// The condition under which the queue is stable.
    pub stability: Option<Formula>,
    /// The steps.
    pub steps: Vec<DerivationStep>,
    /// Why the means were not found, if they were not.
    pub obstacle: Option<String>,
}

/// Notation that reads alike in text and LaTeX.
pub(crate) fn label(text: &str) -> Formula {
    Formula::label(text, text)
}

impl Derived {
    /// An empty derivation for a model with these symbols.
    pub fn new(symbols: &[String], time: Time) -> Self {
        Self {
            notation: Notation::new(symbols),
            time,
            offered: None,
            inner_root: None,
            node: None,
            results: BTreeMap::new(),
            names: BTreeMap::new(),
            shown: Vec::new(),
            stability: None,
            steps: Vec::new(),
            obstacle: None,
        }
    }

    /// A result as it is written.
    pub fn formula(&self, quantity: Quantity) -> Option<&Formula> {
        self.results.get(&quantity).map(|result| &result.1)
    }

    pub(crate) fn value(&self, quantity: Quantity) -> Option<Exact> {
        self.results.get(&quantity).map(|result| result.0.clone())
    }

    /// The names that these formulas need.
    pub fn definitions<'a>(
        &self,
        formulas: impl IntoIterator<Item = &'a Formula>,
    ) -> Vec<Definition> {
        Definition::needed(self.notation.definitions(), formulas)
    }

    /// A result by its name if it has one, and else its value.
    pub(crate) fn short_value(&self, quantity: Quantity) -> Option<Exact> {
        self.names.get(&quantity).cloned().or_else(|| self.value(quantity))
    }

    /// Records the result that is the sum of `terms`, and returns its statement.
    pub fn state(&mut self, quantity: Quantity, terms: &[Exact]) -> Formula {
        self.state_as(quantity, Exact::total(terms), self.notation.write_sum(terms))
    }

    /// The same for a result that is written already.
    pub(crate) fn state_as(
        &mut self,
        quantity: Quantity,
        value: Exact,
        formula: Formula,
    ) -> Formula {
        self.results.insert(quantity, (value, formula.clone()));
        self.label(quantity).equals(&formula)
    }

    fn label(&self, quantity: Quantity) -> Formula {
        match quantity {
            Quantity::Decay => Formula::label("decay", "\\text{decay}"),
            Quantity::Loss => Formula::label("loss", "\\text{loss}"),
            Quantity::MeanQueue => label("E[Q]"),
            Quantity::VarQueue => Formula::label("Var[Q]", "\\mathrm{Var}[Q]"),
            Quantity::MeanWait => Formula::label("E[wait]", "E[\\text{wait}]"),
            Quantity::WaitProb => Formula::label("P(wait > 0)", "P(\\text{wait} > 0)"),
            Quantity::MeanDelay => label("E[W]"),
            Quantity::VarDelay => Formula::label("Var[W]", "\\mathrm{Var}[W]"),
            Quantity::QueuePgf => label("Q(z)"),
            Quantity::DelayTransform => {
                Formula::call("W", &Formula::symbol(&self.delay_variable()))
            }
        }
    }

    /// A result for further use: by a name, if it is long.
    pub(crate) fn briefly(&mut self, quantity: Quantity, wanted: &str) -> Option<Exact> {
        let (value, formula) = self.results.get(&quantity)?;
        if !self.names.contains_key(&quantity) {
            let short = self.notation.abbreviate(wanted, value, formula);
            self.names.extend((short != *value).then_some((quantity, short)));
        }
        self.short_value(quantity)
    }

    /// The variance of Q for further use: by a name if the mean has one, or if it is very long.
    pub(crate) fn variance(&mut self) -> Option<Exact> {
        const LONG: usize = 150;
        let variance = self.value(Quantity::VarQueue)?;
        if self.names.contains_key(&Quantity::MeanQueue) || variance.size() > LONG {
            return self.briefly(Quantity::VarQueue, "V");
        }
        Some(variance)
    }

    /// Lets results be written in a name for `value`.
    pub fn offer_name(&mut self, wanted: &str, value: &Exact) {
        self.notation.offer(wanted, value);
    }

    /// `value`, or a name for it if it is long.
    pub(crate) fn brief(&mut self, wanted: &str, value: &Exact) -> Exact {
        let formula = self.notation.write(value);
        self.notation.abbreviate(wanted, value, &formula)
    }

    pub(crate) fn delay_variable(&self) -> String {
        (if self.time == Time::Slotted { Z } else { self.notation.laplace() }).to_owned()
    }

    /// Adds a step. Each name is defined before the first formula that uses it.
    pub fn step(&mut self, text: impl Into<String>, formulas: impl IntoIterator<Item = Formula>) {
        let mut all = Vec::new();
        for formula in formulas {
            for definition in self.definitions([&formula]) {
                if !self.shown.iter().any(|name| name == definition.name()) {
                    self.shown.push(definition.name().to_owned());
                    // A result has been shown in full already.
                    let name = Exact::symbol(definition.name());
                    match self.names.iter().find(|(_, own)| **own == name) {
                        Some((result, _)) => all.push(name.formula().equals(&self.label(*result))),
                        None => all.extend(definition.statements()),
                    }
                }
            }
            if !all.contains(&formula) {
                all.push(formula);
            }
        }
        self.steps.push(DerivationStep::new(text, all));
    }

    /// Ends a derivation that has not reached the means.
    pub(crate) fn stop(&mut self, reason: &str) {
        self.step(format!("{reason} `solve` gives the numbers."), []);
        self.obstacle = Some(reason.to_owned());
    }

    /// Does what can be done without, or else says that `what` is left out.
    ///
    /// # Errors
    /// Those of the task, unless it passes a limit.
    pub fn attempt(
        &mut self,
        what: &str,
        task: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut trial = self.clone();
        match within(OPTIONAL, || task(&mut trial)) {
            Some(Ok(())) => *self = trial,
            Some(Err(error)) if error.kind() != ErrorKind::Limit => return Err(error),
            _ => {
                self.step(format!("Left out, as past the limit on the algebra's work: {what}."), [])
            }
        }
        Ok(())
    }

    /// Records the arrival rate and the load, and tells whether anything arrives.
    pub(crate) fn offer(&mut self, rate: &Exact, load: &Exact) -> Result<bool> {
        if let Some(load) = load.as_number().filter(|load| **load >= Rational::ONE) {
            let message = format!(
                "the queue is unstable: its load is {}, and an unbounded buffer needs a load below 1",
                load.readable()
            );
            let remedy = "lower the arrival rate, serve faster, or give the buffer a capacity";
            return Err(Error::new(ErrorKind::Unstable, message).with_remedy(remedy));
        }
        self.set_offered(rate, load);
        if rate.is_zero() {
            let empty =
                [(Quantity::MeanQueue, 0), (Quantity::VarQueue, 0), (Quantity::QueuePgf, 1)];
            let statements = empty.map(|(quantity, value)| self.state(quantity, &[value.into()]));
            self.step(
                "Nothing arrives, so the queue stays empty and there is no delay.",
                statements,
            );
            return Ok(false);
        }
        self.stability = Some(self.notation.plain(load).is_below(&1.into()));
        self.notation.offer_share("rho", load);
        let statement = self.notation.write(load).is_below(&1.into());
        let named = self.notation.name_of(load).map(|name| name.formula().is_below(&1.into()));
        self.step(
            "The queue is stable exactly when its load is below 1.",
            [named.unwrap_or(statement)],
        );
        Ok(true)
    }

    pub(crate) fn set_offered(&mut self, rate: &Exact, load: &Exact) {
        self.offered = Some((rate.clone(), load.clone()));
    }

    /// The first coefficients of a p.g.f.; none if they are past the limit on work.
    fn coefficients(&mut self, quantity: Quantity, count: usize) -> Option<Vec<Exact>> {
        // A power of z may cancel between the numerator and the denominator.
        const SPARE: usize = 2;
        let pgf = self.value(quantity)?;
        let atoms = &mut self.notation.atoms;
        let series =
            within(OPTIONAL, || atoms.series(&pgf, Z, &Series::variable(count + SPARE)))?.ok()?;
        (series.known() >= count).then(|| (0..count).map(|power| series.term(power)).collect())
    }

    /// The measures of a queue without loss, with `terms` probabilities where there is a p.g.f.
    pub fn measures(&mut self, terms: usize) -> Option<Measures<Exact>> {
        let (rate, load) = self.offered.clone()?;
        let mut own = Measures::new(rate, load);
        own.pmf = self.coefficients(Quantity::QueuePgf, terms + 1).unwrap_or_default();
        if let Some((prob, mean)) = self.node.as_ref().zip(self.value(Quantity::MeanQueue)) {
            // A busy node takes one cell, and cells enter each place as often as they leave it.
            let left = |(held, pair): (usize, &[Exact])| {
                let stays = if held == 0 { Exact::one() } else { prob.complement() };
                stays * &pair[0] + prob * &pair[1]
            };
            let after = own.pmf.windows(2).enumerate().map(left).collect();
            own.after_service = Some(Occupancy::new(&mean - &own.arrival_rate, after));
            let ahead = own.pmf.iter().skip(1).map(|share| share / &own.load).collect();
            own.seen_by_arrival = Some(Occupancy::new(mean / &own.load - Exact::one(), ahead));
        }
        own.pmf.truncate(terms);
        own.decay = self.value(Quantity::Decay);
        if self.time == Time::Slotted {
            own.delay_pmf =
                self.coefficients(Quantity::DelayTransform, terms + 1).map(|pmf| pmf[1..].to_vec());
        }
        [
            own.mean_queue,
            own.var_queue,
            own.mean_delay,
            own.var_delay,
            own.mean_wait,
            own.wait_prob,
        ] = [
            Quantity::MeanQueue,
            Quantity::VarQueue,
            Quantity::MeanDelay,
            Quantity::VarDelay,
            Quantity::MeanWait,
            Quantity::WaitProb,
        ]
        .map(|quantity| self.value(quantity));
        Some(own)
    }

    /// A value of [`measures`](Self::measures) as a formula.
    pub fn write(&self, value: &Exact) -> Formula {
        self.notation.write(value)
    }
}
