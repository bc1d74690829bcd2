//! Matrices of probabilities or rates, which a Laplace transform makes complex.

use slotq_passage::Matrix;

pub(super) use slotq_passage::inversion::{Complex, size};
pub(super) type Real = Matrix<f64>;

/// Terms that sum to 1 are together smaller than this, unless a transform has grown them.
pub(super) const BOUNDED: f64 = 5.0;

/// A complex matrix in two parts, so that its products are real ones and a real one costs no more.
#[derive(Clone, Debug)]
pub(super) struct Weights {
    pub real: Real,
    imaginary: Option<Real>,
}

impl From<Real> for Weights {
    fn from(real: Real) -> Self {
        Self { real, imaginary: None }
    }
}

pub(super) fn column_sums(matrix: &Real) -> Vec<f64> {
    matrix.left_product(&vec![1.0; matrix.rows()])
}

pub(super) fn add(target: &mut [f64], extra: &[f64]) {
    target.iter_mut().zip(extra).for_each(|(target, extra)| *target += extra);
}

impl Weights {
    pub fn column(values: &[f64]) -> Self {
        Real::from_fn(values.len(), 1, |row, _| values[row]).into()
    }

    pub fn row(values: &[f64]) -> Self {
        Real::from_fn(1, values.len(), |_, column| values[column]).into()
    }

    pub fn get(&self, row: usize, column: usize) -> Complex {
        let imaginary = self.imaginary.as_ref().map_or(0.0, |part| part[(row, column)]);
        Complex::new(self.real[(row, column)], imaginary)
    }

    fn parts(&mut self) -> (&mut Real, &mut Real) {
        let (rows, columns) = (self.real.rows(), self.real.columns());
        (&mut self.real, self.imaginary.get_or_insert_with(|| Real::zeros(rows, columns)))
    }

    fn each_part(&self, change: impl Fn(&Real) -> Real) -> Self {
        Self { real: change(&self.real), imaginary: self.imaginary.as_ref().map(change) }
    }

    /// `self + left * right`.
    pub fn plus_product(mut self, left: &Self, right: &Self) -> Self {
        self.real.add_product(&left.real, &right.real);
        if let Some(imaginary) = &left.imaginary {
            self.parts().1.add_product(imaginary, &right.real);
        }
        if let Some(imaginary) = &right.imaginary {
            self.parts().1.add_product(&left.real, imaginary);
            if let Some(other) = &left.imaginary {
                self.real.add_product(other, &imaginary.map(|entry| -entry));
            }
        }
        self
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::from(Real::zeros(self.real.rows(), other.real.columns())).plus_product(self, other)
    }

    pub fn plus(mut self, other: &Self) -> Self {
        self.real.add_multiple(&1.0, &other.real);
        if let Some(imaginary) = &other.imaginary {
            self.parts().1.add_multiple(&1.0, imaginary);
        }
        self
    }

    pub fn scaled(&self, factor: f64) -> Self {
        self.each_part(|part| part.map(|entry| factor * entry))
    }

    pub fn doubled(&self) -> Self {
        self.scaled(2.0)
    }

    /// Whether this is real and has an entry below 0.
    pub fn has_negative(&self) -> bool {
        self.imaginary.is_none() && self.real.entries().iter().any(|entry| *entry < 0.0)
    }

    /// `2 self - I`, which is the Cayley transform of T if this is the inverse of `I - T`.
    pub fn cayley(&self) -> Self {
        let mut step = self.doubled();
        (0..step.real.rows()).for_each(|state| step.real[(state, state)] -= 1.0);
        step
    }

    /// A column with `value` in each of its rows.
    pub fn filled(rows: usize, value: Complex) -> Self {
        let part = |value: f64| Real::from_fn(rows, 1, |_, _| value);
        Self { real: part(value.re), imaginary: (value.im != 0.0).then(|| part(value.im)) }
    }

