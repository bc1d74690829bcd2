//! A model's formula page.

use crate::{DescribeOptions, SolveOptions, Value};
use slotq_map::convert;
use slotq_model::{Model, ModelFile, read_text};
use slotq_pgf::{Definition, Error, Formula, Rational, Result, Wide};
use std::io::Read;
use std::time::Duration;

const MAX_SAVED_BYTES: usize = 16 << 20;
/// After this long a diff is still right, though perhaps not the shortest.
const DIFF_TIME: Duration = Duration::from_secs(2);
/// A formula with more characters than this runs off the page, and is left to `derive`.
const LONGEST_FORMULA: usize = 1_200;
const MAX_POINTS: usize = 10_000;

/// A user's text, with whatever Markdown would act on escaped.
fn plain(text: &str) -> String {
    let escaped =
        |c: char| if "\\`*_[]<>#$|~&".contains(c) { format!("\\{c}") } else { c.to_string() };
    text.split_whitespace().collect::<Vec<_>>().join(" ").chars().map(escaped).collect()
}

fn math(formula: &Formula) -> String {
    let latex = formula.latex();
    if latex.len() > LONGEST_FORMULA {
        "(This formula is too long for the page.)\n\n".into()
    } else {
        format!("```math\n{latex}\n```\n\n")
    }
}

fn named(name: &str, formula: &Formula) -> String {
    format!("`{name}`\n\n{}", math(formula))
}

/// A model's formulas, their derivation and a table of values, as Markdown whose mathematics renders
/// on GitHub: the text to keep under a snapshot test.
///
/// The formulas are in the names of `[parameters]`. The values come from the numeric solvers, at
/// each point of the grid that `[table]` lists.
///
/// # Errors
/// As [`derive`](crate::derive) and [`solve`](crate::solve), and past 10,000 points.
pub fn formula_page(file: &ModelFile) -> Result<String> {
    let model = file.symbolic().model()?;
    let title = model.title().map(|title| format!("# {}\n\n", plain(title)));
    let about = model.description().map(|description| plain(description) + "\n\n");
    let values = values(file, &model)?;
    let formulas = if model.has_service() { derivation(&model)? } else { description(&model)? };
    Ok(title.into_iter().chain(about).chain([formulas, values]).collect())
}

/// How a `saved` page differs from [`formula_page`], as a unified diff; `None` if it is current.
/// Its encoding and the ends of its lines do not count.
///
/// # Errors
/// As [`formula_page`], and if the saved page cannot be read or has over 16 MiB.
pub fn page_difference(file: &ModelFile, saved: impl Read) -> Result<Option<String>> {
    let lines = |text: &str| text.trim_end().lines().map(|line| line.to_owned() + "\n").collect();
    let [saved, current]: [String; 2] =
        [lines(&read_text(saved, MAX_SAVED_BYTES)?), lines(&formula_page(file)?)];
    let diff = similar::TextDiff::configure().timeout(DIFF_TIME).diff_lines(&saved, &current);
    Ok((saved != current).then(|| diff.unified_diff().header("saved", "current").to_string()))
}

fn derivation(model: &Model) -> Result<String> {
    let derivation = match crate::derive(model) {
        Err(error) if error.kind() == crate::ErrorKind::Limit => {
            return Ok("This model is too large for formulas.\n\n".into());
        }
        derivation => derivation?,
    };
    let mut text = String::new();
    for (number, queue) in
        (1..).zip(&derivation.queues).filter(|(_, queue)| queue.formulas().next().is_some())
    {
        let of =
            if derivation.queues.len() > 1 { format!(" of queue {number}") } else { String::new() };
        let results =
            queue.formulas().filter(|(name, _)| !["gap_pgf", "root_equation"].contains(name));
        text += &format!(
            "## Formulas{of}\n\n{}",
            results.map(|(name, formula)| named(name, formula)).collect::<String>()
        );
        if !queue.definitions.is_empty() {
            let statements = queue.definitions.iter().flat_map(Definition::statements);
            text += &format!("where\n\n{}", statements.map(|own| math(&own)).collect::<String>());
        }
        text += &format!("## Derivation{of}\n\n");
        for (number, step) in (1..).zip(&queue.steps) {
            text += &format!(
                "**{number}.** {}\n\n{}",
                plain(&step.text.replace('`', "")),
                step.formulas.iter().map(math).collect::<String>()
            );
        }
    }
    Ok(text)
}

fn describe(model: &Model, matrices: bool) -> Result<crate::Description> {
    let mut options = DescribeOptions::default();
    (options.lags, options.exact, options.matrices) = (Some(1), matrices, matrices);
    crate::describe(model, &options)
}

