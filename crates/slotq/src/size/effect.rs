//! What a whole number does to a model, and so where raising it stops mattering.

use super::target::Target;
use crate::solution::{QueueSolution, Solution};
use slotq_model::{Model, Queue};
use slotq_pgf::{Error, ErrorKind, Field, Result, Wide};
use slotq_service::{Admission, Service};

/// A buffer that loses less than this might as well be unbounded.
const NO_LOSS: f64 = 1e-30;

#[derive(PartialEq)]
pub(super) enum Effect {
    /// It makes room for all.
    Room,
    /// It makes room for these classes, and not for the others.
    RoomFor(Vec<usize>),
    /// It raises the capacity, and none of the thresholds.
    SpareRoom,
    /// It adds servers to a buffer that stays as it is.
    Servers,
    Other,
}

/// How many can be in service at once, if each server holds one.
fn servers(service: &Service) -> Option<usize> {
    match service {
        Service::Continuous(_) => Some(1),
        Service::Several(several) => Some(several.count()),
        Service::Geometric(servers) if servers.holds_cells() => Some(servers.nodes()),
        _ => None,
    }
}

fn class_limits(admission: &Admission) -> Option<&[usize]> {
    match admission {
        Admission::Thresholds { thresholds: each, .. } | Admission::Rooms(each) => Some(each),
        _ => None,
    }
}

impl Effect {
    /// From the models at two neighbouring values.
    pub fn between(lower: &Model, upper: &Model) -> Result<Self> {
        let (before, after) = (lower.queues()?, upper.queues()?);
        let pairs = || before.iter().zip(&after);
        if lower.arrivals().known_rate() != upper.arrivals().known_rate() {
            return Ok(Self::Other);
        }
        if lower.admission() == upper.admission() {
            let gains = pairs().all(|(a, b)| servers(&a.service) < servers(&b.service));
            return Ok(if gains { Self::Servers } else { Self::Other });
        }
        if pairs().any(|(a, b)| a.service != b.service) {
            return Ok(Self::Other);
        }
        let Some((from, to)) = class_limits(lower.admission()).zip(class_limits(upper.admission()))
        else {
            return Ok(Self::Room);
        };
        let gaining: Vec<usize> =
            (0..from.len()).filter(|&class| to[class] > from[class]).collect();
        Ok(match gaining.len() {
            0 if from == to => Self::SpareRoom,
            0 => Self::Other,
            count if count == from.len() => Self::Room,
            _ => Self::RoomFor(gaining),
        })
    }

    /// Whether larger values would leave the target's measure in the `bound` queues as it is.
    ///
    /// # Errors
    /// On a loss that no buffer gives.
    pub fn has_ended(
        &self,
        target: &Target,
        model: &Model,
        solution: &Solution,
        bound: &[&QueueSolution],
    ) -> Result<bool> {
        let gains = |index: &usize| match self {
            Self::RoomFor(classes) => classes.contains(index),
            _ => true,
        };
        let loses_under = |least: Wide| {
            (0..solution.queues.len())
                .filter(gains)
                .all(|index| solution.queues[index].measures.loss < least)
        };
        let highest_threshold =
            class_limits(model.admission()).and_then(|each| each.iter().max().copied());
        Ok(match (self, target) {
            (Self::Other, _) => false,
            (Self::Servers, _) => model.capacity().is_some_and(|capacity| {
                let suffice = |queue: &Queue| servers(&queue.service) >= Some(capacity);
                model.queues().is_ok_and(|queues| queues.iter().all(suffice))
            }),
            (Self::SpareRoom, _) => {
                // A packet that starts below its threshold may end above it.
                let link = solution.queues[0].measures.link.as_ref();
                let largest = link.and_then(|link| link.sizes.last()).map_or(1, |size| *size);
                model.capacity() >= highest_threshold.map(|most| most.saturating_add(largest - 1))
            }
            // More room always puts the first loss off, even in overload.
            (_, Target::TimeToOverflow(_)) => false,
            (_, Target::Loss(_)) => {
                overload_has_settled(target, bound, solution.units.entry == "class")?
                    || loses_under(target.ceiling() * Wide::from(NO_LOSS))
            }
            _ => loses_under(Wide::from(NO_LOSS)),
        })
    }

    /// What to do if the effect ends before the target is met.
    pub fn remedy(&self) -> Option<&'static str> {
        match self {
            Self::Servers => Some(
                "servers beyond the capacity stay idle: raise it, or write both as one parameter and find that",
            ),
            Self::SpareRoom => Some(
                "the thresholds decide who is admitted: find one, such as buffer.thresholds.1, or write them in a parameter and find that",
            ),
            _ => None,
        }
    }
}

/// Whether an overloaded link's loss has reached its limit.
///
/// Refuses a loss below what overload forces: the server cannot carry more than its capacity.
/// Classes add their loads, and the worst of them loses at least what they do together.
fn overload_has_settled(
    target: &Target,
    bound: &[&QueueSolution],
    are_classes: bool,
) -> Result<bool> {
    let mut settled = false;
    for sharing in bound.chunks(if are_classes { bound.len().max(1) } else { 1 }) {
        let load: Wide = sharing.iter().map(|queue| queue.measures.load).sum();
        if load <= Wide::ONE {
            continue;
        }
        let (floor, measures) = (load.reciprocal().complement(), &sharing[0].measures);
        match measures.link.as_ref().filter(|link| link.sizes.len() > 1) {
            // Small packets are favoured, so only the loss of octets has that floor.
            Some(link) => {
                settled |= !are_classes
                    && measures.loss > target.ceiling()
                    && link.octet_loss - floor < floor * Wide::from(1e-20)
            }
            None if floor > target.ceiling() * Wide::from(1.0 - 1e-15) => {
                let message = format!(
                    "no buffer gives a loss of {}: at load {load:.10} the loss never falls below 1 - 1/load = {floor:.6}",
                    target.bound().readable(),
                );
                let remedy = match sharing.len() {
                    1 => "lower the load, or aim above that loss",
                    _ => "lower the load, aim above that loss, or bind one class with --class",
                };
                return Err(Error::new(ErrorKind::Unstable, message).with_remedy(remedy));
            }
            None => {}
        }
    }
    Ok(settled)
}
