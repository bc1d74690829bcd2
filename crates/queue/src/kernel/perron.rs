//! The moments of a sum of independent sources, from the Perron pair of each.
//!
//! With D v = χ v and π v = 1, the kernel equation times v is scalar. The pair of a sum is the
//! product of those of its parts, so the number of copies of a part may be a symbol. All series are
//! in t, where z = exp(t).

use super::equation::near_one;
use super::linear::{cramer, echelon, rows_of};
use super::source::{Arrivals, expand, terms, transform};
use slotq_map::{Exact, Process};
use slotq_passage::Matrix;
use slotq_pgf::{Atoms, Field, PGF_VARIABLE as Z, Result, Series};

/// A part with memory, whose slots leave the queue empty in one way only.
struct Part {
    copies: Exact,
    /// The coefficients of D.
    moves: Vec<Matrix<Exact>>,
    law: Vec<Exact>,
    /// The law of the phase while the queue is empty.
    empty: Vec<Exact>,
    /// (I - D(1) + 1 π)^-1.
    fundamental: Matrix<Exact>,
}

impl Part {
    fn new(
        (process, copies): &(Process<Exact>, Exact),
        atoms: &mut Atoms,
        at: &Series,
    ) -> Result<Option<Self>> {
        let [empty] = &echelon(rows_of(&process.hidden().to_dense()))[..] else { return Ok(None) };
        let empty = empty.iter().map(|entry| entry / Exact::total(empty)).collect();
        let series = expand(atoms, &transform(process), at)?;
        let moves: Vec<_> = (0..near_one().known()).map(|power| terms(&series, power)).collect();
        let (law, order) = (process.chain()?.stationary()?, process.phases());
        let system = Matrix::from_fn(order, order, |from, to| {
            Exact::from_count(usize::from(from == to)) - &moves[0][(from, to)] + &law[to]
        });
        Ok(cramer(&system, &Matrix::identity(order)).map(|(determinant, adjugate)| {
            let fundamental = adjugate.map(|entry| entry / &determinant);
            Self { copies: copies.clone(), moves, law, empty, fundamental }
        }))
    }

    /// The coefficients of χ up to t^`order`, and those of v below that.
    fn pair(&self, order: usize) -> (Vec<Exact>, Vec<Vec<Exact>>) {
        let (mut value, mut vectors) =
            (vec![Exact::one()], vec![vec![Exact::one(); self.law.len()]]);
        for power in 1..=order {
            // (I - D_0) v_k = Σ (D_j - χ_j) v_(k-j), and π times that gives χ_k.
            let mut sum = vec![Exact::zero(); self.law.len()];
            for (moves, vector) in self.moves[1..].iter().zip(vectors.iter().rev()) {
                sum.iter_mut().zip(moves.right_product(vector)).for_each(|(a, b)| a.increase(&b));
            }
            value.push(Exact::dot(&self.law, &sum));
            if power < order {
                for (own, vector) in value[1..].iter().zip(vectors.iter().rev()) {
                    sum.iter_mut().zip(vector).for_each(|(a, b)| a.add_product(&-own, b));
                }
                vectors.push(self.fundamental.right_product(&sum));
            }
        }
        (value, vectors)
    }

    /// E[Q v_1(phase)], from the first order of the equation in which only the other parts are
    /// multiplied out. `unused` is the chance that a slot could serve and finds the queue empty.
    fn covariance(&self, slope: &[Exact], unused: &Exact) -> Exact {
        let summed = self.fundamental.right_product(slope);
        Exact::dot(&self.moves[0].left_product(&self.empty), &summed) * unused
            + Exact::dot(&self.moves[1].left_product(&self.law), &summed)
    }
}

/// A slotted sum whose slots leave the queue empty in one way only.
pub(super) struct Perron {
    memoryless: Series,
    parts: Vec<Part>,
}

impl Perron {
    /// For arrivals that each add the units whose series is `size`; `None` if a part can leave the
    /// queue empty in several ways.
    pub fn new(arrivals: &Arrivals, atoms: &mut Atoms, size: &Series) -> Result<Option<Self>> {
        let parts = arrivals.modulated.iter().map(|part| Part::new(part, atoms, size));
        let Some(parts) = parts.collect::<Result<Option<_>>>()? else { return Ok(None) };
        Ok(Some(Self { memoryless: atoms.series(&arrivals.memoryless, Z, size)?, parts }))
    }

    /// E[exp(t Q)] up to t^`order`, which is 1 or 2, for one node of probability `prob`.
    pub fn moments(&self, prob: &Exact, load: &Exact, order: usize) -> Series {
        let cut = |series: &Series| Series::new((0..).map(|power| series.term(power)), order + 2);
        let (mut value, mut empty) = (cut(&self.memoryless), Series::one());
        let (unused, mut covariance) = (prob * load.complement(), Exact::zero());
        for part in &self.parts {
            let (own, vectors) = part.pair(order + 1);
            value = value * Series::new(own, order + 2).raised_to(&part.copies);
            let at_empty = vectors.iter().map(|vector| Exact::dot(&part.empty, vector));
            empty = empty * Series::new(at_empty, order + 1).raised_to(&part.copies);
            if order > 1 {
                covariance.add_product(&part.covariance(&vectors[1], &unused), &part.copies);
            }
        }
        let z = cut(&near_one());
        let served = Series::from(prob.clone()) + Series::from(prob.complement()) * &z;
        let inflow = (&z - Series::one()) * Series::from(unused) * &value;
        // That gives x v, and x 1 differs from it only from the second order on.
        inflow / (z - served * value) * empty
            - Series::new([Exact::zero(), Exact::zero(), covariance], order + 1)
    }
}
