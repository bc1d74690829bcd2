"""A JSON object, whose fields are read as the types that its class annotates."""

from __future__ import annotations

import copy
import functools
import json
import re
import sys
import textwrap
import types
import typing
import warnings
from collections.abc import Callable, Iterator
from decimal import Decimal
from inspect import cleandoc, get_annotations
from typing import TYPE_CHECKING, Any

import numpy as np

from slotq._errors import ResultWarning
from slotq._formula import Formula

_FAR_EXPONENT = re.compile(r"e-?\d{3}")
_SHOWN_ENTRIES = 6
_LINE = 88


class Record:
    """A result, or a part of one. A field that does not apply to it is None."""

    def __init_subclass__(cls) -> None:
        """List the fields where `help` shows them."""
        kinds = {name: getattr(own, "__name__", own) for name, own in get_annotations(cls).items()}
        fields = "".join(f"\n    {name}: {kind}" for name, kind in kinds.items())
        cls.__doc__ = f"{cleandoc(cls.__doc__ or '')}\n\nFields:{fields}"

    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON as plain values. A number beyond a double's range is a `Decimal`."""
        return copy.deepcopy(self._data)

    def to_json(self) -> str:
        """The command's JSON, in which every number keeps its range."""
        return _json(self._data)

    if not TYPE_CHECKING:  # Type checkers are to know the annotated fields alone.

        def __getattr__(self, name: str) -> Any:
            if name not in _fields(type(self)):
                message = f"{type(self).__name__} has no field {name!r}"
                if "queues" in _fields(type(self)) and not name.startswith("_"):
                    message += "; the measures are in `queues[0]`"
                raise AttributeError(message, name=name, obj=self)
            written = self._data.get(name)
            warn_of_range(name, written)
            value = self.__dict__[name] = _typed(_fields(type(self))[name], written)
            return value

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_fields(type(self))]

    def __eq__(self, other: object) -> bool:
        return self._data == other._data if isinstance(other, Record) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._data,)

    def __repr__(self) -> str:
        return type(self).__name__ + _shown(self._data)


def parsed(text: str) -> dict[str, Any]:
    """A command's JSON, in which no number has lost its range."""

    def number(digits: str) -> float | Decimal:
        value = float(digits)
        in_range = sys.float_info.min <= abs(value) <= sys.float_info.max or "e" not in digits
        return value if in_range else Decimal(digits)

    data: dict[str, Any] = json.loads(
        text, parse_float=number if _FAR_EXPONENT.search(text) else None
    )
    return data


def _json(data: object) -> str:
    if isinstance(data, dict):
        return "{" + ", ".join(f"{_json(key)}: {_json(own)}" for key, own in data.items()) + "}"
    if isinstance(data, list):
        return "[" + ", ".join(map(_json, data)) + "]"
    return f"{data:e}" if isinstance(data, Decimal) else json.dumps(data)


def warn_of_range(name: str, written: object) -> None:
    """Warn the caller's caller if a number, or one in a list, is about to lose its range."""
    if (far := next(_decimals(written), None)) is not None:
        message = f"{name}: a double rounds {far:.6e} to {float(far)}; `to_dict` has its digits"
        warnings.warn(message, ResultWarning, stacklevel=3)


def _decimals(written: object) -> Iterator[Decimal]:
    if isinstance(written, Decimal):
        yield written
    elif isinstance(written, list) and not {Decimal, list}.isdisjoint(map(type, written)):
        for entry in written:
            yield from _decimals(entry)


_fields: Callable[[type], dict[str, Any]] = functools.cache(typing.get_type_hints)


def _typed(kind: Any, written: Any) -> Any:
    """JSON as a value of the type `kind`."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if written is None:
        return None
    if origin in (typing.Union, types.UnionType):
        return _typed(next(part for part in parts if _suits(part, written)), written)
    if origin is np.ndarray:
        array = np.array(written, dtype=object if _has_text(written) else np.float64)
        if array.dtype == object:
            array.flat[:] = [Formula(own) if isinstance(own, str) else own for own in array.flat]
        return array
    if origin is list:
        return [_typed(parts[0], entry) for entry in written]
    if origin is dict:
        return {_typed(parts[0], key): _typed(parts[1], own) for key, own in written.items()}
    return kind(written)


def _suits(kind: Any, written: object) -> bool:
    if kind is float:
        return not isinstance(written, str)
    return isinstance(written, {Formula: str, int: int}.get(kind, object))


def _has_text(written: list[Any]) -> bool:
    kinds = set(map(type, written))
    return any(map(_has_text, written)) if list in kinds else str in kinds


def _brief(written: object) -> str:
    """A text of many lines, such as a model file, by its first."""
    is_long = isinstance(written, str) and "\n" in written
    return repr(str(written).partition("\n")[0] + "...") if is_long else repr(written)


def _shown(written: object) -> str:
    """JSON for people, with long lists cut short and nothing that is null."""
    if isinstance(written, dict):
        ends, parts = "()", [f"{k}={_shown(own)}" for k, own in written.items() if own is not None]
    elif isinstance(written, list):
        ends, parts = "[]", [_shown(entry) for entry in written[:_SHOWN_ENTRIES]]
        parts += [f"... {len(written)} in all"] * (len(written) > _SHOWN_ENTRIES)
    else:
        return f"{written:.6g}" if isinstance(written, float | Decimal) else _brief(written)
    inner = ", ".join(parts)
    if len(inner) > _LINE or "\n" in inner:
        inner = "\n" + textwrap.indent("".join(f"{part},\n" for part in parts), "  ")
    return ends[0] + inner + ends[1]
