//! Alike servers behind one line, in continuous time.

use crate::continuous::Law;
use crate::load::Demand;
use slotq_map::Exact;
use slotq_passage::{Scalar, SparseMatrix};
use slotq_pgf::{Error, Field, Result};

const MAX_SERVERS: usize = 1_000_000;

/// Refuses a number of servers that is 0 or past `most`, at `servers`.
pub(crate) fn check_servers(count: usize, most: usize) -> Result<()> {
    let error = if count == 0 {
        Error::invalid("with 0 servers nothing is ever served").with_remedy("give 1 or more")
    } else if count > most {
        Error::limit(format!("there are {count} servers"), most, "use fewer that are each faster")
    } else {
        return Ok(());
    };
    Err(error.at("servers"))
}

/// Servers that each take the first in one line, and draw independent times from one law.
#[derive(Clone, Debug, PartialEq)]
pub struct Servers {
    law: Law,
    count: usize,
}

impl Servers {
    /// `count` servers.
    ///
    /// # Errors
    /// At `servers` if there are none or over 1e6, or if there are several and each time of `law`
    /// depends on the one before.
    pub fn new(law: Law, count: usize) -> Result<Self> {
        check_servers(count, MAX_SERVERS)?;
        if let (Law::Markovian { completions }, 2..) = (&law, count)
            && first_phases(&completions.arriving()).is_none()
        {
            let message = format!(
                "each of these service times depends on the one before, which has no meaning on {count} servers"
            );
            return Err(Error::unsupported(message)
                .with_remedy("give independent times by `phase-type`, or one server")
                .at("servers"));
        }
        Ok(Self { law, count })
    }

    /// The law of each server's times.
    pub fn law(&self) -> &Law {
        &self.law
    }

    /// The number of servers.
    pub fn count(&self) -> usize {
        self.count
    }
}

impl From<Law> for Servers {
    fn from(law: Law) -> Self {
        Self { law, count: 1 }
    }
}

/// The law of the phase in which each service starts, if the `ending` moves all lead to one law.
#[doc(hidden)]
pub fn first_phases(ending: &SparseMatrix<Exact>) -> Option<Vec<(usize, Exact)>> {
    let rates = ending.row_sums();
    let law = |(phase, rate): (usize, &Exact)| -> Vec<_> {
        ending.row(phase).map(|(to, part)| (to, part / rate)).collect()
    };
    let mut laws = rates.iter().enumerate().filter(|(_, rate)| !rate.is_zero()).map(law);
    let first = laws.next()?;
    laws.all(|other| other == first).then_some(first)
}

impl Demand for Servers {
    fn work<T: Scalar<Answer = T>>(&self, class: usize) -> Result<T> {
        let own: T = self.law.work(class)?;
        Ok(if self.count == 1 { own } else { own.over(&T::from_count(self.count)) })
    }
}
