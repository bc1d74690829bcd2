//! The faster routes for many copies, against exact numbers and the matrices of the sum.

use slotq_map::{ArrivalProcess, Copies, Exact, OnOff, Outline, Process, Sum};
use slotq_passage::{SparseMatrix, Time};
use slotq_pgf::Wide;
use std::sync::Arc;

fn onoff(rate: &str, burst: &str) -> Arc<dyn ArrivalProcess> {
    Arc::new(OnOff::from_rate(rate.parse().unwrap(), burst.parse().unwrap()).unwrap())
}

fn three_phases() -> Arc<dyn ArrivalProcess> {
    let tenths = [[8, 1, 1], [2, 7, 1], [3, 2, 5]];
    let into = |to: usize| {
        let entries =
            (0..3).map(|from| (from, to, Exact::from(tenths[from][to]) / Exact::from(10)));
        SparseMatrix::from_entries(3, entries)
    };
    Arc::new(Process::from_matrices(Time::Slotted, (0..3).map(into).collect()).unwrap())
}

#[track_caller]
fn assert_near(got: Wide, want: Wide, error: f64) {
    assert!((got - want).abs() <= want.abs() * Wide::from(error), "{got:.31}, {want:.31}");
}

#[test]
fn the_recurrence_gives_the_exact_rows_to_their_last_digits() {
    for (rate, burst) in [("0.3", "10"), ("0.5", "1.25"), ("0.5", "2"), ("0.001", "1000")] {
        let sum = Copies::new(onoff(rate, burst), 64);
        let (floats, exact) =
            (sum.float_matrices().unwrap(), sum.matrices().unwrap().to::<Wide>().unwrap());
        assert_eq!(floats.events().count(), exact.events().count());
        for ((_, got), (_, want)) in floats.events().zip(exact.events()) {
            assert_eq!(got.count(), want.count());
            want.entries().for_each(|(from, to, own)| assert_near(got.get(from, to), *own, 1e-28));
        }
    }
}

#[test]
fn copies_are_described_as_their_sum_is() {
    for (one, count) in [(onoff("0.05", "7"), 30), (three_phases(), 6)] {
        let sum = Copies::new(one.clone(), count).float_matrices().unwrap();
        let got = sum.describe_copies(&one.float_matrices().unwrap(), count, 2).unwrap();
        let want = sum.describe(2).unwrap();
        assert_near(got.rates[0], want.rates[0], 1e-24);
        assert_near(got.covariance[0][0], want.covariance[0][0], 1e-24);
        let (got, want) = (got.gaps.unwrap(), want.gaps.unwrap());
        assert_near(got.scv, want.scv, 1e-22);
        assert_near(got.autocorrelation.unwrap()[1], want.autocorrelation.unwrap()[1], 1e-20);
    }
}

#[test]
fn an_outline_is_that_of_the_matrices() {
    let kinds: Vec<Arc<dyn ArrivalProcess>> = vec![
        Arc::new(Copies::new(onoff("0.01", "5"), 40)),
        Arc::new(Copies::new(three_phases(), 3)),
    ];
    let sum = Sum::new(kinds).unwrap();
    let (outline, process) = (Outline::of(&sum).unwrap(), sum.float_matrices().unwrap());
    assert_eq!(
        (outline.phases, outline.largest_batch),
        (process.phases(), process.largest_batch())
    );
    let chain = process.chain().unwrap();
    assert_eq!(outline.entries(), chain.moves().count());
    let is_likely =
        Vec::from_iter(chain.stationary().unwrap().iter().map(|own| own.to_f64() > 1e-32));
    let among = |moves: &SparseMatrix<Wide>| {
        moves.entries().any(|own| is_likely[own.0] && is_likely[own.1])
    };
    let largest =
        process.events().filter(|own| among(own.1)).map(|own| own.0[0] as usize).max().unwrap();
    let (phases, batch) = outline.likely(1e-32).unwrap();
    assert_eq!(phases, is_likely.iter().filter(|own| **own).count());
    assert!((largest - 3..=largest).contains(&batch), "{batch}, {largest}");
}

#[test]
fn a_sum_that_lumps_has_no_outline() {
    let written = |on: usize| {
        let chance = |from: usize, to: usize| {
            Exact::from([[9, 1], [3, 7]][from ^ on][to ^ on]) / Exact::from(10)
        };
        let into = |to: usize| {
            SparseMatrix::from_entries(2, (0..2).map(|from| (from, to, chance(from, to))))
        };
        let one = Process::from_matrices(Time::Slotted, vec![into(on), into(1 - on)]).unwrap();
        Arc::new(Copies::new(Arc::new(one), 20)) as Arc<dyn ArrivalProcess>
    };
    let sum = Sum::new(vec![written(0), written(1)]).unwrap();
    assert_eq!(sum.float_matrices().unwrap().reduced().unwrap().phases(), 41);
    assert!(Outline::of(&sum).is_none());
}
