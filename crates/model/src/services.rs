//! The kinds of `[service]`.

use crate::{LawKind, Table};
use slotq_map::Exact;
use slotq_pgf::{Error, Field, Result};
use slotq_service::{Approximation, Demand, Geometric, Law, Link, Priority, Servers, Service};

pub(crate) const LAWS: &[LawKind] = &[
    LawKind::new("exponential", &["rate", "mean"], |t| match t.either(&["rate"], &["mean"])? {
        true => Law::exponential(t.number("rate")?),
        false => Law::erlang(1, &t.number("mean")?),
    }),
    LawKind::new("hyperexponential", &["rates", "weights"], |t| {
        Law::hyperexponential(&t.numbers("rates")?, &t.numbers("weights")?)
    }),
    LawKind::new("erlang", &["stages", "mean"], |t| match t.symbolic_count("stages") {
        Some(stages) => Law::stages(stages, t.number("mean")?),
        None => Law::erlang(t.count("stages")?, &t.number("mean")?),
    }),
    LawKind::new("phase-type", &["start", "generator"], |t| {
        Law::phase_type(&t.numbers("start")?, t.matrix("generator")?)
    }),
    LawKind::new("map", &["matrices"], |t| {
        Law::markovian(t.read("matrices", |list| list.as_list(Table::as_matrix))?)
    }),
    LawKind::new(
        "deterministic",
        &["time", "rate", "times", "weights", "octet_time"],
        deterministic,
    ),
    LawKind::new("gamma", &["mean", "scv"], |t| Law::gamma(t.number("mean")?, t.number("scv")?)),
    LawKind::new("lognormal", &["mean", "scv"], |t| {
        Law::lognormal(t.number("mean")?, t.number("scv")?)
    }),
    LawKind::new("pareto", &["mean", "shape"], |t| {
        Law::pareto(t.number("mean")?, t.number("shape")?)
    }),
    LawKind::new("uniform", &["low", "high"], |t| {
        Law::uniform(t.number("low")?, t.number("high")?)
    }),
    LawKind::new("general", &["mean", "scv", "third_moment"], |t| {
        Law::general(
            t.number("mean")?,
            t.number("scv")?,
            t.optional("third_moment", Table::as_number)?,
        )
    }),
];

/// The services that are no law of times. Each reads one service for all queues, or one for each.
type Kind = (&'static str, &'static [&'static str], fn(&Table<'_>) -> Result<Vec<Service>>);

pub(crate) const KINDS: &[Kind] = &[
    ("geometric", &["prob", "nodes", "servers", "shared", "approximation"], geometric),
    ("link", &["size", "sizes", "weights"], link),
    ("priority", &["classes", "preemptive"], priority),
];

pub(crate) fn read(table: &Table<'_>) -> Result<Vec<Service>> {
    let laws = || table.extra_laws.iter().chain(LAWS);
    let names = KINDS.iter().map(|kind| kind.0).chain(laws().map(|law| law.name));
    let name = table.choose("kind", names, |name| *name)?;
    if let Some(law) = laws().find(|law| law.name == name) {
        table.allow(&[&["kind"], law.keys, &["servers"]])?;
        let law = (law.read)(table)?;
        return Ok(vec![match table.optional("servers", Table::as_count)? {
            None | Some(1) => Service::Continuous(law),
            Some(count) => Service::Several(Servers::new(law, count)?),
        }]);
    }
    let (_, keys, read) = table.choose("kind", KINDS.iter(), |kind| kind.0)?;
    if table.has("servers") && !keys.contains(&"servers") {
        return Err(Error::invalid(format!("`{name}` has one server"))
            .with_remedy("leave `servers` out, or use `geometric` or a law of service times")
            .at("servers"));
    }
    table.allow(&[&["kind"], keys])?;
    read(table)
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

fn deterministic(table: &Table<'_>) -> Result<Law> {
    if !table.has("rate") {
        return mixture(table, ["time", "times"], Table::as_number, Law::deterministic);
    }
    table.either(&["rate"], &["time", "times", "weights"])?;
    let time = Law::exponential(table.number("rate")?)?.work::<Exact>(0)?;
    Law::deterministic(&[time], &[Exact::one()])
}

fn link(table: &Table<'_>) -> Result<Vec<Service>> {
    let build = |sizes: &[Exact], shares: &[Exact]| {
        let known = sizes.iter().map(|size| Some(size.as_number()?.to_i64()? as usize));
        match known.collect::<Option<Vec<_>>>() {
            Some(sizes) => Link::new(&sizes, shares).map(Service::Link),
            None => Service::open_link(sizes, shares),
        }
    };
    Ok(vec![mixture(table, ["size", "sizes"], Table::as_open_count, build)?])
}

fn geometric(table: &Table<'_>) -> Result<Vec<Service>> {
    let holds = table.has("servers");
    if holds && table.has("nodes") {
        return Err(Error::invalid("`servers` and `nodes` do not go together")
            .with_remedy("give `servers` that each hold a cell, or `nodes` that each take any")
            .at("servers"));
    }
    let count_key = if holds { "servers" } else { "nodes" };
    let probs = table.numbers("prob")?;
    let nodes = if table.has(count_key) { table.counts(count_key)? } else { vec![1] };
    let build = if holds { Geometric::servers } else { Geometric::new };
    let queues = probs.len().max(nodes.len());
    for (key, length) in [("prob", probs.len()), (count_key, nodes.len())] {
        if length == 0 || (length != 1 && length != queues) {
            let error = Error::invalid(format!("the list has {length} entries"));
            return Err(error.with_remedy("give one value, or one for each queue").at(key));
        }
    }
    let server = |queue: usize| {
        build(probs[queue % probs.len()].clone(), nodes[queue % nodes.len()]).map_err(|error| {
            match error.key() {
                [key] if queues > 1 => error.clone().without_key().at(queue + 1).at(key),
                _ => error,
            }
        })
    };
    if !table.flag("shared")? {
        if table.has("approximation") {
            return Err(Error::invalid("only a shared server is approximated")
                .with_remedy("add shared = true")
                .at("approximation"));
        }
        return (0..queues).map(|queue| server(queue).map(Service::Geometric)).collect();
    }
    if queues > 1 || nodes != [1] || holds {
        let error = Error::invalid("a shared server is one node with one probability");
        return Err(error
            .with_remedy("give a single `prob`, and no `nodes` or `servers`")
            .at("shared"));
    }
    let choices = [
        ("joint", Approximation::Joint),
        ("matched", Approximation::Matched),
        ("published", Approximation::Published),
    ];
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
        Some(Service::Several(_)) => Err(Error::invalid("the classes of `priority` share one server")
            .with_remedy("leave `servers` out")
            .at("servers")),
        _ => Err(Error::invalid("a class takes one service time in continuous time, not a slotted service or a priority")
            .with_remedy("use a law such as exponential, phase-type, deterministic or lognormal")
            .at("kind")),
    }
    };
    let classes = table.read("classes", |list| list.as_list(law))?;
    Ok(vec![Service::Priority(Priority::new(classes, table.flag("preemptive")?)?)])
}
