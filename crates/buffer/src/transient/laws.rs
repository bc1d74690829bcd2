//! The law of the number held at given times, and the chance of a loss by then.

use super::backlog::Backlog;
use slotq_chain::{AnyChain, Move, QueueChain, Started};
use slotq_map::{Outline, Process};
use slotq_passage::{Evolution, Evolved, SparseMatrix, Time};
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::Service;

const MAX_MOVES: usize = 20_000_000;
/// An unbounded queue passes its cut with at most this share of the least value that is given.
const NEGLIGIBLE: f64 = 1e-15;

/// One class at one time.
#[derive(Clone)]
pub struct Snapshot {
    /// The mean number held; under thresholds, of all classes.
    pub mean_queue: Wide,
    /// The chances that 0, 1, … are held.
    pub pmf: Vec<Wide>,
    /// The chance that an arrival has been lost.
    pub overflow: Wide,
}

/// A queue at some times.
pub struct Course {
    /// For each class, a snapshot at each time.
    pub classes: Vec<Vec<Snapshot>>,
    /// Whatever was cut.
    pub notes: Vec<String>,
}

/// A finite chain, and what is asked of it.
struct Question<'a> {
    started: &'a Started<Wide>,
    time: Time,
    times: &'a [Wide],
    terms: usize,
    may_settle: bool,
}

fn check_moves(states: usize, moves: usize) -> Result<()> {
    if moves > MAX_MOVES {
        let found = format!("the queue's {states} states have {moves} moves or more");
        let remedy = "use a smaller capacity or fewer phases, or --simulate";
        return Err(Error::limit(found, MAX_MOVES, remedy));
    }
    Ok(())
}

/// The first class that loses an arrival in a move.
fn loser(step: &Move<'_, Wide>) -> Option<usize> {
    step.fates.iter().find(|fate| fate.lost > 0).map(|fate| fate.class)
}

