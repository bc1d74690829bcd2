//! The binary: its JSON, its other formats, and its refusals.

use serde_json::json;
use slotq_tests::{json, model_text, refusal, slotq};

const ONOFF: &str = "docs/examples/onoff.toml";
const WEATHER: &str = "docs/examples/weather.csv";

fn printed(arguments: &[&str], input: &str) -> String {
    String::from_utf8(
        slotq().args(arguments).write_stdin(input).assert().success().get_output().stdout.clone(),
    )
    .unwrap()
}

#[test]
fn exact_results_are_python_text() {
    let exact = &json(&["solve", ONOFF, "--exact", "--terms", "2"], "")["queues"][0]["exact"];
    assert_eq!(
        (&exact["decay"], &exact["pmf"], &exact["mean_delay"]),
        (&json!("4/9"), &json!(["4/9", "25/81"]), &json!("2"))
    );
    let finite = json(&["solve", "docs/examples/geo-d-1-k.toml", "--exact"], "");
    assert_eq!(finite["queues"][0]["exact"]["loss"], "1/161");
    let cubic = json(&["solve", ONOFF, "--exact", "--set", "service.nodes=2"], "");
    assert_eq!(cubic["queues"][0]["exact"]["decay"]["interval"].as_array().unwrap().len(), 2);
}

#[test]
fn a_number_beyond_a_doubles_range_is_written_out() {
    let model =
        model_text("kind = 'bernoulli', rate = 0.1", "kind = 'link', size = 5", Some(5_001));
    let text = printed(&["solve", "-", "--format", "json"], &model);
    assert!(
        text.contains("\"loss\": 2.7905899602166")
            && text.contains("\"log10_loss\": -655.55430397257"),
        "{text}"
    );
}

#[test]
fn a_queue_without_arrivals_is_empty_and_has_no_delay() {
    let queue = &json(&["solve", ONOFF, "--set", "lam=0"], "")["queues"][0];
    assert_eq!((&queue["pmf"][0], &queue["mean_delay"]), (&json!(1), &json!(null)));
}

#[test]
fn chain_answers_reducible_and_symbolic_matrices() {
    let result =
        json(&["chain", "-", "--to", "3", "--from", "1", "--exact"], "0 1/3 2/3\n0 1 0\n0 0 1\n");
    assert_eq!(result["stationary"], json!([[0, 1, 0], [0, 0, 1]]));
    assert_eq!(
        (&result["exact"]["hitting"], &result["mean_passage"]),
        (&json!(["2/3", "0", "1"]), &json!([null, null, 1]))
    );
    assert_eq!(result["pgf"], "2*z/3");
    assert_eq!(
        json(&["chain", "-", "--continuous"], "-a,a\nb,-b\n")["stationary"],
        json!([["b/(a + b)", "a/(a + b)"]])
    );
}

#[test]
fn a_pgf_past_its_limit_leaves_the_rest_answered() {
    let weight = |k: u64| k.pow(5).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 14;
    let row = |row: u64| {
        (1..=30).map(|column| format!("{} ", weight(30 * row + column))).collect::<String>() + "\n"
    };
    let arguments =
        ["chain", "-", "--normalize", "--exact", "--from", "1", "--to", "2", "--terms", "1"];
    let result = json(&arguments, (0..30).map(row).collect::<String>());
    assert!(result["pgf"].is_null() && result["exact"]["variance"].is_string());
    assert!(result["notes"][0].as_str().unwrap().contains("p.g.f."));
}

#[test]
fn describe_derives_formulas_and_writes_a_file_that_reads_back() {
    let preceded = "docs/examples/preceded.toml";
    assert_eq!(
        json(&["describe", preceded, "--symbolic"], "")["classes"][0]["rate"],
        "a*b/(a + b)"
    );
    assert_eq!(
        json(&["describe", "-"], printed(&["describe", preceded, "--model-file"], "")),
        json(&["describe", preceded], "")
    );
}

