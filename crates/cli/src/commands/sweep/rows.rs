//! What the rows of a sweep hold.

use slotq::{QueueEstimates, QueueSolution, Sweep, SweepRow};

/// A queue's solution and its estimates.
pub type Entry<'a> = (Option<&'a QueueSolution>, Option<&'a QueueEstimates>);

/// An entry for each queue of a row; an empty one if the row has no result at all.
pub fn entries(row: &SweepRow) -> Vec<Entry<'_>> {
    let solved = row.result.as_ref().map_or(&[][..], |own| &own.queues);
    let simulated = row.simulation.iter().flatten().next().map_or(&[][..], |own| &own.queues);
    let count = solved.len().max(simulated.len()).max(1);
    (0..count).map(|queue| (solved.get(queue), simulated.get(queue))).collect()
}

pub fn all_entries(sweep: &Sweep) -> impl Iterator<Item = Entry<'_>> {
    sweep.rows.iter().flat_map(entries)
}

/// Why a row lacks its solution, or else its simulation.
pub fn reason(row: &SweepRow) -> Option<String> {
    match (&row.result, &row.simulation) {
        (Err(error), _) => Some(error.message().to_owned()),
        (_, Some(Err(error))) => Some(format!("not simulated: {}", error.message())),
        _ => None,
    }
}
