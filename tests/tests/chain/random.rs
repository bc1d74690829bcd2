//! Random small queues, and their model files. Every number is a short binary fraction.

use crate::oracle::{Buffer, Queue, Service, Stages};
use proptest::prelude::*;

const BATCHES: [[usize; 2]; 5] = [[0, 0], [1, 0], [0, 1], [1, 1], [0, 2]];

fn eighths(range: std::ops::RangeInclusive<u8>) -> impl Strategy<Value = f64> + Clone {
    range.prop_map(|count| f64::from(count) / 8.0)
}

fn stages() -> impl Strategy<Value = Stages> + Clone {
    (eighths(2..=8), [eighths(6..=30), eighths(6..=30)], eighths(0..=8))
        .prop_map(|(first, rates, onward)| Stages(first, rates, onward))
}

pub fn slotted_service() -> impl Strategy<Value = Service> {
    prop_oneof![
        (eighths(3..=7), 1..=3usize).prop_map(|(prob, count)| Service::Nodes(prob, count)),
        (eighths(3..=7), 1..=3usize).prop_map(|(prob, count)| Service::Holding(prob, count)),
        eighths(1..=8).prop_map(|share| Service::Link(Vec::from_iter(
            [(2, share), (1, 1.0 - share)].into_iter().filter(|own| own.1 > 0.0)
        ))),
    ]
}

pub fn servers() -> impl Strategy<Value = Service> {
    let exponential = eighths(6..=30).prop_map(|rate| Stages(1.0, [rate; 2], 0.0));
    (prop_oneof![1 => exponential, 2 => stages()], 1..=3usize)
        .prop_map(|(law, count)| Service::Servers(law, count))
}

pub fn priority() -> impl Strategy<Value = Service> {
    ([stages(), stages()], any::<bool>())
        .prop_map(|(laws, preempts)| Service::Priority(laws, preempts))
}

/// A source of two phases for `service`. Each kind of move has a weight of up to 3 times `unit`.
pub fn queue(service: impl Strategy<Value = Service>, unit: f64) -> impl Strategy<Value = Queue> {
    let buffer = (2..=4usize, 1..=4usize, 1..=4usize, 0..3);
    (service, prop::collection::vec(0..=3u8, 20), buffer).prop_map(
        move |(service, weights, (most, first, second, rule))| {
            let mut queue = Queue { moves: Vec::new(), service, buffer: Buffer::Capacity(most) };
            for (index, weight) in weights.into_iter().enumerate() {
                let (batch, from, to) = (index / 4, index / 2 % 2, index % 2);
                let is_needed =
                    (batch == 0 && from != to) || (batch > 0 && batch < 3 && index % 4 == 0);
                let weight = unit * f64::from(weight.max(u8::from(is_needed)));
                queue.moves.extend((weight > 0.0 && (batch > 0 || from != to)).then_some((
                    from,
                    to,
                    BATCHES[batch],
                    weight,
                )));
            }
            for phase in (0..2).filter(|_| queue.is_slotted()).collect::<Vec<_>>() {
                let moving: f64 =
                    queue.moves.iter().filter(|own| own.0 == phase).map(|own| own.3).sum();
                queue.moves.push((phase, phase, [0, 0], 1.0 - moving));
            }
            queue.buffer = match (rule, &queue.service) {
                (1, _) => Buffer::Thresholds(most, [first.min(most), second.min(most)]),
                (2, Service::Priority(..)) => {
                    Buffer::Rooms([first.min(3), second.min(5 - first.min(3)).min(3)])
                }
                _ => Buffer::Capacity(most),
            };
            queue
        },
    )
}

fn law(Stages(first, [one, other], onward): &Stages) -> String {
    format!(
        "kind = 'phase-type', start = [{first}, {}], generator = [[-{one}, {}], [0, -{other}]]",
        1.0 - first,
        one * onward
    )
}

impl Queue {
    /// The keys of `[arrivals]`.
    pub fn arrivals_text(&self) -> String {
        let matrix = |batch: [usize; 2]| {
            let mut matrix = [[0.0; 2]; 2];
            for &(from, to, own, weight) in &self.moves {
                matrix[from][to] += if own == batch { weight } else { 0.0 };
                matrix[from][from] -=
                    if batch == [0, 0] && !self.is_slotted() { weight } else { 0.0 };
            }
            matrix
        };
        let events = BATCHES[1..]
            .iter()
            .map(|batch| format!("{{ counts = {batch:?}, matrix = {:?} }}", matrix(*batch)));
        let events = Vec::from_iter(events).join(", ");
        format!(
            "kind = 'marked', slotted = {}, hidden = {:?}, events = [{events}]",
            self.is_slotted(),
            matrix([0, 0])
        )
    }

    /// The keys of `[service]`.
    pub fn service_text(&self) -> String {
        match &self.service {
            Service::Nodes(prob, count) => {
                format!("kind = 'geometric', prob = {prob}, nodes = {count}")
            }
            Service::Holding(prob, count) => {
                format!("kind = 'geometric', prob = {prob}, servers = {count}")
            }
            Service::Link(sizes) => {
                let (sizes, weights): (Vec<_>, Vec<_>) = sizes.iter().copied().unzip();
                format!("kind = 'link', sizes = {sizes:?}, weights = {weights:?}")
            }
            Service::Servers(own, count) => format!("{}, servers = {count}", law(own)),
            Service::Priority([high, low], preempts) => {
                format!(
                    "kind = 'priority', preemptive = {preempts}, classes = [{{ {} }}, {{ {} }}]",
                    law(high),
                    law(low)
                )
            }
        }
    }

    /// The keys of `[buffer]`.
    pub fn buffer_text(&self) -> String {
        match &self.buffer {
            Buffer::Capacity(most) => format!("capacity = {most}"),
            Buffer::Thresholds(most, each) => format!("capacity = {most}, thresholds = {each:?}"),
            Buffer::Rooms(each) => format!("capacity = {each:?}"),
        }
    }
}
