"""Markov chains, beside NumPy, BuTools and PyDTMC. Each is built so that its answer is known."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate

import numpy as np
from line_solver.lib.thirdparty.butools.mc.stst import DTMCSolve
from pydtmc import MarkovChain

from peers.job import Job, Matrix, Peer, chain

STATES = 1000


def _with_stays(moves: Matrix) -> Matrix:
    return np.asarray(moves + np.diag(1 - moves.sum(axis=1)))


def _stationary(name: str, coupling: float) -> Job:
    """A dense Metropolis chain, whose law is in proportion to 2^-halvings. Its moves are exact,
    and those between its two halves are `coupling` times as likely."""
    halvings, half = np.arange(STATES) % 3, np.arange(STATES) < STATES // 2
    weights = np.triu(np.random.default_rng(1).integers(1, 98, (STATES, STATES)), 1)
    weights = weights * np.where(half[:, None] == half, 1, coupling)
    accepted = 2.0 ** np.minimum(0, halvings[:, None] - halvings)
    matrix = _with_stays((weights + weights.T) * accepted / 2**17)
    balance, total = matrix.T - np.eye(STATES), np.eye(STATES)[0]
    balance[0] = 1

    def law() -> list[Fraction]:
        shares = [Fraction(1, 2 ** int(count)) for count in halvings]
        whole = sum(shares)
        return [share / whole for share in shares]

    peers = [
        Peer("NumPy `solve`", lambda: np.linalg.solve(balance, total)),
        Peer("BuTools", lambda: DTMCSolve(np.matrix(matrix))),
        Peer("PyDTMC", lambda: MarkovChain(matrix).pi),
    ]
    ours = chain(matrix, lambda result: result["stationary"][0])
    return Job(f"stationary law, {STATES:,} dense states{name}", ours, peers, law)


def _passage() -> Job:
    """A walk that drifts away from its top."""
    states, up, down = 60, Fraction(1, 10), Fraction(3, 10)
    matrix = _with_stays(float(up) * np.eye(states, k=1) + float(down) * np.eye(states, k=-1))
    below, ones = np.eye(states - 1) - matrix[:-1, :-1], np.ones(states - 1)

    def means() -> list[Fraction]:
        climbs = accumulate(
            range(states - 2), lambda last, _: (1 + down * last) / up, initial=1 / up
        )
        return list(accumulate(list(climbs)[::-1]))[::-1]

    def by_pydtmc() -> Matrix:
        return np.ravel(MarkovChain(matrix).mean_first_passage_times_to([states - 1]))[:-1]

    peers = [Peer("NumPy `solve`", lambda: np.linalg.solve(below, ones)), Peer("PyDTMC", by_pydtmc)]
    ours = chain(matrix, lambda result: result["mean_passage"][:-1], to=str(states))
    return Job(f"mean passage times near 10²⁹, {states} states", ours, peers, means)


def jobs() -> Iterator[Job]:
    yield _stationary("", 1)
    yield _stationary(" in halves coupled by 10⁻¹⁵", 2.0**-50)
    yield _passage()
