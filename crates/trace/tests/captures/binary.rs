use crate::{read, refusal, summary};
use flate2::{Compression, write::GzEncoder};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use slotq_trace::Buffer;
use std::io::Write;

fn bytes(words: &[u32], big: bool) -> Vec<u8> {
    words
        .iter()
        .flat_map(|word| if big { word.to_be_bytes() } else { word.to_le_bytes() })
        .collect()
}

/// Two 16-bit fields as one word.
fn pair(first: u32, second: u32, big: bool) -> u32 {
    if big { first << 16 | second } else { second << 16 | first }
}

/// Packets of 1000 octets on the wire, of which 8 are captured, stamped (seconds, fraction).
fn pcap(magic: u32, big: bool, stamps: &[(u32, u32)]) -> Vec<u8> {
    let mut words = vec![magic, pair(2, 4, big), 0, 0, 8, 1];
    words.extend(stamps.iter().flat_map(|&(seconds, part)| [seconds, part, 8, 1000, 7, 7]));
    bytes(&words, big)
}

fn block(kind: u32, body: &[u32], big: bool) -> Vec<u8> {
    let length = 12 + 4 * body.len() as u32;
    bytes(&[&[kind, length], body, &[length]].concat(), big)
}

/// A section with interfaces of (resolution, offset), and packets of (interface, ticks).
fn section(big: bool, interfaces: &[(u8, u32)], packets: &[(u32, u64)]) -> Vec<u8> {
    let mut file = block(0x0a0d_0d0a, &[0x1a2b_3c4d, pair(1, 0, big), !0, !0], big);
    for &(resolution, offset) in interfaces {
        let resolution = u32::from(resolution) << if big { 24 } else { 0 };
        let [first, second] = if big { [0, offset] } else { [offset, 0] };
        let options = [pair(9, 1, big), resolution, pair(14, 8, big), first, second, 0];
        file.extend(block(1, &[&[pair(1, 0, big), 0], &options[..]].concat(), big));
    }
    file.extend(block(0x0bad_cafe, &[1, 2], big));
    for &(interface, ticks) in packets {
        file.extend(block(6, &[interface, (ticks >> 32) as u32, ticks as u32, 4, 1000, 7], big));
    }
    file
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::none());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn pcap_keeps_nanoseconds_and_wire_lengths_in_both_byte_orders() {
    for big in [false, true] {
        for (magic, duration) in [(0xa1b2_c3d4, 1.000_002), (0xa1b2_3c4d, 1.000_000_002)] {
            let file = pcap(magic, big, &[(4_000_000_000, 1), (4_000_000_001, 3)]);
            assert_eq!(summary(&read(&file).unwrap()), (2, 2000, duration));
            assert_eq!(summary(&read(gzip(&file)).unwrap()), (2, 2000, duration));
        }
    }
}

#[test]
fn each_interface_of_each_section_has_its_own_clock() {
    for big in [false, true] {
        // At 100.000001 s, 100.5 s (in 1/1024 s, from 100 s on), and 101.000000002 s.
        let file = [
            section(big, &[(6, 0), (0x8a, 100)], &[(0, 100_000_001), (1, 512)]),
            section(!big, &[(9, 0)], &[(0, 101_000_000_002)]),
        ];
        let capture = read(file.concat()).unwrap();
        assert_eq!(summary(&capture), (3, 3000, 0.999_999_002));
        assert_eq!(capture.statistics().gap.unwrap().min, 0.499_999);
    }
}

#[test]
fn a_clock_that_jumps_by_ages_keeps_the_short_gaps() {
    let packets: Vec<_> = (0..30).map(|n| (0, if n < 9 { n } else { u64::MAX - 99 + n })).collect();
    let capture = read(section(false, &[(6, 0)], &packets)).unwrap();
    assert_eq!(capture.statistics().gap.unwrap().min, 1e-6);
    assert!(capture.warnings()[0].contains("one gap of 1.845e13 s"));
}

#[test]
fn packets_out_of_order_are_sorted_and_counted() {
    let capture = read(pcap(0xa1b2_c3d4, false, &[(5, 0), (9, 0), (1, 0), (3, 0)])).unwrap();
    let statistics = capture.statistics();
    assert_eq!((statistics.out_of_order, statistics.duration), (1, 8.0));
    assert_eq!(statistics.gap.unwrap().min, 2.0);
}

