//! The simulator against textbook formulas.

mod common;

use common::agrees;
use slotq_model::{Model, ModelFile};
use slotq_pgf::{ErrorKind, Result};
use slotq_sim::{SimulateOptions, Simulation, simulate};

fn model(arrivals: &str, service: &str, capacity: Option<usize>) -> Model {
    let buffer = capacity.map(|most| format!("buffer.capacity = {most}")).unwrap_or_default();
    let text = format!("arrivals = {{ {arrivals} }}\nservice = {{ {service} }}\n{buffer}");
    ModelFile::parse(&text).unwrap().model().unwrap()
}

fn attempt(model: &Model, length: u64, seed: u64) -> Result<Simulation> {
    let mut options = SimulateOptions::default();
    (options.length, options.seed) = (Some(length), seed);
    simulate(model, &options, &|_, _| ())
}

fn run(arrivals: &str, service: &str, capacity: Option<usize>) -> Simulation {
    attempt(&model(arrivals, service, capacity), 1_000_000, 2).unwrap()
}

fn onoff_delay(rate: f64, burst: f64, prob: f64) -> f64 {
    1.0 + burst * (1.0 - rate) * (1.0 - prob) / (prob - rate)
}

#[test]
fn bernoulli_queue_at_each_point_of_the_slot() {
    let simulation = run("kind = 'bernoulli', rate = 0.4", "kind = 'geometric', prob = 0.6", None);
    let (queue, decay) = (&simulation.queues[0], 4.0 / 9.0);
    agrees(queue.mean_delay, 3.0);
    agrees(queue.mean_queue, 1.2);
    agrees(queue.pmf[0], 1.0 / 3.0);
    agrees(queue.pmf[2], 2.0 / 3.0 * (1.0 - decay) * decay);
    agrees(queue.after_service.as_ref().unwrap().mean_queue, 0.8);
    agrees(queue.seen_by_arrival.as_ref().unwrap().pmf[1], (1.0 - decay) * decay);
    agrees(queue.delay_pmf.as_ref().unwrap()[1], 2.0 / 9.0);
    // P(delay > n) = (2/3)^n.
    for ((_, quantile), exact) in queue.delay_quantiles.iter().zip([2.0, 6.0, 12.0, 18.0]) {
        assert!(quantile.unwrap().contains(exact) && quantile.unwrap().high <= exact + 1.0);
    }
    assert_eq!(queue.loss.unwrap().high, 0.0);
    assert_eq!(simulation.warnings, [""; 0]);
}

#[test]
fn a_shared_server_gives_the_delay_of_the_total() {
    for queues in [1, 32, 5_000] {
        let arrivals = format!("kind = 'dispersed', queues = {queues}, rate = 0.7, burst = 8");
        let simulation = run(&arrivals, "kind = 'geometric', prob = 0.85, shared = true", None);
        let [queue] = &simulation.queues[..] else { panic!("alike queues make one entry") };
        assert_eq!(queue.count, Some(queues));
        agrees(queue.mean_delay, onoff_delay(0.7, 8.0, 0.85));
        agrees(queue.mean_queue, 0.7 / queues as f64 * onoff_delay(0.7, 8.0, 0.85));
    }
    let unequal = run(
        "kind = 'dispersed', rates = [0.6, 0.1], bursts = [8, 8]",
        "kind = 'geometric', prob = 0.85, shared = true",
        None,
    );
    let [heavy, light] = [0, 1].map(|index| unequal.queues[index].mean_queue.unwrap().estimate);
    assert!((heavy + light - 0.7 * 3.4).abs() < 0.05);
    assert!(light / 0.1 < heavy / 0.6, "a random choice of queue favours the light one");
}

#[test]
fn dispersed_bursts_with_several_nodes() {
    let simulation = run(
        "kind = 'dispersed', rates = [0.3, 0.2, 0.1], bursts = [4, 8, 2]",
        "kind = 'geometric', prob = 0.2, nodes = 3",
        None,
    );
    assert_eq!(simulation.queues.len(), 3);
    agrees(simulation.queues[0].mean_delay, 6.24);
    agrees(simulation.queues[2].arrival_rate, 0.1);
}

#[test]
fn a_batch_is_admitted_as_far_as_it_fits() {
    let batches = "kind = 'dmap', matrices = [[[0.9]], [[0]], [[0]], [[0.1]]]";
    let cells = run(batches, "kind = 'geometric', prob = 1, nodes = 2", Some(2));
    agrees(cells.queues[0].loss, 1.0 / 3.0);
    agrees(cells.queues[0].seen_by_arrival.as_ref().unwrap().mean_queue, 1.0);
    // Pairs at rate 1 into one place: it is free half the time, and then takes one of the two.
    let pairs = "kind = 'map', matrices = [[[-1]], [[0]], [[1]]]";
    agrees(run(pairs, "kind = 'exponential', rate = 1", Some(1)).queues[0].loss, 0.75);
}

