//! The interfaces of a capture's files, with what was seen and dropped on each.

use super::directions::Directions;
use crate::Stream;
use rustc_hash::FxHashMap;
use slotq_pgf::{Error, Result};

pub(super) const MAX_INTERFACES: usize = 1 << 16;
const LONGEST_NAME: usize = 200;

/// The number and the name. Interfaces of several files or sections are one if both agree.
type Label = (Option<u32>, Option<String>);

#[derive(Debug)]
pub(super) struct Interface {
    label: Label,
    pub is_chosen: bool,
    pub directions: Directions,
    /// The drops that its statistics state. They count from the capture's start, so the most holds.
    pub stated_drops: u64,
    /// The sum of the drops that its packets state.
    pub drops_between: u64,
}

#[derive(Debug)]
pub(super) struct Interfaces {
    wanted: Option<String>,
    pub all: Vec<Interface>,
    places: FxHashMap<Label, usize>,
}

pub(super) fn too_many() -> Error {
    Error::limit("there are too many interfaces", MAX_INTERFACES, "split the capture")
}

impl Interfaces {
    /// The place of the packets of a file that tells no interfaces apart.
    pub const NONE: usize = 0;

    pub fn new(wanted: Option<String>) -> Self {
        let mut interfaces = Self { wanted, all: Vec::new(), places: FxHashMap::default() };
        interfaces.add((None, None));
        interfaces
    }

    fn add(&mut self, label: Label) -> usize {
        let is_chosen = self.wanted.as_deref().is_none_or(|wanted| {
            label.1.as_deref() == Some(wanted) || label.0.is_some_and(|n| wanted.parse() == Ok(n))
        });
        self.places.insert(label.clone(), self.all.len());
        let directions = Directions::default();
        self.all.push(Interface {
            label,
            is_chosen,
            directions,
            stated_drops: 0,
            drops_between: 0,
        });
        self.all.len() - 1
    }

    /// The place in `all` of the interface with this number and name.
    pub fn place(&mut self, number: Option<u32>, name: Option<&str>) -> Result<usize> {
        let printable =
            |name: &str| name.chars().filter(|c| !c.is_control()).take(LONGEST_NAME).collect();
        let label = (number, name.map(printable).filter(|name: &String| !name.is_empty()));
        match self.places.get(&label) {
            Some(&place) => Ok(place),
            None if self.all.len() > MAX_INTERFACES => Err(too_many()),
            None => Ok(self.add(label)),
        }
    }

    /// Refuses an interface that no file has.
    pub fn check_wanted(&self) -> Result<()> {
        let Some(wanted) = self.wanted.as_ref() else { return Ok(()) };
        if self.all.iter().any(|own| own.is_chosen) {
            return Ok(());
        }
        let known = self.all.iter().filter_map(|own| match &own.label {
            (Some(number), Some(name)) => Some(format!("{number} ({name})")),
            (number, name) => number.map(|number| number.to_string()).or(name.clone()),
        });
        let remedy = match known.take(20).collect::<Vec<_>>().join(", ") {
            none if none.is_empty() => "this file tells none apart: leave --interface out".into(),
            known => format!("give the number or the name of one of these: {known}"),
        };
        Err(Error::invalid(format!("the capture has no interface {wanted:?}")).with_remedy(remedy))
    }

    /// The packets that the capture dropped on the chosen interfaces.
    pub fn dropped(&self) -> u64 {
        let chosen = self.all.iter().filter(|own| own.is_chosen);
        chosen.map(|own| own.stated_drops.max(own.drops_between)).fold(0, u64::saturating_add)
    }

    pub fn streams(&self) -> Vec<Stream> {
        let streams = self.all.iter().flat_map(|own| {
            own.directions.split().into_iter().map(|(direction, count)| Stream {
                interface: own.label.0,
                interface_name: own.label.1.clone(),
                direction,
                packets: count.packets,
                octets: count.octets,
            })
        });
        let streams: Vec<Stream> = streams.collect();
        let tells = |own: &Stream| {
            own.interface.is_some() || own.interface_name.is_some() || own.direction.is_some()
        };
        if streams.iter().any(tells) { streams } else { Vec::new() }
    }
}
