//! `slotq example`.

use crate::failure::Failure;
use crate::output::{self, Format};
use serde::{Deserialize, Serialize};
use slotq::{Error, ModelFile};

#[derive(clap::Args)]
pub struct Arguments {
    /// The example to print, or Kendall's notation; without it, all are listed.
    name: Option<String>,
}

#[derive(Deserialize, Serialize)]
struct Example {
    name: String,
    title: String,
    text: String,
}

fn all() -> Vec<Example> {
    serde_json::from_str(include_str!("examples.json")).expect("`cargo xtask tables` writes it")
}

fn find(name: &str) -> slotq::Result<Example> {
    if ModelFile::is_kendall(name) {
        let text = ModelFile::kendall(name)?.text().into_owned();
        return Ok(Example { name: name.into(), title: name.into(), text });
    }
    let wanted = name.trim().trim_end_matches(".toml");
    all().into_iter().find(|own| own.name.eq_ignore_ascii_case(wanted)).ok_or_else(|| {
        let names: Vec<String> = all().into_iter().map(|own| own.name).collect();
        Error::invalid(format!("there is no example `{name}`"))
            .with_remedy(format!("the examples are {}", names.join(", ")))
    })
}

/// The model file that `slotq example NAME` prints.
///
/// # Errors
/// If there is none of that name, with those that there are.
pub fn example(name: &str) -> slotq::Result<String> {
    Ok(find(name)?.text)
}

pub fn run(arguments: &Arguments, format: Format) -> Result<String, Failure> {
    format.allow(&[])?;
    match (&arguments.name, format) {
        (Some(name), Format::Json) => output::json(&find(name)?),
        (Some(name), _) => Ok(example(name)?),
        (None, Format::Json) => {
            output::json(&std::collections::BTreeMap::from([("examples", all())]))
        }
        (None, _) => Ok(output::table(all().into_iter().map(|own| vec![own.name, own.title]))),
    }
}
