//! One slot, as a linear map on the law of the cells left, given the phase.
//!
//! A law has a row of levels for each phase. The phases move alike at every level, which is one
//! banded product for each kind of source. Then each row shifts by its arrivals less the services.

use super::counts::{BLOCK, Binomial, Counts};
use super::sources::{Sources, exponential};
use slotq_passage::{Matrix, Product, Scalar, each_chunk};
use slotq_pgf::{Field, Wide};
use std::ops::Range;

/// The levels that one product with the law of the services gives.
const TILE: usize = 32;
/// Smaller probabilities count as 0, since their products would be subnormal and slow.
const TINY: f64 = 1e-280;
/// From so many states on, threads share a slot.
const SHARED_STATES: usize = 40_000;

/// The states that are followed.
#[derive(Clone)]
pub(super) struct Shape {
    pub counts: Vec<Counts>,
    pub services: Range<usize>,
    /// Beyond these an unbounded queue's law is taken to fall by its decay.
    pub levels: usize,
    pub capacity: Option<usize>,
}

fn nodes(sources: &Sources) -> Binomial {
    Binomial { trials: sources.nodes, weights: sources.node }
}

/// The counts of services that matter.
pub(super) fn services(sources: &Sources, decay: f64, cut: f64) -> Range<usize> {
    nodes(sources).either(exponential(decay).reciprocal(), cut)
}

impl Shape {
    /// The states that matter at a `cut`. A finite buffer has its own number of levels.
    pub fn new(
        (sources, decay): (&Sources, f64),
        (cut, from_none): (f64, bool),
        levels: usize,
        capacity: Option<usize>,
    ) -> Self {
        let z = exponential(decay);
        let counts = sources.kinds.iter().map(|kind| Counts::new(kind, z, cut, from_none));
        let services = services(sources, decay, cut);
        let levels = capacity.map_or(levels, |most| most + 1 - services.start);
        Self { counts: counts.collect(), services, levels, capacity }
    }

    pub fn states(&self) -> f64 {
        self.counts.iter().map(|own| own.kept.len() as f64).product::<f64>() * self.levels as f64
    }

    pub fn is_large(&self) -> bool {
        self.states() >= SHARED_STATES as f64
    }

    /// The most cells that come in a slot.
    pub fn largest_batch(&self) -> usize {
        self.counts.iter().map(|own| own.kept.end - 1).sum()
    }

    /// The work of a slot, in multiplications within a product of matrices.
    pub fn work(&self) -> f64 {
        const PASS: usize = 20;
        let moves: usize = self.counts.iter().map(|own| own.band() + PASS).sum();
        let served = if self.services.len() > 1 { 2 * (self.services.len() + TILE) } else { 0 };
        let copied = PASS as f64 * (2.0 + (self.services.end + 300) as f64 / self.levels as f64);
        self.states() * ((moves + served) as f64 + copied)
    }

    /// Each kind's count in a phase.
    pub fn census(&self, mut phase: usize) -> Vec<usize> {
        let digit = |own: &Counts| {
            let count = own.kept.start + phase % own.kept.len();
            phase /= own.kept.len();
            count
        };
        self.counts.iter().map(digit).collect()
    }

    /// The phase that is nearest to a census.
    pub fn phase(&self, census: &[usize]) -> usize {
        self.counts.iter().zip(census).rev().fold(0, |phase, (Counts { kept, .. }, count)| {
            phase * kept.len() + count.clamp(&kept.start, &(kept.end - 1)) - kept.start
        })
    }
}

/// The map, on the states of a shape.
pub(super) struct Slot {
    pub shape: Shape,
    /// For each phase, its cells and its probability.
    pub phases: Vec<(usize, Wide)>,
    /// The factors by which the law falls beyond the last level; 0 in a finite buffer.
    pub beyond: Vec<f64>,
    moves: Vec<Vec<(usize, Matrix<f64>)>>,
    /// The law of the services, in the column of each level of a tile.
    served: Matrix<f64>,
    /// For each count of the services, the chance of more.
    more: Vec<f64>,
}

