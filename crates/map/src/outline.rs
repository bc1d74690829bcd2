//! The size of a large slotted sum, from its parts. Adding them up takes seconds, which a solver
//! need not spend on a queue that it will refuse.

use crate::copies::{census_law, lumped_phases};
use crate::superpose::MAX_SUM_PHASES;
use crate::{ArrivalProcess, Part, Process};
use slotq_passage::{Scalar, SparseMatrix, Time};
use slotq_pgf::{Result, Wide};

/// Fewer phases are quick to build.
const FEWEST_PHASES: usize = 400;
/// The law of a larger batch takes too long to find.
const MAX_BATCH: usize = 10_000;
/// Larger parts take too long to compare.
const MAX_PART_PHASES: usize = 12;

/// A sum of independent sources, with its classes as one.
pub struct Outline {
    /// Each different part, with its copies.
    parts: Vec<(Process<Wide>, usize)>,
    /// The phases of the sum.
    pub phases: usize,
    /// The most arrivals that come at once.
    pub largest_batch: usize,
}

/// Whether the sum may have fewer phases than its parts make, going by each pair of them.
fn may_lump(parts: &[(Process<Wide>, usize)]) -> bool {
    let lumps = |pair: Result<Process<Wide>>| {
        pair.and_then(|own| Ok(own.reduced()?.phases() < own.phases())).unwrap_or(true)
    };
    let parts = Vec::from_iter(parts.iter().filter(|own| own.0.phases() > 1));
    parts.iter().any(|own| own.0.phases() > MAX_PART_PHASES)
        || parts.iter().enumerate().any(|(index, (part, count))| {
            (*count > 1 && lumps(part.copies(2)))
                || parts[..index].iter().any(|other| lumps(part.sum(&other.0)))
        })
}

impl Outline {
    /// `None` for any other source, and for one that is quick to build or to refuse.
    pub fn of(source: &dyn ArrivalProcess) -> Option<Self> {
        let given = source.parts().filter(|_| source.time().ok() == Some(Time::Slotted))?;
        let mut parts: Vec<(Process<Wide>, usize)> = Vec::new();
        for (part, count) in given {
            let (Part::Source(part), count) = (part, count.as_number()?.to_i64()?) else {
                return None;
            };
            let count = usize::try_from(count).ok().filter(|own| (1..=MAX_BATCH).contains(own))?;
            let part = part.float_matrices().and_then(|own| own.merge()?.reduced()).ok()?;
            match parts.iter_mut().find(|own| own.0 == part) {
                Some(own) => own.1 += count,
                None => parts.push((part, count)),
            }
        }
        let each = parts.iter().map(|(part, count)| lumped_phases(part.phases(), *count));
        let phases = each.fold(1, usize::saturating_mul);
        let largest_batch = parts.iter().map(|(part, count)| part.largest_batch() * count).sum();
        ((FEWEST_PHASES..=MAX_SUM_PHASES).contains(&phases)
            && largest_batch <= MAX_BATCH
            && !may_lump(&parts))
        .then_some(Self { parts, phases, largest_batch })
    }

    /// A lower bound on the entries of its matrices.
    pub fn entries(&self) -> usize {
        let is_full = |part: &Process<Wide>| {
            part.chain().is_ok_and(|own| own.moves().count() == part.phases().pow(2))
        };
        self.phases * if self.parts.iter().all(|own| is_full(&own.0)) { self.phases } else { 1 }
    }

    /// The phases that are likelier than `rarest`, and a batch that comes among them.
    pub fn likely(&self, rarest: f64) -> Option<(usize, usize)> {
        let (mut phases, mut batches) = (vec![1.0], vec![1.0]);
        for (part, count) in &self.parts {
            let law = part.chain().and_then(|own| own.stationary()).ok()?;
            let shares = census_law(&law, *count).into_iter().map(Wide::to_f64);
            phases = shares.flat_map(|own| phases.iter().map(move |rest| own * rest)).collect();
            let share = |moves: &SparseMatrix<Wide>| Wide::row_dot(&law, &moves.row_sums());
            let sizes = Vec::from_iter(part.by_size().iter().map(|own| share(own).to_f64()));
            for _ in 0..*count {
                let mut sums = vec![0.0; batches.len() + sizes.len() - 1];
                (0..)
                    .zip(&sizes)
                    .for_each(|(size, own)| f64::add_scaled(&mut sums[size..], own, &batches));
                sums.iter_mut().for_each(|own| *own = if *own < 1e-100 { 0.0 } else { *own });
                batches = sums;
            }
        }
        // The slots that start or end in the other phases are rarer than this.
        let others = 2.0 * rarest * self.phases as f64;
        let batch = batches.iter().rposition(|own| *own > others)?;
        Some((phases.iter().filter(|own| **own > rarest).count(), batch))
    }
}
