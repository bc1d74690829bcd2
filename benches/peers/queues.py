"""Queues in floats, beside BuTools, LINE, SciPy and Ciw."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial
from statistics import fmean
from types import SimpleNamespace
from typing import Any

import ciw
import numpy as np
from line_solver.api.qsys.mapg1k import qsys_mapg1k
from line_solver.lib.thirdparty.butools.queues import prprio
from line_solver.lib.thirdparty.butools.queues.dfcfs import MAPMAP1
from line_solver.lib.thirdparty.butools.queues.npprio import MMAPPH1NPPR
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from peers import references
from peers.job import Job, Matrix, Peer, simulate, solve

Process = tuple[Matrix, Matrix]

# BuTools' preemptive routine keeps sizes in an array of floats, which NumPy refuses as sizes.
prprio.np = SimpleNamespace(**vars(np) | {"empty": partial(np.empty, dtype=int)})


def _with_diagonal(hidden: Matrix, *visible: Matrix) -> Matrix:
    return np.asarray(hidden - np.diag(sum(visible, hidden).sum(axis=1)))


def _dense(order: int, speed: int, seed: int) -> Process:
    hidden, visible = np.random.default_rng(seed).integers(1, 98, (2, order, order))
    return _with_diagonal(hidden, speed * visible), speed * visible


def _exactly(matrix: Matrix) -> Any:
    """A double in a model stands for its shortest decimal, so a long one is given as a fraction."""
    if (matrix * 2**10 % 1 == 0).all():
        return matrix
    return [[str(Fraction(entry)) for entry in row] for row in matrix]


def _floats(*matrices: Any) -> list[Any]:
    return [np.matrix(matrix, dtype=float) for matrix in matrices]


def _map_map_1(name: str, arrivals: Process, service: Process) -> Job:
    model = {
        "arrivals": {"kind": "map", "matrices": [_exactly(own) for own in arrivals]},
        "service": {"kind": "map", "matrices": list(service)},
    }
    matrices = _floats(*arrivals, *service)
    return Job(
        f"MAP/MAP/1 mean queue, {name}",
        solve(model, lambda queues: queues[0]["mean_queue"]),
        [Peer("BuTools", lambda: MAPMAP1(*matrices, "ncMoms", 1))],
        lambda: [references.mean_queue(arrivals, service)],
    )


ERLANG = np.array([[-4, 4], [0, -4]]), np.array([[0, 0], [4, 0]])
"""Services of mean 1/2, back to back."""


def _priority(order: int, preemptive: bool) -> Job:
    """Both classes have one service law. So their total without preemption is MAP/MAP/1, and with
    it the first class is."""
    hidden, first, second = np.random.default_rng(order).integers(1, 22, (3, order, order))
    hidden, first, second = (own / (16 * order) for own in (hidden, first, second))
    hidden = _with_diagonal(hidden, first, second)
    events = [{"counts": [1, 0], "matrix": first}, {"counts": [0, 1], "matrix": second}]
    classes = [{"kind": "erlang", "stages": 2, "mean": 0.5}] * 2
    model = {
        "arrivals": {"kind": "marked", "hidden": hidden, "events": events},
        "service": {"kind": "priority", "classes": classes, "preemptive": preemptive},
    }
    checked = 1 if preemptive else 2
    alone = (hidden + second, first) if preemptive else (hidden, first + second)
    # BuTools lists the lowest priority first.
    given = _floats(hidden, second, first), _floats([1, 0]) * 2, _floats(ERLANG[0]) * 2
    routine = prprio.MMAPPH1PRPR if preemptive else MMAPPH1NPPR
    peer = Peer(
        "BuTools",
        lambda: routine(*given, "ncMoms", 1),
        lambda means: [np.ravel(means)[::-1][:checked].sum()],
    )
    return Job(
        f"two classes {'with' if preemptive else 'without'} preemption, {order} phases",
        solve(model, lambda queues: sum(own["mean_queue"] for own in queues[:checked])),
        [peer],
        lambda: [references.mean_queue(alone, ERLANG)],
    )


def _loss(capacity: int, about: str) -> Job:
    model = {
        "arrivals": {"kind": "poisson", "rate": 0.5},
        "service": {"kind": "deterministic", "time": 1},
        "buffer": {"capacity": capacity},
    }
    given = np.array([[-0.5]]), np.array([[0.5]]), {"type": "det", "d": 1.0}, capacity
    return Job(
        f"M/D/1/{capacity} loss, near {about}",
        solve(model, lambda queues: queues[0]["loss"]),
        [Peer("LINE", lambda: qsys_mapg1k(*given)["lossProbability"])],
        lambda: [references.md1k_loss(0.5, capacity)],
    )


def _link() -> Job:
    places, size, rate = 10**6, 5, Fraction(19, 100)
    model = {
        "arrivals": {"kind": "bernoulli", "rate": str(rate)},
        "service": {"kind": "link", "size": size},
        "buffer": {"capacity": places + 1},
    }
    left = np.arange(places + 1)
    admitted = np.where(left + size <= places + 1, float(rate), 0)

    @cache
    def equations() -> tuple[Any, Matrix]:
        """The balance of the octets that a slot leaves, with P(0) = 1: a row for the sum would
        fill the band in."""
        targets = np.r_[np.maximum(left - 1, 0), np.minimum(left + size - 1, places), left]
        flows = np.r_[1 - admitted, admitted, -np.ones(places + 1)]
        balance = coo_array((flows, (targets, np.tile(left, 3)))).tocsc()
        return balance[1:, 1:], -balance[1:, [0]].toarray().ravel()

    def mean(solution: Matrix) -> list[float]:
        weights = np.r_[1, solution]
        return [weights @ (left + size * admitted) / weights.sum()]

    # The loss is below 1e-10000, so the unbounded queue's mean is the answer.
    load = rate * size
    return Job(
        "Geo/D/1/k mean queue, k = 10⁶",
        solve(model, lambda queues: queues[0]["mean_queue"]),
        [Peer("SciPy `spsolve`", lambda: spsolve(*equations()), mean)],
        lambda: [load + load * (size - 1) / (2 * (1 - load))],
    )


def _simulation() -> Job:
    customers = 200_000
    model = {
        "arrivals": {"kind": "poisson", "rate": 0.5},
        "service": {"kind": "exponential", "rate": 1},
    }

    def run() -> float:
        ciw.seed(1)
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(0.5)],
            service_distributions=[ciw.dists.Exponential(1)],
            number_of_servers=[1],
        )
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_customers(customers)
        return fmean(own.exit_date - own.arrival_date for own in simulation.get_all_records())

    name = f"M/M/1 mean delay, {customers:,} simulated customers"
    return Job(name, simulate(model, customers), [Peer("Ciw", run)], lambda: [Fraction(2)])


def jobs() -> Iterator[Job]:
    for order in (4, 8, 16):
        yield _map_map_1(f"{order**2} phases", _dense(order, 4, 1), _dense(order, 6, 2))
    arriving = np.diag([1, 3 - 2.0**-28])
    source = _with_diagonal(np.array([[0, 1], [1, 0]]), arriving), arriving
    yield _map_map_1("4 phases at load 1 - 2⁻³⁰", source, ERLANG)
    for preemptive in (False, True):
        for order in (2, 16):
            yield _priority(order, preemptive)
    yield _loss(27, "10⁻¹⁵")
    yield _loss(36, "10⁻²⁰")
    yield _link()
    yield _simulation()
