//! A buffer whose capacity K is a symbol.
//!
//! If the kernel has one root besides 0 and 1, the law is geometric between the two ends, and the
//! ends do not depend on K. So one small buffer shows the law of all.

use super::delay::{Drain, finite_transforms};
use super::equation::near_one;
use crate::derived::{Derived, Quantity};
use slotq_map::{ArrivalProcess, Exact};
use slotq_pgf::{Field, Formula, PGF_VARIABLE as Z, Result};
use slotq_service::Service;

/// Two phases have at most three such roots, and this many levels tell one from several.
const MIDDLE: usize = 4;
const MAX_SERVERS: usize = 30;

/// A buffer that never holds more than `pmf` tells, so that its capacity does not matter.
fn never_full(drain: &Drain, pmf: &[Exact], mut derived: Derived) -> Result<Derived> {
    let (most, moment) = (pmf.len() - 1, |order: u64| {
        Exact::dot(pmf, &Vec::from_iter((0..pmf.len()).map(|n| Exact::from_count(n).power(order))))
    });
    let statements = [
        derived.state(Quantity::Loss, &[Exact::zero()]),
        derived.state(Quantity::MeanQueue, &[moment(1)]),
        derived.state(Quantity::VarQueue, &[moment(2) - moment(1).power(2)]),
    ];
    derived.step(
        format!("The balance equations show that no more than {most} are ever held, so no capacity from there on loses any."),
        statements,
    );
    if most >= drain.servers {
        let low = &pmf[..drain.servers];
        drain.state_mean(&mut derived, &drain.busy(low), &Exact::zero());
        drain.state_variance(&mut derived, &drain.busy(low), low)?;
        finite_transforms(&mut derived, pmf, Some(drain))?;
    }
    Ok(derived)
}

