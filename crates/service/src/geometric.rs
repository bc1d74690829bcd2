//! Geometric batch service.

use crate::Demand;
use crate::servers::check_servers;
use slotq_map::{Exact, convert, probability};
use slotq_passage::Scalar;
use slotq_pgf::{Error, Field, Result};

const MAX_NODES: usize = 1_000_000_000;
const MAX_SERVERS: usize = 1_000_000;

/// Nodes that each take one waiting cell with probability `prob` in each slot, or servers that
/// each hold a cell of their own and finish it with that probability.
#[derive(Clone, Debug, PartialEq)]
pub struct Geometric {
    prob: Exact,
    nodes: usize,
    holds: bool,
}

/// How a queue that shares its server is approximated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Approximation {
    /// By a server of its own, with the service probability that gives the exact mean delay.
    Matched,
    /// With that of Elhanany, Kahane and Sadot.
    Published,
    /// By following it jointly with the cells of all other queues. Formulas are those of `Matched`.
    #[default]
    Joint,
}

impl Geometric {
    /// The service of `nodes` nodes.
    ///
    /// # Errors
    /// At `prob` unless it is above 0 and at most 1; at `nodes` if there are none, or over 1e9.
    pub fn new(prob: Exact, nodes: usize) -> Result<Self> {
        probability(&prob).map_err(|error| error.at("prob"))?;
        if prob.is_zero() {
            let error =
                Error::invalid("with probability 0 nothing is ever served, so no queue is stable");
            return Err(error.with_remedy("give a value above 0").at("prob"));
        }
        match nodes {
            0 => {
                Err(Error::invalid("the number of nodes is at least 1, and this is 0").at("nodes"))
            }
            1..=MAX_NODES => Ok(Self { prob, nodes, holds: false }),
            _ => Err(Error::limit(
                format!("there are {nodes} nodes"),
                MAX_NODES,
                "use fewer nodes that each work more often",
            )
            .at("nodes")),
        }
    }

    /// The service of `count` servers, of which Binomial(min(held, `count`), `prob`) finish in a slot.
    ///
    /// # Errors
    /// At `prob` as [`Geometric::new`]; at `servers` if there are none, or over 1e6.
    pub fn servers(prob: Exact, count: usize) -> Result<Self> {
        check_servers(count, MAX_SERVERS)?;
        Ok(Self { holds: true, ..Self::new(prob, count)? })
    }

    /// Whether each of the [`nodes`](Self::nodes) is a server that holds its own cell.
    pub fn holds_cells(&self) -> bool {
        self.holds
    }

    /// The probability that a node works in a slot.
    pub fn prob(&self) -> &Exact {
        &self.prob
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The probabilities that `slots` slots offer 0, 1, … services, up to `most` of them.
    ///
    /// # Errors
    /// If the probability has symbols that `T` cannot hold.
    pub fn services<T: Scalar<Answer = T>>(&self, slots: usize, most: usize) -> Result<Vec<T>> {
        let (trials, works, rests) =
            (self.nodes * slots, convert::<T>(&self.prob)?, convert::<T>(&self.prob.complement())?);
        if rests.is_zero() {
            return Ok((0..=most.min(trials))
                .map(|count| T::from_count(usize::from(count == trials)))
                .collect());
        }
        let (odds, mut term) = (works.over(&rests), rests.power(trials as u64));
        let next = |count: usize| {
            let following = term
                .times(&odds.times(&T::from_count(trials - count)).over(&T::from_count(count + 1)));
            std::mem::replace(&mut term, following)
        };
        Ok((0..=most.min(trials)).map(next).collect())
    }

    /// P(a slot offers at least k services), for k up to `most`, in a time that does not grow with the nodes.
    ///
    /// # Errors
    /// As [`Geometric::services`].
    pub fn service_tails<T: Scalar<Answer = T>>(&self, most: usize) -> Result<Vec<T>> {
        let most = most.min(self.nodes);
        let mean = self.prob.to_wide().map(|prob| prob.to_f64() * self.nodes as f64);
        // Below the mean a tail is about 1/2 or more, so nothing cancels in a complement. Above it,
        // the terms past 14 standard deviations are beyond 31 digits.
        let by_complement = T::EXACT || mean.is_some_and(|mean| mean > most as f64);
        let last = if by_complement { most } else { most + 14 * most.isqrt() + 80 };
        let mut tails = self.services::<T>(1, last)?;
        if by_complement && most < self.nodes {
            tails[most] = T::total(&tails[..most]).complement();
        }
        (1..tails.len()).rev().for_each(|k| tails[k - 1] = tails[k - 1].plus(&tails[k]));
        tails.truncate(most + 1);
        Ok(tails)
    }
}

impl Demand for Geometric {
    fn work<T: Scalar<Answer = T>>(&self, _class: usize) -> Result<T> {
        convert(&(&self.prob * Exact::from_count(self.nodes)).reciprocal())
    }
}
