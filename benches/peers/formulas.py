"""Derivations, beside SymPy and Storm. Formulas are compared by their values at one point."""

import tempfile
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from pathlib import Path
from typing import Any

import slotq
import stormpy
import sympy
from sympy.core.cache import clear_cache

from peers import references
from peers.job import Job, Model, Peer, derive

Rows = Sequence[Sequence[str]]
"""A source's chain. A cell arrives in each slot that it spends in the last state."""

POINT = {
    "p": "7/8",
    "q": "3/5",
    "mu": "9/10",
    "N": "4",
    "lam": "1/2",
    "B": "8",
    "a": "1/5",
    "b": "1/2",
}
SYMBOLS = {name: sympy.Symbol(name) for name in POINT}
SERVICE = {"kind": "geometric", "prob": "mu"}
BY_STAYS = {"kind": "onoff", "stay_on": "p", "stay_off": "q"}
ON_OFF = [["q", "1 - q"], ["1 - p", "p"]]
FULLY_DERIVED = 3
"""Of the buffers here, the longest whose variances and transforms slotq writes out."""
LONG_BUFFER = 100
"""At the point, a queue is longer than this with a chance below 1e-30."""


def _point() -> dict[Any, Any]:
    return {SYMBOLS[name]: sympy.Rational(value) for name, value in POINT.items()}


def _at_point(formula: Any) -> Fraction:
    """Exactly, or to 40 digits where there is a square root."""
    value = sympy.sympify(formula, locals=SYMBOLS).xreplace(_point())
    return Fraction(str(value if value.is_Rational else value.evalf(40)))


def _loss_and_mean(rows: Rows, capacity: int) -> tuple[Fraction, Fraction]:
    chain = [[_at_point(own) for own in row] for row in rows]
    return references.slotted_loss_and_mean(chain, _at_point("mu"), capacity)


def _matrix(rows: Rows) -> Any:
    return sympy.Matrix([[sympy.sympify(own, locals=SYMBOLS) for own in row] for row in rows])


def _roots_by_sympy(chain: Any) -> list[list[Any]]:
    """The decay, mean delay and mean queue for each root of z = F(D(z)) but 1, factored; then
    the variances and the p.g.f.s."""
    clear_cache()
    z, mu = sympy.Symbol("z"), SYMBOLS["mu"]
    others = sympy.eye(chain.rows - 1) - z * chain[:-1, :-1]
    detours = chain[-1, :-1] * others.LUsolve(chain[:-1, -1])
    gaps = sympy.cancel(z * chain[-1, -1] + z**2 * detours[0])
    rate = sympy.factor(1 / gaps.diff(z).subs(z, 1))
    above, below = sympy.fraction(gaps.subs(z, 1 - mu + mu * z))
    equation = sympy.Poly(z * below - above, z).quo(sympy.Poly(z - 1, z))

    def measures(root: Any) -> list[Any]:
        waiting = 1 - mu * (1 - root)
        delay = sympy.factor(1 / (1 - waiting))
        mean = sympy.factor(rate * delay)
        further = [mean * ((1 + root) / (1 - root) - mean), waiting * delay**2]
        further += [1 - mean * (1 - root) * (1 - z) / (1 - root * z), z / delay / (1 - waiting * z)]
        return [sympy.factor(root), delay, mean, *map(sympy.factor, further)]

    return [measures(root) for root in sympy.roots(equation)]


def _unbounded(name: str, arrivals: Model, rows: Rows) -> Job:
    chain = _matrix(rows)
    peer = Peer(
        "SymPy",
        lambda: _roots_by_sympy(chain),
        lambda roots: [_at_point(mean) for root, _, mean, *_ in roots if 0 <= _at_point(root) < 1],
    )
    model = {"arrivals": arrivals, "service": SERVICE}
    ours = derive(model, lambda queue: [_at_point(queue["mean_queue"])])
    return Job(name, ours, [peer], lambda: [_loss_and_mean(rows, LONG_BUFFER)[1]])


