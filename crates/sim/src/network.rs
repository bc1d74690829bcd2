//! A source with queues in it, played part by part. Each queue is a real one, and its recorded
//! matrices are never looked at.

use crate::desk::{Desk, Rules};
use crate::draw::{Choice, Generator, double, threshold};
use crate::source::Source;
use crate::system::MAX_HELD;
use rand::Rng;
use slotq_map::{ArrivalProcess, Exact, Step, Stepped, Wiring, distribution, probability};
use slotq_model::Through;
use slotq_passage::Time;
use slotq_pgf::{Error, Result};
use slotq_service::{Admission, check_time};
use std::any::Any;
use std::sync::Arc;

const MAX_COPIES: f64 = 1_000.0;

type Shared = Arc<dyn ArrivalProcess>;

/// How a source is played.
pub(crate) struct Network {
    kind: Kind,
    pub classes: usize,
    pub is_slotted: bool,
}

enum Kind {
    Silent,
    Walk(Source),
    /// Independent parts, each with its copies and the number of its first class.
    Sum(Vec<(Network, usize, usize)>),
    After(Box<Network>, Operation),
}

enum Operation {
    /// For each class, the words below which an arrival is kept.
    Thin(Vec<u64>),
    Mark(Choice<usize>),
    Select(Vec<usize>),
    Merge,
    Through(Rules),
}

fn is_queue(step: &Step) -> bool {
    matches!(step, Step::Through(_))
}

/// Whether some arrivals of `source` go through a queue.
pub(crate) fn has_queue(source: &Shared) -> bool {
    match source.wiring() {
        Some(Wiring::Steps(inner, steps)) => steps.iter().any(is_queue) || has_queue(inner),
        Some(Wiring::Sum(parts) | Wiring::Join(parts)) => parts.iter().any(has_queue),
        Some(Wiring::Copies(inner, _)) => has_queue(inner),
        None => false,
    }
}

impl Network {
    /// `None` if a step after a queue needs its matrices, or is at fault, which those then tell.
    pub fn new(source: &Shared) -> Result<Option<Self>> {
        match source.wiring().filter(|_| has_queue(source)) {
            None => Self::of_matrices(&**source).map(Some),
            Some(Wiring::Steps(inner, steps)) => Self::of_steps(inner, steps),
            Some(Wiring::Sum(parts)) => Self::of_parts(parts, 1, false),
            Some(Wiring::Join(parts)) => Self::of_parts(parts, 1, true),
            Some(Wiring::Copies(inner, count)) => match double(count)? {
                count @ ..=MAX_COPIES => {
                    Self::of_parts(std::slice::from_ref(inner), count as usize, false)
                }
                _ => Ok(None),
            },
        }
    }

    pub fn of_matrices(source: &dyn ArrivalProcess) -> Result<Self> {
        let process = source.float_matrices()?;
        let kind = match process.reduced()?.largest_batch() {
            0 => Kind::Silent,
            _ => Kind::Walk(Source::of_process(&process, true)?),
        };
        Ok(Self { kind, classes: process.classes(), is_slotted: process.time() == Time::Slotted })
    }

    fn of_parts(sources: &[Shared], copies: usize, side_by_side: bool) -> Result<Option<Self>> {
        let (mut parts, mut classes) = (Vec::new(), 0);
        for (source, number) in sources.iter().zip(1..) {
            let named =
                |error: Error| if copies > 1 { error } else { error.at(number).at("sources") };
            let Some(part) = Self::new(source).map_err(named)? else { return Ok(None) };
            if !side_by_side && number > 1 && part.classes != classes {
                return Ok(None);
            }
            let first = if side_by_side { classes } else { 0 };
            classes = first + part.classes;
            parts.push((part, copies, first));
        }
        Ok(Some(Self { is_slotted: parts[0].0.is_slotted, kind: Kind::Sum(parts), classes }))
    }

    fn of_steps(inner: &Shared, steps: &[Step]) -> Result<Option<Self>> {
        let played = steps.iter().position(is_queue).filter(|_| !has_queue(inner));
        let mut network = match played {
            Some(first) => {
                Some(Self::of_matrices(&Stepped::new(inner.clone(), steps[..first].to_vec()))?)
            }
            None => Self::new(inner)?,
        };
        for (index, step) in steps.iter().enumerate().skip(played.unwrap_or(0)) {
            let Some(before) = network else { break };
            network = before.after(step).map_err(|error| error.at(index + 1).at("steps"))?;
        }
        Ok(network)
    }

    fn after(self, step: &Step) -> Result<Option<Self>> {
        let are_chances = |own: &[Exact]| own.iter().all(|own| probability(own).is_ok());
        let (operation, classes) = match step {
            Step::Thin(keep) if are_chances(keep) && [1, self.classes].contains(&keep.len()) => {
                let word = |class: usize| Ok(threshold(double(&keep[class % keep.len()])?));
                (Operation::Thin((0..self.classes).map(word).collect::<Result<_>>()?), self.classes)
            }
            Step::Mark(probs) if distribution(probs).is_ok() => {
                let weighted = |(class, share)| Ok((class, double(share)?));
                let shares: Vec<_> =
                    probs.iter().enumerate().map(weighted).collect::<Result<_>>()?;
                (Operation::Mark(Choice::new(&shares)), probs.len())
            }
            Step::Select(kept)
                if !kept.is_empty()
                    && (0..self.classes).filter(|own| kept.contains(own)).count() == kept.len() =>
            {
                (Operation::Select(kept.clone()), kept.len())
            }
            Step::Merge => (Operation::Merge, 1),
            Step::Through(queue) => {
                let queue = (&**queue as &dyn Any).downcast_ref::<Through>();
                let Some(queue) = queue.filter(|own| own.capacity <= MAX_HELD) else {
                    return Ok(None);
                };
                let time = if self.is_slotted { Time::Slotted } else { Time::Continuous };
                check_time(time, queue.service.time()).map_err(|error| error.at("service"))?;
                let rules = Rules::new(&queue.service, &Admission::Capacity(queue.capacity))?;
                if rules.has_priority() && rules.classes != self.classes {
                    return Ok(None);
                }
                (Operation::Through(rules), 2)
            }
            _ => return Ok(None),
        };
        let is_slotted = self.is_slotted;
        Ok(Some(Self { kind: Kind::After(Box::new(self), operation), classes, is_slotted }))
    }

