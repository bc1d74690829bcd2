//! What a solver is asked for, and what it answers.

use serde::{Serialize, Serializer};
use slotq_pgf::{Error, Field, Rational, Result, Wide};

const MAX_TERMS: usize = 100_000;

/// How much of the distributions to compute.
#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    terms: usize,
    levels: Vec<Rational>,
}

/// Ten terms, and the quantiles 0.5, 0.9, 0.99 and 0.999.
impl Default for Request {
    fn default() -> Self {
        Self {
            terms: 10,
            levels: [(1, 2), (9, 10), (99, 100), (999, 1000)]
                .map(|(n, d)| Rational::new(n, d))
                .into(),
        }
    }
}

impl Request {
    /// A tail this close to its level has reached it: ties are common, and must not fall by rounding.
    #[doc(hidden)]
    pub const TIE: f64 = 1e-13;

    /// Asks for `terms` entries of each p.m.f., and the delay's quantiles at `levels`.
    ///
    /// # Errors
    /// Past 100,000 terms, and on a level that is not strictly between 0 and 1.
    pub fn new(terms: usize, levels: Vec<Rational>) -> Result<Self> {
        if terms > MAX_TERMS {
            return Err(Error::limit(
                format!("{terms} terms are asked for"),
                MAX_TERMS,
                "ask for fewer",
            ));
        }
        if let Some(level) =
            levels.iter().find(|level| !level.is_positive() || level.complement().to_f64() < 1e-250)
        {
            let error =
                Error::invalid(format!("{} is not the level of a quantile", level.readable()));
            return Err(error.with_remedy("give a share above 0 and below 1, such as 0.99"));
        }
        Ok(Self { terms, levels })
    }

    /// The entries of each p.m.f.
    pub fn terms(&self) -> usize {
        self.terms
    }

    /// The levels of the quantiles.
    pub fn levels(&self) -> &[Rational] {
        &self.levels
    }

    /// For each quantile, the probability that it leaves above it.
    pub fn tails(&self) -> impl Iterator<Item = f64> {
        self.levels.iter().map(|level| level.complement().to_f64())
    }
}

/// Serialises quantiles as a map from each level, as a decimal.
///
/// # Errors
/// Those of the serialiser.
pub fn keyed_by_level<S: Serializer>(
    quantiles: &[(Rational, impl Serialize)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let key = |level: &Rational| format!("{:.26}", Wide::from(level));
    serializer.collect_map(quantiles.iter().map(|(level, delay)| (key(level), delay)))
}

/// The least t ≥ 1 at which the falling function `above(t)` is at most `tail`, ties included.
/// `None` if there is none below 2⁶².
pub fn first_reaching(mut above: impl FnMut(u64) -> f64, tail: f64) -> Option<u64> {
    let mut reached = |time| above(time) <= tail * (1.0 + Request::TIE);
    let mut high = (0..63).map(|power| 1 << power).find(|&time| reached(time))?;
    let mut low = high / 2;
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        *(if reached(middle) { &mut high } else { &mut low }) = middle;
    }
    Some(high)
}

/// The number held, as seen at some point of a slot.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Occupancy<T> {
    /// The mean.
    pub mean_queue: T,
    /// The probabilities of 0, 1, ….
    pub pmf: Vec<T>,
}

impl<T> Occupancy<T> {
    /// The law with this mean and these first probabilities.
    #[doc(hidden)]
    pub fn new(mean_queue: T, pmf: Vec<T>) -> Self {
        Self { mean_queue, pmf }
    }
}

/// What only a link has.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LinkMeasures<T> {
    /// The share of offered octets that are lost.
    pub octet_loss: T,
    /// The share of slots in which an octet is sent.
    pub carried_load: T,
    /// The mean octets held over the carried load; `None` if nothing is carried.
    pub mean_octet_delay: Option<T>,
    /// The mean octets held over the mean size of the packets admitted.
    pub mean_packets: Option<T>,
    /// The packet sizes, in ascending order.
    pub sizes: Vec<usize>,
    /// The share lost of the packets of each size.
    pub loss_by_size: Vec<T>,
}

