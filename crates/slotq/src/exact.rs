//! The exact measures of one queue.

use crate::route::{Algebra, Route};
use crate::value::Value;
use slotq_pgf::{Error, ErrorKind, Result};
use slotq_queue::Derived;
use slotq_service::{Measures, Request};
use std::cell::RefCell;

const MAX_EXACT_TERMS: usize = 200;

/// The measures of the queue, or of each of its classes, and what a reader must know about them.
pub(crate) fn measures(
    route: &Route<'_>,
    asked: &Request,
) -> Result<(Vec<Measures<Value>>, Vec<String>)> {
    let terms = asked.terms();
    if terms > MAX_EXACT_TERMS {
        return Err(Error::limit(
            format!("{terms} exact terms are asked for"),
            MAX_EXACT_TERMS,
            "ask for fewer, or use floats",
        ));
    }
    let with = |wanted: bool| {
        let request = Request::new(terms, Vec::new())?
            .with_wait_and_variances(asked.wait_and_variances() && wanted);
        let request = request.with_losses(asked.loss_runs() && wanted, asked.block())?;
        slotq_pgf::bounded(|| solved(route, &request))
    };
    match with(true) {
        Err(error) if error.kind() == ErrorKind::Limit && asked.wait_and_variances() => {
            let note = "The variances, waits and runs of losses are left out: \
                        they are past the limit on work.";
            with(false).map(|(measures, _)| (measures, vec![note.into()]))
        }
        outcome => outcome,
    }
}

fn inexact(remedy: &str) -> Error {
    Error::unsupported("this queue has no exact solution here").with_remedy(remedy)
}

fn by_kernel(
    classes: Vec<Derived>,
    request: &Request,
) -> Result<(Vec<Measures<Value>>, Vec<String>)> {
    let mut all = Vec::new();
    for mut derived in classes {
        let measures = derived.measures(request.terms()).filter(|_| derived.obstacle.is_none());
        let measures = measures
            .ok_or_else(|| inexact("`derive` shows where its derivation stops; use floats"))?;
        let written = RefCell::new(Vec::new());
        let mut measures = measures.map(|value| {
            let formula = derived.write(value);
            written.borrow_mut().push(formula.clone());
            Value::Formula(formula)
        });
        measures.definitions = derived.definitions(&written.into_inner());
        all.push(measures);
    }
    let note = "They are those that follow from the formulas of `derive`; the rest are left out.";
    Ok((all, vec![note.into()]))
}

fn solved(route: &Route<'_>, request: &Request) -> Result<(Vec<Measures<Value>>, Vec<String>)> {
    let form = match route.algebra(request)? {
        Some(Algebra::Rational(answers)) => {
            let notes = answers.iter().flat_map(|own| own.notes.clone()).collect();
            return Ok((answers.iter().map(|own| own.measures.map(Value::exact)).collect(), notes));
        }
        Some(Algebra::Root(form)) => form,
        Some(Algebra::Kernel(classes)) => return by_kernel(classes, request),
        None => {
            return Err(inexact(
                "a finite buffer has one only if each queue has its own Markovian service",
            ));
        }
    };
    if let Some(measures) = form.closed_measures(request) {
        return Ok((vec![measures.map(|value| Value::Formula(value.formula()))], Vec::new()));
    }
    let (measures, root) = form.measures_in_root(request)?;
    let mut measures = measures.map(|formula| Value::Formula(formula.clone()));
    measures.decay = Some(Value::Root(root.clone()));
    Ok((vec![measures], Vec::new()))
}
