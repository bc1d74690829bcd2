//! Captures as text: tables and JSON Lines of times and sizes, tcpdump's lines, and access logs.

mod access_log;
mod calendar;
mod cells;
mod decimal;
mod headings;
mod json;
mod layout;
mod lines;
mod plausible;
mod rows;
mod table;
mod tcpdump;

pub(super) use calendar::FIRST_PACKET;

use super::intake::Intake;
use super::options::WANTED;
use slotq_model::TextPieces;
use slotq_pgf::{Error, Result};
use std::io::Read;

pub(super) fn read(reader: &mut dyn Read, intake: &mut Intake) -> Result<()> {
    let mut pieces = TextPieces::new(reader);
    let first = pieces.next_piece().map_err(|error| match error.remedy() {
        Some(_) => Error::invalid("the file holds binary data, and is neither pcap nor pcapng")
            .with_remedy(WANTED),
        None => error,
    });
    // Among several files an empty one does no harm; alone, it gives an empty capture.
    let Some(text) = first? else { return Ok(()) };
    if intake.options.filter.is_some() {
        return Err(Error::invalid("a filter needs the packets' headers, and the file is text")
            .with_remedy("give the pcap or pcapng file, or filter when you write the text"));
    }
    let chooses_columns = intake.options.time_column.is_some();
    if !chooses_columns && let Some(style) = tcpdump::Style::detect(&text, &intake.options)? {
        tcpdump::read(style, text, &mut pieces, intake)
    } else if !chooses_columns && access_log::is_one(&text) {
        access_log::read(text, &mut pieces, intake)
    } else {
        table::read(text, &mut pieces, intake)
    }
}
