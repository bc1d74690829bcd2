//! One slot, as a linear map on the law of the cells left, given the phase.
//!
//! A law has a row of levels for each phase. The phases move alike at every level, which is one
//! banded product for each kind of source. Then each row shifts by its arrivals less the services.

use super::counts::BLOCK;
use super::links::{Blocks, Link, follow};
use super::shape::{Shape, TILE, nodes};
use super::sources::Sources;
use super::stay::Stay;
use slotq_passage::{Matrix, Product, Scalar, each_chunk};
use slotq_pgf::{Field, Wide};

/// Smaller probabilities count as 0, since their products would be subnormal and slow.
const TINY: f64 = 1e-280;

/// What the rows with one number of cells do.
#[derive(Default)]
struct Shift {
    links: Vec<Link>,
    stay: Option<Stay>,
}

/// The map, on the states of a shape.
pub(super) struct Slot {
    pub shape: Shape,
    /// For each phase, its cells and its probability.
    pub phases: Vec<(usize, Wide)>,
    /// The factors by which the law falls beyond the last level; 0 in a finite buffer.
    pub beyond: Vec<f64>,
    moves: Vec<Vec<(usize, Matrix<f64>)>>,
    /// For each number of cells, the shift by that less the fewest services.
    shifts: Vec<Shift>,
    /// The law of the further services, in the column of each level of a tile, and as links.
    served: (Matrix<f64>, Vec<Link>),
    /// For each count of those, the chance of more.
    more: Vec<f64>,
}

impl Slot {
    pub fn new(shape: Shape, sources: &Sources, decay: f64, blocks: &mut Blocks) -> Self {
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
        let falling = Vec::from_iter(law.iter().rev().copied());
        let links = Blocks::default().links(&shape.grid, 1 - law.len() as isize, &falling);
        let reach = (shape.services.end + TILE).max(shape.largest_batch() + 1);
        let fallen = |step: usize| match shape.capacity {
            None => flushed((-decay * step as f64).exp()),
            Some(_) => 0.0,
        };
        let mut slot = Self {
            phases,
            beyond: (1..=reach).map(fallen).collect(),
            moves: shape.counts.iter().map(|own| own.blocks()).collect(),
            shifts: Vec::new(),
            more: (1..=law.len()).map(|count| f64::total(&law[count..])).collect(),
            served: (served, links),
            shape,
        };
        slot.shifts = slot.shifts(blocks);
        slot
    }

    fn shifts(&self, blocks: &mut Blocks) -> Vec<Shift> {
        let shape = &self.shape;
        let mut staying = vec![None; shape.largest_batch() + 1];
        for (phase, (cells, _)) in self.phases.iter().enumerate() {
            let kinds = shape.counts.iter().zip(&self.moves).zip(shape.census(phase));
            let stays = kinds.map(|((counts, moves), count)| {
                let place = count - counts.kept.start;
                let (first, block) = &moves[place / BLOCK];
                block.row(place % BLOCK).get(place.wrapping_sub(*first)).map_or(0.0, |own| *own)
            });
            staying[*cells] = Some(stays.product::<f64>().min(staying[*cells].unwrap_or(1.0)));
        }
        let shift = |(cells, staying): (isize, Option<f64>)| {
            staying.map_or_else(Shift::default, |staying| {
                let step = cells - shape.services.start as isize;
                let links = blocks.links(&shape.grid, step, &[1.0]);
                Shift {
                    stay: (shape.slots > 1.0).then(|| Stay::new(step, &links, 1.0 - staying)),
                    links,
                }
            })
        };
        (0..).zip(staying).map(shift).collect()
    }

