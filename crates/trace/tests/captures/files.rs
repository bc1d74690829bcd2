//! Compressed files, and several files as one.

use crate::build::{ETHERNET, pcap};
use crate::{read, refusal, summary};
use slotq_trace::{Capture, CaptureFiles, ReadOptions};
use std::io::Write;

type Pack = fn(&[u8]) -> Vec<u8>;

const PACKERS: [(&str, Pack); 5] = [
    ("gzip", |bytes| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
    }),
    ("zstd", |bytes| {
        ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
    }),
    ("lz4", |bytes| {
        let form = lz4_flex::frame::FrameInfo::new().content_checksum(true);
        let form = form.block_size(lz4_flex::frame::BlockSize::Max64KB);
        let mut encoder = lz4_flex::frame::FrameEncoder::with_frame_info(form, Vec::new());
        encoder.write_all(bytes).map(|()| encoder.finish().unwrap()).unwrap()
    }),
    ("xz", |bytes| {
        let options = lzma_rust2::XzOptions::with_preset(0);
        let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
        encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
    }),
    ("bzip2", |bytes| {
        let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
        encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
    }),
];

fn plain(first: u32, count: usize) -> Vec<u8> {
    pcap(ETHERNET, first, &vec![(100, Vec::new()); count])
}

#[test]
fn each_packing_is_read_whole_in_parts_and_up_to_a_cut() {
    let file = plain(0, 30_001);
    for (name, pack) in PACKERS {
        let (whole, parts) = (pack(&file), [pack(&file[..999]), pack(&file[999..])].concat());
        for packed in [&whole, &parts] {
            let capture = read(packed).unwrap();
            assert_eq!(
                (summary(&capture), capture.warnings().len()),
                ((30_001, 3_000_100, 30.0), 0)
            );
        }
        // A decoder may need a whole block, and xz packs this file into one.
        let halves = [pack(&file[..200_000]), pack(&file[200_000..])];
        let cut = read([&halves[0][..], &halves[1][..halves[1].len() / 2]].concat()).unwrap();
        assert!((12_000..30_000).contains(&summary(&cut).0), "{name}");
        assert!(cut.warnings()[0].contains("cut off"), "{name}");
        let mut damaged = whole.clone();
        damaged[whole.len() / 2] ^= 0x55;
        assert!(refusal(damaged).contains("damaged"), "{name}");
        assert!(refusal(pack(&whole)).contains("twice"), "{name}");
    }
}

#[test]
fn a_file_that_expands_without_end_is_refused_early() {
    let lines = PACKERS[4].1(&b"7 60\n".repeat(200_000)).repeat(1_000);
    let mut options = ReadOptions::default();
    options.time_column = Some("1".into());
    let error = Capture::read(&lines[..], &options).unwrap_err();
    assert!(error.message().contains("compressed bytes expand"), "{error}");
    let skipped = crate::build::block(0x0bad_cafe, &vec![0; 200_000], &[]);
    let section = crate::build::block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, !0, !0], &[]);
    let blocks = [PACKERS[4].1(&section), PACKERS[4].1(&skipped).repeat(10_000)].concat();
    assert!(refusal(blocks).contains("expands far more"));
}

fn merged(files: &[&[u8]]) -> slotq_pgf::Result<Capture> {
    let mut all = CaptureFiles::new(&ReadOptions::default())?;
    files.iter().try_for_each(|file| all.add(*file))?;
    all.finish()
}

#[test]
fn the_files_of_a_ring_are_merged_in_any_order() {
    let capture = merged(&[&plain(2, 1001), &plain(9, 0), &plain(0, 1000), b"", &plain(1, 1000)]);
    let capture = capture.unwrap();
    assert_eq!((summary(&capture), capture.warnings().len()), ((3001, 300_100, 3.0), 0));
    let statistics = capture.statistics();
    assert_eq!((statistics.out_of_order, statistics.gap.unwrap().max), (0, 0.001));
    // 1709251200 s after 1970 is the midnight between these two.
    let dated: [&[u8]; 3] =
        [b"2024-03-01 00:00:01 60\n", b"2024-02-29 23:59:59 60\n", b"1709251200 60\n"];
    assert_eq!(summary(&merged(&dated).unwrap()), (3, 180, 2.0));
}

#[test]
fn files_that_do_not_share_a_clock_are_not_merged_silently() {
    let said = |files: &[&[u8]]| match merged(files) {
        Ok(capture) => capture.warnings().join("\n"),
        Err(error) => error.to_string(),
    };
    assert!(said(&[b"0 60\n1 60\n", b"0 70\n2 70\n"]).contains("start at the same instant"));
    assert!(said(&[b"10:00:00 60\n", b"1709251200 60\n"]).contains("no common origin"));
    assert!(said(&[b"1 60\n", b"2\n"]).contains("only some of the files"));
}
