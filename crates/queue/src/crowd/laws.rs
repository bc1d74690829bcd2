//! The laws of the cells left, held and ahead, from that which a slot finds in each phase.

use super::gram::TERMS;
use super::plan::{Plan, Stretch};
use super::slot::Slot;
use super::sources::exponential;
use slotq_passage::levels::Decay;
use slotq_passage::{Matrix, Moments, Product, Scalar};
use slotq_pgf::{Field, Wide};
use slotq_service::Ahead;
use std::ops::Range;

/// A law on 0, 1, …, which after its last entry ends or falls by a decay.
pub(super) struct Law {
    entries: Vec<Wide>,
    /// The sums from each entry on, and from the one after the last.
    tails: Vec<Wide>,
    decay: Option<Decay>,
}

impl Law {
    fn new(weights: &[f64], plan: &Plan) -> Self {
        let (Stretch { at, levels }, rate) =
            (plan.stretch, plan.capacity.is_none().then_some(plan.decay));
        let mut entries = Vec::from_iter(weights.iter().map(|own| Wide::from(own.max(0.0))));
        if levels > 0 {
            let (upper, ratio) = (entries.split_off(at), exponential(-plan.decay));
            entries.extend(
                std::iter::successors(Some(upper[0]), |own| Some(*own * ratio)).take(levels),
            );
            let fallen = ratio.power(levels as u64);
            entries.extend(upper.into_iter().map(|own| own * fallen));
        }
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
    /// The first terms of the cells held are right however small they are.
    pub fn new(slot: &Slot, found: &[f64], plan: &Plan) -> Self {
        let (grid, largest) = (&slot.shape.grid, slot.shape.largest_batch());
        let (size, length) = (grid.size(), grid.levels + largest);
        let mut by_cells = vec![Vec::new(); largest + 1];
        for (phase, (cells, share)) in slot.phases.iter().enumerate() {
            by_cells[*cells].push((*share, phase));
        }
        let [mut left, mut held, mut ahead] = [(); 3].map(|()| vec![0.0; length]);
        each_window(slot, found, |levels, rows, stride| {
            let sums = &mut left[levels.clone()];
            for (cells, phases) in by_cells.iter().enumerate().rev() {
                for (share, phase) in phases {
                    let (share, row) = (share.to_f64(), &rows[phase * stride..][..levels.len()]);
                    f64::add_scaled(sums, &share, row);
                    f64::add_scaled(&mut held[length.min(levels.start + cells)..], &share, row);
                }
                // By now `left` has the slots that bring at least so many cells.
                if cells > 0 {
                    f64::add_scaled(&mut ahead[length.min(levels.start + cells - 1)..], &1.0, sums);
                }
            }
        });
        let mut laws = match slot.shape.capacity {
            None => {
                let [left, held, seen, ahead] =
                    [&left, &held, &ahead, &ahead].map(|own| Law::new(own, plan));
                Self { left, held, ahead, seen, loss: Wide::ZERO }
            }
            Some(most) => {
                let seen = Law::new(&capped(&ahead, most), plan);
                Self {
                    left: Law::new(&left, plan),
                    held: Law::new(&capped(&held, most), plan),
                    ahead: Law::new(&ahead[..most.min(length)], plan),
                    loss: seen.entries.get(most + plan.stretch.levels).copied().unwrap_or_default(),
                    seen,
                }
            }
        };
        let scale = laws.left.entries[0] / Wide::from(left[0].max(f64::MIN_POSITIVE));
        for count in (0..plan.terms.min(grid.middle().start).min(laws.held.entries.len() - 1))
            .take_while(|own| held[*own] < 1e-200)
        {
            let rows = by_cells.iter().take(count + 1).enumerate().flat_map(|(cells, rows)| {
                rows.iter().map(move |(share, phase)| {
                    *share * Wide::from(found[phase * size + count - cells].max(0.0))
                })
            });
            laws.held.entries[count] = rows.fold(Wide::ZERO, |sum, own| sum + own) * scale;
        }
        laws
    }
}

/// Tells `visit` all levels of the law `found`, and some beyond: a range of them at a time, with
/// their values in rows that are so far apart.
fn each_window(slot: &Slot, found: &[f64], mut visit: impl FnMut(Range<usize>, &[f64], usize)) {
    const WINDOW: usize = 512;
    let (grid, phases, size) = (&slot.shape.grid, slot.phases.len(), slot.shape.grid.size());
    for (places, first) in grid.runs() {
        visit(first..first + places.len(), &found[places.start..], size);
    }
    let mut values = Vec::new();
    for span in &grid.spans {
        let left = &Vec::from_iter(found.chunks(size).map(|row| span.of(row))).concat();
        for start in span.levels.clone().step_by(WINDOW) {
            let levels = start..span.levels.end.min(start + WINDOW);
            let terms =
                Vec::from_iter(levels.clone().map(|own| span.at((own - span.levels.start) as f64)));
            let (right, stride) =
                (Matrix::from_fn(TERMS, terms.len(), |i, j| terms[j][i]), terms.len());
            values.resize(phases * stride, 0.0);
            let (target, right) = (&mut values[..], right.entries());
            Product { target, stride, left, right, inner: TERMS, replaces: true }.run();
            visit(levels, &values, stride);
        }
    }
    let further = &slot.beyond[..slot.shape.largest_batch()];
    let rows =
        found.chunks(size).flat_map(|row| further.iter().map(move |own| own * row[size - 1]));
    visit(grid.levels..grid.levels + further.len(), &Vec::from_iter(rows), further.len());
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
    let (top, first) = slot.shape.grid.runs().last()?;
    for (phase, row) in found.chunks(top.end).enumerate() {
        let ((cells, share), mut sums) = (slot.phases[phase], [0.0; 2]);
        for (level, own) in
            (first..).zip(&row[top.clone()]).skip((most + 1).saturating_sub(cells + first))
        {
            sums = [sums[0] + own * (level + cells - most) as f64, sums[1] + own];
        }
        let later = rest * silence(&slot.shape.census(phase)) / staying.complement();
        lost += share * Wide::from(sums[0]);
        ends += share * Wide::from(sums[1]) * rest.complement() * (Wide::ONE + later);
    }
    (ends > Wide::ZERO).then(|| lost / ends)
}
