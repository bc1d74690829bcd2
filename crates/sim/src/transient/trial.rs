//! One replication of the queues from their start.

use crate::arrivals::Stream;
use crate::desk::{Desk, Rules};
use crate::draw::{Generator, split};
use crate::source::Part;
use std::borrow::Cow;

/// The queues that are played.
pub(super) struct Layout {
    /// One for each queue that is played, or one for all. Later classes of the source are passed over.
    pub rules: Vec<Rules>,
    pub desks: usize,
    /// Whether each class has a queue of its own.
    pub is_dispersed: bool,
    pub is_shared: bool,
    pub is_slotted: bool,
    pub held: usize,
}

pub(super) struct Trial<'a> {
    layout: &'a Layout,
    stream: Stream<'a>,
    desks: Vec<Desk<'a>>,
    now: f64,
    /// In continuous time, the next batch with its time.
    next: (f64, Cow<'a, [Part]>),
    /// For each class, the time of its first loss; for each queue, when it first was empty.
    pub overflows: Vec<Option<f64>>,
    pub emptied: Vec<Option<f64>>,
}

impl<'a> Trial<'a> {
    pub fn new(layout: &'a Layout, mut stream: Stream<'a>, generator: &mut Generator) -> Self {
        let rules = layout.rules.iter().cycle().take(layout.desks);
        let desks = rules.map(|rules| Desk::new(rules, layout.held, generator)).collect();
        let next =
            if layout.is_slotted { Default::default() } else { stream.next_batch(generator) };
        let overflows = vec![None; layout.desks.max(layout.rules[0].classes)];
        Self { layout, stream, desks, now: 0.0, next, overflows, emptied: vec![None; layout.desks] }
    }

    /// The number held of a queue or class.
    pub fn held(&self, entry: usize) -> usize {
        if self.layout.is_dispersed { self.desks[entry].held } else { self.desks[0].held_of(entry) }
    }

    /// The time of the next event; in slotted time, the number of the next slot.
    pub fn next_time(&self) -> f64 {
        if self.layout.is_slotted {
            self.now + 1.0
        } else {
            self.next.0.min(self.desks[0].next_ending())
        }
    }

    fn offer(&mut self, batch: &[Part], generator: &mut Generator) {
        for part in batch {
            let class = part.class as usize;
            let index = if self.layout.is_dispersed { class } else { 0 };
            let Some(desk) = self.desks.get_mut(index) else { continue };
            for _ in 0..part.count {
                if !desk.offer(class, generator) {
                    self.overflows[class].get_or_insert(self.now);
                }
            }
        }
    }

    fn end_slot(&mut self, generator: &mut Generator) {
        if !self.layout.is_shared {
            return self.desks.iter_mut().for_each(|desk| _ = desk.end_slot(generator));
        }
        let busy = self.desks.iter().filter(|desk| desk.held > 0).count();
        let chosen = split(generator, busy).0;
        if let Some(desk) = self.desks.iter_mut().filter(|desk| desk.held > 0).nth(chosen) {
            desk.end_slot(generator);
        }
    }

    fn note_empty(&mut self) {
        for (desk, emptied) in self.desks.iter().zip(&mut self.emptied) {
            if desk.held == 0 {
                emptied.get_or_insert(self.now);
            }
        }
    }

    /// Plays the next event; in slotted time, the service of this slot and the arrivals of the next.
    pub fn play(&mut self, generator: &mut Generator) {
        if self.layout.is_slotted {
            if self.now > 0.0 {
                self.end_slot(generator);
                self.note_empty();
            }
            self.now += 1.0;
            let batch = self.stream.step(generator);
            return self.offer(&batch, generator);
        }
        self.now = self.next_time();
        if self.now < self.next.0 {
            self.desks[0].end_service(generator);
            return self.note_empty();
        }
        self.desks[0].wait(self.now);
        let (gap, later) = self.stream.next_batch(generator);
        let (_, batch) = std::mem::replace(&mut self.next, (self.now + gap, later));
        self.offer(&batch, generator);
    }
}
