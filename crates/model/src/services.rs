//! The kinds of `[service]`.

use crate::Table;
use slotq_map::Exact;
use slotq_pgf::{Error, Field, Result};
use slotq_service::{Approximation, Geometric, Law, Link, Priority, Service};

/// Each reads one service for all queues, or one for each.
type Kind = (&'static str, &'static [&'static str], fn(&Table<'_>) -> Result<Vec<Service>>);

pub(crate) const KINDS: &[Kind] = &[
    ("geometric", &["prob", "nodes", "shared", "approximation"], geometric),
    ("link", &["size", "sizes", "weights"], |t| {
        Ok(vec![Service::Link(mixture(t, ["size", "sizes"], Table::as_count, Link::new)?)])
    }),
    ("exponential", &["rate"], |t| continuous(Law::exponential(t.number("rate")?))),
    ("erlang", &["stages", "mean"], |t| {
        continuous(Law::erlang(t.count("stages")?, &t.number("mean")?))
    }),
    ("phase-type", &["start", "generator"], |t| {
        continuous(Law::phase_type(&t.numbers("start")?, t.matrix("generator")?))
    }),
    ("map", &["matrices"], |t| {
        continuous(Law::markovian(t.read("matrices", |list| list.as_list(Table::as_matrix))?))
    }),
    ("deterministic", &["time", "times", "weights"], |t| {
        continuous(mixture(t, ["time", "times"], Table::as_number, Law::deterministic))
    }),
    ("priority", &["classes", "preemptive"], priority),
];

pub(crate) fn read(table: &Table<'_>) -> Result<Vec<Service>> {
    let (_, keys, read) = table.choose("kind", KINDS.iter(), |kind| kind.0)?;
    table.allow(&[&["kind"], keys])?;
    read(table)
}

fn continuous(law: Result<Law>) -> Result<Vec<Service>> {
    Ok(vec![Service::Continuous(law?)])
}

/// Reads one value under `single`, or several under `plural` with their weights.
fn mixture<'a, V, T>(
    table: &Table<'a>,
    [single, plural]: [&str; 2],
    value: impl Fn(&Table<'a>) -> Result<V>,
    build: impl Fn(&[V], &[Exact]) -> Result<T>,
) -> Result<T> {
    if table.either(&[single], &[plural, "weights"])? {
        return table.read(single, |only| {
            build(&[value(only)?], &[Exact::one()]).map_err(Error::without_key)
        });
    }
    build(&table.read(plural, |list| list.as_list(value))?, &table.numbers("weights")?)
}

fn geometric(table: &Table<'_>) -> Result<Vec<Service>> {
    let (probs, nodes) =
        (table.numbers("prob")?, if table.has("nodes") { table.counts("nodes")? } else { vec![1] });
    let queues = probs.len().max(nodes.len());
    for (key, length) in [("prob", probs.len()), ("nodes", nodes.len())] {
        if length == 0 || (length != 1 && length != queues) {
            let error = Error::invalid(format!("the list has {length} entries"));
            return Err(error.with_remedy("give one value, or one for each queue").at(key));
        }
    }
    let server = |queue: usize| {
        Geometric::new(probs[queue % probs.len()].clone(), nodes[queue % nodes.len()]).map_err(
            |error| match error.key() {
                [key] if queues > 1 => error.clone().without_key().at(queue + 1).at(key),
                _ => error,
            },
        )
    };
    if !table.flag("shared")? {
        if table.has("approximation") {
            return Err(Error::invalid("only a shared server is approximated")
                .with_remedy("add shared = true")
                .at("approximation"));
        }
        return (0..queues).map(|queue| server(queue).map(Service::Geometric)).collect();
    }
    if queues > 1 || nodes != [1] {
        let error = Error::invalid("a shared server is one node with one probability");
        return Err(error.with_remedy("give a single `prob`, and no `nodes`").at("shared"));
    }
    let choices = [("matched", Approximation::Matched), ("published", Approximation::Published)];
    let chosen = table
        .has("approximation")
        .then(|| table.choose("approximation", choices.into_iter(), |choice| choice.0))
        .transpose()?;
    Ok(vec![Service::Shared(server(0)?, chosen.map(|choice| choice.1).unwrap_or_default())])
}

fn priority(table: &Table<'_>) -> Result<Vec<Service>> {
    let law = |class: &Table<'_>| {
        match read(class)?.pop() {
        Some(Service::Continuous(law)) => Ok(law),
        _ => Err(Error::invalid("a class takes one service time in continuous time, not a slotted service or a priority")
            .with_remedy("use exponential, erlang, phase-type, map or deterministic")
            .at("kind")),
    }
    };
    let classes = table.read("classes", |list| list.as_list(law))?;
    Ok(vec![Service::Priority(Priority::new(classes, table.flag("preemptive")?)?)])
}