def _finite_by_sympy(chain: Any, capacity: int) -> list[Any]:
    """The loss, mean queue and mean delay, factored; and the rest where slotq gives it."""
    clear_cache()
    mu = SYMBOLS["mu"]
    law = {own: sympy.Dummy() for own in product(range(capacity + 1), range(2))}
    balance = {state: -share for state, share in law.items()}
    for ((held, phase), share), leaving, on in product(law.items(), range(2), range(2)):
        flow = share * (mu if leaving else 1 - mu) * chain[phase, on]
        balance[min(max(held - leaving, 0) + on, capacity), on] += flow
    (solution,) = sympy.linsolve([*balance.values(), sum(law.values()) - 1], list(law.values()))
    solved = dict(zip(law, solution, strict=True))
    carried, offered = mu * (1 - solved[0, 0]), chain[0, 1] / (chain[0, 1] + chain[1, 0])
    mean = sympy.factor(sum(held * share for (held, _), share in solved.items()))
    means = [sympy.factor(1 - carried / offered), mean, sympy.factor(mean / carried)]
    if capacity > FULLY_DERIVED:
        return means
    z = sympy.Symbol("z")
    pgf = sympy.factor(sum(share * z**held for (held, _), share in solved.items()))
    # An admitted cell's place has the law of the number held, given that there is any.
    place = (pgf - solved[0, 0]) / (1 - solved[0, 0])
    delay = sympy.factor(place.subs(z, mu * z / (1 - (1 - mu) * z)))
    pairs = [(pgf, means[1]), (delay, means[2])]
    variances = [law.diff(z, 2).subs(z, 1) + first - first**2 for law, first in pairs]
    return [*means, pgf, delay, *map(sympy.factor, variances)]


PRISM = """dtmc
const int K = {capacity};
const double p; const double q; const double mu;
formula arrives = on ? p : 1 - q;
module queue
  held : [0..K] init 0; on : bool init false; started : bool init false;
  [] true -> mu * arrives : (held' = max(held, 1)) & (on' = true) & (started' = true)
    + mu * (1 - arrives) : (held' = max(held - 1, 0)) & (on' = false) & (started' = true)
    + (1 - mu) * arrives : (held' = min(held + 1, K)) & (on' = true) & (started' = true)
    + (1 - mu) * (1 - arrives) : (on' = false) & (started' = true);
endmodule
rewards "offered" on : 1; endrewards
rewards "lost" held = K : (1 - mu) * arrives; endrewards
"""


