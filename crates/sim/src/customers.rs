//! One server in continuous time, for one class or for several in order of priority.

use crate::arrivals::Stream;
use crate::draw::Generator;
use crate::plan::Plan;
use crate::system::{MAX_HELD, System, too_many_held};
use crate::tally::Tally;
use crate::times::{Server, Times};
use slotq_pgf::Result;
use std::collections::VecDeque;

struct Class {
    /// The time at which each customer came.
    customers: VecDeque<f64>,
    /// The work that its first customer still needs, or that its next one will.
    work: f64,
    /// All the work of that customer.
    service: f64,
    phase: usize,
    since: f64,
}

impl Class {
    #[inline]
    fn record(&mut self, now: f64, tally: &mut Tally) {
        tally.time += now - self.since;
        tally.hold(self.customers.len(), now - self.since);
        self.since = now;
    }
}

/// `IN_ONE_BUFFER` says whether what the classes hold together is counted too.
pub(crate) struct Customers<'a, const IN_ONE_BUFFER: bool> {
    plan: &'a Plan,
    server: &'a Server,
    generator: Generator,
    stream: Stream<'a>,
    clock: f64,
    classes: Vec<Class>,
    serving: Option<usize>,
    /// Whether the customer in service has not been served all the time since it came.
    waited: bool,
    held: usize,
    /// When `held` was last counted.
    since: f64,
}

impl<'a, const IN_ONE_BUFFER: bool> Customers<'a, IN_ONE_BUFFER> {
    pub fn new(plan: &'a Plan, server: &'a Server, mut generator: Generator) -> Self {
        let class = |times: &Times| {
            let mut phase = times.first_phase(&mut generator);
            let work = times.draw(&mut phase, &mut generator);
            Class { customers: VecDeque::new(), work, service: work, phase, since: 0.0 }
        };
        let classes = server.times.iter().map(class).collect();
        let stream = plan.source.start(&mut generator);
        Self {
            plan,
            server,
            generator,
            stream,
            clock: 0.0,
            classes,
            serving: None,
            waited: false,
            held: 0,
            since: 0.0,
        }
    }

    #[inline]
    fn record_all(&mut self, tallies: &mut [Tally]) {
        if IN_ONE_BUFFER {
            tallies[0].all_classes.add(self.held, self.clock - self.since);
            self.since = self.clock;
        }
    }

    #[inline]
    fn highest_waiting(&self) -> Option<usize> {
        let waits = |&index: &usize| {
            index == self.server.stable || !self.classes[index].customers.is_empty()
        };
        (0..self.classes.len()).find(waits)
    }

    /// Serves until the next arrival, which is `gap` away.
    #[inline]
    fn serve(&mut self, mut gap: f64, tallies: &mut [Tally]) {
        while let Some(index) = self.serving {
            let class = &mut self.classes[index];
            if class.work > gap {
                class.work -= gap;
                break;
            }
            gap -= class.work;
            self.clock += class.work;
            self.record_all(tallies);
            let class = &mut self.classes[index];
            class.record(self.clock, &mut tallies[index]);
            if let Some(came) = class.customers.pop_front() {
                // The clock may be too coarse to show a very short service.
                let delay = (self.clock - came).max(class.work);
                tallies[index].add_stay(delay, class.service, self.waited, self.clock);
                self.held -= 1;
            }
            class.work = self.server.times[index].draw(&mut class.phase, &mut self.generator);
            class.service = class.work;
            (self.serving, self.waited) = (self.highest_waiting(), true);
        }
        self.clock += gap;
        if self.held == 0 {
            // Nobody's time of arrival is kept, so the clock can go back to where it is finest.
            self.settle(tallies);
            (self.clock, self.since) = (0.0, 0.0);
            self.classes.iter_mut().for_each(|class| class.since = 0.0);
        }
    }
}

impl<const IN_ONE_BUFFER: bool> System for Customers<'_, IN_ONE_BUFFER> {
    fn advance(&mut self, arrivals: u64, tallies: &mut [Tally]) -> Result<()> {
        let (plan, mut arrived) = (self.plan, 0);
        while arrived < arrivals {
            let (gap, batch) = self.stream.next_batch(&mut self.generator);
            self.serve(gap, tallies);
            self.record_all(tallies);
            for part in batch.iter() {
                let (index, count) = (part.class as usize, part.count as usize);
                let (class, tally) = (&mut self.classes[index], &mut tallies[index]);
                arrived += count as u64;
                tally.offered += count as u64;
                if index < self.server.stable {
                    class.record(self.clock, tally);
                    for _ in 0..count {
                        let fits = if IN_ONE_BUFFER {
                            plan.gate.admits(index, self.held, class.customers.len())
                        } else {
                            self.held < plan.capacity
                        };
                        tally.losses.add(!fits);
                        if fits {
                            class.customers.push_back(self.clock);
                            self.held += 1;
                        } else {
                            tally.lost += 1;
                        }
                    }
                }
            }
            if self.held > MAX_HELD {
                return Err(too_many_held());
            }
            if self.server.preemptive || self.serving.is_none() {
                // Only a customer who has just come can take the server now.
                let next = self.highest_waiting();
                self.waited &= next == self.serving;
                self.serving = next;
            }
        }
        Ok(())
    }

    #[inline]
    fn settle(&mut self, tallies: &mut [Tally]) {
        self.record_all(tallies);
        for (class, tally) in self.classes.iter_mut().zip(tallies) {
            class.record(self.clock, tally);
        }
    }
}
