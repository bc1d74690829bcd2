//! How a row holds its levels: one by one near the ends, and as polynomials between them.
//!
//! Away from the ends a law is a sum of exponentials, of which the steep ones have died out. So a
//! span may be as long as it is far from an end, and the entries grow as the logarithm of the levels.

use super::gram::{Gram, TERMS, rule};
use slotq_passage::Scalar;
use std::ops::Range;

/// The levels of the shortest span.
pub(super) const SHORTEST: usize = 8 * TERMS;

/// The levels that so many entries of a row stand for, from its `place` on.
#[derive(Clone)]
pub(super) struct Piece {
    pub levels: Range<usize>,
    pub place: usize,
    /// For a span, what its entries are the factors of. The first is then its mean.
    pub basis: Option<Gram>,
}

impl Piece {
    /// Its entries in a `row`.
    pub fn of<'a>(&self, row: &'a [f64]) -> &'a [f64] {
        &row[self.place..][..TERMS]
    }

    /// What each entry adds at so many levels from its start.
    pub fn at(&self, point: f64) -> [f64; TERMS] {
        match &self.basis {
            Some(basis) => basis.at(point),
            None => std::array::from_fn(|own| f64::from(own as f64 == point)),
        }
    }
}

/// How finely a grid is cut.
pub(super) struct Grading<'a> {
    /// The fewest single levels at the bottom, and at the top.
    pub ends: [usize; 2],
    /// Whether the top is a full buffer, where the law has steep parts again.
    pub has_ceiling: bool,
    /// The most levels of a span.
    pub longest: usize,
    /// Spans that were found too long.
    pub rough: &'a [Range<usize>],
}

/// The layout of a row.
#[derive(Clone)]
pub(super) struct Grid {
    pub levels: usize,
    pub spans: Vec<Piece>,
}

impl Grid {
    pub fn plain(levels: usize) -> Self {
        Self { levels, spans: Vec::new() }
    }

    /// Without a ceiling, it may have more `levels` than are asked for.
    pub fn graded(levels: usize, grading: Grading) -> Self {
        let Grading { ends: [bottom, top], has_ceiling, longest, rough } = grading;
        // Lengths are powers of 2, so that spans share the matrices between them.
        let length = |distance: usize| 1 << distance.min(longest).max(SHORTEST).ilog2();
        let bottom = bottom.next_multiple_of(TERMS).max(SHORTEST);
        let (mut lower, mut upper) = (vec![bottom], vec![levels.saturating_sub(top.max(SHORTEST))]);
        while let (Some(&low), Some(&high)) = (lower.last(), upper.last())
            && low + if has_ceiling { SHORTEST } else { 1 } <= high
        {
            let (rising, falling): (usize, usize) = (length(low), length(levels - high));
            match has_ceiling {
                false => {
                    lower.push(low + rising.min((high - low).next_power_of_two().max(SHORTEST)))
                }
                true if high - low < rising.min(falling) + SHORTEST => lower.push(high),
                true if rising <= falling => lower.push(low + rising),
                true => upper.push(high - falling),
            }
        }
        if lower.len() == 1 {
            return Self::plain(levels);
        }
        let mut edges = Vec::from_iter(lower.into_iter().chain(upper.into_iter().rev().skip(1)));
        let is_too_long = |ends: &[usize]| {
            let halves = |own: &Range<usize>| {
                own.start < ends[1]
                    && ends[0] < own.end
                    && ends[1] - ends[0] > own.len().div_ceil(2)
            };
            ends[1] - ends[0] >= 2 * SHORTEST && rough.iter().any(halves)
        };
        while let Some(span) = edges.windows(2).position(is_too_long) {
            edges.insert(span + 1, edges[span].midpoint(edges[span + 1]));
        }
        let span = |(index, ends): (usize, &[usize])| Piece {
            levels: ends[0]..ends[1],
            place: bottom + index * TERMS,
            basis: Some(Gram::new(ends[1] - ends[0])),
        };
        let levels = if has_ceiling { levels } else { edges[edges.len() - 1] + top.max(TERMS) };
        Self { levels, spans: edges.windows(2).enumerate().map(span).collect() }
    }

