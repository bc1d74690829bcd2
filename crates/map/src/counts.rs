//! The number of arrivals in a fixed time, jointly with the phase at its end.

mod general;
mod matrices;
mod series;
mod tilt;

pub use matrices::Counts;

use crate::Process;
use crate::process::Moves;
use series::{Plan, Series};
use slotq_passage::{SparseMatrix, Time};
use slotq_pgf::{Error, Field, Result, Wide};

/// The work, in units of about a nanosecond, that one series may take.
const MAX_WORK: f64 = 3e10;
/// The work up to which a series is summed to 31 digits, although doubles would do.
const CHEAP_WORK: f64 = 2e7;
/// The entries of all the matrices of a series.
const MAX_ENTRIES: usize = 12_000_000;
/// The natural logarithm of the smallest term that doubles hold with all its digits, and room to spare.
const LN_SMALLEST: f64 = -600.0;

/// The longest stay in a phase that is likely to matter, in mean stays.
const LONGEST_STAY: f64 = 80.0;

impl Process<Wide> {
    /// The chain with these rates, as a process that brings nothing. Its only count is then the law
    /// of the chain after a time.
    #[doc(hidden)]
    pub fn without_arrivals(rates: &SparseMatrix<Wide>) -> Self {
        let mut moves = Moves::new();
        moves.add_matrix(&[0], rates);
        moves.into_process(Time::Continuous, rates.order(), 1)
    }

    /// The counts 0, 1, …, `last` or more, in an interval whose length is one of `times`, each
    /// given with its probability.
    ///
    /// It uniformises, and halves the interval and squares where that is cheaper. Neither
    /// subtracts, so each entry has nearly all its digits, also with rates that are far apart.
    ///
    /// # Errors
    /// For a slotted process, or past the limits on entries and work.
    pub fn counts_within(&self, times: &[(Wide, Wide)], last: usize) -> Result<Counts> {
        self.counts_in(times, last, false, false)
    }

    /// The same, with [`Counts::residual`] if that is `wanted`.
    ///
    /// # Errors
    /// As [`counts_within`](Self::counts_within).
    #[doc(hidden)]
    pub fn counts_with_residual(
        &self,
        times: &[(Wide, Wide)],
        last: usize,
        wanted: bool,
    ) -> Result<Counts> {
        self.counts_in(times, last, false, wanted)
    }

    /// As [`counts_within`](Self::counts_within) for the service times of a queue, ending as soon
    /// as higher counts no longer matter, and at `most` at the latest.
    ///
    /// A long queue builds up by the tilted law A_k z^k, where 1/z is the queue's decay, so it is
    /// under that law that the rest must be negligible. The cut is then safe for losses and tail
    /// probabilities of any magnitude. [`Counts::negligible_rest`] says whether one was found.
    ///
    /// # Errors
    /// As [`counts_within`](Self::counts_within).
    pub fn counts_per_service(&self, times: &[(Wide, Wide)], most: usize) -> Result<Counts> {
        self.counts_for_servers(times, most, 1, false)
    }

    /// The same for a queue of so many `servers`, with [`Counts::residual`] if that is wanted.
    ///
    /// # Errors
    /// As [`counts_within`](Self::counts_within).
    #[doc(hidden)]
    pub fn counts_for_servers(
        &self,
        times: &[(Wide, Wide)],
        most: usize,
        servers: usize,
        residual: bool,
    ) -> Result<Counts> {
        // A long queue is built by services that bring more than all servers take.
        let beyond = if servers > 1 { servers + 12 * servers.isqrt() + 40 } else { 0 };
        let (mut last, mut full_range) = (most.min(self.likely_cut(times).max(beyond)), false);
        loop {
            let mut counts = self.counts_in(times, last, full_range, residual)?;
            let (ln_tilt, cut) = tilt::safe_cut(&counts.ending, servers);
            // A term that underflowed would pass for a negligible one.
            if counts.rounded && last > 1 && -ln_tilt * (cut.unwrap_or(last) as f64) < LN_SMALLEST {
                full_range = true;
            } else if let Some(cut) = cut {
                counts.fold_from(cut);
                return Ok(Counts { negligible_rest: true, ..counts });
            } else if last == most {
                return Ok(counts);
            } else {
                last = most.min(2 * last);
            }
        }
    }

