"""A queue's law at a time, beside SciPy."""

from collections.abc import Iterator
from fractions import Fraction

import mpmath
import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import expm_multiply

from peers.job import Job, Peer, transient

STATES, TIME, TERMS = 100_000, 5_000, 10


def jobs() -> Iterator[Job]:
    """M/M/1 at load 1, from empty. Its top is out of reach, so its law is in Bessel functions."""
    rates, leaving = np.ones(STATES - 1), np.r_[1, np.full(STATES - 2, 2.0), 1]
    generator = diags_array([rates, -leaving, rates], offsets=[-1, 0, 1], format="csr")
    start = np.zeros(STATES)
    start[0] = 1

    def law() -> list[Fraction]:
        with mpmath.workdps(40):
            scaled = [mpmath.besseli(n, 2 * TIME) / mpmath.exp(2 * TIME) for n in range(TERMS + 1)]
            return [Fraction(str(scaled[n] + scaled[n + 1])) for n in range(TERMS)]

    model = {
        "arrivals": {"kind": "poisson", "rate": 1},
        "service": {"kind": "exponential", "rate": 1},
        "buffer": {"capacity": STATES - 1},
    }
    peer = Peer("SciPy `expm_multiply`", lambda: expm_multiply(TIME * generator, start)[:TERMS])
    name = f"law of {STATES:,} states after {2 * TIME:,} expected jumps"
    yield Job(name, transient(model, TIME), [peer], law)
