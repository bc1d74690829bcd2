//! Reading a filter. As in tcpdump, `and` and `or` bind alike, from left to right, and a bare value
//! takes the words of the one before: `port 80 or 443`.

use super::test::{Join, Side, Test, bits};
use crate::frame::{ARP, IPV4, IPV6, parse_mac};
use etherparse::IpNumber;
use slotq_pgf::{Error, Result};
use std::net::{IpAddr, Ipv4Addr};

const MAX_WORDS: usize = 10_000;
const MAX_DEPTH: usize = 64;
const WORDS: &str = "use host, net, port, portrange or ether, each with src or dst; tcp, udp, \
    sctp, icmp, icmp6, ip, ip6, arp, vlan, inbound or outbound; and, or, not and brackets";

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Host,
    Net,
    Port,
    PortRange,
    Ether,
}

/// The words before a value.
#[derive(Clone)]
struct Qualifiers {
    protocol: Option<Test>,
    side: Side,
    kind: Kind,
}

struct Parser<'a> {
    words: Vec<&'a str>,
    next: usize,
    last: Option<Qualifiers>,
}

pub(super) fn parse(text: &str) -> Result<Test> {
    let words = words(text);
    if words.len() > MAX_WORDS {
        let found = format!("the filter has {} words", words.len());
        return Err(Error::limit(found, MAX_WORDS, "name networks and ranges of ports"));
    }
    let mut parser = Parser { words, next: 0, last: None };
    let test = parser.chain(0)?;
    match parser.peek(0) {
        "" => Ok(test),
        _ => Err(parser.expected("`and` or `or`", WORDS)),
    }
}

fn words(mut text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    loop {
        text = text.trim_start();
        let length = match text.as_bytes() {
            [] => return words,
            [b'&', b'&', ..] | [b'|', b'|', ..] => 2,
            [b'(' | b')' | b'!' | b'&' | b'|', ..] => 1,
            _ => {
                text.find(|c: char| c.is_whitespace() || "()!&|".contains(c)).unwrap_or(text.len())
            }
        };
        words.push(&text[..length]);
        text = &text[length..];
    }
}

fn protocol(word: &str) -> Option<Test> {
    Some(match word {
        "ip" => Test::EtherType(IPV4),
        "ip6" => Test::EtherType(IPV6),
        "arp" => Test::EtherType(ARP),
        "tcp" => Test::Protocol(IpNumber::TCP),
        "udp" => Test::Protocol(IpNumber::UDP),
        "sctp" => Test::Protocol(IpNumber::SCTP),
        "icmp" => Test::Protocol(IpNumber::ICMP),
        "icmp6" => Test::Protocol(IpNumber::IPV6_ICMP),
        _ => return None,
    })
}

/// An address with the mask of its prefix: `10.0.0.0/8`, `2001:db8::/32`, or `192.168` for a /16.
fn network(word: &str) -> Option<(IpAddr, u128)> {
    let (address, length) = word.split_once('/').map_or((word, None), |own| (own.0, Some(own.1)));
    let (address, width, given): (IpAddr, u32, u32) = if address.contains(':') {
        (address.parse().ok()?, 128, 128)
    } else {
        let parts = address.split('.').count();
        let whole = address.to_owned() + &".0".repeat(4usize.checked_sub(parts)?);
        (whole.parse().ok()?, 32, 8 * parts as u32)
    };
    let length = length.map_or(Some(given), |length| length.parse().ok())?;
    let host_bits = width.checked_sub(length)?;
    Some((address, u128::MAX.checked_shl(host_bits).unwrap_or(0)))
}

