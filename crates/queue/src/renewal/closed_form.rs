//! The root ρ by algebra.

use super::ratios::Ratios;
use super::shared::not_renewal;
use slotq_map::{ArrivalProcess, Exact};
use slotq_passage::Chain;
use slotq_pgf::{
    Crossing, Equation, Error, ErrorKind, Field, Formula, IsolatedRoot, PGF_VARIABLE as Z, Pgf,
    Rational, Result, Root, Surd,
};
use slotq_service::{Geometric, Load, Measures, Request};
use std::sync::OnceLock;

/// The highest degree to which z = F(D(z)) is expanded: with numbers alone, and with symbols.
const MAX_DEGREE: usize = 300;
const MAX_SYMBOLIC_DEGREE: usize = 24;
/// A bound on the words of the expanded equation.
const MAX_EXPANDED_SIZE: usize = 200_000;

/// The unbounded queue of a renewal source and geometric service, solved by algebra.
#[derive(Clone, Debug)]
pub struct ClosedForm {
    pub(super) chain: Option<(Chain<Exact>, usize)>,
    pub(super) gaps: Pgf,
    pub(super) server: Geometric,
    pub(super) rate: Exact,
    /// The mean delay of the total, where the server stands in for a shared one.
    pub(super) matched_delay: Option<Exact>,
    pub(super) equations: Option<Equations>,
    pub(super) root: Option<Root>,
    means: OnceLock<Option<Means>>,
}

/// What a derivation shows of a queue whose ρ has a closed form.
#[derive(Clone, Debug)]
pub struct Means {
    /// ρ.
    pub decay: Formula,
    /// The chance that the queue is not empty after arrivals.
    pub occupied: Formula,
    /// The mean number held.
    pub queue: Formula,
    /// The mean delay.
    pub delay: Formula,
}

#[derive(Clone, Debug)]
pub(super) struct Equations {
    /// F(D(z)) = z, cleared of fractions.
    pub full: Equation,
    /// The same without the root 1: negative at z = 0 and positive at z = 1.
    pub reduced: Equation,
    /// The factor by which fractions were cleared, which those signs take as positive; `None` if
    /// its sign, and so theirs, is not known.
    pub cleared_by: Option<Exact>,
}

impl ClosedForm {
    /// Derives the queue, with any mix of numbers and symbols; `None` if the source is not renewal.
    ///
    /// # Errors
    /// If it is unstable whatever the symbols are, or the algebra passes its limits.
    pub fn new(source: &dyn ArrivalProcess, server: &Geometric) -> Result<Option<Self>> {
        let Some(gaps) = source.gap_pgf()? else { return Ok(None) };
        let mut form = Self::unsolved(source, gaps, server.clone())?;
        if form.rate.as_number().is_some() && server.prob().as_number().is_some() {
            Load::new(source, server)?.stable()?;
        }
        if let Some(load) =
            (&form.rate / form.capacity()).as_number().filter(|load| **load >= Rational::ONE)
        {
            let message = format!(
                "the queue is unstable whatever the symbols are: its load is {}",
                load.readable()
            );
            return Err(Error::new(ErrorKind::Unstable, message)
                .with_remedy("an unbounded buffer needs a load below 1"));
        }
        form.equations = form.expand()?;
        form.root = match &form.equations {
            _ if *server.prob() == Exact::one() => Some(Root::Closed(Surd::zero())),
            Some(Equations { reduced, .. }) if reduced.polynomial().symbols() == [Z] => {
                Some(reduced.root_in_unit_interval()?)
            }
            Some(Equations { reduced, cleared_by, .. })
                if reduced.degree() == 1 || cleared_by.is_some() =>
            {
                reduced.closed_root(Crossing::Rising).map(Root::Closed)
            }
            _ => None,
        };
        Ok(Some(form))
    }

