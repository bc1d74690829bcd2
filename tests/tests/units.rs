//! Models in real units and in Kendall's notation mean what their plain forms do.

use slotq_tests::{json, model_text, refusal, slotq};

const LINK: &str = "packet = '1250B'\narrivals = { kind = 'poisson', rate = '5Mbit/s' }\n\
    service = { kind = 'exponential', rate = '10Mbit/s' }\n";

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

fn printed(line: &str, model: &str) -> String {
    let run = slotq().args(words(line)).write_stdin(model).assert().success();
    String::from_utf8_lossy(&run.get_output().stdout).into_owned()
}

#[test]
fn units_become_the_models_own() {
    let queues = |model: String| json(&["solve", "-"], model)["queues"].take();
    let plain = |arrivals, service, capacity| queues(model_text(arrivals, service, capacity));
    let (poisson, server) = ("kind = 'poisson', rate = 500", "kind = 'exponential', rate = 1000");
    for (room, packets) in [("20kB", 16), ("20 KiB", 16), ("20kb", 2), ("1MB", 800), ("1Mb", 100)] {
        let model = format!("{LINK}buffer.capacity = '{room}'");
        assert_eq!(queues(model), plain(poisson, server, Some(packets)), "{room}");
    }
    let bursts = "kind = 'ipp', mean = '1Mbit/s', peak = '10Mbit/s', burst = '10kB'";
    let model = model_text(bursts, "kind = 'deterministic', time = '750 µs'", None);
    let by_hand = "kind = 'ipp', rate = 1, on_to_off = '1/8', off_to_on = '1/72'";
    assert_eq!(
        queues(format!("time_unit = 'ms'\npacket = '1250B'\n{model}")),
        plain(by_hand, "kind = 'deterministic', time = 0.75", None)
    );
    let node = "kind = 'geometric', prob = 0.9";
    let cells = model_text("kind = 'bernoulli', rate = '5Gbit/s'", node, None);
    assert_eq!(
        queues(format!("slot = '51.2ns'\npacket = '64B'\n{cells}")),
        plain("kind = 'bernoulli', rate = 0.5", node, None)
    );
}

#[test]
fn released_symbols_stay_symbols() {
    let model =
        model_text("kind = 'poisson', rate = '3/s'", "kind = 'exponential', rate = '2*B'", None);
    let solved = json(&words("solve - --set s=3 --set B=1"), model);
    assert_eq!(solved["queues"][0]["load"], 0.5);
}

#[test]
fn answers_come_in_the_same_terms() {
    let table = printed("solve -", LINK);
    let row = table.lines().find(|line| line.starts_with("Mean delay")).unwrap();
    assert_eq!(Vec::from_iter(row.split_whitespace().skip(2).take(2)), ["2", "ms,"]);
    let sized = printed("size - --mean-delay 1ms --find service.rate", LINK);
    assert!(sized.starts_with("service.rate = 15 Mbit/s"), "{sized}");
    let swept = json(&words("sweep - --vary service.rate=10Mbit/s:15Mbit/s:2"), LINK);
    assert_eq!(swept["rows"][1]["result"]["queues"][0]["mean_delay"], 0.001);
}

#[test]
fn a_wrong_unit_is_refused_with_what_to_write() {
    for (rate, remedy) in [
        ("5ms", "1000 pps"),
        ("10Gbit/s", "packet = \"1500B\""),
        ("1000/s", "1000 pps"),
        ("10 mb/s", "Mbit"),
    ] {
        let arrivals = format!("kind = 'poisson', rate = '{rate}'");
        let said =
            refusal(&["solve", "-"], model_text(&arrivals, "kind = 'exponential', rate = 1", None));
        assert!(said.contains("arrivals.rate") && said.contains(remedy), "{said}");
    }
}

#[test]
fn kendalls_notation_is_a_model() {
    for (name, field, value) in [
        ("M/M/3 --set lam=2 --set mu=1", "wait_prob", 4.0 / 9.0),
        ("m/m/c/k --set lam=1 --set mu=1 --set c=2 --set K=2", "loss", 0.2),
        ("M/D/1 --set lam=1 --set mu=2", "mean_wait", 0.25),
        ("M/G/1 --set lam=1 --set mu=2 --set scv=3", "mean_wait", 1.0),
        ("E2/M/1 --set lam=0.5 --set mu=1", "wait_prob", (3.0 - 5f64.sqrt()) / 2.0),
        ("Geo/Geo/1/1 --set lam=0.5 --set mu=0.5", "loss", 1.0 / 3.0),
    ] {
        let got = json(&words(&format!("solve {name}")), "")["queues"][0][field].as_f64().unwrap();
        assert!((got - value).abs() < 1e-13, "{name}: {got}");
    }
    for name in ["G/G/1", "M/M/inf", "M/G/1-PS", "M/M/1/5/9"] {
        assert!(refusal(&["solve", name], "").contains("Kendall's notation"), "{name}");
    }
}
