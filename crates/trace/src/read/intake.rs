//! From the records of any format to the packets of a link: choosing them, and finding their
//! lengths on the wire.

use super::directions::{Count, MAX_PAIRS};
use super::interfaces::Interfaces;
use super::options::ReadOptions;
use super::segments::{LEAST_MTU, Segments};
use crate::capture::Collector;
use crate::frame::{Frame, LinkType};
use crate::{Capture, Columns, Provenance};
use slotq_pgf::{Error, Result};

/// Ethernet's 1500 octets with a header, tags and a check sum.
const LONGEST_USUAL_FRAME: u32 = 1536;

pub(super) struct Intake {
    pub options: ReadOptions,
    pub collector: Collector,
    pub interfaces: Interfaces,
    pub columns: Option<Columns>,
    /// What the present file's times count from, if that is not the same for all files.
    pub origin: Option<String>,
    /// The records read, whether kept or not.
    pub records: u64,
    /// Whether the sizes are of whole messages, and so may be as large as they like.
    pub holds_messages: bool,
    left_out: u64,
    undecided: u64,
    pairs_left: usize,
    link_types: Vec<LinkType>,
    /// How many packets were longer than is usual, and the longest.
    oversized: (u64, u32),
    guessed_cuts: u64,
}

impl Intake {
    pub fn new(options: &ReadOptions) -> Result<Self> {
        if let Some(mtu) = options.mtu.filter(|&mtu| mtu < LEAST_MTU) {
            return Err(Error::invalid(format!("no link has an MTU of {mtu} octets"))
                .with_remedy(format!("give at least {LEAST_MTU}; Ethernet's is 1500")));
        }
        Ok(Self {
            options: options.clone(),
            collector: Collector::default(),
            interfaces: Interfaces::new(options.interface.clone()),
            columns: None,
            origin: None,
            records: 0,
            holds_messages: false,
            left_out: 0,
            undecided: 0,
            pairs_left: MAX_PAIRS,
            link_types: Vec::new(),
            oversized: (0, 0),
            guessed_cuts: 0,
        })
    }

    /// Takes a packet of which only the time and the size are known.
    #[inline]
    pub fn add_plain(&mut self, stamp: i128, size: u32) -> Result<()> {
        self.add(stamp, size, Interfaces::NONE, LinkType::Ethernet, &Frame::default())
    }

    /// Takes a packet whose stated `length` is that under `link`, from the interface at `place`.
    #[inline]
    pub fn add_captured(
        &mut self,
        (stamp, length): (i128, u32),
        (place, link): (usize, LinkType),
        outbound: Option<bool>,
        data: &[u8],
    ) -> Result<()> {
        let mut frame = Frame::parse(link, data);
        frame.outbound = frame.outbound.or(outbound);
        let place = match frame.interface.filter(|_| place == Interfaces::NONE) {
            Some(number) => self.interfaces.place(Some(number), None)?,
            None => place,
        };
        self.add(stamp, link.frame_length(length, data), place, link, &frame)
    }

    /// Takes a packet whose length is that of its frame.
    #[inline]
    pub fn add(
        &mut self,
        stamp: i128,
        length: u32,
        place: usize,
        link: LinkType,
        frame: &Frame<'_>,
    ) -> Result<()> {
        self.records += 1;
        let verdict = match &self.options.filter {
            _ if !self.interfaces.all[place].is_chosen => Some(false),
            Some(filter) => filter.keeps(frame),
            None => Some(true),
        };
        if verdict != Some(true) {
            self.left_out += 1;
            self.undecided += u64::from(verdict.is_none());
            return Ok(());
        }
        if link != LinkType::Ethernet && !self.link_types.contains(&link) {
            self.link_types.push(link);
        }
        let mut count = Count::default();
        let mut push = |length: u32| {
            let size = length.saturating_add(self.options.overhead);
            (count.packets, count.octets) = (count.packets + 1, count.octets + u64::from(size));
            self.collector.push(stamp, size)
        };
        let cut = self.options.mtu.map(|mtu| Segments::of(length, frame, mtu)).transpose()?;
        match cut.flatten() {
            Some(segments) => {
                self.guessed_cuts += u64::from(segments.is_guessed);
                segments.lengths().try_for_each(push)?;
            }
            None => push(length)?,
        }
        if length > LONGEST_USUAL_FRAME && !matches!(link, LinkType::Wireless | LinkType::Radio) {
            self.oversized = (self.oversized.0 + 1, self.oversized.1.max(length));
        }
        self.interfaces.all[place].directions.add(frame, count, &mut self.pairs_left);
        Ok(())
    }

    fn nothing_kept(&self) -> Error {
        let Some(filter) = self.options.filter.as_ref() else {
            return Error::invalid("the chosen interface has no packets")
                .with_remedy("`trace` without --interface lists those that have");
        };
        let (count, filter) = (self.records, filter.to_string());
        let message =
            format!("the filter {filter:?} matches no packet of the {count} that were read");
        Error::invalid(message).with_remedy(match self.undecided {
            0 => "`trace` without a filter shows the main directions".to_owned(),
            undecided => format!("{undecided} of them {UNDECIDED}; ask about something else"),
        })
    }

    fn warnings(&self, dropped: u64) -> Vec<String> {
        let mut warnings: Vec<String> =
            self.link_types.iter().take(5).filter_map(|link| link.remark()).collect();
        if dropped > 0 {
            warnings.push(format!(
                "the capture itself dropped {dropped} packets, most likely in bursts, so the real \
                 traffic is burstier and needs more buffer than this; capture again with a larger \
                 buffer (-B) and fewer octets of each packet (-s)"
            ));
        }
        if self.undecided > 0 {
            let count = self.undecided;
            warnings.push(format!("{count} packets are left out because they {UNDECIDED}"));
        }
        if let ((count @ 1.., longest), None, false) =
            (self.oversized, self.options.mtu, self.holds_messages)
        {
            warnings.push(format!(
                "{count} packets are longer than an Ethernet frame, up to {longest} octets. Unless \
                 the link has jumbo frames, offloading shows them joined, as they never were on a \
                 wire; --mtu 1500 cuts them back"
            ));
        }
        if self.guessed_cuts > 0 {
            warnings.push(format!(
                "{} packets whose headers are not in the file were cut to the MTU as TCP over IPv4, \
                 with 54 octets of headers in each frame",
                self.guessed_cuts
            ));
        }
        warnings
    }

    pub fn finish(self) -> Result<Capture> {
        if self.records > 0 {
            self.interfaces.check_wanted()?;
        }
        if self.collector.count() == 0 && self.left_out > 0 {
            return Err(self.nothing_kept());
        }
        let dropped = self.interfaces.dropped();
        let warnings = self.warnings(dropped);
        let mut capture = self.collector.finish()?;
        capture.warnings.extend(warnings);
        capture.provenance = Provenance {
            columns: self.columns,
            left_out: self.left_out,
            dropped,
            streams: self.interfaces.streams(),
        };
        Ok(capture)
    }
}

const UNDECIDED: &str = "do not tell what the filter asks: their headers were not captured or are \
    of another link type, or the file records no direction";