    /// About the most arrivals that matter in one service: those of the busiest phase, for as long
    /// as it may last. Starting there refuses a hopeless series before any is summed.
    #[doc(hidden)]
    pub fn likely_cut(&self, times: &[(Wide, Wide)]) -> usize {
        let (mean, batch) = (self.most_per_service(times), self.largest_batch().max(1) as f64);
        (1.05 * mean + 12.0 * (mean * batch).sqrt()).max(40.0 * batch) as usize
    }

    /// A count below the cut: Poisson arrivals pass it with a chance above 1e-17.
    #[doc(hidden)]
    pub fn least_cut(&self, times: &[(Wide, Wide)]) -> usize {
        let mean = self.most_per_service(times);
        (mean + 8.0 * mean.sqrt() + 9.0 * mean.sqrt().min(1.0)) as usize
    }

    /// About the mean arrivals in the longest service, from the busiest phase.
    fn most_per_service(&self, times: &[(Wide, Wide)]) -> f64 {
        let longest = times.iter().fold(Wide::ZERO, |longest, (time, _)| longest.max(*time));
        let (mut rates, mut leaving) =
            (vec![Wide::ZERO; self.phases()], vec![Wide::ZERO; self.phases()]);
        for (size, matrix) in self.by_size().iter().enumerate() {
            for (from, to, &rate) in matrix.entries() {
                rates[from] += rate * Wide::from_count(size);
                leaving[from] += if from == to { Wide::ZERO } else { rate };
            }
        }
        let arrivals = |(rate, leaving): (&Wide, &Wide)| {
            let stays = (leaving * longest / Wide::from(LONGEST_STAY)).max(Wide::ONE);
            (rate * longest / stays).to_f64()
        };
        rates.iter().zip(&leaving).map(arrivals).fold(0.0, f64::max)
    }

    fn counts_in(
        &self,
        times: &[(Wide, Wide)],
        last: usize,
        full_range: bool,
        residual: bool,
    ) -> Result<Counts> {
        if self.time() != Time::Continuous {
            return Err(Error::invalid("counts in an interval need a process in continuous time"));
        }
        let phases = self.phases();
        let what = format!("up to {last} arrivals in one service from {phases} phases");
        let remedy = "use fewer phases, lower peak rates or a smaller capacity, or `simulate`";
        let entries = last.saturating_add(1).saturating_mul(phases * phases);
        if entries > MAX_ENTRIES {
            return Err(Error::limit(
                format!("{what} take {entries} entries"),
                MAX_ENTRIES,
                remedy,
            ));
        }
        let too_much = |plan: &Plan| {
            let work = plan.work.max(MAX_WORK);
            let found = format!("counting {what} takes {work:.1e} operations or more");
            Error::limit(found, format!("{MAX_WORK:e}"), remedy)
        };
        let precise = Plan::cheapest::<Wide>(self, times, last, residual);
        if !full_range && precise.work > CHEAP_WORK {
            let plan = Plan::cheapest::<f64>(self, times, last, residual);
            let counts =
                Series::<f64>::sum(self, times, &plan, MAX_WORK).ok_or_else(|| too_much(&plan))?;
            // A queue falls only in services without arrivals, so their chance must not underflow.
            let quiet = Wide::total(counts.ending[0].entries());
            if !quiet.is_zero() && quiet.ln() > LN_SMALLEST {
                return Ok(counts);
            }
        }
        Series::<Wide>::sum(self, times, &precise, MAX_WORK).ok_or_else(|| too_much(&precise))
    }
}
