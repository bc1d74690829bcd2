"""Queueing analysis of bursty packet traffic.

Each function is the `slotq` command of its name, and each result has the fields of that command's
JSON. The types of the results are in `slotq.results`.

>>> import slotq
>>> slotq.solve(slotq.Model.example("onoff").set(B=4)).queues[0].mean_delay
1.5
"""

from slotq import _native, results
from slotq._captures import fit, size_capture, trace
from slotq._chains import chain
from slotq._claims import Page, check, page
from slotq._errors import (
    ConvergenceError,
    Error,
    FileError,
    InvalidError,
    LimitError,
    ResultWarning,
    StaleError,
    UnstableError,
    UnsupportedError,
)
from slotq._formula import Formula
from slotq._model import Model
from slotq._plot import Plot
from slotq._queues import derive, describe, simulate, size, solve, sweep
from slotq._transient import simulate_transient, transient

__version__: str = _native.VERSION

__all__ = [
    "ConvergenceError",
    "Error",
    "FileError",
    "Formula",
    "InvalidError",
    "LimitError",
    "Model",
    "Page",
    "Plot",
    "ResultWarning",
    "StaleError",
    "UnstableError",
    "UnsupportedError",
    "chain",
    "check",
    "derive",
    "describe",
    "fit",
    "page",
    "results",
    "simulate",
    "simulate_transient",
    "size",
    "size_capture",
    "solve",
    "sweep",
    "trace",
    "transient",
]
