//! Valid Markov chains and their stationary laws.

use crate::reversible;
use crate::{Class, Elimination, Partition, Scalar, SparseMatrix, Time, classes};
use slotq_pgf::{Error, Field, Result, Wide};

/// A row that misses its sum by less than this was rounded when it was written.
const ROUNDING: f64 = 1e-12;

/// A Markov chain on the states 0, 1, ….
#[derive(Clone, Debug, PartialEq)]
pub struct Chain<T> {
    time: Time,
    moves: SparseMatrix<T>,
}

/// Accepts the sum of a row if it is right for `time`, or misses by rounding only: by less than
/// 1e-12, which for a generator is scaled by a `diagonal` entry larger than 1.
///
/// # Errors
/// With the row, counted from 1, and its sum.
pub fn check_row_sum<T: Scalar>(time: Time, row: usize, sum: &T, diagonal: &T) -> Result<()> {
    let (target, tolerance) = match time {
        Time::Slotted => (1, Wide::from(ROUNDING)),
        Time::Continuous => {
            let rate = diagonal.to_wide().unwrap_or_default().abs();
            (0, (Wide::from(ROUNDING) * rate.max(Wide::ONE)).min(rate * Wide::from(1e-6)))
        }
    };
    let miss = sum.minus(&T::from_count(target));
    if miss.is_zero() || miss.to_wide().is_some_and(|miss| miss.abs() < tolerance) {
        return Ok(());
    }
    Err(Error::invalid(format!("row {} sums to {}, not {target}", row + 1, sum.readable())))
}

impl<T: Scalar> Chain<T> {
    /// The chain of a transition matrix or a generator. Rounding in a row's sum is removed.
    ///
    /// # Errors
    /// On a negative probability or rate, and on a row that misses its sum.
    pub fn new(time: Time, matrix: SparseMatrix<T>) -> Result<Self> {
        let sums = matrix.row_sums();
        for (row, sum) in sums.iter().enumerate() {
            if let Err(error) = check_row_sum(time, row, sum, &matrix.get(row, row)) {
                return Err(diagnose(time, &matrix, &sums, error.at(row + 1)));
            }
        }
        Self::rescaled(time, matrix, &sums)
    }

    /// The chain of a matrix given by rows; see [`Chain::new`].
    ///
    /// # Errors
    /// Also if the matrix is not square.
    pub fn from_rows(time: Time, rows: &[impl AsRef<[T]>]) -> Result<Self> {
        Self::new(time, SparseMatrix::from_rows(rows)?)
    }

    /// The chain of an `nalgebra` matrix; see [`Chain::new`].
    ///
    /// # Errors
    /// Also if the matrix is not square.
    pub fn from_dense(time: Time, matrix: &nalgebra::DMatrix<T>) -> Result<Self> {
        let rows: Vec<Vec<T>> =
            matrix.row_iter().map(|row| row.iter().cloned().collect()).collect();
        Self::from_rows(time, &rows)
    }

    /// The chain of a matrix of weights: each row is divided by its sum, or for a generator its
    /// diagonal is replaced.
    ///
    /// # Errors
    /// On a negative weight, and in slotted time on a row of zeros.
    pub fn normalized(time: Time, matrix: SparseMatrix<T>) -> Result<Self> {
        let sums = matrix.row_sums();
        Self::rescaled(time, matrix, &sums)
    }

    fn rescaled(time: Time, matrix: SparseMatrix<T>, sums: &[T]) -> Result<Self> {
        let mut moves = if time == Time::Slotted { matrix } else { matrix.without_diagonal() };
        check_entries(time, &moves, sums)?;
        for (row, sum) in
            sums.iter().enumerate().filter(|(_, sum)| time == Time::Slotted && **sum != T::one())
        {
            if sum.is_zero() {
                let error = Error::invalid(format!("row {} holds only zeros", row + 1));
                return Err(error
                    .with_remedy("give an absorbing state a 1 on the diagonal")
                    .at(row + 1));
            }
            moves.row_values_mut(row).iter_mut().for_each(|value| *value = value.over(sum));
        }
        Ok(Self { time, moves })
    }

    /// How time passes.
    pub fn time(&self) -> Time {
        self.time
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.moves.order()
    }

    /// The transition probabilities, or the generator without its diagonal.
    pub fn moves(&self) -> &SparseMatrix<T> {
        &self.moves
    }

    /// The communicating classes, ordered by their lowest state.
    pub fn classes(&self) -> Vec<Class> {
        classes::classes(&self.moves, self.time)
    }

