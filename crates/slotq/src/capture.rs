//! From a packet capture to its statistics, its replay and a model.

use serde::Serialize;
use slotq_pgf::{Error, Result};
use slotq_trace::{Buffer, Capture, Fit, LinkRate, Provenance, QueueOverTime, Replay, Statistics};

/// The link, if any, through which [`trace`] replays a capture.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TraceOptions {
    /// Without a rate there is no replay.
    pub link_rate: Option<LinkRate>,
    /// What the link can hold.
    pub buffer: Buffer,
    /// Also give the longest queue in each of so many windows of the replay.
    pub queue_windows: Option<usize>,
}

/// What [`trace`] finds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TraceReport {
    /// The counts, rates, sizes, gaps and burstiness.
    #[serde(flatten)]
    pub statistics: Statistics,
    /// How the capture was read, and its split by interface and direction.
    #[serde(flatten)]
    pub provenance: Provenance,
    /// The replay, if a link was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replay: Option<Replay>,
    /// The queue during the replay, if it was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub queue: Option<QueueOverTime>,
    /// What to bear in mind about the file and the replay.
    pub warnings: Vec<String>,
}

/// Measures a capture, and replays it through a link if one is given.
///
/// # Errors
/// If there is a buffer or a queue to follow but no link, or a link but the capture has no duration or no sizes.
pub fn trace(capture: &Capture, options: &TraceOptions) -> Result<TraceReport> {
    let has_buffer = options.buffer != Buffer::Unbounded;
    if options.link_rate.is_none() && (has_buffer || options.queue_windows.is_some()) {
        let message = if has_buffer { "a buffer needs a link" } else { "a queue needs a link" };
        return Err(Error::invalid(message).with_remedy("give the link's rate"));
    }
    let replay = options.link_rate.map(|rate| capture.replay(rate, options.buffer)).transpose()?;
    let follow = |(rate, windows)| capture.queue_over_time(rate, options.buffer, windows);
    let queue = options.link_rate.zip(options.queue_windows).map(follow).transpose()?;
    let mut warnings = match options.link_rate {
        Some(rate) => capture.warnings_on(rate),
        None => capture.warnings().to_vec(),
    };
    if !has_buffer && replay.as_ref().is_some_and(|own| own.load >= 1.0) {
        warnings
            .push("the link is overloaded, so a longer capture would meet longer delays".into());
    }
    let provenance = capture.provenance().clone();
    Ok(TraceReport { statistics: capture.statistics(), provenance, replay, queue, warnings })
}

/// Fits a model that predicts a capture's delay on this link and on links of similar speed.
/// [`Fit::model`] is the text of its model file.
///
/// # Errors
/// If the capture has no duration, no sizes or under 10 packets, or overloads the link.
pub fn fit(capture: &Capture, link_rate: LinkRate) -> Result<Fit> {
    capture.fit(link_rate)
}
