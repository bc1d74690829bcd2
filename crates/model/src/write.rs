//! Writing a process as a model file.

use crate::document::{Node, Value};
use slotq_map::{Exact, Process};
use slotq_passage::{SparseMatrix, Time};
use slotq_pgf::Rational;

/// The `[arrivals]` table of a model file that reads back to exactly this process.
pub fn write_process(process: &Process<Exact>) -> String {
    let slotted = if process.time() == Time::Slotted { "slotted = true\n" } else { "" };
    let mut text = format!(
        "[arrivals]\nkind = \"marked\"\n{slotted}hidden = {}\n",
        matrix(&process.hidden_with_diagonal())
    );
    // Only an event can say how many classes there are, so a silent process gets one that never happens.
    let never = (vec![1; process.classes()], SparseMatrix::zeros(process.phases()));
    let silent = process.events().next().is_none().then_some((&never.0, &never.1));
    for (batch, moves) in process.events().chain(silent) {
        text += &format!("\n[[arrivals.events]]\ncounts = {batch:?}\nmatrix = {}\n", matrix(moves));
    }
    text
}

fn matrix(matrix: &SparseMatrix<Exact>) -> String {
    let dense = matrix.to_dense();
    let row = |index| {
        format!("  [{}],\n", dense.row(index).iter().map(number).collect::<Vec<_>>().join(", "))
    };
    format!("[\n{}]", (0..dense.rows()).map(row).collect::<String>())
}

fn number(value: &Exact) -> String {
    let decimal =
        value.as_number().map(Rational::readable).filter(|text| text.parse::<Rational>().is_ok());
    decimal.unwrap_or_else(|| format!("\"{value}\""))
}

/// A parsed file as TOML, with a section for each table at the top.
pub(crate) fn write_document(root: &Node) -> String {
    let line = |entry| member(entry) + "\n";
    let (tables, plain): (Vec<_>, Vec<_>) =
        root.entries().iter().partition(|(_, node)| matches!(node.value, Value::Table(_)));
    let sections = tables.into_iter().map(|(name, table)| {
        format!("\n[{}]\n{}", key(name), table.entries().iter().map(line).collect::<String>())
    });
    plain.into_iter().map(line).chain(sections).collect::<String>().trim_start().to_owned()
}

fn member((name, node): &(String, Node)) -> String {
    format!("{} = {}", key(name), inline(node))
}

fn key(name: &str) -> String {
    let is_bare = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    if is_bare && !name.is_empty() { name.to_owned() } else { quoted(name) }
}

/// JSON's escapes are TOML's too, but for one character that only TOML forbids.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\x7f', "\\u007f")
}

fn inline(node: &Node) -> String {
    match &node.value {
        Value::Number(value) => {
            let decimal = format!("{:?}", value.to_f64());
            if decimal.parse().as_ref() == Ok(value) {
                decimal.trim_end_matches(".0").to_owned()
            } else {
                quoted(&value.to_string())
            }
        }
        Value::Text(text) => quoted(text),
        Value::Flag(flag) => flag.to_string(),
        Value::List(items) => format!("[{}]", Vec::from_iter(items.iter().map(inline)).join(", ")),
        Value::Table(entries) => {
            format!("{{ {} }}", Vec::from_iter(entries.iter().map(member)).join(", "))
        }
    }
}
