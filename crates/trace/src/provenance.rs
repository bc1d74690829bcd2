//! What the files said of a capture, beyond its times and sizes.

use serde::Serialize;

/// How a capture was read, and what it is made of.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Provenance {
    /// What was taken for the times and the sizes, if the capture is text.
    pub columns: Option<Columns>,
    /// The packets that the filter or the choice of an interface left out.
    pub left_out: u64,
    /// The packets that the capture itself dropped, as far as the files record them.
    pub dropped: u64,
    /// The packets that were kept, by interface and direction, where the files tell either.
    pub streams: Vec<Stream>,
}

/// The parts of each line of text that were read.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Columns {
    /// That of the times or the gaps, in a few words.
    pub time: String,
    /// That of the sizes, if any was read.
    pub size: Option<String>,
}

/// The packets that went one way on one interface.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Stream {
    /// The interface's number, if the file has interfaces.
    pub interface: Option<u32>,
    /// Its name, if the file gives one.
    pub interface_name: Option<String>,
    /// The direction, as the filter that keeps it: `outbound`, or `ether src 02:00:00:00:00:01`.
    /// `None` for the packets of no main direction.
    pub direction: Option<String>,
    /// The number of packets.
    pub packets: u64,
    /// Their lengths, in all.
    pub octets: u64,
}

/// A direction with a smaller share of the packets, and of the octets, changes a replay little.
const MINOR_SHARE: f64 = 0.05;

impl Stream {
    /// The interface as `--interface` takes it.
    fn interface(&self) -> Option<String> {
        self.interface_name.clone().or(self.interface.map(|number| number.to_string()))
    }
}

impl Provenance {
    /// Why the packets are not those of one queue.
    pub(crate) fn mixing(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let is_same = |a: &Stream, b: &Stream| {
            (a.interface, &a.interface_name) == (b.interface, &b.interface_name)
        };
        let interfaces: Vec<&[Stream]> = self.streams.chunk_by(is_same).collect();
        let octets = |streams: &[Stream]| streams.iter().map(|own| own.octets).sum::<u64>();
        let Some(&busiest) = interfaces.iter().max_by_key(|own| octets(own)) else {
            return warnings;
        };
        if let (2.., Some(name)) = (interfaces.len(), busiest[0].interface()) {
            warnings.push(format!(
                "the packets of {} interfaces are sent through one link; choose one, such as the \
                 busiest with --interface {name:?}",
                interfaces.len()
            ));
        }
        let directed: Vec<&Stream> = busiest.iter().filter(|own| own.direction.is_some()).collect();
        if let [main, other] = directed[..] {
            let share = |of: fn(&Stream) -> u64| of(other) as f64 / (of(main) + of(other)) as f64;
            let (packets, octets) = (share(|own| own.packets), share(|own| own.octets));
            if packets >= MINOR_SHARE || octets >= MINOR_SHARE {
                warnings.push(format!(
                    "both directions are sent through one link, but a full-duplex link has a queue \
                     for each; keep one, such as the busier with --filter '{}'",
                    main.direction.as_deref().unwrap_or_default()
                ));
            }
        }
        warnings
    }
}
