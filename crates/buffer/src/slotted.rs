//! Finite buffers with geometric service.

use crate::admission::{Offers, Totals, by_size, check_arrivals, shares, tails};
use crate::band::{Band, Block, Budget, LevelLaw, Visit, check_size, quotient_work};
use slotq_map::{ArrivalProcess, matrices_in};
use slotq_passage::{Scalar, SparseMatrix, Time};
use slotq_pgf::{Error, Result};
use slotq_service::{Answer, Demand, Geometric, Measures, Occupancy, Request, check_time};

/// The most nodes whose law is written out exactly.
const MAX_EXACT_NODES: usize = 1_000;

/// Solves a buffer that holds at most `capacity` cells of a slotted source, those in service included.
///
/// The cells of a batch that do not fit are lost, and the rest admitted; classes count as one.
/// Exact numbers and formulas come without quantiles. Where the long run depends on the start,
/// the buffer starts empty.
///
/// ```
/// use slotq_map::{Exact, OnOff};
/// use slotq_service::{Geometric, Request};
///
/// let source = OnOff::from_rate("1/2".parse()?, 1.into())?;
/// let service = Geometric::new(Exact::symbol("mu"), 1)?;
/// let answer = slotq_buffer::geometric::<Exact>(&source, &service, 1, &Request::default())?;
/// assert_eq!(answer.measures.loss, "(1 - mu)^2".parse()?);
/// # Ok::<(), slotq_pgf::Error>(())
/// ```
///
/// # Errors
/// For a source in continuous time or without arrivals, a capacity of 0, symbols that `T` cannot
/// hold, and past the limits on states, memory and work.
pub fn geometric<T: Scalar<Answer = T>>(
    source: &dyn ArrivalProcess,
    service: &Geometric,
    capacity: usize,
    request: &Request,
) -> Result<Answer<T>> {
    let process = matrices_in::<T>(source)?.merge()?.reduced()?;
    check_time(process.time(), Time::Slotted)?;
    check_size(capacity, process.phases())?;
    check_arrivals(&process)?;
    if T::EXACT && service.nodes() > MAX_EXACT_NODES {
        let found = format!("an exact answer is asked for {} nodes", service.nodes());
        return Err(Error::limit(found, MAX_EXACT_NODES, "use floats"));
    }
    let (by_size, mut budget) = (by_size(&process), Budget::for_answer::<T>());
    let law = after_service(&by_size, service, capacity, &mut budget)?;
    let offers = Offers::new(&by_size, capacity);
    let totals = offers.totals(&law, &mut budget)?;
    let Totals { time, held, admitted, lost, ahead: passed } = &totals;
    let (offered, terms) = (admitted.plus(lost), request.terms());
    let quantiles = !T::EXACT && !request.levels().is_empty();
    let reach = if quantiles { capacity } else { terms.saturating_mul(service.nodes()) };
    if T::EXACT {
        let operations = 4 * terms.min(capacity) + terms * reach.min(capacity) / 8 + 10;
        budget.spend(operations as f64 * quotient_work(time), 0.0)?;
    }

    let rate = offered.over(time);
    let mut measures = Measures::new(rate.clone(), rate.times(&service.work(0)?));
    let after_arrivals = held.plus(admitted);
    measures.loss = lost.over(&offered);
    measures.mean_queue = Some(after_arrivals.over(time));
    measures.mean_delay = Some(after_arrivals.over(admitted));
    let [before, after] = first_weights(&law, process.hidden(), &offers, capacity, terms);
    measures.pmf = shares(&after, time, terms);
    measures.after_service = Some(Occupancy::new(held.over(time), shares(&before, time, terms)));

    let ahead = offers.ahead(&law, reach);
    let mut seen = shares(&ahead, &offered, terms);
    if let Some(full) = seen.get_mut(capacity) {
        full.clone_from(&measures.loss);
    }
    let mean_seen = passed.plus(&lost.times(&T::from_count(capacity))).over(&offered);
    measures.seen_by_arrival = Some(Occupancy::new(mean_seen, seen));
    measures.delay_pmf = Some(shares(&service.delay_pmf(&ahead, terms)?, admitted, terms));
    let mut delays = vec![None; request.levels().len()];
    if quantiles {
        let at_least = tails(&ahead, admitted);
        delays = service.delay_quantiles(|count| *at_least.get(count).unwrap_or(&0.0), request)?;
    }
    let mut answer = Answer::new("block-banded GTH elimination", measures, delays);
    answer.notes = law.notes();
    Ok(answer)
}

/// The law of the cells held after service, X' = max(min(X + arrivals, capacity) - services, 0).
fn after_service<T: Scalar<Answer = T>>(
    by_size: &[(usize, SparseMatrix<T>)],
    service: &Geometric,
    capacity: usize,
    budget: &mut Budget,
) -> Result<LevelLaw<T>> {
    let fall = service.nodes().min(capacity);
    let (exactly, at_least) = (service.services::<T>(1, fall)?, service.service_tails::<T>(fall)?);
    let blocks: Vec<_> = by_size.iter().map(|(_, matrix)| Block::new(matrix.clone())).collect();
    let moves = |level: usize, visit: Visit<'_, T>| {
        for (block, (size, _)) in by_size.iter().enumerate() {
            let held = capacity.min(level + size);
            for (served, chance) in exactly.iter().enumerate().take(held) {
                visit(block, held - served, chance);
            }
            if let Some(chance) = at_least.get(held) {
                visit(block, 0, chance);
            }
        }
    };
    let rise = capacity.min(by_size[by_size.len() - 1].0);
    Band { top: capacity, rise, fall, blocks: &blocks, moves: &moves }.solve(budget)
}

/// The weights of 0, 1, … cells before and after a slot's arrivals, up to `terms` of them.
fn first_weights<T: Scalar>(
    law: &LevelLaw<T>,
    silent: &SparseMatrix<T>,
    offers: &Offers<T>,
    capacity: usize,
    terms: usize,
) -> [Vec<T>; 2] {
    let (silent, terms) = (silent.row_sums(), terms.min(capacity + 1));
    let (mut before, mut after) = (Vec::new(), vec![T::zero(); terms]);
    for (level, (weights, scale)) in law.levels().take(terms).enumerate() {
        before.push(T::total(weights).times(&scale));
        for (size, frequency) in offers.batches(weights).chain([(0, T::dot(weights, &silent))]) {
            if let Some(weight) = after.get_mut(capacity.min(level + size)) {
                weight.add_product(&frequency, &scale);
            }
        }
    }
    [before, after]
}
