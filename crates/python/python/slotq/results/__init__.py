"""The types of the results. Their fields are those of the commands' JSON.

A list of numbers is a NumPy array. It holds `Formula` objects where the result is exact or depends
on symbols. A number that is infinite or undefined is None, and in an array of floats NaN.
"""

from slotq.results._captures import (
    Attempt,
    Comparison,
    Delay,
    Fit,
    GapStatistics,
    Replay,
    SizeStatistics,
    TimeScale,
    TraceReport,
)
from slotq.results._checks import Check, CheckedClaim, CheckSummary, Counterexample
from slotq.results._definitions import Definition
from slotq.results._formulas import Derivation, DerivationStep, QueueDerivation
from slotq.results._processes import (
    ChainAt,
    ChainClass,
    ChainLaws,
    ChainReport,
    ClassDescription,
    Description,
    Descriptors,
    GapDescription,
    Matrices,
)
from slotq.results._queues import (
    ExactMeasures,
    ExactOccupancy,
    Interval,
    IsolatedRoot,
    Occupancy,
    OccupancyEstimates,
    QueueEstimates,
    QueueSolution,
    Simulation,
    Sizing,
    Solution,
    Units,
)
from slotq.results._sweeps import Sweep, SweepRow
from slotq.results._transients import (
    MeanTimes,
    QueueTransient,
    Snapshot,
    SnapshotEstimates,
    Transient,
    TransientEstimates,
    TransientSimulation,
)

__all__ = [
    "Attempt",
    "ChainAt",
    "ChainClass",
    "ChainLaws",
    "ChainReport",
    "Check",
    "CheckSummary",
    "CheckedClaim",
    "ClassDescription",
    "Comparison",
    "Counterexample",
    "Definition",
    "Delay",
    "Derivation",
    "DerivationStep",
    "Description",
    "Descriptors",
    "ExactMeasures",
    "ExactOccupancy",
    "Fit",
    "GapDescription",
    "GapStatistics",
    "Interval",
    "IsolatedRoot",
    "Matrices",
    "MeanTimes",
    "Occupancy",
    "OccupancyEstimates",
    "QueueDerivation",
    "QueueEstimates",
    "QueueSolution",
    "QueueTransient",
    "Replay",
    "Simulation",
    "SizeStatistics",
    "Sizing",
    "Snapshot",
    "SnapshotEstimates",
    "Solution",
    "Sweep",
    "SweepRow",
    "TimeScale",
    "TraceReport",
    "Transient",
    "TransientEstimates",
    "TransientSimulation",
    "Units",
]