    /// What a reader must know about the spans.
    pub fn note(&self) -> Option<String> {
        let first = self.spans.first()?.levels.start;
        Some(format!(
            "Past {first} cells, most of the law is held as polynomials, whose last terms are checked against its digits."
        ))
    }

    /// The entries of a row.
    pub fn size(&self) -> usize {
        self.spans
            .last()
            .map_or(self.levels, |own| own.place + TERMS + self.levels - own.levels.end)
    }

    /// The places of each run of single levels, with its first level.
    pub fn runs(&self) -> impl Iterator<Item = (Range<usize>, usize)> + use<> {
        let bottom = 0..self.spans.first().map_or(self.levels, |own| own.place);
        let top = self.spans.last().map(|own| (own.place + TERMS..self.size(), own.levels.end));
        std::iter::once((bottom, 0)).chain(top)
    }

    /// The places of all spans.
    pub fn middle(&self) -> Range<usize> {
        let start = self.spans.first().map_or(self.levels, |own| own.place);
        start..start + TERMS * self.spans.len()
    }

    /// The spans, and on both sides the single levels within `reach` of them, in ascending order.
    pub fn pieces(&self, reach: usize) -> Vec<Piece> {
        let Some(last) = self.spans.last() else { return Vec::new() };
        let (middle, reach) = (self.middle(), reach.next_multiple_of(TERMS));
        let piece =
            |level: usize, place| Piece { levels: level..level + TERMS, place, basis: None };
        let below = (middle.start - reach..middle.start).step_by(TERMS).map(|own| piece(own, own));
        let above =
            (0..reach).step_by(TERMS).map(|own| piece(last.levels.end + own, middle.end + own));
        below.chain(self.spans.iter().cloned()).chain(above).collect()
    }

    /// A row's value at a level, or between two.
    pub fn value(&self, row: &[f64], level: f64) -> f64 {
        let (whole, after) = (level as usize, level.fract());
        let passed = self.spans.partition_point(|own| own.levels.end <= whole);
        match self.spans.get(passed).filter(|own| own.levels.start <= whole) {
            Some(span) => f64::row_dot(span.of(row), &span.at(level - span.levels.start as f64)),
            None if after > 0.0 && whole + 1 < self.levels => {
                let [low, high] = [whole, whole + 1].map(|own| self.value(row, own as f64));
                low + after * (high - low)
            }
            None if passed == 0 => row[whole],
            None => row[whole + row.len() - self.levels],
        }
    }

    /// The sum of a row over all levels.
    pub fn total(&self, row: &[f64]) -> f64 {
        let spans = self.spans.iter().map(|own| own.levels.len() as f64 * row[own.place]);
        self.runs().map(|(places, _)| f64::row_total(&row[places])).chain(spans).sum()
    }

    /// What writes a function of the level into a row.
    pub fn fitter(&self) -> impl Fn(&dyn Fn(f64) -> f64, &mut [f64]) + Sync {
        let points = |span: &Piece| {
            let point = |(point, weight): (f64, f64)| {
                let share = weight / span.levels.len() as f64;
                (span.levels.start as f64 + point, span.at(point).map(|own| own * share))
            };
            Vec::from_iter(rule(span.levels.len()).into_iter().map(point))
        };
        let points = Vec::from_iter(self.spans.iter().map(points));
        move |law, row| {
            for (places, first) in self.runs() {
                row[places]
                    .iter_mut()
                    .zip(first..)
                    .for_each(|(own, level)| *own = law(level as f64));
            }
            row[self.middle()].fill(0.0);
            for (entries, points) in row[self.middle()].chunks_mut(TERMS).zip(&points) {
                points
                    .iter()
                    .for_each(|(level, shares)| f64::add_scaled(entries, &law(*level), shares));
            }
        }
    }
}
