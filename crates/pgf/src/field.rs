//! The arithmetic that lets one algorithm run on floats, rationals and symbols.

use crate::Rational;

/// Numbers that add, subtract, multiply and divide.
///
/// The methods take references, since exact numbers are costly to copy. Dividing an exact number
/// by zero panics, as it does for integers.
pub trait Field: Clone + std::fmt::Debug + PartialEq + Send + Sync + 'static {
    /// The nearest value to a rational number.
    fn from_rational(value: &Rational) -> Self;
    /// Whether this is exactly 0.
    fn is_zero(&self) -> bool;
    /// `self + other`.
    fn plus(&self, other: &Self) -> Self;
    /// `self - other`.
    fn minus(&self, other: &Self) -> Self;
    /// `self * other`.
    fn times(&self, other: &Self) -> Self;
    /// `self / other`.
    fn over(&self, other: &Self) -> Self;

    /// 0.
    fn zero() -> Self {
        Self::from_rational(&Rational::ZERO)
    }

    /// 1.
    fn one() -> Self {
        Self::from_rational(&Rational::ONE)
    }

    /// A whole number.
    fn from_count(count: usize) -> Self {
        Self::from_rational(&Rational::from(count))
    }

    /// `1 - self`.
    fn complement(&self) -> Self {
        Self::one().minus(self)
    }

    /// `1 / self`.
    fn reciprocal(&self) -> Self {
        Self::one().over(self)
    }

    /// `self += other`.
    #[inline]
    fn increase(&mut self, other: &Self) {
        *self = self.plus(other);
    }

    /// `self += a * b`.
    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        if !a.is_zero() && !b.is_zero() {
            self.increase(&a.times(b));
        }
    }

    /// `self` to a whole power, by squaring.
    fn power(&self, exponent: u64) -> Self {
        let Some(top) = exponent.checked_ilog2() else { return Self::one() };
        (0..top).rev().fold(self.clone(), |result, bit| {
            let square = result.times(&result);
            if exponent >> bit & 1 == 1 { square.times(self) } else { square }
        })
    }

    /// The sum of `values`.
    fn total<'a>(values: impl IntoIterator<Item = &'a Self>) -> Self {
        values.into_iter().fold(Self::zero(), |sum, value| sum.plus(value))
    }

    /// The sum of `a[i] * b[i]`.
    #[inline]
    fn dot(a: &[Self], b: &[Self]) -> Self {
        let mut sum = Self::zero();
        a.iter().zip(b).for_each(|(a, b)| sum.add_product(a, b));
        sum
    }
}

/// Gives a type the four operators, on values and references, from `plus`, `minus`, `times` and `over`.
macro_rules! operators {
    ($type:ty) => {
        operators!($type, Add, add, plus);
        operators!($type, Sub, sub, minus);
        operators!($type, Mul, mul, times);
        operators!($type, Div, div, over);
    };
    ($type:ty, $trait:ident, $operator:ident, $method:ident) => {
        operators!($type, $type, $type, $trait, $operator, $method);
        operators!($type, $type, &$type, $trait, $operator, $method);
        operators!($type, &$type, $type, $trait, $operator, $method);
        operators!($type, &$type, &$type, $trait, $operator, $method);
    };
    ($type:ty, $left:ty, $right:ty, $trait:ident, $operator:ident, $method:ident) => {
        impl std::ops::$trait<$right> for $left {
            type Output = $type;
            #[inline]
            fn $operator(self, other: $right) -> $type {
                self.$method(&other)
            }
        }
    };
}
