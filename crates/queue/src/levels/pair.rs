//! A source and a Markovian server side by side, in doubles.

use slotq_chain::Traffic;
use slotq_passage::SparseMatrix;

/// A phase is a pair of the source's and the server's.
pub(super) struct Pair {
    pub arrivals: Traffic,
    /// The server's moves without a completion and with one, while somebody waits.
    pub server: [SparseMatrix<f64>; 2],
    /// The stationary law of its phase then.
    pub server_law: Vec<f64>,
}

impl Pair {
    pub fn phases(&self) -> usize {
        self.arrivals.phases() * self.server_law.len()
    }

    /// The source's `moves`, among the pairs of phases.
    pub fn of_source<'a>(
        &self,
        moves: &'a SparseMatrix<f64>,
    ) -> impl Iterator<Item = (usize, usize, f64)> + use<'a> {
        let others = self.server_law.len();
        moves.entries().flat_map(move |(from, to, rate)| {
            (0..others).map(move |own| (from * others + own, to * others + own, *rate))
        })
    }

    /// The server's moves that end `completed` services, among the pairs of phases.
    pub fn of_server(&self, completed: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        let (others, own) = (self.arrivals.phases(), self.server_law.len());
        self.server[completed].entries().flat_map(move |(from, to, rate)| {
            (0..others).map(move |other| (other * own + from, other * own + to, *rate))
        })
    }

    /// The weights `source` of the source's phases, times the law of the server's.
    pub fn with_server_law(&self, source: &[f64]) -> Vec<f64> {
        source.iter().flat_map(|share| self.server_law.iter().map(move |own| share * own)).collect()
    }
}
