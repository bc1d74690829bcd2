"""Keeping formulas under regression."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from slotq import _native
from slotq._errors import InvalidError, StaleError
from slotq._model import Model, ModelLike, native_source
from slotq._record import parsed
from slotq._values import Path
from slotq.results import Check


def check(
    *models: ModelLike,
    claims: Iterable[Mapping[str, Any]] | None = None,
    symbolic: bool = False,
) -> Check:
    """Prove or refute the claims of one model or several, or else those given as `claims`.

    A claim has a `measure`, and a `formula`, which may be SymPy's, or a `value`. Give a value as
    text, since a float forgets its last zeros. `symbolic` is as in `derive`.
    """
    if not models:
        raise InvalidError("there is no model to check", "give a path, a dict or a `Model`")
    own = None if claims is None else claims if isinstance(claims, Mapping) else list(claims)
    found, notes = [], []
    for given in models:
        model = given if isinstance(given, Model) else Model(given)
        with native_source(model if own is None else model.set(claims=own)) as source:
            result = parsed(_native.check(source, symbolic))
        origin = {"file": os.fspath(given)} if isinstance(given, str | os.PathLike) else {}
        found += [origin | claim for claim in result["claims"]]
        notes += result["notes"]
    counts = Counter(claim["verdict"] for claim in found)
    summary = {verdict: counts[verdict] for verdict in ("proved", "agrees", "refuted")}
    return Check({"claims": found, "summary": summary, "notes": notes})


class Page(str):
    """A Markdown page, which a notebook shows."""

    __module__ = "slotq"
    __slots__ = ()

    def _repr_markdown_(self) -> str:
        # Notebooks know mathematics by its dollar signs, and GitHub by its fences.
        blocks = self.split("```")
        return "".join(
            f"$${own.removeprefix('math')}$$" if index % 2 else own
            for index, own in enumerate(blocks)
        )


def page(model: ModelLike, *, check: Path | None = None) -> Page:
    """A model's formulas, their derivation and a table of values, to keep under a snapshot test.

    With `check`, the path of a saved page, a `StaleError` shows the difference if there is any.
    """
    with native_source(model) as source:
        if check is not None:
            difference = json.loads(_native.page_difference(source, os.fspath(check)))
            if difference is not None:
                message = f"{os.fspath(check)} is stale\n{difference}"
                raise StaleError(message, "if the change is right, save the page over it")
        return Page(json.loads(_native.page(source)))
