"""Queues from a given start."""

from collections.abc import Iterable

from slotq import _native
from slotq._model import ModelLike, native_source
from slotq._plot import flags
from slotq._record import parsed
from slotq._values import Number, count, listed, scalar, thread_count
from slotq.results import Transient, TransientSimulation


def _start(start: float, at: Number | Iterable[Number], terms: int) -> tuple[int, list[str], int]:
    return count(start, "start"), [scalar(time, "at") for time in listed(at)], count(terms, "terms")


def transient(
    model: ModelLike,
    *,
    start: float = 0,
    at: Number | Iterable[Number] = (),
    terms: int = 10,
    exact: bool = False,
    symbolic: bool = False,
) -> Transient:
    """Each queue from `start` held: the mean times to overflow and to empty, and laws `at` times.

    The times may be expressions in the parameters. `exact` adds the mean times as fractions. Names
    without a value stay symbols in them, and with `symbolic` so do those under `parameters`.
    """
    asked = _start(start, at, terms)
    with native_source(model) as source:
        found = Transient(parsed(_native.transient(source, asked, exact, symbolic)))
    return found._made_by(source, "transient", *flags({"from": asked[0], "at": asked[1]}))


def simulate_transient(
    model: ModelLike,
    *,
    start: float = 0,
    at: Number | Iterable[Number] = (),
    terms: int = 10,
    replications: float | None = None,
    seed: int = 1,
    threads: int | None = None,
) -> TransientSimulation:
    """The measures of `transient` by simulation, with 95% intervals; for fixed service times too.

    By default the `replications` take a few seconds at most. A seed gives the same result on any
    number of `threads`.
    """
    asked = _start(start, at, terms)
    run = None if replications is None else count(replications, "replications")
    with native_source(model) as source:
        text = _native.simulate_transient(
            source, asked, (run, count(seed, "seed", 64)), thread_count(threads)
        )
    return TransientSimulation(parsed(text))
