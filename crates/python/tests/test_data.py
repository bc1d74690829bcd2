from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import slotq
import sympy
from test_models import assert_typed

ROWS = [[0.9, 0.1], [0.4, 0.6]]


@pytest.mark.parametrize(
    "matrix",
    [
        ROWS,
        np.array(ROWS),
        np.array(ROWS, np.float32),
        np.asfortranarray(ROWS),
        np.array([["9/10", "0.1"], ["40%", "1 - 0.4"]]),
        [[Fraction(9, 10), Fraction(1, 10)], (0.4, "0.6")],
        scipy.sparse.csc_array(ROWS),
        scipy.sparse.coo_matrix(([0.9, 0.1, 0.4, 0.3, 0.3], ([0, 0, 1, 1, 1], [0, 1, 0, 1, 1]))),
        sympy.Matrix([[9, 1], [4, 6]]) / 10,
        pd.DataFrame(ROWS),
        pd.DataFrame(ROWS, columns=["on", "off"]),
        pd.DataFrame(ROWS, index=["on", "off"], columns=["on", "off"])[["off", "on"]],
        {"on": {"off": 0.1, "on": 0.9}, "off": {"on": 0.4, "off": 0.6}},
    ],
    ids=lambda matrix: type(matrix).__name__,
)
def test_a_chain_comes_in_any_form(matrix):
    report = slotq.chain(matrix, to=2, exact=True)
    assert report.stationary.tolist() == [[0.8, 0.2]]
    assert [str(mean) for mean in report.exact.mean_passage] == ["10", "5"]
    assert report.states in (["1", "2"], ["on", "off"])


def test_a_large_array_keeps_its_smallest_probabilities():
    up, down = np.full(299, 1e-1), np.ones(299)
    generator = scipy.sparse.diags_array([down, up], offsets=[-1, 1])
    report = slotq.chain(generator, continuous=True, normalize=True, to=1, start=2, times=1)
    np.testing.assert_allclose(report.stationary[0], 0.9 * 0.1 ** np.arange(300), rtol=1e-12)
    assert report.mean_passage[1] == pytest.approx(1 / 0.9)
    assert report.pgf is None
    assert "p.g.f." in report.notes[0]


def test_the_margins_of_a_cross_table_are_no_state():
    table = pd.crosstab(pd.Series(list("aaab")), pd.Series(list("abba")), margins=True)
    report = slotq.chain(table, normalize=True)
    assert report.stationary.tolist() == [[0.6, 0.4]]
    assert "totals" in report.notes[0]


def test_symbols_and_infinite_means():
    p = sympy.Symbol("p")
    report = slotq.chain([[0, p, 1 - p], [0, 1, 0], [0, 0, 1]], labels="abc", to="b")
    assert [sympy.sympify(chance) for chance in report.hitting] == [p, 1, 0]
    np.testing.assert_equal(report.mean_passage, [np.nan, 1, np.nan])


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (np.array([[np.nan, 1], [1, 0]]), "row 1, column 1: it is a missing or infinite value"),
        (np.full((20, 20), 0.04), "row 1 sums to 0.8"),
        (np.array([[1.5, -0.5], [1, 0]]), "row 1, column 2"),
        (np.eye(2) * 1j, "row 1, column 1: expected a finite number"),
        (np.ones((2, 3)), r"shape \(2, 3\)"),
        ([[1, 0], [1]], "row 2 is not a list of 2"),
        ([[1, 0], [0, "1 +"]], "row 2, column 2: the expression ends"),
        ([], "no rows"),
        (7, "no rows"),
        (np.ma.array(ROWS, mask=[[0, 1], [0, 0]]), "masked"),
        (pd.DataFrame([["a", 1, 0], ["b", 0, 1]]), "belongs in its index"),
        ({"a": {"b": 1}}, "a: there is no state `b`"),
        ({1: {1: 1}, "1": {1: 1}}, "two states have the label `1`"),
        (pd.DataFrame(ROWS, index=["a", "b"], columns=["a", "c"]), "different states"),
        (scipy.sparse.coo_array((10**10, 10**10)), "the limit is 5000000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_matrix_is_refused(matrix, words):
    with pytest.raises(slotq.Error, match=words):
        slotq.chain(matrix)


MICROSECONDS, SIZES = np.array([0, 2000, 3000]), [100, 100, 100]
DATES = np.datetime64("2025-01-01") + MICROSECONDS.astype("m8[us]")


@pytest.mark.parametrize(
    ("capture", "options"),
    [
        ((MICROSECONDS / 1e6, SIZES), {}),
        ((MICROSECONDS + 1_700_000_000 * 10**6, np.array(SIZES, float)), {"time_unit": "us"}),
        ((MICROSECONDS.astype("m8[us]"), 100), {}),
        ([0, 2, 1], {"gaps": True, "time_unit": "ms", "size": 100}),
        (pd.Series(DATES), {"size": 100}),
        ({"time": DATES, "size": SIZES}, {}),
        (pd.DataFrame({"No.": [1, 2, 3], "Time": MICROSECONDS / 1e6, "Length": SIZES}), {}),
        (np.c_[MICROSECONDS / 1e6, SIZES], {}),
        (
            pd.DataFrame({"t": pd.to_datetime(DATES, utc=True), "n": SIZES}),
            {"time_column": "t", "size_column": "n"},
        ),
    ],
)
def test_a_capture_comes_in_any_form(command_json, capture, options):
    report = slotq.trace(capture, link_rate=4e5, buffer="2packets", **options)
    # Each takes 2 ms to send, and the last waits 1 ms.
    assert report.replay.max_delay == 0.003
    written = command_json(
        "trace - --link-rate 400k --buffer 2packets", "0 100\n.002 100\n.003 100\n"
    )
    written["columns"] = None
    assert report.to_dict() == written
    assert_typed(report, written)


def test_gaps_alone_part_one_more_packet_as_in_a_file(tmp_path):
    (tmp_path / "gaps.txt").write_text("2\n1\n")
    from_file = slotq.trace(tmp_path / "gaps.txt", gaps=True, size=100)
    assert from_file.packets == 3
    assert slotq.trace([2, 1], gaps=True, size=100).gap == from_file.gap


@pytest.mark.parametrize(
    ("capture", "words"),
    [
        (([0, np.nan], 1), "packet 2 has the time nan"),
        (([0, 1e18], 1), "check `time_unit`"),
        (([0, 1], [1, -1]), "packet 2 has the size -1"),
        (([0, 1], [1, 0.5]), "packet 2 has the size 0.5"),
        (([0, 1], [1]), "give 2 numbers"),
        ((["a"], 1), "give a list of numbers"),
        (([], []), "holds no packets"),
        ((np.ma.array([0, 1], mask=[0, 1]), 1), "times: some entries are masked"),
        ({"t": [0], "size": [1]}, "no column 'time'"),
    ],
)
def test_a_faulty_capture_is_refused(capture, words):
    with pytest.raises(slotq.InvalidError, match=words):
        slotq.trace(capture)


def test_a_fit_of_poisson_traffic_gives_the_md1_delay():
    times = np.random.default_rng(1).exponential(1e-3, 20_000).cumsum()
    fitted = slotq.fit((times, 1000), link_rate="16Mbit/s")
    assert_typed(fitted, fitted.to_dict())
    delay = slotq.solve(fitted.model.set(link_rate=20e6)).queues[0].mean_delay
    assert delay == pytest.approx(4e-4 * (1 + 0.4 / (2 * 0.6)), rel=0.03)
