//! The kinds of `[arrivals]`.

use crate::table::Source;
use crate::{SourceKind, Table, services, steps};
use slotq_map::{
    ArrivalProcess, Copies, Dispersed, Exact, OnOff, Process, Renewal, Slots, Stepped, Sum,
    at_least,
};
use slotq_passage::{Scalar, Time};
use slotq_pgf::{Error, Field, Result};
use slotq_service::{Law, Service, first_phases};
use std::sync::Arc;

fn shared(source: Result<impl ArrivalProcess + 'static>) -> Result<Source> {
    Ok(Arc::new(source?))
}

pub(crate) const KINDS: &[SourceKind] = &[
    SourceKind::new("bernoulli", &["rate"], |t| shared(Process::bernoulli(t.number("rate")?))),
    SourceKind::new("onoff", &["rate", "burst", "stay_on", "stay_off"], |t| shared(on_off(t))),
    SourceKind::new(
        "dispersed",
        &["rates", "bursts", "queues", "rate", "burst", "stay_on", "stay_off"],
        |t| shared(dispersed(t)),
    ),
    SourceKind::new("renewal", &["pmf", "pgf"], |t| {
        shared(by_law(t, Renewal::from_pmf, Renewal::from_pgf))
    }),
    SourceKind::new("modulated", &["matrix", "emits"], |t| {
        shared(Process::modulated(t.matrix("matrix")?, &t.counts("emits")?))
    }),
    SourceKind::new("dmap", &["matrices"], |t| shared(matrices(t, Time::Slotted))),
    SourceKind::new("poisson", &["rate", "slotted"], poisson),
    SourceKind::new("batch", &["pmf", "pgf"], |t| {
        shared(by_law(t, Slots::from_pmf, Slots::from_pgf))
    }),
    SourceKind::new("mmpp", &["generator", "rates"], |t| {
        shared(Process::mmpp(t.matrix("generator")?, &t.numbers("rates")?))
    }),
    SourceKind::new("ipp", &["rate", "on_to_off", "off_to_on", "peak", "mean", "burst"], |t| {
        shared(ipp(t))
    }),
    SourceKind::new("gaps", &["law"], |t| shared(t.read("law", gaps))),
    SourceKind::new("map", &["matrices"], |t| shared(matrices(t, Time::Continuous))),
    SourceKind::new("marked", &["hidden", "events", "slotted"], |t| shared(marked(t))),
    SourceKind::new("overflow", &["rates", "service", "batch"], |t| {
        let batch = if t.has("batch") { t.numbers("batch")? } else { vec![Exact::one()] };
        shared(Process::overflow(&t.numbers("rates")?, &t.numbers("service")?, &batch))
    }),
    SourceKind::new("sum", &["sources"], |t| {
        shared(Sum::new(t.read("sources", |list| list.as_list(read))?))
    }),
    SourceKind::new("join", &["sources"], |t| {
        shared(Sum::joined(t.read("sources", |list| list.as_list(read))?))
    }),
];

pub(crate) fn read(table: &Table<'_>) -> Result<Source> {
    let kind = table.choose("kind", table.extra_kinds.iter().chain(KINDS), |kind| kind.name)?;
    table.allow(&[&["kind"], kind.keys, &["copies", "steps"]])?;
    let mut source = (kind.read)(table)?;
    match table.optional("copies", Table::as_open_count)?.filter(|count| *count != Exact::one()) {
        None => {}
        Some(count) if count.is_zero() => {
            return Err(
                Error::invalid("the number of copies is at least 1, and this is 0").at("copies")
            );
        }
        Some(count) => source = Arc::new(Copies::counted(source, count)),
    }
    match table.optional("steps", |list| list.as_list(steps::read))? {
        Some(steps) if !steps.is_empty() => Ok(Arc::new(Stepped::new(source, steps))),
        _ => Ok(source),
    }
}

fn on_off(table: &Table<'_>) -> Result<OnOff> {
    if table.either(&["rate", "burst"], &["stay_on", "stay_off"])? {
        OnOff::from_rate(table.number("rate")?, table.number("burst")?)
    } else {
        OnOff::from_stays(table.number("stay_on")?, table.number("stay_off")?)
    }
}

