//! A capture in memory: when each packet came, and how long it was.

use crate::Provenance;
use slotq_pgf::{Error, Result};
use std::cell::Cell;
use std::rc::Rc;

const MAX_PACKETS: usize = 200_000_000;
/// Beyond its first `FREE_PACKETS`, a compressed file may hold so many packets in a byte. Real stamps
/// take about a byte each, however they are packed.
const MAX_PACKETS_PER_BYTE: u64 = 20;
const FREE_PACKETS: u64 = 2_000_000;
const MAX_WARNINGS: usize = 20;
pub(crate) const NANOSECONDS: i128 = 1_000_000_000;

/// One packet in 14 bytes. The stamp has 80 bits, because pcapng's stamps do not all fit 64 bits of
/// nanoseconds.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(2))]
pub(crate) struct Packet {
    stamp_low: u64,
    stamp_high: i16,
    size: u32,
}

impl Packet {
    /// The time in nanoseconds.
    pub fn stamp(self) -> i128 {
        i128::from(self.stamp_high) << 64 | i128::from(self.stamp_low)
    }

    /// The length on the wire, in octets.
    pub fn size(self) -> u32 {
        self.size
    }

    /// The seconds since an earlier packet.
    pub fn since(self, earlier: Self) -> f64 {
        let gap = self.stamp() - earlier.stamp();
        // Converting 128 bits is a slow library call, which only a gap of centuries needs.
        i64::try_from(gap).map_or_else(|_| centuries(gap), |gap| gap as f64) / 1e9
    }
}

#[cold]
#[inline(never)]
fn centuries(nanoseconds: i128) -> f64 {
    nanoseconds as f64
}

/// The seconds from the first of some packets to the last.
pub(crate) fn duration(packets: &[Packet]) -> f64 {
    packets.last().map_or(0.0, |last| last.since(packets[0]))
}

pub(crate) fn octets(packets: &[Packet]) -> u64 {
    packets.iter().map(|packet| u64::from(packet.size())).sum()
}

/// At least one packet, in the order of their time stamps.
#[derive(Clone, Debug)]
pub struct Capture {
    pub(crate) packets: Vec<Packet>,
    pub(crate) has_sizes: bool,
    pub(crate) out_of_order: usize,
    pub(crate) warnings: Vec<String>,
    pub(crate) provenance: Provenance,
}

impl Capture {
    /// The capture of packets given as (time in nanoseconds, size in octets), in any order.
    ///
    /// # Errors
    /// If there are none, or more than 200 million.
    pub fn from_packets(packets: impl IntoIterator<Item = (i64, u32)>) -> Result<Self> {
        let mut collector = Collector::default();
        packets.into_iter().try_for_each(|(stamp, size)| collector.push(stamp.into(), size))?;
        collector.finish()
    }

    /// What was wrong with the file, though not so wrong as to stop it being read.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How it was read, and what it is made of.
    pub fn provenance(&self) -> &Provenance {
        &self.provenance
    }

    /// The mean bit rate, or why there is none.
    pub(crate) fn bit_rate(&self) -> Result<f64> {
        if let Some(cause) = why_no_rate(&self.packets) {
            return Err(Error::invalid(cause).with_remedy("give packets at two times or more"));
        }
        if !self.has_sizes {
            return Err(Error::invalid("the file gives no packet sizes")
                .with_remedy("add a column of them, or give one size for all with --size"));
        }
        match octets(&self.packets) {
            0 => Err(Error::invalid("every packet has size 0, so there is nothing to send")),
            octets => Ok(8.0 * octets as f64 / duration(&self.packets)),
        }
    }
}

fn why_no_rate(packets: &[Packet]) -> Option<String> {
    (duration(packets) == 0.0).then(|| match packets.len() {
        1 => "the capture holds a single packet, too few for a duration or a rate".to_owned(),
        count => {
            format!("all {count} time stamps are equal, so the capture has no duration and no rate")
        }
    })
}

/// A capture that is still being read.
#[derive(Debug, Default)]
pub(crate) struct Collector {
    packets: Vec<Packet>,
    out_of_order: usize,
    pub lacks_sizes: bool,
    pub is_cut: bool,
    /// The count before the packets of a last line without an end, which a cut would have shortened.
    pub unfinished_from: Option<usize>,
    /// The bytes read so far of the present file, if it is compressed.
    pub packed_bytes: Option<Rc<Cell<u64>>>,
    /// The count before the present file.
    file_start: usize,
    warnings: Vec<String>,
}