#[test]
fn a_cut_file_gives_the_packets_before_the_cut() {
    let classic = pcap(0xa1b2_c3d4, false, &[(1, 0), (2, 0), (3, 0)]);
    let modern = section(true, &[(0, 0)], &[(0, 1), (0, 2), (0, 3)]);
    let text = b"1 1000\n2 1000\n3 1000\n";
    let zipped = [gzip(&classic), gzip(text)];
    // The bytes that may go while the last packet is left unfinished; gzip ends in 8 of its own.
    for (file, cuts) in
        [(&classic, 1..24), (&modern, 1..36), (&zipped[0], 9..32), (&zipped[1], 9..15)]
    {
        for cut in cuts {
            let capture = read(&file[..file.len() - cut]).unwrap();
            assert_eq!(summary(&capture), (2, 2000, 1.0), "{cut} bytes short");
            assert!(capture.warnings()[0].contains("cut off"));
        }
    }
}

#[test]
fn what_cannot_be_read_is_named() {
    let with_length = |mut file: Vec<u8>, from_end: usize| {
        let at = file.len() - from_end;
        file[at..at + 4].copy_from_slice(&0xffff_fff0u32.to_le_bytes());
        file
    };
    for (file, cause) in [
        (Vec::new(), "empty"),
        (pcap(0xa1b2_c3d4, false, &[]), "empty"),
        (section(false, &[(6, 0)], &[]), "empty"),
        (pcap(0xa1b2_c3d4, false, &[])[..10].to_vec(), "cut off"),
        (b"%PDF-1.7".to_vec(), "a PDF document"),
        (b"\x28\xb5\x2f\xfd................".to_vec(), "zstd"),
        (vec![0, 0, 0, 9, 0, 200, 1, 0, 3], "neither pcap nor pcapng"),
        (b"Dear reader,\nthis is a letter.\n".to_vec(), "no column of times"),
        (with_length(pcap(0xa1b2_c3d4, false, &[(1, 0)]), 16), "captured length of 4294967280"),
        (with_length(section(false, &[(6, 0)], &[(0, 1)]), 32), "length of 4294967280"),
        (section(false, &[(6, 0)], &[(3, 1)]), "undeclared interface 3"),
        (section(false, &vec![(6, 0); 65_537], &[(0, 1)]), "the limit is 65536"),
        ([section(false, &[(6, 0)], &[]), block(3, &[4, 7], false)].concat(), "no time stamp"),
    ] {
        assert!(refusal(&file).contains(cause), "{}", refusal(&file));
    }
}

#[test]
fn equal_stamps_are_counted_but_have_no_rate() {
    let capture = read(pcap(0xa1b2_c3d4, true, &[(7, 7); 12])).unwrap();
    assert_eq!((summary(&capture), capture.statistics().bit_rate), ((12, 12_000, 0.0), None));
    let rate = "1M".parse().unwrap();
    for error in [capture.replay(rate, Buffer::Unbounded).err(), capture.fit(rate).err()] {
        assert!(error.unwrap().message().contains("all 12 time stamps are equal"));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn damage_is_refused_or_read_without_a_panic(
        kind in 0..5usize,
        changes in prop::collection::vec((0..400usize, any::<u8>(), any::<bool>()), 1..5),
    ) {
        let mut file = match kind {
            0 => pcap(0xa1b2_3c4d, true, &[(1, 0), (2, 5), (3, 0)]),
            1 => section(false, &[(6, 0), (0x8a, 9)], &[(0, 1), (1, 2), (0, 3)]),
            2 => b"\"No.\",Time (ms),Length\n1,\"0,5\",60\n2,1e3,\"1,500\"\n3,7,9\n".to_vec(),
            3 => b"# t len\n2024-02-28 23:59:59.5 60\n2024-03-01 00:00:00+01:00 70\n".to_vec(),
            _ => gzip(b"1 60\n2 70\n3 80\n"),
        };
        let length = file.len();
        for (place, byte, plain) in changes {
            let marks = b"0123456789\n\n,,;\t \":.-e#a";
            file[place % length] = if plain { marks[usize::from(byte) % marks.len()] } else { byte };
        }
        if let Ok(capture) = read(&file) {
            let statistics = capture.statistics();
            prop_assert!(statistics.duration >= 0.0 && statistics.packets <= 8);
        }
    }
}
