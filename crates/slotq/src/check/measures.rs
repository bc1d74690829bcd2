//! A queue's measures by their dotted names, as numbers and as formulas.

use crate::route::Route;
use crate::{DescribeOptions, SolveOptions, Value, derive, describe, exact, solve};
use serde::Serialize;
use serde_json::value::RawValue;
use slotq_model::Model;
use slotq_pgf::{Definition, Error, ErrorKind, Field, Formula, PGF_VARIABLE, Rational, Result};
use slotq_service::{Request, Service};
use std::cell::RefCell;
use std::collections::BTreeMap;

pub(super) const STABILITY: &str = "stability";
pub(super) const ROOT_EQUATION: &str = "root_equation";
pub(super) const DELAY_TRANSFORM: &str = "delay_transform";
/// The fields that only `derive` has.
pub(super) const DERIVED_ONLY: [&str; 4] = [STABILITY, ROOT_EQUATION, DELAY_TRANSFORM, "gap_pgf"];

/// Each p.g.f., with the list of its coefficients and the power of the first.
const TRANSFORMS: [(&str, &str, u64); 4] = [
    ("queue_pgf", "pmf", 0),
    ("after_service.queue_pgf", "after_service.pmf", 0),
    ("seen_by_arrival.queue_pgf", "seen_by_arrival.pmf", 0),
    (DELAY_TRANSFORM, "delay_pmf", 1),
];
/// With z at most 1/2, so many terms give a p.g.f. to more than 15 digits.
const TRANSFORM_TERMS: usize = 64;
const MAX_INDEX: usize = 10_000;

/// The measures that are taken for one another, the likeliest first.
const FAMILIES: &[&[&str]] = &[
    &[
        "mean_queue",
        "after_service.mean_queue",
        "seen_by_arrival.mean_queue",
        "mean_waiting",
        "all_classes.mean_queue",
        "mean_packets",
    ],
    &["mean_delay", "mean_wait", "after_service.mean_delay", "mean_octet_delay"],
    &["var_queue", "var_delay"],
    &["loss", "octet_loss"],
    &["decay", "load", "wait_prob", "carried_load"],
    &["queue_pgf", "after_service.queue_pgf", "seen_by_arrival.queue_pgf", DELAY_TRANSFORM],
];

pub(super) fn is_transform(measure: &str) -> bool {
    measure == ROOT_EQUATION
        || measure == "gap_pgf"
        || TRANSFORMS.iter().any(|own| own.0 == measure)
}

/// The other measures that a claim about `measure` may be true of. One point says too little to
/// look beyond its own family.
pub(super) fn relatives(measure: &str, has_many_points: bool) -> Vec<String> {
    let (own, others): (Vec<&[&str]>, _) = FAMILIES.iter().partition(|own| own.contains(&measure));
    let names =
        own.iter().chain(others.iter().filter(|_| has_many_points)).flat_map(|own| own.iter());
    let instants = measure.rsplit_once("pmf.").into_iter().flat_map(|(_, held)| {
        ["", "after_service.", "seen_by_arrival."].map(|instant| format!("{instant}pmf.{held}"))
    });
    let all = instants.chain(names.map(|name| name.to_string()));
    all.filter(|other| other != measure && is_transform(other) == is_transform(measure)).collect()
}

/// The texts of the leaves of some JSON, under their paths.
fn leaves(value: &RawValue, path: &str, all: &mut BTreeMap<String, String>) {
    let members = serde_json::from_str::<BTreeMap<String, &RawValue>>(value.get()).or_else(|_| {
        let items = serde_json::from_str::<Vec<&RawValue>>(value.get());
        items.map(|items| (0..).map(|index: usize| index.to_string()).zip(items).collect())
    });
    match members {
        Ok(members) => members.iter().for_each(|(key, own)| {
            leaves(own, &if path.is_empty() { key.clone() } else { format!("{path}.{key}") }, all);
        }),
        Err(_) => drop(all.insert(path.to_owned(), value.get().to_owned())),
    }
}

