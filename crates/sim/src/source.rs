//! A Markovian source, as a walk over its phases.

use crate::draw::{Choice, Generator, double};
use rand_distr::{Distribution, Exp1};
use slotq_map::{Exact, Process, convert};
use slotq_pgf::{Error, Field, PGF_VARIABLE, Pgf, Result, Wide};

/// Gaps that are together less likely than this are never drawn.
pub(crate) const GAP_TAIL: f64 = 1e-20;
const MAX_GAP: usize = 1_000_000;
/// Times stay in this range, so that their sums and squares are doubles.
const TIMES: std::ops::RangeInclusive<f64> = 1e-100..=1e100;

/// A move to a phase, with the range of [`Source::parts`] that it brings.
#[derive(Clone, Copy, Debug)]
struct Move {
    to: u32,
    first: u32,
    end: u32,
}

/// The arrivals of one class in a batch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Part {
    pub class: u32,
    pub count: u32,
}

#[derive(Debug)]
pub(crate) struct Source {
    moves: Vec<Choice<Move>>,
    /// In continuous time, the mean time to each phase's next move.
    stays: Vec<f64>,
    parts: Vec<Part>,
    start: Choice<usize>,
    /// The law of the phase just after a batch, if any comes.
    landing: Option<Choice<usize>>,
    /// The long-run arrivals of each class per unit of time.
    pub rates: Vec<f64>,
    /// The long-run moves per unit of time.
    pub move_rate: f64,
}

pub(crate) fn nothing_arrives() -> Error {
    let error = Error::invalid("nothing ever arrives, so there is nothing to simulate");
    error.with_remedy("give a rate above 0").at("arrivals")
}

pub(crate) fn checked_time(time: f64) -> Result<f64> {
    if TIMES.contains(&time) {
        return Ok(time);
    }
    Err(Error::limit(
        format!("a mean time is {time:e}"),
        "1e-100 to 1e100 in a simulation",
        "choose another unit of time",
    ))
}

impl Source {
    /// From each phase's weighted moves, and a multiple of the phases' stationary law.
    fn new(rows: &[Vec<(Move, f64)>], parts: Vec<Part>, law: &[f64], classes: usize) -> Self {
        let total: f64 = law.iter().sum();
        let (mut rates, mut move_rate) = (vec![0.0; classes], 0.0);
        let mut landings = Vec::from_iter((0..rows.len()).map(|phase| (phase, 0.0)));
        for (row, share) in rows.iter().zip(law) {
            for (step, weight) in row {
                let frequency = share / total * weight;
                move_rate += frequency;
                landings[step.to as usize].1 += if step.first < step.end { frequency } else { 0.0 };
                for part in &parts[step.first as usize..step.end as usize] {
                    rates[part.class as usize] += frequency * f64::from(part.count);
                }
            }
        }
        let stay = |row: &Vec<(Move, f64)>| 1.0 / row.iter().map(|step| step.1).sum::<f64>();
        Self {
            moves: rows.iter().map(|row| Choice::new(row)).collect(),
            stays: rows.iter().map(stay).collect(),
            start: Choice::new(&law.iter().copied().enumerate().collect::<Vec<_>>()),
            landing: landings.iter().any(|own| own.1 > 0.0).then(|| Choice::new(&landings)),
            parts,
            rates,
            move_rate,
        }
    }

    /// The walk of a process, with its classes kept apart or counted as one.
    pub fn of_process(process: &Process<Wide>, by_class: bool) -> Result<Self> {
        let (mut rows, mut parts) = (vec![Vec::new(); process.phases()], Vec::new());
        let silent = Vec::new();
        for (batch, matrix) in std::iter::once((&silent, process.hidden())).chain(process.events())
        {
            let first = parts.len() as u32;
            let counts = if by_class { batch.clone() } else { vec![batch.iter().sum()] };
            let all = (0..).zip(counts).map(|(class, count)| Part { class, count });
            parts.extend(all.filter(|part| part.count > 0));
            for (from, to, weight) in matrix.entries() {
                let step = Move { to: to as u32, first, end: parts.len() as u32 };
                rows[from].push((step, weight.to_f64()));
            }
        }
        if rows.iter().any(Vec::is_empty) {
            return Err(nothing_arrives());
        }
        for row in &rows {
            checked_time(1.0 / row.iter().map(|step| step.1).sum::<f64>())?;
        }
        let law = process.chain().and_then(|chain| chain.stationary());
        let law = law.or_else(|_| process.rounded::<f64>().chain()?.stationary())?;
        let law: Vec<f64> = law.into_iter().map(Wide::to_f64).collect();
        Ok(Self::new(&rows, parts, &law, if by_class { process.classes() } else { 1 }))
    }

