//! Queues in continuous time: exponential servers, or one server of any law with Poisson batches.

use super::boundary::empty;
use super::delay::Drain;
use super::equation::{Kernel, SOLVED, near_one};
use super::law::{Moments, assumption, is_known, transform};
use super::source::{Arrivals, expand};
use crate::derived::{Derived, Quantity, label};
use slotq_map::{ArrivalProcess, Exact};
use slotq_passage::{Matrix, Time};
use slotq_pgf::{Error, Field, Formula, PGF_VARIABLE as Z, Result, Series};
use slotq_service::{Demand, Law, Servers};
use std::sync::Arc;

const MAX_SERVERS: usize = 300;
/// With up to so many servers, the formulas are shorter without names for their sums.
const MAX_UNNAMED_SERVERS: usize = 2;

pub(super) fn derive(
    derived: &mut Derived,
    source: &Arc<dyn ArrivalProcess>,
    servers: &Servers,
) -> Result<()> {
    let (arrivals, law, count) =
        (Arrivals::new(source, &mut derived.notation.atoms)?, servers.law(), servers.count());
    arrivals.describe(derived)?;
    let drain = Drain::exponential(law, count);
    if drain.is_none()
        && count == 1
        && !arrivals.has_memory()
        && let Some(moments) = Moments::of_law(law)?
    {
        return pollaczek_khinchine(derived, &arrivals, law, moments);
    }
    let load = &arrivals.rate * servers.work::<Exact>(0)?;
    if !derived.offer(&arrivals.rate, &load)? {
        return Ok(());
    }
    match drain {
        Some(drain) => exponential(derived, &arrivals, &drain, &load)?,
        None if count > 1 => derived.stop("Several servers have a kernel equation here only if their times are exponential: otherwise the state must hold how far each service has come."),
        None if arrivals.has_memory() => {
            derived.step(
                "Let x(z) hold the p.g.f. of the number that a departure leaves behind, for each phase, and x_0 = x(0). The arrivals during a service S have the matrix A(z).",
                [
                    label("x(z) (z I - A(z))").equals(&Formula::label("-x_0 D(0)^-1 D(z) A(z)", "-x_0 D(0)^{-1} D(z) A(z)")),
                    label("A(z)").equals(&Formula::label("E[exp(D(z) S)]", "E[e^{D(z) S}]")),
                ],
            );
            derived.stop("Each entry of x_0 but one needs a root of det(z I - A(z)) in the unit disc. They are found here only for exponential service.");
        }
        None => derived.stop("These service times depend on each other, so the empty queue has an unknown for each phase of the server, and each but one needs a root of the kernel."),
    }
    Ok(())
}

/// P(Q = n) for n below the number of servers, by level crossing.
fn low_levels(arrivals: &Arrivals, drain: &Drain, load: &Exact) -> Result<Vec<Exact>> {
    if drain.servers > MAX_SERVERS {
        return Err(Error::limit(
            format!("there are {} servers", drain.servers),
            MAX_SERVERS,
            "use floats",
        ));
    }
    // The coefficients of D(z) / (z - 1) are the rates of batches of more than 0, 1, ….
    let larger = (&arrivals.memoryless / (Exact::symbol(Z) - Exact::one()))
        .coefficients(Z)
        .unwrap_or_default();
    let mut weights = vec![Exact::one()];
    for held in 1..drain.servers {
        let rising =
            weights.iter().rev().zip(&larger).fold(Exact::zero(), |sum, (a, b)| sum + a * b);
        weights.push(rising / (&drain.rate * Exact::from_count(held)));
    }
    let servers = Exact::from_count(drain.servers);
    let scale = load.complement() * &servers / (&servers - drain.busy(&weights));
    Ok(weights.iter().map(|weight| weight * &scale).collect())
}

