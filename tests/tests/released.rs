//! The model files of each release still open, and give every field that they gave then.

use serde_json::Value;
use slotq_tests::{json, root};
use std::fs;

fn assert_kept(then: &Value, now: &Value, place: &str) {
    match (then, now) {
        (Value::Object(then), _) => {
            // Notes are for people, and may be worded anew.
            for (key, own) in then.iter().filter(|(key, _)| *key != "notes") {
                assert_kept(own, now.get(key).expect(key), &format!("{place}.{key}"));
            }
        }
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            then.iter().zip(now).for_each(|(then, now)| assert_kept(then, now, place));
        }
        (Value::Number(then), Value::Number(now)) => {
            let [then, now] = [then, now].map(|own| own.as_f64().unwrap());
            assert!((then - now).abs() <= 1e-11 * then.abs(), "{place} was {then}, and is {now}");
        }
        _ => assert_eq!(then, now, "{place}"),
    }
}

/// Beside each file is what the release printed for it.
#[test]
fn files_of_version_1_keep_their_results() {
    let paths =
        fs::read_dir(root().join("tests/released/v1")).unwrap().map(|own| own.unwrap().path());
    let models =
        Vec::from_iter(paths.filter(|path| path.extension().is_some_and(|own| own == "toml")));
    assert_eq!(models.len(), 17);
    for path in models {
        let then: Value =
            serde_json::from_slice(&fs::read(path.with_extension("json")).unwrap()).unwrap();
        let command = if then.get("queues").is_some() {
            ["solve", "-", "--terms", "3"]
        } else {
            ["describe", "-", "--lags", "2"]
        };
        let (mut command, text) = (command.to_vec(), fs::read(&path).unwrap());
        // A shared server's distributions have a better default, and the release's are on request.
        if then["approximate"] == true {
            let now = json(&command, text.clone());
            for field in ["mean_queue", "mean_delay", "service_prob", "decay"] {
                assert_kept(&then["queues"][0][field], &now["queues"][0][field], field);
            }
            command.extend(["--set", "service.approximation=matched"]);
        }
        assert_kept(&then, &json(&command, text), &path.display().to_string());
    }
}
