//! One line, first come, first served.
//!
//! The level is the number held; in slotted time, after a slot's service. A phase is a pair of the
//! source's and the station's, the latter running fastest in its index.

use crate::moves::{Fate, Move, QueueChain, Shape};
use crate::station::Station;
use slotq_map::{Batch, Process};
use slotq_passage::band::check_size;
use slotq_passage::{Scalar, SparseMatrix};
use slotq_pgf::{Error, Result};
use slotq_service::Admission;
use smallvec::SmallVec;
use std::ops::Range;

/// The most sequences of sizes that the packets of one batch may have.
const MAX_SEQUENCES: f64 = 4_096.0;

/// The moves of a process by the batch that they bring, the empty one first.
pub fn batches_of<T: Scalar>(process: &Process<T>) -> Vec<(Batch, SparseMatrix<T>)> {
    let events = process.events().map(|(batch, moves)| (batch.clone(), moves.clone()));
    std::iter::once((Batch::new(), process.hidden().clone())).chain(events).collect()
}

/// One kind of batch.
struct Offer {
    /// Each class that it brings, with its number.
    parts: SmallVec<[(usize, usize); 1]>,
    /// Its blocks, by the number of servers that it starts.
    blocks: Range<usize>,
}

/// The chain of a source, a station and an admission rule.
pub struct Line<T> {
    /// The servers.
    pub station: Station<T>,
    /// Who gets in.
    pub admission: Admission,
    /// The highest level; `usize::MAX` if there is none.
    pub top: usize,
    /// The most that one batch adds.
    pub rise: usize,
    offers: Vec<Offer>,
    /// The source's blocks, and from `serving` on the station's.
    blocks: Vec<SparseMatrix<T>>,
    serving: usize,
    one: T,
}

impl<T: Scalar<Answer = T>> Line<T> {
    /// The line that is fed as [`batches_of`] tells.
    ///
    /// # Errors
    /// If a finite chain has too many states, or a batch too many sequences of sizes.
    pub fn new(
        batches: Vec<(Batch, SparseMatrix<T>)>,
        station: Station<T>,
        admission: Admission,
    ) -> Result<Self> {
        if matches!(admission, Admission::Octets { .. }) {
            return Err(Error::unsupported("this is not answered for a buffer in octets")
                .with_remedy("give a `capacity` in packets")
                .at("octets")
                .at("buffer"));
        }
        let size = |batch: &Batch| batch.iter().map(|&count| count as usize).sum::<usize>();
        let most = batches.iter().map(|(batch, _)| size(batch)).max().unwrap_or(0);
        let (sizes, largest) = (station.sizes.len(), station.sizes[station.sizes.len() - 1].0);
        if (sizes as f64).powf(most as f64) > MAX_SEQUENCES {
            let found =
                format!("{most} packets in a slot, of {sizes} sizes, come in too many sequences");
            let remedy = "round the sizes to fewer values, or `simulate`";
            return Err(Error::limit(found, MAX_SEQUENCES, remedy).at("service"));
        }
        let top = match &admission {
            Admission::Thresholds { capacity, thresholds, .. } => {
                let highest = thresholds.iter().max().unwrap_or(capacity);
                highest.saturating_add(largest - 1).min(*capacity)
            }
            other => other.most().unwrap_or(usize::MAX),
        };
        let (others, own) = (batches[0].1.order(), station.phases());
        if admission.most().is_some() {
            check_size(top, others * own).map_err(|error| error.at("capacity").at("buffer"))?;
        }
        let mut starts = vec![SparseMatrix::identity(own)];
        if let Some(joining) = station.joining.as_ref().map(SparseMatrix::to_dense) {
            for count in 0..most.min(station.servers) {
                starts.push(SparseMatrix::from(&starts[count].to_dense().times(&joining)));
            }
        }
        let (mut offers, mut blocks) = (Vec::new(), Vec::new());
        for (batch, moves) in batches {
            let first = blocks.len();
            match own {
                1 => blocks.push(moves),
                _ => blocks
                    .extend(starts.iter().take(size(&batch) + 1).map(|own| moves.kronecker(own))),
            }
            let parts = batch.iter().map(|&count| count as usize).enumerate();
            let parts = parts.filter(|(_, count)| *count > 0).collect();
            offers.push(Offer { parts, blocks: first..blocks.len() });
        }
        let (serving, same) = (blocks.len(), SparseMatrix::identity(others));
        blocks.extend(station.blocks.iter().map(|moves| same.kronecker(moves)));
        let (rise, one) = (top.min(most.saturating_mul(largest)), T::one());
        Ok(Self { station, admission, top, rise, offers, blocks, serving, one })
    }

    /// The line with its levels up to `held` at least, which thresholds may keep arrivals from.
    #[must_use]
    pub(crate) fn reaching(self, held: usize) -> Self {
        Self { top: self.top.max(held), ..self }
    }

