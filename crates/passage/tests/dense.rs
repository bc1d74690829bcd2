//! The kernels for doubles, against plain loops and wide numbers.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use slotq_passage::{Chain, Matrix, Product, SparseMatrix, Time, dense_chain};
use slotq_pgf::{Field, Wide};

/// Small whole numbers, whose products and sums are exact.
fn whole(rows: usize, columns: usize, seed: usize) -> Matrix<f64> {
    Matrix::from_fn(rows, columns, |i, j| ((i * 31 + j * j + seed * i * j) % 23) as f64)
}

fn stochastic(order: usize) -> Matrix<f64> {
    let weights = whole(order, order, 5).map(|own| own.powi(6));
    let sums = weights.row_sums();
    Matrix::from_fn(order, order, |i, j| weights[(i, j)] / sums[i])
}

fn dense(time: Time, matrix: &Matrix<f64>) -> Option<Vec<Wide>> {
    let read = |state: usize, row: &mut [f64]| row.copy_from_slice(matrix.row(state));
    dense_chain(time, matrix.rows(), read).map(|own| own.1)
}

proptest! {
    #![proptest_config(Config { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_product_of_any_shape_is_that_of_plain_loops(
        rows in 1..40usize, inner in 1..420usize, columns in 1..300usize, replaces in any::<bool>(),
        band in prop_oneof![0..60usize, Just(usize::MAX)],
    ) {
        let banded = |own: Matrix<f64>| {
            Matrix::from_fn(own.rows(), own.columns(), |i, j| if (5 * i).abs_diff(j) < band { own[(i, j)] } else { 0.0 })
        };
        let (left, right, before) = (banded(whole(rows, inner, 1)), banded(whole(columns, inner, 2)).transposed(), whole(rows, columns + 3, 3));
        let mut after = before.clone();
        let (target, stride) = (&mut after.entries_mut()[2..], columns + 3);
        Product { target, stride, left: left.entries(), right: right.entries(), inner, replaces }.run();
        let want = Matrix::from_fn(rows, stride, |i, j| match j.checked_sub(2).filter(|j| *j < columns) {
            None => before[(i, j)],
            Some(own) => (0..inner).fold(if replaces { 0.0 } else { before[(i, j)] }, |sum, k| sum + left[(i, k)] * right[(k, own)]),
        });
        prop_assert_eq!(after, want);
    }
}

#[test]
fn a_dense_chain_balances_its_flows() {
    for order in [65, 97, 98, 300] {
        let matrix = stochastic(order);
        let law = dense(Time::Slotted, &matrix).unwrap();
        let image = matrix.map(|own| Wide::from(*own)).left_product(&law);
        for (own, image) in law.iter().zip(image) {
            assert!(((image / *own).to_f64() - 1.0).abs() < 1e-14);
        }
        assert!((Wide::total(&law).to_f64() - 1.0).abs() < 1e-15);
        let generator = Matrix::from_fn(order, order, |i, j| matrix[(i, j)] - f64::from(i == j));
        let same = dense(Time::Continuous, &generator).unwrap();
        assert!(same.iter().zip(law).all(|(a, b)| ((*a / b).to_f64() - 1.0).abs() < 1e-14));
    }
}

#[test]
fn a_dense_chain_with_a_fault_or_several_classes_is_left_to_the_general_route() {
    let changed = |change: &dyn Fn(&mut Matrix<f64>)| {
        let mut matrix = stochastic(100);
        change(&mut matrix);
        matrix
    };
    let moved = |matrix: &mut Matrix<f64>, state: usize, (from, to): (usize, usize), more: f64| {
        matrix[(state, to)] += matrix[(state, from)] + more;
        matrix[(state, from)] = -more;
    };
    for state in [0, 41, 99] {
        let other = (state + 1) % 100;
        let faulty = [
            changed(&|own| own[(state, 7)] += 1e-9),
            changed(&|own| own[(state, 7)] = f64::NAN),
            changed(&|own| moved(own, state, (99, 8), 0.01)),
            changed(&|own| moved(own, state, (state, 8), 0.01)),
        ];
        for matrix in faulty {
            assert!(dense(Time::Slotted, &matrix).is_none());
            assert!(Chain::new(Time::Slotted, SparseMatrix::from(&matrix)).is_err());
        }
        let absorbing =
            changed(&|own| (0..100).for_each(|to| own[(state, to)] = f64::from(to == state)));
        let never_entered =
            changed(&|own| (0..100).for_each(|from| moved(own, from, (state, other), 0.0)));
        for matrix in [absorbing, never_entered] {
            assert!(dense(Time::Slotted, &matrix).is_none());
            assert_eq!(
                Chain::new(Time::Slotted, SparseMatrix::from(&matrix)).unwrap().classes().len(),
                2
            );
        }
    }
    let alternating = Matrix::from_fn(128, 128, |i, j| ((i + j) % 2) as f64 / 64.0);
    assert!(dense(Time::Slotted, &alternating).is_none());
    let classes = Chain::new(Time::Slotted, SparseMatrix::from(&alternating)).unwrap().classes();
    assert_eq!(classes[0].period, Some(2));
}

#[test]
fn halves_that_barely_touch_keep_their_last_digits() {
    // A Metropolis chain, whose law is in proportion to 2^-(state mod 3).
    let (order, halvings) = (1_000, |state: usize| (state % 3) as i32);
    let mut matrix = Matrix::from_fn(order, order, |i, j| {
        let coupling = if (i < order / 2) == (j < order / 2) { 0 } else { -50 };
        (1 + i * j % 97) as f64 * 2f64.powi(coupling + (halvings(i) - halvings(j)).min(0) - 17)
    });
    for (state, sum) in matrix.row_sums().into_iter().enumerate() {
        matrix[(state, state)] += 1.0 - sum;
    }
    let total: f64 = (0..order).map(|state| 0.5f64.powi(halvings(state))).sum();
    for (state, own) in dense(Time::Slotted, &matrix).unwrap().into_iter().enumerate() {
        assert!((own.to_f64() * total * 2f64.powi(halvings(state)) - 1.0).abs() < 6e-15, "{state}");
    }
}
