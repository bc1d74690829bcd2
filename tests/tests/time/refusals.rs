//! What is refused, with its cause and a remedy.

use crate::common::{BURSTS, MMPP, exponential, poisson};
use slotq_tests::{model_text, refusal};

#[test]
fn each_refusal_names_its_cause_and_a_remedy() {
    let finite = || model_text(MMPP, &exponential("1"), Some(8));
    let slotted = || model_text(BURSTS, "kind = 'geometric', prob = 0.7", Some(8));
    let overloaded = || model_text(&poisson("2"), &exponential("1"), None);
    let hop = |keys: &str| {
        let arrivals = format!("{MMPP}, steps = [{{ op = 'through', {keys} }}]");
        model_text(&arrivals, &exponential("1"), Some(3))
    };
    let server = "service = { kind = 'exponential', rate = 1 }";
    let many = format!("transient - --at {}", vec!["1"; 1_001].join(","));
    let cases = [
        ("transient - --from 9", finite(), "holds at most 8"),
        ("transient - --at -1", finite(), "before the start"),
        ("transient - --at 1e101", finite(), "1e100"),
        (&many, finite(), "1000"),
        ("transient - --at 2.5", slotted(), "whole"),
        ("transient - --at 1e31", slotted(), "1e30"),
        ("transient - --at 1 --simulate --replications 5", finite(), "too few"),
        ("transient - --at 1e15 --simulate", finite(), "1e12"),
        ("transient - --at 1e12", overloaded(), "followed up to"),
        ("transient -", overloaded(), "--from"),
        ("transient - --at 1", model_text(&poisson("a"), &exponential("1"), Some(3)), "no value"),
        ("transient - --from 1", model_text(MMPP, &exponential("mu"), None), "no formula"),
        (
            "transient -",
            model_text(MMPP, "kind = 'deterministic', time = 1", Some(3)),
            "--simulate",
        ),
        ("solve - --block 10001", finite(), "10000"),
        ("solve - --block 9000", model_text(MMPP, &exponential("1"), Some(9_000)), "6e10"),
        ("size - --mean-time-to-overflow 0", finite(), "cannot be a target"),
        ("size - --mean-time-to-overflow 9 --find service.rate", overloaded(), "loses nothing"),
        ("solve -", hop(server), "unbounded"),
        ("solve -", hop(&format!("{server}, capacity = 'inf'")), "`capacity`"),
        ("solve -", hop(&format!("{server}, capacity = 10000")), "20000"),
        ("solve -", hop("service = { kind = 'deterministic', time = 1 }, capacity = 3"), "erlang"),
        ("simulate -", hop("service = { kind = 'geometric', prob = 1 }, capacity = 3"), "slotted"),
        ("chain - --from 1 --at 0.5", "0,1\n1,0".into(), "whole"),
        ("chain - --from 1 --at 10001 --exact", "0,1\n1,0".into(), "10000"),
        ("chain - --from 1 --at 1 --continuous", "-a,a\n1,-1".into(), "symbols"),
    ];
    for (line, input, cause) in cases {
        let said = refusal(&line.split(' ').collect::<Vec<_>>(), input);
        assert!(said.contains(cause) && said.contains("help: "), "`{line:.60}` says: {said}");
    }
}
