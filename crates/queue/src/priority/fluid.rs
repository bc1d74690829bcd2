//! The work of the highest classes, as a fluid queue.
//!
//! The work falls in real time. At an arrival the clock stops, and the work rises through the
//! phases of each service that the batch brings, the highest class first. A class is served in
//! order of arrival, so its services may be drawn on arrival even if they depend on each other.
//! A falling state is an arrival phase and each class's next restart, the lowest class's running
//! fastest in its index.

use super::system::{System, check_order};
use super::weights::Real;
use slotq_pgf::Result;
use std::collections::BTreeMap;

/// A move between states, and a number of arrivals that goes with it.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub from: usize,
    pub to: usize,
    pub count: usize,
    pub rate: f64,
}

/// The point about which a function of the mark z of a count is expanded.
#[derive(Clone, Copy)]
pub(super) enum About {
    /// In powers of `z / scale`, which gives chances.
    Zero { scale: f64 },
    /// In powers of `z - 1`, which gives factorial moments.
    One,
}

/// Moves from one set of states to another.
pub(super) struct Moves {
    rows: usize,
    columns: usize,
    list: Vec<Move>,
}

impl Moves {
    /// The matrix of the rates, each times the `weight` of its count.
    pub fn gather(&self, weight: impl Fn(usize) -> f64) -> Real {
        let mut matrix = Real::zeros(self.rows, self.columns);
        for step in &self.list {
            matrix[(step.from, step.to)] += step.rate * weight(step.count);
        }
        matrix
    }

    pub fn all(&self) -> Real {
        self.gather(|_| 1.0)
    }

    /// The first `terms` of the matrix of the rates times `z^count`; fewer if the rest are 0.
    pub fn series(&self, terms: usize, about: About) -> Vec<Real> {
        let About::Zero { scale } = about else {
            let choose = |n, k| (0..k).map(|i| (n as f64 - i as f64) / (i + 1) as f64).product();
            return (0..terms).map(|degree| self.gather(|count| choose(count, degree))).collect();
        };
        let largest = self.list.iter().map(|step| step.count).max().unwrap_or(0);
        let mut series = vec![Real::zeros(self.rows, self.columns); terms.min(largest + 1)];
        for step in self.list.iter().filter(|step| step.count < terms) {
            series[step.count][(step.from, step.to)] += step.rate * scale.powi(step.count as i32);
        }
        series
    }
}

/// The fluid queue of the first few classes. Its last class is its *own*.
pub(super) struct Fluid {
    /// The stationary law of the falling states, in real time.
    pub law: Vec<f64>,
    /// Among the falling states, and from them to the rising ones. They count the next class.
    pub resting: Moves,
    pub rising: Moves,
    /// Among the rising states, and from them to the falling ones.
    pub stages: Real,
    pub ending: Real,
    /// The moves from falling and from rising states with which an own arrival begins to add its
    /// work. They lead to the falling state of that moment, and count its batch's arrivals behind it.
    pub first_in_batch: Moves,
    pub later_in_batch: Moves,
    /// The rates at which an own arrival has added its work, by the higher classes' falling state.
    pub added: Real,
}

/// What is left of a batch: a service of `class`, then the `rest`.
#[derive(Clone, Copy)]
struct Remainder {
    class: usize,
    rest: Option<usize>,
    length: usize,
    /// The phases of all the remainders before this one.
    offset: usize,
}

/// Numbers the rising states as they are reached.
struct Explorer<'a> {
    system: &'a System,
    classes: usize,
    falling: usize,
    /// For each class, the step in a falling state's index from one restart to the next.
    strides: Vec<usize>,
    remainders: Vec<Remainder>,
    numbers: Vec<Option<usize>>,
    /// Each rising state's remainder, phase, and falling state with the restart in use set to 0.
    states: Vec<(usize, usize, usize)>,
}

