//! A buffer in octets, in continuous time, against other routes to the same queue.

use slotq::{Model, ModelFile, QueueSolution, SimulateOptions, SolveOptions, Target, Wide};
use slotq_tests::assert_close;

const BURSTY: &str = "kind = 'mmpp', rates = [1, 12], generator = [[-1, 1], [3, -3]]";
const BATCHES: &str =
    "kind = 'map', matrices = [[[-3, 1], [2, -9]], [[1, 0], [1, 3]], [[0, 1], [0, 3]]]";
/// Packets of 40, 100 and 300 octets.
const MIXED: &str = "times = [0.04, 0.1, 0.3], weights = [0.5, 0.2, 0.3]";

fn file(arrivals: &str, times: &str, buffer: &str) -> ModelFile {
    let service = format!("kind = 'deterministic', {times}, octet_time = 0.001");
    ModelFile::parse(&(slotq_tests::model_text(arrivals, &service, None) + buffer)).unwrap()
}

fn model(arrivals: &str, times: &str, buffer: &str) -> Model {
    file(arrivals, times, buffer).model().unwrap()
}

fn options() -> SolveOptions {
    let mut options = SolveOptions::default();
    options.above = ["0.1", "0.31"].map(|time| time.parse().unwrap()).into();
    options
}

fn solved(arrivals: &str, times: &str, buffer: &str) -> QueueSolution {
    slotq::solve(&model(arrivals, times, buffer), &options()).unwrap().queues.remove(0)
}

fn assert_same_delay(got: &QueueSolution, want: &QueueSolution) {
    let figures = |queue: &QueueSolution| {
        let own = &queue.measures;
        let mut all = vec![own.mean_queue, own.mean_delay, own.var_delay, own.mean_wait];
        all.extend(queue.delay_quantiles.iter().map(|own| own.1).chain([own.wait_prob]));
        all.into_iter().chain(queue.delay_above.clone()).chain(queue.wait_above.clone().unwrap())
    };
    for (got, want) in figures(got).zip(figures(want)) {
        assert_close(got.unwrap(), want.unwrap(), 1e-8);
    }
}

#[test]
fn with_one_size_it_is_a_buffer_in_packets() {
    let rare = "kind = 'poisson', rate = 0.01";
    for (arrivals, packets) in [(BURSTY, 1), (BURSTY, 7), (BATCHES, 5), (rare, 50)] {
        let octets = solved(arrivals, "time = 0.1", &format!("buffer.octets = {}", 100 * packets));
        let counted = solved(arrivals, "time = 0.1", &format!("buffer.capacity = {packets}"));
        assert_close(octets.measures.loss, counted.measures.loss, 1e-10);
        assert_same_delay(&octets, &counted);
    }
}

#[test]
fn a_part_of_a_packet_more_gives_the_loss_of_a_renewal_argument() {
    // With room for 1.5 packets, those that come while over half of one is left are lost. After an
    // admission with x left, that lasts x + 1/2 services; x is 0 unless the next comes within 1/2.
    let load = 0.8f64;
    let mean_left = 0.5 - (1.0 - (-0.5 * load).exp()) / load;
    let lost_per_admitted = load * (mean_left + 0.5);
    let queue = solved("kind = 'poisson', rate = 8", "time = 0.1", "buffer.octets = 150");
    assert_close(
        queue.measures.loss,
        Wide::from(lost_per_admitted / (1.0 + lost_per_admitted)),
        1e-12,
    );
}

#[test]
fn a_long_buffer_has_the_delay_of_an_unbounded_one() {
    assert_same_delay(&solved(BURSTY, MIXED, "buffer.octets = 40007"), &solved(BURSTY, MIXED, ""));
}

#[test]
fn the_simulator_agrees_on_mixed_sizes() {
    let overload = "kind = 'poisson', rate = 20";
    for (arrivals, octets) in [(BURSTY, 300), (BURSTY, 655), (BATCHES, 913), (overload, 1010)] {
        let buffer = format!("buffer.octets = {octets}");
        let mut run = SimulateOptions::default();
        (run.length, run.above) = (Some(1_000_000), options().above);
        let played = slotq::simulate(&model(arrivals, MIXED, &buffer), &run, &|_, _| {}).unwrap();
        let (played, queue) = (&played.queues[0], solved(arrivals, MIXED, &buffer));
        let own = &queue.measures;
        for (interval, value) in [
            (played.loss, Some(own.loss)),
            (played.link.as_ref().unwrap().octet_loss, own.link.as_ref().map(|own| own.octet_loss)),
            (played.mean_queue, own.mean_queue),
            (played.mean_delay, own.mean_delay),
            (played.var_delay, own.var_delay),
            (played.wait_prob, own.wait_prob),
            (played.delay_above[0], queue.delay_above[0]),
        ] {
            let (interval, value) = (interval.unwrap(), value.unwrap().to_f64());
            let miss = (interval.estimate - value).abs();
            assert!(miss <= interval.high - interval.low, "{octets}: {interval:?}, {value}");
        }
    }
}

#[test]
fn size_finds_the_octets_for_a_loss() {
    let target = Target::Loss("1e-6".parse().unwrap());
    let found = slotq::size(&file(BURSTY, "time = 0.1", ""), "buffer.octets", &target).unwrap();
    let packets = slotq::size(&file(BURSTY, "time = 0.1", ""), "buffer.capacity", &target).unwrap();
    assert_eq!((found.value.to_f64() / 100.0).ceil(), packets.value.to_f64());
    assert_eq!(found.next_value, Some(found.value - Wide::from(1.0)));
}

#[test]
fn what_does_not_suit_is_refused() {
    let refusal = |file: ModelFile| {
        file.model().and_then(|model| slotq::solve(&model, &options())).unwrap_err().to_string()
    };
    let plain = slotq_tests::model_text(BURSTY, "kind = 'exponential', rate = 9", None);
    for (file, said) in [
        (file(BURSTY, MIXED, "buffer.octets = 299"), "at least 300"),
        (file(BURSTY, MIXED, "buffer = { octets = 900, capacity = 3 }"), "do not go together"),
        (file(BURSTY, "time = 0.1, servers = 2", "buffer.octets = 900"), "one server"),
        (file(BURSTY, MIXED, "buffer.octets = 1e9"), "the limit is"),
        (ModelFile::parse(&(plain + "buffer.octets = 900")).unwrap(), "octet_time"),
    ] {
        assert!(refusal(file.clone()).contains(said), "{}", refusal(file));
    }
}

#[test]
fn a_buffer_in_octets_is_sized_and_reported_in_them() {
    let text = "packet = '1500B'\narrivals = { kind = 'poisson', rate = '500Mbit/s' }\nbuffer.octets = '9kB'\n\
                parameters.C = '1Gbit/s'\nservice = { kind = 'deterministic', time = '1500B/C', octet_time = '1B/C' }";
    let found =
        |more: &[&str]| slotq_tests::json(&[&["size", "-", "--loss", "1e-3"], more].concat(), text);
    assert_eq!(found(&[]), found(&["--find", "buffer.octets"]));
    // The packet in service holds only what is left of it.
    let report =
        slotq_tests::slotq().args(["solve", "-"]).write_stdin(text).output().unwrap().stdout;
    let report = String::from_utf8(report).unwrap();
    assert!(report.contains("Mean queue") && !report.contains("buffer use"), "{report}");
}
