//! The measures that can be plotted, and set beside their simulated values.

use clap::ValueEnum;
use slotq::unit::{OCTET, Quantity, SECOND, has_unit};
use slotq::{Interval, QueueEstimates, QueueSolution, SolveOptions, Units, Wide};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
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
    /// The mean wait, which is the delay without the service.
    #[value(alias = "mean-wait")]
    MeanWait,
    /// The share of those admitted who wait.
    #[value(alias = "wait-prob")]
    WaitProb,
    /// The variance of the number held.
    #[value(alias = "var-queue")]
    VarQueue,
    /// The variance of the delay.
    #[value(alias = "var-delay")]
    VarDelay,
    /// P(delay > T) at the first time of --above.
    #[value(alias = "delay-above")]
    DelayAbove,
    /// P(wait > T) at the first time of --above.
    #[value(alias = "wait-above")]
    WaitAbove,
    /// The mean number of arrivals that are lost in a row.
    #[value(alias = "mean-loss-run")]
    MeanLossRun,
    /// The mean time from an empty buffer to its first loss.
    #[value(alias = "mean-time-to-overflow")]
    MeanTimeToOverflow,
    /// The distribution of the number held, a curve for each point of the grid.
    Pmf,
}

impl Measure {
    /// Those that `SolveOptions::wait_and_variances` asks for.
    pub const WAIT_AND_VARIANCES: [Self; 4] =
        [Self::MeanWait, Self::WaitProb, Self::VarQueue, Self::VarDelay];
    pub const TAILS: [Self; 2] = [Self::DelayAbove, Self::WaitAbove];

    /// Those four, and both tails at each of so many times, each with its position among the times.
    pub fn further(times: usize) -> impl Iterator<Item = (Self, usize)> + Clone {
        let tails = (0..times).flat_map(|nth| Self::TAILS.map(|tail| (tail, nth)));
        Self::WAIT_AND_VARIANCES.into_iter().map(|own| (own, 0)).chain(tails)
    }

    /// Its name in CSV, where the times are numbered from 1, since in a sweep they may vary.
    pub fn column(self, nth: usize) -> String {
        if Self::TAILS.contains(&self) { format!("{}_{}", self.key(), nth + 1) } else { self.key() }
    }

    /// Its name on the command line, and in JSON.
    pub fn key(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    /// Its name for people, with its unit. Here and below, `nth` picks among the levels or times.
    pub fn label(self, units: &Units, asked: &SolveOptions, nth: usize) -> String {
        let Units { arrivals, held, time, .. } = units;
        let level = asked.quantiles.get(nth);
        let above = asked.above.get(nth).map_or(String::new(), |time| match Quantity::of(time) {
            Some(quantity) if has_unit(time) => quantity.to_string(),
            _ => time.readable().replace(SECOND, "1s").replace(OCTET, "1B"),
        });
        match self {
            Self::MeanWait => format!("Mean wait ({time})"),
            Self::WaitProb => "Chance of waiting".into(),
            Self::VarQueue => format!("Queue variance ({held}²)"),
            Self::VarDelay => format!("Delay variance ({time}²)"),
            Self::DelayAbove => format!("P(delay > {above})"),
            Self::WaitAbove => format!("P(wait > {above})"),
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
            Self::MeanLossRun => format!("Mean run of losses ({arrivals})"),
            Self::MeanTimeToOverflow => format!("Mean time to overflow ({time})"),
            Self::Pmf => "P(queue = n)".into(),
        }
    }

    /// In a table of one model, its name and its unit, if it is of the wait, a variance or the tail at `above`.
    pub fn row(self, units: &Units, above: Option<Wide>) -> [String; 2] {
        let Units { arrivals, held, time, .. } = units;
        let unit = units.real.rate.map(|_| format!(" {time}")).unwrap_or_default();
        let (admitted, above) =
            (format!("of the {arrivals} admitted"), crate::output::short(above) + &unit);
        match self {
            Self::MeanWait => ["Mean wait".into(), format!("{time}, service left out")],
            Self::WaitProb => ["Chance of waiting".into(), admitted],
            Self::VarQueue => ["Queue variance".into(), format!("{held}²")],
            Self::VarDelay => ["Delay variance".into(), format!("{time}²")],
            Self::DelayAbove => [format!("P(delay > {above})"), admitted],
            Self::WaitAbove => [format!("P(wait > {above})"), admitted],
            Self::MeanLossRun => ["Mean run of losses".into(), format!("{arrivals} lost in a row")],
            _ => [self.key(), String::new()],
        }
    }

    /// Its value, if that is one number.
    pub fn solved(self, queue: &QueueSolution, nth: usize) -> Option<Wide> {
        let measures = &queue.measures;
        match (self, &measures.link) {
            (Self::OctetLoss, Some(link)) => Some(link.octet_loss),
            (Self::MeanOctetDelay, Some(link)) => link.mean_octet_delay,
            (Self::Loss | Self::OctetLoss, _) => Some(measures.loss),
            (Self::MeanDelay | Self::MeanOctetDelay, _) => measures.mean_delay,
            (Self::MeanQueue, _) => measures.mean_queue,
            (Self::Decay, _) => measures.decay,
            (Self::Quantile, _) => queue.delay_quantiles.get(nth)?.1,
            (Self::MeanWait, _) => measures.mean_wait,
            (Self::WaitProb, _) => measures.wait_prob,
            (Self::VarQueue, _) => measures.var_queue,
            (Self::VarDelay, _) => measures.var_delay,
            (Self::DelayAbove, _) => *queue.delay_above.get(nth)?,
            (Self::WaitAbove, _) => *queue.wait_above.as_ref()?.get(nth)?,
            (Self::MeanLossRun, _) => measures.mean_loss_run,
            (Self::MeanTimeToOverflow, _) => queue.mean_time_to_overflow,
            (Self::Pmf, _) => None,
        }
    }

    /// Its estimate, if that is one number.
    pub fn simulated(self, queue: &QueueEstimates, nth: usize) -> Option<Interval> {
        match (self, &queue.link) {
            (Self::OctetLoss, Some(link)) => link.octet_loss,
            (Self::MeanOctetDelay, Some(link)) => link.mean_octet_delay,
            (Self::Loss | Self::OctetLoss, _) => queue.loss,
            (Self::MeanDelay | Self::MeanOctetDelay, _) => queue.mean_delay,
            (Self::MeanQueue, _) => queue.mean_queue,
            (Self::Quantile, _) => queue.delay_quantiles.get(nth)?.1,
            (Self::MeanWait, _) => queue.mean_wait,
            (Self::WaitProb, _) => queue.wait_prob,
            (Self::VarQueue, _) => queue.var_queue,
            (Self::VarDelay, _) => queue.var_delay,
            (Self::DelayAbove, _) => *queue.delay_above.get(nth)?,
            (Self::WaitAbove, _) => *queue.wait_above.as_ref()?.get(nth)?,
            (Self::MeanLossRun, _) => queue.mean_loss_run,
            (Self::Decay | Self::MeanTimeToOverflow | Self::Pmf, _) => None,
        }
    }
}

/// For `lost` of a block of `count`: the name in CSV, the name for people, and the unit.
pub fn block_row(lost: usize, count: usize, units: &Units) -> [String; 3] {
    let unit = format!("of the blocks of {count} {} in a row", units.arrivals);
    [format!("block_losses_{lost}"), format!("P({lost} of {count} lost)"), unit]
}
