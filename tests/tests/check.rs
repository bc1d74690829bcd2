//! `check`: known results are proved, and known slips are refuted where they are wrong.

use slotq::{CheckedClaim, ModelFile, SolveOptions, Verdict};
use slotq_tests::{assert_close, refusal, slotq};

const ON_OFF: &str = "arrivals = { kind = 'onoff', rate = 'lam', burst = 'B' }
    service = { kind = 'geometric', prob = 'mu' }";
const TWO_STAGES: &str =
    "arrivals = { kind = 'map', matrices = [[['-2*a', '2*a'], [0, '-2*a']], [[0, 0], ['2*a', 0]]] }
    service = { kind = 'exponential', rate = 1 }";

fn poisson(service: &str, rest: &str) -> String {
    format!("arrivals = {{ kind = 'poisson', rate = 'lam' }}\nservice = {{ {service} }}\n{rest}")
}

fn exponential(rest: &str) -> String {
    poisson("kind = 'exponential', rate = 'mu'", rest)
}

fn with_claim(model: &str, claim: &str) -> String {
    format!("claims = [{{ {claim} }}]\n{model}")
}

fn judged(model: &str, measure: &str, formula: &str) -> CheckedClaim {
    let text = with_claim(model, &format!("measure = '{measure}', formula = '{formula}'"));
    slotq::check(&ModelFile::parse(&text).unwrap()).expect(&text).claims.remove(0)
}

#[test]
fn textbook_results_are_proved() {
    let (fixed, bounded) =
        (poisson("kind = 'deterministic', time = 'd'", ""), exponential("buffer.capacity = 'K'"));
    let copies = "arrivals = { kind = 'bernoulli', rate = 'p/N', copies = 'N' }\nservice = { kind = 'geometric', prob = 1 }";
    let gaps = "arrivals = { kind = 'renewal', pmf = ['b', 0, 0, '1 - b'] }\nservice = { kind = 'geometric', prob = 'mu' }";
    for (model, measure, formula) in [
        (ON_OFF, "mean_delay", r"1 + \frac{B(1-\lambda)(1-\mu)}{\mu-\lambda}"),
        (ON_OFF, "seen_by_arrival.pmf.2", "(1 - decay) decay^2"),
        (ON_OFF, "stability", "λ/μ < 1"),
        (TWO_STAGES, "decay", "8a^2/(1 + 4a + sqrt(1 + 8a))"),
        (TWO_STAGES, "mean_delay", "1/(1/2 - 2a + sqrt(2a + 1/4))"),
        (TWO_STAGES, "root_equation", "z (2a + 1 - z)^2 - 4a^2"),
        (gaps, "mean_queue", "1/(4 - 3b)/(mu (1 - rho))"),
        (gaps, "decay", "b(1 - mu + mu rho) + (1 - b)(1 - mu + mu rho)^4"),
        (&fixed, "queue_pgf", r"\frac{(1 - \lambda d)(1 - z)}{1 - z e^{\lambda d (1 - z)}}"),
        (&fixed, "delay_transform", "(1 - lam d) s/(lam + (s - lam) exp(s d))"),
        (&bounded, "loss", "(mu - lam) lam^K/(mu^(K + 1) - lam^(K + 1))"),
        (&exponential(""), "mean_waiting", "load^2/(1 - load)"),
        (copies, "after_service.mean_queue", "(N - 1)/N * p^2/(2(1 - p))"),
        (copies, "queue_pgf", "(1 - p)(1 - z)/(1 - z (1 - p/N + z p/N)^-N)"),
    ] {
        let claim = judged(model, measure, formula);
        assert_eq!(claim.verdict, Verdict::Proved, "{formula}: {}", claim.reason);
    }
}

#[test]
fn a_counterexample_is_a_stable_point_with_the_solvers_value() {
    for (model, measure, formula) in [
        (ON_OFF, "mean_delay", "1 + B(1 - lam)(1 - mu)/(mu - lam) + lam^40/10^30"),
        (TWO_STAGES, "decay", "(1 + 4a + sqrt(1 + 8a))/2"),
        (TWO_STAGES, "decay", "(1 + 4a - sqrt(1 + 8a))/2 + a^40/10^300"),
        (TWO_STAGES, "decay", "sqrt(-a)"),
        // Right only where the load is below 1/2.
        (&exponential(""), "mean_delay", "2/(mu + sqrt((mu - 2lam)^2))"),
    ] {
        let found = judged(model, measure, formula).counterexample.expect(formula);
        let mut file = ModelFile::parse(model).unwrap();
        found.at.iter().for_each(|(name, value)| file.set(name, &value.to_string()).unwrap());
        let solved = slotq::solve(&file.model().unwrap(), &SolveOptions::default()).unwrap();
        let own = &solved.queues[0].measures;
        let actual = if measure == "decay" { own.decay } else { own.mean_delay };
        assert_close(found.actual, actual.unwrap(), 1e-12);
        assert!(found.difference.is_none_or(|by| by != slotq::Wide::ZERO));
    }
}

