//! The simulator against every family of solver.

use slotq::{Field, Interval, SimulateOptions, SolveOptions, Wide};
use slotq_tests::model_text;

const ONOFF: &str = "kind = 'onoff', rate = 0.5, burst = 4";
const COPIES: &str = "kind = 'onoff', rate = 0.2, burst = 4, copies = 3";
const PACKETS: &str = "kind = 'onoff', rate = 0.06, burst = 2, copies = 2";
const DISPERSED: &str = "kind = 'dispersed', rates = [0.3, 0.2], bursts = [4, 2]";
const UNIFORM: &str = "kind = 'dispersed', queues = 8, rate = 0.6, burst = 4";
const MMPP: &str = "kind = 'mmpp', generator = [[-0.2, 0.2], [0.3, -0.3]], rates = [0.2, 1.1]";
const BATCHES: &str = "kind = 'map', matrices = [[[-0.5, 0.1], [0.2, -0.4]], \
    [[0.2, 0], [0.1, 0]], [[0, 0.2], [0, 0.1]]]";
const CLASSES: &str = "kind = 'ipp', rate = 1, on_to_off = 0.5, off_to_on = 0.5, \
    steps = [{ op = 'mark', probs = [0.4, 0.6] }]";
const NODE: &str = "kind = 'geometric', prob = 0.8";
const NODES: &str = "kind = 'geometric', prob = 0.3, nodes = 3";
const LINK: &str = "kind = 'link', sizes = [2, 9], weights = [3, 1]";
const ERLANG: &str = "kind = 'erlang', stages = 3, mean = 1";
const MAP: &str = "kind = 'map', matrices = [[[-3, 0.5], [0.1, -0.9]], [[2.4, 0.1], [0.1, 0.7]]]";
const FIXED: &str = "kind = 'deterministic', time = 1";
const MIXED: &str = "kind = 'deterministic', times = [0.5, 2], weights = [2, 1]";

/// Each measure that the solver claims to be exact is within five standard errors of its estimate.
fn check(arrivals: &str, service: &str, capacity: Option<usize>) {
    check_text(model_text(arrivals, service, capacity));
}

fn check_text(case: String) {
    let model = slotq::ModelFile::parse(&case).and_then(|file| file.model()).expect(&case);
    let (mut asked, mut options) = (SolveOptions::default(), SimulateOptions::default());
    asked.above = vec![1.into(), "7/2".parse().unwrap()];
    (options.length, options.above) = (Some(1_000_000), asked.above.clone());
    let solution = slotq::solve(&model, &asked).expect(&case);
    let simulation = slotq::simulate(&model, &options, &|_, _| ()).expect(&case);
    assert_eq!(solution.queues.len(), simulation.queues.len(), "{case}");
    let agree = |name: &str, solved: Option<Wide>, simulated: Option<Interval>| {
        let (Some(solved), Some(simulated)) = (solved.map(Wide::to_f64), simulated) else {
            panic!("{case}: {name} is {solved:?} by analysis and {simulated:?} by simulation");
        };
        let width = simulated.high - simulated.low;
        let is_close = (solved - simulated.estimate).abs() <= 1.25 * width + 1e-12;
        let is_telling =
            width <= 0.35 * solved || solved < 0.01 || width <= 2.0 && name == "quantile";
        assert!(is_close && is_telling, "{case}: {name} is {solved}, against {simulated:?}");
    };
    let agree_in_each = |name: &str, solved: &[Wide], simulated: &[Interval]| {
        for (n, (solved, simulated)) in solved.iter().zip(simulated).enumerate() {
            if solved.to_f64() > 1e-4 {
                agree(&format!("{name}[{n}]"), Some(*solved), Some(*simulated));
            }
        }
    };
    for (queue, estimates) in solution.queues.iter().zip(&simulation.queues) {
        let measures = &queue.measures;
        agree("arrival_rate", Some(measures.arrival_rate), estimates.arrival_rate);
        agree("loss", Some(measures.loss), estimates.loss);
        agree("mean_queue", measures.mean_queue, estimates.mean_queue);
        agree("mean_delay", measures.mean_delay, estimates.mean_delay);
        if solution.approximate {
            continue;
        }
        agree("var_delay", measures.var_delay, estimates.var_delay);
        measures
            .var_queue
            .iter()
            .for_each(|own| agree("var_queue", Some(*own), estimates.var_queue));
        assert_eq!(measures.mean_wait.is_some(), estimates.mean_wait.is_some(), "{case}");
        if measures.mean_wait.is_some_and(|mean| !mean.is_zero()) {
            agree("mean_wait", measures.mean_wait, estimates.mean_wait);
            agree("wait_prob", measures.wait_prob, estimates.wait_prob);
        }
        let delays = queue.delay_above.iter().zip(&estimates.delay_above);
        let waits = queue.wait_above.iter().flatten().zip(estimates.wait_above.iter().flatten());
        for (solved, simulated) in delays.chain(waits) {
            solved.iter().for_each(|tail| agree("a tail", Some(*tail), *simulated));
        }
        agree_in_each("pmf", &measures.pmf, &estimates.pmf);
        if let Some(pmf) = &measures.delay_pmf {
            agree_in_each("delay_pmf", pmf, estimates.delay_pmf.as_ref().unwrap());
        }
        for (solved, simulated) in queue.delay_quantiles.iter().zip(&estimates.delay_quantiles) {
            solved.1.iter().for_each(|delay| agree("quantile", Some(*delay), simulated.1));
        }
        for (name, solved, simulated) in [
            ("after_service", &measures.after_service, &estimates.after_service),
            ("seen_by_arrival", &measures.seen_by_arrival, &estimates.seen_by_arrival),
        ] {
            let Some(solved) = solved else { continue };
            agree(name, Some(solved.mean_queue), simulated.as_ref().map(|own| own.mean_queue));
            agree_in_each(name, &solved.pmf, &simulated.as_ref().unwrap().pmf);
        }
        if let Some((solved, simulated)) = measures.link.as_ref().zip(estimates.link.as_ref()) {
            agree("octet_loss", Some(solved.octet_loss), simulated.octet_loss);
            agree("mean_octet_delay", solved.mean_octet_delay, simulated.mean_octet_delay);
        }
    }
}

