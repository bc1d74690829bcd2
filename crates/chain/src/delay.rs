//! The delay and the wait of one customer in continuous time. Those in slots are with their
//! service, in `slotq_service::SlotDelay`.

mod depth;
pub mod fixed;
pub mod general;
pub mod markovian;
pub mod tagged;