fn flattened(result: &impl Serialize) -> BTreeMap<String, String> {
    let mut all = BTreeMap::new();
    serde_json::value::to_raw_value(result).iter().for_each(|json| leaves(json, "", &mut all));
    all
}

/// Adds the measures that papers use and no result has, from those that it has.
fn complete<T>(all: &mut BTreeMap<String, T>, model: &Model, index: usize, one: &T)
where
    for<'a> &'a T:
        std::ops::Sub<Output = T> + std::ops::Mul<Output = T> + std::ops::Div<Output = T>,
{
    let queues = model.queues().unwrap_or_default();
    let Some(service) = queues.get(index).or(queues.first()).map(|own| &own.service) else {
        return;
    };
    let get = |all: &BTreeMap<String, T>, name: &str| all.get(name).map(|own| own * one);
    let mut more = Vec::new();
    if let (Some(held), Some(delay)) = (get(all, "mean_queue"), get(all, "mean_delay")) {
        match (service, get(all, "mean_wait"), get(all, "pmf.0")) {
            (Service::Link(_) | Service::OpenLink(_), ..) => {}
            (_, Some(wait), _) => more.push(("mean_waiting", &(&held * &wait) / &delay)),
            (Service::Geometric(own), None, Some(empty))
                if own.nodes() == 1 && model.admission().classes().is_none() =>
            {
                more.push(("mean_waiting", &held - &(one - &empty)));
                more.push(("mean_wait", &(&more[0].1 * &delay) / &held));
            }
            _ => {}
        }
        if service.time() == slotq_passage::Time::Slotted {
            more.push(("after_service.mean_delay", &delay - one));
        }
    }
    all.extend(more.into_iter().map(|(name, value)| (name.to_owned(), value)));
}

/// The terms of the distributions that `measure` needs.
fn terms(measure: &str) -> usize {
    let index = measure.rsplit_once("pmf.").and_then(|(_, index)| index.parse::<usize>().ok());
    index.map_or(1, |index| index.min(MAX_INDEX) + 1)
}

/// The solvers' numbers for one queue of a model without symbols.
pub(super) struct Numbers {
    pub values: BTreeMap<String, Rational>,
    /// Every name that the result has, also those without a value.
    pub names: Vec<String>,
    pub queues: usize,
    pub is_approximate: bool,
}

impl Numbers {
    /// Those that claims about `measure` need, with the p.g.f.s at `z` if that is given.
    pub fn new(model: &Model, index: usize, measure: &str, z: Option<&Rational>) -> Result<Self> {
        let (texts, queues, is_approximate) = if model.has_service() {
            let level = measure.strip_prefix("delay_quantiles.").and_then(|own| own.parse().ok());
            let options = SolveOptions {
                terms: if z.is_some() { TRANSFORM_TERMS } else { terms(measure) },
                quantiles: level.into_iter().collect(),
                ..SolveOptions::default()
            };
            let solution = solve(model, &options)?;
            let own = solution.queues.get(index).map(flattened).unwrap_or_default();
            (own, solution.queues.len(), solution.approximate)
        } else {
            let description = describe(model, &DescribeOptions::default())?;
            let named = description.descriptors.named().into_iter();
            (named.map(|(name, value)| (name, value.to_string())).collect(), 1, false)
        };
        let number = |(name, text): (&String, &String)| Some((name.clone(), text.parse().ok()?));
        let mut values: BTreeMap<String, Rational> = texts.iter().filter_map(number).collect();
        if values.get("mean_queue").is_some_and(Rational::is_positive) {
            complete(&mut values, model, index, &Rational::ONE);
        }
        for (name, list, first) in TRANSFORMS {
            let terms = (0..TRANSFORM_TERMS).map(|power| values.get(&format!("{list}.{power}")));
            let small = z.filter(|z| z.abs() <= Rational::new(1, 2));
            if let Some((z, terms)) = small.zip(terms.collect::<Option<Vec<_>>>()) {
                let sum = terms.iter().rev().fold(Rational::ZERO, |sum, own| sum * z + *own);
                values.insert(name.into(), sum * z.power(first));
            }
        }
        let mut names: Vec<_> = texts.into_keys().chain(values.keys().cloned()).collect();
        if model.has_service() {
            names.extend(
                DERIVED_ONLY
                    .iter()
                    .chain(&["queue_pgf", "delay_quantiles.0.99"])
                    .map(|own| own.to_string()),
            );
        }
        names.sort();
        names.dedup();
        Ok(Self { values, names, queues, is_approximate })
    }
}

