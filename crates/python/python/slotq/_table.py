"""Results that are tables: as pandas frames, and as HTML in a notebook."""

from __future__ import annotations

import html
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeAlias

from slotq._errors import optional_module
from slotq._record import Record, warn_of_range

if TYPE_CHECKING:
    import pandas

Cells: TypeAlias = dict[str, Any]

_FROM_ONE = ("delay_pmf", "delay_above", "wait_above", "autocorrelation", "sizes", "loss_by_size")
_SHOWN_ROWS = 40
_SHOWN_CHARACTERS = 200


def cells(data: Mapping[str, Any], *, without: Iterable[str] = ()) -> Cells:
    """The leaves of some JSON, each under its path: `pmf_0`, `loss_high`, `delay_0.99`."""

    def leaves(name: str, value: object) -> Iterator[tuple[str, object]]:
        if isinstance(value, list):
            value = dict(enumerate(value, int(name.endswith(_FROM_ONE))))
        if isinstance(value, dict):
            for key, inner in value.items():
                yield from leaves(f"{name.removesuffix('_quantiles')}_{key}", inner)
        elif value is not None:
            yield name, value

    kept = (item for item in data.items() if item[0] not in without)
    return {name: leaf for key, value in kept for name, leaf in leaves(key, value)}


def numbered(name: str, rows: Iterable[Cells]) -> list[Cells]:
    """The rows with a first column that counts them from 1."""
    return [{name: number} | row for number, row in enumerate(rows, 1)]


def _columns(rows: list[Cells]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def _tagged(tag: str, value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float | Decimal) else str(value)
    text = text[:_SHOWN_CHARACTERS] + "…" * (len(text) > _SHOWN_CHARACTERS)
    return f"<{tag}>{'' if value is None else html.escape(text)}</{tag}>"


class Table(Record):
    """A result that is a table."""

    def _rows(self) -> list[Cells]:
        raise NotImplementedError

    def to_pandas(self) -> pandas.DataFrame:
        """The table as a frame. A nested field's column has its path, as in `pmf_0`."""
        library, columns = optional_module("pandas"), _columns(self._rows())
        for name, values in columns.items():
            warn_of_range(name, values)
            values[:] = [float(own) if isinstance(own, Decimal) else own for own in values]
        frame: pandas.DataFrame = library.DataFrame(columns)
        return frame

    def _repr_html_(self) -> str:
        rows = self._rows()
        columns = _columns(rows[:_SHOWN_ROWS])
        lines = [[name, *values] for name, values in columns.items() if "pmf_" not in name]
        # A few rows of many columns read best on their side.
        if len(lines) > 3 * len(rows):
            tagged = [
                [_tagged("th", own[0]), *(_tagged("td", x) for x in own[1:])] for own in lines
            ]
        else:
            across = enumerate(zip(*lines, strict=True))
            tagged = [[_tagged("td" if index else "th", x) for x in own] for index, own in across]
        remarks = [f"The first {_SHOWN_ROWS} of {len(rows)} rows."] * (len(rows) > _SHOWN_ROWS)
        remarks += self._data.get("notes", []) + self._data.get("warnings", [])
        table = "".join(f"<tr>{''.join(line)}</tr>" for line in tagged)
        notes = "".join(f"<p>{html.escape(text)}</p>" for text in remarks)
        # The classes keep a notebook from reading a user's dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore"><table>{table}</table>{notes}</div>'
