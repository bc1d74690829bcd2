//! The kernel method: the formulas of a queue that falls by at most one level at a time.
//!
//! The balance equations are x(z) K(z) = (z - 1) x0 R(z), where x(z) is the row vector of the
//! p.g.f.s of the number held in each phase, and x0 its part at level 0.

mod boundary;
mod capacity;
mod continuous;
mod decay;
mod delay;
mod equation;
mod law;
mod linear;
mod perron;
mod priority;
mod slotted;
mod source;

pub use capacity::any_capacity;
pub use delay::{Drain, finite_transforms};

use crate::derived::{Derived, ESSENTIAL};
use slotq_map::{ArrivalProcess, Exact};
use slotq_pgf::{ErrorKind, Result, within};
use slotq_service::Service;
use std::sync::Arc;

/// Derives an unbounded queue, or each of its classes, in a model that has these `symbols`. What
/// has no formula is left out, and the steps say why.
///
/// # Errors
/// If the queue is unstable whatever the symbols are, or its source is invalid.
pub fn kernel(
    source: &Arc<dyn ArrivalProcess>,
    service: &Service,
    symbols: &[String],
) -> Result<Vec<Derived>> {
    let mut derived = Derived::new(symbols, service.time());
    let (own, mut classes) = (&mut derived, None);
    let outcome = within(ESSENTIAL, || match service {
        Service::Geometric(server) => slotted::nodes(own, source, server),
        Service::Link(link) => {
            let size = |(size, share): &(usize, Exact)| {
                (slotq_pgf::Field::from_count(*size), share.clone())
            };
            slotted::link(own, source, &Vec::from_iter(link.sizes().iter().map(size)))
        }
        Service::OpenLink(sizes) => slotted::link(own, source, sizes),
        Service::Continuous(law) => continuous::derive(own, source, &law.clone().into()),
        Service::Several(servers) => continuous::derive(own, source, servers),
        Service::Priority(server) => {
            priority::derive(own, source, server).map(|each| classes = each)
        }
        _ => {
            own.stop("No formulas are derived for this service.");
            Ok(())
        }
    });
    match outcome {
        None => derived.stop(
            "The formulas grow past the limit on the algebra's work. Give some symbols a value.",
        ),
        Some(Err(error)) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Unsupported) => {
            derived.stop(&format!("The derivation stops here: {}.", error.message()));
        }
        Some(outcome) => outcome?,
    }
    let count = if let Service::Priority(server) = service { server.classes().len() } else { 1 };
    Ok(classes.unwrap_or_else(|| vec![derived; count]))
}
