//! Proving or refuting the claims of a model file.

mod formula;
mod measures;
mod points;
mod printed;
mod report;
mod subject;

pub use report::{Check, CheckSummary, CheckedClaim, Counterexample, Verdict};

use slotq_model::{Claim, ModelFile, Statement};
use slotq_pgf::{Error, Result};
use subject::{Derivations, Subject};

const MAX_CLAIMS: usize = 10_000;

/// Judges each of the file's `[[claims]]`. Names without a value stay symbols.
///
/// ```
/// let file = slotq::ModelFile::parse(r#"
///     arrivals = { kind = "poisson", rate = "lam" }
///     service = { kind = "exponential", rate = "mu" }
///     claims = [{ measure = "mean_delay", formula = '\frac{\lambda}{\mu(\mu - \lambda)}' }]
/// "#)?;
/// let claim = &slotq::check(&file)?.claims[0];
/// assert_eq!(claim.verdict, slotq::Verdict::Refuted);
/// assert_eq!(claim.matches.as_deref(), Some("mean_wait"));
/// # Ok::<(), slotq::Error>(())
/// ```
///
/// # Errors
/// If there are no claims, one cannot be read, or the model has no valid point at which to judge it.
pub fn check(file: &ModelFile) -> Result<Check> {
    let (model, claims) = (file.model()?, file.claims()?);
    if claims.is_empty() {
        let remedy = "add [[claims]] with a `measure`, and a `formula` or a `value`";
        return Err(Error::invalid("the model has no claims").with_remedy(remedy));
    }
    if claims.len() > MAX_CLAIMS {
        let found = format!("there are {} claims", claims.len());
        return Err(model.locate(Error::limit(found, MAX_CLAIMS, "split the file").at("claims")));
    }
    let (mut derivations, mut notes) = (Derivations::default(), Vec::new());
    let mut judge = |claim: &Claim| {
        let subject = Subject::new(file, claim)?;
        let checked = match &claim.statement {
            Statement::Formula(text) => formula::judge(&subject, text, &mut derivations),
            Statement::Value(text) => printed::judge(&subject, text, &mut derivations),
        };
        notes.extend(
            subject.notes().into_iter().filter(|own| !notes.contains(own)).collect::<Vec<_>>(),
        );
        checked
    };
    let claims = claims.iter().map(|claim| judge(claim).map_err(|error| model.locate(error)));
    Ok(Check::new(claims.collect::<Result<_>>()?, notes))
}
