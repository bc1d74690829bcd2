//! The errata of the papers on the finite link and on recording.

use super::checks::{code, formula, is_near, model, simulated, solved};
use super::erratum::{Erratum, Trial};
use crate::base::Result;
use slotq::Wide;

pub const ERRATA: &[fn() -> Result<Erratum>] =
    &[octet_delay, recorded_classes, kept_batches, kept_generator];

const PRECEDED: &str = "steps = [{ op = 'preceded', keep = 1, by = 2 }]";

fn octet_delay() -> Result<Erratum> {
    let model = model(
        "kind = 'bernoulli', rate = '1.5/5'",
        "service = { kind = 'link', size = 5 }\nbuffer.capacity = 201",
    )?;
    let (measures, last) =
        (solved(&model)?.measures, simulated(&model)?.mean_delay.ok_or("no estimate")?);
    let trial = |form: &str, delay: Wide| Trial {
        form: code(form),
        gives: format!("{delay:.4}"),
        passes: is_near(delay + Wide::from(2.0), last),
    };
    Ok(Erratum {
        place: "MG (15)",
        subject: "the mean delay of an octet",
        check: format!(
            "Little's law takes the carried load A0, and not the offered load A. With A = 1.5, \
             m = 5 and k = 200, a packet's last octet has the simulated mean delay {:.1}. Its five \
             octets leave in consecutive slots, so their mean is 2 less.",
            last.estimate
        ),
        printed: trial("L_b/A", measures.mean_queue.ok_or("no mean")? / measures.load),
        derived: trial(
            "L_b/A0",
            measures.link.and_then(|link| link.mean_octet_delay).ok_or("no delay")?,
        ),
    })
}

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

fn kept_generator() -> Result<Erratum> {
    let trial = |form: &str, arrivals: &str| -> Result<Trial> {
        let gaps =
            model(arrivals, "")?.arrivals().matrices()?.describe(0)?.gaps.ok_or("no gaps")?;
        let passes = gaps.scv == formula("(a^2 + b^2)/(a + b)^2")?;
        Ok(Trial { form: form.into(), gives: code(&gaps.scv), passes })
    };
    Ok(Erratum {
        place: "R, Example 2",
        subject: "the generator of what is kept",
        check:
            "Let X and Y be Poisson of rates a and b, so that Q has one phase. A gap between kept \
                arrivals is a wait for a Y and then one for an X, so its variance over its squared \
                mean must be `(a^2 + b^2)/(a + b)^2`."
                .into(),
        printed: trial(
            "Q, which makes a Poisson stream",
            "kind = 'poisson', rate = 'a*b/(a + b)'",
        )?,
        derived: trial(
            "the doubled Q*",
            &format!("kind = 'poisson', rate = ['a', 'b'], {PRECEDED}"),
        )?,
    })
}
