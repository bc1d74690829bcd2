//! The moves of the chain from one tick's start to the next.
//!
//! Within a tick the level only rises. So a tick that ends a largest packet below the top has refused
//! nobody, and all such moves repeat. The others are found backwards from each level at which they end.

use super::tick::{Part, Tick, add_multiple, sums_beyond, targets};
use slotq_passage::SparseMatrix;
use slotq_passage::band::{Band, Block, Budget, LevelLaw, Visit, check_size};
use slotq_pgf::{Error, Result, Wide};

/// The entries of all blocks, with each block counted as `BLOCK_ENTRIES` more.
const MAX_ENTRIES: usize = 20_000_000;
const BLOCK_ENTRIES: usize = 8;

/// For each phase at the start: the probabilities of ending at one level, by the rise and then by
/// the phase at the end.
type Paths = Vec<Vec<f64>>;

fn add_growing(sum: &mut Vec<f64>, factor: f64, terms: &[f64]) {
    sum.resize(sum.len().max(terms.len()), 0.0);
    add_multiple(sum, factor, terms);
}

/// The paths to the level `end`, within one part of a tick.
struct Backwards<'a> {
    tick: &'a Tick,
    part: Part,
    end: usize,
}

impl Backwards<'_> {
    /// The paths that begin with one more packet.
    fn offer(&self, later: &[f64]) -> Vec<f64> {
        let phases = self.tick.phases;
        let longest = (later.len() + self.tick.largest() * phases).min(self.end * phases);
        let mut paths = vec![0.0; longest];
        for &(size, share) in &self.tick.sizes {
            // From fewer levels below the end than this, the packet does not fit.
            let fitting = (self.end + size).saturating_sub(self.part.ceiling);
            add_multiple(&mut paths, share, &later[..later.len().min(fitting * phases)]);
            let first = fitting.max(size);
            if let Some((paths, later)) =
                paths.get_mut(first * phases..).zip(later.get((first - size) * phases..))
            {
                add_multiple(paths, share, later);
            }
        }
        paths
    }

    fn step(&self, later: &Paths, budget: &mut Budget) -> Result<Paths> {
        let mut paths = vec![Vec::new(); later.len()];
        for (from, to, &chance) in self.tick.hidden.entries() {
            add_growing(&mut paths[from], chance, &later[to]);
        }
        let mut passes = self.tick.hidden.count();
        for (count, moves) in &self.tick.batches {
            let mut offered = vec![Vec::new(); later.len()];
            for to in targets(moves) {
                offered[to].clone_from(&later[to]);
                for _ in 0..*count {
                    offered[to] = self.offer(&offered[to]);
                    budget.spend((offered[to].len() * (1 + self.tick.sizes.len())) as f64, 0.0)?;
                }
            }
            for (from, to, &chance) in moves.entries() {
                add_growing(&mut paths[from], chance, &offered[to]);
            }
            passes += moves.count();
        }
        budget.spend((passes * paths.iter().map(Vec::len).max().unwrap_or(0)) as f64, 0.0)?;
        Ok(paths)
    }

    fn through(&self, mut paths: Paths, cut: f64, budget: &mut Budget) -> Result<Paths> {
        let weights = self.tick.steps(self.part.length, cut);
        let mut sum = vec![Vec::new(); paths.len()];
        for (&weight, beyond) in weights.iter().zip(sums_beyond(&weights)) {
            sum.iter_mut().zip(&paths).for_each(|(sum, own)| add_growing(sum, weight, own));
            if beyond == 0.0 {
                break;
            }
            paths = self.step(&paths, budget)?;
            check_entries(paths.iter().map(Vec::len).sum())?;
            self.trim(&mut paths, cut * self.tick.rate.min(1.0) / beyond);
        }
        self.trim(&mut sum, cut * self.tick.rate.min(1.0));
        Ok(sum)
    }

    /// Drops the longest rises, as far as they are rarer than `cut`.
    fn trim(&self, paths: &mut Paths, cut: f64) {
        for own in paths {
            let kept = own.iter().rposition(|&chance| chance > cut).map_or(0, |last| last + 1);
            own.truncate(kept.next_multiple_of(self.tick.phases));
        }
    }
}

fn check_entries(entries: usize) -> Result<()> {
    if entries <= MAX_ENTRIES {
        return Ok(());
    }
    let remedy = "use sizes that are multiples of a larger unit, or fewer phases, or `simulate`";
    Err(Error::limit("the chain of the work has too many moves", MAX_ENTRIES, remedy))
}

