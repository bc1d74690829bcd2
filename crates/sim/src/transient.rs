//! The queues from a given start, by independent replications.

mod trial;

use crate::arrivals::{Arrivals, Stream};
use crate::desk::Rules;
use crate::draw::{Generator, double, streams};
use crate::interval::{Interval, REPLICATIONS as GROUPS, Ratio};
use crate::network::{Network, has_queue};
use crate::source::nothing_arrives;
use rayon::prelude::*;
use serde::Serialize;
use slotq_model::Model;
use slotq_passage::{Time, check_times};
use slotq_pgf::{Error, Field, RationalFunction, Result, Wide};
use slotq_service::{Request, Service};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use trial::{Layout, Trial};

const MAX_DRAWS: f64 = 1e12;
const MAX_VALUES: usize = 200_000;
/// The replications: at least, by default, and the draws that the default may take.
const USUAL: (f64, f64, f64) = (4.0 * GROUPS as f64, 102_400.0, 2e8);
/// The draws of a group after which it begins no further passage: at least, and per replication.
const PASSAGE_DRAWS: (f64, f64) = (2e6, 600.0);
/// The draws by which a network is warmed up, and moved on between two replications.
const NETWORK_DRAWS: (f64, f64) = (1e6, 300.0);

/// What [`simulate_transient`] plays and measures.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReplicateOptions {
    /// What each queue holds at time 0: on a link octets, and under priority of the highest class.
    pub from: usize,
    /// The times at which the queue is looked at. Each may be written in the model's parameters.
    pub at: Vec<RationalFunction>,
    /// The entries of each p.m.f.; 10 by default.
    pub terms: usize,
    /// Whether to estimate the mean times; true by default.
    pub mean_times: bool,
    /// How often the start is played. `None` picks a number that takes a few seconds at most.
    pub replications: Option<u64>,
    /// The same seed gives the same result, on any number of threads.
    pub seed: u64,
}

impl Default for ReplicateOptions {
    fn default() -> Self {
        let terms = Request::default().terms();
        Self { from: 0, at: Vec::new(), terms, mean_times: true, replications: None, seed: 1 }
    }
}

/// What the replications measured.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TransientSimulation {
    /// How often the start was played for the times. A long mean time rests on fewer.
    pub replications: u64,
    /// The seed.
    pub seed: u64,
    /// One entry for each queue or class, or one for all of several that are alike.
    pub queues: Vec<TransientEstimates>,
    /// What a reader should know, in whole sentences.
    pub notes: Vec<String>,
}

/// One queue or class, under the names that the solver gives.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TransientEstimates {
    /// The queue at each time that was asked for.
    pub times: Vec<SnapshotEstimates>,
    /// The mean time of a finite buffer's first loss; `None` if that is too long to play.
    pub mean_time_to_overflow: Option<Interval>,
    /// The mean time until a queue that does not start empty is, in the same way.
    pub mean_time_to_empty: Option<Interval>,
}

/// A queue at one time.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SnapshotEstimates {
    /// The time.
    pub time: Wide,
    /// The mean number held, service included. Under thresholds it is that of all classes.
    pub mean_queue: Interval,
    /// The probabilities that 0, 1, … are held.
    pub pmf: Vec<Interval>,
    /// The chance that an arrival has been lost by then.
    pub overflow: Interval,
}

struct Study<'a> {
    layout: Layout,
    arrivals: Arrivals,
    entries: usize,
    /// The draws of one event.
    cost: f64,
    /// The replications of each group, whose means give the intervals.
    each: u64,
    options: &'a ReplicateOptions,
}

