//! A link's measures, each a sum of positive terms over the stationary weights.

use super::admission::{Admission, Region};
use slotq_passage::{Moments, Scalar};
use slotq_pgf::{Field, Wide};
use slotq_service::{Answer, LinkMeasures, Measures, Request, first_reaching, whole_slots};

pub(super) fn answer<T: Scalar>(
    method: &'static str,
    admission: &Admission<T>,
    mut weights: Vec<T>,
    rate: T,
    load: T,
    request: &Request,
) -> Answer<T> {
    let (held, delays) = first_terms(admission, &weights, request.terms());
    let sizes = admission.sizes.len();
    let (mut admitted, mut lost) = (vec![T::zero(); sizes], vec![T::zero(); sizes]);
    let [mut total, mut octets, mut waited] = [(); 3].map(|()| T::zero());
    let mut spread = request.wait_and_variances().then(<[Moments<T>; 3]>::default);
    for region in &admission.regions {
        let sums = accumulate(region, admission.phases, &mut weights);
        let levels = Vec::from_iter(sums.iter().map(|own| own.first.clone()));
        let mass = &weights[region.levels.start * admission.phases..][..admission.phases];
        spread.iter_mut().for_each(|spread| add_moments(spread, admission, region, &sums));
        total.increase(&T::total(mass));
        octets.increase(&T::total(&levels));
        for (index, (size, _)) in admission.sizes.iter().enumerate() {
            let packets = T::dot(mass, &region.admitted[index]);
            octets.add_product(&packets, &T::from_count(*size));
            admitted[index].increase(&packets);
            lost[index].increase(&T::dot(mass, &region.lost[index]));
        }
        // A packet's delay is the number of octets held once it is in.
        for (ending, jump) in region.endings.iter().zip(&admission.jumps) {
            waited.increase(
                &T::dot(&levels, ending).plus(&T::dot(mass, ending).times(&T::from_count(*jump))),
            );
        }
    }
    let (packets, mean_queue) = (T::total(&admitted), octets.over(&total));
    let offered = rate.times(&total);
    let fate = |((admitted, lost), (_, share)): ((&T, &T), &(usize, T))| {
        let offered = offered.times(share);
        (admitted.over(&offered), lost.over(&offered))
    };
    let fates: Vec<(T, T)> = admitted.iter().zip(&lost).zip(&admission.sizes).map(fate).collect();
    let beyond = |own: bool, slots: u64| {
        delayed_beyond(admission, &weights, own, slots as usize).over(&packets)
    };
    let quantile = |tail: f64| {
        let above = |slots: u64| beyond(true, slots).to_wide().map_or(0.0, Wide::to_f64);
        (!T::EXACT)
            .then(|| first_reaching(above, tail))?
            .map(|slots| Wide::from_count(slots as usize))
    };
    let mut measures = Measures::new(rate, load);
    measures.loss = T::total(&lost).over(&offered);
    measures.pmf = held.iter().map(|weight| weight.over(&total)).collect();
    measures.delay_pmf = Some(delays.iter().map(|weight| weight.over(&packets)).collect());
    measures.link =
        Some(LinkMeasures::new(&measures.arrival_rate, &mean_queue, &admission.sizes, &fates));
    (measures.mean_queue, measures.mean_delay) = (Some(mean_queue), Some(waited.over(&packets)));
    if let Some([held, delay, wait]) = spread {
        (measures.var_queue, measures.var_delay) = (Some(held.variance()), Some(delay.variance()));
        (measures.mean_wait, measures.wait_prob) = (Some(wait.mean()), Some(beyond(false, 0)));
    }
    let mut answer = Answer::new(method, measures, request.tails().map(quantile).collect());
    let slots = || request.above().iter().map(|time| whole_slots(time).unwrap_or(1 << 62));
    [answer.delay_above, answer.wait_above] =
        [true, false].map(|own| slots().map(|slots| beyond(own, slots).to_wide()).collect());
    answer
}

