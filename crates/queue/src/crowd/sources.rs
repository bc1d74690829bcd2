//! Kinds of ON/OFF source and their nodes, and the roots of their queue's kernel.

use slotq_map::{ArrivalProcess, Part, convert};
use slotq_passage::{SparseMatrix, Time};
use slotq_pgf::{Field, Result, Wide};
use slotq_service::Geometric;

/// No rate of decay is sought beyond this, where its exponential still is a double.
pub(super) const STEEPEST: f64 = 690.0;

/// Alike sources that each bring a cell in every slot in which they are on.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Kind {
    pub count: usize,
    /// From off and from on: the chances of being off and of being on in the next slot.
    pub moves: [[Wide; 2]; 2],
}

impl Kind {
    /// The moves of a source of this form, whether it sends on entering a phase or on leaving it.
    fn moves_of(source: &dyn ArrivalProcess) -> Result<Option<[[Wide; 2]; 2]>> {
        let process = source.float_matrices()?.merge()?.reduced()?;
        if process.time() != Time::Slotted || process.phases() > 2 || process.largest_batch() != 1 {
            return Ok(None);
        }
        let (quiet, busy) = (process.hidden(), &process.arriving());
        let moves = if process.phases() == 1 {
            Some([[quiet.get(0, 0), busy.get(0, 0)]; 2])
        } else {
            let is_on = |on: &usize| {
                [0, 1].into_iter().any(|end| {
                    let within = |own: &SparseMatrix<Wide>, phase: usize| {
                        own.entries().all(|(from, to, _)| [from, to][end] == phase)
                    };
                    within(busy, *on) && within(quiet, 1 - on)
                })
            };
            (0..2).find(is_on).map(|on| {
                let phases = [1 - on, on];
                phases.map(|from| phases.map(|to| quiet.get(from, to) + busy.get(from, to)))
            })
        };
        let mixes = |[[off, up], [down, on]]: &[[Wide; 2]; 2]| {
            [*up, *down, *off + *on].iter().all(|own| own.to_f64() > 1e-12)
        };
        Ok(moves.filter(mixes))
    }

    /// The odds of being on.
    pub fn odds(&self) -> Wide {
        self.moves[0][1] / self.moves[1][0]
    }

    /// The correlation of successive slots.
    pub fn memory(&self) -> f64 {
        (self.moves[1][1] - self.moves[0][1]).to_f64()
    }

    /// The eigenvalues of P diag(1, z), the larger first.
    fn modes(&self, z: Wide) -> [Wide; 2] {
        let [[off, up], [down, on]] = self.moves;
        let (apart, crossing) = (off - on * z, up * down * z);
        let root = (apart * apart + crossing.times_power_of_two(2)).sqrt();
        let larger = (off + on * z + root).times_power_of_two(-1);
        [larger, ((off * on * z - crossing) / larger).abs()]
    }

    /// Where the queue falls as z⁻ⁿ, the factor by which one more source on makes a long one likelier.
    pub fn lift(&self, z: Wide) -> Wide {
        let ([[off, up], [down, on]], larger) = (self.moves, self.modes(z)[0]);
        if off > on * z { down * z / (larger - on * z) } else { (larger - off) / up }
    }
}

/// Independent sources, and the nodes that serve them.
#[derive(Clone, Debug)]
pub(super) struct Sources {
    pub kinds: Vec<Kind>,
    pub nodes: usize,
    /// The chances that a node rests, and that it works.
    pub node: [Wide; 2],
}

impl Sources {
    /// `None` unless `source` is a sum of such sources.
    pub fn of(source: &dyn ArrivalProcess, service: &Geometric) -> Result<Option<Self>> {
        let mut kinds: Vec<Kind> = Vec::new();
        for (part, count) in source.parts().unwrap_or_default() {
            let count = count.as_number().and_then(|own| own.to_i64());
            let (Part::Source(part), Some(count @ 1..)) = (part, count) else { return Ok(None) };
            let Some(moves) = Kind::moves_of(&*part)? else { return Ok(None) };
            match kinds.iter_mut().find(|own| own.moves == moves) {
                Some(kind) => kind.count = kind.count.saturating_add(count as usize),
                None => kinds.push(Kind { count: count as usize, moves }),
            }
        }
        let node = [convert(&service.prob().complement())?, convert(service.prob())?];
        Ok((!kinds.is_empty()).then(|| Self { kinds, nodes: service.nodes(), node }))
    }

    pub fn count(&self) -> usize {
        self.kinds.iter().fold(0, |sum, kind| sum.saturating_add(kind.count))
    }

    /// The mean services in a slot.
    pub fn capacity(&self) -> f64 {
        self.nodes as f64 * self.node[1].to_f64()
    }