    /// Derives one of several alike queues that share `server`, by the matched approximation.
    ///
    /// # Errors
    /// As [`ClosedForm::new`], and unless the total is an ON/OFF source.
    pub fn shared(
        total: &dyn ArrivalProcess,
        own: &dyn ArrivalProcess,
        server: &Geometric,
    ) -> Result<Self> {
        let ratios = Self::new(total, server)?
            .and_then(|form| form.closed_ratios())
            .ok_or_else(not_renewal)?;
        let (waiting, gaps) =
            ratios.waiting.as_function().zip(own.gap_pgf()?).ok_or_else(not_renewal)?;
        let decay = gaps.function().substitute(Z, waiting)?;
        let mut form = Self::unsolved(
            own,
            gaps,
            Geometric::new(waiting.complement() / decay.complement(), 1)?,
        )?;
        (form.matched_delay, form.root) =
            (Some(waiting.complement().reciprocal()), Some(Root::Closed(decay.into())));
        Ok(form)
    }

    fn unsolved(source: &dyn ArrivalProcess, gaps: Pgf, server: Geometric) -> Result<Self> {
        let rate = gaps.mean().reciprocal();
        Ok(Self {
            chain: source.renewal_chain()?,
            gaps,
            server,
            rate,
            matched_delay: None,
            equations: None,
            root: None,
            means: OnceLock::new(),
        })
    }

    pub(super) fn degree(&self) -> usize {
        self.gaps.function().degree(Z).saturating_mul(self.server.nodes())
    }

    fn expand(&self) -> Result<Option<Equations>> {
        let numeric = self.gaps.is_numeric() && self.server.prob().as_number().is_some();
        let size = self.degree().saturating_mul(
            self.gaps.function().size() + self.degree().saturating_mul(self.server.prob().size()),
        );
        let highest = if numeric || self.server.nodes() == 1 && self.gaps.is_numeric() {
            MAX_DEGREE
        } else {
            MAX_SYMBOLIC_DEGREE
        };
        if self.degree() > highest || size > MAX_EXPANDED_SIZE {
            return Ok(None);
        }
        // With F = N / M and M(0) = 1, M is positive on [0, 1], so z M(D) - N(D) has the sign of z - F(D).
        let services = Pgf::binomial(self.server.nodes() as u64, self.server.prob());
        let composed = |coefficients: &[Exact]| {
            Exact::polynomial(Z, coefficients).substitute(Z, services.function())
        };
        let ((above, below), z) = (self.gaps.quotient(), Exact::symbol(Z));
        let difference = &z * composed(&below)? - composed(&above)?;
        let full = Equation::new(&difference, Z);
        let reduced = full.without_root(&Exact::one())?;
        let cleared_by = reduced.polynomial() * z.complement() / difference;
        // Its factors are denominators of probabilities, so it has one sign wherever the model is valid.
        let sign = match cleared_by.as_number() {
            None if reduced.degree() == 2 => {
                self.valid_point().and_then(|point| cleared_by.evaluate(point))
            }
            number => number.cloned(),
        };
        Ok(Some(match sign {
            Some(sign) if sign.is_negative() => Equations {
                full: full.negated(),
                reduced: reduced.negated(),
                cleared_by: Some(-&cleared_by),
            },
            _ => Equations { full, reduced, cleared_by: sign.map(|_| cleared_by) },
        }))
    }

