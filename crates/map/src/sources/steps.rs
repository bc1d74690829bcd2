//! A source, and the operations that transform it in turn.

use crate::step::{Hop, Step};
use crate::{ArrivalProcess, Exact, Feed, Part, Process, Wiring, matrices_in, probability};
use slotq_passage::{Scalar, Time};
use slotq_pgf::{Field, PGF_VARIABLE, Result, Wide};
use std::sync::Arc;

/// A source after some steps.
#[derive(Clone, Debug)]
pub struct Stepped {
    source: Arc<dyn ArrivalProcess>,
    steps: Vec<Step>,
}

impl Stepped {
    /// `source`, transformed by each step in turn.
    pub fn new(source: Arc<dyn ArrivalProcess>, steps: Vec<Step>) -> Self {
        Self { source, steps }
    }

    fn build<T: Scalar>(
        &self,
        through: impl Fn(&dyn Hop, &Process<T>) -> Result<Process<T>>,
    ) -> Result<Process<T>> {
        let mut process = matrices_in::<T>(&*self.source)?;
        for (index, step) in self.steps.iter().enumerate() {
            // A matrix of probabilities is written for the phases as they stand, so they must stay.
            let multiplies_phases =
                matches!(step, Step::Gate(..) | Step::Preceded(..) | Step::Regulate(..));
            if multiplies_phases && !self.steps[index..].iter().any(Step::names_phases) {
                process = process.reduced()?;
            }
            process =
                step.apply(&process, &through).map_err(|error| error.at(index + 1).at("steps"))?;
        }
        Ok(process)
    }
}

pub(super) fn feed_per_class(source: Arc<dyn ArrivalProcess>) -> Result<Vec<Feed>> {
    let margin = |class| {
        Feed::single(Arc::new(Stepped::new(source.clone(), vec![Step::Select(vec![class])])))
    };
    Ok((0..source.matrices()?.classes()).map(margin).collect())
}

impl ArrivalProcess for Stepped {
    fn matrices(&self) -> Result<Process<Exact>> {
        self.build(|queue, source| queue.exact(source))
    }

    fn float_matrices(&self) -> Result<Process<Wide>> {
        self.build(|queue, source| queue.floats(source))
    }

    fn time(&self) -> Result<Time> {
        self.source.time()
    }

    fn feeds(&self) -> Result<Option<Vec<Feed>>> {
        let Some(feeds) = self.source.feeds()? else { return Ok(None) };
        if !self.steps.iter().all(|step| matches!(step, Step::Thin(keep) if keep.len() == 1)) {
            return feed_per_class(Arc::new(self.clone())).map(Some);
        }
        let thinned = |feed: Feed| Feed {
            source: Arc::new(Self::new(feed.source, self.steps.clone())),
            ..feed
        };
        Ok(Some(feeds.into_iter().map(thinned).collect()))
    }

    fn parts(&self) -> Option<Vec<(Part, Exact)>> {
        // Thinning a sum thins each part.
        let kept = self.steps.iter().try_fold(Exact::one(), |kept, step| match step {
            Step::Thin(keep) if keep.len() == 1 && probability(&keep[0]).is_ok() => {
                Some(kept * &keep[0])
            }
            Step::Merge => Some(kept),
            _ => None,
        })?;
        let thinned = |part: Part| match part {
            Part::Source(own) => Some(Part::Source(Arc::new(Self::new(own, self.steps.clone())))),
            Part::Poisson(mean) => Some(Part::Poisson(mean * &kept)),
            Part::Batches(pgf) => {
                let cell = Exact::polynomial(PGF_VARIABLE, &[kept.complement(), kept.clone()]);
                pgf.substitute(PGF_VARIABLE, &cell).ok().map(Part::Batches)
            }
        };
        self.source
            .parts()?
            .into_iter()
            .map(|(part, count)| Some((thinned(part)?, count)))
            .collect()
    }

    fn wiring(&self) -> Option<Wiring<'_>> {
        Some(Wiring::Steps(&self.source, &self.steps))
    }

    fn notes(&self) -> Vec<String> {
        self.source.notes()
    }
}
