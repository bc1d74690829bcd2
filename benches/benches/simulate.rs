//! Simulations and a sweep, on one core. A throughput counts the measured steps; the warm-up is extra.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use slotq_model::ModelFile;
use slotq_sim::{SimulateOptions, simulate};

const LENGTH: u64 = 4_000_000;

fn simulation(c: &mut Criterion) {
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let mut options = SimulateOptions::default();
    options.length = Some(LENGTH);
    let mut group = c.benchmark_group("simulate");
    group.sample_size(10).throughput(Throughput::Elements(LENGTH));
    for (name, arrivals, service) in [
        ("onoff", "kind = 'onoff', rate = 0.5, burst = 8", "kind = 'geometric', prob = 0.9"),
        (
            "shared 32",
            "kind = 'dispersed', queues = 32, rate = 0.8, burst = 8",
            "kind = 'geometric', prob = 0.85, shared = true",
        ),
        ("link", "kind = 'bernoulli', rate = 0.19", "kind = 'link', size = 5"),
        ("mm1", "kind = 'poisson', rate = 0.8", "kind = 'exponential', rate = 1"),
    ] {
        let text = format!("arrivals = {{ {arrivals} }}\nservice = {{ {service} }}");
        let model = ModelFile::parse(&text).unwrap().model().unwrap();
        group.bench_function(name, |b| {
            b.iter(|| one_core.install(|| simulate(&model, &options, &|_, _| ()).unwrap()))
        });
    }
}

fn sweep(c: &mut Criterion) {
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let file = ModelFile::parse(
        "arrivals = { kind = 'onoff', rate = 0.5, burst = 8 }\n\
         service = { kind = 'geometric', prob = 0.9 }",
    )
    .unwrap();
    let axes = ["arrivals.burst=8:107:100", "arrivals.rate=0.01:0.88:1000"];
    let (axes, options) = (axes.map(|axis| axis.parse().unwrap()), Default::default());
    c.benchmark_group("sweep").sample_size(10).bench_function("onoff 1e5", |b| {
        b.iter(|| one_core.install(|| slotq::sweep(&file, &axes, &options, &|_, _| ()).unwrap()))
    });
}

criterion_group!(benches, simulation, sweep);
criterion_main!(benches);
