//! Service times with a density, against phase-type routes, known values and the simulator.

use serde_json::Value;
use slotq_tests::{json, model_text, refusal};

const POISSON: &str = "kind = 'poisson', rate = 0.7";
const BATCHES: &str = "kind = 'map', matrices = [[[-0.3, 0.1], [0.2, -0.9]], \
    [[0.1, 0], [0.1, 0.3]], [[0, 0.1], [0, 0.3]]]";
const LOGNORMAL: &str = "kind = 'lognormal', mean = 1, scv = 4";
const PARETO: &str = "kind = 'pareto', mean = 1, shape = 1.5";
const UNIFORM: &str = "kind = 'uniform', low = 0.25, high = 1.75";
const GAMMA: &str = "kind = 'gamma', mean = 1, scv = 2.5";

fn run(command: &str, flags: &str, model: &str) -> Value {
    json(&Vec::from_iter([command, "-"].into_iter().chain(flags.split_whitespace())), model)
}

#[track_caller]
fn assert_near(got: &Value, want: f64, tolerance: f64) {
    let got = got.as_f64().unwrap_or(f64::NAN);
    assert!((got - want).abs() <= tolerance * want.abs(), "{got} is not {want}");
}

/// Each number of `want` must be in `got` too.
fn assert_alike(got: &Value, want: &Value, path: &str) {
    match want {
        Value::Object(all) => {
            all.iter()
                .for_each(|(key, own)| assert_alike(&got[key], own, &format!("{path}.{key}")));
        }
        Value::Array(all) => {
            all.iter().enumerate().for_each(|(at, own)| assert_alike(&got[at], own, path));
        }
        Value::Number(want) => {
            let is_tail = path.contains("above") || path.contains("quantiles");
            let (got, want) = (got.as_f64().unwrap_or(f64::NAN), want.as_f64().unwrap());
            let tolerance = if is_tail { 1e-7 } else { 1e-10 };
            assert!((got - want).abs() <= tolerance * want.abs(), "{path}: {got} is not {want}");
        }
        _ => {}
    }
}

#[test]
fn a_gamma_law_of_whole_shape_is_erlangs() {
    let marked = "kind = 'poisson', rate = [0.4, 0.5]";
    for (arrivals, buffer, flags) in [
        (POISSON, "", ""),
        (BATCHES, "", ""),
        (POISSON, "buffer.capacity = 60", "--block 3"),
        (BATCHES, "buffer.capacity = 7", "--block 5"),
        (BATCHES, "buffer.capacity = 1", "--block 2"),
        (marked, "buffer.thresholds = [8, 4]", ""),
    ] {
        let solved = |service: &str| {
            let model = model_text(arrivals, service, None) + buffer;
            run("solve", &format!("--above 0,0.5,6,30 {flags}"), &model)["queues"].take()
        };
        let mut erlang = solved("kind = 'erlang', stages = 3, mean = 1");
        for queue in erlang.as_array_mut().unwrap().iter_mut().filter(|_| arrivals == marked) {
            ["mean_loss_run", "pmf", "var_queue"].iter().for_each(|key| drop(queue[key].take()));
        }
        let gamma = solved("kind = 'gamma', mean = 1, scv = '1/3'");
        assert_alike(&gamma, &erlang, &format!("{arrivals} {buffer}"));
    }
}

/// The values are mpmath's, from quadratures in 30 digits and the recursion of M/G/1/K.
#[test]
fn finite_buffers_have_the_known_loss_and_delay() {
    for (service, loss, delay) in [
        (LOGNORMAL, 0.038_427_096_743_649_98, 4.239_196_990_373_25),
        (PARETO, 0.075_158_057_555_446_75, 4.151_195_576_334_632),
        (UNIFORM, 0.000_379_718_968_770_257_6, 2.370_962_434_463_938),
        (GAMMA, 0.020_706_934_758_258_99, 4.163_434_367_180_557),
    ] {
        let queue = &run("solve", "", &model_text(POISSON, service, Some(12)))["queues"][0];
        assert_near(&queue["loss"], loss, 1e-11);
        assert_near(&queue["mean_delay"], delay, 1e-11);
    }
}

