//! A quick proof that a polynomial in one symbol does not factor.
//!
//! A factor's degree is a sum of degrees of factors modulo any prime. Distinct-degree factorisation
//! gives those, and a few primes usually leave no such sum in common (Musser's test).

const PRIMES: [i64; 8] = [101, 103, 107, 109, 113, 127, 131, 137];

/// Coefficients from the constant term up, without leading zeros.
type Dense = Vec<i64>;

fn remainder(mut a: Dense, b: &[i64], prime: i64) -> Dense {
    let inverse = (1..prime).find(|own| own * b[b.len() - 1] % prime == 1).unwrap_or(0);
    loop {
        while a.pop_if(|last| *last == 0).is_some() {}
        let Some(offset) = a.len().checked_sub(b.len()) else { return a };
        let factor = prime - a[a.len() - 1] * inverse % prime;
        a[offset..]
            .iter_mut()
            .zip(b)
            .for_each(|(own, other)| *own = (*own + factor * other) % prime);
    }
}

fn gcd_degree(mut a: Dense, mut b: Dense, prime: i64) -> usize {
    while b.pop_if(|last| *last == 0).is_some() {}
    while !b.is_empty() {
        (a, b) = (b.clone(), remainder(a, &b, prime));
    }
    a.len() - 1
}

/// Bit d is set if the image may have a factor of degree d; `None` if the prime is of no use.
fn degrees(whole: &[i64], prime: i64) -> Option<u32> {
    let image: Dense = whole.iter().map(|own| own.rem_euclid(prime)).collect();
    let (degree, slope) = (image.len() - 1, (1..).zip(&image[1..]).map(|(k, own)| k * own % prime));
    if image[degree] == 0 || gcd_degree(image.clone(), slope.collect(), prime) > 0 {
        return None;
    }
    let times = |a: &[i64], b: &[i64]| {
        let mut product = vec![0; a.len() + b.len()];
        for (shift, own) in a.iter().enumerate() {
            product[shift..]
                .iter_mut()
                .zip(b)
                .for_each(|(sum, other)| *sum = (*sum + own * other) % prime);
        }
        remainder(product, &image, prime)
    };
    // x^(p^d) - x is the product of the irreducible polynomials whose degree divides d.
    let (mut power, mut covered, mut sums) = (vec![0, 1], vec![0; degree / 2 + 1], 1u32);
    for own in 1..=degree / 2 {
        power = (0..prime.ilog2()).rev().fold(power.clone(), |result, bit| {
            let square = times(&result, &result);
            if prime >> bit & 1 == 1 { times(&square, &power) } else { square }
        });
        let mut less = power.clone();
        less.resize(less.len().max(2), 0);
        less[1] = (less[1] + prime - 1) % prime;
        let earlier: usize =
            (1..own).filter(|part| own % part == 0).map(|part| covered[part]).sum();
        covered[own] = gcd_degree(image.clone(), less, prime) - earlier;
        (0..covered[own] / own).for_each(|_| sums |= sums << own);
    }
    Some(sums | sums << (degree - covered.iter().sum::<usize>()))
}

/// True only if the primitive polynomial with these coefficients, of a degree from 2 to 30, is
/// irreducible.
pub(crate) fn is_proved(coefficients: &[i64]) -> bool {
    let mut possible = (1 << (coefficients.len() - 1)) - 2;
    PRIMES.iter().filter_map(|&prime| degrees(coefficients, prime)).any(|sums| {
        possible &= sums;
        possible == 0
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_product_is_proved_irreducible() {
        assert!(is_proved(&[-1, -1, 0, 0, 0, 1]) && is_proved(&[2, 4, 0, 6, 0, 0, 0, 0, 3]));
        for (a, b) in (1..30).flat_map(|a| (-15..15).map(move |b| (a, b))) {
            // (x² + a)(2x³ + b x + 1)
            assert!(!is_proved(&[a, a * b, 1, 2 * a + b, 0, 2]));
        }
    }
}
