//! The delay and the wait under Markovian service, from the law of the number ahead.
//!
//! While somebody waits, the completions are a Markovian process. With c servers a customer waits
//! for as long as they are at most the number ahead less c:
//! P(wait > t) = Σ over k and phases b of P(at least k + c ahead, b) P(k completions in t | b).
//! With one server its own service is one completion more. With several it is an independent time.

use super::depth::{MAX_WORK, deepened, negligible};
use crate::station::Station;
use slotq_map::{Exact, Process};
use slotq_passage::band::{Budget, LevelLaw};
use slotq_passage::{
    Absorption, Elimination, Float, Moments, Scalar, SparseMatrix, Survival, Uniformised, quantile,
};
use slotq_pgf::{Field, Result, Wide};
use slotq_service::Request;

/// The most events that are expected in a time that is followed one event after another.
const MAX_EVENTS: f64 = 3e7;

/// The moments of the wait and of the delay, given the admitted by the number `ahead` and the
/// server's phase. Levels from `end` on are left out.
///
/// # Errors
/// Past the `budget`.
pub fn moments<T: Scalar<Answer = T>>(
    station: &Station<T>,
    ahead: &LevelLaw<T>,
    end: usize,
    budget: &mut Budget,
) -> Result<[Moments<T>; 2]> {
    let ([staying, ending], phases) = (station.all_busy(), ahead.phases);
    let factors = Elimination::new(&staying, &Vec::from_iter(0..phases), &ending.row_sums())?;
    // From each phase, the mean and the mean square of the time to 0, 1, … completions.
    let (mut means, mut squares) = (vec![T::zero(); phases], vec![T::zero(); phases]);
    for count in 0..(end + 1).saturating_sub(station.servers) {
        let mut gains = ending.right_product(&means[count * phases..]);
        gains.iter_mut().for_each(|gain| gain.increase(&T::one()));
        let mean = factors.solve_right(gains);
        let mut gains = ending.right_product(&squares[count * phases..]);
        gains.iter_mut().zip(&mean).for_each(|(gain, mean)| gain.increase(&mean.plus(mean)));
        squares.extend(factors.solve_right(gains));
        means.extend(mean);
    }
    // The sums are the mass, then two moments for each number of completions that is waited for.
    let completions = if station.own_service.is_some() { 1 } else { 2 };
    let sums = ahead.sums(1 + 2 * completions, budget, |level, weights, sums| {
        sums[0].increase(&T::total(weights));
        for more in (0..completions).filter(|_| level < end) {
            let first = (level + 1 + more).saturating_sub(station.servers) * phases;
            sums[1 + 2 * more].increase(&T::dot(weights, &means[first..]));
            sums[2 + 2 * more].increase(&T::dot(weights, &squares[first..]));
        }
    })?;
    let of = |at: usize| Moments {
        mass: sums[0].clone(),
        first: sums[at].clone(),
        second: sums[at + 1].clone(),
    };
    Ok(match &station.own_service {
        Some(own) => [of(1), of(1).plus_independent(&own.moments()?)],
        None => [of(1), of(3)],
    })
}

/// The tails of the delay and the wait.
pub struct Tails {
    servers: usize,
    all_busy: [SparseMatrix<Wide>; 2],
    own_service: Option<Absorption<Wide>>,
    /// With one server its process, by which rates that are far apart are followed.
    completions: Option<Process<Wide>>,
    at_least: Vec<Vec<Wide>>,
}

impl Tails {
    /// For the `station` of servers that each have these `completions`. `at_least[b][k]` is the
    /// share of the admitted who find it in the phase b with at least k ahead.
    ///
    /// # Errors
    /// If there are symbols.
    pub fn new<T: Scalar<Answer = T>>(
        station: &Station<T>,
        completions: &Process<Exact>,
        at_least: Vec<Vec<Wide>>,
    ) -> Result<Self> {
        Ok(Self {
            servers: station.servers,
            all_busy: station
                .all_busy()
                .map(|own| own.map(|_, _, rate| rate.to_wide().unwrap_or_default())),
            own_service: station.own_service.as_ref().map(Absorption::to_wide),
            completions: (station.servers == 1).then(|| completions.to()).transpose()?,
            at_least,
        })
    }

