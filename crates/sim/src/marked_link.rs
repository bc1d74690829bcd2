//! A link whose packets are of classes, each with a threshold.

use crate::arrivals::Stream;
use crate::draw::{Choice, Generator};
use crate::plan::Plan;
use crate::system::{MAX_HELD, System, too_many_held};
use crate::tally::{Tally, real};
use slotq_pgf::Result;
use std::collections::VecDeque;

#[derive(Clone, Default)]
struct Class {
    octets: u64,
    /// The first slot that has not been counted.
    since: u64,
}

impl Class {
    /// Counts the slots before `now`, in which none of its octets was sent.
    fn rest(&mut self, now: u64, tally: &mut Tally) {
        tally.time += real(now - self.since);
        tally.hold(self.octets as usize, real(now - self.since));
        self.since = now;
    }
}

pub(crate) struct MarkedLink<'a> {
    plan: &'a Plan,
    sizes: &'a Choice<u64>,
    generator: Generator,
    stream: Stream<'a>,
    slot: u64,
    /// The first slot whose octet has not been sent.
    sent_until: u64,
    /// Each packet's class, and the octets that are left of it.
    packets: VecDeque<(usize, u64)>,
    octets: u64,
    classes: Vec<Class>,
}

impl<'a> MarkedLink<'a> {
    pub fn new(plan: &'a Plan, sizes: &'a Choice<u64>, mut generator: Generator) -> Self {
        Self {
            stream: plan.source.start(&mut generator),
            classes: vec![Class::default(); plan.entries],
            plan,
            sizes,
            generator,
            slot: 0,
            sent_until: 0,
            packets: VecDeque::new(),
            octets: 0,
        }
    }

    /// Sends an octet in each slot before the present one.
    fn send(&mut self, tallies: &mut [Tally]) {
        let mut now = std::mem::replace(&mut self.sent_until, self.slot);
        self.octets -= tallies[0].all_classes.add_sending(self.octets, self.slot - now);
        while now < self.slot
            && let Some((index, left)) = self.packets.front_mut()
        {
            let (class, tally) = (&mut self.classes[*index], &mut tallies[*index]);
            let slots = (*left).min(self.slot - now);
            class.rest(now, tally);
            now += slots;
            *class = Class { octets: tally.send(class.octets, slots), since: now };
            *left -= slots;
            if *left == 0 {
                self.packets.pop_front();
            }
        }
    }

    fn offer(&mut self, index: usize, tally: &mut Tally) {
        let (size, class) = (self.sizes.draw(&mut self.generator), &mut self.classes[index]);
        let fits = self.plan.gate.admits(index, self.octets as usize, class.octets as usize)
            && self.octets + size <= self.plan.capacity as u64;
        tally.losses.add(!fits);
        tally.add_packet(size, fits.then_some(self.octets));
        if fits {
            class.rest(self.slot, tally);
            class.octets += size;
            self.octets += size;
            self.packets.push_back((index, size));
        }
    }
}

impl System for MarkedLink<'_> {
    fn advance(&mut self, slots: u64, tallies: &mut [Tally]) -> Result<()> {
        for _ in 0..slots {
            for part in self.stream.step(&mut self.generator).iter() {
                let class = part.class as usize;
                self.send(tallies);
                (0..part.count).for_each(|_| self.offer(class, &mut tallies[class]));
                if self.packets.len() > MAX_HELD {
                    return Err(too_many_held());
                }
            }
            self.slot += 1;
        }
        Ok(())
    }

    fn settle(&mut self, tallies: &mut [Tally]) {
        self.send(tallies);
        self.classes
            .iter_mut()
            .zip(tallies)
            .for_each(|(class, tally)| class.rest(self.slot, tally));
    }
}
