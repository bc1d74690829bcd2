//! A derivation, written out step by step.

use super::closed_form::{ClosedForm, Equations};
use crate::derived::DerivationStep;
use slotq_map::Exact;
use slotq_passage::Chain;
use slotq_pgf::{Equation, Field, Formula, PGF_VARIABLE as Z, Rational, Result, Root, Wide};

/// A larger chain is named, not printed.
const MAX_SHOWN_STATES: usize = 6;

fn is_zero(equation: &Equation) -> Formula {
    equation.formula().equals(&0.into())
}

/// For an equation whose sign says nothing.
fn is_zero_without_leading_minus(equation: &Equation) -> Formula {
    let written = is_zero(equation);
    if written.to_string().starts_with('-') { is_zero(&equation.negated()) } else { written }
}

fn chain_step(chain: &Chain<Exact>, state: usize) -> DerivationStep {
    let order = chain.states();
    let row = |from| (0..order).map(|to| chain.moves().get(from, to).formula()).collect();
    let matrix = (order <= MAX_SHOWN_STATES)
        .then(|| Formula::label("P", "P").equals(&Formula::matrix((0..order).map(row).collect())));
    let text = format!(
        "With states that behave alike lumped, the source is a chain of {order} states. A cell arrives in each slot that it spends in state {}.",
        state + 1
    );
    DerivationStep::new(text, matrix)
}

impl ClosedForm {
    /// The derivation, from the source's chain to the means.
    ///
    /// # Errors
    /// If the algebra meets a division by zero, which valid parameters never cause.
    pub fn steps(&self) -> Result<Vec<DerivationStep>> {
        let (z, root) = (Formula::symbol(Z), Formula::symbol(&self.fresh("rho")));
        let mut steps: Vec<_> =
            self.chain.iter().map(|(chain, state)| chain_step(chain, *state)).collect();
        let origin = match self.chain {
            Some(_) => {
                "A gap between arrivals is the chain's return time to that state. First passage gives its p.g.f."
            }
            None => "The gaps between arrivals are independent, and have this p.g.f.",
        };
        steps.push(DerivationStep::new(
            origin,
            [Formula::call("F", &z).equals(&self.gaps.function().formula())],
        ));
        if let Some(delay) = &self.matched_delay {
            steps.push(DerivationStep::new(
                "All queues together are one ON/OFF queue, whose mean delay is therefore exact for each. \
                 This queue is given a server of its own, with the probability that reproduces that mean; its distribution is then approximate.",
                [mean_delay().equals(&delay.formula()), Formula::label("mu'", "\\mu'").equals(&self.server.prob().formula())],
            ));
            steps.extend(self.means().map(|means| {
                DerivationStep::new("The root is F at 1 - 1/E[W].", [root.equals(&means.decay)])
            }));
        } else {
            let served = Exact::polynomial(
                Z,
                &[self.server.prob().complement(), self.server.prob().clone()],
            );
            steps.push(DerivationStep::new(
                "The number of cells that the nodes can take in one slot is binomial.",
                [Formula::call("D", &z).equals(&served.formula().raised_to(self.server.nodes()))],
            ));
            steps.push(DerivationStep::new(
                "The arrival rate is 1/F'(1). The queue is stable exactly when that is below the mean service, D'(1).",
                [self.stability()],
            ));
            steps.extend(self.root_steps(&root)?);
        }
        steps.extend(self.law_steps(&root));
        Ok(steps)
    }

