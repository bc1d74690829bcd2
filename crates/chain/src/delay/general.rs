//! The wait in a finite buffer whose service times have a density.
//!
//! A customer who comes at the n-th event of the uniformised source within a service, and has j
//! ahead, waits for the rest of that service and for j - 1 whole ones. Given n, the rest does not
//! depend on j.

use crate::line::Line;
use crate::moves::QueueChain;
use slotq_passage::general::{Band, Events};
use slotq_passage::inversion::Complex;
use slotq_passage::{Float, Moments};
use slotq_pgf::{Field, Result, Wide};
use std::ops::Range;

/// The most rates that are kept for the transform.
const MAX_ENTRIES: usize = 40_000_000;

/// Levels at which one kind of batch brings a class the same places.
struct Entry<T> {
    levels: Range<usize>,
    /// The numbers ahead of the admitted, less the level.
    places: Range<usize>,
    /// The batch's rate in each phase.
    rates: Vec<T>,
}

/// The admitted of one class, by the events of their service so far and by the number ahead.
pub struct Admitted<T> {
    entries: Vec<Entry<T>>,
    /// Their weights by the number ahead; then those times r and r²/2, where r remains of the service.
    sums: Vec<Vec<T>>,
    /// For each event: the least number ahead, and the rates from there on. `None` if not kept.
    rates: Option<Vec<(usize, Vec<f64>)>>,
    kept: usize,
}

impl<T: Float> Admitted<T> {
    /// None yet of `class`, in a `line` whose mean service time is `unit`. Of the `orders` of the
    /// events all but the first are summed, and the rates are kept for a transform if `wanted`.
    pub fn new(line: &Line<Wide>, class: usize, unit: Wide, orders: usize, wanted: bool) -> Self {
        let (mut entries, mut latest) =
            (Vec::<Entry<T>>::new(), vec![usize::MAX; line.blocks().len()]);
        for level in 1..=line.top {
            line.arrivals(level, |own| {
                let Some(fate) =
                    own.fates.iter().find(|fate| fate.class == class && fate.admitted > 0)
                else {
                    return;
                };
                let (block, places) =
                    (own.block, fate.ahead - level..fate.ahead - level + fate.admitted);
                match entries.get_mut(latest[block]) {
                    Some(own) if own.levels.end == level && own.places == places => {
                        own.levels.end += 1
                    }
                    _ => {
                        let rates = line.blocks()[block]
                            .row_sums()
                            .into_iter()
                            .map(|rate| T::from_wide(rate * unit));
                        latest[block] = entries.len();
                        entries.push(Entry {
                            levels: level..level + 1,
                            places,
                            rates: rates.collect(),
                        });
                    }
                }
            });
        }
        Self {
            entries,
            sums: vec![vec![T::zero(); line.top]; orders - 1],
            rates: wanted.then(Vec::new),
            kept: 0,
        }
    }

    /// Adds those who come after `count` events, when the weights are `band`.
    ///
    /// # Errors
    /// Past the limit on events.
    pub fn add(
        &mut self,
        events: &mut Events<'_>,
        count: usize,
        (first, band): &Band<T>,
    ) -> Result<()> {
        let end = first + band.columns();
        let reach = self.entries.iter().map(|own| own.places.end).max().unwrap_or(0);
        let mut flows =
            vec![T::zero(); (end + reach).min(self.sums[0].len()).saturating_sub(*first)];
        for Entry { levels, places, rates } in
            self.entries.iter().filter(|own| own.levels.end > *first && own.levels.start < end)
        {
            let own = levels.start.max(*first) - first..levels.end.min(end) - first;
            let mut flow = vec![T::zero(); own.len()];
            for (phase, rate) in rates.iter().enumerate().filter(|(_, rate)| !rate.is_zero()) {
                flow.iter_mut()
                    .zip(&band.row(phase)[own.clone()])
                    .for_each(|(sum, weight)| sum.add_product(rate, weight));
            }
            for place in places.clone() {
                flows[own.start + place..]
                    .iter_mut()
                    .zip(&flow)
                    .for_each(|(sum, own)| sum.increase(own));
            }
        }
        for (sums, order) in self.sums.iter_mut().zip(1..) {
            let weight = T::from_wide(events.weight(order, count)?);
            sums.iter_mut()
                .skip(*first)
                .zip(&flows)
                .for_each(|(sum, own)| sum.add_product(&weight, own));
        }
        let mut kept: Vec<f64> = flows
            .iter()
            .map(|own| own.double())
            .map(|own| if own < 1e-290 { 0.0 } else { own })
            .collect();
        kept.truncate(kept.iter().rposition(|own| *own > 0.0).map_or(0, |last| last + 1));
        self.kept += kept.len();
        self.rates.take_if(|_| self.kept > MAX_ENTRIES);
        self.rates.iter_mut().for_each(|rates| rates.push((*first, std::mem::take(&mut kept))));
        Ok(())
    }