    /// The stationary law of a closed class of this chain, indexed like the class's states.
    ///
    /// # Errors
    /// If the class is not closed, or the elimination passes its limits.
    pub fn stationary_on(&self, class: &Class) -> Result<Vec<T::Answer>> {
        let Some((&last, others)) = class.states.split_last().filter(|_| class.closed) else {
            return Err(Error::invalid("only a closed class has a stationary law"));
        };
        let is_whole = class.states.len() == self.states();
        if let Some(weights) = is_whole.then(|| reversible::weights(&self.moves)).flatten() {
            let total = Wide::total(&weights);
            return Ok(weights.into_iter().map(|own| T::Answer::from_wide(own / total)).collect());
        }
        // The time in each other state between two visits to the last is in proportion to the law.
        let start = others.iter().map(|&state| self.moves.get(last, state).answer()).collect();
        let mut law = Elimination::new(&self.moves, others, &[])?.solve_left(start);
        law.push(T::Answer::one());
        let total = T::Answer::total(&law);
        Ok(law.iter().map(|time| time.over(&total)).collect())
    }

    /// The stationary law of a chain that has one closed class.
    ///
    /// # Errors
    /// If it has several, and so no single law; or if the elimination passes its limits.
    pub fn stationary(&self) -> Result<Vec<T::Answer>> {
        let class = self.only_closed_class()?;
        let mut law = vec![T::Answer::zero(); self.states()];
        class
            .states
            .iter()
            .zip(self.stationary_on(&class)?)
            .for_each(|(&state, value)| law[state] = value);
        Ok(law)
    }

    /// The class that the chain ends up in from every state.
    ///
    /// # Errors
    /// If there are several closed classes, naming a row of two of them.
    pub fn only_closed_class(&self) -> Result<Class> {
        let mut closed: Vec<Class> =
            self.classes().into_iter().filter(|class| class.closed).collect();
        if let [first, second, ..] = &closed[..] {
            return Err(Error::invalid(format!(
                "there are {} closed classes, so the long run depends on the start: \
                 the states of row {} and row {} never reach each other",
                closed.len(),
                first.states[0] + 1,
                second.states[0] + 1
            ))
            .with_remedy("connect them, or keep one"));
        }
        closed.pop().ok_or_else(|| Error::invalid("the chain has no states"))
    }

    /// The smallest chain that tells apart states of different `colours` and moves among the colours
    /// as this one does, with the states that it merges.
    ///
    /// # Panics
    /// Unless there is one colour for each state.
    pub fn lumped(&self, colours: &[usize]) -> (Self, Partition) {
        let partition = Partition::coarsest(colours, &self.moves, &[]);
        let moves = partition.lump(&self.moves);
        let moves = if self.time == Time::Slotted { moves } else { moves.without_diagonal() };
        (Self { time: self.time, moves }, partition)
    }
}

fn check_entries<T: Scalar>(time: Time, matrix: &SparseMatrix<T>, sums: &[T]) -> Result<()> {
    if let Some(row) = sums.iter().position(|sum| sum.to_wide().is_some_and(|sum| !sum.is_finite()))
    {
        return Err(Error::invalid(format!("row {} holds an entry that is not finite", row + 1))
            .at(row + 1));
    }
    if !matrix.values().iter().fold(false, |any, own| any | own.is_below_zero()) {
        return Ok(());
    }
    let is_faulty = |(row, column, value): &(usize, usize, &T)| {
        value.is_below_zero() && (time == Time::Slotted || row != column)
    };
    let Some((row, column, value)) = matrix.entries().find(is_faulty) else { return Ok(()) };
    let what = if time == Time::Slotted { "a probability" } else { "a rate" };
    let message = format!(
        "row {}, column {} is {}, and {what} is at least 0",
        row + 1,
        column + 1,
        value.readable()
    );
    Err(Error::invalid(message).at(column + 1).at(row + 1))
}

/// Looks for the slip behind a row that misses its sum.
fn diagnose<T: Scalar>(time: Time, matrix: &SparseMatrix<T>, sums: &[T], error: Error) -> Error {
    let all_fit = |time, sums: &[T]| {
        sums.iter()
            .enumerate()
            .all(|(i, sum)| check_row_sum(time, i, sum, &matrix.get(i, i)).is_ok())
    };
    if all_fit(time, &matrix.left_product(&vec![T::one(); matrix.order()])) {
        return error.with_remedy("every column has that sum, so the matrix is transposed: row i must hold the moves out of state i");
    }
    match time {
        Time::Slotted if all_fit(Time::Continuous, sums) => {
            error.with_remedy("every row sums to 0, so this is a generator, for continuous time")
        }
        Time::Continuous if all_fit(Time::Slotted, sums) => {
            error.with_remedy("every row sums to 1, so these are probabilities, for slotted time")
        }
        _ => check_entries(time, matrix, sums).err().unwrap_or(error),
    }
}
