//! Uniformisation: a chain in continuous time as one that moves only at the events of a Poisson
//! process, whose rate is that of the state which is left fastest.

use crate::{Float, Matrix, SparseMatrix};
use slotq_pgf::{Field, Wide};

/// A uniformised chain whose moves are of several kinds.
pub struct Uniformised<T> {
    /// The rate of events; 0 if nothing ever moves.
    pub rate: Wide,
    /// The probabilities of each kind of move at an event. The first kind includes staying put.
    pub parts: Vec<SparseMatrix<T>>,
    /// The probability of leaving the chain at an event.
    pub exits: Vec<T>,
}

fn leaving<S: Float>(parts: &[SparseMatrix<S>], exits: &[S]) -> Vec<S> {
    let mut leaving = exits.to_vec();
    leaving.resize(parts[0].order(), S::zero());
    let entries = parts.iter().flat_map(SparseMatrix::entries);
    entries.for_each(|(from, _, rate)| leaving[from].increase(rate));
    leaving
}

/// The rate of events, which is at least `least`, and each state's rate of those at which it stays.
fn events<S: Float>(leaving: &[S], least: S) -> (S, Vec<S>) {
    let rate = leaving.iter().fold(least, |most, own| if *own > most { *own } else { most });
    (rate, leaving.iter().map(|own| rate.minus(own)).collect())
}

impl<T: Float> Uniformised<T> {
    /// The rate of events of the chain that [`Uniformised::new`] would make.
    pub fn rate_of<S: Float>(parts: &[SparseMatrix<S>], exits: &[S]) -> Wide {
        events(&leaving(parts, exits), S::zero()).0.answer()
    }

    /// The chain with the rates `parts`, which is left at the rates `exits`, if any are given.
    pub fn new<S: Float>(parts: &[SparseMatrix<S>], exits: &[S]) -> Self {
        Self::at_rate(parts, exits, S::zero())
    }

    /// The same with events at `rate`, or faster if the chain needs that.
    pub fn at_rate<S: Float>(parts: &[SparseMatrix<S>], exits: &[S], rate: S) -> Self {
        let (rate, mut staying) = events(&leaving(parts, exits), rate);
        if rate.is_zero() {
            staying.fill(S::one());
        }
        let unit = if rate.is_zero() { S::one() } else { rate };
        let chance = |own: &S| T::from_wide(own.over(&unit).answer());
        let first =
            SparseMatrix::sum(staying.len(), [&parts[0], &SparseMatrix::diagonal(&staying)]);
        let all = std::iter::once(&first).chain(&parts[1..]);
        Self {
            rate: rate.answer(),
            parts: all.map(|part| part.map(|_, _, own| chance(own))).collect(),
            exits: exits.iter().map(chance).collect(),
        }
    }
}

/// The same in place, for dense `rates` with zeros on the diagonal. Returns the rate of events.
pub(crate) fn uniformise_dense(rates: &mut Matrix<f64>, exits: &mut [f64]) -> f64 {
    let mut leaving = exits.to_vec();
    rates.add_row_sums(&mut leaving);
    let (rate, staying) = events(&leaving, 0.0);
    staying.iter().enumerate().for_each(|(state, own)| rates[(state, state)] = *own);
    rates.entries_mut().iter_mut().chain(exits).for_each(|own| *own = own.over(&rate));
    rate
}
