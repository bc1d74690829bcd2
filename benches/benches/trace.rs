//! Reading and replaying captures, the memory that takes, and fitting.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use rand::SeedableRng;
use rand_distr::{Distribution, Pareto};
use slotq_trace::{Buffer, Capture, LinkRate, ReadOptions};
use std::io::Write;

/// Microseconds and sizes of 16 sources whose bursts and silences have heavy tails.
fn packets(count: usize) -> Vec<(u64, u32)> {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let mut heavy = |least: f64| Pareto::new(least, 1.5).unwrap().sample(&mut random);
    let mut packets = Vec::new();
    for source in 0..16 {
        let (mut now, size) = (0.0, [64, 576, 1200, 1500][source % 4]);
        while now < 1500.0 * count as f64 {
            now += heavy(30_000.0);
            for _ in 0..heavy(3.0).min(2000.0) as usize {
                now += heavy(150.0 * (1 + source) as f64);
                packets.push((now as u64, size));
            }
        }
    }
    packets.sort_unstable();
    assert!(packets.len() >= count);
    packets[..count].to_vec()
}

/// The first 64 octets of a UDP packet: small ones from host 2 to host 1, the others back.
fn frame(size: u32) -> [u32; 16] {
    let (from, to) = if size < 100 { (2, 1) } else { (1, 2) };
    let mut frame = vec![2, 0, 0, 0, 0, to, 2, 0, 0, 0, 0, from, 8, 0];
    frame.extend([0x45, 0, 0, 50, 0, 0, 0, 0, 64, 17, 0, 0, 192, 0, 2, from, 192, 0, 2, to]);
    frame.extend([0x9c, 0x40, 0x23, 0x28]);
    frame.resize(64, 0);
    std::array::from_fn(|index| u32::from_le_bytes(frame.as_chunks().0[index]))
}

fn files(packets: &[(u64, u32)]) -> [(&'static str, Vec<u8>); 3] {
    let mut pcap = vec![0xa1b2_c3d4, 0x0004_0002, 0, 0, 64, 1];
    let mut pcapng = vec![0x0a0d_0d0a, 28, 0x1a2b_3c4d, 1, !0, !0, 28, 1, 20, 1, 64, 20];
    let mut text = Vec::new();
    for &(time, size) in packets {
        let frame = frame(size);
        let (seconds, part) = ((time / 1_000_000) as u32, (time % 1_000_000) as u32);
        pcap.extend([seconds, part, 64, size].into_iter().chain(frame));
        let head = [6, 96, 0, (time >> 32) as u32, time as u32, 64, size];
        pcapng.extend(head.into_iter().chain(frame).chain([96]));
        writeln!(text, "{seconds}.{part:06}\t{size}").unwrap();
    }
    let bytes = |words: Vec<u32>| words.into_iter().flat_map(u32::to_le_bytes).collect();
    [("pcap", bytes(pcap)), ("pcapng", bytes(pcapng)), ("text", text)]
}

fn read_and_replay(file: &[u8], options: &ReadOptions) -> impl Sized {
    let capture = Capture::read(file, options).unwrap();
    (capture.statistics(), capture.replay("10M".parse().unwrap(), Buffer::Unbounded).unwrap())
}

/// A figure of Linux's account of this process, in bytes.
fn resident(key: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find(|line| line.starts_with(key))?;
    Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? * 1024.0)
}

/// By how much `task` raises the memory in use at its peak, where Linux tells.
fn peak_bytes(task: impl FnOnce()) -> Option<f64> {
    std::fs::write("/proc/self/clear_refs", "5").ok()?;
    let before = resident("VmRSS")?;
    task();
    Some(resident("VmHWM")? - before)
}

fn reading(c: &mut Criterion) {
    let count = 5_000_000;
    let mut group = c.benchmark_group("trace");
    group.throughput(Throughput::Elements(count as u64)).sample_size(10);
    let made = std::cell::LazyCell::new(|| files(&packets(count)));
    // A filter that reads every layer and keeps every packet, so that only its own cost shows.
    let filter = Some("net 192.0.2.0/24 and udp and not port 53");
    let cases =
        [(0, "pcap", None), (1, "pcapng", None), (2, "text", None), (0, "filtered", filter)];
    for (index, name, filter) in cases {
        let mut options = ReadOptions::default();
        options.filter = filter.map(|text| text.parse().unwrap());
        let weighed = std::sync::Once::new();
        group.bench_function(format!("read and replay {name}"), |b| {
            let (kind, file) = &made[index];
            weighed.call_once(|| {
                if let Some(bytes) = peak_bytes(|| drop(read_and_replay(file, &options))) {
                    println!("\n{kind}: {:.1} bytes per packet at the peak", bytes / count as f64);
                }
            });
            b.iter(|| read_and_replay(file, &options))
        });
    }
}

fn fitting(c: &mut Criterion) {
    let stamped = packets(100_000).into_iter().map(|(time, size)| (1000 * time as i64, size));
    let capture = Capture::from_packets(stamped).unwrap();
    let rate = LinkRate::new(2.0 * capture.statistics().bit_rate.unwrap()).unwrap();
    let mut group = c.benchmark_group("trace");
    group.sample_size(10).bench_function("fit 1e5", |b| b.iter(|| capture.fit(rate).unwrap()));
}

criterion_group!(benches, reading, fitting);
criterion_main!(benches);
