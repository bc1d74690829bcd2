//! Lines of cells in slotted time that keep track of each cell: for servers that each hold one, and
//! for classes in one line.

use crate::arrivals::Stream;
use crate::draw::Generator;
use crate::nodes::{Holders, Nodes};
use crate::plan::Plan;
use crate::system::{MAX_HELD, System, too_many_held};
use crate::tally::{Tally, entry, real, slots_begun};
use slotq_pgf::Result;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

#[derive(Clone, Copy)]
pub(crate) enum Staff<'a> {
    /// The nodes of the only line.
    Nodes(&'a Nodes),
    /// The servers of each line, or those that each of the lines has.
    Holders(&'a [Holders]),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cell {
    came: u64,
    class: usize,
}

/// A cell with a server. The order is that of leaving.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Served {
    last_slot: u64,
    cell: Cell,
    wait: u64,
}

#[derive(Clone, Default)]
struct Station {
    waiting: VecDeque<Cell>,
    /// Those with a server too.
    held: usize,
}

pub(crate) struct Stations<'a> {
    plan: &'a Plan,
    staff: Staff<'a>,
    generator: Generator,
    stream: Stream<'a>,
    slot: u64,
    settled: u64,
    /// One for each class of the source, or one for all.
    stations: Vec<Station>,
    served: BinaryHeap<Reverse<Served>>,
    /// For each class, the number held and the half-slot up to which it has been counted.
    classes: Vec<(usize, u64)>,
    /// The same for all of them together.
    all: (usize, u64),
}

impl<'a> Stations<'a> {
    pub fn new(plan: &'a Plan, staff: Staff<'a>, mut generator: Generator) -> Self {
        let classes = plan.source.rates.len();
        Self {
            stream: plan.source.start(&mut generator),
            stations: vec![Station::default(); if plan.in_one_buffer { 1 } else { classes }],
            classes: vec![(0, 0); classes],
            plan,
            staff,
            generator,
            slot: 0,
            settled: 0,
            served: BinaryHeap::new(),
            all: (0, 0),
        }
    }

    /// Counts what a class holds, and what all do, up to the half-slot `now`.
    fn record(&mut self, class: usize, now: u64, tallies: &mut [Tally]) {
        let (held, since) = &mut self.classes[class];
        tallies[entry(class, tallies.len())].hold_half_slots(*held, *since, now);
        tallies[0].all_classes.add(self.all.0, real(slots_begun(self.all.1, now)));
        (*since, self.all.1) = (now, now);
    }

    fn start(&mut self, cell: Cell, slot: u64, holders: &[Holders]) {
        let own = &holders[entry(cell.class, holders.len())];
        let last_slot = own.last_slot(slot, &mut self.generator);
        self.served.push(Reverse(Served { last_slot, cell, wait: slot - cell.came }));
    }

    fn offer(&mut self, class: usize, tallies: &mut [Tally]) {
        let (index, has_own_tally) = (entry(class, self.stations.len()), class < tallies.len());
        let (station, tally) =
            (&mut self.stations[index], &mut tallies[entry(class, tallies.len())]);
        tally.offered += 1;
        tally.seen_by_arrival.add(station.held, 1.0);
        let fits = self.plan.gate.admits(class, station.held, self.classes[class].0);
        if has_own_tally {
            tally.losses.add(!fits);
        }
        if !fits {
            tally.lost += 1;
            return;
        }
        station.held += 1;
        self.classes[class].0 += 1;
        self.all.0 += 1;
        let cell = Cell { came: self.slot, class };
        match self.staff {
            Staff::Holders(all) if station.held <= all[entry(index, all.len())].count => {
                self.start(cell, self.slot, all);
            }
            _ => station.waiting.push_back(cell),
        }
    }

    /// Lets a cell go, and returns its station.
    fn leave(&mut self, Cell { came, class }: Cell, tallies: &mut [Tally]) -> &mut Station {
        self.record(class, 2 * self.slot + 1, tallies);
        tallies[entry(class, tallies.len())].add_slots_of_delay(self.slot + 1 - came);
        self.classes[class].0 -= 1;
        self.all.0 -= 1;
        let index = entry(class, self.stations.len());
        self.stations[index].held -= 1;
        &mut self.stations[index]
    }

    fn serve(&mut self, tallies: &mut [Tally]) {
        match self.staff {
            Staff::Nodes(_) if self.all.0 == 0 => {}
            Staff::Nodes(nodes) => {
                for _ in 0..nodes.working(&mut self.generator) {
                    let Some(cell) = self.stations[0].waiting.pop_front() else { break };
                    self.leave(cell, tallies);
                }
            }
            Staff::Holders(holders) => {
                while let Some(&Reverse(Served { last_slot, cell, wait })) = self.served.peek()
                    && last_slot == self.slot
                {
                    self.served.pop();
                    tallies[entry(cell.class, tallies.len())].add_slots_of_wait(wait);
                    if let Some(next) = self.leave(cell, tallies).waiting.pop_front() {
                        self.start(next, self.slot + 1, holders);
                    }
                }
            }
        }
    }
}

impl System for Stations<'_> {
    fn advance(&mut self, slots: u64, tallies: &mut [Tally]) -> Result<()> {
        for _ in 0..slots {
            for part in self.stream.step(&mut self.generator).iter() {
                self.record(part.class as usize, 2 * self.slot, tallies);
                (0..part.count).for_each(|_| self.offer(part.class as usize, tallies));
            }
            if self.all.0 > MAX_HELD {
                return Err(too_many_held());
            }
            self.serve(tallies);
            self.slot += 1;
        }
        Ok(())
    }

    fn settle(&mut self, tallies: &mut [Tally]) {
        for class in 0..self.classes.len() {
            self.record(class, 2 * self.slot, tallies);
            tallies[entry(class, tallies.len())].time += real(self.slot - self.settled);
        }
        self.settled = self.slot;
    }
}
