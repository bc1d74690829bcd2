//! One server in continuous time whose buffer counts the octets still to be sent.

use crate::arrivals::Stream;
use crate::draw::Generator;
use crate::plan::Plan;
use crate::system::{MAX_HELD, System, too_many_held};
use crate::tally::Tally;
use crate::times::Times;
use slotq_pgf::Result;
use std::collections::VecDeque;

/// A packet that just fits must not be lost by rounding.
const SLACK: f64 = 1.0 + 1e-12;

pub(crate) struct Backlog<'a> {
    times: &'a Times,
    /// The time that it takes to send a full buffer.
    room: f64,
    generator: Generator,
    stream: Stream<'a>,
    service_phase: usize,
    /// For each packet held, the time that it still takes to send.
    held: VecDeque<f64>,
    /// Their sum.
    work: f64,
}

impl<'a> Backlog<'a> {
    pub fn new(plan: &'a Plan, times: &'a Times, room: f64, mut generator: Generator) -> Self {
        Self {
            service_phase: times.first_phase(&mut generator),
            stream: plan.source.start(&mut generator),
            times,
            room,
            generator,
            held: VecDeque::new(),
            work: 0.0,
        }
    }

    fn send(&mut self, mut time: f64, tally: &mut Tally) {
        tally.time += time;
        self.work -= time;
        while let Some(&first) = self.held.front()
            && first <= time
        {
            tally.hold(self.held.len(), first);
            time -= first;
            self.held.pop_front();
        }
        tally.hold(self.held.len(), time);
        match self.held.front_mut() {
            Some(first) => *first -= time,
            None => self.work = 0.0,
        }
    }

    fn offer(&mut self, tally: &mut Tally) {
        let service = self.times.draw(&mut self.service_phase, &mut self.generator);
        tally.offered += 1;
        // Only shares of these are reported, so time does for octets.
        tally.offered_octets += service;
        if self.work + service > self.room * SLACK {
            tally.lost += 1;
            tally.lost_octets += service;
            return;
        }
        self.work += service;
        tally.sent_octets += service;
        tally.add_stay(self.work, service, !self.held.is_empty(), self.work);
        self.held.push_back(service);
    }
}

impl System for Backlog<'_> {
    fn advance(&mut self, arrivals: u64, tallies: &mut [Tally]) -> Result<()> {
        let (tally, mut arrived) = (&mut tallies[0], 0);
        while arrived < arrivals {
            let (gap, batch) = self.stream.next_batch(&mut self.generator);
            self.send(gap, tally);
            for part in batch.iter() {
                arrived += u64::from(part.count);
                (0..part.count).for_each(|_| self.offer(tally));
            }
            if self.held.len() > MAX_HELD {
                return Err(too_many_held());
            }
        }
        Ok(())
    }

    fn settle(&mut self, _: &mut [Tally]) {}
}
