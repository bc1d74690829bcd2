//! The iteration for many ON/OFF sources, against the blocks of their chain and known means.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use slotq_map::{ArrivalProcess, Copies, Exact, OnOff, Sum};
use slotq_pgf::{Field, Wide};
use slotq_queue::Crowd;
use slotq_service::{Answer, Geometric, Request};
use std::sync::Arc;

fn number(text: &str) -> Exact {
    text.parse().unwrap()
}

fn copies(count: usize, rate: &str, burst: usize) -> Arc<dyn ArrivalProcess> {
    let one = OnOff::from_rate(number(rate), Exact::from_count(burst)).unwrap();
    Arc::new(Copies::new(Arc::new(one), count))
}

fn request() -> Request {
    let request = Request::default().with_above(vec![2.into(), 14.into()]).unwrap();
    request.with_losses(true, 0).unwrap().with_wait_and_variances(true)
}

fn iterated(source: &dyn ArrivalProcess, service: &Geometric, capacity: Option<usize>) -> Answer {
    Crowd::of(source, (service, capacity), &request()).unwrap().unwrap().solve().unwrap()
}

fn figures(answer: &Answer) -> Vec<Option<Wide>> {
    let own = &answer.measures;
    let mut all =
        vec![Some(own.loss), own.mean_loss_run, own.mean_queue, own.mean_delay, own.decay];
    all.extend([own.var_queue, own.var_delay, own.mean_wait, own.wait_prob]);
    for law in [&own.after_service, &own.seen_by_arrival].into_iter().flatten() {
        all.extend(law.pmf.iter().chain([&law.mean_queue]).copied().map(Some));
    }
    all.extend(own.pmf.iter().chain(own.delay_pmf.iter().flatten()).copied().map(Some));
    all.extend(answer.delay_quantiles.iter().chain(&answer.delay_above).chain(&answer.wait_above));
    all
}

#[track_caller]
fn assert_alike(got: &Answer, want: &Answer) {
    assert!(want.measures.var_queue.is_some() && want.measures.var_delay.is_some());
    assert_eq!(figures(got).len(), figures(want).len());
    for (place, (got, want)) in figures(got).into_iter().zip(figures(want)).enumerate() {
        let is_near = |(got, want): (Wide, Wide)| (got - want).abs() <= want * Wide::from(3e-12);
        assert!(got == want || got.zip(want).is_some_and(is_near), "{place}: {got:?}, {want:?}");
    }
}

prop_compose! {
    /// Two kinds at a load of about `percent`, and their nodes.
    fn queue(percent: std::ops::Range<usize>)(
        counts in (3..9usize, 1..4usize), bursts in (1..7usize, 1..4usize), nodes in 1..3usize,
        prob in "1|9/10|1/2", holds in any::<bool>(), percent in percent,
    ) -> (Sum, Geometric) {
        let rate = |share: usize, count: usize| format!("{prob}*{nodes}*{percent}*{share}/800/{count}");
        let (first, second) = (counts.0 + 2 * nodes, counts.1);
        let kinds = vec![copies(first, &rate(7, first), bursts.0), copies(second, &rate(1, second), bursts.1)];
        let holds = holds && (prob == "1" || nodes == 1);
        let service = if holds { Geometric::servers } else { Geometric::new };
        (Sum::new(kinds).unwrap(), service(number(&prob), nodes).unwrap())
    }
}

proptest! {
    #![proptest_config(Config { cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn an_unbounded_queue_is_the_chains((source, service) in queue(20..97)) {
        assert_alike(&iterated(&source, &service, None), &slotq_queue::multiplexer(&source, &service, &request()).unwrap());
    }

    #[test]
    fn a_finite_queue_is_the_chains((source, service) in queue(20..130), capacity in 2..70usize) {
        let chain = slotq_buffer::geometric::<Wide>(&source, &service, capacity, &request()).unwrap();
        assert_alike(&iterated(&source, &service, Some(capacity)), &chain);
    }
}

#[test]
fn rare_counts_may_be_left_out() {
    let (source, service) =
        (copies(1_000, "0.8/1000", 10), Geometric::new(Exact::one(), 1).unwrap());
    let (request, answer) = (request(), iterated(&*source, &service, None));
    // A + A²(N - 1)(2B(N - A) - N)/(2N²(1 - A)).
    assert!((answer.measures.mean_queue.unwrap().to_f64() / 31.144_025_6 - 1.0).abs() < 1e-12);
    let crowd = Crowd::of(&*source, (&service, None), &request).unwrap().unwrap();
    let trimmed = crowd.trimmed(&*source).unwrap().unwrap();
    assert_alike(&answer, &slotq_queue::multiplexer(&*trimmed, &service, &request).unwrap());
}

#[test]
fn a_long_buffer_continues_the_loss_of_a_shorter_one() {
    let (source, service) = (copies(12, "0.2", 3), Geometric::new(Exact::one(), 4).unwrap());
    let chain = slotq_buffer::geometric::<Wide>(&*source, &service, 3_000, &request()).unwrap();
    let answer = iterated(&*source, &service, Some(3_000));
    assert!(answer.notes.iter().any(|note| note.contains("continued by the decay")));
    assert!(((answer.measures.loss / chain.measures.loss).to_f64() - 1.0).abs() < 1e-10);
}

