//! One line in continuous time, first come, first served, for any number of servers and classes.

use crate::arrivals::Stream;
use crate::draw::Generator;
use crate::plan::Plan;
use crate::system::{MAX_HELD, System, too_many_held};
use crate::tally::Tally;
use crate::times::Times;
use slotq_pgf::Result;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// A number held, and the time up to which it has been counted.
#[derive(Clone, Default)]
struct Count {
    held: usize,
    since: f64,
}

/// The end of a service, and its class. The bits of a time that is not negative are in its order.
type Ending = Reverse<(u64, u32)>;

pub(crate) struct Line<'a> {
    plan: &'a Plan,
    times: &'a Times,
    servers: usize,
    generator: Generator,
    stream: Stream<'a>,
    /// One phase does for all servers, since with several the times are independent.
    service_phase: usize,
    clock: f64,
    /// The time at which each came, and its class.
    waiting: VecDeque<(f64, u32)>,
    serving: BinaryHeap<Ending>,
    classes: Vec<Count>,
    all: Count,
}

impl<'a> Line<'a> {
    pub fn new(plan: &'a Plan, times: &'a Times, servers: usize, mut generator: Generator) -> Self {
        Self {
            service_phase: times.first_phase(&mut generator),
            stream: plan.source.start(&mut generator),
            classes: vec![Count::default(); plan.entries],
            plan,
            times,
            servers,
            generator,
            clock: 0.0,
            waiting: VecDeque::new(),
            serving: BinaryHeap::new(),
            all: Count::default(),
        }
    }

    /// Counts what a class holds, and what all do, up to now.
    #[inline]
    fn record(&mut self, class: usize, tallies: &mut [Tally]) {
        let own = &mut self.classes[class];
        tallies[class].time += self.clock - own.since;
        tallies[class].hold(own.held, self.clock - own.since);
        tallies[0].all_classes.add(self.all.held, self.clock - self.all.since);
        (own.since, self.all.since) = (self.clock, self.clock);
    }

    /// Starts a service. Nothing interrupts it, so the delay is known already.
    #[inline]
    fn start(&mut self, class: u32, wait: Option<f64>, tallies: &mut [Tally]) {
        let service = self.times.draw(&mut self.service_phase, &mut self.generator);
        let delay = wait.unwrap_or(0.0) + service;
        tallies[class as usize].add_stay(delay, service, wait.is_some(), self.clock);
        self.serving.push(Reverse(((self.clock + service).to_bits(), class)));
    }

    /// Serves until the next arrival, which is `gap` away.
    fn serve(&mut self, gap: f64, tallies: &mut [Tally]) {
        let arrival = self.clock + gap;
        while let Some(&Reverse((end, class))) = self.serving.peek()
            && f64::from_bits(end) <= arrival
        {
            self.serving.pop();
            self.clock = f64::from_bits(end);
            self.record(class as usize, tallies);
            self.classes[class as usize].held -= 1;
            self.all.held -= 1;
            if let Some((came, class)) = self.waiting.pop_front() {
                self.start(class, Some(self.clock - came), tallies);
            }
        }
        self.clock = arrival;
        if self.all.held == 0 {
            self.rewind(tallies);
        }
    }

    /// Sets the clock back to 0, where it is finest.
    fn rewind(&mut self, tallies: &mut [Tally]) {
        self.settle(tallies);
        let now = std::mem::take(&mut self.clock);
        self.classes.iter_mut().chain([&mut self.all]).for_each(|count| count.since = 0.0);
        self.waiting.iter_mut().for_each(|(came, _)| *came -= now);
        let mut endings = std::mem::take(&mut self.serving).into_vec();
        endings
            .iter_mut()
            .for_each(|Reverse((end, _))| *end = (f64::from_bits(*end) - now).to_bits());
        self.serving = endings.into();
    }
}

impl System for Line<'_> {
    fn advance(&mut self, arrivals: u64, tallies: &mut [Tally]) -> Result<()> {
        // Many servers are never all idle.
        self.rewind(tallies);
        let (plan, mut arrived) = (self.plan, 0);
        while arrived < arrivals {
            let (gap, batch) = self.stream.next_batch(&mut self.generator);
            self.serve(gap, tallies);
            for part in batch.iter() {
                let class = part.class as usize;
                self.record(class, tallies);
                arrived += u64::from(part.count);
                tallies[class].offered += u64::from(part.count);
                for _ in 0..part.count {
                    let fits = plan.gate.admits(class, self.all.held, self.classes[class].held);
                    tallies[class].losses.add(!fits);
                    if !fits {
                        tallies[class].lost += 1;
                        continue;
                    }
                    self.classes[class].held += 1;
                    self.all.held += 1;
                    if self.serving.len() < self.servers {
                        self.start(part.class, None, tallies);
                    } else {
                        self.waiting.push_back((self.clock, part.class));
                    }
                }
            }
            if self.all.held > MAX_HELD {
                return Err(too_many_held());
            }
        }
        Ok(())
    }

    fn settle(&mut self, tallies: &mut [Tally]) {
        (0..self.classes.len()).for_each(|class| self.record(class, tallies));
    }
}
