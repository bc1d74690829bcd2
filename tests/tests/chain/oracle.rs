//! A small queue solved with none of its structure: a state lists everybody who is held.

mod time;

use slotq_passage::Matrix;
use std::collections::HashMap;

/// A time of two stages: the chance to start in the first, their rates, and the chance to go on.
#[derive(Clone, Debug)]
pub struct Stages(pub f64, pub [f64; 2], pub f64);

#[derive(Clone, Debug)]
pub enum Service {
    Nodes(f64, usize),
    Holding(f64, usize),
    /// Each size with its probability.
    Link(Vec<(usize, f64)>),
    Servers(Stages, usize),
    /// With whether it preempts.
    Priority([Stages; 2], bool),
}

#[derive(Clone, Debug)]
pub enum Buffer {
    Capacity(usize),
    Thresholds(usize, [usize; 2]),
    Rooms([usize; 2]),
}

#[derive(Clone, Debug)]
pub struct Queue {
    /// The source's moves among two phases, each with the arrivals of the two classes.
    pub moves: Vec<(usize, usize, [usize; 2], f64)>,
    pub service: Service,
    pub buffer: Buffer,
}

/// A customer, or an octet.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Unit {
    class: usize,
    stage: Option<usize>,
    tagged: bool,
}

type Held = Vec<Unit>;
type State = (usize, Held);

/// What is measured of one class.
pub struct Found {
    pub loss: f64,
    pub pmf: Vec<f64>,
    /// The mean and the variance.
    pub delay: [f64; 2],
    pub mean_wait: f64,
    /// The tails of the delay and the wait at 0, 1, 2, ….
    pub delay_above: Vec<f64>,
    pub wait_above: Vec<f64>,
}

/// One way in which a batch fares: who is then held, where each admitted packet lies, who is lost.
type Outcome = (Held, Vec<std::ops::Range<usize>>, [f64; 2], f64);

impl Queue {
    pub fn is_slotted(&self) -> bool {
        matches!(self.service, Service::Nodes(..) | Service::Holding(..) | Service::Link(_))
    }

    pub fn has_classes(&self) -> bool {
        matches!(self.service, Service::Priority(..)) || !matches!(self.buffer, Buffer::Capacity(_))
    }

    fn offer(&self, held: &Held, batch: [usize; 2]) -> Vec<Outcome> {
        let sizes =
            if let Service::Link(own) = &self.service { own.clone() } else { vec![(1, 1.0)] };
        let mut outcomes: Vec<Outcome> = vec![(held.clone(), Vec::new(), [0.0; 2], 1.0)];
        for class in
            (0..2).flat_map(|class| vec![class * usize::from(self.has_classes()); batch[class]])
        {
            let one = |((mut held, mut places, mut lost, chance), (size, share)): (
                Outcome,
                (usize, f64),
            )| {
                let own = held.iter().filter(|unit| unit.class == class).count();
                if match self.buffer {
                    Buffer::Capacity(most) => held.len() + size <= most,
                    Buffer::Thresholds(most, each) => {
                        held.len() + size <= most && held.len() < each[class]
                    }
                    Buffer::Rooms(each) => own < each[class],
                } {
                    places.push(held.len()..held.len() + size);
                    held.extend(vec![Unit { class, stage: None, tagged: false }; size]);
                } else {
                    lost[class] += 1.0;
                }
                (held, places, lost, chance * share)
            };
            outcomes = outcomes
                .iter()
                .flat_map(|own| sizes.iter().map(|size| one((own.clone(), *size))))
                .collect();
        }
        outcomes
    }

    fn in_service(&self, held: &Held) -> Vec<usize> {
        let highest = || (0..held.len()).min_by_key(|&place| held[place].class);
        match self.service {
            Service::Nodes(..) => Vec::new(),
            Service::Link(_) => (0..held.len().min(1)).collect(),
            Service::Holding(_, count) | Service::Servers(_, count) => {
                (0..held.len().min(count)).collect()
            }
            Service::Priority(_, true) => highest().into_iter().collect(),
            Service::Priority(_, false) => held
                .iter()
                .position(|own| own.stage.is_some())
                .or_else(highest)
                .into_iter()
                .collect(),
        }
    }

    fn law(&self, class: usize) -> &Stages {
        match &self.service {
            Service::Priority(laws, _) => &laws[class],
            Service::Servers(law, _) => law,
            _ => unreachable!("a slotted service has no stages"),
        }
    }

