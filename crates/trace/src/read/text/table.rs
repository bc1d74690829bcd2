//! Tables of times and sizes, as tshark, Wireshark, scripts and spreadsheets write them.

use super::calendar::{Calendar, FIRST_PACKET, Reading};
use super::cells::{at_cell, size_unit};
use super::decimal::Decimal;
use super::json;
use super::layout::Layout;
use super::rows::{self, Row};
use crate::TimeUnit;
use crate::capture::NANOSECONDS;
use crate::read::intake::Intake;
use crate::read::segments::LARGEST_PACKET;
use slotq_model::TextPieces;
use slotq_pgf::{Error, Result};
use std::io::Read;

/// A quoted cell may span lines, but one this long has a quote that never closes.
const LONGEST_ROW: usize = 1 << 20;
/// A time of over 10¹¹ s, past the year 5000, is surely in a smaller unit.
const LATEST_SECOND: i128 = 100_000_000_000;

/// Reads a table whose first piece is `text`.
pub(super) fn read(
    mut text: String,
    pieces: &mut TextPieces<impl Read>,
    intake: &mut Intake,
) -> Result<()> {
    let mut layout = Layout::detect(&text, &intake.options)?;
    intake.collector.lacks_sizes = layout.size_column.is_none() && intake.options.size.is_none();
    layout.warning.take().into_iter().for_each(|warning| intake.collector.warn(warning));
    intake.columns.get_or_insert_with(|| layout.columns.clone());
    let (separator, keys, earlier) = (layout.separator, layout.keys.take(), intake.records);
    let mut table = Packets { layout, intake, earlier, calendar: Calendar::default(), elapsed: 0 };
    let mut line = 1;
    loop {
        let open = match &keys {
            Some(keys) => json::split(&text, keys, &mut line, |row| table.add(row))?,
            None => rows::split(&text, separator, &mut line, |row| table.add(row))?,
        };
        match pieces.next_piece()? {
            Some(next) if open.is_empty() => text = next,
            Some(next) if open.len() < LONGEST_ROW => text = open.to_owned() + &next,
            None if !open.contains('\n') => {
                table.intake.collector.is_cut |= !open.is_empty();
                table.intake.origin = match table.intake.options.gaps {
                    true => Some(FIRST_PACKET.into()),
                    false => table.calendar.origin(),
                };
                return Ok(());
            }
            _ => {
                let error = Error::invalid(format!("a quote on line {line} is never closed"));
                return Err(error.with_remedy("close it, or delete the line"));
            }
        }
    }
}

/// Turns rows into packets.
struct Packets<'a> {
    layout: Layout,
    intake: &'a mut Intake,
    /// The records of the files before this one.
    earlier: u64,
    calendar: Calendar,
    /// The sum of the gaps in 10⁻¹⁸ s, so that rounding to nanoseconds does not add up.
    elapsed: i128,
}

/// The column at fault, and what is wrong with its cell.
type Fault = (usize, &'static str, &'static str);

