//! A web server's log, in the common or the combined format:
//! `host user user [01/Mar/2026:10:00:00 +0000] "request" status size …`.

use super::calendar::{Calendar, Reading};
use super::lines::{each_line, first_lines};
use crate::Columns;
use crate::read::intake::Intake;
use slotq_model::TextPieces;
use slotq_pgf::{Error, Result};
use std::io::Read;

/// The request's time, and the rest of the line from the request on.
fn stamp(line: &str) -> Option<(Reading<'_>, &str)> {
    let (before, rest) = line.split_once("] \"")?;
    let (date, time) = before.rsplit_once('[')?.1.split_once(':')?;
    let is_date = date.split('/').count() == 3;
    Some((Reading::parse(time).filter(|_| is_date)?.on(date), rest))
}

/// The size that follows the request and its status. A dash is an empty response.
fn size(rest: &str) -> Option<u32> {
    let mut is_escaped = false;
    let end = rest.bytes().position(|byte| {
        let closes = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        closes
    })?;
    match rest[end + 1..].split_ascii_whitespace().nth(1)? {
        "-" => Some(0),
        size => size.parse().ok(),
    }
}

pub(super) fn is_one(text: &str) -> bool {
    let lines = || first_lines(text).lines().filter(|line| !line.trim().is_empty());
    let requests = lines().filter(|line| stamp(line).is_some()).count();
    requests > 0 && 2 * requests >= lines().count()
}

pub(super) fn read(
    text: String,
    pieces: &mut TextPieces<impl Read>,
    intake: &mut Intake,
) -> Result<()> {
    let options = &intake.options;
    if options.names_columns() || options.gaps || options.mtu.is_some() {
        return Err(Error::invalid("an access log has its own times, and holds no packets to cut")
            .with_remedy("leave out the options for gaps, units, columns and the MTU"));
    }
    let given = options.size;
    intake.holds_messages = true;
    intake.columns.get_or_insert_with(|| Columns {
        time: "the time of each request".into(),
        size: given.is_none().then(|| "the size of its response".into()),
    });
    intake.collector.warn(
        "an access log holds responses, not packets: each counts as one packet, without headers"
            .into(),
    );
    let mut calendar = Calendar::default();
    each_line(text, pieces, intake, |line, intake| {
        if line.trim_start().starts_with('#') {
            return Ok(());
        }
        let refusal = |cause: &str| Error::invalid(cause).with_remedy("correct or delete the line");
        let (reading, rest) = stamp(line)
            .ok_or_else(|| refusal("this line of the access log has no time and request"))?;
        let size = given
            .or_else(|| size(rest))
            .ok_or_else(|| refusal("no size below 2^32 follows this request and its status"))?;
        let stamp =
            calendar.stamp(&reading).map_err(|cause| refusal(&format!("the time {cause}")))?;
        intake.add_plain(stamp, size)
    })?;
    intake.origin = calendar.origin();
    Ok(())
}
