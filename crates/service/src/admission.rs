//! Who gets in.

use slotq_map::Exact;
use slotq_pgf::{Error, Result};

/// The rule by which a buffer admits arrivals. What is held includes what is in service, and on a
/// link it counts octets. Of a batch, the lower class numbers are offered first.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Admission {
    /// Everybody.
    All,
    /// Whoever fits.
    Capacity(usize),
    /// Whoever fits, and finds fewer held than the threshold of its class: partial buffer sharing.
    #[non_exhaustive]
    Thresholds {
        /// The most that is held.
        capacity: usize,
        /// One for each class, none above the capacity.
        thresholds: Vec<usize>,
    },
    /// Whoever fits the room of its own class, under priority.
    Rooms(Vec<usize>),
    /// In continuous time, whoever fits beside the octets that are still to be sent.
    #[non_exhaustive]
    Octets {
        /// The most that are held.
        octets: usize,
        /// The time that the server takes for one.
        octet_time: Exact,
    },
}

impl Admission {
    /// One room for all.
    ///
    /// # Errors
    /// If it holds nothing.
    pub fn capacity(capacity: usize) -> Result<Self> {
        if capacity == 0 {
            let message = "a capacity of 0 holds nothing, since it counts what is in service too";
            return Err(Error::invalid(message)
                .with_remedy("give at least 1, or leave [buffer] out for an unbounded one"));
        }
        Ok(Self::Capacity(capacity))
    }

    /// One room of so many octets, each of which takes `octet_time` to send.
    #[doc(hidden)]
    pub fn octets(octets: usize, octet_time: Exact) -> Self {
        Self::Octets { octets, octet_time }
    }

    /// A room for each class.
    ///
    /// # Errors
    /// At the position of a room that holds nothing.
    pub fn rooms(rooms: Vec<usize>) -> Result<Self> {
        for (room, number) in rooms.iter().zip(1..) {
            Self::capacity(*room).map_err(|error| error.at(number))?;
        }
        Ok(Self::Rooms(rooms))
    }

    /// One room, of which each class may fill a part.
    ///
    /// # Errors
    /// At the position of a threshold above the capacity, and if none is above 0.
    pub fn thresholds(capacity: usize, thresholds: Vec<usize>) -> Result<Self> {
        if let Some((threshold, number)) = thresholds.iter().zip(1..).find(|own| *own.0 > capacity)
        {
            let message = format!("the threshold {threshold} is above the capacity of {capacity}");
            return Err(Error::invalid(message)
                .with_remedy(format!("give at most {capacity}, or raise the capacity"))
                .at(number));
        }
        if thresholds.iter().all(|threshold| *threshold == 0) {
            return Err(Error::invalid("no threshold is above 0, so nobody is ever admitted")
                .with_remedy("give one for each class, and at least one of 1 or more"));
        }
        Ok(Self::Thresholds { capacity, thresholds })
    }

    /// The most that all classes together may hold; `None` if there is no bound.
    pub fn most(&self) -> Option<usize> {
        match self {
            Self::All => None,
            Self::Capacity(capacity) | Self::Thresholds { capacity, .. } => Some(*capacity),
            Self::Octets { octets, .. } => Some(*octets),
            Self::Rooms(rooms) => Some(rooms.iter().fold(0, |sum, own| sum.saturating_add(*own))),
        }
    }

    /// The number of classes, if the rule tells them apart.
    pub fn classes(&self) -> Option<usize> {
        match self {
            Self::All | Self::Capacity(_) | Self::Octets { .. } => None,
            Self::Thresholds { thresholds: each, .. } | Self::Rooms(each) => Some(each.len()),
        }
    }

    /// Refuses a queue that starts with more `held` than fit; under `priority`, of the highest class.
    ///
    /// # Errors
    /// With the most that do.
    #[doc(hidden)]
    pub fn check_start(&self, held: usize, priority: bool) -> Result<()> {
        let most = if priority { self.places(0, 0, 0) } else { self.most().unwrap_or(usize::MAX) };
        if held <= most {
            return Ok(());
        }
        let error =
            Error::invalid(format!("the queue is to start with {held}, and holds at most {most}"));
        Err(error.with_remedy(format!("start from {most} or fewer, or raise the capacity")))
    }

    /// How many more of `class` get in while `held` are there, `own` of them of that class.
    #[doc(hidden)]
    #[inline]
    pub fn places(&self, class: usize, held: usize, own: usize) -> usize {
        match self {
            // Octets are no count of places, and the chains that ask this refuse them.
            Self::All | Self::Octets { .. } => usize::MAX,
            Self::Capacity(capacity) => capacity.saturating_sub(held),
            Self::Thresholds { thresholds, .. } => thresholds[class].saturating_sub(held),
            Self::Rooms(rooms) => rooms[class].saturating_sub(own),
        }
    }
}
