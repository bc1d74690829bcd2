//! Markov-Bernoulli recording: the one primitive behind thinning, marking, margins and merging.
//!
//! J. Revzina, "Network Traffic Prioritization using MAP of Arrivals": a batch n that comes with
//! the move j → k is recorded as the batch m with probability R(n, m)_jk.

use crate::check::{self, convert};
use crate::process::{MAX_BATCH, Moves, batch_size, check_classes, check_entries};
use crate::{Batch, Exact, Process};
use slotq_passage::{Scalar, SparseMatrix};
use slotq_pgf::{Error, Field, Result};
use std::collections::BTreeMap;

/// The outcomes that recording every arrival on its own may work through.
const MAX_OUTCOMES: usize = 2_000_000;

/// The probability of a [`Rule`].
#[derive(Clone, Debug, PartialEq)]
pub enum Chance {
    /// The same on every move.
    Constant(Exact),
    /// One for each move between two phases.
    ByMove(SparseMatrix<Exact>),
}

impl Chance {
    fn at(&self, from: usize, to: usize) -> Exact {
        match self {
            Self::Constant(value) => value.clone(),
            Self::ByMove(matrix) => matrix.get(from, to),
        }
    }

    fn order(&self) -> Option<usize> {
        match self {
            Self::Constant(_) => None,
            Self::ByMove(matrix) => Some(matrix.order()),
        }
    }

    fn times(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Constant(a), Self::Constant(b)) => Self::Constant(a * b),
            (Self::ByMove(matrix), factor) | (factor, Self::ByMove(matrix)) => {
                Self::ByMove(matrix.map(|from, to, value| value * factor.at(from, to)))
            }
        }
    }
}

/// The batch `from` is recorded as the batch `to` with probability `chance`.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    /// The batch that arrives.
    pub from: Batch,
    /// The batch that is recorded.
    pub to: Batch,
    /// The probability.
    pub chance: Chance,
}

/// Rules for recording the batches of a process. What probability is left drops the batch.
#[derive(Clone, Debug, PartialEq)]
pub struct Recording {
    classes_in: usize,
    classes_out: usize,
    phases: Option<usize>,
    outcomes: BTreeMap<Batch, Vec<(Batch, Chance)>>,
}

impl Recording {
    /// The recording by these rules.
    ///
    /// # Errors
    /// At the rule: on batches or matrices of unequal size, and on probabilities below 0 or, for one
    /// batch, above 1 in all.
    pub fn new(rules: Vec<Rule>) -> Result<Self> {
        check::each(&rules, |_| Ok(()))?;
        let mut recording = Self::empty(rules[0].from.len(), rules[0].to.len());
        check_classes(recording.classes_out)?;
        for (index, rule) in rules.into_iter().enumerate() {
            recording.add_checked(rule).map_err(|error| error.at(index + 1))?;
        }
        Ok(recording)
    }

    pub(crate) fn empty(classes_in: usize, classes_out: usize) -> Self {
        Self { classes_in, classes_out, phases: None, outcomes: BTreeMap::new() }
    }

    pub(crate) fn add(&mut self, from: &[u32], to: Batch, chance: Chance) {
        self.phases = self.phases.or(chance.order());
        self.outcomes.entry(from.to_vec()).or_default().push((to, chance));
    }

    fn add_checked(&mut self, Rule { from, to, chance }: Rule) -> Result<()> {
        check::length(&from, self.classes_in, "class").map_err(|error| error.at("from"))?;
        check::length(&to, self.classes_out.max(1), "recorded class")
            .map_err(|error| error.at("to"))?;
        if batch_size(&from) == 0 {
            return Err(
                Error::invalid("only arrivals can be recorded, and this batch is empty").at("from")
            );
        }
        if batch_size(&to) > MAX_BATCH {
            return Err(Error::limit(
                format!("a batch has {} arrivals", batch_size(&to)),
                MAX_BATCH,
                "use smaller batches, or count in larger units",
            )
            .at("to"));
        }
        if let Some((own, first)) =
            chance.order().zip(self.phases).filter(|(own, first)| own != first)
        {
            return Err(Error::invalid(format!(
                "this matrix has {own} rows, and an earlier rule's has {first}"
            ))
            .at("prob"));
        }
        match &chance {
            Chance::Constant(value) => check::probability(value),
            Chance::ByMove(matrix) => matrix.entries().try_for_each(|(row, column, value)| {
                check::probability(value).map_err(|error| error.at(column + 1).at(row + 1))
            }),
        }
        .map_err(|error| error.at("prob"))?;
        self.add(&from, to, chance);
        let outcomes = &self.outcomes[&from];
        let moves = outcomes.iter().flat_map(|(_, chance)| match chance {
            Chance::Constant(_) => vec![(0, 0)],
            Chance::ByMove(matrix) => {
                matrix.entries().map(|(row, column, _)| (row, column)).collect()
            }
        });
        for (row, column) in moves {
            let total = recorded_share(outcomes, row, column);
            if total.complement().is_below_zero() {
                let place = self
                    .phases
                    .map(|_| format!(" in row {}, column {}", row + 1, column + 1))
                    .unwrap_or_default();
                let message = format!(
                    "the probabilities of recording {from:?} sum to {}{place}",
                    total.readable()
                );
                return Err(Error::invalid(message)
                    .with_remedy("they may sum to at most 1")
                    .at("prob"));
            }
        }
        Ok(())
    }

