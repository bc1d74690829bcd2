//! Fitting a model to the delays that a capture meets on a link.
//!
//! [`target`] replays the capture at several loads. [`search`] moves the parameters of a
//! [`traffic`] model until its delays, found quickly by [`spectral`], match. [`write`] makes the
//! model file, and [`report`] holds that file, solved in full, against the replay.

mod buffers;
mod least_squares;
mod outcome;
mod report;
mod root;
mod search;
mod sizes;
mod spectral;
mod target;
#[cfg(test)]
mod tests;
mod traffic;
mod write;

pub use outcome::{Attempt, BufferComparison, Comparison, Delay, Fit};

use crate::capture::Packet;
use crate::{Capture, LinkRate};
use search::Candidate;
use slotq_pgf::{Error, ErrorKind, Result};
use target::{Solver, Target, bit_rate, shifted};
use traffic::Traffic;

const FEWEST_PACKETS: usize = 10;
/// The loads of the report, as factors on the odds of the link's own. Around 0.5: 0.3, 0.4, … 0.7.
const REPORTED: [f64; 5] = [3.0 / 7.0, 2.0 / 3.0, 1.0, 3.0 / 2.0, 7.0 / 3.0];
/// The load at which a first half is fitted if it overloads the link.
const HIGHEST_LOAD: f64 = 0.95;
/// The units of size in a buffer times the phases, beyond which the report would take minutes.
const MAX_STATES: f64 = 300_000.0;

/// Solves a model by way of its file.
struct ByFile<'a> {
    target: &'a Target,
    /// The capture's bit rate.
    offered: f64,
}

impl ByFile<'_> {
    fn file(&self, traffic: &Traffic) -> String {
        write::tables(traffic, self.target, self.offered / self.target.load)
    }
}

impl Solver for ByFile<'_> {
    fn mean(&self, traffic: &Traffic, load: f64) -> Option<f64> {
        let delay = report::solved(&self.file(traffic), self.offered / load, false).ok()?;
        Some(delay.mean? / self.target.mean_gap)
    }

    fn loss(&self, traffic: &Traffic, octets: f64) -> Option<f64> {
        buffers::loss(&self.file(traffic), octets)
    }
}

/// The models of some packets.
struct Fitted {
    target: Target,
    candidates: Vec<Candidate>,
    /// The tables of the best model's file, and of the Poisson model's.
    files: [String; 2],
}

impl Fitted {
    fn new(packets: &[Packet], load: f64, link_rate: f64) -> Self {
        let target = Target::new(packets, load);
        let candidates =
            search::candidates(&target, &ByFile { target: &target, offered: bit_rate(packets) });
        let files = [&candidates[0].traffic, &Traffic::poisson()]
            .map(|traffic| write::tables(traffic, &target, link_rate));
        Self { target, candidates, files }
    }

    fn buffers(&self) -> Vec<BufferComparison> {
        let (sizes, traffic) = (&self.target.sizes, &self.candidates[0].traffic);
        let solvable = sizes.largest()..=sizes.unit * MAX_STATES / traffic.phases() as f64;
        let quick = self.target.quick_loss(traffic);
        let compare = |need: &buffers::Need| {
            let guess = quick.as_ref().and_then(|loss| need.miss(loss)).unwrap_or((0.0, 3.0));
            let model = buffers::needed(&self.files[0], need, guess, solvable.clone());
            BufferComparison { loss: need.loss, replay: need.octets, model }
        };
        self.target.needs.iter().map(compare).collect()
    }

    fn attempts(&self) -> Vec<Attempt> {
        let mut attempts: Vec<Attempt> = Vec::new();
        for Candidate { traffic, error, .. } in &self.candidates {
            let family = write::family(traffic);
            if attempts.iter().all(|earlier| earlier.family != family) {
                attempts.push(Attempt { family, phases: traffic.phases(), error: *error });
            }
        }
        attempts
    }
}

impl Capture {
    /// Fits a model whose delays match the capture's own, on this link and on links a few times
    /// faster or slower. The same capture always gives the same model.
    ///
    /// # Errors
    /// If the capture has no duration, no sizes or under 10 packets, or overloads the link.
    pub fn fit(&self, rate: LinkRate) -> Result<Fit> {
        let (packets, link_rate, offered) =
            (&self.packets, rate.bits_per_second(), self.bit_rate()?);
        let load = offered / link_rate;
        if packets.len() < FEWEST_PACKETS {
            let error = Error::invalid(format!("{} packets are too few to fit", packets.len()));
            return Err(error
                .with_remedy(format!("give {FEWEST_PACKETS} at least, and thousands if you can")));
        }
        if load >= 1.0 {
            let [load, offered] = [load, offered].map(|value| write::number(value, 6));
            let cause =
                format!("the capture's load on this link is {load}, so the queue is unstable");
            return Err(Error::new(ErrorKind::Unstable, cause).with_remedy(format!(
                "give a link rate above the capture's mean of {offered} bit/s"
            )));
        }
        let link_rates = REPORTED.map(|factor| link_rate * (load / shifted(load, factor)));

        let (first, second) = packets.split_at(packets.len() / 2);
        let mut holdout = Vec::new();
        if bit_rate(first).is_normal() && bit_rate(second).is_normal() {
            let own_load = (bit_rate(first) / link_rate).min(HIGHEST_LOAD.max(load));
            let early = Fitted::new(first, own_load, link_rate);
            holdout = report::compare(second, &early.files, &link_rates)?;
        }

        let whole = Fitted::new(packets, load, link_rate);
        let tried = whole.attempts();
        let mut fit = Fit {
            model: String::new(),
            family: tried[0].family.clone(),
            phases: tried[0].phases,
            link_rate,
            load,
            accuracy: report::compare(packets, &whole.files, &link_rates)?,
            holdout,
            buffers: whole.buffers(),
            tried,
            warnings: self.warnings_on(rate),
            provenance: self.provenance.clone(),
        };
        fit.warnings.extend(report::warnings(&fit, packets));
        fit.model = write::preamble(&fit, &whole.target) + &whole.files[0];
        Ok(fit)
    }
}
