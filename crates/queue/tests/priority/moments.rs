//! The wait and the variances against the closed forms for Poisson arrivals.

use crate::models::*;
use proptest::prelude::*;
use slotq_map::{Exact, Process};
use slotq_pgf::{Field, Wide};
use slotq_service::{Law, Request};

fn with_moments() -> Request {
    request(0, "").with_wait_and_variances(true)
}

/// The [`moments`] of class `k` by the formulas of Takács and Miller, from the first three
/// `powers` of each service. `calm` is the chance that no higher class arrives during its own.
fn closed_forms(
    (rates, powers): (&[Exact], &[[Exact; 3]]),
    k: usize,
    preemptive: bool,
    calm: Exact,
) -> [f64; 4] {
    let sum = |classes: usize, power: usize| -> Exact {
        let terms: Vec<Exact> = powers.iter().map(|own| own[power - 1].clone()).collect();
        Exact::dot(&rates[..classes], &terms[..classes])
    };
    let (seen, two) = (if preemptive { k + 1 } else { rates.len() }, number("2"));
    let (higher, own) = (sum(k, 1).complement(), sum(k + 1, 1).complement());
    // The moments of the work found, and the mean and variance of the time in which `work` passes.
    let found = sum(seen, 2) / (&two * &own);
    let found_square = sum(seen, 3) / (number("3") * &own) + &found * sum(k + 1, 2) / &own;
    let passage = |work: &Exact, square: &Exact| {
        let spread = square - work * work + work * sum(k, 2) / &higher;
        (work / &higher, spread / (&higher * &higher))
    };
    let (before, var_before) = passage(&found, &found_square);
    let [mean, square, _] = &powers[k];
    let (after, var_after) =
        if preemptive { passage(mean, square) } else { (mean.clone(), square - mean * mean) };
    let var_delay = var_before + var_after;
    // Those left behind by a departure came during its delay.
    let var_queue = &rates[k] * (&rates[k] * &var_delay + &before + &after);
    let at_once = sum(seen, 1).complement() * if preemptive { calm } else { Exact::one() };
    [var_queue, var_delay, before + after - mean, at_once.complement()].map(|value| float(&value))
}

proptest! {
    #![proptest_config(seeded(80))]

    /// Loads run from 1e-12 to 1 - 1e-12, and the classes' times and loads each differ by up to 1e9.
    #[test]
    fn poisson_arrivals_give_the_closed_forms(
        classes in prop::collection::vec((1..4usize, 0..10u32, 0..10u32), 1..5),
        exponent in 0..13u32,
        is_light: bool,
        preemptive: bool,
    ) {
        let weights: Vec<Exact> = classes.iter().map(|c| number(&format!("1e{}", c.2))).collect();
        let small = number(&format!("0.7e-{exponent}"));
        let scale = if is_light { small } else { small.complement() } / Exact::total(&weights);
        let (mut rates, mut laws, mut powers) = (Vec::new(), Vec::new(), Vec::new());
        for (&(stages, size, _), weight) in classes.iter().zip(&weights) {
            let mean = number(&format!("3e-{size}"));
            let factor = |more: usize| &mean * number(&format!("{}/{stages}", stages + more));
            rates.push(weight * &scale / &mean);
            laws.push(Law::erlang(stages, &mean).unwrap());
            powers.push([factor(0), factor(0) * factor(1), factor(0) * factor(1) * factor(2)]);
        }
        let source = Process::poisson(&rates).unwrap();
        for (k, answer) in solve(&source, &server(&laws, preemptive), &with_moments()).iter().enumerate() {
            let stages = classes[k].0;
            let each = Exact::total(&rates[..k]) * &powers[k][0] / Exact::from_count(stages);
            let calm = (0..stages).fold(Exact::one(), |calm, _| calm / (&each + Exact::one()));
            assert_eq!(answer.notes, [""; 0]);
            assert_all_close(&moments(answer), &closed_forms((&rates, &powers), k, preemptive, calm), 1e-12);
        }
    }
}

#[test]
fn fixed_times_give_the_closed_forms_to_the_digits_noted() {
    let laws = [fixed("1/2 3/2", "1/2 1/2"), fixed("1/4", "1")];
    let powers = [["1", "5/4", "7/4"], ["1/4", "1/16", "1/64"]].map(|own| own.map(number));
    for rates in ["1/4 1", "1e-9 1e-9", "1/4 3-1e-10"] {
        let exponent = float(&numbers(rates)[0]) / 4.0;
        let calm = number(&format!("{:e}", (-exponent).exp_m1())) + Exact::one();
        for (k, preemptive) in [(0, false), (1, false), (1, true)] {
            let request = above(with_moments(), "0 1");
            let answer = &solve(&poisson(rates), &server(&laws, preemptive), &request)[k];
            let digits = noted_digits(answer, "extrapolated too").unwrap();
            assert!(digits >= 9, "{:?}", answer.notes);
            let expected = closed_forms((&numbers(rates), &powers), k, preemptive, calm.clone());
            assert_all_close(&moments(answer), &expected, 10f64.powi(-digits.min(12)));
            assert_eq!(answer.delay_above, [Some(Wide::ONE), None]);
            assert_eq!(answer.wait_above, [answer.measures.wait_prob, None]);
            assert!(answer.notes.concat().contains("tails of the delay and the wait"));
        }
    }
}

#[test]
fn only_what_is_asked_for_and_exists_is_given() {
    let (source, server) = (poisson("1 0 5"), server(&vec![exponential("3"); 3], false));
    for answer in solve(&source, &server, &Request::default()) {
        assert_eq!(moments(&answer), [None; 4]);
        assert!(answer.delay_above.is_empty() && answer.wait_above.is_empty());
    }
    let answers = solve(&source, &server, &above(with_moments(), "0 2"));
    assert_all_close(&[answers[0].measures.wait_prob], &[1.0], 1e-14);
    assert_eq!(moments(&answers[1]), [Some(Wide::ZERO), None, None, None]);
    assert_eq!(moments(&answers[2]), [None; 4]);
    for answer in &answers[1..] {
        assert_eq!([&answer.delay_above, &answer.wait_above], [&[None; 2]; 2]);
    }
}

#[test]
fn the_limits_of_load_and_rates_keep_their_variances() {
    let powers = [["1", "2", "6"], ["1e40", "2e80", "6e120"]].map(|own| own.map(number));
    let laws = [exponential("1"), exponential("1e-40")];
    for rates in ["1-1e-9 1e-49-1e-89", "1e-49 1e-49"] {
        for preemptive in [false, true] {
            let answer = &solve(&poisson(rates), &server(&laws, preemptive), &with_moments())[1];
            let calm = (&numbers(rates)[0] * &powers[1][0] + Exact::one()).reciprocal();
            let expected = closed_forms((&numbers(rates), &powers), 1, preemptive, calm);
            assert_all_close(&moments(answer), &expected, 1e-11);
        }
    }
}
