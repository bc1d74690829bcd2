//! The matrices of a Markovian arrival process.

use crate::Exact;
use crate::check::{self, convert};
use slotq_passage::{Chain, Partition, Scalar, SparseMatrix, Time, check_row_sum};
use slotq_pgf::{Error, Field, Result};
use std::collections::BTreeMap;

pub(crate) const MAX_PHASES: usize = 20_000;
pub(crate) const MAX_ENTRIES: usize = 10_000_000;
pub(crate) const MAX_BATCH: usize = 100_000;
const MAX_CLASSES: usize = 2_000;

/// The arrivals of each class that come at once.
pub type Batch = Vec<u32>;

pub(crate) fn batch_size(batch: &[u32]) -> usize {
    batch.iter().map(|&count| count as usize).sum()
}

pub(crate) fn check_phases(phases: usize, limit: usize) -> Result<()> {
    if phases > limit {
        let phases = if phases == usize::MAX { "over 1e19".to_owned() } else { phases.to_string() };
        return Err(Error::limit(
            format!("the process would have {phases} phases"),
            limit,
            "use fewer or smaller sources, or shorter gaps",
        ));
    }
    Ok(())
}

pub(crate) fn check_entries(entries: usize) -> Result<()> {
    if entries > MAX_ENTRIES {
        return Err(Error::limit(
            format!("the process's matrices would hold {entries} entries"),
            MAX_ENTRIES,
            "use fewer phases, or fewer sizes of batch",
        ));
    }
    Ok(())
}

pub(crate) fn check_classes(classes: usize) -> Result<()> {
    if classes > MAX_CLASSES {
        return Err(Error::limit(
            format!("the process would have {classes} classes"),
            MAX_CLASSES,
            "merge some classes",
        ));
    }
    Ok(())
}

pub(crate) fn single(class: usize, classes: usize) -> Batch {
    (0..classes).map(|other| u32::from(other == class)).collect()
}

/// A Markov chain of phases, some of whose moves bring a batch of arrivals.
///
/// Every value of this type is valid: no weight is negative, each row has its sum, and the phases
/// have one closed class.
#[derive(Clone, Debug, PartialEq)]
pub struct Process<T> {
    time: Time,
    classes: usize,
    hidden: SparseMatrix<T>,
    events: BTreeMap<Batch, SparseMatrix<T>>,
}

/// Collects the moves of a process that is valid by its construction.
pub(crate) struct Moves<T>(BTreeMap<Batch, Vec<(usize, usize, T)>>);

impl<T: Scalar> Moves<T> {
    pub fn new() -> Self {
        Self(BTreeMap::new())
    }

    pub fn add(&mut self, batch: &[u32], entries: impl IntoIterator<Item = (usize, usize, T)>) {
        match self.0.get_mut(batch) {
            Some(known) => known.extend(entries),
            None => drop(self.0.insert(batch.to_vec(), entries.into_iter().collect())),
        }
    }

    pub fn add_matrix(&mut self, batch: &[u32], matrix: &SparseMatrix<T>) {
        self.add(batch, matrix.entries().map(|(from, to, weight)| (from, to, weight.clone())));
    }

    pub fn into_process(mut self, time: Time, phases: usize, classes: usize) -> Process<T> {
        let mut hidden = self.0.remove(&vec![0; classes]).unwrap_or_default();
        hidden.retain(|(from, to, _)| time == Time::Slotted || from != to);
        let events = self
            .0
            .into_iter()
            .map(|(batch, entries)| (batch, SparseMatrix::from_entries(phases, entries)));
        let events = events.filter(|(_, matrix)| matrix.count() > 0).collect();
        Process { time, classes, hidden: SparseMatrix::from_entries(phases, hidden), events }
    }
}

impl<T: Scalar> Process<T> {
    /// The process of several classes with the matrix `hidden` (D0) for moves without arrivals, and
    /// one matrix for each batch.
    ///
    /// # Errors
    /// At `hidden` or `events`: on matrices of unequal size, a negative weight, a row that misses
    /// its sum, batches of unequal length, and several closed classes.
    pub fn marked(
        time: Time,
        hidden: SparseMatrix<T>,
        events: Vec<(Batch, SparseMatrix<T>)>,
    ) -> Result<Self> {
        let classes = events.first().map_or(1, |(batch, _)| batch.len());
        for (index, (batch, _)) in events.iter().enumerate() {
            let checked =
                check::length(batch, classes, "class").and_then(|()| match batch_size(batch) {
                    0 => Err(Error::invalid("an event brings at least one arrival")
                        .with_remedy("moves without one belong in `hidden`")),
                    size if size > MAX_BATCH => Err(Error::limit(
                        format!("a batch has {size} arrivals"),
                        MAX_BATCH,
                        "use smaller batches, or count in larger units",
                    )),
                    _ => Ok(()),
                });
            checked.map_err(|error| error.at("counts").at(index + 1).at("events"))?;
        }
        Self::validated(time, classes, hidden, events, |error, matrix| match matrix {
            0 => error.at("hidden"),
            _ => error.at("matrix").at(matrix).at("events"),
        })
    }

