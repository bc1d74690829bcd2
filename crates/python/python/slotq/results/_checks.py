"""The result of `check`."""

from slotq._formula import Formula
from slotq._record import Record
from slotq._table import Cells, Table
from slotq.results._definitions import Definition

_COLUMNS = ("file", "source", "measure", "queue")


class Counterexample(Record):
    """A valid and stable point, with the claim's value there and the measure's."""

    at: dict[str, float]
    claimed: float | None
    actual: float
    difference: float | None


class CheckedClaim(Record):
    """A claim, whose `verdict` is "proved", "agrees" or "refuted".

    `matches` names another measure, of which a refuted claim is true.
    """

    file: str | None
    source: str | None
    measure: str
    queue: int
    formula: Formula | None
    value: str | None
    at: dict[str, float]
    verdict: str
    reason: str
    points: int | None
    actual: float | None
    counterexample: Counterexample | None
    matches: str | None
    derived: Formula | None
    where: list[Definition]
    note: str | None


class CheckSummary(Record):
    """The number of claims with each verdict."""

    proved: int
    agrees: int
    refuted: int


class Check(Table):
    """Checked claims. It is true if none is refuted, so a test can assert it."""

    claims: list[CheckedClaim]
    summary: CheckSummary
    notes: list[str]

    def __bool__(self) -> bool:
        return self.summary.refuted == 0

    def _rows(self) -> list[Cells]:
        return [
            {name: own[name] for name in _COLUMNS if own.get(name) is not None}
            | {"claim": own["formula"] or own["value"]}
            | {name: own[name] for name in ("verdict", "reason", "matches")}
            for own in self._data["claims"]
        ]
