//! What a slot's packets add to the buffer, for each amount of free space.

use slotq_map::{Process, convert};
use slotq_passage::{Matrix, Scalar};
use slotq_pgf::{Error, Result};
use slotq_service::Link;
use std::collections::BTreeSet;
use std::ops::Range;

/// The sizes of a slot's arrivals times the phases, whose square is the size of the tables.
const MAX_TABLE_ORDER: usize = 2_000;
const MAX_TABLE_WORK: usize = 1_000_000_000;

pub(super) struct Admission<T> {
    pub capacity: usize,
    pub phases: usize,
    /// Each packet size, with its probability.
    pub sizes: Vec<(usize, T)>,
    /// The octets that one slot can add, in ascending order from 0.
    pub jumps: Vec<usize>,
    /// In ascending order of level.
    pub regions: Vec<Region<T>>,
}

/// Levels at which the same jumps fit. Each vector has an entry for each phase.
pub(super) struct Region<T> {
    pub levels: Range<usize>,
    /// For each jump that fits, the moves of the phase that come with it.
    pub moves: Vec<Matrix<T>>,
    /// For each jump that fits, the admitted packets whose last octet lands that far up.
    pub endings: Vec<Vec<T>>,
    /// For each jump that fits, the admitted packets that have so much of their own slot ahead.
    pub beginnings: Vec<Vec<T>>,
    /// For each size, the packets admitted.
    pub admitted: Vec<Vec<T>>,
    /// For each size, the packets lost.
    pub lost: Vec<Vec<T>>,
}

/// Every total of up to `batch` packets that fits the buffer.
pub(super) fn jumps(
    link: &Link,
    batch: usize,
    phases: usize,
    capacity: usize,
) -> Result<Vec<usize>> {
    let (mut totals, mut newest) = (BTreeSet::from([0]), vec![0]);
    for _ in 0..batch {
        let larger =
            newest.iter().flat_map(|total| link.sizes().iter().map(move |(size, _)| total + size));
        newest = larger
            .filter(|&total| total <= capacity && totals.insert(total))
            .take(MAX_TABLE_ORDER)
            .collect();
        let table_work = totals.len().pow(2) * (batch - 1) * (link.sizes().len() + phases) * phases;
        if totals.len() * phases > MAX_TABLE_ORDER || table_work > MAX_TABLE_WORK {
            let found = format!(
                "a slot's packets can add up to {} or more different sizes, in {phases} phases",
                totals.len()
            );
            let error = Error::limit(
                found,
                format!("{MAX_TABLE_ORDER} for sizes times phases, and less with large batches"),
                "round the sizes to fewer values, or use `simulate`",
            );
            return Err(error.at("service"));
        }
    }
    Ok(totals.into_iter().collect())
}

impl<T: Scalar> Admission<T> {
    pub fn new(
        process: &Process<T>,
        link: &Link,
        jumps: Vec<usize>,
        capacity: usize,
    ) -> Result<Self> {
        let sizes = link
            .sizes()
            .iter()
            .map(|(size, share)| Ok((*size, convert(share)?)))
            .collect::<Result<_>>()?;
        let mut admission =
            Self { capacity, phases: process.phases(), sizes, jumps, regions: Vec::new() };
        let by_size = process.by_size();
        // From each phase, the chance of more than 0, 1, … packets.
        let mut more_than = vec![vec![T::zero(); process.phases()]];
        for matrix in by_size[1..].iter().rev() {
            let fewer = matrix
                .row_sums()
                .iter()
                .zip(&more_than[more_than.len() - 1])
                .map(|(own, more)| own.plus(more))
                .collect();
            more_than.push(fewer);
        }
        more_than.reverse();
        let mut start = 0;
        for fitting in (1..=admission.jumps.len()).rev() {
            let end = capacity.min(capacity + 1 - admission.jumps[fitting - 1]);
            if start < end {
                admission.regions.push(admission.region(start..end, fitting, &by_size, &more_than));
            }
            start = end;
        }
        Ok(admission)
    }

    /// Offers a batch's packets one after another, where the first `fitting` jumps fit.
    fn region(
        &self,
        levels: Range<usize>,
        fitting: usize,
        by_size: &[slotq_passage::SparseMatrix<T>],
        more_than: &[Vec<T>],
    ) -> Region<T> {
        let zeros = |count| vec![vec![T::zero(); self.phases]; count];
        let moves = vec![Matrix::zeros(self.phases, self.phases); fitting];
        let mut region = Region {
            levels,
            moves,
            endings: zeros(fitting),
            beginnings: zeros(fitting),
            admitted: zeros(self.sizes.len()),
            lost: zeros(self.sizes.len()),
        };
        let add = |target: &mut [T], chance: &T, by_phase: &[T]| {
            target.iter_mut().zip(by_phase).for_each(|(sum, own)| sum.add_product(chance, own))
        };
        let mut added = vec![T::zero(); fitting];
        added[0] = T::one();
        for (count, (matrix, another)) in by_size.iter().zip(more_than).enumerate() {
            let mut next = vec![T::zero(); fitting];
            for (jump, chance) in added.iter().enumerate().filter(|(_, chance)| !chance.is_zero()) {
                matrix.entries().for_each(|(from, to, weight)| {
                    region.moves[jump][(from, to)].add_product(chance, weight)
                });
                for (index, (size, share)) in
                    self.sizes.iter().enumerate().filter(|_| count + 1 < by_size.len())
                {
                    let chance = chance.times(share);
                    let landing =
                        self.jumps[..fitting].binary_search(&(self.jumps[jump] + size)).ok();
                    next[landing.unwrap_or(jump)].increase(&chance);
                    if let Some(landing) = landing {
                        add(&mut region.endings[landing], &chance, another);
                        add(&mut region.beginnings[jump], &chance, another);
                    }
                    add(
                        if landing.is_some() {
                            &mut region.admitted[index]
                        } else {
                            &mut region.lost[index]
                        },
                        &chance,
                        another,
                    );
                }
            }
            added = next;
        }
        region
    }

    pub fn region_at(&self, level: usize) -> &Region<T> {
        &self.regions[self.regions.partition_point(|region| region.levels.end <= level)]
    }

    /// The index of each jump that raises the level, and by how much.
    pub fn rises(&self) -> impl Iterator<Item = (usize, usize)> {
        self.jumps
            .iter()
            .enumerate()
            .filter(|(_, jump)| **jump > 1)
            .map(|(index, jump)| (index, jump - 1))
    }
}
