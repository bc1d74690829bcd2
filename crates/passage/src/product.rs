//! The product of row-major matrices of doubles, in the processor's widest vectors.
//!
//! Ours are thin, and come by the thousand. So the left factor is read in place, and the right
//! one too where few rows use it. An entry's terms are added in the same order however the work is cut.

use pulp::Simd;
use std::cell::Cell;
use std::ops::Range;

/// The rows of a tile, whose sums stay in registers.
pub const TILE_ROWS: usize = 6;
/// The rows and columns of the right factor that are in the cache at once.
const PANEL: (usize, usize) = (192, 128);
/// The doubles in a line of the cache, which no vector should straddle.
const LINE: usize = 8;

/// `target += left * right`, or `target = left * right` if it `replaces`.
pub struct Product<'a> {
    /// From its first entry to its last.
    pub target: &'a mut [f64],
    /// How far the rows of `target` are apart.
    pub stride: usize,
    /// The first factor.
    pub left: &'a [f64],
    /// The second.
    pub right: &'a [f64],
    /// The columns of `left`, and the rows of `right`.
    pub inner: usize,
    /// Whether what `target` holds is ignored.
    pub replaces: bool,
}

impl Product<'_> {
    /// Does it on this thread.
    pub fn run(self) {
        pulp::Arch::new().dispatch(self);
    }
}

/// Some columns of a panel: as many as a tile has.
#[derive(Clone, Copy)]
struct Strip<'a> {
    entries: &'a [f64],
    stride: usize,
    columns: usize,
}

impl pulp::WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        thread_local!(static SCRATCH: Cell<Vec<f64>> = const { Cell::new(Vec::new()) });
        let Self { target, stride, left, right, inner, replaces } = self;
        let (rows, columns) = (left.len() / inner, right.len() / inner);
        let width = S::F64_LANES * S::REGISTER_COUNT / 8;
        let depth = inner.div_ceil(inner.div_ceil(PANEL.0));
        let mut scratch = SCRATCH.take();
        scratch.resize(scratch.len().max(depth * PANEL.1.min(columns + width) + LINE), 0.0);
        let aligned = scratch.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        let copies = &mut scratch[aligned..];
        for first in (0..columns).step_by(PANEL.1) {
            let panel = PANEL.1.min(columns - first);
            let in_place = if rows > 4 * TILE_ROWS { 0 } else { panel / width * width };
            for top in (0..inner).step_by(depth) {
                let (terms, right) = (depth.min(inner - top), &right[top * columns + first..]);
                for (term, row) in right.chunks(columns).take(terms).enumerate() {
                    for start in (in_place..panel).step_by(width) {
                        let copy = &mut copies[start * terms + term * width..][..width];
                        if start + width <= panel {
                            copy.copy_from_slice(&row[start..][..width]);
                        } else {
                            copy.fill(0.0);
                            copy[..panel - start].copy_from_slice(&row[start..panel]);
                        }
                    }
                }
                // Zeros at either end of the terms are skipped, which is most of a banded factor.
                let mut filled = [const { 0..0 }; PANEL.1 / 2];
                for (own, start) in filled.iter_mut().zip((0..panel).step_by(width)) {
                    let strip =
                        |term: usize| &right[term * columns + start..][..width.min(panel - start)];
                    *own = trimmed(terms, |term| strip(term).iter().any(|own| *own != 0.0));
                }
                for row in (0..rows).step_by(TILE_ROWS) {
                    // A tile past the last row repeats it.
                    let factors: [&[f64]; TILE_ROWS] = std::array::from_fn(|own| {
                        &left[(row + own).min(rows - 1) * inner + top..][..terms]
                    });
                    let used = trimmed(terms, |term| factors.iter().any(|own| own[term] != 0.0));
                    for (filled, start) in filled.iter().zip((0..panel).step_by(width)) {
                        let end = used.end.min(filled.end);
                        let used = used.start.max(filled.start).min(end)..end;
                        let (entries, step) = match start < in_place {
                            true => (&right[start..], columns),
                            false => (&copies[start * terms..], width),
                        };
                        let entries = entries.get(used.start * step..).unwrap_or_default();
                        let strip =
                            Strip { entries, stride: step, columns: width.min(panel - start) };
                        let factors = factors.map(|own| &own[used.clone()]);
                        let tile = Tile {
                            target: &mut target[row * stride + first + start..],
                            stride,
                            rows: rows - row,
                            replaces: replaces && top == 0,
                        };
                        match strip.columns.div_ceil(S::F64_LANES) {
                            1 => tile.add::<S, 1>(simd, factors, strip),
                            2 => tile.add::<S, 2>(simd, factors, strip),
                            3 => tile.add::<S, 3>(simd, factors, strip),
                            _ => tile.add::<S, 4>(simd, factors, strip),
                        }
                    }
                }
            }
        }
        SCRATCH.set(scratch);
    }
}

/// From the first of so many terms that `matters` to the last.
#[inline(always)]
fn trimmed(terms: usize, matters: impl Fn(usize) -> bool) -> Range<usize> {
    let end = (0..terms).rfind(|term| matters(*term)).map_or(0, |last| last + 1);
    (0..end).find(|term| matters(*term)).unwrap_or(end)..end
}

/// The corner of the target at which a tile goes.
struct Tile<'a> {
    target: &'a mut [f64],
    stride: usize,
    rows: usize,
    replaces: bool,
}

impl Tile<'_> {
    #[inline(always)]
    fn add<S: Simd, const VECTORS: usize>(self, simd: S, left: [&[f64]; TILE_ROWS], right: Strip) {
        let (terms, zero) = (left[0].len(), simd.splat_f64s(0.0));
        let left: [&[f64]; TILE_ROWS] = std::array::from_fn(|row| &left[row][..terms]);
        let mut sums = [[zero; VECTORS]; TILE_ROWS];
        for term in 0..terms {
            let entries = &right.entries[term * right.stride..][..VECTORS * S::F64_LANES];
            let (vectors, _) = S::as_simd_f64s(entries);
            for (sums, left) in sums.iter_mut().zip(left) {
                let factor = simd.splat_f64s(left[term]);
                for (sum, vector) in sums.iter_mut().zip(vectors) {
                    *sum = simd.mul_add_e_f64s(factor, *vector, *sum);
                }
            }
        }
        for (row, sums) in sums.into_iter().enumerate() {
            if row < self.rows {
                let target = &mut self.target[row * self.stride..][..right.columns];
                let (whole, rest) = S::as_mut_simd_f64s(target);
                for (place, sum) in sums.into_iter().enumerate() {
                    if let Some(own) = whole.get_mut(place) {
                        *own = if self.replaces { sum } else { simd.add_f64s(*own, sum) };
                    } else {
                        let old = if self.replaces { zero } else { simd.partial_load_f64s(rest) };
                        simd.partial_store_f64s(rest, simd.add_f64s(old, sum));
                    }
                }
            }
        }
    }
}
