//! Greatest common divisors of polynomials.
//!
//! Nearly every gcd that the algebra asks for is 1 or one of its arguments. Images modulo a prime
//! prove those cases quickly; the others go to `zippel-gcd`.

use crate::Rational;
use crate::budget::charge;
use crate::polynomial::{Polynomial, Symbol, union};
use num_rational::BigRational;
use polycore::{Monomial, Order, modp};

const PRIME: u64 = (1 << 61) - 1;

/// The gcd, with coprime whole coefficients of which the first is positive.
pub(crate) fn gcd(a: &Polynomial, b: &Polynomial) -> Polynomial {
    if a.is_zero() || a == b {
        return b.primitive().1;
    }
    if b.is_zero() {
        return a.primitive().1;
    }
    if !a.symbols().iter().any(|name| b.index_of(name).is_some()) {
        return Polynomial::one();
    }
    let (a_monomial, b_monomial) = (a.common_monomial(), b.common_monomial());
    if !a_monomial.is_constant() || !b_monomial.is_constant() {
        let shared = if a_monomial == b_monomial {
            a_monomial.clone()
        } else {
            a_monomial.plus(&b_monomial).common_monomial()
        };
        return shared.times(&gcd(&a.without_factor(&a_monomial), &b.without_factor(&b_monomial)));
    }
    let (a, b) = (a.primitive().1, b.primitive().1);
    let symbols = union(a.symbols(), b.symbols());
    let images = [Images::new(&a), Images::new(&b)];
    let bounds: Vec<usize> = symbols.iter().map(|name| degree_bound(&images, name)).collect();
    if bounds.iter().all(|&bound| bound == 0) {
        return Polynomial::one();
    }
    for (divisor, multiple) in [(&a, &b), (&b, &a)] {
        let degrees_match =
            symbols.iter().zip(&bounds).all(|(name, &bound)| divisor.degree(name) == bound);
        if degrees_match && multiple.divided_by(divisor).is_some() {
            return divisor.clone();
        }
    }
    // A gcd that is free of a symbol divides each coefficient of that symbol's powers.
    if let Some((name, _)) = symbols.iter().zip(&bounds).find(|(_, bound)| **bound == 0) {
        return gcd_of_all([a.coefficients(name), b.coefficients(name)].concat());
    }
    // Probabilities and their complements make up most common factors.
    for name in symbols.iter() {
        let complement = Polynomial::symbol(name).minus(&Polynomial::one());
        if images.iter().all(|own| own.vanishes_at_one(name))
            && let Some((a, b)) = a.divided_by(&complement).zip(b.divided_by(&complement))
        {
            return complement.times(&gcd(&a, &b));
        }
    }
    // Sparse interpolation takes about this many evaluations of each term.
    charge((a.size() + b.size()) * symbols.len() * (8 + bounds.iter().sum::<usize>()));
    let foreign = |polynomial: &Polynomial| {
        let terms = polynomial.terms_over(&symbols);
        let terms = terms.iter().map(|(e, value)| (Monomial::new(&e[..]), value.clone().into()));
        polycore::Poly::<BigRational>::new(terms.collect(), symbols.len(), Order::Lex)
    };
    // The default method is for very sparse polynomials, and takes 20 times as long on dense ones.
    let terms = zippel_gcd::zippel(&foreign(&a), &foreign(&b)).terms;
    let terms = terms.into_iter().map(|(monomial, value)| (monomial.exps().into(), value.into()));
    Polynomial::new(symbols.clone(), terms.collect()).primitive().1
}

pub(crate) fn gcd_of_all(mut polynomials: Vec<Polynomial>) -> Polynomial {
    polynomials.sort_by_key(|polynomial| polynomial.terms().len());
    let mut common = Polynomial::constant(Rational::ZERO);
    for polynomial in &polynomials {
        common = gcd(&common, polynomial);
        if common.is_constant() && !common.is_zero() {
            break;
        }
    }
    common
}

/// An upper bound on the gcd's degree in `symbol`, which is almost always the degree itself.
fn degree_bound([a, b]: &[Images; 2], symbol: &str) -> usize {
    let Some((mut x, mut y)) = a.in_symbol(symbol).cloned().zip(b.in_symbol(symbol).cloned())
    else {
        return 0;
    };
    let trivial = x.len().min(y.len()) - 1;
    charge(trivial * trivial / 8);
    // The image of the gcd keeps its degree only if a leading coefficient survives.
    if x.last() == Some(&0) || y.last() == Some(&0) {
        return trivial;
    }
    // Each remainder is scaled by the divisor's lead, which spares its inverse.
    while let Some(&lead) = y.last() {
        while x.len() >= y.len() {
            let (offset, factor) = (x.len() - y.len(), x[x.len() - 1]);
            x.iter_mut().for_each(|own| *own = multiply(*own, lead));
            for (own, &other) in x[offset..].iter_mut().zip(&y) {
                *own = modp::sub(*own, multiply(factor, other), PRIME);
            }
            while x.pop_if(|last| *last == 0).is_some() {}
        }
        std::mem::swap(&mut x, &mut y);
    }
    x.len() - 1
}

/// A polynomial modulo the prime as one in each of its symbols, the others at values fixed by
/// their names.
pub(crate) struct Images<'a> {
    polynomial: &'a Polynomial,
    images: Vec<Vec<u64>>,
}

impl<'a> Images<'a> {
    pub fn new(polynomial: &'a Polynomial) -> Self {
        let (symbols, degrees) = (polynomial.symbols(), polynomial.degrees());
        charge(polynomial.terms().len() * (1 + symbols.len() / 2));
        let powers = |(name, &degree): (&Symbol, &u32)| {
            let scramble =
                |hash: u64, byte: u8| multiply(hash ^ u64::from(byte), 0x1b87_3593_cc9e_2d51);
            let value = name.bytes().fold(0x9e37_79b9, scramble);
            let powers = std::iter::successors(Some(1), move |&power| Some(multiply(power, value)));
            powers.take(degree as usize + 1).collect::<Vec<u64>>()
        };
        let powers: Vec<_> = symbols.iter().zip(&degrees).map(powers).collect();
        let mut images: Vec<_> = powers.iter().map(|own| vec![0; own.len()]).collect();
        let mut after = vec![1; symbols.len() + 1];
        for (exponents, value) in polynomial.terms() {
            let mut before = match value.to_i64() {
                Some(small) => small.rem_euclid(PRIME as i64) as u64,
                None => polycore::crt::residue(value.big().numer(), PRIME),
            };
            let power = |index: usize| powers[index][exponents[index] as usize];
            for index in (0..symbols.len()).rev() {
                after[index] = multiply(after[index + 1], power(index));
            }
            for (index, image) in images.iter_mut().enumerate() {
                let slot = &mut image[exponents[index] as usize];
                *slot = modp::add(*slot, multiply(before, after[index + 1]), PRIME);
                before = multiply(before, power(index));
            }
        }
        Self { polynomial, images }
    }

    fn in_symbol(&self, symbol: &str) -> Option<&Vec<u64>> {
        self.polynomial.index_of(symbol).map(|index| &self.images[index])
    }

    /// False only if 1 - `symbol` is no factor.
    pub fn vanishes_at_one(&self, symbol: &str) -> bool {
        let at_one =
            |image: &Vec<u64>| image.iter().fold(0, |sum, &own| modp::add(sum, own, PRIME));
        self.in_symbol(symbol).map(at_one) == Some(0)
    }
}

/// The product modulo the Mersenne prime, without a division.
fn multiply(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    modp::add(product as u64 & PRIME, (product >> 61) as u64, PRIME)
}
