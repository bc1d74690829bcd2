//! Several servers, classes in finite buffers, and the wait, against closed forms.

mod common;

use common::agrees;
use slotq_model::ModelFile;
use slotq_pgf::{ErrorKind, Result};
use slotq_sim::{QueueEstimates, SimulateOptions, Simulation, simulate};

const EXPONENTIAL: &str = "kind = 'exponential', rate = 1";

fn attempt([arrivals, service, buffer]: [&str; 3], above: &[&str]) -> Result<Simulation> {
    let buffer = if buffer.is_empty() { "capacity = 'inf'" } else { buffer };
    let text = format!(
        "parameters.t = 0.1\narrivals = {{ {arrivals} }}\nservice = {{ {service} }}\nbuffer = {{ {buffer} }}"
    );
    let mut options = SimulateOptions::default();
    options.length = Some(2_000_000);
    options.above = above.iter().map(|time| time.parse().unwrap()).collect();
    simulate(&ModelFile::parse(&text)?.model()?, &options, &|_, _| ())
}

fn run(model: [&str; 3], above: &[&str]) -> Vec<QueueEstimates> {
    attempt(model, above).unwrap().queues
}

fn erlang_b(servers: u32, offered: f64) -> f64 {
    (1..=servers).fold(1.0, |loss, count| offered * loss / (f64::from(count) + offered * loss))
}

/// The law of a birth-death chain, from each level's rate up over the next one's rate down.
fn birth_death(ratios: &[f64]) -> Vec<f64> {
    let mut law = vec![1.0];
    ratios.iter().for_each(|ratio| law.push(law[law.len() - 1] * ratio));
    law.iter().map(|weight| weight / law.iter().sum::<f64>()).collect()
}

#[test]
fn erlang_c() {
    let service = format!("{EXPONENTIAL}, servers = 5");
    let queue = &run(["kind = 'poisson', rate = 4", &service, ""], &["2", "0"])[0];
    let waits = erlang_b(5, 4.0) / (1.0 - 0.8 * (1.0 - erlang_b(5, 4.0)));
    agrees(queue.wait_prob, waits);
    agrees(queue.mean_wait, waits);
    agrees(queue.mean_queue, 4.0 * (1.0 + waits));
    agrees(queue.var_delay, 1.0 + waits * (2.0 - waits));
    agrees(queue.wait_above.as_ref().unwrap()[0], waits * f64::exp(-2.0));
    agrees(queue.delay_above[0], (1.0 + 2.0 * waits) * f64::exp(-2.0));
    assert_eq!(queue.wait_above.as_ref().unwrap()[1], queue.wait_prob);
    assert_eq!(queue.all_classes, None);
}

#[test]
fn erlang_b_holds_for_any_law() {
    for law in [
        "kind = 'erlang', stages = 3, mean = 1",
        "kind = 'deterministic', times = [0.5, 3], weights = [4, 1]",
    ] {
        let service = format!("{law}, servers = 4");
        let queue = &run(["kind = 'poisson', rate = 3", &service, "capacity = 4"], &[])[0];
        agrees(queue.loss, erlang_b(4, 3.0));
        agrees(queue.pmf[4], erlang_b(4, 3.0));
        assert_eq!(queue.wait_prob.unwrap().estimate, 0.0);
    }
}

#[test]
fn many_servers_are_filled_before_they_are_measured() {
    let service = format!("{EXPONENTIAL}, servers = 20000");
    let queue = &run(["kind = 'poisson', rate = 19000", &service, ""], &[])[0];
    // Nobody waits, so the number held is Poisson: 138 either way at any one time.
    assert!((queue.mean_queue.unwrap().estimate - 19_000.0).abs() < 80.0);
}

#[test]
fn one_server_has_a_wait_and_variances() {
    let queue = &run(["kind = 'poisson', rate = 0.5", EXPONENTIAL, ""], &["3"])[0];
    agrees(queue.var_queue, 2.0);
    agrees(queue.var_delay, 4.0);
    agrees(queue.mean_wait, 1.0);
    agrees(queue.wait_prob, 0.5);
    agrees(queue.delay_above[0], f64::exp(-1.5));
    agrees(queue.wait_above.as_ref().unwrap()[0], 0.5 * f64::exp(-1.5));
}