    /// The process of one class with the matrices D0, D1, …, where Dn brings n arrivals.
    ///
    /// # Errors
    /// At `matrices`, as [`Process::marked`].
    pub fn from_matrices(time: Time, matrices: Vec<SparseMatrix<T>>) -> Result<Self> {
        let mut matrices = matrices.into_iter();
        let (Some(hidden), 1..) = (matrices.next(), matrices.len()) else {
            return Err(Error::invalid("a process has at least two matrices")
                .with_remedy("give [D0, D1]")
                .at("matrices"));
        };
        let events = (1..).map(|count| vec![count]).zip(matrices).collect();
        Self::validated(time, 1, hidden, events, |error, matrix| {
            error.at(matrix + 1).at("matrices")
        })
    }

    fn validated(
        time: Time,
        classes: usize,
        hidden: SparseMatrix<T>,
        events: Vec<(Batch, SparseMatrix<T>)>,
        place: impl Fn(Error, usize) -> Error,
    ) -> Result<Self> {
        let phases = hidden.order();
        check_phases(phases, MAX_PHASES)
            .and(check_classes(classes))
            .map_err(|error| place(error, 0))?;
        let silent = vec![0; classes];
        let all = || {
            std::iter::once((&silent, &hidden))
                .chain(events.iter().map(|(batch, matrix)| (batch, matrix)))
        };
        let mut sums = vec![T::zero(); phases];
        for (index, (_, matrix)) in all().enumerate() {
            if matrix.order() != phases {
                let error = Error::invalid(format!(
                    "this matrix has {} rows, and the first has {phases}",
                    matrix.order()
                ));
                return Err(place(
                    error.with_remedy("all matrices have one row and column for each phase"),
                    index,
                ));
            }
            let is_diagonal_of_generator =
                |row, column| time == Time::Continuous && index == 0 && row == column;
            if let Some((row, column, weight)) = matrix
                .entries()
                .find(|(i, j, w)| w.is_below_zero() && !is_diagonal_of_generator(*i, *j))
            {
                let what = if time == Time::Slotted { "probability" } else { "rate" };
                let message = format!(
                    "row {}, column {} holds the negative {what} {}",
                    row + 1,
                    column + 1,
                    weight.readable()
                );
                return Err(place(
                    Error::invalid(message)
                        .with_remedy("it must be at least 0")
                        .at(column + 1)
                        .at(row + 1),
                    index,
                ));
            }
            matrix.entries().for_each(|(row, _, weight)| sums[row].increase(weight));
        }
        for (row, sum) in sums.iter().enumerate() {
            let diagonal = hidden.get(row, row);
            check_row_sum(time, row, sum, &diagonal).map_err(|error| {
                let right =
                    diagonal.minus(sum).plus(&T::from_count(usize::from(time == Time::Slotted)));
                let error = Error::invalid(format!("over all the matrices, {}", error.message()));
                let possible = time == Time::Continuous || !right.is_below_zero();
                let error = if possible {
                    error.with_remedy(format!(
                        "{} on the first one's diagonal would mend it",
                        right.readable()
                    ))
                } else {
                    error
                };
                place(error.at(row + 1), 0)
            })?;
        }
        let mut moves = Moves::new();
        for (batch, matrix) in all() {
            let unrounded = |(row, to, weight): (usize, usize, &T)| {
                (
                    row,
                    to,
                    if time == Time::Slotted { weight.over(&sums[row]) } else { weight.clone() },
                )
            };
            moves.add(batch, matrix.entries().map(unrounded));
        }
        let process = moves.into_process(time, phases, classes);
        process.chain()?.only_closed_class().map_err(|error| place(error, 0))?;
        Ok(process)
    }

    /// How time passes.
    pub fn time(&self) -> Time {
        self.time
    }

    /// The number of phases.
    pub fn phases(&self) -> usize {
        self.hidden.order()
    }

    /// The number of classes.
    pub fn classes(&self) -> usize {
        self.classes
    }

    /// The moves without arrivals; in continuous time, without the diagonal.
    pub fn hidden(&self) -> &SparseMatrix<T> {
        &self.hidden
    }

    /// Each batch that can arrive, with the moves that bring it.
    pub fn events(&self) -> impl Iterator<Item = (&Batch, &SparseMatrix<T>)> + Clone {
        self.events.iter()
    }

    /// The hidden moves under the empty batch, then the events.
    pub(crate) fn all_moves(&self) -> impl Iterator<Item = (Batch, &SparseMatrix<T>)> {
        std::iter::once((vec![0; self.classes], &self.hidden))
            .chain(self.events().map(|(batch, matrix)| (batch.clone(), matrix)))
    }

    pub(crate) fn entries(&self) -> usize {
        self.hidden.count() + self.events.values().map(SparseMatrix::count).sum::<usize>()
    }

    /// D0 as it is written: in continuous time, with the diagonal that makes each row's sum 0.
    pub fn hidden_with_diagonal(&self) -> SparseMatrix<T> {
        if self.time == Time::Slotted {
            return self.hidden.clone();
        }
        let leaving = self.transitions().row_sums();
        let diagonal: Vec<T> = leaving.iter().map(|rate| T::zero().minus(rate)).collect();
        SparseMatrix::sum(self.phases(), [&self.hidden, &SparseMatrix::diagonal(&diagonal)])
    }

