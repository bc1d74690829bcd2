//! The `[buffer]` table.

use crate::{Table, octets};
use slotq_map::Exact;
use slotq_pgf::{Error, Result};
use slotq_service::{Admission, Service};

pub(crate) const KEYS: &[&str] = &["capacity", "thresholds", "octets"];

/// The capacity, if it is all that the table gives and it has symbols.
pub(crate) fn symbolic_capacity(table: &Table<'_>) -> Option<Exact> {
    let is_bounded = table.read("capacity", Table::as_text) != Ok("inf");
    (is_bounded && !table.has("thresholds")).then(|| table.symbolic_count("capacity"))?
}

pub(crate) fn read(table: &Table<'_>, octet_time: Option<&Exact>) -> Result<Admission> {
    table.allow(&[KEYS])?;
    if table.has("octets") {
        return octets::read(table, octet_time);
    }
    if symbolic_capacity(table).is_some() {
        return Ok(Admission::All);
    }
    let Some(thresholds) = table.optional("thresholds", |list| list.as_list(Table::as_count))?
    else {
        return table.read("capacity", rooms);
    };
    let capacity = match table.optional("capacity", rooms)? {
        Some(Admission::Rooms(_)) => {
            return Err(Error::invalid("thresholds share one room, and this gives several")
                .with_remedy("give one capacity, or leave `thresholds` out")
                .at("capacity"));
        }
        given => given.and_then(|rule| rule.most()).or(thresholds.iter().copied().max()),
    };
    Admission::thresholds(capacity.unwrap_or(0), thresholds).map_err(|error| error.at("thresholds"))
}

fn rooms(value: &Table<'_>) -> Result<Admission> {
    if value.as_text() == Ok("inf") {
        Ok(Admission::All)
    } else if value.is_list() {
        Admission::rooms(value.as_list(Table::as_count)?)
    } else {
        Admission::capacity(value.as_count()?)
    }
}

/// Refuses a link's buffer that is smaller than a packet.
pub(crate) fn check_fits(service: &Service, capacity: usize) -> Result<()> {
    let Service::Link(link) = service else { return Ok(()) };
    let largest = link.largest();
    if capacity >= largest {
        return Ok(());
    }
    let message = format!("a packet of {largest} octets never fits a buffer of {capacity}");
    let remedy = format!("a link's capacity counts octets: give at least {largest}");
    Err(Error::invalid(message).with_remedy(remedy))
}

/// Refuses a rule that does not suit the service, or the `classes` that arrive at one queue.
pub(crate) fn check_suited(
    admission: &Admission,
    service: &Service,
    dispersed: bool,
    classes: impl FnOnce() -> Result<usize>,
) -> Result<()> {
    let refuse = |key: &str, message: String, remedy: &str| {
        Err(Error::invalid(message).with_remedy(remedy).at(key).at("buffer"))
    };
    if let Some(capacity) = admission.most().filter(|_| !matches!(admission, Admission::Rooms(_))) {
        check_fits(service, capacity).map_err(|error| error.at("capacity").at("buffer"))?;
    }
    octets::check_suited(admission, service)?;
    let Some(listed) = admission.classes() else { return Ok(()) };
    let has_rooms = matches!(admission, Admission::Rooms(_));
    let key = if has_rooms { "capacity" } else { "thresholds" };
    if has_rooms && !matches!(service, Service::Priority(_)) {
        let message = format!("the list gives {listed} rooms, and only `priority` has several");
        return refuse(key, message, "give one capacity; `thresholds` limits each class in it");
    }
    if dispersed {
        let message = "dispersed arrivals give each class a queue of its own".into();
        return refuse(key, message, "leave `thresholds` out, and give each queue's `capacity`");
    }
    match classes()? {
        arriving if arriving == listed => Ok(()),
        arriving => {
            let noun = if arriving == 1 { "class" } else { "classes" };
            let message =
                format!("the list has {listed} entries, and the arrivals have {arriving} {noun}");
            refuse(key, message, "give one entry for each class; a `mark` step makes classes")
        }
    }
}
