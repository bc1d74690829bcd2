//! Telling the format of a matrix file, and reading it.

use super::{MatrixFile, cells, layout, market};
use crate::text::read_text;
use slotq_pgf::Result;
use std::io::Read;

const MAX_BYTES: usize = 256 << 20;

impl MatrixFile {
    /// Reads Matrix Market, or text separated by commas, semicolons, tabs, bars or spaces.
    ///
    /// Labels, brackets, comments, a title, totals, empty rows and decimal commas are recognised.
    ///
    /// # Errors
    /// With the row and column of an entry that is no number, of a ragged row, and past 256 MiB,
    /// 5e6 states or 2.5e7 entries.
    pub fn read(reader: impl Read) -> Result<Self> {
        let mut bytes = Vec::new();
        reader.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        let is_unicode = bytes.contains(&0) || str::from_utf8(&bytes).is_ok();
        let text = read_text(std::io::Cursor::new(bytes), MAX_BYTES)?;
        if text
            .trim_start()
            .get(..14)
            .is_some_and(|start| start.eq_ignore_ascii_case("%%MatrixMarket"))
        {
            return Ok(Self {
                labels: None,
                matrix: slotq_pgf::bounded(|| market::parse(&text))?,
                notes: Vec::new(),
            });
        }
        let mut file = slotq_pgf::bounded(|| layout::arrange(cells::split(&text)?))?;
        if !is_unicode && file.labels.iter().flatten().any(|label| !label.is_ascii()) {
            file.notes
                .push("The file is not UTF-8, so its labels were read as Windows-1252.".into());
        }
        Ok(file.without_margins())
    }
}
