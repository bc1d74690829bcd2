"""One piece of work, as slotq and as its peers do it."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import slotq
from numpy.typing import NDArray

Matrix = NDArray[Any]
Model = Mapping[str, Any]


@dataclass(frozen=True)
class Ours:
    """A command, both for slotq-timer and as a call of the Python package."""

    request: Mapping[str, object]
    call: Callable[[], object]
    values: Callable[[Any], Sequence[Any]]
    """Picks what is compared from the command's JSON."""


@dataclass(frozen=True)
class Peer:
    name: str
    call: Callable[[], Any]
    values: Callable[[Any], Sequence[Any]] = field(default=lambda result: list(np.ravel(result)))
    may_hang: bool = False
    """Whether to run it in a process that can be stopped."""


@dataclass(frozen=True)
class Job:
    name: str
    ours: Ours
    peers: Sequence[Peer]
    reference: Callable[[], Sequence[Fraction]]
    """The right values, by a route that neither side takes."""


def _request(command: str, model: Model, **options: object) -> dict[str, object]:
    return {"command": command, "model": json.dumps(model, default=np.ndarray.tolist), **options}


def solve(model: Model, pick: Callable[[Any], Any]) -> Ours:
    return Ours(
        _request("solve", model),
        lambda: slotq.solve(model, terms=0, quantiles=(), loss_runs=False),
        lambda result: [pick(result["queues"])],
    )


def solve_all(model: Model, pick: Callable[[Any], Any]) -> Ours:
    """With the distributions, variances and quantiles."""
    return Ours(
        _request("solve", model, all=True),
        lambda: slotq.solve(model),
        lambda result: [pick(result["queues"])],
    )


def derive(model: Model, values: Callable[[Any], Sequence[Any]]) -> Ours:
    return Ours(
        _request("derive", model),
        lambda: slotq.derive(model),
        lambda result: values(result["queues"][0]),
    )


def simulate(model: Model, length: int) -> Ours:
    return Ours(
        _request("simulate", model, length=length),
        lambda: slotq.simulate(model, length=length, threads=1),
        lambda result: [result["queues"][0]["mean_delay"]["estimate"]],
    )


def transient(model: Model, time: int) -> Ours:
    return Ours(
        _request("transient", model, time=str(time)),
        lambda: slotq.transient(model, at=time),
        lambda result: result["queues"][0]["times"][0]["pmf"],
    )


def chain(matrix: Matrix, values: Callable[[Any], Sequence[Any]], to: str | None = None) -> Ours:
    request = {"command": "chain", "rows": matrix.tolist(), "to": to}
    return Ours(request, lambda: slotq.chain(matrix, to=to), values)
