//! The buffer or the link rate at which a capture's replay just meets a target.

use crate::Target;
use serde::Serialize;
use slotq_pgf::{Error, Rational, Result};
use slotq_trace::{Buffer, Capture, Goal, LinkRate, Measure, Provenance, Replay, Threshold};

const OCTETS: &str = "buffer.octets";
const PACKETS: &str = "buffer.capacity";
const LINK_RATE: &str = "link_rate";
/// A loss of fewer packets than this is set by a burst or two.
const FEW_LOST: usize = 10;

/// What [`size_capture`] takes besides the target.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CaptureSizeOptions {
    /// `buffer.octets`, `buffer.capacity` in packets, or `link_rate` in bit/s. By default the
    /// first if there is a link rate, and otherwise the last.
    pub find: Option<String>,
    /// The link's rate, if a buffer is to be found.
    pub link_rate: Option<LinkRate>,
    /// What the link holds, if its rate is to be found.
    pub buffer: Buffer,
}

/// The answer of [`size_capture`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CaptureSizing {
    /// What was found: `buffer.octets`, `buffer.capacity` or `link_rate`.
    pub key: String,
    /// The value that just meets the target.
    pub value: f64,
    /// Whether that is the least value that meets it, and not the greatest.
    pub least: bool,
    /// The target's measure at that value: a loss, or seconds.
    pub reached: f64,
    /// The value just beyond, which misses the target; `None` if there is none.
    pub next_value: Option<f64>,
    /// The measure there.
    pub next_reached: Option<f64>,
    /// The replay at the value.
    pub replay: Replay,
    /// How the capture was read.
    #[serde(flatten)]
    pub provenance: Provenance,
    /// What to bear in mind about the file and the answer.
    pub warnings: Vec<String>,
}

fn goal(target: &Target) -> Result<Goal> {
    let time = |with_service, level: Option<&Rational>| match level {
        Some(level) if !level.is_positive() || *level > Rational::ONE => {
            Err(Error::invalid(format!("{} is not the level of a quantile", level.readable()))
                .with_remedy("give a share above 0, such as 0.99, or 1 for all packets"))
        }
        _ => Ok(Measure::Time { with_service, level: level.cloned() }),
    };
    let (measure, bound) = (
        match target {
            Target::Loss(_) => Measure::Loss,
            Target::MeanDelay(_) => time(true, None)?,
            Target::MeanWait(_) => time(false, None)?,
            Target::Delay { level, .. } => time(true, Some(level))?,
            Target::Wait { level, .. } => time(false, Some(level))?,
            Target::TimeToOverflow(_) => {
                return Err(Error::unsupported("one replay has no mean time to overflow")
                    .with_remedy("size the model that `fit` writes, or ask for a loss of 0"));
            }
        },
        target.bound(),
    );
    if bound.is_negative() || measure == Measure::Loss && *bound >= Rational::ONE {
        let message =
            format!("{} cannot be a target for the {}", bound.readable(), target.measure());
        return Err(Error::invalid(message).with_remedy("give 0 or more, and for a loss below 1"));
    }
    Ok(Goal { measure, bound: bound.to_f64() })
}

impl CaptureSizeOptions {
    fn key(&self, target: &Target) -> Result<&'static str> {
        let refuse = |message: &str, remedy: &str| Err(Error::invalid(message).with_remedy(remedy));
        let key = match self.find.as_deref() {
            None if self.link_rate.is_some() => OCTETS,
            None | Some(LINK_RATE) => LINK_RATE,
            Some(OCTETS | "buffer" | "octets") => OCTETS,
            Some(PACKETS) => PACKETS,
            Some(other) => {
                let remedy = format!("find {OCTETS}, {PACKETS} or {LINK_RATE}");
                return refuse(&format!("a capture has no {other:?} to find"), &remedy);
            }
        };
        match (key == LINK_RATE, self.link_rate.is_some(), self.buffer != Buffer::Unbounded) {
            (true, true, _) => {
                refuse("the link rate is both given and sought", "leave --link-rate out")
            }
            (true, _, false) if matches!(target, Target::Loss(_)) => refuse(
                "a loss depends on both the link and its buffer",
                "give --link-rate to find the buffer, or --buffer to find the rate",
            ),
            (false, false, _) => refuse("a buffer needs a link", "give --link-rate"),
            (false, _, true) => refuse("the buffer is both given and sought", "leave --buffer out"),
            _ => Ok(key),
        }
    }

    /// Refuses a question that no capture answers, before one is read.
    #[doc(hidden)]
    pub fn check(&self, target: &Target) -> Result<()> {
        goal(target).and(self.key(target)).map(drop)
    }
}

/// Finds, by replaying a capture, the buffer or the link rate that just meets a target. A loss may
/// be 0, and a quantile's level 1. The value is confirmed on both sides; a rate has 9 digits.
///
/// # Errors
/// If the options do not leave one value to find, if no value meets the target or every value
/// does, and if the capture has no duration or no sizes.
pub fn size_capture(
    capture: &Capture,
    target: &Target,
    options: &CaptureSizeOptions,
) -> Result<CaptureSizing> {
    let (goal, key) = (goal(target)?, options.key(target)?);
    let counting = if key == PACKETS { Buffer::Packets } else { Buffer::Octets };
    let (Threshold { meeting: (value, reached), missing }, rate, buffer) = match options.link_rate {
        Some(rate) => {
            let found = capture.buffer_for(&goal, rate.bits_per_second(), counting)?;
            (found, rate, counting(found.meeting.0 as u64))
        }
        None => {
            let found = capture.rate_for(&goal, options.buffer)?;
            (found, LinkRate::new(found.meeting.0)?, options.buffer)
        }
    };
    let replay = capture.replay(rate, buffer)?;
    let mut warnings = capture.warnings_on(rate);
    if replay.load * (1.0 - replay.octet_loss) >= 1.0 {
        warnings.push("the link is overloaded, so the answer holds for no longer capture".into());
    }
    if goal.measure == Measure::Loss && goal.bound > 0.0 && replay.lost < FEW_LOST {
        warnings.push(format!(
            "the capture is too short for this loss, which allows it {} lost packets; a longer one \
             would need more, and a model from `fit` extrapolates",
            replay.lost
        ));
    }
    Ok(CaptureSizing {
        key: key.into(),
        value,
        least: missing.is_none_or(|(next, _)| next < value),
        reached,
        next_value: missing.map(|next| next.0),
        next_reached: missing.map(|next| next.1),
        replay,
        provenance: capture.provenance().clone(),
        warnings,
    })
}
