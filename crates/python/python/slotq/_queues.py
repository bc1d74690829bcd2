"""The commands that take a model."""

from collections.abc import Iterable, Mapping
from itertools import islice

from slotq import _native
from slotq._errors import InvalidError, warn
from slotq._model import ModelLike, native_source
from slotq._plot import flags
from slotq._record import parsed
from slotq._values import Number, count, listed, scalar, setting, thread_count
from slotq.results import Derivation, Description, Simulation, Sizing, Solution, Sweep

_LEVELS = (0.5, 0.9, 0.99, 0.999)
_SHOWN_WARNINGS = 8


def _wanted(
    terms: int,
    quantiles: Number | Iterable[Number],
    above: Number | Iterable[Number],
    wait_and_variances: bool,
    losses: "_native._Losses",
) -> "_native._Wanted":
    levels = [scalar(level, "quantiles") for level in listed(quantiles)]
    times = [scalar(time, "above") for time in listed(above)]
    return count(terms, "terms"), levels, times, bool(wait_and_variances), losses


def _losses(runs: bool, block: int | None, time_to_overflow: bool = False) -> "_native._Losses":
    if block is not None and count(block, "block") == 0:
        raise InvalidError("a block of 0 arrivals has no losses", "give 1 or more", "block")
    return bool(runs), None if block is None else count(block, "block"), bool(time_to_overflow)


def _run(length: float | None, seed: int) -> tuple[int | None, int]:
    return None if length is None else count(length, "length"), count(seed, "seed", 64)


def solve(
    model: ModelLike,
    *,
    terms: int = 10,
    quantiles: Number | Iterable[Number] = _LEVELS,
    above: Number | Iterable[Number] = (),
    wait_and_variances: bool = True,
    loss_runs: bool = True,
    block: int | None = None,
    exact: bool = False,
) -> Solution:
    """The stationary queue length, delay and loss of each queue.

    `terms` is the length of each distribution, and `quantiles` the levels of the delay's. `above`
    asks for P(delay > t) and P(wait > t) at times that may be expressions in the parameters. With
    none of these, and without `wait_and_variances` and `loss_runs`, the means are often found far
    sooner. `block` asks for the law of the losses among so many arrivals in a row. `exact` adds
    fractions and roots.
    """
    wanted = _wanted(terms, quantiles, above, wait_and_variances, _losses(loss_runs, block))
    with native_source(model) as source:
        solution = Solution(parsed(_native.solve(source, wanted, exact)))
    return solution._made_by(source, "solve")


def derive(model: ModelLike, *, symbolic: bool = False) -> Derivation:
    """The closed forms, step by step.

    Names without a value stay symbols, and with `symbolic` so do those under `parameters`.
    """
    with native_source(model) as source:
        return Derivation(parsed(_native.derive(source, symbolic)))


def describe(
    model: ModelLike,
    *,
    lags: int | None = None,
    exact: bool = False,
    symbolic: bool = False,
    matrices: bool = False,
) -> Description:
    """The rates, variances and correlations of the arrivals; formulas where they have symbols.

    The gaps' autocorrelation has 10 `lags` by default, or 3 with symbols.
    """
    lags = None if lags is None else count(lags, "lags")
    with native_source(model) as source:
        return Description(parsed(_native.describe(source, symbolic, lags, exact, matrices)))


def size(
    model: ModelLike,
    *,
    loss: Number | None = None,
    mean_delay: Number | None = None,
    delay: Number | None = None,
    mean_wait: Number | None = None,
    wait: Number | None = None,
    quantile: Number | None = None,
    mean_time_to_overflow: Number | None = None,
    find: str = "buffer.capacity",
    only_class: int | None = None,
) -> Sizing:
    """The value of the parameter or key `find` at which every queue just meets a target.

    The target is a `loss`, a `mean_delay`, a `mean_wait`, a `delay` or `wait` that the share
    `quantile` keeps within, or the least `mean_time_to_overflow` from empty. With `only_class`,
    counted from 1, it binds that class or queue alone.
    """
    given = {"loss": loss, "mean_delay": mean_delay, "mean_wait": mean_wait}
    given |= {"delay": delay, "wait": wait, "quantile": quantile}
    given |= {"mean_time_to_overflow": mean_time_to_overflow}
    number = None if only_class is None else count(only_class, "only_class")
    *bounds, overflow = [
        None if value is None else scalar(value, key) for key, value in given.items()
    ]
    with native_source(model) as source:
        return Sizing(parsed(_native.size(source, find, bounds, overflow, number)))


def simulate(
    model: ModelLike,
    *,
    length: float | None = None,
    seed: int = 1,
    terms: int = 10,
    quantiles: Number | Iterable[Number] = _LEVELS,
    above: Number | Iterable[Number] = (),
    block: int | None = None,
    threads: int | None = None,
) -> Simulation:
    """The measures of `solve` by simulation, with 95% intervals.

    `length` counts slots, or arrivals in continuous time; by default it takes a few seconds at
    most. A seed gives the same result on any number of `threads`, which are by default all cores.
    """
    wanted, run = _wanted(terms, quantiles, above, True, _losses(True, block)), _run(length, seed)
    with native_source(model) as source:
        simulation = Simulation(
            parsed(_native.simulate(source, wanted, run, thread_count(threads)))
        )
    warn(simulation.warnings)
    return simulation


def sweep(
    model: ModelLike,
    vary: Mapping[str, str | Iterable[object]],
    *,
    terms: int = 0,
    quantiles: Number | Iterable[Number] = _LEVELS,
    above: Number | Iterable[Number] = (),
    wait_and_variances: bool = True,
    loss_runs: bool = True,
    block: int | None = None,
    time_to_overflow: bool = False,
    simulate: bool = False,
    length: float | None = None,
    seed: int = 1,
    threads: int | None = None,
) -> Sweep:
    """The solution at each point of a grid, and with `simulate` its simulation too.

    `vary` gives each parameter or key its values: a list, an array, or a range such as
    `"0.1:0.8:8"`. A point that is unstable or impossible is a row with its reason.
    `time_to_overflow` adds each finite buffer's `mean_time_to_overflow` from empty.
    """

    def axis(key: str, values: object) -> str | list[str]:
        return values if isinstance(values, str) else [setting(own, key) for own in listed(values)]

    if length is not None and not simulate:
        raise InvalidError("only a simulation has a length", "add simulate=True", "length")
    axes = [(key, axis(key, values)) for key, values in vary.items()]
    losses = _losses(loss_runs, block, time_to_overflow)
    wanted = _wanted(terms, quantiles, above, wait_and_variances, losses)
    run = _run(length, seed) if simulate else None
    with native_source(model) as source:
        result = Sweep(parsed(_native.sweep(source, axes, wanted, run, thread_count(threads))))
    if simulate:
        said = (
            f"at {row.settings}: {text}"
            for row in result.rows
            for text in (row.simulation.warnings if row.simulation else ())
        )
        warn(islice(said, _SHOWN_WARNINGS))
        warn(["there are more warnings; each row's simulation has its own"] * any(said))
    varied = (f"--vary={key}={own if isinstance(own, str) else ','.join(own)}" for key, own in axes)
    asked: dict[str, object] = {"terms": terms or None, "above": wanted[2]}
    asked |= {"quantile": None if quantiles is _LEVELS else wanted[1]}
    asked |= {"simulate": True, "length": run[0], "seed": run[1]} if run else {}
    return result._made_by(source, "sweep", *varied, *flags(asked))
