//! Fixed service times, through the chain of the moments at which a service starts.

use crate::line::{Seen, Solved, arrivals, wants_tails};
use crate::losses::{Arrivals, Losses, record, wants_losses};
use slotq_chain::delay::fixed::{ByStarts, service_moments, wait_moments};
use slotq_chain::{ByService, Embedded, Line, Station, batches_of, fixed_times};
use slotq_map::{ArrivalProcess, Process};
use slotq_passage::band::{Budget, LevelLaw};
use slotq_passage::{Moments, SparseMatrix, Time};
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::{Admission, Answer, Law, Request, Servers};

/// The most arrivals that one service may lose, where a block of arrivals is followed.
const MAX_LOST: usize = 100_000;

/// Solves the finite line of one server with fixed times: an answer for each class that
/// `admission` tells apart.
///
/// # Errors
/// As [`continuous`](crate::continuous), and for several servers or other laws.
pub fn embedded(
    source: &dyn ArrivalProcess,
    servers: &Servers,
    admission: &Admission,
    request: &Request,
) -> Result<Vec<Answer>> {
    let Law::Deterministic { times, .. } = servers.law() else {
        return Err(Error::unsupported("this service is not solved with a finite buffer"));
    };
    if servers.count() > 1 {
        let message = format!(
            "no method here solves fixed times on {} servers with a finite buffer",
            servers.count()
        );
        let remedy = "`simulate` estimates it; or leave [buffer] out, or give `erlang` times";
        return Err(Error::unsupported(message).with_remedy(remedy).at("servers").at("service"));
    }
    let source = arrivals::<Wide>(source, Time::Continuous, (admission, false))?;
    let line = Line::new(batches_of(&source), Station::opaque(), admission.clone())?;
    let (floats, mut budget) = (fixed_times(times)?, Budget::for_answer::<Wide>());
    let wants_moments = request.wait_and_variances() || admission.classes().is_some();
    let chain = Embedded::new(&line, &source, &floats, wants_moments, &mut budget)?;
    let (cut, reach) = (chain.note.clone(), chain.last + line.rise);
    let counts = request.asks_of_losses().then(|| chain.whole_counts()).flatten();
    let (laws, service) = (chain.laws(&mut budget)?, service_moments(&floats));
    let (starts, time) = (&laws[0], &laws[1]);
    let solved = Solved::new(&line, time, request, &mut budget)?;
    let method = ("block-banded GTH elimination at the starts of service", &service.first);
    let mut answers = solved.answers(method, request, |class, admitted, answer| {
        answer.notes.extend(cut.iter().cloned().chain(starts.notes()));
        if !wants_moments && !wants_tails::<Wide>(request) {
            return Ok(());
        }
        let ((weights, behind_one), own) = (unstarted(&solved, time, class), &mut answer.measures);
        if wants_moments {
            let [rest, square] =
                [2, 3].map(|law| Moments::of_weights(&unstarted(&solved, &laws[law], class).0));
            let wait = wait_moments(&service, &[Moments::of_weights(&weights), rest, square]);
            own.mean_delay.get_or_insert(wait.mean() + service.first);
            if request.wait_and_variances() {
                own.wait_prob = Some((behind_one + Wide::total(&weights[1..])) / admitted);
                (own.var_delay, own.mean_wait) =
                    (Some(wait.variance() + service.variance()), Some(wait.mean()));
            }
        }
        if wants_tails::<Wide>(request) {
            let weights = std::iter::once(Wide::ZERO).chain(weights).collect();
            let delay = ByStarts { line: &line, source: &source, class, starts, reach, weights };
            answer.set_quantiles(delay.quantiles(times, request)?);
            (answer.delay_above, answer.wait_above) =
                (delay.above(times, true, request)?, delay.above(times, false, request)?);
        }
        Ok(())
    })?;
    for answer in answers.iter_mut().filter(|answer| wants_losses(request, answer)) {
        let found = losses(&solved, starts, (&source, &floats), counts.clone(), request);
        record(found, request, answer)?;
    }
    Ok(answers)
}

/// The runs and blocks of losses, from the `counts` of a service if they are known far enough.
fn losses(
    solved: &Solved<'_, Wide>,
    starts: &LevelLaw<Wide>,
    (source, times): (&Process<Wide>, &[(Wide, Wide)]),
    counts: Option<Vec<SparseMatrix<Wide>>>,
    request: &Request,
) -> Result<Losses<Wide>> {
    if solved.has_classes() {
        let message =
            "with fixed service times and thresholds, the order of the losses is not followed";
        return Err(Error::unsupported(message).with_remedy("give `erlang` times, or `simulate`"));
    }
    let counted = || {
        // A run ends with its service, so for runs alone it only matters whether one loses.
        let most = solved.line.top + if request.block() > 0 { MAX_LOST } else { 0 };
        let counts = source.counts_per_service(times, most)?;
        if request.block() > 0 && !counts.negligible_rest {
            let remedy = "use lower peak rates, or `simulate`";
            return Err(Error::limit("one service may lose more arrivals", MAX_LOST, remedy));
        }
        Ok(counts.ending.iter().map(SparseMatrix::from).collect())
    };
    let chain = ByService::new(solved.line, counts.map_or_else(counted, Ok)?);
    let lost = solved.totals.of(0, |own| &own.lost);
    Arrivals { chain: &chain, law: starts, class: 0, largest: Some(1) }.losses(request, Some(lost))
}

/// The admitted under `law`, by the number ahead of them whose service has yet to start; and
/// those with only the one in service ahead.
fn unstarted(solved: &Solved<'_, Wide>, law: &LevelLaw<Wide>, class: usize) -> (Vec<Wide>, Wide) {
    // Those who come to an empty queue start together. Of all others' ahead, one is in service.
    let (mut idle, mut busy) =
        (law.blank(solved.line.rise + 1, law.phases), law.blank(usize::MAX, law.phases));
    idle.vectors[..law.phases].copy_from_slice(&law.vectors[..law.phases]);
    busy.vectors[law.phases..].copy_from_slice(&law.vectors[law.phases..]);
    let mut weights = solved.seen(&busy, class, Seen::Ahead, usize::MAX).vectors.split_off(1);
    let behind_one = weights[0];
    let at_once = solved.seen(&idle, class, Seen::Ahead, usize::MAX).vectors;
    weights.iter_mut().zip(at_once).for_each(|(sum, own)| *sum += own);
    (weights, behind_one)
}