    /// The recording of `process` in which each arrival of class i independently becomes one of
    /// class j with probability `routes[i][j]`, or else is dropped.
    ///
    /// # Errors
    /// If the rows are not such probabilities, one for each class, or the batches have too many outcomes.
    fn per_arrival<T: Scalar>(process: &Process<T>, routes: &[Vec<Exact>]) -> Result<Self> {
        check::length(routes, process.classes(), "class")?;
        let mut recording = Self::empty(routes.len(), routes[0].len());
        check_classes(recording.classes_out)?;
        check::each(routes, |route| {
            check::length(route, routes[0].len(), "recorded class")?;
            check::each(route, check::probability)
                .and_then(|()| check::probability(&Exact::total(route)))
        })?;
        let mut work = 0;
        for (batch, _) in process.events() {
            for (outcome, chance) in outcomes_of(batch, routes, &mut work)? {
                recording.add(batch, outcome, Chance::Constant(chance));
            }
        }
        Ok(recording)
    }

    /// The one recording that does what this one and then `next` do.
    ///
    /// # Errors
    /// If `next` does not take the classes or the phases that this one has.
    pub fn then(&self, next: &Self) -> Result<Self> {
        next.check_fits(self.classes_out, self.phases.or(next.phases).unwrap_or(0))?;
        let mut composed = Self::empty(self.classes_in, next.classes_out);
        for (from, outcomes) in &self.outcomes {
            for (middle, first) in outcomes {
                for (to, second) in next.outcomes.get(middle).into_iter().flatten() {
                    composed.add(from, to.clone(), first.times(second));
                }
            }
        }
        Ok(composed)
    }

    pub(crate) fn names_phases(&self) -> bool {
        self.phases.is_some()
    }

    fn check_fits(&self, classes: usize, phases: usize) -> Result<()> {
        if classes != self.classes_in {
            let error = Error::invalid(format!(
                "the rules are for {} classes, and the process has {classes}",
                self.classes_in
            ));
            return Err(error.with_remedy("`from` has one count for each class"));
        }
        match self.phases {
            Some(order) if order != phases => Err(Error::invalid(format!(
                "the rules' matrices have {order} rows, and the process has {phases} phases"
            ))),
            _ => Ok(()),
        }
    }
}

fn recorded_share(outcomes: &[(Batch, Chance)], from: usize, to: usize) -> Exact {
    outcomes.iter().fold(Exact::zero(), |sum, (_, chance)| sum + chance.at(from, to))
}

/// The law of what a batch becomes when its arrivals are routed one by one.
pub(crate) fn outcomes_of(
    batch: &[u32],
    routes: &[Vec<Exact>],
    work: &mut usize,
) -> Result<BTreeMap<Batch, Exact>> {
    let mut law = BTreeMap::from([(vec![0; routes[0].len()], Exact::one())]);
    for (&count, route) in batch.iter().zip(routes).filter(|(count, _)| **count > 0) {
        // A multinomial law, as one binomial choice after another among those not yet routed.
        let mut partial: Vec<(Batch, u32, Exact)> =
            law.into_iter().map(|(outcome, chance)| (outcome, count, chance)).collect();
        let mut unassigned = Exact::one();
        for (class, share) in route.iter().enumerate().filter(|(_, share)| !share.is_zero()) {
            let chosen = share / &unassigned;
            unassigned = unassigned - share;
            let mut next = Vec::new();
            for (outcome, left, chance) in partial {
                let least = if unassigned.is_zero() { left } else { 0 };
                *work +=
                    (left - least + 1) as usize * (1 + left as usize / 16 + outcome.len() / 64);
                if *work > MAX_OUTCOMES {
                    return Err(Error::limit(
                        format!("batches of {count} have too many outcomes"),
                        format!("{MAX_OUTCOMES} operations"),
                        "use smaller batches or fewer classes",
                    ));
                }
                let mut term = chance * chosen.power(left.into());
                for taken in (least..=left).rev() {
                    let mut outcome = outcome.clone();
                    outcome[class] += taken;
                    next.push((outcome, left - taken, term.clone()));
                    let ways = Exact::from_count(taken as usize)
                        / Exact::from_count((left - taken + 1) as usize);
                    term = term * (ways * chosen.complement() / &chosen);
                }
            }
            partial = next;
        }
        law = BTreeMap::new();
        partial.into_iter().for_each(|(outcome, _, chance)| {
            law.entry(outcome).or_insert_with(Exact::zero).increase(&chance)
        });
    }
    Ok(law)
}

