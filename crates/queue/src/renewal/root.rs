//! The root ρ in floats, with all the digits of both ρ and 1 - ρ.
//!
//! With y = 1 - ρ, w = D(ρ) and 1 - w = μ y S, where S = Σ_{k<V} (1 - μy)^k, dividing the root 1
//! out of z = F(D(z)) leaves μ S T(w) = 1. T is the gaps' tail transform.

use super::ratios::Ratios;
use slotq_map::{GapLaw, convert};
use slotq_pgf::{Error, ErrorKind, Field, Result, Wide};
use slotq_service::{Geometric, Load};

const MAX_STEPS: usize = 400;
/// The secant method gains digits so fast that a step this small leaves a far smaller error.
const SETTLED: f64 = 2e-15;

struct Equation<'a> {
    gaps: &'a dyn GapLaw,
    load: &'a Load,
    works: Wide,
    rests: Wide,
    nodes: usize,
}

/// b^n, S_n = Σ_{k<n} b^k and Σ_{k<n} S_k, by doubling.
fn geometric_sums(base: Wide, count: usize) -> [Wide; 3] {
    let join = |[power, sum, double]: [Wide; 3],
                [next_power, next_sum, next_double]: [Wide; 3],
                more: usize| {
        [
            power * next_power,
            sum + power * next_sum,
            double + Wide::from_count(more) * sum + power * next_double,
        ]
    };
    let one = [base, Wide::ONE, Wide::ZERO];
    (0..count.ilog2()).rev().fold(one, |half, bit| {
        let doubled = join(half, half, count >> (bit + 1));
        if count >> bit & 1 == 1 { join(doubled, one, 1) } else { doubled }
    })
}

impl Equation<'_> {
    /// 1 - 1/(μST), which rises with ρ and is linear in it for an ON/OFF source and one node.
    fn residual(&self, decay: Wide, rest: Wide) -> Result<(Wide, Ratios<Wide>)> {
        let [waiting, sum, double_sum] =
            geometric_sums(self.rests + self.works * decay, self.nodes);
        let leaving = self.works * rest * sum;
        let at = self.gaps.at(waiting, leaving)?;
        let product = self.works * sum * at.tail;
        // μST - 1, in whichever form has the smallest terms.
        let excess = if decay < rest {
            (decay - at.pgf) / rest
        } else if self.load.slack < self.load.value {
            let fall = double_sum / self.load.arrival_rate + sum * sum * at.second_tail;
            self.load.slack / self.load.value - self.works * self.works * rest * fall
        } else {
            product - Wide::ONE
        };
        let empty = self.load.arrival_rate * leaving * at.second_tail;
        Ok((excess / product, Ratios { decay, first_in_line: rest, waiting, leaving, empty }))
    }
}

pub(super) fn find(gaps: &dyn GapLaw, server: &Geometric, load: &Load) -> Result<Ratios<Wide>> {
    let (works, rests) = (convert(server.prob())?, convert(&server.prob().complement())?);
    let equation = Equation { gaps, load, works, rests, nodes: server.nodes() };
    let half = Wide::from(0.5);
    let (middle, _) = equation.residual(half, half)?;
    // The unknown is the smaller of ρ and 1 - ρ.
    let near_one = middle.is_negative();
    let at = |x: Wide| {
        if near_one {
            equation.residual(x.complement(), x)
        } else {
            equation.residual(x, x.complement())
        }
    };
    let start = if near_one { load.slack } else { at(Wide::ZERO)?.0 };
    let root = secant(|x| Ok(at(x)?.0), (Wide::ZERO, start), (half, middle))?;
    Ok(at(root)?.1)
}

/// The root between two points of opposite sign, by the secant through the best two so far, with
/// bisection whenever that strays or stalls.
fn secant(
    function: impl Fn(Wide) -> Result<Wide>,
    start: (Wide, Wide),
    end: (Wide, Wide),
) -> Result<Wide> {
    let (mut low, mut high) = (start.0, end.0);
    let (mut best, mut second) =
        if start.1.abs() < end.1.abs() { (start, end) } else { (end, start) };
    let mut stalled = false;
    for step in 0..MAX_STEPS {
        if best.1.is_zero() || high - low < high * Wide::from(1e-25) {
            return Ok(best.0);
        }
        let change = best.1 * (second.0 - best.0) / (best.1 - second.1);
        let mut next = best.0 + change;
        if change.abs() <= best.0 * Wide::from(SETTLED) {
            if (second.0 - best.0).abs() <= best.0 * Wide::from(1e-4) {
                return Ok(next);
            }
            // A slope taken from far away may hide a longer step, so take one from close by.
            second.0 = best.0 * Wide::from(1.0 - 1e-7);
            second.1 = function(second.0)?;
            continue;
        }
        if stalled || !(low < next && next < high) || (step > 20 && step % 2 == 0) {
            next =
                if low.is_zero() { high * high.max(Wide::from(1e-3)) } else { (low * high).sqrt() };
        }
        let found = (next, function(next)?);
        *(if found.1.is_negative() == start.1.is_negative() { &mut low } else { &mut high }) = next;
        stalled = found.1.abs() >= second.1.abs();
        if found.1.abs() <= best.1.abs() {
            (best, second) = (found, best);
        } else if !stalled {
            second = found;
        }
    }
    Err(Error::new(
        ErrorKind::NoConvergence,
        format!("the root was not found in {MAX_STEPS} steps; it lies between {low} and {high}"),
    ))
}
