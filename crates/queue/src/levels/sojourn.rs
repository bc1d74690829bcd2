//! The delay under Markovian service, from the age of the customer at the head of the line: with
//! one server the one in service, and with several the first who waits.
//!
//! The age's density is π(0) exp(Tx) over the states (r, phase), where r members of the customer's
//! batch still wait. With the source's matrices D(k) and the server's S0 and S1,
//! T(r, s) = [r = s] S0 + [r = s + 1] S1 + Gʳ⁺¹ D(s + 1), and π(0)(r) is the flow that enters.
//! For one server its integral u is known in closed form, so reversing time with u gives a phase-type law whose
//! rates are all sums of positive terms.

use super::pair::Pair;
use slotq_passage::{Absorption, MAX_SQUARED_ORDER, Matrix, Moments, PhaseType, SparseMatrix};
use slotq_pgf::{Field, Wide};
use slotq_service::Request;

/// The age, with time reversed.
pub(super) struct Age {
    chain: PhaseType,
    /// The states that are kept, each with its u.
    states: Vec<(usize, f64)>,
    /// The law of the state when the head leaves, and of that when it became the head, if it had to wait.
    leaving: Vec<f64>,
    waited: Vec<f64>,
}

impl Age {
    /// For one server whose line is entered by these flows; `None` if there are too many states.
    pub fn new(pair: &Pair, descent: &Matrix<f64>, entering: &[f64]) -> Option<Self> {
        let (phases, largest) = (pair.phases(), pair.arrivals.largest_batch());
        let (mut mass, mut batches) = (vec![0.0; largest * phases], Vec::new());
        for (size, moves) in pair.arrivals.arriving() {
            let place = (size - 1) * phases..size * phases;
            let flow = pair.with_server_law(&moves.left_product(&pair.arrivals.law));
            mass[place.clone()].copy_from_slice(&flow);
            batches.push((place, SparseMatrix::from_entries(phases, pair.of_source(moves))));
        }
        (phases..mass.len()).rev().for_each(|state| mass[state - phases] += mass[state]);
        let states: Vec<usize> = (0..mass.len()).filter(|&state| mass[state].is_normal()).collect();
        if states.len() > MAX_SQUARED_ORDER {
            return None;
        }

        let [staying, ending] =
            [0, 1].map(|ends| SparseMatrix::from_entries(phases, pair.of_server(ends)));
        let (mut rates, mut waited) = (Matrix::zeros(states.len(), states.len()), Vec::new());
        let (mut power, mut exponent, mut row) = (descent.clone(), 1, vec![0.0; mass.len()]);
        for (column, &state) in states.iter().enumerate() {
            let (waiting, phase) = (state / phases, state % phases);
            while exponent <= waiting {
                (power, exponent) = (power.times(descent), exponent + 1);
            }
            row.fill(0.0);
            for (place, moves) in &batches {
                moves.add_left_product(&mut row[place.clone()], power.row(phase));
            }
            if waiting > 0 {
                ending.row(phase).for_each(|(to, rate)| row[(waiting - 1) * phases + to] += rate);
            }
            waited.push(mass[state] * f64::total(&row));
            staying.row(phase).for_each(|(to, rate)| row[waiting * phases + to] += rate);
            for (index, &other) in states.iter().enumerate().filter(|(index, _)| *index != column) {
                rates[(index, column)] = row[other] * (mass[state] / mass[other]);
            }
        }
        let finishing = ending.row_sums();
        let leaving: Vec<f64> =
            states.iter().map(|&state| mass[state] * finishing[state % phases]).collect();
        let throughput = f64::total(&leaving);
        let [leaving, waited] =
            [leaving, waited].map(|own| own.iter().map(|flow| flow / throughput).collect());
        let exits = states.iter().map(|&state| entering[state] / mass[state]).collect();
        let states = states.iter().map(|&state| (state, mass[state])).collect();
        Some(Self { chain: PhaseType { rates, exits }, states, leaving, waited })
    }