    fn root_steps(&self, root: &Formula) -> Result<Vec<DerivationStep>> {
        let z = Formula::symbol(Z);
        let fixed_point = z.equals(&Formula::call("F", &Formula::call("D", &z)));
        let lead =
            "The queue falls off geometrically. Its ratio is the root in [0, 1) of z = F(D(z))";
        let Some(Equations { full, reduced, cleared_by }) = &self.equations else {
            let text = format!(
                "{lead}. That has degree {}, which is too large to expand; `solve` finds the root.",
                self.degree()
            );
            return Ok(vec![DerivationStep::new(text, [fixed_point])]);
        };
        let mut steps = Vec::new();
        if self.server.nodes() == 1 && reduced.degree() > 1 {
            // With one node the equation is far shorter in w = D(z).
            let name = self.fresh("w");
            let (w, prob) = (Exact::symbol(&name), self.server.prob());
            let in_w = Equation::new(
                &full.polynomial().substitute(Z, &((&w - prob.complement()) / prob))?,
                &name,
            );
            let definition = Formula::symbol(&name).equals(&Formula::call("D", &z));
            steps.push(DerivationStep::new(
                format!(
                    "{lead}. In {name} = D(z), cleared of fractions, it has degree {}.",
                    in_w.degree()
                ),
                [definition, is_zero_without_leading_minus(&in_w)],
            ));
            steps.push(DerivationStep::new(
                format!("{name} = 1 is always a root. Divide it out."),
                [is_zero_without_leading_minus(&in_w.without_root(&Exact::one())?)],
            ));
            steps.push(DerivationStep::new("The same equation in z.", [is_zero(reduced)]));
        } else {
            steps.push(DerivationStep::new(
                format!("{lead}. Cleared of fractions, it has degree {}.", full.degree()),
                [is_zero_without_leading_minus(full)],
            ));
            steps.push(DerivationStep::new(
                "z = 1 is always a root. Divide it out.",
                [if reduced.degree() == 2 {
                    is_zero(reduced)
                } else {
                    is_zero_without_leading_minus(reduced)
                }],
            ));
        }
        steps.push(match &self.root {
            Some(Root::Closed(value)) => {
                let mut formulas = Vec::from_iter(self.means().map(|means| root.equals(&means.decay)));
                let text = if value.is_zero() {
                    "Every cell is served in the slot in which it arrives.".to_owned()
                } else if reduced.degree() == 1 {
                    "What is left is linear.".to_owned()
                } else if value.as_function().is_some() {
                    "Its only root in [0, 1) is rational.".to_owned()
                } else {
                    let mut text = "In a stable queue the left side rises from negative at z = 0 to positive at z = 1. \
                        A quadratic rises through the root whose formula adds the square root of the discriminant.".to_owned();
                    if !reduced.polynomial().symbols().iter().all(|name| name == Z) {
                        text += " This takes the symbols as positive";
                        let factor = cleared_by.as_ref().filter(|factor| factor.as_number().is_none());
                        text += if factor.is_none() { "." } else { ", and so the factor that cleared the fractions." };
                        formulas.extend(factor.map(|factor| Formula::from(0).is_below(&factor.formula())));
                    }
                    text
                };
                DerivationStep::new(text, formulas)
            }
            Some(Root::Isolated(isolated)) => {
                let decimal = |end: &Rational| {
                    let digits = format!("{:.28}", Wide::from(end));
                    let latex = digits.split_once('e').map_or(digits.clone(), |(digits, power)| format!("{digits} \\cdot 10^{{{power}}}"));
                    if digits.parse().as_ref() == Ok(end) { Formula::label(&digits, &latex) } else { end.into() }
                };
                let text = format!("The root has degree {}, so it is given by an interval that holds no other.", isolated.equation.degree());
                DerivationStep::new(text, [decimal(&isolated.low).is_below(&root.is_below(&decimal(&isolated.high)))])
            }
            None if reduced.degree() == 2 => DerivationStep::new(
                "No positive values of the symbols were found that make a stable queue, so the two roots cannot be told apart.",
                [],
            ),
            None => DerivationStep::new(
                format!("The equation has degree {}, so its root has no closed form here, and keeps its name below.", reduced.degree()),
                [],
            ),
        });
        Ok(steps)
    }

    fn law_steps(&self, root: &Formula) -> [DerivationStep; 3] {
        let (one, count) = (Formula::from(1), self.fresh("m"));
        let (m, share) = (Formula::symbol(&count), Formula::symbol(&self.fresh("xi")));
        let chance = |event: &str| Formula::label(&format!("P({event})"), &format!("P({event})"));
        let (served, rate) = (Formula::call("D", root), self.rate.formula());
        let general_delay = &one / (&one - &served);
        let (occupied, mean_queue, delay) = match self.means() {
            Some(means) => {
                (means.occupied.clone(), means.queue.clone(), general_delay.equals(&means.delay))
            }
            None => (&rate * (&one - root) / (&one - &served), &rate * mean_delay(), general_delay),
        };
        [
            DerivationStep::new(
                format!(
                    "The number Q held after a slot's arrivals is geometric above 0 ({count} = 1, 2, ...). Flow balance gives the share of slots in which it is not 0."
                ),
                [
                    chance("Q = 0").equals(&(&one - &share)),
                    chance(&format!("Q = {count}"))
                        .equals(&(&share * (&one - root) * root.raised_to(&m - &one))),
                    share.equals(&occupied),
                ],
            ),
            DerivationStep::new(
                "The delay W, which counts the slot in which the cell leaves, is geometric too.",
                [
                    chance(&format!("W > {count}")).equals(&served.raised_to(m.clone())),
                    mean_delay().equals(&delay),
                ],
            ),
            DerivationStep::new(
                "Little's law gives the mean queue.",
                [Formula::label("E[Q]", "E[Q]").equals(&mean_queue)],
            ),
        ]
    }
}

fn mean_delay() -> Formula {
    Formula::label("E[W]", "E[W]")
}
