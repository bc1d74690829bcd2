"""The results of captures. Times are in seconds, sizes in octets and rates in bit/s."""

from slotq._model import Model
from slotq._record import Record
from slotq._table import Cells, Table, cells
from slotq.results._arrays import Floats


class SizeStatistics(Record):
    """The packets' sizes. `scv` is the variance over the squared mean."""

    mean: float
    scv: float | None
    min: int
    max: int


class GapStatistics(Record):
    """The gaps between packets. `autocorrelation` starts at lag 1."""

    mean: float
    scv: float | None
    min: float
    max: float
    autocorrelation: Floats | None


class TimeScale(Record):
    """The traffic in windows of one length. Poisson traffic has dispersions of 1."""

    window: float
    windows: int
    dispersion: float
    octet_dispersion: float | None
    peak_rate: float | None


class Columns(Record):
    """What was taken for the times and the sizes of a text file."""

    time: str
    size: str | None


class Stream(Record):
    """The packets that went one way on one interface. `direction` is the filter that keeps them."""

    interface: int | None
    interface_name: str | None
    direction: str | None
    packets: int
    octets: int


class Burst(Record):
    """A busy period. `start` counts from the first packet, and `stamp` on the file's own clock."""

    start: float
    stamp: float
    duration: float
    peak_queue: float
    packets: int
    lost: int


class QueueOverTime(Record):
    """The most octets held in each window of a replay."""

    window: float
    peaks: Floats


class Replay(Record):
    """What happened to the packets on a link that started empty."""

    link_rate: float
    load: float
    mean_delay: float | None
    delay_quantiles: dict[float, float]
    max_delay: float | None
    max_queue: float
    lost: int
    loss: float
    octet_loss: float
    bursts: list[Burst]


class TraceReport(Table):
    """A capture's statistics, and its replay if a link was given. Its table is the burstiness."""

    packets: int
    octets: int | None
    duration: float
    out_of_order: int
    packet_rate: float | None
    bit_rate: float | None
    size: SizeStatistics | None
    gap: GapStatistics | None
    burstiness: list[TimeScale]
    columns: Columns | None
    left_out: int
    dropped: int
    streams: list[Stream]
    replay: Replay | None
    queue: QueueOverTime | None
    warnings: list[str]

    def _rows(self) -> list[Cells]:
        return [cells(scale) for scale in self._data["burstiness"]]


class CaptureSizing(Table):
    """The buffer or link rate at which a replay just meets a target, and the next, which misses."""

    key: str
    value: float
    least: bool
    reached: float
    next_value: float | None
    next_reached: float | None
    replay: Replay
    columns: Columns | None
    left_out: int
    dropped: int
    streams: list[Stream]
    warnings: list[str]

    def _rows(self) -> list[Cells]:
        replay = cells(self._data["replay"], without=["bursts"])
        return [cells(self._data, without=["replay", "streams", "warnings"]) | replay]


class Delay(Record):
    """The mean delay and its 99th and 99.9th percentiles."""

    mean: float | None
    p99: float | None
    p999: float | None


class BufferComparison(Record):
    """The octets of buffer that the replay and the model need for a loss."""

    loss: float
    replay: int
    model: int | None


class Comparison(Record):
    """On one link: what the packets met, and what the model and Poisson traffic would meet."""

    link_rate: float
    load: float
    replay: Delay
    model: Delay
    poisson: Delay


class Attempt(Record):
    """The best model of one family, with the root mean square of ln(its delays / the replay's)."""

    family: str
    phases: int
    error: float


class Fit(Table):
    """A model of a capture. `holdout` sets a model of the first half against the second."""

    family: str
    phases: int
    link_rate: float
    load: float
    accuracy: list[Comparison]
    holdout: list[Comparison]
    buffers: list[BufferComparison]
    tried: list[Attempt]
    columns: Columns | None
    left_out: int
    dropped: int
    streams: list[Stream]
    warnings: list[str]

    def _rows(self) -> list[Cells]:
        tables = ("accuracy", "holdout")
        return [{"table": name} | cells(row) for name in tables for row in self._data[name]]

    @property
    def model(self) -> Model:
        """The model, with a parameter `link_rate`. Its `text` is the file to save."""
        return Model.parse(self._data["model"])
