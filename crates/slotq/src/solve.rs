//! Solving each queue of a model.

use crate::route::{Route, unsolved};
use crate::transient::backlog;
use crate::{QueueSolution, Solution, Units, exact};
use slotq_map::{ArrivalProcess, convert};
use slotq_model::{Model, Queue};
use slotq_passage::Time;
use slotq_pgf::{Error, Field, Rational, RationalFunction, Result, Wide};
use slotq_service::{Answer, LinkMeasures, Measures, Occupancy, Request, Service};
use std::num::NonZeroUsize;

/// The probabilities that one solution may hold, over all its queues.
const MAX_TOTAL_TERMS: usize = 2_000_000;

/// What [`solve`] computes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolveOptions {
    /// The entries of each p.m.f.; 10 by default.
    pub terms: usize,
    /// The levels of the delay's quantiles; 0.5, 0.9, 0.99 and 0.999 by default.
    pub quantiles: Vec<Rational>,
    /// Whether to give each measure exactly too.
    pub exact: bool,
    /// The times at which the tails of the delay and the wait are given; none by default. Each may
    /// be written in the model's parameters.
    pub above: Vec<RationalFunction>,
    /// Whether to give the variances, the mean wait and the chance of waiting; true by default.
    pub wait_and_variances: bool,
    /// Whether to give the mean run of losses; true by default.
    pub loss_runs: bool,
    /// The number of arrivals in a row among which the law of the losses is given; none by default.
    pub block: Option<NonZeroUsize>,
    /// Whether to give a finite buffer's mean time from empty to its first loss; false by default.
    pub time_to_overflow: bool,
}

impl Default for SolveOptions {
    fn default() -> Self {
        let request = Request::default();
        Self {
            terms: request.terms(),
            quantiles: request.levels().to_vec(),
            exact: false,
            above: Vec::new(),
            wait_and_variances: true,
            loss_runs: true,
            block: None,
            time_to_overflow: false,
        }
    }
}

impl SolveOptions {
    /// The means and the loss alone, which is often far quicker.
    pub(crate) fn means_only() -> Self {
        Self {
            terms: 0,
            quantiles: Vec::new(),
            wait_and_variances: false,
            loss_runs: false,
            ..Self::default()
        }
    }
}

/// The stationary queue length, delay and loss of each queue of a model.
///
/// # Errors
/// If a symbol has no value, an unbounded queue is unstable, the model passes a limit, or no method
/// solves its pairing of source and service.
pub fn solve(model: &Model, options: &SolveOptions) -> Result<Solution> {
    model.require_values()?;
    let request = Request::new(options.terms, options.quantiles.clone())?
        .with_above(model.times(&options.above)?)?
        .with_wait_and_variances(options.wait_and_variances)
        .with_losses(options.loss_runs, options.block.map_or(0, NonZeroUsize::get))?;
    solve_queues(model, &model.queues()?, &request, options).map_err(|error| model.locate(error))
}

fn solve_queues(
    model: &Model,
    queues: &[Queue],
    request: &Request,
    options: &SolveOptions,
) -> Result<Solution> {
    if queues.len() * options.terms > MAX_TOTAL_TERMS {
        return Err(Error::limit(
            format!("{} queues of {} terms each are asked for", queues.len(), options.terms),
            format!("{MAX_TOTAL_TERMS} in all"),
            "ask for fewer terms",
        ));
    }
    let mut solution = Solution {
        method: String::new(),
        approximate: matches!(queues[0].service, Service::Shared(..)),
        units: Units::of(model, &queues[0].service),
        above: request.above().iter().map(Wide::from).collect(),
        queues: Vec::new(),
        notes: model.arrivals().notes(),
    };
    if solution.approximate {
        check_alike(queues)?;
    }
    for (index, queue) in queues.iter().enumerate() {
        let in_queue = |error: Error| {
            if queues.len() > 1 && !solution.approximate { in_queue(error, index) } else { error }
        };
        let route = Route::new(model, queue);
        // Exact numbers are refused far sooner, so floats are not spent first.
        let exact = options.exact.then(|| exact::measures(&route, request)).transpose();
        let (exact, of_exact) = exact.map_err(in_queue)?.unwrap_or_default();
        let answers = match is_silent(&*queue.source).map_err(in_queue)? {
            true => silent(model, &queue.service, request)?,
            false => route.floats(request).map_err(in_queue)?,
        };
        let mut exact = exact.into_iter();
        let overflows = (options.time_to_overflow && model.capacity().is_some())
            .then(|| backlog(model, queue, 0).times_to_overflow::<Wide>(&|_| ()));
        let mut overflows = overflows.transpose().map_err(in_queue)?.into_iter().flatten();
        for Answer {
            method,
            mut measures,
            delay_quantiles,
            mut delay_above,
            mut wait_above,
            mut notes,
            ..
        } in answers
        {
            if request.block() > 0 && measures.loss.is_zero() {
                let none_lost = (0..=request.block()).map(|lost| usize::from(lost == 0));
                measures.block_losses = Some(none_lost.map(Wide::from_count).collect());
            }
            let overflow = overflows.next();
            notes.extend(overflow.iter().flat_map(|own| own.notes.clone()));
            delay_above.resize(request.above().len(), None);
            wait_above.resize(if has_wait(&queue.service) { delay_above.len() } else { 0 }, None);
            notes.extend(far_tails_note(delay_above.iter().chain(&wait_above)));
            notes.extend(small_variance_note(&measures));
            if !solution.method.contains(method) {
                solution.method += if solution.method.is_empty() { "" } else { "; " };
                solution.method += method;
            }
            for note in notes {
                if !solution.notes.contains(&note) {
                    solution.notes.push(note);
                }
            }
            let delays = delay_quantiles.into_iter().chain(std::iter::repeat(None));
            solution.queues.push(QueueSolution {
                count: queue.count.as_ref().map(convert).transpose()?,
                log10_loss: (!measures.loss.is_zero()).then(|| measures.loss.log10().into()),
                delay_quantiles: options.quantiles.iter().cloned().zip(delays).collect(),
                delay_above,
                wait_above: (!wait_above.is_empty()).then_some(wait_above),
                mean_time_to_overflow: overflow.and_then(|own| own.mean),
                exact: exact.next(),
                measures,
            });
        }
        for note in of_exact {
            if !solution.notes.iter().any(|known| known.ends_with(&note)) {
                solution.notes.push(format!("Of the exact values only: {note}"));
            }
        }
    }
    Ok(solution)
}

