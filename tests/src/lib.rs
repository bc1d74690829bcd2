//! What the tests of the whole share.

use std::path::Path;
use std::sync::OnceLock;

/// The repository's root.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the tests are in the repository")
}

/// A binary or an example of the workspace, built if need be.
pub fn program(name: &str) -> assert_cmd::Command {
    static MESSAGES: OnceLock<Vec<serde_json::Value>> = OnceLock::new();
    let build = || {
        // The same targets as `cargo test --workspace`, so that nothing is built a second time.
        let words = "build --workspace --bins --tests --examples --message-format json";
        let mut cargo = std::process::Command::new(env!("CARGO"));
        let built = cargo.current_dir(root()).args(words.split(' ')).output().expect("cargo runs");
        assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
        serde_json::Deserializer::from_slice(&built.stdout).into_iter().flatten().collect()
    };
    let path = (MESSAGES.get_or_init(build).iter())
        .filter(|message| message["target"]["name"] == name && message["profile"]["test"] == false)
        .find_map(|message| message["executable"].as_str());
    assert_cmd::Command::new(path.expect("a program of that name"))
}

/// The `slotq` command, to be run from the repository's root.
pub fn slotq() -> assert_cmd::Command {
    let mut command = program("slotq");
    command.current_dir(root());
    command
}

/// Runs `slotq` with `input` on standard input, and returns its JSON result.
pub fn json(arguments: &[&str], input: impl Into<Vec<u8>>) -> serde_json::Value {
    let run =
        slotq().args(arguments).args(["--format", "json"]).write_stdin(input).assert().success();
    serde_json::from_slice(&run.get_output().stdout).expect("JSON")
}

/// Runs `slotq`, which must refuse and print no result, and returns what it says.
pub fn refusal(arguments: &[&str], input: impl Into<Vec<u8>>) -> String {
    let output = slotq().args(arguments).write_stdin(input).output().expect("slotq runs");
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(
        matches!(output.status.code(), Some(1 | 2)) && output.stdout.is_empty(),
        "{arguments:?} gave {}: {said}",
        output.status
    );
    said
}

/// A model file of these inline tables, such as `kind = "bernoulli", rate = 0.5`.
pub fn model_text(arrivals: &str, service: &str, capacity: Option<usize>) -> String {
    let buffer =
        capacity.map(|capacity| format!("buffer.capacity = {capacity}\n")).unwrap_or_default();
    format!("arrivals = {{ {arrivals} }}\nservice = {{ {service} }}\n{buffer}")
}

/// The model of [`model_text`].
pub fn model(arrivals: &str, service: &str, capacity: Option<usize>) -> slotq::Model {
    slotq::ModelFile::parse(&model_text(arrivals, service, capacity))
        .and_then(|file| file.model())
        .expect("a valid model")
}

/// Asserts that two numbers agree to a relative tolerance.
#[track_caller]
pub fn assert_close(got: slotq::Wide, want: slotq::Wide, tolerance: f64) {
    assert!((got - want).abs() <= want.abs() * slotq::Wide::from(tolerance), "{got} is not {want}");
}