#[test]
fn a_delay_that_equals_the_time_is_not_above_it() {
    // Rare triples on one server stay 0.1, 0.2 and 0.3, and the last sum rounds upwards.
    let triples = "kind = 'map', matrices = [[[-1e-9]], [[0]], [[0]], [[1e-9]]]";
    let queue = &run([triples, "kind = 'deterministic', time = 't'", ""], &["t", "3*t"])[0];
    agrees(queue.delay_above[0], 2.0 / 3.0);
    assert_eq!(queue.delay_above[1].unwrap().estimate, 0.0);
    // These servers are never all idle, so the clock runs on.
    let busy = "kind = 'deterministic', time = 't', servers = 50";
    let queue = &run(["kind = 'poisson', rate = 450", busy, "capacity = 50"], &["t", "0.0999"])[0];
    assert_eq!(
        queue.delay_above.iter().map(|own| own.unwrap().estimate).collect::<Vec<_>>(),
        [0.0, 1.0]
    );
    assert_eq!(queue.var_delay.unwrap().estimate, 0.0);
}

#[test]
fn interruptions_count_as_waiting() {
    let service = |preemptive: bool| {
        format!(
            "kind = 'priority', preemptive = {preemptive}, classes = [{{ {EXPONENTIAL} }}, {{ {EXPONENTIAL} }}]"
        )
    };
    let arrivals = "kind = 'poisson', rate = [0.3, 0.2]";
    let queues = run([arrivals, &service(true), ""], &[]);
    agrees(queues[0].wait_prob, 0.3);
    // It must find the server idle, and finish before the next of class 1 comes.
    agrees(queues[1].wait_prob, 1.0 - 0.5 / 1.3);
    agrees(queues[1].mean_wait, 1.0 / (0.7 * 0.5) - 1.0);
    agrees(run([arrivals, &service(false), ""], &[])[0].wait_prob, 0.5);

    // With a place for each, the states empty, (1, 0), (0, 1), (1, 1) stand as 2 : 1 : 3 : 4.
    let rooms = run(["kind = 'poisson', rate = [1, 1]", &service(true), "capacity = [1, 1]"], &[]);
    agrees(rooms[0].loss, 0.5);
    agrees(rooms[1].loss, 0.7);
    agrees(rooms[1].all_classes.as_ref().unwrap().pmf[2], 0.4);
}

#[test]
fn thresholds_make_a_birth_death_chain() {
    let priority = format!(
        "kind = 'priority', classes = [{{ {EXPONENTIAL} }}, {{ {EXPONENTIAL} }}, {{ {EXPONENTIAL} }}]"
    );
    for (service, ratios) in [
        (EXPONENTIAL, [1.5, 1.5, 1.0, 1.0]),
        (&priority, [1.5, 1.5, 1.0, 1.0]),
        (&format!("{EXPONENTIAL}, servers = 2"), [1.5, 0.75, 0.5, 0.5]),
    ] {
        let law = birth_death(&ratios);
        let queues =
            run(["kind = 'poisson', rate = [1, 0.5, 0.2]", service, "thresholds = [4, 2, 0]"], &[]);
        agrees(queues[0].loss, law[4]);
        agrees(queues[1].loss, law[2..].iter().sum());
        agrees(queues[1].all_classes.as_ref().unwrap().pmf[3], law[3]);
        agrees(
            queues[1].mean_queue,
            0.5 * (law[0] + law[1]) * queues[1].mean_delay.unwrap().estimate,
        );
        assert_eq!((queues[2].loss.unwrap().estimate, queues[2].mean_delay), (1.0, None));
    }
}