/// Whether a customer's service has a start.
fn has_wait(service: &Service) -> bool {
    !matches!(service, Service::Geometric(own) | Service::Shared(own, _) if !own.holds_cells())
}

/// A tail is an exponential, which multiplies the rounding of its exponent by that exponent.
fn far_tails_note<'a>(tails: impl Iterator<Item = &'a Option<Wide>>) -> Option<String> {
    let exponent =
        tails.flatten().filter(|tail| !tail.is_zero()).map(|tail| -tail.ln()).fold(0.0, f64::max);
    let digits = (15.0 - exponent.log10()).floor();
    (digits < 12.0).then(|| format!("The smallest tail may have only {digits} right digits."))
}

/// A variance is the difference of two numbers of 30 digits, as large as the squared mean.
fn small_variance_note(own: &slotq_service::Measures<Wide>) -> Option<String> {
    let pairs = [own.var_queue.zip(own.mean_queue), own.var_delay.zip(own.mean_delay)];
    let pairs = pairs.into_iter().flatten().filter(|(variance, _)| !variance.is_zero());
    let lost = pairs.map(|(variance, mean)| (mean * mean / variance).log10()).fold(0.0, f64::max);
    let digits = (30.0 - lost).floor();
    (digits < 12.0).then(|| {
        format!(
            "A variance is so small beside its mean that it may have only {digits} right digits."
        )
    })
}

pub(crate) fn in_queue(error: Error, index: usize) -> Error {
    error.within(format!("queue {}", index + 1))
}

/// Only between alike queues is each one's mean delay known from the total's.
pub(crate) fn check_alike(queues: &[Queue]) -> Result<()> {
    let rate = queues[0].source.known_rate();
    if queues[1..].iter().any(|queue| rate.is_none() || queue.source.known_rate() != rate) {
        return Err(unsolved("unequal queues that share a server"));
    }
    Ok(())
}

fn is_silent(source: &dyn ArrivalProcess) -> Result<bool> {
    Ok(match source.known_rate() {
        Some(rate) => rate.is_zero(),
        None => {
            let process = source.float_matrices()?;
            let lasting = process.chain()?.only_closed_class()?.states;
            process
                .events()
                .all(|(_, matrix)| lasting.iter().all(|&phase| matrix.row(phase).next().is_none()))
        }
    })
}

/// A queue at which nothing ever arrives.
fn silent(model: &Model, service: &Service, request: &Request) -> Result<Vec<Answer>> {
    let zero = Wide::ZERO;
    let empty = Occupancy::new(
        zero,
        (0..request.terms()).map(|held| Wide::from_count(usize::from(held == 0))).collect(),
    );
    let mut measures = Measures::new(zero, zero);
    (measures.mean_queue, measures.pmf, measures.decay) =
        (Some(zero), empty.pmf.clone(), model.capacity().is_none().then_some(zero));
    measures.var_queue = request.wait_and_variances().then_some(zero);
    let mut classes = model.admission().classes().unwrap_or(1);
    match service {
        Service::Link(link) => {
            let sizes = link
                .sizes()
                .iter()
                .map(|(size, share)| Ok((*size, convert(share)?)))
                .collect::<Result<Vec<_>>>()?;
            measures.link = Some(LinkMeasures::new(
                &zero,
                &zero,
                &sizes,
                &vec![(Wide::ONE, zero); sizes.len()],
            ));
        }
        Service::Priority(priority) => classes = priority.classes().len(),
        _ if service.time() == Time::Slotted => measures.after_service = Some(empty),
        _ => {}
    }
    let mut answer = Answer::new("nothing arrives", measures, Vec::new());
    answer.notes.push("A queue at which nothing arrives has no delay.".into());
    Ok(vec![answer; classes])
}
