//! How many of one class a line holds, where its chain counts only the total.
//!
//! Let f(j, n) be the law of that class's number among the last j of the n held, jointly with the
//! phase. An admission raises j with n, and a departure lowers n alone. So f(j, ·) follows from the
//! smaller j, from the top level down, and f(n, n) is what is sought.

use slotq_chain::{Fate, Line, QueueChain};
use slotq_passage::band::LevelLaw;
use slotq_passage::{Matrix, Moments, Scalar, SparseMatrix};

/// The work, in units of about a nanosecond, that one class may take.
const MAX_WORK: f64 = 1e9;
/// The rows of a law: its mass and two moments, then the weights of 0, 1, ….
const MOMENTS: usize = 3;

/// Adds `factor` times the law `source`, with its number raised by `own`, to `target`.
fn add_raised<T: Scalar>(target: &mut Matrix<T>, factor: &T, source: &Matrix<T>, own: usize) {
    let count = T::from_count(own);
    let moments = [(1, 0, count.clone()), (2, 1, count.plus(&count)), (2, 0, count.times(&count))];
    let kept = (0..MOMENTS).map(|row| (row, row, T::one()));
    let raised = (MOMENTS + own..source.rows()).map(|row| (row, row - own, T::one()));
    for (to, from, by) in kept.chain(raised).chain(moments.into_iter().filter(|_| own > 0)) {
        let by = by.times(factor);
        target
            .row_mut(to)
            .iter_mut()
            .zip(source.row(from))
            .for_each(|(sum, own)| sum.add_product(&by, own));
    }
}

/// Each row of `law` times `block`.
fn moved<T: Scalar>(law: &Matrix<T>, block: &SparseMatrix<T>) -> Matrix<T> {
    let mut product = Matrix::zeros(law.rows(), law.columns());
    (0..law.rows()).for_each(|row| block.add_left_product(product.row_mut(row), law.row(row)));
    product
}

/// The moments and the first `terms` weights of the number of `class` held, under the weights `law`;
/// in slotted time, after arrivals. The error is the reason why they cannot be had.
pub(crate) fn own_class<T: Scalar<Answer = T>>(
    line: &Line<T>,
    law: &LevelLaw<T>,
    class: usize,
    terms: usize,
) -> Result<(Moments<T>, Vec<T>), &'static str> {
    if !line.station.keeps_order() {
        return Err("they are found for one server with Markovian times, and for nodes");
    }
    let (phases, levels, rows) = (law.phases, line.top + 1, MOMENTS + terms.min(line.top + 1));
    let too_much = "they are past the limit on work";
    check_work(line, law, rows).ok_or(too_much)?;
    let visits =
        (1..levels).map(|level| visits(line, level)).collect::<Option<Vec<_>>>().ok_or(too_much)?;
    // Of the units that some fates add, the last first: whether each is of the class.
    let marks = |fates: &[Fate]| -> Vec<bool> {
        let run = |fate: &Fate| {
            std::iter::repeat_n(
                fate.class == class,
                fate.admitted * line.station.sizes[fate.size].0,
            )
        };
        fates.iter().rev().flat_map(run).collect()
    };
    let own = |marks: &[bool]| marks.iter().filter(|own| **own).count();
    let zeros = Matrix::zeros(rows, phases);
    // What enters each level, for the present j and as many more as a batch can add.
    let (ring, mut sought) = (line.rise + 1, zeros.clone());
    let mut entering = vec![vec![zeros.clone(); levels]; ring];
    for (start, (weights, scale)) in entering[0].iter_mut().zip(law.levels()) {
        for row in [0, MOMENTS].into_iter().filter(|row| *row < rows) {
            start
                .row_mut(row)
                .iter_mut()
                .zip(weights)
                .for_each(|(own, weight)| *own = weight.times(&scale));
        }
    }
    for last in 0..levels {
        for level in (last..levels).rev() {
            let here = std::mem::replace(&mut entering[last % ring][level], zeros.clone());
            let here = if last > 0 { here.times(&visits[level - 1]) } else { here };
            line.moves(level, |step| {
                let marks = marks(step.fates);
                let reached = match last {
                    0 => 1..=marks.len(),
                    _ => last + marks.len()..=last + marks.len(),
                };
                let stays = marks.is_empty() && step.to == level;
                let mut reached = reached.filter(|next| *next <= step.to && !stays).peekable();
                let after = reached.peek().map(|_| moved(&here, &line.blocks()[step.block]));
                for (next, after) in reached.zip(after.iter().cycle()) {
                    add_raised(
                        &mut entering[next % ring][step.to],
                        step.factor,
                        after,
                        own(&marks[..next - last]),
                    );
                }
            });
            if level == last && line.station.is_slotted() {
                line.arrivals(level, |step| {
                    let after = moved(&here, &line.blocks()[step.block]);
                    add_raised(&mut sought, step.factor, &after, own(&marks(step.fates)));
                });
            } else if level == last {
                sought.add_block(0, 0, &here);
            }
        }
    }
    let mut sums = sought.row_sums();
    let weights = sums.split_off(MOMENTS);
    Ok((
        Moments { mass: sums[0].clone(), first: sums[1].clone(), second: sums[2].clone() },
        weights,
    ))
}

fn check_work<T: Scalar<Answer = T>>(line: &Line<T>, law: &LevelLaw<T>, rows: usize) -> Option<()> {
    let (phases, levels, mut products) = (law.phases as f64, line.top as f64 + 1.0, 0.0);
    line.moves(line.top / 2, |step| {
        products += line.blocks()[step.block].count() as f64 + 2.0 * phases + 4.0
    });
    let work =
        levels * (levels / 2.0 * rows as f64 * (phases * phases + products) + phases.powi(3));
    let entries = (line.rise + 1) as f64 * levels * (rows as f64 * phases + 4.0);
    (work * 8.0 <= MAX_WORK && entries <= 2e7).then_some(())?;
    let longest = T::EXACT.then(|| law.levels().last()).flatten();
    longest
        .is_none_or(|(_, scale)| work * scale.cost(&scale) as f64 <= 10.0 * MAX_WORK)
        .then_some(())
}

/// The time in each phase of a level before anybody is admitted or leaves.
fn visits<T: Scalar<Answer = T>>(line: &Line<T>, level: usize) -> Option<Matrix<T>> {
    let (mut staying, mut exits) =
        (Matrix::<T>::zeros(line.phases(), line.phases()), vec![T::zero(); line.phases()]);
    line.moves(level, |step| {
        for (from, to, weight) in line.blocks()[step.block].entries() {
            let stays = step.to == level && step.leaving == 0;
            (if stays { &mut staying[(from, to)] } else { &mut exits[from] })
                .add_product(weight, step.factor);
        }
    });
    staying.fundamental(&exits)
}