    /// The delay at each level of the request, where its mean is `mean`.
    pub fn quantiles(&self, mean: Wide, request: &Request) -> Vec<Option<Wide>> {
        let negligible = negligible(request);
        let mut survival = self.survival(true, negligible, mean);
        let mut budget = Budget::new(MAX_WORK / 2.0);
        let quantile = |tail: f64| {
            survival.as_mut().and_then(|own| own.quantile(tail)).or_else(|| {
                let above = |means: f64| {
                    let time = mean * Wide::from(means);
                    Some(self.by_squaring(true, time, negligible.into(), &mut budget)?.to_f64())
                };
                Some(mean * Wide::from(quantile::reaching_from(above, tail, 1.0)?))
            })
        };
        request.tails().map(quantile).collect()
    }

    /// P(delay > t), or without the `own` service P(wait > t), at each time of the request.
    pub fn above(&self, own: bool, request: &Request) -> Vec<Option<Wide>> {
        let positive = match own {
            true => Wide::ONE,
            false => {
                self.needed(false, Wide::ZERO).filter_map(|tails| tails.first().copied()).sum()
            }
        };
        let one = |time: Wide| {
            if time.is_zero() || positive.is_zero() {
                return Some(positive);
            }
            let by_events = deepened(false, |least| self.survival(own, least, time)?.above(time));
            by_events
                .or_else(|| self.by_squaring(own, time, Wide::ZERO, &mut Budget::new(MAX_WORK)))
        };
        request.above().iter().map(|time| one(time.into())).collect()
    }

    /// For each phase, the chances of outlasting 0, 1, … completions that are above `negligible`.
    fn needed(&self, own: bool, negligible: Wide) -> impl Iterator<Item = &[Wide]> {
        let skipped = if own && self.servers == 1 { 0 } else { self.servers };
        let used = |tails: &Vec<Wide>| tails.partition_point(|tail| *tail > negligible);
        let end = self.at_least.iter().map(used).max().unwrap_or(0);
        self.at_least.iter().map(move |tails| &tails[skipped.min(end)..end])
    }

    /// The tail by the events of the uniformised servers; `None` if `time` has too many.
    fn survival<T: Float>(
        &self,
        own: bool,
        negligible: T,
        time: Wide,
    ) -> Option<Survival<T, impl FnMut() -> Option<T> + use<T>>> {
        let servers = Uniformised::<T>::new(&self.all_busy, &[]);
        ((servers.rate * time).to_f64() < MAX_EVENTS).then_some(())?;
        let floats = |tails: &[Wide]| tails.iter().map(|tail| T::from_wide(*tail)).collect();
        let needed = self.needed(own, negligible.answer()).map(floats).collect();
        let service = self.own_service.as_ref().filter(|_| own);
        let mut service = service.map(|law| followed_by(law, servers.rate));
        let mut outlasting = outlasting(servers.parts, needed, negligible);
        Some(Survival::new(servers.rate, negligible, move || {
            let waiting = outlasting()?;
            Some(service.as_mut().map_or(waiting, |then| T::from_wide(then(waiting.answer()))))
        }))
    }