fn check_each(pairs: &[(&str, &str)], capacity: Option<usize>) {
    pairs.iter().for_each(|(arrivals, service)| check(arrivals, service, capacity));
}

const CELLS: &[(&str, &str)] = &[
    (ONOFF, NODE),
    ("kind = 'renewal', pmf = [0.5, 0, 0.5]", NODES),
    (COPIES, NODE),
    (COPIES, NODES),
    (DISPERSED, "kind = 'geometric', prob = [0.5, 0.2], nodes = [1, 2]"),
    (UNIFORM, "kind = 'geometric', prob = 0.3"),
];
const LINKS: &[(&str, &str)] = &[
    ("kind = 'bernoulli', rate = 0.15", "kind = 'link', size = 5"),
    ("kind = 'bernoulli', rate = 0.2", LINK),
    (PACKETS, LINK),
];
const MARKOVIAN: &[(&str, &str)] =
    &[(MMPP, ERLANG), (MMPP, MAP), (BATCHES, "kind = 'exponential', rate = 1"), (BATCHES, MAP)];
const DETERMINISTIC: &[(&str, &str)] =
    &[("kind = 'poisson', rate = 0.7", FIXED), (MMPP, FIXED), (MMPP, MIXED), (BATCHES, MIXED)];

#[test]
fn geometric_service() {
    check_each(CELLS, None);
    check_each(CELLS, Some(4));
}

#[test]
fn a_shared_server() {
    check(UNIFORM, "kind = 'geometric', prob = 0.8, shared = true", None);
}

#[test]
fn links() {
    check_each(LINKS, None);
    check_each(LINKS, Some(16));
}

#[test]
fn markovian_service() {
    check_each(MARKOVIAN, None);
    check_each(MARKOVIAN, Some(4));
}

#[test]
fn deterministic_service() {
    check_each(DETERMINISTIC, None);
    check_each(DETERMINISTIC, Some(4));
}

#[test]
fn priority() {
    for preemptive in [false, true] {
        let service = |high, low| {
            format!(
                "kind = 'priority', preemptive = {preemptive}, classes = [{{ {high} }}, {{ {low} }}]"
            )
        };
        check(CLASSES, &service("kind = 'exponential', rate = 2", ERLANG), None);
        check("kind = 'poisson', rate = [0.2, 0.3]", &service(ERLANG, MIXED), None);
    }
}

#[test]
fn several_servers() {
    let slotted = "kind = 'geometric', prob = 0.4, servers = 3";
    let erlang = "kind = 'erlang', stages = 2, mean = 3, servers = 3";
    let pairs = [(COPIES, slotted), (MMPP, erlang), (BATCHES, erlang)];
    check_each(&pairs, None);
    check_each(&pairs, Some(5));
    let fixed = "kind = 'deterministic', time = 3, servers = 3";
    check_each(&[(MMPP, fixed), (BATCHES, fixed)], None);
}

#[test]
fn classes_in_a_finite_buffer() {
    let marked =
        |source: &str| format!("{source}, steps = [{{ op = 'mark', probs = [0.4, 0.6] }}]");
    let priority = |preemptive: bool| {
        format!(
            "kind = 'priority', preemptive = {preemptive}, classes = [{{ {ERLANG} }}, {{ {MAP} }}]"
        )
    };
    for (source, service, buffer) in [
        (COPIES, NODES, "thresholds = [5, 2]"),
        (PACKETS, LINK, "capacity = 20, thresholds = [20, 6]"),
        (BATCHES, MAP, "thresholds = [2, 4]"),
        (BATCHES, MIXED, "thresholds = [6, 3]"),
        (MMPP, FIXED, "thresholds = [4, 1]"),
        (BATCHES, &priority(false), "capacity = [2, 4]"),
        (BATCHES, &priority(true), "capacity = 5"),
    ] {
        check_text(
            model_text(&marked(source), service, None) + &format!("buffer = {{ {buffer} }}"),
        );
    }
}
