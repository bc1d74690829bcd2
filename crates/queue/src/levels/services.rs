//! The arrivals during a fixed service time, for an unbounded line.

use slotq_chain::{RAREST_PHASE, Traffic};
use slotq_map::Counts;
use slotq_passage::{Matrix, Walk};
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::Request;

/// The most arrivals in one service that are told apart.
const MAX_ARRIVALS: usize = 1_000_000;

/// The matrices A_k, with the integrals that `request` needs. It marks `traffic` if any underflows.
pub(super) fn counts_per_service(
    traffic: &mut Traffic,
    times: &[(Wide, Wide)],
    servers: usize,
    request: &Request,
) -> Result<Counts> {
    let counts = traffic.process.counts_for_servers(
        times,
        MAX_ARRIVALS,
        servers,
        request.wait_and_variances(),
    )?;
    if !counts.negligible_rest {
        let found =
            format!("over {MAX_ARRIVALS} arrivals in one service are likely enough to matter");
        return Err(Error::limit(found, MAX_ARRIVALS, "lower the peak rate, or `simulate`"));
    }
    let is_lost = |share: &Wide| !share.is_zero() && share.to_f64() < RAREST_PHASE;
    traffic.underflows |= counts.ending.iter().flat_map(Matrix::entries).any(is_lost);
    Ok(counts)
}

/// The walk that steps by the arrivals in a service, less one for each server.
pub(super) fn walk(traffic: &Traffic, counts: &Counts, servers: usize) -> Result<Walk<f64>> {
    let mut walk = Walk::new(traffic.phases(), servers, counts.last() - servers)?;
    for (count, ending) in counts.ending.iter().enumerate() {
        for (from, &own) in traffic.kept.iter().enumerate() {
            for (to, &other) in traffic.kept.iter().enumerate() {
                walk.add(
                    count as isize - servers as isize,
                    from,
                    to,
                    ending[(own, other)].to_f64(),
                );
            }
        }
    }
    Ok(walk)
}

/// Where `series` counts the arrivals of some time, in units of `unit`: in column k, the share of
/// the arrivals at its end that have k of those and of their own batch ahead. They come at `rate`.
pub(super) fn ahead_of_arrivals(
    traffic: &Traffic,
    series: &[Matrix<Wide>],
    unit: Wide,
    rate: f64,
) -> Matrix<f64> {
    let (phases, places, scale) = (traffic.phases(), traffic.places(rate), unit.reciprocal());
    let mut ahead = Matrix::zeros(phases, series.len() + places.columns() - 1);
    for (count, own) in series.iter().enumerate() {
        let kept =
            |from: usize, to: usize| (own[(traffic.kept[from], traffic.kept[to])] * scale).to_f64();
        ahead.add_product_at(0, count, &Matrix::from_fn(phases, phases, kept), &places);
    }
    ahead
}
