//! Doubles as a [`Field`].

use crate::{Field, Rational};

impl Field for f64 {
    #[inline]
    fn from_rational(value: &Rational) -> Self {
        value.to_f64()
    }
    #[inline]
    fn zero() -> Self {
        0.0
    }
    #[inline]
    fn one() -> Self {
        1.0
    }
    #[inline]
    fn is_zero(&self) -> bool {
        *self == 0.0
    }
    #[inline]
    fn plus(&self, other: &Self) -> Self {
        self + other
    }
    #[inline]
    fn minus(&self, other: &Self) -> Self {
        self - other
    }
    #[inline]
    fn times(&self, other: &Self) -> Self {
        self * other
    }
    #[inline]
    fn over(&self, other: &Self) -> Self {
        self / other
    }
    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += a * b;
    }
    #[inline]
    fn dot(a: &[Self], b: &[Self]) -> Self {
        // Separate partial sums let the compiler use vector instructions.
        let length = a.len().min(b.len());
        let ((a_blocks, a_rest), (b_blocks, b_rest)) =
            (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
        let rest: f64 = a_rest.iter().zip(b_rest).fold(0.0, |sum, (a, b)| sum + a * b);
        if a_blocks.is_empty() {
            return rest;
        }
        let mut lanes = [0.0; 8];
        for (a, b) in a_blocks.iter().zip(b_blocks) {
            (0..8).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
        }
        lanes.iter().sum::<f64>() + rest
    }
}
