//! A source in doubles, ready to be queued.

use slotq_map::{ArrivalProcess, Batch, Process};
use slotq_passage::{Matrix, SparseMatrix, Time};
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::{Demand, Load, check_time};

/// A phase that is rarer than this cannot be held in doubles along with its neighbours.
pub const RAREST_PHASE: f64 = 1e-280;
/// How far a rate may be from the rate of service, and the load from 0 and from 1.
const RANGE: f64 = 1e100;
/// Where weights have underflowed, smaller probabilities than this cannot be trusted.
const TRUSTED: f64 = 1e-200;

/// The load, if the queue is stable and doubles can hold it.
pub fn stable_load<D: Demand>(source: &dyn ArrivalProcess, server: &D) -> Result<Load> {
    let load = Load::new(source, server)?.stable()?;
    let least = Wide::from(1.0 / RANGE);
    if load.value < least {
        return Err(Error::limit(
            format!("the load is only {:.3}", load.value),
            "1e-100",
            "raise the load",
        ));
    }
    if load.slack < least {
        return Err(Error::limit(
            format!("the load is within {:.3} of 1", load.slack),
            "1e-100",
            "lower the load",
        ));
    }
    Ok(load)
}

/// The matrices of a process of one class, on the phases that it keeps returning to.
pub struct Traffic {
    /// Each size of batch that occurs, in ascending order from 0, with its moves.
    pub batches: Vec<(usize, SparseMatrix<f64>)>,
    /// The stationary law of the phase.
    pub law: Vec<f64>,
    /// Whether some move is too rare for a double.
    pub underflows: bool,
    /// The process with all its digits, in its own unit of time.
    pub process: Process<Wide>,
    /// Which of its phases are kept.
    pub kept: Vec<usize>,
    unit: Wide,
    left_out: Option<(usize, f64)>,
}

impl Traffic {
    /// The arrivals of all classes, with `unit` as the unit of time, less the phases whose
    /// probability is below `rarest`.
    pub fn new(source: &dyn ArrivalProcess, time: Time, unit: Wide, rarest: f64) -> Result<Self> {
        let process = source.float_matrices()?;
        check_time(process.time(), time)?;
        let process = if process.classes() == 1 { process } else { process.merge()? }.reduced()?;
        let chain = process.chain()?;
        check_range(&process, chain.moves(), unit)?;
        let law = chain.stationary()?;
        let kept: Vec<usize> =
            (0..law.len()).filter(|&phase| law[phase].to_f64() >= rarest).collect();
        let left_out = (kept.len() < law.len()).then_some((law.len() - kept.len(), rarest));
        let rounded = |moves: &SparseMatrix<Wide>| {
            let doubles = moves.map(|_, _, weight| (*weight * unit).to_f64());
            if left_out.is_some() { doubles.restricted(&kept) } else { doubles }
        };
        let events = process.events().map(|(batch, moves)| (batch[0] as usize, rounded(moves)));
        let events = events.filter(|(_, moves)| moves.count() > 0);
        Ok(Self {
            batches: std::iter::once((0, rounded(process.hidden()))).chain(events).collect(),
            law: kept.iter().map(|&phase| law[phase].to_f64()).collect(),
            underflows: process
                .find_weight(|weight| (*weight * unit).to_f64() < RAREST_PHASE)
                .is_some(),
            process,
            kept,
            unit,
            left_out,
        })
    }

    /// The same on some of its phases.
    pub fn restricted(&self, phases: &[usize]) -> Self {
        let batches = self.batches.iter().map(|(size, moves)| (*size, moves.restricted(phases)));
        Self {
            batches: batches.filter(|(size, moves)| *size == 0 || moves.count() > 0).collect(),
            law: phases.iter().map(|&phase| self.law[phase]).collect(),
            process: self.process.clone(),
            kept: phases.iter().map(|&phase| self.kept[phase]).collect(),
            ..*self
        }
    }

    /// The batches with all their digits, as a [`Line`](crate::Line) takes them.
    pub fn wide_batches(&self) -> Vec<(Batch, SparseMatrix<Wide>)> {
        let is_whole = self.kept.len() == self.process.phases();
        let kept = |(batch, moves): (Batch, &SparseMatrix<Wide>)| {
            let part = (!is_whole).then(|| moves.restricted(&self.kept));
            (batch, part.as_ref().unwrap_or(moves).scaled(&self.unit))
        };
        let occurs =
            |size: u32| self.arriving().binary_search_by_key(&(size as usize), |own| own.0).is_ok();
        let events = self.process.events().filter(|(batch, _)| occurs(batch[0]));
        let events = events.map(|(batch, moves)| (batch.clone(), moves));
        std::iter::once((Batch::new(), self.process.hidden())).chain(events).map(kept).collect()
    }

    /// The number of phases that are kept.
    pub fn phases(&self) -> usize {
        self.law.len()
    }

    /// The most arrivals that come at once.
    pub fn largest_batch(&self) -> usize {
        self.batches.last().map_or(0, |(size, _)| *size)
    }

    /// The moves without arrivals.
    pub fn hidden(&self) -> &SparseMatrix<f64> {
        &self.batches[0].1
    }

    /// The batches that bring any arrivals.
    pub fn arriving(&self) -> &[(usize, SparseMatrix<f64>)] {
        &self.batches[1..]
    }

    /// In column k, each phase's weight of a batch of k.
    pub fn sizes(&self) -> Matrix<f64> {
        let mut sizes = Matrix::zeros(self.phases(), self.largest_batch() + 1);
        for (size, moves) in &self.batches {
            moves.entries().for_each(|(from, _, weight)| sizes[(from, *size)] += weight);
        }
        sizes
    }

    /// In column k, each phase's share of the arrivals that have k of their own batch ahead.
    pub fn places(&self, arrival_rate: f64) -> Matrix<f64> {
        let mut places = self.sizes().block(0..self.phases(), 1..self.largest_batch() + 1);
        for phase in 0..self.phases() {
            let mut larger = 0.0;
            for place in places.row_mut(phase).iter_mut().rev() {
                larger += *place;
                *place = larger / arrival_rate;
            }
        }
        places
    }

    /// What a reader of the probabilities `pmf` must know about the rounding to doubles.
    pub fn notes<'a>(&self, mut pmf: impl Iterator<Item = &'a Wide>) -> Vec<String> {
        let phases = self.left_out.map(|(count, rarest)| {
            format!(
                "{count} phases, each with a probability below {rarest:.0e}, are left out; \
                 the decay, and probabilities as small as that, are those of the rest."
            )
        });
        let moves = (self.underflows && pmf.any(|share| share.to_f64() < TRUSTED)).then(|| {
            "Some moves are too rare for a double, so probabilities below 1e-200 may be too small."
                .to_owned()
        });
        phases.into_iter().chain(moves).collect()
    }
}

fn check_range(process: &Process<Wide>, moves: &SparseMatrix<Wide>, unit: Wide) -> Result<()> {
    let leaving =
        if process.phases() > 1 { moves.without_diagonal().row_sums() } else { Vec::new() };
    let slow = leaving.iter().find(|rate| (**rate * unit).to_f64() < 1.0 / RANGE);
    match slow.or_else(|| process.find_weight(|rate| (*rate * unit).to_f64() > RANGE)) {
        Some(rate) => Err(Error::limit(
            format!("the rate {rate:.3} is far from that of service, {:.3}", unit.reciprocal()),
            "a factor of 1e100",
            "leave out the rarest moves, or merge the fastest phases",
        )),
        None => Ok(()),
    }
}
