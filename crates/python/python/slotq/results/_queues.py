"""The results of `solve`, `size` and `simulate`."""

from slotq._formula import Formula
from slotq._plot import Plotted
from slotq._record import Record
from slotq._table import Cells, Table, cells, numbered
from slotq.results._arrays import Floats, Values
from slotq.results._definitions import Definition


class Units(Record):
    """What arrives, what the buffer counts, and what time is measured in."""

    arrivals: str
    held: str
    time: str


class Occupancy(Record):
    """The number held, as seen at some point of a slot."""

    mean_queue: float
    pmf: Floats


class ExactOccupancy(Record):
    """`Occupancy` in formulas."""

    mean_queue: Formula
    pmf: Values


class IsolatedRoot(Record):
    """The only root of a polynomial in z between two fractions. Other formulas call it rho."""

    polynomial: Formula
    interval: list[Formula]


class ExactMeasures(Record):
    """The measures of `QueueSolution` in formulas."""

    arrival_rate: Formula
    load: Formula
    loss: Formula
    mean_loss_run: Formula | None
    block_losses: Values | None
    mean_queue: Formula | None
    pmf: Values
    mean_delay: Formula | None
    var_queue: Formula | None
    var_delay: Formula | None
    mean_wait: Formula | None
    wait_prob: Formula | None
    delay_pmf: Values | None
    decay: Formula | IsolatedRoot | None
    after_service: ExactOccupancy | None
    seen_by_arrival: ExactOccupancy | None
    all_classes: ExactOccupancy | None
    service_prob: Formula | None
    where: list[Definition] | None
    octet_loss: Formula | None
    carried_load: Formula | None
    mean_octet_delay: Formula | None
    mean_packets: Formula | None
    sizes: list[int] | None
    loss_by_size: Values | None


class QueueSolution(Record):
    """The measures of one queue or class, or of each of `count` alike queues.

    `pmf` starts at 0 held, and `delay_pmf` at a delay of 1 slot. The fields from `octet_loss` to
    `loss_by_size` are a link's. `delay_above` and `wait_above` go with the solution's `above`.
    """

    count: int | None
    arrival_rate: float
    load: float
    loss: float
    log10_loss: float | None
    mean_loss_run: float | None
    block_losses: Floats | None
    mean_time_to_overflow: float | None
    mean_queue: float | None
    pmf: Floats
    mean_delay: float | None
    var_queue: float | None
    var_delay: float | None
    mean_wait: float | None
    wait_prob: float | None
    delay_above: Floats | None
    wait_above: Floats | None
    delay_pmf: Floats | None
    delay_quantiles: dict[float, float | None]
    decay: float | None
    after_service: Occupancy | None
    seen_by_arrival: Occupancy | None
    all_classes: Occupancy | None
    service_prob: float | None
    octet_loss: float | None
    carried_load: float | None
    mean_octet_delay: float | None
    mean_packets: float | None
    sizes: list[int] | None
    loss_by_size: Floats | None
    exact: ExactMeasures | None


class Solution(Table, Plotted):
    """A solved model. `notes` says whatever was approximated, cut or left out."""

    method: str
    approximate: bool
    units: Units
    above: Floats | None
    queues: list[QueueSolution]
    notes: list[str]

    def _rows(self) -> list[Cells]:
        return numbered("queue", (cells(own, without=["exact"]) for own in self._data["queues"]))


class Sizing(Table):
    """The value of `key` that just meets a target: the least, or if not `least` the greatest.

    `reached` is the target's measure there, and `next_reached` that at `next_value`, just beyond.
    """

    key: str
    value: int | float
    least: bool
    reached: float | None
    next_value: int | float | None
    next_reached: float | None
    result: Solution

    def _rows(self) -> list[Cells]:
        found = cells(self._data, without=["result"])
        return [found | row for row in self.result._rows()] if self.result else [found]


class Interval(Record):
    """An estimate with its 95% confidence interval. `high` is None if the run gives no bound."""

    estimate: float
    low: float
    high: float | None

    def __contains__(self, value: float) -> bool:
        return self.low <= value and (self.high is None or value <= self.high)


class OccupancyEstimates(Record):
    """`Occupancy` by simulation."""

    mean_queue: Interval
    pmf: list[Interval]


class QueueEstimates(Record):
    """The measures of `QueueSolution` by simulation."""

    count: int | None
    arrival_rate: Interval | None
    loss: Interval | None
    mean_loss_run: Interval | None
    block_losses: list[Interval] | None
    mean_queue: Interval | None
    pmf: list[Interval]
    mean_delay: Interval | None
    var_queue: Interval | None
    var_delay: Interval | None
    mean_wait: Interval | None
    wait_prob: Interval | None
    delay_above: list[Interval | None] | None
    wait_above: list[Interval | None] | None
    delay_pmf: list[Interval] | None
    delay_quantiles: dict[float, Interval | None]
    after_service: OccupancyEstimates | None
    seen_by_arrival: OccupancyEstimates | None
    all_classes: OccupancyEstimates | None
    octet_loss: Interval | None
    carried_load: Interval | None
    mean_octet_delay: Interval | None


class Simulation(Table):
    """A simulated model. `length` and `warm_up` count in `unit`: slots or arrivals."""

    length: int
    unit: str
    seed: int
    replications: int
    warm_up: int
    above: Floats | None
    queues: list[QueueEstimates]
    warnings: list[str]
    notes: list[str]

    def _rows(self) -> list[Cells]:
        return numbered("queue", map(cells, self._data["queues"]))
