//! Where in a capture the queue builds up.

use crate::capture::{Packet, duration};
use crate::link::{SLACK, send};
use crate::{Buffer, Capture, LinkRate};
use serde::Serialize;
use slotq_pgf::{Error, Result};

const LISTED: usize = 10;
const MAX_WINDOWS: usize = 1_000_000;

/// A busy period of the link: from a packet that finds it idle until it is idle again.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Burst {
    /// The seconds from the capture's first packet to this one's.
    pub start: f64,
    /// That moment on the file's own clock, in seconds; usually since 1970.
    pub stamp: f64,
    /// The seconds until the link was idle again.
    pub duration: f64,
    /// The most octets held.
    pub peak_queue: f64,
    /// The packets that were sent.
    pub packets: usize,
    /// The packets that were lost meanwhile.
    pub lost: usize,
}

/// The busy periods with the longest queues so far, the worst first.
pub(crate) struct WorstBursts<'a> {
    packets: &'a [Packet],
    octets_per_second: f64,
    worst: Vec<Burst>,
    /// Of the present one: its first and its latest packet, the backlog then, and its peak.
    first: usize,
    last: usize,
    backlog: f64,
    peak: f64,
    sent: usize,
}

impl<'a> WorstBursts<'a> {
    pub fn new(packets: &'a [Packet], link_rate: f64) -> Self {
        let (octets_per_second, worst) = (link_rate / 8.0, Vec::new());
        Self {
            packets,
            octets_per_second,
            worst,
            first: 0,
            last: 0,
            backlog: 0.0,
            peak: 0.0,
            sent: 0,
        }
    }

    /// Is told of each packet that is admitted, and the octets held once it has come.
    #[inline]
    pub fn admit(&mut self, index: usize, backlog: f64) {
        if backlog <= f64::from(self.packets[index].size()) + SLACK {
            self.close(index);
            (self.first, self.peak, self.sent) = (index, 0.0, 0);
        }
        (self.last, self.backlog) = (index, backlog);
        (self.peak, self.sent) = (self.peak.max(backlog), self.sent + 1);
    }

    /// Ends the present one, which the packet at `next` is no part of.
    #[inline]
    fn close(&mut self, next: usize) {
        if self.peak <= self.worst.get(LISTED - 1).map_or(0.0, |least| least.peak_queue) {
            return;
        }
        let first = self.packets[self.first];
        let duration = self.packets[self.last].since(first) + self.backlog / self.octets_per_second;
        let later = &self.packets[self.last + 1..next];
        let end = self.last + 1 + later.partition_point(|own| own.since(first) < duration);
        let burst = Burst {
            start: first.since(self.packets[0]),
            stamp: first.stamp() as f64 / 1e9,
            duration,
            peak_queue: self.peak,
            packets: self.sent,
            lost: end - self.first - self.sent,
        };
        let place = self.worst.partition_point(|own| own.peak_queue >= self.peak);
        self.worst.insert(place, burst);
        self.worst.truncate(LISTED);
    }

    pub fn finish(mut self) -> Vec<Burst> {
        self.close(self.packets.len());
        self.worst
    }
}

/// The queue during a replay.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct QueueOverTime {
    /// The seconds in each window. The first starts with the first packet.
    pub window: f64,
    /// The most octets held in each.
    pub peaks: Vec<f64>,
}

impl Capture {
    /// The longest queue in each of so many equal windows of a replay.
    ///
    /// # Errors
    /// As [`Capture::replay`], and unless there are 1 to a million windows.
    pub fn queue_over_time(
        &self,
        rate: LinkRate,
        buffer: Buffer,
        windows: usize,
    ) -> Result<QueueOverTime> {
        self.bit_rate()?;
        if !(1..=MAX_WINDOWS).contains(&windows) {
            return Err(Error::invalid(format!("{windows} windows are asked for"))
                .with_remedy(format!("give 1 to {MAX_WINDOWS}")));
        }
        let (packets, link_rate) = (&self.packets, rate.bits_per_second());
        let window = duration(packets) / windows as f64;
        let (mut peaks, mut latest) = (Vec::with_capacity(windows), (0.0, 0.0));
        // A window starts with what is left of the backlog at the latest packet.
        let open = |peaks: &mut Vec<f64>, count: usize, (time, backlog): (f64, f64)| {
            let left = |index: usize| backlog - (index as f64 * window - time) * link_rate / 8.0;
            peaks.extend((peaks.len()..count).map(|index| left(index).max(0.0)));
        };
        send(packets, link_rate, buffer, |index, backlog| {
            let time = packets[index].since(packets[0]);
            let own = ((time / window) as usize).min(windows - 1);
            open(&mut peaks, own + 1, latest);
            (peaks[own], latest) = (peaks[own].max(backlog), (time, backlog));
        });
        open(&mut peaks, windows, latest);
        Ok(QueueOverTime { window, peaks })
    }
}
