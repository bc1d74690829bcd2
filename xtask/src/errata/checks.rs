//! What the entries' checks share.

use crate::base::Result;
use slotq::{Model, ModelFile, QueueSolution, RationalFunction, SolveOptions};

pub fn model(arrivals: &str, rest: &str) -> Result<Model> {
    Ok(ModelFile::parse(&format!("arrivals = {{ {arrivals} }}\n{rest}"))?.model()?)
}

pub fn solved(model: &Model) -> Result<QueueSolution> {
    Ok(slotq::solve(model, &SolveOptions::default())?.queues.remove(0))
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
