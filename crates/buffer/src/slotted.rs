//! Finite lines in slotted time.

use crate::line::{Seen, Solved, arrivals, rare_from, tails, wants_tails, weight_from};
use crate::totals::shares;
use slotq_chain::{Line, QueueChain, Station, batches_of};
use slotq_map::{ArrivalProcess, Exact, Outline};
use slotq_passage::band::{Budget, Extent, LevelLaw, check_size, quotient_work};
use slotq_passage::{Moments, Scalar, Time};
use slotq_pgf::{Field, Result, Wide};
use slotq_service::{
    Admission, Answer, Demand, Geometric, Link, LinkMeasures, Occupancy, Request, SlotDelay,
    whole_slots,
};

const METHOD: &str = "block-banded GTH elimination";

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
    Ok(cells(source, service, &Admission::Capacity(capacity), request)?.swap_remove(0))
}

/// The same for any rule of a finite buffer: an answer for each class that it tells apart.
///
/// # Errors
/// As [`geometric`].
pub fn cells<T: Scalar<Answer = T>>(
    source: &dyn ArrivalProcess,
    service: &Geometric,
    admission: &Admission,
    request: &Request,
) -> Result<Vec<Answer<T>>> {
    let (most, terms) = (admission.most().unwrap_or(usize::MAX), request.terms());
    let mut budget = Budget::for_answer::<T>();
    if let Some(Outline { phases, largest_batch, .. }) = Outline::of(source) {
        let (top, fall) = (most.saturating_sub(service.nodes()), service.nodes());
        Extent { top, rise: largest_batch.saturating_sub(fall), fall, phases }
            .check(1, &mut budget)?;
    }
    let process = arrivals::<T>(source, Time::Slotted, (admission, false))?;
    check_size(most, process.phases()).map_err(|error| error.at("capacity").at("buffer"))?;
    let line =
        Line::new(batches_of(&process), Station::geometric(service, most)?, admission.clone())?;
    let law = line.stationary(&mut budget)?;
    let solved = Solved::new(&line, &law, request, &mut budget)?;
    let level = &solved.totals.level;
    if T::EXACT {
        let reach = terms.saturating_mul(service.nodes()).min(most);
        let operations = line.classes() * (4 * terms.min(most) + terms * reach / 8 + 10);
        budget.spend(operations as f64 * quotient_work(&level.mass), 0.0)?;
    }
    solved.answers((METHOD, &service.work(0)?), request, |class, admitted, answer| {
        let ahead = delay(&solved, service, (class, admitted), request, answer, &mut budget)?;
        let (own, lost) = (&mut answer.measures, solved.totals.of(class, |own| &own.lost));
        let found = match solved.has_classes() {
            true => solved.totals.of(class, |own| &own.found),
            false => lost.times(&T::from_count(most)),
        };
        let (mut seen, offered) =
            (solved.seen(&law, class, Seen::Lost, terms).first_terms(terms), admitted.plus(&lost));
        seen.iter_mut().zip(&ahead).for_each(|(sum, own)| sum.increase(own));
        let mean = solved.totals.of(class, |own| &own.ahead).plus(&found).over(&offered);
        own.seen_by_arrival = Some(Occupancy::new(mean, shares(&seen, &offered, terms)));
        let after_service =
            || Occupancy::new(level.mean(), shares(&law.first_terms(terms), &level.mass, terms));
        own.after_service = (!solved.has_classes()).then(after_service);
        Ok(())
    })
}

