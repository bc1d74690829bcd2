"""The result of `sweep`."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from decimal import Decimal
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from slotq._errors import optional_module
from slotq._record import Record, warn_of_range
from slotq.results._queues import Simulation, Solution

if TYPE_CHECKING:
    import pandas

_OUTCOMES = ("result", "error", "simulation", "simulation_error")
_MEASURES = ("arrival_rate", "load", "loss", "log10_loss", "mean_queue", "mean_delay", "decay")
_OF_LINKS = ("octet_loss", "mean_octet_delay")
_SIMULATED = ("loss", "mean_queue", "mean_delay")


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

    def _entries(self) -> Iterator[dict[str, Any]]:
        """The cells of each queue."""
        solved, simulated = (self._data.get(name, {}) for name in ("result", "simulation"))
        queues = list(zip_longest(solved.get("queues", []), simulated.get("queues", [])))
        for number, (queue, estimates) in enumerate(queues or [(None, None)], 1):
            cells: dict[str, Any] = {"queue": number if queues else None}
            if queue:
                cells |= {name: queue[name] for name in _MEASURES + _OF_LINKS if name in queue}
                cells |= {f"delay_{level}": own for level, own in queue["delay_quantiles"].items()}
                cells |= {f"pmf_{held}": share for held, share in enumerate(queue["pmf"])}
            for name in _SIMULATED:
                interval = (estimates or {}).get(name) or {}
                cells |= {f"{name}_{end}": own for end, own in interval.items()}
            yield cells


class Sweep(Record):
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
        pairs = [(row, cells) for row in self.rows for cells in row._entries()]
        names = dict.fromkeys(name for _, cells in pairs for name in cells)
        columns: dict[str, Any] = {}
        for key in self.rows[0].settings:
            values = [row.settings[key] for row, _ in pairs]
            values = [float(own) if isinstance(own, Decimal) else own for own in values]
            columns[f"parameters.{key}" if key in names else key] = values
        for name in names:
            values = [cells.get(name) for _, cells in pairs]
            warn_of_range(name, values)
            columns[name] = library.Series(values, dtype="Int64" if name == "queue" else float)
        reasons = [row.error or row.simulation_error for row, _ in pairs]
        frame: pandas.DataFrame = library.DataFrame(columns | {"error": reasons})
        return frame
