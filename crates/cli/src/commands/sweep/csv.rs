//! A sweep as CSV.

use super::rows::{Entry, all_entries, entries, reason};
use crate::columns::{further, scalars};
use crate::commands::simulate::in_full;
use crate::measure::Measure;
use crate::output::full;
use slotq::{QueueEstimates, Setting, Sweep, SweepRow, Wide};
use std::collections::HashMap;

/// Measures, each with its position among the times of `--above`.
type Simulated = Vec<(Measure, usize)>;

fn interval_names(measures: &Simulated) -> impl Iterator<Item = String> {
    let ends = ["estimate", "low", "high"];
    measures
        .iter()
        .flat_map(move |&(own, nth)| ends.map(|end| format!("{}_{end}", own.column(nth))))
}

fn intervals(measures: &Simulated, queue: Option<&QueueEstimates>) -> impl Iterator<Item = String> {
    measures
        .iter()
        .flat_map(move |&(own, nth)| in_full(queue.and_then(|queue| own.simulated(queue, nth))))
}

fn names(columns: Option<Vec<(String, Option<Wide>)>>) -> Vec<String> {
    columns.into_iter().flatten().map(|(name, _)| name).collect()
}

/// The values under these names, of which a row may lack some.
fn values(
    names: &[String],
    columns: Option<Vec<(String, Option<Wide>)>>,
) -> impl Iterator<Item = String> {
    let columns: HashMap<_, _> = columns.into_iter().flatten().collect();
    names.iter().map(move |name| full(columns.get(name).copied().flatten()))
}

fn for_programs(setting: &Setting) -> String {
    setting.number().map_or_else(|| setting.to_string(), full)
}

fn above(row: &SweepRow) -> &[Wide] {
    row.result.as_ref().map_or(&[], |solution| &solution.above)
}

/// The header and the rows of a sweep that asked for tails at so many `times`.
pub fn csv_rows(sweep: &Sweep, times: usize) -> impl Iterator<Item = Vec<String>> {
    let solved = || all_entries(sweep).filter_map(|entry| entry.0);
    // A link has the most columns, and of the further ones a class has.
    let first = names(solved().max_by_key(|queue| queue.measures.link.is_some()).map(scalars));
    let fullest = solved().max_by_key(|queue| {
        (queue.measures.all_classes.is_some(), queue.mean_time_to_overflow.is_some())
    });
    let last = names(fullest.map(|queue| further(queue, &vec![Wide::ZERO; times])));
    let terms = solved().map(|queue| queue.measures.pmf.len()).max().unwrap_or(0);
    let is_simulated = sweep.rows.iter().any(|row| row.simulation.is_some());
    let means = [Measure::Loss, Measure::MeanQueue, Measure::MeanDelay].map(|own| (own, 0));
    let first_simulated: Simulated = means.into_iter().filter(|_| is_simulated).collect();
    let last_simulated: Simulated = Measure::further(times).filter(|_| is_simulated).collect();

    let mut header: Vec<String> = sweep.axes.iter().map(|axis| axis.key().to_owned()).collect();
    header.push("queue".into());
    header.extend(first.iter().cloned().chain((0..terms).map(|n| format!("pmf_{n}"))));
    header.extend(interval_names(&first_simulated).chain(["error".into()]));
    header.extend(last.iter().cloned().chain(interval_names(&last_simulated)));
    let of_row = move |(index, row): (usize, &SweepRow)| {
        let cells = |(queue, (solution, estimates)): (usize, Entry<'_>)| {
            let term = |n: usize| full(solution.and_then(|own| own.measures.pmf.get(n).copied()));
            let mut cells: Vec<String> = sweep.settings(index).map(for_programs).collect();
            let has_values = solution.is_some() || estimates.is_some();
            cells.push(if has_values { (queue + 1).to_string() } else { String::new() });
            cells.extend(values(&first, solution.map(scalars)).chain((0..terms).map(term)));
            cells.extend(intervals(&first_simulated, estimates));
            cells.push(reason(row).unwrap_or_default());
            cells.extend(values(&last, solution.map(|queue| further(queue, above(row)))));
            cells.extend(intervals(&last_simulated, estimates));
            cells
        };
        entries(row).into_iter().enumerate().map(cells).collect::<Vec<_>>()
    };
    std::iter::once(header).chain(sweep.rows.iter().enumerate().flat_map(of_row))
}
