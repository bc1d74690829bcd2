//! The value of a key that just meets a target.

mod effect;
mod search;
mod target;

pub use target::Target;

use crate::solution::{Solution, Units};
use crate::solve::{SolveOptions, solve};
use effect::Effect;
use search::{Found, Miss, Probe};
use serde::Serialize;
use slotq_model::{Model, ModelFile, Scale};
use slotq_pgf::{Error, ErrorKind, Field, Rational, Result, Wide};
use slotq_service::{Admission, Service};

/// The key that [`size`] is most often asked to find. In a buffer that counts octets, it stands for those.
pub const CAPACITY: &str = "buffer.capacity";

/// What [`size_with`] takes besides the target.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SizeOptions {
    /// The class or queue that the target binds, counted from 1; by default it binds all.
    pub only_class: Option<usize>,
}

/// The answer of [`size`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sizing {
    /// The key that was searched.
    pub key: String,
    /// The value that just meets the target.
    pub value: Wide,
    /// Whether that is the least value that meets it, and not the greatest.
    pub least: bool,
    /// The target's measure at that value, in the worst queue that it binds.
    pub reached: Wide,
    /// The value just beyond, which misses the target; `None` if the model allows none beyond.
    pub next_value: Option<Wide>,
    /// The measure there; `None` if it is infinite, or there is no such value.
    pub next_reached: Option<Wide>,
    /// The model, solved at the value.
    pub result: Solution,
}

/// Finds the value of `key`, a parameter or a key such as [`CAPACITY`], at which every queue just
/// meets the target. The measure is taken to move one way with the value.
///
/// A whole number is confirmed on both sides; any other value is found to 9 digits.
///
/// # Errors
/// If no value meets the target, with the best that can be had; if every value does; and as [`solve`].
pub fn size(file: &ModelFile, key: &str, target: &Target) -> Result<Sizing> {
    size_with(file, key, target, &SizeOptions::default())
}

/// [`size`] with options, such as a target that binds one class alone.
///
/// # Errors
/// As [`size`], and if the model has no such class.
pub fn size_with(
    file: &ModelFile,
    key: &str,
    target: &Target,
    options: &SizeOptions,
) -> Result<Sizing> {
    let counts_octets =
        |model: Model| matches!(model.admission(), slotq_service::Admission::Octets { .. });
    let key = if key == CAPACITY && file.model().is_ok_and(counts_octets) {
        "buffer.octets"
    } else {
        key
    };
    target.check()?;
    let question = Question::new(file, key, target)?;
    let Found { meeting, missing, least } = match (options.only_class, &question.effect, target) {
        (Some(number), ..) => question.search(Some(&[question.index_of(number)?]))?,
        (None, Effect::RoomFor(classes), Target::Loss(_) | Target::TimeToOverflow(_)) => {
            question.search_rivals(classes)?
        }
        (None, ..) => question.search(None)?,
    };
    Ok(Sizing {
        key: key.to_owned(),
        value: (&meeting.value).into(),
        least,
        reached: target.oriented(meeting.measure.unwrap_or_default()),
        next_value: missing.as_ref().map(|probe| (&probe.value).into()),
        next_reached: missing.and_then(|probe| probe.measure).map(|own| target.oriented(own)),
        result: solve(
            &model_at(file, key, &meeting.value)?,
            &target.added_to(SolveOptions::default()),
        )?,
    })
}

fn model_at(file: &ModelFile, key: &str, value: &Rational) -> Result<Model> {
    let mut file = file.clone();
    file.set_number(key, value.clone())?;
    let model = file.model()?;
    model.queues().map(|_| model)
}

struct Question<'a> {
    file: &'a ModelFile,
    key: &'a str,
    target: &'a Target,
    start: Rational,
    whole: bool,
    effect: Effect,
    scale: Scale,
    /// How many entries a solution has, and what one is called.
    entries: (usize, &'static str),
}

impl<'a> Question<'a> {
    fn new(file: &'a ModelFile, key: &'a str, target: &'a Target) -> Result<Self> {
        let at = |value: &Rational| model_at(file, key, value);
        let start = starting_value(file.number(key), |value| at(value).map(drop))?;
        let nudge = Rational::new(1, 1_000);
        let whole = start.is_integer()
            && [&start + &nudge, &start - &nudge].iter().all(|value| at(value).is_err());
        let model = at(&start)?;
        check_rooms_stay(file, &model, key)?;
        let queues = model.queues()?;
        target.check_suited(&model, &queues[0].service, key)?;
        let neighbour =
            |step: i64| whole.then(|| at(&(&start + Rational::from(step))).ok()).flatten();
        let effect = match (neighbour(1), neighbour(-1)) {
            (Some(upper), _) => Effect::between(&model, &upper)?,
            (None, Some(lower)) => Effect::between(&lower, &model)?,
            (None, None) => Effect::Other,
        };
        let entries = match &queues[0].service {
            Service::Priority(priority) => priority.classes().len(),
            _ => model.admission().classes().unwrap_or(queues.len()),
        };
        let entries = (entries, Units::of_model(&model)?.entry);
        Ok(Self { file, key, target, start, whole, effect, scale: model.scale().clone(), entries })
    }

