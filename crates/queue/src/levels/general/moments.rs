//! The moments of a BMAP/G/1 queue, from the series of its two equations at 0. They take only
//! moments of the service, and subtract, so they are summed in `Wide`.

use slotq_chain::Traffic;
use slotq_passage::{Matrix, Moments, SparseMatrix};
use slotq_pgf::{Field, Result, Wide};

/// A source in units of the mean service time, with the chances of an empty queue.
pub(super) struct Source<'a> {
    /// Each size of batch, with its rates.
    batches: Vec<(Wide, SparseMatrix<Wide>)>,
    law: Vec<Wide>,
    /// The inverse of 1π - D, which on what π takes to 0 is that of -D.
    deviation: Matrix<Wide>,
    empty: &'a [Wide],
    slack: Wide,
    /// The second and third moments of the service.
    service: [Wide; 2],
}

fn whole(value: usize) -> Wide {
    Wide::from_count(value)
}

/// The inverse of 1π - Q, for the generator Q whose rates are those of `moves` off its diagonal.
fn deviation(moves: &Matrix<Wide>, law: &[Wide]) -> Matrix<Wide> {
    let (order, sums) = (law.len(), moves.row_sums());
    let entry = |from: usize, to: usize| match to.checked_sub(order) {
        Some(unit) => whole(usize::from(unit == from)),
        None => law[to] - moves[(from, to)] + if from == to { sums[from] } else { Wide::ZERO },
    };
    let mut rows = Vec::from_iter(
        (0..order).map(|from| Vec::from_iter((0..2 * order).map(|to| entry(from, to)))),
    );
    for column in 0..order {
        let larger = |best: usize, row: usize| {
            if rows[row][column].abs() > rows[best][column].abs() { row } else { best }
        };
        let largest = (column..order).fold(column, larger);
        rows.swap(column, largest);
        let pivot = Vec::from_iter(rows[column].iter().map(|own| *own / rows[column][column]));
        for row in &mut rows {
            let factor = -row[column];
            row.iter_mut().zip(&pivot).for_each(|(entry, own)| entry.add_product(&factor, own));
        }
        rows[column] = pivot;
    }
    Matrix::from_fn(order, order, |from, to| rows[from][order + to])
}

fn plus(a: Vec<Wide>, b: &[Wide], factor: Wide) -> Vec<Wide> {
    a.into_iter().zip(b).map(|(a, b)| a + *b * factor).collect()
}

/// The first three coefficients of a product of series.
fn product(a: [Wide; 3], b: [Wide; 3]) -> [Wide; 3] {
    [a[0] * b[0], a[0] * b[1] + a[1] * b[0], a[0] * b[2] + a[1] * b[1] + a[2] * b[0]]
}

impl<'a> Source<'a> {
    pub fn new(
        traffic: &Traffic,
        empty: &'a [Wide],
        slack: Wide,
        service: [Wide; 2],
    ) -> Result<Self> {
        let sized = |(batch, moves): (slotq_map::Batch, _)| {
            (whole(batch.first().map_or(0, |size| *size as usize)), moves)
        };
        let batches: Vec<_> = traffic.wide_batches().into_iter().map(sized).collect();
        let moves =
            SparseMatrix::sum(traffic.phases(), batches.iter().map(|own| &own.1)).to_dense();
        let law = moves.stationary()?;
        Ok(Self { deviation: deviation(&moves, &law), batches, law, empty, slack, service })
    }

    /// Σ D_k `weight`(k).
    fn weighted(&self, weight: impl Fn(Wide) -> Wide) -> Matrix<Wide> {
        let mut sum = Matrix::zeros(self.law.len(), self.law.len());
        for (size, moves) in &self.batches {
            moves.entries().for_each(|(from, to, rate)| sum[(from, to)] += *rate * weight(*size));
        }
        sum
    }

    /// For each phase, the sum of `weight`(k) over the batches, for each arrival of the source.
    fn per_arrival(&self, weight: impl Fn(Wide) -> Wide) -> Vec<Wide> {
        let rate = Wide::dot(&self.law, &self.weighted(|size| size).row_sums());
        self.weighted(|size| weight(size) / rate).row_sums()
    }

    pub fn wait_prob(&self) -> Wide {
        Wide::dot(self.empty, &self.per_arrival(|size| size.min(Wide::ONE))).complement()
    }

