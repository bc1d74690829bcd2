//! ON/OFF bursts, into one queue or dispersed over many.
//!
//! State 0 is OFF. From it a burst to queue i starts with probability q_i; it brings a cell in each
//! slot, and ends with probability e_i = 1 - p_i, always into an idle slot.

use crate::check::{self, convert};
use crate::process::{Moves, check_classes, single};
use crate::source::default_gap_law;
use crate::{ArrivalProcess, Exact, Feed, GapLaw, GapTransforms, Process};
use slotq_passage::{Float, Scalar, Time};
use slotq_pgf::{Error, Field, Rational, Result, Wide};
use std::sync::{Arc, OnceLock};

const MAX_QUEUES: usize = 10_000;
/// With more groups than this, their sums of positive terms are taken in doubles.
const WIDE_GROUPS: usize = 32;

/// Queues that are alike.
#[derive(Clone, Debug)]
struct Group {
    count: Exact,
    rate: Exact,
    start: Exact,
    end: Exact,
}

#[derive(Debug)]
struct Bursts {
    groups: Vec<Group>,
    stay_off: Exact,
    /// Each group's q and e in doubles, if there are many and they fit.
    doubles: OnceLock<Option<Vec<(f64, f64)>>>,
}

/// The cells of one queue: an ON/OFF source, which may take turns with others.
#[derive(Clone, Debug)]
pub struct OnOff {
    bursts: Arc<Bursts>,
    group: usize,
}

/// Bursts from one link, each addressed to one of several queues; a class for each queue.
#[derive(Clone, Debug)]
pub struct Dispersed {
    bursts: Arc<Bursts>,
    uniform: bool,
}

impl Bursts {
    fn new(groups: Vec<Group>) -> Arc<Self> {
        let starting =
            groups.iter().fold(Exact::zero(), |sum, group| sum + &group.count * &group.start);
        Arc::new(Self { groups, stay_off: starting.complement(), doubles: OnceLock::new() })
    }

    /// The process of the ON states `(start, end, batch)`.
    fn process(&self, classes: usize, states: Vec<(Exact, &Exact, Vec<u32>)>) -> Process<Exact> {
        let (mut moves, phases, silent) = (Moves::new(), states.len() + 1, vec![0; classes]);
        moves.add(&silent, [(0, 0, self.stay_off.clone())]);
        for (state, (start, end, batch)) in (1..).zip(states) {
            moves.add(&batch, [(0, state, start), (state, state, end.complement())]);
            moves.add(&silent, [(state, 0, end.clone())]);
        }
        moves.into_process(Time::Slotted, phases, classes)
    }
}

impl OnOff {
    /// The source of `rate` cells per slot in bursts of mean length `burst`.
    ///
    /// # Errors
    /// At `burst` if it is below 1, and at `rate` unless it is from 0 to `burst / (burst + 1)`.
    pub fn from_rate(rate: Exact, burst: Exact) -> Result<Self> {
        check::at_least(&burst, 1, "the mean length of a burst")
            .map_err(|error| error.at("burst"))?;
        check::at_least(&rate, 0, "a rate").map_err(|error| error.at("rate"))?;
        let highest = &burst / (&burst + Exact::one());
        if (&highest - &rate).is_below_zero()
            || rate.as_number().is_some_and(|rate| *rate >= Rational::ONE)
        {
            let shortest = rate
                .as_number()
                .filter(|rate| **rate < Rational::ONE)
                .map(|rate| (rate / rate.complement()).readable());
            let other = shortest
                .map(|burst| format!(", and this rate needs a burst of at least {burst}"))
                .unwrap_or_default();
            let message = format!(
                "no source has rate {} with burst {}, since every burst ends with an idle slot",
                rate.readable(),
                burst.readable()
            );
            return Err(Error::invalid(message)
                .with_remedy(format!(
                    "this burst allows a rate of at most {}{other}",
                    highest.readable()
                ))
                .at("rate"));
        }
        let start = &rate / (&burst * rate.complement());
        Ok(Self::alone(Group { count: Exact::one(), rate, start, end: burst.reciprocal() }))
    }

    /// The source that stays on, and off, with these probabilities.
    ///
    /// # Errors
    /// At one that is no probability, and at `stay_on` if it is 1.
    pub fn from_stays(stay_on: Exact, stay_off: Exact) -> Result<Self> {
        check::probability(&stay_on).map_err(|error| error.at("stay_on"))?;
        check::probability(&stay_off).map_err(|error| error.at("stay_off"))?;
        let (end, start) = (stay_on.complement(), stay_off.complement());
        if end.is_zero() || (&start + &end).is_zero() {
            let error = Error::invalid("with this probability a burst never ends");
            return Err(error
                .with_remedy("give a value below 1, or use `bernoulli` with rate 1")
                .at("stay_on"));
        }
        Ok(Self::alone(Group { count: Exact::one(), rate: &start / (&start + &end), start, end }))
    }