pub(super) struct Kernel {
    blocks: Vec<Block<Wide>>,
    entries: usize,
    /// The highest level at which a tick can end without having refused anybody.
    free: usize,
    /// For that level and each above it: the block of each rise that ends there, if any does.
    endings: Vec<Vec<Option<usize>>>,
    /// The moves of an idle server: their block, their level and their factor.
    idle: Vec<(usize, usize, Wide)>,
    pub rise: usize,
}

impl Kernel {
    pub fn new(tick: &Tick, cut: f64, budget: &mut Budget) -> Result<Self> {
        check_size(tick.top, tick.phases)?;
        let free = tick.top.saturating_sub(tick.largest());
        let (blocks, endings, idle) = (Vec::new(), Vec::new(), Vec::new());
        let mut kernel = Self { blocks, entries: 0, free, endings, idle, rise: 1 };
        kernel.add_idle(tick, budget)?;
        let highest = tick.parts.last().map_or(tick.top, |part| part.ceiling);
        for end in free..=highest {
            let (spent, entries) = (budget.spent(), kernel.entries);
            kernel.add_ending(tick, end, cut, budget)?;
            // Each further level takes about as much, so a hopeless chain is refused at once.
            budget.spend(0.0, (budget.spent() - spent) * (highest - end) as f64)?;
            check_entries(kernel.entries + (kernel.entries - entries) * (highest - end) / 2)?;
        }
        Ok(kernel)
    }

    fn add_block(&mut self, weights: SparseMatrix<Wide>) -> usize {
        self.entries += weights.count() + BLOCK_ENTRIES;
        self.blocks.push(Block::new(weights));
        self.blocks.len() - 1
    }

    /// A tick lasts 1, so its probabilities are rates too, and go with an idle server's.
    fn add_idle(&mut self, tick: &Tick, budget: &mut Budget) -> Result<()> {
        let rates = |moves: &SparseMatrix<f64>| moves.map(|_, _, own| Wide::from(own * tick.rate));
        let block = self.add_block(rates(&tick.hidden.without_diagonal()));
        self.idle.push((block, 0, Wide::ONE));
        for (count, moves) in &tick.batches {
            budget.spend((count * tick.top * tick.sizes.len()) as f64, 0.0)?;
            let mut levels = vec![0.0; tick.top + 1];
            levels[0] = 1.0;
            let levels = (0..*count).fold(levels, |levels, _| tick.offer(&levels, tick.top));
            let block = self.add_block(rates(moves));
            for (level, &chance) in levels.iter().enumerate().filter(|own| *own.1 > 0.0) {
                self.idle.push((block, level, chance.into()));
                self.rise = self.rise.max(level);
            }
        }
        Ok(())
    }

    fn add_ending(&mut self, tick: &Tick, end: usize, cut: f64, budget: &mut Budget) -> Result<()> {
        let phases = tick.phases;
        let unit = |phase: usize| (0..phases).map(|own| f64::from(own == phase)).collect();
        let mut paths: Paths = (0..phases).map(unit).collect();
        for &part in tick.parts.iter().rev() {
            paths = Backwards { tick, part, end }.through(paths, cut, budget)?;
        }
        let rises = (paths.iter().map(Vec::len).max().unwrap_or(0) / phases).min(end);
        let block = |rise: usize| {
            let entries = paths.iter().enumerate().flat_map(|(from, own)| {
                let row = own.iter().skip(rise * phases).take(phases).enumerate();
                row.filter(|own| *own.1 > 0.0).map(move |(to, &own)| (from, to, Wide::from(own)))
            });
            let weights = SparseMatrix::from_entries(phases, entries);
            (weights.count() > 0).then(|| self.add_block(weights))
        };
        let blocks = (0..rises).map(block).collect();
        self.endings.push(blocks);
        self.rise = self.rise.max(rises);
        Ok(())
    }

    fn moves(&self, level: usize, visit: Visit<'_, Wide>) {
        if level == 0 {
            return self.idle.iter().for_each(|(block, to, factor)| visit(*block, *to, factor));
        }
        for end in level..(self.free + self.endings.len()).min(level + self.rise) {
            if let Some(Some(block)) = self.endings[end.saturating_sub(self.free)].get(end - level)
            {
                visit(*block, end - 1, &Wide::ONE);
            }
        }
    }

    /// The time spent in the ticks that start at each level.
    pub fn solve(&self, tick: &Tick, budget: &mut Budget) -> Result<LevelLaw<Wide>> {
        let band = Band {
            top: tick.top,
            rise: self.rise.min(tick.top),
            fall: 1,
            repeating: 2..self.free.saturating_sub(self.rise).max(2),
            blocks: &self.blocks,
            moves: &|level, visit| self.moves(level, visit),
        };
        band.solve(budget)
    }
}
