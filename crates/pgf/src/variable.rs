//! The name that p.g.f.s and the printing of formulas agree on.

/// The variable of every [`Pgf`](crate::Pgf).
pub const PGF_VARIABLE: &str = "z";
