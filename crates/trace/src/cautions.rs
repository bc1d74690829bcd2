//! Why a capture may mislead when it is sent through a link.

use crate::capture::{NANOSECONDS, Packet, octets};
use crate::{Capture, LinkRate};

/// With fewer packets at one instant than this share, a coarse clock has made no bursts.
const TIED_SHARE: f64 = 0.01;

/// The longest power of ten of nanoseconds, up to a second, that divides all gaps; `None` unless it
/// is above `least`.
fn resolution(packets: &[Packet], least: f64) -> Option<i128> {
    let mut tick = NANOSECONDS;
    for pair in packets.windows(2) {
        while (pair[1].stamp() - pair[0].stamp()) % tick != 0 {
            tick /= 10;
        }
        if tick as f64 <= least.max(1.0) {
            return None;
        }
    }
    Some(tick)
}

impl Capture {
    /// [`Capture::warnings`], and what to bear in mind when the packets are sent through one link of
    /// this rate: directions or interfaces that are mixed, and stamps that are too coarse.
    pub fn warnings_on(&self, rate: LinkRate) -> Vec<String> {
        let mut warnings = self.warnings.clone();
        warnings.extend(self.provenance.mixing());
        let (packets, count) = (&self.packets, self.packets.len() as f64);
        let sending = 8.0 * octets(packets) as f64 / count / rate.bits_per_second();
        if let Some(tick) = resolution(packets, 1e9 * sending) {
            let tied = packets.windows(2).filter(|pair| pair[0].stamp() == pair[1].stamp()).count();
            if tied as f64 >= TIED_SHARE * count || tick == NANOSECONDS {
                let tick = tick as f64 / 1e9;
                warnings.push(format!(
                    "the stamps are too coarse for this link: it sends {:.1} mean packets within \
                     their resolution of {tick} s. Packets of one stamp count as a burst, and bursts \
                     shorter than that cannot be seen",
                    tick / sending
                ));
            }
        }
        warnings
    }
}