impl Question<'_> {
    fn chain(&self) -> &AnyChain<Wide> {
        &self.started.chain
    }

    fn states(&self) -> usize {
        (self.chain().shape().top + 1) * self.chain().phases()
    }

    /// The measures of the number held: for each count its mean, and then its terms.
    fn measures(&self) -> usize {
        self.chain().counts() * (1 + self.terms)
    }

    /// The chain written out. The moves to which `sink` gives a class end in that class's absorbing
    /// state, after all others.
    fn moves(&self, sink: impl Fn(&Move<'_, Wide>) -> Option<usize>) -> Result<SparseMatrix<Wide>> {
        let (chain, states) = (self.chain(), self.states());
        let (top, phases) = (chain.shape().top, chain.phases());
        check_moves(states, chain.entries(top / 2).saturating_mul(top + 1))?;
        let of_level = |level: usize| {
            let mut entries = Vec::new();
            chain.moves(level, |step| {
                let sink = sink(&step).map(|class| states + class);
                entries.extend(chain.blocks()[step.block].entries().map(|(from, to, weight)| {
                    (
                        level * phases + from,
                        sink.unwrap_or(step.to * phases + to),
                        *weight * *step.factor,
                    )
                }));
            });
            entries.retain(|(from, to, _)| from != to || self.time == Time::Slotted);
            entries.sort_by_key(|(from, to, _)| (*from, *to));
            entries.dedup_by(|later, kept| {
                let is_same = (later.0, later.1) == (kept.0, kept.1);
                kept.2 += if is_same { later.2 } else { Wide::ZERO };
                is_same
            });
            entries
        };
        Ok(SparseMatrix::from_entries(states + chain.classes(), (0..=top).flat_map(of_level)))
    }

    /// What each state adds to the measures; in slotted time, once the next slot's arrivals are in.
    /// If the buffer `is_cut`, each class's losses are one more measure.
    fn rewards(&self, is_cut: bool) -> Vec<(usize, usize, Wide)> {
        let (chain, phases, mut rewards) = (self.chain(), self.chain().phases(), Vec::new());
        let mut add = |state: usize, measure: usize, reward: Wide| match rewards.last_mut() {
            Some((last, own, sum)) if (*last, *own) == (state, measure) => *sum += reward,
            _ => rewards.push((state, measure, reward)),
        };
        let rates = Vec::from_iter(chain.blocks().iter().map(SparseMatrix::row_sums));
        for (level, phase) in (0..self.states()).map(|state| (state / phases, state % phases)) {
            let state = level * phases + phase;
            let mut hold = |count: usize, held: usize, chance: Wide| {
                add(state, count * (1 + self.terms), chance * Wide::from_count(held));
                if held < self.terms {
                    add(state, count * (1 + self.terms) + 1 + held, chance);
                }
            };
            if self.time == Time::Continuous {
                (0..chain.counts())
                    .for_each(|own| hold(own, chain.held(own, level, phase), Wide::ONE));
                continue;
            }
            let mut lost = Wide::ZERO;
            chain.arrivals(level, |step| {
                let chance = rates[step.block][phase] * *step.factor;
                match loser(&step).filter(|_| is_cut) {
                    Some(_) => lost += chance,
                    None => hold(0, step.to, chance),
                }
            });
            if !lost.is_zero() {
                add(state, self.measures(), lost);
            }
        }
        for class in (0..chain.classes()).filter(|_| is_cut) {
            add(self.states() + class, self.measures() + class, Wide::ONE);
        }
        rewards
    }

    fn follow(
        &self,
        moves: &SparseMatrix<Wide>,
        (rewards, measures): (&[(usize, usize, Wide)], usize),
        times: &[Wide],
        progress: &dyn Fn(f64),
    ) -> Result<Evolved> {
        let first = self.started.level * self.chain().phases();
        let start = Vec::from_iter((first..).zip(self.started.phases.iter().copied()));
        Evolution { time: self.time, moves, start: &start, rewards, may_settle: self.may_settle }
            .at(times, measures, progress)
    }

    /// The measures of the number held, and if the buffer `is_cut`, each class's chance of passing it.
    fn held(&self, is_cut: bool, progress: &dyn Fn(f64)) -> Result<Evolved> {
        // A slot's arrivals come after the service of the slot before.
        let lag = Wide::from_count(usize::from(self.time == Time::Slotted));
        let times = Vec::from_iter(self.times.iter().map(|time| (*time - lag).max(Wide::ZERO)));
        let moves = self.moves(|step| loser(step).filter(|_| is_cut))?;
        let measures = self.measures() + if is_cut { self.chain().classes() } else { 0 };
        self.follow(&moves, (&self.rewards(is_cut), measures), &times, progress)
    }

    fn overflow(&self, class: usize, progress: &dyn Fn(f64)) -> Result<Evolved> {
        let loses = |step: &Move<'_, Wide>| {
            step.fates.iter().any(|fate| fate.class == class && fate.lost > 0).then_some(0)
        };
        self.follow(
            &self.moves(loses)?,
            (&[(self.states(), 0, Wide::ONE)], 1),
            self.times,
            progress,
        )
    }

    /// The snapshots of a class, as yet without any overflow, in a queue that starts with `first`.
    fn snapshots(&self, class: usize, first: usize, held: &Evolved) -> Vec<Snapshot> {
        let count = class.min(self.chain().counts() - 1);
        let snapshot = |(time, values): (&Wide, &Vec<Wide>)| {
            let (own, overflow) = (&values[count * (1 + self.terms)..], Wide::ZERO);
            if !time.is_zero() || self.time == Time::Continuous {
                return Snapshot {
                    mean_queue: own[0],
                    pmf: own[1..=self.terms].to_vec(),
                    overflow,
                };
            }
            let pmf = (0..self.terms).map(|own| Wide::from_count(usize::from(own == first)));
            Snapshot { mean_queue: Wide::from_count(first), pmf: pmf.collect(), overflow }
        };
        self.times.iter().zip(&held.values).map(snapshot).collect()
    }
}

