//! The time in a system with Markovian service, from the age of the customer in service.
//!
//! The age's density is π(0) exp(Tx) over the states (r, phase), where r members of the customer's
//! batch still wait. With the source's matrices D(k) and the server's S0 and S1,
//! T(r, s) = [r = s] S0 + [r = s + 1] S1 + Gʳ⁺¹ D(s + 1), and π(0)(r) = idle · D(r + 1).
//! Its integral u is known in closed form, so reversing time with u gives a phase-type law whose
//! rates are all sums of positive terms.

use super::ROUNDING;
use super::markovian::Pair;
use super::powers::{MAX_ORDER, Powers, poisson};
use slotq_passage::{Matrix, SparseMatrix, crossing};
use slotq_pgf::Field;
use slotq_service::Request;

/// The mean number of jumps in the shortest time that is squared, and the terms of its series.
const JUMPS: f64 = 0.125;
const TERMS: usize = 12;
/// The series is summed in groups of so many powers.
const GROUP: usize = 4;

/// The delay at each level of the request, in mean times of service.
pub(super) fn quantiles(
    pair: &Pair,
    descent: &Matrix<f64>,
    idle: &[f64],
    request: &Request,
) -> Vec<Option<f64>> {
    let law = (!request.levels().is_empty()).then(|| PhaseType::of_delay(pair, descent, idle));
    match law.flatten() {
        Some(law) => law.quantiles(request),
        None => vec![None; request.levels().len()],
    }
}

/// The time until a chain is left.
struct PhaseType {
    start: Vec<f64>,
    /// The diagonal is 0.
    rates: Matrix<f64>,
    exits: Vec<f64>,
}

impl PhaseType {
    /// `None` if it has too many states.
    fn of_delay(pair: &Pair, descent: &Matrix<f64>, idle: &[f64]) -> Option<Self> {
        let (phases, largest) = (pair.phases(), pair.arrivals.largest_batch());
        let (mut mass, mut entering) = (vec![0.0; largest * phases], vec![0.0; largest * phases]);
        let mut batches = Vec::new();
        for (size, moves) in pair.arrivals.arriving() {
            let place = (size - 1) * phases..size * phases;
            let flow = pair.with_server_law(&moves.left_product(&pair.arrivals.law));
            mass[place.clone()].copy_from_slice(&flow);
            let moves = SparseMatrix::from_entries(phases, pair.of_source(moves));
            moves.add_left_product(&mut entering[place.clone()], idle);
            batches.push((place, moves));
        }
        (phases..mass.len()).rev().for_each(|state| mass[state - phases] += mass[state]);
        let states: Vec<usize> = (0..mass.len()).filter(|&state| mass[state].is_normal()).collect();
        if states.len() > MAX_ORDER {
            return None;
        }

        let [staying, ending] =
            [0, 1].map(|ends| SparseMatrix::from_entries(phases, pair.of_server(ends)));
        let mut rates = Matrix::zeros(states.len(), states.len());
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
            staying.row(phase).for_each(|(to, rate)| row[waiting * phases + to] += rate);
            if waiting > 0 {
                ending.row(phase).for_each(|(to, rate)| row[(waiting - 1) * phases + to] += rate);
            }
            for (index, &other) in states.iter().enumerate().filter(|(index, _)| *index != column) {
                rates[(index, column)] = row[other] * (mass[state] / mass[other]);
            }
        }
        let finishing = ending.row_sums();
        let leaving: Vec<f64> =
            states.iter().map(|&state| mass[state] * finishing[state % phases]).collect();
        let throughput = f64::total(&leaving);
        Some(Self {
            start: leaving.iter().map(|flow| flow / throughput).collect(),
            rates,
            exits: states.iter().map(|&state| entering[state] / mass[state]).collect(),
        })
    }

    /// Finds the last whole short step before each quantile by squaring, and the rest by the series.
    fn quantiles(self, request: &Request) -> Vec<Option<f64>> {
        let Self { start, rates: mut jump, mut exits } = self;
        let mut leaving = exits.clone();
        jump.add_row_sums(&mut leaving);
        let fastest = leaving.iter().copied().fold(0.0, f64::max);
        leaving.iter().enumerate().for_each(|(state, rate)| jump[(state, state)] = fastest - rate);
        jump.entries_mut().iter_mut().chain(&mut exits).for_each(|rate| *rate /= fastest);

        let mut powers = short_step(&jump, &exits);
        let after_jumps: Vec<Vec<f64>> =
            std::iter::successors(Some(start), |law| Some(jump.left_product(law)))
                .take(TERMS)
                .collect();
        let quantile = |tail: f64| {
            let (steps, column) = powers.last_above(&after_jumps[0], tail)?;
            let staying: Vec<f64> = after_jumps.iter().map(|law| f64::dot(law, &column)).collect();
            let excess = |jumps: f64| f64::dot(&poisson(jumps, TERMS), &staying) / tail - 1.0;
            let rest =
                crossing(excess, (0.0, excess(0.0)), (JUMPS, excess(JUMPS)), ROUNDING, ROUNDING);
            Some((steps * JUMPS + rest) / fastest)
        };
        request.tails().map(quantile).collect()
    }
}

/// The moves within the short step: the powers of `jump` in Poisson's proportions, summed in the
/// way of Paterson and Stockmeyer.
fn short_step(jump: &Matrix<f64>, exits: &[f64]) -> Powers {
    let (order, weights) = (jump.rows(), poisson(JUMPS, TERMS));
    let mut powers = vec![Matrix::identity(order), jump.clone()];
    (1..GROUP).for_each(|exponent| powers.push(powers[exponent].times(jump)));
    let mut step: Option<Matrix<f64>> = None;
    for group in weights.chunks(GROUP).rev() {
        let mut sum =
            step.map_or_else(|| Matrix::zeros(order, order), |later| later.times(&powers[GROUP]));
        group.iter().zip(&powers).for_each(|(weight, power)| sum.add_multiple(weight, power));
        step = Some(sum);
    }
    // The chain is left at jump k + 1 if there are more than k.
    let (mut left, mut more) = (vec![0.0; order], 0.0);
    for weight in weights[1..].iter().rev() {
        more += weight;
        left = jump.right_product(&left);
        left.iter_mut().zip(exits).for_each(|(left, exit)| *left += more * exit);
    }
    Powers::new(step.unwrap_or_else(|| Matrix::identity(order)), left)
}
