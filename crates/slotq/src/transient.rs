//! Each queue of a model in the course of time.

use crate::Value;
use crate::solution::Units;
use serde::Serialize;
use slotq_buffer::Backlog;
use slotq_map::{Exact, convert};
use slotq_model::{Model, Queue};
use slotq_passage::band::MeanTime;
use slotq_passage::{Scalar, Time, check_times};
use slotq_pgf::{Error, ErrorKind, Rational, RationalFunction, Result, Wide};
use slotq_service::{Request, Service};

/// The probabilities that one result may hold.
const MAX_TOTAL_TERMS: usize = 2_000_000;
/// The steps in which each part of the work reports its progress.
const STEPS: u64 = 1_000;

/// What [`transient`] computes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TransientOptions {
    /// What each queue holds at time 0: on a link octets, and under priority of the highest class.
    pub from: usize,
    /// The times at which the queue is wanted. Each may be written in the model's parameters.
    pub at: Vec<RationalFunction>,
    /// The entries of each p.m.f.; 10 by default.
    pub terms: usize,
    /// Whether to give the mean times; true by default.
    pub mean_times: bool,
    /// Whether to give them exactly too.
    pub exact: bool,
}

impl Default for TransientOptions {
    fn default() -> Self {
        let terms = Request::default().terms();
        Self { from: 0, at: Vec::new(), terms, mean_times: true, exact: false }
    }
}

/// A model from a given start.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Transient {
    /// What is counted, and in what time.
    pub units: Units,
    /// What each queue holds at time 0.
    pub start: usize,
    /// One entry for each queue, or for each class under priority or thresholds.
    pub queues: Vec<QueueTransient>,
    /// Whatever was cut or left out.
    pub notes: Vec<String>,
}

/// One queue or class from a given start.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct QueueTransient {
    /// The number of alike queues that this one stands for, with uniformly dispersed arrivals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<Wide>,
    /// The queue at each time that was asked for.
    pub times: Vec<Snapshot>,
    /// The mean times: floats, or formulas where they depend on symbols.
    #[serde(flatten)]
    pub means: MeanTimes,
    /// The same exactly, if that was asked for or there are symbols.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<MeanTimes>,
}

/// Mean times from the start. One that is infinite or was not computed is `None`, and a note says so.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct MeanTimes {
    /// Of a finite buffer's first loss; in slotted time, the number of its slot.
    pub mean_time_to_overflow: Option<Value>,
    /// Until a queue that does not start empty is; in slotted time, until a slot ends so.
    pub mean_time_to_empty: Option<Value>,
}

/// A queue at one time; in slotted time, after the arrivals of the slot of that number.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Snapshot {
    /// The time.
    pub time: Wide,
    /// The mean number held, service included. Under thresholds it is that of all classes.
    pub mean_queue: Wide,
    /// The probabilities that 0, 1, … are held.
    pub pmf: Vec<Wide>,
    /// The chance that an arrival has been lost by then.
    pub overflow: Wide,
}

/// Each queue from `options.from` held, with the source in its stationary law and a fresh service.
/// `progress` is called with the steps that are done and the steps in all.
///
/// ```
/// let model = slotq::ModelFile::parse(r#"
///     arrivals = { kind = "poisson", rate = "lam" }
///     service = { kind = "exponential", rate = "mu" }
/// "#)?.model()?;
/// let mut options = slotq::TransientOptions::default();
/// options.from = 40;
/// let queue = &slotq::transient(&model, &options, &|_, _| ())?.queues[0];
/// assert_eq!(queue.means.mean_time_to_empty.as_ref().unwrap().to_string(), "40/(mu - lam)");
/// # Ok::<(), slotq::Error>(())
/// ```
///
/// # Errors
/// If a queue is no Markov chain, the start does not fit, times are asked of a model with symbols,
/// or the work passes a limit.
pub fn transient(
    model: &Model,
    options: &TransientOptions,
    progress: &(dyn Fn(u64, u64) + Sync),
) -> Result<Transient> {
    let queues = model.queues()?;
    if !options.at.is_empty() || model.symbolic_capacity().is_some() {
        model.require_values()?;
    }
    let service = &queues[0].service;
    let has_priority = matches!(service, Service::Priority(_));
    model.admission().check_start(options.from, has_priority)?;
    backlog(model, &queues[0], 0).check().map_err(|error| model.locate(error))?;
    if options.at.is_empty() && options.from == 0 && model.capacity().is_none() {
        let error = Error::invalid("an unbounded queue that starts empty has no mean time to give");
        return Err(error.with_remedy("give times with --at, or a backlog with --from"));
    }
    let times = checked_times(model, service.time(), options, queues.len())?;
    let mut work = Work {
        model,
        options,
        times,
        notes: model.arrivals().notes(),
        progress: &|part: f64| {
            progress((part * STEPS as f64) as u64, 3 * STEPS * queues.len() as u64)
        },
    };
    if !options.at.is_empty() && !has_priority && model.admission().classes().is_some() {
        work.note("The number held is that of all classes together.");
    }
    let mut entries = Vec::new();
    for (index, queue) in queues.iter().enumerate() {
        let named = |error: Error| match queues.len() {
            1 => model.locate(error),
            _ => model.locate(error.within(format!("queue {}", index + 1))),
        };
        entries.extend(work.entries(queue, 3.0 * index as f64).map_err(named)?);
    }
    let (units, notes) = (Units::of(model, service), work.notes);
    Ok(Transient { units, start: options.from, queues: entries, notes })
}

