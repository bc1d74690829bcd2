//! Captures that the tests make themselves: read, measured, replayed and fitted.

mod binary;
mod build;
mod files;
mod fit;
mod logs;
mod measures;
mod text;
mod wire;

use rand::SeedableRng;
use rand_distr::{Distribution, Exp1};
use slotq_trace::{Capture, ReadOptions};

fn read(bytes: impl AsRef<[u8]>) -> slotq_pgf::Result<Capture> {
    Capture::read(bytes.as_ref(), &ReadOptions::default())
}

fn read_with(
    bytes: impl AsRef<[u8]>,
    change: impl FnOnce(&mut ReadOptions),
) -> slotq_pgf::Result<Capture> {
    let mut options = ReadOptions::default();
    change(&mut options);
    Capture::read(bytes.as_ref(), &options)
}

fn refusal(bytes: impl AsRef<[u8]>) -> String {
    read(bytes).map(|capture| capture.statistics()).unwrap_err().to_string()
}

/// The packets, the octets and the duration.
fn summary(capture: &Capture) -> (usize, u64, f64) {
    let statistics = capture.statistics();
    (statistics.packets, statistics.octets.unwrap(), statistics.duration)
}

/// Seeded exponential variates of a given mean.
fn exponentials(seed: u64) -> impl FnMut(f64) -> f64 {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    move |mean| mean * Distribution::<f64>::sample(&Exp1, &mut random)
}

/// The capture of so many packets, each given as its gap in seconds and its size.
fn generated(count: usize, mut next: impl FnMut() -> (f64, u32)) -> Capture {
    let mut now = 0.0;
    let packet = |_| {
        let (gap, size) = next();
        now += gap;
        ((now * 1e9).round() as i64, size)
    };
    Capture::from_packets((0..count).map(packet)).unwrap()
}

#[track_caller]
fn assert_near(got: f64, want: f64, tolerance: f64) {
    assert!((got - want).abs() <= tolerance * want.abs(), "{got} is not {want}");
}
