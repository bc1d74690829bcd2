//! The pcapng format: sections of either byte order, each with its interfaces and their clocks.

use super::blocks::Blocks;
use super::intake::Intake;
use super::interfaces::{MAX_INTERFACES, too_many};
use crate::capture::NANOSECONDS;
use crate::frame::LinkType;
use pcap_parser::{Block, InterfaceDescriptionBlock, OptionCode, parse_block_be, parse_block_le};
use pcap_parser::{EPB_MAGIC, IDB_MAGIC, ISB_MAGIC, PcapNGOption, SHB_MAGIC, SPB_MAGIC};
use slotq_pgf::{Error, Result};

/// The type of the packet block that the enhanced one replaced.
const OLD_PACKET: u32 = 2;
const SHORTEST_BLOCK: usize = 12;
/// The codes of an interface's name; of a packet's flags, and of the drops before it; and of the
/// drops by the interface and by the system, in its statistics.
const NAME: u16 = 2;
const FLAGS: u16 = 2;
const DROP_COUNT: u16 = 4;
const STATED_DROPS: [u16; 2] = [5, 7];

/// An interface's clock. The parser's own conversions keep only 32 bits of seconds, refuse binary
/// resolutions, and read the offset as little-endian in any file.
struct Clock {
    ticks_per_second: i128,
    /// The nanoseconds in a tick, where they are a whole number.
    tick: Option<i128>,
    offset: i128,
}

impl Clock {
    fn of(interface: &InterfaceDescriptionBlock<'_>, big_endian: bool) -> Option<Self> {
        let base: i128 = if interface.if_tsresol < 0x80 { 10 } else { 2 };
        let ticks_per_second = base.checked_pow(u32::from(interface.if_tsresol & 0x7f))?;
        let offset = interface.options.iter().find(|option| option.code == OptionCode::IfTsoffset);
        let seconds = offset.and_then(|option| option.as_i64_le().ok()).unwrap_or(0);
        Some(Self {
            ticks_per_second,
            tick: (NANOSECONDS % ticks_per_second == 0).then(|| NANOSECONDS / ticks_per_second),
            offset: i128::from(if big_endian { seconds.swap_bytes() } else { seconds })
                * NANOSECONDS,
        })
    }

    fn nanoseconds(&self, high: u32, low: u32) -> i128 {
        let ticks = i128::from(high) << 32 | i128::from(low);
        let divided = || ticks * NANOSECONDS / self.ticks_per_second;
        self.offset + self.tick.map_or_else(divided, |tick| ticks * tick)
    }
}

fn word(bytes: &[u8], index: usize, big_endian: bool) -> u32 {
    let bytes = bytes.as_chunks().0[index];
    if big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
}

fn option<'a>(options: &'a [PcapNGOption<'_>], code: u16) -> Option<&'a [u8]> {
    options.iter().find(|option| option.code.0 == code)?.as_bytes().ok()
}

/// An interface as its section declares it.
struct Declared {
    clock: Clock,
    /// Its place among the capture's interfaces, and its link type.
    port: (usize, LinkType),
}

/// What a block says of one packet.
struct Record<'a> {
    interface: u32,
    ticks: (u32, u32),
    length: u32,
    data: &'a [u8],
    outbound: Option<bool>,
    drops: u64,
}

#[derive(Default)]
struct Section {
    big_endian: bool,
    interfaces: Vec<Declared>,
}

impl Section {
    /// A count of 64 bits, of which all set means that it is not known.
    fn count(&self, options: &[PcapNGOption<'_>], code: u16) -> u64 {
        let read = if self.big_endian { u64::from_be_bytes } else { u64::from_le_bytes };
        let count = option(options, code).and_then(|value| value.try_into().ok()).map(read);
        count.filter(|&count| count != u64::MAX).unwrap_or(0)
    }

    fn outbound(&self, options: &[PcapNGOption<'_>]) -> Option<bool> {
        let flags = option(options, FLAGS).filter(|value| value.len() == 4)?;
        match word(flags, 0, self.big_endian) & 3 {
            1 => Some(false),
            2 => Some(true),
            _ => None,
        }
    }

    fn old_packet<'a>(&self, bytes: &'a [u8]) -> Record<'a> {
        let word = |index: usize| word(bytes, index, self.big_endian);
        let halves = if self.big_endian { word(2).rotate_left(16) } else { word(2) };
        let data = &bytes[28..bytes.len() - 4];
        Record {
            interface: halves & 0xffff,
            ticks: (word(3), word(4)),
            length: word(6),
            data: data.get(..word(5) as usize).unwrap_or(data),
            outbound: None,
            drops: Some(halves >> 16).filter(|&drops| drops != 0xffff).unwrap_or(0).into(),
        }
    }

