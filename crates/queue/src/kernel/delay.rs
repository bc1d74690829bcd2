//! The delay, from the law of the number held.
//!
//! Level crossing: customers enter the n-th place as often as departures leave n - 1 behind. So
//! the place of an arrival has the law of Q, weighted by the servers that are busy.

use crate::derived::{Derived, Quantity};
use slotq_map::Exact;
use slotq_pgf::{Field, PGF_VARIABLE as Z, Result};
use slotq_service::{Law, Service};

/// Servers without memory, for whom a delay is a sum of independent stages.
pub struct Drain {
    /// The rate of one server, or its probability in a slot.
    pub(super) rate: Exact,
    pub(super) servers: usize,
    slotted: bool,
    /// Whether a service has a start.
    waits: bool,
}

impl Drain {
    /// The service, if it is one geometric node or exponential servers.
    pub fn new(service: &Service) -> Option<Self> {
        match service {
            Service::Geometric(own) if own.nodes() == 1 => Some(Self {
                rate: own.prob().clone(),
                servers: 1,
                slotted: true,
                waits: own.holds_cells(),
            }),
            Service::Continuous(law) => Self::exponential(law, 1),
            Service::Several(own) => Self::exponential(own.law(), own.count()),
            _ => None,
        }
    }

    pub(super) fn exponential(law: &Law, servers: usize) -> Option<Self> {
        let Law::Markovian { completions, .. } = law else { return None };
        let rate = completions.arriving().get(0, 0);
        (completions.phases() == 1).then_some(Self { rate, servers, slotted: false, waits: true })
    }

    /// States the mean delay by Little's law, where `busy` servers are busy on average. Its first
    /// term is the share of `lead`, which is the first of the mean of Q.
    pub(super) fn state_mean(&self, derived: &mut Derived, busy: &Exact, lead: &Exact) {
        let Some(queue) = derived.value(Quantity::MeanQueue) else { return };
        let carried = busy * &self.rate;
        let (first, rest) = (lead / &carried, (queue - lead) / &carried);
        let waits = [&first - self.rate.reciprocal(), rest.clone()];
        let mut statements = vec![derived.state(Quantity::MeanDelay, &[first, rest])];
        statements.extend(self.waits.then(|| derived.state(Quantity::MeanWait, &waits)));
        let text = match self.slotted {
            true => {
                "Little's law gives the mean of the delay W, which counts the slot in which the cell leaves."
            }
            false => {
                "Little's law gives the mean of the delay W, and without the service that of the wait."
            }
        };
        derived.step(text, statements);
    }

    /// States the variance of the delay. `low` has P(Q = n) for n below the number of servers.
    pub(super) fn state_variance(
        &self,
        derived: &mut Derived,
        busy: &Exact,
        low: &[Exact],
    ) -> Result<()> {
        derived.attempt("the variance of the delay", |derived| {
            // Names would keep the levels below the servers from cancelling.
            let moments = match self.servers {
                1 => derived.variance().zip(derived.short_value(Quantity::MeanQueue)),
                _ => derived.value(Quantity::VarQueue).zip(derived.value(Quantity::MeanQueue)),
            };
            let Some((variance, mean)) = moments else { return Ok(()) };
            let servers = Exact::from_count(self.servers);
            let free: Vec<_> = (0..self.servers).map(|held| Exact::from_count(self.servers - held).power(2)).collect();
            // The moments of the number of departures that an arrival waits for.
            let first = (&mean - busy) * &servers / busy;
            let second = (variance + (mean - &servers).power(2) - Exact::dot(&free, low)) * &servers / busy;
            let scv = if self.slotted { self.rate.complement() } else { Exact::one() };
            let stage = (&self.rate * servers).power(2);
            let mut waits = vec![(&first * &scv + second) / &stage, -&first.power(2) / stage];
            if self.servers == 1 {
                waits = vec![Exact::total(&waits)];
            }
            let terms = [vec![scv / self.rate.power(2)], waits].concat();
            let statement = derived.state(Quantity::VarDelay, &terms);
            derived.step("Arrivals enter the n-th place as often as departures leave n - 1 behind, so an arrival's place has the law of Q, weighted by the busy servers. Its delay is a sum of independent stages, one for each departure up to its own.", [statement]);
            Ok(())
        })
    }

    /// States the transform of the delay.
    pub(super) fn state_transform(
        &self,
        derived: &mut Derived,
        busy: &Exact,
        low: &[Exact],
    ) -> Result<()> {
        let Some(pgf) = derived.value(Quantity::QueuePgf) else { return Ok(()) };
        derived.attempt("the delay's transform", |derived| {
            let (x, servers) =
                (Exact::symbol(&derived.delay_variable()), Exact::from_count(self.servers));
            let stage = |rate: &Exact| match self.slotted {
                true => rate * &x / (rate.complement() * &x).complement(),
                false => rate / (rate + &x),
            };
            let above =
                (pgf - Exact::polynomial(Z, low)) / Exact::symbol(Z).power(self.servers as u64);
            let departures =
                Exact::one() + (above - Exact::total(low).complement()) * &servers / busy;
            let wait = derived.notation.atoms.substitute(
                &departures,
                Z,
                &stage(&(&self.rate * servers)),
            )?;
            let own = stage(&self.rate);
            let terms = match self.servers {
                1 => vec![wait * own],
                _ => vec![own.clone(), (wait - Exact::one()) * own],
            };
            let statement = derived.state(Quantity::DelayTransform, &terms);
            let what = if self.slotted { "p.g.f." } else { "Laplace transform." };
            derived.step(
                format!("The transform of one stage in place of z gives the delay's {what}"),
                [statement],
            );
            Ok(())
        })
    }

    /// The mean number of busy servers.
    pub(super) fn busy(&self, low: &[Exact]) -> Exact {
        let free: Vec<_> =
            (0..self.servers).map(|held| Exact::from_count(self.servers - held)).collect();
        Exact::from_count(self.servers) - Exact::dot(&free, low)
    }
}

/// States the p.g.f. of a finite buffer whose whole law is `pmf`, and with a `drain` the transform
/// of its delay.
///
/// # Errors
/// If the algebra meets a division by zero, which valid parameters never cause.
pub fn finite_transforms(
    derived: &mut Derived,
    pmf: &[Exact],
    drain: Option<&Drain>,
) -> Result<()> {
    let statement = derived.state(Quantity::QueuePgf, &[Exact::polynomial(Z, pmf)]);
    derived.step("The same law as a p.g.f.", [statement]);
    match drain {
        Some(drain) => {
            let drain = Drain {
                servers: drain.servers.min(pmf.len() - 1),
                rate: drain.rate.clone(),
                ..*drain
            };
            let low = &pmf[..drain.servers];
            drain.state_transform(derived, &drain.busy(low), low)
        }
        None => {
            derived.step("In a finite buffer the delay's transform is derived only for one line with one geometric node or exponential servers.", []);
            Ok(())
        }
    }
}