fn checked_times(
    model: &Model,
    time: Time,
    options: &TransientOptions,
    queues: usize,
) -> Result<Vec<Wide>> {
    let times: Vec<Rational> = model.times(&options.at).map_err(Error::without_key)?;
    check_times(time, &times)?;
    let terms = Request::new(options.terms, Vec::new())?.terms();
    if queues * times.len() * terms > MAX_TOTAL_TERMS {
        let found = format!("{terms} terms of {} laws are asked for", queues * times.len());
        let limit = format!("{MAX_TOTAL_TERMS} in all");
        return Err(Error::limit(found, limit, "ask for fewer terms or times"));
    }
    Ok(times.iter().map(Wide::from).collect())
}

/// The queue of a model that starts with `held`.
pub(crate) fn backlog<'a>(model: &'a Model, queue: &'a Queue, held: usize) -> Backlog<'a> {
    Backlog { source: &*queue.source, service: &queue.service, admission: model.admission(), held }
}

struct Work<'a> {
    model: &'a Model,
    options: &'a TransientOptions,
    times: Vec<Wide>,
    notes: Vec<String>,
    /// Is told how many parts are done. Each queue has three: its times, and its two means.
    progress: &'a dyn Fn(f64),
}

/// Each class's mean time to overflow, and the queue's to empty.
type Means<T> = (Vec<Option<T>>, Option<T>);

impl Work<'_> {
    fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// The entries of one queue, after so many parts are `done`.
    fn entries(&mut self, queue: &Queue, done: f64) -> Result<Vec<QueueTransient>> {
        let (backlog, progress) = (backlog(self.model, queue, self.options.from), self.progress);
        let classes = match &queue.service {
            Service::Priority(server) => server.classes().len(),
            _ => self.model.admission().classes().unwrap_or(1),
        };
        let count = queue.count.as_ref().and_then(|count| convert(count).ok());
        let mut entries = vec![QueueTransient { count, ..QueueTransient::default() }; classes];
        if !self.times.is_empty() {
            let course =
                backlog.course(&self.times, self.options.terms, &|own| progress(done + own))?;
            for (entry, snapshots) in entries.iter_mut().zip(course.classes) {
                let timed = |(own, &time): (slotq_buffer::Snapshot, &Wide)| Snapshot {
                    time,
                    mean_queue: own.mean_queue,
                    pmf: own.pmf,
                    overflow: own.overflow,
                };
                entry.times = snapshots.into_iter().zip(&self.times).map(timed).collect();
            }
            course.notes.into_iter().for_each(|note| self.note(note));
        }
        let is_symbolic = !self.model.symbols().is_empty();
        if self.options.mean_times && !is_symbolic {
            let means = self.means::<Wide>(&backlog, done + 1.0)?;
            for (class, entry) in entries.iter_mut().enumerate() {
                entry.means = written(&means, class, |mean| Value::Number(*mean));
            }
        }
        if self.options.mean_times && (is_symbolic || self.options.exact) {
            let means = slotq_pgf::bounded(|| self.means::<Exact>(&backlog, done + 1.0))?;
            for (class, entry) in entries.iter_mut().enumerate() {
                entry.exact = Some(written(&means, class, Value::exact));
                if is_symbolic {
                    entry.means = written(&means, class, Value::plain);
                }
            }
        }
        Ok(entries)
    }

    fn means<T: Scalar<Answer = T>>(
        &mut self,
        backlog: &Backlog<'_>,
        done: f64,
    ) -> Result<Means<T>> {
        let (progress, mut means) = (self.progress, (Vec::new(), None));
        if self.model.capacity().is_some() {
            let found = backlog.times_to_overflow(&|own| progress(done + own));
            means.0 = self.noted(found, "overflow", "the buffer may never lose an arrival")?;
        }
        if backlog.held > 0 {
            let found =
                backlog.time_to_empty(&|own| progress(done + 1.0 + own)).map(|own| vec![own]);
            let reason = match self.model.capacity() {
                Some(_) => "the queue may never be empty",
                None => "the load is 1 or more",
            };
            means.1 = self.noted(found, "empty", reason)?.pop().flatten();
        }
        Ok(means)
    }

    /// The means that were `found`. Where something else is answered, a refusal becomes a note.
    fn noted<T: Scalar>(
        &mut self,
        found: Result<Vec<MeanTime<T>>>,
        what: &str,
        why_infinite: &str,
    ) -> Result<Vec<Option<T>>> {
        let has_floats = T::EXACT && self.model.symbols().is_empty();
        let found = match found {
            Err(error) if error.kind() == ErrorKind::Unsupported && T::EXACT => {
                let message =
                    format!("the mean time to {what} has no formula here: {}", error.message());
                if !has_floats {
                    return Err(Error::unsupported(message).with_remedy("give each symbol a value"));
                }
                self.note(format!("Of the exact values only: {message}."));
                Vec::new()
            }
            Err(error)
                if error.kind() == ErrorKind::Limit && !T::EXACT && !self.times.is_empty() =>
            {
                self.note(format!("The mean time to {what} is left out: {}.", error.message()));
                Vec::new()
            }
            found => found?,
        };
        if found.iter().any(|own| own.mean.is_none()) {
            self.note(format!("A mean time to {what} is infinite: {why_infinite}."));
        }
        found.iter().flat_map(|own| &own.notes).for_each(|note| self.note(note));
        Ok(found.into_iter().map(|own| own.mean).collect())
    }
}

fn written<T>(
    (overflow, empty): &Means<T>,
    class: usize,
    write: impl Fn(&T) -> Value,
) -> MeanTimes {
    MeanTimes {
        mean_time_to_overflow: overflow.get(class).and_then(Option::as_ref).map(&write),
        mean_time_to_empty: empty.as_ref().map(&write),
    }
}
