//! The numbers that chains are solved in.

use crate::product::{Product, TILE_ROWS};
use crate::rows;
use crate::threads::each_chunk;
use slotq_pgf::{Field, Rational, RationalFunction, Wide};
use std::hash::Hash;

/// Up to this order, plain loops multiply matrices faster than a kernel does.
pub(crate) const FEW_TERMS: usize = 6;

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for slotq_pgf::Wide {}
    impl Sealed for slotq_pgf::Rational {}
    impl Sealed for slotq_pgf::RationalFunction {}
}

/// [`f64`], [`Wide`], [`Rational`] or [`RationalFunction`].
pub trait Scalar: Field + sealed::Sealed {
    /// The type of results: [`Wide`] for `f64`, whose range is too small, and `Self` for the rest.
    type Answer: Scalar<Answer = Self::Answer>;
    #[doc(hidden)]
    type Key: Hash + Eq;
    /// Whether arithmetic is free of rounding.
    const EXACT: bool;

    /// The value as a result.
    fn answer(&self) -> Self::Answer;
    /// The nearest value; `None` if `value` has symbols and this type cannot hold them.
    fn from_exact(value: &RationalFunction) -> Option<Self>;
    /// The value as a float; `None` if it has symbols.
    fn to_wide(&self) -> Option<Wide>;
    /// The nearest value to a finite float.
    fn from_wide(value: Wide) -> Self;

    /// Whether this is a number below 0.
    fn is_below_zero(&self) -> bool {
        self.to_wide().is_some_and(Wide::is_negative)
    }

    /// The value for a message.
    fn readable(&self) -> String {
        self.to_wide().map_or_else(|| format!("{self:?}"), |value| value.to_string())
    }

    /// A weight as a double that is 0 only if the weight is, so that a range check sees underflow.
    #[doc(hidden)]
    #[inline]
    fn to_weight(&self) -> f64 {
        let double =
            |value: Wide| if value.is_zero() { 0.0 } else { value.to_f64().max(f64::MIN_POSITIVE) };
        self.to_wide().map_or(f64::NAN, double)
    }

    /// `self + other` within a long recursion; see [`Wide::chained_plus`].
    #[doc(hidden)]
    #[inline]
    fn chained_plus(&self, other: &Self) -> Self {
        self.plus(other)
    }

    /// `self * other` in the same way.
    #[doc(hidden)]
    #[inline]
    fn chained_times(&self, other: &Self) -> Self {
        self.times(other)
    }

    /// Equal for equal values; for floats, up to rounding.
    #[doc(hidden)]
    fn key(&self) -> Self::Key;

    /// What exact elimination divides a row by to keep it short.
    #[doc(hidden)]
    fn common_factor(&self, _other: &Self) -> Self {
        Self::one()
    }

    /// About the nanoseconds that multiplying by `other` takes.
    #[doc(hidden)]
    fn cost(&self, _other: &Self) -> u64 {
        12
    }

    /// `target += factor * source`.
    #[doc(hidden)]
    #[inline]
    fn add_scaled(target: &mut [Self], factor: &Self, source: &[Self]) {
        target.iter_mut().zip(source).for_each(|(sum, own)| sum.add_product(factor, own));
    }

    /// [`Field::total`], in any order.
    #[doc(hidden)]
    #[inline]
    fn row_total(row: &[Self]) -> Self {
        Self::total(row)
    }

    /// [`Field::dot`], in any order.
    #[doc(hidden)]
    #[inline]
    fn row_dot(a: &[Self], b: &[Self]) -> Self {
        Self::dot(a, b)
    }

    /// `target += left * right` for row-major matrices; the rows of `target` are `stride` apart.
    #[doc(hidden)]
    fn multiply_add(
        target: &mut [Self],
        stride: usize,
        left: &[Self],
        right: &[Self],
        inner: usize,
    ) {
        multiply_add_by_rows(target, stride, left, right, inner);
    }
}

/// About the nanoseconds that the product of two fractions of so many words takes.
pub(crate) fn product_cost(a: u64, b: u64) -> u64 {
    500 + 40 * (a + b) + 6 * a * b
}

/// Threads share a product as large as that of two matrices of this order, in pieces of at most so
/// many rows. A run of such products does well to start on one of the threads.
pub(crate) const SHARED_ORDER: usize = 120;
const MOST_ROWS: usize = 256;

fn multiply_add_by_rows<T: Scalar>(
    target: &mut [T],
    stride: usize,
    left: &[T],
    right: &[T],
    inner: usize,
) {
    for (target, left) in target.chunks_mut(stride).zip(left.chunks(inner)) {
        for (factor, right) in left.iter().zip(right.chunks(right.len() / inner)) {
            add_multiple(target, factor, right);
        }
    }
}

/// `target += factor * source`.
#[inline]
pub(crate) fn add_multiple<T: Scalar>(target: &mut [T], factor: &T, source: &[T]) {
    if !factor.is_zero() {
        T::add_scaled(target, factor, source);
    }
}

/// [`f64`] or [`Wide`]: the scalars that iterations run in.
pub trait Float: Scalar<Answer = Wide> + Copy + PartialOrd {
    /// The relative rounding error of one operation.
    const EPSILON: f64;
    /// The nearest double.
    fn double(self) -> f64;
    /// The value of a double.
    fn from_double(value: f64) -> Self;
}

