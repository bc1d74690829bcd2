//! The delay and the wait of a cell under geometric service, from the law of the cells ahead.
//!
//! With nodes, a cell is still there while the services that were offered are no more than the
//! cells ahead. With c servers of its own, it waits for as long as c nodes would keep it with c
//! fewer ahead, and its service is a geometric time after that.

use crate::geometric::Geometric;
use crate::request::Request;
use slotq_map::convert;
use slotq_passage::levels::Decay;
use slotq_passage::poisson::Chances;
use slotq_passage::{Float, Moments, Scalar, quantile};
use slotq_pgf::{Error, Field, Rational, Result, Wide};
use std::collections::{HashMap, VecDeque};

/// The products that a delay p.m.f. may take.
const MAX_PMF_WORK: usize = 500_000_000;
/// The terms that all the tails or the moments of one delay may take.
const MAX_TERMS: u64 = 200_000_000;
/// The longest service of a cell's own that is summed over.
const MAX_SERVICE: u64 = 3_000_000;

impl Geometric {
    /// P(delay = 1), …, P(delay = `terms`) of a cell with k cells ahead with probability `ahead[k]`.
    /// Only the first `nodes * terms` entries matter.
    ///
    /// # Errors
    /// As [`Geometric::services`], or if there are too many terms.
    pub fn delay_pmf<T: Scalar<Answer = T>>(&self, ahead: &[T], terms: usize) -> Result<Vec<T>> {
        if !self.holds_cells() {
            return self.passage_pmf(ahead, terms);
        }
        let (at_once, waiting) = ahead.split_at(self.nodes().min(ahead.len()));
        let waits = self.passage_pmf(waiting, terms.saturating_sub(1))?;
        let (works, rests) = self.chances::<T>()?;
        let mut in_service = T::zero();
        let leaving = |starting: T| {
            in_service = in_service.times(&rests).plus(&starting);
            in_service.times(&works)
        };
        Ok(std::iter::once(T::total(at_once)).chain(waits).take(terms).map(leaving).collect())
    }

    /// The same for nodes.
    fn passage_pmf<T: Scalar<Answer = T>>(&self, ahead: &[T], terms: usize) -> Result<Vec<T>> {
        let ahead = &ahead[..ahead.len().min(self.nodes() * terms)];
        if ahead.is_empty() {
            return Ok(vec![T::zero(); terms]);
        }
        let work = ahead.len() * (terms + self.nodes().min(ahead.len()));
        if work > MAX_PMF_WORK {
            return Err(Error::limit(
                format!("{terms} terms of the delay's law take {work} operations"),
                MAX_PMF_WORK,
                "ask for fewer terms",
            ));
        }
        let at_least = self.service_tails::<T>(ahead.len())?;
        // After so many services, the chance that the cell is still there and leaves in the next slot.
        let leaving: Vec<T> =
            (0..ahead.len()).map(|served| T::dot(&ahead[served..], &at_least[1..])).collect();
        (0..terms)
            .map(|slots| Ok(T::dot(&self.services(slots, leaving.len())?, &leaving)))
            .collect()
    }

    /// The delay's quantiles for a cell with at least k cells ahead with probability `at_least(k)`.
    ///
    /// # Errors
    /// If the probability has symbols.
    pub fn delay_quantiles(
        &self,
        at_least: impl Fn(usize) -> f64,
        request: &Request,
    ) -> Result<Vec<Option<Wide>>> {
        let ahead = |cells: u64| Some(at_least(cells as usize));
        Ok(SlotDelay::new(self, ahead)?.quantiles(request))
    }

    /// The chances that a node works in a slot, and that it does not.
    fn chances<T: Scalar>(&self) -> Result<(T, T)> {
        Ok((convert(self.prob())?, convert(&self.prob().complement())?))
    }

    /// How many may be ahead of a cell that starts its service at once.
    #[doc(hidden)]
    pub fn free_places(&self) -> usize {
        if self.holds_cells() { self.nodes() } else { 0 }
    }

    /// The moments of the delay, from those of the slots until the nodes have passed the cells ahead.
    #[doc(hidden)]
    pub fn delay_moments<T: Scalar>(&self, passage: &Moments<T>) -> Result<Moments<T>> {
        if !self.holds_cells() {
            return Ok(passage.clone());
        }
        let (works, rests) = self.chances::<T>()?;
        let second = rests.plus(&T::one()).over(&works.times(&works));
        Ok(passage.plus_independent(&Moments { mass: T::one(), first: works.reciprocal(), second }))
    }