impl Backlog<'_> {
    /// The queue at each of `times`, with so many `terms` of its law. In slotted time that is after
    /// the arrivals of the slot of that number. `progress` is told the share that is done.
    ///
    /// # Errors
    /// If the queue has no chain or has symbols, and past the limits on states and work.
    pub fn course(&self, times: &[Wide], terms: usize, progress: &dyn Fn(f64)) -> Result<Course> {
        if let Some(own) = Outline::of(self.source) {
            let passing =
                if let Service::Geometric(nodes) = self.service { nodes.nodes() } else { 0 };
            let levels = self
                .admission
                .most()
                .map_or(own.largest_batch.saturating_sub(passing) + 1, |most| {
                    most.saturating_sub(passing) + 1
                });
            check_moves(levels.saturating_mul(own.phases), levels.saturating_mul(own.entries()))?;
        }
        let process = self.process::<Wide>()?;
        if self.admission.most().is_none() {
            return self.unbounded_course(&process, times, terms, progress);
        }
        let started = &self.finite(&process)?;
        let question = Question { started, time: process.time(), times, terms, may_settle: true };
        let runs = started.chain.classes() + 1;
        let part = |run: usize| move |share: f64| progress((run as f64 + share) / runs as f64);
        let held = question.held(false, &part(0))?;
        let mut course = Course { classes: Vec::new(), notes: held.notes() };
        for class in 0..started.chain.classes() {
            let mut snapshots = question.snapshots(class, self.held, &held);
            let lost = question.overflow(class, &part(class + 1))?;
            snapshots.iter_mut().zip(&lost.values).for_each(|(own, lost)| own.overflow = lost[0]);
            course.classes.push(snapshots);
            course.notes.extend(lost.notes());
        }
        Ok(course)
    }

    /// Doubles the room of each class that passes it too often.
    fn unbounded_course(
        &self,
        process: &Process<Wide>,
        times: &[Wide],
        terms: usize,
        progress: &dyn Fn(f64),
    ) -> Result<Course> {
        let drift = self.drift::<Wide>()?;
        let least = terms.saturating_add(self.rise(process).saturating_mul(8));
        let mut rooms = vec![least; drift.work.len()];
        rooms[0] = rooms[0].saturating_add(self.held);
        if let [room] = &mut rooms[..] {
            let latest = times.iter().fold(Wide::ZERO, |latest, time| latest.max(*time));
            let growth = (-drift.slack * latest / drift.work[0]).max(Wide::ZERO).to_f64();
            *room = room.saturating_add((1.25 * growth) as usize).saturating_add(32);
        }
        loop {
            let (started, may_settle) = (&self.cut(process, &rooms)?, drift.slack > Wide::ZERO);
            let question = Question { started, time: process.time(), times, terms, may_settle };
            let mut held = question.held(true, progress)?;
            let (measures, before) = (question.measures(), rooms.clone());
            for (class, room) in rooms.iter_mut().enumerate() {
                let is_passed = |values: &Vec<Wide>| {
                    let given = values[..measures].iter().filter(|value| !value.is_zero());
                    let least = given.fold(Wide::ONE, |least, value| least.min(*value));
                    values[measures + class] > least * Wide::from(NEGLIGIBLE)
                };
                *room *= 1 + usize::from(held.values.iter().any(is_passed));
            }
            if rooms != before {
                continue;
            }
            // That the cut is passed too rarely to be told is no loss to the reader.
            let has_zero = |values: &Vec<Wide>| values[..measures].iter().any(Wide::is_zero);
            held.least = held.least.filter(|_| held.values.iter().any(has_zero));
            let mut notes = held.notes();
            notes.push(format!(
                "The unbounded queue is followed up to {} held; \
                 it passes that too rarely to change a digit.",
                Vec::from_iter(rooms.iter().map(usize::to_string)).join(" and ")
            ));
            let classes = (0..rooms.len()).map(|class| question.snapshots(class, self.held, &held));
            return Ok(Course { classes: classes.collect(), notes });
        }
    }
}