#[test]
fn users_text_stays_text() {
    assert!(
        printed(&["chain", "-", "--format", "csv"], "@cmd,+x\n0.5,0.5\n0.5,0.5\n")
            .contains("\n'@cmd,0.5\n'+x,0.5\n")
    );
    let model = model_text(
        "kind = 'bernoulli', rate = 'lambda'",
        "kind = 'geometric', prob = 'stay_on'",
        None,
    );
    assert!(
        printed(&["derive", "-", "--format", "sympy"], &model)
            .contains("[\"lambda_\", \"stay_on\", \"z\"]")
    );
    assert!(
        printed(&["derive", "-", "--format", "latex"], &model)
            .contains(r"\lambda < \mathit{stay\_on}")
    );
}

#[test]
fn a_refusal_shows_the_line() {
    let model = "[arrivals]\nkind = 'onoff'\nrate = 0.8\nburst = 2\n";
    insta::assert_snapshot!(refusal(&["describe", "-"], model), @r"
    error: arrivals.rate: no source has rate 0.8 with burst 2, since every burst ends with an idle slot
      in standard input, line 3, column 8
        rate = 0.8
               ^^^
      help: this burst allows a rate of at most 2/3 (0.666667), and this rate needs a burst of at least 4
    ");
}

#[test]
fn refusals_say_what_would_be_right() {
    let server = "kind = 'geometric', prob = 0.9";
    let unset = model_text("kind = 'onoff', rate = 'lam', burst = 'B'", server, None);
    let no_pgf = model_text("kind = 'renewal', pgf = '0.5/(1 - 0.5*z)'", server, None);
    let bad_step = "arrivals = { kind = 'poisson', rate = 1, steps = [{ op = 'merge' }, { op = 'select', classes = [2] }] }";
    for (arguments, input, words) in [
        (&["solve", ONOFF, "--set", "mu=0.5"][..], "", "unstable: its load is 1,"),
        (&["derive", ONOFF, "--set", "mu=0.5 - 1e-30"], "", "its load is 1 + 2e-30"),
        (&["derive", ONOFF, "--symbolic", "--set", "lam=mu"], "", "unstable whatever the symbols"),
        (&["solve", ONOFF, "--set", "nu=1"], "", "did you mean `mu`?"),
        (&["solve", ONOFF, "--terms", "100001"], "", "the limit is 100000"),
        (&["solve", "-"], &unset, "no value is given for B, lam"),
        (&["solve", "-"], &no_pgf, "multiply it by z"),
        (&["solve", "-"], &format!("time_unit = 'ms'\n{unset}"), "their time counts slots"),
        (&["solve", "missing.toml"], "", "cannot be opened"),
        (
            &["size", ONOFF, "--loss", "0.1", "--format", "latex"],
            "",
            "the formats here are table, json",
        ),
        (&["describe", "-"], bad_step, "arrivals.steps.2.classes.1: there is no class 2"),
        (&["chain", WEATHER, "--to", "hail"], "", "give a label (rain, fair, snow)"),
        (&["chain", "-"], ".3333,.6666\n.5,.5\n", "--normalize"),
        (&["chain", "-"], "-1,1\n2,-2\n", "--continuous"),
    ] {
        let said = refusal(arguments, input);
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn each_listed_example_is_its_file() {
    let (listed, folder) = (printed(&["example"], ""), slotq_tests::root().join("docs/examples"));
    let is_model = |path: &std::path::PathBuf| path.extension().is_some_and(|own| own == "toml");
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(is_model);
    assert_eq!(listed.lines().count(), paths.count());
    for name in listed.lines().filter_map(|line| line.split(' ').next()) {
        let file = std::fs::read_to_string(folder.join(format!("{name}.toml"))).unwrap();
        assert_eq!(printed(&["example", name], ""), file.replace("\r\n", "\n"));
    }
    assert!(refusal(&["example", "onof"], "").contains("onoff, "));
}

#[test]
fn completions_know_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = printed(&["completions", shell], "");
        assert!(script.contains("derive") && script.contains("link-rate"), "{shell}");
    }
}

#[test]
fn a_page_holds_the_formulas_and_the_values() {
    let page = printed(&["page", ONOFF], "");
    // 1 + B (1 - lam) (1 - mu) / (mu - lam) at B = 2, lam = 0.5 and mu = 0.9.
    assert!(page.lines().any(|line| line.starts_with("| 2 | 0.5 |") && line.ends_with("| 1.25 |")));
    assert!(page.contains(r"1 + \frac{B \left(1 - \lambda\right)"), "{page}");
}
