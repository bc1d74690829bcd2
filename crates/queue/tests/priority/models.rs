//! Short ways to write models and to compare answers.

use proptest::test_runner::{Config, RngSeed};
use slotq_map::{Exact, Process};
use slotq_passage::{SparseMatrix, Time};
use slotq_pgf::{Field, Wide};
use slotq_service::{Answer, Law, Priority, Request};

pub fn number(text: &str) -> Exact {
    text.parse().unwrap()
}

pub fn numbers(text: &str) -> Vec<Exact> {
    text.split_whitespace().map(number).collect()
}

/// Rows are parted by `;`.
pub fn matrix(text: &str) -> SparseMatrix<Exact> {
    SparseMatrix::from_rows(&text.split(';').map(numbers).collect::<Vec<_>>()).unwrap()
}

/// The process with these moves, whatever the diagonal of `hidden`.
pub fn marked(hidden: &str, events: &[(&[u32], &str)]) -> Process<Exact> {
    let events: Vec<_> =
        events.iter().map(|(batch, text)| (batch.to_vec(), matrix(text))).collect();
    let (hidden, order) = (matrix(hidden), events[0].1.order());
    let all = SparseMatrix::sum(order, events.iter().map(|event| &event.1).chain([&hidden]));
    let diagonal = SparseMatrix::diagonal(&all.row_sums()).scaled(&number("-1"));
    Process::marked(Time::Continuous, SparseMatrix::sum(order, [&hidden, &diagonal]), events)
        .unwrap()
}

pub fn poisson(rates: &str) -> Process<Exact> {
    Process::poisson(&numbers(rates)).unwrap()
}

pub fn exponential(rate: &str) -> Law {
    Law::exponential(number(rate)).unwrap()
}

pub fn erlang(stages: usize, mean: &str) -> Law {
    Law::erlang(stages, &number(mean)).unwrap()
}

pub fn fixed(times: &str, weights: &str) -> Law {
    Law::deterministic(&numbers(times), &numbers(weights)).unwrap()
}

/// A service process whose times are correlated.
pub fn correlated() -> Law {
    Law::markovian(vec![matrix("-13 1; 1/2 -11/2"), matrix("11 1; 1 4")]).unwrap()
}

pub fn seeded(cases: u32) -> Config {
    let rng_seed = RngSeed::Fixed(6);
    Config { cases, rng_seed, failure_persistence: None, ..Config::default() }
}

/// A law with this mean, and its second moment.
pub fn law_of(kind: usize, mean: &Exact) -> (Law, Exact) {
    let (law, ratio) = match kind {
        0 => (Law::exponential(mean.reciprocal()), "2"),
        1 => (Law::erlang(3, mean), "4/3"),
        _ => {
            let generator = matrix("-9/5 0; 0 -1/5").scaled(&mean.reciprocal());
            (Law::phase_type(&numbers("9/10 1/10"), generator), "50/9")
        }
    };
    (law.unwrap(), number(ratio) * mean * mean)
}

pub fn server(laws: &[Law], preemptive: bool) -> Priority {
    Priority::new(laws.to_vec(), preemptive).unwrap()
}

pub fn request(terms: usize, levels: &str) -> Request {
    Request::new(terms, levels.split_whitespace().map(|level| level.parse().unwrap()).collect())
        .unwrap()
}

/// `request` with the tails at `times`.
pub fn above(request: Request, times: &str) -> Request {
    request
        .with_above(times.split_whitespace().map(|time| time.parse().unwrap()).collect())
        .unwrap()
}

pub fn solve(source: &Process<Exact>, server: &Priority, request: &Request) -> Vec<Answer> {
    slotq_queue::priority(source, server, request).unwrap()
}

pub fn delay(answer: &Answer) -> f64 {
    answer.measures.mean_delay.unwrap().to_f64()
}

/// The variances of the queue and the delay, the mean wait and the chance of waiting.
pub fn moments(answer: &Answer) -> [Option<Wide>; 4] {
    let own = &answer.measures;
    [own.var_queue, own.var_delay, own.mean_wait, own.wait_prob]
}

/// The digits that the note about `subject` claims, if there is one.
pub fn noted_digits(answer: &Answer, subject: &str) -> Option<i32> {
    let note = answer.notes.iter().find(|note| note.contains(subject))?;
    Some(note.split(' ').rev().nth(2).unwrap().parse().unwrap())
}

pub fn variance(pmf: &[f64]) -> f64 {
    let mean: f64 = pmf.iter().zip(0..).map(|(chance, held)| chance * f64::from(held)).sum();
    pmf.iter().zip(0..).map(|(chance, held)| chance * (f64::from(held) - mean).powi(2)).sum()
}

pub fn float(value: &Exact) -> f64 {
    Wide::from_rational(value.as_number().unwrap()).to_f64()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

#[track_caller]
pub fn assert_all_close(found: &[Option<Wide>], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert_close(found.unwrap().to_f64(), *expected, tolerance);
    }
}
