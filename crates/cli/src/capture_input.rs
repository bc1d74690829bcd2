//! The arguments that name a capture and say how to read it.

use crate::failure::Failure;
use crate::input;
use slotq::{Capture, CaptureFiles, Filter, ReadOptions, TimeUnit};
use std::io::{BufRead, Read};
use std::path::{Path, PathBuf};

/// So much of a file is looked at to tell a capture from a model.
const START: u64 = 1 << 16;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading a capture")]
pub struct ReadArguments {
    /// Keep the packets that match, in tcpdump's words: 'src host 192.0.2.1 and not port 22'.
    #[arg(long, value_name = "EXPR", value_parser = filter)]
    filter: Option<Filter>,
    /// Keep one interface, by name or number.
    #[arg(long, value_name = "I")]
    interface: Option<String>,
    /// Add this to each packet: 24 for Ethernet's check sum, preamble and gap.
    #[arg(long, value_name = "OCTETS")]
    overhead: Option<u32>,
    /// Cut packets that the network card had joined back to this MTU, such as 1500.
    #[arg(long, value_name = "OCTETS")]
    mtu: Option<u32>,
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

fn filter(text: &str) -> slotq::Result<Filter> {
    text.parse()
}

impl ReadArguments {
    fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        (options.gaps, options.time_unit, options.size) = (self.gaps, self.time_unit, self.size);
        (options.overhead, options.mtu) = (self.overhead.unwrap_or(0), self.mtu);
        options.time_column.clone_from(&self.time_column);
        options.size_column.clone_from(&self.size_column);
        options.filter.clone_from(&self.filter);
        options.interface.clone_from(&self.interface);
        options
    }

    pub fn are_given(&self) -> bool {
        self.options() != ReadOptions::default()
    }

    /// Reads the files as one capture and does `task` with it. A refusal names its file.
    pub fn with_capture<T>(
        &self,
        paths: &[&Path],
        task: impl FnOnce(&Capture) -> slotq::Result<T>,
    ) -> Result<T, Failure> {
        let mut files = CaptureFiles::new(&self.options())?;
        for path in paths {
            let read = input::open(path).and_then(|reader| files.add(reader));
            read.map_err(|error| Failure::in_file(error, path))?;
        }
        files.finish().and_then(|capture| task(&capture)).map_err(|error| match paths {
            [only] => Failure::in_file(error, only),
            _ => error.into(),
        })
    }
}

#[derive(clap::Args)]
pub struct CaptureArguments {
    /// pcap, pcapng, or text with a time and a size per line; compressed or not. Several files are
    /// merged by time. `-` reads standard input.
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    reading: ReadArguments,
}

impl CaptureArguments {
    pub fn paths(&self) -> Vec<&Path> {
        self.files.iter().map(PathBuf::as_path).collect()
    }

    pub fn with_capture<T>(
        &self,
        task: impl FnOnce(&Capture) -> slotq::Result<T>,
    ) -> Result<T, Failure> {
        self.reading.with_capture(&self.paths(), task)
    }
}

/// The start of a file, left unread for whoever opens it next. A pipe with a name cannot be.
fn start_of(path: &Path) -> Option<Vec<u8>> {
    if path == Path::new("-") {
        return std::io::stdin().lock().fill_buf().ok().map(<[u8]>::to_vec);
    }
    let (file, mut start) = (path.is_file().then(|| std::fs::File::open(path))?.ok()?, Vec::new());
    file.take(START).read_to_end(&mut start).ok().map(|_| start)
}

/// Whether a file is a capture or a model; `None` if its start does not tell.
pub fn is_capture(path: &Path) -> Option<bool> {
    let start = start_of(path)?;
    if Capture::is_binary(&start) {
        return Some(true);
    }
    let text = String::from_utf8_lossy(&start).to_lowercase().replace(['\0', ' ', '\t'], "");
    let is_model =
        ["[arrivals", "arrivals=", "arrivals.", "\"arrivals\":{", "[parameters]", "[service"];
    let mut records = text.lines().filter(|line| !line.starts_with('#'));
    if records.clone().any(|line| is_model.iter().any(|mark| line.contains(mark))) {
        return Some(false);
    }
    let is_record = |line: &str| match line.chars().next() {
        Some('{') => line.ends_with('}'),
        _ => !line.starts_with('[') && !line.split('=').next().is_some_and(is_key),
    };
    let is_named_model = path.extension().is_some_and(|own| own.eq_ignore_ascii_case("toml"));
    let has_records =
        records.by_ref().filter(|line| line.contains(char::is_numeric) && is_record(line)).nth(1);
    (has_records.is_some() && !is_named_model).then_some(true)
}

fn is_key(text: &str) -> bool {
    text.starts_with(char::is_alphabetic)
        && text.chars().all(|c| c.is_alphanumeric() || "_.".contains(c))
}
