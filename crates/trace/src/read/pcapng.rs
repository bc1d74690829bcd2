//! The pcapng format: sections of either byte order, each with its interfaces and their clocks.

use super::blocks::Blocks;
use crate::capture::{Collector, NANOSECONDS};
use pcap_parser::{Block, InterfaceDescriptionBlock, OptionCode, parse_block_be, parse_block_le};
use pcap_parser::{EPB_MAGIC, IDB_MAGIC, SHB_MAGIC, SPB_MAGIC};
use slotq_pgf::{Error, Result};

/// The type of the packet block that the enhanced one replaced.
const OLD_PACKET: u32 = 2;
const SHORTEST_BLOCK: usize = 12;
const MAX_INTERFACES: usize = 1 << 16;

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

pub(super) fn read(blocks: &mut Blocks<'_>, collector: &mut Collector) -> Result<()> {
    let (mut big_endian, mut clocks, mut unstamped) = (false, Vec::new(), 0u64);
    while blocks.fetch(SHORTEST_BLOCK)? {
        let kind = word(blocks.ahead(), 0, big_endian);
        if kind == SHB_MAGIC {
            big_endian = blocks.ahead()[8] == 0x1a;
            if word(blocks.ahead(), 2, big_endian) != pcap_parser::BOM_MAGIC {
                return Err(blocks.damaged("a section lacks its byte-order mark"));
            }
            clocks.clear();
        }
        let length = word(blocks.ahead(), 1, big_endian) as usize;
        if length < SHORTEST_BLOCK || !length.is_multiple_of(4) {
            return Err(blocks.damaged(&format!("a block claims a length of {length} bytes")));
        }
        if !blocks.fetch(length)? {
            break;
        }
        let bytes = &blocks.ahead()[..length];
        let word = |index: usize| word(bytes, index, big_endian);
        if word(length / 4 - 1) as usize != length {
            return Err(blocks.damaged("a block's two length fields differ"));
        }
        let mut add = |interface: u32, high: u32, low: u32, size: u32| {
            let clock: &Clock = clocks.get(interface as usize).ok_or_else(|| {
                blocks.damaged(&format!("a packet names the undeclared interface {interface}"))
            })?;
            collector.push(clock.nanoseconds(high, low), size)
        };
        match kind {
            SPB_MAGIC => unstamped += 1,
            OLD_PACKET if length >= 32 => {
                let interface = if big_endian { word(2) >> 16 } else { word(2) & 0xffff };
                add(interface, word(3), word(4), word(6))?;
            }
            OLD_PACKET | EPB_MAGIC | IDB_MAGIC => {
                match if big_endian { parse_block_be(bytes) } else { parse_block_le(bytes) } {
                    Ok((_, Block::EnhancedPacket(packet))) => {
                        add(packet.if_id, packet.ts_high, packet.ts_low, packet.origlen)?;
                    }
                    Ok((_, Block::InterfaceDescription(interface))) => {
                        if clocks.len() == MAX_INTERFACES {
                            return Err(Error::limit(
                                "there are too many interfaces",
                                clocks.len(),
                                "split the capture",
                            ));
                        }
                        let impossible = || blocks.damaged("a clock's resolution is impossible");
                        clocks.push(Clock::of(&interface, big_endian).ok_or_else(impossible)?);
                    }
                    _ => return Err(blocks.damaged("a block's contents do not fit its length")),
                }
            }
            _ => {}
        }
        blocks.consume(length);
    }
    collector.is_cut = !blocks.ahead().is_empty();
    if unstamped > 0 {
        let cause = format!("{unstamped} packets are in simple blocks, which have no time stamp");
        if collector.count() == 0 {
            return Err(Error::invalid(cause).with_remedy("capture again, with time stamps"));
        }
        collector.warnings.push(format!("{cause}; they are left out"));
    }
    Ok(())
}
