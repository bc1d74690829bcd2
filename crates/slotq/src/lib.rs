//! Queueing analysis of bursty packet traffic: how long packets wait, how many are lost, and how
//! big the buffer must be.
//!
//! ```
//! let mut file = slotq::ModelFile::parse(r#"
//!     arrivals = { kind = "onoff", rate = "lam", burst = "B" }
//!     service = { kind = "geometric", prob = "mu" }
//! "#)?;
//! let derived = slotq::derive(&file.model()?)?;
//! let mean_delay = derived.queues[0].mean_delay.as_ref().unwrap();
//! assert_eq!(mean_delay.to_string(), "1 + B*(1 - lam)*(1 - mu)/(mu - lam)");
//!
//! for (name, value) in [("lam", "0.5"), ("B", "8"), ("mu", "0.9")] {
//!     file.set(name, value)?;
//! }
//! let solution = slotq::solve(&file.model()?, &slotq::SolveOptions::default())?;
//! assert_eq!(solution.queues[0].measures.mean_delay.unwrap().to_string(), "2");
//! # Ok::<(), slotq::Error>(())
//! ```
//!
//! Every result serialises to the JSON that the `slotq` command prints.

mod capture;
mod chain;
mod check;
mod derive;
mod describe;
mod exact;
mod page;
mod route;
mod size;
mod size_capture;
mod solution;
mod solve;
mod sweep;
mod transient;
mod value;

pub use capture::{TraceOptions, TraceReport, fit, trace};
#[doc(hidden)]
pub use chain::chain_of_items;
pub use chain::{
    ChainAt, ChainClass, ChainLaws, ChainOptions, ChainReport, chain, chain_of_dense,
    chain_of_doubles,
};
pub use check::{Check, CheckSummary, CheckedClaim, Counterexample, Verdict, check};
pub use derive::{Derivation, QueueDerivation, derive};
pub use describe::{
    ClassDescription, DescribeOptions, Description, Descriptors, GapDescription, Matrices, describe,
};
pub use page::{formula_page, page_difference};
pub use size::{CAPACITY, SizeOptions, Sizing, Target, size, size_with};
pub use size_capture::{CaptureSizeOptions, CaptureSizing, size_capture};
#[doc(hidden)]
pub use solution::RealUnits;
pub use solution::{QueueSolution, Solution, Units};
pub use solve::{SolveOptions, solve};
pub use sweep::{Axis, Setting, Sweep, SweepOptions, SweepRow, sweep};
pub use transient::{MeanTimes, QueueTransient, Snapshot, Transient, TransientOptions, transient};
pub use value::Value;

pub use slotq_map::{ArrivalProcess, Process, Renewal, Slots};
pub use slotq_model::{LawKind, MatrixFile, Model, ModelFile, SourceKind, Table, model_schema};
#[doc(hidden)]
pub use slotq_model::{Scale, parse_measured, parse_seconds};
pub use slotq_passage::{SparseMatrix, Time};
#[doc(hidden)]
pub use slotq_pgf::unit;
pub use slotq_pgf::{
    Definition, Error, ErrorKind, Field, Formula, IsolatedRoot, Location, Pgf, Rational,
    RationalFunction, Result, Wide, python_name,
};
pub use slotq_queue::DerivationStep;
pub use slotq_service::{Admission, Law, LinkMeasures, Measures, Occupancy};
pub use slotq_sim::{
    Interval, LinkEstimates, OccupancyEstimates, QueueEstimates, ReplicateOptions, SimulateOptions,
    Simulation, SnapshotEstimates, TransientEstimates, TransientSimulation, simulate,
    simulate_transient,
};
pub use slotq_trace::{
    Attempt, Buffer, BufferComparison, Burst, Capture, CaptureFiles, Columns, Comparison, Delay,
    Filter, Fit, GapStatistics, LinkRate, Provenance, QueueOverTime, ReadOptions, Replay,
    SizeStatistics, Statistics, Stream, TimeScale, TimeUnit,
};
