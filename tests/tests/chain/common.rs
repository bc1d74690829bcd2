//! What these tests share.

use proptest::test_runner::{Config, RngSeed};
use slotq::{Model, ModelFile, QueueSolution, RationalFunction, SolveOptions, Wide};

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(13),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

/// The model of these inline tables; an empty `buffer` is unbounded.
pub fn model(arrivals: &str, service: &str, buffer: &str) -> Model {
    let buffer = if buffer.is_empty() { "capacity = 'inf'" } else { buffer };
    let text =
        slotq_tests::model_text(arrivals, service, None) + &format!("buffer = {{ {buffer} }}");
    ModelFile::parse(&text).and_then(|file| file.model()).expect(&text)
}

pub fn with_tails(times: &[&str]) -> SolveOptions {
    let mut options = SolveOptions::default();
    options.above = times.iter().map(|time| time.parse::<RationalFunction>().unwrap()).collect();
    options
}

pub fn solve(arrivals: &str, service: &str, buffer: &str, times: &[&str]) -> Vec<QueueSolution> {
    let solved = slotq::solve(&model(arrivals, service, buffer), &with_tails(times));
    solved.unwrap_or_else(|error| panic!("{arrivals}; {service}; {buffer}: {error}")).queues
}

#[track_caller]
pub fn assert_near(name: &str, got: Option<Wide>, want: impl Into<Wide>, tolerance: f64) {
    let (got, want) = (got.unwrap_or_else(|| panic!("{name} is missing")), want.into());
    assert!(
        (got - want).abs() <= want.abs() * Wide::from(tolerance),
        "{name} is {got}, not {want}"
    );
}

/// Asserts that two routes agree on every measure of the queue, the delay and the wait.
#[track_caller]
pub fn assert_alike(first: &QueueSolution, second: &QueueSolution, tolerance: f64) {
    let all = |own: &QueueSolution| {
        let m = &own.measures;
        let mut all = vec![
            ("mean_queue", m.mean_queue),
            ("var_queue", m.var_queue),
            ("mean_delay", m.mean_delay),
            ("var_delay", m.var_delay),
            ("mean_wait", m.mean_wait),
            ("wait_prob", m.wait_prob),
        ];
        all.extend(m.pmf.iter().map(|share| ("pmf", Some(*share))));
        all.extend(m.delay_pmf.iter().flatten().map(|share| ("delay_pmf", Some(*share))));
        all.extend(
            m.seen_by_arrival
                .iter()
                .flat_map(|seen| seen.pmf.iter().chain([&seen.mean_queue]))
                .map(|own| ("seen", Some(*own))),
        );
        all.extend(
            own.delay_quantiles
                .iter()
                .map(|(_, delay)| ("quantile", Some(delay.expect("a quantile")))),
        );
        all.extend(own.delay_above.iter().map(|tail| ("delay_above", Some(tail.expect("a tail")))));
        all.extend(
            own.wait_above.iter().flatten().map(|tail| ("wait_above", Some(tail.expect("a tail")))),
        );
        all
    };
    let (first, second) = (all(first), all(second));
    assert_eq!(first.len(), second.len());
    for ((name, got), (_, want)) in first.into_iter().zip(second) {
        match want {
            Some(want) => assert_near(name, got, want, tolerance),
            None => assert!(got.is_none() && name.contains("wait"), "{name} is missing"),
        }
    }
}
