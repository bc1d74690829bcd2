//! What one replication counts for one queue, or for all of several that are alike.

use crate::histogram::{Bins, Histogram};
use crate::losses::Losses;
use crate::tails::{Tails, at_least};

/// A count as a double. Going by a signed number takes one instruction.
#[inline]
pub(crate) fn real(count: u64) -> f64 {
    count as i64 as f64
}

/// The weight of each level, and their weighted sum.
#[derive(Clone, Debug)]
pub(crate) struct Levels {
    pub sum: f64,
    /// The last entry takes all higher levels.
    pub weights: Box<[f64]>,
}

impl Levels {
    #[inline]
    pub fn add(&mut self, level: usize, weight: f64) {
        self.sum += level as i64 as f64 * weight;
        self.weights[level.min(self.weights.len() - 1)] += weight;
    }

    /// Counts `slots` slots in which a link sends what it can of `octets`, and returns what it sent.
    #[inline]
    pub fn add_sending(&mut self, octets: u64, slots: u64) -> u64 {
        let sent = slots.min(octets);
        let left = octets - sent;
        self.sum += real(sent) * real(octets + left + 1) / 2.0;
        self.weights[0] += real(slots - sent);
        let passed = self.weights.iter_mut().skip(left as usize + 1).take(sent as usize);
        passed.for_each(|weight| *weight += 1.0);
        sent
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Tally {
    /// The time watched, summed over the queues.
    pub time: f64,
    pub offered: u64,
    pub lost: u64,
    /// The order of the losses; of alike queues, at the first.
    pub losses: Losses,
    pub held: Levels,
    /// The weighted sum of the squares of the levels in `held`.
    pub held_squares: f64,
    /// What all classes hold together. Only the first class's tally counts it.
    pub all_classes: Levels,
    pub after_service: Levels,
    pub seen_by_arrival: Levels,
    pub delay_sum: f64,
    pub delay_squares: f64,
    pub delays: Histogram,
    pub delay_tails: Tails,
    /// How many waits were above 0.
    pub waited: u64,
    pub wait_sum: f64,
    pub wait_tails: Tails,
    pub offered_octets: f64,
    pub lost_octets: f64,
    pub sent_octets: f64,
    /// `time` and `held.sum` at the end of each window.
    pub marks: Vec<(f64, f64)>,
}

impl Tally {
    pub fn new(terms: usize, bins: Bins, tails: Tails) -> Self {
        let levels = Levels { sum: 0.0, weights: vec![0.0; terms + 1].into() };
        Self {
            time: 0.0,
            offered: 0,
            lost: 0,
            losses: Losses::default(),
            held: levels.clone(),
            held_squares: 0.0,
            all_classes: levels.clone(),
            after_service: levels.clone(),
            seen_by_arrival: levels,
            delay_sum: 0.0,
            delay_squares: 0.0,
            delays: Histogram::new(bins),
            delay_tails: tails.clone(),
            waited: 0,
            wait_sum: 0.0,
            wait_tails: tails,
            offered_octets: 0.0,
            lost_octets: 0.0,
            sent_octets: 0.0,
            marks: Vec::new(),
        }
    }

    /// Counts `level` as held for the time `weight`.
    #[inline]
    pub fn hold(&mut self, level: usize, weight: f64) {
        self.held_squares += real(level as u64) * weight * real(level as u64);
        self.held.add(level, weight);
    }

    /// Counts `level` as held between two half-slots: slot t has its arrivals at 2t and its
    /// service at 2t + 1.
    #[inline]
    pub fn hold_half_slots(&mut self, level: usize, since: u64, now: u64) {
        let after_arrivals = slots_begun(since, now);
        self.hold(level, real(after_arrivals));
        self.after_service.add(level, real(now - since - after_arrivals));
    }

    /// Counts `slots` slots in which a link sends what it can of `octets`, and returns the rest.
    #[inline]
    pub fn send(&mut self, octets: u64, slots: u64) -> u64 {
        let sent = self.held.add_sending(octets, slots);
        let (count, middle) = (real(sent), real(2 * octets - sent + 1) / 2.0);
        self.held_squares += count * (middle * middle + (count * count - 1.0) * (1.0 / 12.0));
        self.time += real(slots);
        self.sent_octets += count;
        octets - sent
    }

    #[inline]
    pub fn add_slots_of_delay(&mut self, slots: u64) {
        self.delay_sum += real(slots);
        self.delay_squares += real(slots) * real(slots);
        if self.delay_tails.are_wanted() {
            self.delay_tails.add(real(slots));
        }
        self.delays.add_whole(slots);
    }

    #[inline]
    pub fn add_slots_of_wait(&mut self, slots: u64) {
        self.waited += u64::from(slots > 0);
        self.wait_sum += real(slots);
        if self.wait_tails.are_wanted() {
            self.wait_tails.add(real(slots));
        }
    }

    /// Counts a packet that is offered to a link, with the octets ahead of it unless it is lost.
    #[inline(always)]
    pub fn add_packet(&mut self, size: u64, ahead: Option<u64>) {
        self.offered += 1;
        self.offered_octets += real(size);
        if let Some(ahead) = ahead {
            self.add_slots_of_wait(ahead);
            self.add_slots_of_delay(ahead + size);
        } else {
            self.lost += 1;
            self.lost_octets += real(size);
        }
    }

    /// Counts a customer whose `delay` was read off `clock`. If it `waited`, then for whatever its
    /// `service` leaves of that; the rounding of the clock cannot tell.
    #[inline(always)]
    pub fn add_stay(&mut self, delay: f64, service: f64, waited: bool, clock: f64) {
        let wait = if waited { delay - service } else { 0.0 };
        self.delay_sum += delay;
        self.delay_squares += delay * delay;
        self.waited += u64::from(waited);
        self.wait_sum += wait;
        if self.delay_tails.are_wanted() {
            let wait = if waited { at_least(wait, clock).max(f64::MIN_POSITIVE) } else { 0.0 };
            self.delay_tails.add(wait + service);
            self.wait_tails.add(wait);
        }
        self.delays.add_real(delay);
    }
}

/// How many slots have their arrivals between two half-slots.
#[inline]
pub(crate) fn slots_begun(since: u64, now: u64) -> u64 {
    ((now + 1) >> 1) - ((since + 1) >> 1)
}

/// The entry of a queue in a list that has one for each queue, or one for all.
#[inline]
pub(crate) fn entry(queue: usize, entries: usize) -> usize {
    queue.min(entries - 1)
}