fn description(model: &Model) -> Result<String> {
    let description = describe(model, true)?;
    let measures = description.exact.iter().flat_map(|exact| exact.named());
    let formulas: String =
        measures.filter_map(|(name, value)| Some(named(&name, value.as_formula()?))).collect();
    let matrices = description.matrices.iter().flat_map(|matrices| matrices.named());
    let matrices: String = matrices
        .map(|(name, rows)| math(&Formula::symbol(&name).equals(&Formula::matrix(rows.clone()))))
        .collect();
    Ok(format!(
        "## Formulas\n\n{formulas}## Derivation\n\nThe recording gives these matrices. The index counts the arrivals that a move brings, \
         and the formulas follow from the stationary law of their sum.\n\n{matrices}"
    ))
}

/// The numeric solvers' results over the grid of `[table]`.
fn values(file: &ModelFile, model: &Model) -> Result<String> {
    let points: f64 = model.table().iter().map(|(_, values)| values.len() as f64).product();
    if points > MAX_POINTS as f64 {
        let error = Error::limit(
            format!("the table has {points} points"),
            MAX_POINTS,
            "use `sweep` for so many",
        );
        return Err(model.locate(error.at("table")));
    }
    let mut grid = vec![(Vec::new(), file.clone())];
    for (key, values) in model.table() {
        let points = grid.iter().flat_map(|point| values.iter().map(move |value| (point, value)));
        let extended = points.map(|((cells, file), value): (&(Vec<String>, ModelFile), _)| {
            let (mut file, number) = (file.clone(), convert::<Rational>(value)?);
            let cell = Wide::from(&number).to_string();
            file.set_number(key, number)?;
            Ok(([&cells[..], &[cell]].concat(), file))
        });
        let placed = |error: Error| model.locate(error.without_key().at(key).at("table"));
        grid = extended.collect::<Result<_>>().map_err(placed)?;
    }
    let mut header: Vec<String> = model.table().iter().map(|(key, _)| plain(key)).collect();
    let mut rows = Vec::new();
    for (cells, file) in &grid {
        let model = file.model()?;
        if !model.symbols().is_empty() {
            return Ok(String::new());
        }
        for measures in measures(&model)? {
            header.truncate(cells.len());
            header.extend(measures.iter().map(|(name, _)| format!("`{name}`")));
            let numbers = measures
                .iter()
                .map(|(_, value)| value.map_or("-".into(), |value| format!("{value:.10}")));
            rows.push(cells.iter().cloned().chain(numbers).collect());
        }
    }
    let varied = |name: &String| model.table().iter().any(|(key, _)| key == name);
    let fixed: Vec<String> = model
        .symbols()
        .iter()
        .filter(|name| !varied(name))
        .filter_map(|name| Some(format!("{} = {}", plain(name), file.number(name)?.readable())))
        .collect();
    let lead =
        if fixed.is_empty() { String::new() } else { format!("With {}:\n\n", fixed.join(", ")) };
    let lines = [header.clone(), vec!["---".into(); header.len()]].into_iter().chain(rows);
    Ok(format!(
        "## Values\n\n{lead}{}",
        lines.map(|cells: Vec<String>| format!("| {} |\n", cells.join(" | "))).collect::<String>()
    ))
}

type Row = Vec<(String, Option<Wide>)>;

fn measures(model: &Model) -> Result<Vec<Row>> {
    if !model.has_service() {
        let number = |(name, value): (String, &Value)| {
            (name, if let Value::Number(number) = value { Some(*number) } else { None })
        };
        return Ok(vec![
            describe(model, false)?.descriptors.named().into_iter().map(number).collect(),
        ]);
    }
    let solution = crate::solve(model, &SolveOptions::default())?;
    let row = |(number, queue): (u32, &crate::QueueSolution)| {
        let own = &queue.measures;
        let tail = if model.capacity().is_some() {
            ("loss", Some(own.loss))
        } else {
            ("decay", own.decay)
        };
        let number =
            (solution.queues.len() > 1).then(|| ("queue", Some(Wide::from(f64::from(number)))));
        let all = number.into_iter().chain([
            ("load", Some(own.load)),
            tail,
            ("mean_queue", own.mean_queue),
            ("mean_delay", own.mean_delay),
        ]);
        all.map(|(name, value)| (name.to_owned(), value)).collect()
    };
    Ok((1..).zip(&solution.queues).map(row).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn page(top: &str) -> Result<String> {
        let text = format!("{top}\narrivals = {{ kind = 'poisson', rate = 'a + b' }}");
        formula_page(&ModelFile::parse(&text)?)
    }

    #[test]
    fn a_title_stays_text() {
        assert!(page("title = '<b>$x$</b>'").unwrap().starts_with(r"# \<b\>\$x\$\</b\>"));
    }

    #[test]
    fn a_faulty_table_is_refused_at_its_key() {
        let values = format!("{:?}", Vec::from_iter(1..=101));
        for (table, key) in [
            (format!("a = {values}, b = {values}"), "table"),
            ("a = [1, 'c'], b = 1".into(), "table.a"),
            ("c = 1".into(), "table.c"),
        ] {
            assert_eq!(page(&format!("table = {{ {table} }}")).unwrap_err().key().join("."), key);
        }
    }
}
