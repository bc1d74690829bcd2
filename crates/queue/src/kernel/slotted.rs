//! Slotted queues: one geometric node, or a link.

use super::boundary::empty;
use super::delay::Drain;
use super::equation::{Kernel, near_one, state_variance};
use super::law::Moments;
use super::perron::Perron;
use super::source::{Arrivals, expand};
use crate::derived::{Derived, Quantity, label};
use slotq_map::{ArrivalProcess, Exact};
use slotq_passage::Time;
use slotq_pgf::{Field, Formula, PGF_VARIABLE as Z, Result, Series};
use slotq_service::{Geometric, Service};
use std::sync::Arc;

/// What a slot serves, and what an arrival adds.
struct Server {
    prob: Exact,
    /// The p.g.f. of the size, and its series at z = exp(t).
    size: Exact,
    series: Series,
    /// The part of the mean of Q that is written first.
    lead: Exact,
    /// How the steps write D at that p.g.f.
    brought: Formula,
}

impl Server {
    /// States the mean of Q and then, by `means`, those of the delay; then the rest of Q's law.
    /// Tells whether that rest was found.
    fn derive(
        &self,
        derived: &mut Derived,
        arrivals: &Arrivals,
        load: &Exact,
        means: impl Fn(&mut Derived),
    ) -> Result<bool> {
        let z = Exact::symbol(Z);
        let served = Exact::polynomial(Z, &[self.prob.clone(), self.prob.complement()]);
        let identity = if arrivals.has_memory() { label("I") } else { 1.into() };
        derived.step(
            "Let x(z) hold the p.g.f. of the number Q held after a slot's arrivals, for each phase, and x_0 = x(0). A slot's service and the next one's arrivals give the kernel equation.",
            [
                label("x(z) K(z)").equals(&((z.formula() - Formula::from(1)) * self.prob.formula() * label("x_0") * &self.brought)),
                label("K(z)").equals(&(z.formula() * identity - served.formula() * &self.brought)),
            ],
        );
        if arrivals.is_composite()
            && let Some(perron) = Perron::new(arrivals, &mut derived.notation.atoms, &self.series)?
        {
            let mean = perron.moments(&self.prob, load, 1).term(1);
            let statement =
                derived.state(Quantity::MeanQueue, &[self.lead.clone(), mean - &self.lead]);
            derived.step("A slot can leave the queue empty in one way only, and x_0 sums to 1 - load. Multiply the equation by the right Perron vector of D(z), which makes it scalar. That vector and its eigenvalue are the products of those of the parts, so their derivatives at z = 1 give the mean.", [statement]);
            means(derived);
            state_variance(derived, &Exact::zero(), |_| Ok(perron.moments(&self.prob, load, 2)))?;
            derived.attempt("the p.g.f. and the delay's transform", |derived| {
                let named = arrivals.in_names(derived)?;
                match self.solved(derived, &named, load)? {
                    Some((kernel, empty)) => kernel.state_pgf(derived, &empty)?,
                    None => derived.step("The transforms need the phases of all copies together, so their number must have a value.", []),
                }
                Ok(())
            })?;
            return Ok(true);
        }
        let Some((kernel, empty)) = self.solved(derived, arrivals, load)? else {
            if derived.obstacle.is_none() {
                derived.stop("A copy can leave the queue empty in several phases, so the number of unknowns in x_0 grows with the number of copies.");
            }
            return Ok(false);
        };
        kernel.state_mean(derived, &empty, &self.lead)?;
        means(derived);
        kernel.state_variance(derived, &empty, &Exact::zero())?;
        kernel.state_pgf(derived, &empty)?;
        Ok(true)
    }

    /// The kernel and x0; `None` if the number of phases is a symbol, or x0 needs several roots.
    fn solved(
        &self,
        derived: &mut Derived,
        arrivals: &Arrivals,
        load: &Exact,
    ) -> Result<Option<(Kernel, Vec<Exact>)>> {
        let Some(mut matrix) = arrivals.matrix()? else { return Ok(None) };
        let series = expand(&mut derived.notation.atoms, &matrix, &self.series)?;
        for entry in matrix.entries_mut() {
            *entry = derived.notation.atoms.substitute(entry, Z, &self.size)?;
        }
        let kernel = Kernel::slotted(matrix, series, &self.prob);
        let empty = empty(derived, &kernel, Time::Slotted, &load.complement())?;
        Ok(empty.map(|empty| (kernel, empty)))
    }
}

