//! Times written as a clock shows them, with or without a date.

use super::decimal::Decimal;
use crate::capture::NANOSECONDS;

const DAY: i128 = 86_400 * NANOSECONDS;
/// What [`day_number`] gives 1 January 1970.
const EPOCH_DAY: i128 = 719_469;
/// The origin of times that no other file shares.
pub(crate) const FIRST_PACKET: &str = "its first packet";
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// `[date] hh:mm:ss[.fraction] [AM|PM] [zone]`.
pub(super) struct Reading<'a> {
    date: &'a str,
    /// Nanoseconds since the date's midnight, less the zone's offset where that is a number.
    time: i128,
    /// A zone given by name, whose offset is not known.
    zone: &'a str,
}

impl<'a> Reading<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (head, tail) = text.split_once(':')?;
        let date = head.trim_end_matches(|c: char| c.is_ascii_digit());
        let (minutes, tail) = tail.split_once(':').filter(|(minutes, _)| minutes.len() == 2)?;
        let end = tail.find(|c: char| !c.is_ascii_digit() && !".,".contains(c));
        let (seconds, rest) = tail.split_at(end.unwrap_or(tail.len()));
        let mark = if seconds.contains(',') { b',' } else { b'.' };
        let seconds =
            Decimal::parse(seconds, mark).filter(|read| read.1.is_empty())?.0.scaled(9)?;
        let (mut hours, minutes) = (head[date.len()..].parse::<u8>().ok()?, below(minutes, 60)?);
        let mut zone = rest.trim_start();
        for (name, added) in [("AM", 0), ("am", 0), ("PM", 12), ("pm", 12)] {
            if let Some(rest) = zone.strip_prefix(name) {
                (hours, zone) = (hours % 12 + added, rest.trim_start());
            }
        }
        let mut minutes = i128::from(hours) * 60 + minutes;
        if let Some(offset) = zone.strip_prefix(['+', '-']) {
            let (whole, part) = offset.split_at_checked(2)?;
            let part = if part.is_empty() { 0 } else { below(part.trim_start_matches(':'), 60)? };
            minutes -= (below(whole, 24)? * 60 + part) * if zone.starts_with('-') { -1 } else { 1 };
            zone = "";
        } else if matches!(zone, "Z" | "UTC" | "GMT") {
            zone = "";
        }
        // Hardware and IPv6 addresses have colons too.
        let is_time = seconds < 61 * NANOSECONDS && !zone.contains(':');
        let date = date.trim_end_matches([' ', 'T', ',']);
        let is_date = date.is_empty() || date.bytes().filter(u8::is_ascii_digit).count() >= 2;
        (is_time && is_date).then_some(Self {
            date,
            time: minutes * 60 * NANOSECONDS + seconds,
            zone,
        })
    }

    /// The same time on this date.
    pub fn on(self, date: &'a str) -> Self {
        Self { date, ..self }
    }

    /// The nanoseconds, if it has neither date nor zone, and so may be a length of time.
    pub fn span(&self) -> Option<i128> {
        (self.date.is_empty() && self.zone.is_empty()).then_some(self.time)
    }
}

fn below(digits: &str, limit: u8) -> Option<i128> {
    digits.parse::<u8>().ok().filter(|&value| value < limit).map(i128::from)
}

/// The day's number, for a date that starts with its year, names its month, or has points.
fn day_number(date: &str) -> Option<i128> {
    let parts: Vec<&str> =
        date.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()).collect();
    let named = |part: &str| {
        let part = part.to_ascii_lowercase();
        MONTHS.iter().position(|month| part.starts_with(month)).map(|index| index as i128 + 1)
    };
    let [year, month, day] = match parts[..] {
        [year, month, day] if year.len() == 4 && named(year).is_none() => [year, month, day],
        [month, day, year] if named(month).is_some() => [year, month, day],
        [day, month, year] if named(month).is_some() || date.contains('.') => [year, month, day],
        _ => return None,
    };
    let (month, day) = (named(month).or_else(|| below(month, 13))?, below(day, 32)?);
    // Years are counted from March, which puts the leap day last.
    let year = i128::from(year.parse::<u16>().ok()?) - i128::from(month <= 2);
    let days_before_month = (153 * ((month + 9) % 12) + 2) / 5;
    Some(365 * year + year / 4 - year / 100 + year / 400 + days_before_month + day)
}

/// Turns a file's readings into nanoseconds since 1970, or, if the first has no date that is beyond
/// doubt, since the midnight before it.
#[derive(Default)]
pub(super) struct Calendar {
    /// The date, zone and time of the reading before.
    previous: Option<(String, String, i128)>,
    midnight: i128,
}

impl Calendar {
    /// What the stamps count from, unless that is 1970 in universal time or there are none.
    pub fn origin(&self) -> Option<String> {
        let (date, zone, _) = self.previous.as_ref()?;
        match day_number(date) {
            Some(_) => (!zone.is_empty()).then(|| zone.clone()),
            None => Some(format!("midnight {date} {zone}")),
        }
    }

    /// The error says what is wrong with the reading.
    pub fn stamp(&mut self, reading: &Reading<'_>) -> Result<i128, &'static str> {
        if self.previous.is_none() {
            self.midnight = day_number(reading.date).map_or(0, |day| (day - EPOCH_DAY) * DAY);
        }
        let first = || (reading.date.to_owned(), reading.zone.to_owned(), reading.time);
        let (date, zone, time) = self.previous.get_or_insert_with(first);
        if zone != reading.zone {
            return Err("is in another time zone than the line before");
        }
        if date != reading.date {
            let (before, now) = day_number(date)
                .zip(day_number(reading.date))
                .ok_or("is on another day, and the order of day and month is in doubt")?;
            self.midnight += (now - before) * DAY;
            reading.date.clone_into(date);
        } else if date.is_empty() && *time - reading.time > DAY / 2 {
            self.midnight += DAY;
        } else if date.is_empty() && self.midnight > 0 && reading.time - *time > DAY * 23 / 24 {
            // A packet out of order, from just before midnight.
            self.midnight -= DAY;
        }
        *time = reading.time;
        Ok(self.midnight + reading.time)
    }
}
