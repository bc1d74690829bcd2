//! Products and quotients by Kronecker substitution, where the coefficients are machine integers.
//!
//! The exponents of a term are the digits of one number, so multiplying terms is adding those.

use crate::Rational;
use crate::budget::charge;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;

pub(crate) type Exponents = SmallVec<[u32; 6]>;
pub(crate) type Term = (Exponents, Rational);

/// An array for all monomials of a box is worth its clearing up to this many for each operation.
const SPARSEST: u64 = 16;
const MAX_ARRAY: u64 = 1 << 22;
/// An operation on an array takes this small a share of one on general terms; and on a map.
const ARRAY_SHARE: usize = 16;
const MAP_SHARE: usize = 2;

/// The monomials up to a degree in each symbol, numbered in lexicographic order.
struct Grid {
    radices: SmallVec<[u64; 8]>,
    count: u64,
}

/// The highest exponent of each symbol.
pub(crate) fn degrees(terms: &[Term]) -> Exponents {
    let mut degrees = terms.first().map(|term| term.0.clone()).unwrap_or_default();
    for (exponents, _) in terms {
        degrees.iter_mut().zip(exponents).for_each(|(most, own)| *most = (*own).max(*most));
    }
    degrees
}

impl Grid {
    fn new(degrees: impl Iterator<Item = u32>) -> Option<Self> {
        let radices: SmallVec<_> = degrees.map(|degree| u64::from(degree) + 1).collect();
        let count = radices.iter().try_fold(1u64, |count, radix| count.checked_mul(*radix))?;
        Some(Self { radices, count })
    }

    fn pack(&self, terms: &[Term]) -> Option<Vec<(u64, i64)>> {
        let index = |exponents: &Exponents| {
            let digits = exponents.iter().zip(&self.radices);
            digits.fold(0, |index, (digit, radix)| index * radix + u64::from(*digit))
        };
        terms.iter().map(|(exponents, value)| Some((index(exponents), value.to_i64()?))).collect()
    }

    fn exponents(&self, mut index: u64) -> Exponents {
        let mut exponents = Exponents::from_elem(0, self.radices.len());
        for (digit, radix) in exponents.iter_mut().zip(&self.radices).rev() {
            (*digit, index) = ((index % radix) as u32, index / radix);
        }
        exponents
    }

    fn fits_array(&self, operations: usize) -> bool {
        self.count <= MAX_ARRAY.min(SPARSEST * operations as u64)
    }
}

/// The terms of a product, in descending order; `None` if machine integers do not hold it.
pub(crate) fn product(left: &[Term], right: &[Term]) -> Option<Vec<Term>> {
    let grid = Grid::new(degrees(left).iter().zip(degrees(right)).map(|(a, b)| a + b))?;
    let (left, right) = (grid.pack(left)?, grid.pack(right)?);
    let norm =
        |terms: &[(u64, i64)]| terms.iter().map(|term| i128::from(term.1).abs()).sum::<i128>();
    norm(&left).checked_mul(norm(&right))?;
    let operations = left.len() * right.len();
    let pairs = left.iter().flat_map(|&(i, a)| {
        right.iter().map(move |&(j, b)| (i + j, i128::from(a) * i128::from(b)))
    });
    let mut sums: Vec<(u64, i128)> = if grid.fits_array(operations) {
        charge((operations + grid.count as usize / 4) / ARRAY_SHARE);
        let mut array = vec![0; grid.count as usize];
        pairs.for_each(|(index, value)| array[index as usize] += value);
        (0..).zip(array).filter(|sum| sum.1 != 0).collect()
    } else {
        charge(operations / MAP_SHARE);
        let mut map = FxHashMap::default();
        pairs.for_each(|(index, value)| *map.entry(index).or_insert(0) += value);
        map.into_iter().filter(|sum| sum.1 != 0).collect()
    };
    charge(sums.len());
    sums.sort_unstable_by_key(|sum| sum.0);
    Some(
        sums.iter()
            .rev()
            .map(|&(index, sum)| (grid.exponents(index), sum_as_rational(sum)))
            .collect(),
    )
}

fn sum_as_rational(sum: i128) -> Rational {
    i64::try_from(sum).map_or_else(|_| num_bigint::BigInt::from(sum).into(), Rational::from)
}

/// What is left of a dividend.
enum Remainder {
    Array(Vec<i128>),
    Map(BTreeMap<u64, i128>),
}

impl Remainder {
    fn at(&mut self, index: u64) -> &mut i128 {
        match self {
            Self::Array(array) => &mut array[index as usize],
            Self::Map(map) => map.entry(index).or_insert(0),
        }
    }

    /// Takes the highest term off.
    fn pop(&mut self) -> Option<(u64, i128)> {
        loop {
            let (index, value) = match self {
                Self::Array(array) => array.pop().map(|value| (array.len() as u64, value))?,
                Self::Map(map) => map.pop_last()?,
            };
            if value != 0 {
                return Some((index, value));
            }
        }
    }
}

/// How a division ends.
pub(crate) enum Division {
    /// With these terms, in descending order.
    Exact(Vec<Term>),
    /// With a remainder.
    Inexact,
}

/// Divides by a polynomial of no higher degree in any symbol; `None` if machine integers do not tell.
pub(crate) fn quotient(dividend: &[Term], divisor: &[Term]) -> Option<Division> {
    let (top, own) = (degrees(dividend), degrees(divisor));
    let grid = Grid::new(top.iter().copied())?;
    let (terms, packed) = (grid.pack(dividend)?, grid.pack(divisor)?);
    let (&(head, lead), tail) = packed.split_first()?;
    let (mut remainder, share) = if grid.fits_array(terms.len() * tail.len().min(8)) {
        charge(grid.count as usize / 4 / ARRAY_SHARE);
        (Remainder::Array(vec![0; terms[0].0 as usize + 1]), ARRAY_SHARE)
    } else {
        (Remainder::Map(BTreeMap::new()), 1)
    };
    terms.iter().for_each(|&(index, value)| *remainder.at(index) = value.into());
    let mut quotient = Vec::new();
    while let Some((index, value)) = remainder.pop() {
        let mut shift = grid.exponents(index);
        for (place, digit) in shift.iter_mut().enumerate() {
            match digit.checked_sub(divisor[0].0[place]) {
                Some(less) if less + own[place] <= top[place] => *digit = less,
                _ => return Some(Division::Inexact),
            }
        }
        let factor = i64::try_from(value / i128::from(lead)).ok()?;
        if i128::from(factor) * i128::from(lead) != value {
            return None;
        }
        charge(1 + tail.len() / share);
        for &(lower, coefficient) in tail {
            let entry = remainder.at(index - head + lower);
            *entry = entry.checked_sub(i128::from(factor) * i128::from(coefficient))?;
        }
        quotient.push((shift, factor.into()));
    }
    Some(Division::Exact(quotient))
}
