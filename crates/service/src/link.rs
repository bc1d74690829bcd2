//! A link that sends one octet in each slot.

use crate::Demand;
use slotq_map::{Exact, convert, weights};
use slotq_passage::Scalar;
use slotq_pgf::{Error, Field, Result};
use std::collections::BTreeMap;

const MAX_SIZE: usize = 10_000_000;

/// A link that sends one octet in each slot, with the sizes of its packets.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    sizes: Vec<(usize, Exact)>,
}

impl Link {
    /// Packets of these sizes, in proportion to these weights.
    ///
    /// # Errors
    /// At `sizes` on a size of 0 or past the limit; at `weights` unless they make a distribution.
    pub fn new(sizes: &[usize], shares: &[Exact]) -> Result<Self> {
        for (index, &size) in sizes.iter().enumerate() {
            let error = match size {
                0 => Error::invalid("a packet has at least 1 octet, and this has 0"),
                1..=MAX_SIZE => continue,
                _ => Error::limit(
                    format!("a packet has {size} octets"),
                    MAX_SIZE,
                    "count in larger units than octets",
                ),
            };
            return Err(error.at(index + 1).at("sizes"));
        }
        Ok(Self {
            sizes: mixture(sizes, shares, "sizes")?
                .into_iter()
                .fold(BTreeMap::new(), merge)
                .into_iter()
                .collect(),
        })
    }

    /// The sizes that occur, in ascending order, each with its probability.
    pub fn sizes(&self) -> &[(usize, Exact)] {
        &self.sizes
    }

    /// The largest size.
    pub fn largest(&self) -> usize {
        self.sizes.last().map_or(0, |(size, _)| *size)
    }
}

fn merge(
    mut sizes: BTreeMap<usize, Exact>,
    (size, share): (usize, Exact),
) -> BTreeMap<usize, Exact> {
    sizes.entry(size).or_insert_with(Exact::zero).increase(&share);
    sizes
}

/// Each value that has any weight, with its probability.
pub(crate) fn mixture<T: Clone>(
    values: &[T],
    shares: &[Exact],
    key: &str,
) -> Result<Vec<(T, Exact)>> {
    if values.len() != shares.len() {
        let error = Error::invalid(format!(
            "there are {} weights for {} {key}",
            shares.len(),
            values.len()
        ));
        return Err(error.with_remedy("give one weight for each").at("weights"));
    }
    let shares = weights(shares).map_err(|error| error.at("weights"))?;
    Ok(values.iter().cloned().zip(shares).filter(|(_, share)| !share.is_zero()).collect())
}

impl Demand for Link {
    fn work<T: Scalar<Answer = T>>(&self, _class: usize) -> Result<T> {
        convert(
            &self
                .sizes
                .iter()
                .fold(Exact::zero(), |mean, (size, share)| mean + Exact::from_count(*size) * share),
        )
    }
}
