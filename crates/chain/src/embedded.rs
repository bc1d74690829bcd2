//! The door for service that is not Markovian: the embedded chain of the starts of service, from
//! the matrices of the arrivals during one.
//!
//! Level n ≥ 1 is a service that starts with n held, and moves by probabilities. Level 0 is the
//! empty queue, and moves by the source's rates. The stationary weights are then in proportion to
//! the services started per unit of time, and at level 0 to the share of time.

use crate::line::Line;
use crate::moves::QueueChain;
use slotq_map::{Counts, Exact, Process, convert};
use slotq_passage::band::{Band, Block, Budget, Extent, LevelLaw, Visit};
use slotq_passage::{Matrix, SparseMatrix};
use slotq_pgf::{Error, Result, Wide};

/// The most states of the chain of admissions in one service under thresholds.
const MAX_WINDOW: usize = 3_400;

/// Fixed service times with their probabilities, in floats.
///
/// # Errors
/// If they have symbols.
pub fn fixed_times(times: &[(Exact, Exact)]) -> Result<Vec<(Wide, Wide)>> {
    times.iter().map(|(time, share)| Ok((convert(time)?, convert(share)?))).collect()
}

/// A finite line, seen when its services start.
pub struct Embedded<'a> {
    line: &'a Line<Wide>,
    /// The most admissions in one service that are told apart.
    pub last: usize,
    /// For the end of a service and for each integral over it, the blocks that `admissions` names.
    series: Vec<Vec<Block<Wide>>>,
    /// With thresholds, the levels that stand for all, in ascending order.
    standing: Option<Vec<usize>>,
    rounded: bool,
    /// What was cut.
    pub note: Option<String>,
}

fn block(matrix: &Matrix<Wide>) -> Block<Wide> {
    Block::new(SparseMatrix::from(matrix))
}

/// A_k, then its integrals.
fn all_series(counts: Counts) -> impl Iterator<Item = Vec<Matrix<Wide>>> {
    [counts.ending, counts.spent].into_iter().chain(counts.residual)
}

/// The terms, then their sums from each term on, for a buffer that fills.
fn with_tails(mut series: Vec<Matrix<Wide>>) -> Vec<Block<Wide>> {
    let mut blocks = Vec::from_iter(series.iter().map(block));
    for count in (1..series.len()).rev() {
        let (lower, higher) = series.split_at_mut(count);
        lower[count - 1].add_block(0, 0, &higher[0]);
    }
    blocks.extend(series.iter().map(block));
    blocks
}

impl<'a> Embedded<'a> {
    /// The chain of `line`, which `source` feeds, for these service `times`. `residual` asks for
    /// the integrals that the moments of the wait need.
    ///
    /// # Errors
    /// Past the limits on work and memory.
    pub fn new(
        line: &'a Line<Wide>,
        source: &Process<Wide>,
        times: &[(Wide, Wide)],
        residual: bool,
        budget: &mut Budget,
    ) -> Result<Self> {
        let (top, phases) = (line.top, source.phases() as f64);
        let work = |terms: usize| {
            let each = phases * (6.0 + f64::min(6.0 * phases, 40.0 + 0.3 * phases));
            terms.min(top) as f64 * (top as f64 - terms.min(top) as f64 / 2.0) * each
        };
        // The sweep takes at least as much again, and the cut may come at half of the guess.
        budget.spend(0.0, 2.0 * work(source.likely_cut(times) / 2))?;
        let rise = source.least_cut(times).min(source.likely_cut(times) * 3 / 4);
        Extent { top, rise, fall: 1, phases: source.phases() }.check(source.phases(), budget)?;
        if line.admission.classes().is_some() {
            let chain = Self::by_level(line, source, times, residual)?;
            return budget.spend(work(chain.last), 0.0).map(|()| chain);
        }
        let counts = source.counts_for_servers(times, top - 1, 1, residual)?;
        budget.spend(work(counts.last()), 0.0)?;
        let (note, last) = (counts.negligible_rest.then(|| counts.note()), counts.last());
        let rounded = counts.rounded;
        let series = all_series(counts).map(with_tails).collect();
        Ok(Self { line, last, series, standing: None, rounded, note })
    }

    /// The chain of a `line` without thresholds, from A_0, A_1, …, of which the last stands for all
    /// from there on. It has the starts of service only.
    pub fn of_counts(line: &'a Line<Wide>, counts: Vec<Matrix<Wide>>, rounded: bool) -> Self {
        let (last, series) = (counts.len() - 1, vec![with_tails(counts)]);
        Self { line, last, series, standing: None, rounded, note: None }
    }

    /// The same with thresholds, from such a list of the admissions for each level up to the top.
    pub fn of_levels(line: &'a Line<Wide>, levels: &[Vec<Matrix<Wide>>], rounded: bool) -> Self {
        let none = Matrix::zeros(line.phases(), line.phases());
        let padded = |own: &Vec<Matrix<Wide>>| {
            Vec::from_iter((0..=line.top).map(|count| block(own.get(count).unwrap_or(&none))))
        };
        let (series, standing) =
            (vec![levels.iter().flat_map(padded).collect()], Some((0..=line.top).collect()));
        Self { line, last: line.top, series, standing, rounded, note: None }
    }

