//! Telling what kind of file a capture is, and reading it as a stream.

mod blocks;
mod options;
mod pcap;
mod pcapng;
mod text;

pub use options::ReadOptions;

use crate::Capture;
use crate::capture::Collector;
use flate2::read::MultiGzDecoder;
use options::WANTED;
use slotq_pgf::{Error, Result};
use std::io::{self, Cursor, Read};

const UNPACK: &str = "unpack it first; only gzip is read directly";
const CONVERT: &str = "convert it with `editcap -F pcapng`";

/// The first bytes of files that get mistaken for captures, what they are, and what to do.
const OTHER_KINDS: &[(&[u8], &str, &str)] = &[
    (b"PK\x03\x04", "a zip archive or a workbook", "unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Office document", "save the sheet as CSV"),
    (b"\x1f\x8b", "compressed twice with gzip", "unpack it once first"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", UNPACK),
    (b"\xfd7zXZ", "compressed with xz", UNPACK),
    (b"BZh", "compressed with bzip2", UNPACK),
    (b"\x04\x22\x4d\x18", "compressed with lz4", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"snoop\0", "a snoop capture", CONVERT),
    (b"GMBU", "a Network Monitor capture", CONVERT),
    (b"%PDF", "a PDF document", WANTED),
    (b"\x89PNG", "a PNG image", WANTED),
    (b"\xff\xd8\xff", "a JPEG image", WANTED),
    (b"\x7fELF", "a program", WANTED),
];

impl Capture {
    /// Reads pcap, pcapng or text, any of them gzipped. Only each packet's time and length on the
    /// wire are kept. Packets out of order are sorted, and a file that is cut off gives the packets
    /// before the cut; [`Capture::warnings`] says so.
    ///
    /// # Errors
    /// If the file is empty, damaged or of another kind; if a text file's columns or units are in
    /// doubt; and past 200 million packets.
    pub fn read(mut reader: impl Read, options: &ReadOptions) -> Result<Self> {
        let mut collector = Collector::default();
        let start = peek(&mut reader)?;
        if start.starts_with(b"\x1f\x8b") {
            let packed = MultiGzDecoder::new(Cursor::new(start).chain(reader));
            let mut unpacked = Unpacked { packed, is_cut: false };
            let outcome = peek(&mut unpacked)
                .and_then(|start| read_plain(&start, &mut unpacked, options, &mut collector));
            collector.is_cut |= unpacked.is_cut;
            if !(unpacked.is_cut && collector.count() == 0) {
                outcome?;
            }
            if unpacked.is_cut {
                collector.drop_unfinished();
            }
        } else {
            read_plain(&start, &mut reader, options, &mut collector)?;
        }
        collector.finish()
    }
}

fn peek(reader: &mut impl Read) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    reader.take(8).read_to_end(&mut start)?;
    Ok(start)
}

fn read_plain(
    start: &[u8],
    rest: &mut dyn Read,
    options: &ReadOptions,
    collector: &mut Collector,
) -> Result<()> {
    if let Some((_, what, remedy)) = OTHER_KINDS.iter().find(|kind| start.starts_with(kind.0)) {
        let error = Error::invalid(format!("the file is {what}, not pcap, pcapng or text"));
        return Err(error.with_remedy(*remedy));
    }
    let whole = &mut start.chain(rest);
    let read_binary = match start {
        [0x0a, 0x0d, 0x0d, 0x0a, ..] => pcapng::read,
        [0xa1, 0xb2, 0xc3, 0xd4, ..]
        | [0xa1, 0xb2, 0x3c, 0x4d, ..]
        | [0xd4, 0xc3, 0xb2, 0xa1, ..]
        | [0x4d, 0x3c, 0xb2, 0xa1, ..]
        | [0x34, 0xcd, 0xb2, 0xa1, ..] => pcap::read,
        _ => return text::read(whole, options, collector),
    };
    if *options != ReadOptions::default() {
        let error = Error::invalid("a pcap or pcapng file has its own times and sizes");
        return Err(error.with_remedy("leave out the options for gaps, units, columns and size"));
    }
    read_binary(&mut blocks::Blocks::new(whole), collector)
}

/// A gzip stream that simply ends where it was cut off.
struct Unpacked<R> {
    packed: MultiGzDecoder<R>,
    is_cut: bool,
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        self.packed.read(target).or_else(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => {
                self.is_cut = true;
                Ok(0)
            }
            io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
                Err(io::Error::other(format!("the gzip data is damaged: {error}")))
            }
            _ => Err(error),
        })
    }
}
