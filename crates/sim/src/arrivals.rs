//! What feeds the simulated queues: a walk over phases, or a network with queues of its own.

use crate::draw::Generator;
use crate::network::{Network, Playing, has_queue};
use crate::source::{GAP_TAIL, Part, Source};
use rand::SeedableRng;
use slotq_model::{Model, Queue};
use slotq_pgf::{Error, ErrorKind, Result};
use slotq_service::Service;
use std::borrow::Cow;

const MAX_QUEUES: f64 = 1e6;
/// The draws by which a network's rates are gauged.
const PILOT_DRAWS: f64 = 3e6;

enum Origin {
    Walk(Source),
    /// With whether its classes are kept apart.
    Network(Network, bool),
}

pub(crate) struct Arrivals {
    origin: Origin,
    /// The long-run arrivals of each class per unit of time; of a network, roughly.
    pub rates: Vec<f64>,
    /// The long-run draws per unit of time.
    pub move_rate: f64,
}

impl From<Source> for Arrivals {
    fn from(source: Source) -> Self {
        Self {
            rates: source.rates.clone(),
            move_rate: source.move_rate,
            origin: Origin::Walk(source),
        }
    }
}

/// Whether the result has an entry for each class of one queue.
pub(crate) fn has_classes(model: &Model, service: &Service) -> bool {
    matches!(service, Service::Priority(_)) || model.admission().classes().is_some()
}

impl Arrivals {
    /// With a class for each queue or class of the result. `count` is that of alike queues.
    pub fn new(
        model: &Model,
        queues: &[Queue],
        count: Option<f64>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let by_class =
            queues.len() > 1 || count.is_some() || has_classes(model, &queues[0].service);
        if has_queue(model.arrivals()) {
            if let Some(network) = Network::new(model.arrivals())? {
                return Ok(Self::of_network(network, by_class));
            }
            notes.push(
                "A step after `through` needs that queue's matrices, so those are played.".into(),
            );
        }
        walk(model, queues, (count, by_class), notes).map(Self::from)
    }

    pub fn of_network(network: Network, by_class: bool) -> Self {
        let (mut generator, cost) = (Generator::seed_from_u64(0), network.cost().max(1.0));
        let mut playing = Playing::new(&network, &mut generator);
        let (mut counts, events) = (vec![0.0; network.classes], (PILOT_DRAWS / cost).ceil());
        for _ in 0..events as usize {
            counts.iter_mut().zip(&playing.batch).for_each(|(sum, own)| *sum += f64::from(*own));
            playing.advance(&mut generator);
        }
        let counts = if by_class { counts } else { vec![counts.iter().sum()] };
        let rates = counts.iter().map(|count| count / playing.time).collect();
        let move_rate = events * cost / playing.time;
        Self { origin: Origin::Network(network, by_class), rates, move_rate }
    }

    /// The arrivals of all classes per unit of time.
    pub fn rate(&self) -> f64 {
        self.rates.iter().sum()
    }

    /// Whether the rates are only gauged, and the start is not stationary.
    pub fn is_network(&self) -> bool {
        matches!(&self.origin, Origin::Network(network, _) if !network.is_silent())
    }

    pub fn start(&self, generator: &mut Generator) -> Stream<'_> {
        match &self.origin {
            Origin::Walk(source) => Stream::Walk(source, source.start(generator)),
            Origin::Network(network, by_class) => {
                let playing = Playing::new(network, generator);
                Stream::Network(Box::new(Hops { playing, by_class: *by_class, now: 0.0 }))
            }
        }
    }
}

fn walk(
    model: &Model,
    queues: &[Queue],
    (count, by_class): (Option<f64>, bool),
    notes: &mut Vec<String>,
) -> Result<Source> {
    let (arrivals, service) = (model.arrivals(), &queues[0].service);
    let together = match (count.unwrap_or(queues.len() as f64), arrivals.bursts()) {
        (all, _) if all > MAX_QUEUES => Err(Error::limit(
            format!("{all} queues are to be simulated"),
            MAX_QUEUES,
            "use fewer queues",
        )
        .at("queues")),
        (all, Some(bursts)) => Source::of_bursts(&bursts, all as usize / bursts.len()),
        _ => arrivals.float_matrices().and_then(|process| Source::of_process(&process, by_class)),
    };
    let Err(error) = together else { return together };
    match error.kind() {
        ErrorKind::Limit if count.is_some() && !matches!(service, Service::Shared(..)) => {
            notes.push("The queues are too many to play together, so one stands for all.".into());
            Source::of_process(&queues[0].source.float_matrices()?, false)
        }
        ErrorKind::Unsupported if !by_class => {
            notes.push(format!(
                "The longest gaps, whose probability is below {GAP_TAIL:e} in all, are never drawn."
            ));
            Source::of_gaps(&arrivals.gap_pgf()?.ok_or(error)?)
        }
        _ => Err(error),
    }
}

/// Arrivals that are being played.
#[derive(Clone)]
pub(crate) enum Stream<'a> {
    /// With the phase.
    Walk(&'a Source, usize),
    Network(Box<Hops<'a>>),
}

#[derive(Clone)]
pub(crate) struct Hops<'a> {
    playing: Playing<'a>,
    by_class: bool,
    now: f64,
}

impl Hops<'_> {
    /// The next event's arrivals. It takes a copy of the generator, which can so stay in registers.
    #[inline(never)]
    fn take(&mut self, mut generator: Generator) -> (Vec<Part>, Generator) {
        let Playing { batch, time, .. } = &self.playing;
        let total = [batch.iter().sum()];
        let counts = (0..).zip(if self.by_class { &batch[..] } else { &total });
        let parts = counts.filter(|own| *own.1 > 0).map(|(class, &count)| Part { class, count });
        let parts = parts.collect();
        self.now = *time;
        self.playing.advance(&mut generator);
        (parts, generator)
    }
}

impl<'a> Stream<'a> {
    /// What the next slot brings.
    #[inline(always)]
    pub fn step(&mut self, generator: &mut Generator) -> Cow<'a, [Part]> {
        match self {
            Self::Walk(source, phase) => Cow::Borrowed(source.step(phase, generator)),
            Self::Network(hops) => {
                let parts;
                (parts, *generator) = hops.take(generator.clone());
                Cow::Owned(parts)
            }
        }
    }

    /// In continuous time, the time to the next batch, and that batch.
    #[inline(always)]
    pub fn next_batch(&mut self, generator: &mut Generator) -> (f64, Cow<'a, [Part]>) {
        match self {
            Self::Walk(source, phase) => {
                let (gap, batch) = source.next_batch(phase, generator);
                (gap, Cow::Borrowed(batch))
            }
            Self::Network(hops) => {
                let (since, mut parts) = (hops.now, Vec::new());
                while parts.is_empty() && hops.now < f64::INFINITY {
                    (parts, *generator) = hops.take(generator.clone());
                }
                (hops.now - since, Cow::Owned(parts))
            }
        }
    }

    /// The stream at a moment that depends on nothing: a walk starts afresh in its stationary law,
    /// and a network plays on for `duration`, which is whole in slotted time.
    pub fn fork(&mut self, duration: f64, generator: &mut Generator) -> Self {
        match self {
            Self::Walk(source, phase) => *phase = source.start(generator),
            Self::Network(hops) => {
                hops.now += duration;
                while hops.playing.time <= hops.now {
                    hops.playing.advance(generator);
                }
            }
        }
        self.clone()
    }
}
