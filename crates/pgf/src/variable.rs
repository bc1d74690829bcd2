//! The name that p.g.f.s and the printing of formulas agree on.

/// The variable of every [`Pgf`](crate::Pgf).
pub const PGF_VARIABLE: &str = "z";

pub(crate) fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub(crate) fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_ascii_digit()
}
