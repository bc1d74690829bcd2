//! Fixed service times, as the limit of Erlang times.
//!
//! With n stages the transform of a time d is `(1 + s d / n)^-n`, which is smooth in 1/n. So are
//! the moments and the p.m.f., and Neville's scheme carries them to 1/n = 0. The delay's law has
//! jumps there, so its quantiles and tails are not.

use super::markovian::{self, Found, Moments, Stable};
use super::system::{System, check_order};
use slotq_map::{Exact, Process, convert};
use slotq_passage::SparseMatrix;
use slotq_passage::inversion::Estimate;
use slotq_pgf::{Error, ErrorKind, Field, Result, Wide};
use slotq_service::{Law, Request};

/// They grow fast enough for the scheme to multiply rounding by no more than some thousands.
const STAGES: [usize; 20] =
    [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 19, 24, 30, 38, 48, 60, 76, 96, 120, 150];
/// A model must be within the limits with this many stages.
const MIN_STAGES: usize = 6;
const MAX_TERMS: usize = 64;
/// The relative errors at which no more stages are tried.
const MEAN_TARGET: f64 = 1e-11;
const PMF_TARGET: f64 = 1e-9;
/// A number with a larger error is not given.
pub(super) const WORST_ERROR: f64 = 1e-5;
/// Past this sum of cubed orders, more stages are not spent once the mean delays are found.
const MAX_PMF_WORK: usize = 30_000_000;
const ROUNDING: f64 = 1e-14;

/// The mixture of Erlang laws of `stages` stages whose means are `times`.
fn staged(times: &[(Exact, Exact)], stages: usize) -> Result<Law> {
    let order = times.len() * stages;
    check_order(order)?;
    let (mut start, mut entries) = (vec![Exact::zero(); order], Vec::new());
    for ((time, share), first) in times.iter().zip((0..).step_by(stages)) {
        let rate = Exact::from_count(stages) / time;
        start[first] = share.clone();
        entries.extend((first..first + stages).map(|stage| (stage, stage, -&rate)));
        entries.extend((first + 1..first + stages).map(|stage| (stage - 1, stage, rate.clone())));
    }
    Law::phase_type(&start, SparseMatrix::from_entries(order, entries))
}

fn system(arrivals: &Process<Wide>, served: &[(usize, &Law)], stages: usize) -> Result<System> {
    fn times(law: &Law) -> &[(Exact, Exact)] {
        if let Law::Deterministic { times, .. } = law { times } else { &[] }
    }
    let mut processes = Vec::new();
    for &(class, law) in served {
        match if times(law).is_empty() { law.clone() } else { staged(times(law), stages)? } {
            Law::Markovian { completions, .. } => processes.push((class, completions)),
            _ => return Err(Error::unsupported("the priority solver does not take this law")),
        }
    }
    let borrowed: Vec<_> = processes.iter().map(|(class, process)| (*class, process)).collect();
    let mut system = System::new(arrivals, &borrowed)?;
    for (server, (_, law)) in system.servers.iter_mut().zip(served) {
        for (time, share) in times(law) {
            server.fixed.push(((convert::<Wide>(time)? / system.unit).to_f64(), convert(share)?));
        }
    }
    Ok(system)
}

/// The limit of `values`, which belong to the first [`STAGES`], and its absolute error. Of the
/// polynomials through the last values it takes the one that its neighbours confirm best.
fn extrapolated(values: &[f64]) -> (f64, f64) {
    let (mut column, mut best) = (values.to_vec(), (f64::NAN, f64::INFINITY));
    for degree in 1..values.len() - 1 {
        let lower = column[column.len() - 1];
        column = (column.windows(2).zip(STAGES.windows(degree + 1)))
            .map(|(pair, stages)| {
                let (fewest, most) = (stages[0] as f64, stages[degree] as f64);
                pair[1] + (pair[1] - pair[0]) * fewest / (most - fewest)
            })
            .collect();
        let (earlier, last) = (column[column.len() - 2], column[column.len() - 1]);
        let error =
            2.0 * (last - earlier).abs().max(if degree > 1 { (last - lower).abs() } else { 0.0 });
        if error < best.1 {
            best = (last, error);
        }
    }
    best
}

