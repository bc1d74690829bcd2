//! The errata of the three papers on ON/OFF bursts.

use super::checks::{at, code, formula, is_near, model, simulated, solved};
use super::erratum::{Erratum, Trial};
use crate::base::Result;
use slotq::{Field, Formula, Model, QueueDerivation, Rational, RationalFunction, Wide};

pub const ERRATA: &[fn() -> Result<Erratum>] = &[
    bernoulli_gaps,
    stability,
    busy_share,
    return_time,
    corner,
    diagonal,
    service_share,
    onoff_root,
    root_equation,
    delay_by_little,
];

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

fn derived(arrivals: &str, pick: fn(QueueDerivation) -> Option<Formula>) -> Result<String> {
    let queue = slotq::derive(&model(arrivals, SERVER)?)?.queues.remove(0);
    Ok(pick(queue).ok_or("no closed form was derived")?.to_string())
}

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

fn bernoulli_gaps() -> Result<Erratum> {
    let trial = |form: &str| -> Result<Trial> {
        let mean = at(&formula(form)?.derivative("z"), &[("z", "1")])?;
        Ok(Trial { form: code(form), gives: code(&mean), passes: mean == formula("1/lam")? })
    };
    Ok(Erratum {
        place: "ES §2, EKS §II",
        subject: "the p.g.f. of Bernoulli gaps",
        check: "The mean gap F'(1) must be `1/lam`.".into(),
        printed: trial("lam/(1 - (1 - lam)*z)")?,
        derived: trial(&derived("kind = 'bernoulli', rate = 'lam'", |queue| queue.gap_pgf)?)?,
    })
}

fn stability() -> Result<Erratum> {
    let probs = ["1/50", "1/2", "9/10"];
    // For each probability, whether `margin` is positive.
    let verdicts = |margin: &str| -> Result<String> {
        let verdict = |prob: &&str| -> Result<&str> {
            let value = at(&formula(margin)?, &[("mu", prob), POINT[0], POINT[1]])?;
            Ok(if value.as_number().is_some_and(Rational::is_positive) {
                "stable"
            } else {
                "unstable"
            })
        };
        Ok(probs.iter().map(verdict).collect::<Result<Vec<_>>>()?.join(", "))
    };
    let right = verdicts("1 - (1 - mu)/mu*(1/(mu*(1 - p - q) + q) - 1)")?;
    let trial = |less: &str, greater: &str| -> Result<Trial> {
        let gives = verdicts(&format!("({greater}) - ({less})"))?;
        Ok(Trial { form: code(format!("{less} < {greater}")), passes: gives == right, gives })
    };
    let rate = model(ONOFF, SERVER)?.arrivals().known_rate().ok_or("no rate was derived")?;
    Ok(Erratum {
        place: "ES §3",
        subject: "the condition for stability",
        check: format!(
            "The queue is stable where the root ρ of ES (11) is below 1. With p = {}, q = {} and \
             mu = {} in turn, that root says: {right}.",
            POINT[0].1,
            POINT[1].1,
            probs.join(", ")
        ),
        printed: trial("mu", "(1 - q)*(2 - p - q)")?,
        derived: trial(&rate.to_string(), "mu")?,
    })
}