/// Solves a finite link on its chain: an answer for each class that `admission` tells apart.
///
/// # Errors
/// As [`geometric`], and if a slot's packets can have too many sequences of sizes.
pub fn octets<T: Scalar<Answer = T>>(
    source: &dyn ArrivalProcess,
    link: &Link,
    admission: &Admission,
    request: &Request,
) -> Result<Vec<Answer<T>>> {
    let process = arrivals::<T>(source, Time::Slotted, (admission, false))?;
    let line = Line::new(batches_of(&process), Station::link(link)?, admission.clone())?;
    let (mut budget, sizes) = (Budget::for_answer::<T>(), &line.station.sizes);
    let law = line.stationary(&mut budget)?;
    let solved = Solved::new(&line, &law, request, &mut budget)?;
    let (sender, time) = (Geometric::new(Exact::one(), 1)?, &solved.totals.level.mass);
    let mut answers =
        solved.answers((METHOD, &link.work(0)?), request, |class, admitted, answer| {
            answer.measures.mean_delay = None;
            delay(&solved, &sender, (class, admitted), request, answer, &mut budget)?;
            // The k-th octet of a packet behind n is held for n + k slots.
            let (own, mut octets) = (&mut answer.measures, T::zero());
            for (tally, (size, _)) in solved.totals.classes[class].iter().zip(sizes) {
                octets.add_product(&tally.ahead, &T::from_count(*size));
                octets.add_product(&tally.admitted, &T::from_count(size * (size + 1) / 2));
            }
            own.mean_queue = Some(octets.over(time));
            let ahead = solved.seen(&law, class, Seen::Ahead, usize::MAX);
            if request.wait_and_variances() {
                own.mean_wait = Some(solved.totals.of(class, |own| &own.ahead).over(admitted));
                own.wait_prob = Some(weight_from(&ahead, 1, &mut budget)?.over(admitted));
            }
            if wants_tails::<T>(request) {
                let at_least = tails(&ahead, admitted).swap_remove(0);
                let above = |time| {
                    whole_slots(time).and_then(|slots| at_least.get(slots as usize + 1).copied())
                };
                answer.wait_above =
                    request.above().iter().map(|time| above(time).or(Some(Wide::ZERO))).collect();
            }
            Ok(())
        })?;
    for (answer, tallies) in answers.iter_mut().zip(&solved.totals.classes) {
        let fates = Vec::from_iter(tallies.iter().map(|own| match own.admitted.plus(&own.lost) {
            offered if offered.is_zero() => (T::one(), T::zero()),
            offered => (own.admitted.over(&offered), own.lost.over(&offered)),
        }));
        let own = &mut answer.measures;
        own.link = own
            .mean_queue
            .as_ref()
            .map(|mean| LinkMeasures::new(&own.arrival_rate, mean, sizes, &fates));
    }
    Ok(answers)
}

/// Adds the delay of a class, and with servers its wait. Returns the first weights of the admitted
/// by the number ahead, which on a link counts a packet's own octets but the last.
fn delay<T: Scalar<Answer = T>>(
    solved: &Solved<'_, T>,
    service: &Geometric,
    (class, admitted): (usize, &T),
    request: &Request,
    answer: &mut Answer<T>,
    budget: &mut Budget,
) -> Result<Vec<T>> {
    let (terms, own) = (request.terms(), &mut answer.measures);
    let wants_moments = request.wait_and_variances() || own.mean_delay.is_none();
    let reach = terms.saturating_mul(service.nodes());
    let levels = if wants_moments || wants_tails::<T>(request) { usize::MAX } else { reach };
    let ahead = solved.seen(solved.law, class, Seen::ThroughOwn, levels);
    let first = ahead.first_terms(reach.min(solved.line.top));
    own.delay_pmf = Some(shares(&service.delay_pmf(&first, terms)?, admitted, terms));
    if wants_moments {
        let passage = passage_moments(service, &ahead, budget)?;
        let delay = service.delay_moments(&passage)?;
        own.mean_delay.get_or_insert_with(|| delay.mean());
        own.var_delay = request.wait_and_variances().then(|| delay.variance());
        if request.wait_and_variances() && service.holds_cells() {
            own.mean_wait = Some(passage.mean());
            own.wait_prob = Some(weight_from(&ahead, service.nodes(), budget)?.over(admitted));
        }
    }
    if wants_tails::<T>(request) {
        let at_least = tails(&ahead, admitted).swap_remove(0);
        let at_least = |cells: u64| at_least.get(cells as usize).copied().unwrap_or_default();
        answer.set_quantiles(
            service.delay_quantiles(|cells| at_least(cells as u64).to_f64(), request)?,
        );
        [answer.delay_above, answer.wait_above] =
            SlotDelay::new(service, |cells| Some(at_least(cells)))?.above(request);
    }
    answer.notes.extend(solved.law.notes());
    Ok(first)
}

/// The moments of the slots until the nodes have passed the cells `ahead`.
fn passage_moments<T: Scalar<Answer = T>>(
    service: &Geometric,
    ahead: &LevelLaw<T>,
    budget: &mut Budget,
) -> Result<Moments<T>> {
    let free = service.free_places();
    let (end, mut sums) = (rare_from(ahead, free).saturating_sub(free), (T::zero(), T::zero()));
    let so_far = |(slots, squares): (T, T)| {
        sums = (sums.0.plus(&slots), sums.1.plus(&squares));
        sums.clone()
    };
    let by_cells = Vec::from_iter(service.visits::<T>(end)?.take(end).map(so_far));
    let sums = ahead.sums(3, budget, |level, weights, sums| {
        sums[0].increase(&weights[0]);
        if let Some((first, second)) = level.checked_sub(free).and_then(|cells| by_cells.get(cells))
        {
            sums[1].add_product(&weights[0], first);
            sums[2].add_product(&weights[0], second);
        }
    })?;
    Ok(Moments { mass: sums[0].clone(), first: sums[1].clone(), second: sums[2].clone() })
}
