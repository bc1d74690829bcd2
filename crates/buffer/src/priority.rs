//! Priority in a finite buffer: a shared room, or one for each class.

use crate::line::{RARE, arrivals, wants_tails};
use crate::losses::{Arrivals, record, wants_losses};
use crate::totals::{Flows, Totals, Wanted, never_admitted, shares};
use slotq_chain::delay::tagged;
use slotq_chain::{PriorityChain, QueueChain};
use slotq_map::ArrivalProcess;
use slotq_passage::band::{Budget, LevelLaw};
use slotq_passage::{Moments, Scalar, Time};
use slotq_pgf::{Result, Wide};
use slotq_service::{Admission, Answer, Demand, Occupancy, Priority, Request};
use std::cell::Cell;

/// The most states of a tagged customer's chain, in floats and in exact numbers.
const MAX_STATES: usize = 1_500_000;
const MAX_EXACT_STATES: usize = 2_000;

/// Solves each class of a priority server with a finite buffer and Markovian service, in any kind
/// of number. Quantiles and tails are given in floats only.
///
/// # Errors
/// For a slotted source, fixed service times, symbols that `T` cannot hold, and past the limits.
pub fn priority<T: Scalar<Answer = T>>(
    source: &dyn ArrivalProcess,
    server: &Priority,
    admission: &Admission,
    request: &Request,
) -> Result<Vec<Answer<T>>> {
    let process = arrivals::<T>(source, Time::Continuous, (admission, true))?;
    let (chain, mut budget) =
        (PriorityChain::new(&process, server, admission)?, Budget::for_answer::<T>());
    let (law, classes) = (chain.stationary(&mut budget)?, chain.classes());
    let wanted = Wanted { classes, sizes: &[1], ahead: false, found: false, squares: false };
    let totals = Totals::new(&chain, &Flows::new(chain.blocks(), 1), &law, wanted, &mut budget)?;
    let (time, terms) = (&totals.level.mass, request.terms());
    let in_all =
        |level, phase| ((0..classes).map(|class| chain.held(class, level, phase).0).sum(), 0);
    let all = Held::new(&law, in_all, request, &mut budget)?;
    let all = Occupancy::new(all.moments.first.over(time), shares(&all.weights, time, terms));
    let of_class = |class: usize| {
        let held =
            Held::new(&law, |level, phase| chain.held(class, level, phase), request, &mut budget)?;
        let (admitted, work) =
            (totals.of(class, |own| &own.admitted), server.classes().work(class)?);
        let method = "priority: block-banded GTH elimination";
        let mut answer =
            Answer::new(method, totals.measures(class, &work), vec![None; request.levels().len()]);
        let own = &mut answer.measures;
        (own.mean_queue, own.pmf) =
            (Some(held.moments.first.over(time)), shares(&held.weights, time, terms));
        own.var_queue = request
            .wait_and_variances()
            .then(|| Moments { mass: time.clone(), ..held.moments.clone() }.variance());
        own.all_classes = Some(all.clone());
        if wants_losses(request, &answer) {
            let arrivals = Arrivals { chain: &chain, law: &law, class, largest: None };
            record(arrivals.losses(request, None), request, &mut answer)?;
        }
        if admitted.is_zero() {
            answer.notes.push(never_admitted(class));
            return Ok(answer);
        }
        let own = &mut answer.measures;
        own.mean_delay = Some(held.moments.first.over(&admitted));
        own.mean_wait = request.wait_and_variances().then(|| held.waiting.over(&admitted));
        answer.notes.extend(law.notes());
        if request.wait_and_variances() || wants_tails::<T>(request) {
            follow(&chain, (class, &admitted), &law, request, &mut answer)?;
        }
        Ok(answer.with_gaps_noted(request))
    };
    (0..classes).map(of_class).collect()
}

/// Sums over the states of some number held.
struct Held<T> {
    /// Without their mass.
    moments: Moments<T>,
    /// Those of them who are not in service.
    waiting: T,
    /// The weights of 0, 1, ….
    weights: Vec<T>,
}

impl<T: Scalar> Held<T> {
    /// `count(level, phase)` gives that number, and how many of them wait.
    fn new(
        law: &LevelLaw<T>,
        count: impl Fn(usize, usize) -> (usize, usize),
        request: &Request,
        budget: &mut Budget,
    ) -> Result<Self> {
        let mut sums = law.sums(3 + request.terms(), budget, |level, weights, sums| {
            for (phase, weight) in weights.iter().enumerate().filter(|(_, own)| !own.is_zero()) {
                let (held, waiting) = count(level, phase);
                let factors = [held, held * held, waiting];
                let wanted = if request.wait_and_variances() { 3 } else { 1 };
                sums.iter_mut()
                    .zip(&factors[..wanted])
                    .for_each(|(sum, own)| sum.add_product(weight, &T::from_count(*own)));
                sums.get_mut(3 + held).into_iter().for_each(|sum| sum.increase(weight));
            }
        })?;
        let weights = sums.split_off(3);
        let moments = Moments { mass: T::zero(), first: sums[0].clone(), second: sums[1].clone() };
        Ok(Self { moments, waiting: sums[2].clone(), weights })
    }
}

/// Adds what takes the chain of a tagged customer.
fn follow<T: Scalar<Answer = T>>(
    chain: &PriorityChain<T>,
    (class, admitted): (usize, &T),
    law: &LevelLaw<T>,
    request: &Request,
    answer: &mut Answer<T>,
) -> Result<()> {
    let unknown = vec![None; request.above().len()];
    (answer.delay_above, answer.wait_above) = (unknown.clone(), unknown);
    let most = if T::EXACT { MAX_EXACT_STATES } else { MAX_STATES };
    // Rarer arrivals change no moment or quantile, and no tail that a double holds.
    let least = if request.above().is_empty() {
        request.tails().fold(RARE, |least, own| least.min(own * RARE))
    } else {
        1e-300
    };
    let is_cut = Cell::new(false);
    let rare = |share: &T| {
        let is_rare = !T::EXACT && share.to_wide() < Some(least.into());
        is_cut.set(is_cut.get() || is_rare);
        is_rare
    };
    let Some((delay, waits)) = chain.delay(class, law, admitted, (most, rare)) else {
        if wants_tails::<T>(request) {
            answer.set_quantiles(answer.delay_quantiles.clone());
        }
        return Ok(());
    };
    let wants_wait = request.wait_and_variances() || !request.above().is_empty();
    let (wait, own) =
        (wants_wait.then(|| delay.censored(&waits)).transpose()?, &mut answer.measures);
    if request.wait_and_variances() {
        own.wait_prob = wait.as_ref().map(|wait| T::total(&wait.start));
        own.var_delay = delay.moments().ok().map(|moments| moments.variance());
    }
    if wants_tails::<T>(request) {
        let (delay, mean) = (delay.to_wide(), own.mean_delay.as_ref().and_then(T::to_wide));
        answer.set_quantiles(tagged::quantiles(&delay, mean.unwrap_or_default(), request));
        if let Some(wait) = wait.filter(|_| !request.above().is_empty()) {
            let is_whole = |tail: &Wide| !is_cut.get() || tail.to_f64() > 1e-275;
            [answer.delay_above, answer.wait_above] = [delay, wait.to_wide()].map(|law| {
                tagged::above(&law, request).into_iter().map(|tail| tail.filter(is_whole)).collect()
            });
        }
    }
    Ok(())
}
