"""The results of `describe` and `chain`."""

from slotq._formula import Formula
from slotq._record import Record
from slotq._table import Cells, Table, cells, numbered
from slotq.results._arrays import Floats, Values


class ClassDescription(Record):
    """One class: its rate, and the long-run variance of its count over the mean."""

    rate: float | Formula
    dispersion: float | Formula | None


class GapDescription(Record):
    """The gaps between arrival instants. `autocorrelation` starts at lag 1."""

    mean: float | Formula
    scv: float | Formula
    autocorrelation: Values


class Descriptors(Record):
    """What a process looks like in the long run."""

    classes: list[ClassDescription]
    covariance: Values
    gap: GapDescription | None


class Matrices(Record):
    """D0, and for each batch in `counts` its matrix in `events`, all exact."""

    hidden: Values
    counts: list[list[int]]
    events: Values
    model_file: str


class Description(Descriptors, Table):
    """A described arrival process."""

    slotted: bool
    phases: int
    exact: Descriptors | None
    matrices: Matrices | None
    notes: list[str]

    def _rows(self) -> list[Cells]:
        gaps = cells({"gap": self._data["gap"]})
        return numbered("class", (cells(own) | gaps for own in self._data["classes"]))


class ChainClass(Record):
    """A communicating class, by the labels of its states."""

    states: list[str]
    closed: bool
    period: int | None


class ChainAt(Record):
    """The law of a chain at one time, or after so many steps."""

    time: float
    law: Values


class ChainLaws(Record):
    """A row of `stationary` for each closed class, and the time T of first passage.

    `hitting` and `mean_passage` have an entry for each starting state; an infinite mean is NaN.
    `pmf`, which starts at T = 1, `variance` and `pgf` are from the chosen start.
    """

    stationary: Values
    hitting: Values | None
    mean_passage: Values | None
    pmf: Values | None
    variance: float | Formula | None
    pgf: Formula | None
    at: list[ChainAt] | None


class ChainReport(ChainLaws, Table):
    """An analysed chain. Arrays are in the order of `states`."""

    states: list[str]
    classes: list[ChainClass]
    cdf: Floats | None
    exact: ChainLaws | None
    notes: list[str]

    def _rows(self) -> list[Cells]:
        laws = self._data["stationary"]
        columns = {"state": self._data["states"]}
        for number, law in enumerate(laws, 1):
            columns["stationary" if len(laws) == 1 else f"stationary_{number}"] = law
        columns |= {name: self._data.get(name) for name in ("hitting", "mean_passage")}
        columns |= {f"at_{own['time']}": own["law"] for own in self._data.get("at", [])}
        given = {name: own for name, own in columns.items() if own is not None}
        return [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]