fn dispersed(table: &Table<'_>) -> Result<Dispersed> {
    if !table.either(&["rates", "bursts"], &["queues"])? {
        return Dispersed::uniform(&on_off(table)?, table.number("queues")?);
    }
    for uniform in ["rate", "burst", "stay_on", "stay_off"] {
        table.either(&["rates", "bursts"], &[uniform])?;
    }
    let (rates, mut bursts) = (table.numbers("rates")?, table.numbers("bursts")?);
    if !table.read("bursts", |bursts| Ok(bursts.is_list()))? {
        bursts.resize(rates.len(), bursts[0].clone());
    }
    Dispersed::new(&rates, &bursts)
}

fn ipp(table: &Table<'_>) -> Result<Process<Exact>> {
    if table.either(&["rate", "on_to_off", "off_to_on"], &["peak", "mean", "burst"])? {
        return Process::ipp(
            table.number("rate")?,
            table.number("on_to_off")?,
            table.number("off_to_on")?,
        );
    }
    let (peak, mean, burst) =
        (table.number("peak")?, table.number("mean")?, table.number("burst")?);
    at_least(&mean, 0, "a rate").map_err(|error| error.at("mean"))?;
    if (&peak - &mean).is_below_zero() {
        let error = Error::invalid("the mean rate is above the peak");
        return Err(error.with_remedy("give a `peak` of at least `mean`").at("mean"));
    }
    if burst.is_zero() || burst.is_below_zero() {
        let error =
            Error::invalid(format!("a mean burst is above 0, and this is {}", burst.readable()));
        return Err(error.at("burst"));
    }
    if mean == peak || mean.is_zero() {
        return Process::poisson(&[mean]);
    }
    let ending = &peak / burst;
    let starting = &ending * &mean / (&peak - &mean);
    Process::ipp(peak, ending, starting)
}

/// The renewal process whose gaps have the law of a service table.
fn gaps(law: &Table<'_>) -> Result<Process<Exact>> {
    if let Some(stages) = law.symbolic_count("stages") {
        return Err(slotq_map::open_count(&stages).at("stages"));
    }
    match services::read(law)?.pop() {
        Some(Service::Continuous(Law::Markovian { completions, .. })) if first_phases(&completions.arriving()).is_some() => Ok(completions),
        _ => Err(Error::invalid("gaps are independent, and their law is phase-type")
            .with_remedy("use exponential, erlang, hyperexponential or phase-type; many Erlang stages come close to fixed gaps")
            .at("kind")),
    }
}

fn poisson(table: &Table<'_>) -> Result<Source> {
    if !table.flag("slotted")? {
        return shared(Process::poisson(&table.numbers("rate")?));
    }
    let class = |rate: &Table<'_>| shared(Slots::poisson(rate.as_number()?));
    table.read("rate", |rates| match rates.as_list(class)? {
        mut only if only.len() == 1 => Ok(only.remove(0)),
        classes => shared(Sum::joined(classes).map_err(Error::without_key)),
    })
}

/// A source that is given by a law, as its `pmf` or its `pgf`.
fn by_law<T>(
    table: &Table<'_>,
    from_pmf: fn(&[Exact]) -> Result<T>,
    from_pgf: fn(Exact) -> Result<T>,
) -> Result<T> {
    if table.either(&["pmf"], &["pgf"])? {
        from_pmf(&table.numbers("pmf")?)
    } else {
        from_pgf(table.read("pgf", Table::as_function_of_z)?)
    }
}

fn matrices(table: &Table<'_>, time: Time) -> Result<Process<Exact>> {
    Process::from_matrices(time, table.read("matrices", |list| list.as_list(Table::as_matrix))?)
}

fn marked(table: &Table<'_>) -> Result<Process<Exact>> {
    let event = |event: &Table<'_>| {
        event.allow(&[&["counts", "matrix"]])?;
        Ok((event.read("counts", Table::as_batch)?, event.matrix("matrix")?))
    };
    let time = if table.flag("slotted")? { Time::Slotted } else { Time::Continuous };
    Process::marked(
        time,
        table.matrix("hidden")?,
        table.read("events", |list| list.as_list(event))?,
    )
}
