"""The results of `trace` and `fit`. Times are in seconds, sizes in octets and rates in bit/s."""

from slotq._model import Model
from slotq._record import Record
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


class TraceReport(Record):
    """A capture's statistics, and its replay if a link was given."""

    packets: int
    octets: int | None
    duration: float
    out_of_order: int
    packet_rate: float | None
    bit_rate: float | None
    size: SizeStatistics | None
    gap: GapStatistics | None
    burstiness: list[TimeScale]
    replay: Replay | None
    warnings: list[str]


class Delay(Record):
    """The mean delay and its 99th percentile."""

    mean: float | None
    p99: float | None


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


class Fit(Record):
    """A model of a capture. `holdout` sets a model of the first half against the second."""

    family: str
    phases: int
    link_rate: float
    load: float
    accuracy: list[Comparison]
    holdout: list[Comparison]
    tried: list[Attempt]
    warnings: list[str]

    @property
    def model(self) -> Model:
        """The model, with a parameter `link_rate`. Its `text` is the file to save."""
        return Model.parse(self._data["model"])
