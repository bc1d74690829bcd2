//! The stationary weights of a chain that falls by at most one level.

use super::admission::{Admission, Region};
use super::window::Window;
use slotq_passage::band::{Budget, from_empty};
use slotq_passage::{Chain, Matrix, Scalar, SparseMatrix, Time};
use slotq_pgf::Result;

/// The levels that are solved at a time, few enough to stay in the cache.
const RUN: usize = 512;

/// The weight of each phase at each level, level after level, in proportion to the stationary law.
pub(super) fn stationary<T: Scalar<Answer = T>>(admission: &Admission<T>) -> Result<Vec<T>> {
    let mut budget = Budget::for_answer::<T>();
    let weights = if admission.phases == 1 {
        by_crossing(admission, &mut budget)?
    } else {
        by_blocks(admission, &mut budget)?
    };
    weights.map_or_else(|| reducible(admission), Ok)
}

/// A jump, the window of the levels that it passes, and the passage back down through them.
type Descent<T> = (usize, Window<Matrix<T>>, Matrix<T>);

/// Books an exact level, after `done` others, whose numbers are about as long as `values`.
/// Formulas count their own work.
#[inline]
fn charge<T: Scalar>(
    budget: &mut Budget,
    admission: &Admission<T>,
    done: usize,
    values: &[T],
) -> Result<()> {
    if !T::EXACT {
        return Ok(());
    }
    let numbers = values.iter().filter(|value| value.to_wide().is_some());
    let each = numbers.map(|value| value.cost(value)).max().unwrap_or(0) as f64;
    budget.forecast(done, admission.capacity)?;
    // Each product is added to a sum.
    budget.spend(2.0 * each * (admission.phases.pow(3) * admission.jumps.len()) as f64, 0.0)
}

/// One phase: the flow down from a level equals the flow up past it, a sum over the levels below.
/// `None` if some level cannot be left downwards.
fn by_crossing<T: Scalar>(admission: &Admission<T>, budget: &mut Budget) -> Result<Option<Vec<T>>> {
    let chance = |region: &Region<T>, jump: usize| {
        region.moves.get(jump).map_or_else(T::zero, |moves| moves[(0, 0)].clone())
    };
    if admission.regions.iter().any(|region| chance(region, 0).is_zero()) {
        return Ok(None);
    }
    // Flows are kept over the lowest levels' chance to fall, so that there they are the weights.
    let unit = chance(&admission.regions[0], 0);
    let mut windows: Vec<_> =
        admission.rises().map(|(_, rise)| (T::zero(), Window::new(rise, T::zero()))).collect();
    let mut weights = Vec::with_capacity(admission.capacity);
    let mut rising = T::one();
    for region in &admission.regions {
        for ((jump, _), (relative, _)) in admission.rises().zip(&mut windows) {
            *relative = chance(region, jump).over(&unit);
        }
        let rescale = (region.levels.start > 0).then(|| unit.over(&chance(region, 0)));
        while weights.len() < region.levels.end {
            let start = weights.len();
            weights
                .resize(region.levels.end.min(start + if T::EXACT { 1 } else { RUN }), T::zero());
            rising = cross(&mut windows, rescale.as_ref(), &rising, &mut weights[start..]);
            charge(budget, admission, start, &weights[start..])?;
        }
    }
    Ok(Some(weights))
}

/// Fills in the `weights` of some levels from the flow `rising` into the first, and returns the
/// flow past the last. Each window sums the flows of one jump, whose chance stands beside it.
// On its own, the loop has no call in it and keeps its numbers in registers.
#[inline(never)]
fn cross<T: Scalar>(
    windows: &mut [(T, Window<T>)],
    rescale: Option<&T>,
    rising: &T,
    weights: &mut [T],
) -> T {
    let Some(((chance, first), others)) = windows.split_first_mut() else {
        weights[0] = rising.clone();
        return T::zero();
    };
    let (mut rising, chance) = (rising.clone(), chance.clone());
    for place in weights {
        let weight = match rescale {
            Some(factor) => rising.chained_times(factor),
            None => rising,
        };
        rising = first.push(weight.chained_times(&chance), T::chained_plus);
        for (chance, window) in &mut *others {
            rising =
                rising.chained_plus(&window.push(weight.chained_times(chance), T::chained_plus));
        }
        *place = weight;
    }
    // A new value, since one that is returned as it is would live in memory throughout.
    rising.plus(&T::zero())
}

