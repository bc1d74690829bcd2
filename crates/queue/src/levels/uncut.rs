//! The decay of a queue whose slots have no largest batch. Floats cut the batches off, and those
//! that were cut may be the very ones that lead to a long queue.

use slotq_chain::Traffic;
use slotq_map::{ArrivalProcess, Part, convert};
use slotq_passage::levels::Decay;
use slotq_pgf::{Field, Wide};
use slotq_service::Geometric;

/// The share of the largest batch, on the way to a long queue, from which on the cut shows.
const SHOWS: f64 = 1e-17;

/// ln E[z^cells] of a part; infinite past its pole, and `None` if its slots depend on each other.
fn cumulant(part: &Part, z: Wide) -> Option<f64> {
    match part {
        Part::Poisson(mean) => Some((convert::<Wide>(mean).ok()? * (z - Wide::ONE)).to_f64()),
        Part::Batches(pgf) => {
            let value = pgf.evaluate(|_| Some(z)).filter(|own| *own > Wide::ZERO);
            Some(value.map_or(f64::INFINITY, Wide::ln))
        }
        Part::Source(_) => None,
    }
}

/// The decay to report, given that of the `traffic` as it was cut.
pub(super) fn decay(
    (source, service): (&dyn ArrivalProcess, &Geometric),
    traffic: &Traffic,
    cut: Option<&Decay>,
    notes: &mut Vec<String>,
) -> Option<Wide> {
    let parts = source.parts().unwrap_or_default();
    let is_cut = parts.iter().any(|(part, _)| !matches!(part, Part::Source(_)));
    let shows = |own: &&Decay| {
        let sizes = traffic.sizes().left_product(&traffic.law);
        let tilted = |(size, share): (usize, &f64)| share.ln() + own.rate * size as f64;
        let tilted = Vec::from_iter(sizes.iter().enumerate().map(tilted));
        let likeliest = tilted.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        tilted.len() > 1 && tilted[tilted.len() - 1] - likeliest > SHOWS.ln()
    };
    let Some(steeper) = cut.filter(|own| is_cut && own.rate.is_finite()).filter(shows) else {
        return Decay::reported(cut, notes);
    };
    let growth = |rate: f64| {
        let (z, works) = (Wide::from(rate.exp()), convert::<Wide>(service.prob()).ok()?);
        let served = service.nodes() as f64 * (works.complement() + works / z).ln();
        let each = parts
            .iter()
            .map(|(part, count)| Some(cumulant(part, z)? * convert::<f64>(count).ok()?));
        Some(each.sum::<Option<f64>>()? + served)
    };
    let (mut low, mut high) = (0.0, steeper.rate);
    for _ in 0..64 {
        let middle = f64::midpoint(low, high);
        let Some(growth) = growth(middle) else {
            notes.push("The decay is left out: it depends on the batches that were cut.".into());
            return None;
        };
        *(if growth > 0.0 { &mut high } else { &mut low }) = middle;
    }
    Decay::reported(Some(&Decay { rate: high, shape: Vec::new(), span: steeper.span }), notes)
}
