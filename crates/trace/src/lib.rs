//! Packet captures: reading them, their statistics, their replay through a link, and a model that
//! predicts their delay.
//!
//! ```
//! use slotq_trace::{Buffer, Capture, ReadOptions};
//!
//! let text = "time,size\n0,1000\n0.001,1000\n0.1,500\n";
//! let capture = Capture::read(text.as_bytes(), &ReadOptions::default())?;
//! assert_eq!(capture.statistics().octets, Some(2500));
//!
//! // At 4 Mbit/s, half of the first packet is still there when the second comes.
//! let replay = capture.replay("4Mbit/s".parse()?, Buffer::Unbounded)?;
//! assert_eq!(replay.max_queue, 1500.0);
//! # Ok::<(), slotq_pgf::Error>(())
//! ```

mod burstiness;
mod bursts;
mod capture;
mod cautions;
mod filter;
mod fit;
mod frame;
mod link;
mod provenance;
mod read;
mod replay;
mod sizing;
mod statistics;
mod units;

pub use burstiness::TimeScale;
pub use bursts::{Burst, QueueOverTime};
pub use capture::Capture;
pub use filter::Filter;
pub use fit::{Attempt, BufferComparison, Comparison, Delay, Fit};
pub use provenance::{Columns, Provenance, Stream};
pub use read::{CaptureFiles, ReadOptions};
pub use replay::Replay;
#[doc(hidden)]
pub use sizing::{Goal, Measure, Threshold};
pub use statistics::{GapStatistics, SizeStatistics, Statistics};
pub use units::{Buffer, LinkRate, TimeUnit};
