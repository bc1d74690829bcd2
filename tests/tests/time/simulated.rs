//! Transients and the order of the losses, against the simulator.

use crate::common::*;
use slotq::{Model, ReplicateOptions, SimulateOptions, SolveOptions, TransientSimulation, Wide};
use slotq_tests::model;

const MARKED: &str = "kind = 'onoff', rate = 0.3, burst = 3, copies = 2, \
                      steps = [{ op = 'mark', probs = [0.4, 0.6] }]";
const TWO: &str = "kind = 'poisson', rate = [0.4, 0.3]";
const CLASSES: &str = "kind = 'priority', classes = [{ kind = 'erlang', stages = 2, mean = 1 }, \
                       { kind = 'exponential', rate = 1.5 }]";
const SWITCHING: &str = "kind = 'map', matrices = [[[-3, 0], [0.2, -0.7]], [[2, 1], [0, 0.5]]]";

fn finite() -> Vec<Model> {
    let alike = "kind = 'dispersed', queues = 3, rate = 0.6, burst = 5";
    vec![
        model(BURSTS, "kind = 'geometric', prob = 0.7", Some(5)),
        model(MARKED, "kind = 'geometric', prob = 0.3, servers = 2", Some(4)),
        model(MARKED, "kind = 'link', sizes = [1, 3], weights = [3, 1]", Some(7)),
        model(alike, "kind = 'geometric', prob = 0.4", Some(3)),
        model(alike, "kind = 'link', size = 3", Some(7)),
        model(
            "kind = 'dispersed', rates = [0.2, 0.3], bursts = 3",
            "kind = 'geometric', prob = [0.3, 0.4]",
            Some(3),
        ),
        model(MMPP, "kind = 'erlang', stages = 3, mean = 2, servers = 2", Some(4)),
        model(MMPP, SWITCHING, Some(4)),
        model(TWO, CLASSES, Some(4)),
        with_buffer(TWO, &format!("{CLASSES}, preemptive = true"), "capacity = [3, 2]"),
        with_buffer(TWO, "kind = 'exponential', rate = 0.8", "thresholds = [4, 2]"),
        with_buffer(MARKED, "kind = 'geometric', prob = 0.4, nodes = 2", "thresholds = [4, 2]"),
        with_buffer(MARKED, "kind = 'link', size = 2", "capacity = 6, thresholds = [5, 3]"),
    ]
}

fn replicated(model: &Model, from: usize, at: &[&str]) -> TransientSimulation {
    let mut asked = ReplicateOptions::default();
    (asked.from, asked.at, asked.replications) = (from, options(from, at).at, Some(20_000));
    slotq::simulate_transient(model, &asked, &|_, _| ()).unwrap()
}

fn check(model: &Model) {
    let (solved, played) = (transient(model, 3, &["9", "2"]), replicated(model, 3, &["9", "2"]));
    assert_eq!(solved.queues.len(), played.queues.len());
    for (own, seen) in solved.queues.iter().zip(&played.queues) {
        for (own, seen) in own.times.iter().zip(&seen.times) {
            assert_within("mean_queue", seen.mean_queue, own.mean_queue);
            assert_within("overflow", seen.overflow, own.overflow);
            own.pmf.iter().zip(&seen.pmf).for_each(|(own, seen)| assert_within("pmf", *seen, *own));
        }
        let means = [
            (&own.means.mean_time_to_overflow, seen.mean_time_to_overflow),
            (&own.means.mean_time_to_empty, seen.mean_time_to_empty),
        ];
        for (own, seen) in means {
            assert_eq!(own.is_some(), seen.is_some());
            seen.into_iter().for_each(|seen| assert_within("a mean time", seen, number(own)));
        }
    }
}

#[test]
fn finite_queues_agree_with_their_replications() {
    finite().iter().for_each(check);
}

#[test]
fn unbounded_queues_agree_with_their_replications() {
    let fed = format!(
        "{MMPP}, steps = [{{ op = 'through', service = {{ {SWITCHING} }}, capacity = 3 }}, \
         {{ op = 'select', classes = [1] }}]"
    );
    check(&model(BURSTS, "kind = 'geometric', prob = 0.7", None));
    check(&model(&poisson("2"), "kind = 'erlang', stages = 2, mean = 1", None));
    check(&model(&poisson("0"), "kind = 'erlang', stages = 2, mean = 1", None));
    check(&model(TWO, CLASSES, None));
    check(&model(&fed, &exponential("1"), None));
}

#[test]
fn the_simulator_stands_in_for_fixed_times_and_a_shared_server() {
    // Either drains as a walk that falls by one level at a time.
    let fixed =
        replicated(&model(&poisson("0.5"), "kind = 'deterministic', time = 1", None), 4, &[]);
    assert_within("fixed", fixed.queues[0].mean_time_to_empty.unwrap(), 8.0.into());
    let (arrivals, service) = (
        "kind = 'dispersed', queues = 2, rate = 0.2, burst = 2",
        "kind = 'geometric', prob = 0.5, shared = true",
    );
    let shared = replicated(&model(arrivals, service, None), 30, &["21"]);
    assert_within("shared", shared.queues[0].times[0].mean_queue, Wide::from(30.0 + 2.1 - 5.0));
}

#[test]
fn runs_and_blocks_agree_with_the_simulator() {
    let (mut solve, mut simulate) = (SolveOptions::default(), SimulateOptions::default());
    (solve.block, simulate.block, simulate.length) =
        (4.try_into().ok(), 4.try_into().ok(), Some(1_000_000));
    let batches = "kind = 'map', matrices = [[[-0.5]], [[0.2]], [[0.1]], [[0.2]]]";
    let fixed = "kind = 'deterministic', times = [0.5, 2], weights = [2, 1]";
    for model in
        finite().into_iter().chain([model(MMPP, fixed, Some(3)), model(batches, fixed, Some(2))])
    {
        let played = slotq::simulate(&model, &simulate, &|_, _| ()).unwrap();
        for (own, seen) in slotq::solve(&model, &solve).unwrap().queues.iter().zip(played.queues) {
            assert_within("run", seen.mean_loss_run.unwrap(), own.measures.mean_loss_run.unwrap());
            let pairs =
                own.measures.block_losses.as_ref().unwrap().iter().zip(seen.block_losses.unwrap());
            pairs.for_each(|(own, seen)| assert_within("block", seen, *own));
        }
    }
}
