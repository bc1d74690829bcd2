"""Queueing analysis of bursty packet traffic.

Each function is the `slotq` command of its name, and each result has the fields of that command's
JSON. The types of the results are in `slotq.results`.

>>> import slotq
>>> slotq.solve(slotq.Model.example("onoff").set(B=4)).queues[0].mean_delay
1.5
"""

from slotq import _native, results
from slotq._captures import fit, trace
from slotq._chains import chain
from slotq._errors import (
    ConvergenceError,
    Error,
    FileError,
    InvalidError,
    LimitError,
    ResultWarning,
    UnstableError,
    UnsupportedError,
)
from slotq._formula import Formula
from slotq._model import Model
from slotq._queues import derive, describe, simulate, size, solve, sweep

__version__: str = _native.VERSION

__all__ = [
    "ConvergenceError",
    "Error",
    "FileError",
    "Formula",
    "InvalidError",
    "LimitError",
    "Model",
    "ResultWarning",
    "UnstableError",
    "UnsupportedError",
    "chain",
    "derive",
    "describe",
    "fit",
    "results",
    "simulate",
    "size",
    "solve",
    "sweep",
    "trace",
]
