//! The result of a simulation, and how it follows from the tallies.

use crate::interval::{Interval, REPLICATIONS, Ratio};
use crate::plan::{Plan, Servers};
use crate::tally::{Levels, Tally};
use serde::Serialize;
use slotq_pgf::Rational;
use slotq_service::{Request, keyed_by_level};

/// What a simulation measured.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The steps measured, over all replications.
    pub length: u64,
    /// What a step is: `"slots"` or `"arrivals"`.
    pub unit: &'static str,
    /// The seed.
    pub seed: u64,
    /// The independent replications among which the length is divided.
    pub replications: usize,
    /// The steps that each replication played before it was measured.
    pub warm_up: u64,
    /// One entry for each queue or priority class, or one for all of several that are alike.
    pub queues: Vec<QueueEstimates>,
    /// Why the run is too short to be trusted, if it is, in whole sentences.
    pub warnings: Vec<String>,
    /// What else a reader should know, in whole sentences.
    pub notes: Vec<String>,
}

/// The measures of one queue, under the names that the solvers give them.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct QueueEstimates {
    /// How many queues are pooled in this entry, if they are alike.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<u64>,
    /// The offered arrivals per unit of time.
    pub arrival_rate: Option<Interval>,
    /// The share of arrivals that are lost; `None` if nothing came to a finite buffer.
    pub loss: Option<Interval>,
    /// The mean number held, service included: in slotted time after arrivals, on a link in octets.
    /// `None` if it is infinite.
    pub mean_queue: Option<Interval>,
    /// The probabilities that 0, 1, … are held.
    pub pmf: Vec<Interval>,
    /// The mean time in the system of those admitted; `None` if it is infinite or nobody left.
    pub mean_delay: Option<Interval>,
    /// Each level that was asked for, with the delay's quantile.
    #[serde(serialize_with = "keyed_by_level")]
    pub delay_quantiles: Vec<(Rational, Option<Interval>)>,
    /// In slotted time, the probabilities of a delay of 1, 2, … slots.
    pub delay_pmf: Option<Vec<Interval>>,
    /// With geometric service, the number held after service.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after_service: Option<OccupancyEstimates>,
    /// With geometric service, the cells ahead of an arriving one. A lost cell sees a full buffer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seen_by_arrival: Option<OccupancyEstimates>,
    /// For a link, its own measures.
    #[serde(flatten)]
    pub link: Option<LinkEstimates>,
}

/// The number held, as seen at some point of a slot.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OccupancyEstimates {
    /// The mean.
    pub mean_queue: Interval,
    /// The probabilities of 0, 1, ….
    pub pmf: Vec<Interval>,
}

/// What only a link has. Each is `None` if no packet came.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LinkEstimates {
    /// The share of offered octets that are lost.
    pub octet_loss: Option<Interval>,
    /// The share of slots in which an octet is sent.
    pub carried_load: Option<Interval>,
    /// The mean octets held over the carried load.
    pub mean_octet_delay: Option<Interval>,
}

/// One entry's tally in each replication.
pub(crate) type Runs<'a> = [&'a Tally; REPLICATIONS];

fn mean(runs: &Runs<'_>, totals: impl Fn(&Tally) -> (f64, f64)) -> Option<Interval> {
    Ratio::new(runs.map(totals)).map(Interval::of_mean)
}

fn share(runs: &Runs<'_>, trials: f64, totals: impl Fn(&Tally) -> (f64, f64)) -> Option<Interval> {
    Ratio::new(runs.map(totals)).map(|ratio| Interval::of_share(ratio, trials))
}

impl QueueEstimates {
    pub(crate) fn new(plan: &Plan, entry: usize, runs: &Runs<'_>, request: &Request) -> Self {
        let offered: f64 = runs.iter().map(|run| run.offered as f64).sum();
        let delayed: f64 = runs.iter().map(|run| run.delayed as f64).sum();
        let never = Interval::certain(0.0);
        let occupancy = |pick: fn(&Tally) -> (&Levels, f64)| {
            let term = |level| {
                if level > plan.capacity {
                    return Some(never);
                }
                share(runs, offered, |run| (pick(run).0.weights[level], pick(run).1))
            };
            Some(OccupancyEstimates {
                mean_queue: mean(runs, |run| (pick(run).0.sum, pick(run).1))?,
                pmf: (0..request.terms()).map(term).collect::<Option<_>>()?,
            })
        };
        let loss = |totals: fn(&Tally) -> (f64, f64)| {
            if plan.capacity == usize::MAX { Some(never) } else { share(runs, offered, totals) }
        };
        let delay_term =
            |slots| share(runs, delayed, |run| (run.delays.count(slots), run.delayed as f64));
        let has_cells = matches!(plan.servers, Servers::Own(_) | Servers::Shared(_));
        let held = occupancy(|run| (&run.held, run.time)).filter(|_| plan.is_stable(entry));
        let quantiles = quantiles(runs, delayed, request);
        Self {
            count: plan.count,
            arrival_rate: mean(runs, |run| (run.offered as f64, run.time)),
            loss: loss(|run| (run.lost as f64, run.offered as f64)),
            mean_queue: held.as_ref().map(|held| held.mean_queue),
            pmf: held.map_or_else(|| vec![never; request.terms()], |held| held.pmf),
            mean_delay: mean(runs, |run| (run.delay_sum, run.delayed as f64)),
            delay_quantiles: request.levels().iter().cloned().zip(quantiles).collect(),
            delay_pmf: plan
                .is_slotted()
                .then(|| (1..=request.terms()).map(delay_term).collect())
                .flatten(),
            after_service: has_cells
                .then(|| occupancy(|run| (&run.after_service, run.time)))
                .flatten(),
            seen_by_arrival: has_cells
                .then(|| occupancy(|run| (&run.seen_by_arrival, run.offered as f64)))
                .flatten(),
            link: matches!(plan.servers, Servers::Links(_)).then(|| LinkEstimates {
                octet_loss: loss(|run| (run.lost_octets, run.offered_octets)),
                carried_load: share(runs, offered, |run| (run.sent_octets, run.time)),
                mean_octet_delay: mean(runs, |run| (run.held.sum, run.sent_octets)),
            }),
        }
    }
}

/// A quantile's interval holds each delay at which the interval of the tail holds the wanted tail.
fn quantiles(runs: &Runs<'_>, delayed: f64, request: &Request) -> Vec<Option<Interval>> {
    let used = || runs.iter().map(|run| run.delays.used()).filter(|used| !used.is_empty());
    let first = used().map(|used| used.start).min().unwrap_or(0);
    let end = used().map(|used| used.end).max().unwrap_or(0);
    let mut beyond = runs.map(|run| (run.delayed as f64, run.delayed as f64));
    let tail_after = |bin| {
        beyond.iter_mut().zip(runs).for_each(|(own, run)| own.0 -= run.delays.count(bin));
        Ratio::new(beyond).map(|ratio| Interval::of_share(ratio, delayed))
    };
    let tails: Vec<Interval> = (first..end).filter_map(tail_after).collect();
    let span = |index: usize| runs[0].delays.bins.span(first + index);
    let quantile = |wanted: f64| {
        let at = tails.iter().position(|tail| tail.estimate <= wanted)?;
        let low = tails[..at].iter().rposition(|tail| tail.low > wanted).map_or(0, |low| low + 1);
        let high = tails[at..].iter().position(|tail| tail.high <= wanted);
        let high = high.map_or(f64::INFINITY, |high| span(at + high)[2]);
        Some(Interval { estimate: span(at)[1], low: span(low)[0], high })
    };
    request.tails().map(quantile).collect()
}