    fn alone(group: Group) -> Self {
        Self { bursts: Bursts::new(vec![group]), group: 0 }
    }

    fn own(&self) -> &Group {
        &self.bursts.groups[self.group]
    }
}

impl ArrivalProcess for OnOff {
    /// The phases are OFF, this queue, and one for each group of other queues.
    fn matrices(&self) -> Result<Process<Exact>> {
        let others = self.bursts.groups.iter().enumerate().filter_map(|(index, group)| {
            let start =
                (&group.count - Exact::from_count(usize::from(index == self.group))) * &group.start;
            (!start.is_zero()).then(|| (start, &group.end, vec![0]))
        });
        let own = (self.own().start.clone(), &self.own().end, vec![1]);
        Ok(self.bursts.process(1, std::iter::once(own).chain(others).collect()))
    }

    fn time(&self) -> Result<Time> {
        Ok(Time::Slotted)
    }

    fn known_rate(&self) -> Option<Exact> {
        Some(self.own().rate.clone())
    }

    fn gap_law(&self) -> Result<Option<Box<dyn GapLaw>>> {
        let (own, groups) = (self.own(), &self.bursts.groups);
        if own.rate.is_zero() {
            return Ok(None);
        }
        let (start, end) = (convert(&own.start)?, convert(&own.end)?);
        let double =
            |value: &Exact| f64::from_exact(value).filter(|x| value.is_zero() || *x > 1e-100);
        let in_doubles =
            || groups.iter().map(|group| double(&group.start).zip(double(&group.end))).collect();
        if groups.len() > WIDE_GROUPS
            && let Some(all) = self.bursts.doubles.get_or_init(in_doubles)
        {
            let mut others = all.clone();
            others.swap_remove(self.group);
            return Ok(Some(Box::new(BurstGaps { start, end, others })));
        }
        let other = |(index, group): (usize, &Group)| {
            let count = &group.count - Exact::from_count(usize::from(index == self.group));
            Ok((convert::<Wide>(&(count * &group.start))?, convert::<Wide>(&group.end)?))
        };
        let mut others = groups.iter().enumerate().map(other).collect::<Result<Vec<_>>>()?;
        others.retain(|(start, _)| !start.is_zero());
        Ok(Some(Box::new(BurstGaps { start, end, others })))
    }
}

/// The return time to one ON state, rearranged so that nothing is subtracted.
struct BurstGaps<T> {
    start: Wide,
    end: Wide,
    others: Vec<(T, T)>,
}

impl<T: Float> GapLaw for BurstGaps<T> {
    fn at(&self, point: Wide, rest: Wide) -> Result<GapTransforms> {
        // The other queues enter through A(w) = Σ q_j / (1 - p_j w), A(1), and Σ q_j / (e_j (1 - p_j w)).
        let (w, u) = (T::from_wide(point), T::from_wide(rest));
        let mut sums = [T::zero(); 3];
        for (start, end) in &self.others {
            let slowed = u.plus(&w.times(end));
            let both = start.over(&slowed.times(end));
            sums = [
                sums[0].plus(&both.times(end)),
                sums[1].plus(&both.times(&slowed)),
                sums[2].plus(&both),
            ];
        }
        let [away, away_at_one, away_slope] = sums.map(|sum| sum.answer());
        let Self { start, end, .. } = *self;
        let (idle, idle_at_one) = (Wide::ONE + point * away, Wide::ONE + away_at_one);
        let scale = end / (start * point + rest * idle);
        Ok(GapTransforms {
            pgf: point * (end.complement() + scale * start * point),
            tail: Wide::ONE + scale * point * idle,
            second_tail: scale * (point * away_slope + idle_at_one * idle / start),
        })
    }
}

impl Dispersed {
    /// The bursts of `total`, each to one of `queues` queues at random.
    ///
    /// # Errors
    /// At `queues`, if it is a number but not a whole one of at least 1.
    pub fn uniform(total: &OnOff, queues: Exact) -> Result<Self> {
        if queues.as_number().is_some_and(|count| !count.is_integer() || !count.is_positive()) {
            return Err(Error::invalid(format!(
                "{} is not a whole number of at least 1",
                queues.readable()
            ))
            .at("queues"));
        }
        let Group { rate, start, end, .. } = total.own();
        let group =
            Group { rate: rate / &queues, start: start / &queues, end: end.clone(), count: queues };
        Ok(Self { bursts: Bursts::new(vec![group]), uniform: true })
    }

