//! Queues from a given start, and the order of their losses.

use criterion::{Criterion, criterion_group, criterion_main};
use slotq::{Model, ModelFile, SolveOptions, TransientOptions};

const BURSTS: &str = "kind = 'onoff', rate = 0.5, burst = 8";
const NODE: &str = "kind = 'geometric', prob = 0.7";
const MMPP: &str = "kind = 'mmpp', generator = [[-1, 1], [3, -3]], rates = [0.25, 2]";
const SERVER: &str = "kind = 'exponential', rate = 1";

fn model(arrivals: &str, service: &str, capacity: &str) -> Model {
    let text = format!(
        "arrivals = {{ {arrivals} }}\nservice = {{ {service} }}\nbuffer.capacity = {capacity}"
    );
    ModelFile::parse(&text).unwrap().model().unwrap()
}

fn time(c: &mut Criterion) {
    let critical = "kind = 'poisson', rate = 1";
    for (name, model, at) in [
        ("overflow 1e5", model(BURSTS, NODE, "100000"), None),
        ("overflow 1e6", model(BURSTS, NODE, "1000000"), None),
        ("1e5 states, 1e4 jumps", model(critical, SERVER, "99999"), Some("5000")),
        ("settled at 1e4", model(MMPP, SERVER, "'inf'"), Some("1e4")),
        ("settled at 1e15", model(MMPP, SERVER, "'inf'"), Some("1e15")),
    ] {
        let mut options = TransientOptions::default();
        options.at = at.iter().map(|time| time.parse().unwrap()).collect();
        options.mean_times = at.is_none();
        c.bench_function(&format!("time/{name}"), |b| {
            b.iter(|| slotq::transient(&model, &options, &|_, _| ()).unwrap())
        });
    }
    let (model, mut options) = (model(BURSTS, NODE, "100"), SolveOptions::default());
    options.block = 255.try_into().ok();
    c.bench_function("time/block 255", |b| b.iter(|| slotq::solve(&model, &options).unwrap()));
}

criterion_group!(name = benches; config = Criterion::default().sample_size(10); targets = time);
criterion_main!(benches);
