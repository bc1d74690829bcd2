//! The same queue from a given start, and the order of its losses.

use super::{Held, Queue, State, Unit};
use slotq_passage::{Chain, Matrix, SparseMatrix, Time};
use std::collections::HashMap;
use std::hash::Hash;

/// A move; in slotted time a whole slot, from the end of one service to the end of the next.
struct Step {
    next: State,
    /// Who is held once the arrivals are in.
    after_arrivals: Held,
    /// Each arrival's class, and whether it is lost.
    fates: Vec<(usize, bool)>,
    weight: f64,
}

/// The states that `seeds` lead to, and the entries among them. A move to `None` is an exit.
fn explored<S: Clone + Eq + Hash>(
    seeds: Vec<S>,
    moves: impl Fn(&S) -> Vec<(Option<S>, f64)>,
) -> (Vec<S>, SparseMatrix<f64>, Vec<f64>) {
    let mut numbers: HashMap<S, usize> = seeds.iter().cloned().zip(0..).collect();
    let (mut states, mut entries, mut exits) = (seeds, Vec::new(), Vec::new());
    while let Some(state) = states.get(exits.len()).cloned() {
        let mut exit = 0.0;
        for (next, weight) in moves(&state).into_iter().filter(|own| own.1 > 0.0) {
            let Some(next) = next else {
                exit += weight;
                continue;
            };
            let to = *numbers.entry(next.clone()).or_insert(states.len());
            states.extend((to == states.len()).then_some(next));
            entries.push((exits.len(), to, weight));
        }
        exits.push(exit);
    }
    let order = states.len();
    (states, SparseMatrix::from_entries(order, entries), exits)
}

impl Queue {
    fn steps(&self, (phase, held): &State) -> Vec<Step> {
        let mut steps = Vec::new();
        for &(_, to, batch, weight) in self.moves.iter().filter(|own| own.0 == *phase) {
            let mut outcomes = vec![(held.clone(), Vec::new(), weight)];
            for one in [vec![[1, 0]; batch[0]], vec![[0, 1]; batch[1]]].concat() {
                let class = one[1] * usize::from(self.has_classes());
                let offered = outcomes.iter().flat_map(|(held, fates, weight)| {
                    self.offer(held, one).into_iter().map(move |(held, _, lost, chance)| {
                        (
                            held,
                            [&fates[..], &[(class, lost[class] > 0.0)]].concat(),
                            weight * chance,
                        )
                    })
                });
                outcomes = offered.collect();
            }
            for (held, fates, weight) in outcomes {
                let ends =
                    if self.is_slotted() { self.served(&held) } else { self.started(held.clone()) };
                steps.extend(ends.into_iter().map(|(next, chance)| Step {
                    next: (to, next),
                    after_arrivals: held.clone(),
                    fates: fates.clone(),
                    weight: weight * chance,
                }));
            }
        }
        for (next, weight) in if self.is_slotted() { Vec::new() } else { self.served(held) } {
            let (after_arrivals, fates) = (next.clone(), Vec::new());
            steps.push(Step { next: (*phase, next), after_arrivals, fates, weight });
        }
        steps
    }

    /// The chain from `held` of the first class until a step `ends` it, with the law of its start.
    fn until(
        &self,
        held: usize,
        ends: impl Fn(&Step) -> bool,
    ) -> (Vec<State>, Vec<f64>, Matrix<f64>, Vec<f64>) {
        let into = |to: usize| -> f64 {
            self.moves.iter().filter(|own| own.0 != to && own.1 == to).map(|own| own.3).sum()
        };
        let mut starts = Vec::new();
        for (held, chance) in
            self.started(vec![Unit { class: 0, stage: None, tagged: false }; held])
        {
            let of_phase =
                |phase| ((phase, held.clone()), chance * into(phase) / (into(0) + into(1)));
            starts.extend((0..2).map(of_phase).filter(|own| own.1 > 0.0));
        }
        let (seeds, mut start): (Vec<_>, Vec<_>) = starts.into_iter().unzip();
        let (states, weights, exits) = explored(seeds, |state| {
            self.steps(state)
                .iter()
                .map(|own| ((!ends(own)).then(|| own.next.clone()), own.weight))
                .collect()
        });
        start.resize(states.len(), 0.0);
        (states, start, weights.to_dense(), exits)
    }

