//! The result of `solve`.

use crate::Value;
use serde::Serialize;
use slotq_model::Model;
use slotq_passage::Time;
use slotq_pgf::{Rational, Result, Wide};
use slotq_service::{Admission, Measures, Service, keyed_by_level};

/// A solved model.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// The method, in a few words.
    pub method: String,
    /// Whether the method solves a simpler system than the model; the notes say how.
    pub approximate: bool,
    /// What is counted, and in what time.
    pub units: Units,
    /// The times of each queue's `delay_above` and `wait_above`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub above: Vec<Wide>,
    /// One entry for each queue, or for each class under priority or thresholds.
    pub queues: Vec<QueueSolution>,
    /// Whatever was approximated, cut or left out.
    pub notes: Vec<String>,
}

/// The solution of one queue or priority class.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct QueueSolution {
    /// The number of alike queues that this one stands for, with uniformly dispersed arrivals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<Wide>,
    /// The measures.
    #[serde(flatten)]
    pub measures: Measures<Wide>,
    /// The decimal logarithm of the loss; `None` if there is none.
    pub log10_loss: Option<Wide>,
    /// Each level that was asked for, with the least delay that this share of the arrivals does not
    /// exceed; `None` where that is infinite or was not computed.
    #[serde(serialize_with = "keyed_by_level")]
    pub delay_quantiles: Vec<(Rational, Option<Wide>)>,
    /// P(delay > t) at each time that was asked for; `None` where it was not computed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub delay_above: Vec<Option<Wide>>,
    /// P(wait > t) in the same way, if any time was asked for and a service has a start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wait_above: Option<Vec<Option<Wide>>>,
    /// The mean time from empty to the first loss, if it was asked for and is finite.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_time_to_overflow: Option<Wide>,
    /// The exact measures, if they were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<Measures<Value>>,
}

/// The words for a model's quantities, in the plural.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Units {
    /// What arrives: cells or packets.
    pub arrivals: &'static str,
    /// What the buffer counts: cells, octets or packets.
    pub held: &'static str,
    /// What time is measured in: slots, time units, or the model's `time_unit`, such as seconds.
    pub time: &'static str,
    /// What one entry of a result is, in the singular: a queue or a class.
    #[serde(skip)]
    pub entry: &'static str,
    /// What the model's numbers come to in real units.
    #[doc(hidden)]
    #[serde(skip)]
    pub real: RealUnits,
}

/// The sizes of a model's units, where it speaks of them.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RealUnits {
    /// The seconds in its unit of time.
    pub seconds: Option<Wide>,
    /// The octets in a packet.
    pub packet: Option<Wide>,
    /// The unit of rates, if it is not arrivals in the unit of time.
    pub rate: Option<&'static str>,
    /// Whether the buffer counts the octets still to be sent, and not whole packets.
    pub counts_work: bool,
}

// Its numbers come from fractions, so none is NaN.
impl Eq for RealUnits {}

impl Units {
    /// The words for this model.
    ///
    /// # Errors
    /// If there is no service, or it does not suit the arrivals.
    pub fn of_model(model: &Model) -> Result<Self> {
        Ok(Self::of(model, &model.queues()?[0].service))
    }

    pub(crate) fn of(model: &Model, service: &Service) -> Self {
        let (arrivals, held, time) = match (service, service.time()) {
            (Service::Link(_) | Service::OpenLink(_), _) => ("packets", "octets", "slots"),
            (_, Time::Slotted) => ("cells", "cells", "slots"),
            (_, Time::Continuous) => ("packets", "packets", model.time_unit()),
        };
        let by_class =
            matches!(service, Service::Priority(_)) || model.admission().classes().is_some();
        let entry = if by_class { "class" } else { "queue" };
        let scale = model.scale();
        let counts_work = matches!(model.admission(), Admission::Octets { .. });
        let real =
            RealUnits { seconds: scale.seconds(), packet: scale.packet(), rate: None, counts_work };
        Self { arrivals, held, time, entry, real }
    }

    /// The unit of rates, as in "cells per slot".
    #[doc(hidden)]
    pub fn rate(&self) -> String {
        let own = || format!("{} per {}", self.arrivals, self.time.trim_end_matches('s'));
        self.real.rate.map_or_else(own, str::to_owned)
    }
}