    /// Draws the first stage of whoever is to start.
    fn started(&self, held: Held) -> Vec<(Held, f64)> {
        let fresh = self.in_service(&held).into_iter().find(|&place| held[place].stage.is_none());
        let Some(place) = fresh.filter(|_| !self.is_slotted()) else { return vec![(held, 1.0)] };
        let first = self.law(held[place].class).0;
        let drawn = [(0, first), (1, 1.0 - first)].into_iter().flat_map(|(stage, share)| {
            let mut held = held.clone();
            held[place].stage = Some(stage);
            self.started(held).into_iter().map(move |(held, chance)| (held, chance * share))
        });
        drawn.collect()
    }

    /// A slot's service, or the moves of the stages.
    fn served(&self, held: &Held) -> Vec<(Held, f64)> {
        let each_way = |prob: f64, count: usize| {
            (0..1u32 << count).map(move |who| {
                (
                    who,
                    prob.powi(who.count_ones() as i32)
                        * (1.0 - prob).powi(count as i32 - who.count_ones() as i32),
                )
            })
        };
        let from = |first: usize| held[first.min(held.len())..].to_vec();
        match self.service {
            Service::Link(_) => vec![(from(1), 1.0)],
            Service::Nodes(prob, count) => each_way(prob, count)
                .map(|(who, chance)| (from(who.count_ones() as usize), chance))
                .collect(),
            Service::Holding(prob, count) => {
                let left = |who: u32| {
                    (0..held.len())
                        .filter(|place| who >> place & 1 == 0)
                        .map(|place| held[place])
                        .collect()
                };
                each_way(prob, count).map(|(who, chance)| (left(who), chance)).collect()
            }
            _ => {
                let mut moves = Vec::new();
                for place in self.in_service(held) {
                    let (Stages(_, rates, onward), stage) =
                        (self.law(held[place].class), held[place].stage.unwrap());
                    let (onward, mut next) = (if stage == 0 { *onward } else { 0.0 }, held.clone());
                    next[place].stage = Some(1);
                    moves.push((next.clone(), rates[stage] * onward));
                    next.remove(place);
                    moves.extend(
                        self.started(next)
                            .into_iter()
                            .map(|(own, share)| (own, share * rates[stage] * (1.0 - onward))),
                    );
                }
                moves
            }
        }
    }

    /// Each move of the source from a state: its phase, and how its batch fares.
    fn arrivals(&self, (phase, held): &State) -> Vec<(usize, Outcome)> {
        let moves = self.moves.iter().filter(|own| own.0 == *phase);
        moves
            .flat_map(|&(_, to, batch, weight)| {
                self.offer(held, batch)
                    .into_iter()
                    .map(move |own| (to, (own.0, own.1, own.2, own.3 * weight)))
            })
            .collect()
    }

    /// In slotted time a state is seen after arrivals.
    fn next(&self, state: &State) -> Vec<(State, f64)> {
        let arrive = |state: &State, chance: f64| {
            let settled = |(to, (held, .., weight)): (usize, Outcome)| {
                self.started(held)
                    .into_iter()
                    .map(move |(held, share)| ((to, held), chance * weight * share))
            };
            self.arrivals(state).into_iter().flat_map(settled).collect::<Vec<_>>()
        };
        let served =
            self.served(&state.1).into_iter().map(|(held, weight)| ((state.0, held), weight));
        match self.is_slotted() {
            true => served.flat_map(|(state, chance)| arrive(&state, chance)).collect(),
            false => served.chain(arrive(state, 1.0)).collect(),
        }
    }

    /// The states that `seeds` lead to while `goes_on`, their weights, and the weights of leaving.
    fn explore(
        &self,
        seeds: Vec<State>,
        goes_on: impl Fn(&State) -> bool,
    ) -> (Vec<State>, Matrix<f64>, Vec<f64>) {
        let mut numbers: HashMap<State, usize> = seeds.iter().cloned().zip(0..).collect();
        let (mut states, mut entries, mut exits) = (seeds, Vec::new(), Vec::new());
        while let Some(state) = states.get(exits.len()).cloned() {
            let (staying, leaving): (Vec<_>, Vec<_>) = self
                .next(&state)
                .into_iter()
                .filter(|own| own.1 > 0.0)
                .partition(|own| goes_on(&own.0));
            for (next, weight) in staying {
                let to = *numbers.entry(next.clone()).or_insert(states.len());
                states.extend((to == states.len()).then_some(next));
                entries.push((exits.len(), to, weight));
            }
            exits.push(leaving.iter().map(|own| own.1).sum());
        }
        let mut weights = Matrix::zeros(states.len(), states.len());
        entries.into_iter().for_each(|(from, to, weight)| weights[(from, to)] += weight);
        (states, weights, exits)
    }