/// States x_0, which it returns, and the chance that all servers are busy. For many servers they
/// get names, and x_0 is written as the sum that it comes from.
fn state_low_levels(derived: &mut Derived, low: &[Exact], busy: &Exact) -> Exact {
    let (notation, all_busy) = (&mut derived.notation, Exact::total(low).complement());
    if low.len() > MAX_UNNAMED_SERVERS {
        let idle = (busy / Exact::from_count(low.len())).complement();
        let traffic = notation.offer("A", busy).unwrap_or_else(|| busy.clone());
        let named = |(held, own): (usize, &Exact)| {
            own / &low[0] / busy.power(held as u64) * traffic.power(held as u64)
        };
        let mut weights: Vec<_> = low.iter().enumerate().map(named).collect();
        let named_idle = notation.name_of(&idle).unwrap_or_else(|| idle.clone());
        let last = named((low.len(), &(&all_busy * idle))) / named_idle;
        weights.push(last.clone());
        let total = weights.iter().fold(Formula::from(0), |sum, own| sum + notation.plain(own));
        if let Some(first) = notation.offer_factor("P0", &low[0], Formula::from(1) / total) {
            notation.offer_factor("C", &all_busy, notation.plain(&(first * last)));
        }
    }
    let statements = [
        label("x_0").equals(&notation.write(&low[0])),
        Formula::label("P(all busy)", "P(\\text{all busy})").equals(&notation.write(&all_busy)),
    ];
    derived.step("The flows across the cut above each level give each x_n from those below, and the equation at z = 1 gives their scale.", statements);
    low[0].clone()
}

fn exponential(
    derived: &mut Derived,
    arrivals: &Arrivals,
    drain: &Drain,
    load: &Exact,
) -> Result<()> {
    let (z, count) = (Exact::symbol(Z), drain.servers);
    let (busy, leaving) =
        (load * Exact::from_count(count), &drain.rate * Exact::from_count(count) * z.complement());
    let identity = if arrivals.has_memory() { label("I") } else { 1.into() };
    let boundary = match count {
        1 => label("x_0"),
        _ => Formula::label(
            &format!("sum_(n < {count}) ({count} - n) x_n z^n"),
            &format!("\\sum_{{n < {count}}} ({count} - n) x_n z^n"),
        ),
    };
    derived.step(
        "Let x(z) hold the p.g.f. of the number Q held, for each phase, and x_n its coefficients. The balance equations give the kernel equation.",
        [
            label("x(z) K(z)").equals(&((&drain.rate * z.complement()).formula() * boundary)),
            label("K(z)").equals(&(z.formula() * label("D(z)") + leaving.formula() * identity)),
        ],
    );
    let matrix = if count == 1 || !arrivals.has_memory() { arrivals.matrix()? } else { None };
    let Some(matrix) = matrix else {
        derived.stop("The unknowns x_n have an entry for each phase and server, and need a root of det K(z) for each phase but one. They are found here only for two phases and one server.");
        return Ok(());
    };
    let low = low_levels(arrivals, drain, load)?;
    let free =
        low.iter().enumerate().map(|(held, own)| own / &low[0] * Exact::from_count(count - held));
    let right = [-&drain.rate * Exact::polynomial(Z, &Vec::from_iter(free)), Exact::zero()];
    let series = expand(&mut derived.notation.atoms, &matrix, &near_one())?;
    let kernel = Kernel { arrivals: matrix, series, left: [leaving, z], right };
    let empty = match count {
        1 => empty(derived, &kernel, Time::Continuous, &low[0])?,
        _ => Some(vec![state_low_levels(derived, &low, &busy)]),
    };
    let Some(empty) = empty else { return Ok(()) };
    // What memory adds reads best beside the queue of Poisson arrivals.
    let lead = if arrivals.has_memory() { load / load.complement() } else { busy.clone() };
    kernel.state_mean(derived, &empty, &lead)?;
    drain.state_mean(derived, &busy, &lead);
    if count > MAX_UNNAMED_SERVERS {
        kernel.state_variance(derived, &empty, &busy.power(2))?;
        derived.attempt("the p.g.f. and the delay's transform", |derived| {
            let below = Exact::polynomial(Z, &low);
            let terms = [below.clone(), kernel.pgf(&empty)? - below];
            let statement = derived.state(Quantity::QueuePgf, &terms);
            derived.step(SOLVED, [statement]);
            Ok(())
        })?;
        kernel.state_decay(derived)?;
    } else {
        kernel.state_variance(derived, &empty, &Exact::zero())?;
        kernel.state_pgf(derived, &empty)?;
    }
    drain.state_variance(derived, &busy, &low)?;
    drain.state_transform(derived, &busy, &low)
}

