//! The operations that transform a process.

use crate::{Exact, Process, Recording};
use slotq_passage::{Scalar, SparseMatrix};
use slotq_pgf::{Result, Wide};
use std::sync::Arc;

/// A queue that a process can be sent through. Its service is known to the crates above this one.
pub trait Hop: std::any::Any + std::fmt::Debug + Send + Sync {
    /// What leaves it and what it loses, over exact numbers and symbols.
    ///
    /// # Errors
    /// If the queue has no chain, or passes a limit.
    fn exact(&self, source: &Process<Exact>) -> Result<Process<Exact>>;

    /// The same in floats.
    ///
    /// # Errors
    /// Also if it has symbols.
    fn floats(&self, source: &Process<Wide>) -> Result<Process<Wide>>;
}

/// One operation, with the arguments of the [`Process`] method of the same name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Step {
    /// [`Process::thin`].
    Thin(Vec<Exact>),
    /// [`Process::mark`].
    Mark(Vec<Exact>),
    /// [`Process::select`].
    Select(Vec<usize>),
    /// [`Process::merge`].
    Merge,
    /// [`Process::record`].
    Record(Recording),
    /// [`Process::record_jointly`].
    RecordJointly(Recording),
    /// [`Process::gate`]: the generator, and what each state keeps.
    Gate(SparseMatrix<Exact>, Vec<Exact>),
    /// [`Process::preceded`]: the class kept, and the class before it.
    Preceded(usize, usize),
    /// [`Process::regulate`]: the capacity, the rate and the servers.
    Regulate(usize, Exact, usize),
    /// A queue. Class 0 is what leaves it, and class 1 what it loses.
    #[doc(hidden)]
    Through(Arc<dyn Hop>),
}

impl Step {
    /// `through` is the method of [`Hop`] for this kind of number.
    pub(crate) fn apply<T: Scalar>(
        &self,
        process: &Process<T>,
        through: impl Fn(&dyn Hop, &Process<T>) -> Result<Process<T>>,
    ) -> Result<Process<T>> {
        match self {
            Self::Thin(keep) => process.thin(keep),
            Self::Mark(probs) => process.mark(probs),
            Self::Select(classes) => process.select(classes),
            Self::Merge => process.merge(),
            Self::Record(recording) => process.record(recording).map_err(|error| error.at("rules")),
            Self::RecordJointly(recording) => {
                process.record_jointly(recording).map_err(|error| error.at("rules"))
            }
            Self::Gate(generator, keep) => process.gate(generator, keep),
            Self::Preceded(keep, by) => process.preceded(*keep, *by),
            Self::Regulate(capacity, rate, servers) => process.regulate(*capacity, rate, *servers),
            Self::Through(queue) => through(&**queue, process),
        }
    }

    pub(crate) fn names_phases(&self) -> bool {
        matches!(self, Self::Record(recording) | Self::RecordJointly(recording) if recording.names_phases())
    }
}
