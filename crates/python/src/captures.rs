//! The commands that take a capture.

use crate::data::numbers;
use crate::models::target;
use crate::work::{json, open};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use slotq::{Capture, CaptureFiles, CaptureSizeOptions, ReadOptions, Result, TraceOptions};
use std::path::PathBuf;
use std::str::FromStr;

fn parsed<T: FromStr<Err = slotq::Error>>(text: Option<String>) -> Result<Option<T>> {
    text.map(|text| text.parse()).transpose()
}

/// [`ReadOptions`] in plain values.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Reading {
    gaps: bool,
    time_unit: Option<String>,
    time_column: Option<String>,
    size_column: Option<String>,
    size: Option<u32>,
    filter: Option<String>,
    interface: Option<String>,
    overhead: u32,
    mtu: Option<u32>,
}

#[derive(FromPyObject)]
pub enum Packets {
    Files(Vec<PathBuf>, Reading),
    /// Nanoseconds in 64 bits, and octets in 32 if they are known.
    Given(PyBackedBytes, Option<PyBackedBytes>, Reading),
}

impl Reading {
    fn files(self) -> Result<CaptureFiles> {
        let mut options = ReadOptions::default();
        (options.time_unit, options.filter) = (parsed(self.time_unit)?, parsed(self.filter)?);
        (options.gaps, options.size) = (self.gaps, self.size);
        (options.time_column, options.size_column) = (self.time_column, self.size_column);
        (options.interface, options.overhead, options.mtu) =
            (self.interface, self.overhead, self.mtu);
        CaptureFiles::new(&options)
    }
}

impl Packets {
    fn capture(self) -> Result<Capture> {
        match self {
            Self::Files(paths, reading) => {
                let mut files = reading.files()?;
                for path in &paths {
                    files.add(open(path)?).map_err(|error| match paths.len() {
                        1 => error,
                        _ => error.within(path.display()),
                    })?;
                }
                files.finish()
            }
            Self::Given(times, sizes, reading) => {
                let mut files = reading.files()?;
                let times = numbers(&times, i64::from_ne_bytes);
                match sizes {
                    Some(sizes) => {
                        files.add_packets(times.zip(numbers(&sizes, u32::from_ne_bytes)))?
                    }
                    None => files.add_times(times)?,
                }
                files.finish()
            }
        }
    }
}

#[pyfunction]
pub fn trace(
    py: Python<'_>,
    packets: Packets,
    link_rate: Option<String>,
    buffer: Option<String>,
    queue_windows: Option<usize>,
) -> PyResult<String> {
    json(py, move |_| {
        let mut options = TraceOptions::default();
        (options.link_rate, options.queue_windows) = (parsed(link_rate)?, queue_windows);
        options.buffer = parsed(buffer)?.unwrap_or_default();
        slotq::trace(&packets.capture()?, &options)
    })
}

#[pyfunction]
pub fn fit(py: Python<'_>, packets: Packets, link_rate: String) -> PyResult<String> {
    json(py, move |_| {
        let rate = link_rate.parse()?;
        slotq::fit(&packets.capture()?, rate)
    })
}

#[pyfunction]
pub fn size_capture(
    py: Python<'_>,
    packets: Packets,
    find: Option<String>,
    bounds: [Option<String>; 6],
    link_rate: Option<String>,
    buffer: Option<String>,
) -> PyResult<String> {
    json(py, move |_| {
        let target = target(bounds, None, slotq::parse_seconds)?;
        let mut options = CaptureSizeOptions::default();
        (options.find, options.link_rate) = (find, parsed(link_rate)?);
        options.buffer = parsed(buffer)?.unwrap_or_default();
        options.check(&target)?;
        slotq::size_capture(&packets.capture()?, &target, &options)
    })
}
