//! How a model's numbers relate to seconds and octets.

use crate::document::{Node, Value, same_word};
use crate::parameters::Scope;
use crate::wanted::{Wanted, is_kind, looks_slotted};
use slotq_map::Exact;
use slotq_pgf::unit::{Dimension, OCTET, Quantity, SECOND, Unit, has_unit, readable};
use slotq_pgf::{Error, Field, Rational, Result, Wide, parse_with_units};

/// The values of `time_unit`, with their words.
pub(crate) const TIME_UNITS: [(&str, &str); 4] =
    [("s", "seconds"), ("ms", "milliseconds"), ("us", "microseconds"), ("ns", "nanoseconds")];

/// The length of a model's unit of time, and the size of its packets.
#[derive(Clone, Debug, Default)]
pub struct Scale {
    /// `None` for slots of no stated length.
    seconds: Option<Rational>,
    packet: Option<Rational>,
    /// Whether the buffer counts octets.
    pub(crate) is_on_link: bool,
    /// Whether the model speaks in units, so that its answers do too.
    pub(crate) is_real: bool,
}

/// Parses an expression that may have units, with all its names as symbols.
///
/// # Errors
/// With the span of the fault.
pub fn parse_measured(text: &str) -> Result<Exact> {
    parse_with_units(text, &mut |name| Ok(Exact::symbol(name)))
}

/// Parses a time that belongs to no model, such as `3ms`; a plain number counts seconds.
///
/// # Errors
/// If it has symbols, or a unit of another kind.
pub fn parse_seconds(text: &str) -> Result<Rational> {
    let value = Scale::in_seconds().convert(&parse_measured(text)?, Wanted::Time)?;
    let unknown =
        || Error::invalid("this is not a time").with_remedy("write it as 0.002, or as 2ms");
    value.as_number().cloned().ok_or_else(unknown)
}

/// The value of `packet` or `slot`.
fn basis(root: &Node, scope: &Scope<'_>, key: &str, wanted: Dimension) -> Result<Option<Rational>> {
    let Some(node) = root.child(key) else { return Ok(None) };
    let found = Quantity::of(&scope.evaluate(node).map_err(|error| error.at(key))?);
    match found.filter(|own| own.dimension == wanted && own.amount.is_positive()) {
        Some(own) => Ok(Some(own.amount)),
        None => {
            let message =
                format!("`{key}` is {} above 0, and this is {}", wanted.name(), node.described());
            let example = if wanted == Dimension::SIZE { "1500B" } else { "51.2ns" };
            let remedy = format!("give a number with its unit, as in {key} = \"{example}\"");
            Err(Error::invalid(message).with_remedy(remedy).at(key))
        }
    }
}

impl Scale {
    pub(crate) fn new(root: &Node, scope: &Scope<'_>) -> Result<Self> {
        let packet = basis(root, scope, "packet", Dimension::SIZE)?;
        let slot = basis(root, scope, "slot", Dimension::TIME)?;
        let named = TIME_UNITS.iter().find(|(name, _)| {
            let given = root.child("time_unit").map(|node| &node.value);
            matches!(given, Some(Value::Text(text)) if same_word(text, name))
        });
        let unit = named.and_then(|own| Unit::named(own.0));
        let is_slotted = || {
            ["service", "arrivals"].iter().any(|name| root.child(name).is_some_and(looks_slotted))
        };
        Ok(Self {
            is_real: packet.is_some() || slot.is_some(),
            is_on_link: root.child("service").is_some_and(|own| is_kind(own, "link")),
            seconds: slot.or_else(|| {
                (!is_slotted()).then(|| unit.map_or(Rational::ONE, |own| own.one.amount))
            }),
            packet,
        })
    }

    /// The scale of a capture.
    pub fn in_seconds() -> Self {
        Self { seconds: Some(Rational::ONE), is_real: true, ..Self::default() }
    }

    /// The same for slots of no stated length.
    pub(crate) fn in_bare_slots(self) -> Self {
        Self { seconds: None, ..self }
    }

    /// The seconds in the model's unit of time, if it speaks in units and has one.
    pub fn seconds(&self) -> Option<Wide> {
        self.seconds.as_ref().filter(|_| self.is_real).map(Wide::from)
    }

    /// The octets in a packet, if the model says.
    pub fn packet(&self) -> Option<Wide> {
        self.packet.as_ref().map(Wide::from)
    }