    /// The wait, given also the weights of those who come to an empty queue, by the number ahead.
    pub fn finished(self, at_once: Vec<Wide>) -> Wait {
        let unstarted = |sums: &Vec<T>| {
            Moments::of_weights(&Vec::from_iter(sums.iter().skip(1).map(T::answer)))
        };
        let mut unstarted: Vec<_> = self.sums.iter().map(unstarted).collect();
        let waiting = unstarted[0].mass + Wide::total(&at_once[1..]);
        unstarted[0].add_multiple(&Wide::ONE, &Moments::of_weights(&at_once));
        let mut rates = self.rates;
        rates.iter_mut().for_each(|rates| {
            rates.truncate(
                rates.iter().rposition(|own| !own.1.is_empty()).map_or(0, |last| last + 1),
            )
        });
        Wait { unstarted, waiting, at_once, rates }
    }
}

/// The wait of one class, in units of the mean service time.
pub struct Wait {
    /// The moments of the number ahead that have yet to start; then those times r and r²/2.
    pub unstarted: Vec<Moments<Wide>>,
    /// The weight of those who wait.
    pub waiting: Wide,
    /// That of those who come to an empty queue, by the number ahead.
    pub at_once: Vec<Wide>,
    rates: Option<Vec<(usize, Vec<f64>)>>,
}

/// For n = 1 to `last`: E[exp(-s r); the n-th event comes within the service, with r to remain].
///
/// With q = 1 - s/rate these obey ρ_n = P(N = n) + q ρ_(n+1), and ρ_0 is the transform of the
/// service. That is run in the direction in which errors do not grow.
fn rests(
    events: &mut Events<'_>,
    s: Complex,
    service: Complex,
    last: usize,
) -> Result<Vec<Complex>> {
    let q = 1.0 - s / events.rate;
    let (ln_ratio, mut start) = (q.re.hypot(q.im).ln(), None);
    if s.re < 0.0 || last as f64 * ln_ratio < -4.0 {
        let enough = events.beyond(0, last)?.ln() - 38.0;
        for further in (1..=10).map(|step| last + step * (last + 40)) {
            if events.beyond(0, further)?.ln() + (further - last) as f64 * ln_ratio <= enough {
                start = Some(further);
                break;
            }
        }
    }
    let mut rests = vec![Complex::default(); last];
    let mut rest = if start.is_some() { Complex::default() } else { service };
    for step in 0..start.unwrap_or(last) {
        let count = start.map_or(step + 1, |start| start - step);
        rest = match start {
            Some(_) => events.weight(0, count)?.to_f64() + q * rest,
            None => (rest - events.weight(0, step)?.to_f64()) / q,
        };
        rests.get_mut(count - 1).into_iter().for_each(|own| *own = rest);
    }
    Ok(rests)
}

impl Wait {
    /// The work of one value of the transform; `None` if there is too much to keep.
    pub fn work(&self) -> Option<usize> {
        Some(self.rates.as_ref()?.iter().map(|own| own.1.len() + 30).sum())
    }

    /// E[exp(-s W); W > 0], where the service has the transform `service`.
    ///
    /// # Errors
    /// Past the limit on events.
    pub fn transform(
        &self,
        events: &mut Events<'_>,
        s: Complex,
        service: Complex,
    ) -> Result<Complex> {
        let rates = self.rates.as_deref().unwrap_or_default();
        // Behind so many, the transform has fallen below any rounding.
        let most = (-42.0 / service.re.hypot(service.im).ln().min(-1e-9)) as usize + 2;
        let last = rates.iter().take_while(|own| own.0 < most).count();
        let ends = rates[..last].iter().map(|(first, own)| first + own.len());
        let mut sums = [(); 2].map(|()| vec![0.0; ends.clone().max().unwrap_or(0).min(most)]);
        for ((first, own), rest) in rates.iter().zip(rests(events, s, service, last)?) {
            for (sums, part) in sums.iter_mut().zip([rest.re, rest.im]) {
                sums[*first..].iter_mut().zip(own).for_each(|(sum, rate)| *sum += part * rate);
            }
        }
        let horner = |sum: Complex, own: Complex| sum * service + own;
        let busy =
            sums[0].iter().zip(&sums[1]).skip(1).rev().map(|(re, im)| Complex::new(*re, *im));
        let idle = self.at_once[1..].iter().rev().map(|own| own.to_f64().into());
        let total = busy.fold(Complex::default(), horner) / events.rate
            + idle.fold(Complex::default(), horner) * service;
        Ok(total / self.unstarted[0].mass.to_f64())
    }
}