    fn index_of(&self, number: usize) -> Result<usize> {
        let (count, noun) = self.entries;
        if (1..=count).contains(&number) {
            return Ok(number - 1);
        }
        let remedy = match count {
            1 => "the result has one entry; thresholds or priority give one for each class".into(),
            _ => format!("give a number from 1 to {count}"),
        };
        Err(Error::invalid(format!("the model has no {noun} {number}")).with_remedy(remedy))
    }

    /// The measure at a value, in the worst of the entries `only`, or else of all.
    fn probe(&self, value: &Rational, only: Option<&[usize]>) -> Result<Probe> {
        let model = model_at(self.file, self.key, value)?;
        let solution = match solve(&model, &self.target.added_to(SolveOptions::means_only())) {
            Err(error) if error.kind() == ErrorKind::Unstable => {
                return Ok(Probe { value: value.clone(), measure: None, is_limit: false });
            }
            solution => solution?,
        };
        let is_bound = |index: &usize| only.is_none_or(|only| only.contains(index));
        let indices = (0..solution.queues.len()).filter(is_bound);
        let bound: Vec<_> = indices.map(|index| &solution.queues[index]).collect();
        Ok(Probe {
            value: value.clone(),
            is_limit: self.effect.has_ended(self.target, &model, &solution, &bound)?,
            measure: self.target.worst(&solution, &bound)?,
        })
    }

    /// The searched measure as the target's, for a message.
    fn shown(&self, measure: Wide) -> String {
        let own = self.target.oriented(measure);
        self.target.with_unit(own, &self.scale).unwrap_or_else(|| format!("{own:.6}"))
    }

    fn search(&self, only: Option<&[usize]>) -> Result<Found> {
        let probe = |value: &Rational| self.probe(value, only);
        search::search(&probe, &self.start, self.whole, self.target.ceiling()).map_err(|miss| {
            let whose = match only {
                Some([index]) => Some(format!("{} {}", self.entries.1, index + 1)),
                _ => None,
            };
            let has_ended = matches!(&miss, Miss::NeverMet(best, None) if best.is_limit);
            let aim = self.target.aim(whose.as_deref(), &self.scale);
            let value = |own: &Rational| match self.file.quantity(self.key, own) {
                Some(quantity) => format!("{quantity:.6}"),
                None => format!("{:.6}", Wide::from(own)),
            };
            let error = miss.explained(self.key, &aim, |own| self.shown(own), value);
            match self.effect.remedy().filter(|_| has_ended) {
                Some(remedy) => error.with_remedy(remedy),
                None => error,
            }
        })
    }

    /// Room for some classes lowers their loss and raises the others', so the worst of all does
    /// not move one way. If any value suits all, the least that suits the `gaining` does.
    fn search_rivals(&self, gaining: &[usize]) -> Result<Found> {
        let found = self.search(Some(gaining))?;
        let meeting = self.probe(&found.meeting.value, None)?;
        if meeting.is_within(self.target.ceiling()) {
            return Ok(Found { meeting, ..found });
        }
        let verb = if let Target::Loss(_) = self.target { "loses" } else { "has" };
        let message = format!(
            "no value of {} {} in every class: class {} needs {}, and there another class {verb} {}",
            self.key,
            self.target.aim(None, &self.scale),
            gaining[0] + 1,
            meeting.value,
            self.shown(meeting.measure.unwrap_or_default())
        );
        Err(Error::invalid(message)
            .with_remedy("bind one class with --class, or make more room for the others"))
    }
}

/// One number in place of the list of rooms would be another kind of buffer.
fn check_rooms_stay(file: &ModelFile, changed: &Model, key: &str) -> Result<()> {
    let has_rooms = |model: &Model| matches!(model.admission(), Admission::Rooms(_));
    if has_rooms(changed) || !file.model().is_ok_and(|own| has_rooms(&own)) {
        return Ok(());
    }
    let error = Error::invalid(format!("{key} is a list, with a room for each class"))
        .with_remedy(format!("find one of them, such as {key}.1, or give one capacity for all"));
    Err(changed.locate(error.at("capacity").at("buffer")))
}

/// The file's own value, or else a round one at which the model is valid.
fn starting_value(
    own: Option<Rational>,
    check: impl Fn(&Rational) -> Result<()>,
) -> Result<Rational> {
    let powers = (0..=12)
        .flat_map(|power| [Rational::from(10).power(power), Rational::new(1, 10).power(power + 1)]);
    let mut first_error = None;
    for value in own.into_iter().filter(Rational::is_positive).chain(powers) {
        match check(&value) {
            Ok(()) => return Ok(value),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    Err(first_error.unwrap_or_else(|| Error::invalid("no value makes the model valid")))
}