impl<'a> Parser<'a> {
    /// The word so far ahead, or nothing at the end.
    fn peek(&self, ahead: usize) -> &'a str {
        self.words.get(self.next + ahead).copied().unwrap_or("")
    }

    fn take(&mut self, any: &[&str]) -> bool {
        let found = any.contains(&self.peek(0));
        self.next += usize::from(found);
        found
    }

    /// Takes the next word if `read` makes something of it.
    fn read<T>(&mut self, read: impl FnOnce(&str) -> Option<T>) -> Option<T> {
        read(self.peek(0)).inspect(|_| self.next += 1)
    }

    fn expected(&self, what: &str, remedy: &str) -> Error {
        let found = match self.peek(0) {
            "" => "ends".to_owned(),
            word => format!("has {word:?} as word {}", self.next + 1),
        };
        Error::invalid(format!("the filter {found}, where {what} should come")).with_remedy(remedy)
    }

    fn chain(&mut self, depth: usize) -> Result<Test> {
        let (first, mut rest) = (self.term(depth)?, Vec::new());
        while let Some(join) = self.read(|word| match word {
            "and" | "&&" => Some(Join::And),
            "or" | "||" => Some(Join::Or),
            _ => None,
        }) {
            rest.push((join, self.term(depth)?));
        }
        Ok(if rest.is_empty() { first } else { Test::Chain(Box::new(first), rest) })
    }

    fn term(&mut self, depth: usize) -> Result<Test> {
        if depth > MAX_DEPTH {
            return Err(Error::limit("the filter nests too deeply", MAX_DEPTH, "flatten it"));
        }
        if self.take(&["not", "!"]) {
            return Ok(Test::Not(Box::new(self.term(depth + 1)?)));
        }
        if self.take(&["("]) {
            let test = self.chain(depth + 1)?;
            return match self.take(&[")"]) {
                true => Ok(test),
                false => Err(self.expected("`and`, `or` or `)`", "close each bracket")),
            };
        }
        let start = self.next;
        if let Some(test) = self.plain_word()? {
            self.last = None;
            return Ok(test);
        }
        let protocol = self.read(protocol);
        match (self.qualifiers(protocol.clone()), protocol) {
            (Some(qualifiers), _) => self.last = Some(qualifiers),
            (None, Some(protocol)) => {
                self.last = None;
                return Ok(protocol);
            }
            (None, None) => {}
        }
        match self.last.clone() {
            Some(_) if self.next > start && matches!(self.peek(0), "(" | "not" | "!") => {
                self.term(depth + 1)
            }
            Some(qualifiers) if self.next > start || self.peek(0).contains(is_of_a_value) => {
                let test = self.value(&qualifiers)?;
                Ok(qualifiers.protocol.into_iter().fold(test, Test::and))
            }
            _ => Err(self.expected("a test", WORDS)),
        }
    }

    /// A test that takes neither a protocol nor a side.
    fn plain_word(&mut self) -> Result<Option<Test>> {
        if self.peek(0) == "ether" && matches!(self.peek(1), "broadcast" | "multicast") {
            self.next += 1;
        }
        let test = self.read(|word| match word {
            "inbound" => Some(Test::Outbound(false)),
            "outbound" => Some(Test::Outbound(true)),
            "broadcast" => Some(Test::Ether(Side::Destination, [0xff; 6])),
            "multicast" => Some(Test::Multicast),
            "vlan" => Some(Test::Vlan(None)),
            _ => None,
        });
        if test == Some(Test::Vlan(None)) && self.peek(0).starts_with(|c: char| c.is_ascii_digit())
        {
            let id = self.read(|word| word.parse().ok().filter(|&id| id < 4096));
            let id = id.ok_or_else(|| self.expected("a VLAN's number", "give 0 to 4095"))?;
            return Ok(Some(Test::Vlan(Some(id))));
        }
        Ok(test)
    }

    fn side(&mut self) -> Option<Side> {
        let side = self.read(|word| match word {
            "src" => Some(Side::Source),
            "dst" => Some(Side::Destination),
            _ => None,
        })?;
        let both = match (self.peek(0), self.peek(1)) {
            ("or", "src" | "dst") => Side::Either,
            ("and", "src" | "dst") => Side::Both,
            _ => return Some(side),
        };
        self.next += 2;
        Some(both)
    }

    fn qualifiers(&mut self, protocol: Option<Test>) -> Option<Qualifiers> {
        let (start, mut is_ether) = (self.next, self.take(&["ether"]));
        let side = self.side().unwrap_or(Side::Either);
        is_ether |= self.take(&["ether"]);
        let kind = self.read(|word| match word {
            "host" => Some(Kind::Host),
            "net" if !is_ether => Some(Kind::Net),
            "port" if !is_ether => Some(Kind::Port),
            "portrange" if !is_ether => Some(Kind::PortRange),
            _ => None,
        });
        let kind = if is_ether { Kind::Ether } else { kind.unwrap_or(Kind::Host) };
        (self.next > start).then_some(Qualifiers { protocol, side, kind })
    }

    fn value(&mut self, &Qualifiers { side, kind, .. }: &Qualifiers) -> Result<Test> {
        let (test, what, remedy) = match kind {
            Kind::Net => return self.net(side),
            Kind::Host => (
                self.read(|word| Some(Test::Net(side, word.parse().ok()?, u128::MAX))),
                "an IP address",
                "write it as 192.0.2.1 or 2001:db8::1, since names are not looked up; \
                 a prefix goes after `net`, and a hardware address after `ether`",
            ),
            Kind::Port => (
                self.read(|word| word.parse().ok().map(|port| Test::Ports(side, port..=port))),
                "a port",
                "give a number up to 65535, since names are not looked up",
            ),
            Kind::PortRange => (
                self.read(|word| {
                    let (low, high) = word.split_once('-').unwrap_or((word, word));
                    let (low, high): (u16, u16) = (low.parse().ok()?, high.parse().ok()?);
                    Some(Test::Ports(side, low.min(high)..=low.max(high)))
                }),
                "a range of ports",
                "write it as 6000-6008",
            ),
            Kind::Ether => (
                self.read(|word| Some(Test::Ether(side, parse_mac(word)?))),
                "a hardware address",
                "write it as 02:00:00:00:00:01",
            ),
        };
        test.ok_or_else(|| self.expected(what, remedy))
    }

    fn net(&mut self, side: Side) -> Result<Test> {
        let (word, remedy) = (self.peek(0), "write it as 10.0.0.0/8 or 2001:db8::/32");
        let (address, mut mask) =
            self.read(network).ok_or_else(|| self.expected("a network", remedy))?;
        if address.is_ipv4() && self.take(&["mask"]) {
            let given = self.read(|word| word.parse::<Ipv4Addr>().ok());
            mask =
                bits(given.ok_or_else(|| self.expected("a mask", "write it as 255.0.0.0"))?.into());
        }
        if bits(address) & !mask != 0 {
            let message = format!("the filter's network {word} has bits set beyond its prefix");
            return Err(Error::invalid(message).with_remedy("clear them, or use `host`"));
        }
        Ok(Test::Net(side, address, mask))
    }
}

/// No word of the language has a colon, and only protocols have digits.
fn is_of_a_value(c: char) -> bool {
    c.is_ascii_digit() || c == ':'
}
