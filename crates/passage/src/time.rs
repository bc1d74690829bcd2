//! Slotted and continuous time.

/// How a chain's time passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Time {
    /// In steps; the matrix holds probabilities, and its rows sum to 1.
    Slotted,
    /// Continuously; the matrix is a generator, which holds rates, and its rows sum to 0.
    Continuous,
}
