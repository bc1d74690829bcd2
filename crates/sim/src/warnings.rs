//! The signs that a run is too short for its intervals to be trusted.

use crate::estimates::{QueueEstimates, Runs};
use crate::interval::{Interval, REPLICATIONS, Ratio};
use crate::plan::Plan;

/// Windows that are independent stay below this correlation by over four standard errors.
const CORRELATION: f64 = 0.3;
/// An interval whose ends are further apart than this factor rests on a few rare episodes.
const WIDE_MEAN: f64 = 1.5;
const WIDE_LOSS: f64 = 2.0;
/// The standard errors by which the measured arrival rate may miss the source's own.
const RATE_ERRORS: f64 = 6.0;

/// The mean held in each window of a replication.
fn window_means(marks: &[(f64, f64)]) -> Vec<f64> {
    let before = std::iter::once(&(0.0, 0.0)).chain(marks);
    marks.iter().zip(before).map(|(end, start)| (end.1 - start.1) / (end.0 - start.0)).collect()
}

/// Whether the queue remembers its length over a window, and so also over the warm-up.
fn remembers(runs: &Runs<'_>) -> bool {
    let means = runs.map(|run| window_means(&run.marks));
    let count = means.iter().flatten().count() as f64;
    let centre = means.iter().flatten().sum::<f64>() / count;
    let variance = means.iter().flatten().map(|mean| (mean - centre).powi(2)).sum::<f64>() / count;
    let pairs = means.iter().flat_map(|own| own.windows(2));
    let covariance = pairs.map(|pair| (pair[0] - centre) * (pair[1] - centre)).sum::<f64>()
        / (count - REPLICATIONS as f64);
    // A queue that hardly varies has nothing to remember.
    variance.sqrt() > 1e-3 * centre && covariance > CORRELATION * variance
}

/// Whether the arrivals were so far from their known rate that some phase must have been missed.
fn misses_rate(runs: &Runs<'_>, rate: f64) -> bool {
    Ratio::new(runs.map(|run| (run.offered as f64, run.time)))
        .is_none_or(|seen| (seen.value - rate).abs() > RATE_ERRORS * seen.error + 1e-3 * rate)
}

fn is_wide(interval: Option<Interval>, factor: f64) -> bool {
    interval.is_some_and(|own| own.estimate > 0.0 && own.high > factor * own.low)
}

pub(crate) fn warnings(
    plan: &Plan,
    tallies: &[Runs<'_>],
    queues: &[QueueEstimates],
    length: u64,
    warm_up: u64,
) -> Vec<String> {
    let longer = format!("Try a length of {:.0e} or more.", length as f64 * 10.0);
    let mut warnings = Vec::new();
    let mut warn = |applies: &dyn Fn(usize) -> bool, sentences: &dyn Fn(&str) -> String| {
        let entries: Vec<usize> = (0..plan.entries).filter(|&entry| applies(entry)).collect();
        if !entries.is_empty() {
            warnings.push(sentences(&place(plan, &entries)));
        }
    };
    let for_load = |entry: usize| {
        plan.is_stable(entry)
            && (warm_up < plan.filling
                || remembers(&tallies[entry])
                || is_wide(queues[entry].mean_queue, WIDE_MEAN))
    };
    warn(&for_load, &|place| {
        format!(
            "The run is too short for the load{place}: the queue has not settled, so the intervals \
             may miss the true values. {longer}"
        )
    });
    warn(
        &|entry| !plan.source.is_network() && misses_rate(&tallies[entry], plan.rate(entry)),
        &|place| {
            format!(
                "The run is too short for the source{place}: the arrivals did not come at their \
             long-run rate, so something rare was missed. {longer}"
            )
        },
    );
    let none_lost = |entry: usize| queues[entry].loss.is_some_and(|loss| loss.estimate == 0.0);
    warn(&|entry| plan.capacity < usize::MAX && none_lost(entry), &|place| {
        format!(
            "The run is too short for the loss{place}, if there is any: nothing was lost. The upper \
             bound holds only if losses come one at a time."
        )
    });
    warn(&|entry| is_wide(queues[entry].loss, WIDE_LOSS), &|place| {
        format!(
            "The run is too short for the loss{place}: the buffer overflowed too seldom for a \
             reliable interval. {longer}"
        )
    });
    let unbounded_quantile = |entry: usize| {
        let mut quantiles = queues[entry].delay_quantiles.iter().filter_map(|own| own.1);
        quantiles.any(|quantile| quantile.high.is_infinite())
    };
    warn(&unbounded_quantile, &|place| {
        format!("The run is too short to bound the highest quantile{place}. {longer}")
    });
    warn(&|entry| !plan.is_stable(entry), &|place| {
        format!("The server cannot keep up with the arrivals{place}: their mean delay is infinite.")
    });
    warnings
}

/// Names the first few of these entries, unless the model has only one.
fn place(plan: &Plan, entries: &[usize]) -> String {
    const NAMED: usize = 5;
    let noun = match (plan.is_slotted() && !plan.in_one_buffer, entries.len()) {
        _ if plan.entries == 1 => return String::new(),
        (true, 1) => "queue",
        (true, _) => "queues",
        (false, 1) => "class",
        (false, _) => "classes",
    };
    let named: Vec<_> = entries.iter().take(NAMED).map(|entry| (entry + 1).to_string()).collect();
    let others = entries.len() - named.len();
    let others = if others > 0 { format!(" and {others} more") } else { String::new() };
    format!(" of {noun} {}{others}", named.join(", "))
}
