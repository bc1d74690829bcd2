//! The decay of the number of one class held.
//!
//! Let Λ(z, u) be the Perron root of the arrivals' generator in which each own arrival is weighted
//! by z, and each higher one by M(u), the growth per service of E[exp(u · work)]. Let z(u) solve
//! Λ(z, u) = u, and let θ be the decay rate of the work that an arrival finds. The number held has
//! the radius of convergence max z(u) over u ≤ θ: a pole if that is at θ, and otherwise the branch
//! point of the higher classes' busy period. ln z(u) is concave.

use super::system::{Server, System};
use super::weights::Real;
use slotq_passage::crossing;

const TOLERANCE: f64 = 2e-15;
/// The share of a bracket that a step of the golden section cuts off.
const GOLDEN: f64 = 0.381_966_011_250_105;

/// The matrix `diag(out) - rates`, whose rows sum to `losses - gains`.
struct Tilted {
    rates: Real,
    out: Vec<f64>,
    losses: Vec<f64>,
    gains: Vec<f64>,
}

impl Tilted {
    /// The last pivot of an elimination, or minus infinity if an earlier one is not positive. It is
    /// positive just if the Perron root of minus the matrix is negative.
    fn last_pivot(mut self) -> f64 {
        let order = self.out.len();
        let mut value = f64::INFINITY;
        for pivot in 0..order {
            if value.is_nan() || value <= 0.0 {
                return f64::NEG_INFINITY;
            }
            let (own, later) = self.rates.entries_mut()[pivot * order..].split_at_mut(order);
            let (onward, gain, loss) = (&own[pivot + 1..], self.gains[pivot], self.losses[pivot]);
            // Of the two ways to the pivot, take that which subtracts less.
            value = if gain <= own[pivot] {
                onward.iter().sum::<f64>() + loss - gain
            } else {
                self.out[pivot] - own[pivot]
            };
            for (row, state) in later.chunks_exact_mut(order).zip(pivot + 1..) {
                if row[pivot] > 0.0 {
                    let factor = row[pivot] / value;
                    row[pivot + 1..].iter_mut().zip(onward).for_each(|(a, b)| *a += factor * b);
                    self.gains[state] += factor * gain;
                    self.losses[state] += factor * loss;
                }
            }
        }
        if value.is_nan() { f64::NEG_INFINITY } else { value }
    }
}

/// As [`crossing`], above `low` and with no known upper end; `step` is the first to try.
fn crossing_above(mut function: impl FnMut(f64) -> f64, mut low: (f64, f64), mut step: f64) -> f64 {
    while (low.0 + step).is_finite() {
        let next = (low.0 + step, function(low.0 + step));
        if next.1 > 0.0 {
            (low, step) = (next, 8.0 * step);
        } else {
            return crossing(function, low, next, TOLERANCE, 0.0);
        }
    }
    f64::INFINITY
}

/// The phases tilted by `tilt`, then the first `restarts` restarts, discounted by `1 + excess`.
fn tilted_service(server: &Server, tilt: f64, restarts: usize, excess: f64) -> Tilted {
    let (phases, order) = (server.phases(), server.phases() + restarts);
    let mut rates = Real::zeros(order, order);
    rates.add_block(0, 0, &server.stages);
    let (mut out, ending) = (server.stages.row_sums(), server.ends.row_sums());
    out.iter_mut().zip(&ending).for_each(|(out, ending)| *out += ending - tilt);
    let (mut losses, mut gains) = (ending, vec![tilt; phases]);
    if restarts > 0 {
        rates.add_block(0, phases, &server.ends);
        rates.add_block(phases, 0, &server.starts);
        losses.fill(0.0);
    }
    out.resize(order, 1.0 + excess);
    losses.resize(order, excess);
    gains.resize(order, 0.0);
    Tilted { rates, out, losses, gains }
}

/// Positive just if a service has an exponential moment at `tilt`.
fn moment_margin(server: &Server, tilt: f64) -> f64 {
    if server.fixed.is_empty() { tilted_service(server, tilt, 0, 0.0).last_pivot() } else { 1.0 }
}

