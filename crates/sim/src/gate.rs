//! Who is let in. The solvers have their own reading of the rule, which this one checks.

use crate::draw::double;
use slotq_pgf::{Error, Result};
use slotq_service::Admission;

pub(crate) struct Gate {
    /// For each class, the count at which it is turned away.
    limits: Box<[usize]>,
    /// Whether that count is of the class alone, and not of all that are held.
    counts_own: bool,
    /// For a buffer in octets, the time that it takes to send a full one.
    pub most_work: Option<f64>,
}

impl Gate {
    pub fn new(admission: &Admission, classes: usize) -> Result<Self> {
        let mut most_work = None;
        let limits = match admission {
            Admission::Octets { octets, octet_time, .. } => {
                most_work = Some(*octets as f64 * double(octet_time)?);
                vec![usize::MAX; classes]
            }
            Admission::All => vec![usize::MAX; classes],
            Admission::Capacity(capacity) => vec![*capacity; classes],
            Admission::Thresholds { thresholds: each, .. } | Admission::Rooms(each) => each.clone(),
            _ => return Err(Error::unsupported("this buffer cannot be simulated").at("buffer")),
        };
        let counts_own = matches!(admission, Admission::Rooms(_));
        Ok(Self { limits: limits.into(), counts_own, most_work })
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
