"""Packet captures."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slotq import _native
from slotq._errors import InvalidError, warn
from slotq._record import parsed
from slotq._values import Number, count, refuse_masked, scalar
from slotq.results import CaptureSizing, Fit, TraceReport

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def trace(
    capture: object,
    *,
    link_rate: float | str | None = None,
    buffer: float | str | None = None,
    queue_windows: int | None = None,
    gaps: bool = False,
    time_unit: str | None = None,
    time_column: str | int | None = None,
    size_column: str | int | None = None,
    size: int | None = None,
    filter: str | None = None,
    interface: str | int | None = None,
    overhead: int = 0,
    mtu: int | None = None,
) -> TraceReport:
    """A capture's statistics, and with a `link_rate` (bit/s, or `"10Mbit/s"`) its replay.

    `capture` is the path of a pcap, pcapng or text file, or a list of paths to merge by time; a
    tuple `(times, sizes)`; an array of those two columns; or a dict or a pandas frame with the
    columns `time` and `size` or `length`, or those that `time_column` and `size_column` name.
    `size` gives all packets one size in octets. Bare times give the statistics, but no replay.

    Times are NumPy's datetimes or timedeltas, or numbers in `time_unit`: s (default), ms, us or ns.
    With `gaps` each is the time since the packet before. `buffer` is in octets, or `"100packets"`.

    `filter`, in tcpdump's words, and `interface` choose packets. `mtu` cuts those that a network
    card had joined, and `overhead` adds octets to each. With `queue_windows`, the result's `queue`
    has the longest queue in each of so many windows.
    """
    wire = _wire(filter, interface, overhead, mtu)
    packets = _packets(capture, gaps, time_unit, time_column, size_column, size, wire)
    windows = None if queue_windows is None else count(queue_windows, "queue_windows")
    report = TraceReport(parsed(_native.trace(packets, *_link(link_rate, buffer), windows)))
    warn(report.warnings)
    return report


def fit(
    capture: object,
    *,
    link_rate: float | str,
    gaps: bool = False,
    time_unit: str | None = None,
    time_column: str | int | None = None,
    size_column: str | int | None = None,
    size: int | None = None,
    filter: str | None = None,
    interface: str | int | None = None,
    overhead: int = 0,
    mtu: int | None = None,
) -> Fit:
    """A model that predicts a capture's delay on this link and on links of similar speed.

    The arguments are those of `trace`.
    """
    wire = _wire(filter, interface, overhead, mtu)
    packets = _packets(capture, gaps, time_unit, time_column, size_column, size, wire)
    result = Fit(parsed(_native.fit(packets, scalar(link_rate, "link_rate"))))
    warn(result.warnings)
    return result


def size_capture(
    capture: object,
    *,
    loss: Number | None = None,
    mean_delay: Number | None = None,
    delay: Number | None = None,
    mean_wait: Number | None = None,
    wait: Number | None = None,
    quantile: Number | None = None,
    find: str | None = None,
    link_rate: float | str | None = None,
    buffer: float | str | None = None,
    gaps: bool = False,
    time_unit: str | None = None,
    time_column: str | int | None = None,
    size_column: str | int | None = None,
    size: int | None = None,
    filter: str | None = None,
    interface: str | int | None = None,
    overhead: int = 0,
    mtu: int | None = None,
) -> CaptureSizing:
    """The buffer or the link rate at which a capture's replay just meets a target.

    With a `link_rate` it finds the buffer in octets, or with `find="buffer.capacity"` in packets.
    Without, it finds the rate in bit/s. The target is as for `size`, in seconds, and a `loss` may
    be 0. The other arguments are those of `trace`.
    """
    given = {"loss": loss, "mean_delay": mean_delay, "mean_wait": mean_wait}
    given |= {"delay": delay, "wait": wait, "quantile": quantile}
    bounds = [None if value is None else scalar(value, key) for key, value in given.items()]
    wire = _wire(filter, interface, overhead, mtu)
    packets = _packets(capture, gaps, time_unit, time_column, size_column, size, wire)
    link = _link(link_rate, buffer)
    result = CaptureSizing(parsed(_native.size_capture(packets, find, bounds, *link)))
    warn(result.warnings)
    return result


def _link(rate: float | str | None, buffer: float | str | None) -> tuple[str | None, str | None]:
    return (
        None if rate is None else scalar(rate, "link_rate"),
        None if buffer is None else scalar(buffer, "buffer"),
    )


def _wire(
    expression: str | None, interface: str | int | None, overhead: int, mtu: int | None
) -> dict[str, object]:
    """Which packets to keep, and how to count their lengths."""
    return {
        "filter": None if expression is None else str(expression),
        "interface": None if interface is None else str(interface),
        "overhead": count(overhead, "overhead", 32),
        "mtu": None if mtu is None else count(mtu, "mtu", 32),
    }


def _packets(
    capture: Any,
    gaps: bool,
    time_unit: str | None,
    time_column: str | int | None,
    size_column: str | int | None,
    size: int | None,
    wire: dict[str, object],
) -> _native._Packets:
    size = None if size is None else count(size, "size", 32)
    columns = {"time_column": time_column, "size_column": size_column}
    named = {key: None if own is None else str(own) for key, own in columns.items()}
    reading = {"gaps": bool(gaps), "time_unit": time_unit, "size": size, **named, **wire}
    paths = capture if isinstance(capture, list | tuple) and capture else [capture]
    if all(isinstance(path, str | os.PathLike) for path in paths):
        return [os.fspath(path) for path in paths], reading
    if hasattr(capture, "keys") and np.ndim(capture) != 1:
        times = _column(capture, time_column, "time", "timestamp")
        is_bare = size is not None or (size_column is None and len(capture.keys()) == 1)
        sizes = size if is_bare else _column(capture, size_column, "size", "length", "len")
    elif isinstance(capture, np.ndarray) and capture.shape[1:] == (2,) and size is None:
        times, sizes = capture.T
    elif size is None and isinstance(capture, tuple) and len(capture) == 2 and np.ndim(capture[0]):
        times, sizes = capture
    else:
        times, sizes = capture, size
    refuse_masked(times, "times")
    refuse_masked(sizes, "sizes")
    stamps = _stamps(times, time_unit or "s", gaps)
    if gaps and (size is not None or sizes is None) and (first := np.asarray(times)[:1]).any():
        # As in a file, gaps that have no sizes beside them lie between packets.
        stamps = _stamps(np.concatenate([0 * first, times]), time_unit or "s", gaps)
    octets = None if sizes is None else _octets(sizes, len(stamps)).tobytes()
    return stamps.tobytes(), octets, reading


def _column(table: Any, name: str | int | None, *usual: str) -> Any:
    if name is None:
        by_heading = {str(key).lower(): key for key in table}
        name = next((by_heading[own] for own in usual if own in by_heading), usual[0])
    if name not in table:
        remedy = f"name one of {list(table.keys())[:20]} with `time_column` and `size_column`"
        raise InvalidError(f"there is no column {name!r}", remedy)
    return table[name]


def _refuse_first(faulty: NDArray[np.bool_], values: NDArray[Any], what: str, remedy: str) -> None:
    if faulty.any():
        index = int(faulty.argmax())
        raise InvalidError(f"packet {index + 1} has the {what} {values[index]}", remedy)


def _stamps(times: Any, unit: str, gaps: bool) -> NDArray[np.int64]:
    """Nanoseconds from the first packet."""
    # Asked for no type, pandas gives times that have a zone as objects.
    given = np.asarray(times, "M8[ns]" if hasattr(getattr(times, "dtype", None), "tz") else None)
    if given.ndim != 1 or given.dtype.kind not in "iufmM":
        raise InvalidError(
            f"the times are {given.ndim}-dimensional {given.dtype}",
            "give a list of numbers or of NumPy's times",
        )
    if unit not in _NANOSECONDS:
        raise InvalidError(f"{unit!r} is not a unit of time", "use s, ms, us or ns")
    _refuse_first(~np.isfinite(given), given, "time", "correct it, or drop that packet")
    if gaps and given.dtype.kind == "M":
        raise InvalidError("dates are not gaps", "leave `gaps` out")
    if given.dtype.kind in "iuf":
        given = given.astype(np.float64 if given.dtype.kind == "f" else np.int64)
    # Taking the first time off before scaling keeps the digits of today's dates.
    elapsed = np.cumsum(given) if gaps else given
    elapsed = elapsed - elapsed[:1]
    scale = np.timedelta64(1, "ns") if given.dtype.kind in "mM" else None
    rough = elapsed / np.timedelta64(1, "s") * 1e9 if scale else elapsed * float(_NANOSECONDS[unit])
    _refuse_first(
        abs(rough) > 9e18, given, "time", "a capture spans 285 years at most: check `time_unit`"
    )
    if scale:
        return np.asarray(elapsed // scale, np.int64)
    exact = np.rint(rough) if given.dtype.kind == "f" else elapsed * _NANOSECONDS[unit]
    return np.asarray(exact, np.int64)


def _octets(sizes: Any, packets: int) -> NDArray[np.uint32]:
    given = np.asarray(sizes)
    if given.dtype.kind not in "iuf" or given.shape not in ((), (packets,)):
        message = f"the sizes are {given.dtype} of the shape {given.shape}"
        raise InvalidError(message, f"give {packets} numbers, one for each time")
    given = np.broadcast_to(given, packets)
    whole = (given >= 0) & (given < 2**32) & (given == np.floor(given))
    _refuse_first(~whole, given, "size", "a size is a whole number of octets below 2^32")
    return given.astype(np.uint32)
