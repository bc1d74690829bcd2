//! The tails at given times. The literals are by `invertlaplace` of mpmath, with 100 digits or more:
//! of the M/G/1 transforms, and for the MAP of the matrix-geometric law of the total held.

use crate::brute::Brute;
use crate::models::*;
use slotq_pgf::{Rational, Wide};
use slotq_service::Answer;

/// Poisson rates | Erlang stages:mean | preemptive or not, class, t, P(delay > t), P(wait > t).
/// The last tail swings with the period of a service.
const FULL: &str = "\
1/4 1/10 | 1:1 1:1 | N 2 3 1.642080050862289e-1 7.698483519014938e-2
1/4 1/10 | 1:1 1:1 | N 2 430 2.335605332575142e-50 1.743869291865078e-50
1/4 1/10 | 1:1 1:1 | P 2 3 2.199566719718554e-1 1.155918766576326e-1
1/4 1/10 | 1:1 1:1 | P 2 430 4.982483691043079e-50 2.977785133129245e-50
1/4 1/10 | 1:1 1:1 | N 2 0.001 9.993502112137074e-1 3.497726023348225e-1
1/4 1/10 | 1:1 1:1 | P 2 0.001 9.99350292385207e-1 4.797141182562482e-1
1/10 7/10 | 1:1 1:1 | N 2 640 2.137272009399277e-49 1.763249407754404e-49
1/10 7/10 | 1:1 1:1 | P 2 640 2.204061759693005e-49 1.808460931030158e-49
1/5 1/5 1/5 | 3:1 1:1/2 2:3/2 | N 2 10 1.808395506045752e-3 1.276944979300931e-3
1/5 1/5 1/5 | 3:1 1:1/2 2:3/2 | N 2 230 4.514361702395085e-55 3.315762754036161e-55
1/5 1/5 1/5 | 3:1 1:1/2 2:3/2 | P 2 10 5.526997124495662e-4 3.099845170849717e-4
1/5 1/5 1/5 | 3:1 1:1/2 2:3/2 | P 2 230 7.077984067855681e-56 4.142885054595367e-56
1/5 1/5 1/5 | 3:1 1:1/2 2:3/2 | N 3 450 2.165990112299955e-54 1.367621514881278e-54
1/5 1/5 1/5 | 3:1 1:1/2 2:3/2 | P 3 450 3.24024837331823e-54 1.870563813251591e-54
1/5 1/5 | 2:1 1:2 | N 1 220 1.743392908618872e-48 9.806585110981155e-49
1/5 1/5 | 2:1 1:2 | P 1 90 1.14995941175468e-49 1.575624031415935e-50
1/2 0.49999999999 | 2:1 1:1 | N 2 5 9.999999999608431e-1 9.999999999545351e-1
1/2 0.49999999999 | 2:1 1:1 | N 2 2e13 2.32458229484655e-50 2.324582294833267e-50
1/2 0.49999999999 | 2:1 1:1 | P 2 5 9.999999999658038e-1 9.999999999600144e-1
1/2 0.49999999999 | 2:1 1:1 | P 2 2e13 2.324582294859833e-50 2.32458229484655e-50
1e-9 1e-9 | 2:1 3:1 | N 2 0.5 8.088468308618216e-1 1.081753293694378e-9
1e-9 1e-9 | 2:1 3:1 | P 2 0.5 8.088468309251822e-1 1.817512175133114e-9
100 1/1000 | 1:1/1000 2:100 | N 2 1 9.998245592161724e-1 1.102219350900898e-1
100 1/1000 | 1:1/1000 2:100 | N 2 1e4 5.563689429246116e-58 6.378820129639098e-59
100 1/1000 | 1:1/1000 2:100 | P 2 1 9.998576345412451e-1 9.871612526543621e-1
100 1/1000 | 1:1/1000 2:100 | P 2 1e4 9.075767529410744e-58 7.430876995067866e-59
1/1000 | 40:1 | P 1 12 9.3305617384348e-40 1.158150512416361e-43
";

/// A higher class that is rare and slow or nearly fills the server, and tails past 1e-400.
const HARD: &str = "\
1/4 1/10 | 1:1 1:1 | N 2 4000 2.143469479836762e-439 1.606801971999856e-439
1/4 1/10 | 1:1 1:1 | P 2 4000 4.590862777142444e-439 2.753301100515266e-439
1e-9 1e-9 | 2:1 3:1 | N 2 60 1.20083229562637e-58 4.677619619776405e-60
1e-9 1e-9 | 2:1 3:1 | P 2 60 8.219491621384706e-58 1.395618514617074e-59
0.99 1/200 | 1:1 1:1 | N 2 4e6 1.311214423501756e-45 1.311181323269724e-45
0.99 1/200 | 1:1 1:1 | P 2 4e6 1.317770174140426e-45 1.317736742103195e-45
1e-6 1/2 | 1:10 1:1 | N 2 30 1.792707476325886e-6 1.491095154339268e-6
1e-6 1/2 | 1:10 1:1 | N 2 1000 1.169591359070231e-48 1.052749442629579e-48
1e-6 1/2 | 1:10 1:1 | P 2 30 1.861860598011413e-6 1.547110253018338e-6
1e-6 1/2 | 1:10 1:1 | P 2 1000 1.223997449896435e-48 1.096827740549189e-48
";

