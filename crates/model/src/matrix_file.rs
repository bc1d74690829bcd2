//! Square matrices as NumPy, R, MATLAB and spreadsheets write them.

mod cells;
mod layout;
mod market;

use crate::text::read_text;
use slotq_map::Exact;
use slotq_passage::{Scalar, SparseMatrix};
use slotq_pgf::{Error, Result};
use std::io::Read;

const MAX_BYTES: usize = 256 << 20;
const MAX_STATES: usize = 5_000_000;
const MAX_ENTRIES: usize = 25_000_000;

/// A square matrix of numbers or expressions, or one of doubles.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MatrixFile<T = Exact> {
    /// The names of the rows, if the file has any.
    pub labels: Option<Vec<String>>,
    /// The entries, with the columns in the order of the rows.
    pub matrix: SparseMatrix<T>,
    /// How anything that could be read in two ways was read.
    pub notes: Vec<String>,
}

impl<T: Scalar> MatrixFile<T> {
    /// The matrix of `order` states with these `(row, column, value)` entries, which count from 0.
    ///
    /// # Errors
    /// On no states, an entry that is outside the matrix or not finite, labels that are not one of
    /// its own for each state, and past the limits of [`MatrixFile::read`].
    pub fn from_entries(
        order: usize,
        entries: Vec<(usize, usize, T)>,
        labels: Option<Vec<String>>,
    ) -> Result<Self> {
        check_size(order, entries.len())?;
        if order == 0 {
            return Err(Error::invalid("the matrix has no rows"));
        }
        for (row, column, value) in &entries {
            let place = || format!("row {}, column {}", row + 1, column + 1);
            if *row.max(column) >= order {
                return Err(Error::invalid(format!("the matrix has {order} rows")).within(place()));
            }
            if !T::EXACT && !value.to_weight().is_finite() {
                return Err(missing_value().within(place()));
            }
        }
        if let Some(labels) = &labels {
            if labels.len() != order {
                let message = format!("there are {} labels for {order} states", labels.len());
                return Err(Error::invalid(message).with_remedy("give one for each"));
            }
            check_distinct(labels.iter().map(String::as_str).collect())?;
        }
        let matrix = SparseMatrix::from_entries(order, entries);
        Ok(Self { labels, matrix, notes: Vec::new() }.without_margins())
    }

    /// Drops a last state that is the totals of the others, such as the `All` of pandas.
    fn without_margins(mut self) -> Self {
        let last = self.matrix.order() - 1;
        let names_totals = |label: &mut String| label == "All" || layout::is_total(label);
        let is_sum = |row: usize| {
            let others = self.matrix.row(row).filter(|(to, _)| *to < last).map(|(_, own)| own);
            T::total(others) == self.matrix.get(row, last)
        };
        let is_margin =
            |label: &mut String| last > 1 && names_totals(label) && (0..=last).all(is_sum);
        if let Some(label) = self.labels.as_mut().and_then(|labels| labels.pop_if(is_margin)) {
            self.matrix = self.matrix.restricted(&Vec::from_iter(0..last));
            self.notes.push(format!("The row and column `{label}` are totals, and were left out."));
        }
        self
    }
}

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

fn check_size(states: usize, entries: usize) -> Result<()> {
    if states > MAX_STATES {
        return Err(Error::limit(
            format!("the matrix has {states} states"),
            MAX_STATES,
            "merge states that behave alike",
        ));
    }
    if entries > MAX_ENTRIES {
        return Err(Error::limit(
            format!("the matrix has {entries} entries"),
            MAX_ENTRIES,
            "Matrix Market stores only those that are not 0",
        ));
    }
    Ok(())
}

fn check_distinct(mut labels: Vec<&str>) -> Result<()> {
    labels.sort_unstable();
    match labels.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(Error::invalid(format!("two states have the label `{}`", pair[0]))
            .with_remedy("give each its own")),
        None => Ok(()),
    }
}

fn missing_value() -> Error {
    Error::invalid("it is a missing or infinite value")
        .with_remedy("write 0 where there is no move")
}

/// A plain number, or else an expression.
fn parse_entry(text: &str) -> Result<Exact> {
    if ["nan", "na", "n/a", "#n/a", "inf", "-inf", "null", "none"]
        .iter()
        .any(|word| text.eq_ignore_ascii_case(word))
    {
        return Err(missing_value());
    }
    text.parse::<slotq_pgf::Rational>().map(Exact::from).or_else(|_| text.parse())
}

fn unreadable(place: &str, text: &str, error: Error) -> Error {
    let shown: String = text.chars().take(40).collect();
    error.within(format!("{place}: `{}` is no number or expression", shown.escape_debug()))
}