#[test]
fn a_right_formula_for_another_measure_is_named() {
    let waits = "B(1 - lam)(1 - mu)/(mu - lam)";
    for (model, measure, formula, other) in [
        (ON_OFF, "mean_queue", format!("lam {waits}"), Some("after_service.mean_queue")),
        (ON_OFF, "mean_queue", "decay/(1 - decay)".into(), Some("seen_by_arrival.mean_queue")),
        (ON_OFF, "mean_delay", format!("{waits} + 1 - 1/mu"), Some("mean_wait")),
        (ON_OFF, "mean_delay", waits.into(), Some("after_service.mean_delay")),
        (ON_OFF, "pmf.0", "1 - decay".into(), Some("seen_by_arrival.pmf.0")),
        (ON_OFF, "mean_delay", "2".into(), None),
        (&exponential(""), "mean_queue", "lam^2/(mu(mu - lam))".into(), Some("mean_waiting")),
    ] {
        let claim = judged(model, measure, &formula);
        assert_eq!(
            (claim.verdict, claim.matches.as_deref()),
            (Verdict::Refuted, other),
            "{formula}"
        );
    }
}

#[test]
fn what_is_not_derived_only_agrees() {
    let model = poisson("kind = 'deterministic', time = 1", "buffer.capacity = 2");
    let right = judged(&model, "loss", "1 - 1/(exp(-lam) + lam)");
    assert!(right.verdict == Verdict::Agrees && right.points > Some(10));
    assert_eq!(
        judged(&model, "loss", "1 - 1/(exp(-lam) + lam) + lam/10^6").verdict,
        Verdict::Refuted
    );
}

#[test]
fn a_column_is_judged_to_its_printed_digits() {
    // M/M/1/2 loses 1/7 at the load 1/2, and 1/3 at the load 1.
    let claim = "measure = 'loss', value = [0.14, 0.140, '14.29 %', '0.1428', '3.3e-1'], \
                 at = { mu = 2, lam = [1, 1, 1, 1, 2], buffer.capacity = 2 }";
    let checked =
        slotq::check(&ModelFile::parse(&with_claim(&exponential(""), claim)).unwrap()).unwrap();
    let right: Vec<_> = checked.claims.iter().map(|own| own.verdict == Verdict::Agrees).collect();
    assert_eq!(right, [true, false, true, false, true]);
    assert!(checked.claims[3].reason.contains("cut off"));
}

#[test]
fn a_faulty_claim_is_refused_with_its_place_and_a_remedy() {
    for (claim, words) in [
        ("measure = 'mean_delay', formula = '1 + b'", ["column 52", "did you mean `B`"]),
        ("measure = 'mean_dealy', formula = '1'", ["claims.1.measure", "`mean_delay`"]),
        ("measure = 'decay', formula = '1/2mu'", ["two ways", "a/(b*c)"]),
        ("measure = 'decay', formula = 'E[W] = 1'", ["claims.1.formula", "right side"]),
        (r#"measure = 'decay', formula = "\frac{1}{2}""#, ["escape", "single quotes"]),
        ("measure = 'decay', value = 0.5", ["B, lam, mu", "at = {"]),
        ("measure = 'decay', value = '0,5', at = { lam = 0.1 }", ["`0,5`", "a point"]),
        ("measure = 'decay', formula = '1', at = { lma = 0.1 }", ["claims.1.at.lma", "`lam`"]),
        ("measure = 'decay', formula = '1', at = { lam = 0.5, mu = 0.4 }", ["unstable", "load"]),
        ("measure = 'decay', formula = '1', queue = 2", ["claims.1.queue", "from 1 to 1"]),
        ("measure = 'decay', formula = '1', value = 1", ["`formula`", "`value`"]),
        ("measure = 'stability', formula = 'mu - lam'", ["inequality", "lam < mu"]),
    ] {
        let said = refusal(&["check", "-"], with_claim(ON_OFF, claim));
        assert!(words.iter().all(|word| said.contains(word)), "{claim}: {said}");
    }
    assert!(refusal(&["check", "-"], ON_OFF).contains("no claims"));
}

#[test]
fn several_files_have_one_summary_and_one_status() {
    let right = ["docs/papers/uniform-queues.toml", "docs/papers/m-d-1-k.toml"];
    slotq().arg("check").args(right).assert().success();
    let run = slotq().arg("check").args(right).arg("docs/papers/onoff.toml").assert().code(3);
    assert!(
        String::from_utf8_lossy(&run.get_output().stdout)
            .contains("4 proved, 0 agreeing, 2 refuted")
    );
}

#[test]
fn a_stale_page_fails_with_its_difference() {
    let folder = tempfile::tempdir().unwrap();
    let (model, saved) = (folder.path().join("queue.toml"), folder.path().join("queue.md"));
    std::fs::write(&model, ON_OFF).unwrap();
    let page = String::from_utf8(slotq().arg("page").arg(&model).output().unwrap().stdout).unwrap();
    std::fs::write(&saved, format!("\u{feff}{}", page.replace('\n', "\r\n"))).unwrap();
    slotq().args(["page", "--check"]).arg(&saved).assert().success();
    let run = slotq()
        .arg("page")
        .arg(&model)
        .args(["--set", "arrivals.burst=2", "--check"])
        .arg(&saved)
        .assert()
        .code(3);
    let said = String::from_utf8_lossy(&run.get_output().stdout).into_owned();
    assert!(said.contains("\n-1 + \\frac{B ") && said.contains("is stale"), "{said}");
}
