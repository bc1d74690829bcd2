//! `slotq page`.

use crate::failure::Failure;
use crate::input::{Settings, open};
use crate::output::{Format, Printed};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The model file, in TOML or JSON; `-` reads standard input [default with --check: the .toml
    /// beside that page].
    #[arg(required_unless_present = "check")]
    model: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    /// Instead, compare with this saved page; if it is stale, show the difference and exit with 3.
    #[arg(long, value_name = "FILE.md")]
    check: Option<PathBuf>,
}

pub fn run(
    Arguments { model, settings, check }: &Arguments,
    format: Format,
) -> Result<Printed, Failure> {
    format.only(&[Format::Table])?;
    let beside = check.as_ref().map(|page| page.with_extension("toml"));
    let model = &model.clone().or(beside).unwrap_or_default();
    let Some(page) = check else {
        return settings
            .with_file(model, false, |file| slotq::formula_page(&file))
            .map(Printed::from);
    };
    let saved = open(page).map_err(|error| Failure::in_file(error, page))?;
    let difference =
        settings.with_file(model, false, |file| slotq::page_difference(&file, saved))?;
    let (page, model) = (page.display(), model.display());
    Ok(match difference {
        None => format!("{page} is current.\n").into(),
        Some(difference) => Printed {
            text: format!(
                "{difference}\n{page} is stale. If the change is right, save `slotq page {model}` over it.\n"
            ),
            has_failed: true,
        },
    })
}
