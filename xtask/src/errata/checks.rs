//! What the entries' checks share.

use crate::base::Result;
use slotq::{
    Interval, Model, ModelFile, QueueEstimates, QueueSolution, RationalFunction, SimulateOptions,
    SolveOptions, Wide,
};

pub fn model(arrivals: &str, rest: &str) -> Result<Model> {
    Ok(ModelFile::parse(&format!("arrivals = {{ {arrivals} }}\n{rest}"))?.model()?)
}

pub fn solved(model: &Model) -> Result<QueueSolution> {
    Ok(slotq::solve(model, &SolveOptions::default())?.queues.remove(0))
}

pub fn simulated(model: &Model) -> Result<QueueEstimates> {
    let mut options = SimulateOptions::default();
    options.length = Some(4_000_000);
    Ok(slotq::simulate(model, &options, &|_, _| ())?.queues.remove(0))
}

/// Whether a value is within the whole width of an interval, four standard errors, of its estimate.
pub fn is_near(value: Wide, interval: Interval) -> bool {
    (value.to_f64() - interval.estimate).abs() <= interval.high - interval.low
}

pub fn formula(text: &str) -> Result<RationalFunction> {
    Ok(text.parse()?)
}

pub fn code(form: impl std::fmt::Display) -> String {
    format!("`{form}`")
}

/// The formula with each name replaced by the expression beside it.
pub fn at(function: &RationalFunction, point: &[(&str, &str)]) -> Result<RationalFunction> {
    let put = |own: RationalFunction, (name, value): &(&str, &str)| {
        Ok(own.substitute(name, &formula(value)?)?)
    };
    point.iter().try_fold(function.clone(), put)
}
