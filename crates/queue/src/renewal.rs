//! Renewal arrivals into geometric service.
//!
//! With the gaps' p.g.f. F and that of a slot's services, D(z) = (1 - μ + μz)^V, everything follows
//! from the root ρ of z = F(D(z)) in [0, 1).

mod closed_form;
mod further;
mod ratios;
mod root;
mod shared;
mod steps;

pub use closed_form::ClosedForm;
pub use shared::shared;

use slotq_map::ArrivalProcess;
use slotq_pgf::Result;
use slotq_service::{Answer, Geometric, Load, Request};

/// Solves the unbounded queue of a slotted renewal source; `None` if the source is not one, or
/// several servers each hold a cell.
///
/// # Errors
/// If the queue is unstable, or has symbols.
pub fn renewal(
    source: &dyn ArrivalProcess,
    server: &Geometric,
    request: &Request,
) -> Result<Option<Answer>> {
    let Some(gaps) = source.gap_law()?.filter(|_| server.free_places() <= 1) else {
        return Ok(None);
    };
    let load = Load::new(source, server)?.stable()?;
    let ratios = root::find(&*gaps, server, &load)?;
    Ok(Some(ratios.answer(
        "closed form for renewal arrivals",
        load.arrival_rate,
        load.value,
        server,
        request,
    )))
}
