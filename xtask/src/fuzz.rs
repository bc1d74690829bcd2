//! Fuzzing the readers with libFuzzer, which a stable compiler can instrument for.

use crate::base::Result;
use crate::process::{cargo, command, run, target};
use std::fs;

const READERS: [&str; 6] = ["expression", "model", "claim", "matrix", "capture", "filter"];
const INSTRUMENTED: &str = "--cfg fuzzing -Cdebug-assertions -Cpasses=sancov-module \
    -Cllvm-args=-sanitizer-coverage-level=4 -Cllvm-args=-sanitizer-coverage-inline-8bit-counters \
    -Cllvm-args=-sanitizer-coverage-pc-table -Cllvm-args=-sanitizer-coverage-trace-compares";
/// What one input may take: seconds, of a build several times slower than the release, and MB.
const CAPS: &str = "-timeout=10 -rss_limit_mb=2048 -max_len=1024";

#[derive(clap::Args)]
pub struct Arguments {
    /// The readers to fuzz [default: all].
    #[arg(value_parser = READERS)]
    readers: Vec<String>,
    /// How long to fuzz each.
    #[arg(long, default_value_t = 60)]
    seconds: u64,
}

pub fn fuzz(Arguments { readers, seconds }: Arguments) -> Result<()> {
    let folder = target().join("fuzz");
    let host = crate::process::output(&mut command("rustc", "--print host-tuple"))?;
    // With a target named, build scripts are left without the flags.
    let mut build =
        cargo(&format!("build --release --package slotq-fuzz --target {host} --target-dir"));
    run(build.arg(&folder).env("RUSTFLAGS", INSTRUMENTED))?;
    let program = folder.join(host.trim()).join("release/slotq-fuzz");
    for reader in READERS
        .into_iter()
        .filter(|own| readers.is_empty() || readers.iter().any(|name| name == own))
    {
        let corpus = folder.join("corpus").join(reader);
        fs::create_dir_all(&corpus)?;
        // An input that breaks the reader is kept where the tests replay it.
        let kept = format!("fuzz/inputs/{reader}/");
        let mut fuzzer = command(
            &program,
            &format!(
                "{CAPS} -max_total_time={seconds} -verbosity=0 -print_final_stats=1 -artifact_prefix={kept}"
            ),
        );
        run(fuzzer.arg(corpus).arg(kept).env("SLOTQ_READER", reader))?;
    }
    Ok(())
}