    /// A time of the model with its unit, if the model speaks in units.
    pub fn time(&self, time: Wide) -> Option<String> {
        Some(readable(time * self.seconds()?, Dimension::TIME, 6))
    }

    /// The octets that 1 stands for in a value of this dimension.
    fn octets(&self, wanted: Wanted, dimension: Option<Dimension>) -> Option<Rational> {
        let is_size_on_link = self.is_on_link && dimension == Some(Dimension::SIZE);
        match wanted {
            Wanted::Octets => Some(Rational::ONE),
            Wanted::Any if is_size_on_link => Some(Rational::ONE),
            _ => self.packet.clone(),
        }
    }

    /// A value in the model's own units. A symbol may stand for any unit, so a formula is not checked.
    pub(crate) fn convert(&self, value: &Exact, wanted: Wanted) -> Result<Exact> {
        if !has_unit(value) {
            return Ok(value.clone());
        }
        let dimension = Quantity::of(value).map(|own| own.dimension);
        if value.symbols().iter().all(|name| [SECOND, OCTET].contains(&name.as_str())) {
            check(dimension, wanted)?;
        }
        let mut value = value.clone();
        if value.degree(SECOND) > 0 {
            let seconds = self.seconds.as_ref().ok_or_else(|| {
                Error::invalid("this has a unit of time, and the model counts slots").with_remedy(
                    "give a slot's length at the top of the model, as in slot = \"51.2ns\"",
                )
            })?;
            value = value.substitute(SECOND, &seconds.reciprocal().into())?;
        }
        if value.degree(OCTET) > 0 {
            let octets = self.octets(wanted, dimension).ok_or_else(|| {
                Error::invalid("this counts bits or octets, and the queue counts packets")
                    .with_remedy(
                        "give their size at the top of the model, as in packet = \"1500B\"",
                    )
            })?;
            value = value.substitute(OCTET, &octets.reciprocal().into())?;
        }
        let is_room = matches!(wanted, Wanted::Room);
        match value.as_number().filter(|_| is_room).map(Rational::floor) {
            Some(whole) if whole.is_zero() => Err(Error::invalid(
                "this room holds no whole packet",
            )
            .with_remedy("give at least the size of `packet`; Mb counts bits, and MB octets")),
            Some(whole) => Ok(whole.into()),
            None => Ok(value),
        }
    }

    /// The same, with octets for packets and seconds for slots where the model gives no size. A
    /// parameter needs none, since its unit may cancel where it is used.
    pub(crate) fn completed(&self) -> Self {
        let [seconds, packet] =
            [&self.seconds, &self.packet].map(|own| own.clone().or(Some(Rational::ONE)));
        Self { seconds, packet, ..*self }
    }

    /// What a number in the model's units comes to in seconds and octets.
    pub(crate) fn quantity(
        &self,
        number: &Rational,
        dimension: Dimension,
        wanted: Wanted,
    ) -> Option<Quantity> {
        let needed = |power: i32, size: Option<Rational>| {
            if power == 0 { Some(Rational::ONE) } else { size }
        };
        let second = needed(dimension.seconds, self.seconds.clone())?;
        let octet = needed(dimension.octets, self.octets(wanted, Some(dimension)))?;
        Some(Quantity { amount: number * dimension.at(&second, &octet), dimension })
    }
}

fn check(found: Option<Dimension>, wanted: Wanted) -> Result<()> {
    let Some(found) = found else {
        return Err(Error::invalid("this adds numbers of different units")
            .with_remedy("give each term a unit of the same kind, as in 1ms + 200us"));
    };
    if wanted == Wanted::Any || wanted.dimensions().contains(&found) {
        return Ok(());
    }
    let (name, remedy) = wanted.described();
    Err(Error::invalid(format!("this is {}, and {name} is wanted", found.name()))
        .with_remedy(remedy))
}

/// What to write, if a name without a value looks like a unit that was meant.
pub(crate) fn unit_hint(name: &str) -> Option<String> {
    let unit = Unit::named(name).filter(|own| own.doubt.is_none())?;
    match unit.one.dimension {
        _ if matches!(name, "b" | "B" | "h") => None,
        Dimension::TIME => Some(format!(
            "for a unit write 5 {name}, and for a rate 1000 pps or 1000 packets/{name}"
        )),
        Dimension::PLAIN => None,
        _ => Some(format!("for a unit write 10 {name}, without `*`")),
    }
}
