//! What leaves a finite queue and what it loses, as an arrival process whose phases are its states.

use crate::any::{AnyChain, Started, check_markovian};
use crate::moves::QueueChain;
use slotq_map::{Batch, Process};
use slotq_passage::{Scalar, SparseMatrix, Time, distances};
use slotq_pgf::{Error, Result};
use slotq_service::{Admission, Service};
use std::collections::BTreeMap;

const MAX_STATES: usize = 20_000;
const MAX_ENTRIES: usize = 10_000_000;

/// Sends `source` through a queue of this `capacity`. Class 0 leaves it, and class 1 is lost.
/// A packet leaves a link with its last octet.
///
/// # Errors
/// At `service` if the queue has no chain, or the chain does not tell when a packet leaves; at
/// `capacity` past the limit on phases.
pub fn through<T: Scalar<Answer = T>>(
    source: &Process<T>,
    service: &Service,
    capacity: usize,
) -> Result<Process<T>> {
    let source = checked(source, service).map_err(|error| error.at("service"))?;
    // Faults are named from the step down, which has no [buffer].
    let in_step = |error: Error| match error.key() {
        [table, ..] if table == "buffer" => error.without_key().at("capacity"),
        _ => error,
    };
    let Started { chain, phases: start, .. } =
        Started::new(&source, service, &Admission::Capacity(capacity), 0).map_err(in_step)?;
    let (phases, order) = (chain.phases(), (chain.shape().top + 1) * chain.phases());
    let entries = chain.entries(capacity / 2).saturating_mul(capacity + 1);
    for (count, limit, what) in [(order, MAX_STATES, "phases"), (entries, MAX_ENTRIES, "entries")] {
        if count > limit {
            let found = format!("what leaves a queue of capacity {capacity} has {count} {what}");
            let remedy = "use a smaller capacity, or fewer phases of the source or the service";
            return Err(Error::limit(found, limit, remedy).at("capacity"));
        }
    }
    let mut marked = marked_moves(&chain, order);
    let starts = (0..phases).filter(|&phase| !start[phase].is_zero());
    let reached = distances(&SparseMatrix::sum(order, marked.values()), starts);
    let states = Vec::from_iter((0..order).filter(|&state| reached[state].is_some()));
    marked.values_mut().for_each(|moves| *moves = moves.restricted(&states));
    let order = states.len();
    let leaving = SparseMatrix::sum(order, marked.values()).row_sums();
    let mut hidden = marked.remove(&vec![0, 0]).unwrap_or_else(|| SparseMatrix::zeros(order));
    if source.time() == Time::Continuous {
        let diagonal = Vec::from_iter(leaving.iter().map(|rate| T::zero().minus(rate)));
        hidden = SparseMatrix::sum(order, [&hidden, &SparseMatrix::diagonal(&diagonal)]);
    }
    // Both classes exist, even if one never comes.
    marked.entry(vec![0, 1]).or_insert_with(|| SparseMatrix::zeros(order));
    Process::marked(source.time(), hidden, marked.into_iter().collect()).map_err(Error::without_key)
}

/// The source with the classes that `service` tells apart.
fn checked<T: Scalar>(source: &Process<T>, service: &Service) -> Result<Process<T>> {
    check_markovian(service)
        .map_err(|error| error.with_remedy("give `erlang` times of many stages, or `simulate`"))?;
    slotq_service::check_time(source.time(), service.time())?;
    match service {
        Service::Link(link) if link.sizes().len() > 1 => {
            let message = "the octets held do not tell when packets of several sizes leave";
            Err(Error::unsupported(message).with_remedy("give one `size`, or `simulate`"))
        }
        Service::Priority(server) if server.classes().len() != source.classes() => {
            let (served, arriving) = (server.classes().len(), source.classes());
            let message =
                format!("the service has {served} classes, and the arrivals have {arriving}");
            Err(Error::invalid(message).with_remedy("give one service for each class"))
        }
        Service::Priority(_) => source.reduced(),
        _ => source.merge()?.reduced(),
    }
}

/// The moves among all states, by how many leave and how many are lost.
fn marked_moves<T: Scalar<Answer = T>>(
    chain: &AnyChain<T>,
    order: usize,
) -> BTreeMap<Batch, SparseMatrix<T>> {
    let (phases, mut entries) = (chain.phases(), BTreeMap::<Batch, Vec<_>>::new());
    for level in 0..=chain.shape().top {
        chain.moves(level, |step| {
            let leaving = if step.to.is_multiple_of(chain.units(0)) { step.leaving } else { 0 };
            let lost: usize = step.fates.iter().map(|fate| fate.lost).sum();
            let moves = chain.blocks()[step.block].entries().map(|(from, to, weight)| {
                (level * phases + from, step.to * phases + to, weight.times(step.factor))
            });
            entries.entry(vec![leaving as u32, lost as u32]).or_default().extend(moves);
        });
    }
    entries
        .into_iter()
        .map(|(batch, own)| (batch, SparseMatrix::from_entries(order, own)))
        .collect()
}
