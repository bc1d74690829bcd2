use crate::{assert_near, exponentials, generated};
use slotq_model::ModelFile;
use slotq_service::{Request, Service};
use slotq_trace::{Capture, Fit, LinkRate};

fn fit_at(capture: &Capture, load: f64) -> Fit {
    capture.fit(LinkRate::new(capture.statistics().bit_rate.unwrap() / load).unwrap()).unwrap()
}

/// A model file's mean delay and 99th percentile on a link.
fn delays(model: &str, link_rate: f64) -> [f64; 2] {
    let mut file = ModelFile::parse(model).unwrap();
    file.set("link_rate", &link_rate.to_string()).unwrap();
    let queue = file.model().unwrap().queues().unwrap().remove(0);
    let Service::Continuous(law) = queue.service else { panic!("the model is slotted") };
    let answer = slotq_queue::continuous(&*queue.source, &law, &Request::default()).unwrap();
    [answer.measures.mean_delay, answer.delay_quantiles[2]].map(|delay| delay.unwrap().to_f64())
}

#[test]
fn traffic_from_a_known_model_gives_that_models_delay_back() {
    let known = r#"
        parameters.link_rate = 1
        arrivals = { kind = "mmpp", rates = [500, 3000], generator = [[-25, 25], [100, -100]] }
        service = { kind = "deterministic", times = ["800/link_rate", "8000/link_rate"], weights = [0.5, 0.5] }
    "#;
    let (mut around, mut phase) = (exponentials(3), 0);
    let capture = generated(400_000, || {
        let mut gap = 0.0;
        loop {
            let (arrival, change) =
                (around(1.0 / [500.0, 3000.0][phase]), around([0.04, 0.01][phase]));
            gap += arrival.min(change);
            if arrival < change {
                return (gap, if around(1.0) < 2f64.ln() { 100 } else { 1000 });
            }
            phase = 1 - phase;
        }
    });
    let fit = fit_at(&capture, 0.5);
    assert_eq!(fit.warnings, [""; 0]);
    for row in &fit.accuracy {
        let ([mean, p99], want) = (delays(&fit.model, row.link_rate), delays(known, row.link_rate));
        assert_near(mean, want[0], 0.06);
        assert_near(p99, want[1], 0.08);
        assert_near(row.model.mean.unwrap(), mean, 1e-9);
        assert!(row.poisson.mean.unwrap() < 0.7 * mean);
    }
}

#[test]
fn poisson_traffic_gets_a_poisson_model() {
    let mut around = exponentials(4);
    let fit = fit_at(&generated(100_000, || (around(1e-3), 500)), 0.4);
    assert_eq!((fit.family.as_str(), fit.phases), ("Poisson", 1));
    // Pollaczek-Khinchine for M/D/1, with a service of 0.4 ms.
    assert_near(fit.accuracy[2].model.mean.unwrap(), 4e-4 * (1.0 + 0.4 / 1.2), 0.01);
}

#[test]
fn smooth_traffic_and_batches_are_followed() {
    let (mut around, mut index) = (exponentials(5), 0);
    let erlang = generated(20_000, || ((0..4).map(|_| around(1e-3)).sum(), 200));
    let periodic = generated(2_000, || (0.02, 200));
    let batches = generated(20_000, || {
        index += 1;
        (if index % 5 == 0 { around(0.01) } else { 0.0 }, 1500)
    });
    let frames = generated(20_000, || {
        index += 1;
        (if index % 25 == 0 { 0.04 } else { 1e-5 }, 1400)
    });
    for capture in [erlang, periodic, batches, frames] {
        let fit = fit_at(&capture, 0.6);
        assert!(fit.family != "Poisson" && fit.phases <= 64);
        for row in &fit.accuracy {
            assert_near(row.model.mean.unwrap(), row.replay.mean.unwrap(), 0.12);
        }
    }
}

#[test]
fn short_and_changeable_captures_are_warned_of() {
    let mut around = exponentials(6);
    let short = fit_at(&generated(60, || (around(1e-3), 100)), 0.5);
    assert!(short.warnings[0].contains("too short") && short.model.contains("too short"));
    let mut index = 0;
    let quickening = generated(6_000, || {
        index += 1;
        (around(if index < 3_000 { 3e-3 } else { 1e-3 }), 100)
    });
    let fit = fit_at(&quickening, 0.4);
    assert!(fit.warnings.iter().any(|warning| warning.contains("too changeable")));
    let row = fit.holdout[2];
    assert!(row.replay.mean.unwrap() > 2.0 * row.model.mean.unwrap());
}

#[test]
fn a_capture_that_is_one_burst_after_a_long_silence_is_fitted_with_a_warning() {
    let size =
        |index: i64| [60, 60, 60, 100, 100, 400, 1400, 60, 60, 60, 3000][index as usize % 11];
    let stamp = |index: i64| index * 1_000 + if index < 60 { 0 } else { 1 << 60 };
    let capture = Capture::from_packets((0..160).map(|index| (stamp(index), size(index))));
    assert!(fit_at(&capture.unwrap(), 0.5).warnings[0].contains("one gap"));
}

#[test]
fn too_few_packets_and_overload_are_refused() {
    let refusal = |count, rate: &str| {
        generated(count, || (1.0, 125)).fit(rate.parse().unwrap()).unwrap_err().to_string()
    };
    assert!(refusal(5, "1M").contains("5 packets are too few"));
    assert!(refusal(101, "505").contains("load on this link is 2,"));
}

#[test]
fn bursts_of_large_packets_get_their_far_tail_and_a_buffer_that_is_reported() {
    // Small packets all the time, and now and then a transfer of up to 400 full ones.
    let (mut around, mut packets) = (exponentials(7), Vec::new());
    for (mean_gap, size) in [(5e-3, 80), (0.25, 1500)] {
        let mut now = 0.0;
        while now < 600.0 {
            now += around(mean_gap);
            let count = if size == 80 { 1 } else { (8.0 * around(0.8).exp()).min(400.0) as usize };
            let mut time = now;
            for _ in 0..count {
                packets.push(((time * 1e9) as i64, size));
                time += around(7e-4);
            }
        }
    }
    let capture = Capture::from_packets(packets).unwrap();
    let fit = fit_at(&capture, 0.5);
    for row in &fit.accuracy {
        assert_near(row.model.mean.unwrap(), row.replay.mean.unwrap(), 0.05);
        assert_near(row.model.p999.unwrap(), row.replay.p999.unwrap(), 0.3);
    }
    let row = fit.buffers[0];
    // Sizes that go with the bursts are the hard case: the aim of 25% may be missed, with a warning.
    let miss = (row.model.unwrap() as f64 / row.replay as f64 - 1.0).abs();
    let is_warned = fit.warnings.iter().any(|own| own.contains("0.01 the model's buffer"));
    assert!(miss < 1.0 / 3.0 && is_warned == (miss > 0.25), "{row:?}");
    let loss = |octets| {
        let rate = LinkRate::new(fit.link_rate).unwrap();
        capture.replay(rate, slotq_trace::Buffer::Octets(octets)).unwrap().loss
    };
    assert!(loss(row.replay) <= 0.01 && loss(row.replay - 1) > 0.01);
}
