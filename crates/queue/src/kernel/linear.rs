//! Small linear systems over formulas.

use slotq_map::Exact;
use slotq_passage::Matrix;
use slotq_pgf::Field;

/// det A and adj(A) B, by Bareiss's elimination, in which polynomials stay polynomials. `None` if
/// A is singular.
pub(super) fn cramer(a: &Matrix<Exact>, b: &Matrix<Exact>) -> Option<(Exact, Matrix<Exact>)> {
    let order = a.rows();
    let mut rows: Vec<_> = (0..order).map(|row| [a.row(row), b.row(row)].concat()).collect();
    let (mut last, mut sign) = (Exact::one(), Exact::one());
    for column in 0..order {
        let usable = (column..order).filter(|&row| !rows[row][column].is_zero());
        let shortest = usable.min_by_key(|&row| rows[row][column].size())?;
        if shortest != column {
            rows.swap(shortest, column);
            sign = -&sign;
        }
        let pivot = rows[column].clone();
        for (_, row) in rows.iter_mut().enumerate().filter(|(index, _)| *index != column) {
            for later in column + 1..row.len() {
                row[later] = (&row[later] * &pivot[column] - &row[column] * &pivot[later]) / &last;
            }
        }
        last = pivot[column].clone();
    }
    Some((
        last * &sign,
        Matrix::from_fn(order, b.columns(), |row, column| &rows[row][order + column] * &sign),
    ))
}

/// The rows that are not 0 in the reduced row echelon form.
pub(super) fn echelon(mut rows: Vec<Vec<Exact>>) -> Vec<Vec<Exact>> {
    let mut rank = 0;
    for column in 0..rows.first().map_or(0, Vec::len) {
        let Some(found) = (rank..rows.len()).find(|&row| !rows[row][column].is_zero()) else {
            continue;
        };
        rows.swap(found, rank);
        let pivot: Vec<_> = rows[rank].iter().map(|entry| entry / &rows[rank][column]).collect();
        for row in &mut rows {
            let factor = -&row[column];
            row.iter_mut().zip(&pivot).for_each(|(entry, own)| entry.add_product(&factor, own));
        }
        rows[rank] = pivot;
        rank += 1;
    }
    rows.truncate(rank);
    rows
}

/// The rows of a matrix.
pub(super) fn rows_of(matrix: &Matrix<Exact>) -> Vec<Vec<Exact>> {
    (0..matrix.rows()).map(|row| matrix.row(row).to_vec()).collect()
}
