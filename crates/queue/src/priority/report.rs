//! Puts what was found for a class into its answer, with a note on whatever has fewer digits.

use super::fixed::WORST_ERROR;
use super::markovian::{Found, Moments};
use slotq_pgf::Wide;
use slotq_service::{Answer, Request};

const FIXED_METHOD: &str = "priority: fluid workload, extrapolated from Erlang stages";
/// A quantile or a tail with fewer digits gets a note.
const QUANTILE_DIGITS: i32 = 8;
const TAIL_DIGITS: i32 = 12;

/// The digits that a relative error leaves.
fn digits(error: f64) -> i32 {
    (-error.log10()).floor().min(15.0) as i32
}

/// What is to be said of a number with this `error`, if it has fewer digits than are `promised`.
fn fault(error: Option<f64>, promised: i32) -> Option<String> {
    Some(match error.map(digits) {
        Some(digits) if digits >= promised => return None,
        Some(1) => "has about 1 right digit".to_owned(),
        Some(digits) => format!("has about {digits} right digits"),
        None => "is left out: not one digit of it could be found".to_owned(),
    })
}

pub(super) fn report(answer: &mut Answer, class: usize, found: Found, request: &Request) {
    let (measures, class) = (&mut answer.measures, class + 1);
    measures.mean_delay = Some(found.mean_delay);
    measures.mean_queue = Some(found.mean_delay * measures.arrival_rate);
    measures.decay = Some(found.decay.into());
    measures.pmf = found.pmf;
    let terms = measures.pmf.len();
    if let Some((mean_error, pmf_error)) = found.errors {
        answer.method = FIXED_METHOD;
        let pmf = format!(", and its p.m.f. about {}", digits(pmf_error));
        answer.notes.push(format!(
            "Fixed service times are reached by extrapolation: the means of class {class} have \
             about {} right digits{}.",
            digits(mean_error),
            if terms > 0 { &pmf } else { "" }
        ));
    }
    let is_fixed = found.errors.is_some();
    if terms < request.terms() {
        let why =
            if is_fixed { "later ones have too few digits" } else { "more would take too long" };
        answer.notes.push(format!("The p.m.f. of class {class} stops after {terms} terms: {why}."));
    }
    let why = if is_fixed { "fixed service times" } else { "so many states" };
    if found.quantiles.len() < request.levels().len() {
        answer.notes.push(format!(
            "The delay quantiles of class {class} are not computed with {why}; a simulation \
             estimates them."
        ));
    }
    let places = answer.delay_quantiles.iter_mut().zip(request.levels());
    for ((place, level), quantile) in places.zip(found.quantiles) {
        *place = quantile.map(|quantile| Wide::from(quantile.value) * found.mean_delay);
        if let Some(fault) = fault(quantile.map(|quantile| quantile.error), QUANTILE_DIGITS) {
            let level = level.readable();
            answer
                .notes
                .push(format!("The {level} quantile of the delay of class {class} {fault}."));
        }
    }
    if let Some(moments) = found.moments.filter(|_| request.wait_and_variances()) {
        report_moments(answer, class, moments, is_fixed);
    }
    if found.above.iter().any(Option::is_none) {
        answer.notes.push(format!(
            "The tails of the delay and the wait of class {class} are not computed with {why}; a \
             simulation estimates them."
        ));
    }
    for (index, (time, tails)) in request.above().iter().zip(found.above).enumerate() {
        let places = [("delay", &mut answer.delay_above), ("wait", &mut answer.wait_above)];
        for ((name, list), tail) in places.into_iter().zip(tails.into_iter().flatten()) {
            let tail = tail.filter(|tail| digits(tail.error) > 0);
            list[index] = tail.map(|tail| tail.value.min(Wide::ONE));
            if let Some(fault) = fault(tail.map(|tail| tail.error), TAIL_DIGITS) {
                let time = time.readable();
                answer.notes.push(format!("P({name} > {time}) of class {class} {fault}."));
            }
        }
    }
}

fn report_moments(answer: &mut Answer, class: usize, moments: Moments, is_fixed: bool) {
    let (measures, mut worst) = (&mut answer.measures, None);
    for (name, place, moment) in [
        ("variance of the queue", &mut measures.var_queue, moments.var_queue),
        ("variance of the delay", &mut measures.var_delay, moments.var_delay),
        ("mean wait", &mut measures.mean_wait, moments.mean_wait),
        ("chance of waiting", &mut measures.wait_prob, moments.wait_prob),
    ] {
        if moment.value.is_finite() && moment.error <= WORST_ERROR {
            (*place, worst) = (Some(moment.value), Some(moment.error.max(worst.unwrap_or(0.0))));
        } else {
            let why = if is_fixed { "it has too few digits" } else { "it passes a double's range" };
            answer.notes.push(format!("The {name} of class {class} is left out: {why}."));
        }
    }
    measures.wait_prob = measures.wait_prob.map(|chance| chance.min(Wide::ONE));
    if let Some(error) = worst.filter(|_| is_fixed) {
        answer.notes.push(format!(
            "The variances and the wait of class {class} are extrapolated too, and have about {} \
             right digits.",
            digits(error)
        ));
    }
}
