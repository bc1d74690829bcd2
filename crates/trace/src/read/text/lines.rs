//! Text that has one record on each line.

use crate::read::intake::Intake;
use slotq_model::TextPieces;
use slotq_pgf::{Error, Location, Result};
use std::io::Read;

const SAMPLED_LINES: usize = 500;

/// The lines from which a file's form is told.
pub(super) fn first_lines(text: &str) -> &str {
    &text[..text.match_indices('\n').nth(SAMPLED_LINES).map_or(text.len(), |(at, _)| at + 1)]
}

/// Places an error at the start of the line with this number.
pub(super) fn at_line(error: Error, line: &str, number: usize) -> Error {
    let mut location = Location::find(line, 0..0);
    location.line = number;
    error.with_location(location)
}

/// Calls `take` on each line that is not blank, starting with those of `text`. A last line that
/// has no end and is not understood was cut off.
pub(super) fn each_line(
    text: String,
    pieces: &mut TextPieces<impl Read>,
    intake: &mut Intake,
    mut take: impl FnMut(&str, &mut Intake) -> Result<()>,
) -> Result<()> {
    let (mut piece, mut number) = (Some(text), 0);
    while let Some(text) = piece {
        for line in text.split_inclusive('\n') {
            number += 1;
            if line.trim_ascii().is_empty() {
                continue;
            }
            let (is_whole, collector) = (line.ends_with('\n'), &mut intake.collector);
            collector.unfinished_from = (!is_whole).then(|| collector.count());
            match take(line.trim_ascii_end(), intake) {
                Err(_) if !is_whole && number > 1 => intake.collector.is_cut = true,
                outcome => outcome.map_err(|error| at_line(error, line, number))?,
            }
        }
        piece = pieces.next_piece()?;
    }
    Ok(())
}
