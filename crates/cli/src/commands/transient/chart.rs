//! The mean queue and the chance of overflow against time.

use super::print::Outcome;
use crate::charts::{curve_name, mark};
use crate::plot::{Axis, Plot, Scale, Series};
use slotq::{Error, Field, Model, Rational, RationalFunction, Value, Wide};

/// The steps of a curve, and those between simulated points.
const STEPS: [i64; 2] = [200, 12];
/// Without a time, the plot spans so many mean times.
const MEAN_TIMES: f64 = 3.0;

/// The times of the curves and of the simulated points, up to the latest that was asked for.
pub fn grids(outcome: &Outcome) -> slotq::Result<[Vec<RationalFunction>; 2]> {
    let mean = || {
        let means = &outcome.solved.as_ref()?.queues[0].means;
        match means.mean_time_to_empty.as_ref().or(means.mean_time_to_overflow.as_ref())? {
            Value::Number(mean) => Some(*mean * Wide::from(MEAN_TIMES)),
            _ => None,
        }
    };
    let latest = outcome.times().into_iter().reduce(Wide::max).or_else(mean);
    let latest = latest.filter(|time| !time.is_zero());
    let latest = latest.and_then(|time| format!("{time:.15}").parse::<Rational>().ok());
    let latest = latest.ok_or_else(|| {
        Error::invalid("the plot has no span of time").with_remedy("give its end with --at")
    })?;
    Ok(STEPS.map(|steps| {
        let time = |step: i64| match &latest * Rational::new(step, steps) {
            time if outcome.units.time == "slots" => time.floor().into(),
            time => time.into(),
        };
        let mut times: Vec<RationalFunction> = (0..=steps).map(time).collect();
        times.dedup();
        times
    }))
}

/// A plot of the mean queue, and for a finite buffer one of the chance of overflow.
pub fn panels(model: &Model, outcome: &Outcome) -> Vec<Plot> {
    let (units, entries) = (&outcome.units, outcome.entries());
    let series = |entry: usize, of_overflow: bool| {
        let solved = outcome.solved.iter().flat_map(|own| &own.queues[entry].times);
        let simulated = outcome.simulation.iter().flat_map(|own| &own.queues[entry].times);
        let marks = simulated
            .map(|own| (own.time, if of_overflow { own.overflow } else { own.mean_queue }));
        Series {
            name: curve_name("", entry, entries, units),
            line: solved
                .map(|own| {
                    Some((own.time, if of_overflow { own.overflow } else { own.mean_queue }))
                })
                .collect(),
            marks: marks
                .filter(|(_, own)| own.estimate > 0.0)
                .map(|(time, own)| mark(time, own))
                .collect(),
        }
    };
    let panel = |label: String, of_overflow: bool| Plot {
        title: model.title().filter(|_| !of_overflow).map(str::to_owned),
        x: Axis::new(format!("Time ({})", units.time), Scale::Linear),
        y: Axis::new(label, Scale::Linear),
        series: (0..entries).map(|entry| series(entry, of_overflow)).collect(),
        footnote: None,
    };
    let overflow = model.capacity().map(|_| panel("Chance of a loss so far".into(), true));
    std::iter::once(panel(format!("Mean queue ({})", units.held), false)).chain(overflow).collect()
}
