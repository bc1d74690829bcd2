//! `size` against closed forms, and its refusals.

use slotq::{CAPACITY, ModelFile, Rational, Sizing, Target};
use slotq_tests::model_text;

const BURSTS: &str = "kind = 'onoff', rate = 0.5, burst = 8";
const SERVER: &str = "kind = 'geometric', prob = 0.9";
const POISSON: &str = "kind = 'poisson', rate = 1";
const EXPONENTIAL: &str = "kind = 'exponential', rate = 2";

fn number(text: &str) -> Rational {
    text.parse().unwrap()
}

fn size(arrivals: &str, service: &str, key: &str, target: Target) -> slotq::Result<Sizing> {
    slotq::size(&ModelFile::parse(&model_text(arrivals, service, None))?, key, &target)
}

#[test]
fn the_least_capacity_is_confirmed_on_both_sides() {
    // M/M/1/K at load 1/2 loses 1 / (2^(K+1) - 1).
    for (loss, capacity) in [("0.5", 1), ("0.3", 2), ("1e-9", 29), ("1e-300", 996)] {
        let sizing = size(POISSON, EXPONENTIAL, CAPACITY, Target::Loss(number(loss))).unwrap();
        assert_eq!((sizing.value.to_f64(), sizing.least), (f64::from(capacity), true), "{loss}");
        assert_eq!(
            sizing.next_value.map(|next| next.to_f64()),
            (capacity > 1).then(|| f64::from(capacity - 1))
        );
    }
    let link = size(
        "kind = 'bernoulli', rate = 0.16",
        "kind = 'link', size = 5",
        CAPACITY,
        Target::Loss(number("1e-9")),
    )
    .unwrap();
    assert!(link.reached.to_f64() <= 1e-9 && link.next_reached.unwrap().to_f64() > 1e-9);
}

#[test]
fn other_keys_are_found_from_either_side() {
    // E[W] = 1 + B (1 - λ)(1 - μ) / (μ - λ).
    for (key, delay, value, least) in [
        ("service.prob", "5", 0.75, true),
        ("service.prob", "1.1", 81.0 / 82.0, true),
        ("arrivals.rate", "5", 0.875, false),
        ("arrivals.burst", "101", 800.0, false),
        // The burst allows no higher rate.
        ("arrivals.rate", "1e6", 8.0 / 9.0, false),
    ] {
        let sizing = size(BURSTS, SERVER, key, Target::MeanDelay(number(delay))).unwrap();
        assert!(
            (sizing.value.to_f64() / value - 1.0).abs() < 2e-9 && sizing.least == least,
            "{key}: {}",
            sizing.value
        );
    }
    let quantile = Target::Delay { limit: number("1"), level: number("0.99") };
    let rate = size(POISSON, EXPONENTIAL, "service.rate", quantile).unwrap().value.to_f64();
    assert!((rate - 1.0 - 100f64.ln()).abs() < 1e-7, "{rate}");
}

#[test]
fn the_search_starts_from_an_unstable_or_unset_value() {
    // Three nodes give a load of 5/6, and two give 5/4.
    let nodes = size(
        BURSTS,
        "kind = 'geometric', prob = 0.2",
        "service.nodes",
        Target::MeanDelay(number("1e3")),
    )
    .unwrap();
    assert_eq!((nodes.value.to_f64(), nodes.next_reached), (3.0, None));
    let prob =
        size(BURSTS, "kind = 'geometric', prob = 'mu'", "mu", Target::MeanDelay(number("5")))
            .unwrap();
    assert_eq!(prob.value.to_string(), "0.75");
}

#[test]
fn a_delay_target_gives_the_greatest_capacity() {
    // M/M/1/K at load 1/2 has mean delays 1/2, 2/3 and 11/14.
    let sizing = size(POISSON, EXPONENTIAL, CAPACITY, Target::MeanDelay(number("0.7"))).unwrap();
    assert_eq!((sizing.value.to_f64(), sizing.least), (2.0, false));
}

#[test]
fn a_target_that_decides_nothing_is_refused_with_the_best_there_is() {
    let overload = "kind = 'bernoulli', rate = 0.3";
    for (outcome, words) in [
        (
            size(overload, "kind = 'link', size = 5", CAPACITY, Target::Loss(number("1e-3"))),
            "1 - 1/load = 0.333333",
        ),
        (
            size(
                overload,
                "kind = 'link', sizes = [4, 6], weights = [1, 1]",
                CAPACITY,
                Target::Loss(number("1e-3")),
            ),
            "no value of buffer.capacity",
        ),
        (
            size(BURSTS, SERVER, "service.prob", Target::MeanDelay(number("0.5"))),
            "the best is 1, at service.prob = 1",
        ),
        (
            size(BURSTS, SERVER, CAPACITY, Target::MeanDelay(number("3"))),
            "every value of buffer.capacity keeps the mean delay within 3: the worst is 2",
        ),
        (
            size(BURSTS, SERVER, "service.prob", Target::Loss(number("0.1"))),
            "an unbounded buffer loses nothing",
        ),
        (
            size(BURSTS, SERVER, "service.prbo", Target::MeanDelay(number("5"))),
            "did you mean `prob`",
        ),
    ] {
        let error = outcome.expect_err(words).to_string();
        assert!(error.contains(words), "{error}");
    }
}
