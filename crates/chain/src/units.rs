//! A source of packets, as one of the units of work that they bring.

use crate::traffic::Traffic;
use slotq_passage::levels::Counts;
use slotq_passage::{Matrix, SparseMatrix, Walk};
use slotq_pgf::{Error, Result, Wide};

/// The products that adding up the sizes of a batch's packets may take.
const MAX_WORK: f64 = 5e9;

/// The moves of a source, by the units that they bring.
pub struct Units {
    /// The moves that bring 0, 1, … units, side by side.
    by_units: Matrix<f64>,
    /// The units of a packet's own batch that are ahead of its last one.
    pub through_own: Counts,
    /// Those that are ahead of its first one.
    pub before_own: Counts,
}

impl Units {
    /// Each packet independently has one of `sizes`, which ascend and come with their probabilities.
    pub fn new(traffic: &Traffic, sizes: &[(usize, Wide)], arrival_rate: f64) -> Result<Self> {
        let (phases, packets) = (traffic.phases(), traffic.largest_batch());
        let largest = sizes.last().map_or(1, |(size, _)| *size);
        let most = packets.saturating_mul(largest);
        Walk::<f64>::check_size(phases, 1, most)?;
        let spread = |(count, moves): &(usize, SparseMatrix<f64>)| {
            (count * (largest - sizes[0].0) + 1) as f64 * moves.count() as f64
        };
        let work = (packets - 1) as f64 * most as f64 * (sizes.len() + phases) as f64 / 2.0
            + traffic.arriving().iter().map(spread).sum::<f64>();
        if work > MAX_WORK {
            let found = format!(
                "batches of {packets} packets of size {largest} take {work:.1e} operations"
            );
            return Err(Error::limit(
                found,
                format!("{MAX_WORK:e}"),
                "count in larger units, or `simulate`",
            ));
        }
        let (places, mut batches) =
            (traffic.places(arrival_rate), traffic.arriving().iter().peekable());
        let mut through_own = Matrix::zeros(phases, most);
        let mut before_own = Matrix::zeros(phases, most - largest + 1);
        let mut by_units = Matrix::zeros(phases, (most + 1) * phases);
        // The law of the units in `count` packets.
        let mut law = vec![1.0];
        for count in 1..=packets {
            for (units, share) in law.iter().enumerate().filter(|(_, share)| **share > 0.0) {
                (0..phases).for_each(|from| {
                    before_own[(from, units)] += places[(from, count - 1)] * share
                });
            }
            law = with_one_more(&law, sizes, largest);
            let moves = batches.next_if(|(size, _)| *size == count);
            for (units, share) in law.iter().enumerate().filter(|(_, share)| **share > 0.0) {
                for (from, to, weight) in moves.iter().flat_map(|(_, moves)| moves.entries()) {
                    by_units[(from, units * phases + to)] += weight * share;
                }
                (0..phases).for_each(|from| {
                    through_own[(from, units - 1)] += places[(from, count - 1)] * share
                });
            }
        }
        by_units.add_block(0, 0, &traffic.hidden().to_dense());
        Ok(Self { by_units, through_own, before_own })
    }

    /// The source's moves, as `(units, from, to, weight)`.
    pub fn moves(&self) -> impl Iterator<Item = (usize, usize, usize, f64)> {
        side_by_side(&self.by_units)
    }
}

fn with_one_more(law: &[f64], sizes: &[(usize, Wide)], largest: usize) -> Vec<f64> {
    let mut longer = vec![0.0; law.len() + largest];
    for (size, share) in sizes {
        let share = share.to_f64();
        longer[*size..].iter_mut().zip(law).for_each(|(sum, own)| *sum += share * own);
    }
    longer
}

/// The entries above 0 of square blocks that stand side by side, as `(block, row, column, entry)`.
pub(crate) fn side_by_side(
    blocks: &Matrix<f64>,
) -> impl Iterator<Item = (usize, usize, usize, f64)> {
    let order = blocks.rows();
    (0..order).flat_map(move |row| {
        let entries = blocks.row(row).iter().enumerate().filter(|(_, entry)| **entry > 0.0);
        entries.map(move |(column, entry)| (column / order, row, column % order, *entry))
    })
}