    #[inline]
    fn add(&self, record: &Record<'_>, blocks: &Blocks<'_>, intake: &mut Intake) -> Result<()> {
        let Record { interface, ticks: (high, low), length, data, outbound, drops } = *record;
        let Declared { clock, port } =
            self.interfaces.get(interface as usize).ok_or_else(|| {
                blocks.damaged(&format!("a packet names the undeclared interface {interface}"))
            })?;
        let so_far = &mut intake.interfaces.all[port.0].drops_between;
        *so_far = so_far.saturating_add(drops);
        intake.add_captured((clock.nanoseconds(high, low), length), *port, outbound, data)
    }

    fn declare(
        &mut self,
        interface: &InterfaceDescriptionBlock<'_>,
        blocks: &Blocks<'_>,
        intake: &mut Intake,
    ) -> Result<()> {
        let number = self.interfaces.len();
        if number == MAX_INTERFACES {
            return Err(too_many());
        }
        let clock = Clock::of(interface, self.big_endian)
            .ok_or_else(|| blocks.damaged("a clock's resolution is impossible"))?;
        let name = option(&interface.options, NAME).map(String::from_utf8_lossy);
        let place = intake.interfaces.place(Some(number as u32), name.as_deref())?;
        let link = LinkType::numbered(interface.linktype.0 as u16);
        self.interfaces.push(Declared { clock, port: (place, link) });
        Ok(())
    }

    /// Takes the block of this `kind` and `length` that is at hand.
    #[inline]
    fn take(
        &mut self,
        (kind, length): (u32, usize),
        blocks: &Blocks<'_>,
        intake: &mut Intake,
    ) -> Result<()> {
        let bytes = &blocks.ahead()[..length];
        if kind == OLD_PACKET && length >= 32 {
            return self.add(&self.old_packet(bytes), blocks, intake);
        }
        match if self.big_endian { parse_block_be(bytes) } else { parse_block_le(bytes) } {
            Ok((_, Block::EnhancedPacket(packet))) => {
                let record = Record {
                    interface: packet.if_id,
                    ticks: (packet.ts_high, packet.ts_low),
                    length: packet.origlen,
                    data: packet.data.get(..packet.caplen as usize).unwrap_or(packet.data),
                    outbound: self.outbound(&packet.options),
                    drops: self.count(&packet.options, DROP_COUNT),
                };
                self.add(&record, blocks, intake)
            }
            Ok((_, Block::InterfaceDescription(own))) => self.declare(&own, blocks, intake),
            Ok((_, Block::InterfaceStatistics(statistics))) => {
                if let Some(interface) = self.interfaces.get(statistics.if_id as usize) {
                    let [own, system] =
                        STATED_DROPS.map(|own| self.count(&statistics.options, own));
                    let most = &mut intake.interfaces.all[interface.port.0].stated_drops;
                    *most = own.saturating_add(system).max(*most);
                }
                Ok(())
            }
            _ if kind == ISB_MAGIC => {
                let warning = "an interface's statistics are damaged, so its drops are not known";
                intake.collector.warn(warning.into());
                Ok(())
            }
            _ => Err(blocks.damaged("a block's contents do not fit its length")),
        }
    }
}

pub(super) fn read(blocks: &mut Blocks<'_>, intake: &mut Intake) -> Result<()> {
    let (mut section, mut unstamped, earlier) = (Section::default(), 0u64, intake.records);
    while blocks.fetch(SHORTEST_BLOCK)? {
        let kind = word(blocks.ahead(), 0, section.big_endian);
        if kind == SHB_MAGIC {
            section = Section { big_endian: blocks.ahead()[8] == 0x1a, interfaces: Vec::new() };
            if word(blocks.ahead(), 2, section.big_endian) != pcap_parser::BOM_MAGIC {
                return Err(blocks.damaged("a section lacks its byte-order mark"));
            }
        }
        let length = word(blocks.ahead(), 1, section.big_endian) as usize;
        if length < SHORTEST_BLOCK || !length.is_multiple_of(4) {
            return Err(blocks.damaged(&format!("a block claims a length of {length} bytes")));
        }
        if !blocks.fetch(length)? {
            break;
        }
        if word(blocks.ahead(), length / 4 - 1, section.big_endian) as usize != length {
            return Err(blocks.damaged("a block's two length fields differ"));
        }
        match kind {
            SPB_MAGIC => unstamped += 1,
            OLD_PACKET | EPB_MAGIC | IDB_MAGIC | ISB_MAGIC => {
                section.take((kind, length), blocks, intake)?;
            }
            _ => {}
        }
        blocks.consume(length);
    }
    intake.collector.is_cut |= !blocks.ahead().is_empty();
    if unstamped > 0 {
        let cause = format!("{unstamped} packets are in simple blocks, which have no time stamp");
        if intake.records == earlier {
            return Err(Error::invalid(cause).with_remedy("capture again, with time stamps"));
        }
        intake.collector.warn(format!("{cause}; they are left out"));
    }
    Ok(())
}