impl<T: Field> LinkMeasures<T> {
    /// The measures of a link that offers `rate` packets per slot, holds `mean_queue` octets, and
    /// of each size `(octets, share)` admits and loses the shares `fates`.
    #[doc(hidden)]
    pub fn new(rate: &T, mean_queue: &T, sizes: &[(usize, T)], fates: &[(T, T)]) -> Self {
        let [mut offered, mut carried, mut lost, mut packets] = [(); 4].map(|()| T::zero());
        for ((size, share), (admitted, refused)) in sizes.iter().zip(fates) {
            let octets = share.times(&T::from_count(*size));
            carried.add_product(&octets, admitted);
            lost.add_product(&octets, refused);
            packets.add_product(share, admitted);
            offered.increase(&octets);
        }
        let carried_load = carried.times(rate);
        let carries = !carried_load.is_zero();
        Self {
            octet_loss: lost.over(&offered),
            mean_octet_delay: carries.then(|| mean_queue.over(&carried_load)),
            mean_packets: carries.then(|| mean_queue.times(&packets.over(&carried))),
            carried_load,
            sizes: sizes.iter().map(|(size, _)| *size).collect(),
            loss_by_size: fates.iter().map(|(_, refused)| refused.clone()).collect(),
        }
    }
}

/// The stationary measures of one queue, as floats, exact numbers or formulas.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measures<T> {
    /// The offered arrivals per unit of time.
    pub arrival_rate: T,
    /// The offered work over the capacity.
    pub load: T,
    /// The share of arrivals that are lost.
    pub loss: T,
    /// The mean number held, service included: in slotted time after arrivals, on a link in octets.
    /// `None` if it is infinite.
    pub mean_queue: Option<T>,
    /// The probabilities that 0, 1, … are held.
    pub pmf: Vec<T>,
    /// The mean time in the system of those admitted; `None` if it is infinite or nobody is admitted.
    pub mean_delay: Option<T>,
    /// In slotted time, the probabilities of a delay of 1, 2, … slots.
    pub delay_pmf: Option<Vec<T>>,
    /// For an unbounded buffer, the limit of `pmf[m + 1] / pmf[m]`.
    pub decay: Option<T>,
    /// With geometric service, the number held after service.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after_service: Option<Occupancy<T>>,
    /// With geometric service, the cells ahead of an arriving one. A lost cell sees a full buffer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seen_by_arrival: Option<Occupancy<T>>,
    /// For a shared server, the probability of service that stands in for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub service_prob: Option<T>,
    /// For a link, its own measures.
    #[serde(flatten)]
    pub link: Option<LinkMeasures<T>>,
}

impl<T: Field> Measures<T> {
    /// The measures of a queue without loss, of which nothing else is known yet.
    #[doc(hidden)]
    pub fn new(arrival_rate: T, load: T) -> Self {
        Self {
            arrival_rate,
            load,
            loss: T::zero(),
            mean_queue: None,
            pmf: Vec::new(),
            mean_delay: None,
            delay_pmf: None,
            decay: None,
            after_service: None,
            seen_by_arrival: None,
            service_prob: None,
            link: None,
        }
    }
}

impl<T> Measures<T> {
    /// The measures with `change` applied to each number.
    pub fn map<U>(&self, change: impl Fn(&T) -> U) -> Measures<U> {
        let list = |values: &Vec<T>| values.iter().map(&change).collect();
        let occupancy =
            |own: &Occupancy<T>| Occupancy::new(change(&own.mean_queue), list(&own.pmf));
        Measures {
            arrival_rate: change(&self.arrival_rate),
            load: change(&self.load),
            loss: change(&self.loss),
            mean_queue: self.mean_queue.as_ref().map(&change),
            pmf: list(&self.pmf),
            mean_delay: self.mean_delay.as_ref().map(&change),
            delay_pmf: self.delay_pmf.as_ref().map(list),
            decay: self.decay.as_ref().map(&change),
            after_service: self.after_service.as_ref().map(occupancy),
            seen_by_arrival: self.seen_by_arrival.as_ref().map(occupancy),
            service_prob: self.service_prob.as_ref().map(&change),
            link: self.link.as_ref().map(|link| LinkMeasures {
                octet_loss: change(&link.octet_loss),
                carried_load: change(&link.carried_load),
                mean_octet_delay: link.mean_octet_delay.as_ref().map(&change),
                mean_packets: link.mean_packets.as_ref().map(&change),
                sizes: link.sizes.clone(),
                loss_by_size: list(&link.loss_by_size),
            }),
        }
    }
}

/// A solver's answer for one queue.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer<T = Wide> {
    /// The method, in a few words.
    pub method: &'static str,
    /// The measures.
    pub measures: Measures<T>,
    /// The delay at each level of the [`Request`]; `None` where it is infinite or was not computed.
    pub delay_quantiles: Vec<Option<Wide>>,
    /// Whatever was cut, left out or computed to fewer digits, in whole sentences.
    pub notes: Vec<String>,
}

impl<T> Answer<T> {
    /// An answer without notes.
    pub fn new(
        method: &'static str,
        measures: Measures<T>,
        delay_quantiles: Vec<Option<Wide>>,
    ) -> Self {
        Self { method, measures, delay_quantiles, notes: Vec::new() }
    }
}
