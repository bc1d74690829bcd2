//! The buffer in octets that a loss needs: by replay, and by the full solver.

use crate::capture::Packet;
use crate::sizing::octets_for_loss;
use slotq_model::ModelFile;
use slotq_pgf::Rational;
use slotq_service::{Request, Service};
use std::ops::RangeInclusive;

const LOSSES: [f64; 2] = [1e-2, 1e-3];
/// A loss of fewer packets is noise.
const FEWEST_LOST: f64 = 10.0;
/// Two buffers this far apart give the slope of a loss, which is taken to be at least that.
const STRIDE: f64 = 1.25;
const LEAST_SLOPE: f64 = 0.2;
/// The model's buffer is found once the next step would change it by less than this share.
const LAST_STEP: f64 = 2e-3;
const MAX_SOLVES: usize = 20;

/// The buffer that the replay needs for a loss.
#[derive(Clone)]
pub(super) struct Need {
    pub loss: f64,
    pub octets: u64,
}

impl Need {
    /// From a model's `loss` with a buffer in octets: about the logarithm of the buffer that it needs
    /// over this one, and how steeply the loss's logarithm falls in the buffer's.
    pub fn miss(&self, loss: impl Fn(f64) -> Option<f64>) -> Option<(f64, f64)> {
        let (here, further) = (loss(self.octets as f64)?, loss(STRIDE * self.octets as f64)?);
        let slope = ((here / further).ln() / STRIDE.ln()).max(LEAST_SLOPE);
        Some(((here / self.loss).ln() / slope, slope))
    }
}

/// Each loss that the packets can show, with the octets that their replay needs.
pub(super) fn replayed(packets: &[Packet], link_rate: f64) -> Vec<Need> {
    let shown = LOSSES.into_iter().filter(|loss| loss * packets.len() as f64 >= FEWEST_LOST);
    shown.map(|loss| Need { loss, octets: octets_for_loss(packets, link_rate, loss) }).collect()
}

/// A model file's loss with this buffer; `None` if a packet never fits, or past the limits.
pub(super) fn loss(model: &str, octets: f64) -> Option<f64> {
    let mut file = ModelFile::parse(model).ok()?;
    file.set_number("buffer.octets", Rational::from(octets as i64)).ok()?;
    let (model, request) = (file.model().ok()?, Request::new(0, Vec::new()).ok()?);
    let queue = model.queues().ok()?.pop()?;
    let Service::Continuous(law) = &queue.service else { return None };
    let answer = slotq_buffer::workload(&*queue.source, law, model.admission(), &request).ok()?;
    Some(answer.measures.loss.to_f64())
}

/// The octets, among `solvable`, that a model file needs for a loss: by the secant method on
/// logarithms, from what [`Need::miss`] gives for a quick route.
pub(super) fn needed(
    model: &str,
    need: &Need,
    (miss, mut slope): (f64, f64),
    solvable: RangeInclusive<f64>,
) -> Option<u64> {
    let (least, mut next) =
        (solvable.start().ceil(), need.octets as f64 * miss.clamp(-1.0, 1.0).exp());
    // The largest buffer that is known to miss, and the least that is known to meet.
    let (mut low, mut high, mut previous) = (0.0, f64::INFINITY, None::<(f64, f64)>);
    for _ in 0..MAX_SOLVES {
        let octets = Some(next.max(least).round()).filter(|own| own <= solvable.end())?;
        let excess = (loss(model, octets)? / need.loss).ln();
        *(if excess > 0.0 { &mut low } else { &mut high }) = octets;
        if high == least || high - low <= (LAST_STEP * low).max(1.0) {
            return Some(high as u64);
        }
        if let Some((other, then)) = previous.replace((octets, excess)) {
            slope = ((then - excess) / (octets / other).ln()).max(LEAST_SLOPE);
        }
        next = octets * (excess / slope).clamp(-1.0, 1.0).exp();
        if (next / octets - 1.0).abs() < LAST_STEP {
            return Some(next.ceil() as u64);
        }
        if !(low < next && next < high) {
            next = 0.5 * (low + high);
        }
    }
    None
}
