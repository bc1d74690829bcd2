//! What is asked of a chain: its states found, its limits checked, and the answers in any number.

use super::at::{self, Laws};
use super::options::ChainOptions;
use super::report::{ChainAt, ChainClass, ChainLaws, ChainReport};
use crate::Value;
use slotq_map::Exact;
use slotq_passage::{Chain, Class, Scalar, SparseMatrix, Time};
use slotq_pgf::{Error, ErrorKind, Field, Formula, Result, Wide};

/// The most states and non-zero entries: in exact numbers, and with symbols.
const EXACT_LIMITS: (usize, usize) = (5_000, 15_000);
const SYMBOLIC_LIMITS: (usize, usize) = (100, 400);
/// The words of exact entries up to which the p.g.f. is given: unasked, and with `exact`.
pub(super) const TRANSFORM_SIZES: (usize, usize) = (200, 1_000);
/// The numbers in all stationary laws together.
const MAX_STATIONARY_ENTRIES: usize = 20_000_000;
/// The terms of a p.m.f. times the entries of the matrix.
const MAX_PMF_WORK: usize = 1_000_000_000;
const MAX_EXACT_TERMS: usize = 200;
const MAX_SYMBOLIC_TERMS: usize = 20;

pub(super) struct Question<'a> {
    pub states: Vec<String>,
    options: &'a ChainOptions,
    to: Option<usize>,
    from: Option<usize>,
}

fn find_state(states: &[String], name: &str) -> Result<usize> {
    let name = name.trim();
    let by_number =
        || name.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < states.len());
    let found = states
        .iter()
        .position(|label| label == name)
        .or_else(by_number)
        .or_else(|| states.iter().position(|label| label.eq_ignore_ascii_case(name)));
    found.ok_or_else(|| {
        let labels = states
            .iter()
            .take(8)
            .map(String::as_str)
            .chain((states.len() > 8).then_some("…"))
            .collect::<Vec<_>>()
            .join(", ");
        Error::invalid(format!("there is no state `{name}`"))
            .with_remedy(format!("give a label ({labels}) or a number from 1 to {}", states.len()))
    })
}

/// The results in one kind of number.
pub(super) struct Answers<T> {
    classes: Vec<Class>,
    stationary: Vec<Vec<T>>,
    passage: Option<(Vec<T>, Vec<Option<T>>)>,
    pmf: Option<Vec<T>>,
    variance: Option<T>,
    cdf: Vec<Wide>,
    at: Laws<T>,
}

impl<T> Answers<T> {
    /// Without a passage.
    fn new(classes: Vec<Class>, stationary: Vec<Vec<T>>, at: Laws<T>) -> Self {
        Self { classes, stationary, passage: None, pmf: None, variance: None, cdf: Vec::new(), at }
    }

    pub fn written(&self, write: impl Fn(&T) -> Value, pgf: &Option<Formula>) -> ChainLaws {
        let list = |values: &Vec<T>| values.iter().map(&write).collect();
        let floats = |law: &Vec<Wide>| law.iter().copied().map(Value::Number).collect();
        let laws = self.at.exact.iter().map(list).chain(self.at.floats.iter().map(floats));
        ChainLaws {
            at: laws.zip(&self.at.times).map(|(law, &time)| ChainAt { time, law }).collect(),
            stationary: self.stationary.iter().map(list).collect(),
            hitting: self.passage.as_ref().map(|(hitting, _)| list(hitting)),
            mean_passage: self
                .passage
                .as_ref()
                .map(|(_, means)| means.iter().map(|mean| mean.as_ref().map(&write)).collect()),
            pmf: self.pmf.as_ref().map(list),
            variance: self.variance.as_ref().map(&write),
            pgf: pgf.clone(),
        }
    }
}

impl<'a> Question<'a> {
    pub fn new(
        labels: Option<Vec<String>>,
        order: usize,
        options: &'a ChainOptions,
    ) -> Result<Self> {
        let states = labels.unwrap_or_else(|| (1..=order).map(|own| own.to_string()).collect());
        let find = |name: &Option<String>| {
            name.as_deref().map(|name| find_state(&states, name)).transpose()
        };
        Ok(Self { options, to: find(&options.to)?, from: find(&options.from)?, states })
    }

    /// The p.g.f. of the passage, if one is asked for and it is small enough.
    pub fn transform(
        &self,
        matrix: &SparseMatrix<Exact>,
        exactly: bool,
    ) -> Result<Option<Formula>> {
        let size = || matrix.entries().map(|(_, _, entry)| entry.size()).sum::<usize>();
        let largest = if exactly { TRANSFORM_SIZES.1 } else { TRANSFORM_SIZES.0 };
        let Some((from, to)) = self.from.zip(self.to).filter(|_| size() <= largest) else {
            return Ok(None);
        };
        match self.validated(matrix.clone())?.passage_transform(from, to) {
            Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
            transform => Ok(Some(transform?.formula())),
        }
    }

    pub fn in_floats<T: Scalar<Answer = Wide>>(
        self,
        matrix: SparseMatrix<T>,
        pgf: Option<Formula>,
        notes: Vec<String>,
    ) -> Result<ChainReport> {
        let answers = self.answer(matrix)?;
        let laws = answers.written(|value| Value::Number(*value), &pgf);
        Ok(self.report(answers, laws, None, notes))
    }

