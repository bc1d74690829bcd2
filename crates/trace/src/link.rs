//! A link that starts empty and sends first come, first served.

use crate::Buffer;
use crate::capture::Packet;
use std::collections::VecDeque;

/// Octets by which rounding may move the backlog: a packet that just fits must not be lost.
pub(crate) const SLACK: f64 = 1e-6;

/// Calls `admit` for each packet that fits, with its index and the octets held once it has come.
pub(crate) fn send(
    packets: &[Packet],
    link_rate: f64,
    buffer: Buffer,
    mut admit: impl FnMut(usize, f64),
) {
    let Some(mut previous) = packets.first().copied() else { return };
    let (octets_per_second, mut backlog) = (link_rate / 8.0, 0.0f64);
    // With a limit in packets: the sizes of those held, and their sum.
    let (mut held, mut held_octets) = (VecDeque::new(), 0.0);
    for (index, &packet) in packets.iter().enumerate() {
        backlog = (backlog - packet.since(previous) * octets_per_second).max(0.0);
        previous = packet;
        let size = f64::from(packet.size());
        match buffer {
            Buffer::Octets(most) if backlog + size > most as f64 + SLACK => continue,
            Buffer::Packets(most) => {
                while let Some(&oldest) = held.front()
                    && held_octets - f64::from(oldest) + SLACK >= backlog
                {
                    held_octets -= f64::from(oldest);
                    held.pop_front();
                }
                if held.len() as u64 >= most {
                    continue;
                }
                held.push_back(packet.size());
                held_octets += size;
            }
            _ => {}
        }
        backlog += size;
        admit(index, backlog);
    }
}
