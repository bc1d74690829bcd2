//! A buffer that counts octets, in continuous time.

use crate::Table;
use slotq_map::Exact;
use slotq_passage::Scalar;
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::{Admission, Law, Service};

/// The `octet_time` of a service table.
pub(crate) fn octet_time(service: &Table<'_>) -> Result<Option<Exact>> {
    service.optional("octet_time", |value| match value.as_number()? {
        time if time.is_zero() || time.is_below_zero() => {
            Err(Error::invalid(format!("an octet takes a time above 0, not {}", time.readable())))
        }
        time => Ok(time),
    })
}

pub(crate) fn read(buffer: &Table<'_>, octet_time: Option<&Exact>) -> Result<Admission> {
    if let Some(other) = ["capacity", "thresholds"].into_iter().find(|key| buffer.has(key)) {
        return Err(Error::invalid(format!("`octets` and `{other}` do not go together"))
            .with_remedy("give one; to size a buffer in octets, use --find buffer.octets")
            .at(other));
    }
    let octet_time = octet_time.ok_or_else(|| {
        Error::invalid("the service does not say how long an octet takes")
            .with_remedy(
                "give a `deterministic` service its `octet_time`, such as \"8 / link_rate\", as `fit` \
                 does; on a slotted `link`, `capacity` counts octets",
            )
            .at("octets")
    })?;
    Ok(Admission::octets(buffer.count("octets")?, octet_time.clone()))
}

/// Refuses a buffer in octets on several servers, or one that some packet never fits.
pub(crate) fn check_suited(admission: &Admission, service: &Service) -> Result<()> {
    let Admission::Octets { octets, octet_time, .. } = admission else { return Ok(()) };
    let refuse = |message: String, remedy: String| {
        Err(Error::invalid(message).with_remedy(remedy).at("octets").at("buffer"))
    };
    let Service::Continuous(Law::Deterministic { times, .. }) = service else {
        return refuse("a buffer in octets has one server".into(), "leave `servers` out".into());
    };
    let sizes = times.iter().filter_map(|(time, _)| (time / octet_time).as_number().cloned());
    match sizes.max().filter(|largest| *largest > Field::from_count(*octets)) {
        Some(largest) => refuse(
            format!(
                "a packet of {:.7} octets never fits a buffer of {octets}",
                Wide::from(&largest)
            ),
            format!("give at least {}", largest.to_f64().ceil()),
        ),
        None => Ok(()),
    }
}
