//! The closed forms of a model, step by step.

mod finite;

use crate::route::{Algebra, Route};
use crate::solve::{check_alike, in_queue};
use serde::{Serialize, Serializer};
use slotq_map::Exact;
use slotq_model::{Model, Queue};
use slotq_passage::Time;
use slotq_pgf::{Definition, Error, ErrorKind, Field, Formula, Result};
use slotq_queue::{DerivationStep, Derived, Quantity};
use slotq_service::{Admission, Request, Service};

/// Each unequal queue's formulas involve all the others.
const MAX_DERIVED_QUEUES: usize = 32;

/// A derived model.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Derivation {
    /// The names without a value.
    pub symbols: Vec<String>,
    /// One entry for each queue, or for each class of a finite buffer.
    pub queues: Vec<QueueDerivation>,
    /// What a reader should know about the source.
    pub notes: Vec<String>,
}

/// The closed forms of one queue. Each is `None` where there is none.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct QueueDerivation {
    /// The number of alike queues that this one stands for, with uniformly dispersed arrivals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<Formula>,
    /// The p.g.f. of the gaps between arrivals, in `z`.
    pub gap_pgf: Option<Formula>,
    /// The polynomial in `z` whose root is the decay, with the root 1 divided out.
    pub root_equation: Option<Formula>,
    /// The condition under which an unbounded queue is stable.
    pub stability: Option<Formula>,
    /// The ratio ρ by which the queue's distribution falls off.
    pub decay: Option<Formula>,
    /// The mean number held.
    pub mean_queue: Option<Formula>,
    /// The mean delay.
    pub mean_delay: Option<Formula>,
    /// The mean wait: the delay without the service, where a service has a start.
    pub mean_wait: Option<Formula>,
    /// The variance of the number held.
    pub var_queue: Option<Formula>,
    /// The variance of the delay.
    pub var_delay: Option<Formula>,
    /// The p.g.f. of the number held, in `z`.
    pub queue_pgf: Option<Formula>,
    /// The p.g.f. of the delay in `z`, or in continuous time its Laplace transform in `s`. If the
    /// model has an `s`, that is `s0` or the next name that is free.
    pub delay_transform: Option<Formula>,
    /// For a finite buffer, the share of arrivals that are lost.
    pub loss: Option<Formula>,
    /// For a shared server, the probability of service that stands in for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub service_prob: Option<Formula>,
    /// The names that these formulas use besides the model's symbols, in order.
    #[serde(rename = "where")]
    pub definitions: Vec<Definition>,
    /// How these were found.
    #[serde(serialize_with = "serialize_steps")]
    pub steps: Vec<DerivationStep>,
}

impl QueueDerivation {
    /// The closed forms that there are, under their JSON names.
    pub fn formulas(&self) -> impl Iterator<Item = (&'static str, &Formula)> {
        let all = [
            ("gap_pgf", &self.gap_pgf),
            ("root_equation", &self.root_equation),
            ("stability", &self.stability),
            ("service_prob", &self.service_prob),
            ("decay", &self.decay),
            ("loss", &self.loss),
            ("mean_queue", &self.mean_queue),
            ("mean_delay", &self.mean_delay),
            ("mean_wait", &self.mean_wait),
            ("var_queue", &self.var_queue),
            ("var_delay", &self.var_delay),
            ("queue_pgf", &self.queue_pgf),
            ("delay_transform", &self.delay_transform),
        ];
        all.into_iter().filter_map(|(name, formula)| Some((name, formula.as_ref()?)))
    }

    /// `formula` with the names under `definitions` written out. Those of roots stay.
    pub fn without_names(&self, formula: &Formula) -> Formula {
        self.definitions.iter().rev().fold(formula.clone(), |formula, own| match own {
            Definition::Formula { name, formula: value, .. } => formula.substitute(name, value),
            _ => formula,
        })
    }

    /// Adds the results and the steps of `derived`.
    fn with(mut self, derived: &Derived) -> Self {
        for (field, quantity) in [
            (&mut self.decay, Quantity::Decay),
            (&mut self.loss, Quantity::Loss),
            (&mut self.mean_queue, Quantity::MeanQueue),
            (&mut self.mean_delay, Quantity::MeanDelay),
            (&mut self.mean_wait, Quantity::MeanWait),
            (&mut self.var_queue, Quantity::VarQueue),
            (&mut self.var_delay, Quantity::VarDelay),
            (&mut self.queue_pgf, Quantity::QueuePgf),
            (&mut self.delay_transform, Quantity::DelayTransform),
        ] {
            *field = field.take().or_else(|| derived.formula(quantity).cloned());
        }
        self.stability = self.stability.or_else(|| derived.stability.clone());
        self.definitions = derived.definitions(self.formulas().map(|(_, formula)| formula));
        self.steps.extend_from_slice(&derived.steps);
        self
    }
}