impl Collector {
    pub fn count(&self) -> usize {
        self.packets.len()
    }

    pub fn start_file(&mut self) {
        (self.file_start, self.lacks_sizes) = (self.count(), false);
        (self.unfinished_from, self.packed_bytes) = (None, None);
    }

    /// The stamp of the present file's first packet.
    pub fn first_of_file(&self) -> Option<i128> {
        self.packets.get(self.file_start).map(|packet| packet.stamp())
    }

    /// Keeps a warning once, however many files give it.
    pub fn warn(&mut self, warning: String) {
        if self.warnings.len() < MAX_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Adds a packet stamped in nanoseconds.
    #[inline]
    pub fn push(&mut self, stamp: i128, size: u32) -> Result<()> {
        let Ok(stamp_high) = i16::try_from(stamp >> 64) else {
            let found =
                format!("packet {} is stamped {:e} s", self.count() + 1, stamp as f64 / 1e9);
            return Err(Error::limit(found, "6e14 s", "check the unit of the times"));
        };
        if self.count() == self.packets.capacity() {
            self.grow()?;
        }
        self.out_of_order += usize::from(self.steps_back(stamp));
        self.packets.push(Packet { stamp_low: stamp as u64, stamp_high, size });
        Ok(())
    }

    pub fn drop_unfinished(&mut self) {
        while self.unfinished_from.is_some_and(|count| count < self.count())
            && let Some(last) = self.packets.pop()
        {
            self.out_of_order -= usize::from(self.steps_back(last.stamp()));
        }
    }

    fn steps_back(&self, stamp: i128) -> bool {
        self.packets[self.file_start..].last().is_some_and(|last| stamp < last.stamp())
    }

    /// Grows by half, where doubling could hold 28 bytes for each packet.
    fn grow(&mut self) -> Result<()> {
        let of_file = (self.count() - self.file_start) as u64;
        if let Some(bytes) = self.packed_bytes.as_deref().map(Cell::get)
            && of_file > FREE_PACKETS + MAX_PACKETS_PER_BYTE * bytes
        {
            let found = format!("{bytes} compressed bytes expand to {of_file} packets or more");
            let limit = format!("{MAX_PACKETS_PER_BYTE} packets in a byte");
            return Err(Error::limit(found, limit, "if it is a capture, unpack it first"));
        }
        let more = (self.count() / 2).max(1024).min(MAX_PACKETS - self.count());
        let remedy = "split it, for instance with `editcap -c`";
        if more == 0 {
            return Err(Error::limit("the capture holds too many packets", MAX_PACKETS, remedy));
        }
        self.packets
            .try_reserve_exact(more)
            .map_err(|_| Error::limit("the capture holds too many packets", "the memory", remedy))
    }

    pub fn finish(self) -> Result<Capture> {
        let Self {
            mut packets, out_of_order, lacks_sizes, is_cut, file_start, mut warnings, ..
        } = self;
        let count = packets.len();
        if count == 0 {
            return Err(Error::invalid(if is_cut {
                "the capture is cut off before the end of its first packet, so it holds no packets"
            } else {
                "the capture is empty: it holds no packets"
            }));
        }
        if is_cut {
            warnings.push(format!(
                "the file is cut off in mid-packet; the {count} whole packets before the cut are used"
            ));
        }
        packets.shrink_to_fit();
        if out_of_order > 0 || file_start > 0 && !packets.is_sorted_by_key(|own| own.stamp()) {
            packets.sort_by_key(|packet| packet.stamp());
        }
        if out_of_order > 0 {
            warnings.push(format!(
                "packets stamped earlier than the one before: {out_of_order}; they have been sorted"
            ));
        }
        warnings.extend(why_no_rate(&packets));
        let longest = packets.windows(2).map(|pair| pair[1].since(pair[0])).fold(0.0, f64::max);
        if count >= 20 && longest > 0.9 * duration(&packets) {
            warnings.push(format!(
                "one gap of {longest:.3e} s is most of the duration, so the mean rates say little; \
                 look for a clock that jumped, or for captures that were joined"
            ));
        }
        let provenance = Provenance::default();
        Ok(Capture { packets, has_sizes: !lacks_sizes, out_of_order, warnings, provenance })
    }
}
