//! The one place that chooses a queue's method, for floats, exact numbers and formulas alike.

use slotq_map::Exact;
use slotq_model::{Model, Queue};
use slotq_passage::Scalar;
use slotq_pgf::{Error, Result};
use slotq_queue::ClosedForm;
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
    /// The chain's boundary and its repeating part.
    Unbounded,
    /// None, for what is described.
    Unsolved(&'static str),
}

/// A queue in exact numbers or symbols.
pub(crate) enum Algebra {
    /// The measures of each class of a finite buffer, which are rational in the parameters.
    Rational(Vec<Answer<Exact>>),
    /// The root of a renewal queue.
    Root(Box<ClosedForm>),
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

impl<'a> Route<'a> {
    pub fn new(model: &'a Model, queue: &'a Queue) -> Self {
        let method = match (&queue.service, model.admission()) {
            (Service::Geometric(server), Admission::All) if server.free_places() <= 1 => {
                Method::RenewalRoot(server)
            }
            (Service::Shared(server, how), Admission::All) => Method::StandIn(server, *how),
            (Service::Link(link), Admission::Capacity(octets)) => {
                Method::LevelCrossing(link, *octets)
            }
            (Service::Priority(server), Admission::All) => Method::Fluid(server),
            (_, Admission::All) => Method::Unbounded,
            (Service::Shared(..), _) => Method::Unsolved("finite buffers that share a server"),
            (Service::Priority(server), _) if !server.classes().iter().all(is_markovian) => {
                Method::Unsolved("priority with fixed service times in a finite buffer")
            }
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
        let answer = match &self.method {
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
            Method::Finite => return self.finite(request),
            Method::Embedded(servers) => {
                return slotq_buffer::embedded(source, servers, self.model.admission(), request);
            }
            Method::Unbounded => self.unbounded(request)?,
            Method::Unsolved(what) => return Err(unsolved(what)),
        };
        Ok(vec![answer])
    }

    /// The queue by algebra; `None` if its method has none.
    pub fn algebra(&self, request: &Request) -> Result<Option<Algebra>> {
        let (source, root) = (&*self.queue.source, |form| Algebra::Root(Box::new(form)));
        Ok(match &self.method {
            Method::RenewalRoot(server) => ClosedForm::new(source, server)?.map(root),
            Method::StandIn(server, Approximation::Matched) => {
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
            Method::Finite => Some(Algebra::Rational(self.finite(request)?)),
            Method::Fluid(_) | Method::Embedded(_) | Method::Unbounded | Method::Unsolved(_) => {
                None
            }
        })
    }

    fn finite<T: Scalar<Answer = T>>(&self, request: &Request) -> Result<Vec<Answer<T>>> {
        let (source, admission) = (&*self.queue.source, self.model.admission());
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
