"""Refusals and warnings."""

import importlib
import warnings
from collections.abc import Iterable
from types import ModuleType


class Error(Exception):
    """A refusal: what is wrong, where, and what would be right.

    `key` is the path to the faulty value, such as `arrivals.rate`, and `place` its line and column.
    """

    __module__ = "slotq"

    def __init__(
        self,
        message: str,
        remedy: str | None = None,
        key: str = "",
        place: tuple[int, int] | None = None,
    ) -> None:
        super().__init__(message)
        self.message, self.remedy, self.key, self.place = message, remedy, key, place

    def __str__(self) -> str:
        place = "line {}, column {}".format(*self.place) if self.place else ""
        text = ": ".join(part for part in (place, self.key, self.message) if part)
        return f"{text}; {self.remedy}" if self.remedy else text


class InvalidError(Error, ValueError):
    """The input cannot be read, or describes nothing that can exist."""

    __module__ = "slotq"


class UnstableError(Error):
    """The queue grows without bound."""

    __module__ = "slotq"


class LimitError(Error):
    """The problem is past a stated limit."""

    __module__ = "slotq"


class UnsupportedError(Error):
    """The problem is valid, but no method answers it."""

    __module__ = "slotq"


class ConvergenceError(Error):
    """An iteration stopped short of its tolerance."""

    __module__ = "slotq"


class FileError(Error, OSError):
    """A file cannot be read."""

    __module__ = "slotq"


class ResultWarning(UserWarning):
    """A reason not to rely on a result, such as a simulation that was too short."""

    __module__ = "slotq"


def warn(texts: Iterable[str]) -> None:
    """Issue each text as a warning about the call of the function that calls this one."""
    for text in texts:
        warnings.warn(text, ResultWarning, stacklevel=3)


def optional_module(name: str) -> ModuleType:
    """Import an optional dependency, or say how to get it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(f"this needs {name}: run `pip install {name}`", name=name) from error
