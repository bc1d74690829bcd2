//! The priority solver against closed forms, conservation laws and the full chain.

mod brute;
mod fixed;
mod models;
mod moments;
mod phase_type;
mod tails;

use brute::Brute;
use models::*;
use proptest::prelude::*;
use slotq_map::{Exact, Process};
use slotq_passage::Time;
use slotq_pgf::{ErrorKind, Field, Wide};
use slotq_service::{Law, Priority, Request};

/// Holds each class's measures against the chain cut off at `caps`.
fn assert_matches_chain(source: &Process<Exact>, server: &Priority, caps: &[u32]) {
    let request = above(request(5, "0.5 0.99"), "0 0.125 1").with_wait_and_variances(true);
    let (answers, brute) = (solve(source, server, &request), Brute::new(source, server, caps));
    for (class, answer) in answers.iter().enumerate().filter(|(class, _)| caps[*class] > 0) {
        assert_eq!(answer.notes, [""; 0]);
        let pmf = brute.pmf(class);
        let mean = pmf.iter().zip(0..).map(|(chance, held)| chance * f64::from(held)).sum();
        assert_close(answer.measures.mean_queue.unwrap().to_f64(), mean, 1e-9);
        let var_queue = variance(&pmf);
        assert_eq!(answer.measures.pmf.len(), 5);
        for (found, expected) in answer.measures.pmf.iter().zip(pmf) {
            assert_close(found.to_f64(), expected, 1e-8);
        }
        let times: Vec<f64> = answer.delay_quantiles.iter().map(|t| t.unwrap().to_f64()).collect();
        let [delay, wait] = brute.delay_and_wait(class);
        for (tail, expected) in delay.tails(&times).into_iter().zip([0.5, 0.01]) {
            assert_close(tail, expected, 1e-8);
        }
        for (found, law) in [(&answer.delay_above, &delay), (&answer.wait_above, &wait)] {
            assert_all_close(found, &law.tails(&[0.0, 0.125, 1.0]), 1e-8);
        }
        let expected = [var_queue, delay.moments().1, wait.moments().0, wait.tails(&[0.0])[0]];
        assert_all_close(&moments(answer), &expected, 1e-8);
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    /// Loads reach 1 - 1e-13, and the classes' times and loads each differ by up to 1e9.
    #[test]
    fn poisson_arrivals_give_cobhams_means(
        classes in prop::collection::vec((0..3usize, 0..10u32, 0..10u32), 1..5),
        nines in 0..14u32,
        preemptive: bool,
    ) {
        let weights: Vec<Exact> = classes.iter().map(|c| number(&format!("1e{}", c.2))).collect();
        let scale = number(&format!("1 - 0.7e-{nines}")) / Exact::total(&weights);
        let means: Vec<Exact> = classes.iter().map(|c| number(&format!("3e-{}", c.1))).collect();
        let rates: Vec<Exact> = weights.iter().zip(&means).map(|(w, mean)| w * &scale / mean).collect();
        let (laws, squares): (Vec<Law>, Vec<Exact>) =
            classes.iter().zip(&means).map(|(class, mean)| law_of(class.0, mean)).unzip();
        let source = Process::poisson(&rates).unwrap();
        for (k, answer) in solve(&source, &server(&laws, preemptive), &request(0, "")).iter().enumerate() {
            let slack = |classes: usize| Exact::dot(&rates[..classes], &means).complement();
            let seen = if preemptive { k + 1 } else { laws.len() };
            let wait = Exact::dot(&rates[..seen], &squares) / (number("2") * slack(k) * slack(k + 1));
            let service = if preemptive { &means[k] / slack(k) } else { means[k].clone() };
            assert_close(delay(answer), float(&(wait + service)), 1e-12);
            assert_close(answer.measures.load.to_f64(), float(&(&weights[k] * &scale)), 1e-15);
        }
    }

    /// With exponential services the mean work is the sum of each mean queue over its service rate,
    /// whatever the order of the classes, and with or without preemption.
    #[test]
    fn work_is_conserved(
        exponents in prop::array::uniform6(0..10u32),
        nines in 0..12u32,
        share in 1..10u32,
    ) {
        let [a, b, c, d, e, f] = exponents.map(|exponent| format!("1e-{exponent}"));
        let source = marked(&format!("0 {a}; {b} 0"), &[
            (&[1, 0], &format!("{c} 0; 0 3*{d}")),
            (&[0, 1], &format!("{e} 0; {a} 0")),
            (&[1, 2], &format!("0 0; 0 {f}")),
        ]);
        let load = number(&format!("1 - 0.7e-{nines}"));
        let shares = [number(&format!("{share}/10")), number(&format!("1 - {share}/10"))];
        let speeds: Vec<Exact> =
            source.rates().unwrap().iter().zip(&shares).map(|(rate, s)| rate / (s * &load)).collect();
        let work = |order: [usize; 2], preemptive| {
            let laws = order.map(|class| Law::exponential(speeds[class].clone()).unwrap());
            let answers = solve(&source.select(&order).unwrap(), &server(&laws, preemptive), &request(0, ""));
            let held = |place: usize| answers[place].measures.mean_queue.unwrap().to_f64();
            held(0) / float(&speeds[order[0]]) + held(1) / float(&speeds[order[1]])
        };
        let expected = work([0, 1], true);
        for (order, preemptive) in [([0, 1], false), ([1, 0], true), ([1, 0], false)] {
            assert_close(work(order, preemptive), expected, 1e-11);
        }
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn random_models_match_the_chain(
        rates in prop::array::uniform7(1..9u32),
        kinds in prop::array::uniform2(0..2usize),
        preemptive: bool,
    ) {
        let [a, b, c, d, e, f, g] = rates;
        let source = marked(&format!("0 {a}; {b} 0"), &[
            (&[1, 0], &format!("{c}/8 {d}/8; 0 0")),
            (&[0, 1], &format!("{e}/8 0; {f}/8 {g}/8")),
        ]);
        let laws = kinds.map(|kind| law_of(kind, &number("1/8")).0);
        assert_matches_chain(&source, &server(&laws, preemptive), &[16, 24]);
    }

    /// The p.m.f. and the mean delay come by different routes.
    #[test]
    fn the_pmf_obeys_littles_law(rates in prop::array::uniform4(1..9u32), preemptive: bool) {
        let [a, b, c, d] = rates;
        let source = marked(&format!("0 {a}; {b} 0"), &[
            (&[1, 0, 0], &format!("{c}/8 0; 0 0")),
            (&[0, 2, 1], &format!("0 0; 1/4 {d}/16")),
            (&[1, 0, 1], "1/2 0; 0 0"),
        ]);
        let laws = [correlated(), erlang(2, "1/6"), law_of(2, &number("1/9")).0];
        for answer in solve(&source, &server(&laws, preemptive), &request(150, "").with_wait_and_variances(true)) {
            let pmf: Vec<f64> = answer.measures.pmf.iter().map(|chance| chance.to_f64()).collect();
            assert_close(pmf.iter().sum(), 1.0, 1e-12);
            let mean = pmf.iter().zip(0..).map(|(chance, held)| chance * f64::from(held)).sum();
            assert_close(answer.measures.arrival_rate.to_f64() * delay(&answer), mean, 1e-11);
            assert_close(answer.measures.var_queue.unwrap().to_f64(), variance(&pmf), 1e-11);
        }
    }
}

#[test]
fn mixed_batches_and_correlated_services_match_the_chain() {
    let source = marked(
        "0 1; 2 0",
        &[(&[2, 1], "1/9 0; 0 0"), (&[0, 2], "0 0; 1/7 1/9"), (&[1, 0], "0 1/3; 0 0")],
    );
    for preemptive in [false, true] {
        assert_matches_chain(
            &source,
            &server(&[correlated(), correlated()], preemptive),
            &[24, 28],
        );
    }
}

#[test]
fn three_classes_match_the_chain() {
    let source = marked("0 1; 2 0", &[(&[1, 0, 1], "1/20 0; 0 0"), (&[0, 1, 0], "0 1/20; 0 1/9")]);
    for preemptive in [false, true] {
        let laws = [exponential("9"), erlang(2, "1/8"), correlated()];
        assert_matches_chain(&source, &server(&laws, preemptive), &[7, 8, 9]);
    }
}

#[test]
fn an_unstable_class_blocks_those_above_unless_it_is_preempted() {
    let source = marked(
        "0 1; 2 0",
        &[(&[1, 0, 0], "1 0; 0 0"), (&[0, 1, 0], "0 0; 1 1"), (&[0, 0, 1], "30 0; 0 0")],
    );
    for preemptive in [false, true] {
        let server = server(&[exponential("9"), erlang(2, "1/8"), correlated()], preemptive);
        assert_matches_chain(&source, &server, &[18, 24, 0]);
        let last = &solve(&source, &server, &request(3, "0.5"))[2];
        assert_eq!((last.measures.mean_queue, last.measures.mean_delay), (None, None));
        assert_eq!(last.delay_quantiles, [None]);
        assert!(last.notes[0].starts_with("Class 3 is unstable"));
    }
}

#[test]
fn a_load_of_exactly_one_is_unstable_and_starves_the_rest() {
    let laws = [exponential("3"), exponential("3"), exponential("1/100")];
    let answers = solve(&poisson("1 2 1"), &server(&laws, false), &request(0, ""));
    // The rest of the service in progress, 1/3, over 1 - 1/3, and then its own.
    assert_close(delay(&answers[0]), 0.5 + 1.0 / 3.0, 1e-14);
    assert!(answers[1..].iter().all(|answer| answer.measures.mean_delay.is_none()));
    assert!(answers[2].notes[0].contains("class 2 above it"));
}

#[test]
fn one_class_is_the_plain_queue_at_any_load() {
    for (rate, slack) in
        [("1e-9", 1.0 - 1e-9), ("1/2", 0.5), ("1 - 1e-11", 1e-11), ("1 - 1e-30", 1e-30)]
    {
        for preemptive in [false, true] {
            let (load, source) = (number(rate), Process::poisson(&[number(rate)]).unwrap());
            let answer = &solve(
                &source,
                &server(&[exponential("1")], preemptive),
                &request(2_000, "0.01 0.5 0.9999"),
            )[0];
            assert_eq!(answer.notes, [""; 0]);
            assert_close(delay(answer), 1.0 / slack, 1e-13);
            assert_close(answer.measures.decay.unwrap().to_f64(), float(&load), 1e-13);
            let last =
                Wide::from_rational(load.as_number().unwrap()).power(1_999) * Wide::from(slack);
            assert_close((answer.measures.pmf[1_999] / last).to_f64(), 1.0, 1e-10);
            for (quantile, tail) in answer.delay_quantiles.iter().zip([0.99, 0.5, 1e-4_f64]) {
                assert_close(quantile.unwrap().to_f64(), -tail.ln() / slack, 1e-8);
            }
        }
    }
}

#[test]
fn decay_is_a_pole_or_the_branch_point_of_the_busy_period() {
    let decay = |rates, laws: [&str; 2], preemptive, class: usize| {
        let server = server(&laws.map(exponential), preemptive);
        solve(&poisson(rates), &server, &request(0, ""))[class].measures.decay.unwrap().to_f64()
    };
    assert_close(decay("1/10 7/10", ["1", "1"], true, 1), 0.8, 1e-13);
    assert_close(decay("1/4 1/10", ["1", "1"], true, 1), 0.1 / (0.1 + 0.25), 1e-12);
    // The arrivals during one slow service that cannot be interrupted are geometric.
    assert_close(decay("1/4 1/100", ["1", "1/20"], false, 0), 0.25 / (0.25 + 0.05), 1e-13);

    let source = marked("0 1; 2 0", &[(&[1, 1], "1/2 0; 0 0"), (&[0, 1], "0 0; 1 8")]);
    for answer in
        solve(&source, &server(&[erlang(2, "1/9"), correlated()], false), &request(200, ""))
    {
        let ratio = answer.measures.pmf[199] / answer.measures.pmf[198];
        assert_close(answer.measures.decay.unwrap().to_f64(), ratio.to_f64(), 1e-9);
    }
}

#[test]
fn a_quantile_with_fewer_digits_says_how_many() {
    let answer = &solve(
        &poisson("1/2"),
        &server(&[exponential("1")], true),
        &request(0, "0.999999999999 0.9999999999999999"),
    )[0];
    let digits: i32 = answer.notes[0].split(' ').rev().nth(2).unwrap().parse().unwrap();
    assert!((2..8).contains(&digits), "{:?}", answer.notes);
    assert_close(
        answer.delay_quantiles[0].unwrap().to_f64(),
        2.0 * 1e12f64.ln(),
        10f64.powi(-digits),
    );
    assert!(answer.delay_quantiles[1].is_none() && answer.notes[1].contains("left out"));
}

#[test]
fn a_class_without_arrivals_changes_nothing() {
    let (first, second, unused) = (erlang(2, "1/4"), exponential("5"), correlated());
    for preemptive in [false, true] {
        let without = server(&[first.clone(), second.clone()], preemptive);
        let with =
            server(&[unused.clone(), first.clone(), unused.clone(), second.clone()], preemptive);
        let expected = solve(&poisson("1 2"), &without, &Request::default());
        let found = solve(&poisson("0 1 0 2"), &with, &Request::default());
        assert_eq!([&found[1], &found[3]], [&expected[0], &expected[1]]);
        assert_eq!(
            (found[2].measures.mean_queue, found[2].measures.mean_delay),
            (Some(Wide::ZERO), None)
        );
        assert_eq!(found[0].measures.pmf[..2], [Wide::ONE, Wide::ZERO]);
        assert_eq!(solve(&poisson("0 0"), &without, &Request::default()).len(), 2);
    }
}

#[test]
fn what_cannot_be_solved_is_refused() {
    let refusal = |source: Process<Exact>, laws: &[Law]| {
        slotq_queue::priority(&source, &server(laws, false), &Request::default()).unwrap_err()
    };
    let two = [exponential("1"), exponential("1")];
    let unstable = refusal(poisson("2 5"), &two);
    assert_eq!(unstable.kind(), ErrorKind::Unstable);
    assert!(unstable.remedy().unwrap().contains("from 2 to below 1"));
    assert!(
        refusal(poisson("1/9"), &two).message().contains("2 in the service, and 1 in the arrivals")
    );
    let slotted = Process::bernoulli(number("1/2")).unwrap();
    assert_eq!(slotted.time(), Time::Slotted);
    assert!(refusal(slotted, &two[..1]).message().contains("slotted"));
    assert_eq!(refusal(marked("0", &[(&[50_000, 1], "1e-6")]), &two).kind(), ErrorKind::Limit);
    assert_eq!(refusal(poisson("1e-60 1/2"), &two).kind(), ErrorKind::Limit);
    assert!(refusal(poisson("a 1/2"), &two).message().contains('a'));
    let alternating = Law::markovian(vec![matrix("-5 0; 0 -9"), matrix("0 5; 9 0")]).unwrap();
    let in_step = refusal(marked("0 0; 0 0", &[(&[1], "0 1; 2 0")]), &[alternating]);
    assert!(in_step.message().contains("in step"));
}

/// Next to it the higher class is as good as constant, so it sees M/M/1 with the time that is left.
#[test]
fn a_very_slow_class_keeps_its_pmf() {
    let server = server(&[exponential("1"), exponential("1e-40")], true);
    let pmf = &solve(&poisson("0.9 9e-42"), &server, &request(3, ""))[1].measures.pmf;
    for (found, expected) in pmf.iter().zip([0.1, 0.09, 0.081]) {
        assert_close(found.to_f64(), expected, 1e-12);
    }
}
