//! The errata that are claims about a measure, from the model files in docs/papers.

use crate::base::Result;
use slotq::{CheckedClaim, ModelFile, Verdict};
use std::fs;
use std::path::Path;

const FOLDER: &str = "docs/papers";
/// The source of a formula that no paper prints.
const CORRECTED: &str = "Corrected";

fn row(claim: &CheckedClaim) -> Result<String> {
    let source = claim.source.as_deref().unwrap_or_default();
    let is_refuted = claim.verdict == Verdict::Refuted;
    if is_refuted && (source == CORRECTED || claim.note.is_none()) {
        return Err(format!(
            "a claim of {source} is refuted, and no note says why: {}",
            claim.reason
        )
        .into());
    }
    let form = claim.formula.as_ref().map(ToString::to_string).or(claim.value.clone());
    let verdict = if is_refuted { "**refuted**".into() } else { claim.verdict.to_string() };
    let reason = Some(claim.reason.clone()).filter(|_| claim.verdict != Verdict::Proved);
    let matches = claim.matches.as_ref().map(|other| format!("It is true of `{other}`."));
    let remarks: Vec<_> = claim.note.clone().into_iter().chain(reason).chain(matches).collect();
    let (measure, form) = (&claim.measure, form.unwrap_or_default());
    Ok(format!("| {source} | `{measure}` | `{form}` | {verdict} | {} |\n", remarks.join(" ")))
}

/// A section for each file that has claims.
pub fn sections(root: &Path) -> Result<String> {
    let entries = fs::read_dir(root.join(FOLDER))?.collect::<std::io::Result<Vec<_>>>()?;
    let mut names: Vec<_> =
        entries.iter().map(|own| own.file_name().to_string_lossy().into_owned()).collect();
    names.sort();
    let mut text = String::new();
    for name in names.iter().filter(|name| name.ends_with(".toml")) {
        let in_file = |error| format!("{FOLDER}/{name}: {error}");
        let file =
            ModelFile::read(fs::File::open(root.join(FOLDER).join(name))?).map_err(in_file)?;
        if file.claims().map_err(in_file)?.is_empty() {
            continue;
        }
        let title = file.model()?.title().unwrap_or(name).to_owned();
        text += &format!(
            "\n### {title}\n\n[{name}](papers/{name})\n\n\
             | Source | Measure | Form | Verdict | Remarks |\n| --- | --- | --- | --- | --- |\n"
        );
        for claim in &slotq::check(&file).map_err(in_file)?.claims {
            text += &row(claim)?;
        }
    }
    Ok(text)
}