    /// The report where only the stationary law of an irreducible chain is asked for.
    pub fn of_one_class(self, (class, law): (Class, Vec<Wide>)) -> ChainReport {
        let answers = Answers::new(vec![class], vec![law], Laws::at(&[]));
        let laws = answers.written(|value| Value::Number(*value), &None);
        self.report(answers, laws, None, Vec::new())
    }

    pub fn report<T>(
        self,
        Answers { classes, cdf, at, .. }: Answers<T>,
        laws: ChainLaws,
        exact: Option<ChainLaws>,
        mut notes: Vec<String>,
    ) -> ChainReport {
        notes.extend(at.notes);
        if self.from.and(self.to).is_some() && laws.pgf.is_none() {
            notes.push("The chain is too large for the p.g.f. to be written out.".into());
        }
        let labelled = |class: Class| ChainClass {
            states: class.states.iter().map(|&state| self.states[state].clone()).collect(),
            closed: class.closed,
            period: class.period,
        };
        let classes = classes.into_iter().map(labelled).collect();
        ChainReport { states: self.states, classes, laws, cdf, exact, notes }
    }

    pub fn check_limits<T: Scalar>(&self, matrix: &SparseMatrix<T>, symbolic: bool) -> Result<()> {
        let (states, entries, terms) = (matrix.order(), matrix.count(), self.options.terms);
        if !self.options.at.is_empty() && self.from.is_none() {
            let error = Error::invalid("the law at a time depends on the start");
            return Err(error.with_remedy("give the first state with --from"));
        }
        let has_passage = self.from.and(self.to).is_some();
        let needs_passage = self.from.is_some() && self.options.at.is_empty();
        if !has_passage && (needs_passage || !self.options.times.is_empty()) {
            return Err(Error::invalid("a passage's law needs both its start and its target")
                .with_remedy("give --from and --to; or --from and --at for the law at a time"));
        }
        let (how, (most_states, most_entries), most_terms) = match (symbolic, self.options.exact) {
            (true, _) => ("with symbols", SYMBOLIC_LIMITS, MAX_SYMBOLIC_TERMS),
            (_, true) => ("exactly", EXACT_LIMITS, MAX_EXACT_TERMS),
            _ => {
                ("in floats", (states, entries), (MAX_PMF_WORK / (states + entries)).min(1_000_000))
            }
        };
        if states > most_states || entries > most_entries {
            let found = format!(
                "the chain has {states} states and {entries} entries, too many to solve {how}"
            );
            return Err(Error::limit(
                found,
                format!("{most_states} states and {most_entries} entries"),
                "solve it in floats",
            ));
        }
        if has_passage && terms > most_terms {
            return Err(Error::limit(
                format!("{terms} terms of this chain's p.m.f. are asked for {how}"),
                most_terms,
                "ask for fewer",
            ));
        }
        Ok(())
    }

    pub fn time(&self) -> Time {
        if self.options.continuous { Time::Continuous } else { Time::Slotted }
    }

    fn validated<T: Scalar>(&self, matrix: SparseMatrix<T>) -> Result<Chain<T>> {
        let time = self.time();
        let chain = if self.options.normalize {
            Chain::normalized(time, matrix)
        } else {
            Chain::new(time, matrix)
        };
        chain.map_err(|error| {
            // The message names the row, so the key would only repeat it.
            let bare = error.clone().without_key();
            match error.remedy() {
                Some(remedy) if remedy.contains("for continuous time") => {
                    bare.with_remedy(format!("{remedy}: add --continuous"))
                }
                Some(remedy) if remedy.contains("for slotted time") => {
                    bare.with_remedy(format!("{remedy}: leave out --continuous"))
                }
                None if error.key().len() == 1 => {
                    bare.with_remedy("mend the row, or add --normalize to make every row fit")
                }
                _ => bare,
            }
        })
    }

    pub fn answer<T: Scalar>(&self, matrix: SparseMatrix<T>) -> Result<Answers<T::Answer>> {
        let chain = self.validated(matrix)?;
        let classes = chain.classes();
        let closed: Vec<&Class> = classes.iter().filter(|class| class.closed).collect();
        if closed.len() * chain.states() > MAX_STATIONARY_ENTRIES {
            let found = format!(
                "the {} closed classes have laws of {} numbers each",
                closed.len(),
                chain.states()
            );
            return Err(Error::limit(
                found,
                format!("{MAX_STATIONARY_ENTRIES} in all"),
                "merge the absorbing states",
            ));
        }
        let law = |class: &&Class| {
            let (own, mut law) =
                (chain.stationary_on(class)?, vec![T::Answer::zero(); chain.states()]);
            class.states.iter().zip(own).for_each(|(&state, share)| law[state] = share);
            Ok(law)
        };
        let stationary = closed.iter().map(law).collect::<Result<_>>()?;
        let mut answers =
            Answers::new(classes, stationary, at::laws(&chain, self.from, &self.options.at)?);
        let Some(to) = self.to else { return Ok(answers) };
        let passage = chain.passage_to(to)?;
        answers.passage = Some((passage.hitting().to_vec(), passage.mean().to_vec()));
        if let Some(from) = self.from {
            answers.variance = passage.variance(from)?;
            answers.pmf = (chain.time() == Time::Slotted)
                .then(|| passage.pmf(from, self.options.terms))
                .transpose()?;
            answers.cdf = self
                .options
                .times
                .iter()
                .map(|&time| passage.cdf(from, time))
                .collect::<Result<_>>()?;
        }
        Ok(answers)
    }
}
