//! Who is let in. The solvers have their own reading of the rule, which this one checks.

use slotq_pgf::{Error, Result};
use slotq_service::Admission;

pub(crate) struct Gate {
    /// For each class, the count at which it is turned away.
    limits: Box<[usize]>,
    /// Whether that count is of the class alone, and not of all that are held.
    counts_own: bool,
}

impl Gate {
    pub fn new(admission: &Admission, classes: usize) -> Result<Self> {
        let limits = match admission {
            Admission::All => vec![usize::MAX; classes],
            Admission::Capacity(capacity) => vec![*capacity; classes],
            Admission::Thresholds { thresholds: each, .. } | Admission::Rooms(each) => each.clone(),
            _ => return Err(Error::unsupported("this buffer cannot be simulated").at("buffer")),
        };
        Ok(Self { limits: limits.into(), counts_own: matches!(admission, Admission::Rooms(_)) })
    }

    /// Whether one of `class` gets in while `held` are there, `own` of them of its class.
    #[inline]
    pub fn admits(&self, class: usize, held: usize, own: usize) -> bool {
        (if self.counts_own { own } else { held }) < self.limits[class]
    }

    /// The most of `class` that are ever held, where each arrival counts as one.
    pub fn most(&self, class: usize) -> usize {
        self.limits[class]
    }
}
