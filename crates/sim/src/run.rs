//! A run: independent replications, each with a warm-up.

use crate::backlog::Backlog;
use crate::cells::Cells;
use crate::customers::Customers;
use crate::draw::{Generator, streams};
use crate::estimates::{QueueEstimates, Simulation};
use crate::histogram::Bins;
use crate::interval::REPLICATIONS;
use crate::line::Line;
use crate::links::Links;
use crate::losses::Losses;
use crate::marked_link::MarkedLink;
use crate::plan::{Plan, Servers};
use crate::stations::{Staff, Stations};
use crate::system::System;
use crate::tails::{Tails, limit};
use crate::tally::Tally;
use crate::warnings::warnings;
use rayon::prelude::*;
use slotq_model::Model;
use slotq_pgf::{Error, Rational, RationalFunction, Result, Wide};
use slotq_service::Request;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicU64, Ordering};

/// The measured windows of a replication. One more at least goes before them as the warm-up.
const WINDOWS: usize = 8;
const MIN_LENGTH: u64 = (REPLICATIONS * WINDOWS) as u64;
const MAX_DRAWS: f64 = 1e12;
const MAX_PMF_ENTRIES: usize = 200_000;
/// The draws between two reports of progress.
const CHUNK_DRAWS: f64 = 1e6;

/// How long to simulate, and what to measure.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The slots to measure, or in continuous time the arrivals. `None` picks a length that takes
    /// a few seconds at most: 10⁷ for most models.
    pub length: Option<u64>,
    /// The same seed gives the same result, on any number of threads.
    pub seed: u64,
    /// The entries of each p.m.f.; 10 by default.
    pub terms: usize,
    /// The levels of the delay's quantiles; 0.5, 0.9, 0.99 and 0.999 by default.
    pub quantiles: Vec<Rational>,
    /// The times at which the tails of the delay and the wait are counted; none by default. Each
    /// may be written in the model's parameters.
    pub above: Vec<RationalFunction>,
    /// The number of arrivals in a row among which the losses are counted; none by default.
    pub block: Option<NonZeroUsize>,
}

impl Default for SimulateOptions {
    fn default() -> Self {
        let request = Request::default();
        Self {
            length: None,
            seed: 1,
            terms: request.terms(),
            quantiles: request.levels().to_vec(),
            above: Vec::new(),
            block: None,
        }
    }
}

impl SimulateOptions {
    /// What is to be measured, unless the options suit no model.
    #[doc(hidden)]
    pub fn request(&self) -> Result<Request> {
        match self.length {
            Some(length @ ..MIN_LENGTH) => {
                Err(Error::invalid(format!("a length of {length} is too short for any interval"))
                    .with_remedy(format!("give at least {MIN_LENGTH}, and better millions")))
            }
            Some(length) if length as f64 > MAX_DRAWS => Err(Error::limit(
                format!("the length is {length}"),
                format!("{MAX_DRAWS:e}"),
                "give a shorter one",
            )),
            _ => Request::new(self.terms, self.quantiles.clone())?
                .with_losses(true, self.block.map_or(0, NonZeroUsize::get)),
        }
    }
}

/// Simulates a model on the threads of the current rayon pool, which call `progress` with the steps
/// that are done and the steps in all.
///
/// # Errors
/// If the model has symbols or is unstable, or the run is past a limit: a length below 256, over
/// 10¹² random draws, over 200,000 p.m.f. entries in all, or over 10⁷ arrivals held at once.
pub fn simulate(
    model: &Model,
    options: &SimulateOptions,
    progress: &(dyn Fn(u64, u64) + Sync),
) -> Result<Simulation> {
    let request = options.request()?;
    let plan = Plan::new(model).map_err(|error| model.locate(error))?;
    let request = request.with_above(model.times(&options.above)?)?;
    let length = checked_length(&plan, options.length)?;
    let empty = empty_tally(&plan, &request)?;
    let window_length = length / MIN_LENGTH;
    // The bound keeps the work in proportion to the length that was asked for.
    let warm_up = window_length.max(plan.filling.min(length / 8));
    let (done, total) = (AtomicU64::new(0), length + warm_up * REPLICATIONS as u64);
    let report = |steps| progress(done.fetch_add(steps, Ordering::Relaxed) + steps, total);

    let replicate = |(index, generator): (usize, Generator)| {
        let mut system = system(&plan, generator);
        let mut play = |steps: u64, tallies: &mut [Tally]| {
            let chunk = (CHUNK_DRAWS / plan.cost).ceil() as u64;
            for start in (0..steps).step_by(chunk as usize) {
                system.advance(chunk.min(steps - start), tallies)?;
                report(chunk.min(steps - start));
            }
            system.settle(tallies);
            tallies.iter_mut().for_each(|tally| tally.marks.push((tally.time, tally.held.sum)));
            Ok::<(), Error>(())
        };
        play(warm_up, &mut vec![empty.clone(); plan.entries])?;
        let mut tallies = vec![empty.clone(); plan.entries];
        for window in index * WINDOWS..(index + 1) * WINDOWS {
            play(window_length + u64::from((window as u64) < length % MIN_LENGTH), &mut tallies)?;
        }
        Ok(tallies)
    };
    let runs: Vec<_> =
        streams(options.seed).into_par_iter().enumerate().map(replicate).collect::<Result<_>>()?;

    let of_entry = |entry: usize| std::array::from_fn(|run| &runs[run][entry]);
    let tallies: Vec<[&Tally; REPLICATIONS]> = (0..plan.entries).map(of_entry).collect();
    let estimate = |entry| QueueEstimates::new(&plan, entry, &tallies, &request);
    let queues: Vec<_> = (0..plan.entries).into_par_iter().map(estimate).collect();
    Ok(Simulation {
        length,
        unit: if plan.is_slotted() { "slots" } else { "arrivals" },
        seed: options.seed,
        replications: REPLICATIONS,
        warm_up,
        warnings: warnings(&plan, &tallies, &queues, length, warm_up),
        above: request.above().iter().map(Wide::from).collect(),
        notes: plan.notes,
        queues,
    })
}