/// ln M(tilt), which may be infinite.
fn growth(server: &Server, tilt: f64) -> f64 {
    let lack = |excess| -tilted_service(server, tilt, server.restarts(), excess).last_pivot();
    if !server.fixed.is_empty() {
        server.fixed.iter().map(|(time, share)| share * (tilt * time).exp_m1()).sum::<f64>().ln_1p()
    } else if server.restarts() == 1 {
        lack(0.0).ln_1p()
    } else if moment_margin(server, tilt) > 0.0 {
        crossing_above(lack, (0.0, lack(0.0)), 2.0 * tilt * server.mean()).ln_1p()
    } else {
        f64::INFINITY
    }
}

/// Has the sign of `tilt - Λ`, where an arrival of class c has the weight `exp(exponents[c])`.
fn margin(system: &System, tilt: f64, exponents: &[f64]) -> f64 {
    if !exponents.iter().all(|exponent| exponent.is_finite()) {
        return f64::NEG_INFINITY;
    }
    let phases = system.law.len();
    let (mut rates, mut out) = (Real::zeros(phases, phases), vec![tilt; phases]);
    let (losses, mut gains) = (out.clone(), vec![0.0; phases]);
    for event in &system.events {
        let each = event.counts.iter().zip(exponents);
        let excess = each.map(|(count, exponent)| *count as f64 * exponent).sum::<f64>().exp_m1();
        for &(from, to, rate) in &event.moves {
            rates[(from, to)] += rate * (1.0 + excess);
            out[from] += rate;
            gains[from] += rate * excess;
        }
    }
    Tilted { rates, out, losses, gains }.last_pivot()
}

/// The reciprocal of that radius for `class`, which must wait for a service of any of `blockers`.
pub(super) fn decay(system: &System, class: usize, blockers: &[&Server]) -> f64 {
    let growths = |classes: usize, tilt: f64| -> Vec<f64> {
        system.servers[..classes].iter().map(|server| growth(server, tilt)).collect()
    };
    let start = (0.0, f64::INFINITY);
    let work_margin = |tilt| margin(system, tilt, &growths(class + 1, tilt)) / tilt;
    let mut limit = crossing_above(work_margin, start, system.servers[class].mean().recip());
    for blocker in blockers {
        let at_limit = moment_margin(blocker, limit);
        if at_limit <= 0.0 {
            limit = crossing(
                |tilt| moment_margin(blocker, tilt),
                start,
                (limit, at_limit),
                TOLERANCE,
                0.0,
            );
        }
    }
    // ln z(tilt), if that is above `best`.
    let improved = |tilt: f64, best: f64, step: f64| {
        let mut exponents = growths(class, tilt);
        exponents.push(0.0);
        let mut own_margin = |exponent| {
            exponents[class] = exponent;
            margin(system, tilt, &exponents)
        };
        let low = (best, own_margin(best));
        (low.1 > 0.0).then(|| crossing_above(own_margin, low, step))
    };
    let mut best = improved(limit, 0.0, 1.0).unwrap_or(0.0);
    if class > 0 {
        let (mut low, mut peak, mut high, mut gain) = (0.0, limit, limit, 1.0);
        while high - low > 1e-12 * high && high > 1e-30 * limit {
            let far = if high - peak > peak - low { high } else { low };
            // While the peak may be at the end, close in on that fast.
            let share = if peak == limit && low > 0.0 { GOLDEN * GOLDEN } else { GOLDEN };
            let tilt = peak + share * (far - peak);
            let floor = best * (1.0 + 4.0 * TOLERANCE);
            let outer = match improved(tilt, floor, gain) {
                Some(better) => {
                    (gain, best) = (better - best + 1e-15 * better + 1e-200, better);
                    std::mem::replace(&mut peak, tilt)
                }
                None => tilt,
            };
            *(if outer < peak { &mut low } else { &mut high }) = outer;
        }
    }
    (-best).exp()
}
