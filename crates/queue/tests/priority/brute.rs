//! The priority queue as one Markov chain, cut off at a number held.

use crate::phase_type::PhaseType;
use slotq_map::{Exact, Process};
use slotq_passage::{Chain, SparseMatrix, Time};
use slotq_service::{Law, Priority};
use std::collections::BTreeMap;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    held: Vec<u32>,
    phase: usize,
    stages: Vec<usize>,
    serving: Option<usize>,
}

/// The states reached from `states`, appended to it, and the moves among them.
fn explore(
    states: &mut Vec<State>,
    moves: impl Fn(&State) -> Vec<(State, f64)>,
) -> SparseMatrix<f64> {
    let mut numbers: BTreeMap<State, usize> = states.iter().cloned().zip(0..).collect();
    let (mut entries, mut from) = (Vec::new(), 0);
    while from < states.len() {
        for (next, rate) in moves(&states[from]) {
            let to = *numbers.entry(next.clone()).or_insert_with(|| {
                states.push(next);
                states.len() - 1
            });
            entries.push((from, to, rate));
        }
        from += 1;
    }
    SparseMatrix::from_entries(states.len(), entries)
}

pub struct Brute {
    arrivals: Process<f64>,
    services: Vec<Process<f64>>,
    preemptive: bool,
    caps: Vec<u32>,
    /// Whether the last class always has work.
    saturated: bool,
    law: Vec<(State, f64)>,
}

impl Brute {
    /// Arrivals past `caps` are lost. A cap of 0 makes the last class always have work.
    pub fn new(source: &Process<Exact>, server: &Priority, caps: &[u32]) -> Self {
        let completions = |law: &Law| match law {
            Law::Markovian { completions, .. } => completions.to().unwrap(),
            _ => panic!("the chain needs Markovian service"),
        };
        let mut brute = Self {
            arrivals: source.to().unwrap(),
            services: server.classes().iter().map(completions).collect(),
            preemptive: server.is_preemptive(),
            caps: caps.to_vec(),
            saturated: caps.last() == Some(&0),
            law: Vec::new(),
        };
        let (held, stages) = (vec![0; caps.len()], vec![0; caps.len()]);
        let mut states = vec![brute.scheduled(State { held, phase: 0, stages, serving: None })];
        let rates = explore(&mut states, |state| brute.moves(state, caps.len()));
        let law = Chain::normalized(Time::Continuous, rates).unwrap().stationary().unwrap();
        brute.law = states.into_iter().zip(law.iter().map(|chance| chance.to_f64())).collect();
        brute
    }

    fn scheduled(&self, mut state: State) -> State {
        if self.preemptive || state.serving.is_none() {
            let waiting = state.held.iter().position(|held| *held > 0);
            state.serving = waiting.or(self.saturated.then_some(self.caps.len() - 1));
        }
        state
    }

    /// The state after the arrivals of the first `classes` classes of `batch`.
    fn joined(&self, state: &State, phase: usize, batch: &[u32], classes: usize) -> State {
        let mut next = State { phase, ..state.clone() };
        (0..classes).for_each(|c| next.held[c] = (next.held[c] + batch[c]).min(self.caps[c]));
        self.scheduled(next)
    }

    fn moves(&self, state: &State, arriving: usize) -> Vec<(State, f64)> {
        let mut moves = Vec::new();
        for (phase, &rate) in self.arrivals.hidden().row(state.phase) {
            moves.push((State { phase, ..state.clone() }, rate));
        }
        for (batch, matrix) in self.arrivals.events() {
            let after = |(phase, &rate)| (self.joined(state, phase, batch, arriving), rate);
            moves.extend(matrix.row(state.phase).map(after));
        }
        let Some(class) = state.serving else { return moves };
        let service = &self.services[class];
        for (ends, matrix) in
            [(false, service.hidden()), (true, service.events().next().unwrap().1)]
        {
            for (stage, &rate) in matrix.row(state.stages[class]) {
                let mut next = state.clone();
                next.stages[class] = stage;
                if ends {
                    (next.held[class], next.serving) = (next.held[class].saturating_sub(1), None);
                }
                moves.push((self.scheduled(next), rate));
            }
        }
        moves
    }

    pub fn pmf(&self, class: usize) -> Vec<f64> {
        let mut pmf = vec![0.0; self.caps[class] as usize + 1];
        self.law.iter().for_each(|(state, chance)| pmf[state.held[class] as usize] += chance);
        pmf
    }

    /// The delay and the wait: an arrival is followed in the chain without those who come behind it.
    pub fn delay_and_wait(&self, class: usize) -> [PhaseType; 2] {
        let mut found = BTreeMap::new();
        for (state, chance) in &self.law {
            for (batch, matrix) in self.arrivals.events() {
                for (phase, rate) in matrix.row(state.phase) {
                    for place in 1..=batch[class] {
                        let mut ahead = batch.clone();
                        ahead[class] = place;
                        let mut next = self.joined(state, phase, &ahead, class + 1);
                        next.held[class + 1..].fill(0);
                        *found.entry(next).or_insert(0.0) += chance * rate;
                    }
                }
            }
        }
        let (mut states, mut law): (Vec<State>, Vec<f64>) = found.into_iter().unzip();
        let is_present = |state: &State| state.held[class] > 0;
        let rates = explore(&mut states, |state| {
            if is_present(state) { self.moves(state, class) } else { Vec::new() }
        });
        law.resize(states.len(), 0.0);
        let delay = PhaseType::new(law, rates, states.iter().map(is_present).collect());
        let is_served = |state: &State| state.held[class] == 1 && state.serving == Some(class);
        let served: Vec<usize> = (0..states.len()).filter(|i| is_served(&states[*i])).collect();
        let wait = delay.without(&served);
        [delay, wait]
    }
}
