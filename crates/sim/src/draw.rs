//! Random draws that each take one word of the generator.

use crate::interval::REPLICATIONS;
use rand::{Rng, SeedableRng};
use slotq_map::{Exact, convert};
use slotq_pgf::{Result, Wide};

pub(crate) type Generator = rand_xoshiro::Xoshiro256PlusPlus;

/// A generator for each replication. Their words never overlap.
pub(crate) fn streams(seed: u64) -> [Generator; REPLICATIONS] {
    let mut generator = Generator::seed_from_u64(seed);
    [(); REPLICATIONS].map(|()| {
        generator.jump();
        generator.clone()
    })
}

/// A whole number below `count`, and the rest of the word, which is again uniform.
#[inline]
pub(crate) fn split(generator: &mut Generator, count: usize) -> (usize, u64) {
    let product = u128::from(generator.next_u64()) * count as u128;
    ((product >> 64) as usize, product as u64)
}

/// The share `probability` of all words.
pub(crate) fn threshold(probability: f64) -> u64 {
    (probability * 2f64.powi(64)) as u64
}

pub(crate) fn double(value: &Exact) -> Result<f64> {
    Ok(convert::<Wide>(value)?.to_f64())
}

/// A finite distribution, drawn in constant time by Walker's alias method.
#[derive(Clone, Debug)]
pub(crate) struct Choice<T> {
    /// A word below the threshold takes a column's first outcome, and any other its second.
    columns: Box<[(u64, [T; 2])]>,
}

impl<T: Copy> Choice<T> {
    /// The outcomes in proportion to their weights, whose sum is positive.
    pub fn new(outcomes: &[(T, f64)]) -> Self {
        let mean = outcomes.iter().map(|(_, weight)| weight).sum::<f64>() / outcomes.len() as f64;
        let mut heights: Vec<f64> = outcomes.iter().map(|(_, weight)| weight / mean).collect();
        let mut columns: Box<[_]> = outcomes.iter().map(|&(own, _)| (0, [own; 2])).collect();
        let (mut short, mut tall): (Vec<_>, Vec<_>) =
            (0..outcomes.len()).partition(|&index| heights[index] < 1.0);
        while let (Some(filled), Some(&donor)) = (short.pop(), tall.last()) {
            columns[filled] = (threshold(heights[filled]), [outcomes[filled].0, outcomes[donor].0]);
            heights[donor] -= 1.0 - heights[filled];
            if heights[donor] < 1.0 {
                short.extend(tall.pop());
            }
        }
        Self { columns }
    }

    #[inline]
    pub fn draw(&self, generator: &mut Generator) -> T {
        let (column, rest) = split(generator, self.columns.len());
        let (threshold, outcomes) = &self.columns[column];
        outcomes[usize::from(rest >= *threshold)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_choice_follows_its_weights() {
        let weights = [5.0, 0.0, 1.0, 12.0, 2.0];
        let choice = Choice::new(&(0..).zip(weights).collect::<Vec<(usize, f64)>>());
        let (mut generator, mut counts) = (Generator::seed_from_u64(1), [0.0; 5]);
        (0..200_000).for_each(|_| counts[choice.draw(&mut generator)] += 1.0);
        for (count, weight) in counts.iter().zip(weights) {
            let expected = weight * 10_000.0;
            assert!((count - expected).abs() <= 4.0 * f64::sqrt(expected), "{counts:?}");
        }
    }
}
