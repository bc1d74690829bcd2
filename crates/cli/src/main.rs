//! The `slotq` binary.

fn main() -> std::process::ExitCode {
    slotq_cli::run(std::env::args_os()).into()
}
