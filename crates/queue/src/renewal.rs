//! Renewal arrivals into geometric service.
//!
//! With the gaps' p.g.f. F and that of a slot's services, D(z) = (1 - μ + μz)^V, everything follows
//! from the root ρ of z = F(D(z)) in [0, 1).

mod closed_form;
mod root;
mod shared;
mod steps;

pub use closed_form::ClosedForm;
pub use shared::shared;
pub use steps::DerivationStep;

use slotq_map::ArrivalProcess;
use slotq_pgf::{Field, Result, Wide};
use slotq_service::{Answer, Geometric, Load, Measures, Occupancy, Request};

/// The root and what is made of it, each with its complement, so that neither is left to subtraction.
#[derive(Clone, Debug)]
struct Ratios<T> {
    /// ρ.
    decay: T,
    /// 1 - ρ.
    first_in_line: T,
    /// D(ρ): the chance that a waiting cell waits one slot more.
    waiting: T,
    /// 1 - D(ρ).
    leaving: T,
    /// The chance that the queue is empty after arrivals.
    empty: T,
}

impl<T: Field> Ratios<T> {
    /// The mean queue and the mean delay.
    fn means(&self, rate: &T) -> (T, T) {
        let delay = self.leaving.reciprocal();
        (rate.times(&delay), delay)
    }

    fn measures(&self, rate: T, load: T, terms: usize) -> Measures<T> {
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
        (measures.mean_queue, measures.mean_delay, measures.decay) =
            (Some(mean_queue), Some(mean_delay), Some(self.decay.clone()));
        measures
    }
}

impl Ratios<Wide> {
    fn answer(&self, method: &'static str, rate: Wide, load: Wide, request: &Request) -> Answer {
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
        Answer::new(
            method,
            self.measures(rate, load, request.terms()),
            request.tails().map(quantile).collect(),
        )
    }
}

/// Solves the unbounded queue of a slotted renewal source; `None` if the source is not one.
///
/// # Errors
/// If the queue is unstable, or has symbols.
pub fn renewal(
    source: &dyn ArrivalProcess,
    server: &Geometric,
    request: &Request,
) -> Result<Option<Answer>> {
    let Some(gaps) = source.gap_law()? else { return Ok(None) };
    let load = Load::new(source, server)?.stable()?;
    let ratios = root::find(&*gaps, server, &load)?;
    Ok(Some(ratios.answer(
        "closed form for renewal arrivals",
        load.arrival_rate,
        load.value,
        request,
    )))
}
