//! Several servers with phase-type times. A phase counts the busy servers in each stage.
//!
//! Only the stages after the first are counted, since the number held gives the rest. So the same
//! phases serve at every level, though one that counts more than are busy cannot occur there.

use rustc_hash::FxHashMap;
use slotq_passage::{Absorption, Scalar, SparseMatrix};
use slotq_pgf::{Error, Result};

const MAX_PHASES: f64 = 2_500.0;
/// Each level up to the number of servers is eliminated on its own, at the cube of its phases.
const MAX_WORK: f64 = 6e11;

/// Refuses `servers` of so many `stages` that have too many phases with `others` of the source.
pub(crate) fn check_pool(stages: usize, servers: usize, others: usize) -> Result<()> {
    let ways = (1..stages).map(|stage| (servers + stage) as f64 / stage as f64);
    let phases = (ways.product::<f64>() * others as f64).round();
    let most = (MAX_WORK / servers as f64).cbrt().floor().min(MAX_PHASES);
    if phases > most {
        let phases = if phases < 1e15 { format!("{phases}") } else { "over 1e15".into() };
        let found = format!(
            "{servers} servers of {stages} stages and this source make {phases} states for each number held"
        );
        let remedy = "use fewer servers, stages or phases of the source, or `simulate`";
        let limit = format!("{most} with so many servers");
        return Err(Error::limit(found, limit, remedy).at("servers").at("service"));
    }
    Ok(())
}

pub(crate) struct Pool<'a, T> {
    law: &'a Absorption<T>,
    counts: Vec<Vec<usize>>,
    numbers: FxHashMap<Vec<usize>, usize>,
}

impl<'a, T: Scalar> Pool<'a, T> {
    pub fn new(law: &'a Absorption<T>, servers: usize) -> Self {
        let stages = law.exits.len();
        let mut counts = vec![vec![0; stages]];
        for stage in 1..stages {
            let fillings = |own: &Vec<usize>| {
                let (own, free) = (own.clone(), servers - own.iter().sum::<usize>());
                (0..=free).map(move |count| {
                    let mut filled = own.clone();
                    filled[stage] = count;
                    filled
                })
            };
            counts = counts.iter().flat_map(fillings).collect();
        }
        let numbers = counts.iter().cloned().zip(0..).collect();
        Self { law, counts, numbers }
    }

    /// The phase after one server has left the stage `from` and one has entered `to`. Stage 0
    /// stands for none too.
    fn after(&self, phase: usize, from: usize, to: usize) -> Option<usize> {
        let mut counts = self.counts[phase].clone();
        counts[from] -= usize::from(from > 0);
        counts[to] += usize::from(to > 0);
        self.numbers.get(&counts).copied()
    }

    fn first_stages(&self) -> impl Iterator<Item = (usize, &T)> {
        self.law.start.iter().enumerate().filter(|(_, share)| !share.is_zero())
    }

    /// The change of phase when a free server starts.
    pub fn joining(&self) -> SparseMatrix<T> {
        let row = |phase: usize| {
            let entry = move |(stage, share): (usize, &T)| {
                (phase, self.after(phase, 0, stage).unwrap_or(phase), share.clone())
            };
            self.first_stages().map(entry)
        };
        SparseMatrix::from_entries(self.counts.len(), (0..self.counts.len()).flat_map(row))
    }

    /// The moves of `busy` servers without a completion, and with one. After one, the server starts
    /// again if somebody `waits`.
    pub fn moves(&self, busy: usize, waits: bool) -> [SparseMatrix<T>; 2] {
        let (mut onward, mut ending) = (Vec::new(), Vec::new());
        for (phase, counts) in self.counts.iter().enumerate() {
            let Some(first) = busy.checked_sub(counts.iter().sum()) else {
                onward.push((phase, 0, T::one()));
                continue;
            };
            for (stage, &count) in [first].iter().chain(&counts[1..]).enumerate() {
                let add = |moves: &mut Vec<_>, to: usize, rate: &T| {
                    let rate = rate.times(&T::from_count(count));
                    moves.extend(self.after(phase, stage, to).map(|to| (phase, to, rate)));
                };
                if count == 0 {
                    continue;
                }
                self.law.rates.row(stage).for_each(|(to, rate)| add(&mut onward, to, rate));
                let exit = &self.law.exits[stage];
                if waits {
                    self.first_stages()
                        .for_each(|(to, own)| add(&mut ending, to, &exit.times(own)));
                } else {
                    add(&mut ending, 0, exit);
                }
            }
        }
        [onward, ending].map(|moves| SparseMatrix::from_entries(self.counts.len(), moves))
    }
}
