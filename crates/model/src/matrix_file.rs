//! Square matrices as NumPy, R, MATLAB and spreadsheets write them.

mod cells;
mod entries;
mod layout;
mod market;
mod read;

use entries::{check_distinct, check_size, is_total, missing_value};
use slotq_map::Exact;
use slotq_passage::{Scalar, SparseMatrix};
use slotq_pgf::{Error, Result};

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
        let names_totals = |label: &mut String| label == "All" || is_total(label);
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
