//! What a solver answers.

use crate::request::Request;
use serde::Serialize;
use slotq_pgf::{Definition, Field, Wide};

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
    /// The mean number of arrivals that are lost in a row; `None` if none is lost, or all are.
    pub mean_loss_run: Option<T>,
    /// If a block of n was asked for, the chances that 0, 1, … n of n arrivals in a row are lost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub block_losses: Option<Vec<T>>,
    /// The mean number held, service included: in slotted time after arrivals, on a link in octets.
    /// `None` if it is infinite.
    pub mean_queue: Option<T>,
    /// The variance of that number; `None` if it is infinite or was not computed.
    pub var_queue: Option<T>,
    /// The probabilities that 0, 1, … are held.
    pub pmf: Vec<T>,
    /// The mean time in the system of those admitted; `None` if it is infinite or nobody is admitted.
    pub mean_delay: Option<T>,
    /// The variance of that time.
    pub var_delay: Option<T>,
    /// The mean wait of those admitted: the delay without the service. `None` also where no service
    /// has a start, as with geometric nodes.
    pub mean_wait: Option<T>,
    /// The share of those admitted whose wait is above 0.
    pub wait_prob: Option<T>,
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
    /// For a class in a finite buffer, the number held of all classes together.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub all_classes: Option<Occupancy<T>>,
    /// For a shared server, the probability of service that stands in for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub service_prob: Option<T>,
    /// For a link, its own measures.
    #[serde(flatten)]
    pub link: Option<LinkMeasures<T>>,
    /// For exact measures, the names that they use.
    #[serde(rename = "where", skip_serializing_if = "Vec::is_empty")]
    pub definitions: Vec<Definition>,
}

impl<T: Field> Measures<T> {
    /// The measures of a queue without loss, of which nothing else is known yet.
    #[doc(hidden)]
    pub fn new(arrival_rate: T, load: T) -> Self {
        Self {
            arrival_rate,
            load,
            loss: T::zero(),
            mean_loss_run: None,
            block_losses: None,
            mean_queue: None,
            pmf: Vec::new(),
            mean_delay: None,
            delay_pmf: None,
            var_queue: None,
            var_delay: None,
            mean_wait: None,
            wait_prob: None,
            all_classes: None,
            decay: None,
            after_service: None,
            seen_by_arrival: None,
            service_prob: None,
            link: None,
            definitions: Vec::new(),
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
            mean_loss_run: self.mean_loss_run.as_ref().map(&change),
            block_losses: self.block_losses.as_ref().map(list),
            mean_queue: self.mean_queue.as_ref().map(&change),
            pmf: list(&self.pmf),
            mean_delay: self.mean_delay.as_ref().map(&change),
            delay_pmf: self.delay_pmf.as_ref().map(list),
            var_queue: self.var_queue.as_ref().map(&change),
            var_delay: self.var_delay.as_ref().map(&change),
            mean_wait: self.mean_wait.as_ref().map(&change),
            wait_prob: self.wait_prob.as_ref().map(&change),
            all_classes: self.all_classes.as_ref().map(occupancy),
            decay: self.decay.as_ref().map(&change),
            after_service: self.after_service.as_ref().map(occupancy),
            seen_by_arrival: self.seen_by_arrival.as_ref().map(occupancy),
            service_prob: self.service_prob.as_ref().map(&change),
            definitions: self.definitions.clone(),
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
    /// P(delay > t) at each time of the request; `None` where it was not computed.
    pub delay_above: Vec<Option<Wide>>,
    /// P(wait > t) in the same way; empty where no service has a start.
    pub wait_above: Vec<Option<Wide>>,
    /// Whatever was cut, left out or computed to fewer digits, in whole sentences.
    pub notes: Vec<String>,
}

impl Answer {
    /// The note on a delay whose variance is infinite.
    #[doc(hidden)]
    pub const INFINITE_VARIANCE: &str =
        "The variance of the delay is infinite, since the service time has a heavy tail.";
}

impl<T> Answer<T> {
    /// An answer without notes.
    pub fn new(
        method: &'static str,
        measures: Measures<T>,
        delay_quantiles: Vec<Option<Wide>>,
    ) -> Self {
        let (delay_above, wait_above) = (Vec::new(), Vec::new());
        Self { method, measures, delay_quantiles, delay_above, wait_above, notes: Vec::new() }
    }

    /// Sets the quantiles, with a note if any was not found.
    #[doc(hidden)]
    pub fn set_quantiles(&mut self, quantiles: Vec<Option<Wide>>) {
        if quantiles.contains(&None) {
            let note = "A delay quantile is left out, because it takes over 1e10 operations; a simulation estimates it.";
            self.notes.push(note.into());
        }
        self.delay_quantiles = quantiles;
    }

    /// The answer with a note on each variance and tail of `request` that was not found.
    #[doc(hidden)]
    #[must_use]
    pub fn with_gaps_noted(mut self, request: &Request) -> Self {
        let measures = &self.measures;
        let is_infinite = self.notes.iter().any(|note| note == Answer::INFINITE_VARIANCE);
        if measures.mean_delay.is_none() && !is_infinite {
            return self;
        }
        if request.wait_and_variances() && measures.var_delay.is_none() && !is_infinite {
            self.notes.push("A variance of the delay is left out: it is past the limit on work, or too small for this method.".into());
        }
        let no_chance = request.wait_and_variances()
            && measures.mean_wait.is_some()
            && measures.wait_prob.is_none();
        if no_chance || self.delay_above.iter().chain(&self.wait_above).any(Option::is_none) {
            self.notes.push("A chance of waiting or of exceeding a time is left out: it is past the limit on work, or too small for this method.".into());
        }
        self
    }
}
