//! The result of a simulation, and how it follows from the tallies.

use crate::interval::{Interval, REPLICATIONS, Ratio};
use crate::plan::{Plan, Servers};
use crate::tails::{Tails, limit};
use crate::tally::{Levels, Tally};
use serde::Serialize;
use slotq_pgf::{Rational, Wide};
use slotq_service::{Request, keyed_by_level};

/// A variance below this share of the squared mean is the rounding of the sums.
const ROUNDING: f64 = 1e-10;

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
    /// The times of each queue's `delay_above` and `wait_above`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub above: Vec<Wide>,
    /// One entry for each queue or class, or one for all of several that are alike.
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
    /// The mean number of arrivals that are lost in a row; `None` if none was lost, or all were.
    pub mean_loss_run: Option<Interval>,
    /// If a block of n was asked for, the chances that 0, 1, … n of n arrivals in a row are lost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub block_losses: Option<Vec<Interval>>,
    /// The mean number held, service included: in slotted time after arrivals, on a link in octets.
    /// `None` if it is infinite.
    pub mean_queue: Option<Interval>,
    /// The variance of that number.
    pub var_queue: Option<Interval>,
    /// The probabilities that 0, 1, … are held.
    pub pmf: Vec<Interval>,
    /// The mean time in the system of those admitted; `None` if it is infinite or nobody left.
    pub mean_delay: Option<Interval>,
    /// The variance of that time.
    pub var_delay: Option<Interval>,
    /// The mean wait of those admitted: the delay without their own service. `None` also where no
    /// service has a start, as with geometric nodes.
    pub mean_wait: Option<Interval>,
    /// The share of those admitted whose wait is above 0.
    pub wait_prob: Option<Interval>,
    /// P(delay > t) at each time that was asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub delay_above: Vec<Option<Interval>>,
    /// P(wait > t) in the same way, if any time was asked for and a service has a start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wait_above: Option<Vec<Option<Interval>>>,
    /// Each level that was asked for, with the delay's quantile.
    #[serde(serialize_with = "keyed_by_level")]
    pub delay_quantiles: Vec<(Rational, Option<Interval>)>,
    /// In slotted time, the probabilities of a delay of 1, 2, … slots.
    pub delay_pmf: Option<Vec<Interval>>,
    /// With geometric service and no thresholds, the number held after service.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after_service: Option<OccupancyEstimates>,
    /// With geometric service, the cells of all classes ahead of an arriving one. A lost cell sees
    /// those that are held when it is turned away.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seen_by_arrival: Option<OccupancyEstimates>,
    /// For a class in a finite buffer, the number held of all classes together.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub all_classes: Option<OccupancyEstimates>,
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

/// From each run's weight, and its weighted sums of the values and of their squares.
fn variance(runs: &Runs<'_>, sums: impl Fn(&Tally) -> [f64; 3]) -> Option<Interval> {
    let sums = runs.map(sums);
    let centre = Ratio::new(sums.map(|[weight, sum, _]| (sum, weight)))?.value;
    let spread = |[weight, sum, squares]: [f64; 3]| {
        (squares - centre * (2.0 * sum - centre * weight), weight)
    };
    let ratio = Ratio::new(sums.map(spread))?;
    let value = if ratio.value > ROUNDING * centre * centre { ratio.value } else { 0.0 };
    Some(Interval::of_mean(Ratio { value, ..ratio }))
}