/// The transform of the wait, from S*(s) and D at that: the work that a batch finds, times that of
/// the customers ahead in it.
fn wait<T: Field + From<Exact>>(s: &T, service: &T, brought: &T, rate: &Exact, load: &Exact) -> T {
    let work = s.times(&load.complement().into()).over(&s.plus(brought));
    work.times(&brought.over(&service.minus(&T::one()).times(&rate.clone().into())))
}

fn pollaczek_khinchine(
    derived: &mut Derived,
    arrivals: &Arrivals,
    law: &Law,
    moments: Moments,
) -> Result<()> {
    let (rate, batches, moments) =
        (&arrivals.rate, &arrivals.memoryless, moments.named(derived, ""));
    let (mean, load) = (&moments.0[0], rate * &moments.0[0]);
    if let Law::Stages { count, .. } = law {
        derived.notation.assume_positive(&(count - Exact::one()));
    }
    derived.step(
        format!("A service takes the time S.{}", assumption(law)),
        moments.statements(derived),
    );
    if !derived.offer(rate, &load)? {
        return Ok(());
    }
    if !is_known(&moments.0[1]) {
        derived.step("E[S^2] is infinite, and with it the mean queue and the mean delay.", []);
        return Ok(());
    }
    derived.step(
        "The arrivals during a service have the p.g.f. A(z). The chain at departures gives the kernel equation for the p.g.f. of the number Q held at any time.",
        [
            label("A(z)").equals(&Formula::label("E[exp(D(z) S)]", "E[e^{D(z) S}]")),
            label("Q(z) (z - A(z))").equals(&((Formula::symbol(Z) - Formula::from(1)) * derived.notation.write(&load.complement()) * label("A(z)"))),
        ],
    );
    let (t, atoms) = (Series::variable(4), &mut derived.notation.atoms);
    let series = vec![moments.at(&atoms.series(batches, Z, &near_one())?)];
    let service = moments.at(&t);
    let waiting =
        wait(&(Series::zero() - t), &service, &atoms.series(batches, Z, &service)?, rate, &load);
    let [mean_wait, var_wait] = waiting.mean_and_variance();
    let mut kernel = Kernel::slotted(Matrix::identity(1), series, &Exact::one());
    let empty = [load.complement()];
    kernel.state_mean(derived, &empty, &load)?;
    let first_in_batch = -&batches.substitute(Z, &Exact::zero())? / rate;
    let statements = [
        derived.state(Quantity::MeanDelay, &[mean.clone(), mean_wait.clone()]),
        derived.state(Quantity::MeanWait, &[mean_wait]),
        derived.state(Quantity::WaitProb, &[(first_in_batch * load.complement()).complement()]),
    ];
    derived.step("A customer waits for the work that it finds, whose transform is Pollaczek and Khinchine's, and for any ahead of it in its batch. The delay W adds its own service.", statements);
    if !is_known(&var_wait) {
        let text = match law {
            Law::Smooth(_) => "E[S^3] is infinite, and with it the variances.",
            _ => {
                "The variances need the `third_moment` of the service, and the transforms its whole law."
            }
        };
        derived.step(text, []);
        return Ok(());
    }
    kernel.state_variance(derived, &empty, &Exact::zero())?;
    derived.attempt("the variance of the delay", |derived| {
        let statement =
            derived.state(Quantity::VarDelay, &[&moments.0[1] - mean.power(2), var_wait]);
        derived.step(
            "The wait and the service are independent, so their variances add up.",
            [statement],
        );
        Ok(())
    })?;
    derived.attempt("the transforms", |derived| {
        let (name, atoms) = (derived.delay_variable(), &mut derived.notation.atoms);
        let s = Exact::symbol(&name);
        let Some(service) = transform(law, atoms, &s)? else {
            derived.step("The transforms need that of the service in closed form.", []);
            return Ok(());
        };
        kernel.arrivals[(0, 0)] = atoms.substitute(&service, &name, &-batches)?;
        let delay = wait(&s, &service, &atoms.substitute(batches, Z, &service)?, rate, &load) * service;
        let statements = [derived.state(Quantity::QueuePgf, &[kernel.pgf(&empty)?]), derived.state(Quantity::DelayTransform, &[delay])];
        derived.step("With the service's own transform, these are the p.g.f. of the number held and the Laplace transform of the delay.", statements);
        Ok(())
    })?;
    kernel.state_decay(derived)
}