    /// Queue i gets `rates[i]` cells per slot, in bursts of mean length `bursts[i]`.
    ///
    /// # Errors
    /// At the faulty list, and at `rates` unless Σ rate (1 + 1 / burst) is at most 1.
    pub fn new(rates: &[Exact], bursts: &[Exact]) -> Result<Self> {
        check::each(rates, |rate| check::at_least(rate, 0, "a rate"))
            .map_err(|error| error.at("rates"))?;
        if rates.len() > MAX_QUEUES {
            return Err(Error::limit(
                format!("there are {} unequal queues", rates.len()),
                MAX_QUEUES,
                "use fewer, or `queues` for alike ones",
            )
            .at("rates"));
        }
        check::length(bursts, rates.len(), "entry of `rates`")
            .and_then(|()| {
                check::each(bursts, |burst| check::at_least(burst, 1, "the mean length of a burst"))
            })
            .map_err(|error| error.at("bursts"))?;
        let idle = Exact::total(rates).complement();
        let used = rates
            .iter()
            .zip(bursts)
            .fold(idle.complement(), |sum, (rate, burst)| sum + rate / burst);
        if used.complement().is_below_zero() || idle.is_zero() {
            let message = format!(
                "every burst ends with an idle slot, so these rates and bursts take {} of the slots",
                used.readable()
            );
            let remedy = format!(
                "the sum of rate * (1 + 1/burst) is at most 1: scale the rates by {} or less",
                used.reciprocal().readable()
            );
            return Err(Error::invalid(message).with_remedy(remedy).at("rates"));
        }
        let group = |(rate, burst): (&Exact, &Exact)| Group {
            count: Exact::one(),
            rate: rate.clone(),
            start: rate / (burst * &idle),
            end: burst.reciprocal(),
        };
        Ok(Self {
            bursts: Bursts::new(rates.iter().zip(bursts).map(group).collect()),
            uniform: false,
        })
    }

    /// All queues' cells together, if they are an ON/OFF source.
    fn total(&self) -> Option<OnOff> {
        let end = self.bursts.groups[0].end.clone();
        let total = Group {
            count: Exact::one(),
            rate: self.known_rate()?,
            start: self.bursts.stay_off.complement(),
            end,
        };
        self.bursts.groups.iter().all(|group| group.end == total.end).then(|| OnOff::alone(total))
    }
}

impl ArrivalProcess for Dispersed {
    fn matrices(&self) -> Result<Process<Exact>> {
        let count = |group: &Group| {
            Ok(convert::<Rational>(&group.count)?
                .to_i64()
                .map_or(usize::MAX, |count| count as usize))
        };
        let counts = self.bursts.groups.iter().map(count).collect::<Result<Vec<_>>>()?;
        let classes = counts.iter().sum();
        check_classes(classes)?;
        let queues = self
            .bursts
            .groups
            .iter()
            .zip(counts)
            .flat_map(|(group, count)| std::iter::repeat_n(group, count));
        let states = queues
            .enumerate()
            .map(|(class, group)| (group.start.clone(), &group.end, single(class, classes)));
        Ok(self.bursts.process(classes, states.collect()))
    }

    fn time(&self) -> Result<Time> {
        Ok(Time::Slotted)
    }

    fn known_rate(&self) -> Option<Exact> {
        Some(
            self.bursts
                .groups
                .iter()
                .fold(Exact::zero(), |sum, group| sum + &group.count * &group.rate),
        )
    }

    fn renewal_chain(&self) -> Result<Option<(slotq_passage::Chain<Exact>, usize)>> {
        self.total().map_or(Ok(None), |total| total.renewal_chain())
    }

    fn gap_law(&self) -> Result<Option<Box<dyn GapLaw>>> {
        self.total().map_or_else(|| default_gap_law(self), |total| total.gap_law())
    }

    fn bursts(&self) -> Option<Vec<(Exact, Exact)>> {
        let groups = self.bursts.groups.iter();
        Some(groups.map(|group| (group.start.clone(), group.end.clone())).collect())
    }

    fn feeds(&self) -> Result<Option<Vec<Feed>>> {
        let feed = |(group, own): (usize, &Group)| Feed {
            source: Arc::new(OnOff { bursts: self.bursts.clone(), group }),
            count: self.uniform.then(|| own.count.clone()),
        };
        Ok(Some(self.bursts.groups.iter().enumerate().map(feed).collect()))
    }
}
