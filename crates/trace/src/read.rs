//! Telling what kind of file a capture is, and reading it as a stream.

mod blocks;
mod directions;
mod intake;
mod interfaces;
mod options;
mod pcap;
mod pcapng;
mod segments;
mod text;
mod unpack;

pub use options::ReadOptions;

use crate::Capture;
use blocks::Blocks;
use intake::Intake;
use options::WANTED;
use slotq_pgf::{Error, Result};
use std::collections::HashSet;
use std::io::Read;
use unpack::{Packing, Unpacked};

const CONVERT: &str = "convert it with `editcap -F pcapng`";

/// The first bytes of files that get mistaken for captures, what they are, and what to do.
const OTHER_KINDS: &[(&[u8], &str, &str)] = &[
    (b"PK\x03\x04", "a zip archive or a workbook", "unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Office document", "save the sheet as CSV"),
    (b"7z\xbc\xaf", "a 7-Zip archive", "unpack it first"),
    (b"snoop\0", "a snoop capture", CONVERT),
    (b"GMBU", "a Network Monitor capture", CONVERT),
    (b"%PDF", "a PDF document", WANTED),
    (b"\x89PNG", "a PNG image", WANTED),
    (b"\xff\xd8\xff", "a JPEG image", WANTED),
    (b"\x7fELF", "a program", WANTED),
];

impl Capture {
    /// Reads pcap, pcapng or text, plain or compressed with gzip, zstd, lz4, xz or bzip2. Only each
    /// packet's time and length on the wire are kept. Packets out of order are sorted, and a file
    /// that is cut off gives the packets before the cut; [`Capture::warnings`] says so.
    ///
    /// # Errors
    /// If the file is empty, damaged or of another kind; if a text file's columns or units are in
    /// doubt, or its rows are not packets; if the options keep no packet; and past 200 million.
    pub fn read(reader: impl Read, options: &ReadOptions) -> Result<Self> {
        let mut files = CaptureFiles::new(options)?;
        files.add(reader)?;
        files.finish()
    }

    /// Whether a file that starts with these bytes is pcap, pcapng or compressed.
    #[doc(hidden)]
    pub fn is_binary(start: &[u8]) -> bool {
        Packing::of(start).is_some() || binary_reader(start).is_some()
    }
}

/// Several files as one capture, merged by time: those of a ring buffer, in any order.
///
/// ```
/// let mut files = slotq_trace::CaptureFiles::new(&Default::default())?;
/// for file in ["2.0 60\n2.5 1500\n", "1.0 60\n"] {
///     files.add(file.as_bytes())?;
/// }
/// assert_eq!(files.finish()?.statistics().duration, 1.5);
/// # Ok::<(), slotq_pgf::Error>(())
/// ```
pub struct CaptureFiles {
    intake: Intake,
    /// Of the first file with packets: what its times count from, and whether it lacks sizes.
    first: Option<(Option<String>, bool)>,
    /// The stamp with which each file starts.
    starts: HashSet<i128>,
}

impl CaptureFiles {
    /// Starts with no file.
    ///
    /// # Errors
    /// On an MTU that no link has.
    pub fn new(options: &ReadOptions) -> Result<Self> {
        Ok(Self { intake: Intake::new(options)?, first: None, starts: HashSet::new() })
    }

    /// Reads one more file.
    ///
    /// # Errors
    /// As [`Capture::read`], and if its times cannot be set against those of the files before.
    pub fn add(&mut self, mut reader: impl Read) -> Result<()> {
        let intake = &mut self.intake;
        intake.origin = None;
        intake.collector.start_file();
        read_file(&mut reader, intake)?;
        let Some(start) = intake.collector.first_of_file() else {
            intake.collector.lacks_sizes = self.first.as_ref().is_some_and(|first| first.1);
            return Ok(());
        };
        let own = (intake.origin.clone(), intake.collector.lacks_sizes);
        let remedy = "write all files alike, with a size and the seconds since 1970 on each line";
        let refuse = |cause: &str| Err(Error::invalid(cause).with_remedy(remedy));
        match self.first.replace(own.clone()) {
            Some(first) if first.1 != own.1 => refuse("only some of the files give sizes"),
            Some(first) if first.0 != own.0 || own.0.as_deref() == Some(text::FIRST_PACKET) => {
                refuse("the files' times have no common origin, so they cannot be merged")
            }
            _ => {
                if !self.starts.insert(start) {
                    intake.collector.warn(
                        "two files start at the same instant, and are laid over each other: look for \
                         a file given twice, or for times that count from each file's own start"
                            .into(),
                    );
                }
                Ok(())
            }
        }
    }

