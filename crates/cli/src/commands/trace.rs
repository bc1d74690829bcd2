//! `slotq trace`.

use crate::capture_input::CaptureArguments;
use crate::capture_report::{
    number, prefixed, provenance_rows, replayed, rough, row, streams, warn,
};
use crate::failure::Failure;
use crate::output::{self, Format, full};
use crate::plot::{self, Axis, Plot, Scale, Series};
use slotq::{
    Buffer, LinkRate, Provenance, QueueOverTime, Statistics, TimeScale, TraceOptions, Wide,
};
use std::path::PathBuf;

/// About one for each point across the plot.
const PLOTTED_WINDOWS: usize = 600;

#[derive(clap::Args)]
pub struct Arguments {
    /// Replay the capture through a link of this rate: 10Mbit/s, 2.5G, or bit/s.
    #[arg(long, value_name = "RATE")]
    link_rate: Option<LinkRate>,
    /// The most that the link holds, in octets (64000, 64kB) or packets (100packets).
    #[arg(long, value_name = "SIZE", requires = "link_rate")]
    buffer: Option<Buffer>,
    /// Draw the burstiness across time scales.
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Draw the replay's queue over time.
    #[arg(long, value_name = "FILE.svg", requires = "link_rate")]
    plot_queue: Option<PathBuf>,
    #[command(flatten)]
    capture: CaptureArguments,
}

pub fn run(arguments: &Arguments, format: Format) -> Result<String, Failure> {
    format.allow(&[Format::Csv])?;
    let inputs = arguments.capture.paths();
    let check = |path: &Option<PathBuf>| path.as_ref().map(|own| plot::check_path(own, &inputs));
    let plot_file = check(&arguments.plot).transpose()?;
    let queue_file = check(&arguments.plot_queue).transpose()?;
    if plot_file.is_some() && arguments.plot == arguments.plot_queue {
        let error = slotq::Error::invalid("both plots are to go into one file");
        return Err(error.with_remedy("give each a name of its own").into());
    }
    let mut options = TraceOptions::default();
    options.queue_windows = queue_file.is_some().then_some(PLOTTED_WINDOWS);
    (options.link_rate, options.buffer) =
        (arguments.link_rate, arguments.buffer.unwrap_or_default());
    let report = arguments.capture.with_capture(|capture| slotq::trace(capture, &options))?;
    warn(&report.warnings);
    let scales = &report.statistics.burstiness;
    if let Some(file) = plot_file {
        file.write(&Plot::svg(&[burstiness_plot(scales)?])?)?;
    }
    if let Some(((file, queue), rate)) =
        queue_file.zip(report.queue.as_ref()).zip(options.link_rate)
    {
        file.write(&Plot::svg(&[queue_plot(queue, rate)])?)?;
    }
    match format {
        Format::Json => output::json(&report),
        Format::Csv => output::csv(csv_rows(scales)),
        _ => {
            let tables = [
                Some(summary(&report.statistics, &report.provenance)),
                (!report.provenance.streams.is_empty())
                    .then(|| streams(&report.provenance.streams)),
                (!scales.is_empty()).then(|| burstiness(scales)),
            ];
            let replay =
                report.replay.iter().flat_map(|own| replayed(own, arguments.buffer.is_some()));
            Ok(tables.into_iter().flatten().chain(replay).collect::<Vec<_>>().join("\n"))
        }
    }
}

fn summary(statistics: &Statistics, provenance: &Provenance) -> String {
    let Statistics { packets, octets, duration, out_of_order, packet_rate, bit_rate, .. } =
        *statistics;
    let mut rows = vec![
        row("Packets", packets.to_string()),
        row("Octets", octets.map_or("not in the file".into(), |octets| octets.to_string())),
        row("Duration", prefixed(duration, 9, "s")),
    ];
    rows.extend(provenance_rows(provenance));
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

fn queue_plot(queue: &QueueOverTime, rate: LinkRate) -> Plot {
    let point = |(index, &peak): (usize, &f64)| {
        Some((((index as f64 + 0.5) * queue.window).into(), peak.into()))
    };
    let line = queue.peaks.iter().enumerate().map(point).collect();
    Plot {
        title: Some(format!("The queue at {}", prefixed(rate.bits_per_second(), 6, "bit/s"))),
        x: Axis::new("time from the first packet (s)", Scale::Linear),
        y: Axis::new("queue (octets)", Scale::Linear),
        series: vec![Series { line, ..Series::default() }],
        footnote: Some(format!("The longest queue in each {}", prefixed(queue.window, 3, "s"))),
    }
}
