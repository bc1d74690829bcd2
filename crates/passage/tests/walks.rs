//! First passage to a level, held against plain iteration and closed forms.

use slotq_passage::{Ladder, Matrix, Walk};
use slotq_pgf::{ErrorKind, Field, Wide};

/// Blocks without a pattern, whose steps up are `lightness` times rarer than those down.
fn blocks(phases: usize, fall: usize, rise: usize, lightness: f64) -> Vec<Matrix<f64>> {
    let block = |index: usize| {
        let scale = if index > fall { lightness * (rise * rise) as f64 } else { 1.0 };
        Matrix::from_fn(phases, phases, |i, j| {
            ((7 * i + 13 * j * j + 5 * index + i * j) % 11) as f64 / scale
        })
    };
    (0..=fall + rise).map(block).collect()
}

/// G(1), …, G(fall) of the uniformised walk, by conditioning on its first step, from 0 upwards.
fn by_first_step(blocks: &[Matrix<f64>], fall: usize) -> Vec<Matrix<f64>> {
    let phases = blocks[0].rows();
    let mut totals = vec![0.0; phases];
    blocks.iter().for_each(|block| block.add_row_sums(&mut totals));
    let zeros = vec![Matrix::zeros(phases, phases); fall];
    (0..400).fold(zeros.clone(), |descents, _| {
        let mut reached: Vec<_> = blocks
            .iter()
            .map(|block| Matrix::from_fn(phases, phases, |i, j| block[(i, j)] / totals[i]))
            .collect();
        for level in (fall..blocks.len()).rev() {
            for (depth, descent) in (1..).zip(&descents) {
                let onward = reached[level].times(descent);
                reached[level - depth].add_block(0, 0, &onward);
            }
        }
        reached[..fall].iter().rev().cloned().collect()
    })
}

#[test]
fn both_methods_agree_with_first_step_analysis() {
    for (phases, fall, rise) in [(5, 1, 1), (3, 2, 4), (3, 4, 0), (4, 1, 40), (4, 3, 40)] {
        let blocks = blocks(phases, fall, rise, 3.0);
        let ladder = Walk::from_blocks(fall, &blocks).unwrap().ladder().unwrap();
        assert!(ladder.residual() < 1e-13 && ladder.iterations() < 40, "{ladder:?}");
        for (depth, expected) in (1..).zip(by_first_step(&blocks, fall)) {
            for (found, expected) in ladder.descent(depth).entries().iter().zip(expected.entries())
            {
                assert!((found - expected).abs() <= 1e-12 * expected, "{found} for {expected}");
            }
        }
    }
}

/// Two phases that switch at the rate `switching`, with arrivals at `rates` and service at rate 1.
fn modulated<T: slotq_passage::Float>(rates: [f64; 2], switching: f64) -> Walk<T> {
    let mut walk = Walk::new(2, 1, 1).unwrap();
    for (phase, rate) in rates.into_iter().enumerate() {
        walk.add(-1, phase, phase, T::one());
        walk.add(0, phase, 1 - phase, T::from_double(switching));
        walk.add(1, phase, phase, T::from_double(rate));
    }
    walk
}

#[test]
fn steps_do_not_grow_with_the_load() {
    let ladder = modulated::<f64>([0.5, 1.5 - 1e-13], 1.0).ladder().unwrap();
    assert!(ladder.iterations() <= 6 && ladder.residual() < 1e-15, "{ladder:?}");
}

#[test]
fn stiff_rates_keep_every_entry() {
    let doubles = modulated::<f64>([0.5, 1.5 - 1e-11], 1e-9).ladder().unwrap().descent(1);
    let wide = modulated::<Wide>([0.5, 1.5 - 1e-11], 1e-9).ladder().unwrap();
    assert!(wide.residual() < 1e-28 && doubles[(0, 1)] < 1e-8);
    for (double, wide) in doubles.entries().iter().zip(wide.descent(1).entries()) {
        assert!(Wide::from(*double).over(wide).complement().abs().to_f64() < 1e-13);
    }
}