impl Explorer<'_> {
    /// Registers what is left of each event's batch at each point, and returns the whole batches.
    fn batches(&mut self) -> Result<Vec<Option<usize>>> {
        let (mut known, mut phases) = (BTreeMap::new(), 0);
        let mut whole = Vec::new();
        for event in &self.system.events {
            let members = (0..self.classes).rev();
            let members = members.flat_map(|class| std::iter::repeat_n(class, event.counts[class]));
            let mut rest = None;
            for (index, class) in members.enumerate() {
                rest = Some(*known.entry((class, rest)).or_insert_with(|| {
                    self.remainders.push(Remainder {
                        class,
                        rest,
                        length: index + 1,
                        offset: phases,
                    });
                    phases += self.system.servers[class].phases();
                    self.remainders.len() - 1
                }));
                check_order(self.falling + phases)?;
            }
            whole.push(rest);
        }
        self.numbers = vec![None; phases * self.falling];
        Ok(whole)
    }

    fn number(&mut self, remainder: usize, phase: usize, state: usize) -> usize {
        let place = (self.remainders[remainder].offset + phase) * self.falling + state;
        *self.numbers[place].get_or_insert_with(|| {
            self.states.push((remainder, phase, state));
            self.states.len() - 1
        })
    }

    /// Begins the first service of `remainder`, by a move that leads to a falling state. Adds the
    /// moves into its phases to `moves`, and the move itself to `own` if the class is the last.
    fn begin(&mut self, remainder: usize, by: Move, moves: &mut Vec<Move>, own: &mut Vec<Move>) {
        let Remainder { class, length, .. } = self.remainders[remainder];
        let (server, stride) = (&self.system.servers[class], self.strides[class]);
        let restart = by.to / stride % server.restarts();
        for (phase, share) in server.starts.row(restart).iter().enumerate() {
            if *share > 0.0 {
                let to = self.number(remainder, phase, by.to - restart * stride);
                moves.push(Move { to, rate: by.rate * share, ..by });
            }
        }
        if class + 1 == self.classes {
            own.push(Move { count: length - 1, ..by });
        }
    }
}

impl Fluid {
    /// The fluid of the first `classes` classes, of which there may be none.
    pub fn new(system: &System, classes: usize) -> Result<Self> {
        let servers = &system.servers[..classes];
        let mut law = system.law.clone();
        for server in servers {
            check_order(law.len() * server.restarts())?;
            let shares =
                |share: f64| server.flows.iter().map(move |flow| share * flow * server.mean());
            law = law.into_iter().flat_map(shares).collect();
        }
        let mut strides = vec![1; classes];
        (1..classes).rev().for_each(|c| strides[c - 1] = strides[c] * servers[c].restarts());
        let (falling, per_phase) = (law.len(), law.len() / system.law.len());
        let (remainders, numbers, states) = Default::default();
        let mut explorer =
            Explorer { system, classes, falling, strides, remainders, numbers, states };
        let [mut resting, mut rising, mut stages, mut ending, mut first, mut later, mut added] =
            [(); 7].map(|()| Vec::new());
        for (event, batch) in system.events.iter().zip(explorer.batches()?) {
            let count = event.counts.get(classes).copied().unwrap_or(0);
            for &(from, to, rate) in &event.moves {
                for restarts in 0..per_phase {
                    let (from, to) = (from * per_phase + restarts, to * per_phase + restarts);
                    let step = Move { from, to, count, rate };
                    match batch {
                        Some(batch) => explorer.begin(batch, step, &mut rising, &mut first),
                        None => resting.push(step),
                    }
                }
            }
        }
        let mut from = 0;
        while let Some(&(remainder, phase, state)) = explorer.states.get(from) {
            check_order(falling + explorer.states.len())?;
            let Remainder { class, rest, .. } = explorer.remainders[remainder];
            let (server, step) = (&servers[class], |to, rate| Move { from, to, count: 0, rate });
            for (next, &rate) in server.stages.row(phase).iter().enumerate() {
                if rate > 0.0 {
                    stages.push(step(explorer.number(remainder, next, state), rate));
                }
            }
            for (restart, &rate) in server.ends.row(phase).iter().enumerate() {
                let end = step(state + restart * explorer.strides[class], rate);
                match rest {
                    _ if rate == 0.0 => continue,
                    Some(rest) => explorer.begin(rest, end, &mut stages, &mut later),
                    None => ending.push(end),
                }
                if class + 1 == classes {
                    added.push(step(state / server.restarts(), rate));
                }
            }
            from += 1;
        }
        let (order, higher) = (from, falling / servers.last().map_or(1, |own| own.restarts()));
        let moves = |rows, columns, list| Moves { rows, columns, list };
        Ok(Self {
            law,
            resting: moves(falling, falling, resting),
            rising: moves(falling, order, rising),
            stages: moves(order, order, stages).all(),
            ending: moves(order, falling, ending).all(),
            first_in_batch: moves(falling, falling, first),
            later_in_batch: moves(order, falling, later),
            added: moves(order, higher, added).all(),
        })
    }

    /// The numbers of falling and of rising states.
    pub fn shape(&self) -> (usize, usize) {
        (self.law.len(), self.stages.rows())
    }
}
