"""Writes the results as docs/performance.md."""

import os
import platform
import textwrap
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from peers.timing import PATIENCE_SECONDS, ROUNDS, SLOW_SECONDS, Row

MOST_DIGITS = 14
"""slotq prints 15 digits, of which the last is rounded."""
PACKAGES = ("line-solver", "numpy", "scipy", "PyDTMC", "sympy", "stormpy", "Ciw")

HEAD = """<!-- Written by `cargo xtask bench --peers`. Edit benches/peers, not this page. -->

# slotq beside other tools

*Ratio* is the peer's time over slotq's, so **bold** ones, below 1, are slotq's losses. *Digits* are
the right ones of the worst value. [Benchmarks](benchmarks.md) has slotq's other times.
"""

COLUMNS = """| Work | Peer | Its time | Its digits | slotq | Digits | Ratio | From Python | Ratio |
| --- | --- | --: | --: | --: | --: | --: | --: | --: |"""

METHOD = (
    "All sides ran in one go, on {machine}, with Python {python}, {packages}. "
    "Each may use all cores, except in the simulation; a peer's BLAS is also tried on one. "
    "BuTools is the pure Python one in line-solver. Its preemptive routine fails as shipped, so "
    "one of its arrays is given a whole type.",
    f"The sides take turns for {ROUNDS} rounds, and each time is the shortest seen. Work of over "
    f"{SLOW_SECONDS} s runs once, and a derivation is stopped after {PATIENCE_SECONDS} s.",
    "The time under *slotq* is that of the library's `solve`, `transient`, `derive`, "
    "`simulate` or `chain_of_doubles`, from a model or a matrix in memory. "
    "*From Python* is the whole call of "
    "the package, from a dict or an array: it adds reading the model exactly, and the result's "
    "conversion. A peer starts from its own matrices; NumPy and SciPy are given the equations.",
    "`solve` is asked for means and loss alone. For the multiplexers it also gives distributions, "
    "variances and quantiles, where NumPy finds the mean. "
    "slotq also checks a chain and finds its classes.",
    "SymPy does the same algebra with its cache cleared: `LUsolve`, `cancel` and `roots`, or "
    "`linsolve` for a finite buffer, and then `factor` on the measures that slotq gives. "
    "Storm finds the loss alone. slotq writes every step as well.",
    "Right values come by a third route: cyclic reduction or a recursion in 300 bits or more, "
    "fractions, or a chain built around a known answer. Priority is checked by the total of the "
    "classes, or with preemption by the first. A formula is checked by its value at one point. "
    "A multiplexer's is NumPy's iteration with twice the levels, run far past its usual end. "
    "A simulation's digits are those of its sample.",
)


def _rounded(value: float) -> str:
    """Two significant digits."""
    short = float(f"{value:.2g}")
    return f"{short:,.0f}" if short >= 10 else f"{short:#.2g}"


def _time(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-4 else (1e6, "µs")
    return f"{_rounded(seconds * scale)} {unit}"


def _digits(digits: float) -> str:
    return f"{MOST_DIGITS}+" if digits >= MOST_DIGITS else str(int(digits))


def _line(row: Row, work: str) -> str:
    def ratio(seconds: float) -> str:
        if isinstance(row.theirs, str):
            return ""
        times = row.theirs.seconds / seconds
        return f"**{_rounded(times)}**" if times < 1 else _rounded(times)

    if isinstance(row.theirs, str):
        theirs = [row.theirs, ""]
    else:
        theirs = [_time(row.theirs.seconds), _digits(row.theirs.digits)]
    ours = [_time(row.ours.seconds), _digits(row.ours.digits), ratio(row.ours.seconds)]
    cells = [work, row.peer, *theirs, *ours, _time(row.python_seconds), ratio(row.python_seconds)]
    return f"| {' | '.join(cells)} |"


def _machine() -> str:
    described = Path("/proc/cpuinfo")
    lines = described.read_text().splitlines() if described.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(names, platform.processor() or platform.machine())
    return f"a {platform.system()} machine with {os.cpu_count()} cores ({processor})"


def page(sections: Mapping[str, Sequence[Row]]) -> str:
    lines = [HEAD]
    for title, rows in sections.items():
        lines += [f"## {title}", "", COLUMNS]
        for row, above in zip(rows, [None, *rows], strict=False):
            lines.append(_line(row, "" if above and above.work == row.work else row.work))
        lines.append("")
    facts = {
        "machine": _machine(),
        "python": platform.python_version(),
        "packages": ", ".join(f"{name} {version(name)}" for name in PACKAGES),
    }
    lines += ["## Method", ""]
    for point in METHOD:
        text = point.format(**facts)
        lines.append(textwrap.fill(text, 100, initial_indent="- ", subsequent_indent="  "))
    return "\n".join([*lines, ""])
