//! How many sources of a kind are on, and how many nodes work: the counts and moves that matter.
//!
//! A count matters if it is likely enough in the long run, or on the way to a long queue, where
//! each trial's odds are tilted.

use super::sources::Kind;
use slotq_passage::{Matrix, TILE_ROWS};
use slotq_pgf::{Field, Wide};
use std::ops::Range;

/// The rows of a band that are multiplied at once.
pub(super) const BLOCK: usize = 2 * TILE_ROWS;

/// The successes of independent trials.
#[derive(Clone, Copy)]
pub(super) struct Binomial {
    pub trials: usize,
    /// The weights of a failure and of a success.
    pub weights: [Wide; 2],
}

impl Binomial {
    pub fn tilted(self, by: Wide) -> Self {
        Self { weights: [self.weights[0], self.weights[1] * by], ..self }
    }

    fn mode(&self) -> usize {
        let share = (self.weights[1] / (self.weights[0] + self.weights[1])).to_f64();
        (((self.trials + 1) as f64 * share) as usize).min(self.trials)
    }

    /// P(`count` + 1) / P(`count`), for these `odds`.
    fn step(&self, count: usize, odds: f64) -> f64 {
        odds * (self.trials - count) as f64 / (count + 1) as f64
    }

    fn odds(&self) -> f64 {
        if self.weights[0].is_zero() {
            f64::INFINITY
        } else {
            (self.weights[1] / self.weights[0]).to_f64()
        }
    }

    /// The counts that are at least `cut` times as likely as the likeliest.
    pub fn likely(&self, cut: f64) -> Range<usize> {
        let (mode, odds) = (self.mode(), self.odds());
        let within = |share: &mut f64, step: f64| {
            *share *= step;
            (*share >= cut).then_some(())
        };
        let below = (0..mode).rev().map(|count| self.step(count, odds).recip()).scan(1.0, within);
        let above = (mode..self.trials).map(|count| self.step(count, odds)).scan(1.0, within);
        mode - below.count()..mode + above.count() + 1
    }

    /// The chances of the `counts`, which hold the likeliest, over that of the likeliest.
    pub fn shares(&self, counts: &Range<usize>) -> Vec<f64> {
        let (mode, odds) = (self.mode() - counts.start, self.odds());
        let mut shares = vec![1.0; counts.len()];
        for place in mode + 1..shares.len() {
            shares[place] = shares[place - 1] * self.step(counts.start + place - 1, odds);
        }
        for place in (0..mode).rev() {
            shares[place] = shares[place + 1] / self.step(counts.start + place, odds);
        }
        shares
    }

    /// The chances of the `counts`, given that it is one of them.
    pub fn law(&self, counts: &Range<usize>) -> Vec<Wide> {
        if self.weights[0].is_zero() {
            return vec![Wide::ONE];
        }
        let (odds, mut share) = (self.weights[1] / self.weights[0], Wide::ONE);
        let next = |count: usize| {
            let step = odds * Wide::from_count(self.trials - count) / Wide::from_count(count + 1);
            let following = share * step;
            std::mem::replace(&mut share, following)
        };
        let shares = Vec::from_iter(counts.clone().map(next));
        let total = Wide::total(&shares);
        shares.into_iter().map(|own| own / total).collect()
    }

    /// The counts that are likely with or without a tilt.
    pub fn either(&self, tilt: Wide, cut: f64) -> Range<usize> {
        hull(self.likely(cut), self.tilted(tilt).likely(cut))
    }
}

fn hull(a: Range<usize>, b: Range<usize>) -> Range<usize> {
    a.start.min(b.start)..a.end.max(b.end)
}

/// The counts of one kind that matter.
#[derive(Clone)]
pub(super) struct Counts {
    kind: Kind,
    lift: Wide,
    cut: f64,
    pub kept: Range<usize>,
}

impl Counts {
    /// For a queue that falls as z⁻ⁿ. The first terms of the law of the cells held are as rare as
    /// the counts `from_none`.
    pub fn new(kind: &Kind, z: Wide, cut: f64, from_none: bool) -> Self {
        let (lift, on) = (kind.lift(z), stationary(kind));
        // At the start of a climb, on the way, and at its end.
        let tilts = [lift / z, lift * lift / z, lift];
        let kept =
            tilts.map(|tilt| on.tilted(tilt).likely(cut)).into_iter().fold(on.likely(cut), hull);
        Self { kind: kind.clone(), lift, cut, kept: if from_none { 0..kept.end } else { kept } }
    }

