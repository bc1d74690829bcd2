//! The step `through`: against two queues written out, and against two real queues in a row.

use crate::common::*;
use slotq::{DescribeOptions, Field, SimulateOptions, SolveOptions, Wide};
use slotq_passage::{Chain, SparseMatrix, Time};
use slotq_tests::{assert_close, model};

fn through(arrivals: &str, service: &str, capacity: usize, class: usize) -> String {
    let hop = format!("{{ op = 'through', service = {{ {service} }}, capacity = {capacity} }}");
    format!("{arrivals}, steps = [{hop}, {{ op = 'select', classes = [{class}] }}]")
}

#[test]
fn two_exponential_queues_are_a_chain_of_pairs() {
    let (first, second) = (4, 3);
    let state = |a: usize, b: usize| a * (second + 1) + b;
    let mut rates = Vec::new();
    for (a, b) in (0..=first).flat_map(|a| (0..=second).map(move |b| (a, b))) {
        rates.push((state(a, b), state(first.min(a + 1), b), 1.0));
        rates.extend((a > 0).then(|| (state(a, b), state(a - 1, second.min(b + 1)), 1.5)));
        rates.extend((b > 0).then(|| (state(a, b), state(a, b - 1), 1.25)));
    }
    let moves = SparseMatrix::from_entries(state(first, second) + 1, rates);
    let law = Chain::normalized(Time::Continuous, moves).unwrap().stationary().unwrap();
    let sending = |b: usize| (1..=first).map(|a| law[state(a, b)]).sum::<Wide>();
    let fed = through(&poisson("1"), &exponential("1.5"), first, 1);
    let found =
        slotq::solve(&model(&fed, &exponential("1.25"), Some(second)), &SolveOptions::default());
    let measures = found.unwrap().queues.remove(0).measures;
    assert_close(measures.loss, sending(second) / (0..=second).map(sending).sum::<Wide>(), 1e-14);
    assert_close(measures.pmf[2], (0..=first).map(|a| law[state(a, 2)]).sum(), 1e-14);
}

#[test]
fn what_leaves_and_what_is_lost_have_formulas() {
    let hop = "kind = 'poisson', rate = 'a', steps = [{ op = 'through', \
               service = { kind = 'exponential', rate = 'r' }, capacity = 1 }]";
    let found = slotq::describe(&model(hop, &exponential("1"), None), &DescribeOptions::default());
    let found = serde_json::to_value(found.unwrap()).unwrap();
    let rate = |class: usize| {
        found["classes"][class]["rate"].as_str().unwrap().parse::<slotq::RationalFunction>()
    };
    assert_eq!([rate(0), rate(1)], ["a*r/(a + r)".parse(), "a^2/(a + r)".parse()]);
}

#[test]
fn the_second_queue_agrees_with_two_real_queues_in_a_row() {
    let sum = |first: String, second: &str| {
        format!("kind = 'sum', sources = [{{ {first} }}, {{ {second} }}]")
    };
    let (erlang, nodes) =
        ("kind = 'erlang', stages = 2, mean = 0.8", "kind = 'geometric', prob = 0.45");
    let classes =
        format!("kind = 'priority', classes = [{{ {erlang} }}, {{ {} }}]", exponential("2"));
    let pairs = "kind = 'onoff', rate = 0.3, burst = 3, copies = 2";
    let twice = sum(through(MMPP, erlang, 3, 1), &poisson("0.2"));
    let mut options = SimulateOptions::default();
    options.length = Some(400_000);
    for (arrivals, service) in [
        (through(MMPP, erlang, 3, 2), "kind = 'exponential', rate = 0.3"),
        (through(&twice, "kind = 'erlang', stages = 2, mean = 2, servers = 2", 3, 1), erlang),
        (through("kind = 'poisson', rate = [0.4, 0.8]", &classes, 3, 1), erlang),
        (through(BURSTS, "kind = 'geometric', prob = 0.7", 5, 1), nodes),
        (through(pairs, "kind = 'geometric', prob = 0.3, servers = 2", 3, 1), nodes),
        (
            sum(through(pairs, "kind = 'link', size = 3", 7, 1), "kind = 'bernoulli', rate = 0.1"),
            nodes,
        ),
    ] {
        let model = model(&arrivals, service, Some(3));
        let own = slotq::solve(&model, &SolveOptions::default()).unwrap().queues.remove(0).measures;
        let played = slotq::simulate(&model, &options, &|_, _| ()).unwrap();
        assert!(played.notes.is_empty(), "{:?}", played.notes);
        let seen = &played.queues[0];
        assert_within("arrival_rate", seen.arrival_rate.unwrap(), own.arrival_rate);
        assert_within("loss", seen.loss.unwrap(), own.loss);
        assert_within("mean_delay", seen.mean_delay.unwrap(), own.mean_delay.unwrap());
    }
}

#[test]
fn behind_a_fixed_time_a_faster_one_never_waits() {
    // The first queue has no matrices, so only a real one can have been played.
    let fed = through(&poisson("0.9"), "kind = 'deterministic', time = 1", 5, 1);
    let mut options = SimulateOptions::default();
    options.length = Some(50_000);
    let played = slotq::simulate(
        &model(&fed, "kind = 'deterministic', time = 0.9", None),
        &options,
        &|_, _| (),
    );
    let seen = played.unwrap().queues.remove(0);
    let first = model(&poisson("0.9"), "kind = 'deterministic', time = 1", Some(5));
    let loss = slotq::solve(&first, &SolveOptions::default()).unwrap().queues[0].measures.loss;
    assert_eq!(seen.wait_prob.unwrap().estimate, 0.0);
    assert_within("arrival_rate", seen.arrival_rate.unwrap(), loss.complement() * Wide::from(0.9));
}
