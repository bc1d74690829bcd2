//! The derivation of a finite buffer, from the exact law of its chain.

use crate::route::{Algebra, Route};
use slotq_map::Exact;
use slotq_model::{Model, Queue};
use slotq_pgf::{Field, Formula, Result};
use slotq_queue::{Derived, Drain, Quantity, finite_transforms};
use slotq_service::{Answer, Measures, Request, Service};

/// The most places, words of the loss and operations on terms with which a buffer gets more than
/// its means.
const MAX_FURTHER_PLACES: usize = 100;
const MAX_FURTHER_SIZE: usize = 300;
const FURTHER_WORK: usize = 2_000_000;

/// Each of the classes whose loss and means are `means`.
pub(super) fn derived(
    model: &Model,
    queue: &Queue,
    means: &[Answer<Exact>],
) -> Result<Vec<Derived>> {
    let is_short = means.iter().all(|own| own.measures.loss.size() <= MAX_FURTHER_SIZE);
    let places = model.capacity().filter(|places| *places <= MAX_FURTHER_PLACES && is_short);
    let further = places.and_then(|places| {
        let request = Request::new(places + 1, Vec::new()).ok()?.with_wait_and_variances(true);
        match slotq_pgf::within(FURTHER_WORK, || Route::new(model, queue).algebra(&request))? {
            Ok(Some(Algebra::Rational(answers))) => Some(answers),
            _ => None,
        }
    });
    let drain = Drain::new(&queue.service).filter(|_| model.admission().classes().is_none());
    let of_class = |(class, own): (usize, &Answer<Exact>)| {
        let mut derived = Derived::new(model.symbols(), queue.service.time());
        state_means(&mut derived, &queue.service, &own.measures);
        match &further {
            Some(answers) => state_further(&mut derived, &answers[class].measures, drain.as_ref())?,
            None => derived.step(
                "The variances and the transforms are left out: they would be too long to read.",
                [],
            ),
        }
        Ok(derived)
    };
    means.iter().enumerate().map(of_class).collect()
}

/// The statements of those of `values` that there are.
fn stated(derived: &mut Derived, values: &[(Quantity, &Option<Exact>)]) -> Vec<Formula> {
    let known = values.iter().filter_map(|(quantity, own)| Some((*quantity, [(*own).clone()?])));
    known.map(|(quantity, own)| derived.state(quantity, &own)).collect()
}

fn state_means(derived: &mut Derived, service: &Service, measures: &Measures<Exact>) {
    let state = match service {
        Service::Priority(_) => {
            "The number held of each class and the phases of the source and the server"
        }
        Service::Continuous(_) | Service::Several(_) => {
            "The number held and the phases of the source and the service"
        }
        _ => "The number held and the source's phase",
    };
    // Without a unit of time, the law depends on the ratios of the rates only.
    match service {
        Service::Continuous(_) => derived.offer_name("rho", &measures.load),
        Service::Several(own) => {
            derived.offer_name("A", &(&measures.load * Exact::from_count(own.count())));
        }
        _ => {}
    }
    let load = Formula::label("load", "\\text{load}").equals(&derived.write(&measures.load));
    derived.step(
        format!("{state} make a finite Markov chain, so there is a stationary law at any load."),
        [load],
    );
    let loss = derived.state(Quantity::Loss, std::slice::from_ref(&measures.loss));
    derived.step(
        "Eliminating the levels one by one gives that law. The loss sums the arrivals that do not fit.",
        [loss],
    );
    let means =
        [(Quantity::MeanQueue, &measures.mean_queue), (Quantity::MeanDelay, &measures.mean_delay)];
    let statements = stated(derived, &means);
    derived.step(
        "The means of the number Q held and of the delay W follow from the same law.",
        statements,
    );
}

fn state_further(
    derived: &mut Derived,
    measures: &Measures<Exact>,
    drain: Option<&Drain>,
) -> Result<()> {
    derived.attempt("the variances", |derived| {
        let all = [
            (Quantity::MeanWait, &measures.mean_wait),
            (Quantity::VarQueue, &measures.var_queue),
            (Quantity::VarDelay, &measures.var_delay),
        ];
        let statements = stated(derived, &all);
        derived.step("So do the variances, and the wait where a service has a start.", statements);
        Ok(())
    })?;
    if measures.pmf.is_empty() {
        return Ok(());
    }
    let drain = drain.filter(|_| measures.mean_delay.is_some());
    derived.attempt("the transforms", |derived| finite_transforms(derived, &measures.pmf, drain))
}