    /// Bursts that start and end with these probabilities, each kind for `copies` queues.
    /// Phase 0 is OFF, and phase i sends to queue i.
    pub fn of_bursts(bursts: &[(Exact, Exact)], copies: usize) -> Result<Self> {
        let off = Move { to: 0, first: 0, end: 0 };
        let (mut rows, mut parts, mut law) = (vec![Vec::new()], Vec::new(), vec![1.0]);
        let mut stay_off = Exact::one();
        for (start, end) in bursts {
            stay_off = stay_off - start * Exact::from_count(copies);
            let (start, stay, end) = (double(start)?, double(&end.complement())?, double(end)?);
            checked_time(1.0 / end)?;
            for _ in 0..copies {
                let class = parts.len() as u32;
                let on = Move { to: class + 1, first: class, end: class + 1 };
                parts.push(Part { class, count: 1 });
                rows[0].push((on, start));
                rows.push(vec![(on, stay), (off, end)]);
                law.push(start / end);
            }
        }
        rows[0].push((off, double(&stay_off)?));
        Ok(Self::new(&rows, parts, &law, bursts.len() * copies))
    }

    /// Independent gaps with this p.g.f. The phase is the age of the gap.
    pub fn of_gaps(gaps: &Pgf) -> Result<Self> {
        let series = |polynomial: Exact| -> Result<Vec<Wide>> {
            polynomial.coefficients(PGF_VARIABLE).unwrap_or_default().iter().map(convert).collect()
        };
        // P(gap > k) is the coefficient of z^k in (1 - F(z)) / (1 - z).
        let beyond = gaps.function().complement() / Exact::symbol(PGF_VARIABLE).complement();
        let (numerator, denominator) = (series(beyond.numerator())?, series(beyond.denominator())?);
        let mut tails: Vec<Wide> = Vec::new();
        while tails.last().is_none_or(|tail| tail.to_f64() > GAP_TAIL) {
            if tails.len() > MAX_GAP {
                let error = Error::limit(
                    "the gaps of this p.g.f. run to more slots",
                    MAX_GAP,
                    "write the source as a `dmap`",
                );
                return Err(error.at("pgf"));
            }
            let known: Wide =
                denominator[1..].iter().zip(tails.iter().rev()).map(|(a, b)| *a * *b).sum();
            let own = numerator.get(tails.len()).copied().unwrap_or_default();
            tails.push((own - known) / denominator[0]);
        }
        let ages = tails.len() - 1;
        tails[ages] = Wide::ZERO;
        let row = |age: usize| {
            let goes_on = (tails[age + 1] / tails[age]).min(Wide::ONE);
            vec![
                (Move { to: 0, first: 0, end: 1 }, goes_on.complement().to_f64()),
                (Move { to: ((age + 1) % ages) as u32, first: 0, end: 0 }, goes_on.to_f64()),
            ]
        };
        let law: Vec<f64> = tails[..ages].iter().map(|tail| tail.to_f64()).collect();
        let rows: Vec<_> = (0..ages).map(row).collect();
        Ok(Self::new(&rows, vec![Part { class: 0, count: 1 }], &law, 1))
    }

    /// The arrivals of all classes per unit of time.
    pub fn rate(&self) -> f64 {
        self.rates.iter().sum()
    }

    /// A phase from the stationary law, so that slow phases need no warm-up.
    pub fn start(&self, generator: &mut Generator) -> usize {
        self.start.draw(generator)
    }

    /// A phase from the long-run law of those that a batch leads to.
    pub fn after_batch(&self, generator: &mut Generator) -> usize {
        self.landing.as_ref().unwrap_or(&self.start).draw(generator)
    }

    /// Makes one move, and returns what it brings.
    #[inline]
    pub fn step(&self, phase: &mut usize, generator: &mut Generator) -> &[Part] {
        let step = self.moves[*phase].draw(generator);
        *phase = step.to as usize;
        &self.parts[step.first as usize..step.end as usize]
    }

    /// In continuous time, the time to the next batch, and that batch.
    #[inline]
    pub fn next_batch(&self, phase: &mut usize, generator: &mut Generator) -> (f64, &[Part]) {
        let mut gap = 0.0;
        loop {
            let stay: f64 = Exp1.sample(generator);
            gap += stay * self.stays[*phase];
            let batch = self.step(phase, generator);
            if !batch.is_empty() {
                return (gap, batch);
            }
        }
    }
}
