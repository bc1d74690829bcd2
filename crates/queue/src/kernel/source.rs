//! A source as its matrix D(z) = Σ Dn z^n.

use super::linear::rows_of;
use crate::derived::{Derived, label};
use slotq_map::{ArrivalProcess, Exact, Part, Process, parts_of};
use slotq_passage::{Matrix, SparseMatrix, Time};
use slotq_pgf::{Atoms, Error, Field, Formula, PGF_VARIABLE as Z, Result, Series};
use std::sync::Arc;

const MAX_PHASES: usize = 40;
const MAX_BATCH: usize = 1_000;
/// A larger matrix is named, not printed.
const MAX_SHOWN_PHASES: usize = 4;

/// The independent parts of a source, whose classes count as one.
#[derive(Clone)]
pub(super) struct Arrivals {
    time: Time,
    /// D(z) of all parts without memory.
    pub memoryless: Exact,
    /// Each other part, with its number of copies.
    pub modulated: Vec<(Process<Exact>, Exact)>,
    /// The arrivals per unit of time.
    pub rate: Exact,
}

pub(super) fn transform(process: &Process<Exact>) -> Matrix<Exact> {
    let (mut matrices, order) = (process.by_size(), process.phases());
    matrices[0] = process.hidden_with_diagonal();
    Matrix::from_fn(order, order, |from, to| {
        Exact::polynomial(Z, &Vec::from_iter(matrices.iter().map(|own| own.get(from, to))))
    })
}

fn check_size(phases: usize, batch: usize) -> Result<()> {
    let (found, most) = match (phases, batch) {
        (..=MAX_PHASES, ..=MAX_BATCH) => return Ok(()),
        (..=MAX_PHASES, _) => (format!("a batch has {batch} arrivals"), MAX_BATCH),
        _ => (format!("the source has {phases} phases or more"), MAX_PHASES),
    };
    Err(Error::limit(found, most, "use floats"))
}

/// The coefficients of t^`power` in a matrix of series, which is given by rows.
pub(super) fn terms(series: &[Series], power: usize) -> Matrix<Exact> {
    let order = series.len().isqrt();
    Matrix::from_fn(order, order, |row, column| series[row * order + column].term(power))
}

/// The series of each entry, by rows, where z is `at`.
pub(super) fn expand(
    atoms: &mut Atoms,
    matrix: &Matrix<Exact>,
    at: &Series,
) -> Result<Vec<Series>> {
    matrix.entries().iter().map(|entry| atoms.series(entry, Z, at)).collect()
}

impl Arrivals {
    pub fn new(source: &Arc<dyn ArrivalProcess>, atoms: &mut Atoms) -> Result<Self> {
        let (time, z) = (source.time()?, Exact::symbol(Z));
        let memoryless = Exact::from_count(usize::from(time == Time::Slotted));
        let mut own = Self { time, memoryless, modulated: Vec::new(), rate: Exact::zero() };
        let mut poisson = Exact::zero();
        for (part, count) in parts_of(source) {
            let function = match part {
                Part::Poisson(mean) => {
                    poisson.add_product(&mean, &count);
                    continue;
                }
                Part::Batches(pgf) => pgf,
                Part::Source(source) => {
                    let process = source.matrices()?.merge()?.reduced()?;
                    check_size(process.phases(), process.largest_batch())?;
                    if process.phases() > 1 {
                        own.rate.add_product(&process.rates()?[0], &count);
                        own.modulated.push((process, count));
                        continue;
                    }
                    transform(&process)[(0, 0)].clone()
                }
            };
            own.rate.add_product(&function.derivative(Z).substitute(Z, &Exact::one())?, &count);
            own.memoryless = match time {
                Time::Slotted => own.memoryless * atoms.power(function, &count),
                Time::Continuous => own.memoryless + function * count,
            };
        }
        own.rate.increase(&poisson);
        own.memoryless = own.memoryless * atoms.exp(poisson * (z - Exact::one()));
        Ok(own)
    }

    pub fn has_memory(&self) -> bool {
        !self.modulated.is_empty()
    }

    /// D(z); `None` if the number of phases is a symbol.
    pub fn matrix(&self) -> Result<Option<Matrix<Exact>>> {
        let mut whole: Option<Process<Exact>> = None;
        for (process, count) in &self.modulated {
            let Some(count) = count.as_number() else { return Ok(None) };
            let count = count.to_i64().map_or(usize::MAX, |count| count as usize);
            check_size(count.saturating_add(1), 0)?;
            let copies = process.copies(count)?;
            check_size(copies.phases() * whole.as_ref().map_or(1, Process::phases), 0)?;
            whole = Some(match whole {
                Some(whole) => whole.sum(&copies)?.reduced()?,
                None => copies,
            });
        }
        let Some(matrix) = whole.as_ref().map(transform) else {
            return Ok(Some(Matrix::from_fn(1, 1, |_, _| self.memoryless.clone())));
        };
        Ok(Some(Matrix::from_fn(matrix.rows(), matrix.rows(), |from, to| match self.time {
            Time::Slotted => &matrix[(from, to)] * &self.memoryless,
            Time::Continuous if from == to => &matrix[(from, to)] + &self.memoryless,
            Time::Continuous => matrix[(from, to)].clone(),
        })))
    }