    pub fn is_silent(&self) -> bool {
        matches!(self.kind, Kind::Silent)
    }

    /// The draws that one event takes, roughly.
    pub fn cost(&self) -> f64 {
        match &self.kind {
            Kind::Silent => 0.0,
            Kind::Walk(source) if self.is_slotted => 1.0 + source.rate(),
            Kind::Walk(source) => 1.0 + source.move_rate / source.rate(),
            Kind::Sum(parts) => parts.iter().map(|own| own.0.cost() * own.1 as f64).sum(),
            Kind::After(inner, Operation::Through(rules)) => inner.cost() + rules.cost(),
            Kind::After(inner, _) => inner.cost() + 1.0,
        }
    }
}

/// A network that is being played. It holds its next event: in slotted time, each slot is one.
#[derive(Clone)]
pub(crate) struct Playing<'a> {
    network: &'a Network,
    pub time: f64,
    /// The arrivals of each class, of which there may be none.
    pub batch: Vec<u32>,
    phase: usize,
    parts: Vec<(Playing<'a>, usize)>,
    desk: Option<Desk<'a>>,
}

impl<'a> Playing<'a> {
    /// With empty queues, and each source in its stationary law.
    pub fn new(network: &'a Network, generator: &mut Generator) -> Self {
        let (mut phase, mut parts, mut desk) = (0, Vec::new(), None);
        match &network.kind {
            Kind::Silent => {}
            Kind::Walk(source) => phase = source.start(generator),
            Kind::Sum(all) => {
                for (part, copies, first) in all {
                    parts.extend((0..*copies).map(|_| (Self::new(part, generator), *first)));
                }
            }
            Kind::After(inner, operation) => {
                parts.push((Self::new(inner, generator), 0));
                if let Operation::Through(rules) = operation {
                    desk = Some(Desk::of_packets(rules, generator));
                }
            }
        }
        let batch = vec![0; network.classes];
        let mut playing = Self { network, time: 0.0, batch, phase, parts, desk };
        playing.advance(generator);
        playing
    }

    /// Goes on to the next event.
    pub fn advance(&mut self, generator: &mut Generator) {
        let is_slotted = self.network.is_slotted;
        self.batch.fill(0);
        match &self.network.kind {
            Kind::Silent => self.time += if is_slotted { 1.0 } else { f64::INFINITY },
            Kind::Walk(source) => {
                let (gap, parts) = match is_slotted {
                    true => (1.0, source.step(&mut self.phase, generator)),
                    false => source.next_batch(&mut self.phase, generator),
                };
                parts.iter().for_each(|part| self.batch[part.class as usize] = part.count);
                self.time += gap;
            }
            Kind::Sum(_) => {
                self.time = self.parts.iter().map(|own| own.0.time).fold(f64::INFINITY, f64::min);
                for (part, first) in self.parts.iter_mut().filter(|own| own.0.time == self.time) {
                    self.batch[*first..]
                        .iter_mut()
                        .zip(&part.batch)
                        .for_each(|(sum, own)| *sum += own);
                    part.advance(generator);
                }
            }
            Kind::After(_, operation) => self.operate(operation, generator),
        }
    }

    fn operate(&mut self, operation: &Operation, generator: &mut Generator) {
        let (inner, is_slotted) = (&mut self.parts[0].0, self.network.is_slotted);
        if let Some(desk) = self.desk.as_mut().filter(|_| !is_slotted) {
            if desk.next_ending() < inner.time {
                (self.time, self.batch[0]) = (desk.next_ending(), 1);
                return desk.end_service(generator);
            }
            desk.wait(inner.time);
        }
        self.time = inner.time;
        let classes = inner.batch.iter().enumerate();
        for class in classes.flat_map(|(class, count)| std::iter::repeat_n(class, *count as usize))
        {
            match (operation, &mut self.desk) {
                (_, Some(desk)) => self.batch[1] += u32::from(!desk.offer(class, generator)),
                (Operation::Thin(words), _) => {
                    self.batch[class] += u32::from(generator.next_u64() < words[class]);
                }
                (Operation::Mark(choice), _) => self.batch[choice.draw(generator)] += 1,
                (Operation::Select(kept), _) => {
                    self.batch
                        .iter_mut()
                        .zip(kept)
                        .for_each(|own| *own.0 += u32::from(*own.1 == class));
                }
                (Operation::Merge | Operation::Through(_), _) => self.batch[0] += 1,
            }
        }
        if let Some(desk) = self.desk.as_mut().filter(|_| is_slotted) {
            self.batch[0] = desk.end_slot(generator) as u32;
        }
        inner.advance(generator);
    }
}