    /// With thresholds the admissions depend on the level. They are a chain of their own, in which
    /// the levels that are too far below a threshold to meet it in one service are left out.
    fn by_level(
        line: &'a Line<Wide>,
        source: &Process<Wide>,
        times: &[(Wide, Wide)],
        residual: bool,
    ) -> Result<Self> {
        let (steps, phases) = (line.steps(), source.phases());
        let (mut last, mut note) = (0, None);
        for step in steps.iter().filter(|step| **step > 0) {
            let is_admitted = |class: &usize| line.admission.places(*class, step - 1, 0) > 0;
            let admitted =
                source.select(&Vec::from_iter((0..line.classes()).filter(is_admitted)))?;
            if admitted.largest_batch() > 0 {
                let counts = admitted.counts_per_service(times, line.top - 1)?;
                if counts.last() > last {
                    (last, note) = (counts.last(), counts.negligible_rest.then(|| counts.note()));
                }
            }
        }
        let mut standing = Vec::new();
        for (start, &step) in std::iter::once(&0).chain(&steps).zip(&steps) {
            standing.extend(step.saturating_sub(last + line.rise + 1).max(*start)..step);
        }
        standing.push(line.top);
        let order = standing.len() * phases;
        if order > MAX_WINDOW {
            let found =
                format!("the arrivals in one service, near the thresholds, make {order} states");
            let remedy = "use fewer phases or thresholds, give `erlang` times, or `simulate`";
            return Err(Error::limit(found, MAX_WINDOW, remedy).at("thresholds").at("buffer"));
        }
        let mut entries = Vec::new();
        for (place, &level) in standing.iter().enumerate() {
            line.arrivals(level, |own| {
                for (from, to, rate) in line.blocks()[own.block].entries() {
                    entries.push((
                        place * phases + from,
                        (place + own.to - level) * phases + to,
                        *rate,
                    ));
                }
            });
        }
        let counts = Process::without_arrivals(&SparseMatrix::from_entries(order, entries))
            .counts_with_residual(times, 0, residual)?;
        let rounded = counts.rounded;
        let cut = |whole: Vec<Matrix<Wide>>| {
            let mut blocks = Vec::new();
            for from in 0..standing.len() {
                let mut row = vec![Matrix::zeros(phases, phases); last + 1];
                for to in from..standing.len() {
                    let own = whole[0]
                        .block(from * phases..(from + 1) * phases, to * phases..(to + 1) * phases);
                    row[last.min(to - from)].add_block(0, 0, &own);
                }
                blocks.extend(row.iter().map(block));
            }
            blocks
        };
        let series = all_series(counts).map(cut).collect();
        Ok(Self { line, last, series, standing: Some(standing), rounded, note })
    }

    /// Without thresholds: A_0, A_1, …, if they reach to where the rest is negligible.
    pub fn whole_counts(&self) -> Option<Vec<SparseMatrix<Wide>>> {
        let counts = self.series[0][..=self.last].iter().map(|own| own.sparse.clone());
        (self.standing.is_none() && self.note.is_some()).then(|| counts.collect())
    }

    /// Each number that is admitted in a service that starts at `level`, with its block.
    #[inline]
    fn admissions(&self, level: usize) -> impl Iterator<Item = (usize, usize)> {
        let (terms, room) = (self.last + 1, self.line.top - level);
        let (first, filling) = match &self.standing {
            Some(levels) => (levels.partition_point(|own| *own < level) * terms, 0),
            None => (0, terms),
        };
        (0..terms.min(room + 1))
            .map(move |count| (count, first + count + if count == room { filling } else { 0 }))
    }

    /// The stationary weights of the starts of service. After them come the time in each state,
    /// and if asked for, that within the services weighted by r and by r²/2, where r remains of one.
    ///
    /// # Errors
    /// Past the `budget`.
    pub fn laws(mut self, budget: &mut Budget) -> Result<Vec<LevelLaw<Wide>>> {
        let starts = self.starts(budget)?;
        let mut laws: Vec<_> =
            self.series[1..].iter().map(|own| self.within(&starts, own)).collect();
        laws[0].vectors[..starts.phases].copy_from_slice(&starts.vectors[..starts.phases]);
        laws.insert(0, starts);
        Ok(laws)
    }

    /// The stationary weights of the starts of service. It can be asked once.
    ///
    /// # Errors
    /// Past the `budget`.
    pub fn starts(&mut self, budget: &mut Budget) -> Result<LevelLaw<Wide>> {
        let (line, mut blocks) = (self.line, std::mem::take(&mut self.series[0]));
        let idle = blocks.len();
        blocks.extend(line.blocks().iter().cloned().map(Block::new));
        let moves = |level: usize, visit: Visit<'_, Wide>| match level {
            0 => line.arrivals(0, |own| visit(idle + own.block, own.to, own.factor)),
            _ => self
                .admissions(level)
                .for_each(|(count, own)| visit(own, level + count - 1, &Wide::ONE)),
        };
        let rise = line.top.min(line.rise.max(self.last.saturating_sub(1)));
        let reach = if self.standing.is_some() { self.last + line.rise + 1 } else { rise };
        let repeating = line.repeating(2, reach);
        let band = Band { top: line.top, rise, fall: 1, repeating, blocks: &blocks, moves: &moves };
        let mut starts = band.solve(budget)?;
        starts.rounded |= self.rounded;
        Ok(starts)
    }

    /// One integral over all services, by state.
    fn within(&self, starts: &LevelLaw<Wide>, integral: &[Block<Wide>]) -> LevelLaw<Wide> {
        let phases = starts.phases;
        let (mut law, mut product) = (starts.blank(usize::MAX, phases), vec![Wide::ZERO; phases]);
        for (level, vector) in starts.each_vector().enumerate().skip(1) {
            for (count, block) in self.admissions(level) {
                // No later level builds on these, so a double's digits are enough.
                integral[block].multiply(&mut product, vector, true);
                let pairs = law.vectors[(level + count) * phases..].iter_mut().zip(&product);
                pairs.for_each(|(time, more)| *time += *more);
            }
        }
        law
    }
}