fn system(plan: &Plan, generator: Generator) -> Box<dyn System + '_> {
    match &plan.servers {
        Servers::Own(nodes) if plan.in_one_buffer => {
            Box::new(Stations::new(plan, Staff::Nodes(&nodes[0]), generator))
        }
        Servers::Holding(holders) => {
            Box::new(Stations::new(plan, Staff::Holders(holders), generator))
        }
        Servers::Own(nodes) => Box::new(Cells::new(plan, nodes, false, generator)),
        Servers::Shared(node) => {
            Box::new(Cells::new(plan, std::slice::from_ref(node), true, generator))
        }
        Servers::Links(sizes) if plan.in_one_buffer => {
            Box::new(MarkedLink::new(plan, sizes, generator))
        }
        Servers::Links(sizes) => Box::new(Links::new(plan, sizes, generator)),
        Servers::Continuous(server) if plan.in_one_buffer => {
            Box::new(Customers::<true>::new(plan, server, generator))
        }
        Servers::Continuous(server) => match plan.gate.most_work {
            Some(room) => Box::new(Backlog::new(plan, &server.times[0], room, generator)),
            None => Box::new(Customers::<false>::new(plan, server, generator)),
        },
        Servers::Line(times, servers) => Box::new(Line::new(plan, times, *servers, generator)),
    }
}

fn checked_length(plan: &Plan, asked: Option<u64>) -> Result<u64> {
    // Where most slots are empty, as on a link, the usual length would see too few arrivals.
    let usual = if plan.is_slotted() { (1e6 / plan.source.rate()).clamp(1e7, 2e8) } else { 1e7 };
    let affordable = usual.min(5e8 / plan.cost).max(MIN_LENGTH as f64);
    let leading = 10f64.powf(affordable.log10().floor());
    let length = asked.unwrap_or(((affordable / leading).ceil() * leading) as u64);
    let draws = length as f64 * plan.cost;
    if draws.is_nan() || draws > MAX_DRAWS {
        let longest = MAX_DRAWS / plan.cost;
        let remedy = if longest >= MIN_LENGTH as f64 {
            format!("give a length below {:.1e}", longest * 0.95)
        } else {
            "the phases change too often between arrivals to be played; use `solve`".into()
        };
        let found = format!("the run would take {draws:.1e} random draws");
        return Err(Error::limit(found, format!("{MAX_DRAWS:e}"), remedy));
    }
    Ok(length)
}

fn empty_tally(plan: &Plan, request: &Request) -> Result<Tally> {
    let (terms, times) = (request.terms(), request.above());
    if times.len() * plan.entries > MAX_PMF_ENTRIES {
        let found =
            format!("{} queues with {} tails each are to be counted", plan.entries, times.len());
        let remedy = format!("ask for at most {} times", MAX_PMF_ENTRIES / plan.entries);
        return Err(Error::limit(found, format!("{MAX_PMF_ENTRIES} in all"), remedy).at("above"));
    }
    if terms * plan.entries > MAX_PMF_ENTRIES {
        let found = format!("{} queues with {terms} terms each are to be counted", plan.entries);
        return Err(Error::limit(
            found,
            format!("{MAX_PMF_ENTRIES} terms in all"),
            format!("ask for at most {} terms", MAX_PMF_ENTRIES / plan.entries),
        ));
    }
    if request.block() * plan.entries > MAX_PMF_ENTRIES {
        let found =
            format!("{} queues with blocks of {} are to be counted", plan.entries, request.block());
        let remedy = format!("ask for a block of at most {}", MAX_PMF_ENTRIES / plan.entries);
        return Err(Error::limit(found, format!("{MAX_PMF_ENTRIES} in all"), remedy));
    }
    // Many queues get coarser bins, to bound the memory. Each term of the delay's p.m.f. has its own.
    let bits = match plan.entries {
        0..=32 => 10,
        33..=512 => 7,
        _ => 4,
    };
    let whole = plan.is_slotted();
    let bits = if whole { bits.max(terms.max(1).ilog2()) } else { bits - 1 };
    let tails = Tails::new(times.iter().map(|time| limit(time, whole)).collect());
    Ok(Tally {
        losses: Losses::new(request.block()),
        ..Tally::new(terms, Bins { bits, whole }, tails)
    })
}
