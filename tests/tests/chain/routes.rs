//! Each faster route, and each unbounded solver, against the finite chain.

use crate::common::{assert_alike, assert_near, seeded, solve};
use crate::oracle::{Queue, Service};
use crate::random::{priority, queue, servers, slotted_service};
use proptest::prelude::*;

const TIMES: [&str; 4] = ["0", "0.7", "3", "11.5"];

/// Thresholds leave no faster route, and with one class at the capacity they change nothing.
fn on_the_chain(capacity: usize) -> String {
    format!("thresholds = [{capacity}], capacity = {capacity}")
}

fn merged(queue: &Queue) -> String {
    queue.arrivals_text() + ", steps = [{ op = 'merge' }]"
}

/// The unbounded queue is the limit of the finite one.
fn check_unbounded(arrivals: &str, service: &str) {
    let [unbounded, finite] = ["", "capacity = 250"]
        .map(|buffer| solve(arrivals, service, buffer, &TIMES).swap_remove(0));
    assert!(finite.measures.loss.to_f64() < 1e-20);
    assert_alike(&unbounded, &finite, 1e-10);
}

fn fixed_times() -> impl Strategy<Value = String> {
    (1..=4, 1..=6, 0..=2).prop_map(|(first, second, weight)| {
        format!(
            "kind = 'deterministic', times = ['{first}/4', '{second}/4'], weights = [2, {weight}]"
        )
    })
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_renewal_root_is_the_chains(rate in 1..=4, burst in 1..=5, prob in 6..=9, count in 1..=3, key in "nodes|servers") {
        let arrivals = format!("kind = 'onoff', rate = '{rate}/12', burst = {burst}");
        check_unbounded(&arrivals, &format!("kind = 'geometric', prob = 0.{prob}, {key} = {count}"));
    }

    #[test]
    fn unbounded_slotted_lines_are_the_chains(queue in queue(slotted_service(), 1.0 / 128.0)) {
        check_unbounded(&merged(&queue), &queue.service_text());
    }

    #[test]
    fn unbounded_servers_are_the_chains(queue in queue(servers(), 1.0 / 128.0)) {
        check_unbounded(&merged(&queue), &queue.service_text());
    }

    #[test]
    fn the_work_in_ticks_agrees_with_the_starts_of_service(queue in queue(servers(), 1.0 / 64.0), service in fixed_times()) {
        check_unbounded(&merged(&queue), &service);
    }

    #[test]
    fn level_crossing_is_the_chains(queue in queue(Just(Service::Nodes(1.0, 1)), 1.0 / 64.0), small in 1..=3, large in 4..=7, capacity in 7..30usize) {
        let link = format!("kind = 'link', sizes = [{small}, {large}], weights = [3, 1]");
        let [fast, chain] = [format!("capacity = {capacity}"), on_the_chain(capacity)].map(|buffer| solve(&merged(&queue), &link, &buffer, &TIMES).swap_remove(0));
        assert_alike(&fast, &chain, 1e-12);
        let [fast, chain] = [fast, chain].map(|own| (own.measures.loss, own.measures.link.unwrap().octet_loss));
        assert_near("loss", Some(fast.0), chain.0, 1e-12);
        assert_near("octet_loss", Some(fast.1), chain.1, 1e-12);
    }

    #[test]
    fn copies_are_the_sum_written_out(rate in 1..=3, burst in 2..=5, key in "nodes|servers", buffer in "capacity = 9|") {
        let one = format!("kind = 'onoff', rate = 0.{rate}, burst = {burst}");
        let sum = format!("kind = 'sum', sources = [{{ {one} }}, {{ {one} }}, {{ {one} }}]");
        let service = format!("kind = 'geometric', prob = 0.7, {key} = 2");
        let [copies, sum] = [format!("{one}, copies = 3"), sum].map(|source| solve(&source, &service, &buffer, &TIMES).swap_remove(0));
        assert_alike(&copies, &sum, 1e-11);
    }

    #[test]
    fn fixed_times_under_a_threshold_are_those_under_a_capacity(queue in queue(servers(), 0.125), service in fixed_times(), capacity in prop_oneof![1..8usize, 100..120usize]) {
        let [plain, mut by_level] = [format!("capacity = {capacity}"), on_the_chain(capacity)].map(|buffer| solve(&merged(&queue), &service, &buffer, &TIMES).swap_remove(0));
        assert_near("loss", Some(by_level.measures.loss), plain.measures.loss, 1e-11);
        (by_level.measures.pmf, by_level.measures.var_queue) = (by_level.measures.all_classes.take().unwrap().pmf, plain.measures.var_queue);
        assert_alike(&by_level, &plain, 1e-11);
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn the_fluid_queue_is_the_chains(queue in queue(priority(), 1.0 / 256.0)) {
        let [fluid, chain] = ["", "capacity = [16, 40]"].map(|buffer| solve(&queue.arrivals_text(), &queue.service_text(), buffer, &TIMES[..3]));
        fluid.iter().zip(&chain).for_each(|(fluid, chain)| assert_alike(fluid, chain, 1e-7));
    }
}

#[test]
fn the_stand_in_for_a_shared_server_has_the_totals_mean() {
    let shared = solve(
        "kind = 'dispersed', queues = 5, rate = 0.5, burst = 4",
        "kind = 'geometric', prob = 0.8, shared = true",
        "",
        &[],
    );
    let total = solve(
        "kind = 'onoff', rate = 0.5, burst = 4",
        "kind = 'geometric', prob = 0.8",
        "capacity = 200",
        &[],
    );
    assert_near(
        "mean_delay",
        shared[0].measures.mean_delay,
        total[0].measures.mean_delay.unwrap(),
        1e-13,
    );
}
