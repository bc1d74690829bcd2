"""Models."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from slotq import _native
from slotq._errors import Error, InvalidError
from slotq._values import Path, document, setting

Source: TypeAlias = tuple[str, tuple[tuple[str, str], ...]]


class Model:
    """A model, from the path of a model file, a dict of the same shape, or Kendall's notation.

    It holds the file's text, so it does not change, and it pickles whole. Its values are checked
    where it is used, after any `set`.
    """

    __module__ = "slotq"

    def __init__(self, source: Path | Mapping[str, Any]) -> None:
        self._has_lines = not isinstance(source, Mapping)
        self._settings: tuple[tuple[str, str], ...] = ()
        if not isinstance(source, Mapping | str | os.PathLike):
            message = f"a model is a path or a dict, and this is of type {type(source).__name__}"
            raise InvalidError(message, "of a fit, give its `model`")
        if isinstance(source, Mapping):
            self._text = document(source)
        elif isinstance(source, str) and "\n" in source:
            raise InvalidError("this is a model's text, not its path", "use `Model.parse`")
        else:
            self._text = _native.read_model(os.fspath(source))

    @classmethod
    def parse(cls, text: str) -> Model:
        """The model of this TOML or JSON text."""
        return cls._checked((text, ()), has_lines=True)

    @classmethod
    def example(cls, name: str) -> Model:
        """One of the models that `slotq example` lists."""
        return cls.parse(_native.example(name))

    @classmethod
    def _checked(cls, source: Source, *, has_lines: bool) -> Model:
        model = cls.__new__(cls)
        (model._text, model._settings), model._has_lines = source, has_lines
        with native_source(model):
            _native.model_text(source)
        return model

    def set(self, values: Mapping[str, object] | None = None, /, **parameters: object) -> Model:
        """A copy with other values: `set(mu=0.8)`, `set({"arrivals.burst": 4})`, or a whole table
        as in `set(service={"kind": "link", "size": 5})`.
        """
        given = {**(values or {}), **parameters}
        added = tuple((str(key), setting(value, str(key))) for key, value in given.items())
        kept = tuple(own for own in self._settings if own[0] not in dict(added))
        return self._checked((self._text, kept + added), has_lines=self._has_lines)

    @property
    def text(self) -> str:
        """The model file. After `set` it is written anew, without its comments."""
        return _native.model_text((self._text, self._settings)) if self._settings else self._text

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        return (self._text, self._settings) == (other._text, other._settings)

    def __hash__(self) -> int:
        return hash((self._text, self._settings))

    def __repr__(self) -> str:
        return self.text.rstrip()


ModelLike: TypeAlias = Model | Path | Mapping[str, Any]


@contextlib.contextmanager
def native_source(given: ModelLike) -> Iterator[Source]:
    """The model as the native functions take it."""
    model = given if isinstance(given, Model) else Model(given)
    try:
        yield model._text, model._settings
    except Error as error:
        # Nobody has seen the lines of the text that a dict became.
        error.place = error.place if model._has_lines else None
        raise
