//! The slotq model file: reading it, overriding its values, and turning it into a valid model.
//!
//! ```
//! use slotq_model::ModelFile;
//!
//! let mut file = ModelFile::parse(r#"
//!     arrivals = { kind = "onoff", rate = 0.5, burst = 8 }
//!     service = { kind = "geometric", prob = "mu" }
//! "#)?;
//! assert_eq!(file.model()?.symbols(), ["mu"]);
//!
//! file.set("mu", "1.2")?;
//! let error = file.model().unwrap_err();
//! assert_eq!(error.key(), ["service", "prob"]);
//! assert_eq!(error.location().unwrap().line, 3);
//! # Ok::<(), slotq_pgf::Error>(())
//! ```

mod arrivals;
mod buffer;
mod claims;
mod document;
mod file;
mod kendall;
mod matrix_file;
mod model;
mod octets;
mod parameters;
mod scale;
mod schema;
mod services;
mod steps;
mod table;
mod text;
mod through;
mod wanted;
mod write;

#[doc(hidden)]
pub use claims::{Claim, Statement};
pub use file::ModelFile;
pub use matrix_file::MatrixFile;
#[doc(hidden)]
pub use matrix_file::Rows;
pub use model::{Model, Queue};
#[doc(hidden)]
pub use scale::{Scale, parse_measured, parse_seconds};
pub use schema::model_schema;
pub use table::{LawKind, SourceKind, Table};
pub use text::TextPieces;
#[doc(hidden)]
pub use text::read_text;
#[doc(hidden)]
pub use through::Through;
pub use write::write_process;
