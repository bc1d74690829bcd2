//! `slotq trace`, and the arguments that name a capture.

use crate::failure::Failure;
use crate::input;
use crate::output::{self, Format, full, short};
use crate::plot::{self, Axis, Plot, Scale, Series};
use slotq::{
    Buffer, Capture, LinkRate, ReadOptions, Replay, Statistics, TimeScale, TimeUnit, TraceOptions,
    Wide,
};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct CaptureArguments {
    /// pcap, pcapng, or text with a time and a size per line; gzipped or not. `-` reads standard input.
    pub file: PathBuf,
    /// Text: each line has the gap since the packet before, not a time.
    #[arg(long)]
    gaps: bool,
    /// Text: s, ms, us or ns [default: what the heading says, or s].
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<TimeUnit>,
    /// Text: the column of the times, by heading or number.
    #[arg(long, value_name = "COLUMN")]
    time_column: Option<String>,
    /// Text: the column of the sizes, by heading or number.
    #[arg(long, value_name = "COLUMN")]
    size_column: Option<String>,
    /// Text: one size for every packet, in place of a column.
    #[arg(long, value_name = "OCTETS", conflicts_with = "size_column")]
    size: Option<u32>,
}

impl CaptureArguments {
    /// Reads the capture and does `task` with it. Any refusal names the file.
    pub fn with_capture<T>(
        &self,
        task: impl FnOnce(&Capture) -> slotq::Result<T>,
    ) -> Result<T, Failure> {
        let mut options = ReadOptions::default();
        (options.gaps, options.time_unit, options.size) = (self.gaps, self.time_unit, self.size);
        options.time_column.clone_from(&self.time_column);
        options.size_column.clone_from(&self.size_column);
        input::open(&self.file)
            .and_then(|reader| task(&Capture::read(reader, &options)?))
            .map_err(|error| Failure::in_file(error, &self.file))
    }
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    capture: CaptureArguments,
    /// Replay the capture through a link of this rate: 10Mbit/s, 2.5G, or bit/s.
    #[arg(long, value_name = "RATE")]
    link_rate: Option<LinkRate>,
    /// The most that the link holds, in octets (64000, 64kB) or packets (100packets).
    #[arg(long, value_name = "SIZE", requires = "link_rate")]
    buffer: Option<Buffer>,
    /// Draw the burstiness across time scales.
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, format: Format) -> Result<String, Failure> {
    format.allow(&[Format::Csv])?;
    let inputs = [arguments.capture.file.as_path()];
    let plot_file =
        arguments.plot.as_ref().map(|path| plot::check_path(path, &inputs)).transpose()?;
    let mut options = TraceOptions::default();
    (options.link_rate, options.buffer) =
        (arguments.link_rate, arguments.buffer.unwrap_or_default());
    let report = arguments.capture.with_capture(|capture| slotq::trace(capture, &options))?;
    warn(&report.warnings);
    let scales = &report.statistics.burstiness;
    if let Some(file) = plot_file {
        file.write(&Plot::svg(&[burstiness_plot(scales)?])?)?;
    }
    match format {
        Format::Json => output::json(&report),
        Format::Csv => output::csv(csv_rows(scales)),
        _ => {
            let tables = [
                Some(summary(&report.statistics)),
                (!scales.is_empty()).then(|| burstiness(scales)),
                report.replay.as_ref().map(|replay| replayed(replay, arguments.buffer.is_some())),
            ];
            Ok(tables.into_iter().flatten().collect::<Vec<_>>().join("\n"))
        }
    }
}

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

fn number(value: impl Into<Option<f64>>) -> String {
    short(value.into().map(Wide::from))
}

pub fn rough(value: impl Into<Option<f64>>) -> String {
    value.into().map_or("-".into(), |value| format!("{:.3}", Wide::from(value)))
}

fn row(label: &str, value: String) -> Vec<String> {
    vec![label.to_owned(), value]
}