    /// The slots t in which the nodes have offered exactly k services so far, for k = 0, 1, ….
    /// No slot is taken to offer more than `most`.
    #[doc(hidden)]
    pub fn visits<T: Scalar<Answer = T>>(&self, most: usize) -> Result<Visits<T>> {
        let (offered, some) = (self.services::<T>(1, most)?, self.service_tails::<T>(1)?);
        let mut entering = VecDeque::from(vec![(T::zero(), T::zero()); offered.len()]);
        entering[0].0 = T::one();
        Ok(Visits { stay: some[1].reciprocal(), offered, entering })
    }
}

/// For one k after another, Σ 1 and Σ (2t + 1) over the slots t with k services so far, in the
/// mean. Weighted by P(at least k ahead), these sum to the moments of the passage.
pub struct Visits<T> {
    offered: Vec<T>,
    /// The mean slots until any service is offered.
    stay: T,
    /// For the next k and those after it: the chance of reaching it, and that times the slot.
    entering: VecDeque<(T, T)>,
}

impl<T: Scalar> Iterator for Visits<T> {
    type Item = (T, T);

    fn next(&mut self) -> Option<(T, T)> {
        let (chance, slot) = self.entering.pop_front()?;
        self.entering.push_back((T::zero(), T::zero()));
        let slots = chance.times(&self.stay);
        let times = slot.plus(&slots.times(&self.offered[0])).times(&self.stay);
        let later = times.plus(&slots);
        for (entering, chance) in self.entering.iter_mut().zip(&self.offered[1..]) {
            entering.0.add_product(chance, &slots);
            entering.1.add_product(chance, &later);
        }
        Some((slots, times.plus(&later)))
    }
}

/// The tail of the number of cells ahead of an arrival.
pub trait Ahead<T> {
    /// P(at least so many ahead); `None` past the limits.
    fn at_least(&mut self, cells: u64) -> Option<T>;

    /// From where on the tail is geometric, if that is known by now.
    fn geometric(&self) -> Option<(u64, &Decay)> {
        None
    }
}

impl<T, F: FnMut(u64) -> Option<T>> Ahead<T> for F {
    fn at_least(&mut self, cells: u64) -> Option<T> {
        self(cells)
    }
}

/// The tails of the delay and the wait.
pub struct SlotDelay<'a, T, A> {
    service: &'a Geometric,
    chances: (T, T),
    /// The cells ahead.
    pub ahead: A,
    negligible: T,
    passages: HashMap<u64, T>,
    terms: u64,
}

impl<'a, T: Float, A: Ahead<T>> SlotDelay<'a, T, A> {
    /// The delay behind the cells `ahead`.
    ///
    /// # Errors
    /// If the probability has symbols.
    pub fn new(service: &'a Geometric, ahead: A) -> Result<Self> {
        let (chances, passages) = (service.chances()?, HashMap::new());
        Ok(Self { service, chances, ahead, negligible: T::zero(), passages, terms: 0 })
    }

    /// Where the tail ahead is c·dᵏ, the exponent by which that falls in a slot: -ln E[d^services].
    fn fall_per_slot(&self) -> Option<(u64, f64, f64)> {
        let ((from, decay), (works, rests)) = (self.ahead.geometric()?, self.chances);
        let nodes = self.service.nodes();
        let is_on_span = decay.span == 1 || (rests.is_zero() && nodes.is_multiple_of(decay.span));
        let lost = works.double() * (-decay.rate).exp_m1();
        let kept = rests.double() + works.double() * (-decay.rate).exp();
        let per_node = if kept < 0.5 { -kept.ln() } else { -lost.ln_1p() };
        (is_on_span && decay.rate.is_finite()).then_some((
            from,
            decay.rate,
            per_node * nodes as f64,
        ))
    }

    /// The chance that the nodes take over `slots` to pass the cells ahead: the tail of the wait
    /// with servers, and of the delay with nodes.
    fn passage_above(&mut self, slots: u64) -> Option<T> {
        if let Some(known) = self.passages.get(&slots) {
            return Some(*known);
        }
        let trials = slots.checked_mul(self.service.nodes() as u64).filter(|own| *own < 1 << 62)?;
        let (free, works) = (self.service.free_places() as u64, self.chances.0.double());
        self.ahead.at_least(free + (trials as f64 * works) as u64)?;
        // The counts of services that matter in a geometric tail are binomial, tilted by its decay.
        let far_out = self.fall_per_slot().filter(|&(from, rate, _)| {
            let tilted = works * (-rate).exp();
            let served = trials as f64 * tilted / (self.chances.1.double() + tilted);
            served - 12.0 * served.sqrt() > from as f64
        });
        let chance = if let Some((from, rate, fall)) = far_out {
            let from = from.next_multiple_of(self.service.nodes() as u64);
            let exponent = Wide::from(fall) * Wide::from_count(slots as usize)
                - Wide::from(rate) * Wide::from(from as f64);
            T::from_wide(self.ahead.at_least(free + from)?.answer() * Decay::fallen(exponent)?)
        } else {
            let at = |served: u64| {
                self.terms += if T::EPSILON < 1e-20 { 10 } else { 1 };
                self.ahead.at_least(free + served).filter(|_| self.terms < MAX_TERMS)
            };
            Chances { at, falling: true, negligible: self.negligible }
                .over_binomial(trials, self.chances)?
        };
        self.passages.insert(slots, chance);
        Some(chance)
    }

