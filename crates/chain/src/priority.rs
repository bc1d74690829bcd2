//! One server for classes in order of priority, in a finite buffer.
//!
//! The level is the number held of the class with the most room, and a phase is all the rest of a
//! [`State`]. Levels that differ only in their number share their blocks.

mod rules;
mod tagged;

use crate::moves::{Fate, Move, QueueChain, Shape};
use rules::{Numbering, Rules, State};
use slotq_map::Process;
use slotq_passage::band::{LevelLaw, check_size};
use slotq_passage::{Absorption, Scalar, SparseMatrix};
use slotq_pgf::{Error, Result};
use slotq_service::{Admission, Priority};
use std::collections::BTreeMap;

const MAX_PHASES: usize = 2_500;
/// Each level is eliminated at about the cube of its phases.
const MAX_WORK: f64 = 1e12;
const MAX_SPARSE_STATES: usize = 4_000_000;

/// The change of level, the arrivals and the number who leave, which the moves of a block share.
type Mark = (isize, Vec<Fate>, usize);

/// The chain of a source of several classes, a priority server and an admission rule.
pub struct PriorityChain<T> {
    rules: Rules<T>,
    /// The class whose number is the level, the most of it that is held, and its largest batch.
    axis: usize,
    top: usize,
    rise: usize,
    /// Each phase, as a state with none of that class.
    phases: Vec<State>,
    /// For each level that stands for others, its blocks with their marks.
    kinds: BTreeMap<usize, Vec<(usize, Mark)>>,
    blocks: Vec<SparseMatrix<T>>,
}

impl<T: Scalar<Answer = T>> PriorityChain<T> {
    /// The chain of a finite buffer.
    ///
    /// # Errors
    /// If a service is not Markovian, there are symbols that `T` cannot hold, or too many states.
    pub fn new(source: &Process<T>, server: &Priority, admission: &Admission) -> Result<Self> {
        let rules = Rules::new(source, server, admission)?;
        Self::build(source, rules, admission, &[]).map(|(chain, _)| chain)
    }

    /// The chain that holds `held` of the highest class while the source's phase has the given law,
    /// with its level and the law of its phase then. It may have too many phases for dense levels.
    pub(crate) fn started(
        source: &Process<T>,
        server: &Priority,
        admission: &Admission,
        (held, law): (usize, &[T]),
    ) -> Result<(Self, usize, Vec<T>)> {
        let rules = Rules::new(source, server, admission)?;
        let (states, shares): (Vec<_>, Vec<_>) = rules.fresh(held, law)?.into_iter().unzip();
        let (chain, numbering) = Self::build(source, rules, admission, &states)?;
        let mut phases = vec![T::zero(); chain.phases.len()];
        for (state, share) in states.iter().zip(shares) {
            phases[numbering.find(&state.with_held(chain.axis, 0)).unwrap_or(0)] = share;
        }
        let level = states[0].held(chain.axis);
        Ok((chain, level, phases))
    }

    /// With `starts`, the chain has those states too, and is limited as a sparse one.
    fn build(
        source: &Process<T>,
        rules: Rules<T>,
        admission: &Admission,
        starts: &[State],
    ) -> Result<(Self, Numbering)> {
        let room = |class: usize| admission.places(class, 0, 0);
        let arrives = |class: usize| source.events().any(|(batch, _)| batch[class] > 0);
        let axis = (0..rules.classes())
            .max_by_key(|&class| (room(class) > 0, arrives(class), room(class)))
            .unwrap_or(0);
        let (top, in_buffer) = (room(axis), |error: Error| error.at("capacity").at("buffer"));
        let rise = source
            .events()
            .map(|(batch, _)| batch[axis] as usize)
            .max()
            .unwrap_or(0)
            .clamp(1, top.max(1));
        check_size(top, 1).map_err(in_buffer)?;
        let (phases, kinds, blocks) = Default::default();
        let mut chain = Self { rules, axis, top, rise, phases, kinds, blocks };
        let levels: Vec<usize> = (0..=top).filter(|&level| chain.kind(level) == level).collect();
        let numbering = chain.explored(&levels, starts).map_err(in_buffer)?;
        chain.phases = numbering.states().to_vec();
        if starts.is_empty() {
            check_size(top, chain.phases.len()).map_err(in_buffer)?;
        }
        levels.iter().for_each(|&level| chain.add_blocks(level, &numbering));
        Ok((chain, numbering))
    }

    /// The level that stands for `level`. In a shared room each has its own free places.
    fn kind(&self, level: usize) -> usize {
        let is_alike = self.rules.has_rooms() && level >= 2 && level + self.rise <= self.top;
        if is_alike { 2 } else { level }
    }

    /// The state of a phase at a level, if there is one.
    fn state(&self, level: usize, phase: &State) -> Option<State> {
        Some(phase.with_held(self.axis, level)).filter(|state| self.rules.is_possible(state))
    }

