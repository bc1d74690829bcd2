//! The mean times until the first loss, and until the queue is empty.

use super::backlog::{Backlog, Drift};
use slotq_chain::{AnyChain, Move, QueueChain, Started};
use slotq_map::Process;
use slotq_passage::band::{FirstPassage, Leg, MeanTime};
use slotq_passage::{Scalar, SparseMatrix};
use slotq_pgf::{Error, Result, Wide};
use slotq_service::{Law, Service, first_phases};

/// A mean that twice the room changes by less than this has all its digits.
const TOLERANCE: f64 = 1e-13;

/// The mean time until `leg` gives a move no level, or the queue is empty if that `ends` it.
fn mean_time<T: Scalar<Answer = T>>(
    Started { chain, level, phases }: &Started<T>,
    leg: impl Fn(&Move<'_, T>) -> (Option<usize>, Option<T>),
    ends_empty: bool,
    progress: &dyn Fn(f64),
) -> Result<MeanTime<T>> {
    let shape = chain.shape();
    let moves = |level: usize, visit: &mut dyn FnMut(Leg<'_, T>)| {
        chain.moves(level, |step| {
            let (to, delay) = leg(&step);
            visit(Leg { block: step.block, factor: step.factor, to, delay });
        });
    };
    let is_end = |level: usize, phase: usize| {
        ends_empty && level == 0 && (0..chain.counts()).all(|own| chain.held(own, 0, phase) == 0)
    };
    let (top, rise, fall, blocks) = (shape.top, shape.rise, shape.fall, chain.blocks());
    FirstPassage {
        top,
        rise,
        fall,
        blocks,
        moves: &moves,
        is_end: &is_end,
        start: (*level, phases),
    }
    .mean(progress)
}

impl Backlog<'_> {
    /// For each class of a finite buffer, the mean time of its first loss; slotted, that slot's number.
    ///
    /// # Errors
    /// If the queue has no chain, there are symbols that `T` cannot hold, and past the limits.
    pub fn times_to_overflow<T: Scalar<Answer = T>>(
        &self,
        progress: &dyn Fn(f64),
    ) -> Result<Vec<MeanTime<T>>> {
        let started = self.finite(&self.process::<T>()?)?;
        let classes = started.chain.classes();
        let of_class = |class: usize| {
            let leg = |step: &Move<'_, T>| {
                let loses = step.fates.iter().any(|fate| fate.class == class && fate.lost > 0);
                ((!loses).then_some(step.to), None)
            };
            let progress = |share: f64| progress((class as f64 + share) / classes as f64);
            mean_time(&started, leg, false, &progress)
        };
        (0..classes).map(of_class).collect()
    }

    /// The mean time until nothing is held; slotted, the number of the first slot that ends so.
    ///
    /// # Errors
    /// As [`Self::times_to_overflow`], and if an unbounded queue's is not rational and `T` is exact.
    pub fn time_to_empty<T: Scalar<Answer = T>>(
        &self,
        progress: &dyn Fn(f64),
    ) -> Result<MeanTime<T>> {
        let process = self.process::<T>()?;
        if self.admission.most().is_some() {
            return mean_time(
                &self.finite(&process)?,
                |step| (Some(step.to), None),
                true,
                progress,
            );
        }
        let drift = self.drift::<T>()?;
        if drift.slack.is_zero() || drift.slack.is_below_zero() {
            return Ok(MeanTime { mean: None, notes: Vec::new() });
        }
        if T::EXACT {
            return self.emptying_exactly(&process, &drift, progress);
        }
        let mut margin = 2 * self.rise(&process) + if self.has_priority() { 0 } else { 16 };
        let mut last: Option<Wide> = None;
        loop {
            let mut found = self.emptying_within(margin, &process, &drift, progress)?;
            let mean = found.mean.as_ref().and_then(T::to_wide);
            let is_near =
                |(own, last): (Wide, Wide)| (own - last).abs() <= own * Wide::from(TOLERANCE);
            if mean.is_none() || mean.zip(last).is_some_and(is_near) {
                found.notes.push(format!(
                    "For the time to empty the queue is followed to {margin} above its start, \
                     and falls at its mean drift beyond; half as far gives the same digits."
                ));
                return Ok(found);
            }
            (margin, last) = (2 * margin, mean);
        }
    }

    /// The time to empty with room for `margin` more. Each arrival that does not fit adds the time in
    /// which the mean drift works it off, which is right once the phase is forgotten on the way down.
    fn emptying_within<T: Scalar<Answer = T>>(
        &self,
        margin: usize,
        process: &Process<T>,
        drift: &Drift<T>,
        progress: &dyn Fn(f64),
    ) -> Result<MeanTime<T>> {
        let mut rooms = vec![margin; drift.work.len()];
        rooms[0] = self.held.saturating_add(margin);
        let started = self.cut(process, &rooms)?;
        let leg = |step: &Move<'_, T>| {
            let work = step.fates.iter().filter(|fate| fate.lost > 0).map(|fate| {
                drift.work[fate.class]
                    .times(&T::from_count(fate.lost * started.chain.units(fate.size)))
            });
            (
                Some(step.to),
                work.reduce(|sum, own| sum.plus(&own)).map(|own| own.over(&drift.slack)),
            )
        };
        mean_time(&started, leg, true, progress)
    }

    /// If each level is first reached in the same law of the phase, G has rank 1. Then above the
    /// servers each level adds the same time, and one cut is exact.
    fn emptying_exactly<T: Scalar<Answer = T>>(
        &self,
        process: &Process<T>,
        drift: &Drift<T>,
        progress: &dyn Fn(f64),
    ) -> Result<MeanTime<T>> {
        let servers = match self.service {
            Service::Several(several) => several.count(),
            Service::Geometric(nodes) => nodes.nodes(),
            _ => 1,
        };
        let (near, margin) =
            (Self { held: self.held.min(servers + 1), ..*self }, self.rise(process));
        let is_forgotten = match self.service {
            Service::Priority(server) => {
                process.phases() == 1 && server.classes().iter().all(is_renewal)
            }
            _ => falls_alike(&near.cut(process, &[servers + margin + 2])?.chain, servers + 2),
        };
        if !is_forgotten {
            return Err(Error::unsupported("it depends on a root of the queue's kernel"));
        }
        // Under priority the time is that of the work held, so the least rooms will do.
        let margin = if self.has_priority() { 1 } else { servers + margin + 2 };
        let mut found = near.emptying_within(margin, process, drift, progress)?;
        let rest = drift.work[0].times(&T::from_count(self.held - near.held)).over(&drift.slack);
        found.mean = found.mean.map(|mean| mean.plus(&rest));
        if drift.slack.to_wide().is_none() {
            found.notes.push("The time to empty holds where the load is below 1.".into());
        }
        Ok(found)
    }
}

fn is_renewal(law: &Law) -> bool {
    matches!(law, Law::Markovian { completions, .. } if first_phases(&completions.arriving()).is_some())
}

/// Whether the chain falls from `level` by one level only, and always into the same law of the phase.
fn falls_alike<T: Scalar<Answer = T>>(chain: &AnyChain<T>, level: usize) -> bool {
    let mut falls = Vec::new();
    chain.moves(level, |step| {
        if step.to < level {
            falls.push(chain.blocks()[step.block].scaled(step.factor));
        }
    });
    let falls = SparseMatrix::sum(chain.phases(), &falls);
    let rates = falls.row_sums();
    let law = |(phase, rate): (usize, &T)| {
        Vec::from_iter(falls.row(phase).map(|(to, weight)| (to, weight.over(rate))))
    };
    let mut laws = rates.iter().enumerate().filter(|(_, rate)| !rate.is_zero()).map(law);
    let first = laws.next();
    chain.shape().fall == 1 && laws.all(|other| Some(&other) == first.as_ref())
}
