//! What finding the layout and reading the rows both ask of a cell.

use super::rows::Row;
use slotq_pgf::{Error, Location};

/// Whether the unit after a size is bits; `None` if it is not a unit of size.
pub(super) fn size_unit(unit: &str) -> Option<bool> {
    match unit {
        "" | "B" | "byte" | "bytes" | "Bytes" | "octets" => Some(false),
        "bit" | "bits" => Some(true),
        _ => None,
    }
}

/// Places an error at a cell, or at the row's end if it has too few.
pub(super) fn at_cell(error: Error, row: &Row<'_>, column: usize) -> Error {
    let start = match row.cells.get(column) {
        Some(cell) => cell.as_ptr().addr() - row.text.as_ptr().addr(),
        None => row.text.trim_end().len(),
    };
    let mut location = Location::find(row.text, start..start + row.cell(column).len());
    location.line += row.line - 1;
    error.with_location(location)
}