/// The limit of positive `values` and its relative error, by their ratios or their logarithms.
fn limit(values: impl Iterator<Item = Wide> + Clone) -> (Wide, f64) {
    let last = values.clone().last().unwrap_or_default();
    let ratios = values.map(|value| value / last);
    let plain = extrapolated(&ratios.clone().map(Wide::to_f64).collect::<Vec<_>>());
    let logarithmic = extrapolated(&ratios.map(Wide::ln).collect::<Vec<_>>());
    let (ratio, error) = if plain.1 < logarithmic.1 * plain.0 {
        (plain.0, plain.1 / plain.0)
    } else {
        (logarithmic.0.exp(), logarithmic.1)
    };
    (last * Wide::from(ratio), error + ROUNDING)
}

/// What the `runs` tend to for one class, without the terms that have too few digits.
fn class_limit(runs: &[Vec<Found>], class: usize) -> Found {
    let own = || runs.iter().map(|run| &run[class]);
    let (mean_delay, mean_error) = limit(own().map(|found| found.mean_delay));
    let terms = own().map(|found| found.pmf.len()).min().unwrap_or(0);
    let (pmf, errors): (_, Vec<f64>) = (0..terms)
        .map(|term| limit(own().map(|found| found.pmf[term])))
        .take_while(|(_, error)| *error <= WORST_ERROR)
        .unzip();
    let errors = Some((mean_error, errors.into_iter().fold(0.0, f64::max)));
    let moment = |pick: fn(Moments) -> Estimate<Wide>| {
        let (value, error) = limit(own().filter_map(|found| Some(pick(found.moments?).value)));
        Estimate { value, error }
    };
    let Found { decay, moments, .. } = runs[0][class];
    let moments = moments.map(|_| Moments {
        var_queue: moment(|all| all.var_queue),
        var_delay: moment(|all| all.var_delay),
        mean_wait: moment(|all| all.mean_wait),
        wait_prob: moment(|all| all.wait_prob),
    });
    Found { mean_delay, quantiles: Vec::new(), pmf, decay, moments, above: Vec::new(), errors }
}

/// As [`markovian::solve`], for laws of which some are fixed times.
pub(super) fn solve(
    arrivals: &Process<Wide>,
    served: &[(usize, &Law)],
    classes: &[Stable],
    preemptive: bool,
    request: &Request,
) -> Result<Vec<Found>> {
    let checked = |stages| -> Result<(System, usize)> {
        let system = system(arrivals, served, stages)?;
        let (_, work) = markovian::fluids(&system, classes.len(), preemptive)?;
        Ok((system, work))
    };
    let remedy = "use fewer arrival phases or fixed times, give `erlang` laws, or simulate";
    checked(MIN_STAGES).map_err(|error| match error.kind() {
        ErrorKind::Limit => {
            let message =
                format!("with {MIN_STAGES} stages for each fixed time, {}", error.message());
            Error::new(ErrorKind::Limit, message).with_remedy(remedy)
        }
        _ => error,
    })?;
    let times = request.above();
    let request = Request::new(request.terms().min(MAX_TERMS), Vec::new())?
        .with_wait_and_variances(request.wait_and_variances() || times.iter().any(Field::is_zero));
    let (mut runs, mut limits) = (Vec::new(), Vec::new());
    let (mut mean_error, mut has_rest) = (f64::INFINITY, false);
    for stages in STAGES {
        let Ok((system, work)) = checked(stages) else { break };
        if mean_error <= MEAN_TARGET && (has_rest || work > MAX_PMF_WORK) {
            break;
        }
        runs.push(markovian::solve(&system, classes, preemptive, &request)?);
        if stages >= MIN_STAGES {
            limits = (0..classes.len()).map(|class| class_limit(&runs, class)).collect();
            let errors = || limits.iter().filter_map(|found: &Found| found.errors);
            mean_error = errors().map(|(mean, _)| mean).fold(0.0, f64::max);
            let mut moments =
                limits.iter().filter_map(|found| found.moments).flat_map(Moments::all);
            has_rest = errors().all(|(_, pmf)| pmf <= PMF_TARGET)
                && moments.all(|moment| moment.error <= MEAN_TARGET)
                && limits.iter().all(|found| found.pmf.len() == request.terms());
        }
    }
    if mean_error > WORST_ERROR {
        let message = "with these fixed service times the means cannot be found to 5 digits";
        return Err(Error::unsupported(message).with_remedy(remedy));
    }
    for found in &mut limits {
        let certain = Estimate { value: Wide::ONE, error: 0.0 };
        let at_zero = found.moments.map(|moments| [Some(certain), Some(moments.wait_prob)]);
        found.above = times.iter().map(|time| at_zero.filter(|_| time.is_zero())).collect();
    }
    Ok(limits)
}