    /// The law after a whole `time`; in continuous time by Taylor's series, in 256 steps a unit.
    fn after(
        &self,
        mut law: Vec<f64>,
        weights: &Matrix<f64>,
        exits: &[f64],
        time: usize,
    ) -> Vec<f64> {
        let (moves, leaving) = (SparseMatrix::from(weights), weights.row_sums());
        if self.is_slotted() {
            return (0..time).fold(law, |law, _| moves.left_product(&law));
        }
        for _ in 0..256 * time {
            let mut term = law.clone();
            for power in 1..9 {
                let mut next = moves.left_product(&term);
                for state in 0..law.len() {
                    next[state] -= term[state] * (leaving[state] + exits[state]);
                    next[state] /= 256.0 * f64::from(power);
                    law[state] += next[state];
                }
                term = next;
            }
        }
        law
    }

    /// The law of the number held at `time`, of one class or else of all.
    pub fn pmf_at(&self, held: usize, time: usize, class: Option<usize>) -> Vec<f64> {
        let (states, start, weights, exits) = self.until(held, |_| false);
        let law = self.after(start, &weights, &exits, time - usize::from(self.is_slotted()));
        let count = |held: &Held| {
            held.iter().filter(|own| class.is_none_or(|only| own.class == only)).count()
        };
        let mut pmf = vec![0.0; 10];
        for (state, share) in states.iter().zip(law) {
            match self.is_slotted() {
                true => self
                    .steps(state)
                    .iter()
                    .for_each(|own| pmf[count(&own.after_arrivals)] += share * own.weight),
                false => pmf[count(&state.1)] += share,
            }
        }
        pmf
    }

    /// The chance that `class` has lost an arrival by `time`, and the mean time until it does.
    pub fn overflow(&self, held: usize, time: usize, class: usize) -> (f64, Option<f64>) {
        let (_, start, weights, exits) =
            self.until(held, |step| step.fates.contains(&(class, true)));
        let spared: f64 = self.after(start.clone(), &weights, &exits, time).iter().sum();
        (1.0 - spared, weights.fundamental(&exits).map(|own| own.left_product(&start).iter().sum()))
    }

    pub fn time_to_empty(&self, held: usize) -> f64 {
        let (_, start, weights, exits) = self.until(held, |step| step.next.1.is_empty());
        weights.fundamental(&exits).unwrap().left_product(&start).iter().sum()
    }

    /// The law of the fates of three arrivals in a row, as bits: the state remembers the last two.
    pub fn triples(&self, class: usize) -> [f64; 8] {
        let histories = |step: &Step, last: usize| -> Vec<usize> {
            let own = step.fates.iter().filter(|fate| fate.0 == class);
            own.scan(last, |bits, fate| {
                *bits = *bits % 4 * 2 + usize::from(fate.1);
                Some(*bits)
            })
            .collect()
        };
        let (states, weights, _) = explored(vec![((0, Vec::new()), 0)], |(state, last)| {
            let next = |step: &Step| {
                (step.next.clone(), histories(step, *last).pop().unwrap_or(*last) % 4)
            };
            self.steps(state).iter().map(|step| (Some(next(step)), step.weight)).collect()
        });
        let law = Chain::normalized(Time::Continuous, weights).unwrap().stationary().unwrap();
        let mut flows = [0.0; 8];
        for ((state, last), share) in states.iter().zip(law) {
            for step in self.steps(state) {
                histories(&step, *last)
                    .iter()
                    .for_each(|bits| flows[*bits] += share.to_f64() * step.weight);
            }
        }
        flows.map(|flow| flow / flows.iter().sum::<f64>())
    }
}
