//! Continuous arrivals into c servers with one fixed time d, which is the unit of time.
//!
//! Whoever is in service now has left d later, and nobody else has. So the number waiting, seen
//! every d, obeys Crommelin's L' = max(L + A - c, 0), and the number held is L + A.

use super::services::{ahead_of_arrivals, counts_per_service, walk};
use super::stationary::Stationary;
use slotq_chain::Traffic;
use slotq_map::Counts;
use slotq_passage::levels::{Decay, Levels, Tails, level_alone};
use slotq_passage::{Matrix, Moments};
use slotq_pgf::{Field, Result, Wide};
use slotq_service::{Answer, Load, Measures, Request};

/// The terms that the moments of the wait may take.
const MAX_TERMS: u64 = 1_000_000;

/// All measures but the tails of the delay.
pub(super) fn solve(
    traffic: &mut Traffic,
    (time, servers): (Wide, usize),
    load: &Load,
    request: &Request,
) -> Result<Answer> {
    let counts = counts_per_service(traffic, &[(time, Wide::ONE)], servers, request)?;
    let drift = load.slack.to_f64() * servers as f64;
    let levels = Levels::new(walk(traffic, &counts, servers)?, traffic.law.clone(), drift)?;
    let brought = |phase: usize, count: usize| {
        Wide::total(counts.ending[count].row(traffic.kept[phase])).to_f64()
    };
    let (brought, law) = (
        Matrix::from_fn(traffic.phases(), counts.last() + 1, brought),
        Stationary::on_floor(&levels),
    );
    let [(held, pmf)] = law.observe([(&brought, request.terms())])?;
    let mut notes = traffic.notes(pmf.iter());
    notes.extend(
        levels
            .note()
            .into_iter()
            .chain((request.terms() > counts.last() / 2).then(|| counts.note())),
    );
    let decay = Decay::new(&levels)
        .filter(|own| own.rate.is_finite())
        .or_else(|| Decay::steep(&counts.ending, servers));

    let mut measures = Measures::new(load.arrival_rate, load.value);
    let waiting = law.upper.of(&level_alone(traffic.phases())).first;
    let mean_queue = waiting + load.arrival_rate * time;
    (measures.mean_queue, measures.mean_delay) =
        (Some(mean_queue), Some(mean_queue / load.arrival_rate));
    (measures.pmf, measures.decay) = (pmf, Decay::reported(decay.as_ref(), &mut notes));
    if request.wait_and_variances() {
        measures.var_queue = Some(held.variance());
        if waiting.to_f64() > 1e-270 {
            let offered = (load.arrival_rate * time).to_f64();
            let found = wait(traffic, &counts, (&levels, decay.as_ref()), (time, servers, offered));
            measures.mean_wait = Some(waiting / load.arrival_rate);
            (measures.wait_prob, measures.var_delay) =
                found.map(|(chance, own)| (chance, own.variance() * time * time)).unzip();
        } else {
            notes.push("The wait is left out: its mean is below 1e-270.".into());
        }
    }
    let mut answer =
        Answer::new("Crommelin's chain, seen once in each service time", measures, Vec::new());
    answer.notes = notes;
    Ok(answer)
}

/// The chance of waiting and the moments of the wait. With M the number waiting at the time s
/// before an arrival, plus those who came since, P(wait > k - s) = P(M ≥ kc).
fn wait(
    traffic: &Traffic,
    counts: &Counts,
    (levels, decay): (&Levels, Option<&Decay>),
    (time, servers, offered): (Wide, usize, f64),
) -> Option<(Wide, Moments<Wide>)> {
    let [at_end, within, by_rest] =
        [(&counts.ending, 0), (&counts.spent, 1), (&counts.residual[0], 2)]
            .map(|(series, power)| ahead_of_arrivals(traffic, series, time.power(power), offered));
    let (mut tails, servers) = (Tails::new(levels, decay, at_end.columns()), servers as u64);
    let (chance, mut moments) = (tails.at_least(&at_end, servers)?, Moments::at_zero(Wide::ONE));
    for whole in 0..MAX_TERMS {
        let least = (whole + 1) * servers;
        let (own, by_rest) = (tails.at_least(&within, least)?, tails.at_least(&by_rest, least)?);
        // In a geometric tail the later terms are this one times 1, r, r², ….
        let fall = tails
            .settled()
            .filter(|_| least >= tails.top() as u64)
            .map(|own| own.rate * servers as f64);
        let (sum, later) =
            fall.map_or((1.0, 0.0), |fall| (-(-fall).exp_m1().recip(), fall.exp_m1().recip()));
        moments.first += own * Wide::from(sum);
        moments.second +=
            (own * Wide::from(whole as f64 + later) + by_rest) * Wide::from(2.0 * sum);
        if fall.is_some() || own <= moments.first * Wide::from(1e-40) {
            return Some((chance, moments));
        }
    }
    None
}
