//! Queues of cells in slotted time, each with geometric nodes of its own or all with one.

use crate::arrivals::Stream;
use crate::draw::{Generator, split};
use crate::nodes::Nodes;
use crate::plan::Plan;
use crate::system::{MAX_HELD, System, too_many_held};
use crate::tally::{Tally, entry};
use slotq_pgf::Result;
use std::collections::VecDeque;

#[derive(Clone, Default)]
struct Queue {
    /// The slot in which each cell came.
    cells: VecDeque<u64>,
    /// The half-slot of the last change.
    since: u64,
}

impl Queue {
    /// Counts the present length for the time up to the half-slot `now`.
    #[inline]
    fn record(&mut self, now: u64, tally: &mut Tally) {
        tally.hold_half_slots(self.cells.len(), self.since, now);
        self.since = now;
    }
}

pub(crate) struct Cells<'a> {
    plan: &'a Plan,
    nodes: &'a [Nodes],
    shared: bool,
    generator: Generator,
    stream: Stream<'a>,
    slot: u64,
    settled: u64,
    queues: Vec<Queue>,
    /// The queues that hold any cells.
    busy: Vec<usize>,
    held: usize,
}

impl<'a> Cells<'a> {
    pub fn new(plan: &'a Plan, nodes: &'a [Nodes], shared: bool, mut generator: Generator) -> Self {
        Self {
            stream: plan.source.start(&mut generator),
            queues: vec![Queue::default(); plan.source.rates.len()],
            plan,
            nodes,
            shared,
            generator,
            slot: 0,
            settled: 0,
            busy: Vec::new(),
            held: 0,
        }
    }

    #[inline(always)]
    fn admit(&mut self, index: usize, count: usize, tallies: &mut [Tally]) {
        let has_own_tally = index < tallies.len();
        let (queue, tally) = (&mut self.queues[index], &mut tallies[entry(index, tallies.len())]);
        queue.record(2 * self.slot, tally);
        if queue.cells.is_empty() {
            self.busy.push(index);
        }
        tally.offered += count as u64;
        for _ in 0..count {
            tally.seen_by_arrival.add(queue.cells.len(), 1.0);
            if has_own_tally {
                tally.losses.add(queue.cells.len() >= self.plan.capacity);
            }
            if queue.cells.len() < self.plan.capacity {
                queue.cells.push_back(self.slot);
                self.held += 1;
            } else {
                tally.lost += 1;
            }
        }
    }

    /// Takes up to `count` cells from the queue at `place` in the list of busy ones.
    #[inline(always)]
    fn serve(&mut self, place: usize, count: usize, tallies: &mut [Tally]) {
        let index = self.busy[place];
        let (queue, tally) = (&mut self.queues[index], &mut tallies[entry(index, tallies.len())]);
        queue.record(2 * self.slot + 1, tally);
        for _ in 0..count {
            let Some(came) = queue.cells.pop_front() else { break };
            tally.add_slots_of_delay(self.slot + 1 - came);
            self.held -= 1;
        }
        if queue.cells.is_empty() {
            self.busy.swap_remove(place);
        }
    }

    /// The same slots for a queue that is the only one. Looking at it in every slot, in whole
    /// numbers, is quicker than keeping track of its changes.
    fn advance_alone(&mut self, slots: u64, tally: &mut Tally) -> Result<()> {
        let (capacity, nodes) = (self.plan.capacity, &self.nodes[0]);
        let (mut generator, mut stream) = (self.generator.clone(), self.stream.clone());
        let mut cells = std::mem::take(&mut self.queues[0].cells);
        // For each of the three points of view: how often each length was seen, and their sum.
        let (mut counts, mut sums) = (vec![[0u64; 3]; tally.held.weights.len()], [0u64; 3]);
        let mut squares = 0u128;
        let top = counts.len() - 1;
        let mut see = |view: usize, length: usize| {
            counts[length.min(top)][view] += 1;
            sums[view] += length as u64;
        };
        for slot in self.slot..self.slot + slots {
            if let [part] = &*stream.step(&mut generator) {
                for _ in 0..part.count {
                    see(0, cells.len());
                    tally.losses.add(cells.len() >= capacity);
                    if cells.len() < capacity {
                        cells.push_back(slot);
                    } else {
                        tally.lost += 1;
                    }
                }
                if cells.len() > MAX_HELD {
                    return Err(too_many_held());
                }
            }
            see(1, cells.len());
            if !cells.is_empty() {
                squares += u128::from(cells.len() as u64 * cells.len() as u64);
                for _ in 0..nodes.working(&mut generator) {
                    let Some(came) = cells.pop_front() else { break };
                    tally.add_slots_of_delay(slot + 1 - came);
                }
            }
            see(2, cells.len());
        }
        tally.held_squares += squares as f64;
        tally.offered += counts.iter().map(|count| count[0]).sum::<u64>();
        let views = [&mut tally.seen_by_arrival, &mut tally.held, &mut tally.after_service];
        for (view, levels) in views.into_iter().enumerate() {
            levels.sum += sums[view] as f64;
            let weights = levels.weights.iter_mut().zip(&counts);
            weights.for_each(|(weight, count)| *weight += count[view] as f64);
        }
        (self.generator, self.stream, self.slot) = (generator, stream, self.slot + slots);
        self.queues[0] = Queue { cells, since: 2 * self.slot };
        Ok(())
    }
}

impl System for Cells<'_> {
    fn advance(&mut self, slots: u64, tallies: &mut [Tally]) -> Result<()> {
        if self.queues.len() == 1 {
            return self.advance_alone(slots, &mut tallies[0]);
        }
        for _ in 0..slots {
            for part in self.stream.step(&mut self.generator).iter() {
                self.admit(part.class as usize, part.count as usize, tallies);
                if self.held > MAX_HELD {
                    return Err(too_many_held());
                }
            }
            if !self.shared {
                for place in (0..self.busy.len()).rev() {
                    let nodes = &self.nodes[entry(self.busy[place], self.nodes.len())];
                    match nodes.working(&mut self.generator) {
                        0 => {}
                        count => self.serve(place, count, tallies),
                    }
                }
            } else if !self.busy.is_empty() && self.nodes[0].working(&mut self.generator) > 0 {
                let (place, _) = split(&mut self.generator, self.busy.len());
                self.serve(place, 1, tallies);
            }
            self.slot += 1;
        }
        Ok(())
    }

    fn settle(&mut self, tallies: &mut [Tally]) {
        for (index, queue) in self.queues.iter_mut().enumerate() {
            let tally = &mut tallies[entry(index, tallies.len())];
            queue.record(2 * self.slot, tally);
            tally.time += (self.slot - self.settled) as f64;
        }
        self.settled = self.slot;
    }
}
