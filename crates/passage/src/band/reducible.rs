//! Chains of levels that the structured solvers cannot take.
//!
//! A source that never pauses leaves levels behind for good, and a periodic one may never reach some.

use crate::{Chain, Scalar, SparseMatrix, Time};
use slotq_pgf::{Error, Result};

const MAX_MOVES: usize = 20_000_000;
const UNSEEN: usize = usize::MAX;

/// The stationary law, level after level, on the states that an empty buffer leads to.
///
/// `moves(level, phase, visit)` tells the level, the phase and the weight of each move from a state.
pub fn from_empty<T: Scalar<Answer = T>>(
    levels: usize,
    phases: usize,
    moves: impl Fn(usize, usize, &mut dyn FnMut(usize, usize, T)),
) -> Result<Vec<T>> {
    let (mut states, mut entries, mut next) = (Vec::from_iter(0..phases), Vec::new(), 0);
    let mut positions = states.clone();
    positions.resize(levels * phases, UNSEEN);
    while let Some(&state) = states.get(next) {
        moves(state / phases, state % phases, &mut |level, phase, weight| {
            if !weight.is_zero() {
                let position = &mut positions[level * phases + phase];
                if *position == UNSEEN {
                    *position = states.len();
                    states.push(level * phases + phase);
                }
                entries.push((next, *position, weight));
            }
        });
        if entries.len() > MAX_MOVES {
            let found = format!(
                "this buffer leaves some levels for good, and its chain has {} moves or more",
                entries.len()
            );
            return Err(Error::limit(found, MAX_MOVES, "use a smaller capacity, or `simulate`"));
        }
        next += 1;
    }
    // As rates, the weights have the same stationary law, and need no row sums.
    let chain =
        Chain::normalized(Time::Continuous, SparseMatrix::from_entries(states.len(), entries))?;
    let class = chain.only_closed_class().map_err(|_| {
        Error::unsupported("the long run of this buffer depends on the phase in which it starts")
            .with_remedy("let the source or the server break its cycle now and then")
    })?;
    let mut weights = vec![T::zero(); positions.len()];
    for (&index, weight) in class.states.iter().zip(chain.stationary_on(&class)?) {
        weights[states[index]] = weight;
    }
    Ok(weights)
}
