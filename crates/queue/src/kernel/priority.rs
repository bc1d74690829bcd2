//! The class means under priority, with Poisson batches, from the mean residual work.

use super::law::{Moments, assumption, is_known};
use crate::derived::{Derived, Quantity, label};
use slotq_map::{ArrivalProcess, Exact};
use slotq_pgf::{Field, Formula, Rational, Result};
use slotq_service::Priority;
use std::sync::Arc;

fn is_full(load: &Exact) -> bool {
    load.as_number().is_some_and(|load| *load >= Rational::ONE)
}

/// Each class; `None`, and the reason in `blank`, if the means do not follow from the work.
pub(super) fn derive(
    blank: &mut Derived,
    source: &Arc<dyn ArrivalProcess>,
    server: &Priority,
) -> Result<Option<Vec<Derived>>> {
    let process = source.matrices()?.reduced()?;
    let laws = server.classes().iter().map(Moments::of_law).collect::<Result<Option<Vec<_>>>>()?;
    let Some(laws) = laws.filter(|_| process.phases() == 1) else {
        blank.stop("The class means follow from the mean residual work only for Poisson arrivals, single or in batches, and independent service times.");
        return Ok(None);
    };
    let named = |(law, number): (Moments, usize)| law.named(blank, &format!("_{number}"));
    let laws: Vec<_> = laws.into_iter().zip(1..).map(named).collect();
    let (rates, means) =
        (process.rates()?, Vec::from_iter(laws.iter().map(|law| law.0[0].clone())));
    let load_above = |class: usize| Exact::dot(&rates[..class], &means[..class]);
    // A class that the server cannot keep up with is served in all the time that is left.
    let served = |class: usize| match (load_above(class), load_above(class + 1)) {
        (above, _) if is_full(&above) => Exact::zero(),
        (above, with) if is_full(&with) => above.complement() / &means[class],
        _ => rates[class].clone(),
    };
    let of_class = |class: usize| {
        let (mut derived, mean) = (blank.clone(), &means[class]);
        let with = load_above(class + 1);
        derived.set_offered(&rates[class], &(&rates[class] * mean));
        if is_full(&with) || rates[class].is_zero() {
            let text = if is_full(&with) {
                "With the classes above it, this class has a load of 1 or more, so it has no finite means."
            } else {
                "Nothing of this class arrives, so it has no delay."
            };
            let empty = rates[class]
                .is_zero()
                .then(|| derived.state(Quantity::MeanQueue, &[Exact::zero()]));
            derived.step(text, empty);
            return derived;
        }
        let in_the_way = if server.is_preemptive() { class + 1 } else { laws.len() };
        if (0..in_the_way).any(|own| !is_known(&(served(own) * &laws[own].0[1]))) {
            derived.step("A service that can be in this class's way has an infinite E[S^2], so its means are infinite.", []);
            return derived;
        }
        let (mut pairs, mut ahead) = (Exact::zero(), Exact::zero());
        for (batch, moves) in process.events() {
            let counts: Vec<_> =
                batch[..=class].iter().map(|&count| Exact::from_count(count as usize)).collect();
            let (work, own) = (Exact::dot(&counts, &means[..=class]), &counts[class]);
            let squares = Vec::from_iter(means[..=class].iter().map(|mean| mean.power(2)));
            pairs.add_product(&moves.get(0, 0), &(work.power(2) - Exact::dot(&counts, &squares)));
            let before = work - (own + Exact::one()) * mean / Exact::from(2);
            ahead.add_product(&moves.get(0, 0), &(own * before / &rates[class]));
        }
        let bound =
            if is_full(&load_above(in_the_way)) { with.clone() } else { load_above(in_the_way) };
        let stability = derived.notation.plain(&bound).is_below(&1.into());
        derived.stability = Some(stability.clone());
        // A top class that meets no other reads best in the model's own symbols.
        let mut name = |wanted: String, terms: Vec<Exact>| match Exact::total(&terms) {
            value if value.as_number().is_some() || in_the_way == 1 && value.size() <= 2 => value,
            _ => {
                let formula = terms.iter().fold(Formula::from(0), |sum, term| sum + term.formula());
                let name = derived.notation.define(&wanted, formula);
                derived.notation.assume_positive(&name.complement());
                name
            }
        };
        let [above, with] = [class, class + 1].map(|count| {
            name(format!("sigma{count}"), (0..count).map(|own| &rates[own] * &means[own]).collect())
        });
        let singles = (0..in_the_way).map(|own| served(own) * &laws[own].0[1]);
        let residual =
            name("R".into(), singles.chain([pairs]).map(|own| own / Exact::from(2)).collect());
        let said = |text: &str, value: &Exact| {
            Formula::label(text, &format!("\\text{{{text}}}")).equals(&value.formula())
        };
        derived.step("These are the loads of the higher classes, without this class and with it. The formulas hold while the load that can be in its way is below 1.", [said("load above", &above), said("load with it", &with), stability]);
        let whose = if server.is_preemptive() {
            "this class and those above, since it interrupts the others"
        } else {
            "any class, since none is interrupted"
        };
        derived.step(format!("An arrival finds the mean residual work of {whose}. It is half the sum of rate times E[S^2], with a term for the pairs in a batch.{}", server.classes().iter().map(assumption).max().unwrap_or_default()), [said("residual work", &residual), label("E[S]").equals(&mean.formula())]);
        let start = (residual / with.complement() + ahead) / above.complement();
        let stretched =
            if server.is_preemptive() { mean / above.complement() } else { mean.clone() };
        let statements = [
            derived.state(Quantity::MeanDelay, &[stretched.clone(), start.clone()]),
            derived.state(Quantity::MeanWait, &[&stretched - mean, start.clone()]),
            derived.state(Quantity::MeanQueue, &[stretched * &rates[class], start * &rates[class]]),
        ];
        derived.step("It waits for that, for the work queued ahead of it, and for the higher classes that arrive meanwhile. The delay W adds its service, and Little's law gives the number held.", statements);
        derived.step("The mean residual work gives no variances or transforms.", []);
        derived
    };
    Ok(Some((0..laws.len()).map(of_class).collect()))
}
