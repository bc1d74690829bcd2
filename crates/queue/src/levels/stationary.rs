//! The stationary law of an unbounded line: a finite boundary, and above it the repeating part.

use slotq_chain::{Line, QueueChain};
use slotq_passage::band::{Band, Block, Budget, LevelLaw, Visit, check_size};
use slotq_passage::levels::{Counts, Decay, LevelMoments, Levels, Tails};
use slotq_passage::{Matrix, Moments, SparseMatrix, Walk};
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::Ahead;

/// The products that cutting the repeating part out of the boundary may take.
const MAX_WORK: f64 = 2e11;
const MAX_ENTRIES: f64 = 3e7;

/// The walk of the levels that all move alike.
pub(super) fn walk(line: &Line<Wide>) -> Result<Walk<f64>> {
    let (shape, mut steps) = (line.shape(), Vec::new());
    let level = shape.repeating.start;
    line.moves(level, |own| {
        steps.push((own.block, own.to as isize - level as isize, own.factor.to_f64()))
    });
    steps.retain(|(_, _, factor)| *factor > 0.0);
    let rise = steps.iter().map(|(_, step, _)| *step).max().unwrap_or(0).max(0);
    let mut walk = Walk::new(line.phases(), shape.fall, rise as usize)?;
    for alike in steps.chunk_by(|first, second| first.0 == second.0) {
        for (from, to, weight) in line.blocks()[alike[0].0].entries() {
            let weight = weight.to_f64();
            alike.iter().for_each(|(_, step, factor)| walk.add(*step, from, to, weight * factor));
        }
    }
    Ok(walk)
}

/// The law of the level. From `base` on it is `scale` times that of [`Levels::pmfs`].
pub(super) struct Stationary<'a> {
    levels: &'a Levels,
    pub base: usize,
    /// The probabilities of the levels below, laid end to end.
    boundary: Vec<Wide>,
    /// The flows straight from those into the levels from `base` on, and what they make there.
    pub entering: Vec<f64>,
    sources: Vec<f64>,
    pub upper: LevelMoments,
    pub scale: Wide,
    pub notes: Vec<String>,
}

/// Brings the weights to the levels from `base` on down to where they first land below it. The
/// rows cover the levels from `base - fall` on, and keep what passes each higher one.
fn bring_down(rows: &mut Matrix<f64>, descents: &Matrix<f64>) {
    let (phases, below) = (descents.rows(), descents.columns());
    for start in (below..rows.columns()).step_by(phases).rev() {
        let entering = rows.block(0..rows.rows(), start..start + phases);
        if !entering.is_zero() {
            rows.add_product_at(0, start - below, &entering, descents);
        }
    }
}

impl<'a> Stationary<'a> {
    /// The law of a walk that simply stops at level 0.
    pub fn on_floor(levels: &'a Levels) -> Self {
        let (sources, upper) = (levels.floor.clone(), levels.moments(&levels.floor));
        let (boundary, entering, notes) = Default::default();
        Self { levels, base: 0, boundary, entering, sources, upper, scale: Wide::ONE, notes }
    }

    /// The law of `line`, whose levels from `base` on move as the walk of `levels`.
    pub fn new(line: &Line<Wide>, levels: &'a Levels, base: usize) -> Result<Self> {
        let (phases, fall) = (levels.phases(), line.shape().fall);
        let mut descents = Matrix::zeros(phases, fall * phases);
        (1..=fall).for_each(|depth| {
            descents.add_block(0, (fall - depth) * phases, &levels.ladder.descent(depth))
        });
        let law = boundary(line, &descents, base)?;
        let mut flows = vec![Wide::ZERO; line.rise * phases];
        for (level, weights) in law.each_vector().enumerate().skip(base.saturating_sub(line.rise)) {
            line.moves(level, |own| {
                if let Some(height) = own.to.checked_sub(base) {
                    let scaled = Vec::from_iter(weights.iter().map(|weight| weight * own.factor));
                    line.blocks()[own.block]
                        .add_left_product(&mut flows[height * phases..], &scaled);
                }
            });
        }
        let unit = Some(Wide::total(&flows)).filter(|sum| !sum.is_zero()).unwrap_or(Wide::ONE);
        let entering = Vec::from_iter(flows.iter().map(|flow| (flow / unit).to_f64()));
        let mut passing = Matrix::zeros(1, descents.columns() + entering.len());
        passing.row_mut(0)[descents.columns()..].copy_from_slice(&entering);
        bring_down(&mut passing, &descents);
        let passing = passing.row(0)[descents.columns()..].chunks(phases);
        let sources =
            Vec::from_iter(passing.flat_map(|own| levels.ladder.visits().left_product(own)));
        let upper = levels.moments(&sources);
        let share =
            (Wide::total(&law.vectors) + unit * Wide::from(f64::total(&upper.mass))).reciprocal();
        let boundary = law.vectors.iter().map(|weight| weight * share).collect();
        Ok(Self {
            levels,
            base,
            boundary,
            entering,
            sources,
            upper,
            scale: unit * share,
            notes: law.notes(),
        })
    }

    /// The law of the level plus a count, as far as it comes from the boundary.
    fn lower(&self, counts: &Counts) -> Vec<Wide> {
        let mut law =
            vec![Wide::ZERO; if self.base > 0 { self.base + counts.columns() } else { 0 }];
        for (state, share) in self.boundary.iter().enumerate().filter(|(_, own)| !own.is_zero()) {
            let pairs =
                law[state / counts.rows()..].iter_mut().zip(counts.row(state % counts.rows()));
            pairs.for_each(|(sum, weight)| sum.add_product(share, &Wide::from(*weight)));
        }
        law
    }

