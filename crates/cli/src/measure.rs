//! The measures that can be plotted, and set beside their simulated values.

use slotq::{Interval, QueueEstimates, QueueSolution, Rational, Units, Wide};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
#[value(rename_all = "snake_case")]
pub enum Measure {
    /// The mean time in the system.
    #[value(alias = "mean-delay")]
    MeanDelay,
    /// The mean number held.
    #[value(alias = "mean-queue")]
    MeanQueue,
    /// The share of arrivals that are lost.
    Loss,
    /// On a link, the share of octets that are lost; elsewhere the loss.
    #[value(alias = "octet-loss")]
    OctetLoss,
    /// On a link, the mean delay of an octet; elsewhere the mean delay.
    #[value(alias = "mean-octet-delay")]
    MeanOctetDelay,
    /// The ratio by which the queue's tail falls.
    Decay,
    /// The delay at the first level of --quantile [default: 0.99].
    Quantile,
    /// The distribution of the number held, a curve for each point of the grid.
    Pmf,
}

impl Measure {
    /// Its name for people, with its unit.
    pub fn label(self, units: &Units, level: Option<&Rational>) -> String {
        let Units { arrivals, held, time, .. } = units;
        match self {
            Self::MeanDelay => format!("Mean delay ({time})"),
            Self::MeanQueue => format!("Mean queue ({held})"),
            Self::Loss => format!("Loss (share of {arrivals})"),
            Self::OctetLoss => format!("Loss (share of {held})"),
            Self::MeanOctetDelay => format!("Mean octet delay ({time})"),
            Self::Decay => "Tail decay".into(),
            Self::Quantile => {
                format!(
                    "Delay, {} quantile ({time})",
                    level.map(crate::output::percent).unwrap_or_default()
                )
            }
            Self::Pmf => "P(queue = n)".into(),
        }
    }

    /// Its value, if that is one number.
    pub fn solved(self, queue: &QueueSolution) -> Option<Wide> {
        let measures = &queue.measures;
        match (self, &measures.link) {
            (Self::OctetLoss, Some(link)) => Some(link.octet_loss),
            (Self::MeanOctetDelay, Some(link)) => link.mean_octet_delay,
            (Self::Loss | Self::OctetLoss, _) => Some(measures.loss),
            (Self::MeanDelay | Self::MeanOctetDelay, _) => measures.mean_delay,
            (Self::MeanQueue, _) => measures.mean_queue,
            (Self::Decay, _) => measures.decay,
            (Self::Quantile, _) => queue.delay_quantiles.first()?.1,
            (Self::Pmf, _) => None,
        }
    }

    /// Its estimate, if that is one number.
    pub fn simulated(self, queue: &QueueEstimates) -> Option<Interval> {
        match (self, &queue.link) {
            (Self::OctetLoss, Some(link)) => link.octet_loss,
            (Self::MeanOctetDelay, Some(link)) => link.mean_octet_delay,
            (Self::Loss | Self::OctetLoss, _) => queue.loss,
            (Self::MeanDelay | Self::MeanOctetDelay, _) => queue.mean_delay,
            (Self::MeanQueue, _) => queue.mean_queue,
            (Self::Quantile, _) => queue.delay_quantiles.first()?.1,
            (Self::Decay | Self::Pmf, _) => None,
        }
    }
}