#[test]
fn unbounded_buffers_follow_pollaczek_and_khinchine() {
    let pareto = "kind = 'pareto', mean = 1, shape = 2.5";
    for (service, scv) in [(LOGNORMAL, 4.0), (pareto, 0.8), (UNIFORM, 0.1875), (GAMMA, 2.5)] {
        let solved = run("solve", "", &model_text(POISSON, service, None));
        assert_near(&solved["queues"][0]["mean_wait"], 0.7 * (1.0 + scv) / 0.6, 1e-11);
    }
    // By mpmath's inversion of the transform on Talbot's contour.
    let solved = run("solve", "--above 3,40", &model_text(POISSON, GAMMA, None));
    assert_near(&solved["queues"][0]["wait_above"][0], 0.407_145_168_183_194_5, 1e-8);
    assert_near(&solved["queues"][0]["wait_above"][1], 0.000_971_245_468_987_098_8, 1e-8);
}

#[test]
fn a_heavy_tail_has_no_mean_and_keeps_the_rest() {
    let model = model_text(POISSON, PARETO, None);
    let solved = run("solve", "", &model);
    let queue = &solved["queues"][0];
    assert!(queue["mean_delay"].is_null() && solved["notes"].to_string().contains("infinite"));
    assert_near(&queue["pmf"][0], 0.3, 1e-11);
    assert!(queue["delay_quantiles"]["0.99"].as_f64() > queue["delay_quantiles"]["0.5"].as_f64());
    assert!(run("simulate", "--length 10000", &model)["notes"].to_string().contains("heavy tail"));
}

#[test]
fn the_simulator_agrees() {
    let pareto = "kind = 'pareto', mean = 1, shape = 2.2";
    for service in [LOGNORMAL, pareto, UNIFORM, GAMMA] {
        let (model, flags) = (model_text(BATCHES, service, Some(5)), "--above 3 --block 3");
        let solved = &run("solve", flags, &model)["queues"][0];
        let played = &run("simulate", &format!("{flags} --length 1000000"), &model)["queues"][0];
        for field in [
            "/loss",
            "/mean_delay",
            "/wait_prob",
            "/delay_above/0",
            "/delay_quantiles/0.9",
            "/mean_loss_run",
            "/block_losses/1",
            "/block_losses/3",
        ] {
            let [estimate, low, high] = ["estimate", "low", "high"]
                .map(|key| played.pointer(field).unwrap()[key].as_f64().unwrap());
            let value = solved.pointer(field).unwrap().as_f64().unwrap();
            assert!(
                (value - estimate).abs() <= high - low,
                "{service} {field}: {value}, {estimate}"
            );
        }
    }
}

#[test]
fn erlang_gaps_give_the_root_of_gi_m_1() {
    let gaps = "kind = 'gaps', law = { kind = 'erlang', stages = 2, mean = 2 }";
    let solved = run("solve", "", &model_text(gaps, "kind = 'exponential', mean = 1", None));
    // s = 1/(2 - s)² has the root (3 - sqrt 5)/2.
    assert_near(&solved["queues"][0]["wait_prob"], (3.0 - 5f64.sqrt()) / 2.0, 1e-12);
}

#[test]
fn what_has_no_chain_names_the_simulator() {
    let said = refusal(&["transient", "-"], model_text(POISSON, LOGNORMAL, Some(5)));
    assert!(said.contains("no Markov chain") && said.contains("--simulate"), "{said}");
    let servers = model_text(POISSON, &format!("{LOGNORMAL}, servers = 2"), None);
    assert!(refusal(&["solve", "-"], servers).contains("`simulate`"));
}

#[test]
fn what_a_law_lacks_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let plot = folder.path().join("queue.svg");
    let values = ["--set", "lam=0.5", "--set", "mu=1"];
    let line =
        [&["solve", "M/G/1", "--set", "scv=2", "--plot", plot.to_str().unwrap()], &values[..]]
            .concat();
    assert!(slotq_tests::refusal(&line, "").contains("no distribution to plot") && !plot.exists());
    assert!(slotq_tests::refusal(&["derive", "Ek/M/1"], "").contains("cannot stay a symbol"));
}
