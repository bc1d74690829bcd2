"""Runs the sides of a job in turn, and counts their right digits."""

import json
import math
import multiprocessing
import subprocess
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from peers.job import Job, Ours, Peer

ROUNDS = 7
ROUND_SECONDS = 0.1
"""A round repeats quick work for about this long."""
SLOW_SECONDS = 5
"""Slower work than this runs once."""
PATIENCE_SECONDS = 180
REST_SECONDS = 0.2
"""A BLAS keeps its threads spinning for a while, which would slow the next side."""


@dataclass(frozen=True)
class Outcome:
    seconds: float
    digits: float


@dataclass(frozen=True)
class Row:
    work: str
    peer: str
    theirs: Outcome | str
    """A string says why there is no answer."""
    ours: Outcome
    python_seconds: float


def digits(values: Sequence[Any], reference: Sequence[Fraction]) -> float:
    """The right digits of the worst value: -log10 of its relative error."""
    if not all(math.isfinite(value) for value in values):
        return 0
    pairs = zip(values, reference, strict=True)
    error = max(abs(Fraction(value) / right - 1) for value, right in pairs)
    return max(0, -math.log10(max(error, Fraction(1, 10**20))))


class Side:
    """Work that is timed in rounds. The first run, which sizes the rounds, warms it up."""

    def __init__(self, shortest_of: Callable[[int], float]) -> None:
        self._shortest_of = shortest_of
        self.seconds = shortest_of(1)

    def run_round(self) -> None:
        if self.seconds < SLOW_SECONDS:
            runs = min(1000, math.ceil(ROUND_SECONDS / self.seconds))
            self.seconds = min(self.seconds, self._shortest_of(runs))


def _timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def _timed_peer(peer: Peer) -> tuple[float, Sequence[Any]]:
    if not peer.may_hang:
        seconds, result = _timed(peer.call)
        return seconds, peer.values(result)
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def work() -> None:
        seconds, result = _timed(peer.call)
        sender.send(seconds)
        sender.send(peer.values(result))

    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    sender.close()
    try:
        if not receiver.poll(PATIENCE_SECONDS):
            raise TimeoutError
        return receiver.recv(), receiver.recv()
    finally:
        process.kill()
        process.join()


class PeerSide(Side):
    def __init__(self, peer: Peer) -> None:
        self.values: Sequence[Any] = ()
        super().__init__(partial(self._run, peer))

    def _run(self, peer: Peer, runs: int) -> float:
        seconds, self.values = min((_timed_peer(peer) for _ in range(runs)), key=lambda run: run[0])
        return seconds


class RustSide(Side):
    def __init__(self, ours: Ours, timer: str) -> None:
        pipe = subprocess.PIPE
        self._process = subprocess.Popen([timer], stdin=pipe, stdout=pipe, text=True)
        print(json.dumps(ours.request), file=self._process.stdin)
        super().__init__(self._run)

    def _run(self, runs: int) -> float:
        print(runs, file=self._process.stdin, flush=True)
        assert self._process.stdout
        return float(self._process.stdout.readline())

    def result(self) -> Any:
        return json.loads(self._process.communicate()[0], parse_float=Decimal)


def _started(peer: Peer) -> PeerSide | str:
    try:
        return PeerSide(peer)
    except TimeoutError:
        return f"over {PATIENCE_SECONDS} s"
    except Exception as error:
        print(f"{peer.name}: {error!r}")
        return f"fails ({type(error).__name__})"


def compare(job: Job, timer: str) -> list[Row]:
    with warnings.catch_warnings(action="ignore"):
        rust = RustSide(job.ours, timer)
        python = Side(lambda runs: min(_timed(job.ours.call)[0] for _ in range(runs)))
        peers = {peer.name: _started(peer) for peer in job.peers}
        for turn in range(ROUNDS):
            for side in (rust, python, *peers.values()):
                if isinstance(side, Side):
                    # On small matrices, threads only slow a BLAS.
                    with threadpool_limits(1 if turn % 2 else None):
                        side.run_round()
            time.sleep(REST_SECONDS)
    reference = job.reference()
    ours = Outcome(rust.seconds, digits(job.ours.values(rust.result()), reference))

    def theirs(side: PeerSide | str) -> Outcome | str:
        if isinstance(side, str):
            return side
        return Outcome(side.seconds, digits(side.values, reference))

    return [Row(job.name, name, theirs(side), ours, python.seconds) for name, side in peers.items()]
