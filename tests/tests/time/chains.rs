//! The law of a chain at a time, against closed forms.

use crate::common::{exact, exp_minus, number};
use slotq::{ChainOptions, ChainReport, Field, MatrixFile, Wide};
use slotq_tests::{assert_close, json};

type Moves = Vec<(usize, usize, f64)>;

fn report(order: usize, moves: Moves, continuous: bool, at: &[&str]) -> ChainReport {
    let mut options = ChainOptions::default();
    (options.continuous, options.normalize, options.from) = (continuous, true, Some("1".into()));
    options.at = at.iter().map(|time| exact(time)).collect();
    slotq::chain_of_doubles(MatrixFile::from_entries(order, moves, None).unwrap(), &options)
        .unwrap()
}

fn share(report: &ChainReport, nth: usize, state: usize) -> Wide {
    number(&Some(report.laws.at[nth].law[state].clone()))
}

/// A fast switch beside an independent slow one that is on with a chance of 1/3 in the long run.
fn switches(fast: f64, slow: f64) -> Moves {
    let flips = (0..4).map(|state| (state, state ^ 1, fast));
    flips.chain((0..4).map(|state| (state, state ^ 2, slow * (1 + state / 2) as f64))).collect()
}

#[test]
fn rates_that_are_1e21_apart_keep_their_digits() {
    let found = report(4, switches(1e12, 1e-9), true, &["1e-12", "1e9", "1e90"]);
    let on = |exponent: f64| Wide::from(-(-exponent).exp_m1());
    assert_close(share(&found, 0, 3), on(2.0) * on(3e-21) / Wide::from(6.0), 1e-14);
    assert_close(share(&found, 1, 3), on(3.0) / Wide::from(6.0), 1e-14);
    assert_close(share(&found, 2, 0), Wide::from(3.0).reciprocal(), 1e-14);
}

#[test]
fn a_long_line_of_births_is_poisson_far_into_both_tails() {
    let found =
        report(6_000, (0..5_999).map(|state| (state, state + 1, 2.0)).collect(), true, &["400"]);
    let mut wanted = exp_minus(800.0);
    for state in 0..3_000 {
        assert_close(share(&found, 0, state), wanted, 1e-13);
        wanted = wanted * Wide::from(800.0) / Wide::from_count(state + 1);
    }
}

/// A hub with so many leaves that it cannot be squared, and one more state beside the hub.
fn star(leaves: usize, out: f64, back: f64) -> Moves {
    let spokes = (1..=leaves).flat_map(|leaf| [(0, leaf, 1.0 / leaves as f64), (leaf, 0, 1.0)]);
    spokes.chain([(0, leaves + 1, out), (leaves + 1, 0, back)]).collect()
}

#[test]
fn a_large_chain_that_leaks_is_carried_on_from_its_settled_shape() {
    // The hub holds half of what is left, but for terms of the order of the leak.
    let found = report(4_098, star(4_096, 2e-18, 0.0), true, &["1e18", "7e19"]);
    assert_close(share(&found, 0, 4_097), exp_minus(1.0).complement(), 2e-12);
    assert_close(share(&found, 1, 0), exp_minus(70.0) / Wide::from(2.0), 70.0 * 2e-12);
}

#[test]
fn a_period_survives_any_number_of_steps() {
    let ring = (0..7).map(|state| (state, (state + 1) % 7, 1.0)).collect();
    // 10^24 leaves 1 over 7, by Fermat.
    let found = report(7, ring, false, &["1e24", "1000000000000000000000003"]);
    assert_eq!([share(&found, 0, 1), share(&found, 1, 4)], [Wide::ONE; 2]);
}

#[test]
fn steps_are_exact_and_symbolic() {
    let found = json(&["chain", "-", "--from", "1", "--at", "0,3"], "1 - p, p\n0, 1\n");
    let read =
        |value: &serde_json::Value| value.as_str().unwrap().parse::<slotq::RationalFunction>();
    assert_eq!(read(&found["at"][1]["law"][0]), "(1 - p)^3".parse());
    assert_eq!(found["at"][0]["law"], serde_json::json!([1, 0]));
    let found =
        json(&["chain", "-", "--from", "2", "--at", "2", "--exact"], "0.9, 0.1\n0.5, 0.5\n");
    assert_eq!(found["exact"]["at"][0]["law"], serde_json::json!(["7/10", "3/10"]));
}