#[test]
fn links() {
    // E[delay] = E[S] + p E[S (S - 1)] / (2 (1 - p E[S])).
    let mixed = "kind = 'link', sizes = [2, 8], weights = [1, 1]";
    let unbounded = run("kind = 'bernoulli', rate = 0.1", mixed, None);
    agrees(unbounded.queues[0].mean_delay, 5.0 + 2.9);
    agrees(unbounded.queues[0].pmf[0], 0.5);
    // Room for one packet of 3: a cycle is 3 busy slots and 1 idle one, and refuses 1 packet of 2.
    let finite = run("kind = 'bernoulli', rate = 0.5", "kind = 'link', size = 3", Some(3));
    let (queue, link) = (&finite.queues[0], finite.queues[0].link.as_ref().unwrap());
    agrees(queue.loss, 0.5);
    agrees(queue.pmf[3], 0.25);
    agrees(queue.mean_queue, 1.5);
    agrees(link.carried_load, 0.75);
    agrees(link.mean_octet_delay, 2.0);
}

#[test]
fn poisson_queues() {
    let poisson = "kind = 'poisson', rate = [0.2, 0.3]";
    let exponential = run(poisson, "kind = 'exponential', rate = 1", None);
    agrees(exponential.queues[0].pmf[2], 0.125);
    agrees(exponential.queues[0].delay_quantiles[2].1, 2.0 * f64::ln(100.0));
    // Pollaczek and Khinchine: E[delay] = E[S] + rate E[S²] / (2 (1 - load)).
    for (service, second_moment) in [
        ("kind = 'erlang', stages = 4, mean = 1", 1.25),
        ("kind = 'deterministic', time = 1", 1.0),
        ("kind = 'deterministic', times = [0.5, 3], weights = [4, 1]", 2.0),
        ("kind = 'phase-type', start = [0.8, 0.2], generator = [[-2, 0], [0, '-1/3']]", 4.0),
    ] {
        agrees(run(poisson, service, None).queues[0].mean_delay, 1.0 + second_moment / 2.0);
    }
    let overloaded = run("kind = 'poisson', rate = 2", "kind = 'exponential', rate = 1", Some(3));
    agrees(overloaded.queues[0].loss, 8.0 / 15.0);
    agrees(overloaded.queues[0].mean_delay, 17.0 / 7.0);
}

#[test]
fn a_very_light_load_keeps_its_digits() {
    let light = run("kind = 'poisson', rate = 1e-30", "kind = 'deterministic', time = 1.5", None);
    agrees(light.queues[0].mean_delay, 1.5);
    assert_eq!(light.queues[0].delay_quantiles[0].1.unwrap().estimate, 1.5);
}

#[test]
fn priorities_follow_cobham() {
    let service = |preemptive: bool| {
        format!(
            "kind = 'priority', preemptive = {preemptive}, classes = [\
             {{ kind = 'exponential', rate = 1 }}, {{ kind = 'deterministic', time = 2 }}]"
        )
    };
    // The residual work is 0.3 + 0.4, and the loads are 0.3 and 0.4.
    for (preemptive, delays) in
        [(false, [2.0, 2.0 + 10.0 / 3.0]), (true, [1.0 / 0.7, 2.0 / 0.7 + 10.0 / 3.0])]
    {
        let simulation = run("kind = 'poisson', rate = [0.3, 0.2]", &service(preemptive), None);
        agrees(simulation.queues[0].mean_delay, delays[0]);
        agrees(simulation.queues[1].mean_delay, delays[1]);
        agrees(simulation.queues[1].mean_queue, 0.2 * delays[1]);
    }
    // A saturated class takes the rest of the time, so the residual work is 0.3 + 0.7.
    let saturated = run("kind = 'poisson', rate = [0.3, 5]", &service(false), None);
    agrees(saturated.queues[0].mean_delay, 1.0 + 1.0 / 0.7);
    assert_eq!((saturated.queues[1].mean_queue, saturated.queues[1].mean_delay), (None, None));
}

#[test]
fn gaps_without_a_markov_chain() {
    // P(gap = k + 1) is proportional to (1 + cos kθ) / 2^k, with cos θ = 3/5.
    let arrivals =
        "kind = 'renewal', pgf = '13/40*z*(2/(2 - z) + (1 - 0.3*z)/(1 - 0.6*z + z^2/4))'";
    let simulation = run(arrivals, "kind = 'link', size = 1", None);
    assert!(simulation.notes.iter().any(|note| note.contains("never drawn")));
    // The p.g.f. has the slope 101/65 at 1.
    agrees(simulation.queues[0].arrival_rate, 65.0 / 101.0);
}

