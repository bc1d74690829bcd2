//! The chain of a tagged customer in a finite priority queue, from its arrival until it leaves.

use super::rules::{Event, Numbering, Rules, State};
use slotq_passage::{Absorption, Scalar, SparseMatrix};

/// The state without what cannot delay a customer of `class`.
///
/// Those behind it and the lower classes are served after it has left. They matter only in a shared
/// room, where they keep higher arrivals out, and there only by their sum.
fn reduced<T: Scalar>(rules: &Rules<T>, class: usize, mut state: State) -> State {
    let (serving, mut later) = (rules.serving(&state), 0);
    for (lower, own) in state.classes.iter_mut().enumerate().skip(class + 1) {
        let kept = if serving == Some(lower) { (1, own.1) } else { (0, 0) };
        later += own.0 - kept.0;
        *own = kept;
    }
    let held = &mut state.classes[class].0;
    *held = if class == 0 || rules.has_rooms() { state.ahead + 1 } else { *held + later };
    State { source: if class == 0 { 0 } else { state.source }, ..state }
}

/// The time until an admitted arrival of `class` leaves, and in which states it is not in service.
/// `weights` are the queue's states with their time per such arrival. `None` past `most` states.
/// Arrivals whose share is `rare` are left out, since a long room has very many of them.
pub(super) fn chain<T: Scalar>(
    rules: &Rules<T>,
    class: usize,
    weights: impl Iterator<Item = (State, T)>,
    (most, rare): (usize, impl Fn(&T) -> bool),
) -> Option<(Absorption<T>, Vec<bool>)> {
    let (mut numbering, mut start) = (Numbering::default(), Vec::new());
    for (state, weight) in weights {
        rules.arrivals(&state, |next, rate, _| {
            let share = weight.times(rate);
            for ahead in (state.held(class)..next.held(class)).filter(|_| !rare(&share)) {
                let tagged = State { ahead: ahead as u32, ..next.clone() };
                let number = numbering.number(reduced(rules, class, tagged));
                start.resize(numbering.states().len(), T::zero());
                start[number].increase(&share);
            }
        });
        (start.len() <= most).then_some(())?;
    }
    let (mut entries, mut exits, mut waits) = (Vec::new(), Vec::new(), Vec::new());
    while let Some(state) = numbering.states().get(exits.len()).cloned() {
        let (from, mut exit, first) = (exits.len(), T::zero(), entries.len());
        let mut add = |mut next: State, rate: &T, event: Event<'_>| {
            if event.completed == Some(class) {
                let Some(ahead) = next.ahead.checked_sub(1) else { return exit.increase(rate) };
                next.ahead = ahead;
            }
            let to = numbering.number(reduced(rules, class, next));
            match entries[first..].iter_mut().find(|entry: &&mut (_, _, T)| entry.1 == to) {
                Some(entry) => entry.2.increase(rate),
                None => entries.extend((to != from).then(|| (from, to, rate.clone()))),
            }
        };
        rules.services(&state, &mut add);
        if class > 0 {
            rules.arrivals(&state, &mut add);
        }
        entries[first..].sort_unstable_by_key(|entry| entry.1);
        exits.push(exit);
        waits.push(state.ahead > 0 || rules.serving(&state) != Some(class));
        (numbering.states().len() <= most).then_some(())?;
    }
    start.resize(exits.len(), T::zero());
    Some((
        Absorption { start, rates: SparseMatrix::from_entries(exits.len(), entries), exits },
        waits,
    ))
}
