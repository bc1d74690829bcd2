//! Compressed files, as streams that simply end where they were cut off.

use bzip2::bufread::MultiBzDecoder;
use flate2::bufread::MultiGzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use slotq_pgf::Error;
use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read};
use std::rc::Rc;

/// What xz may take for its dictionary, in KiB. Its highest preset takes half of this.
const XZ_MEMORY: u32 = 130 << 10;
/// Beyond its first `FREE_BYTES`, a file may expand so many times. Packets full of zeros stay below.
const MAX_RATIO: u64 = 10_000;
const FREE_BYTES: u64 = 64 << 20;
/// The header of a last zstd block that is empty, and room for a check sum.
const EMPTY_LAST_BLOCK: [u8; 7] = [1, 0, 0, 0, 0, 0, 0];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Packing {
    Gzip,
    Zstd,
    Lz4,
    Xz,
    Bzip2,
}

impl Packing {
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [0x04, 0x22, 0x4d, 0x18, ..] | [0x02, 0x21, 0x4c, 0x18, ..] => Some(Self::Lz4),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Lz4 => "lz4",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }
}

/// How far the packed file has been read.
#[derive(Debug, Default)]
struct Progress {
    bytes: Rc<Cell<u64>>,
    has_ended: Cell<bool>,
    has_failed: Cell<bool>,
}

struct Watched<R>(R, Rc<Progress>);

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let Self(reader, progress) = self;
        let count = reader.read(target).inspect_err(|_| progress.has_failed.set(true))?;
        progress.bytes.set(progress.bytes.get() + count as u64);
        progress.has_ended.set(count == 0);
        Ok(count)
    }
}

pub(super) struct Unpacked<'a> {
    packing: Packing,
    decoder: Box<dyn Read + 'a>,
    progress: Rc<Progress>,
    bytes: u64,
    pub is_cut: bool,
    /// Why reading stopped, if not for the file's end or the system's fault.
    pub refusal: Option<Error>,
}

impl<'a> Unpacked<'a> {
    pub fn new(packing: Packing, packed: impl Read + 'a) -> Self {
        let progress = Rc::new(Progress::default());
        let source = BufReader::with_capacity(1 << 15, Watched(packed, progress.clone()));
        let decoder: Box<dyn Read> = match packing {
            Packing::Gzip => Box::new(MultiGzDecoder::new(source)),
            Packing::Bzip2 => Box::new(MultiBzDecoder::new(source)),
            Packing::Xz => Box::new(XzReader::new_mem_limit(source, true, XZ_MEMORY)),
            Packing::Lz4 => Box::new(Lz4(lz4_flex::frame::FrameDecoder::new(source))),
            Packing::Zstd => Box::new(Zstd { source, frame: FrameDecoder::new(), fault: None }),
        };
        Self { packing, decoder, progress, bytes: 0, is_cut: false, refusal: None }
    }

    /// The count of the packed bytes that have been read, which keeps rising.
    pub fn packed_bytes(&self) -> Rc<Cell<u64>> {
        self.progress.bytes.clone()
    }

    fn refuse(&mut self, refusal: Error) -> io::Result<usize> {
        Err(io::Error::other(self.refusal.insert(refusal).message().to_owned()))
    }
}

impl Read for Unpacked<'_> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let name = self.packing.name();
        if self.is_cut {
            return Ok(0);
        }
        if self.bytes > FREE_BYTES + MAX_RATIO * self.progress.bytes.get() {
            let found = format!("the {name} data expands far more than captures do");
            let remedy = "if it is a capture, unpack it first";
            return self.refuse(Error::limit(found, format!("{MAX_RATIO} times"), remedy));
        }
        match self.decoder.read(target) {
            Ok(count) => {
                self.bytes += count as u64;
                Ok(count)
            }
            Err(error) if self.progress.has_failed.get() => Err(error),
            Err(_) if self.progress.has_ended.get() => {
                self.is_cut = true;
                Ok(0)
            }
            Err(error) if error.kind() == io::ErrorKind::OutOfMemory => {
                let found = format!("the {name} data needs too large a window");
                self.refuse(Error::limit(found, "128 MiB", "unpack it first"))
            }
            Err(error) => self.refuse(
                Error::invalid(format!("the {name} data is damaged: {error}"))
                    .with_remedy(format!("`{name} -dc` unpacks what comes before the damage")),
            ),
        }
    }
}

/// The decoder ends at each frame's end; this goes on to the next.
struct Lz4<R: Read>(lz4_flex::frame::FrameDecoder<R>);

impl<R: BufRead> Read for Lz4<R> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.0.read(target)?;
            if count > 0 || target.is_empty() || self.0.get_mut().fill_buf()?.is_empty() {
                return Ok(count);
            }
        }
    }
}

/// Any number of frames, each checked against its sum.
struct Zstd<R> {
    source: R,
    frame: FrameDecoder,
    /// What to report once all that was decoded before it has been read.
    fault: Option<String>,
}

impl<R: BufRead> Zstd<R> {
    /// False at the end of the file.
    fn start_frame(&mut self) -> io::Result<bool> {
        while !self.source.fill_buf()?.is_empty() {
            match self.frame.reset(&mut self.source) {
                Ok(()) => return Ok(true),
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => io::copy(&mut self.source.by_ref().take(length.into()), &mut io::sink())?,
                Err(FrameDecoderError::WindowSizeTooBig { .. }) => {
                    return Err(io::ErrorKind::OutOfMemory.into());
                }
                Err(error) => return Err(io::Error::other(error)),
            };
        }
        Ok(false)
    }

    fn decode_block(&mut self) {
        let one = || BlockDecodingStrategy::UptoBlocks(1);
        if let Err(error) = self.frame.decode_blocks(&mut self.source, one()) {
            self.fault = Some(error.to_string());
            // The decoder holds back a window's worth until its frame ends, so end it.
            drop(self.frame.decode_blocks(&EMPTY_LAST_BLOCK[..], one()));
        }
    }
}

impl<R: BufRead> Read for Zstd<R> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            if let Some(fault) = &self.fault {
                return Err(io::Error::other(fault.clone()));
            }
            if !self.frame.is_finished() {
                self.decode_block();
                continue;
            }
            let stated = self.frame.get_checksum_from_data();
            if stated.is_some() && stated != self.frame.get_calculated_checksum() {
                return Err(io::Error::other("a check sum is wrong"));
            }
            if !self.start_frame()? {
                return Ok(0);
            }
        }
        self.frame.read(target)
    }
}
