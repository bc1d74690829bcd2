//! The variances and the transforms of the renewal queue, whose laws are geometric.

use super::closed_form::ClosedForm;
use crate::derived::{Derived, Quantity};
use slotq_map::Exact;
use slotq_passage::Time;
use slotq_pgf::{Field, PGF_VARIABLE as Z, Result, Root};

impl ClosedForm {
    /// What follows from ρ beyond [`means`](Self::means), and the means too if ρ needs a name.
    ///
    /// # Errors
    /// If the algebra meets a division by zero, which valid parameters never cause.
    pub fn further(&self, symbols: &[String]) -> Result<Derived> {
        let mut derived = Derived::new(symbols, Time::Slotted);
        if self.matched_delay.is_some() {
            derived.step("Only the mean of this approximation is exact, so no variances or transforms are given.", []);
            return Ok(derived);
        }
        derived
            .attempt("the variances and the transforms", |derived| self.state_further(derived))?;
        Ok(derived)
    }

    fn state_further(&self, derived: &mut Derived) -> Result<()> {
        let (notation, z, prob) = (&mut derived.notation, Exact::symbol(Z), self.server.prob());
        let decay = match (&self.root, self.means(), self.root_equation()) {
            (Some(Root::Closed(root)), Some(means), _) => match root.as_function() {
                Some(function) => notation.abbreviate("rho", function, &means.decay),
                None if root.evaluate(|_| None).is_some() => notation.define_surd("rho", root),
                None => notation.define("rho", means.decay.clone()),
            },
            (_, _, Some(equation)) => notation.define_root("rho", equation.polynomial(), 0)?,
            _ => return Ok(()),
        };
        // The earlier steps have shown what ρ is.
        derived.shown.push(self.fresh("rho"));
        let notation = &mut derived.notation;
        let base = (prob * decay.complement()).complement();
        let waiting = match self.server.nodes() {
            1 => base,
            nodes => notation.define("w", notation.plain(&base).raised_to(nodes)),
        };
        let rate = derived.brief("lam", &self.rate);
        let (delay, ratio) = (waiting.complement().reciprocal(), decay.complement());
        let (queue, mut statements) = (&rate * &delay, Vec::new());
        if self.means().is_none() {
            let means = [
                (Quantity::Decay, &decay),
                (Quantity::MeanQueue, &queue),
                (Quantity::MeanDelay, &delay),
            ];
            statements.extend(
                means.map(|(quantity, own)| derived.state(quantity, std::slice::from_ref(own))),
            );
        }
        if self.server.holds_cells() {
            statements.push(derived.state(Quantity::MeanWait, &[&delay - prob.reciprocal()]));
        }
        let results = [
            (Quantity::VarQueue, &queue * ((Exact::one() + &decay) / &ratio - &queue)),
            (Quantity::VarDelay, &waiting * delay.power(2)),
            (
                Quantity::QueuePgf,
                (&queue * ratio * z.complement() / (decay * &z).complement()).complement(),
            ),
            (Quantity::DelayTransform, waiting.complement() * &z / (waiting * &z).complement()),
        ];
        statements.extend(results.map(|(quantity, own)| derived.state(quantity, &[own])));
        derived.step(
            "The variances and the p.g.f.s are those of these two geometric laws.",
            statements,
        );
        Ok(())
    }
}
