//! Continuous arrivals into Markovian service. The level is the number held, the phase is the pair
//! of the source's and the server's, and the unit of time is the mean time of service.

use super::decay::Decay;
use super::law::{Levels, level_alone};
use super::traffic::{RAREST_PHASE, Traffic, stable_load};
use super::{reported, sojourn};
use slotq_map::{ArrivalProcess, Exact, Process};
use slotq_passage::{Matrix, SparseMatrix, Time, Walk};
use slotq_pgf::{Error, Result};
use slotq_service::{Answer, Law, Measures, Request};

const RAREST_SERVICE_PHASE: f64 = 1e-140;

/// The source and the server, side by side.
pub(super) struct Pair {
    pub arrivals: Traffic,
    pub server: Traffic,
}

impl Pair {
    pub fn phases(&self) -> usize {
        self.arrivals.phases() * self.server.phases()
    }

    /// The source's `moves`, among the pairs of phases.
    pub fn of_source<'a>(
        &self,
        moves: &'a SparseMatrix<f64>,
    ) -> impl Iterator<Item = (usize, usize, f64)> + use<'a> {
        let others = self.server.phases();
        moves.entries().flat_map(move |(from, to, rate)| {
            (0..others).map(move |own| (from * others + own, to * others + own, *rate))
        })
    }

    /// The server's moves that end `completed` services, among the pairs of phases.
    pub fn of_server(&self, completed: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        let (others, own) = (self.arrivals.phases(), self.server.phases());
        self.server.batches[completed].1.entries().flat_map(move |(from, to, rate)| {
            (0..others).map(move |other| (other * own + from, other * own + to, *rate))
        })
    }

    /// The weights `source` of the source's phases, times the law of the server's.
    pub fn with_server_law(&self, source: &[f64]) -> Vec<f64> {
        source.iter().flat_map(|share| self.server.law.iter().map(move |own| share * own)).collect()
    }

    fn walk(&self) -> Result<Walk<f64>> {
        let mut walk = Walk::new(self.phases(), 1, self.arrivals.largest_batch())?;
        for (size, moves) in &self.arrivals.batches {
            self.of_source(moves)
                .for_each(|(from, to, rate)| walk.add(*size as isize, from, to, rate));
        }
        for completed in [0, 1] {
            self.of_server(completed)
                .for_each(|(from, to, rate)| walk.add(-(completed as isize), from, to, rate));
        }
        Ok(walk)
    }

    /// The law of the phases while the system is empty, when the server's stands still.
    fn idle_law(&self, levels: &Levels) -> Result<Vec<f64>> {
        let phases = self.phases();
        let mut ends = Matrix::zeros(phases, phases);
        self.of_server(1).for_each(|(from, to, rate)| ends[(from, to)] = rate);
        let mut changes = levels.ladder.ascent(1).times(&ends);
        self.of_source(self.arrivals.hidden())
            .for_each(|(from, to, rate)| changes[(from, to)] += rate);
        changes.stationary().map_err(|_| {
            Error::invalid(
                "the source and the server both go round a fixed cycle of phases, \
                 so the long run depends on how they start",
            )
            .with_remedy("let one of them break its cycle now and then")
        })
    }
}

pub(super) fn solve(
    source: &dyn ArrivalProcess,
    law: &Law,
    completions: &Process<Exact>,
    request: &Request,
) -> Result<Answer> {
    let load = stable_load(source, law)?;
    let (unit, slack) = (load.value / load.arrival_rate, load.slack.to_f64());
    let server = Traffic::new(completions, Time::Continuous, unit, RAREST_SERVICE_PHASE)?;
    let rarest = RAREST_PHASE / server.law.iter().copied().fold(1.0, f64::min);
    let pair = Pair { arrivals: Traffic::new(source, Time::Continuous, unit, rarest)?, server };
    let levels = Levels::new(pair.walk()?, pair.with_server_law(&pair.arrivals.law), slack)?;
    let idle: Vec<f64> = pair.idle_law(&levels)?.iter().map(|share| share * slack).collect();
    let [held] = levels.observe(&idle, [(&level_alone(pair.phases()), request.terms())])?;
    let mut notes = [&pair.arrivals, &pair.server].map(|own| own.notes(held.pmf.iter())).concat();
    notes.extend(levels.note());

    let mut measures = Measures::new(load.arrival_rate, load.value);
    measures.mean_queue = Some(held.mean_queue);
    measures.mean_delay = Some(held.mean_queue / load.arrival_rate);
    measures.pmf = held.pmf;
    measures.decay = Decay::reported(Decay::new(&levels).as_ref(), &mut notes);
    let quantiles = sojourn::quantiles(&pair, &levels.ladder.descent(1), &idle, request);
    let method = if levels.rise() == 1 { "quasi-birth-death chain" } else { "M/G/1-type chain" };
    let mut answer = Answer::new(method, measures, reported(&quantiles, unit, &mut notes));
    answer.notes = notes;
    Ok(answer)
}