    /// The moves that bring any arrivals.
    pub fn arriving(&self) -> SparseMatrix<T> {
        SparseMatrix::sum(self.phases(), self.events.values())
    }

    /// D0, D1, …, where Dn brings n arrivals of whatever class.
    pub fn by_size(&self) -> Vec<SparseMatrix<T>> {
        let mut groups = vec![Vec::new(); self.largest_batch() + 1];
        self.all_moves().for_each(|(batch, matrix)| groups[batch_size(&batch)].push(matrix));
        groups.into_iter().map(|group| SparseMatrix::sum(self.phases(), group)).collect()
    }

    /// The most arrivals that come at once.
    pub fn largest_batch(&self) -> usize {
        self.events.keys().map(|batch| batch_size(batch)).max().unwrap_or(0)
    }

    fn transitions(&self) -> SparseMatrix<T> {
        SparseMatrix::sum(self.phases(), self.events.values().chain([&self.hidden]))
    }

    /// The Markov chain of the phases.
    ///
    /// # Errors
    /// If a float has left its range.
    pub fn chain(&self) -> Result<Chain<T>> {
        Chain::normalized(self.time, self.transitions())
    }

    /// The long-run arrivals per unit of time, of each class.
    ///
    /// # Errors
    /// If the elimination passes its limits.
    pub fn rates(&self) -> Result<Vec<T::Answer>> {
        Ok(self.rates_under(&self.chain()?.stationary()?))
    }

    pub(crate) fn rates_under(&self, law: &[T::Answer]) -> Vec<T::Answer> {
        let mut rates = vec![T::Answer::zero(); self.classes];
        for (batch, matrix) in self.events() {
            let weights: Vec<_> = matrix.row_sums().iter().map(T::answer).collect();
            let frequency = T::Answer::dot(law, &weights);
            for (rate, &count) in rates.iter_mut().zip(batch).filter(|(_, count)| **count > 0) {
                rate.add_product(&frequency, &T::Answer::from_count(count as usize));
            }
        }
        rates
    }

    /// The same stream of arrivals from the fewest phases: those that are left for good are dropped,
    /// and those that behave alike are lumped.
    ///
    /// # Errors
    /// If the phases have several closed classes, as sums of periodic sources can.
    pub fn reduced(&self) -> Result<Self> {
        if self.phases() == 1 {
            return Ok(self.clone());
        }
        let kept = self.chain()?.only_closed_class()?.states;
        if kept.len() < self.phases() {
            return self.rebuilt(kept.len(), |matrix| matrix.restricted(&kept)).reduced();
        }
        let events: Vec<_> = self.events.values().collect();
        let partition = Partition::coarsest(&vec![0; self.phases()], &self.hidden, &events);
        if partition.blocks() == self.phases() {
            return Ok(self.clone());
        }
        Ok(self.rebuilt(partition.blocks(), |matrix| partition.lump(matrix)))
    }

    fn rebuilt(&self, phases: usize, change: impl Fn(&SparseMatrix<T>) -> SparseMatrix<T>) -> Self {
        let mut moves = Moves::new();
        self.all_moves().for_each(|(batch, matrix)| moves.add_matrix(&batch, &change(matrix)));
        moves.into_process(self.time, phases, self.classes)
    }

    /// The process with `change` applied to each weight, which must keep it valid.
    pub(crate) fn mapped<U: Scalar>(&self, change: impl Fn(&T) -> U) -> Process<U> {
        let matrix = |matrix: &SparseMatrix<T>| matrix.map(|_, _, weight| change(weight));
        let events = self.events().map(|(batch, own)| (batch.clone(), matrix(own))).collect();
        Process { time: self.time, classes: self.classes, hidden: matrix(&self.hidden), events }
    }

    /// The first weight that `wanted` accepts.
    #[doc(hidden)]
    pub fn find_weight(&self, wanted: impl Fn(&T) -> bool) -> Option<&T> {
        let matrices = self.events.values().chain([&self.hidden]);
        matrices.flat_map(SparseMatrix::entries).map(|entry| entry.2).find(|weight| wanted(weight))
    }
}

impl Process<Exact> {
    /// The process in another kind of number.
    ///
    /// # Errors
    /// If it has symbols that `T` cannot hold.
    pub fn to<T: Scalar>(&self) -> Result<Process<T>> {
        if let Some(symbolic) = self.find_weight(|weight| weight.as_number().is_none()) {
            convert::<T>(symbolic)?;
        }
        Ok(self.mapped(|weight| T::from_exact(weight).unwrap_or_else(T::zero)))
    }
}

impl Process<slotq_pgf::Wide> {
    /// The process rounded to another float. Weights beyond a double's range become 0 in `f64`.
    #[doc(hidden)]
    pub fn rounded<T: slotq_passage::Float>(&self) -> Process<T> {
        self.mapped(|weight| T::from_wide(*weight))
    }
}