    /// A phase that occurs at `level`: the one with nobody of another class.
    fn plain(&self, level: usize) -> State {
        self.rules.holding(self.axis, level).with_held(self.axis, 0)
    }

    /// All phases that the plain ones and `starts` lead to at any of `levels`.
    fn explored(&self, levels: &[usize], starts: &[State]) -> Result<Numbering> {
        let most = match starts {
            [] => ((MAX_WORK / levels.len() as f64).cbrt() as usize).min(MAX_PHASES),
            _ => MAX_SPARSE_STATES / (self.top + 1),
        };
        let mut numbering = Numbering::default();
        (0..2).for_each(|level| _ = numbering.number(self.plain(level)));
        starts.iter().for_each(|state| _ = numbering.number(state.with_held(self.axis, 0)));
        // The first levels find most phases, so that too many are refused early.
        let mut done = vec![0; levels.len()];
        while let Some(index) = done.iter().position(|done| *done < numbering.states().len()) {
            while let Some(phase) = numbering.states().get(done[index]) {
                if let Some(state) = self.state(levels[index], phase) {
                    self.rules.moves(&state, |next, _, _| {
                        _ = numbering.number(next.with_held(self.axis, 0))
                    });
                }
                done[index] += 1;
                if numbering.states().len() > most {
                    let found = format!(
                        "with these rooms, there are over {most} states for each number held of class {}",
                        self.axis + 1
                    );
                    let remedy = "use smaller rooms, fewer classes or fewer phases, or `simulate`";
                    return Err(Error::limit(found, most, remedy));
                }
            }
        }
        Ok(numbering)
    }

    fn add_blocks(&mut self, level: usize, numbering: &Numbering) {
        let mut entries: BTreeMap<Mark, Vec<_>> = BTreeMap::new();
        let number = |state: &State| numbering.find(&state.with_held(self.axis, 0)).unwrap_or(0);
        for (from, phase) in self.phases.iter().enumerate() {
            let Some(state) = self.state(level, phase) else {
                let onward = (from, number(&self.plain(level)), T::one());
                entries.entry(Mark::default()).or_default().push(onward);
                continue;
            };
            self.rules.moves(&state, |next, rate, event| {
                let step = next.held(self.axis) as isize - level as isize;
                let mark = (step, event.fates.to_vec(), usize::from(event.completed.is_some()));
                entries.entry(mark).or_default().push((from, number(&next), rate.clone()));
            });
        }
        for (mark, entries) in entries {
            self.kinds.entry(level).or_default().push((self.blocks.len(), mark));
            self.blocks.push(SparseMatrix::from_entries(self.phases.len(), entries));
        }
    }

    /// The number of classes.
    pub fn classes(&self) -> usize {
        self.rules.classes()
    }

    /// How many of `class` are held in a state, and how many of them are not in service.
    pub fn held(&self, class: usize, level: usize, phase: usize) -> (usize, usize) {
        let state = self.phases[phase].with_held(self.axis, level);
        let held = state.held(class);
        (held, held.saturating_sub(usize::from(self.rules.serving(&state) == Some(class))))
    }

    /// The delay of the arrivals of `class` that are `admitted` under `law`, and in which of its
    /// states they wait. `None` past `most` states. Arrivals whose share is `rare` are left out.
    pub fn delay(
        &self,
        class: usize,
        law: &LevelLaw<T>,
        admitted: &T,
        (most, rare): (usize, impl Fn(&T) -> bool),
    ) -> Option<(Absorption<T>, Vec<bool>)> {
        let states = law.levels().enumerate().flat_map(|(level, (weights, scale))| {
            let scale = scale.over(admitted);
            let own = self.phases.iter().zip(weights).filter(|(_, weight)| !weight.is_zero());
            own.map(move |(phase, weight)| {
                (phase.with_held(self.axis, level), weight.times(&scale))
            })
        });
        tagged::chain(&self.rules, class, states, (most, rare))
    }
}

impl<T: Scalar<Answer = T>> QueueChain<T> for PriorityChain<T> {
    fn shape(&self) -> Shape {
        let repeating = if self.rules.has_rooms() { 2..self.top - self.rise } else { 0..0 };
        Shape { top: self.top, rise: self.rise, fall: 1, repeating }
    }

    fn blocks(&self) -> &[SparseMatrix<T>] {
        &self.blocks
    }

    fn moves(&self, level: usize, mut visit: impl FnMut(Move<'_, T>)) {
        for (block, (step, fates, leaving)) in
            self.kinds.get(&self.kind(level)).into_iter().flatten()
        {
            let to = level.wrapping_add_signed(*step);
            visit(Move { block: *block, to, factor: &T::one(), fates, leaving: *leaving });
        }
    }

    fn arrivals(&self, level: usize, mut visit: impl FnMut(Move<'_, T>)) {
        self.moves(level, |own| {
            if !own.fates.is_empty() {
                visit(own);
            }
        });
    }
}
