use crate::{assert_near, exponentials, generated};
use slotq_trace::{Buffer, Capture, LinkRate};

fn rate(bits_per_second: f64) -> LinkRate {
    LinkRate::new(bits_per_second).unwrap()
}

#[test]
fn rates_and_buffers_are_read_as_people_type_them() {
    for (text, bits) in
        [("10Mbit/s", 1e7), ("2.5G", 2.5e9), ("1.1 kbps", 1100.0), ("3e6", 3e6), ("1MB/s", 8e6)]
    {
        assert_eq!(text.parse(), Ok(rate(bits)));
    }
    for text in ["", "fast", "0", "-1M", "1e999", "10 Mfoo", "1,5M", "nan"] {
        assert!(text.parse::<LinkRate>().is_err(), "{text}");
    }
    assert_eq!("64KiB".parse(), Ok(Buffer::Octets(65_536)));
    assert_eq!("100 packets".parse(), Ok(Buffer::Packets(100)));
    assert!("0".parse::<Buffer>().is_err() && "1.5".parse::<Buffer>().is_err());
}

#[test]
fn a_replay_worked_by_hand() {
    // An octet leaves each second. Unbounded, the packets leave at 4, 7, 9 and 21.
    let packets =
        [(0, 4), (1, 3), (2, 2), (20, 1)].map(|(time, size)| (time * 1_000_000_000, size));
    let replay =
        |buffer| Capture::from_packets(packets).unwrap().replay(rate(8.0), buffer).unwrap();
    let all = replay(Buffer::Unbounded);
    assert_eq!((all.load, all.mean_delay, all.max_queue), (0.5, Some(4.5), 7.0));
    assert_eq!(
        all.delay_quantiles[..2],
        [("0.5".parse().unwrap(), 4.0), ("0.9".parse().unwrap(), 7.0)]
    );
    assert_eq!(replay(Buffer::Octets(7)).lost, 0);
    let small = replay(Buffer::Octets(5));
    assert_eq!((small.loss, small.octet_loss, small.mean_delay), (0.25, 0.3, Some(3.0)));
    assert_eq!(replay(Buffer::Packets(2)).octet_loss, 0.2);
    assert_eq!(replay(Buffer::Packets(1)).octet_loss, 0.5);
}

#[test]
fn poisson_traffic_meets_the_textbook() {
    let mut around = exponentials(1);
    let capture = generated(300_000, || (around(1e-3), around(1e6) as u32));
    // M/M/1 at load 0.5, whose delay is exponential with a mean of 1 ms; and M/M/1/3.
    let replay = capture.replay(rate(1.6e10), Buffer::Unbounded).unwrap();
    assert_near(replay.mean_delay.unwrap(), 1e-3, 0.02);
    assert_near(replay.delay_quantiles[2].1, 1e-3 * 100f64.ln(), 0.03);
    assert_near(capture.replay(rate(1.6e10), Buffer::Packets(3)).unwrap().loss, 1.0 / 15.0, 0.03);

    let statistics = capture.statistics();
    assert_near(statistics.gap.unwrap().scv.unwrap(), 1.0, 0.02);
    assert_near(statistics.size.unwrap().scv.unwrap(), 1.0, 0.02);
    for scale in &statistics.burstiness {
        let tolerance = 0.02 + 4.0 * (2.0 / scale.windows as f64).sqrt();
        assert_near(scale.dispersion, 1.0, tolerance);
        assert_near(scale.octet_dispersion.unwrap(), 1.0, tolerance);
    }
}

#[test]
fn burstiness_is_that_of_counting_each_window() {
    let mut around = exponentials(2);
    let mut times: Vec<i64> = (0..2000).map(|_| (around(1.0).sqrt() * 1e9) as i64).collect();
    times.sort_unstable();
    let capture = Capture::from_packets(times.iter().map(|&time| (time, 100))).unwrap();
    let scales = capture.statistics().burstiness;
    assert!(scales.len() > 7);
    for scale in scales {
        let mut counts = vec![0.0; scale.windows as usize];
        for time in &times {
            let window = (time - times[0]) / (scale.window * 1e9).round() as i64;
            counts.get_mut(window as usize).into_iter().for_each(|count| *count += 1.0);
        }
        let mean = counts.iter().sum::<f64>() / counts.len() as f64;
        let squares: f64 = counts.iter().map(|count| (count - mean).powi(2)).sum();
        assert_near(scale.dispersion, squares / (counts.len() - 1) as f64 / mean, 1e-10);
        let fullest = counts.into_iter().fold(0.0, f64::max);
        assert_near(scale.peak_rate.unwrap(), 800.0 * fullest / scale.window, 1e-12);
    }
}

#[test]
fn gaps_that_alternate_are_anticorrelated() {
    let mut gaps = [1.0, 3.0].into_iter().cycle();
    let gap = generated(101, || (gaps.next().unwrap(), 1)).statistics().gap.unwrap();
    assert_eq!((gap.mean, gap.scv), (2.0, Some(0.25)));
    assert_eq!(gap.autocorrelation.unwrap()[..2], [-0.99, 0.98]);
}
