//! The laws of the cells left, held and ahead, from that which a slot finds in each phase.

use super::slot::Slot;
use super::sources::exponential;
use slotq_passage::Moments;
use slotq_passage::levels::Decay;
use slotq_pgf::{Field, Wide};
use slotq_service::Ahead;

/// A law on 0, 1, …, which after its last entry ends or falls by a decay.
pub(super) struct Law {
    entries: Vec<Wide>,
    /// The sums from each entry on, and from the one after the last.
    tails: Vec<Wide>,
    decay: Option<Decay>,
}

impl Law {
    fn new(weights: &[f64], rate: Option<f64>) -> Self {
        let mut entries = Vec::from_iter(weights.iter().map(|own| Wide::from(own.max(0.0))));
        let mut tails = vec![Wide::ZERO; entries.len() + 1];
        if let Some((rate, last)) = rate.zip(entries.last()) {
            tails[entries.len()] = *last / (exponential(rate) - Wide::ONE);
        }
        (0..entries.len()).rev().for_each(|count| tails[count] = tails[count + 1] + entries[count]);
        let scale = tails[0].reciprocal();
        entries.iter_mut().chain(&mut tails).for_each(|own| *own = *own * scale);
        Self { entries, tails, decay: rate.map(|rate| Decay { rate, shape: Vec::new(), span: 1 }) }
    }

    /// The factor by which it falls in so many steps beyond its entries.
    fn fallen(&self, steps: u64) -> Option<Wide> {
        let fallen = |own: &Decay| Decay::fallen(Wide::from(own.rate) * Wide::from(steps as f64));
        self.decay.as_ref().map_or(Some(Wide::ZERO), fallen)
    }

    pub fn pmf(&self, terms: usize) -> Vec<Wide> {
        let last = self.entries.len() - 1;
        let entry = |count: usize| match self.entries.get(count) {
            Some(own) => *own,
            None => self.entries[last] * self.fallen((count - last) as u64).unwrap_or_default(),
        };
        (0..terms).map(entry).collect()
    }

    /// So many terms hold all of it that is needed for `terms`.
    pub fn reach(&self, terms: usize) -> usize {
        if self.decay.is_some() { terms } else { terms.min(self.entries.len()) }
    }

    pub fn moments(&self) -> Moments<Wide> {
        let (mut moments, length) = (Moments::of_weights(&self.entries), self.entries.len());
        if let Some(decay) = &self.decay {
            let first = (exponential(decay.rate) - Wide::ONE).reciprocal();
            let rest =
                Moments { mass: Wide::ONE, first, second: first * (first + first + Wide::ONE) };
            moments.add_multiple(&self.tails[length], &rest.shifted(length));
        }
        moments
    }
}

impl Ahead<Wide> for &Law {
    fn at_least(&mut self, cells: u64) -> Option<Wide> {
        let length = self.entries.len();
        match self.tails.get(cells as usize) {
            Some(own) => Some(*own),
            None => Some(self.tails[length] * self.fallen(cells - length as u64)?),
        }
    }

    fn geometric(&self) -> Option<(u64, &Decay)> {
        Some((self.entries.len() as u64, self.decay.as_ref()?))
    }
}

pub(super) struct Laws {
    pub left: Law,
    pub held: Law,
    /// The cells ahead of one that is admitted, and of any; a lost one sees a full buffer.
    pub ahead: Law,
    pub seen: Law,
    pub loss: Wide,
}

/// The `weights` up to `most`, which stands for all from it on.
fn capped(weights: &[f64], most: usize) -> Vec<f64> {
    let (below, rest) = weights.split_at(most.min(weights.len()));
    below.iter().copied().chain((!rest.is_empty()).then(|| f64::total(rest))).collect()
}

impl Laws {
    /// The first `terms` of the cells held are right however small they are.
    pub fn new(slot: &Slot, found: &[f64], decay: f64, terms: usize) -> Self {
        let (levels, largest) = (slot.shape.levels, slot.shape.largest_batch());
        let length = levels + largest;
        let mut by_cells = vec![Vec::new(); largest + 1];
        for ((cells, share), row) in slot.phases.iter().zip(found.chunks(levels)) {
            by_cells[*cells].push((*share, row));
        }
        let [mut left, mut held, mut ahead] = [(); 3].map(|()| vec![0.0; length]);
        for (cells, rows) in by_cells.iter().enumerate().rev() {
            for (share, row) in rows {
                let (share, beyond) =
                    (share.to_f64(), slot.beyond.iter().map(|own| own * row[levels - 1]));
                let row = Vec::from_iter(row.iter().copied().chain(beyond).map(|own| share * own));
                add(&mut left, &row);
                add(&mut held[cells..], &row);
            }
            // By now `left` has the slots that bring at least so many cells.
            if cells > 0 {
                add(&mut ahead[cells - 1..], &left);
            }
        }
        let mut laws = match slot.shape.capacity {
            None => {
                let [left, held, seen, ahead] =
                    [&left, &held, &ahead, &ahead].map(|own| Law::new(own, Some(decay)));
                Self { left, held, ahead, seen, loss: Wide::ZERO }
            }
            Some(most) => {
                let seen = Law::new(&capped(&ahead, most), None);
                Self {
                    left: Law::new(&left, None),
                    held: Law::new(&capped(&held, most), None),
                    ahead: Law::new(&ahead[..most.min(length)], None),
                    loss: seen.entries.get(most).copied().unwrap_or_default(),
                    seen,
                }
            }
        };
        let scale = laws.left.entries[0] / Wide::from(left[0].max(f64::MIN_POSITIVE));
        for count in (0..terms.min(levels).min(laws.held.entries.len() - 1))
            .take_while(|own| held[*own] < 1e-200)
        {
            let rows = by_cells.iter().take(count + 1).enumerate().flat_map(|(cells, rows)| {
                rows.iter()
                    .map(move |(share, row)| *share * Wide::from(row[count - cells].max(0.0)))
            });
            laws.held.entries[count] = rows.fold(Wide::ZERO, |sum, own| sum + own) * scale;
        }
        laws
    }
}

fn add(sums: &mut [f64], terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, own)| *sum += own);
}

/// The mean run of losses in a buffer of `most`, where no node works with the chance `rest`. A slot's
/// losses end a run, unless none does until more cells come.
pub(super) fn mean_loss_run(slot: &Slot, found: &[f64], most: usize, rest: Wide) -> Option<Wide> {
    let silence = |census: &[usize]| {
        let kinds = slot.shape.counts.iter().zip(census);
        kinds.fold(Wide::ONE, |all, (counts, count)| all * counts.silence(*count))
    };
    let staying = rest * silence(&vec![0; slot.shape.counts.len()]);
    let (mut lost, mut ends) = (Wide::ZERO, Wide::ZERO);
    for (phase, row) in found.chunks(slot.shape.levels).enumerate() {
        let ((cells, share), mut sums) = (slot.phases[phase], [0.0; 2]);
        for (level, own) in row.iter().enumerate().skip((most + 1).saturating_sub(cells)) {
            sums = [sums[0] + own * (level + cells - most) as f64, sums[1] + own];
        }
        let later = rest * silence(&slot.shape.census(phase)) / staying.complement();
        lost += share * Wide::from(sums[0]);
        ends += share * Wide::from(sums[1]) * rest.complement() * (Wide::ONE + later);
    }
    (ends > Wide::ZERO).then(|| lost / ends)
}
