//! Splitting text into rows of cells, whatever separates them.

use super::entries::{check_size, parse_entry};
use csv::StringRecord;
use slotq_pgf::{Error, Result};
use std::borrow::Cow;

/// In the order in which a tie is settled.
const SEPARATORS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];
/// The bytes at each end of the text from which its separator is judged.
const SAMPLE: usize = 2_000;

/// A line's cells, without quotes and padding.
pub(super) struct Row {
    pub line: usize,
    pub cells: StringRecord,
}

pub(super) fn split(text: &str) -> Result<Vec<Row>> {
    let text = without_brackets(&without_comments(text));
    let near =
        |at: usize| (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
    let sample =
        format!("{}\n{}", &text[..near(SAMPLE)], &text[near(text.len().saturating_sub(SAMPLE))..]);
    let mut best = (i64::MIN, b',');
    for separator in SEPARATORS {
        let fit = rows(&sample, separator)?.iter().flat_map(|row| &row.cells).map(fit).sum();
        best = if fit > best.0 { (fit, separator) } else { best };
    }
    rows(&text, best.1)
}

/// 1 for a cell that is an entry, -1 for one that cannot be, and 0 for a word, which may be a label.
fn fit(cell: &str) -> i64 {
    let is_grouped_number = cell.contains(',')
        && cell.contains('.')
        && cell.chars().all(|c| c.is_ascii_digit() || ".,-".contains(c));
    if is_grouped_number || cell.chars().all(|c| c.is_alphabetic() || c == ' ') {
        return 0;
    }
    if !cell.contains(['^', '*']) && parse_entry(&with_decimal_point(cell)).is_err() {
        -1
    } else {
        1
    }
}

/// The cell with a decimal comma turned into a point.
pub(super) fn with_decimal_point(cell: &str) -> Cow<'_, str> {
    let is_number = cell.bytes().all(|byte| byte.is_ascii_digit() || b",+-eE% ".contains(&byte));
    if is_number && cell.matches(',').count() == 1 && !cell.ends_with(',') {
        cell.replace(',', ".").into()
    } else {
        cell.into()
    }
}

fn rows(text: &str, separator: u8) -> Result<Vec<Row>> {
    let (mut rows, mut cells) = (Vec::new(), 0);
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator);
    let text: Cow<'_, str> =
        if separator == b' ' { text.replace('\t', " ").into() } else { text.into() };
    let (mut line, mut counted) = (1, 0);
    for record in builder.from_reader(text.as_bytes()).into_records() {
        let record = record.map_err(|error| {
            Error::invalid(format!("the text cannot be split into cells: {error}"))
        })?;
        let start = record.position().map_or(counted, |position| position.byte() as usize);
        let start =
            start + text.as_bytes()[start..].iter().take_while(|&&byte| byte == b'\n').count();
        (line, counted) = (
            line + text.as_bytes()[counted..start].iter().filter(|&&byte| byte == b'\n').count(),
            start,
        );
        let bare = record
            .iter()
            .map(|cell| cell.trim().trim_start_matches('=').trim_matches(['"', '\'']).trim());
        let row: StringRecord = bare.filter(|cell| separator != b' ' || !cell.is_empty()).collect();
        cells += row.len();
        check_size(0, cells)?;
        // A row of dashes is the rule of a Markdown table.
        if row.iter().any(|cell| !cell.chars().all(|c| "-:=".contains(c))) {
            rows.push(Row { line, cells: row });
        }
    }
    Ok(rows)
}

/// Comments become empty lines, so that the others keep their numbers.
fn without_comments(text: &str) -> String {
    let mut kept = String::with_capacity(text.len());
    for line in text.lines() {
        let start = line.trim_start().trim_start_matches('"');
        let is_comment = ["#", "%", "//", "sep="].iter().any(|mark| start.starts_with(mark));
        // A header's corner, and a spreadsheet's error values, start like a comment.
        let is_cell = ["#,", "#;", "#N/A", "#DIV", "#REF", "#VALUE", "#NUM", "#NAME"]
            .iter()
            .any(|cell| start.starts_with(cell));
        kept += if is_comment && !is_cell { "" } else { line.split(" #").next().unwrap_or(line) };
        kept.push('\n');
    }
    kept
}

/// One row to a line, from `[[1, 0], [0, 1]]`, `[1 0; 0 1]` or R's `[1,]` and `[,1]`.
fn without_brackets(text: &str) -> String {
    if text.contains("[,1]") || text.contains("[1,]") {
        let is_index = |word: &&str| word.starts_with('[') && word.ends_with(']');
        let line = |line: &str| {
            line.split_whitespace().filter(|word| !is_index(word)).collect::<Vec<_>>().join(" ")
                + "\n"
        };
        return text.lines().map(line).collect();
    }
    let (Some(first), Some(last)) = (text.find('['), text.rfind(']')) else {
        return text.to_owned();
    };
    let (before, after) = (text[..first].trim_end_matches(' '), &text[last + 1..]);
    let opens = before.is_empty() || before.ends_with(['=', '(', '\n']);
    let closes = after.trim().chars().all(|c| ");".contains(c)) || after.starts_with(", dtype");
    if first > last || !opens || !closes {
        return text.to_owned();
    }
    let inner = &text[first + 1..last];
    let lead = "\n".repeat(before.matches('\n').count());
    if !inner.contains(']') {
        return lead + &inner.replace("...\n", " ").replace(";\n", "\n").replace(';', "\n");
    }
    // NumPy wraps a long row over several lines, so only a bracket ends it.
    let row = |row: &str| row.replace(['\n', '['], " ").trim().trim_matches(',').to_owned() + "\n";
    lead + &inner.split(']').map(row).collect::<String>()
}
