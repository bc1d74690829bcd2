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

/// At 8 kbit/s an octet takes 1 ms, and the backlogs are 100, 290, 380; then 50; then 300, 500.
const SIX: &str = "0 100\n0.01 200\n0.02 100\n1 50\n2 300\n2.1 300\n";

#[test]
fn trace_lists_the_worst_bursts_and_draws_the_queue() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("queue.svg");
    let words = ["trace", "-", "--link-rate", "8k", "--plot-queue", path.to_str().unwrap()];
    let result = json(&words, SIX);
    let figure = |burst: usize, key: &str| result["replay"]["bursts"][burst][key].as_f64().unwrap();
    for (burst, want) in
        [[2.0, 0.6, 500.0], [0.0, 0.4, 380.0], [1.0, 0.05, 50.0]].iter().enumerate()
    {
        let got = ["start", "duration", "peak_queue"].map(|key| figure(burst, key));
        assert!(got.iter().zip(want).all(|(got, want)| (got - want).abs() < 1e-9), "{got:?}");
    }
    // The window that starts at 0.35 s finds 50 octets of the first burst left.
    assert!((result["queue"]["peaks"][100].as_f64().unwrap() - 50.0).abs() < 1e-9);
    assert!(std::fs::read_to_string(path).unwrap().contains("queue (octets)"));
    let small = json(&["trace", "-", "--link-rate", "8k", "--buffer", "300"], SIX);
    assert_eq!(
        [&small["replay"]["bursts"][0]["packets"], &small["replay"]["bursts"][0]["lost"]],
        [1, 1]
    );
}

#[test]
fn size_replays_a_capture() {
    let size = |words: &str| {
        let words: Vec<&str> = ["size", "-"].into_iter().chain(words.split(' ')).collect();
        json(&words, SIX)["value"].as_f64().unwrap()
    };
    assert_eq!(size("--link-rate 8k --loss 0"), 500.0);
    assert_eq!(size("--link-rate 8k --loss 1/6"), 380.0);
    assert_eq!(size("--link-rate 8k --loss 0 --overhead 24"), 548.0);
    assert_eq!(size("--link-rate 8k --loss 0 --find buffer.capacity"), 3.0);
    assert_eq!(size("--link-rate 8k --delay 0.45 --quantile 1"), 499.0);
    // The third packet finds 100 octets at 10,000 octets/s, and 200 at 5,000.
    assert_eq!(size("--wait 0.01 --quantile 1"), 80_000.0);
    assert!((size("--find link_rate --loss 0 --buffer 300") - 40_000.0).abs() < 1e-3);
    // Where nobody waits, the mean delay is that of 175 octets.
    assert!((size("--mean-delay 0.001") - 1.4e6).abs() < 0.011);
    assert!(refusal(&["size", "-", "--loss", "0.1"], SIX).contains("--link-rate"));
    assert!(
        refusal(&["size", "-", "--loss", "0", "--buffer", "200"], SIX).contains("no link rate")
    );
    let model = ["size", "docs/examples/onoff.toml", "--loss", "0.1", "--link-rate", "1M"];
    assert!(refusal(&model, "").contains("this is a model"));
}

#[test]
fn several_files_are_one_capture_and_a_fault_names_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let [late, bad] = ["late.txt", "bad.txt"].map(|name| folder.path().join(name));
    std::fs::write(&late, "2.2 300\n").unwrap();
    std::fs::write(&bad, "3 60\n4 x\n").unwrap();
    let [late, bad] = [&late, &bad].map(|path| path.to_str().unwrap());
    assert_eq!(json(&["size", late, "-", "--link-rate", "8k", "--loss", "0"], SIX)["value"], 700.0);
    assert!(refusal(&["trace", late, bad], "").contains("bad.txt, line 2"));
}
