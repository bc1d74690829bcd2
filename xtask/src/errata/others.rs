//! The errata in the inner steps of the paper on recording.

use super::checks::{code, formula, model};
use super::erratum::{Erratum, Trial};
use crate::base::Result;

pub const ERRATA: &[fn() -> Result<Erratum>] = &[recorded_classes, kept_batches];

fn recorded_classes() -> Result<Erratum> {
    let classes = |joint: bool| -> Result<usize> {
        let rules = "[{ from = [1, 0], to = [1, 1, 0], prob = 1 }, { from = [0, 1], to = [0, 0, 1], prob = 1 }]";
        let steps = format!("steps = [{{ op = 'record', joint = {joint}, rules = {rules} }}]");
        let recorded = model(&format!("kind = 'poisson', rate = [1, 2], {steps}"), "")?;
        Ok(recorded.arrivals().matrices()?.classes())
    };
    let (found, r, s) = ([classes(true)?, classes(false)?], 2, 3);
    let trial = |form: &str, stated: [usize; 2]| Trial {
        form: form.into(),
        gives: format!("{} and {}", stated[0], stated[1]),
        passes: stated == found,
    };
    Ok(Erratum {
        place: "R, the theorem",
        subject: "the numbers of classes",
        check: format!(
            "When r = {r} classes are recorded as s = {s}, the matrices of the joint process (a) are \
             indexed by {} counts, and those of the recorded process (b) by {}.",
            found[0], found[1]
        ),
        printed: trial("r in (a), r + s in (b)", [r, r + s]),
        derived: trial("r + s in (a), s in (b)", [r + s, s]),
    })
}

fn kept_batches() -> Result<Erratum> {
    // The doubled process: phase 2 is the flag p = 1, which Y sets and X clears.
    let doubled = "kind = 'marked', hidden = [['-2*a - b', 0], [0, '-2*a - b']], events = [\
        { counts = [1, 0], matrix = [['a', 0], ['a', 0]] }, \
        { counts = [2, 0], matrix = [['a', 0], ['a', 0]] }, \
        { counts = [0, 1], matrix = [[0, 'b'], [0, 'b']] }]";
    let trial = |form: &str, sizes: &[u32]| -> Result<Trial> {
        let rule = |n| format!("{{ from = [{n}, 0], to = [{n}], prob = [[0, 0], [1, 1]] }}");
        let rules = sizes.iter().map(rule).collect::<Vec<_>>().join(", ");
        let kept =
            model(&format!("{doubled}, steps = [{{ op = 'record', rules = [{rules}] }}]"), "")?;
        let rate = kept.arrivals().matrices()?.rates()?.remove(0);
        Ok(Trial {
            form: form.into(),
            gives: code(&rate),
            passes: rate == formula("3*a*b/(2*a + b)")?,
        })
    };
    Ok(Erratum {
        place: "R, Example 2",
        subject: "which batches are kept",
        check: "Let X bring single arrivals and pairs, each at rate a, and let Y be Poisson of rate \
                b. A batch follows a Y with probability `b/(2*a + b)`, so the rate that is kept must \
                be `3*a*b/(2*a + b)`. Here p is the paper's flag, n the batch, and l what is recorded."
            .into(),
        printed: trial("keep if p = 1 and n = 1", &[1])?,
        derived: trial("keep l = n if p = 1", &[1, 2])?,
    })
}