fn serialize_steps<S: Serializer>(
    steps: &[DerivationStep],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Written<'a> {
        text: &'a str,
        formulas: Vec<String>,
        latex: Vec<String>,
    }
    serializer.collect_seq(steps.iter().map(|step| Written {
        text: &step.text,
        formulas: step.formulas.iter().map(Formula::to_string).collect(),
        latex: step.formulas.iter().map(Formula::latex).collect(),
    }))
}

/// Derives each queue's closed forms. Names without a value stay symbols.
///
/// # Errors
/// If a queue without symbols is unstable, or the algebra passes its limits.
pub fn derive(model: &Model) -> Result<Derivation> {
    let queues = model.queues()?;
    let derived = || {
        if queues.len() > MAX_DERIVED_QUEUES {
            let error = Error::limit(
                format!("there are {} unequal queues to derive", queues.len()),
                MAX_DERIVED_QUEUES,
                "use `solve`, or `queues` for alike ones",
            );
            return Err(error.at("arrivals"));
        }
        if matches!(queues[0].service, Service::Shared(..)) {
            check_alike(&queues)?;
        }
        let one = |(index, queue)| {
            derive_queue(model, queue)
                .map_err(|error| if queues.len() > 1 { in_queue(error, index) } else { error })
        };
        queues.iter().enumerate().map(one).collect::<Result<Vec<_>>>().map(|each| each.concat())
    };
    let derived = slotq_pgf::bounded(derived)
        .or_else(|error| long_buffer(model, &queues, &error).ok_or(error));
    Ok(Derivation {
        symbols: model.symbols().to_vec(),
        queues: derived.map_err(|error| model.locate(error))?,
        notes: model.arrivals().notes(),
    })
}

/// A buffer that is too long to eliminate may still have the formulas of any capacity.
fn long_buffer(model: &Model, queues: &[Queue], refusal: &Error) -> Option<Vec<QueueDerivation>> {
    let ([queue], Admission::Capacity(places)) = (queues, model.admission()) else { return None };
    if refusal.kind() != ErrorKind::Limit || model.symbols().is_empty() {
        return None;
    }
    let derived =
        slotq_pgf::bounded(|| Route::new(model, queue).any_capacity(&Exact::from_count(*places)));
    let count = queue.count.as_ref().map(Exact::formula);
    Some(vec![QueueDerivation { count, ..Default::default() }.with(&derived.ok()?)])
}

fn derive_queue(model: &Model, queue: &Queue) -> Result<Vec<QueueDerivation>> {
    let mut derived = QueueDerivation {
        count: queue.count.as_ref().map(|count| count.formula()),
        ..Default::default()
    };
    let route = Route::new(model, queue);
    let form = match route.algebra(&Request::new(0, Vec::new())?.with_wait_and_variances(false))? {
        Some(Algebra::Kernel(classes)) => {
            return Ok(classes.iter().map(|own| derived.clone().with(own)).collect());
        }
        Some(Algebra::Root(form)) => form,
        Some(Algebra::Rational(answers)) => {
            if queue.service.time() == Time::Slotted && model.admission().classes().is_none() {
                derived.gap_pgf = queue.source.gap_pgf()?.map(|gaps| gaps.function().formula());
            }
            let classes = finite::derived(model, queue, &answers)?;
            return Ok(classes.iter().map(|own| derived.clone().with(own)).collect());
        }
        None => {
            derived.steps.push(DerivationStep::new("A finite buffer has formulas only if each queue has its own Markovian service. For this queue `solve` gives its numbers, and `describe` the formulas of its arrivals.", []));
            return Ok(vec![derived]);
        }
    };
    derived.gap_pgf = Some(form.gap_pgf().function().formula());
    derived.root_equation = form.root_equation().map(|equation| equation.formula());
    derived.stability = Some(form.stability());
    derived.steps = form.steps()?;
    derived.service_prob = form.service_prob().map(Exact::formula);
    if let Some(means) = form.means().cloned() {
        (derived.decay, derived.mean_queue, derived.mean_delay) =
            (Some(means.decay), Some(means.queue), Some(means.delay));
    }
    Ok(vec![derived.with(&form.further(model.symbols())?)])
}