/// Plays each queue from `options.from` held, with the source in its stationary law and a fresh
/// service, on the threads of the current rayon pool. They call `progress` with the steps that are
/// done and the steps in all.
///
/// # Errors
/// If the model has symbols, the start does not fit, or the run is past a limit: under 128
/// replications, over 10¹² random draws, or over 200,000 values.
pub fn simulate_transient(
    model: &Model,
    options: &ReplicateOptions,
    progress: &(dyn Fn(u64, u64) + Sync),
) -> Result<TransientSimulation> {
    let mut notes = model.arrivals().notes();
    let mut study = Study::new(model, options, &mut notes).map_err(|error| model.locate(error))?;
    let times = model.times(&options.at).map_err(Error::without_key)?;
    check_times(if study.layout.is_slotted { Time::Slotted } else { Time::Continuous }, &times)?;
    let times = Vec::from_iter(times.iter().map(Wide::from));
    study.each = study.checked_replications(&times)?.div_ceil(GROUPS as u64);
    let (done, total) = (AtomicU64::new(0), GROUPS as u64 * study.each);
    let report = |count: u64| progress(done.fetch_add(count, Relaxed) + count, total);
    let snapshots = study.snapshots(&times, model.capacity(), &report);

    let mut mean =
        |what: &str, is_wanted: bool, end: &(dyn Fn(&Trial<'_>) -> Option<f64> + Sync)| {
            let found = (is_wanted && options.mean_times).then(|| study.passage(end))?;
            let note = format!("A mean time to {what} is too long to be simulated.");
            notes.extend((found.is_none() && !notes.contains(&note)).then_some(note));
            found
        };
    let mut queues: Vec<TransientEstimates> = Vec::new();
    for (entry, times) in snapshots.into_iter().enumerate() {
        let mean_time_to_overflow =
            mean("overflow", model.capacity().is_some(), &|trial| trial.overflows[entry]);
        let mean_time_to_empty = match queues.first().filter(|_| !study.layout.is_dispersed) {
            Some(first) => first.mean_time_to_empty,
            None => mean("empty", options.from > 0, &|trial| trial.emptied[entry]),
        };
        queues.push(TransientEstimates { times, mean_time_to_overflow, mean_time_to_empty });
    }
    Ok(TransientSimulation { replications: total, seed: options.seed, queues, notes })
}

impl<'a> Study<'a> {
    fn new(model: &Model, options: &'a ReplicateOptions, notes: &mut Vec<String>) -> Result<Self> {
        model.require_values()?;
        let queues = model.queues()?;
        let (service, count) =
            (&queues[0].service, queues[0].count.as_ref().map(double).transpose()?);
        let rules = queues.iter().map(|queue| Rules::new(&queue.service, model.admission()));
        let rules: Vec<Rules> = rules.collect::<Result<_>>()?;
        model.admission().check_start(options.from, rules[0].has_priority())?;
        let is_slotted = service.time() == Time::Slotted;
        let is_silent = !is_slotted
            && !has_queue(model.arrivals())
            && model.arrivals().float_matrices()?.reduced()?.largest_batch() == 0;
        let arrivals = match is_silent {
            true => Arrivals::of_network(Network::of_matrices(&**model.arrivals())?, true),
            false => Arrivals::new(model, &queues, count, notes)?,
        };
        if !is_slotted && !is_silent && arrivals.rate() == 0.0 {
            return Err(nothing_arrives());
        }
        if arrivals.is_network() {
            notes.push(
                "The queues of `through` are warmed up, and so only nearly stationary.".into(),
            );
        }
        let (is_dispersed, is_shared) =
            (queues.len() > 1 || count.is_some(), matches!(service, Service::Shared(..)));
        let desks = if is_shared { arrivals.rates.len() } else { queues.len() };
        let cost = match is_slotted {
            true => arrivals.move_rate + arrivals.rate() + desks as f64,
            false if is_silent => rules[0].cost(),
            false => arrivals.move_rate / arrivals.rate() + rules[0].cost(),
        };
        let entries = queues.len().max(rules[0].classes);
        let layout =
            Layout { rules, desks, is_dispersed, is_shared, is_slotted, held: options.from };
        Ok(Self { layout, arrivals, entries, cost, each: 0, options })
    }

    /// The draws that it takes to set the queues up.
    fn setup(&self) -> f64 {
        let warming = if self.arrivals.is_network() { NETWORK_DRAWS.1 } else { 0.0 };
        warming + self.layout.rules.iter().map(|own| own.setup(self.layout.held)).sum::<f64>()
    }

    fn checked_replications(&self, times: &[Wide]) -> Result<u64> {
        let values = self
            .entries
            .saturating_mul(times.len())
            .saturating_mul(self.options.terms.saturating_add(2));
        if values > MAX_VALUES {
            let found = format!("{values} values are to be counted");
            return Err(Error::limit(found, MAX_VALUES, "ask for fewer terms or times"));
        }
        let latest = times.iter().map(|time| time.to_f64()).fold(0.0, f64::max);
        let events = match self.layout.is_slotted {
            true => latest,
            false => latest * self.arrivals.rate() + self.layout.held as f64,
        };
        let draws = events * self.cost + self.setup() + (self.entries * times.len()) as f64;
        let usual = (USUAL.2 / draws).clamp(USUAL.0, USUAL.1) as u64;
        let count = self.options.replications.unwrap_or(usual);
        if (count as f64) < USUAL.0 {
            let error =
                Error::invalid(format!("{count} replications are too few for any interval"));
            return Err(
                error.with_remedy(format!("give at least {}, and better thousands", USUAL.0))
            );
        }
        if count as f64 * draws.max(PASSAGE_DRAWS.1) > MAX_DRAWS {
            let all = count as f64 * draws.max(PASSAGE_DRAWS.1);
            let found = format!("the replications would take {all:.1e} random draws");
            let remedy = "ask for a shorter time, or fewer replications";
            return Err(Error::limit(found, format!("{MAX_DRAWS:e}"), remedy));
        }
        Ok(count)
    }

    /// The source of a group's trials.
    fn trials<'b>(
        &'b self,
        generator: &mut Generator,
    ) -> impl FnMut(&mut Generator) -> Trial<'b> + use<'b, 'a> {
        let duration = |draws: f64| match self.arrivals.is_network() {
            true if self.layout.is_slotted => (draws / self.arrivals.move_rate).ceil(),
            true => draws / self.arrivals.move_rate,
            false => 0.0,
        };
        let mut stream: Stream<'b> = self.arrivals.start(generator);
        stream.fork(duration(NETWORK_DRAWS.0), generator);
        let gap = duration(NETWORK_DRAWS.1);
        move |generator| Trial::new(&self.layout, stream.fork(gap, generator), generator)
    }

    /// For each entry and time: the sums of the number held, of each term, and of the overflows.
    fn count(
        &self,
        times: &[Wide],
        mut generator: Generator,
        report: impl Fn(u64),
    ) -> Vec<Vec<f64>> {
        let mut ordered = Vec::from_iter(times.iter().map(|time| time.to_f64()).enumerate());
        ordered.sort_by(|a, b| a.1.total_cmp(&b.1));
        let terms = self.options.terms;
        let mut sums = vec![vec![0.0; terms + 2]; self.entries * times.len()];
        let mut trials = self.trials(&mut generator);
        for _ in 0..self.each {
            let mut trial = trials(&mut generator);
            for &(nth, time) in &ordered {
                while trial.next_time() <= time {
                    trial.play(&mut generator);
                }
                for entry in 0..self.entries {
                    let (sums, held) = (&mut sums[entry * times.len() + nth], trial.held(entry));
                    sums[0] += held as f64;
                    sums[1..=terms].get_mut(held).into_iter().for_each(|sum| *sum += 1.0);
                    sums[terms + 1] += f64::from(u8::from(trial.overflows[entry].is_some()));
                }
            }
            report(1);
        }
        sums
    }

    fn snapshots(
        &self,
        times: &[Wide],
        capacity: Option<usize>,
        report: &(impl Fn(u64) + Sync),
    ) -> Vec<Vec<SnapshotEstimates>> {
        if times.is_empty() {
            return vec![Vec::new(); self.entries];
        }
        let groups = streams(self.options.seed).into_par_iter();
        let groups: Vec<_> = groups.map(|generator| self.count(times, generator, report)).collect();
        let (terms, each) = (self.options.terms, self.each as f64);
        let snapshot = |entry: usize, (nth, &time): (usize, &Wide)| {
            let ratio = |measure: usize| {
                let sum = |group: usize| (groups[group][entry * times.len() + nth][measure], each);
                Ratio::new(std::array::from_fn(sum)).unwrap_or(Ratio { value: 0.0, error: 0.0 })
            };
            let share = |measure: usize, can_be: bool| match can_be {
                true => Interval::of_share(ratio(measure), each * GROUPS as f64),
                false => Interval::certain(0.0),
            };
            let fits = |held: usize| capacity.is_none_or(|most| held <= most);
            SnapshotEstimates {
                time,
                mean_queue: Interval::of_mean(ratio(0)),
                pmf: (0..terms).map(|held| share(1 + held, fits(held))).collect(),
                overflow: share(terms + 1, capacity.is_some() && !time.is_zero()),
            }
        };
        let of_entry = |entry| times.iter().enumerate().map(|own| snapshot(entry, own)).collect();
        (0..self.entries).map(of_entry).collect()
    }

    /// The mean time until a trial has an `end`; `None` if one does not within the limit on draws.
    fn passage(&self, end: &(dyn Fn(&Trial<'_>) -> Option<f64> + Sync)) -> Option<Interval> {
        let draws = PASSAGE_DRAWS.0.max(PASSAGE_DRAWS.1 * self.each as f64);
        let draws = draws / self.entries.div_ceil(4) as f64;
        let group = |mut generator: Generator| {
            let (mut trials, mut spent) = (self.trials(&mut generator), 0.0);
            let (mut sum, mut count) = (0.0, 0);
            while count < self.each && spent < draws {
                let mut trial = trials(&mut generator);
                spent += self.setup();
                while end(&trial).is_none() {
                    (spent < 8.0 * draws && trial.next_time().is_finite()).then_some(())?;
                    trial.play(&mut generator);
                    spent += self.cost;
                }
                (sum, count) = (sum + end(&trial)?, count + 1);
            }
            Some((sum, count as f64))
        };
        let sums: Option<Vec<_>> = streams(self.options.seed).into_par_iter().map(group).collect();
        Ratio::new(sums?.try_into().ok()?).map(Interval::of_mean)
    }
}
