//! Where the arrivals per service may be cut without harm to a queue's far tail.
//!
//! With A(z) = Σ A_k z^k, the queue decays as 1/z for the z > 1 at which A(z) has the spectral
//! radius z^c, where c is the number of servers. The services on the way to a long queue follow the tilted law A_k z^k.

use slotq_passage::Matrix;
use slotq_pgf::{Field, Wide};

/// The share of each entry of A(z) that the counts from the cut on may have.
const NEGLIGIBLE: f64 = 1e-17;

/// ln z, and the least count from which on the tilted law is negligible, if `ending` reaches one.
pub(super) fn safe_cut(ending: &[Matrix<Wide>], servers: usize) -> (f64, Option<usize>) {
    let logarithms: Vec<Matrix<f64>> =
        ending.iter().map(|own| own.map(|entry| entry.ln())).collect();
    let is_above = |ln_tilt: f64| !has_radius_below_one(tilted(&logarithms, ln_tilt, servers));
    // Only an upper bound is needed, close enough to change the last term by a small factor.
    let precision = 0.5 / ending.len() as f64;
    let mut bounds = (0..24).map(|power| precision * 4f64.powi(power));
    let Some(mut high) = bounds.find(|&bound| is_above(bound)) else {
        return (f64::INFINITY, None);
    };
    let mut low = high / 4.0;
    while high - low > precision.max(high * 1e-9) {
        let middle = (low + high) / 2.0;
        *(if is_above(middle) { &mut high } else { &mut low }) = middle;
    }
    let whole = tilted(&logarithms, high, servers);
    let mut rest = vec![0.0; whole.entries().len()];
    let is_negligible = |&count: &usize| {
        let terms = logarithms[count].entries().iter().zip(whole.entries());
        rest.iter_mut().zip(terms).filter(|(_, (_, sum))| sum.is_finite()).all(
            |(rest, (term, sum))| {
                *rest += (term + (count as f64 - servers as f64) * high - sum).exp();
                *rest < NEGLIGIBLE
            },
        )
    };
    (high, (servers + 1..ending.len()).rev().take_while(is_negligible).last())
}

/// The logarithms of the entries of A(z) / z^c.
fn tilted(logarithms: &[Matrix<f64>], ln_tilt: f64, servers: usize) -> Matrix<f64> {
    let terms = || (-(servers as i32)..).map(|rise| f64::from(rise) * ln_tilt).zip(logarithms);
    let mut largest = logarithms[0].map(|_| f64::NEG_INFINITY);
    for (shift, matrix) in terms() {
        let pairs = largest.entries_mut().iter_mut().zip(matrix.entries());
        pairs.for_each(|(largest, term)| *largest = largest.max(term + shift));
    }
    let mut sums = vec![0.0; largest.entries().len()];
    for (shift, matrix) in terms() {
        for ((sum, largest), term) in sums.iter_mut().zip(largest.entries()).zip(matrix.entries()) {
            if term + shift > largest - 40.0 {
                *sum += (term + shift - largest).exp();
            }
        }
    }
    largest.entries_mut().iter_mut().zip(sums).for_each(|(largest, sum)| *largest += sum.ln());
    largest
}

/// Whether I - M has positive pivots only, for the M whose entries have these logarithms.
fn has_radius_below_one(logarithms: Matrix<f64>) -> bool {
    let mut matrix = logarithms.map(|&ln| {
        let power = (ln / std::f64::consts::LN_2).floor();
        let mantissa = (ln - power * std::f64::consts::LN_2).exp();
        if ln.is_finite() {
            Wide::from(mantissa).times_power_of_two(power as i64)
        } else {
            Wide::ZERO
        }
    });
    for pivot in (0..matrix.rows()).rev() {
        let leaving = matrix[(pivot, pivot)].complement();
        if leaving <= Wide::ZERO {
            return false;
        }
        let onward = matrix.row(pivot)[..pivot].to_vec();
        for row in 0..pivot {
            let visits = matrix[(row, pivot)] / leaving;
            let pairs = matrix.row_mut(row).iter_mut().zip(&onward);
            pairs.for_each(|(entry, onward)| entry.add_product(&visits, onward));
        }
    }
    true
}
