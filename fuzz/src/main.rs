//! Gives any bytes to one of the readers, which must answer or refuse. `cargo xtask fuzz` builds
//! this with libFuzzer. Built plainly, it replays the files that it is given.

#![cfg_attr(fuzzing, no_main)]

use slotq::{Capture, MatrixFile, ModelFile, RationalFunction, ReadOptions, TraceOptions};

/// The variable that names the reader, as a folder of fuzz/inputs does.
const READER: &str = "SLOTQ_READER";

fn read(reader: &str, bytes: &[u8]) {
    match reader {
        "expression" => expression(&String::from_utf8_lossy(bytes)),
        "model" => drop(ModelFile::read(bytes).and_then(|file| file.model())),
        "claim" => claim(&String::from_utf8_lossy(bytes)),
        "matrix" => drop(MatrixFile::read(bytes)),
        "capture" => capture(bytes),
        "filter" => filter(&String::from_utf8_lossy(bytes)),
        _ => panic!("{READER} is expression, model, claim, matrix, capture or filter"),
    }
}

/// A short function must also print as text that reads back to it.
fn expression(text: &str) {
    let Ok(value) = text.parse::<RationalFunction>() else { return };
    if value.size() < 30 && value.symbols().iter().all(|name| value.degree(name) < 10) {
        assert_eq!(value.to_string().parse(), Ok(value), "from {text}");
    }
}

/// The text as a claim's formula, and as its value.
fn claim(text: &str) {
    const MODEL: &str = "arrivals = { kind = 'poisson', rate = 'lam' }
        service = { kind = 'exponential', rate = 'mu' }";
    for key in ["formula", "value"] {
        let at = if key == "value" { "lam = 1, mu = 2" } else { "" };
        let claim =
            format!("claims = {{ measure = 'mean_delay', at = {{ {at} }}, {key} = '''{text}''' }}");
        let _ = ModelFile::parse(&format!("{claim}\n{MODEL}")).and_then(|file| slotq::check(&file));
    }
}

fn capture(bytes: &[u8]) {
    let mut link = TraceOptions::default();
    link.link_rate = "1M".parse().ok();
    let changes: [fn(&mut ReadOptions); 5] = [
        |_| (),
        |options| options.gaps = true,
        |options| options.size = Some(100),
        |options| (options.mtu, options.overhead) = (Some(576), 24),
        |options| options.filter = "vlan 7 or port 53 or not net 10 and not inbound".parse().ok(),
    ];
    for change in changes {
        let mut options = ReadOptions::default();
        change(&mut options);
        let _ = Capture::read(bytes, &options).and_then(|capture| slotq::trace(&capture, &link));
    }
}

fn filter(text: &str) {
    let Ok(filter) = text.parse() else { return };
    let mut options = ReadOptions::default();
    options.filter = Some(filter);
    drop(Capture::read(&include_bytes!("../inputs/capture/link-types.pcapng")[..], &options));
}

#[cfg(fuzzing)]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    static NAME: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    read(NAME.get_or_init(|| std::env::var(READER).unwrap_or_default()), bytes);
});

#[cfg(not(fuzzing))]
fn main() -> std::io::Result<()> {
    let reader = std::env::var(READER).unwrap_or_default();
    std::env::args_os()
        .skip(1)
        .try_for_each(|path| std::fs::read(path).map(|own| read(&reader, &own)))
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    /// The inputs are the seeds, and every one that once made a reader panic or hang.
    #[test]
    fn no_kept_input_breaks_its_reader() {
        for reader in ["expression", "model", "claim", "matrix", "capture", "filter"] {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("inputs").join(reader);
            let read =
                |path| super::read(reader, &std::fs::read::<std::path::PathBuf>(path).unwrap());
            assert!(folder.read_dir().unwrap().map(|file| read(file.unwrap().path())).count() > 0);
        }
    }
}
