//! One server for several classes in order of priority, with an unbounded buffer.

mod class;
mod counts;
mod decay;
mod doubling;
mod fixed;
mod fluid;
mod markovian;
mod report;
mod system;
mod tails;
mod wait;
mod weights;
mod work;

use markovian::{Found, Stable};
use report::report;
use slotq_map::{ArrivalProcess, Process};
use slotq_passage::Time;
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::{Answer, Demand, Law, Load, Measures, Priority, Request, check_time};
use system::System;

const METHOD: &str = "priority: fluid workload and first passage";
/// Closer to load 1 than this, the distance is left to [`Load`], which finds it exactly.
const FLOAT_SLACK: f64 = 1e-12;
const MIN_SLACK: f64 = 1e-50;

/// The measures of each class of `source` at a server with priorities and an unbounded buffer.
///
/// Each class is served in order of arrival, and a batch's higher classes go first. An unstable
/// class below a stable one gets no means, and a note. A class that meets both another class and
/// fixed service times gets no quantiles or tails, and a note on the digits of the rest.
///
/// ```
/// use slotq_map::{Exact, Process};
/// use slotq_service::{Law, Priority, Request};
///
/// let source = Process::poisson(&["1".parse::<Exact>()?, "2".parse()?])?;
/// let server = Priority::new(vec![Law::exponential("5".parse()?)?; 2], true)?;
/// let answers = slotq_queue::priority(&source, &server, &Request::default())?;
/// assert_eq!(format!("{:.10}", answers[1].measures.mean_delay.unwrap()), "0.625");
/// # Ok::<(), slotq_pgf::Error>(())
/// ```
///
/// # Errors
/// If the source is slotted, its classes are not those of the server, the first class is unstable,
/// a parameter is a symbol, or the model passes a limit.
pub fn priority(
    source: &dyn ArrivalProcess,
    server: &Priority,
    request: &Request,
) -> Result<Vec<Answer>> {
    let (arrivals, laws) = (source.float_matrices()?.reduced()?, server.classes());
    check_pairing(&arrivals, laws)?;
    let rates = arrivals.precise_rates()?;
    let (mut answers, mut slack) = (Vec::new(), Wide::ONE);
    let (mut served, mut stable, mut saturated) = (Vec::new(), Vec::new(), None);
    for (class, (&rate, law)) in rates.iter().zip(laws).enumerate() {
        let load = rate * law.work::<Wide>(class)?;
        let unknown = vec![None; request.levels().len()];
        let mut answer = Answer::new(METHOD, Measures::new(rate, load), unknown);
        answer.delay_above = vec![None; request.above().len()];
        answer.wait_above = answer.delay_above.clone();
        slack = slack - load;
        if rate.is_zero() {
            (answer.measures.mean_queue, answer.measures.decay) =
                (Some(Wide::ZERO), Some(Wide::ZERO));
            answer.measures.var_queue = request.wait_and_variances().then_some(Wide::ZERO);
            answer.measures.pmf = (0..request.terms()).map(|n| f64::from(n == 0).into()).collect();
            answer.notes.push(format!("Class {} has no arrivals, so it has no delay.", class + 1));
        } else if let Some(first) = saturated {
            answer.notes.push(format!(
                "Class {} is unstable: class {} above it leaves it no time.",
                class + 1,
                first + 1
            ));
        } else {
            if slack < Wide::from(FLOAT_SLACK) {
                let load = Load::new(source, &laws[..=class])?;
                slack = if stable.is_empty() { top_class(load, rate)? } else { load }.slack;
            }
            if slack > Wide::ZERO {
                check_slack(slack)?;
                stable.push(Stable { rate, slack });
            } else {
                saturated = Some(class);
                answer.notes.push(format!(
                    "Class {} is unstable: with the classes above it the load is {:.10}, so its \
                     queue grows without bound. The classes above it are answered for.",
                    class + 1,
                    slack.complement()
                ));
            }
            if saturated.is_none() || !server.is_preemptive() {
                served.push((class, law));
            }
        }
        answers.push(answer);
    }
    let Some(&(top, top_law)) = served.first() else { return Ok(answers) };
    let is_undisturbed = server.is_preemptive() || served.len() == 1;
    // Such a class has the plain queue, whose solver finds the quantiles of fixed times too. Its
    // limits differ from those here, so its refusal is not final.
    let plain = (is_undisturbed && matches!(top_law, Law::Deterministic { .. }))
        .then(|| crate::continuous(&source.matrices()?.select(&[top])?, top_law, request))
        .and_then(Result::ok);
    if plain.is_none() || stable.len() > 1 {
        let found = solve(&arrivals, &served, &stable, server.is_preemptive(), request)?;
        for ((class, _), found) in served.iter().zip(found) {
            report(&mut answers[*class], *class, found, request);
        }
    }
    if let Some(plain) = plain {
        answers[top] = plain;
    }
    Ok(answers)
}

fn check_pairing(arrivals: &Process<Wide>, laws: &[Law]) -> Result<()> {
    check_time(arrivals.time(), Time::Continuous)?;
    if arrivals.classes() != laws.len() {
        let (served, arriving) = (laws.len(), arrivals.classes());
        return Err(Error::invalid(format!(
            "the number of classes is {served} in the service, and {arriving} in the arrivals"
        ))
        .with_remedy("give one service for each class of the arrivals"));
    }
    Ok(())
}

/// Refuses an unstable top class, with a remedy in terms of its own `rate`.
fn top_class(mut load: Load, rate: Wide) -> Result<Load> {
    load.arrival_rate = rate;
    load.stable().map_err(|error| {
        error.with_remedy(format!(
            "the highest class alone overloads the server: bring its arrival rate from {rate:.10} \
             to below {:.10}, or serve it faster",
            rate / load.value
        ))
    })
}

fn check_slack(slack: Wide) -> Result<()> {
    if slack < Wide::from(MIN_SLACK) {
        return Err(Error::limit(
            format!("the load is 1 - {slack:.3}"),
            "1 - 1e-50",
            "lower the load",
        ));
    }
    Ok(())
}

fn solve<'a>(
    arrivals: &Process<Wide>,
    served: &[(usize, &'a Law)],
    stable: &[Stable],
    preemptive: bool,
    request: &Request,
) -> Result<Vec<Found>> {
    let markovian = |&(class, law): &(usize, &'a Law)| match law {
        Law::Markovian { completions, .. } => Some((class, completions)),
        _ => None,
    };
    let leading: Vec<_> = served.iter().map_while(markovian).collect();
    let direct = |classes: &[Stable]| {
        markovian::solve(&System::new(arrivals, &leading)?, classes, preemptive, request)
    };
    if leading.len() == served.len() {
        return direct(stable);
    }
    let mut found = fixed::solve(arrivals, served, stable, preemptive, request)?;
    if preemptive && !leading.is_empty() {
        // These classes never meet a fixed time.
        found.splice(..leading.len(), direct(&stable[..leading.len()])?);
    }
    Ok(found)
}