    /// Adds packets that are given as (time in nanoseconds, size in octets).
    ///
    /// # Errors
    /// If there is a filter, and past the limits.
    #[doc(hidden)]
    pub fn add_packets(&mut self, packets: impl IntoIterator<Item = (i64, u32)>) -> Result<()> {
        if self.intake.options.filter.is_some() {
            return Err(Error::invalid("a filter needs the packets' headers")
                .with_remedy("give a pcap or pcapng file"));
        }
        self.intake.collector.start_file();
        packets.into_iter().try_for_each(|(stamp, size)| self.intake.add_plain(stamp.into(), size))
    }

    /// Adds packets of which only the times are known, in nanoseconds.
    ///
    /// # Errors
    /// As [`CaptureFiles::add_packets`].
    #[doc(hidden)]
    pub fn add_times(&mut self, times: impl IntoIterator<Item = i64>) -> Result<()> {
        self.add_packets(times.into_iter().map(|time| (time, 0)))?;
        self.intake.collector.lacks_sizes = true;
        Ok(())
    }

    /// The packets of all the files.
    ///
    /// # Errors
    /// If there are none, or the options keep none.
    pub fn finish(self) -> Result<Capture> {
        self.intake.finish()
    }
}

fn read_file(reader: &mut dyn Read, intake: &mut Intake) -> Result<()> {
    let start = peek(reader)?;
    let Some(packing) = Packing::of(&start) else { return read_plain(&start, reader, intake) };
    let mut unpacked = Unpacked::new(packing, start.chain(reader));
    intake.collector.packed_bytes = Some(unpacked.packed_bytes());
    let records = intake.records;
    let outcome = peek(&mut unpacked).and_then(|start| read_plain(&start, &mut unpacked, intake));
    if let Some(refusal) = unpacked.refusal {
        return Err(refusal);
    }
    if !(unpacked.is_cut && intake.records == records) {
        outcome?;
    }
    if unpacked.is_cut {
        intake.collector.is_cut = true;
        intake.collector.drop_unfinished();
    }
    Ok(())
}

fn peek(reader: &mut dyn Read) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    reader.take(8).read_to_end(&mut start)?;
    Ok(start)
}

type BinaryReader = fn(&mut Blocks<'_>, &mut Intake) -> Result<()>;

fn binary_reader(start: &[u8]) -> Option<BinaryReader> {
    match start {
        [0x0a, 0x0d, 0x0d, 0x0a, ..] => Some(pcapng::read),
        [0xa1, 0xb2, 0xc3, 0xd4, ..]
        | [0xa1, 0xb2, 0x3c, 0x4d, ..]
        | [0xd4, 0xc3, 0xb2, 0xa1, ..]
        | [0x4d, 0x3c, 0xb2, 0xa1, ..]
        | [0x34, 0xcd, 0xb2, 0xa1, ..] => Some(pcap::read),
        _ => None,
    }
}

fn read_plain(start: &[u8], rest: &mut dyn Read, intake: &mut Intake) -> Result<()> {
    if let Some((_, what, remedy)) = OTHER_KINDS.iter().find(|kind| start.starts_with(kind.0)) {
        let error = Error::invalid(format!("the file is {what}, not pcap, pcapng or text"));
        return Err(error.with_remedy(*remedy));
    }
    if let Some(packing) = Packing::of(start) {
        let message = format!("the file is compressed twice, first with {}", packing.name());
        return Err(Error::invalid(message).with_remedy("unpack it once first"));
    }
    let whole = &mut start.chain(rest);
    let Some(read_binary) = binary_reader(start) else { return text::read(whole, intake) };
    let options = &intake.options;
    if options.names_columns() || options.gaps || options.size.is_some() {
        let error = Error::invalid("a pcap or pcapng file has its own times and sizes");
        return Err(error.with_remedy("leave out the options for gaps, units, columns and size"));
    }
    read_binary(&mut Blocks::new(whole), intake)
}
