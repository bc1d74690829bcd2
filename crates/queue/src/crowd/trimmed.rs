//! Many sources that are seldom on, as matrices on the few counts that matter.

use super::counts::{BLOCK, Counts, cut_note};
use super::sources::{Kind, exponential};
use slotq_map::{ArrivalProcess, Exact, Process};
use slotq_passage::{SparseMatrix, Time};
use slotq_pgf::{Error, Result, Wide};

const CUT: f64 = 1e-40;
/// Fewer sources are quick to add up in full.
const FEWEST: usize = 150;

#[derive(Debug)]
pub(super) struct Trimmed {
    process: Process<Wide>,
    rate: Option<Exact>,
}

impl Trimmed {
    /// The counts of the one kind, if under half of them matter to a queue of this `decay`.
    pub fn counts(kinds: &[Kind], decay: f64) -> Option<Counts> {
        let [kind] = kinds else { return None };
        let counts = Counts::new(kind, exponential(decay), CUT, true);
        (kind.count >= FEWEST && kind.memory() != 0.0 && 2 * counts.kept.end < kind.count)
            .then_some(counts)
    }

    pub fn new(source: &dyn ArrivalProcess, kinds: &[Kind], decay: f64) -> Result<Option<Self>> {
        let Some(counts) = Self::counts(kinds, decay) else { return Ok(None) };
        let mut into = vec![Vec::new(); counts.kept.end];
        for (index, (first, block)) in counts.blocks().iter().enumerate() {
            for row in 0..block.rows() {
                for (to, share) in (*first..).zip(block.row(row)).filter(|own| *own.1 > 0.0) {
                    into[to].push((index * BLOCK + row, to, Wide::from(*share)));
                }
            }
        }
        let matrices = into.into_iter().map(|own| SparseMatrix::from_entries(counts.kept.end, own));
        let process = Process::from_matrices(Time::Slotted, matrices.collect())?;
        Ok(Some(Self { process, rate: source.known_rate() }))
    }
}

impl ArrivalProcess for Trimmed {
    fn matrices(&self) -> Result<Process<Exact>> {
        Err(Error::unsupported("a trimmed source has no exact matrices"))
    }

    fn float_matrices(&self) -> Result<Process<Wide>> {
        Ok(self.process.clone())
    }

    fn time(&self) -> Result<Time> {
        Ok(Time::Slotted)
    }

    fn known_rate(&self) -> Option<Exact> {
        self.rate.clone()
    }

    fn notes(&self) -> Vec<String> {
        vec![cut_note(CUT)]
    }
}