#[test]
fn slotted_servers_hold_their_cells() {
    let bernoulli = "kind = 'bernoulli', rate = 0.4";
    // One server is one node, and a service takes 1/0.6 slots of the delay of 3.
    let one = &run([bernoulli, "kind = 'geometric', prob = 0.6, servers = 1", ""], &["2.5"])[0];
    agrees(one.mean_wait, 3.0 - 1.0 / 0.6);
    agrees(one.wait_prob, 4.0 / 9.0);
    agrees(one.delay_above[0], 4.0 / 9.0);
    agrees(one.after_service.as_ref().unwrap().mean_queue, 0.8);
    let node = &run([bernoulli, "kind = 'geometric', prob = 0.6", ""], &["2"])[0];
    assert_eq!((node.mean_wait, node.wait_prob, &node.wait_above), (None, None, &None));
    for queue in [one, node] {
        agrees(queue.var_delay, 6.0);
        agrees(queue.var_queue, 1.68);
    }
    // With servers to spare, the cell of k slots ago is there with probability 0.4 * 0.75^k.
    let dispersed = "kind = 'dispersed', rates = [0.4, 0.1], bursts = [2, 2]";
    let ample = "kind = 'geometric', prob = 0.25, servers = 100";
    let queue = &run([bernoulli, ample, ""], &[])[0];
    agrees(queue.var_queue, 1.6 - 0.16 / (1.0 - 0.75 * 0.75));
    agrees(queue.delay_pmf.as_ref().unwrap()[0], 0.25);
    agrees(run([dispersed, ample, ""], &[])[1].mean_queue, 0.4);
}

/// One of each of two classes in a slot, with probability 1/2.
const PAIRS: &str = "kind = 'marked', slotted = true, hidden = [[0.5]], events = [{ counts = [1, 1], matrix = [[0.5]] }]";

#[test]
fn the_lower_class_of_a_batch_goes_first() {
    for key in ["nodes", "servers"] {
        let service = format!("kind = 'geometric', prob = 1, {key} = 1");
        // A slot starts with 0 or 1 held, equally often. Class 2 gets in only with 0.
        let queues = run([PAIRS, &service, "thresholds = [2, 2]"], &[]);
        assert_eq!(queues[0].loss.unwrap().estimate, 0.0);
        agrees(queues[0].mean_delay, 1.5);
        agrees(queues[1].loss, 0.5);
        agrees(queues[1].mean_queue, 0.5);
        agrees(queues[1].seen_by_arrival.as_ref().unwrap().mean_queue, 1.5);
        agrees(queues[1].all_classes.as_ref().unwrap().mean_queue, 1.25);
        assert_eq!(queues[1].after_service, None);
    }
}

#[test]
fn a_link_counts_octets() {
    // Room for one packet of 3: a cycle holds 3, 2, 1 and 0 octets for a slot each.
    let alone =
        &run(["kind = 'bernoulli', rate = 0.5", "kind = 'link', size = 3", "capacity = 3"], &[])[0];
    agrees(alone.var_queue, 1.25);
    let mixed = "kind = 'link', sizes = [2, 8], weights = [1, 1]";
    agrees(run(["kind = 'bernoulli', rate = 0.1", mixed, ""], &[])[0].mean_wait, 2.9);
    // Class 1 needs an empty link, and class 2 gets in with up to 2 octets ahead. A slot starts
    // with 0, 1, 2, 3 octets in the proportion 2 : 2 : 4 : 3.
    let buffer = "capacity = 4, thresholds = [1, 3]";
    let queues = run([PAIRS, "kind = 'link', size = 2", buffer], &["1"]);
    agrees(queues[0].loss, 9.0 / 11.0);
    agrees(queues[0].mean_queue, 3.0 / 11.0);
    agrees(queues[1].loss, 3.0 / 11.0);
    agrees(queues[1].wait_above.as_ref().unwrap()[0], 0.75);
    agrees(queues[1].link.as_ref().unwrap().carried_load, 8.0 / 11.0);
    agrees(queues[1].all_classes.as_ref().unwrap().pmf[4], 3.0 / 11.0);
}

#[test]
fn refusals() {
    let service = format!("{EXPONENTIAL}, servers = 3");
    let refusal = |rate: &str, time| {
        attempt([&format!("kind = 'poisson', rate = {rate}"), &service, ""], &[time]).unwrap_err()
    };
    assert_eq!(refusal("3", "1").kind(), ErrorKind::Unstable);
    assert_eq!(refusal("0", "1").key(), ["arrivals"]);
    assert_eq!(refusal("1", "-t").key(), ["above"]);
    assert_eq!(refusal("1", "u").key(), ["above"]);
}
