//! The trait of everything that brings arrivals.

use crate::gaps::{PhaseGaps, return_pgf};
use crate::step::Step;
use crate::{Exact, GapLaw, Process};
use slotq_passage::{Chain, Scalar, Time};
use slotq_pgf::{Field, Pgf, Result, Wide};
use std::sync::Arc;

/// A source of arrivals.
///
/// Only [`matrices`](Self::matrices) is required: derivation, solving, recording and simulation
/// all follow from it. Each other method is a faster route for a special structure, and must agree
/// with its default.
pub trait ArrivalProcess: std::fmt::Debug + Send + Sync {
    /// The process, over exact numbers and symbols.
    ///
    /// # Errors
    /// If it passes a limit, or cannot be written as matrices.
    fn matrices(&self) -> Result<Process<Exact>>;

    /// The process in floats.
    ///
    /// # Errors
    /// Also if it has symbols.
    fn float_matrices(&self) -> Result<Process<Wide>> {
        self.matrices()?.to()
    }

    /// How time passes.
    ///
    /// # Errors
    /// As [`matrices`](Self::matrices).
    fn time(&self) -> Result<Time> {
        Ok(self.matrices()?.time())
    }

    /// The rate of all classes together, where it is known without solving the chain.
    fn known_rate(&self) -> Option<Exact> {
        None
    }

    /// For a slotted renewal process: a chain, and the state whose visits are the arrivals.
    ///
    /// # Errors
    /// As [`matrices`](Self::matrices).
    #[doc(hidden)]
    fn renewal_chain(&self) -> Result<Option<(Chain<Exact>, usize)>> {
        self.matrices()?.merge()?.reduced()?.emitting_chain()
    }

    /// For a slotted renewal process: the p.g.f. of the gaps.
    ///
    /// # Errors
    /// As [`matrices`](Self::matrices), or if the algebra passes its limits.
    fn gap_pgf(&self) -> Result<Option<Pgf>> {
        self.renewal_chain()?.map(|(chain, state)| return_pgf(&chain, state)).transpose()
    }

    /// For a slotted renewal process: the law of the gaps, in floats.
    ///
    /// # Errors
    /// As [`float_matrices`](Self::float_matrices).
    #[doc(hidden)]
    fn gap_law(&self) -> Result<Option<Box<dyn GapLaw>>> {
        default_gap_law(self)
    }

    /// The queues that the source feeds, if it has one for each class and not one for all.
    ///
    /// # Errors
    /// As [`matrices`](Self::matrices).
    #[doc(hidden)]
    fn feeds(&self) -> Result<Option<Vec<Feed>>> {
        Ok(None)
    }

    /// For bursts that take turns on one link, each followed by an idle slot: for each feed, the
    /// probabilities that a burst to one of its queues starts after an idle slot, and that it ends.
    #[doc(hidden)]
    fn bursts(&self) -> Option<Vec<(Exact, Exact)>> {
        None
    }

    /// For a sum: its independent parts, each with its number of copies, and classes counting as
    /// one. They tell what no matrices can, such as N copies.
    #[doc(hidden)]
    fn parts(&self) -> Option<Vec<(Part, Exact)>> {
        None
    }

    /// How the source is put together from others, so that a simulator can play a queue among them.
    #[doc(hidden)]
    fn wiring(&self) -> Option<Wiring<'_>> {
        None
    }

    /// What a reader of any result should know about the source.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}

/// One of the independent parts of a source.
#[derive(Clone, Debug)]
pub enum Part {
    /// A source that has matrices.
    Source(Arc<dyn ArrivalProcess>),
    /// A Poisson number of cells in each slot, of this mean.
    Poisson(Exact),
    /// Independent slots, whose cells have this p.g.f.
    Batches(Exact),
}

/// The sources that one is made of.
pub enum Wiring<'a> {
    /// A source after some steps.
    Steps(&'a Arc<dyn ArrivalProcess>, &'a [Step]),
    /// Independent sources, added class to class.
    Sum(&'a [Arc<dyn ArrivalProcess>]),
    /// The same with their classes side by side.
    Join(&'a [Arc<dyn ArrivalProcess>]),
    /// So many independent copies.
    Copies(&'a Arc<dyn ArrivalProcess>, &'a Exact),
}

/// The parts of `source`, or else itself.
pub fn parts_of(source: &Arc<dyn ArrivalProcess>) -> Vec<(Part, Exact)> {
    source.parts().unwrap_or_else(|| vec![(Part::Source(source.clone()), Exact::one())])
}

pub(crate) fn default_gap_law(
    source: &(impl ArrivalProcess + ?Sized),
) -> Result<Option<Box<dyn GapLaw>>> {
    let gaps = PhaseGaps::new(&source.float_matrices()?.merge()?.reduced()?)?;
    Ok(gaps.map(|gaps| Box::new(gaps) as Box<dyn GapLaw>))
}

/// The arrivals of one queue, or of each of several queues that are alike.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Feed {
    /// What arrives at one such queue.
    pub source: Arc<dyn ArrivalProcess>,
    /// How many such queues there are, if this feed stands for all the source's queues.
    pub count: Option<Exact>,
}

impl Feed {
    /// The feed of one queue.
    pub fn single(source: Arc<dyn ArrivalProcess>) -> Self {
        Self { source, count: None }
    }
}

/// A source's matrices in `T`, by the float route where `T` is a float.
///
/// # Errors
/// As [`ArrivalProcess::matrices`], or if there are symbols that `T` cannot hold.
pub fn matrices_in<T: Scalar>(source: &dyn ArrivalProcess) -> Result<Process<T>> {
    if T::EXACT {
        return source.matrices()?.to();
    }
    Ok(source.float_matrices()?.mapped(|weight| T::from_wide(*weight)))
}

impl ArrivalProcess for Process<Exact> {
    fn matrices(&self) -> Result<Process<Exact>> {
        Ok(self.clone())
    }

    fn float_matrices(&self) -> Result<Process<Wide>> {
        self.to()
    }

    fn time(&self) -> Result<Time> {
        Ok(Process::time(self))
    }

    fn known_rate(&self) -> Option<Exact> {
        let rates = (self.phases() == 1).then(|| self.rates().ok())??;
        Some(Exact::total(&rates))
    }
}