    /// The delay at that one server.
    pub fn of_one_server(self) -> Delay {
        Delay { chain: self.chain, delay: self.leaving, wait: Wait::Start(self.waited) }
    }

    /// The delay at several servers, whose line is entered by other flows, and is followed by a
    /// customer's `own` service. The density has the same T, so it is Doob's transform of this one
    /// by h, the ratio of the two integrals.
    pub fn of_several(
        self,
        entering: &[f64],
        wait_prob: Wide,
        own: &Absorption<Wide>,
    ) -> Option<Delay> {
        let (PhaseType { rates, exits }, order) = (self.chain, self.states.len());
        let entering =
            Vec::from_iter(self.states.iter().map(|(state, mass)| entering[*state] / mass));
        let ratios = rates.clone().fundamental(&exits)?.right_product(&entering);
        (ratios.iter().all(|ratio| ratio.is_normal())
            && order + own.exits.len() <= MAX_SQUARED_ORDER)
            .then_some(())?;
        let rates = Matrix::from_fn(order, order, |from, to| {
            rates[(from, to)] * (ratios[to] / ratios[from])
        });
        let exits = Vec::from_iter(entering.iter().zip(&ratios).map(|(flow, ratio)| flow / ratio));
        let total = f64::dot(&self.leaving, &ratios);
        let start = Vec::from_iter(
            self.leaving.iter().zip(&ratios).map(|(own, ratio)| own * ratio / total),
        );

        let [first, ending] = [&own.start, &own.exits]
            .map(|own| Vec::from_iter(own.iter().map(|value| value.to_f64())));
        let mut both = Matrix::zeros(order + first.len(), order + first.len());
        both.add_block(0, 0, &rates);
        both.add_block(
            0,
            order,
            &Matrix::from_fn(order, first.len(), |from, to| exits[from] * first[to]),
        );
        both.add_block(order, order, &own.rates.to_dense().map(|rate| rate.to_f64()));
        let [waits, at_once] =
            [wait_prob, wait_prob.complement()].map(|share| share.to_f64().max(0.0));
        let delay = start
            .iter()
            .map(|own| own * waits)
            .chain(first.iter().map(|own| own * at_once))
            .collect();
        let chain = PhaseType { rates: both, exits: [vec![0.0; order], ending].concat() };
        Some(Delay { chain, delay, wait: Wait::Own(PhaseType { rates, exits }, start, wait_prob) })
    }
}

/// The phase-type laws of the delay and the wait.
pub(super) struct Delay {
    chain: PhaseType,
    delay: Vec<f64>,
    wait: Wait,
}

enum Wait {
    /// Another start in the delay's chain.
    Start(Vec<f64>),
    /// A chain of its own, its start for those who wait, and their share.
    Own(PhaseType, Vec<f64>, Wide),
}

impl Delay {
    pub fn variance(&self) -> Option<Wide> {
        self.chain.moments(&self.delay).as_ref().map(Moments::variance)
    }

    /// The delay's quantiles, and the tails of the delay and the wait at `times`.
    pub fn tails(
        self,
        request: &Request,
        times: &[Wide],
    ) -> (Vec<Option<f64>>, [Vec<Option<Wide>>; 2]) {
        if !request.has_tails() {
            return Default::default();
        }
        let mut chain = self.chain.squared();
        let quantiles = chain.quantiles(&self.delay, request.tails());
        let above = match self.wait {
            _ if times.is_empty() => Default::default(),
            Wait::Start(start) => chain.above([&self.delay, &start], times),
            Wait::Own(own, start, share) => {
                let ([delays], [waits]) =
                    (chain.above([&self.delay], times), own.squared().above([&start], times));
                // A share of waiting that a double cannot hold is missing from the delay's start.
                let is_whole =
                    |tail: &Wide| share.to_f64() > 1e-290 || *tail > share * Wide::from(1e16);
                [
                    delays.iter().map(|tail| tail.filter(is_whole)).collect(),
                    waits.iter().map(|tail| Some((*tail)? * share)).collect(),
                ]
            }
        };
        (quantiles, above)
    }
}