/// Holds both tails at `time` to 12 digits, or to those that a note gives.
#[track_caller]
fn assert_digits(answer: &Answer, expected: [&str; 2]) {
    let found = [("P(delay", answer.delay_above[0]), ("P(wait", answer.wait_above[0])];
    for ((subject, found), expected) in found.into_iter().zip(expected) {
        let digits = noted_digits(answer, subject).unwrap_or(12);
        let ratio = found.unwrap() / Wide::from(&expected.parse::<Rational>().unwrap());
        assert!(digits >= 8, "{:?}", answer.notes);
        assert_close(ratio.to_f64(), 1.0, 10f64.powi(-digits));
    }
}

/// Checks a line of a table, and returns its notes.
fn checked(line: &str) -> Vec<String> {
    let parts: Vec<&str> = line.split('|').collect();
    let laws = parts[1].split_whitespace().map(|law| law.split_once(':').unwrap());
    let laws: Vec<_> = laws.map(|(stages, mean)| erlang(stages.parse().unwrap(), mean)).collect();
    let rest: Vec<&str> = parts[2].split_whitespace().collect();
    let (server, request) = (server(&laws, rest[0] == "P"), above(request(0, ""), rest[2]));
    let class = rest[1].parse::<usize>().unwrap() - 1;
    let answer = solve(&poisson(parts[0]), &server, &request).swap_remove(class);
    assert_digits(&answer, [rest[3], rest[4]]);
    answer.notes
}

#[test]
fn deep_tails_have_twelve_digits() {
    FULL.lines().for_each(|line| assert_eq!(checked(line), [""; 0], "{line}"));
}

#[test]
fn a_tail_with_fewer_digits_says_how_many() {
    HARD.lines().for_each(|line| drop(checked(line)));
}

#[test]
fn deep_tails_of_a_map_have_twelve_digits() {
    let source =
        marked("0 1; 1/2 0", &[(&[1, 0], "7/8 1/8; 1/16 3/16"), (&[0, 1], "21/8 3/8; 3/16 9/16")]);
    for (preemptive, expected) in [
        (false, ["1.004430600701575e-77", "7.081625886403116e-78"]),
        (true, ["1.133060141824499e-77", "7.697744445932131e-78"]),
    ] {
        let server = server(&[exponential("4"), exponential("4")], preemptive);
        let answer = &solve(&source, &server, &above(request(0, ""), "150"))[1];
        assert_eq!(answer.notes, [""; 0]);
        assert_digits(answer, expected);
    }
}

#[test]
fn deep_tails_of_batches_and_correlated_services_match_the_chain() {
    let source = marked("0 1; 2 0", &[(&[1, 1], "1/20 0; 0 0"), (&[0, 2], "0 0; 1/50 1/50")]);
    for preemptive in [false, true] {
        let server = server(&[erlang(2, "1/8"), correlated()], preemptive);
        let answer = &solve(&source, &server, &above(request(0, ""), "9"))[1];
        let [delay, wait] = Brute::new(&source, &server, &[18, 44]).delay_and_wait(1);
        assert!(delay.tails(&[9.0])[0] < 1e-15);
        assert_all_close(&answer.delay_above, &delay.tails(&[9.0]), 1e-11);
        assert_all_close(&answer.wait_above, &wait.tails(&[9.0]), 1e-11);
    }
}

/// The times are out of order, repeated, and close enough to share a series.
#[test]
fn one_class_has_exponential_tails_at_any_load() {
    let times = [3.0, 0.0, 113.0, 1e-300, 100.0, 80.0, 1e-3, 3.0, 2.5];
    for (rate, slack) in [("1e-9", 1.0 - 1e-9), ("1/2", 0.5), ("1-1e-30", 1e-30)] {
        let text = times.map(|time| format!("{:e}", time / slack)).join(" ");
        let (source, server) = (poisson(rate), server(&[exponential("1")], false));
        let answer = &solve(&source, &server, &above(request(0, ""), &text))[0];
        let delays = times.map(|time| f64::exp(-time));
        assert_eq!(answer.notes, [""; 0]);
        assert_all_close(&answer.delay_above, &delays, 1e-12);
        assert_all_close(
            &answer.wait_above,
            &delays.map(|tail| tail * float(&number(rate))),
            1e-12,
        );
    }
}

#[test]
fn a_tail_that_cannot_be_found_is_left_out() {
    let server = server(&[exponential("1"), exponential("1")], true);
    let answer = &solve(&poisson("1/4 1/2"), &server, &above(request(0, ""), "1e18 1e400 1"))[1];
    assert_eq!([&answer.delay_above[..2], &answer.wait_above[..2]], [[None; 2]; 2]);
    assert!(answer.delay_above[2].is_some() && answer.wait_above[2].is_some());
    assert_eq!(answer.notes.iter().filter(|note| note.contains("left out")).count(), 4);
}
