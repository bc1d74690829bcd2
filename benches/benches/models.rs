//! Whole models, from the parsed file to the result: closed forms, derivations and links.

use criterion::{Criterion, criterion_group, criterion_main};
use slotq::{ModelFile, SolveOptions};

const BURSTS: &str = "kind = 'onoff', rate = 0.5, burst = 8";
const CALLS: &str = "kind = 'poisson', rate = 19500";
const MANY: &str = "kind = 'exponential', rate = 1, servers = 20000";

fn file(arrivals: &str, service: &str, capacity: Option<usize>) -> ModelFile {
    let buffer =
        capacity.map(|capacity| format!("buffer.capacity = {capacity}")).unwrap_or_default();
    ModelFile::parse(&format!("arrivals = {{ {arrivals} }}\nservice = {{ {service} }}\n{buffer}"))
        .unwrap()
}

/// Two classes of a four-phase source, with 50 places each.
fn classes(preemptive: bool) -> ModelFile {
    let law = "{ kind = 'exponential', rate = 1.5 }";
    ModelFile::parse(&format!(
        "[arrivals]
        kind = 'mmpp'
        generator = [[-1, 1, 0, 0], [0, -2, 2, 0], [0, 0, -1, 1], [3, 0, 0, -3]]
        rates = [0.2, 1, 2, 3]
        steps = [{{ op = 'mark', probs = [0.4, 0.6] }}]
        [service]
        kind = 'priority'
        preemptive = {preemptive}
        classes = [{law}, {law}]
        [buffer]
        capacity = [50, 50]"
    ))
    .unwrap()
}

fn solve(c: &mut Criterion) {
    let list = |entry: fn(usize) -> f64| format!("{:?}", (0..1_000).map(entry).collect::<Vec<_>>());
    let unequal = format!(
        "kind = 'dispersed', rates = {}, bursts = {}",
        list(|k| (100 + k) as f64 / 1e6),
        list(|k| (2 + k % 37) as f64)
    );
    let packets = |rate: &str| format!("kind = 'bernoulli', rate = '{rate}'");
    for (name, file) in [
        ("solve/onoff", file(BURSTS, "kind = 'geometric', prob = 0.9", None)),
        ("solve/1000 nodes", file(BURSTS, "kind = 'geometric', prob = 0.0006, nodes = 1000", None)),
        ("solve/1000 unequal queues", file(&unequal, "kind = 'geometric', prob = 0.05", None)),
        ("link/1e5, size 5", file(&packets("0.19"), "kind = 'link', size = 5", Some(100_001))),
        ("link/1e6, size 5", file(&packets("0.19"), "kind = 'link', size = 5", Some(1_000_001))),
        (
            "link/1e6, size 1500",
            file(&packets("0.95/1500"), "kind = 'link', size = 1500", Some(1_000_001)),
        ),
        (
            "link/1 MB, three sizes",
            file(
                &packets("0.0025"),
                "kind = 'link', sizes = [40, 576, 1500], weights = [7, 4, 1]",
                Some(1 << 20),
            ),
        ),
        ("servers/Erlang B 20000", file(CALLS, MANY, Some(20_000))),
        ("servers/Erlang C 20000", file(CALLS, MANY, None)),
        ("classes/priority 50 and 50", classes(false)),
        ("classes/preemptive 50 and 50", classes(true)),
        (
            "link/1e5, bursty",
            file("kind = 'onoff', rate = 0.1, burst = 3", "kind = 'link', size = 6", Some(100_000)),
        ),
    ] {
        let options = SolveOptions::default();
        c.bench_function(name, |b| {
            b.iter(|| slotq::solve(&file.model().unwrap(), &options).unwrap())
        });
    }
}

/// Sixteen phases in a ring, each with its own rate.
fn ring() -> String {
    let row = |from: usize| {
        Vec::from_iter((0..16).map(|to| i32::from(to == (from + 1) % 16) - i32::from(to == from)))
    };
    let rates = Vec::from_iter((1..=16).map(|phase| f64::from(phase) / 10.0));
    format!("kind = 'mmpp', generator = {:?}, rates = {rates:?}", Vec::from_iter((0..16).map(row)))
}

fn scale(c: &mut Criterion) {
    let many = |count: usize, rate: f64| {
        format!("kind = 'onoff', rate = {rate}, burst = 10, copies = {count}")
    };
    let nodes = |count: usize| format!("kind = 'geometric', prob = 1, nodes = {count}");
    let kinds =
        format!("kind = 'sum', sources = [{{ {} }}, {{ {} }}]", many(50, 0.3), many(60, 0.1));
    let voices = "kind = 'ipp', rate = 62.5, on_to_off = 2.84, off_to_on = 1.54, copies = 120";
    let switch = "kind = 'dispersed', queues = 128, rate = 0.485, burst = 32";
    for (name, file) in [
        ("scale/100 into 50 and 500 places", file(&many(100, 0.3), &nodes(50), Some(500))),
        ("scale/1000 into 1", file(&many(1_000, 0.0008), &nodes(1), None)),
        (
            "scale/long bursts",
            file(&many(100, 0.3).replace("burst = 10", "burst = 1000"), &nodes(35), None),
        ),
        ("scale/two kinds", file(&kinds, &nodes(26), None)),
        ("scale/120 voices", file(voices, "kind = 'deterministic', rate = 3000", None)),
        ("scale/shared 128", file(switch, "kind = 'geometric', prob = 0.5, shared = true", None)),
        (
            "scale/lognormal 1000",
            file(&ring(), "kind = 'lognormal', mean = 1, scv = 4", Some(1_000)),
        ),
    ] {
        let options = SolveOptions::default();
        c.bench_function(name, |b| {
            b.iter(|| slotq::solve(&file.model().unwrap(), &options).unwrap())
        });
    }
}

fn derive(c: &mut Criterion) {
    for (name, arrivals) in [
        ("derive/onoff by stays", "kind = 'onoff', stay_on = 'p', stay_off = 'q'"),
        ("derive/onoff by rate", "kind = 'onoff', rate = 'lam', burst = 'B'"),
        (
            "derive/cubic to quadratic",
            "kind = 'dispersed', queues = 'N', stay_on = 'p', stay_off = 'q'",
        ),
    ] {
        let file = file(arrivals, "kind = 'geometric', prob = 'mu'", None);
        c.bench_function(name, |b| b.iter(|| slotq::derive(&file.model().unwrap()).unwrap()));
    }
    let source = "kind = 'onoff', rate = 'a', burst = 'B'";
    let unequal = format!(
        "kind = 'sum', sources = [{{ {source} }}, {{ kind = 'onoff', rate = 'b', burst = 'C' }}]"
    );
    let (node, every_slot) = ("kind = 'geometric', prob = 'mu'", "kind = 'geometric', prob = 1");
    for (name, file) in [
        ("derive/two unequal", file(&unequal, node, None)),
        ("derive/two unequal into 8", file(&unequal, every_slot, Some(8))),
        ("derive/two alike into 8", file(&format!("{source}, copies = 2"), node, Some(8))),
        ("derive/onoff into 40", file(source, node, Some(40))),
    ] {
        c.bench_function(name, |b| b.iter(|| slotq::derive(&file.model().unwrap()).unwrap()));
    }
}

criterion_group!(name = benches; config = Criterion::default().sample_size(10); targets = solve, scale, derive);
criterion_main!(benches);
