"""The result of `derive`."""

import re
from typing import Any

from slotq._errors import InvalidError
from slotq._formula import Formula
from slotq._record import Record
from slotq.results._definitions import Definition


class DerivationStep(Record):
    """What is done, and the statements that it gives, as text and as LaTeX."""

    text: str
    formulas: list[str]
    latex: list[str]


class QueueDerivation(Record):
    """The closed forms of one queue. Each is None where there is none."""

    count: Formula | None
    gap_pgf: Formula | None
    root_equation: Formula | None
    stability: Formula | None
    decay: Formula | None
    mean_queue: Formula | None
    mean_delay: Formula | None
    mean_wait: Formula | None
    var_queue: Formula | None
    var_delay: Formula | None
    queue_pgf: Formula | None
    delay_transform: Formula | None
    loss: Formula | None
    service_prob: Formula | None
    where: list[Definition]
    steps: list[DerivationStep]

    def sympy(self, field: str, *symbols: Any) -> Any:
        """A field as a SymPy expression, with the names under `where` written out.

        Those of roots stay symbols. For `symbols`, see `Formula.sympy`.
        """
        formula = getattr(self, field, None)
        if not isinstance(formula, Formula):
            raise InvalidError(f"this queue has no formula for {field!r}; `steps` says why")
        expression = formula.sympy(*symbols)
        for own in reversed(self.where):
            if own.formula is not None:
                name = Formula(own.name).sympy(*symbols)
                expression = expression.xreplace({name: own.formula.sympy(*symbols)})
        return expression

    def _repr_markdown_(self) -> str:
        blocks = []
        for number, step in enumerate(self.steps, 1):
            blocks.append(f"**{number}.** " + re.sub(r"([\\*_\[\]<>$])", r"\\\1", step.text))
            blocks += [f"$${statement}$$" for statement in step.latex]
        return "\n\n".join(blocks)


class Derivation(Record):
    """A derived model. A notebook shows its steps."""

    symbols: list[str]
    queues: list[QueueDerivation]
    notes: list[str]

    def _repr_markdown_(self) -> str:
        blocks = []
        for number, queue in enumerate(self.queues, 1):
            blocks += [f"### Queue {number}"] * (len(self.queues) > 1) + [queue._repr_markdown_()]
        return "\n\n".join(blocks + [f"Note: {note}" for note in self.notes])