pub(super) fn nodes(
    derived: &mut Derived,
    source: &Arc<dyn ArrivalProcess>,
    server: &Geometric,
) -> Result<()> {
    let (arrivals, prob, count) =
        (Arrivals::new(source, &mut derived.notation.atoms)?, server.prob(), server.nodes());
    arrivals.describe(derived)?;
    let load = &arrivals.rate / (prob * Exact::from_count(count));
    if !derived.offer(&arrivals.rate, &load)? {
        return Ok(());
    }
    let Some(drain) = Drain::new(&Service::Geometric(server.clone())) else {
        let served = Exact::polynomial(Z, &[prob.clone(), prob.complement()]).formula();
        let kernel = Formula::symbol(Z).raised_to(count) * label("I")
            - served.raised_to(count) * label("D(z)");
        let boundary = Formula::label("sum_n x_n R_n(z)", "\\sum_n x_n R_n(z)");
        derived.step(
            format!("Let x(z) hold the p.g.f. of the number held after a slot's arrivals, for each phase. Up to {count} leave in a slot, so the kernel equation has the unknown vectors x_n for each n below {count}, with polynomials R_n."),
            [label("x(z) K(z)").equals(&boundary), label("K(z)").equals(&kernel)],
        );
        derived.stop("Each unknown needs a root of det K(z) in the unit disc. Those roots may be complex, so the formulas stop here.");
        return Ok(());
    };
    derived.node = Some(prob.clone());
    // What memory adds reads best beside the queue of Bernoulli arrivals.
    let lead = match arrivals.has_memory() && !arrivals.is_composite() {
        true => &load * arrivals.rate.complement() / load.complement(),
        false => load.clone(),
    };
    let means = |derived: &mut Derived| drain.state_mean(derived, &load, &lead);
    let node = Server {
        lead: lead.clone(),
        prob: prob.clone(),
        size: Exact::symbol(Z),
        series: near_one(),
        brought: label("D(z)"),
    };
    if node.derive(derived, &arrivals, &load, means)? {
        drain.state_variance(derived, &load, &[load.complement()])?;
        drain.state_transform(derived, &load, &[load.complement()])?;
    }
    Ok(())
}

pub(super) fn link(
    derived: &mut Derived,
    source: &Arc<dyn ArrivalProcess>,
    sizes: &[(Exact, Exact)],
) -> Result<()> {
    let (z, atoms) = (Exact::symbol(Z), &mut derived.notation.atoms);
    let arrivals = Arrivals::new(source, atoms)?;
    let size = sizes
        .iter()
        .fold(Exact::zero(), |sum, (size, share)| sum + share * atoms.power(z.clone(), size));
    arrivals.describe(derived)?;
    sizes.iter().for_each(|(size, _)| derived.notation.assume_positive(&(size - Exact::one())));
    let moments = Moments::of_mixture(sizes).named(derived, "");
    let mut statements = vec![label("S(z)").equals(&derived.notation.plain(&size))];
    statements.extend(moments.statements(derived));
    derived.step(
        "The queue counts octets. A packet brings S of them, and a slot sends one.",
        statements,
    );
    let [mean, second, third] = &moments.0;
    let load = &arrivals.rate * mean;
    if !derived.offer(&arrivals.rate, &load)? {
        return Ok(());
    }
    // An octet's place is the octets ahead of its packet, plus its own place R in that.
    let within = (second + mean) / (mean * Exact::from(2));
    let within_square =
        (third * Exact::from(2) + second * Exact::from(3) + mean) / (mean * Exact::from(6));
    let means = |derived: &mut Derived| {
        let Some(queue) = derived.value(Quantity::MeanQueue) else { return };
        let wait = queue / &load - &within;
        let statements = [
            derived.state(Quantity::MeanWait, std::slice::from_ref(&wait)),
            derived.state(Quantity::MeanDelay, &[mean.clone(), wait]),
        ];
        derived.step("An arriving octet's place has the law of Q, given that Q > 0. Without its place in its own packet, that is the packet's wait. The delay W adds the packet's size.", statements);
    };
    let server = Server {
        prob: Exact::one(),
        size: size.clone(),
        lead: load.clone(),
        series: moments.at(&Series::variable(4)),
        brought: label("D(S(z))"),
    };
    if !server.derive(derived, &arrivals, &load, means)? {
        return Ok(());
    }
    derived.attempt("the variance of the delay", |derived| {
        let (Some(queue), Some(variance)) =
            (derived.short_value(Quantity::MeanQueue), derived.variance())
        else {
            return Ok(());
        };
        let place = (variance + queue.power(2)) / &load - (queue / &load).power(2);
        let wait = place - &within_square + within.power(2);
        let statement = derived.state(Quantity::VarDelay, &[second - mean.power(2), wait]);
        derived.step(
            "The wait, an octet's place in its packet and the size are independent, which gives the variance of the delay.",
            [statement],
        );
        Ok(())
    })?;
    derived.attempt("the delay's transform", |derived| {
        let Some(pgf) = derived.value(Quantity::QueuePgf) else { return Ok(()) };
        let wait =
            (pgf - load.complement()) * z.complement() / (&arrivals.rate * &z * size.complement());
        let statement = derived.state(Quantity::DelayTransform, &[wait * &size]);
        derived.step("The p.g.f.s of those parts give that of the delay.", [statement]);
        Ok(())
    })
}
