//! The measures that follow from the root.

use slotq_pgf::{Field, Wide};
use slotq_service::{Answer, Geometric, Measures, Occupancy, Request, whole_slots};

/// The root and what is made of it, each with its complement, so that neither is left to subtraction.
#[derive(Clone, Debug)]
pub(super) struct Ratios<T> {
    /// ρ.
    pub decay: T,
    /// 1 - ρ.
    pub first_in_line: T,
    /// D(ρ): the chance that a waiting cell waits one slot more.
    pub waiting: T,
    /// 1 - D(ρ).
    pub leaving: T,
    /// The chance that the queue is empty after arrivals.
    pub empty: T,
}

impl<T: Field> Ratios<T> {
    /// The mean queue and the mean delay.
    pub fn means(&self, rate: &T) -> (T, T) {
        let delay = self.leaving.reciprocal();
        (rate.times(&delay), delay)
    }

    pub fn measures(&self, rate: T, load: T, server: &Geometric, request: &Request) -> Measures<T> {
        let terms = request.terms();
        let geometric = |first: T, ratio: &T| {
            let ratio = ratio.clone();
            std::iter::successors(Some(first), move |term| Some(term.times(&ratio)))
        };
        let occupancy = |empty: T, occupied: &T| {
            let above = geometric(occupied.times(&self.first_in_line), &self.decay);
            std::iter::once(empty).chain(above).take(terms).collect()
        };
        let (mean_queue, mean_delay) = self.means(&rate);
        let occupied = mean_queue.times(&self.first_in_line);
        let left_behind = occupancy(
            self.empty.plus(&occupied.times(&self.leaving)),
            &occupied.times(&self.waiting),
        );
        let ahead = geometric(self.first_in_line.clone(), &self.decay).take(terms).collect();
        let mut measures = Measures::new(rate, load);
        measures.pmf = occupancy(self.empty.clone(), &occupied);
        measures.delay_pmf =
            Some(geometric(self.leaving.clone(), &self.waiting).take(terms).collect());
        measures.after_service = Some(Occupancy::new(mean_queue.times(&self.waiting), left_behind));
        measures.seen_by_arrival =
            Some(Occupancy::new(self.decay.over(&self.first_in_line), ahead));
        if request.wait_and_variances() {
            measures.var_queue =
                Some(mean_queue.times(&self.decay.plus(&self.empty)).over(&self.first_in_line));
            measures.var_delay = Some(self.waiting.times(&mean_delay).times(&mean_delay));
            // A cell that finds anybody ahead waits as long as any cell stays.
            measures.wait_prob = server.holds_cells().then(|| self.decay.clone());
            measures.mean_wait = server.holds_cells().then(|| self.decay.times(&mean_delay));
        }
        (measures.mean_queue, measures.mean_delay, measures.decay) =
            (Some(mean_queue), Some(mean_delay), Some(self.decay.clone()));
        measures
    }
}

impl Ratios<Wide> {
    pub fn answer(
        &self,
        method: &'static str,
        rate: Wide,
        load: Wide,
        server: &Geometric,
        request: &Request,
    ) -> Answer {
        // P(delay > n) = D(ρ)^n.
        let per_slot = match self.leaving.to_f64() {
            ..1e-17 => self.leaving,
            leaving @ ..0.5 => Wide::from(-(-leaving).ln_1p()),
            _ => Wide::from(-self.waiting.ln().max(f64::MIN)),
        };
        let quantile = |tail: f64| {
            let slots = Wide::from(-(tail * (1.0 + Request::TIE)).ln()) / per_slot;
            Some(if slots.to_f64() < 1e18 {
                Wide::from(slots.to_f64().ceil().max(1.0))
            } else {
                slots
            })
        };
        let mut answer = Answer::new(
            method,
            self.measures(rate, load, server, request),
            request.tails().map(quantile).collect(),
        );
        // Beyond this even the exponent of the tail has no right digit.
        let is_held =
            |slots: &u64| self.waiting.is_zero() || *slots as f64 * per_slot.to_f64() < 1e12;
        let above = |time| whole_slots(time).filter(is_held).map(|slots| self.waiting.power(slots));
        answer.delay_above = request.above().iter().map(above).collect();
        if server.holds_cells() {
            answer.wait_above =
                answer.delay_above.iter().map(|tail| Some((*tail)? * self.decay)).collect();
        }
        answer.with_gaps_noted(request)
    }
}
