//! Unbounded lines: a boundary, and above it levels that all move as one Markov random walk.
//!
//! Each solver takes a [`Walk`](slotq_passage::Walk) from its chain. `slotq_passage::levels` turns
//! the walk's ladder into probabilities, moments and tails.

mod deterministic;
mod general;
mod link;
mod markovian;
mod multiplexer;
mod notes;
mod pair;
mod pruning;
mod services;
mod several;
mod sojourn;
mod stationary;
mod uncut;

pub use link::link;
pub(crate) use multiplexer::add_moments;
pub use multiplexer::multiplexer;

use slotq_map::ArrivalProcess;
use slotq_pgf::{Error, Result};
use slotq_service::{Answer, Law, Request, Servers};

/// Solves the unbounded queue of a continuous-time source, batches included, and one server.
///
/// # Errors
/// If the queue is unstable, the source is slotted or has symbols, or a limit is passed.
pub fn continuous(source: &dyn ArrivalProcess, law: &Law, request: &Request) -> Result<Answer> {
    servers(source, &law.clone().into(), request)
}

/// The same with any number of servers.
///
/// # Errors
/// As [`continuous`], and for several fixed times on several servers.
pub fn servers(
    source: &dyn ArrivalProcess,
    servers: &Servers,
    request: &Request,
) -> Result<Answer> {
    match servers.law() {
        Law::Markovian { completions, .. } => {
            markovian::solve(source, servers, completions, request)
        }
        Law::Deterministic { times, .. } => deterministic::solve(source, servers, times, request),
        Law::Smooth(law) if servers.count() == 1 => general::solve(source, servers, law, request),
        _ => Err(Error::unsupported("no method here solves an unbounded queue with this service")),
    }
}
