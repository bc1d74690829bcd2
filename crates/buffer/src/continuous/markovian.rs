//! Markovian service, on one server or several.

use crate::line::{Seen, Solved, arrivals, rare_from, tails, wants_tails, weight_from};
use slotq_chain::delay::markovian::{Tails, moments};
use slotq_chain::{Line, QueueChain, Station, batches_of};
use slotq_map::ArrivalProcess;
use slotq_passage::band::Budget;
use slotq_passage::{Scalar, Time};
use slotq_pgf::{Error, Result};
use slotq_service::{Admission, Answer, Demand, Law, Request, Servers};

/// Solves the finite line of Markovian servers, in any kind of number: an answer for each class
/// that `admission` tells apart. Quantiles and tails are given in floats only.
///
/// # Errors
/// As [`continuous`](crate::continuous), and for other laws.
pub fn markovian<T: Scalar<Answer = T>>(
    source: &dyn ArrivalProcess,
    servers: &Servers,
    admission: &Admission,
    request: &Request,
) -> Result<Vec<Answer<T>>> {
    let Law::Markovian { completions, .. } = servers.law() else {
        return Err(Error::unsupported("these service times are not Markovian"));
    };
    let process = arrivals::<T>(source, Time::Continuous, (admission, false))?;
    let used = servers.count().min(admission.most().unwrap_or(usize::MAX));
    let station = Station::markovian(completions, used, process.phases())?;
    let (line, mut budget) =
        (Line::new(batches_of(&process), station, admission.clone())?, Budget::for_answer::<T>());
    let law = line.stationary(&mut budget)?;
    let solved = Solved::new(&line, &law, request, &mut budget)?;
    let method = ("block-banded GTH elimination", &servers.work(0)?);
    solved.answers(method, request, |class, admitted, answer| {
        answer.notes.extend(law.notes());
        let wants_moments = request.wait_and_variances() || solved.has_classes();
        if !wants_moments && !wants_tails::<T>(request) {
            return Ok(());
        }
        let (ahead, own) =
            (solved.seen(&law, class, Seen::Ahead, usize::MAX), &mut answer.measures);
        if wants_moments {
            let [wait, delay] =
                moments(&line.station, &ahead, rare_from(&ahead, used), &mut budget)?;
            own.mean_delay.get_or_insert_with(|| delay.mean());
            if request.wait_and_variances() {
                (own.var_delay, own.mean_wait) = (Some(delay.variance()), Some(wait.mean()));
                own.wait_prob = Some(weight_from(&ahead, used, &mut budget)?.over(admitted));
            }
        }
        if wants_tails::<T>(request) {
            let tails = Tails::new(&line.station, completions, tails(&ahead, admitted))?;
            let mean = own.mean_delay.as_ref().and_then(T::to_wide).unwrap_or_default();
            answer.set_quantiles(tails.quantiles(mean, request));
            [answer.delay_above, answer.wait_above] =
                [true, false].map(|own| tails.above(own, request));
        }
        Ok(())
    })
}
