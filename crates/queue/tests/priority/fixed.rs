//! Fixed service times.

use crate::models::*;
use slotq_pgf::ErrorKind;
use slotq_service::Request;

#[test]
fn poisson_arrivals_give_cobhams_means() {
    let laws = [fixed("1/4", "1"), fixed("1/2 3/2", "1/2 1/2")];
    for (rate, slack) in [("1/2", 0.25), ("3/4 - 1e-11", 1e-11)] {
        let (source, rest) = (poisson(&format!("1 {}", rate.replace(' ', ""))), 0.75 - slack);
        let residual = (1.0 / 16.0 + rest * 1.25) / 2.0;
        let answers = solve(&source, &server(&laws, false), &Request::default());
        assert_close(delay(&answers[0]), 0.25 + residual / 0.75, 1e-11);
        assert_close(delay(&answers[1]), 1.0 + residual / (0.75 * slack), 1e-11);
        assert_eq!(answers[1].delay_quantiles, [None; 4]);
        assert!(answers[1].notes.concat().contains("extrapolation"));
        let answers = solve(&source, &server(&laws, true), &request(0, ""));
        assert_close(delay(&answers[1]), (1.0 + residual / slack) / 0.75, 1e-11);
    }
}

/// The p.m.f. by the balance of flows across each level at departures.
#[test]
fn a_class_that_is_next_to_alone_has_the_plain_queue() {
    let load: f64 = 0.6;
    let laws = [fixed("1", "1"), fixed("1", "1")];
    let top = &solve(&poisson("0.6 1e-14"), &server(&laws, false), &request(10, ""))[0];
    let arrivals = |n: usize| (1..=n).fold((-load).exp(), |chance, i| chance * load / i as f64);
    let more_than = |n: usize| (n + 1..60).map(arrivals).sum::<f64>();
    let mut pmf = vec![1.0 - load];
    for level in 0..9 {
        let up: f64 = (0..=level).map(|from| pmf[from] * more_than(level + 1 - from.max(1))).sum();
        pmf.push(up / arrivals(0));
    }
    assert_eq!(top.measures.pmf.len(), 10);
    top.measures
        .pmf
        .iter()
        .zip(pmf)
        .for_each(|(found, own)| assert_close(found.to_f64(), own, 1e-9));
    let radius = 1.0 / top.measures.decay.unwrap().to_f64();
    assert!(radius > 2.0);
    assert_close(radius, (load * (radius - 1.0)).exp(), 1e-13);
}

/// With one time for all and no preemption, the order of service leaves the total held alone.
#[test]
fn the_total_held_is_that_of_one_class() {
    let source = marked("0 1/3; 1/5 0", &[(&[1, 0], "3/2 0; 0 0"), (&[1, 1], "0 1/9; 0 1/7")]);
    let law = fixed("3/4", "1");
    let held = |answers: Vec<slotq_service::Answer>| -> f64 {
        answers.iter().map(|answer| answer.measures.mean_queue.unwrap().to_f64()).sum()
    };
    let apart = solve(&source, &server(&[law.clone(), law.clone()], false), &request(0, ""));
    let merged = solve(&source.merge().unwrap(), &server(&[law], true), &request(0, ""));
    assert_close(held(apart), held(merged), 1e-10);
}

#[test]
fn a_class_that_meets_no_fixed_time_keeps_its_quantiles() {
    let laws = [exponential("2"), fixed("1/4", "1")];
    let top = &solve(&poisson("1 1"), &server(&laws, true), &request(1, "0.5"))[0];
    assert_eq!(top.notes, [""; 0]);
    assert_close(top.delay_quantiles[0].unwrap().to_f64(), 2f64.ln(), 1e-9);
}

#[test]
fn a_preempting_top_class_has_quantiles_with_fixed_times() {
    let laws = [fixed("2", "1"), exponential("1")];
    let top = &solve(&poisson("1/10 1/10"), &server(&laws, true), &request(0, "0.5 0.9"))[0];
    // Up to one service time, the wait is at most t with the chance 0.8 exp(t / 10).
    assert_close(top.delay_quantiles[0].unwrap().to_f64(), 2.0, 1e-12);
    assert_close(top.delay_quantiles[1].unwrap().to_f64(), 2.0 + 10.0 * 1.125f64.ln(), 1e-9);
}

#[test]
fn too_many_stages_are_refused() {
    let (source, server) =
        (marked("0", &[(&[500, 1], "1e-4")]), server(&vec![fixed("1", "1"); 2], true));
    let error = slotq_queue::priority(&source, &server, &Request::default()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(error.message().contains("6 stages"));
}
