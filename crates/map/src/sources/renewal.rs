//! Arrivals with independent gaps.

use crate::check::{self, convert};
use crate::process::{MAX_PHASES, Moves, check_phases};
use crate::source::default_gap_law;
use crate::{ArrivalProcess, Exact, GapLaw, GapTransforms, Process};
use slotq_passage::{Chain, Time};
use slotq_pgf::{Error, ErrorKind, Field, PGF_VARIABLE, Pgf, Rational, Result, Wide};

/// Single arrivals in slotted time, with independent gaps of 1, 2, … slots.
#[derive(Clone, Debug)]
pub struct Renewal {
    gaps: Pgf,
}

impl Renewal {
    /// The source whose gaps have this p.g.f. in `z`.
    ///
    /// # Errors
    /// At `pgf`, if it is no p.g.f. or allows a gap of 0.
    pub fn from_pgf(function: Exact) -> Result<Self> {
        let gaps = Pgf::new(function).map_err(|error| error.at("pgf"))?;
        let at_zero = &gaps.coefficients(1)[0];
        if !at_zero.is_zero() {
            let error = Error::invalid(format!(
                "this is no p.g.f. of gaps: it gives a gap of 0 slots the probability {}",
                at_zero.readable()
            ));
            return Err(error
                .with_remedy("a gap is at least 1 slot, so multiply it by z")
                .at("pgf"));
        }
        Ok(Self { gaps })
    }

    /// The source whose gaps are of k slots with probability `pmf[k - 1]`.
    ///
    /// # Errors
    /// At `pmf`, unless it is a distribution.
    pub fn from_pmf(pmf: &[Exact]) -> Result<Self> {
        let pmf = check_phases(pmf.len(), MAX_PHASES)
            .and_then(|()| check::distribution(pmf))
            .map_err(|error| error.at("pmf"))?;
        Ok(Self {
            gaps: Pgf::assume(Exact::polynomial(
                PGF_VARIABLE,
                &[&[Exact::zero()], &pmf[..]].concat(),
            )),
        })
    }
}

impl ArrivalProcess for Renewal {
    fn matrices(&self) -> Result<Process<Exact>> {
        let stages = self.gaps.stages().ok_or_else(|| {
            Error::unsupported(
                "no Markov chain was found whose gaps have this p.g.f., and this task needs one",
            )
            .with_remedy("write the source as a `dmap`, or its gaps as a `pmf`")
        })?;
        let mut moves = Moves::new();
        for (from, stage) in stages.iter().enumerate() {
            moves.add(&[0], stage.moves.iter().map(|(to, weight)| (from, *to, weight.clone())));
            moves.add(&[1], [(from, 0, stage.finish.clone())]);
        }
        Ok(moves.into_process(Time::Slotted, stages.len(), 1))
    }

    fn time(&self) -> Result<Time> {
        Ok(Time::Slotted)
    }

    fn known_rate(&self) -> Option<Exact> {
        Some(self.gaps.mean().reciprocal())
    }

    fn renewal_chain(&self) -> Result<Option<(Chain<Exact>, usize)>> {
        Ok(None)
    }

    fn gap_pgf(&self) -> Result<Option<Pgf>> {
        Ok(Some(self.gaps.clone()))
    }

    fn gap_law(&self) -> Result<Option<Box<dyn GapLaw>>> {
        match default_gap_law(self) {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                let rest = Exact::symbol(PGF_VARIABLE).complement();
                let tail = self.gaps.function().complement() / &rest;
                let second_tail = (self.gaps.mean() - &tail) / rest;
                convert::<Wide>(&self.gaps.mean())?;
                Ok(Some(Box::new(ExactGaps([self.gaps.function().clone(), tail, second_tail]))))
            }
            law => law,
        }
    }

    fn notes(&self) -> Vec<String> {
        checked_note(&self.gaps).into_iter().collect()
    }
}

pub(super) fn checked_note(pgf: &Pgf) -> Option<String> {
    let terms = pgf.checked_terms()?;
    Some(format!(
        "Only the first {terms} coefficients of the p.g.f. were checked not to be negative."
    ))
}

/// The three transforms as formulas. Their terms have both signs, so they are evaluated exactly.
struct ExactGaps([Exact; 3]);

impl GapLaw for ExactGaps {
    fn at(&self, point: Wide, rest: Wide) -> Result<GapTransforms> {
        let exact = if point < rest {
            point.to_rational()
        } else {
            rest.to_rational().map(|rest| rest.complement())
        };
        let value = |function: &Exact| {
            let value: Option<Rational> =
                function.evaluate(|name| exact.clone().filter(|_| name == PGF_VARIABLE));
            value
                .map(|value| Wide::from(&value))
                .ok_or_else(|| Error::invalid(format!("the p.g.f. has no value at {point}")))
        };
        Ok(GapTransforms {
            pgf: value(&self.0[0])?,
            tail: value(&self.0[1])?,
            second_tail: value(&self.0[2])?,
        })
    }
}
