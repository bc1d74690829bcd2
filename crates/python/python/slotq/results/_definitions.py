"""The names that formulas use."""

from slotq._formula import Formula
from slotq._record import Record


class Definition(Record):
    """What a name stands for: a formula, or the one root of an equation between two ends."""

    name: str
    formula: Formula | None
    equation: Formula | None
    between: list[Formula] | None
