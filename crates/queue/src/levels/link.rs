//! Any slotted source of packets into a link. The level is the octets held after one has been sent.

use super::notes::reported_slots;
use super::pruning::{FIRST_GUESS, Pruned, solve_pruned};
use super::stationary::Stationary;
use slotq_chain::{RAREST_PHASE, Traffic, Units, stable_load};
use slotq_map::{ArrivalProcess, Outline, convert};
use slotq_passage::levels::{Decay, Levels, Tails};
use slotq_passage::{Matrix, Moments, Time, Walk};
use slotq_pgf::{Result, Wide};
use slotq_service::{Answer, Link, LinkMeasures, Measures, Request, whole_slots};

/// Solves the unbounded queue of any slotted source of packets and a link.
///
/// The queue is counted in octets. A packet's delay is the octets held just after it has joined.
///
/// # Errors
/// If the queue is unstable, the source is continuous or has symbols, or a limit is passed.
pub fn link(source: &dyn ArrivalProcess, link: &Link, request: &Request) -> Result<Answer> {
    let load = stable_load(source, link)?;
    if let Some((phases, batch)) = Outline::of(source).and_then(|own| own.likely(FIRST_GUESS)) {
        Walk::<f64>::check_size(phases, 1, batch.saturating_mul(link.largest()).saturating_sub(1))?;
    }
    let traffic = Traffic::new(source, Time::Slotted, Wide::ONE, RAREST_PHASE)?;
    let sizes = link.sizes().iter().map(|(size, share)| Ok((*size, convert::<Wide>(share)?)));
    let sizes = sizes.collect::<Result<Vec<_>>>()?;
    let solve = |traffic: &Traffic| {
        let units = Units::new(traffic, &sizes, load.arrival_rate.to_f64())?;
        let (phases, most) = (traffic.phases(), units.through_own.columns());
        let (mut walk, mut arriving) =
            (Walk::new(phases, 1, most - 1)?, Matrix::zeros(phases, most + 1));
        for (octets, from, to, weight) in units.moves() {
            walk.add(octets as isize - 1, from, to, weight);
            arriving[(from, octets)] += weight;
        }
        Ok((
            Levels::new(walk, traffic.law.clone(), load.slack.to_f64())?,
            (arriving, units.through_own, units.before_own),
        ))
    };
    let per_packet = |rate: f64| {
        sizes
            .iter()
            .map(|(size, share)| share.to_f64() * (rate * *size as f64).exp())
            .sum::<f64>()
            .ln()
    };
    let Pruned { traffic, levels, decay, extra: (arriving, through_own, before_own), left_out } =
        solve_pruned(traffic, solve, per_packet)?;

    let terms = request.terms();
    let law = Stationary::on_floor(&levels);
    let [(held, pmf), (delay, delay_pmf)] =
        law.observe([(&arriving, terms), (&through_own, terms)])?;
    let mut notes = traffic.notes(pmf.iter());
    notes.extend(levels.note());
    // No delay is shorter than a packet.
    notes.extend(left_out.note(&[&pmf, &delay_pmf[terms.min(sizes[0].0 - 1)..]]));
    let mut tails = Tails::new(&levels, decay.as_ref(), through_own.columns());
    let quantile = |tail| tails.last_above(&through_own, tail).map(|(octets, _)| octets + 1.0);
    let quantiles: Vec<_> = request.tails().map(quantile).collect();

    let mut measures = Measures::new(load.arrival_rate, load.value);
    let fates = vec![(Wide::ONE, Wide::ZERO); sizes.len()];
    measures.link = Some(LinkMeasures::new(&load.arrival_rate, &held.first, &sizes, &fates));
    measures.mean_queue = Some(held.first);
    measures.mean_delay = Some(delay.first + Wide::ONE);
    measures.pmf = pmf;
    measures.delay_pmf = Some(delay_pmf);
    measures.decay = Decay::reported(decay.as_ref(), &mut notes);
    if request.wait_and_variances() {
        let (wait, mut size) = (law.upper.of(&before_own), Moments::default());
        sizes.iter().for_each(|(octets, share)| {
            size.add_multiple(share, &Moments::at_zero(Wide::ONE).shifted(*octets))
        });
        (measures.var_queue, measures.var_delay) =
            (Some(held.variance()), Some(wait.variance() + size.variance()));
        (measures.mean_wait, measures.wait_prob) =
            (Some(wait.first), tails.at_least(&before_own, 1));
    }
    let mut answer =
        Answer::new("matrix-analytic link", measures, reported_slots(&quantiles, &mut notes));
    tails.sharpen();
    [answer.delay_above, answer.wait_above] =
        [(&through_own, 0), (&before_own, 1)].map(|(counts, more)| {
            let above = |time| {
                let chance = tails.at_least(counts, whole_slots(time)? + more);
                tails.trusted(chance)
            };
            request.above().iter().map(above).collect()
        });
    answer.notes = notes;
    Ok(answer.with_gaps_noted(request))
}
