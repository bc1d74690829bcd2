//! Links that each send one octet in a slot.

use crate::arrivals::Stream;
use crate::draw::{Choice, Generator};
use crate::plan::Plan;
use crate::system::System;
use crate::tally::{Tally, entry};
use slotq_pgf::Result;

#[derive(Clone, Default)]
struct Buffer {
    /// The octets held in the slot `since`, before one is sent.
    octets: u64,
    since: u64,
}

impl Buffer {
    /// Sends an octet in each slot before `now`, and counts what was held in them.
    #[inline]
    fn drain(&mut self, now: u64, tally: &mut Tally) {
        *self = Self { octets: tally.send(self.octets, now - self.since), since: now };
    }
}

pub(crate) struct Links<'a> {
    plan: &'a Plan,
    sizes: &'a Choice<u64>,
    generator: Generator,
    stream: Stream<'a>,
    slot: u64,
    buffers: Vec<Buffer>,
}

impl<'a> Links<'a> {
    pub fn new(plan: &'a Plan, sizes: &'a Choice<u64>, mut generator: Generator) -> Self {
        let buffers = vec![Buffer::default(); plan.source.rates.len()];
        Self { stream: plan.source.start(&mut generator), plan, sizes, generator, slot: 0, buffers }
    }
}

impl System for Links<'_> {
    fn advance(&mut self, slots: u64, tallies: &mut [Tally]) -> Result<()> {
        for slot in self.slot..self.slot + slots {
            for part in self.stream.step(&mut self.generator).iter() {
                let has_own_tally = (part.class as usize) < tallies.len();
                let buffer = &mut self.buffers[part.class as usize];
                let tally = &mut tallies[entry(part.class as usize, tallies.len())];
                buffer.drain(slot, tally);
                for _ in 0..part.count {
                    let size = self.sizes.draw(&mut self.generator);
                    let fits = buffer.octets + size <= self.plan.capacity as u64;
                    if has_own_tally {
                        tally.losses.add(!fits);
                    }
                    tally.add_packet(size, fits.then_some(buffer.octets));
                    buffer.octets += if fits { size } else { 0 };
                }
            }
        }
        self.slot += slots;
        Ok(())
    }

    fn settle(&mut self, tallies: &mut [Tally]) {
        for (index, buffer) in self.buffers.iter_mut().enumerate() {
            buffer.drain(self.slot, &mut tallies[entry(index, tallies.len())]);
        }
    }
}