#[test]
fn intervals_cover_95_times_in_100() {
    for (rate, burst, prob, length) in [(0.5, 2.0, 0.9, 20_000), (0.81, 32.0, 0.9, 1_000_000)] {
        let model = model(
            &format!("kind = 'onoff', rate = {rate}, burst = {burst}"),
            &format!("kind = 'geometric', prob = {prob}"),
            None,
        );
        let delay = onoff_delay(rate, burst, prob);
        let mut covered = [0; 3];
        for seed in 0..200 {
            let queue = attempt(&model, length, seed).unwrap().queues.remove(0);
            covered[0] += u32::from(queue.mean_delay.unwrap().contains(delay));
            covered[1] += u32::from(queue.mean_queue.unwrap().contains(rate * delay));
            covered[2] += u32::from(queue.pmf[0].contains(1.0 - rate / prob));
        }
        // 190 on average, with a standard deviation of 3.
        assert!(covered.iter().all(|count| (182..=197).contains(count)), "{covered:?}");
    }
}

#[test]
fn intervals_of_loss_and_quantiles_cover_too() {
    let model = model("kind = 'poisson', rate = 0.9", "kind = 'exponential', rate = 1", Some(2));
    // Those admitted find 0 or 1 ahead, so P(delay > t) = (1 + t 9/19) exp(-t).
    let quantile = (0..50).fold(1.0, |t: f64, _| (100.0 * (1.0 + t * 9.0 / 19.0)).ln());
    let mut covered = [0; 2];
    for seed in 0..200 {
        let queue = attempt(&model, 20_000, seed).unwrap().queues.remove(0);
        covered[0] += u32::from(queue.loss.unwrap().contains(0.81 / 2.71));
        covered[1] += u32::from(queue.delay_quantiles[2].1.unwrap().contains(quantile));
    }
    assert!(covered.iter().all(|count| (182..=198).contains(count)), "{covered:?}");
}

#[test]
fn the_result_depends_on_the_seed_and_not_on_the_threads() {
    let model =
        model("kind = 'poisson', rate = 0.7", "kind = 'erlang', stages = 2, mean = 1", None);
    let on = |threads, seed| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| attempt(&model, 50_001, seed).unwrap())
    };
    assert_eq!(on(1, 7), on(5, 7));
    assert_ne!(on(1, 7).queues, on(1, 8).queues);
}

#[test]
fn a_short_run_says_so() {
    let warns = |arrivals, capacity, about: &str| {
        let warnings = run(arrivals, "kind = 'geometric', prob = 0.5", capacity).warnings;
        assert!(warnings.iter().any(|warning| warning.contains(about)), "{warnings:?}");
    };
    warns("kind = 'onoff', rate = 0.499, burst = 50", None, "for the load");
    warns("kind = 'bernoulli', rate = 0.6", Some(100_000), "for the load");
    warns("kind = 'bernoulli', rate = 0.2", Some(50), "nothing was lost");
    warns("kind = 'bernoulli', rate = 0.2", Some(8), "too seldom");
    warns("kind = 'onoff', rate = 1e-4, burst = 1e9", Some(5), "for the source");
}

#[test]
fn refusals() {
    let kind = |arrivals, service, capacity, length| {
        attempt(&model(arrivals, service, capacity), length, 1).unwrap_err().kind()
    };
    let (server, bernoulli) = ("kind = 'exponential', rate = 1", "kind = 'bernoulli', rate = 0.5");
    assert_eq!(kind(bernoulli, "kind = 'geometric', prob = 0.5", None, 999), ErrorKind::Unstable);
    assert_eq!(kind(bernoulli, "kind = 'geometric', prob = 'mu'", None, 999), ErrorKind::Invalid);
    assert_eq!(kind(bernoulli, "kind = 'link', size = 1", None, 0), ErrorKind::Invalid);
    assert_eq!(kind(bernoulli, "kind = 'link', size = 1", None, u64::MAX), ErrorKind::Limit);
    assert_eq!(kind("kind = 'poisson', rate = 0", server, None, 999), ErrorKind::Invalid);
    assert_eq!(kind("kind = 'poisson', rate = '1e-400'", server, None, 999), ErrorKind::Limit);
    let restless = "kind = 'ipp', rate = 1, on_to_off = 1e15, off_to_on = 1e15";
    assert_eq!(kind(restless, server, None, 999), ErrorKind::Limit);
}