def _loss_by_storm(capacity: int) -> Any:
    """The cells lost over those offered, between two visits to the empty queue."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "queue.prism")
        path.write_text(PRISM.format(capacity=capacity))
        program = stormpy.parse_prism_program(str(path))
    asked = ";".join(f'R{{"{own}"}}=? [F started & held = 0]' for own in ("lost", "offered"))
    queries = stormpy.parse_properties(asked, program)
    model = stormpy.build_model[stormpy.RationalFunction](program, queries)
    lost, offered = (
        stormpy.model_checking(model, own, only_initial_states=True).get_value(
            model.initial_states[0]
        )
        for own in queries
    )
    return lost / offered


def _finite(capacity: int) -> Job:
    chain = _matrix(ON_OFF)
    peers = [
        Peer(
            "SymPy",
            lambda: _finite_by_sympy(chain, capacity),
            lambda own: [_at_point(own[0])],
            True,
        ),
        Peer("Storm", lambda: _loss_by_storm(capacity), lambda own: [_at_point(str(own))], True),
    ]
    model = {"arrivals": BY_STAYS, "service": SERVICE, "buffer": {"capacity": capacity}}
    ours = derive(model, lambda queue: [_at_point(queue["loss"])])
    name = f"ON/OFF into {capacity} places"
    return Job(name, ours, peers, lambda: [_loss_and_mean(ON_OFF, capacity)[0]])


def _kernel_by_sympy(kernel: Any, right: Any) -> tuple[Any, Any, Any]:
    """For two phases: the equation of the root z, the unknown u in z, and the mean queue in u."""
    clear_cache()
    z, u, idle = sympy.symbols("z u idle")
    determinant, adjugate = sympy.cancel(kernel.det()), kernel.adjugate()
    equation = sympy.factor(sympy.cancel(determinant / (z - 1)))
    pgf = (sympy.Matrix([[u, idle - u]]) * right * adjugate * sympy.ones(2, 1))[0] / equation
    (total,) = sympy.solve(sympy.cancel(pgf.subs(z, 1)) - 1, idle)
    (unknown,) = sympy.solve(u * adjugate[0, 0] + (total - u) * adjugate[1, 0], u)
    pgf = pgf.subs(idle, total)
    mean = sympy.factor(pgf.diff(z).subs(z, 1))
    sympy.factor(pgf.diff(z, 2).subs(z, 1) + mean - mean**2)
    return equation, sympy.factor(unknown), mean


def _root(equation: Any, name: Any, low: Any) -> Any:
    at_point = sympy.sympify(equation, locals=SYMBOLS).xreplace(_point())
    roots = sympy.Poly(sympy.numer(sympy.together(at_point)), name).real_roots()
    return next(root.evalf(50) for root in roots if low < root < 1)


def _mean_by_names(queue: Any) -> Fraction:
    mean = sympy.sympify(queue["mean_queue"], locals=SYMBOLS)
    for own in reversed(queue["where"]):
        name = sympy.Symbol(own["name"])
        if "formula" in own:
            mean = mean.subs(name, sympy.sympify(own["formula"], locals=SYMBOLS))
        else:
            mean = mean.subs(name, _root(own["equation"], name, int(own["between"][0])))
    return _at_point(mean)


def _two_phases(name: str, slotted: bool, quiet: Rows, arriving: Rows) -> Job:
    z, mu, eye = sympy.Symbol("z"), SYMBOLS["mu"], sympy.eye(2)
    source = _matrix(quiet) + z * _matrix(arriving)
    kernel = z * eye - (mu + (1 - mu) * z) * source if slotted else z * source + mu * (1 - z) * eye
    right = mu * source if slotted else -mu * eye

    def mean(found: tuple[Any, Any, Any]) -> list[Fraction]:
        equation, unknown, in_unknown = found
        value = unknown.subs(z, _root(equation, z, -1 if slotted else 0))
        return [_at_point(in_unknown.subs(sympy.Symbol("u"), value))]

    def reference() -> list[Fraction]:
        """The chain cut at `LONG_BUFFER`, in fractions."""
        at_point = {own: POINT[own] for own in ("p", "q", "a", "b", "mu")}
        cut = slotq.Model({**model, "parameters": at_point, "buffer": {"capacity": LONG_BUFFER}})
        exact = slotq.solve(cut, exact=True, terms=0).to_dict()["queues"][0]["exact"]
        return [Fraction(exact["mean_queue"])]

    model: Model = {
        "arrivals": {"kind": "dmap" if slotted else "map", "matrices": [quiet, arriving]},
        "service": SERVICE if slotted else {"kind": "exponential", "rate": "mu"},
    }
    peer = Peer("SymPy", lambda: _kernel_by_sympy(kernel, right), mean, True)
    return Job(name, derive(model, lambda queue: [_mean_by_names(queue)]), [peer], reference)


def jobs() -> Iterator[Job]:
    yield _unbounded("ON/OFF, by its stays", BY_STAYS, ON_OFF)
    starts = "lam/(B*(1 - lam))"
    yield _unbounded(
        "ON/OFF, by rate and burst",
        {"kind": "onoff", "rate": "lam", "burst": "B"},
        [[f"1 - {starts}", starts], ["1/B", "1 - 1/B"]],
    )
    yield _unbounded(
        "N virtual output queues",
        {**BY_STAYS, "kind": "dispersed", "queues": "N"},
        [["q", "(1 - q)*(N - 1)/N", "(1 - q)/N"], ["1 - p", "p", "0"], ["1 - p", "0", "p"]],
    )
    yield _two_phases(
        "MMPP/M/1", False, [["-p - a", "p"], ["q", "-q - b"]], [["a", "0"], ["0", "b"]]
    )
    yield _two_phases(
        "Two rates in slots",
        True,
        [["(1 - a)*p", "(1 - a)*(1 - p)"], ["(1 - b)*(1 - q)", "(1 - b)*q"]],
        [["a*p", "a*(1 - p)"], ["b*(1 - q)", "b*q"]],
    )
    for capacity in (3, 5, 10):
        yield _finite(capacity)
