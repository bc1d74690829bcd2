//! The law of a chain at given times.

use slotq_passage::band::Budget;
use slotq_passage::{Chain, Evolution, Scalar, Time, check_times};
use slotq_pgf::{Error, Field, Rational, Result, Wide};

/// The most steps that are taken in exact numbers or symbols.
const MAX_EXACT_STEPS: i64 = 10_000;

/// The laws at some times, and what a reader must know about them.
pub(super) struct Laws<T> {
    pub times: Vec<Wide>,
    /// Exact ones, where the chain has them.
    pub exact: Vec<Vec<T>>,
    /// Otherwise these.
    pub floats: Vec<Vec<Wide>>,
    pub notes: Vec<String>,
}

impl<T> Laws<T> {
    /// None of them yet.
    pub fn at(times: &[Rational]) -> Self {
        let (exact, floats, notes) = Default::default();
        Self { times: times.iter().map(Wide::from).collect(), exact, floats, notes }
    }
}

/// The laws at `times` of the chain that starts in the state `from`.
pub(super) fn laws<T: Scalar>(
    chain: &Chain<T>,
    from: Option<usize>,
    times: &[Rational],
) -> Result<Laws<T::Answer>> {
    let mut laws = Laws::at(times);
    let Some(from) = from.filter(|_| !times.is_empty()) else { return Ok(laws) };
    check_times(chain.time(), times)?;
    if T::EXACT && chain.time() == Time::Slotted {
        laws.exact = by_steps(chain, from, times)?;
        return Ok(laws);
    }
    if chain.moves().entries().any(|(_, _, weight)| weight.to_wide().is_none()) {
        let error = Error::unsupported("the law of a generator at a time is no rational formula");
        return Err(error.with_remedy("write numbers for the symbols"));
    }
    let evolution = Evolution {
        time: chain.time(),
        moves: &chain.moves().map(|_, _, weight| weight.to_wide().unwrap_or_default()),
        start: &[(from, Wide::ONE)],
        rewards: &Vec::from_iter((0..chain.states()).map(|state| (state, state, Wide::ONE))),
        may_settle: true,
    };
    let evolved = evolution.at(&laws.times, chain.states(), &|_| ())?;
    (laws.notes, laws.floats) = (evolved.notes(), evolved.values);
    if T::EXACT {
        laws.notes
            .push("The law of a generator at a time is not rational, so it is in floats.".into());
    }
    Ok(laws)
}

fn by_steps<T: Scalar>(
    chain: &Chain<T>,
    from: usize,
    times: &[Rational],
) -> Result<Vec<Vec<T::Answer>>> {
    let whole = |time: &Rational| {
        time.to_i64().filter(|steps| *steps <= MAX_EXACT_STEPS).ok_or_else(|| {
            let found = format!("{} exact steps are asked for", time.readable());
            Error::limit(found, MAX_EXACT_STEPS, "ask for fewer, or use floats")
        })
    };
    let steps = times.iter().map(whole).collect::<Result<Vec<_>>>()?;
    let (moves, mut budget) =
        (chain.moves().map(|_, _, own| own.answer()), Budget::for_answer::<T>());
    let mut law = vec![T::Answer::zero(); chain.states()];
    law[from] = T::Answer::one();
    let (mut laws, last) =
        (vec![Vec::new(); steps.len()], steps.iter().copied().max().unwrap_or(0));
    for step in 0..=last {
        laws.iter_mut()
            .zip(&steps)
            .filter(|own| *own.1 == step)
            .for_each(|own| *own.0 = law.clone());
        if step < last {
            let numbers = law.iter().filter(|own| own.to_wide().is_some());
            let work = numbers.map(|own| own.cost(own)).max().unwrap_or(0) * moves.count() as u64;
            budget.spend(work as f64, work as f64 * (last - step) as f64).map_err(|_| {
                let found = format!("{last} exact steps of this chain take more operations");
                Error::limit(found, "4e10", "ask for fewer, or use floats")
            })?;
            law = moves.left_product(&law);
        }
    }
    Ok(laws)
}
