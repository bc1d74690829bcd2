import numpy as np
import pytest
import scipy.linalg
import slotq
import sympy

MM1K = {
    "arrivals": {"kind": "poisson", "rate": "lam"},
    "service": {"kind": "exponential", "rate": 1},
    "buffer": {"capacity": 4},
    "parameters": {"lam": 0.8},
}
#: That queue, and after its five states one for the first loss.
RATES = np.diag([0.8] * 5, 1) + np.diag([1, 1, 1, 1, 0], -1)
GENERATOR = RATES - np.diag(RATES.sum(axis=1))
TO_OVERFLOW = np.linalg.solve(-GENERATOR[:5, :5], np.ones(5))


def test_a_transient_is_the_matrix_exponential():
    found = slotq.transient(MM1K, start=2, at=np.array([0.5, 7]), exact=True)
    queue = found.queues[0]
    wanted = [scipy.linalg.expm(GENERATOR * time)[2, 5] for time in (0.5, 7)]
    assert [own.overflow for own in queue.times] == pytest.approx(wanted, rel=1e-10)
    assert queue.mean_time_to_overflow == pytest.approx(TO_OVERFLOW[2])
    assert float(queue.exact.mean_time_to_overflow.sympy()) == pytest.approx(TO_OVERFLOW[2])
    assert (found.start, queue.times[0].pmf.sum()) == (2, pytest.approx(1))


def test_a_transient_is_a_table_and_a_plot():
    found = slotq.transient(MM1K, start=2, at=[0, 7])
    frame = found.to_pandas()
    assert (list(frame.time), frame.mean_queue[0]) == ([0, 7], 2)
    assert frame.mean_time_to_overflow[1] == pytest.approx(TO_OVERFLOW[2])
    assert "Chance of a loss so far" in found.plot().svg


def test_the_mean_times_are_formulas():
    lam = sympy.Symbol("lam")
    formula = slotq.transient(MM1K, start=1, symbolic=True).queues[0].mean_time_to_empty
    assert sympy.expand(formula.sympy()) == 1 + lam + lam**2 + lam**3


def test_replications_hold_the_analysis():
    played = slotq.simulate_transient(MM1K, start=2, at=7, replications=2e4, threads=1).queues[0]
    assert played.mean_time_to_overflow.estimate == pytest.approx(TO_OVERFLOW[2], rel=0.04)
    wanted = scipy.linalg.expm(GENERATOR * 7)[2, 5]
    assert played.times[0].overflow.estimate == pytest.approx(wanted, rel=0.05)


def test_a_chain_has_its_law_at_a_time():
    report = slotq.chain(GENERATOR, continuous=True, start=3, at=[2, "1/4"])
    assert report.at[1].law == pytest.approx(scipy.linalg.expm(GENERATOR / 4)[2], rel=1e-10)


def test_losses_come_in_runs():
    queue = slotq.solve(MM1K, block=2).queues[0]
    assert queue.mean_loss_run == pytest.approx(1.8)
    assert queue.block_losses[2] == pytest.approx(queue.loss * 0.8 / 1.8)
    seen = slotq.simulate(MM1K, block=2, length=1e6).queues[0]
    assert seen.block_losses[2].estimate == pytest.approx(queue.block_losses[2], rel=0.05)
    with pytest.raises(slotq.InvalidError, match="1 or more"):
        slotq.solve(MM1K, block=0)


def test_the_time_to_overflow_is_a_target_and_a_column():
    assert slotq.size(MM1K, mean_time_to_overflow=TO_OVERFLOW[0] - 0.01).value == 4
    with pytest.raises(slotq.InvalidError, match="one target"):
        slotq.size(MM1K, mean_time_to_overflow=9, loss=0.1)
    frame = slotq.sweep(MM1K, {"lam": [0.8]}, time_to_overflow=True).to_pandas()
    assert frame.mean_time_to_overflow[0] == pytest.approx(TO_OVERFLOW[0])
