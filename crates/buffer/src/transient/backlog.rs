//! A queue with its start.

use slotq_chain::{Started, check_markovian};
use slotq_map::{ArrivalProcess, Process, matrices_in};
use slotq_passage::Scalar;
use slotq_pgf::{Error, Result};
use slotq_service::{Admission, Demand, Load, Service};

/// A queue that holds so many at time 0, with its source in the stationary law and a fresh service.
pub struct Backlog<'a> {
    /// What arrives.
    pub source: &'a dyn ArrivalProcess,
    /// How it is served.
    pub service: &'a Service,
    /// Who gets in.
    pub admission: &'a Admission,
    /// What is held; under priority, of the highest class.
    pub held: usize,
}

/// How fast a long queue falls.
pub(super) struct Drift<T> {
    /// 1 - load.
    pub slack: T,
    /// For each class, the time for which one of what is held takes up the whole server.
    pub work: Vec<T>,
}

impl Backlog<'_> {
    /// Refuses a queue that is no Markov chain.
    ///
    /// # Errors
    /// At `service`.
    pub fn check(&self) -> Result<()> {
        let remedy = "`transient --simulate` estimates it; `phase-type` times have a chain, and `erlang` times of many stages are nearly fixed";
        check_markovian(self.service).map_err(|error| error.with_remedy(remedy).at("service"))
    }

    /// The source on its fewest phases, with the classes that the queue tells apart.
    pub(super) fn process<T: Scalar>(&self) -> Result<Process<T>> {
        self.check()?;
        let process = matrices_in::<T>(self.source)?;
        let by_class = self.has_priority() || self.admission.classes().is_some();
        if by_class { process } else { process.merge()? }.reduced()
    }

    pub(super) fn has_priority(&self) -> bool {
        matches!(self.service, Service::Priority(_))
    }

    /// The most that one batch adds.
    pub(super) fn rise<T: Scalar>(&self, process: &Process<T>) -> usize {
        let size = if let Service::Link(link) = self.service { link.largest() } else { 1 };
        process.largest_batch().max(1).saturating_mul(size)
    }

    /// The chain of the finite buffer.
    pub(super) fn finite<T: Scalar<Answer = T>>(&self, process: &Process<T>) -> Result<Started<T>> {
        Started::new(process, self.service, self.admission, self.held)
    }

    /// The chain of the unbounded buffer, cut to these `rooms`: one, or one for each priority.
    pub(super) fn cut<T: Scalar<Answer = T>>(
        &self,
        process: &Process<T>,
        rooms: &[usize],
    ) -> Result<Started<T>> {
        let admission = match self.has_priority() {
            true => Admission::Rooms(rooms.to_vec()),
            false => Admission::Capacity(rooms[0]),
        };
        Started::new(process, self.service, &admission, self.held).map_err(|error| {
            if error.key().first().is_none_or(|table| table != "buffer") {
                return error;
            }
            let most = rooms.iter().max().unwrap_or(&0);
            let message =
                format!("the queue must be followed up to {most} held: {}", error.message());
            Error::new(error.kind(), message)
                .with_remedy("ask for a shorter time or a smaller backlog, or --simulate")
        })
    }

    pub(super) fn drift<T: Scalar<Answer = T>>(&self) -> Result<Drift<T>> {
        match self.service {
            Service::Geometric(nodes) => self.drift_on(nodes, 1),
            Service::Link(link) => Ok(Drift { work: vec![T::one()], ..self.drift_on(link, 1)? }),
            Service::Continuous(law) => self.drift_on(law, 1),
            Service::Several(servers) => self.drift_on(servers, 1),
            Service::Priority(server) => self.drift_on(server.classes(), server.classes().len()),
            _ => Err(Error::unsupported("this service has no load").at("service")),
        }
    }

    fn drift_on<T: Scalar<Answer = T>, D: Demand + ?Sized>(
        &self,
        server: &D,
        classes: usize,
    ) -> Result<Drift<T>> {
        let slack = match T::EXACT {
            true => Load::offered::<T, D>(self.source, server)?.1.complement(),
            false => T::from_wide(Load::new(self.source, server)?.slack),
        };
        Ok(Drift { slack, work: (0..classes).map(|own| server.work(own)).collect::<Result<_>>()? })
    }
}
