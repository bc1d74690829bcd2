//! Sources made of independent others.

use crate::copies::lumped_phases;
use crate::process::check_phases;
use crate::superpose::{MAX_SUM_PHASES, mixed_time};
use crate::{
    ArrivalProcess, Exact, Feed, Part, Process, Wiring, matrices_in, open_count, parts_of,
};
use slotq_passage::{Scalar, Time};
use slotq_pgf::{Error, Field, Result, Wide};
use std::sync::Arc;

/// The exact rate of a part, where that is quicker to find than the matrices of the sum.
fn rate_of_part(part: &dyn ArrivalProcess) -> Option<Exact> {
    const MOST_PHASES: usize = 8;
    part.known_rate().or_else(|| {
        // A part that is made of others may be slow to build, or hold a queue.
        part.wiring().is_none().then_some(())?;
        part.float_matrices().ok().filter(|own| own.phases() <= MOST_PHASES)?;
        Some(Exact::total(&part.matrices().and_then(|own| own.reduced()?.rates()).ok()?))
    })
}

/// Independent sources at once.
#[derive(Clone, Debug)]
pub struct Sum {
    sources: Vec<Arc<dyn ArrivalProcess>>,
    side_by_side: bool,
}

impl Sum {
    /// The sum that adds class to class.
    ///
    /// # Errors
    /// At `sources`, if there are none, or both slotted and continuous ones.
    pub fn new(sources: Vec<Arc<dyn ArrivalProcess>>) -> Result<Self> {
        let checked = crate::check::each(&sources, |source| {
            if source.time()? == sources[0].time()? { Ok(()) } else { Err(mixed_time()) }
        });
        checked.map_err(|error| error.at("sources"))?;
        Ok(Self { sources, side_by_side: false })
    }

    /// The sum that sets the sources' classes side by side.
    ///
    /// # Errors
    /// As [`Sum::new`].
    pub fn joined(sources: Vec<Arc<dyn ArrivalProcess>>) -> Result<Self> {
        Ok(Self { side_by_side: true, ..Self::new(sources)? })
    }

    fn build<T: Scalar>(&self) -> Result<Process<T>> {
        let mut parts: Vec<(Process<T>, usize)> = Vec::new();
        for (index, source) in self.sources.iter().enumerate() {
            let part = matrices_in::<T>(&**source)
                .and_then(|part| part.reduced())
                .map_err(|error| error.at(index + 1).at("sources"))?;
            match parts.iter_mut().find(|(known, _)| !self.side_by_side && *known == part) {
                Some((_, count)) => *count += 1,
                None => parts.push((part, 1)),
            }
        }
        let combined = || {
            let phases = parts.iter().fold(1usize, |phases, (part, count)| {
                phases.saturating_mul(lumped_phases(part.phases(), *count))
            });
            check_phases(phases, MAX_SUM_PHASES)
                .map_err(|error| error.with_remedy("identical sources add up to far fewer"))?;
            parts[1..].iter().try_fold(parts[0].0.copies(parts[0].1)?, |sum, (part, count)| {
                if self.side_by_side { sum.join(part) } else { sum.sum(&part.copies(*count)?) }
            })
        };
        combined().map_err(|error: Error| error.at("sources"))
    }
}

impl ArrivalProcess for Sum {
    fn matrices(&self) -> Result<Process<Exact>> {
        self.build()
    }

    fn float_matrices(&self) -> Result<Process<Wide>> {
        self.build()
    }

    fn time(&self) -> Result<Time> {
        self.sources[0].time()
    }

    fn known_rate(&self) -> Option<Exact> {
        self.sources
            .iter()
            .try_fold(Exact::zero(), |sum, source| Some(sum + rate_of_part(&**source)?))
    }

    fn feeds(&self) -> Result<Option<Vec<Feed>>> {
        for source in &self.sources {
            if source.feeds()?.is_some() {
                return super::steps::feed_per_class(Arc::new(self.clone())).map(Some);
            }
        }
        Ok(None)
    }

    fn parts(&self) -> Option<Vec<(Part, Exact)>> {
        Some(self.sources.iter().flat_map(parts_of).collect())
    }

    fn wiring(&self) -> Option<Wiring<'_>> {
        Some(if self.side_by_side {
            Wiring::Join(&self.sources)
        } else {
            Wiring::Sum(&self.sources)
        })
    }

    fn notes(&self) -> Vec<String> {
        let mut notes: Vec<_> = self.sources.iter().flat_map(|source| source.notes()).collect();
        notes.dedup();
        notes
    }
}

/// The sum of independent copies of one source.
#[derive(Clone, Debug)]
pub struct Copies {
    source: Arc<dyn ArrivalProcess>,
    count: Exact,
}

impl Copies {
    /// `count` copies of `source`.
    pub fn new(source: Arc<dyn ArrivalProcess>, count: usize) -> Self {
        Self::counted(source, Exact::from_count(count))
    }

    /// The same for a count that may have symbols, with which there are no matrices.
    #[doc(hidden)]
    pub fn counted(source: Arc<dyn ArrivalProcess>, count: Exact) -> Self {
        Self { source, count }
    }

    fn build<T: Scalar>(&self) -> Result<Process<T>> {
        let count = self.count.as_number().ok_or_else(|| open_count(&self.count).at("copies"))?;
        matrices_in::<T>(&*self.source)?
            .reduced()?
            .copies(count.to_i64().map_or(usize::MAX, |count| count as usize))
            .map_err(|error| error.at("copies"))
    }
}

impl ArrivalProcess for Copies {
    fn matrices(&self) -> Result<Process<Exact>> {
        self.build()
    }

    fn float_matrices(&self) -> Result<Process<Wide>> {
        self.build()
    }

    fn time(&self) -> Result<Time> {
        self.source.time()
    }

    fn known_rate(&self) -> Option<Exact> {
        Some(rate_of_part(&*self.source)? * &self.count)
    }

    fn feeds(&self) -> Result<Option<Vec<Feed>>> {
        let copied = |feed: Feed| Feed {
            source: Arc::new(Self::counted(feed.source, self.count.clone())),
            ..feed
        };
        Ok(self.source.feeds()?.map(|feeds| feeds.into_iter().map(copied).collect()))
    }

    fn parts(&self) -> Option<Vec<(Part, Exact)>> {
        let copied = |(part, count): (Part, Exact)| (part, count * &self.count);
        Some(parts_of(&self.source).into_iter().map(copied).collect())
    }

    fn wiring(&self) -> Option<Wiring<'_>> {
        Some(Wiring::Copies(&self.source, &self.count))
    }

    fn notes(&self) -> Vec<String> {
        self.source.notes()
    }
}
