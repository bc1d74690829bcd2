//! The arrivals within one tick, uniformised.

use slotq_map::Process;
use slotq_passage::{SparseMatrix, poisson};
use slotq_pgf::{Error, Result, Wide};

/// The most moves of the source that a tick may hold, on average, and the fewest.
const MOVES: std::ops::RangeInclusive<f64> = 1e-30..=300.0;

/// A part of a tick in which packets are admitted up to one level.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub length: f64,
    /// The time from its end to the tick's.
    pub rest: f64,
    pub ceiling: usize,
}

pub(super) struct Tick {
    pub phases: usize,
    /// The rate of the uniformised steps.
    pub rate: f64,
    /// The probabilities of a step without arrivals, staying included.
    pub hidden: SparseMatrix<f64>,
    /// Each size of batch, with the probabilities of the steps that bring it.
    pub batches: Vec<(usize, SparseMatrix<f64>)>,
    /// Each packet's work, ascending, with its share.
    pub sizes: Vec<(usize, f64)>,
    /// The whole ticks of work that fit.
    pub top: usize,
    /// The work is the level less the time since the tick's start. So with room for a fraction of a
    /// tick more, one more level fits during that last fraction.
    pub parts: Vec<Part>,
}

impl Tick {
    /// `spare` is the fraction of a tick by which the room exceeds `top`.
    pub fn new(
        process: &Process<Wide>,
        length: Wide,
        sizes: Vec<(usize, f64)>,
        (top, spare): (usize, f64),
    ) -> Result<Self> {
        let phases = process.phases();
        let all = std::iter::once(process.hidden()).chain(process.events().map(|own| own.1));
        let leaving = SparseMatrix::sum(phases, all).row_sums();
        let fastest = leaving.iter().copied().fold(Wide::ZERO, Wide::max);
        let rate = (fastest * length).to_f64();
        if !MOVES.contains(&rate) {
            let found = format!("the source moves {rate:.3e} times in the unit of the services");
            return Err(Error::limit(found, "1e-30 to 300", "use `simulate`"));
        }
        let chances = |moves: &SparseMatrix<Wide>| moves.map(|_, _, own| (*own / fastest).to_f64());
        let stays: Vec<f64> =
            leaving.iter().map(|&own| ((fastest - own) / fastest).to_f64()).collect();
        let parts = [
            Part { length: 1.0 - spare, rest: spare, ceiling: top },
            Part { length: spare, rest: 0.0, ceiling: top + 1 },
        ];
        Ok(Self {
            phases,
            rate,
            hidden: SparseMatrix::sum(
                phases,
                [&chances(process.hidden()), &SparseMatrix::diagonal(&stays)],
            ),
            batches: process
                .events()
                .map(|(batch, own)| (batch[0] as usize, chances(own)))
                .collect(),
            sizes,
            top,
            parts: parts.into_iter().filter(|part| part.length > 0.0).collect(),
        })
    }

    pub fn largest(&self) -> usize {
        self.sizes.last().map_or(1, |size| size.0)
    }

    /// The probabilities of 0, 1, … steps within `time`, until the rest are below `cut`.
    pub fn steps(&self, time: f64, cut: f64) -> Vec<f64> {
        let mean = self.rate * time;
        let mut weights = poisson::weights(mean, poisson::bound(mean, cut) as usize + 5);
        // The second moment of a time needs three steps, however rare they are.
        let needed = weights.iter().rposition(|&weight| weight > cut * mean.min(1.0));
        weights.truncate(needed.unwrap_or(0) + 4);
        weights
    }

    /// The weights of the levels after one more packet has been offered.
    pub fn offer(&self, levels: &[f64], ceiling: usize) -> Vec<f64> {
        let mut after = vec![0.0; levels.len()];
        for &(size, share) in &self.sizes {
            let (admitted, refused) = levels.split_at((ceiling + 1).saturating_sub(size));
            add_multiple(&mut after[size.min(levels.len())..], share, admitted);
            add_multiple(&mut after[admitted.len()..], share, refused);
        }
        after
    }
}

/// Adds as far as both reach.
pub(super) fn add_multiple(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

/// For each index, the sum of the values after it.
pub(super) fn sums_beyond(values: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; values.len()];
    for index in (1..values.len()).rev() {
        sums[index - 1] = sums[index] + values[index];
    }
    sums
}

/// The phases that some move of `moves` leads to.
pub(super) fn targets(moves: &SparseMatrix<f64>) -> Vec<usize> {
    let mut phases: Vec<usize> = moves.entries().map(|(_, to, _)| to).collect();
    phases.sort_unstable();
    phases.dedup();
    phases
}