    /// Whether the source is a sum of parts of which some have memory.
    pub fn is_composite(&self) -> bool {
        self.modulated.len() > 1 || self.modulated.iter().any(|part| part.1 != Exact::one())
    }

    /// The same slotted sum with a name for each probability that is a long formula. The last of
    /// a phase's is what the others leave.
    pub fn in_names(&self, derived: &mut Derived) -> Result<Self> {
        let (mut named, mut names) = (self.clone(), Vec::<(Exact, Exact)>::new());
        let mut name_of = |value: &Exact| {
            if value.as_number().is_some() || *value == Exact::symbol(&value.symbols()[0]) {
                return value.clone();
            }
            let known = names.iter().position(|(own, _)| own == value).unwrap_or_else(|| {
                let (wanted, formula) = (format!("alpha{}", names.len() + 1), value.formula());
                names.push((value.clone(), derived.notation.define(&wanted, formula)));
                names.len() - 1
            });
            names[known].1.clone()
        };
        for (process, _) in &mut named.modulated {
            let mut matrices: Vec<_> =
                process.by_size().iter().map(SparseMatrix::to_dense).collect();
            for phase in 0..process.phases() {
                let moves = matrices.iter_mut().flat_map(|matrix| matrix.row_mut(phase));
                let mut moves: Vec<_> = moves.filter(|chance| !chance.is_zero()).collect();
                moves.sort_by_key(|chance| chance.size());
                let Some((longest, others)) = moves.split_last_mut() else { continue };
                others.iter_mut().for_each(|chance| **chance = name_of(chance));
                **longest = Exact::total(others.iter().map(|chance| &**chance)).complement();
            }
            let matrices = matrices.iter().map(SparseMatrix::from).collect();
            *process = Process::from_matrices(self.time, matrices)?;
        }
        Ok(named)
    }

    /// The step that shows D(z), or that of each part of a sum.
    pub fn describe(&self, derived: &mut Derived) -> Result<()> {
        let plain = |entry: &Exact| derived.notation.plain(entry);
        let written = |matrix: &Matrix<Exact>| {
            let rows = rows_of(matrix).iter().map(|row| row.iter().map(plain).collect()).collect();
            (matrix.rows() <= MAX_SHOWN_PHASES).then(|| Formula::matrix(rows))
        };
        let weights = if self.time == Time::Slotted { "probabilities" } else { "rates" };
        let meaning = format!(
            "the coefficient of z^n holds the {weights} of the moves between phases that bring n arrivals"
        );
        let (text, formulas) = if !self.has_memory() {
            let text = match self.time {
                Time::Slotted => {
                    "Slots are independent, and the arrivals of one have the p.g.f. D(z)."
                }
                Time::Continuous => {
                    "Arrivals are Poisson. The coefficient of z^n in D(z) is the rate at which n come at once, and D(1) = 0."
                }
            };
            (text.to_owned(), vec![label("D(z)").equals(&plain(&self.memoryless))])
        } else if self.is_composite() {
            let mut formulas = Vec::new();
            for ((process, count), number) in self.modulated.iter().zip(1..) {
                let name = |stem: &str, rest: &str| {
                    Formula::label(
                        &format!("{stem}_{number}{rest}"),
                        &format!("{stem}_{{{number}}}{rest}"),
                    )
                };
                formulas
                    .extend(written(&transform(process)).map(|own| name("D", "(z)").equals(&own)));
                formulas
                    .extend((*count != Exact::one()).then(|| name("n", "").equals(&plain(count))));
            }
            if self.memoryless.as_number().is_none() {
                formulas.push(label("d(z)").equals(&plain(&self.memoryless)));
            }
            let joined = if self.time == Time::Slotted { "product" } else { "sum" };
            (
                format!(
                    "The source's D(z) is the Kronecker {joined} of those of its independent parts, with n copies of a part where n is given. In each, {meaning}."
                ),
                formulas,
            )
        } else {
            let matrix = self.matrix()?.as_ref().and_then(written);
            let text = format!(
                "The source has {} phases, once those that behave alike are lumped. In D(z), {meaning}.",
                self.modulated[0].0.phases()
            );
            (text, Vec::from_iter(matrix.map(|own| label("D(z)").equals(&own))))
        };
        derived.step(text, formulas);
        Ok(())
    }
}
