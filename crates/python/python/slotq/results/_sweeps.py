"""The result of `sweep`."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from decimal import Decimal
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, TypeAlias

from slotq._errors import optional_module
from slotq._plot import Plotted
from slotq._record import Record, warn_of_range
from slotq.results._queues import Simulation, Solution

if TYPE_CHECKING:
    import pandas

_OUTCOMES = ("result", "error", "simulation", "simulation_error")
_MEASURES = ("arrival_rate", "load", "loss", "log10_loss", "mean_queue", "mean_delay", "decay")
_OF_LINKS = ("octet_loss", "mean_octet_delay")
_SIMULATED = ("loss", "mean_queue", "mean_delay")
_WAIT_AND_VARIANCES = ("mean_wait", "wait_prob", "var_queue", "var_delay")
_Cells: TypeAlias = dict[str, Any]


class SweepRow(Record):
    """One point of the grid, with its solution or else the reason why it has none."""

    result: Solution | None
    error: str | None
    simulation: Simulation | None
    simulation_error: str | None

    @functools.cached_property
    def settings(self) -> dict[str, Any]:
        """The value of each varied key."""
        return {key: value for key, value in self._data.items() if key not in _OUTCOMES}

    def _entries(self) -> Iterator[tuple[_Cells, ...]]:
        """Each queue's cells in the order of the columns: two groups before `error`, two after."""
        solved, simulated = (self._data.get(name, {}) for name in ("result", "simulation"))
        queues = list(zip_longest(solved.get("queues", []), simulated.get("queues", [])))
        for number, (queue, estimates) in enumerate(queues or [(None, None)], 1):
            first: _Cells = {"queue": number if queues else None}
            last: _Cells = {}
            if queue:
                first |= {name: queue[name] for name in _MEASURES + _OF_LINKS if name in queue}
                first |= {f"delay_{level}": own for level, own in queue["delay_quantiles"].items()}
                first |= {f"pmf_{held}": share for held, share in enumerate(queue["pmf"])}
                last = _further(queue, solved.get("above", [])) | _together(queue)
                last |= _losses(queue)
            means = {name: estimates[name] for name in _SIMULATED} if estimates else {}
            further = _further(estimates, simulated.get("above", [])) if estimates else {}
            yield first, _ends(means), last, _ends(further)


def _further(queue: _Cells, times: list[Any]) -> _Cells:
    cells = {name: queue.get(name) for name in _WAIT_AND_VARIANCES}
    for index, time in enumerate(times):
        cells[f"above_{index + 1}"] = time
        for name in ("delay_above", "wait_above"):
            cells[f"{name}_{index + 1}"] = queue[name][index] if name in queue else None
    return cells


def _together(queue: _Cells) -> _Cells:
    if (held := queue.get("all_classes")) is None:
        return {}
    terms = {f"all_classes_pmf_{count}": share for count, share in enumerate(held["pmf"])}
    return {"all_classes_mean_queue": held["mean_queue"]} | terms


def _losses(queue: _Cells) -> _Cells:
    cells = {"mean_loss_run": queue.get("mean_loss_run")}
    cells |= {f"block_losses_{n}": own for n, own in enumerate(queue.get("block_losses", []))}
    return cells | {name: queue[name] for name in ["mean_time_to_overflow"] if name in queue}


def _ends(intervals: _Cells) -> _Cells:
    return {
        f"{name}_{end}": interval and interval[end]
        for name, interval in intervals.items()
        if not name.startswith("above_")
        for end in ("estimate", "low", "high")
    }


class Sweep(Plotted):
    """A solved grid. The last varied key runs fastest."""

    rows: list[SweepRow]

    def _repr_html_(self) -> str | None:
        try:
            return self.to_pandas().to_html(max_rows=20, notebook=True)
        except ImportError:
            return None

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each point and queue, with the columns of `slotq sweep --format csv`.

        A varied key that has the name of one of the other columns gets `parameters.` in front.
        """
        library = optional_module("pandas")
        entries = [(row, groups) for row in self.rows for groups in row._entries()]

        def numbers(*places: int) -> Iterator[tuple[str, Any]]:
            for place in places:
                group = [groups[place] for _, groups in entries]
                for name in dict.fromkeys(name for cells in group for name in cells):
                    yield name, [cells.get(name) for cells in group]

        reasons = [row.error or row.simulation_error for row, _ in entries]
        measures = dict([*numbers(0, 1), ("error", reasons), *numbers(2, 3)])
        columns: dict[str, Any] = {}
        for key in self.rows[0].settings:
            values = [row.settings[key] for row, _ in entries]
            values = [float(own) if isinstance(own, Decimal) else own for own in values]
            columns[f"parameters.{key}" if key in measures else key] = values
        for name, values in measures.items():
            warn_of_range(name, values)
            kind = {"queue": "Int64", "error": None}.get(name, float)
            columns[name] = library.Series(values, dtype=kind)
        frame: pandas.DataFrame = library.DataFrame(columns)
        return frame