impl<T: Scalar> Process<T> {
    /// The recorded process: its matrices are Σₙ Λₙ ∘ R(n, m).
    ///
    /// # Errors
    /// If the recording is for other classes or phases, or has symbols that `T` cannot hold.
    pub fn record(&self, recording: &Recording) -> Result<Self> {
        self.recorded(recording, false)
    }

    /// The original classes and then the recorded ones: its matrices are Λₙ ∘ R(n, m).
    ///
    /// # Errors
    /// As [`Process::record`].
    pub fn record_jointly(&self, recording: &Recording) -> Result<Self> {
        self.recorded(recording, true)
    }

    fn recorded(&self, recording: &Recording, joint: bool) -> Result<Self> {
        recording.check_fits(self.classes(), self.phases())?;
        let classes = recording.classes_out + if joint { self.classes() } else { 0 };
        check_classes(classes)?;
        let outcomes_of =
            |batch: &Batch| recording.outcomes.get(batch).map_or(&[][..], Vec::as_slice);
        check_entries(
            self.events().map(|(batch, matrix)| matrix.count() * outcomes_of(batch).len()).sum(),
        )?;
        let mut moves = Moves::new();
        for (batch, matrix) in self.all_moves() {
            let outcomes = outcomes_of(&batch);
            let dropped = match recording.phases {
                None => Chance::Constant(recorded_share(outcomes, 0, 0).complement()),
                Some(_) => Chance::ByMove(
                    matrix.map(|from, to, _| recorded_share(outcomes, from, to).complement()),
                ),
            };
            for (outcome, chance) in
                outcomes.iter().chain([&(vec![0; recording.classes_out], dropped)])
            {
                let label = if joint { [&batch[..], outcome].concat() } else { outcome.clone() };
                match chance {
                    Chance::Constant(value) => {
                        moves.add_matrix(&label, &matrix.scaled(&convert(value)?))
                    }
                    Chance::ByMove(chances) => {
                        let weighted = |(from, to, value)| {
                            Ok((from, to, matrix.get(from, to).times(&convert(value)?)))
                        };
                        moves.add(
                            &label,
                            chances.entries().map(weighted).collect::<Result<Vec<_>>>()?,
                        );
                    }
                }
            }
        }
        Ok(moves.into_process(self.time(), self.phases(), classes))
    }

    fn routed(&self, classes_out: usize, share: impl Fn(usize, usize) -> Exact) -> Result<Self> {
        let route = |class: usize| (0..classes_out).map(|to| share(class, to)).collect();
        self.record(&Recording::per_arrival(
            self,
            &(0..self.classes()).map(route).collect::<Vec<_>>(),
        )?)
    }

    /// Keeps each arrival independently, with one probability or one for each class.
    ///
    /// # Errors
    /// At `keep`, if these are no probabilities, or too many or too few.
    pub fn thin(&self, keep: &[Exact]) -> Result<Self> {
        match keep {
            [only] => check::probability(only),
            _ => check::length(keep, self.classes(), "class")
                .and_then(|()| check::each(keep, check::probability)),
        }
        .map_err(|error| error.at("keep"))?;
        self.routed(self.classes(), |class, to| {
            if class == to { keep[class % keep.len()].clone() } else { Exact::zero() }
        })
    }

    /// Gives each arrival independently a new class, with these probabilities.
    ///
    /// # Errors
    /// At `probs`, unless they are a distribution.
    pub fn mark(&self, probs: &[Exact]) -> Result<Self> {
        let probs = check::distribution(probs).map_err(|error| error.at("probs"))?;
        self.routed(probs.len(), |_, to| probs[to].clone())
    }

    /// The margin of these classes, in this order.
    ///
    /// # Errors
    /// At `classes`, if one does not exist or is named twice.
    pub fn select(&self, classes: &[usize]) -> Result<Self> {
        let checked = check::each(classes, |class| {
            match classes.iter().filter(|other| *other == class).count() {
                1 => self.check_class(*class),
                _ => Err(Error::invalid(format!("class {} is named twice", class + 1))),
            }
        });
        checked.map_err(|error| error.at("classes"))?;
        self.routed(classes.len(), |class, to| Exact::from_count(usize::from(classes[to] == class)))
    }

    /// All classes as one.
    ///
    /// # Errors
    /// If the matrices pass their limit.
    pub fn merge(&self) -> Result<Self> {
        if self.classes() == 1 { Ok(self.clone()) } else { self.routed(1, |_, _| Exact::one()) }
    }

    pub(crate) fn check_class(&self, class: usize) -> Result<()> {
        if class >= self.classes() {
            let error = Error::invalid(format!("there is no class {}", class + 1));
            return Err(error.with_remedy(format!(
                "the process has {} at this step, counted from 1",
                self.classes()
            )));
        }
        Ok(())
    }
}
