//! Communicating classes and their periods.

use crate::{Scalar, SparseMatrix, Time};
use num_integer::gcd;

const UNSEEN: u32 = u32::MAX;

/// States that can all reach one another.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Class {
    /// The states, in ascending order.
    pub states: Vec<usize>,
    /// Whether the chain can never leave the class.
    pub closed: bool,
    /// The gcd of the lengths of its cycles; `None` without a cycle, and in continuous time.
    pub period: Option<usize>,
}

/// The classes, ordered by their lowest state.
pub(crate) fn classes<T: Scalar>(moves: &SparseMatrix<T>, time: Time) -> Vec<Class> {
    let (component, depth) = match depths_if_plainly_irreducible(moves) {
        Some(depth) => (vec![0; moves.order()], depth),
        None => components(moves),
    };
    let is_irreducible = component.iter().all(|own| *own == component[0]);
    let mut position = vec![usize::MAX; moves.order()];
    let mut classes: Vec<Class> = Vec::new();
    for (state, &own) in component.iter().enumerate() {
        if position[own as usize] == usize::MAX {
            position[own as usize] = classes.len();
            classes.push(Class { states: Vec::new(), closed: true, period: None });
        }
        let class = &mut classes[position[own as usize]];
        class.states.push(state);
        if is_irreducible && (time == Time::Continuous || class.period == Some(1)) {
            continue;
        }
        for &to in moves.row_parts(state).0 {
            if component[to as usize] != own {
                class.closed = false;
            } else if time == Time::Slotted && class.period != Some(1) {
                // Depths in a spanning tree of the class differ from path lengths by whole periods.
                let mismatch = (depth[state] + 1).abs_diff(depth[to as usize]) as usize;
                class.period = Some(gcd(class.period.unwrap_or(0), mismatch));
            }
        }
    }
    classes
}

/// The depths in a spanning tree, if the first state reaches all, and each other moves to an earlier
/// one. That shows a dense chain to be irreducible without a look at most of its moves.
fn depths_if_plainly_irreducible<T: Scalar>(moves: &SparseMatrix<T>) -> Option<Vec<u32>> {
    let (order, targets) = (moves.order(), |state: usize| moves.row_parts(state).0);
    let falls = |state: usize| targets(state).first().is_some_and(|to| (*to as usize) < state);
    if order == 0 || !(1..order).all(falls) {
        return None;
    }
    let (mut depth, mut found, mut next) = (vec![UNSEEN; order], vec![0], 0);
    depth[0] = 0;
    while found.len() < order {
        let state = *found.get(next)?;
        for to in targets(state).iter().map(|to| *to as usize) {
            if depth[to] == UNSEEN {
                depth[to] = depth[state] + 1;
                found.push(to);
            }
        }
        next += 1;
    }
    Some(depth)
}

/// The states of each class in ascending order. A class comes after all that it leads to.
pub(crate) fn from_the_end<T: Scalar>(moves: &SparseMatrix<T>) -> Vec<Vec<usize>> {
    let (component, _) = components(moves);
    let mut classes = vec![Vec::new(); component.iter().max().map_or(0, |last| *last as usize + 1)];
    component.iter().enumerate().for_each(|(state, own)| classes[*own as usize].push(state));
    classes
}

/// Tarjan's algorithm without recursion: each state's component, numbered as they are completed,
/// and its depth in the search.
fn components<T: Scalar>(moves: &SparseMatrix<T>) -> (Vec<u32>, Vec<u32>) {
    let order = moves.order();
    let (mut component, mut depth) = (vec![UNSEEN; order], vec![0; order]);
    // A finished state's number is above all others, so that edges to it never count.
    let (mut number, mut seen, mut completed) = (vec![0u32; order], 0, 0);
    let (mut open, mut path) = (Vec::new(), Vec::<(usize, usize, u32)>::new());
    for root in 0..order {
        let mut next = (number[root] == 0).then_some(root);
        loop {
            if let Some(state) = next.take() {
                seen += 1;
                (number[state], depth[state]) = (seen, path.len() as u32);
                open.push(state);
                path.push((state, 0, seen));
            }
            let Some((state, tried, lowest)) = path.last_mut() else { break };
            for &to in &moves.row_parts(*state).0[*tried..] {
                *tried += 1;
                if number[to as usize] == 0 {
                    next = Some(to as usize);
                    break;
                }
                *lowest = number[to as usize].min(*lowest);
            }
            if next.is_some() {
                continue;
            }
            let (state, lowest) = (*state, *lowest);
            path.pop();
            if let Some(parent) = path.last_mut() {
                parent.2 = parent.2.min(lowest);
            }
            while component[state] == UNSEEN && lowest == number[state] {
                let member = open.pop().unwrap_or(state);
                (component[member], number[member]) = (completed, UNSEEN);
                completed += u32::from(member == state);
            }
        }
    }
    (component, depth)
}

/// The fewest moves from any of `starts` to each state; `None` where there is no path.
pub fn distances<T: Scalar>(
    moves: &SparseMatrix<T>,
    starts: impl IntoIterator<Item = usize>,
) -> Vec<Option<u32>> {
    let mut distances = vec![None; moves.order()];
    let mut pending = std::collections::VecDeque::from_iter(starts);
    pending.iter().for_each(|&state| distances[state] = Some(0));
    while let Some(state) = pending.pop_front() {
        for (to, _) in moves.row(state) {
            if distances[to].is_none() {
                distances[to] = distances[state].map(|own| own + 1);
                pending.push_back(to);
            }
        }
    }
    distances
}

/// Marks every state with a path to a marked one, on which no state but the last is `barred`.
pub(crate) fn mark_ancestors<T: Scalar>(
    moves: &SparseMatrix<T>,
    marked: &mut [bool],
    barred: usize,
) {
    let mut starts = vec![0; moves.order() + 1];
    moves.entries().for_each(|(_, to, _)| starts[to] += 1);
    (1..starts.len()).for_each(|state| starts[state] += starts[state - 1]);
    let mut sources = vec![0u32; moves.count()];
    for (from, to, _) in moves.entries() {
        starts[to] -= 1;
        sources[starts[to]] = from as u32;
    }
    let mut pending: Vec<usize> = (0..marked.len()).filter(|&state| marked[state]).collect();
    while let Some(state) = pending.pop() {
        for from in sources[starts[state]..starts[state + 1]].iter().map(|&from| from as usize) {
            if from != barred && !std::mem::replace(&mut marked[from], true) {
                pending.push(from);
            }
        }
    }
}