impl QueueEstimates {
    pub(crate) fn new(plan: &Plan, entry: usize, all: &[Runs<'_>], request: &Request) -> Self {
        let runs = &all[entry];
        let offered: f64 = runs.iter().map(|run| run.offered as f64).sum();
        let stays = runs.map(|run| run.delays.total());
        let delayed: f64 = stays.iter().sum();
        let per_stay = |total: &dyn Fn(&Tally) -> f64| {
            Ratio::new(std::array::from_fn(|run| (total(runs[run]), stays[run])))
        };
        let share_of_stays = |count: &dyn Fn(&Tally) -> f64| {
            per_stay(count).map(|ratio| Interval::of_share(ratio, delayed))
        };
        let tails = |pick: fn(&Tally) -> &Tails| {
            let limits = request.above().iter().map(|time| limit(time, plan.is_slotted()));
            limits.map(|limit| share_of_stays(&|run| pick(run).above(limit))).collect()
        };
        let never = Interval::certain(0.0);
        let occupancy =
            |runs: &Runs<'_>, most: usize, trials: f64, pick: fn(&Tally) -> (&Levels, f64)| {
                let term = |level| {
                    if level > most {
                        return Some(never);
                    }
                    share(runs, trials, |run| (pick(run).0.weights[level], pick(run).1))
                };
                Some(OccupancyEstimates {
                    mean_queue: mean(runs, |run| (pick(run).0.sum, pick(run).1))?,
                    pmf: (0..request.terms()).map(term).collect::<Option<_>>()?,
                })
            };
        let loss = |totals: fn(&Tally) -> (f64, f64)| {
            if plan.capacity == usize::MAX { Some(never) } else { share(runs, offered, totals) }
        };
        let delay_term = |slots| share_of_stays(&|run| run.delays.count(slots));
        let is_link = matches!(plan.servers, Servers::Links(_));
        let (has_cells, has_wait) = (plan.is_slotted() && !is_link, plan.has_wait());
        // A packet that starts below its threshold may end above it.
        let most = if is_link { plan.capacity } else { plan.gate.most(entry) };
        let held = occupancy(runs, most, offered, |run| (&run.held, run.time))
            .filter(|_| plan.is_stable(entry));
        let together = || {
            let trials = all.iter().flatten().map(|run| run.offered as f64).sum();
            occupancy(&all[0], plan.capacity, trials, |run| (&run.all_classes, run.time))
        };
        let quantiles = quantiles(runs, delayed, request);
        Self {
            count: plan.count,
            arrival_rate: mean(runs, |run| (run.offered as f64, run.time)),
            loss: loss(|run| (run.lost as f64, run.offered as f64)),
            mean_loss_run: mean(runs, |run| (run.losses.lost as f64, run.losses.runs as f64))
                .filter(|_| runs.iter().any(|run| run.lost < run.offered)),
            block_losses: block_losses(runs, request.block()),
            mean_queue: held.as_ref().map(|held| held.mean_queue),
            var_queue: held
                .as_ref()
                .and_then(|_| variance(runs, |run| [run.time, run.held.sum, run.held_squares])),
            pmf: held.map_or_else(|| vec![never; request.terms()], |held| held.pmf),
            mean_delay: per_stay(&|run| run.delay_sum).map(Interval::of_mean),
            var_delay: variance(runs, |run| [run.delays.total(), run.delay_sum, run.delay_squares]),
            mean_wait: per_stay(&|run| run.wait_sum.max(0.0))
                .map(Interval::of_mean)
                .filter(|_| has_wait),
            wait_prob: share_of_stays(&|run| run.waited as f64).filter(|_| has_wait),
            delay_above: tails(|run| &run.delay_tails),
            wait_above: (has_wait && !request.above().is_empty())
                .then(|| tails(|run| &run.wait_tails)),
            delay_quantiles: request.levels().iter().cloned().zip(quantiles).collect(),
            delay_pmf: plan
                .is_slotted()
                .then(|| (1..=request.terms()).map(delay_term).collect())
                .flatten(),
            after_service: (has_cells && !plan.in_one_buffer)
                .then(|| occupancy(runs, most, offered, |run| (&run.after_service, run.time)))
                .flatten(),
            seen_by_arrival: has_cells
                .then(|| {
                    occupancy(runs, plan.capacity, offered, |run| {
                        (&run.seen_by_arrival, run.offered as f64)
                    })
                })
                .flatten(),
            all_classes: plan.in_one_buffer.then(together).flatten(),
            link: (is_link || plan.gate.most_work.is_some()).then(|| LinkEstimates {
                octet_loss: loss(|run| (run.lost_octets, run.offered_octets)),
                carried_load: share(runs, offered, |run| (run.sent_octets, run.time)),
                mean_octet_delay: mean(runs, |run| (run.held.sum, run.sent_octets))
                    .filter(|_| is_link),
            }),
        }
    }
}

/// `None` if no block is asked for, or none was filled.
fn block_losses(runs: &Runs<'_>, block: usize) -> Option<Vec<Interval>> {
    let totals = runs.map(|run| run.losses.blocks.iter().sum::<u64>() as f64);
    // The blocks overlap, so only one in so many is a trial of its own.
    let trials = totals.iter().sum::<f64>() / block as f64;
    let term = |lost: usize| {
        let counts = std::array::from_fn(|run| (runs[run].losses.blocks[lost] as f64, totals[run]));
        Ratio::new(counts).map(|ratio| Interval::of_share(ratio, trials))
    };
    (block > 0).then(|| (0..=block).map(term).collect())?
}

/// A quantile's interval holds each delay at which the interval of the tail holds the wanted tail.
fn quantiles(runs: &Runs<'_>, delayed: f64, request: &Request) -> Vec<Option<Interval>> {
    let used = || runs.iter().map(|run| run.delays.used()).filter(|used| !used.is_empty());
    let first = used().map(|used| used.start).min().unwrap_or(0);
    let end = used().map(|used| used.end).max().unwrap_or(0);
    let mut beyond = runs.map(|run| (run.delays.total(), run.delays.total()));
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