    /// The tail for one server whose rates are too far apart to follow its events.
    fn by_squaring(
        &self,
        own: bool,
        time: Wide,
        negligible: Wide,
        budget: &mut Budget,
    ) -> Option<Wide> {
        let (server, needed) =
            (self.completions.as_ref()?, Vec::from_iter(self.needed(own, negligible)));
        let counts = needed[0].len();
        // Beyond this even the exponent of the tail has no right digit.
        ((Uniformised::<f64>::rate_of(&self.all_busy, &[]) * time).to_f64() < 1e15).then_some(())?;
        // Each search takes some ten evaluations, of some ten squarings each.
        budget.spend(0.0, 1e3 * (counts as f64).powi(2)).ok()?;
        let served = server.counts_within(&[(time, Wide::ONE)], counts).ok()?;
        budget.spend(served.work, 5.0 * served.work).ok()?;
        let term =
            |k: usize, phase: usize| needed[phase][k] * Wide::total(served.ending[k].row(phase));
        let sum: Wide = (0..counts).flat_map(|k| (0..needed.len()).map(move |b| term(k, b))).sum();
        (sum.ln() > if served.rounded { -640.0 } else { -1e12 }).then_some(sum)
    }
}

/// Gives Σ `needed[b][k]` P(k completions in n events | b), for one n after another. `parts` are
/// the moves at an event without a completion and with one.
fn outlasting<T: Float>(
    parts: Vec<SparseMatrix<T>>,
    needed: Vec<Vec<T>>,
    negligible: T,
) -> impl FnMut() -> Option<T> {
    let (phases, counts) = (needed.len(), needed[0].len());
    let each = if T::EPSILON < 1e-20 { 20 } else { 1 };
    let entries = each * (parts[0].count() + parts[1].count() + 2 * phases);
    // For each phase at the start, P(k completions so far) for the k from `first` on that matter.
    let (mut served, mut first) = (vec![vec![T::one(); counts.min(1)]; phases], 0);
    let (mut next, mut budget) = (served.clone(), Budget::new(MAX_WORK / 2.0));
    move || {
        let width = served[0].len();
        if width == 0 {
            return Some(T::zero());
        }
        budget.spend((entries * (8 + width / 2)) as f64, 0.0).ok()?;
        let chances = served.iter().zip(&needed).map(|(own, tails)| T::dot(own, &tails[first..]));
        let chance = chances.fold(T::zero(), |sum, own| sum.plus(&own));
        for own in &mut next {
            own.clear();
            own.resize((width + 1).min(counts - first), T::zero());
        }
        for (completed, matrix) in parts.iter().enumerate() {
            for (from, to, chance) in matrix.entries() {
                let pairs = next[from][completed..].iter_mut().zip(&served[to]);
                pairs.for_each(|(sum, later)| sum.increase(&chance.times(later)));
            }
        }
        let matters = |&index: &usize| next.iter().any(|own| own[index] > negligible);
        let high = (0..next[0].len()).rfind(matters).map_or(0, |index| index + 1);
        let low = (0..high).find(matters).unwrap_or(0);
        for (own, next) in served.iter_mut().zip(&next) {
            own.clear();
            own.extend_from_slice(&next[low..high]);
        }
        first += low;
        Some(chance)
    }
}

/// Turns P(N > n) into P(N + M > n), for one n after another, where M counts the events at `rate`
/// in an independent time of `law`. That is P(M > n) + Σ P(M = m) P(N > n - m).
///
/// It runs in 31 digits: with c servers a service has about c events, each with its rounding.
fn followed_by(law: &Absorption<Wide>, rate: Wide) -> impl FnMut(Wide) -> Wide + use<> {
    let own = Uniformised::<Wide>::at_rate(std::slice::from_ref(&law.rates), &law.exits, rate);
    let (start, zeros) = (law.start.clone(), vec![Wide::ZERO; law.start.len()]);
    let (mut alone, mut late, mut next) = (start.clone(), zeros.clone(), zeros);
    move |waiting| {
        let chance = Wide::total(&alone) + Wide::dot(&late, &own.exits);
        for vector in [&mut alone, &mut late] {
            next.fill(Wide::ZERO);
            own.parts[0].add_left_product(&mut next, vector);
            std::mem::swap(vector, &mut next);
        }
        late.iter_mut().zip(&start).for_each(|(sum, share)| sum.add_product(share, &waiting));
        chance
    }
}