fn summary(statistics: &Statistics) -> String {
    let Statistics { packets, octets, duration, out_of_order, packet_rate, bit_rate, .. } =
        *statistics;
    let mut rows = vec![
        row("Packets", packets.to_string()),
        row("Octets", octets.map_or("not in the file".into(), |octets| octets.to_string())),
        row("Duration", prefixed(duration, 9, "s")),
    ];
    rows.extend((out_of_order > 0).then(|| row("Out of order", out_of_order.to_string())));
    rows.extend(packet_rate.map(|rate| row("Packet rate", number(rate) + " per s")));
    rows.extend(bit_rate.map(|rate| row("Bit rate", prefixed(rate, 6, "bit/s"))));
    if let Some(size) = &statistics.size {
        let (mean, min, max) = (number(size.mean), size.min, size.max);
        rows.push(row("Size", format!("mean {mean} octets, from {min} to {max}")));
    }
    if let Some(gap) = &statistics.gap {
        let [mean, min, max] = [gap.mean, gap.min, gap.max].map(|time| prefixed(time, 6, "s"));
        rows.push(row("Gap", format!("mean {mean}, from {min} to {max}")));
        rows.extend(gap.scv.map(|scv| row("Gap variance / mean²", number(scv) + " (Poisson: 1)")));
        if let Some(lags) = &gap.autocorrelation {
            let first: Vec<String> = lags.iter().take(3).map(|&lag| rough(lag)).collect();
            rows.push(row("Gap correlation", first.join(", ") + " (from lag 1)"));
        }
    }
    output::table(rows)
}

/// Every other scale, which is as many as a reader needs.
fn burstiness(scales: &[TimeScale]) -> String {
    let header = ["Window", "Packets", "Octets", "Peak rate"].map(String::from).into();
    let row = |scale: &TimeScale| {
        vec![
            prefixed(scale.window, 4, "s"),
            rough(scale.dispersion),
            rough(scale.octet_dispersion),
            prefixed(scale.peak_rate, 3, "bit/s"),
        ]
    };
    let rows = std::iter::once(header).chain(scales.iter().step_by(2).map(row));
    "Burstiness: the variance in a window, over that of Poisson traffic\n".to_owned()
        + &output::table(rows)
}

fn replayed(replay: &Replay, has_buffer: bool) -> String {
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
    format!("Replay at {}\n{}", prefixed(replay.link_rate, 6, "bit/s"), output::table(rows))
}

fn csv_rows(scales: &[TimeScale]) -> impl Iterator<Item = Vec<String>> {
    let header = ["window", "windows", "dispersion", "octet_dispersion", "peak_rate"];
    let row = |scale: &TimeScale| {
        let TimeScale { window, windows, dispersion, octet_dispersion, peak_rate, .. } = *scale;
        [Some(window), Some(windows as f64), Some(dispersion), octet_dispersion, peak_rate]
            .map(|value| full(value.map(Wide::from)))
            .into()
    };
    std::iter::once(header.map(String::from).into()).chain(scales.iter().map(row))
}

fn burstiness_plot(scales: &[TimeScale]) -> slotq::Result<Plot> {
    if scales.is_empty() {
        return Err(slotq::Error::invalid(
            "the capture has too few packets, or too short a duration, to plot",
        )
        .with_remedy("leave out --plot"));
    }
    let series = |name: &str, value: fn(&TimeScale) -> Option<f64>| {
        let point = |scale: &TimeScale| Some((scale.window.into(), value(scale)?.into()));
        Series { name: name.into(), line: scales.iter().map(point).collect(), ..Series::default() }
    };
    let series = [
        series("packets", |scale| Some(scale.dispersion)),
        series("octets", |scale| scale.octet_dispersion),
        series("Poisson", |_| Some(1.0)),
    ];
    Ok(Plot {
        title: Some("Burstiness across time scales".into()),
        x: Axis::new("window (s)", Scale::Log),
        y: Axis::new("variance in a window, over Poisson's", Scale::Log),
        series: series.into_iter().filter(|own| own.line.iter().any(Option::is_some)).collect(),
        ..Plot::default()
    })
}
