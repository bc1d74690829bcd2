"""The command's plots."""

from __future__ import annotations

import pathlib
import tempfile
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from slotq import _native
from slotq._errors import Error, InvalidError
from slotq._model import Source
from slotq._record import Record
from slotq._values import Number, Path, listed, scalar

_Result = TypeVar("_Result", bound="Plotted")


class Plot:
    """A plot, which a notebook shows. `svg` is its text."""

    __module__ = "slotq"

    def __init__(self, svg: str) -> None:
        self.svg = svg

    def save(self, path: Path) -> None:
        """Write it to an SVG file."""
        pathlib.Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return f"Plot({len(self.svg)} characters of SVG)"


def flags(values: Mapping[str, object]) -> list[str]:
    """Keyword arguments as the command's flags. A list is joined by commas; None is left out."""
    words = []
    for name, value in values.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool):
            words += [flag] * value
        elif value is not None and (parts := listed(value)):
            words.append(f"{flag}={','.join(scalar(part, name) for part in parts)}")
    return words


class Plotted(Record):
    """A result that the command can draw."""

    _command: tuple[Source, list[str]] | None = None

    def _made_by(self: _Result, source: Source, *words: str) -> _Result:
        self._command = (source, list(words))
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), {"_command": self._command}

    def plot(
        self,
        *,
        title: str | None = None,
        legend: Iterable[str] = (),
        x_label: str | None = None,
        y_scale: str | None = None,
        y_range: tuple[Number, Number] | None = None,
        **options: object,
    ) -> Plot:
        """The plot that the command's `--plot` draws. It runs the model again.

        `options` are the command's other flags: `measure` for a sweep; `terms`, `simulate`,
        `length` and `seed` for a solution.
        """
        if self._command is None:
            raise InvalidError("this is a part of another result", "plot that, or solve its model")
        model, (command, *words) = self._command
        ends = y_range and ":".join(scalar(end, "y_range") for end in y_range)
        shape = {"title": title, "legend": legend, "x_label": x_label, "y_scale": y_scale}
        given = flags({**shape, "y_range": ends, **options})
        overridden = {word.partition("=")[0] for word in given}
        kept = [word for word in words if word.partition("=")[0] not in overridden]
        with tempfile.TemporaryDirectory() as folder:
            source, drawn = pathlib.Path(folder, "model"), pathlib.Path(folder, "plot.svg")
            source.write_text(_native.model_text(model), encoding="utf-8")
            try:
                line = ["slotq", command, str(source), *kept, *given, f"--plot={drawn}"]
                _native.printed(line)
            except Error as error:
                error.place = None
                raise
            return Plot(drawn.read_text(encoding="utf-8"))
