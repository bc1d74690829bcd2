//! `slotq size` on a capture.

use crate::capture_input::{ReadArguments, is_capture};
use crate::capture_report::{prefixed, provenance, replayed, warn};
use crate::failure::Failure;
use crate::output::{self, Format, short};
use slotq::{Buffer, CaptureSizeOptions, CaptureSizing, Error, LinkRate, Target, Wide};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[group(id = "of_a_capture")]
pub struct Arguments {
    /// With a capture in place of the model: its further files.
    #[arg(value_name = "MORE")]
    files: Vec<PathBuf>,
    /// For a capture: the link whose buffer is to be found. 10Mbit/s, 2.5G, or bit/s.
    #[arg(long, value_name = "RATE")]
    link_rate: Option<LinkRate>,
    /// For a capture: what the link holds whose rate is to be found. 64kB, or 100packets.
    #[arg(long, value_name = "SIZE")]
    buffer: Option<Buffer>,
    #[command(flatten)]
    reading: ReadArguments,
}

impl Arguments {
    /// Whether `first` is a capture, going by its contents or else by the other arguments.
    pub fn apply_to(&self, first: &Path) -> Result<bool, Failure> {
        let are_given = !self.files.is_empty()
            || self.link_rate.is_some()
            || self.buffer.is_some()
            || self.reading.are_given();
        match is_capture(first) {
            Some(false) if are_given => {
                let error = Error::invalid("this is a model, and the arguments are for a capture")
                    .with_remedy("give one model, and change it as in --set link_rate=1e7");
                Err(Failure::in_file(error, first))
            }
            known => Ok(known.unwrap_or(are_given)),
        }
    }

    pub fn run(
        &self,
        first: &Path,
        (target, find): (&Target, Option<String>),
        format: Format,
    ) -> Result<String, Failure> {
        let mut options = CaptureSizeOptions::default();
        (options.find, options.link_rate) = (find, self.link_rate);
        options.buffer = self.buffer.unwrap_or_default();
        options.check(target)?;
        let paths: Vec<&Path> =
            std::iter::once(first).chain(self.files.iter().map(PathBuf::as_path)).collect();
        let sizing =
            self.reading.with_capture(&paths, |own| slotq::size_capture(own, target, &options))?;
        warn(&sizing.warnings);
        if format == Format::Json {
            return output::json(&sizing);
        }
        let has_buffer = self.link_rate.is_some() || self.buffer.is_some();
        let parts = std::iter::once(verdict(&sizing, target))
            .chain(provenance(&sizing.provenance))
            .chain(replayed(&sizing.replay, has_buffer));
        Ok(parts.collect::<Vec<_>>().join("\n"))
    }
}

fn verdict(sizing: &CaptureSizing, target: &Target) -> String {
    let CaptureSizing { value, reached, next_value, next_reached, .. } = *sizing;
    let (extreme, aim) = (
        if sizing.least { "least" } else { "greatest" },
        target.aim(None, &slotq::Scale::in_seconds()),
    );
    let unit = match sizing.key.as_str() {
        "link_rate" => {
            return format!("{} is the least rate that {aim}.\n", prefixed(value, 9, "bit/s"));
        }
        slotq::CAPACITY => "packets",
        _ => "octets",
    };
    let measure = match target {
        Target::Wait { level, .. } => format!("{} quantile of the wait", level.readable()),
        _ => target.measure(),
    };
    let evidence = next_value.zip(next_reached).map(|(next, missed)| {
        let [reached, missed] = [reached, missed].map(|own| short(Wide::from(own)));
        format!("At {value} the {measure} is {reached}; at {next} it is {missed}.\n")
    });
    format!("{value} {unit} is the {extreme} buffer that {aim}.\n{}", evidence.unwrap_or_default())
}
