//! The one place that chooses a queue's method, for floats, exact numbers and formulas alike.

use slotq_map::{ArrivalProcess, Exact, Part, open_count};
use slotq_model::{Model, Queue};
use slotq_passage::Scalar;
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_queue::{ClosedForm, Crowd, Derived};
use slotq_service::{
    Admission, Answer, Approximation, Geometric, Law, Link, Priority, Request, Servers, Service,
};

/// How a queue is solved. The first four are faster routes around its chain, each for the case that
/// its description names.
enum Method<'a> {
    /// The root of z = F(D(z)): unbounded, with nodes or one server, if the source is renewal.
    RenewalRoot(&'a Geometric),
    /// The same with a stand-in server: unbounded queues that share one.
    StandIn(&'a Geometric, Approximation),
    /// Level crossing: a finite link whose classes count as one.
    LevelCrossing(&'a Link, usize),
    /// The fluid queue of the work: unbounded priority.
    Fluid(&'a Priority),
    /// The chain itself, when it is finite and Markovian.
    Finite,
    /// The chain at the starts of service, when it is finite and the times are fixed.
    Embedded(Servers),
    /// The same, when the times have a density.
    Smooth(Servers),
    /// The chain of the work, when the buffer counts octets in continuous time.
    Workload(&'a Law),
    /// The chain's boundary and its repeating part.
    Unbounded,
    /// The kernel method's formulas, when moments of the service are all that is known or can be used.
    Moments,
    /// None, since the service is known by its moments only.
    NeedsLaw,
    /// None, for what is described.
    Unsolved(&'static str),
}

/// A queue in exact numbers or symbols.
pub(crate) enum Algebra {
    /// The measures of each class of a finite buffer, which are rational in the parameters.
    Rational(Vec<Answer<Exact>>),
    /// The root of a renewal queue.
    Root(Box<ClosedForm>),
    /// What the kernel method gives for each class.
    Kernel(Vec<Derived>),
}

/// A queue of a model, with its method.
pub(crate) struct Route<'a> {
    model: &'a Model,
    queue: &'a Queue,
    method: Method<'a>,
}

pub(crate) fn unsolved(what: &str) -> Error {
    Error::unsupported(format!("no method here solves {what}"))
        .with_remedy("`simulate` estimates it")
        .at("service")
}

fn needs_law() -> Error {
    Error::unsupported("moments of the service are enough only for Poisson arrivals, one server and an unbounded buffer")
        .with_remedy("give a whole law: phase-type or deterministic, or on one server gamma or lognormal")
        .at("kind")
        .at("service")
}

fn servers(service: &Service) -> Option<Servers> {
    match service {
        Service::Continuous(law) => Some(law.clone().into()),
        Service::Several(servers) => Some(servers.clone()),
        _ => None,
    }
}

fn is_markovian(law: &Law) -> bool {
    matches!(law, Law::Markovian { .. })
}

fn has_general_law(service: &Service) -> bool {
    service.laws().iter().any(|law| matches!(law, Law::General { .. }))
}

fn is_smooth(law: &Law) -> bool {
    matches!(law, Law::Smooth(_))
}

/// False for a source that plainly brings batches, whose matrices may be large or not exist.
fn may_be_renewal(source: &dyn ArrivalProcess) -> bool {
    let mut parts = source.parts().unwrap_or_default();
    parts.retain(
        |(part, _)| !matches!(part, Part::Source(own) if own.known_rate() == Some(Exact::zero())),
    );
    match &parts[..] {
        [(Part::Source(_), count)] => *count == Exact::one(),
        parts => parts.is_empty(),
    }
}

impl<'a> Route<'a> {
    pub fn new(model: &'a Model, queue: &'a Queue) -> Self {
        let method = match (&queue.service, model.admission()) {
            (service, Admission::All) if has_general_law(service) => Method::Moments,
            (service, _) if has_general_law(service) => Method::NeedsLaw,
            (Service::Geometric(server), Admission::All) if server.free_places() <= 1 => {
                Method::RenewalRoot(server)
            }
            (Service::Shared(server, how), Admission::All) => Method::StandIn(server, *how),
            (Service::Link(link), Admission::Capacity(octets)) => {
                Method::LevelCrossing(link, *octets)
            }
            (Service::Several(own), _) if is_smooth(own.law()) => {
                Method::Unsolved("this law of service on several servers")
            }
            (Service::Priority(server), Admission::All)
                if server.classes().iter().any(is_smooth) =>
            {
                Method::Moments
            }
            (Service::Priority(server), Admission::All) => Method::Fluid(server),
            (Service::Continuous(law), Admission::Octets { .. }) => Method::Workload(law),
            (_, Admission::All) => Method::Unbounded,
            (Service::Shared(..), _) => Method::Unsolved("finite buffers that share a server"),
            (Service::Priority(server), _) if !server.classes().iter().all(is_markovian) => {
                Method::Unsolved("priority in a finite buffer, unless its times are phase-type")
            }
            (Service::Continuous(law), _) if is_smooth(law) => Method::Smooth(law.clone().into()),
            (Service::Continuous(law), _) if !is_markovian(law) => {
                Method::Embedded(law.clone().into())
            }
            (Service::Several(own), _) if !is_markovian(own.law()) => Method::Embedded(own.clone()),
            _ => Method::Finite,
        };
        Self { model, queue, method }
    }

    /// The answer in floats, or one for each class.
    pub fn floats(&self, request: &Request) -> Result<Vec<Answer>> {
        let source = &*self.queue.source;
        if let Some(crowd) = self.crowd(request)? {
            if crowd.is_better()? {
                return Ok(vec![crowd.solve()?]);
            }
            if let Some(trimmed) = crowd.trimmed(source)? {
                let mut queue = self.queue.clone();
                queue.source = trimmed;
                let mut answers = Route::new(self.model, &queue).floats(request)?;
                answers[0].notes.extend(queue.source.notes());
                return Ok(answers);
            }
        }
        let answer = match &self.method {
            Method::RenewalRoot(_) if !may_be_renewal(source) => self.unbounded(request)?,
            Method::RenewalRoot(server) => match slotq_queue::renewal(source, server, request)? {
                Some(answer) => answer,
                None => self.unbounded(request)?,
            },
            Method::StandIn(server, how) => {
                slotq_queue::shared(&**self.model.arrivals(), source, server, *how, request)?
            }
            Method::LevelCrossing(link, octets) => {
                slotq_buffer::link(source, link, *octets, request)?
            }
            Method::Fluid(server) => return slotq_queue::priority(source, server, request),
            Method::Finite => return self.finite(self.model.admission(), request),
            Method::Embedded(servers) => {
                return slotq_buffer::embedded(source, servers, self.model.admission(), request);
            }
            Method::Smooth(servers) => {
                return slotq_buffer::smooth(source, servers, self.model.admission(), request);
            }
            Method::Workload(law) => {
                slotq_buffer::workload(source, law, self.model.admission(), request)?
            }
            Method::Unbounded => self.unbounded(request)?,
            Method::Moments => return self.by_moments(request),
            Method::NeedsLaw => return Err(needs_law()),
            Method::Unsolved(what) => return Err(unsolved(what)),
        };
        Ok(vec![answer])
    }

    /// The route of many ON/OFF sources, where it applies.
    fn crowd(&self, request: &'a Request) -> Result<Option<Crowd<'a>>> {
        let (Service::Geometric(nodes), Admission::All | Admission::Capacity(_), false) =
            (&self.queue.service, self.model.admission(), may_be_renewal(&*self.queue.source))
        else {
            return Ok(None);
        };
        Crowd::of(&*self.queue.source, (nodes, self.model.capacity()), request)
    }

    /// The queue by algebra; `None` if its method has none.
    pub fn algebra(&self, request: &Request) -> Result<Option<Algebra>> {
        let (source, root) = (&*self.queue.source, |form| Algebra::Root(Box::new(form)));
        if let Some(capacity) = self.model.symbolic_capacity() {
            return Ok(Some(Algebra::Kernel(vec![self.any_capacity(capacity)?])));
        }
        Ok(match &self.method {
            Method::RenewalRoot(server) if may_be_renewal(source) => {
                match ClosedForm::new(source, server)? {
                    Some(form) => Some(root(form)),
                    None => Some(Algebra::Kernel(self.kernel()?)),
                }
            }
            Method::StandIn(server, Approximation::Matched | Approximation::Joint) => {
                Some(root(ClosedForm::shared(&**self.model.arrivals(), source, server)?))
            }
            Method::StandIn(..) => {
                let message = "the published service probability is an N-th root, which the algebra does not hold";
                let remedy = "use approximation = \"matched\", or leave out `shared` and let `prob` be a symbol";
                return Err(Error::unsupported(message)
                    .with_remedy(remedy)
                    .at("approximation")
                    .at("service"));
            }
            Method::LevelCrossing(link, octets) => {
                Some(Algebra::Rational(vec![slotq_buffer::link(source, link, *octets, request)?]))
            }
            Method::Finite => {
                Some(Algebra::Rational(self.finite(self.model.admission(), request)?))
            }
            Method::RenewalRoot(_) | Method::Fluid(_) | Method::Unbounded | Method::Moments => {
                Some(Algebra::Kernel(self.kernel()?))
            }
            Method::Embedded(_)
            | Method::Smooth(_)
            | Method::Workload(_)
            | Method::NeedsLaw
            | Method::Unsolved(_) => None,
        })
    }

    fn kernel(&self) -> Result<Vec<Derived>> {
        slotq_queue::kernel(&self.queue.source, &self.queue.service, self.model.symbols())
    }

    /// The formulas of a buffer whose law is geometric between its ends, whatever the capacity is.
    pub fn any_capacity(&self, capacity: &Exact) -> Result<Derived> {
        let law = |places: usize| {
            let request = Request::new(places + 1, Vec::new())?.with_wait_and_variances(false);
            Ok(self.finite(&Admission::Capacity(places), &request)?.swap_remove(0).measures.pmf)
        };
        let Queue { source, service, .. } = self.queue;
        let derived =
            slotq_queue::any_capacity(&**source, service, (capacity, self.model.symbols()), law)?;
        derived.ok_or_else(|| {
            let refusal = open_count(capacity);
            let remedy = format!(
                "{}. A capacity stays a symbol where the law is geometric between the ends: Poisson arrivals into exponential servers, or Bernoulli or ON/OFF arrivals into one node",
                refusal.remedy().unwrap_or_default()
            );
            refusal.with_remedy(remedy).at("capacity").at("buffer")
        })
    }

    fn by_moments(&self, request: &Request) -> Result<Vec<Answer>> {
        let answer = |mut derived: Derived| {
            let refusal = || match has_general_law(&self.queue.service) {
                true => needs_law(),
                false => {
                    unsolved("priority with this law of service, unless the classes are Poisson")
                }
            };
            let measures =
                derived.measures(0).filter(|_| derived.obstacle.is_none()).ok_or_else(refusal)?;
            let mut measures =
                measures.map(|value| value.as_number().map(Wide::from).unwrap_or_default());
            if !request.wait_and_variances() {
                [measures.var_queue, measures.var_delay, measures.mean_wait, measures.wait_prob] =
                    [None; 4];
            }
            let mut answer =
                Answer::new("formulas in the moments of the service", measures, Vec::new());
            answer.notes.push("Only moments of the service are used, so the distributions, tails and quantiles are left out. The variances need a third moment and a single class.".into());
            if answer.measures.mean_queue.is_none() {
                answer.notes.extend(derived.steps.last().map(|step| step.text.clone()));
            }
            Ok(answer)
        };
        slotq_pgf::bounded(|| self.kernel())?.into_iter().map(answer).collect()
    }

    fn finite<T: Scalar<Answer = T>>(
        &self,
        admission: &Admission,
        request: &Request,
    ) -> Result<Vec<Answer<T>>> {
        let source = &*self.queue.source;
        match (&self.queue.service, servers(&self.queue.service)) {
            (Service::Geometric(server), _) => {
                slotq_buffer::cells(source, server, admission, request)
            }
            (Service::Link(link), _) => slotq_buffer::octets(source, link, admission, request),
            (Service::Priority(server), _) => {
                slotq_buffer::priority(source, server, admission, request)
            }
            (_, Some(servers)) => slotq_buffer::markovian(source, &servers, admission, request),
            _ => Err(unsolved("this service")),
        }
    }

    fn unbounded(&self, request: &Request) -> Result<Answer> {
        let source = &*self.queue.source;
        match (&self.queue.service, servers(&self.queue.service)) {
            (Service::Geometric(server), _) => slotq_queue::multiplexer(source, server, request),
            (Service::Link(link), _) => slotq_queue::link(source, link, request),
            (_, Some(servers)) => slotq_queue::servers(source, &servers, request),
            _ => Err(unsolved("this service")),
        }
    }
}
