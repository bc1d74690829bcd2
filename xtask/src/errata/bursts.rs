//! The errata in the inner steps of the papers on ON/OFF bursts.

use super::checks::{at, code, formula, model, solved};
use super::erratum::{Erratum, Trial};
use crate::base::Result;
use slotq::{Field, Model, RationalFunction, Wide};

pub const ERRATA: &[fn() -> Result<Erratum>] = &[return_time, corner, diagonal, root_equation];

const SERVER: &str = "service = { kind = 'geometric', prob = 'mu' }";
const ONOFF: &str = "kind = 'onoff', stay_on = 'p', stay_off = 'q'";
const UNIFORM: &str = "kind = 'dispersed', queues = 'N', stay_on = 'p', stay_off = 'q'";
/// ES (9), EKS (8) and EK (2).
const ONOFF_GAPS: &str = "p*z + (1 - p)*(1 - q)*z^2/(1 - q*z)";
/// EKS (22).
const UNIFORM_GAPS: &str = "((p^2*q - p*(1 - p)*(1 - q))*z^3 + ((1 - p)*(1 - q)/N - p*q - p^2)*z^2 \
    + p*z)/((p*q - (N - 1)*(1 - p)*(1 - q)/N)*z^2 - (p + q)*z + 1)";
/// Where the two sides of an identity are shown, since in symbols they are long.
const POINT: [(&str, &str); 5] =
    [("p", "7/8"), ("q", "3/4"), ("mu", "9/10"), ("N", "4"), ("z", "1/2")];
const CLUSTERS: &str = "rates (0.3, 0.2, 0.1), mean bursts (4, 8, 2), and 3 nodes of probability 0.2 \
    for each queue";

/// An entry of the inverse of I - zP for one queue's chain: 0 is OFF, and 1 sends to that queue.
fn resolvent(arrivals: &str, from: usize, to: usize) -> Result<RationalFunction> {
    let chain = model(arrivals, SERVER)?.queues()?[0].source.matrices()?.chain()?;
    Ok(chain.resolvent()?[(from, to)].clone())
}

/// A trial that is passed if `residue` is 0 whatever its symbols are.
fn vanishing(form: String, residue: &RationalFunction) -> Result<Trial> {
    let gives = if residue.is_zero() {
        "0, for all values".to_owned()
    } else {
        let symbols = residue.symbols();
        let used = POINT.iter().filter(|(name, _)| symbols.iter().any(|own| own == name));
        let place: Vec<_> = used.map(|(name, value)| format!("{name} = {value}")).collect();
        format!("{} at {}", at(residue, &POINT)?, place.join(", "))
    };
    Ok(Trial { form, gives, passes: residue.is_zero() })
}

fn clusters() -> Result<Model> {
    model(
        "kind = 'dispersed', rates = [0.3, 0.2, 0.1], bursts = [4, 8, 2]",
        "service = { kind = 'geometric', prob = 0.2, nodes = 3 }",
    )
}

fn return_time() -> Result<Erratum> {
    let trial = |form: &str, to| {
        vanishing(
            code(form),
            &(resolvent(ONOFF, 1, to)?.reciprocal().complement() - formula(ONOFF_GAPS)?),
        )
    };
    Ok(Erratum {
        place: "EKS (18)",
        subject: "the return time from the resolvent",
        check: "For the single ON/OFF source, with i the ON state and j the OFF state, the form \
                minus the gaps' p.g.f. of EKS (8) must be 0."
            .into(),
        printed: trial("1 - 1/P_ij(z)", 0)?,
        derived: trial("1 - 1/P_ii(z)", 1)?,
    })
}

fn corner() -> Result<Erratum> {
    let trial = |form: &str| vanishing(code(form), &at(&formula(form)?, &[("z", "1")])?);
    let corner = resolvent(UNIFORM, 0, 0)?.reciprocal();
    let taken = formula("1 - z*q")? - corner;
    Ok(Erratum {
        place: "EKS (20)",
        subject: "the corner of the triangular form of I - zP",
        check: "I - P is singular and the other diagonal entries are `1 - p`, so at z = 1 the \
                corner must be 0."
            .into(),
        printed: trial("1 - z*q + z*(1 - q)/(1 - z*p)")?,
        derived: trial(&format!("1 - z*q - {}", taken.formula_in("z")))?,
    })
}

fn diagonal() -> Result<Erratum> {
    let trial = |form: &str| {
        vanishing(code(form), &(formula(form)?.reciprocal().complement() - formula(UNIFORM_GAPS)?))
    };
    Ok(Erratum {
        place: "EKS (21)",
        subject: "the resolvent's diagonal entry P_ii",
        check: "`1 - 1/P_ii` minus the gaps' p.g.f. of EKS (22), which is right, must be 0.".into(),
        printed: trial(
            "(1 - z*q + z*(N - 1)*(1 - q)/(N*(1 - z*p)))/(1 - z*q + z*(1 - q)/(1 - z*p))",
        )?,
        derived: trial(&resolvent(UNIFORM, 1, 1)?.formula_in("z").to_string())?,
    })
}

fn root_equation() -> Result<Erratum> {
    let root = solved(&clusters()?)?.measures.decay.ok_or("no decay")?;
    // A burst starts with q_j = rate / (burst (1 - 0.6)), and ends with 1 - p_j = 1 / burst.
    let queues = [("0.3", 4), ("0.2", 8), ("0.1", 2)];
    let starts = queues.map(|(rate, burst)| format!("{rate}/({burst}*0.4)"));
    let part = |j: usize| format!("w^2*{}/{1}/(1 - (1 - 1/{1})*w)", starts[j], queues[j].1);
    let phi =
        format!("1 - (1 - {})*w - {} - {} - {}", starts.join(" - "), part(0), part(1), part(2));
    let values = [("phi", &phi[..]), ("phi_i", &part(0)), ("p_i", "3/4"), ("w", "(0.8 + 0.2*z)^3")];
    let trial = |form: &str| -> Result<Trial> {
        let residue = at(&formula(form)?, &values)?.evaluate(|_| Some(root)).ok_or("a pole")?;
        let passes = residue.abs() < Wide::from(1e-12);
        let gives = if passes { "0, to 12 decimals".into() } else { format!("{residue:.3}") };
        Ok(Trial { form: code(form), gives, passes })
    };
    Ok(Erratum {
        place: "EK (10)",
        subject: "the equation for a queue's root",
        check: format!(
            "Here w is D_i(z), and `phi` and `phi_i` are the paper's φ(w) and φ_i(w). With \
             {CLUSTERS}, the form must be 0 at the root {root:.6} of z = F(D(z)) for queue 1."
        ),
        printed: trial("phi*(z + p_i*w) + phi_i*(1 - z)")?,
        derived: trial("phi*(z - p_i*w) - phi_i*(1 - z)")?,
    })
}
