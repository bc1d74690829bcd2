"""Right values for the queues, in fractions or in 300 bits."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import Any

import flint
import mpmath
import numpy as np

from peers.job import Matrix

BITS = 300


def _fraction(mantissa: Any, exponent: Any) -> Fraction:
    return int(mantissa) * Fraction(2) ** int(exponent)


def mean_queue(arrivals: tuple[Matrix, Matrix], service: tuple[Matrix, Matrix]) -> Fraction:
    """Of MAP/MAP/1, by cyclic reduction. Every rate, and every sum of two, must be a double."""
    flint.ctx.prec = BITS
    (hidden, arriving), (working, finishing) = arrivals, service
    same_source, same_server = np.eye(len(hidden)), np.eye(len(working))
    up, idle, busy, down = (
        flint.arb_mat(np.kron(*factors).tolist())
        for factors in (
            (arriving, same_server),
            (hidden, same_server),
            (same_source, working),
            (same_source, finishing),
        )
    )
    order = up.nrows()
    one, ones = flint.arb_mat(np.eye(order).tolist()), flint.arb_mat([[1]] * order)

    def inverse(matrix: Any) -> Any:
        return matrix.mid().solve(one, algorithm="approx")

    rising, falling, level, lowest = up, down, idle + busy, idle + busy
    while max(abs(entry.mid()) for entry in rising.entries()) > 2.0 ** (-BITS // 2):
        staying = inverse(-level)
        above, below = (rising * staying).mid(), (falling * staying).mid()
        returning = above * falling
        level, lowest = level + returning + below * rising, lowest + returning
        rising, falling = (above * rising).mid(), (below * falling).mid()
    # Level n holds empty * ratio^n. One balance equation gives way to the sum.
    ratio = up * inverse(-lowest)
    all_levels = inverse(one - ratio)
    balance, totals = idle + ratio * down, all_levels * ones
    for row in range(order):
        balance[row, 0] = totals[row, 0]
    empty = flint.arb_mat([[1] + [0] * (order - 1)]) * inverse(balance)
    return _fraction(*(empty * ratio * all_levels * totals)[0, 0].mid().man_exp())


def md1k_loss(load: float, capacity: int) -> Fraction:
    """Of M/D/1/K, from the chain that departures leave behind."""
    with mpmath.workprec(BITS + 10 * capacity):
        rate = mpmath.mpf(load)
        brings = [mpmath.exp(-rate) * rate**n / mpmath.factorial(n) for n in range(capacity)]
        left = [mpmath.mpf(1)]
        for n in range(capacity - 1):
            inflow = left[0] * brings[n] + sum(left[k] * brings[n + 1 - k] for k in range(1, n + 1))
            left.append((left[n] - inflow) / brings[0])
        return _fraction(*(1 - 1 / (rate + 1 / sum(left))).man_exp)


def slotted_loss_and_mean(
    chain: Sequence[Sequence[Fraction]], served: Fraction, capacity: int
) -> tuple[Fraction, Fraction]:
    """From the balance of every number held and phase. The last phase brings a cell."""
    phases = len(chain)
    states = list(product(range(capacity + 1), range(phases)))
    balance = flint.fmpq_mat(len(states), len(states))
    for source, (held, phase) in enumerate(states):
        balance[source, source] -= 1
        for (leaving, chance), onward in product(((1, served), (0, 1 - served)), range(phases)):
            target = min(max(held - leaving, 0) + (onward == phases - 1), capacity)
            flow = flint.fmpq(*(chance * chain[phase][onward]).as_integer_ratio())
            balance[target * phases + onward, source] += flow
    for state in range(len(states)):
        balance[0, state] = 1
    solution = balance.solve(flint.fmpq_mat([[1]] + [[0]] * (len(states) - 1)))
    law = [Fraction(int(own.p), int(own.q)) for own in solution.entries()]
    carried, offered = served * sum(law[phases:]), sum(law[phases - 1 :: phases])
    mean = sum((held * own for (held, _), own in zip(states, law, strict=True)), Fraction())
    return 1 - carried / offered, mean