impl Float for f64 {
    const EPSILON: f64 = f64::EPSILON;
    #[inline]
    fn double(self) -> f64 {
        self
    }
    #[inline]
    fn from_double(value: f64) -> Self {
        value
    }
}

impl Float for Wide {
    const EPSILON: f64 = 1e-31;
    #[inline]
    fn double(self) -> f64 {
        self.to_f64()
    }
    #[inline]
    fn from_double(value: f64) -> Self {
        value.into()
    }
}

impl Scalar for f64 {
    type Answer = Wide;
    type Key = u64;
    const EXACT: bool = false;

    #[inline]
    fn answer(&self) -> Wide {
        (*self).into()
    }
    fn from_exact(value: &RationalFunction) -> Option<Self> {
        value.as_number().map(Rational::to_f64)
    }
    #[inline]
    fn to_wide(&self) -> Option<Wide> {
        Some(self.answer())
    }
    #[inline]
    fn from_wide(value: Wide) -> Self {
        value.to_f64()
    }
    #[inline]
    fn is_below_zero(&self) -> bool {
        *self < 0.0
    }
    #[inline]
    fn to_weight(&self) -> f64 {
        *self
    }
    fn key(&self) -> u64 {
        (self * std::f64::consts::FRAC_1_SQRT_2).to_bits() >> 4
    }

    #[inline]
    fn add_scaled(target: &mut [f64], factor: &f64, source: &[f64]) {
        rows::add_scaled(target, *factor, source);
    }
    #[inline]
    fn row_total(row: &[f64]) -> f64 {
        rows::total(row)
    }
    #[inline]
    fn row_dot(a: &[f64], b: &[f64]) -> f64 {
        rows::dot(a, b)
    }

    fn multiply_add(target: &mut [f64], stride: usize, left: &[f64], right: &[f64], inner: usize) {
        let (rows, columns) = (left.len() / inner, right.len() / inner);
        if rows.min(inner).min(columns) <= FEW_TERMS {
            return multiply_add_by_rows(target, stride, left, right, inner);
        }
        let is_large = rows * inner * columns >= SHARED_ORDER.pow(3);
        let pieces = if is_large { rows.div_ceil(MOST_ROWS).next_multiple_of(2) } else { 1 };
        let piece = rows.div_ceil(pieces).next_multiple_of(TILE_ROWS);
        let target = &mut target[..(rows - 1) * stride + columns];
        each_chunk(target, (piece * stride, is_large), |index, target| {
            let left = &left[index * piece * inner..rows.min((index + 1) * piece) * inner];
            Product { target, stride, left, right, inner, replaces: false }.run();
        });
    }
}

impl Scalar for Wide {
    type Answer = Self;
    type Key = (i128, i64);
    const EXACT: bool = false;

    #[inline]
    fn answer(&self) -> Self {
        *self
    }
    fn from_exact(value: &RationalFunction) -> Option<Self> {
        value.as_number().map(Self::from)
    }
    #[inline]
    fn to_wide(&self) -> Option<Wide> {
        Some(*self)
    }
    #[inline]
    fn from_wide(value: Wide) -> Self {
        value
    }
    #[inline(always)]
    fn chained_plus(&self, other: &Self) -> Self {
        Wide::chained_plus(self, other)
    }
    #[inline(always)]
    fn chained_times(&self, other: &Self) -> Self {
        Wide::chained_times(self, other)
    }
    fn key(&self) -> Self::Key {
        self.fingerprint()
    }
}

impl Scalar for Rational {
    type Answer = Self;
    type Key = Self;
    const EXACT: bool = true;

    fn answer(&self) -> Self {
        self.clone()
    }
    fn from_exact(value: &RationalFunction) -> Option<Self> {
        value.as_number().cloned()
    }
    fn to_wide(&self) -> Option<Wide> {
        Some(self.into())
    }
    fn from_wide(value: Wide) -> Self {
        value.to_rational().expect("a finite float")
    }
    fn is_below_zero(&self) -> bool {
        self.is_negative()
    }
    fn key(&self) -> Self {
        self.clone()
    }
    fn common_factor(&self, other: &Self) -> Self {
        self.gcd(other)
    }
    fn cost(&self, other: &Self) -> u64 {
        product_cost(self.size() as u64, other.size() as u64)
    }
}

impl Scalar for RationalFunction {
    type Answer = Self;
    type Key = Self;
    const EXACT: bool = true;

    fn answer(&self) -> Self {
        self.clone()
    }
    fn from_exact(value: &RationalFunction) -> Option<Self> {
        Some(value.clone())
    }
    fn to_wide(&self) -> Option<Wide> {
        self.as_number().map(Wide::from)
    }
    fn from_wide(value: Wide) -> Self {
        Rational::from_wide(value).into()
    }
    fn is_below_zero(&self) -> bool {
        self.as_number().is_some_and(Rational::is_negative)
    }
    fn key(&self) -> Self {
        self.clone()
    }
    fn common_factor(&self, other: &Self) -> Self {
        self.gcd(other)
    }
    fn cost(&self, other: &Self) -> u64 {
        match (self.as_number(), other.as_number()) {
            (Some(a), Some(b)) => a.cost(b),
            _ => 5_000 + 600 * (self.size() * other.size()) as u64,
        }
    }
}
