//! Sizing servers, thresholds and rooms, against Erlang's formulas and birth-death chains.

use slotq::{CAPACITY, ModelFile, Rational, SizeOptions, Sizing, Target, size_with};

const SERVERS: &str = "service.servers";
const EXPONENTIAL: &str = "kind = 'exponential', rate = 1";

fn number(text: &str) -> Rational {
    text.parse().unwrap()
}

fn loss(bound: &str) -> Target {
    Target::Loss(number(bound))
}

fn wait(limit: &str, level: &str) -> Target {
    Target::Wait { limit: number(limit), level: number(level) }
}

fn poisson(rate: &str, service: &str, rest: &str) -> String {
    format!("arrivals = {{ kind = 'poisson', rate = {rate} }}\nservice = {{ {service} }}\n{rest}")
}

fn size(text: &str, key: &str, target: Target, class: Option<usize>) -> slotq::Result<Sizing> {
    let mut options = SizeOptions::default();
    options.only_class = class;
    size_with(&ModelFile::parse(text)?, key, &target, &options)
}

fn found(text: &str, key: &str, target: Target, class: Option<usize>) -> (f64, bool) {
    size(text, key, target, class).map(|own| (own.value.to_f64(), own.least)).unwrap()
}

#[track_caller]
fn refuses(text: &str, key: &str, target: Target, class: Option<usize>, words: &str) {
    let error = size(text, key, target, class).unwrap_err().to_string();
    assert!(error.contains(words), "{error}");
}

/// The fewest servers that `suffice`, given Erlang's B for them.
fn fewest(offered: f64, suffice: impl Fn(f64, f64) -> bool) -> f64 {
    let (mut servers, mut lost) = (0.0, 1.0);
    while !suffice(servers, lost) {
        servers += 1.0;
        lost = offered * lost / (servers + offered * lost);
    }
    servers
}

#[test]
fn servers_follow_erlang_c_from_any_start() {
    for (offered, start) in
        [(10.0, ""), (10.0, ", servers = 3"), (10.0, ", servers = 500"), (5000.0, "")]
    {
        let text = poisson(&offered.to_string(), &format!("{EXPONENTIAL}{start}"), "");
        let check = |target, suffice: fn(f64, f64) -> bool| {
            let expected = fewest(offered, |servers, lost| {
                let waits = lost / (1.0 - offered / servers * (1.0 - lost));
                servers > offered && suffice(waits, servers - offered)
            });
            assert_eq!(found(&text, SERVERS, target, None), (expected, true), "{text}");
        };
        check(wait("0", "0.99"), |waits, _| waits <= 0.01);
        check(wait("0.25", "0.8"), |waits, spare| waits * (-spare / 4.0).exp() <= 0.2);
        check(Target::MeanWait(number("0.001")), |waits, spare| waits / spare <= 0.001);
    }
}

#[test]
fn trunks_follow_erlang_b_though_few_are_overloaded() {
    let service = format!("{EXPONENTIAL}, servers = 'c'");
    let text = poisson("3000", &service, "buffer.capacity = 'c'\nparameters.c = 10");
    assert_eq!(found(&text, "c", loss("0.01"), None).0, fewest(3000.0, |_, lost| lost <= 0.01));
}

#[test]
fn servers_beyond_the_capacity_do_nothing() {
    // Erlang's B is 1/5 for 2 servers, and with one the loss is 1/3.
    let text = poisson("1", &format!("{EXPONENTIAL}, servers = 40"), "buffer.capacity = 2");
    assert_eq!(found(&text, SERVERS, loss("0.25"), None), (2.0, true));
    refuses(&text, SERVERS, loss("0.1"), None, "servers beyond the capacity stay idle");
}

#[test]
fn a_threshold_trades_one_loss_for_the_other() {
    // With the thresholds 0 to 4, class 1 loses 1/31, 1/23, 1/15, 1/9 and 1/5,
    // and class 2 loses 1, 15/23, 7/15, 1/3 and 1/5.
    let key = "buffer.thresholds.2";
    for start in [0, 2, 4] {
        let buffer = format!("buffer = {{ capacity = 4, thresholds = [4, {start}] }}");
        let text = poisson("[0.5, 0.5]", EXPONENTIAL, &buffer);
        assert_eq!(found(&text, key, loss("0.12"), Some(1)), (3.0, false));
        assert_eq!(found(&text, key, loss("0.04"), Some(1)), (0.0, false));
        assert_eq!(found(&text, key, loss("0.5"), None), (2.0, true));
        refuses(&text, key, loss("0.01"), Some(1), "the best is 0.0322581");
        refuses(&text, key, loss("0.1"), Some(3), "no class 3");
        refuses(&text, CAPACITY, loss("0.01"), Some(1), "the thresholds decide");
    }
}

#[test]
fn overload_binds_the_classes_together_and_not_each() {
    let text = poisson("[0.5, 2]", EXPONENTIAL, "buffer.thresholds = ['K', 1]\nparameters.K = 2");
    // The weights are 1, 5/2, 5/4, …, so class 1 loses 5 / (6 * 2^K - 5).
    assert_eq!(found(&text, "K", loss("1e-9"), Some(1)), (30.0, true));
    let text = poisson("[0.8, 0.8]", EXPONENTIAL, "buffer.thresholds = ['K', 'K']");
    refuses(&text, "K", loss("0.1"), None, "never falls below 1 - 1/load = 0.375");
}

#[test]
fn a_room_is_found_by_its_number() {
    let classes = format!("classes = [{{ {EXPONENTIAL} }}, {{ {EXPONENTIAL} }}]");
    let service = format!("kind = 'priority', preemptive = true, {classes}");
    let text = poisson("[0.5, 2]", &service, "buffer.capacity = [3, 3]");
    // Class 1 has an M/M/1/K to itself, which loses 1 / (2^(K+1) - 1).
    assert_eq!(found(&text, "buffer.capacity.1", loss("1e-3"), Some(1)), (9.0, true));
    let light = poisson("[0.5, 0.2]", &service, "buffer.capacity = [3, 3]");
    refuses(&light, "buffer.capacity.1", loss("1e-3"), None, "another class loses");
    refuses(&text, "buffer.capacity.2", loss("0.1"), Some(2), "never falls below");
    refuses(&text, CAPACITY, loss("0.1"), None, "such as buffer.capacity.1");
}

#[test]
fn nodes_have_no_wait() {
    let text = "arrivals = { kind = 'bernoulli', rate = 0.4 }\nservice = { kind = 'geometric', prob = 0.6 }";
    refuses(text, "service.prob", wait("1", "0.9"), None, "has no wait");
    // On one server 4/9 have to wait.
    assert_eq!(found(text, SERVERS, wait("0", "0.6"), None), (2.0, true));
    refuses(text, SERVERS, wait("-1", "0.9"), None, "cannot be a target");
}
