//! `slotq check`.

use crate::failure::Failure;
use crate::input::Settings;
use crate::output::{self, Format, Printed, full};
use slotq::{Check, CheckedClaim, Verdict};
use std::path::PathBuf;

/// A longer formula is left to JSON.
const LONGEST_SHOWN: usize = 240;

#[derive(clap::Args)]
pub struct Arguments {
    /// The model files, in TOML or JSON; `-` reads standard input.
    #[arg(required = true, value_name = "MODEL")]
    models: Vec<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    /// Keep the names under [parameters] as symbols too.
    #[arg(long)]
    symbolic: bool,
}

pub fn run(arguments: &Arguments, format: Format) -> Result<Printed, Failure> {
    format.allow(&[Format::Csv])?;
    let (mut claims, mut notes) = (Vec::new(), Vec::new());
    for (index, path) in arguments.models.iter().enumerate() {
        // Among several files some may have no claims, but not all.
        let may_have_none = !claims.is_empty() || index + 1 < arguments.models.len();
        let checked = arguments.settings.with_file(path, arguments.symbolic, |file| {
            let is_skipped = may_have_none && file.model().and(file.claims())?.is_empty();
            (!is_skipped).then(|| slotq::check(&file)).transpose()
        })?;
        let name = path.display().to_string();
        let Some(mut checked) = checked else {
            notes.push(format!("{name} has no claims."));
            continue;
        };
        checked.claims.iter_mut().for_each(|claim| claim.file = Some(name.clone()));
        claims.extend(checked.claims);
        notes.extend(checked.notes.iter().map(|note| format!("{name}: {note}")));
    }
    let check = Check::new(claims, notes);
    let text = match format {
        Format::Json => output::json(&check)?,
        Format::Csv => {
            output::tell_notes(&check.notes);
            csv(&check)?
        }
        _ => table(&check, arguments.models.len() > 1),
    };
    Ok(Printed { text, has_failed: check.summary.refuted > 0 })
}

fn stated(claim: &CheckedClaim) -> String {
    claim.formula.as_ref().map(ToString::to_string).or(claim.value.clone()).unwrap_or_default()
}

fn place(at: &std::collections::BTreeMap<String, slotq::Wide>) -> String {
    at.iter().map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
}

fn entry(claim: &CheckedClaim, numbers_queues: bool) -> String {
    let short = |text: String| match text.char_indices().nth(LONGEST_SHOWN) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    };
    let source =
        claim.source.as_ref().map(|own| format!("{}: ", own.replace(char::is_control, " ")));
    let queue = if numbers_queues { format!(" of no. {}", claim.queue) } else { String::new() };
    let sign = if claim.measure == "stability" { ":" } else { " =" };
    let at = if claim.at.is_empty() { String::new() } else { format!(" at {}", place(&claim.at)) };
    let source = source.unwrap_or_default();
    let mut lines =
        vec![format!("{source}{}{queue}{sign} {}{at}", claim.measure, short(stated(claim)))];
    // A plain proof needs no more words.
    if claim.verdict != Verdict::Proved || claim.reason.contains(" with ") {
        lines.push(claim.reason.clone());
    }
    lines.extend(claim.matches.iter().map(|other| format!("It is true of {other}.")));
    let derived = claim
        .derived
        .iter()
        .filter(|own| claim.verdict == Verdict::Refuted && !own.symbols().is_empty());
    lines.extend(derived.clone().map(|own| format!("Derived: {}", short(own.to_string()))));
    let names = slotq::Definition::needed(&claim.definitions, derived.chain(&claim.formula));
    lines.extend(names.iter().map(|own| format!("where {}", short(own.to_string()))));
    format!("{:<9}{}\n", claim.verdict, lines.join("\n         "))
}

fn table(check: &Check, names_files: bool) -> String {
    let mut text = String::new();
    for claims in check.claims.chunk_by(|a, b| a.file == b.file) {
        text.extend(claims[0].file.iter().filter(|_| names_files).map(|name| format!("{name}\n")));
        let numbers_queues = claims.iter().any(|claim| claim.queue > 1);
        text.extend(claims.iter().map(|claim| entry(claim, numbers_queues)));
        text.push('\n');
    }
    let own = check.summary;
    text + &format!("{} proved, {} agreeing, {} refuted\n", own.proved, own.agrees, own.refuted)
        + &output::notes(&check.notes)
}

fn csv(check: &Check) -> Result<String, Failure> {
    let header = [
        "file", "source", "measure", "queue", "claim", "verdict", "at", "claimed", "actual",
        "matches",
    ];
    let row = |claim: &CheckedClaim| {
        let found = claim.counterexample.as_ref();
        vec![
            claim.file.clone().unwrap_or_default(),
            claim.source.clone().unwrap_or_default(),
            claim.measure.clone(),
            claim.queue.to_string(),
            stated(claim),
            claim.verdict.to_string(),
            place(found.map_or(&claim.at, |own| &own.at)),
            full(found.and_then(|own| own.claimed)),
            full(found.map(|own| own.actual).or(claim.actual)),
            claim.matches.clone().unwrap_or_default(),
        ]
    };
    output::csv([header.map(String::from).to_vec()].into_iter().chain(check.claims.iter().map(row)))
}
