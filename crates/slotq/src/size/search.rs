//! Finding where a measure that moves one way crosses its bound.

use slotq_pgf::{Error, ErrorKind, Field, Rational, Result, Wide};

/// A measure this close to its bound meets it, so that rounding cannot break a tie.
const TIE: f64 = 1e-14;
/// The relative width to which a value that need not be whole is narrowed, and its digits.
const WIDTH: f64 = 1e-11;
const DIGITS: usize = 9;
/// The search reaches this many times the starting value, and this many times less.
const REACH: f64 = 1e18;

#[derive(Clone)]
pub(super) struct Probe {
    pub value: Rational,
    /// `None` where it is infinite.
    pub measure: Option<Wide>,
    /// Whether larger values leave the measure as it is.
    pub is_limit: bool,
}

impl Probe {
    /// The logarithm of the measure over the bound.
    fn excess(&self, bound: Wide) -> f64 {
        self.measure.map_or(f64::INFINITY, |measure| (measure / bound).ln())
    }

    pub fn is_within(&self, bound: Wide) -> bool {
        self.excess(bound) <= TIE
    }
}

pub(super) struct Found {
    pub meeting: Probe,
    /// `None` where the valid values end first.
    pub missing: Option<Probe>,
    pub least: bool,
}

pub(super) enum Miss {
    Refused(Error),
    /// With the best probe, and the limit that ended the search, if one did.
    NeverMet(Probe, Option<Error>),
    /// With the worst probe.
    AlwaysMet(Probe, Option<Error>),
}

impl Miss {
    /// `shown` writes the searched measure as the target's, and `value` a value of the key.
    pub fn explained(
        self,
        key: &str,
        aim: &str,
        shown: impl Fn(Wide) -> String,
        value: impl Fn(&Rational) -> String,
    ) -> Error {
        let (always, probe, limit) = match self {
            Self::Refused(error) => return error,
            Self::NeverMet(probe, limit) => (false, probe, limit),
            Self::AlwaysMet(probe, limit) => (true, probe, limit),
        };
        let extreme = match probe.measure.map(shown) {
            Some(reached) => format!(
                "the {} is {reached}, at {key} = {}",
                if always { "worst" } else { "best" },
                value(&probe.value)
            ),
            None => "the queue is unstable at every one".into(),
        };
        let scope = if limit.is_some() { " that can be solved" } else { "" };
        let message = format!(
            "{} value of {key}{scope} {aim}: {extreme}",
            if always { "every" } else { "no" }
        );
        match limit {
            Some(limit) => Error::new(ErrorKind::Limit, message)
                .with_remedy(format!("beyond that, {}", limit.message())),
            None => Error::invalid(message)
                .with_remedy("change the target, or search another key with --find"),
        }
    }
}

fn rounded(value: Wide, digits: usize) -> Rational {
    format!("{value:.digits$}").parse().unwrap_or(Rational::ONE)
}

struct Search<'a> {
    probe: &'a dyn Fn(&Rational) -> Result<Probe>,
    whole: bool,
    bound: Wide,
}

/// How a walk away from the start ended.
enum Walk {
    Crossed(Probe, Probe),
    /// At the last valid value, or with the reason why the next is not solved.
    Edge(Probe, Option<Error>),
    /// With no crossing in sight.
    Open(Probe, Option<Error>),
}

pub(super) fn search(
    probe: &dyn Fn(&Rational) -> Result<Probe>,
    start: &Rational,
    whole: bool,
    bound: Wide,
) -> Result<Found, Miss> {
    let search = Search { probe, whole, bound };
    let first = probe(start).map_err(Miss::Refused)?;
    let (mut extreme, mut limit, mut edge) = (first.clone(), None, None);
    // Downwards first, since small buffers and few copies are quick to solve.
    for upwards in [false, true] {
        let (last, is_edge, stopped_by) =
            match search.walk(&first, upwards).map_err(Miss::Refused)? {
                Walk::Crossed(near, far) => return search.narrow(near, far).map_err(Miss::Refused),
                Walk::Edge(last, stopped_by) => (last, true, stopped_by),
                Walk::Open(last, stopped_by) => (last, false, stopped_by),
            };
        limit = limit.or(stopped_by);
        if search.is_closer(&last, &extreme) {
            (edge, extreme) = (is_edge.then_some(upwards), last);
        } else if is_edge && !upwards && !search.is_closer(&extreme, &last) {
            (edge, extreme) = (Some(upwards), last);
            // The least value of all meets a bound that the measure never nears.
            if extreme.measure.is_some_and(|measure| measure.is_zero()) {
                break;
            }
        }
    }
    match (search.meets(&first), edge) {
        (true, Some(upwards)) => Ok(Found { meeting: extreme, missing: None, least: !upwards }),
        (true, None) => Err(Miss::AlwaysMet(extreme, limit)),
        (false, _) => Err(Miss::NeverMet(extreme, limit)),
    }
}