    /// P(delay > `slots`). With servers it is P(S > n) + Σ P(S = s) P(wait > n - s).
    fn delay_above(&mut self, slots: u64) -> Option<T> {
        if !self.service.holds_cells() {
            return self.passage_above(slots);
        }
        let ((works, rests), waits) = (self.chances, self.passage_above(0)?);
        let (mut sum, mut lasting) =
            (rests.power(Some(slots).filter(|own| *own < 1 << 40)?), works);
        // The sum is at least its first term, which tells how long a service can still matter.
        let least = sum.plus(&works.times(&self.passage_above(slots.saturating_sub(1))?)).answer();
        let longest = ((least / waits.answer()).ln() - 42.0) / rests.answer().ln();
        (slots < MAX_SERVICE || waits.is_zero() || rests.is_zero() || longest < MAX_SERVICE as f64)
            .then_some(())?;
        for service in 1..=slots {
            if lasting.times(&waits) <= sum.times(&works).times(&T::from_double(1e-18)) {
                break;
            }
            self.terms += 4;
            (self.terms < MAX_TERMS).then_some(())?;
            sum.add_product(&lasting, &self.passage_above(slots - service)?);
            lasting = lasting.times(&rests);
        }
        Some(sum)
    }

    /// The delay at each level of the request.
    pub fn quantiles(&mut self, request: &Request) -> Vec<Option<Wide>> {
        self.negligible = T::from_double(request.tails().fold(1.0, f64::min) * 1e-18);
        let quantile = |tail: f64| {
            let above = |slots| self.delay_above(slots).map(T::double);
            Some(Wide::from_count(
                quantile::first_from_one(above, tail, quantile::doubled)? as usize
            ))
        };
        let quantiles = request.tails().map(quantile).collect();
        (self.negligible, self.terms, self.passages) = (T::zero(), 0, HashMap::new());
        quantiles
    }

    /// P(delay > t) at each time of the request, and with servers P(wait > t).
    pub fn above(&mut self, request: &Request) -> [Vec<Option<Wide>>; 2] {
        let waits = if self.service.holds_cells() { request.above() } else { &[] };
        let delays = request
            .above()
            .iter()
            .map(|time| Some(self.delay_above(whole_slots(time)?)?.answer()))
            .collect();
        [
            delays,
            waits
                .iter()
                .map(|time| Some(self.passage_above(whole_slots(time)?)?.answer()))
                .collect(),
        ]
    }
}

impl<A: Ahead<Wide>> SlotDelay<'_, Wide, A> {
    /// The moments of the passage of a tail without end, where no slot offers over `most` services.
    pub fn passage_moments(&mut self, most: usize) -> Option<Moments<Wide>> {
        let (free, mut visits) =
            (self.service.free_places() as u64, self.service.visits::<Wide>(most).ok()?);
        let (mut moments, first) =
            (Moments::at_zero(self.ahead.at_least(0)?), self.ahead.at_least(free)?);
        for served in 0..MAX_TERMS / (most as u64 + 20) {
            if let Some((_, _, fall)) = self.fall_per_slot().filter(|own| served >= own.0) {
                // From here each further slot keeps the share w of the cells that are still there.
                let (slots, onward) =
                    (Wide::from(-(-fall).exp_m1()).reciprocal(), Wide::from((-fall).exp()));
                for (cells, (chance, slot)) in (free + served..).zip(&visits.entering) {
                    let weight = self.ahead.at_least(cells)? * slots;
                    let times = *slot + *chance * onward * slots;
                    moments.first += weight * *chance;
                    moments.second += weight * (times + times + *chance);
                }
                return Some(moments);
            }
            let (weight, (slots, squares)) = (self.ahead.at_least(free + served)?, visits.next()?);
            if weight <= first * Wide::from(1e-40) {
                return Some(moments);
            }
            moments.first += weight * slots;
            moments.second += weight * squares;
        }
        None
    }
}

/// The whole slots in `time`, if they can be counted.
pub fn whole_slots(time: &Rational) -> Option<u64> {
    time.floor().to_i64().and_then(|slots| u64::try_from(slots).ok())
}