/// Adds a region's part of the moments of the octets held, the delay and the wait, given those of
/// each phase's levels.
fn add_moments<T: Scalar>(
    [held, delay, wait]: &mut [Moments<T>; 3],
    admission: &Admission<T>,
    region: &Region<T>,
    levels: &[Moments<T>],
) {
    for (phase, own) in levels.iter().enumerate() {
        for (index, moves) in region.moves.iter().enumerate() {
            let after = own.shifted(admission.jumps[index]);
            held.add_multiple(&T::total(moves.row(phase)), &after);
            delay.add_multiple(&region.endings[index][phase], &after);
            wait.add_multiple(&region.beginnings[index][phase], &after);
        }
    }
}

/// The weights of 0, 1, … octets after arrivals, and of packets with a delay of 1, 2, ….
fn first_terms<T: Scalar>(
    admission: &Admission<T>,
    weights: &[T],
    terms: usize,
) -> (Vec<T>, Vec<T>) {
    let (mut held, mut delays) = (vec![T::zero(); terms], vec![T::zero(); terms]);
    for region in admission.regions.iter().take_while(|region| region.levels.start < terms) {
        for ((moves, ending), jump) in
            region.moves.iter().zip(&region.endings).zip(&admission.jumps)
        {
            let mut chances = vec![T::zero(); admission.phases];
            moves.add_row_sums(&mut chances);
            for level in region.levels.clone().take_while(|level| level + jump <= terms) {
                let own = &weights[level * admission.phases..][..admission.phases];
                held.get_mut(level + jump)
                    .into_iter()
                    .for_each(|sum| sum.increase(&T::dot(own, &chances)));
                (level + jump)
                    .checked_sub(1)
                    .into_iter()
                    .for_each(|index| delays[index].increase(&T::dot(own, ending)));
            }
        }
    }
    (held, delays)
}

/// Replaces each weight of a region by the sum from its level to the region's top, and returns for
/// each phase the moments of the level.
fn accumulate<T: Scalar>(region: &Region<T>, phases: usize, weights: &mut [T]) -> Vec<Moments<T>> {
    let own = &mut weights[region.levels.start * phases..region.levels.end * phases];
    let of_phase = |phase: usize| {
        let [first, pairs] = sum_from_top(own, phases, phase);
        let second = pairs.plus(&pairs).plus(&first);
        Moments { mass: own[phase].clone(), first, second }.shifted(region.levels.start)
    };
    (0..phases).map(of_phase).collect()
}

/// The same for one phase, with the levels n counted from 0: the sums of n and of n(n - 1)/2.
// On its own, the loop keeps its sums in registers.
#[inline(never)]
fn sum_from_top<T: Scalar>(weights: &mut [T], phases: usize, phase: usize) -> [T; 2] {
    let (mut above, mut moment, mut pairs) = (T::zero(), T::zero(), T::zero());
    for level in weights.rchunks_exact_mut(phases) {
        pairs = pairs.chained_plus(&moment);
        moment = moment.chained_plus(&above);
        above = above.chained_plus(&level[phase]);
        level[phase] = above.clone();
    }
    [moment, pairs]
}

/// The weight of packets whose delay exceeds `slots`, or without their `own` octets their wait, from
/// the accumulated weights.
fn delayed_beyond<T: Scalar>(admission: &Admission<T>, tails: &[T], own: bool, slots: usize) -> T {
    let mut sum = T::zero();
    for region in &admission.regions {
        let packets = if own { &region.endings } else { &region.beginnings };
        for (ending, &jump) in packets.iter().zip(&admission.jumps) {
            let lowest = (slots + 1).saturating_sub(jump).max(region.levels.start);
            if lowest < region.levels.end {
                sum.increase(&T::dot(
                    &tails[lowest * admission.phases..][..admission.phases],
                    ending,
                ));
            }
        }
    }
    sum
}
