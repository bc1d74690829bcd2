//! Virtual output queues that share one server, each treated as if it had its own, or jointly
//! with the others' content.

mod blocks;
mod joint;
mod tail;

use super::ratios::Ratios;
use super::root;
use slotq_map::{ArrivalProcess, GapLaw, convert};
use slotq_pgf::{Error, Field, Rational, Result, Wide};
use slotq_service::{Answer, Approximation, Geometric, Load, Request};

/// Solves one of several alike queues, fed by `own`, whose cells together are `total` and share
/// `server`. The answer is approximate; all but `Published` have the exact means.
///
/// # Errors
/// If the total is unstable, the sources are not renewal, or `Published` gives no probability.
pub fn shared(
    total: &dyn ArrivalProcess,
    own: &dyn ArrivalProcess,
    server: &Geometric,
    approximation: Approximation,
    request: &Request,
) -> Result<Answer> {
    let load = Load::new(total, server)?.stable()?;
    let (Some(total_gaps), Some(gaps)) = (total.gap_law()?, own.gap_law()?) else {
        return Err(not_renewal());
    };
    let rate = Load::new(own, server)?.arrival_rate;
    let (mut answer, prob) = if approximation == Approximation::Published {
        let server = Geometric::new(
            published_prob(&load, convert(server.prob())?, (load.arrival_rate / rate).to_f64())?
                .into(),
            1,
        )?;
        let own_load = Load::new(own, &server)?.stable()?;
        let method = "shared server, with the published service probability";
        let mut answer = root::find(&*gaps, &server, &own_load)?.answer(
            method,
            rate,
            own_load.value,
            &server,
            request,
        );
        answer
            .notes
            .push("Every figure is approximate, and can be far off below saturation.".into());
        (answer, convert(server.prob())?)
    } else {
        matched(&root::find(&*total_gaps, server, &load)?, &*gaps, rate, server, request)?
    };
    if approximation == Approximation::Joint {
        let queues = (load.arrival_rate / rate).to_f64().round();
        joint::refine(&mut answer, (total, queues), convert(server.prob())?, request)?;
    }
    answer.measures.service_prob = Some(prob);
    answer.measures.load = load.value;
    Ok(answer)
}

pub(super) fn not_renewal() -> Error {
    Error::unsupported("a shared server is solved for plain dispersed bursts only")
        .with_remedy("use `simulate`")
        .at("shared")
        .at("service")
}

/// The queue whose delay has the total's ratio w. Its root equation then gives μ' = 1 / T(w).
fn matched(
    total: &Ratios<Wide>,
    gaps: &dyn GapLaw,
    rate: Wide,
    server: &Geometric,
    request: &Request,
) -> Result<(Answer, Wide)> {
    let Ratios { waiting, leaving, .. } = *total;
    let at = gaps.at(waiting, leaving)?;
    let ratios = Ratios {
        decay: at.pgf,
        first_in_line: leaving * at.tail,
        waiting,
        leaving,
        empty: rate * leaving * at.second_tail,
    };
    let mut answer = ratios.answer(
        "shared server, matched to the exact mean delay",
        rate,
        rate * at.tail,
        server,
        request,
    );
    answer.notes.push(
        "The mean delay and mean queue are exact; the distributions, variances and quantiles are approximate."
            .into(),
    );
    Ok((answer, at.tail.reciprocal()))
}

/// μ' = μ / (N (1 - π₀)), where π₀^N = (μ - λ) / (μ (1 - λ)).
fn published_prob(load: &Load, works: Wide, queues: f64) -> Result<Rational> {
    let all_empty = load.slack / load.arrival_rate.complement();
    let prob = works.to_f64() / (queues * -(all_empty.ln() / queues).exp_m1());
    Rational::from_f64(prob).filter(|_| (0.0..=1.0).contains(&prob)).ok_or_else(|| {
        let (works, shown) = (works.to_f64(), if prob.is_finite() { format!("{:.4}", Wide::from(prob)) } else { "infinite".into() });
        let bound = (1.0 - works / queues).powf(queues);
        let least = Wide::from(works * (1.0 - bound) / (1.0 - works * bound));
        Error::unsupported(format!("the published approximation fails here: its service probability is {shown}, which is above 1"))
            .with_remedy(format!("it needs a total rate of at least {least:.4}; approximation = \"matched\" holds at every rate"))
            .at("approximation")
            .at("service")
    })
}
