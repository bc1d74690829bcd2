"""The results of `transient` and `simulate_transient`."""

from slotq._formula import Formula
from slotq._plot import Plotted
from slotq._record import Record
from slotq._table import Cells, Table, cells
from slotq.results._arrays import Floats
from slotq.results._queues import Interval, Units


def _by_time(queues: list[Cells]) -> list[Cells]:
    """A row for each queue and time, or without times for each queue."""
    return [
        {"queue": number} | cells(seen) | cells(queue, without=["times", "exact"])
        for number, queue in enumerate(queues, 1)
        for seen in queue["times"] or [{}]
    ]


class Snapshot(Record):
    """A queue at one time. `overflow` is the chance that an arrival has been lost by then."""

    time: float
    mean_queue: float
    pmf: Floats
    overflow: float


class MeanTimes(Record):
    """Mean times from the start. One that is infinite or does not apply is None."""

    mean_time_to_overflow: float | Formula | None
    mean_time_to_empty: float | Formula | None


class QueueTransient(MeanTimes):
    """One queue or class from a given start, or each of `count` alike queues."""

    count: int | None
    times: list[Snapshot]
    exact: MeanTimes | None


class Transient(Table, Plotted):
    """A model from a given start. `notes` says whatever was cut or left out."""

    units: Units
    start: int
    queues: list[QueueTransient]
    notes: list[str]

    def _rows(self) -> list[Cells]:
        return _by_time(self._data["queues"])


class SnapshotEstimates(Record):
    """`Snapshot` by simulation."""

    time: float
    mean_queue: Interval
    pmf: list[Interval]
    overflow: Interval


class TransientEstimates(Record):
    """`QueueTransient` by simulation. A mean time that is too long to play is None."""

    times: list[SnapshotEstimates]
    mean_time_to_overflow: Interval | None
    mean_time_to_empty: Interval | None


class TransientSimulation(Table):
    """Replications of a model from a given start."""

    replications: int
    seed: int
    queues: list[TransientEstimates]
    notes: list[str]

    def _rows(self) -> list[Cells]:
        return _by_time(self._data["queues"])