fn busy_share() -> Result<Erratum> {
    let model =
        model("kind = 'bernoulli', rate = 0.4", "service = { kind = 'geometric', prob = 0.6 }")?;
    let (measures, estimates) = (solved(&model)?.measures, simulated(&model)?);
    let empty = [estimates.pmf[0], estimates.after_service.ok_or("no estimate")?.pmf[0]];
    let trial = |form: &str, busy: [Wide; 2]| Trial {
        form: form.into(),
        gives: format!("{:.3} and {:.3}", busy[0], busy[1]),
        passes: busy.iter().zip(empty).all(|(busy, empty)| is_near(busy.complement(), empty)),
    };
    let (decay, load) = (measures.decay.ok_or("no decay")?, measures.load);
    Ok(Erratum {
        place: "ES (7) and (12), EKS (6) and (11)",
        subject: "the probability ξ that the queue is not empty",
        check: format!(
            "Both papers state ξ = ρ for Bernoulli arrivals and ξ = `lam/mu` in general. Each holds \
             at one point of the slot; ES observe after arrivals, and EKS after service. With \
             Bernoulli arrivals, lam = 0.4 and mu = 0.6, the simulated ξ is {:.3} after arrivals \
             and {:.3} after service.",
            1.0 - empty[0].estimate,
            1.0 - empty[1].estimate
        ),
        printed: trial("ρ after arrivals (ES), `lam/mu` after service (EKS)", [decay, load]),
        derived: trial("`lam/mu` after arrivals, ρ after service", [load, decay]),
    })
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

fn service_share() -> Result<Erratum> {
    let (queues, prob, rate) = (32.0, 0.85, 0.8);
    let trial = |exponent: &str, value: Wide| Trial {
        form: code(format!("mu/(N*(1 - ((mu - lam)/(mu*(1 - lam)))^{exponent}))")),
        gives: format!("{value:.3}"),
        passes: Wide::ZERO < value && value <= Wide::ONE,
    };
    let printed =
        prob / (queues * (1.0 - f64::powf((prob - rate) / (prob * (1.0 - rate)), -queues)));
    let published = model(
        &format!("kind = 'dispersed', queues = {queues}, rate = {rate}, burst = 8"),
        &format!(
            "service = {{ kind = 'geometric', prob = {prob}, shared = true, approximation = 'published' }}"
        ),
    )?;
    Ok(Erratum {
        place: "EKS (25)",
        subject: "the probability μ' that one queue is served",
        check: format!(
            "With N = {queues}, mu = {prob} and lam = {rate}, μ' must be a probability. Even the \
             derived form, which follows from EKS (24), is one only \
             [near saturation](papers/elhanany-kahane-sadot.md#the-shared-server)."
        ),
        printed: trial("(-N)", printed.into()),
        derived: trial("(1/N)", solved(&published)?.measures.service_prob.ok_or("no μ'")?),
    })
}

fn onoff_root() -> Result<Erratum> {
    let trial = |form: &str| {
        let image = at(&formula(ONOFF_GAPS)?, &[("z", &format!("1 - mu + mu*({form})"))])?;
        vanishing(code(form), &(image - formula(form)?))
    };
    Ok(Erratum {
        place: "EK (3)",
        subject: "the root ρ for an ON/OFF source",
        check: "With the p.g.f. F of EK (2), `F(1 - mu + mu*ρ) - ρ` must be 0. The printed form \
                has 1 where ES (11) has q."
            .into(),
        printed: trial("(1 - mu)/mu*(1/(mu*(1 - p - q) + 1) - 1)")?,
        derived: trial(&derived(ONOFF, |queue| queue.decay)?)?,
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

fn delay_by_little() -> Result<Erratum> {
    let model = clusters()?;
    let (measures, estimate) =
        (solved(&model)?.measures, simulated(&model)?.mean_delay.ok_or("no estimate")?);
    let root = measures.decay.ok_or("no decay")?;
    let trial = |form: &str, delay: Wide| Trial {
        form: code(form),
        gives: format!("{delay:.3}"),
        passes: is_near(delay, estimate),
    };
    Ok(Erratum {
        place: "EK §III-B",
        subject: "the mean delay",
        check: format!(
            "The paper applies Little's law to the distribution (1 - ρ) ρ^m. That is the one seen \
             by arrivals, and the law needs the average over time. With {CLUSTERS}, the simulated \
             mean delay of queue 1 is {:.2}.",
            estimate.estimate
        ),
        printed: trial("ρ/((1 - ρ)*lam_i)", root / (root.complement() * measures.arrival_rate)),
        derived: trial("1/(1 - D(ρ))", measures.mean_delay.ok_or("no delay")?),
    })
}
