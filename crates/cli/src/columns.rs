//! A solved queue as the columns of CSV.

use crate::measure::Measure;
use slotq::{Measures, QueueSolution, Wide};

/// The names and values of a queue's measures that are single numbers, for a row of CSV.
pub fn scalars(queue: &QueueSolution) -> Vec<(String, Option<Wide>)> {
    let Measures { arrival_rate, load, loss, mean_queue, mean_delay, decay, .. } = queue.measures;
    let fixed = [
        ("arrival_rate", Some(arrival_rate)),
        ("load", Some(load)),
        ("loss", Some(loss)),
        ("log10_loss", queue.log10_loss),
    ];
    let means = [("mean_queue", mean_queue), ("mean_delay", mean_delay), ("decay", decay)];
    let link = queue.measures.link.iter().flat_map(|link| {
        [("octet_loss", Some(link.octet_loss)), ("mean_octet_delay", link.mean_octet_delay)]
    });
    let named =
        fixed.into_iter().chain(means).chain(link).map(|(name, value)| (name.to_owned(), value));
    named
        .chain(
            queue
                .delay_quantiles
                .iter()
                .map(|(level, delay)| (format!("delay_{:.26}", Wide::from(level)), *delay)),
        )
        .collect()
}

/// The columns that go after all others: the wait, the variances, each of the times `above` with its
/// tails, what all classes hold together, and the order and the time of the losses.
pub fn further(queue: &QueueSolution, above: &[Wide]) -> Vec<(String, Option<Wide>)> {
    let mut columns = Vec::new();
    for (measure, nth) in Measure::further(above.len()) {
        if measure == Measure::DelayAbove {
            columns.push((format!("above_{}", nth + 1), Some(above[nth])));
        }
        columns.push((measure.column(nth), measure.solved(queue, nth)));
    }
    if let Some(all) = &queue.measures.all_classes {
        columns.push(("all_classes_mean_queue".into(), Some(all.mean_queue)));
        let term = |(n, share): (usize, &Wide)| (format!("all_classes_pmf_{n}"), Some(*share));
        columns.extend(all.pmf.iter().enumerate().map(term));
    }
    columns.push((Measure::MeanLossRun.key(), queue.measures.mean_loss_run));
    let block = queue.measures.block_losses.iter().flatten().enumerate();
    columns.extend(block.map(|(lost, share)| (format!("block_losses_{lost}"), Some(*share))));
    columns.extend(
        queue.mean_time_to_overflow.map(|own| (Measure::MeanTimeToOverflow.key(), Some(own))),
    );
    columns
}