    /// The moments and the first probabilities of the level plus each of some counts.
    pub fn observe<const N: usize>(
        &self,
        observed: [(&Counts, usize); N],
    ) -> Result<[(Moments<Wide>, Vec<Wide>); N]> {
        let above = observed.map(|(counts, terms)| (counts, terms.saturating_sub(self.base)));
        let mut upper = self.levels.pmfs(&self.sources, above)?.into_iter();
        Ok(observed.map(|(counts, terms)| {
            let mut pmf = self.lower(counts);
            let mut moments = Moments::of_weights(&pmf);
            moments.add_multiple(&self.scale, &self.upper.of(counts).shifted(self.base));
            pmf.resize(terms, Wide::ZERO);
            let pairs = pmf.iter_mut().skip(self.base).zip(upper.next().unwrap_or_default());
            pairs.for_each(|(sum, own)| sum.add_product(&self.scale, &own));
            (moments, pmf)
        }))
    }

    /// The tail of the level plus a count.
    pub fn tail(&self, decay: Option<&'a Decay>, counts: &'a Counts) -> Tail<'a> {
        let upper = match self.base {
            0 => Tails::new(self.levels, decay, counts.columns()),
            _ => Tails::of_sources(self.levels, decay, counts.columns(), &self.sources),
        };
        let mut lower = self.lower(counts);
        (1..lower.len()).rev().for_each(|count| lower[count - 1] = lower[count - 1] + lower[count]);
        Tail { upper, counts, lower, base: self.base as u64, scale: self.scale }
    }
}

/// The weights of the levels below `base`, from the chain that is watched only there.
fn boundary(line: &Line<Wide>, descents: &Matrix<f64>, base: usize) -> Result<LevelLaw<Wide>> {
    let (phases, top) = (descents.rows(), base - 1);
    let (fall, near) = (descents.columns() / phases, base.saturating_sub(line.rise));
    let entries = ((base - near) * fall) as f64 * (phases * phases) as f64;
    if entries > MAX_ENTRIES || entries * (line.rise * phases) as f64 > MAX_WORK {
        let found = format!(
            "batches of {} among {phases} phases take too long at {fall} servers",
            line.rise
        );
        let limit = format!("{MAX_WORK:e} operations and {MAX_ENTRIES:e} entries");
        return Err(Error::limit(found, limit, "use fewer servers or phases, or `simulate`"));
    }
    // The moves from a level to the highest `fall` ones, by way of the repeating part.
    let returning = |level: usize, lowest: usize| {
        let mut rows = Matrix::<f64>::zeros(phases, (fall + line.rise) * phases);
        line.moves(level, |own| {
            for (from, to, weight) in
                line.blocks()[own.block].entries().filter(|_| own.to >= lowest)
            {
                rows[(from, (own.to + fall - base) * phases + to)] +=
                    weight.to_f64() * own.factor.to_f64();
            }
        });
        bring_down(&mut rows, descents);
        rows
    };
    if top == 0 {
        let law = returning(0, 0).block(0..phases, 0..phases).stationary().map_err(|_| {
            Error::invalid(
                "the source and the server both go round a fixed cycle of phases, \
                 so the long run depends on how they start",
            )
            .with_remedy("let one of them break its cycle now and then")
        })?;
        return Ok(LevelLaw::new(phases, law.into_iter().map(Wide::from).collect()));
    }
    check_size(top, phases).map_err(|error| {
        error.with_remedy("use fewer servers or phases").at("servers").at("service")
    })?;
    let mut blocks = Vec::from_iter(line.blocks().iter().cloned().map(Block::new));
    for level in near..base {
        let rows = returning(level, base).map(|weight| Wide::from(*weight));
        let block = |depth: usize| {
            Block::new(SparseMatrix::from(
                &rows.block(0..phases, depth * phases..(depth + 1) * phases),
            ))
        };
        blocks.extend((0..fall).map(block));
    }
    let moves = |level: usize, visit: Visit<'_, Wide>| {
        line.moves(level, |own| {
            if own.to < base {
                visit(own.block, own.to, own.factor);
            }
        });
        for depth in (0..fall).filter(|_| level >= near) {
            let block = line.blocks().len() + (level - near) * fall + depth;
            if blocks[block].sparse.count() > 0 {
                visit(block, base - fall + depth, &Wide::ONE);
            }
        }
    };
    let (rise, fall) = (line.rise.clamp(1, top), fall.min(top));
    Band { top, rise, fall, repeating: 0..0, blocks: &blocks, moves: &moves }
        .solve(&mut Budget::for_answer::<Wide>())
}

/// P(level + count ≥ n).
pub(super) struct Tail<'a> {
    pub upper: Tails<'a>,
    counts: &'a Counts,
    lower: Vec<Wide>,
    base: u64,
    scale: Wide,
}

impl Ahead<Wide> for Tail<'_> {
    fn at_least(&mut self, least: u64) -> Option<Wide> {
        let upper = self.upper.at_least(self.counts, least.saturating_sub(self.base))?;
        Some(self.scale * upper + self.lower.get(least as usize).copied().unwrap_or_default())
    }

    fn geometric(&self) -> Option<(u64, &Decay)> {
        Some((self.base + self.upper.top() as u64, self.upper.settled()?))
    }
}