    /// Whether a cell can be left after a slot.
    pub fn can_queue(&self) -> bool {
        !self.node[0].is_zero() || self.count() > self.nodes
    }

    /// The long-run variance of a slot's arrivals less its services.
    pub fn variance(&self) -> f64 {
        let of_kind = |kind: &Kind| {
            let (odds, memory) = (kind.odds().to_f64(), kind.memory());
            kind.count as f64 * odds / (1.0 + odds).powi(2) * (1.0 + memory) / (1.0 - memory)
        };
        self.kinds.iter().map(of_kind).sum::<f64>() + self.capacity() * self.node[0].to_f64()
    }

    /// Whether a slot with under `terms` cells finds the queue empty, but for a chance below `cut`.
    ///
    /// Back in time, Π (lift / z)^count · z^(cells − services) is a martingale. To find a cell it must
    /// rise from a slot of few cells to one with more than the `fewest` services.
    pub fn lulls_are_empty(&self, decay: f64, (terms, fewest): (usize, usize), cut: f64) -> bool {
        let z = exponential(decay);
        let slopes = self.kinds.iter().map(|kind| (kind.lift(z) / z).ln());
        let (least, most) =
            slopes.fold((f64::INFINITY, 0.0), |(a, b), own| (own.min(a), own.max(b)));
        // Up to the mean, fewer cells are rarer, so the bound is a relative one for each term.
        let on = |kind: &Kind| kind.count as f64 / (1.0 + kind.odds().to_f64().recip());
        let mean: f64 = self.kinds.iter().map(on).sum();
        decay > 0.0
            && terms as f64 <= mean
            && most * terms as f64 - least * fewest as f64 <= cut.ln()
    }

    /// The sources that turn on or off in a slot, in the mean.
    pub fn changes(&self) -> f64 {
        let of_kind = |kind: &Kind| {
            let [up, down] = [kind.moves[0][1], kind.moves[1][0]].map(Wide::to_f64);
            kind.count as f64 * 2.0 * up * down / (up + down)
        };
        self.kinds.iter().map(of_kind).sum()
    }

    /// The slots in which the slowest kind forgets its phase.
    pub fn memory_span(&self) -> f64 {
        self.kinds.iter().map(|kind| (1.0 - kind.memory().abs()).recip()).fold(1.0, f64::max)
    }

    /// The growth in a slot of ln E[exp(rate · (arrivals − services))]. With `second`, one source of
    /// that kind is in its second mode.
    pub fn growth(&self, rate: f64, second: Option<&Kind>) -> f64 {
        let z = exponential(rate);
        let served = (self.node[0] + self.node[1] / z).power(self.nodes as u64);
        let arrived = self.kinds.iter().map(|kind| kind.modes(z)[0].power(kind.count as u64));
        let second = second.map(|kind| kind.modes(z)).map(|[larger, smaller]| smaller / larger);
        let all = arrived.chain(second).fold(served, |product, own| product * own);
        match (all - Wide::ONE).to_f64() {
            near if near.abs() < 0.5 => near.ln_1p(),
            _ => all.ln(),
        }
    }

    /// The rate at which the queue's law falls; in an overloaded one it is negative.
    pub fn decay(&self, is_stable: bool) -> f64 {
        let sign = if is_stable { 1.0 } else { -1.0 };
        let rate = first(|rate| self.growth(sign * rate, None) > 0.0);
        // At the load 1 the search ends at its lower bound.
        if !is_stable && rate < 2e-16 { 0.0 } else { sign * rate }
    }

    /// By how much the next term of that law falls faster than it and than a constant, at most 1:
    /// upwards from an empty buffer for a `direction` of 1, and downwards from a full one for -1.
    pub fn gap(&self, decay: f64, direction: f64) -> f64 {
        let rate = |gap: f64| direction * ((direction * decay).max(0.0) + gap);
        let of_kind = |kind| first(|gap| self.growth(rate(gap), Some(kind)) > 0.0);
        self.kinds.iter().map(of_kind).fold(1.0, f64::min)
    }
}

/// exp(`rate`), whose distance from 1 keeps its digits.
pub(super) fn exponential(rate: f64) -> Wide {
    if rate.abs() < 0.5 {
        Wide::ONE + Wide::from(rate.exp_m1())
    } else {
        rate.min(700.0).exp().into()
    }
}

/// The least positive double from which on `holds`, by bisection of its bits.
fn first(holds: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (1e-16f64.to_bits(), STEEPEST.to_bits());
    while high - low > 1 {
        let middle = low.midpoint(high);
        *(if holds(f64::from_bits(middle)) { &mut high } else { &mut low }) = middle;
    }
    f64::from_bits(high)
}