    /// The moments of the wait.
    pub fn wait(&self) -> Moments<Wide> {
        let ([second, third], one) = (self.service, Wide::ONE);
        // D(E[exp(t S)]) - t has these coefficients from the first on.
        let mut first = self.weighted(|k| k);
        (0..self.law.len()).for_each(|phase| first[(phase, phase)] += -one);
        let pairs = |k: Wide| k * (k - one);
        let next = self.weighted(|k| (k * second + pairs(k)) / whole(2));
        let last = self
            .weighted(|k| (k * third + pairs(k) * (whole(3) * second + k - whole(2))) / whole(6));
        // Each order is fixed but for a multiple of π, which the sum of the next order gives.
        let order = |known: Vec<Wide>, later: Wide| {
            let own = self.deviation.left_product(&known);
            let multiple = (Wide::dot(&own, &first.row_sums()) + later) / self.slack;
            plus(own, &self.law, multiple)
        };
        let by_law = next.left_product(&self.law);
        let work =
            order(plus(first.left_product(&self.law), self.empty, one), Wide::total(&by_law));
        let later = Wide::dot(&work, &next.row_sums()) + Wide::dot(&self.law, &last.row_sums());
        let half_square = order(plus(first.left_product(&work), &by_law, one), later);
        // The arrivals of a batch of k have 0 to k - 1 services ahead in it.
        let (all, ahead) = (self.per_arrival(|k| k), self.per_arrival(|k| pairs(k) / whole(2)));
        let square =
            self.per_arrival(|k| pairs(k) * (second / whole(2) + (k - whole(2)) / whole(3)));
        let mixed = Wide::dot(&half_square, &all) + Wide::dot(&work, &ahead);
        Moments {
            mass: one,
            first: Wide::dot(&work, &all) + Wide::dot(&self.law, &ahead),
            second: whole(2) * mixed + Wide::dot(&self.law, &square),
        }
    }

    /// The variance of the number held, given the phases' moves in one service, A(1).
    ///
    /// A(z) shares the Perron vector v of D(z), so the equation times v is scalar. The series are in
    /// t, where z = exp(t).
    pub fn held_variance(&self, service_moves: &Matrix<f64>) -> Wide {
        let moves = [(1, 1), (2, 2), (3, 6)]
            .map(|(power, factorial)| self.weighted(|k| k.power(power) / whole(factorial)));
        let (mut root, mut vectors) = (Vec::new(), vec![vec![Wide::ONE; self.law.len()]]);
        for _ in 0..3 {
            let terms = moves.iter().zip(vectors.iter().rev());
            let sum = terms.fold(vec![Wide::ZERO; self.law.len()], |sum, (own, vector)| {
                plus(sum, &own.right_product(vector), Wide::ONE)
            });
            root.push(Wide::dot(&self.law, &sum));
            let sum = root
                .iter()
                .zip(vectors.iter().rev())
                .fold(sum, |sum, (own, vector)| plus(sum, vector, -*own));
            vectors.push(self.deviation.right_product(&sum));
        }
        let ([second, third], [half, sixth]) =
            (self.service, [2, 6].map(|own| whole(own).reciprocal()));
        // E[exp(χ S)] has these coefficients from the second on.
        let square = root[1] + second * half * root[0] * root[0];
        let cube = root[2] + second * root[0] * root[1] + third * sixth * root[0].power(3);
        let at_empty = [0, 1, 2].map(|order| Wide::dot(self.empty, &vectors[order]));
        let above =
            product(product([Wide::ONE, half, sixth], [Wide::ONE, root[0], square]), at_empty);
        let mean = (above[1] - (half - square)) / self.slack;
        let curvature = (above[2] - (sixth - cube) - mean * (half - square)) / self.slack;
        // That is the series of y v, which has E[Q v_1(phase)] more in its second order than y 1.
        let during = service_moves.map(|own| Wide::from(*own));
        let summed = deviation(&during, &self.law).right_product(&vectors[1]);
        let covariance = Wide::dot(&during.left_product(self.empty), &summed)
            + Wide::dot(
                &moves[0].left_product(&self.law),
                &self.deviation.right_product(&vectors[1]),
            );
        whole(2) * (curvature - covariance) - mean * mean
    }
}
