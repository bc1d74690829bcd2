//! The chain under every queue: against a queue that is written out in full, against the faster
//! routes, and against known values.

mod common;
mod finite;
mod known;
mod oracle;
mod random;
mod routes;
mod time;