impl Packets<'_> {
    fn add(&mut self, row: &Row<'_>) -> Result<()> {
        if row.line < self.layout.first_line || row.is_comment() {
            return Ok(());
        }
        if is_summary(row) {
            let warning = format!("line {} sums up, and is not a packet; it is left out", row.line);
            self.intake.collector.warn(warning);
            return Ok(());
        }
        let (stamp, size) = match self.size(row).and_then(|size| Ok((self.stamp(row)?, size))) {
            Ok(packet) => packet,
            Err(fault) => return self.pass_over(row, fault),
        };
        // Gaps alone lie between packets, unless the first is the 0 that tshark gives packet 1.
        let gaps_alone = self.intake.options.gaps && self.layout.size_column.is_none();
        if gaps_alone && self.intake.records == self.earlier && self.elapsed > 0 {
            self.intake.add_plain(0, size)?;
        }
        let collector = &mut self.intake.collector;
        collector.unfinished_from = (!row.text.ends_with('\n')).then(|| collector.count());
        self.intake.add_plain(stamp, size)
    }

    /// Skips a row that was never meant as a packet, and refuses any other.
    #[cold]
    fn pass_over(&mut self, row: &Row<'_>, fault: Fault) -> Result<()> {
        let text = row.text.trim();
        if text == self.layout.heading_row || text.contains("packets captured") {
            return Ok(());
        }
        // Where both cells are at fault, the time says more about what the row is.
        let (column, cause, remedy) = self.stamp(row).err().unwrap_or(fault);
        let last_column = self.layout.time_column.max(self.layout.size_column.unwrap_or(0));
        if !row.text.ends_with('\n') && row.cell(last_column).is_empty() {
            self.intake.collector.is_cut = true;
            return Ok(());
        }
        let what = if column == self.layout.time_column { "time" } else { "size" };
        let error = match row.cell(column) {
            "" => Error::invalid(format!("the {what} is missing")),
            cell => Error::invalid(format!("the {what} {:?} {cause}", shortened(cell))),
        };
        Err(at_cell(error, row, column).with_remedy(remedy))
    }

    fn size(&self, row: &Row<'_>) -> Result<u32, Fault> {
        let Some(column) = self.layout.size_column else {
            return Ok(self.intake.options.size.unwrap_or(0));
        };
        let cell = row.cell(column);
        let octets = || {
            let (number, unit) = Decimal::parse(cell, self.layout.decimal_mark)?;
            let in_bits = size_unit(unit)? || unit.is_empty() && self.layout.sizes_in_bits;
            let amount = u64::try_from(number.whole()?).ok()?;
            u32::try_from(if in_bits { amount.div_ceil(8) } else { amount }).ok()
        };
        let octets = octets().ok_or((
            column,
            "is not a whole number of octets below 2^32",
            "correct or delete the line, or choose another column with --size-column",
        ))?;
        if octets > LARGEST_PACKET && self.intake.options.size_column.is_none() {
            let remedy = "a counter or a total is not read; if this is a size, name its column \
                with --size-column";
            return Err((column, "is too large for a packet", remedy));
        }
        Ok(octets)
    }

    fn stamp(&mut self, row: &Row<'_>) -> Result<i128, Fault> {
        let column = self.layout.time_column;
        let cell = row.cell(column);
        let not_a_time = (
            column,
            "is neither a number nor a time of day",
            "correct or delete the line, or choose another column with --time-column",
        );
        let number = Decimal::parse(cell, self.layout.decimal_mark).and_then(|(number, unit)| {
            let own = if unit.is_empty() { None } else { Some(TimeUnit::named(unit)?) };
            Some((number, own.or(self.layout.time_unit)))
        });
        let Some((number, unit)) = number else {
            let reading = Reading::parse(cell).ok_or(not_a_time)?;
            if self.intake.options.gaps {
                self.elapsed += reading.span().ok_or(not_a_time)? * NANOSECONDS;
                return Ok(self.elapsed / NANOSECONDS);
            }
            let remedy = "write times as seconds, or as 2024-12-31T23:59:59.5Z";
            return self.calendar.stamp(&reading).map_err(|cause| (column, cause, remedy));
        };
        let power = unit.unwrap_or(TimeUnit::Second).power();
        let too_large = (column, "is too large for seconds", "give its unit with --time-unit");
        if !self.intake.options.gaps {
            let plausible =
                |stamp: &i128| unit.is_some() || stamp.abs() < LATEST_SECOND * NANOSECONDS;
            return number.scaled(power).filter(plausible).ok_or(too_large);
        }
        let elapsed = number.scaled(power + 9).and_then(|gap| self.elapsed.checked_add(gap));
        self.elapsed = elapsed.ok_or(too_large)?;
        Ok((self.elapsed + NANOSECONDS / 2).div_euclid(NANOSECONDS))
    }
}

fn is_summary(row: &Row<'_>) -> bool {
    let label = row.filled().next().unwrap_or_default();
    let is = |word: &&str| label.trim_end_matches(':').eq_ignore_ascii_case(word);
    label.as_bytes().first().is_some_and(u8::is_ascii_alphabetic)
        && ["total", "totals", "grand total", "sum", "average", "mean"].iter().any(is)
}

fn shortened(cell: &str) -> String {
    cell.chars().take(40).collect()
}
