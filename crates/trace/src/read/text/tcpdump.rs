//! The lines that tcpdump prints. Only with `-e` do they give a frame's length: the `length` at the
//! end of a line is that of its payload.

use super::calendar::{Calendar, FIRST_PACKET, Reading};
use super::decimal::Decimal;
use super::lines::{each_line, first_lines};
use crate::frame::{ETHERNET_HEADER, Frame, LinkType, parse_mac};
use crate::read::intake::Intake;
use crate::read::interfaces::Interfaces;
use crate::{Columns, ReadOptions};
use slotq_model::TextPieces;
use slotq_pgf::{Error, Result};
use std::io::Read;

/// The packet types of a Linux cooked capture.
const WAYS: [&str; 6] = ["In", "Out", "B", "M", "P", "?"];
/// The length of `2024-12-31`.
const DATE: usize = 10;

enum Stamp<'a> {
    Seconds(i128),
    Clock(Reading<'a>),
    /// A gap to a packet that was stamped earlier.
    Backwards(i128),
}

impl Stamp<'_> {
    /// The nanoseconds, if it is written as `-ttt` and `-ttttt` write theirs.
    fn span(&self) -> Option<i128> {
        match self {
            Self::Seconds(_) => None,
            Self::Clock(reading) => reading.span(),
            Self::Backwards(span) => Some(-span),
        }
    }
}

/// The stamp that starts a line, after the number of `-#` if there is one, and the rest.
fn stamp(line: &str) -> Option<(Stamp<'_>, &str)> {
    let mut line = line.trim_ascii_start();
    let (first, rest) = line.split_once(' ')?;
    if first.bytes().all(|byte| byte.is_ascii_digit()) {
        line = rest.trim_ascii_start();
    }
    let start = if line.as_bytes().get(4) == Some(&b'-') { DATE + 1 } else { 0 };
    let (text, rest) = line.split_at(start + line.get(start..)?.find(' ')?);
    let stamp = match text.strip_prefix('-') {
        _ if !text.contains('.') => return None,
        Some(span) => Stamp::Backwards(Reading::parse(span)?.span()?),
        None if text.contains(':') => Stamp::Clock(Reading::parse(text)?),
        None => {
            let (seconds, _) = Decimal::parse(text, b'.').filter(|read| read.1.is_empty())?;
            Stamp::Seconds(seconds.scaled(9)?)
        }
    };
    Some((stamp, rest.trim_ascii_start()))
}

/// What `-e` prints of the link layer.
struct Link<'a> {
    kind: LinkType,
    /// As an Ethernet frame.
    length: u32,
    frame: Frame<'static>,
    interface: Option<&'a str>,
}

fn link(text: &str) -> Option<Link<'_>> {
    let (head, tail) = text.split_once(", length ")?;
    let length: u32 = tail.split_once(':')?.0.parse().ok()?;
    let mut words = head.split([' ', ',']).filter(|word| !word.is_empty());
    let [first, second, third, fourth] = [(); 4].map(|()| words.next().unwrap_or(""));
    let (mut frame, mut interface) = (Frame::default(), None);
    let kind = if let (Some(source), ">") = (parse_mac(first), second) {
        (frame.source, frame.destination) = (Some(source), parse_mac(third));
        LinkType::Ethernet
    } else if WAYS.contains(&second) && third == "ifindex" {
        (interface, frame.outbound) = (Some(first), Some(second == "Out"));
        frame.interface = fourth.parse().ok();
        LinkType::Cooked2
    } else if WAYS.contains(&first) && head.contains("ethertype") {
        frame.outbound = Some(first == "Out");
        LinkType::Cooked
    } else if first == "AF" {
        LinkType::Loopback
    } else if head.contains(" > ") && (head.contains(", ethertype ") || head.contains("(oui ")) {
        LinkType::Ethernet
    } else {
        return None;
    };
    // Of an 802.3 frame tcpdump prints the length field, which leaves the header out.
    let omitted = if head.ends_with(" 802.3") { ETHERNET_HEADER } else { 0 };

    Some(Link {
        kind,
        length: kind.frame_length(length, &[]).saturating_add(omitted),
        frame,
        interface,
    })
}

/// Whether this is what tcpdump prints of a packet without `-e`, or on a link that has no header.
fn is_plain(text: &str) -> bool {
    let mut words = text.split_ascii_whitespace();
    let [first, second, third] = [(); 3].map(|()| words.next().unwrap_or(""));
    let protocol = if WAYS.contains(&second) { third } else { first };
    protocol == "ARP,"
        || matches!(protocol, "IP" | "IP6" | "ip:") && (text.contains(" > ") || text.contains(" ("))
}

/// How the lines give their times.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Absolute,
    /// `-ttttt`.
    SinceFirst,
    /// `-ttt`.
    Gaps,
}

