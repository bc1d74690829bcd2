"""Markov chains."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from slotq import _native
from slotq._errors import InvalidError
from slotq._record import parsed
from slotq._values import Number, count, items, labelled_matrix, listed, refuse_masked, scalar
from slotq.results import ChainReport


def chain(
    matrix: object,
    *,
    to: str | SupportsIndex | None = None,
    start: str | SupportsIndex | None = None,
    labels: Iterable[object] | None = None,
    terms: int = 10,
    times: float | Iterable[float] = (),
    at: Number | Iterable[Number] = (),
    exact: bool = False,
    continuous: bool = False,
    normalize: bool = False,
) -> ChainReport:
    """The classes, stationary laws and first passage of a Markov chain.

    `matrix` is the path of a file; an array, a SciPy sparse matrix, a SymPy matrix or a list of
    rows, whose entries may be expressions; a pandas frame; or a dict of each state's dict of moves.

    `to` adds the passage to that state from each other, and `start` the whole law of one passage:
    `terms` of its p.m.f., or for a generator (`continuous`) its distribution function at `times`.
    Each is a label, or else a number **from 1**. `normalize` rescales rows that miss their sum.
    `at` gives the law of the chain from `start` after these numbers of steps, or at these times.
    """
    question = {
        "to": None if to is None else str(to),
        "start": None if start is None else str(start),
        "terms": count(terms, "terms"),
        "times": listed(times),
        "at": [scalar(time, "at") for time in listed(at)],
        "exact": exact,
        "continuous": continuous,
        "normalize": normalize,
    }
    has_labels = isinstance(matrix, str | os.PathLike | Mapping) or hasattr(matrix, "columns")
    if has_labels and labels is not None:
        raise InvalidError("this matrix brings its own labels", "leave `labels` out", "labels")
    if isinstance(matrix, str | os.PathLike):
        return ChainReport(parsed(_native.chain(os.fspath(matrix), question)))
    if isinstance(matrix, Mapping):
        labels, matrix = _of_dict(matrix)
    elif has_labels:
        labels, matrix = labelled_matrix(matrix)
    names = None if labels is None else [str(label) for label in labels]
    return ChainReport(parsed(_native.chain((*_entries(matrix), names), question)))


def _of_dict(moves: Mapping[Any, Any]) -> tuple[list[Any], Mapping[int, Mapping[int, Any]]]:
    index = {state: number for number, state in enumerate(moves)}
    for state, row in moves.items():
        if not isinstance(row, Mapping):
            raise InvalidError(f"expected a dict of moves, and found {row!r:.40}", key=str(state))
        for unknown in row.keys() - index.keys():
            remedy = "give every state its moves; an absorbing one has 1 to itself"
            raise InvalidError(f"there is no state `{unknown}`", remedy, str(state))
    rows = {index[state]: {index[to]: row[to] for to in row} for state, row in moves.items()}
    return list(index), rows


def _entries(matrix: Any) -> tuple[int, _native._Entries]:
    """The order, and the entries: as arrays if they are doubles, and else as text."""
    refuse_masked(matrix)
    if hasattr(matrix, "tocoo"):
        sparse = matrix.tocoo()
        return _order(sparse.shape), _of_arrays(sparse.row, sparse.col, sparse.data)
    if isinstance(matrix, np.ndarray) and matrix.dtype == np.float64:
        return _order(matrix.shape), np.asarray(matrix).tobytes()
    if isinstance(matrix, np.ndarray) and matrix.dtype.kind in "fiub":
        order, (rows, columns) = _order(matrix.shape), np.nonzero(matrix)
        return order, _of_arrays(rows, columns, np.asarray(matrix)[rows, columns])
    if not isinstance(matrix, Mapping):
        rows_given = [items(row) for row in items(matrix) or ()]
        for number, row in enumerate(rows_given, 1):
            if row is None or len(row) != len(rows_given):
                message = f"row {number} is not a list of {len(rows_given)} entries"
                raise InvalidError(message, "the matrix must be square")
        matrix = dict(enumerate(dict(enumerate(row or ())) for row in rows_given))
    return len(matrix), [_text(i, j, own) for i, row in matrix.items() for j, own in row.items()]


def _order(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InvalidError(f"the matrix has the shape {shape}", "it must be square")
    return int(shape[0])


def _of_arrays(rows: NDArray[Any], columns: NDArray[Any], values: NDArray[Any]) -> _native._Entries:
    if values.dtype == np.float32 or values.dtype == np.float16:
        values = values.astype(str).astype(np.float64)  # 0.1 is to stay 0.1
    if values.dtype == np.float64 or (values.dtype.kind in "iub" and (abs(values) < 10**15).all()):
        indices = rows.astype(np.uint32).tobytes(), columns.astype(np.uint32).tobytes()
        return *indices, values.astype(np.float64, copy=False).tobytes()
    return [_text(int(i), int(j), own) for i, j, own in zip(rows, columns, values, strict=True)]


def _text(row: int, column: int, value: object) -> tuple[int, int, str]:
    return row, column, scalar(value, f"row {row + 1}, column {column + 1}")
