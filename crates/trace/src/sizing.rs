//! The buffer or the link rate that just meets a target, found by replaying the capture.

use crate::capture::Packet;
use crate::link::{SLACK, send};
use crate::{Buffer, Capture};
use slotq_pgf::{Error, Field, Rational, Result};

/// The rates that a link may have.
const RATES: (f64, f64) = (1e-9, 1e18);
/// The significant digits of a rate that is found.
const DIGITS: i32 = 9;

/// What a replay is judged by.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub enum Measure {
    Loss,
    /// Of the packets admitted, the mean time or its quantile at a level.
    Time {
        with_service: bool,
        level: Option<Rational>,
    },
}

/// A measure, and the most that it may be.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct Goal {
    pub measure: Measure,
    pub bound: f64,
}

/// A value that meets a goal and the next that does not, each with its measure.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Threshold {
    pub meeting: (f64, f64),
    pub missing: Option<(f64, f64)>,
}

/// How many of `count` a quantile at this level covers.
fn rank(level: &Rational, count: usize) -> usize {
    let beyond = (level.complement() * Rational::from(count as i64)).floor();
    count - beyond.to_i64().unwrap_or(0) as usize
}

/// Calls `take` with the time of each packet admitted, and returns their number.
fn times(
    packets: &[Packet],
    (link_rate, buffer): (f64, Buffer),
    with_service: bool,
    mut take: impl FnMut(f64),
) -> usize {
    let mut admitted = 0;
    send(packets, link_rate, buffer, |index, backlog| {
        let own = if with_service { 0.0 } else { f64::from(packets[index].size()) };
        take(8.0 * (backlog - own) / link_rate);
        admitted += 1;
    });
    admitted
}

impl Goal {
    fn measured(&self, packets: &[Packet], link: (f64, Buffer)) -> f64 {
        match &self.measure {
            Measure::Loss => {
                (packets.len() - times(packets, link, true, drop)) as f64 / packets.len() as f64
            }
            Measure::Time { with_service, level: None } => {
                let mut sum = 0.0;
                let admitted = times(packets, link, *with_service, |time| sum += time);
                sum / admitted.max(1) as f64
            }
            Measure::Time { with_service, level: Some(level) } => {
                let mut all = Vec::with_capacity(packets.len());
                match times(packets, link, *with_service, |time| all.push(time)) {
                    0 => 0.0,
                    count => *all.select_nth_unstable_by(rank(level, count) - 1, f64::total_cmp).1,
                }
            }
        }
    }

    fn is_met(&self, packets: &[Packet], link: (f64, Buffer)) -> bool {
        // Counting is several times quicker than finding the quantile.
        let Measure::Time { with_service, level: Some(level) } = &self.measure else {
            return self.measured(packets, link) <= self.bound;
        };
        let mut within = 0;
        let admitted =
            times(packets, link, *with_service, |time| within += usize::from(time <= self.bound));
        within >= rank(level, admitted)
    }
}

/// Neighbours on either side of where `is_met` changes between the two values.
fn bisect(mut meeting: u64, mut missing: u64, is_met: impl Fn(u64) -> bool) -> (u64, u64) {
    while meeting.abs_diff(missing) > 1 {
        let middle = meeting.midpoint(missing);
        *(if is_met(middle) { &mut meeting } else { &mut missing }) = middle;
    }
    (meeting, missing)
}

/// The octets of a buffer that loses nothing.
fn lossless(packets: &[Packet], link_rate: f64) -> u64 {
    let mut most = 0.0f64;
    send(packets, link_rate, Buffer::Unbounded, |_, backlog| most = most.max(backlog));
    (most - SLACK / 2.0).ceil() as u64
}

/// The octets that just keep the loss within `loss`, which is below 1.
pub(crate) fn octets_for_loss(packets: &[Packet], link_rate: f64, loss: f64) -> u64 {
    let goal = Goal { measure: Measure::Loss, bound: loss };
    let is_met = |octets| goal.is_met(packets, (link_rate, Buffer::Octets(octets)));
    bisect(lossless(packets, link_rate), 0, is_met).0
}

/// The rates of `DIGITS` digits, numbered upwards from the least.
fn numbered_rate(number: u64) -> f64 {
    let least = 10u64.pow(DIGITS as u32 - 1);
    let exponent = (number / (9 * least)) as i32 + RATES.0.log10().round() as i32 - (DIGITS - 1);
    format!("{}e{exponent}", least + number % (9 * least)).parse().unwrap_or(RATES.1)
}

#[doc(hidden)]
impl Capture {
    /// The least buffer that keeps a loss, or the greatest that keeps a time. `counting` makes a
    /// buffer of a number.
    ///
    /// # Errors
    /// As [`Capture::replay`], and if no buffer meets a goal for a time, or every one does.
    pub fn buffer_for(
        &self,
        goal: &Goal,
        link_rate: f64,
        counting: fn(u64) -> Buffer,
    ) -> Result<Threshold> {
        self.bit_rate()?;
        let packets = &self.packets;
        let link = |size: u64| (link_rate, counting(size));
        let is_met = |size: u64| goal.is_met(packets, link(size));
        let (least, ample) = match counting(1) {
            Buffer::Packets(_) => (1, packets.len() as u64),
            _ => {
                let largest = packets.iter().map(|packet| packet.size()).max().unwrap_or(1);
                (largest.into(), lossless(packets, link_rate))
            }
        };
        let (meeting, missing) = if goal.measure == Measure::Loss {
            bisect(ample, 0, is_met)
        } else if is_met(ample) || !is_met(least) {
            let (which, size) = if is_met(ample) { ("every", ample) } else { ("no", least) };
            let reached = goal.measured(packets, link(size));
            let message =
                format!("{which} buffer meets the target: the replay gives {reached:.3e} s");
            return Err(Error::invalid(message)
                .with_remedy("change the target, or leave --link-rate out to find the rate"));
        } else {
            bisect(least, ample, is_met)
        };
        let measured = |size: u64| (size as f64, goal.measured(packets, link(size)));
        Ok(Threshold {
            meeting: measured(meeting),
            missing: (missing > 0).then(|| measured(missing)),
        })
    }

    /// The least rate, to 9 digits, that meets the goal.
    ///
    /// # Errors
    /// As [`Capture::replay`], and if no rate meets it, or every one does.
    pub fn rate_for(&self, goal: &Goal, buffer: Buffer) -> Result<Threshold> {
        self.bit_rate()?;
        let link = |number: u64| (numbered_rate(number), buffer);
        let is_met = |number: u64| goal.is_met(&self.packets, link(number));
        let measured = |number: u64| (link(number).0, goal.measured(&self.packets, link(number)));
        let decades = (RATES.1 / RATES.0).log10().round() as u64;
        let fastest = decades * 9 * 10u64.pow(DIGITS as u32 - 1);
        if !is_met(fastest) {
            let message = format!(
                "no link rate meets the target: even at {:e} bit/s the replay gives {:.3e}",
                RATES.1,
                measured(fastest).1
            );
            return Err(Error::invalid(message).with_remedy(
                "packets of one stamp queue on any link: ease the target, or give a larger buffer",
            ));
        }
        if is_met(0) {
            return Err(Error::invalid("every link rate meets the target").with_remedy(
                "the capture is too short for it: tighten it, or give a smaller buffer",
            ));
        }
        let (meeting, missing) = bisect(fastest, 0, is_met);
        Ok(Threshold { meeting: measured(meeting), missing: Some(measured(missing)) })
    }
}