impl Slot {
    pub fn new(shape: Shape, sources: &Sources, decay: f64) -> Self {
        let phases = shape.counts.iter().fold(vec![(0, Wide::ONE)], |inner, own| {
            let outer = own.kept.clone().zip(own.law());
            let join = |(count, share): (usize, Wide)| {
                inner.iter().map(move |(cells, rest)| (cells + count, share * *rest))
            };
            outer.flat_map(join).collect()
        });
        let law = Vec::from_iter(nodes(sources).law(&shape.services).into_iter().map(Wide::to_f64));
        let shifted =
            |held: usize, left: usize| law.get(held.wrapping_sub(left)).map_or(0.0, |own| *own);
        let mut served = Matrix::from_fn(TILE + law.len() - 1, TILE, shifted);
        served.drop_tiny();
        let reach = (shape.services.end + TILE).max(shape.largest_batch() + 1);
        let fallen = |step: usize| match shape.capacity {
            None => flushed((-decay * step as f64).exp()),
            Some(_) => 0.0,
        };
        Self {
            phases,
            beyond: (1..=reach).map(fallen).collect(),
            moves: shape.counts.iter().map(Counts::blocks).collect(),
            more: (1..=law.len()).map(|count| f64::total(&law[count..])).collect(),
            served,
            shape,
        }
    }

    /// Takes `law` one slot on. `found` becomes the law of the cells that the slot found, given its phase.
    pub fn advance(&self, law: &mut Vec<f64>, found: &mut Vec<f64>) {
        let (levels, is_large) = (self.shape.levels, self.shape.is_large());
        let mut width = levels;
        for (counts, blocks) in self.shape.counts.iter().zip(&self.moves) {
            let (slab, from) = (width * counts.kept.len(), &*law);
            each_chunk(found, (slab, is_large), |outer, target| {
                each_chunk(
                    target,
                    (BLOCK * width, is_large && blocks.len() > 1),
                    |index, target| {
                        let (first, block) = &blocks[index];
                        let (left, inner) = (block.entries(), block.columns());
                        let right = &from[outer * slab + first * width..][..inner * width];
                        Product { target, stride: width, left, right, inner, replaces: true }.run();
                    },
                );
            });
            std::mem::swap(law, found);
            width = slab;
        }
        std::mem::swap(law, found);
        each_chunk(law, (BLOCK * levels, is_large), |index, rows| {
            let mut scratch = Default::default();
            for (phase, left) in (index * BLOCK..).zip(rows.chunks_mut(levels)) {
                self.serve(
                    self.phases[phase].0,
                    &found[phase * levels..][..levels],
                    left,
                    &mut scratch,
                );
            }
        });
    }

    /// Sets `left` to the law after `cells` have joined those `found`, and the nodes have worked.
    fn serve(&self, cells: usize, found: &[f64], left: &mut [f64], scratch: &mut [Vec<f64>; 3]) {
        let [held, tiles, product] = scratch;
        if self.shape.services.len() == 1 {
            let emptied = self.join(cells, found, left);
            left[0] += emptied;
            return;
        }
        let (inner, length) = (self.served.rows(), left.len().next_multiple_of(TILE));
        held.resize(length + inner - TILE, 0.0);
        let emptied = self.join(cells, found, held) + f64::row_dot(held, &self.more);
        tiles.clear();
        (0..length)
            .step_by(TILE)
            .for_each(|start| tiles.extend_from_slice(&held[start..][..inner]));
        product.resize(length, 0.0);
        let right = self.served.entries();
        Product { target: product, stride: TILE, left: tiles, right, inner, replaces: true }.run();
        left.iter_mut().zip(product).for_each(|(left, own)| *left = flushed(*own));
        left[0] += emptied;
    }

    /// Sets `held` to the law of `cells` and those `found`, less the fewest services. Returns the
    /// chance that this is below 0.
    fn join(&self, cells: usize, found: &[f64], held: &mut [f64]) -> f64 {
        let (fewest, last) = (self.shape.services.start, found[found.len() - 1]);
        let (gone, staying) = found.split_at(fewest.saturating_sub(cells).min(found.len()));
        let (gone_beyond, beyond) = self.beyond.split_at(fewest.saturating_sub(cells) - gone.len());
        let top = self.shape.capacity.map_or(held.len(), |most| most - fewest);
        let (held, full) = held.split_at_mut(top);
        let (none, held) = held.split_at_mut(cells.saturating_sub(fewest).min(top));
        let (staying, rest) = staying.split_at(held.len().min(staying.len()));
        none.fill(0.0);
        held.iter_mut().zip(staying).for_each(|(held, own)| *held = flushed(*own));
        let further = held[staying.len()..].iter_mut().zip(beyond);
        further.for_each(|(held, own)| *held = flushed(own * last));
        if let [full, over @ ..] = full {
            *full = flushed(f64::row_total(rest));
            over.fill(0.0);
        }
        f64::row_total(gone) + last * f64::row_total(gone_beyond)
    }
}

fn flushed(share: f64) -> f64 {
    if share.abs() < TINY { 0.0 } else { share }
}