/// The formulas that can be derived for one queue.
#[derive(Default)]
pub(super) struct Formulas {
    pub values: BTreeMap<String, Formula>,
    pub definitions: Vec<Definition>,
}

/// Nothing, where the algebra does not reach.
fn if_derived<T>(result: Result<T>) -> Result<Option<T>> {
    let is_beyond = |error: &Error| {
        matches!(error.kind(), ErrorKind::Limit | ErrorKind::Unsupported | ErrorKind::Invalid)
    };
    result.map(Some).or_else(|error| if is_beyond(&error) { Ok(None) } else { Err(error) })
}

impl Formulas {
    /// Those of `derive`, or without a service those of `describe`.
    pub fn new(model: &Model, index: usize) -> Result<Self> {
        let mut own = Self::default();
        if !model.has_service() {
            let options = DescribeOptions { exact: true, ..DescribeOptions::default() };
            let exact = if_derived(describe(model, &options))?.and_then(|own| own.exact);
            let named = exact.iter().flat_map(|exact| exact.named());
            own.values.extend(
                named.filter_map(|(name, value)| Some((name, value.as_formula()?.clone()))),
            );
        } else if let Some(queue) =
            if_derived(derive(model))?.and_then(|all| all.queues.into_iter().nth(index))
        {
            own.values
                .extend(queue.formulas().map(|(name, formula)| (name.to_owned(), formula.clone())));
            own.definitions = queue.definitions;
        }
        Ok(own)
    }

    /// Adds those that `solve --exact` would give, with the terms that `measure` needs.
    pub fn add_exact(&mut self, model: &Model, index: usize, measure: &str) {
        let queues = model.queues().unwrap_or_default();
        let (queue, class) = if queues.len() > 1 { (index, 0) } else { (0, index) };
        let solved = queues.get(queue).and_then(|queue| {
            let request =
                Request::new(terms(measure), Vec::new()).ok()?.with_wait_and_variances(true);
            exact::measures(&Route::new(model, queue), &request).ok()?.0.into_iter().nth(class)
        });
        let Some(mut measures) = solved else { return };
        if let Some(Value::Root(root)) = measures.decay.take_if(|own| own.as_formula().is_none()) {
            measures.definitions.push(root.named("rho"));
        }
        for definition in std::mem::take(&mut measures.definitions) {
            if self.definitions.iter().all(|own| own.name() != definition.name()) {
                self.definitions.push(definition);
            }
        }
        // The JSON of their positions gives each its name.
        let found = RefCell::new(Vec::new());
        let positions = measures.map(|value| {
            found.borrow_mut().push(value.as_formula().cloned());
            format!("#{}", found.borrow().len() - 1)
        });
        for (name, text) in flattened(&positions) {
            let position =
                text.trim_matches('"').strip_prefix('#').and_then(|own| own.parse::<usize>().ok());
            if let Some(formula) = position.and_then(|own| found.borrow()[own].clone()) {
                self.values.entry(name).or_insert(formula);
            }
        }
        let known = self.values.clone();
        complete(&mut self.values, model, index, &1.into());
        self.values.extend(known);
    }

    /// The variable of the measure's transform, if it is one.
    pub fn variable(model: &Model, measure: &str) -> Option<String> {
        let is_continuous = model.arrivals().time() == Ok(slotq_passage::Time::Continuous);
        match measure {
            DELAY_TRANSFORM if is_continuous => {
                Some(slotq_pgf::Notation::new(model.symbols()).laplace().into())
            }
            _ => is_transform(measure).then(|| PGF_VARIABLE.into()),
        }
    }
}
