//! How a priority queue moves from one state to the next.

use crate::line::batches_of;
use crate::moves::Fate;
use crate::station::after_completion;
use rustc_hash::FxHashMap;
use slotq_map::{Batch, Process};
use slotq_passage::{Scalar, SparseMatrix};
use slotq_pgf::{Error, Result};
use slotq_service::{Admission, Law, Priority};
use smallvec::SmallVec;

/// All that the future of the queue depends on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct State {
    /// The source's phase.
    pub source: u32,
    /// Without preemption, the class in service.
    pub serving: Option<u16>,
    /// Where one customer is followed, those of its class ahead of it.
    pub ahead: u32,
    /// For each class the number held, and the phase of its current or next service.
    pub classes: SmallVec<[(u32, u32); 3]>,
}

impl State {
    pub fn held(&self, class: usize) -> usize {
        self.classes[class].0 as usize
    }

    pub fn with_held(&self, class: usize, held: usize) -> Self {
        let mut state = self.clone();
        state.classes[class].0 = held as u32;
        state
    }

    fn total(&self) -> usize {
        self.classes.iter().map(|(held, _)| *held as usize).sum()
    }

    fn highest(&self) -> Option<usize> {
        self.classes.iter().position(|(held, _)| *held > 0)
    }
}

/// Numbers states as they are met.
#[derive(Default)]
pub(super) struct Numbering {
    states: Vec<State>,
    numbers: FxHashMap<State, u32>,
}

impl Numbering {
    pub fn number(&mut self, state: State) -> usize {
        let next = self.states.len() as u32;
        *self.numbers.entry(state).or_insert_with_key(|state| {
            self.states.push(state.clone());
            next
        }) as usize
    }

    pub fn find(&self, state: &State) -> Option<usize> {
        self.numbers.get(state).map(|number| *number as usize)
    }

    pub fn states(&self) -> &[State] {
        &self.states
    }
}

/// What happens in a move.
#[derive(Clone, Copy, Default)]
pub(super) struct Event<'a> {
    pub fates: &'a [Fate],
    /// The class whose service ends.
    pub completed: Option<usize>,
}

pub(super) struct Rules<T> {
    batches: Vec<(Batch, SparseMatrix<T>)>,
    /// For each class, the moves of its service without a completion and with one.
    services: Vec<[SparseMatrix<T>; 2]>,
    preemptive: bool,
    admission: Admission,
}

impl<T: Scalar> Rules<T> {
    pub fn new(source: &Process<T>, server: &Priority, admission: &Admission) -> Result<Self> {
        let service = |law: &Law| match law {
            Law::Markovian { completions, .. } => {
                completions.to::<T>().map(|own| [own.hidden().clone(), own.arriving()])
            }
            _ => Err(Error::unsupported("these service times are not Markovian")),
        };
        Ok(Self {
            batches: batches_of(source),
            services: server.classes().iter().map(service).collect::<Result<_>>()?,
            preemptive: server.is_preemptive(),
            admission: admission.clone(),
        })
    }

    pub fn classes(&self) -> usize {
        self.services.len()
    }

    /// Whether each class has a room of its own.
    pub fn has_rooms(&self) -> bool {
        matches!(self.admission, Admission::Rooms(_))
    }

    /// A state with `held` of one class and nobody else.
    pub fn holding(&self, class: usize, held: usize) -> State {
        let fresh = |[_, ending]: &[SparseMatrix<T>; 2]| {
            (0, ending.entries().next().map_or(0, |(_, to, _)| to as u32))
        };
        let classes = self.services.iter().map(fresh).collect();
        self.started(State { source: 0, serving: None, ahead: 0, classes }.with_held(class, held))
    }

    /// The states with `held` of the highest class, nobody else and every service fresh, with their
    /// probabilities if the source's phase has this `law`.
    pub fn fresh(&self, held: usize, law: &[T]) -> Result<Vec<(State, T)>>
    where
        T: Scalar<Answer = T>,
    {
        let of_source = |(phase, share): (usize, &T)| {
            (State { source: phase as u32, ..self.holding(0, held) }, share.clone())
        };
        let mut states = Vec::from_iter(law.iter().enumerate().map(of_source));
        for (class, [onward, ending]) in self.services.iter().enumerate() {
            let (first, known) = (after_completion(onward, ending)?, std::mem::take(&mut states));
            for (phase, own) in first.iter().enumerate().filter(|(_, own)| !own.is_zero()) {
                for (mut state, share) in known.iter().cloned() {
                    state.classes[class].1 = phase as u32;
                    states.push((state, share.times(own)));
                }
            }
        }
        Ok(states)
    }

    /// The state once a free server has taken the highest class.
    fn started(&self, mut state: State) -> State {
        if !self.preemptive && state.serving.is_none() {
            state.serving = state.highest().map(|class| class as u16);
        }
        state
    }

    pub fn serving(&self, state: &State) -> Option<usize> {
        if self.preemptive { state.highest() } else { state.serving.map(usize::from) }
    }

    pub fn is_possible(&self, state: &State) -> bool {
        let is_served =
            self.serving(state).map_or(state.total() == 0, |class| state.held(class) > 0);
        is_served && Some(state.total()) <= self.admission.most()
    }

    /// Tells the next state, the rate and the event of each move of the source.
    pub fn arrivals(&self, state: &State, mut visit: impl FnMut(State, &T, Event<'_>)) {
        let mut fates = SmallVec::<[Fate; 4]>::new();
        for (batch, moves) in &self.batches {
            let mut next = state.clone();
            fates.clear();
            for (class, &count) in batch.iter().enumerate().filter(|(_, count)| **count > 0) {
                let places = self.admission.places(class, next.total(), next.held(class));
                let admitted = places.min(count as usize);
                next.classes[class].0 += admitted as u32;
                fates.push(Fate {
                    class,
                    size: 0,
                    ahead: 0,
                    admitted,
                    lost: count as usize - admitted,
                });
            }
            let next = self.started(next);
            for (to, rate) in moves.row(state.source as usize) {
                let event = Event { fates: &fates, completed: None };
                visit(State { source: to as u32, ..next.clone() }, rate, event);
            }
        }
    }

    /// The same for each move of the service.
    pub fn services(&self, state: &State, mut visit: impl FnMut(State, &T, Event<'_>)) {
        let Some(class) = self.serving(state) else { return };
        for (moves, completed) in self.services[class].iter().zip([None, Some(class)]) {
            for (to, rate) in moves.row(state.classes[class].1 as usize) {
                let mut next = state.clone();
                next.classes[class].1 = to as u32;
                if completed.is_some() {
                    (next.classes[class].0, next.serving) = (next.classes[class].0 - 1, None);
                }
                visit(self.started(next), rate, Event { fates: &[], completed });
            }
        }
    }

    pub fn moves(&self, state: &State, mut visit: impl FnMut(State, &T, Event<'_>)) {
        self.arrivals(state, &mut visit);
        self.services(state, visit);
    }
}