/// Several phases: a jump comes back down through the product of the first-passage matrices G of
/// the levels between. `None` if some state cannot be left downwards.
fn by_blocks<T: Scalar<Answer = T>>(
    admission: &Admission<T>,
    budget: &mut Budget,
) -> Result<Option<Vec<T>>> {
    let Admission { capacity, phases, .. } = *admission;
    let Some((visits, bottom)) = descend(admission, budget)? else { return Ok(None) };
    let Ok(mut weights) =
        Chain::normalized(Time::Slotted, SparseMatrix::from(&bottom))?.stationary()
    else {
        return Ok(None);
    };
    weights.reserve_exact((capacity - 1) * phases);
    let visits_at = |level: usize| {
        Matrix::from_fn(phases, phases, |i, j| {
            visits[((capacity - 1 - level) * phases + i) * phases + j].clone()
        })
    };
    // An element takes what lands above a level down to it, and adds what lands there: x G + landing.
    let element = |level: usize, landing: Option<&Matrix<T>>, from: &[T]| {
        let mut affine = Matrix::zeros(phases + 1, phases);
        if level + 1 < capacity {
            affine.add_product(&visits_at(level + 1), &admission.region_at(level + 1).moves[0]);
        }
        landing.iter().for_each(|moves| moves.add_left_product(affine.row_mut(phases), from));
        affine
    };
    let neutral = Matrix::from_fn(phases + 1, phases, |i, j| T::from_count(usize::from(i == j)));
    let combine = |lower: &Matrix<T>, upper: &Matrix<T>| {
        let mut affine = upper.times(&lower.block(0..phases, 0..phases));
        affine
            .row_mut(phases)
            .iter_mut()
            .zip(lower.row(phases))
            .for_each(|(sum, own)| sum.increase(own));
        affine
    };
    let mut windows: Vec<_> = admission
        .rises()
        .map(|(jump, rise)| (jump, rise, Window::new(rise, neutral.clone())))
        .collect();
    for (_, rise, window) in &mut windows {
        (1..*rise).for_each(|level| _ = window.push(element(level, None, &[]), combine));
    }
    for level in 1..capacity {
        let (below, region) = (&weights[(level - 1) * phases..], admission.region_at(level - 1));
        let mut entering = vec![T::zero(); phases];
        for (jump, rise, window) in &mut windows {
            let whole =
                window.push(element(level - 1 + *rise, region.moves.get(*jump), below), combine);
            entering.iter_mut().zip(whole.row(phases)).for_each(|(sum, own)| sum.increase(own));
        }
        charge(budget, admission, level - 1, &entering)?;
        weights.extend(visits_at(level).left_product(&entering));
    }
    Ok(Some(weights))
}

/// From the top level down to 1, the visits to each level before the chain falls below it; and the
/// moves of the chain watched at level 0 alone.
fn descend<T: Scalar>(
    admission: &Admission<T>,
    budget: &mut Budget,
) -> Result<Option<(Vec<T>, Matrix<T>)>> {
    let phases = admission.phases;
    let mut windows: Vec<_> = admission
        .rises()
        .map(|(jump, rise)| {
            (jump, Window::new(rise, Matrix::identity(phases)), Matrix::zeros(phases, phases))
        })
        .collect();
    let returning = |level: usize, windows: &[Descent<T>]| {
        let moves = &admission.region_at(level).moves;
        let staying = moves.get(1).filter(|_| admission.jumps[1] == 1);
        let mut returns = staying.cloned().unwrap_or_else(|| Matrix::zeros(phases, phases));
        windows
            .iter()
            .filter(|(jump, ..)| *jump < moves.len())
            .for_each(|(jump, _, descent)| returns.add_product(&moves[*jump], descent));
        (returns, &moves[0])
    };
    let mut all_visits = Vec::with_capacity((admission.capacity - 1) * phases * phases);
    for level in (1..admission.capacity).rev() {
        let (returns, falls) = returning(level, &windows);
        let mut exits = vec![T::zero(); phases];
        falls.add_row_sums(&mut exits);
        let Some(visits) = returns.fundamental(&exits) else { return Ok(None) };
        let passage = visits.times(falls);
        charge(budget, admission, admission.capacity - 1 - level, passage.entries())?;
        windows.iter_mut().for_each(|(_, window, descent)| {
            *descent = window.push(passage.clone(), Matrix::times)
        });
        all_visits.extend_from_slice(visits.entries());
    }
    let (mut bottom, falls) = returning(0, &windows);
    bottom.add_block(0, 0, falls);
    Ok(Some((all_visits, bottom)))
}

/// The chain without its structure.
fn reducible<T: Scalar<Answer = T>>(admission: &Admission<T>) -> Result<Vec<T>> {
    from_empty(admission.capacity, admission.phases, |level, from, visit| {
        for (moves, jump) in admission.region_at(level).moves.iter().zip(&admission.jumps) {
            for (phase, weight) in moves.row(from).iter().enumerate() {
                visit((level + jump).saturating_sub(1), phase, weight.clone());
            }
        }
    })
}