    /// Takes `law` one round on. `found` becomes the law of the cells that a slot finds, given its phase.
    pub fn advance(&self, law: &mut [f64], [found, spare]: &mut [Vec<f64>; 2]) {
        let (size, is_large) = (self.shape.grid.size(), self.shape.is_large());
        let mut width = size;
        for (kind, (counts, blocks)) in self.shape.counts.iter().zip(&self.moves).enumerate() {
            if kind > 0 {
                std::mem::swap(found, spare);
            }
            found.resize(law.len(), 0.0);
            let (slab, from) = (width * counts.kept.len(), if kind > 0 { &*spare } else { &*law });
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
            width = slab;
        }
        each_chunk(law, (BLOCK * size, is_large), |index, rows| {
            let (mut scratch, mut change) = Default::default();
            for (phase, left) in (index * BLOCK..).zip(rows.chunks_mut(size)) {
                let (cells, found) = (self.phases[phase].0, &found[phase * size..][..size]);
                match &self.shifts[cells].stay {
                    None => self.serve(cells, found, left, &mut scratch),
                    Some(stay) => self.serve_stay(stay, cells, found, left, &mut change),
                }
            }
        });
    }

    /// The same as [`Slot::serve`] for a whole `stay`, where `left` holds the law so far.
    fn serve_stay(
        &self,
        stay: &Stay,
        cells: usize,
        found: &[f64],
        left: &mut [f64],
        change: &mut Vec<f64>,
    ) {
        change.resize(left.len(), 0.0);
        self.serve(cells, found, change, &mut Default::default());
        change.iter_mut().zip(&*left).for_each(|(own, before)| *own -= before);
        stay.carry(&self.shape.grid, self.shape.capacity.is_none().then_some(&self.beyond), change);
        left.iter_mut().zip(change).for_each(|(own, change)| *own = flushed(*own + *change));
    }

    /// Sets `left` to the law after `cells` have joined those `found`, and the nodes have worked.
    fn serve(&self, cells: usize, found: &[f64], left: &mut [f64], scratch: &mut [Vec<f64>; 3]) {
        let ([held, tiles, product], (served, links)) = (scratch, &self.served);
        if self.shape.services.len() == 1 {
            let emptied = self.join(cells, found, left);
            left[0] += emptied;
            return;
        }
        let (inner, grid) = (served.rows(), &self.shape.grid);
        held.resize(left.len() + inner, 0.0);
        let emptied = self.join(cells, found, held) + f64::row_dot(held, &self.more);
        for (places, _) in grid.runs() {
            let held =
                &held[places.start..if places.end == left.len() { held.len() } else { places.end }];
            tiles.clear();
            for start in (0..places.len()).step_by(TILE) {
                let end = tiles.len() + inner;
                tiles.extend_from_slice(&held[start..held.len().min(start + inner)]);
                tiles.resize(end, 0.0);
            }
            product.resize(places.len().next_multiple_of(TILE), 0.0);
            let right = served.entries();
            Product { target: product, stride: TILE, left: tiles, right, inner, replaces: true }
                .run();
            left[places].iter_mut().zip(&*product).for_each(|(left, own)| *left = flushed(*own));
        }
        left[grid.middle()].fill(0.0);
        follow(links, held, left);
        left[0] += emptied;
    }

    /// Sets `held` to the law of `cells` and those `found`, less the fewest services. Returns the
    /// chance that this is below 0.
    fn join(&self, cells: usize, found: &[f64], held: &mut [f64]) -> f64 {
        let (grid, mut emptied) = (&self.shape.grid, None);
        for (places, _) in grid.runs() {
            let is_top = places.end == found.len();
            let end = if is_top { held.len() } else { places.end };
            emptied.get_or_insert(self.join_run(
                cells,
                &found[places.clone()],
                &mut held[places.start..end],
                is_top,
            ));
        }
        held[grid.middle()].fill(0.0);
        follow(&self.shifts[cells].links, found, held);
        emptied.unwrap_or_default()
    }

    /// The same for one run of single levels.
    fn join_run(&self, cells: usize, found: &[f64], held: &mut [f64], is_top: bool) -> f64 {
        let (fewest, last) =
            (self.shape.services.start, if is_top { found[found.len() - 1] } else { 0.0 });
        let (gone, staying) = found.split_at(fewest.saturating_sub(cells).min(found.len()));
        let (gone_beyond, beyond) = self.beyond.split_at(fewest.saturating_sub(cells) - gone.len());
        let top =
            if is_top && self.shape.capacity.is_some() { found.len() - 1 } else { held.len() };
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
