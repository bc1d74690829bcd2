//! The exact measures of one queue, in numbers or symbols.

use crate::Value;
use slotq_map::Exact;
use slotq_model::{Model, Queue};
use slotq_pgf::{Error, Result};
use slotq_queue::ClosedForm;
use slotq_service::{Approximation, Measures, Request, Service};

const MAX_EXACT_TERMS: usize = 200;

/// The algebraic solution of an unbounded queue with geometric service, if its source is renewal.
pub(crate) fn closed_form(model: &Model, queue: &Queue) -> Result<Option<ClosedForm>> {
    match (&queue.service, model.capacity()) {
        (Service::Geometric(server), None) => ClosedForm::new(&*queue.source, server),
        (Service::Shared(server, Approximation::Matched), None) => {
            ClosedForm::shared(&**model.arrivals(), &*queue.source, server).map(Some)
        }
        (Service::Shared(..), None) => Err(Error::unsupported(
            "the published service probability is an N-th root, which the algebra does not hold",
        )
        .with_remedy(
            "use approximation = \"matched\", or leave out `shared` and let `prob` be a symbol",
        )
        .at("approximation")
        .at("service")),
        _ => Ok(None),
    }
}

/// The measures of a finite slotted buffer, which are rational in the parameters.
pub(crate) fn finite(
    model: &Model,
    queue: &Queue,
    terms: usize,
) -> Result<Option<Measures<Exact>>> {
    let request = Request::new(terms, Vec::new())?;
    match (&queue.service, model.capacity()) {
        (Service::Geometric(server), Some(capacity)) => {
            Ok(Some(slotq_buffer::geometric(&*queue.source, server, capacity, &request)?.measures))
        }
        (Service::Link(link), Some(capacity)) => {
            Ok(Some(slotq_buffer::link(&*queue.source, link, capacity, &request)?.measures))
        }
        _ => Ok(None),
    }
}

pub(crate) fn measures(model: &Model, queue: &Queue, terms: usize) -> Result<Measures<Value>> {
    if terms > MAX_EXACT_TERMS {
        return Err(Error::limit(
            format!("{terms} exact terms are asked for"),
            MAX_EXACT_TERMS,
            "ask for fewer, or use floats",
        ));
    }
    if let Some(measures) = finite(model, queue, terms)? {
        return Ok(measures.map(|value| Value::Formula(value.formula())));
    }
    let Some(form) = closed_form(model, queue)? else {
        return Err(Error::unsupported("this queue has no exact solution here")
            .with_remedy("there is one for renewal arrivals with geometric service, and for small finite slotted buffers"));
    };
    if let Some(measures) = form.closed_measures(terms) {
        return Ok(measures.map(|value| Value::Formula(value.formula())));
    }
    let (measures, root) = form.measures_in_root(terms)?;
    let mut measures = measures.map(|formula| Value::Formula(formula.clone()));
    measures.decay = Some(Value::Root(root.clone()));
    Ok(measures)
}