#[test]
fn bad_walks_are_refused() {
    let kind = |walk: Walk<f64>| walk.ladder().unwrap_err().kind();
    assert_eq!(kind(modulated([0.5, 1.6], 1.0)), ErrorKind::Unstable);
    assert_eq!(kind(modulated([0.5, -0.1], 1.0)), ErrorKind::Invalid);
    assert_eq!(kind(Walk::new(2, 1, 1).unwrap()), ErrorKind::Unstable);
    assert_eq!(Walk::<f64>::new(100, 1, usize::MAX).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn the_recursion_over_sparse_steps_is_the_plain_one() {
    let mut walk = Walk::new(2, 1, 3_000).unwrap();
    walk.add(-1, 0, 1, 0.6);
    walk.add(-1, 1, 1, 0.9);
    walk.add(0, 1, 0, 0.1);
    for (height, from) in [(1, 0), (31, 1), (64, 0), (1_025, 0), (3_000, 1)] {
        walk.add(height, from, 0, 0.1 / height as f64);
    }
    let ladder = walk.ladder().unwrap();
    let mut recursion = ladder.recursion(vec![1.0, 2.0, 0.0, 0.5]);
    assert!(recursion.cost() < 1_000);
    let mut plain = vec![0.0; 2 * 13_001];
    plain[..4].copy_from_slice(&[1.0, 2.0, 0.0, 0.5]);
    for level in 0..10_000 {
        let (own, above) = plain[2 * level..].split_at_mut(2);
        ladder.ascents().add_left_product(above, own);
        for (found, expected) in recursion.advance().iter().zip(own) {
            assert!(
                (found - *expected).abs() <= 1e-11 * *expected,
                "{found} for {expected} at {level}"
            );
        }
    }
}

/// The blocks of `sources` ON/OFF sources, each ON for the share `rate` of the slots and for `burst`
/// slots at a time, into as many nodes, which each work in half of the slots.
fn multiplexer(sources: usize, rate: f64, burst: f64) -> Vec<Matrix<f64>> {
    let trial = |law: Vec<f64>, (no, yes): (f64, f64)| -> Vec<f64> {
        let shifted = [0.0].iter().chain(&law);
        law.iter().chain(&[0.0]).zip(shifted).map(|(same, less)| same * no + less * yes).collect()
    };
    let (stop, start) = (1.0 / burst, rate / (1.0 - rate) / burst);
    let served = (0..sources).fold(vec![1.0], |law, _| trial(law, (0.5, 0.5)));
    let mut blocks = vec![Matrix::zeros(sources + 1, sources + 1); 2 * sources + 1];
    for from in 0..=sources {
        let chances =
            |source| if source < from { (stop, 1.0 - stop) } else { (1.0 - start, start) };
        for (to, moved) in (0..sources).map(chances).fold(vec![1.0], trial).iter().enumerate() {
            for (count, share) in served.iter().enumerate() {
                blocks[sources + to - count][(from, to)] = moved * share;
            }
        }
    }
    blocks
}

/// Holds G against cyclic reduction, on groups of so many levels that no step passes a group.
fn assert_agrees_with_regrouped(ladder: &Ladder<f64>, fall: usize, blocks: &[Matrix<f64>]) {
    let (phases, reach) = (blocks[0].rows(), fall.max(blocks.len() - fall - 1));
    let order = reach * phases;
    let grouped = [0, 1, 2].map(|group| {
        Matrix::from_fn(order, order, |i, j| {
            let index = (group * reach + fall + j / phases).wrapping_sub(reach + i / phases);
            blocks.get(index).map_or(0.0, |block| block[(i % phases, j % phases)])
        })
    });
    let landing = Walk::from_blocks(1, &grouped).unwrap().ladder().unwrap().descent(1);
    for depth in 1..=fall {
        let first = order - depth * phases;
        let expected = landing.block(0..phases, first..first + phases);
        for (found, expected) in ladder.descent(depth).entries().iter().zip(expected.entries()) {
            assert!((found - expected).abs() <= 1e-10 * expected + 1e-40, "{found} for {expected}");
        }
    }
}

#[test]
fn long_overloads_take_few_rounds() {
    for (rate, burst) in [(0.4, 1e3), (0.4, 1e5), (0.499_999, 1e5)] {
        let blocks = multiplexer(12, rate, burst);
        let ladder = Walk::from_blocks(12, &blocks).unwrap().ladder().unwrap();
        // Fewer would be the steps of cyclic reduction, which takes over from a slow iteration.
        assert!((48..200).contains(&ladder.iterations()), "{} at {burst}", ladder.iterations());
        assert_agrees_with_regrouped(&ladder, 12, &blocks);
    }
}

/// A cycle of three long phases, which step by -2, by -1 and by `rise`.
fn slow_cycle(rise: usize) -> Vec<Matrix<f64>> {
    let mut blocks = vec![Matrix::zeros(3, 3); rise + 3];
    let calm = 1e-8 / rise as f64;
    for (phase, index, leaving) in [(0, 0, calm), (1, 1, calm), (2, rise + 2, 1e-8)] {
        blocks[index][(phase, phase)] = 1.0 - leaving;
        blocks[index][(phase, (phase + 1) % 3)] = leaving;
    }
    blocks
}

#[test]
fn rounding_that_slow_phases_amplify_is_avoided_or_reported() {
    let blocks = slow_cycle(70);
    assert_agrees_with_regrouped(
        &Walk::from_blocks(2, &blocks).unwrap().ladder().unwrap(),
        2,
        &blocks,
    );
    let too_long_to_regroup = Walk::from_blocks(2, &slow_cycle(600)).unwrap().ladder().unwrap();
    assert!((1e-9..1e-6).contains(&too_long_to_regroup.residual()));
}
