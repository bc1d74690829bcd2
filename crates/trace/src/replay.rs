//! A capture sent through a link, first come, first served.

use crate::bursts::{Burst, WorstBursts};
use crate::capture::octets;
use crate::link::send;
use crate::{Buffer, Capture, LinkRate};
use serde::Serialize;
use slotq_pgf::{Rational, Result};
use slotq_service::keyed_by_level;

/// The levels of the quantiles, in thousandths.
const LEVELS: [usize; 4] = [500, 900, 990, 999];

/// What happened to a capture's packets on a link that started empty.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Replay {
    /// The link's rate in bit/s.
    pub link_rate: f64,
    /// The capture's mean bit rate over the link's.
    pub load: f64,
    /// The mean seconds from a packet's arrival until its last octet has left; `None` if all were lost.
    pub mean_delay: Option<f64>,
    /// The levels 0.5, 0.9, 0.99 and 0.999, each with the least delay that so large a share of the
    /// packets admitted kept within.
    #[serde(serialize_with = "keyed_by_level")]
    pub delay_quantiles: Vec<(Rational, f64)>,
    /// The longest delay.
    pub max_delay: Option<f64>,
    /// The most octets held at once.
    pub max_queue: f64,
    /// The number of packets lost.
    pub lost: usize,
    /// The share of packets lost.
    pub loss: f64,
    /// The share of octets lost.
    pub octet_loss: f64,
    /// The ten busy periods with the longest queues, the worst first.
    pub bursts: Vec<Burst>,
}

impl Capture {
    /// Sends the packets through a link. An overloaded link is replayed too, since a capture ends.
    ///
    /// # Errors
    /// If the capture has no duration or no sizes.
    pub fn replay(&self, rate: LinkRate, buffer: Buffer) -> Result<Replay> {
        let link_rate = rate.bits_per_second();
        let load = self.bit_rate()? / link_rate;
        let mut delays = Vec::with_capacity(self.packets.len());
        let (mut max_queue, mut carried) = (0.0, 0);
        let mut bursts = WorstBursts::new(&self.packets, link_rate);
        send(&self.packets, link_rate, buffer, |index, backlog| {
            bursts.admit(index, backlog);
            delays.push(8.0 * backlog / link_rate);
            max_queue = backlog.max(max_queue);
            carried += u64::from(self.packets[index].size());
        });
        let (lost, offered) = (self.packets.len() - delays.len(), octets(&self.packets));
        let any = !delays.is_empty();
        Ok(Replay {
            link_rate,
            load,
            mean_delay: any.then(|| delays.iter().sum::<f64>() / delays.len() as f64),
            max_delay: any.then_some(8.0 * max_queue / link_rate),
            delay_quantiles: quantiles(&mut delays),
            max_queue,
            lost,
            loss: lost as f64 / self.packets.len() as f64,
            octet_loss: (offered - carried) as f64 / offered as f64,
            bursts: bursts.finish(),
        })
    }
}

/// Each level with its quantile. The delays are left in another order.
pub(crate) fn quantiles(delays: &mut [f64]) -> Vec<(Rational, f64)> {
    if delays.is_empty() {
        return Vec::new();
    }
    let mut settled = 0;
    let select = |level: usize| {
        let rank = (delays.len() as u64 * level as u64).div_ceil(1000) as usize - 1;
        delays[settled..].select_nth_unstable_by(rank - settled, f64::total_cmp);
        settled = rank;
        (Rational::new(level as i64, 1000), delays[rank])
    };
    LEVELS.map(select).into()
}
