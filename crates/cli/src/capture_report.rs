//! What `trace`, `fit` and `size` print of a capture.

use crate::output::{self, short};
use slotq::{Burst, Provenance, Replay, Stream, Wide};

const LISTED_BURSTS: usize = 5;
const LISTED_STREAMS: usize = 30;

pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| output::tell(&format!("warning: {warning}")));
}

/// A number with so many digits and an SI prefix before its unit, or a dash if there is none.
pub fn prefixed(value: impl Into<Option<f64>>, digits: usize, unit: &str) -> String {
    let Some(value) = value.into() else { return "-".into() };
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let largest = if unit == "s" { 0 } else { 4 };
    let power = if value > 0.0 { (rounded.log10() / 3.0).floor() as i32 } else { 0 };
    let power = power.clamp(-3, largest);
    let prefix = ["n", "µ", "m", "", "k", "M", "G", "T"][(power + 3) as usize];
    format!("{:.digits$} {prefix}{unit}", Wide::from(rounded / 1000f64.powi(power)))
}

pub fn number(value: impl Into<Option<f64>>) -> String {
    short(value.into().map(Wide::from))
}

pub fn rough(value: impl Into<Option<f64>>) -> String {
    value.into().map_or("-".into(), |value| format!("{:.3}", Wide::from(value)))
}

pub fn row(label: &str, value: String) -> Vec<String> {
    vec![label.to_owned(), value]
}

/// The replay's figures, and its worst bursts.
pub fn replayed(replay: &Replay, has_buffer: bool) -> Vec<String> {
    let time = |delay: Option<f64>| prefixed(delay, 6, "s");
    let mut rows = vec![row("Load", number(replay.load))];
    if has_buffer {
        rows.push(row("Loss", format!("{} ({} packets)", number(replay.loss), replay.lost)));
        rows.push(row("Octet loss", number(replay.octet_loss)));
    }
    rows.push(row("Mean delay", time(replay.mean_delay)));
    rows.extend(replay.delay_quantiles.iter().map(|(level, delay)| {
        row(&format!("{} leave within", output::percent(level)), time(Some(*delay)))
    }));
    rows.push(row("Longest delay", time(replay.max_delay)));
    rows.push(row("Longest queue", format!("{:.0} octets", replay.max_queue)));
    let rate = prefixed(replay.link_rate, 6, "bit/s");
    let figures = format!("Replay at {rate}\n{}", output::table(rows));
    let worst = (!replay.bursts.is_empty()).then(|| bursts(&replay.bursts, has_buffer));
    std::iter::once(figures).chain(worst).collect()
}

fn bursts(bursts: &[Burst], has_buffer: bool) -> String {
    let header = ["Began at", "Stamp", "Lasted", "Peak queue", "Packets", "Lost"].map(String::from);
    let row = |burst: &Burst| {
        [
            format!("{:.6} s", burst.start),
            format!("{:.6}", burst.stamp),
            prefixed(burst.duration, 4, "s"),
            format!("{:.0} octets", burst.peak_queue),
            burst.packets.to_string(),
            burst.lost.to_string(),
        ]
    };
    let rows = std::iter::once(header).chain(bursts.iter().take(LISTED_BURSTS).map(row));
    let columns = if has_buffer { 6 } else { 5 };
    "The worst bursts, from an idle link until it is idle again\n".to_owned()
        + &output::table(rows.map(|row| row[..columns].to_vec()))
}

/// The rows that say how the capture was read, if there is anything to say.
pub fn provenance_rows(provenance: &Provenance) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    if let Some(columns) = &provenance.columns {
        rows.push(row("Times from", columns.time.clone()));
        rows.extend(columns.size.clone().map(|size| row("Sizes from", size)));
    }
    for (label, count) in [("Left out", provenance.left_out), ("Not captured", provenance.dropped)]
    {
        rows.extend((count > 0).then(|| row(label, format!("{count} packets"))));
    }
    rows
}

pub fn provenance(provenance: &Provenance) -> Option<String> {
    Some(provenance_rows(provenance)).filter(|rows| !rows.is_empty()).map(output::table)
}

/// The split by interface and direction, without a column that is empty.
pub fn streams(streams: &[Stream]) -> String {
    let interface = |stream: &Stream| match (stream.interface, &stream.interface_name) {
        (Some(number), Some(name)) => Some(format!("{number} ({name})")),
        (number, _) => number.map(|number| number.to_string()),
    };
    let first = usize::from(streams.iter().all(|stream| interface(stream).is_none()));
    let header = ["Interface", "Direction, as a filter", "Packets", "Octets"].map(String::from);
    let row = |stream: &Stream| {
        [
            interface(stream).unwrap_or_else(|| "-".into()),
            stream.direction.clone().unwrap_or_else(|| "(no main one)".into()),
            stream.packets.to_string(),
            stream.octets.to_string(),
        ]
    };
    let rows = std::iter::once(header).chain(streams.iter().take(LISTED_STREAMS).map(row));
    let table = output::table(rows.map(|row| row[first..].to_vec()));
    match streams.len().saturating_sub(LISTED_STREAMS) {
        0 => table,
        more => format!("{table}… and {more} more, which --format json lists\n"),
    }
}