    /// Values of the symbols at which the model is a stable queue, found by trial.
    fn valid_point(&self) -> Option<impl Fn(&str) -> Option<Rational>> {
        const TRIALS: [(i64, i64); 11] = [
            (1, 2),
            (7, 8),
            (1, 7),
            (5, 1),
            (1, 3),
            (97, 100),
            (2, 1),
            (1, 50),
            (13, 1),
            (2, 3),
            (101, 1),
        ];
        let point = |seed: u64| {
            move |name: &str| {
                let scramble = |hash: u64, byte: u8| {
                    (hash ^ u64::from(byte)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
                };
                let (numerator, denominator) =
                    TRIALS[(name.bytes().fold(scramble(seed, 0), scramble) % 11) as usize];
                Some(Rational::new(numerator, denominator))
            }
        };
        // What must be probabilities: the chain's moves, or else the first gaps' chances.
        let mut chances = match &self.chain {
            Some((chain, _)) => {
                chain.moves().entries().map(|(_, _, chance)| chance.clone()).collect()
            }
            None => self.gaps.coefficients(self.gaps.function().degree(Z) + 3),
        };
        chances.extend([self.server.prob().clone(), &self.rate / self.capacity()]);
        chances.retain(|chance| chance.as_number().is_none());
        let is_valid = |seed: &u64| {
            let value_of = |name: &str| point(*seed)(name).map(|value| value.to_f64());
            chances.iter().all(|chance| {
                chance.evaluate(value_of).is_some_and(|chance| 1e-9 < chance && chance < 1.0 - 1e-9)
            })
        };
        (0..20_000).find(is_valid).map(point)
    }

    fn ratios<T: Field + From<Exact>>(&self, decay: T, waiting: T) -> Ratios<T> {
        let (first_in_line, leaving) = (decay.complement(), waiting.complement());
        let empty = first_in_line.over(&leaving).times(&self.rate.clone().into()).complement();
        Ratios { decay, first_in_line, waiting, leaving, empty }
    }

    fn closed_ratios(&self) -> Option<Ratios<Surd>> {
        let Some(Root::Closed(decay)) = &self.root else { return None };
        let base = (Surd::from(self.server.prob().clone()) * decay.complement()).complement();
        Some(self.ratios(decay.clone(), base.power(self.server.nodes() as u64)))
    }

    /// `wanted`, or that with a number behind it if the model has a symbol of that name.
    pub(super) fn fresh(&self, wanted: &str) -> String {
        let taken = [self.gaps.function().symbols(), self.server.prob().symbols()].concat();
        let mut names = std::iter::once(wanted.to_owned())
            .chain((0..).map(|number| format!("{wanted}{number}")));
        names.find(|name| !taken.contains(name)).unwrap_or_default()
    }

    /// The p.g.f. of the gaps.
    pub fn gap_pgf(&self) -> &Pgf {
        &self.gaps
    }

    /// The equation for ρ in `z`, without the root 1; `None` if it is too large to expand.
    pub fn root_equation(&self) -> Option<&Equation> {
        self.equations.as_ref().map(|equations| &equations.reduced)
    }

    /// ρ; `None` if it has no closed form and cannot be isolated either.
    pub fn root(&self) -> Option<&Root> {
        self.root.as_ref()
    }

    /// The statement under which the queue is stable.
    pub fn stability(&self) -> Formula {
        self.rate.formula().is_below(&self.capacity().formula())
    }

    pub(super) fn capacity(&self) -> Exact {
        self.server.prob() * Exact::from_count(self.server.nodes())
    }

    /// The probability of service that stands in for a shared server.
    pub fn service_prob(&self) -> Option<&Exact> {
        self.matched_delay.as_ref().map(|_| self.server.prob())
    }

    /// The means, if ρ has a closed form. The other measures would take many times as long.
    pub fn means(&self) -> Option<&Means> {
        let written = |ratios: Ratios<Surd>| {
            let (queue, delay) = ratios.means(&self.rate.clone().into());
            Means {
                decay: ratios.decay.formula(),
                occupied: ratios.empty.complement().formula(),
                queue: queue.formula(),
                delay: delay.formula(),
            }
        };
        self.means.get_or_init(|| self.closed_ratios().map(written)).as_ref()
    }

    /// Every measure, if ρ has a closed form.
    pub fn closed_measures(&self, request: &Request) -> Option<Measures<Surd>> {
        let mut measures = self.closed_ratios()?.measures(
            self.rate.clone().into(),
            (&self.rate / self.capacity()).into(),
            &self.server,
            request,
        );
        measures.service_prob = self.service_prob().map(|prob| prob.clone().into());
        Some(measures)
    }

    /// Every measure in terms of the symbol `rho`, with the root that it stands for.
    ///
    /// # Errors
    /// Unless the root was isolated.
    pub fn measures_in_root(
        &self,
        request: &Request,
    ) -> Result<(Measures<Formula>, &IsolatedRoot)> {
        let Some(Root::Isolated(root)) = &self.root else {
            return Err(Error::limit(
                format!("the equation for the root has degree {}", self.degree()),
                MAX_DEGREE,
                "solve it in floats",
            ));
        };
        let (decay, waiting) = (Exact::symbol("rho"), Exact::symbol("w"));
        let served = (self.server.prob() * decay.complement())
            .complement()
            .formula()
            .raised_to(self.server.nodes());
        let measures = self.ratios(decay, waiting).measures(
            self.rate.clone(),
            &self.rate / self.capacity(),
            &self.server,
            request,
        );
        Ok((measures.map(|value| value.formula().substitute("w", &served)), root))
    }
}
