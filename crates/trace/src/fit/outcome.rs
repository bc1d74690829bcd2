//! What a fit returns.

use crate::Provenance;
use serde::Serialize;

/// A model of a capture, and how far it can be trusted.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// The model file: continuous time in seconds, with a parameter `link_rate` in bit/s.
    pub model: String,
    /// The kind of model, in a few words.
    pub family: String,
    /// The phases of its arrival process, at most 64.
    pub phases: usize,
    /// The rate, in bit/s, of the link that it was fitted for.
    pub link_rate: f64,
    /// The capture's load on that link.
    pub load: f64,
    /// The model against the replay of the capture, on that link and on faster and slower ones.
    pub accuracy: Vec<Comparison>,
    /// On the same links, models of the first half of the packets against the replay of the second.
    /// Empty if a half has no duration or no octets.
    pub holdout: Vec<Comparison>,
    /// On the link itself, the buffers that the model and the replay need for a loss of 1% and of
    /// 0.1%, as far as those are 10 packets or more.
    pub buffers: Vec<BufferComparison>,
    /// The best model of each family, the one that was kept first.
    pub tried: Vec<Attempt>,
    /// How the capture was read.
    #[serde(flatten)]
    pub provenance: Provenance,
    /// The reasons not to rely on the model.
    pub warnings: Vec<String>,
}

/// The delays on one link with an unbounded buffer.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The link's rate in bit/s.
    pub link_rate: f64,
    /// The load of the packets that were replayed.
    pub load: f64,
    /// What they met.
    pub replay: Delay,
    /// What the model predicts.
    pub model: Delay,
    /// What Poisson arrivals of the model's rate and sizes would meet.
    pub poisson: Delay,
}

/// Seconds until a packet's last octet has left. A model that overloads the link has none.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Delay {
    /// The mean.
    pub mean: Option<f64>,
    /// The 99th percentile; also `None` where it is past the solver's limit on work.
    pub p99: Option<f64>,
    /// The 99.9th, in the same way.
    pub p999: Option<f64>,
}

/// The least octets of buffer that keep a loss of packets.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BufferComparison {
    /// The share of packets that may be lost.
    pub loss: f64,
    /// What the capture needs.
    pub replay: u64,
    /// What the model needs, to about 0.2%; `None` where that would take long to solve.
    pub model: Option<u64>,
}

/// The best model of one family.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Attempt {
    /// The kind of model, in a few words.
    pub family: String,
    /// The phases of its arrival process.
    pub phases: usize,
    /// The weighted root mean square of ln(its delays / the replay's).
    pub error: f64,
}