    pub fn solve(&self, class: usize, times: usize) -> Found {
        let (states, weights, _) = self.explore(vec![(0, Vec::new())], |_| true);
        let (mut pmf, mut lost, mut starts) = (vec![0.0; 16], 0.0, Vec::<(State, f64)>::new());
        for (state, share) in states.iter().zip(weights.stationary().unwrap()) {
            pmf[state.1.iter().filter(|own| own.class == class).count()] += share;
            let before = if self.is_slotted() {
                self.served(&state.1)
            } else {
                vec![(state.1.clone(), 1.0)]
            };
            for (held, chance) in before {
                for (to, (held, places, losses, weight)) in self.arrivals(&(state.0, held)) {
                    lost += share * chance * weight * losses[class];
                    for place in places.into_iter().filter(|place| held[place.start].class == class)
                    {
                        let mut held = held.clone();
                        held[place].iter_mut().for_each(|own| own.tagged = true);
                        for (held, drawn) in self.started(held) {
                            let (next, flow) = ((to, held), share * chance * weight * drawn);
                            match starts.iter_mut().find(|own| own.0 == next) {
                                Some(own) => own.1 += flow,
                                None => starts.push((next, flow)),
                            }
                        }
                    }
                }
            }
        }
        let admitted: f64 = starts.iter().map(|own| own.1).sum();
        let (seeds, mut start): (Vec<_>, Vec<_>) =
            starts.into_iter().map(|(state, flow)| (state, flow / admitted)).unzip();
        let (states, weights, exits) =
            self.explore(seeds, |state| state.1.iter().any(|own| own.tagged));
        start.resize(states.len(), 0.0);
        let waits = Vec::from_iter(
            states
                .iter()
                .map(|(_, held)| !self.in_service(held).iter().any(|&place| held[place].tagged)),
        );
        let visits = weights.clone().fundamental(&exits).unwrap();
        let spent = visits.left_product(&start);
        let mean: f64 = spent.iter().sum();
        let square =
            2.0 * dot(&spent, &visits.row_sums()) - if self.is_slotted() { mean } else { 0.0 };
        Found {
            loss: lost / (lost + admitted),
            pmf,
            delay: [mean, square - mean * mean],
            mean_wait: spent.iter().zip(&waits).filter(|own| *own.1).map(|own| own.0).sum(),
            delay_above: self.tails((&start, &weights, &exits), &vec![true; states.len()], times),
            wait_above: self.tails((&start, &weights, &exits), &waits, times),
        }
    }

    /// The chances that the time in the `counted` states exceeds 0, 1, …, by censoring the others.
    fn tails(
        &self,
        (start, weights, exits): (&[f64], &Matrix<f64>, &[f64]),
        counted: &[bool],
        times: usize,
    ) -> Vec<f64> {
        let (kept, hidden): (Vec<usize>, Vec<usize>) =
            (0..exits.len()).partition(|&state| counted[state]);
        let part = |rows: &[usize], columns: &[usize]| {
            Matrix::from_fn(rows.len(), columns.len(), |i, j| weights[(rows[i], columns[j])])
        };
        let pick = |values: &[f64], states: &[usize]| {
            Vec::from_iter(states.iter().map(|&state| values[state]))
        };
        let (back, mut ways_out) = (part(&hidden, &kept), pick(exits, &hidden));
        back.add_row_sums(&mut ways_out);
        let landing = part(&hidden, &hidden).fundamental(&ways_out).unwrap().times(&back);
        let (mut step, mut law) = (part(&kept, &kept), pick(start, &kept));
        step.add_product(&part(&kept, &hidden), &landing);
        landing.add_left_product(&mut law, &pick(start, &hidden));
        if !self.is_slotted() {
            // exp(T), by Taylor's series for a 4,096th of the time and 12 squarings.
            let leaving = weights.row_sums();
            kept.iter()
                .enumerate()
                .for_each(|(i, &state)| step[(i, i)] -= leaving[state] + exits[state]);
            let (small, one) = (step.map(|rate| rate / 4_096.0), Matrix::identity(kept.len()));
            step = (1..7).rev().fold(one.clone(), |later, term| {
                let mut sum = one.clone();
                sum.add_multiple(&(1.0 / f64::from(term)), &small.times(&later));
                sum
            });
            (0..12).for_each(|_| step = step.times(&step));
        }
        std::iter::successors(Some(law), |law| Some(step.left_product(law)))
            .map(|law| law.iter().sum())
            .take(times)
            .collect()
    }
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}