impl Style {
    /// `None` if the text is not tcpdump's.
    pub fn detect(text: &str, options: &ReadOptions) -> Result<Option<Self>> {
        let lines = || first_lines(text).lines();
        let stamped: Vec<_> = lines().filter_map(stamp).collect();
        let count = |is: fn(&str) -> bool| stamped.iter().filter(|own| is(own.1)).count();
        let (framed, plain) = (count(|text| link(text).is_some()), count(is_plain));
        if stamped.is_empty() && lines().any(|line| link(line).is_some() || is_plain(line)) {
            return Err(Error::invalid("these lines of tcpdump have no times").with_remedy(
                "print them again with `tcpdump -e -tt`, or give the capture itself",
            ));
        }
        if 4 * (framed + plain) <= stamped.len() {
            return Ok(None);
        }
        if plain > framed && options.size.is_none() {
            let cause = "these lines of tcpdump give the lengths of payloads, not of packets";
            return Err(Error::invalid(cause).with_remedy(
                "print them again with `tcpdump -e`, or give the capture itself, as you must for raw IP",
            ));
        }
        let spans: Vec<i128> = stamped.iter().map_while(|own| own.0.span()).collect();
        Ok(Some(match spans[..] {
            _ if options.gaps => Self::Gaps,
            [0, ref rest @ ..] if rest.len() < 2 || keep_rising(rest) => Self::SinceFirst,
            [0, ..] => Self::Gaps,
            _ => Self::Absolute,
        }))
    }
}

/// Whether these are times, of which a few may be out of order, and not gaps.
fn keep_rising(spans: &[i128]) -> bool {
    let falls: i128 = spans.windows(2).map(|pair| (pair[0] - pair[1]).max(0)).sum();
    let rises = spans.windows(2).filter(|pair| pair[1] > pair[0]).count();
    let steps_back = spans.windows(2).filter(|pair| pair[1] < pair[0]).count();
    4 * falls < spans[spans.len() - 1] - spans[0] && 3 * steps_back < rises
}

pub(super) fn read(
    style: Style,
    text: String,
    pieces: &mut TextPieces<impl Read>,
    intake: &mut Intake,
) -> Result<()> {
    if intake.options.names_columns() {
        return Err(Error::invalid("tcpdump's lines have their own times and sizes")
            .with_remedy("leave out the options for units and columns"));
    }
    let given = intake.options.size;
    let time = match style {
        Style::Absolute => "tcpdump's stamps",
        Style::SinceFirst => "tcpdump's times since the first packet",
        Style::Gaps => "tcpdump's gaps",
    };
    let size = given.is_none().then(|| "the frame lengths of -e".into());
    intake.columns.get_or_insert_with(|| Columns { time: time.into(), size });
    let (mut calendar, mut elapsed, mut unsized_lines) = (Calendar::default(), 0, 0u64);
    each_line(text, pieces, intake, |line, intake| {
        // Other lines continue a packet, or are tcpdump's own remarks.
        let Some((stamp, rest)) = stamp(line) else {
            let count = line
                .strip_suffix(" dropped by kernel")
                .or(line.strip_suffix(" dropped by interface"));
            let count = count.and_then(|count| count.split(' ').next()?.parse::<u64>().ok());
            let so_far = &mut intake.interfaces.all[Interfaces::NONE].drops_between;
            *so_far = so_far.saturating_add(count.unwrap_or(0));
            return Ok(());
        };
        let refusal =
            |cause| Error::invalid(format!("the time {cause}")).with_remedy("print it with -tt");
        let stamp = match (style, &stamp) {
            (Style::Absolute, Stamp::Seconds(stamp)) => *stamp,
            (Style::Absolute, Stamp::Clock(reading)) => calendar.stamp(reading).map_err(refusal)?,
            _ => {
                let span =
                    stamp.span().ok_or_else(|| refusal("is not written as the others are"))?;
                elapsed = span + if style == Style::Gaps { elapsed } else { 0 };
                elapsed
            }
        };
        match (link(rest), given) {
            (Some(Link { kind, length, frame, interface }), _) => {
                let place = intake.interfaces.place(frame.interface, interface)?;
                let kind = if given.is_some() { LinkType::Ethernet } else { kind };
                intake.add(stamp, given.unwrap_or(length), place, kind, &frame)
            }
            (None, Some(size)) => intake.add_plain(stamp, size),
            (None, None) => {
                unsized_lines += 1;
                Ok(())
            }
        }
    })?;
    if unsized_lines > 0 {
        let warning = format!("{unsized_lines} lines give no frame's length; they are left out");
        intake.collector.warn(warning);
    }
    intake.origin =
        if style == Style::Absolute { calendar.origin() } else { Some(FIRST_PACKET.into()) };
    Ok(())
}
