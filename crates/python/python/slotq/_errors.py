"""Refusals and warnings."""

import importlib
import re
import warnings
from collections.abc import Iterable
from types import ModuleType

_SWITCHES = "continuous exact gaps matrices normalize simulate symbolic"
_VALUED = (
    "above at block buffer delay filter find interface lags legend length link_rate loss mean_delay"
    " mean_wait measure mtu overhead quantile seed size size_column terms time_column time_unit"
    " title to vary wait x_label y_range y_scale"
)
KEYWORDS = (
    {name: f"{name}=True" for name in _SWITCHES.split()}
    | {name: name for name in _VALUED.split()}
    | {"from": "start", "class": "only_class"}
)
"""What stands in Python for each flag of the command."""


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


class StaleError(Error, AssertionError):
    """A saved page differs from the one that its model gives now."""

    __module__ = "slotq"


class ResultWarning(UserWarning):
    """A reason not to rely on a result, such as a simulation that was too short."""

    __module__ = "slotq"


def in_keywords(text: str) -> str:
    """A message of the command, with keyword arguments in place of its flags."""

    def keyword(flag: re.Match[str]) -> str:
        name = KEYWORDS.get(flag["name"].replace("-", "_"))
        return f"`{name}`" if name else flag[0]

    text = re.sub(r"--set (\S+?)=…", r"`Model.set(\1=…)`", text)
    return re.sub(r"(?<![\w-])[`']?--(?P<name>[a-z][a-z-]*)( <[^>]*>)?[`']?", keyword, text)


def warn(texts: Iterable[str]) -> None:
    """Issue each text as a warning about the call of the function that calls this one."""
    for text in texts:
        warnings.warn(in_keywords(text), ResultWarning, stacklevel=3)


def optional_module(name: str) -> ModuleType:
    """Import an optional dependency, or say how to get it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(f"this needs {name}: run `pip install {name}`", name=name) from error