    /// The blocks of [`QueueChain::arrivals`], which come first.
    pub fn arrival_blocks(&self) -> &[SparseMatrix<T>] {
        &self.blocks[..self.serving]
    }

    /// The classes that the admission rule tells apart.
    pub fn classes(&self) -> usize {
        self.admission.classes().unwrap_or(1)
    }

    /// The levels at which the admission rule changes, in ascending order up to the top.
    pub(crate) fn steps(&self) -> Vec<usize> {
        let mut steps = vec![self.top];
        if let Admission::Thresholds { thresholds, .. } = &self.admission {
            steps.extend(thresholds);
        }
        steps.sort_unstable();
        steps.dedup();
        steps
    }

    /// The longest run of levels from `lowest` on that are over `reach` below the next step.
    pub(crate) fn repeating(&self, lowest: usize, reach: usize) -> Range<usize> {
        let steps = self.steps();
        let starts = std::iter::once(0).chain(steps.iter().copied());
        let runs =
            starts.zip(&steps).map(|(start, end)| start.max(lowest)..end.saturating_sub(reach));
        runs.max_by_key(ExactSizeIterator::len).unwrap_or_default()
    }

    /// The fate of `count` arrivals of one class and size that find `held`.
    #[inline]
    fn fate(&self, (class, count): (usize, usize), size: usize, held: usize) -> Fate {
        let places = self.admission.places(class, held, held);
        let admitted = count.min(match self.station.sizes[size].0 {
            1 => places,
            units => places.div_ceil(units).min((self.top - held) / units),
        });
        Fate { class, size, ahead: held, admitted, lost: count - admitted }
    }

    /// Tells each way in which the arrivals `parts` may fare after those of `fates`, with the
    /// number then held and its probability.
    fn outcomes(
        &self,
        (parts, offered): (&[(usize, usize)], usize),
        (held, chance): (usize, &T),
        fates: &mut SmallVec<[Fate; 4]>,
        visit: &mut dyn FnMut(usize, &T, &[Fate]),
    ) {
        let Some(&(class, count)) = parts.first() else { return visit(held, chance, fates) };
        // Packets of one size fare as a run, and mixed ones one by one.
        let run = if self.station.sizes.len() == 1 { count } else { 1 };
        let rest = if offered + run == count { (&parts[1..], 0) } else { (parts, offered + run) };
        for (size, (units, share)) in self.station.sizes.iter().enumerate() {
            let fate = self.fate((class, run), size, held);
            fates.push(fate);
            self.outcomes(rest, (held + fate.admitted * units, &chance.times(share)), fates, visit);
            fates.pop();
        }
    }
}

impl<T: Scalar<Answer = T>> QueueChain<T> for Line<T> {
    fn shape(&self) -> Shape {
        let fall = self.station.fall();
        let repeating = self.repeating(fall.max(self.station.servers) + 1, self.rise);
        Shape { top: self.top, rise: self.rise, fall, repeating }
    }

    fn blocks(&self) -> &[SparseMatrix<T>] {
        &self.blocks
    }

    #[inline]
    fn moves(&self, level: usize, mut visit: impl FnMut(Move<'_, T>)) {
        if self.station.is_slotted() {
            let is_certain = self.station.sizes.len() == 1;
            return self.arrivals(level, |own| {
                self.station.serve(own.to, |_, leaving, chance| {
                    let both = (!is_certain).then(|| chance.times(own.factor));
                    let factor = both.as_ref().unwrap_or(chance);
                    visit(Move { to: own.to - leaving, factor, leaving, ..own });
                });
            });
        }
        self.station.serve(level, |block, leaving, factor| {
            visit(Move {
                block: self.serving + block,
                to: level - leaving,
                factor,
                fates: &[],
                leaving,
            });
        });
        self.arrivals(level, visit);
    }

    #[inline]
    fn arrivals(&self, level: usize, mut visit: impl FnMut(Move<'_, T>)) {
        let free = self.station.servers.saturating_sub(level);
        for Offer { parts, blocks } in &self.offers {
            let mut tell = |to: usize, factor: &T, fates: &[Fate]| {
                let block = blocks.start + (to - level).min(free).min(blocks.len() - 1);
                visit(Move { block, to, factor, fates, leaving: 0 });
            };
            match (&parts[..], &self.station.sizes[..]) {
                ([], _) => tell(level, &self.one, &[]),
                ([part], [(units, _)]) => {
                    let fate = self.fate(*part, 0, level);
                    tell(level + fate.admitted * units, &self.one, &[fate]);
                }
                _ => self.outcomes((parts, 0), (level, &self.one), &mut SmallVec::new(), &mut tell),
            }
        }
    }
}
