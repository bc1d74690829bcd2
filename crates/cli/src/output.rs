//! The output formats, and the tables, numbers, CSV and JSON that commands share.

use crate::failure::Failure;
use clap::ValueEnum;
use slotq::{Error, Rational, Units, Wide};
use std::io::Write;

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// For people.
    #[default]
    Table,
    /// For programs, with every field and 15 digits.
    Json,
    /// Where the result is a table.
    Csv,
    /// Where the result is formulas.
    Latex,
    /// Where the result is formulas: a Python script.
    Sympy,
}

impl Format {
    /// Refuses, before any work, a format other than the table, JSON and `others`.
    pub fn allow(self, others: &[Self]) -> Result<(), Failure> {
        self.only(&[&[Self::Table, Self::Json], others].concat())
    }

    /// Refuses a format that is not `allowed`.
    pub fn only(self, allowed: &[Self]) -> Result<(), Failure> {
        if allowed.contains(&self) {
            return Ok(());
        }
        let name = |format: &Self| {
            format.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
        };
        let error = Error::invalid(format!("this result cannot be printed as {}", name(&self)));
        Err(error
            .with_remedy(format!(
                "the formats here are {}",
                allowed.iter().map(name).collect::<Vec<_>>().join(", ")
            ))
            .into())
    }
}

/// What a command prints, and whether what it checked has failed.
pub struct Printed {
    pub text: String,
    pub has_failed: bool,
}

impl From<String> for Printed {
    fn from(text: String) -> Self {
        Self { text, has_failed: false }
    }
}

/// Writes a line to standard error.
pub fn tell(line: &str) {
    // With standard error closed there is nobody left to tell.
    let _ = writeln!(std::io::stderr(), "{line}");
}

/// Writes the notes to standard error, for a format that has no place for them.
pub fn tell_notes(notes: &[String]) {
    notes.iter().for_each(|note| tell(&format!("note: {note}")));
}

/// A number for people: six digits, or a dash if there is none.
pub fn short(value: impl Into<Option<Wide>>) -> String {
    let Some(value) = value.into() else { return "-".into() };
    // Six digits must not turn a count into a rounder one, nor a load just below 1 into 1.
    let (rounded, full) = (format!("{value:.6}"), value.to_string());
    let is_whole = full.bytes().all(|byte| byte.is_ascii_digit());
    if is_whole || rounded == "1" && value < Wide::ONE { full } else { rounded }
}

/// A value for people: a number to six digits, or a formula.
pub fn shown(value: &slotq::Value) -> String {
    if let slotq::Value::Number(number) = value { short(*number) } else { value.to_string() }
}

/// A number for programs: all its digits, or nothing.
pub fn full(value: impl Into<Option<Wide>>) -> String {
    value.into().map(|value| value.to_string()).unwrap_or_default()
}

/// The level of a quantile, as in 99.9%.
pub fn percent(level: &Rational) -> String {
    format!("{:.24}%", Wide::from(&(level * Rational::from(100))))
}

/// What one entry of a result is called at the head of a column.
pub fn queue_noun(units: &Units) -> String {
    units.entry[..1].to_uppercase() + &units.entry[1..]
}

/// Rows in aligned columns.
pub fn table(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = comfy_table::Table::new();
    table.load_style(comfy_table::presets::NOTHING).add_rows(rows);
    table.column_iter_mut().for_each(|column| {
        column.set_padding((0, 2));
    });
    table.trim_fmt() + "\n"
}

/// Each note on a line of its own, after an empty one.
pub fn notes(notes: &[String]) -> String {
    notes.iter().fold(String::from(if notes.is_empty() { "" } else { "\n" }), |text, note| {
        text + "Note: " + note + "\n"
    })
}

pub fn json(result: &impl serde::Serialize) -> Result<String, Failure> {
    Ok(serde_json::to_string_pretty(result)
        .map_err(|error| Error::from(std::io::Error::from(error)))?
        + "\n")
}

/// Rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front.
pub fn csv(rows: impl IntoIterator<Item = Vec<String>>) -> Result<String, Failure> {
    let inert = |field: String| {
        let runs =
            field.starts_with(['=', '+', '-', '@', '\t', '\r']) && field.parse::<f64>().is_err();
        if runs { format!("'{field}") } else { field }
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer
            .write_record(row.into_iter().map(inert))
            .map_err(|error| Error::from(std::io::Error::from(error)))?;
    }
    let bytes = writer.into_inner().map_err(|error| Error::from(error.into_error()))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