impl Search<'_> {
    fn excess(&self, probe: &Probe) -> f64 {
        probe.excess(self.bound)
    }

    fn meets(&self, probe: &Probe) -> bool {
        probe.is_within(self.bound)
    }

    fn is_closer(&self, probe: &Probe, than: &Probe) -> bool {
        self.excess(probe).abs() < self.excess(than).abs() - TIE
    }

    /// The value that lies `share` of the way from `from` to `to`, and strictly between them.
    fn between(&self, from: &Rational, to: &Rational, share: f64) -> Option<Rational> {
        let (low, high) = (from.min(to), from.max(to));
        let wanted = Wide::from(from) + Wide::from(&(to - from)) * Wide::from(share);
        let margin = if self.whole {
            Rational::ONE
        } else {
            rounded(Wide::from(high) * Wide::from(WIDTH / 2.0), 1)
        };
        let value = if self.whole {
            rounded(wanted + Wide::from(0.5), 20).floor()
        } else {
            rounded(wanted, 14)
        };
        (low + &margin <= high - &margin).then(|| value.clamp(low + &margin, high - &margin))
    }

    fn walk(&self, first: &Probe, upwards: bool) -> Result<Walk> {
        let (mut last, mut invalid, mut factor) = (first.clone(), None, 2.0f64);
        let mut unsolved: Option<Error> = None;
        loop {
            let value =
                Wide::from(&last.value) * Wide::from(if upwards { factor } else { 1.0 / factor });
            let next = match &invalid {
                Some(invalid) => self.between(&last.value, invalid, 0.5),
                None if last.value.is_zero() => None,
                None if (upwards && last.is_limit)
                    || (value / Wide::from(&first.value)).ln().abs() > REACH.ln() =>
                {
                    return Ok(Walk::Open(last, None));
                }
                None if self.whole && upwards => {
                    Some(rounded(value, 20).floor().max(&last.value + Rational::ONE))
                }
                None if self.whole => Some(rounded(value, 20).floor()),
                None => Some(rounded(value, 6)),
            };
            let Some(next) = next else { return Ok(Walk::Edge(self.tidied(last), unsolved)) };
            let probe = match (self.probe)(&next) {
                Ok(probe) => probe,
                Err(error)
                    if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Unsupported) =>
                {
                    invalid = Some(next);
                    unsolved = Some(error).filter(|own| own.kind() == ErrorKind::Unsupported);
                    continue;
                }
                Err(error)
                    if error.kind() == ErrorKind::Limit
                        && self.whole
                        && factor > 1.3
                        && first.measure.is_some()
                        && next > &last.value + Rational::ONE =>
                {
                    factor = 1.25;
                    continue;
                }
                // The few servers that are stable and not too many to solve may lie between.
                Err(error)
                    if error.kind() == ErrorKind::Limit
                        && self.whole
                        && upwards
                        && first.measure.is_none() =>
                {
                    (invalid, unsolved) = (Some(next), Some(error));
                    continue;
                }
                Err(error) if error.kind() == ErrorKind::Unstable => return Err(error),
                Err(error) => return Ok(Walk::Open(last, Some(error))),
            };
            if self.meets(&probe) != self.meets(first) {
                return Ok(Walk::Crossed(last, probe));
            }
            // A whole number may give a measure that wavers, as a link's loss does with small buffers.
            if self.is_closer(&last, &probe)
                && !(self.whole
                    && upwards
                    && !self.meets(first)
                    && self.excess(&probe) < self.excess(first) + 1.0)
            {
                return Ok(Walk::Open(last, None));
            }
            last = probe;
            factor = if self.whole && upwards {
                factor.max(if factor < 2.0 { 0.0 } else { 3.0 })
            } else {
                (factor * factor).min(1e3)
            };
        }
    }

    /// Regula falsi on the measure's logarithm, which is nearly linear in a buffer's size.
    fn narrow(&self, near: Probe, far: Probe) -> Result<Found> {
        let (mut meeting, mut missing) = if self.meets(&near) { (near, far) } else { (far, near) };
        let mut slow_steps = 0;
        loop {
            let width = (&meeting.value - &missing.value).abs();
            let share = self.excess(&meeting) / (self.excess(&meeting) - self.excess(&missing));
            let share = if slow_steps < 2 && share.is_finite() && missing.measure.is_some() {
                share
            } else {
                0.5
            };
            let Some(value) = self.between(&meeting.value, &missing.value, share) else { break };
            let probe = (self.probe)(&value)?;
            *(if self.meets(&probe) { &mut meeting } else { &mut missing }) = probe.clone();
            let halved = (&meeting.value - &missing.value).abs() * Rational::new(3, 2) <= width;
            slow_steps = if halved || slow_steps == 2 { 0 } else { slow_steps + 1 };
        }
        let least = meeting.value > missing.value;
        Ok(Found { meeting: self.tidied(meeting), missing: Some(missing), least })
    }

    /// The same probe at a value of few digits, if one close by is on the same side of the bound.
    fn tidied(&self, probe: Probe) -> Probe {
        let candidates = [0.0, 1.0, -1.0].map(|side| {
            rounded(
                Wide::from(&probe.value) * Wide::from(1.0 + side * 1e-9),
                DIGITS + usize::from(side != 0.0),
            )
        });
        let mut tried =
            candidates.iter().filter(|_| !self.whole).filter_map(|value| (self.probe)(value).ok());
        tried.find(|tidy| self.meets(tidy) == self.meets(&probe)).unwrap_or(probe)
    }
}
