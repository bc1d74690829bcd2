"""Many ON/OFF sources, beside the plain iteration that a user would write in NumPy."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy.stats import binom

from peers.job import Job, Matrix, Peer, solve_all

RATE, BURST = 0.3, 10


def _moves(sources: int, counts: Matrix) -> Matrix:
    """From so many on to so many: some of them go on, and some of the others start."""
    starts, everyone = RATE / (1 - RATE) / BURST, np.arange(sources + 1)
    going_on = binom.pmf(everyone, counts[:, None], 1 - 1 / BURST)
    starting = binom.pmf(everyone, sources - counts[:, None], starts)
    rows = np.array([np.convolve(*pair)[counts] for pair in zip(going_on, starting, strict=True)])
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))


def _mean_queue(sources: int, nodes: int, levels: int, rounds: int | None = None) -> float:
    """Plays slots on the law of the cells left: so many, or until its mean has 13 digits."""
    shares = binom.pmf(np.arange(sources + 1), sources, RATE)
    (counts,) = np.nonzero(shares > 1e-25)
    into, left = _moves(sources, counts).T, np.outer(shares[counts], np.arange(levels) == 0)
    means = [-1.0]
    while len(means) != rounds:
        found, left = into @ left, np.zeros_like(left)
        for source, target, rise in zip(found, left, (counts - nodes).tolist(), strict=True):
            kept = source[max(-rise, 0) : levels - max(rise, 0)]
            target[max(rise, 0) :][: len(kept)] = kept
            target[0] += source[: max(-rise, 0)].sum()
        by_level = left.sum(axis=0)
        means.append(by_level @ np.arange(levels) / by_level.sum())
        if rounds is None and abs(means[-1] - means[-2]) < 1e-13 * means[-1]:
            break
    return sources * RATE + means[-1]


def _job(sources: int, nodes: int, levels: int, enough_rounds: int) -> Job:
    model = {
        "arrivals": {"kind": "onoff", "rate": RATE, "burst": BURST, "copies": sources},
        "service": {"kind": "geometric", "prob": 1, "nodes": nodes},
    }
    return Job(
        f"{sources:,} ON/OFF sources into {nodes} nodes",
        solve_all(model, lambda queues: queues[0]["mean_queue"]),
        [Peer("NumPy", lambda: _mean_queue(sources, nodes, levels))],
        lambda: [Fraction(_mean_queue(sources, nodes, 2 * levels, enough_rounds))],
    )


def jobs() -> Iterator[Job]:
    """The levels are about the fewest that give NumPy 12 digits."""
    yield _job(100, 35, 900, 1000)
    yield _job(300, 100, 1200, 700)
    yield _job(1000, 330, 1200, 300)
