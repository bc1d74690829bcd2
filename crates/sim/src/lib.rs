//! The simulator. It plays a model cell by cell and calls no solver, so it is their independent check.
//!
//! ```
//! use slotq_model::ModelFile;
//! use slotq_sim::{SimulateOptions, simulate};
//!
//! let model = ModelFile::parse(r#"
//!     arrivals = { kind = "onoff", rate = 0.5, burst = 8 }
//!     service = { kind = "geometric", prob = 0.9 }
//! "#)?.model()?;
//! let mut options = SimulateOptions::default();
//! options.length = Some(1_000_000);
//! let simulation = simulate(&model, &options, &|_, _| ())?;
//! assert!(simulation.queues[0].mean_delay.unwrap().contains(2.0));
//! # Ok::<(), slotq_pgf::Error>(())
//! ```

mod arrivals;
mod backlog;
mod cells;
mod customers;
mod desk;
mod draw;
mod estimates;
mod gate;
mod histogram;
mod interval;
mod line;
mod links;
mod losses;
mod marked_link;
mod network;
mod nodes;
mod plan;
mod run;
mod source;
mod stations;
mod system;
mod tails;
mod tally;
mod times;
mod transient;
mod warnings;

pub use estimates::{LinkEstimates, OccupancyEstimates, QueueEstimates, Simulation};
pub use interval::Interval;
pub use run::{SimulateOptions, simulate};
pub use transient::{
    ReplicateOptions, SnapshotEstimates, TransientEstimates, TransientSimulation,
    simulate_transient,
};