    pub fn row_sums(&self) -> Self {
        self.each_part(|part| Real::from_fn(part.rows(), 1, |row, _| part.row(row).iter().sum()))
    }

    /// The sum of all entries.
    pub fn total(&self) -> Complex {
        let sum = |part: &Real| part.entries().iter().sum();
        Complex::new(sum(&self.real), self.imaginary.as_ref().map_or(0.0, sum))
    }

    /// The largest sum of sizes in a row.
    pub fn norm(&self) -> f64 {
        let sum = |part: &Real, row| part.row(row).iter().map(|entry| entry.abs()).sum::<f64>();
        let both =
            |row| sum(&self.real, row) + self.imaginary.as_ref().map_or(0.0, |i| sum(i, row));
        (0..self.real.rows()).map(both).fold(0.0, f64::max)
    }

    /// Makes each row of `blocks`, set side by side, sum to 1 again. Squaring doubles the error of
    /// a sum, which would soon swamp a small chance of leaving. A row that is not [`BOUNDED`] is
    /// left alone, since its sum cancels.
    pub fn normalize<const N: usize>(mut blocks: [&mut Self; N]) {
        for row in 0..blocks[0].real.rows() {
            let sum = |part: &Real| part.row(row).iter().sum::<f64>();
            let total = |block: &&mut Self| {
                Complex::new(sum(&block.real), block.imaginary.as_ref().map_or(0.0, sum))
            };
            let totals = blocks.each_ref().map(total);
            if totals.into_iter().map(size).sum::<f64>() < BOUNDED {
                let factor = totals.iter().sum::<Complex>().inv();
                blocks.iter_mut().for_each(|block| block.scale_row(row, factor));
            }
        }
        for block in blocks {
            std::iter::once(&mut block.real).chain(&mut block.imaginary).for_each(Real::drop_tiny);
        }
    }

    fn scale_row(&mut self, row: usize, factor: Complex) {
        if self.imaginary.is_none() && factor.im == 0.0 {
            return self.real.row_mut(row).iter_mut().for_each(|entry| *entry *= factor.re);
        }
        let (real, imaginary) = self.parts();
        for (re, im) in real.row_mut(row).iter_mut().zip(imaginary.row_mut(row)) {
            (*re, *im) = (*re * factor.re - *im * factor.im, *re * factor.im + *im * factor.re);
        }
    }

    /// As [`Matrix::fundamental`], with the column `exits`.
    pub fn fundamental(mut self, exits: &Self) -> Option<Self> {
        if self.imaginary.is_none() && exits.imaginary.is_none() {
            return self.real.fundamental(exits.real.entries()).map(Self::from);
        }
        let order = self.real.rows();
        let mut exits: Vec<Complex> = (0..order).map(|row| exits.get(row, 0)).collect();
        for pivot in 0..order {
            let onward: Complex = (pivot + 1..order).map(|column| self.get(pivot, column)).sum();
            let time = (onward + exits[pivot]).inv();
            if !size(time).is_finite() {
                return None;
            }
            self.scale_row(pivot, time);
            let exit = exits[pivot] * time;
            let (real, imaginary) = self.parts();
            (real[(pivot, pivot)], imaginary[(pivot, pivot)]) = (time.re, time.im);
            let own = (real.row(pivot).to_vec(), imaginary.row(pivot).to_vec());
            for row in (0..order).filter(|&row| row != pivot) {
                let (re, im) = (real.row_mut(row), imaginary.row_mut(row));
                let factor =
                    Complex::new(std::mem::take(&mut re[pivot]), std::mem::take(&mut im[pivot]));
                for ((re, im), (a, b)) in re.iter_mut().zip(im).zip(own.0.iter().zip(&own.1)) {
                    *re += factor.re * a - factor.im * b;
                    *im += factor.re * b + factor.im * a;
                }
                exits[row] += factor * exit;
            }
        }
        Some(self)
    }
}
