//! Decoding text files as editors and spreadsheets save them.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use slotq_pgf::{Error, Result};
use std::io::Read;

/// Reads at most `limit` bytes as text whose lines end in `\n`.
///
/// UTF-8, UTF-16 and UTF-32 are recognised, and bytes that are none of them are read as
/// Windows-1252. No-break spaces become spaces, and invisible marks are dropped.
///
/// # Errors
/// If reading fails, there is more than `limit`, or the bytes are not text.
pub fn read_text(reader: impl Read, limit: usize) -> Result<String> {
    let mut bytes = Vec::new();
    reader.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit {
        return Err(Error::limit(
            "the file is too large",
            format!("{} MiB", limit >> 20),
            "check that this is the right file",
        ));
    }
    Form::detect(&bytes)?.decode(bytes)
}

/// A text file in any usual encoding, a few lines at a time, for files too long to hold.
#[derive(Debug)]
pub struct TextPieces<R> {
    reader: R,
    form: Option<Form>,
    pending: Vec<u8>,
}

impl<R: Read> TextPieces<R> {
    const PIECE: usize = 1 << 18;
    const LONGEST_LINE: usize = 1 << 20;

    /// Starts at the beginning of a file.
    pub fn new(reader: R) -> Self {
        Self { reader, form: None, pending: Vec::new() }
    }

    /// The next whole lines, or `None` at the end. Only the last piece may lack a final `\n`.
    ///
    /// # Errors
    /// If reading fails, the bytes are not text, or no line ends within 1 MiB.
    pub fn next_piece(&mut self) -> Result<Option<String>> {
        loop {
            self.pending.reserve(Self::PIECE);
            let mut limited = self.reader.by_ref().take(Self::PIECE as u64);
            let ended = limited.read_to_end(&mut self.pending)? < Self::PIECE;
            if self.pending.is_empty() {
                return Ok(None);
            }
            let form = self.form.map_or_else(|| Form::detect(&self.pending), Ok)?;
            self.form = Some(form);
            let end = if ended { Some(self.pending.len()) } else { form.lines_end(&self.pending) };
            if let Some(end) = end {
                let rest = self.pending.split_off(end);
                return form.decode(std::mem::replace(&mut self.pending, rest)).map(Some);
            }
            if self.pending.len() > Self::LONGEST_LINE {
                form.decode(std::mem::take(&mut self.pending))?;
                return Err(Error::limit(
                    "a line is too long",
                    "1 MiB",
                    "check that this is the right file, with one record on each line",
                ));
            }
        }
    }
}

/// How characters are laid out in bytes.
#[derive(Clone, Copy, Debug)]
struct Form {
    /// The bytes in a code unit: 1, 2 or 4.
    width: usize,
    big_endian: bool,
}

impl Form {
    fn detect(start: &[u8]) -> Result<Self> {
        for (magic, what) in [
            (&b"PK\x03\x04"[..], "a zip archive or a workbook"),
            (b"\x1f\x8b", "compressed with gzip"),
            (b"\x93NUMPY", "a NumPy binary"),
        ] {
            if start.starts_with(magic) {
                return Err(Error::invalid(format!("the file is {what}, not text"))
                    .with_remedy("save it as plain text"));
            }
        }
        let (width, big_endian) = match start {
            [0xff, 0xfe, 0, 0, ..] => (4, false),
            [0, 0, 0xfe, 0xff, ..] => (4, true),
            [0xff, 0xfe, ..] | [1..=0x7f, 0, _, 0, ..] => (2, false),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, _, ..] => (2, true),
            _ => (1, false),
        };
        Ok(Self { width, big_endian })
    }

    fn unit(self, bytes: &[u8]) -> u32 {
        let append = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
        if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
    }

    /// Where the last whole line ends. A final `\r` may be half of a line's end, so it is left.
    fn lines_end(self, bytes: &[u8]) -> Option<usize> {
        let mut units = bytes.chunks_exact(self.width).map(|unit| self.unit(unit));
        let count = units.len();
        let last = match units.next_back()? {
            0x0a => count - 1,
            _ => units.rposition(|unit| matches!(unit, 0x0a | 0x0d))?,
        };
        Some((last + 1) * self.width)
    }

    fn decode(self, bytes: Vec<u8>) -> Result<String> {
        let with = |encoding: &'static Encoding, bytes: &[u8]| {
            encoding.decode_with_bom_removal(bytes).0.into_owned()
        };
        let text = tidy(match self.width {
            4 => bytes
                .chunks_exact(4)
                .map(|unit| char::from_u32(self.unit(unit)).unwrap_or(char::REPLACEMENT_CHARACTER))
                .collect(),
            2 => with(if self.big_endian { UTF_16BE } else { UTF_16LE }, &bytes),
            _ if bytes.starts_with(b"\xef\xbb\xbf") => with(UTF_8, &bytes),
            _ => String::from_utf8(bytes)
                .unwrap_or_else(|error| with(WINDOWS_1252, error.as_bytes())),
        });
        if text.contains('\0') {
            return Err(Error::invalid("the file holds binary data, not text")
                .with_remedy("save it as plain text"));
        }
        Ok(text)
    }
}

pub(crate) fn tidy(mut text: String) -> String {
    text.truncate(text.trim_end_matches(['\0', '\x1a']).len());
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if text.is_ascii() {
        return text;
    }
    let plain = |c: char| match c {
        '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' => None,
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\u{3000}' => Some(' '),
        '\u{2212}' => Some('-'),
        _ => Some(c),
    };
    text.chars().filter_map(plain).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_add_up_to_the_whole_text() {
        let lines = |end: &str| (0..60_000).map(|n| format!("{n} µs{end}")).collect::<String>();
        for end in ["\n", "\r\n", "\r"] {
            let text = format!("\u{feff}{}", lines(end));
            let utf16 = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            let utf32 = text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
            for bytes in [text.into_bytes(), utf16, utf32] {
                let mut pieces = TextPieces::new(&bytes[..]);
                let pieces: Vec<_> = std::iter::from_fn(|| pieces.next_piece().unwrap()).collect();
                assert!(pieces.len() > 1 && pieces.iter().all(|piece| piece.ends_with('\n')));
                assert!(pieces.concat() == lines("\n"));
            }
        }
    }
}
