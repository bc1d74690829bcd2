"""Python's values as the exact text that slotq reads."""

import json
import math
import numbers
import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from slotq._errors import InvalidError, LimitError, optional_module
from slotq._formula import Formula

Number: TypeAlias = float | str | Fraction | Decimal | np.integer[Any] | np.floating[Any]
Path: TypeAlias = str | os.PathLike[str]

_MAX_NESTING = 32
_MAX_THREADS = 1024


def scalar(value: Any, key: str) -> str:
    """The text of a number or an expression. A float is the shortest decimal that gives it."""
    if isinstance(value, numbers.Rational):
        # Decimal writes whole numbers of any length, which `str` refuses to.
        above, below = Decimal(int(value.numerator)), Decimal(int(value.denominator))
        return f"{above}" if below == 1 else f"{above}/{below}"
    is_sympy = hasattr(value, "free_symbols")
    if is_sympy and value.atoms(optional_module("sympy").NumberSymbol):
        raise InvalidError(f"{value} holds an irrational constant", "give it as a float", key)
    if (
        isinstance(value, str | Formula)
        or (isinstance(value, Decimal) and value.is_finite())
        or (isinstance(value, float | np.floating) and math.isfinite(value))
        or (is_sympy and not value.has(math.nan, math.inf, -math.inf))
    ):
        return str(value)
    found = f"expected a finite number or an expression, and found {value!r:.40}"
    raise InvalidError(found, key=key)


def refuse_masked(value: object, key: str = "") -> None:
    """NumPy's conversions would bring back the values under a mask."""
    if np.ma.is_masked(value):
        raise InvalidError("some entries are masked", "use `compressed()` or `filled()`", key)


def labelled_matrix(frame: Any, key: str = "") -> tuple[list[Any] | None, NDArray[Any]]:
    """The states that a square frame names, and its entries with the columns in their order."""
    rows, columns = list(frame.index), list(frame.columns)
    if len(rows) != len(columns):
        message = f"the frame has {len(rows)} rows and {len(columns)} columns"
        raise InvalidError(message, "a column of labels belongs in its index", key)
    unnamed = list(range(len(rows)))
    if rows == columns == unnamed:
        return None, frame.to_numpy()
    if set(map(str, rows)) == set(map(str, columns)):
        position = {str(label): number for number, label in enumerate(columns)}
        return rows, frame.to_numpy()[:, [position[str(label)] for label in rows]]
    if unnamed in (rows, columns):
        return (rows if columns == unnamed else columns), frame.to_numpy()
    message = "the frame's rows and columns name different states"
    raise InvalidError(message, "give both the same labels", key)


def _without_labels(value: Any, key: str) -> Any:
    """A pandas frame or series as an array, unless its labels might mean another order."""
    if value.ndim == 2 and value.shape[0] == value.shape[1]:
        return labelled_matrix(value, key)[1]
    if list(value.index) != list(range(len(value))):
        remedy = "put the entries in order, and give their `to_numpy()`"
        raise InvalidError("a list in a model counts by position, and this has labels", remedy, key)
    return value.to_numpy()


def items(value: Any) -> list[Any] | None:
    """The entries of a list or the rows of a matrix; None for anything else."""
    refuse_masked(value)
    if hasattr(value, "toarray"):
        return list(value.toarray())
    if getattr(value, "is_Matrix", False):
        return list(value.tolist())
    if hasattr(value, "__array__"):
        # The floats of `tolist` would spell out the rounding of 32 bits.
        return list(np.asarray(value)) if np.ndim(value) else None
    if isinstance(value, str | bytes | Mapping | set) or not isinstance(value, Iterable):
        return None
    return list(value)


def listed(value: object) -> list[Any]:
    """The entries of a list; a single value is a list of one."""
    entries = items(value)
    return [value] if entries is None else entries


def document(value: object, key: str = "", colon: str = ":", depth: int = 0) -> str:
    """A model or a part of one as JSON, or with `colon="="` as a TOML value."""

    def part(name: object, inner: object) -> str:
        return document(inner, f"{key}.{name}" if key else str(name), colon, depth + 1)

    if depth > _MAX_NESTING:
        raise LimitError(f"the model is nested too deeply, and the limit is {_MAX_NESTING} levels")
    refuse_masked(value, key)
    if hasattr(value, "iloc"):
        value = _without_labels(value, key)
    if isinstance(value, np.ndarray):
        if value.dtype in (np.float64, np.int64) and np.isfinite(value).all():
            return json.dumps(value.tolist())
        value = value[()]
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, Mapping):
        given = ((name, own) for name, own in value.items() if own is not None)
        members = (f"{quoted(name)}{colon} {part(name, own)}" for name, own in given)
        return "{" + ", ".join(members) + "}"
    if (entries := items(value)) is not None:
        return "[" + ", ".join(part(index, own) for index, own in enumerate(entries, 1)) + "]"
    text = scalar(value, key)
    return text if isinstance(value, int | float) else quoted(text)


def quoted(text: object) -> str:
    return json.dumps(str(text), ensure_ascii=False)


def setting(value: object, key: str) -> str:
    """A value as it is typed after `--set KEY=`."""
    if isinstance(value, float) and value == math.inf and key.endswith("capacity"):
        return "inf"
    return value if isinstance(value, str) else document(value, key, "=").strip('"')


def count(value: Any, key: str, bits: int = 63) -> int:
    """A whole number, which may be written as 1e6."""
    if (
        isinstance(value, int | float | np.integer | np.floating)
        and 0 <= value < 2**bits
        and value % 1 == 0
    ):
        return int(value)
    raise InvalidError(f"expected a whole number from 0 to 2^{bits}, and found {value!r}", key=key)


def thread_count(value: object) -> int | None:
    if value is None:
        return None
    if not 1 <= (threads := count(value, "threads")) <= _MAX_THREADS:
        raise InvalidError(
            f"{threads} threads are asked for", f"give 1 to {_MAX_THREADS}", "threads"
        )
    return threads