/// Derives the queue of any `capacity`; `None` unless its law is geometric between the ends.
/// `solve` gives the whole law of the number held for a capacity that is a number.
///
/// # Errors
/// Those of `solve`.
pub fn any_capacity(
    source: &dyn ArrivalProcess,
    service: &Service,
    (capacity, symbols): (&Exact, &[String]),
    solve: impl Fn(usize) -> Result<Vec<Exact>>,
) -> Result<Option<Derived>> {
    let Some(drain) = Drain::new(service).filter(|drain| drain.servers <= MAX_SERVERS) else {
        return Ok(None);
    };
    let (process, first) = (source.matrices()?.merge()?.reduced()?, drain.servers);
    if process.phases() > 2 || process.largest_batch() != 1 {
        return Ok(None);
    }
    let top = first + MIDDLE;
    let pmf = solve(top)?;
    if let Some(unused) = pmf.iter().skip(1).position(Exact::is_zero) {
        return never_full(&drain, &pmf[..=unused], Derived::new(symbols, service.time()))
            .map(Some);
    }
    let ratio = &pmf[first + 1] / &pmf[first];
    // The weights of the low levels and of the top, if level n between them weighs ratio^n.
    let ends = |pmf: &[Exact]| {
        let (unit, top) = (&pmf[first] / ratio.power(first as u64), pmf.len() - 1);
        let weight = |level: usize| &pmf[level] / (&unit * ratio.power(level as u64));
        let is_geometric = (first..top).all(|level| weight(level) == Exact::one());
        is_geometric
            .then(|| (Vec::from_iter(pmf[..first].iter().map(|own| own / &unit)), weight(top)))
    };
    let Some((low, full)) = ends(&pmf) else { return Ok(None) };
    let law_of = |top: usize| {
        let middle = (first..top).map(|level| ratio.power(level as u64));
        let weights: Vec<_> =
            low.iter().cloned().chain(middle).chain([&full * ratio.power(top as u64)]).collect();
        Vec::from_iter(weights.iter().map(|own| own / Exact::total(&weights)))
    };
    let mut least = top;
    while least > first && solve(least - 1)? == law_of(least - 1) {
        least -= 1;
    }

    let (mut derived, z) = (Derived::new(symbols, service.time()), Exact::symbol(Z));
    let is_plain = ratio.symbols().first().is_none_or(|name| ratio == Exact::symbol(name));
    let rho =
        if is_plain { ratio.clone() } else { derived.notation.define("rho", ratio.formula()) };
    // A weight is written in the ratio alone where it can be.
    let mut short = |wanted: &str, weight: &Exact| {
        let power =
            (0..=first as u64).find(|&power| (weight / ratio.power(power)).as_number().is_some());
        match power {
            Some(power) => weight / ratio.power(power) * rho.power(power),
            None => derived.notation.define(wanted, weight.formula()),
        }
    };
    let weights: Vec<_> =
        low.iter().enumerate().map(|(level, own)| short(&format!("w{level}"), own)).collect();
    let (last, atoms) = (short("wK", &full), &mut derived.notation.atoms);
    let (at_top, z_top) = (atoms.power(rho.clone(), capacity), atoms.power(z.clone(), capacity));
    let sum = |low: &[Exact], ratio: &Exact, full: &Exact| {
        let (step, end) = (ratio * &z, &at_top * &z_top);
        Exact::polynomial(Z, low)
            + (step.power(first as u64) - &end) / step.complement()
            + full * end
    };
    let unscaled = sum(&weights, &rho, &last);
    let series = atoms.series(&unscaled, Z, &near_one())?;
    let true_mass = atoms.series(&sum(&low, &ratio, &full), Z, &near_one())?.term(0);
    let shares =
        |weights: &[Exact], mass: &Exact| Vec::from_iter(weights.iter().map(|own| own / mass));
    let (mass, n) = (series.term(0), Formula::symbol(&derived.notation.fresh("n")));
    let weight = |level: &Formula| Formula::call("w", level);
    let mut statements: Vec<_> = weights
        .iter()
        .enumerate()
        .map(|(level, own)| weight(&level.into()).equals(&own.formula()))
        .collect();
    statements.push(weight(&n).equals(&rho.formula().raised_to(n.clone())));
    statements
        .push(weight(&capacity.formula()).equals(&derived.notation.plain(&(&last * &at_top))));
    statements.push(Formula::label("sum w", "\\sum w").equals(&derived.notation.plain(&mass)));
    derived.step(
        format!("Between its ends the buffer moves as an unbounded one does, so P(Q = {n}) is in proportion to a weight that is geometric there. The balance equations give the weights at the ends. This holds for any load, and any capacity from {least} on."),
        statements,
    );
    let carried = drain.busy(&shares(&low, &true_mass)) * &drain.rate;
    let loss = (carried / &process.rates()?[0]).complement();
    let in_ratio = ratio.symbols().iter().find_map(|symbol| {
        let rest = &ratio / Exact::symbol(symbol);
        (rest.degree(symbol) == 0).then(|| loss.substitute(symbol, &(&rho / rest)).ok())?
    });
    let loss = in_ratio
        .into_iter()
        .chain([loss.clone()])
        .min_by_key(|own| own.symbols().len())
        .unwrap_or(loss);
    let statements = [
        derived.state(Quantity::Loss, &[loss]),
        derived.state(Quantity::MeanQueue, &[series.term(1) / &mass]),
    ];
    derived.step(
        "What the servers do not carry is lost. Geometric sums give the mean number held.",
        statements,
    );
    let low = shares(&weights, &mass);
    let busy = drain.busy(&low);
    drain.state_mean(&mut derived, &busy, &busy);
    derived.attempt("the variances and the transforms", |derived| {
        let mean = derived.briefly(Quantity::MeanQueue, "L").unwrap_or_else(Exact::zero);
        let square = series.term(2) * Exact::from(2) / &mass;
        let statements = [
            derived.state(Quantity::VarQueue, &[square, -&mean.power(2)]),
            derived.state(Quantity::QueuePgf, &[unscaled / &mass]),
        ];
        derived.step(
            "Geometric sums also give the variance and the p.g.f. of the number held.",
            statements,
        );
        Ok(())
    })?;
    drain.state_variance(&mut derived, &busy, &low)?;
    drain.state_transform(&mut derived, &busy, &low)?;
    if ratio.as_number().is_none() {
        let statement = rho.formula().equals(&1.into());
        derived.step("Where the ratio is 1, these formulas read 0/0 and their limits hold: the levels between the ends are then equally likely.", [statement]);
    }
    Ok(Some(derived))
}