    /// The stationary law of the counts.
    pub fn law(&self) -> Vec<Wide> {
        stationary(&self.kind).law(&self.kept)
    }

    /// The chance that none is on in the slot after one with `count` on.
    pub fn silence(&self, count: usize) -> Wide {
        let [[off, _], [down, _]] = self.kind.moves;
        down.power(count as u64) * off.power((self.kind.count - count) as u64)
    }

    /// Those that are on next, of the `count` that are on and of the others.
    fn parts(&self, count: usize) -> [Binomial; 2] {
        [(count, 1), (self.kind.count - count, 0)]
            .map(|(trials, phase)| Binomial { trials, weights: self.kind.moves[phase] })
    }

    /// About the counts that one leads to, with a block's waste.
    pub fn band(&self) -> usize {
        let parts = self.parts(self.kept.start.midpoint(self.kept.end - 1));
        let [a, b] = parts.map(|own| own.either(self.lift, self.cut).len() as f64);
        self.kept.len().min(a.hypot(b) as usize + BLOCK)
    }

    /// The first count that `count` leads to, among those kept, and the chances from it on.
    fn row(&self, count: usize) -> (usize, Vec<f64>) {
        let parts = self.parts(count);
        let ranges = parts.map(|own| own.either(self.lift, self.cut));
        let [plain, tilted] = [Wide::ONE, self.lift].map(|tilt| {
            let [a, b] = [0, 1].map(|part| parts[part].tilted(tilt).shares(&ranges[part]));
            let mut sums = vec![0.0; a.len() + b.len() - 1];
            for (place, factor) in a.iter().enumerate() {
                sums[place..].iter_mut().zip(&b).for_each(|(sum, own)| *sum += factor * own);
            }
            let total = f64::total(&sums);
            Vec::from_iter(sums.into_iter().map(|own| own / total))
        });
        let offset = ranges[0].start + ranges[1].start;
        let matters = |place: &usize| {
            plain[*place].max(tilted[*place]) >= self.cut / 10.0
                && self.kept.contains(&(offset + place))
        };
        let mut places = (0..plain.len()).filter(matters);
        let Some(first) = places.next() else {
            return (offset.clamp(self.kept.start, self.kept.end - 1), vec![1.0]);
        };
        let row = &plain[first..=places.next_back().unwrap_or(first)];
        let total = f64::total(row).max(f64::MIN_POSITIVE);
        (offset + first, row.iter().map(|own| own / total).collect())
    }

    /// The moves, as blocks of rows that each have the place of their first column. The chain is
    /// reversible, so a row is also the law of the count one slot earlier.
    pub fn blocks(&self) -> Vec<(usize, Matrix<f64>)> {
        let block = |first: usize| {
            let counts = first..self.kept.end.min(first + BLOCK);
            let rows = Vec::from_iter(counts.map(|count| self.row(count)));
            let spans = rows.iter().map(|(start, row)| *start..start + row.len());
            let span = spans.reduce(hull).unwrap_or_default();
            let mut block = Matrix::zeros(rows.len(), span.len());
            for (place, (start, row)) in rows.iter().enumerate() {
                block.row_mut(place)[start - span.start..][..row.len()].copy_from_slice(row);
            }
            block.drop_tiny();
            (span.start - self.kept.start, block)
        };
        self.kept.clone().step_by(BLOCK).map(block).collect()
    }
}

fn stationary(kind: &Kind) -> Binomial {
    Binomial { trials: kind.count, weights: [Wide::ONE, kind.odds()] }
}

/// The chances that 0, 1, … of all sources are on: so many `terms`.
pub(super) fn fewest_on(kinds: &[Kind], terms: usize) -> Vec<Wide> {
    let law = |kind: &Kind| {
        let all = stationary(kind).law(&(0..kind.count + 1));
        Vec::from_iter(all.into_iter().chain(std::iter::repeat(Wide::ZERO)).take(terms))
    };
    let together = |a: Vec<Wide>, b: Vec<Wide>| {
        let term =
            |count: usize| (0..=count).fold(Wide::ZERO, |sum, own| sum + a[own] * b[count - own]);
        (0..terms).map(term).collect()
    };
    kinds.iter().map(law).reduce(together).unwrap_or_default()
}

/// What a reader must know about a `cut`.
pub(super) fn cut_note(cut: f64) -> String {
    format!(
        "Counts of sources and of services are left out where they are under {cut:e} times as likely as the likeliest, both in the long run and on the way to a long queue."
    )
}
