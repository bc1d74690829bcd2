//! The step `through`: a queue on the way.

use crate::{Table, services};
use slotq_map::{Exact, Hop, Process, Step};
use slotq_pgf::{Error, Result, Wide};
use slotq_service::{Admission, Service};
use std::sync::Arc;

/// A queue whose departures and losses are a source again.
#[derive(Debug)]
pub struct Through {
    /// How it is served.
    pub service: Service,
    /// The most that it holds, service included.
    pub capacity: usize,
}

impl Hop for Through {
    fn exact(&self, source: &Process<Exact>) -> Result<Process<Exact>> {
        slotq_chain::through(source, &self.service, self.capacity)
    }

    fn floats(&self, source: &Process<Wide>) -> Result<Process<Wide>> {
        slotq_chain::through(source, &self.service, self.capacity)
    }
}

pub(crate) fn read(table: &Table<'_>) -> Result<Step> {
    if !table.has("capacity") || table.read("capacity", Table::as_text) == Ok("inf") {
        let message = "what leaves an unbounded queue is no source with finitely many phases";
        let remedy =
            "give it a `capacity` at which its loss is negligible; `size --loss` finds one";
        return Err(Error::unsupported(message).with_remedy(remedy).at("capacity"));
    }
    let capacity = table.count("capacity")?;
    Admission::capacity(capacity)
        .map_err(|error| error.with_remedy("give at least 1").at("capacity"))?;
    let mut services = table.read("service", services::read)?;
    if services.len() > 1 || matches!(services[0], Service::Shared(..)) {
        return Err(Error::invalid("this service is for several queues, and the step has one")
            .with_remedy("give single values, and leave `shared` out")
            .at("service"));
    }
    let service = services.swap_remove(0);
    crate::buffer::check_fits(&service, capacity).map_err(|error| error.at("capacity"))?;
    Ok(Step::Through(Arc::new(Through { service, capacity })))
}
