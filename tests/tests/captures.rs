//! `trace` and `fit`, end to end.

use slotq_tests::{json, refusal, slotq};

/// Every 50 ms or so, from 1 to 7 packets of 1000 octets that are 0.2 ms apart.
fn bursts() -> String {
    let burst = |number: u64| {
        let start = 50_000 * number + number * number * 7_919 % 49_000;
        (0..=number * number % 11 % 7)
            .map(move |index| format!("{}e-6 1000\n", start + 200 * index))
    };
    (0..1_000).flat_map(burst).collect()
}

#[test]
fn trace_replays_and_warns_on_standard_error() {
    let text = "time,size\n0,100\n0.003,100\n0.002,100\n";
    let result = json(&["trace", "-", "--link-rate", "400kbit/s"], text);
    assert_eq!([&result["packets"], &result["octets"], &result["out_of_order"]], [3, 300, 1]);
    // Each takes 2 ms to send, and the last waits 1 ms.
    assert_eq!(result["replay"]["delay_quantiles"]["0.99"], 0.003);
    assert_eq!(result["replay"]["max_queue"], 150.0);
    let small = json(&["trace", "-", "--link-rate", "400k", "--buffer", "1packet"], text);
    assert_eq!(small["replay"]["lost"], 1);

    let output = slotq().args(["trace", "-"]).write_stdin(text).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("sorted"));
    assert!(String::from_utf8_lossy(&output.stdout).contains("Bit rate              800 kbit/s"));
    assert!(refusal(&["trace", "-", "--link-rate", "fast"], text).contains("10Mbit/s"));
    assert!(refusal(&["trace", "-", "--gaps", "--link-rate", "1M"], "1\n2\n").contains("--size"));
}

#[test]
fn trace_draws_its_plot() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("burstiness.svg");
    json(&["trace", "-", "--plot", path.to_str().unwrap()], bursts());
    let svg = std::fs::read_to_string(path).unwrap();
    assert!(["window (s)", "octets", "Poisson"].iter().all(|label| svg.contains(label)));
}

#[test]
fn a_fitted_model_predicts_delay_and_sizes_a_buffer() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.toml");
    let model = path.to_str().unwrap();
    json(&["fit", "-", "--link-rate", "1.5M", "-o", model], bursts());
    for rate in ["1e6", "2e6"] {
        let solved = json(&["solve", model, "--set", &format!("link_rate={rate}")], "");
        assert_eq!(solved["units"]["time"], "seconds");
        let replayed = json(&["trace", "-", "--link-rate", rate], bursts());
        let ratio = solved["queues"][0]["mean_delay"].as_f64().unwrap()
            / replayed["replay"]["mean_delay"].as_f64().unwrap();
        assert!((0.8..1.25).contains(&ratio), "{ratio} at {rate}");
    }
    let buffer = format!("{}packets", json(&["size", model, "--loss", "0.01"], "")["value"]);
    let replayed = json(&["trace", "-", "--link-rate", "1.5M", "--buffer", &buffer], bursts());
    assert!(replayed["replay"]["loss"].as_f64().unwrap() < 0.02);
}

#[test]
fn a_fit_that_fails_leaves_its_output_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.toml");
    std::fs::write(&path, "1 60\n1 60\n").unwrap();
    let model = path.to_str().unwrap();
    assert!(
        refusal(&["fit", "-", "--link-rate", "1k", "-o", model], bursts()).contains("unstable")
    );
    assert!(refusal(&["fit", model, "--link-rate", "1M", "-o", model], "").contains("the input"));
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "1 60\n1 60\n");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
