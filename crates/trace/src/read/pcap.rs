//! The classic pcap format.

use super::blocks::Blocks;
use super::intake::Intake;
use super::interfaces::Interfaces;
use crate::capture::NANOSECONDS;
use crate::frame::LinkType;
use pcap_parser::nom::{Err, IResult, Needed};
use pcap_parser::{
    LegacyPcapBlock, PcapError, parse_pcap_frame, parse_pcap_frame_be, parse_pcap_frame_modified,
};
use slotq_pgf::Result;

type Parser = fn(&[u8]) -> IResult<&[u8], LegacyPcapBlock<'_>, PcapError<&[u8]>>;

const FILE_HEADER: usize = 24;
/// The most that tcpdump and Wireshark capture of a packet, unless the file's header says more.
const USUAL_SNAP_LENGTH: u32 = 262_144;

pub(super) fn read(blocks: &mut Blocks<'_>, intake: &mut Intake) -> Result<()> {
    blocks.fetch(FILE_HEADER)?;
    let Ok((_, header)) = pcap_parser::parse_pcap_header(blocks.ahead()) else {
        intake.collector.is_cut = true;
        return Ok(());
    };
    blocks.consume(FILE_HEADER);
    let tick = if header.is_nanosecond_precision() { 1 } else { 1000 };
    let (parse, record_header): (Parser, usize) =
        match (header.is_modified_format(), header.is_bigendian()) {
            (true, _) => (parse_pcap_frame_modified, 24),
            (_, true) => (parse_pcap_frame_be, 16),
            _ => (parse_pcap_frame, 16),
        };
    let longest = header.snaplen.max(USUAL_SNAP_LENGTH) as usize;
    // The upper half of the field tells of check sums.
    let interface = (Interfaces::NONE, LinkType::numbered(header.network.0 as u16));
    let earlier = intake.records;
    while blocks.fetch(record_header)? {
        let parsed = parse(blocks.ahead());
        let captured = match &parsed {
            Ok((_, packet)) => packet.data.len(),
            Err(Err::Incomplete(Needed::Size(more))) => {
                more.get().saturating_add(blocks.ahead().len() - record_header)
            }
            Err(_) => return Err(blocks.damaged("a packet's header cannot be read")),
        };
        if captured > longest {
            let number = intake.records - earlier + 1;
            let cause = format!("packet {number} claims a captured length of {captured} bytes");
            return Err(blocks.damaged(&cause));
        }
        if let Ok((_, packet)) = parsed {
            let stamp = i128::from(packet.ts_sec) * NANOSECONDS + i128::from(packet.ts_usec) * tick;
            // A file that was being written when its machine stopped can end in zeros.
            if stamp == 0 && packet.origlen == 0 && intake.records > earlier {
                return Err(blocks.damaged("a packet's header is all zeros"));
            }
            intake.add_captured((stamp, packet.origlen), interface, None, packet.data)?;
            blocks.consume(record_header + captured);
        } else if !blocks.fetch(captured.saturating_add(record_header))? {
            break;
        }
    }
    intake.collector.is_cut |= !blocks.ahead().is_empty();
    Ok(())
}