#[test]
fn the_first_terms_are_right_however_small() {
    // Nobody waits, so the cells held are those that come.
    let (source, service) = (copies(2_500, "0.3", 2), Geometric::new(Exact::one(), 2_500).unwrap());
    let none = iterated(&*source, &service, None).measures.pmf[0];
    let want = Wide::from(number("0.7").as_number().unwrap()).power(2_500);
    assert!(((none / want).to_f64() - 1.0).abs() < 1e-12, "{none}");
}

fn has_spans(answer: &Answer) -> bool {
    answer.notes.iter().any(|note| note.contains("polynomials"))
}

#[test]
fn long_bursts_are_the_chains_too() {
    let two_kinds = Sum::new(vec![copies(4, "0.3", 150), copies(3, "0.2", 60)]).unwrap();
    let sources: [(&dyn ArrivalProcess, &str, usize); 3] = [
        (&*copies(9, "0.25", 300), "1", 3),
        (&*copies(6, "0.2", 60), "0.6", 3),
        (&two_kinds, "1", 2),
    ];
    for (source, prob, nodes) in sources {
        let service = Geometric::new(number(prob), nodes).unwrap();
        let answer = iterated(source, &service, None);
        assert!(has_spans(&answer), "{prob}, {nodes}");
        assert_alike(&answer, &slotq_queue::multiplexer(source, &service, &request()).unwrap());
    }
}

#[test]
fn spans_reach_from_both_ends_of_a_finite_buffer() {
    for (rate, prob, capacity) in [("0.25", "1", 5_003), ("0.4", "1", 3_000), ("0.2", "0.7", 2_011)]
    {
        let (source, service) = (copies(9, rate, 70), Geometric::new(number(prob), 3).unwrap());
        let answer = iterated(&*source, &service, Some(capacity));
        assert!(has_spans(&answer), "{rate}");
        assert_alike(
            &answer,
            &slotq_buffer::geometric::<Wide>(&*source, &service, capacity, &request()).unwrap(),
        );
    }
}

#[test]
fn every_level_of_a_span_has_its_digits() {
    let (source, service) = (copies(12, "0.2", 40), Geometric::new(Exact::one(), 3).unwrap());
    let request = Request::new(2_500, Vec::new()).unwrap();
    let answer = Crowd::of(&*source, (&service, None), &request).unwrap().unwrap().solve().unwrap();
    // The chain has 31 digits in a finite buffer, and this one loses under 1e-25.
    let chain = slotq_buffer::geometric::<Wide>(&*source, &service, 12_000, &request).unwrap();
    assert!(chain.measures.loss.to_f64() < 1e-25);
    assert!(has_spans(&answer));
    for (got, want) in answer.measures.pmf.iter().zip(&chain.measures.pmf) {
        assert!(((*got / *want).to_f64() - 1.0).abs() < 1e-12, "{got}, {want}");
    }
}

#[test]
fn quiet_slots_that_find_no_queue_hold_their_own_cells() {
    let (source, service) = (copies(200, "0.3", 3), Geometric::new(Exact::one(), 85).unwrap());
    let with_terms = |terms: usize| {
        let request = Request::new(terms, Vec::new()).unwrap();
        Crowd::of(&*source, (&service, None), &request)
            .unwrap()
            .unwrap()
            .solve()
            .unwrap()
            .measures
            .pmf
    };
    // So many terms reach past the mean, and are all iterated.
    for (got, want) in with_terms(5).into_iter().zip(with_terms(90)) {
        assert!(((got / want).to_f64() - 1.0).abs() < 1e-13, "{got}, {want}");
    }
}

#[test]
fn the_middle_of_a_long_buffer_is_geometric_at_any_load() {
    for (rate, prob) in [("0.2499", "1"), ("0.25", "1"), ("0.27", "1"), ("0.2", "0.8")] {
        let (source, service) = (copies(12, rate, 4), Geometric::new(number(prob), 3).unwrap());
        let answer = iterated(&*source, &service, Some(6_000));
        assert!(answer.notes.iter().any(|note| note.contains("continued by its decay")), "{rate}");
        assert_alike(
            &answer,
            &slotq_buffer::geometric::<Wide>(&*source, &service, 6_000, &request()).unwrap(),
        );
    }
}

#[test]
fn a_heavy_overload_reaches_further_than_its_real_roots_tell() {
    let (source, service) = (copies(60, "0.6", 30), Geometric::new(Exact::one(), 4).unwrap());
    let chain = slotq_buffer::geometric::<Wide>(&*source, &service, 900, &request()).unwrap();
    let answer = iterated(&*source, &service, Some(900));
    let notes = answer.notes.join(" ");
    assert!(!notes.contains("right digits") && notes.contains("may be too small"), "{notes}");
    // The mean of the free places is near 1e-19.
    let free = |own: Answer| Wide::from(900.0) - own.measures.mean_queue.unwrap();
    assert!(((free(answer) / free(chain)).to_f64() - 1.0).abs() < 1e-6);
}
