//! The Matrix Market exchange format.

use super::entries::{check_size, parse_entry, unreadable};
use slotq_map::Exact;
use slotq_passage::SparseMatrix;
use slotq_pgf::{Error, Field, Result};

pub(super) fn parse(text: &str) -> Result<SparseMatrix<Exact>> {
    let mut lines = (1..)
        .zip(text.lines())
        .map(|(number, line): (usize, _)| (number, line.trim()))
        .filter(|(_, line)| !line.is_empty());
    let banner = lines.next().map(|(_, line)| line.to_lowercase()).unwrap_or_default();
    let [
        _,
        "matrix",
        storage @ ("coordinate" | "array"),
        field @ ("real" | "double" | "integer" | "pattern"),
        symmetry @ ("general" | "symmetric"),
    ] = banner.split_whitespace().collect::<Vec<_>>()[..]
    else {
        return Err(Error::invalid("line 1: this kind of Matrix Market file holds no Markov chain")
            .with_remedy("it must be a `matrix`, `coordinate` or `array`, `real`, `integer` or `pattern`, `general` or `symmetric`"));
    };
    let (is_array, mirrored) = (storage == "array", symmetry == "symmetric");
    let mut lines = lines.filter(|(_, line)| !line.starts_with('%'));
    let (number, line) = lines.next().unwrap_or((2, ""));
    let sizes: Option<Vec<usize>> = line.split_whitespace().map(|word| word.parse().ok()).collect();
    let (order, count) = match (is_array, &sizes.unwrap_or_default()[..]) {
        (_, &[rows, columns, ..]) if rows != columns || rows == 0 => {
            return Err(Error::invalid(format!(
                "line {number}: the matrix has {rows} rows and {columns} columns"
            ))
            .with_remedy("it must be square"));
        }
        (false, &[order, _, count]) => (order, count),
        (true, &[order, _]) if mirrored => {
            (order, order.saturating_mul(order.saturating_add(1)) / 2)
        }
        (true, &[order, _]) => (order, order.saturating_mul(order)),
        _ => {
            return Err(Error::invalid(format!(
                "line {number}: expected the numbers of rows and columns, and for coordinates of entries"
            )));
        }
    };
    check_size(order, count)?;
    // An array runs down each column; a symmetric one starts each at the diagonal.
    let mut places = (0..order).flat_map(|column| {
        (if mirrored { column } else { 0 }..order).map(move |row| (row, column))
    });
    let (mut entries, mut found) = (Vec::with_capacity(count.min(text.len() / 2)), 0);
    for (number, line) in lines {
        found += 1;
        let mut words = line.split_whitespace();
        let mut index =
            || words.next()?.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < order);
        let Some((row, column)) = (if is_array { places.next() } else { index().zip(index()) })
            .filter(|_| found <= count)
        else {
            let fault = if found > count {
                format!("the header announces only {count} entries")
            } else {
                format!("expected a row and a column from 1 to {order}")
            };
            return Err(Error::invalid(format!("line {number}: {fault}")));
        };
        let value = match (words.next(), words.next()) {
            (None, _) if field == "pattern" => Exact::one(),
            (Some(word), None) => parse_entry(word)
                .map_err(|error| unreadable(&format!("line {number}"), word, error))?,
            _ => return Err(Error::invalid(format!("line {number}: expected one value"))),
        };
        entries.extend((mirrored && row != column).then(|| (column, row, value.clone())));
        entries.push((row, column, value));
    }
    if found < count {
        return Err(Error::invalid(format!("the file ends after {found} of its {count} entries"))
            .with_remedy("it was cut short: save it again"));
    }
    Ok(SparseMatrix::from_entries(order, entries))
}
