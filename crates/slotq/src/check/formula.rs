//! Judging a claimed formula: by algebra where the measure is derived, and else at points.

use super::measures::{DERIVED_ONLY, Formulas, ROOT_EQUATION, STABILITY, relatives};
use super::points::{Values, search};
use super::report::{CheckedClaim, Counterexample, Verdict};
use super::subject::{Derivations, Sample, Subject};
use crate::{SolveOptions, solve};
use slotq_map::Exact;
use slotq_pgf::{
    Definition, Error, ErrorKind, Field, Formula, PGF_VARIABLE as Z, Point, Rational, Region,
    Result, Wide,
};
use slotq_service::Service;

const POINTS: usize = 24;
/// The bits with which two formulas are told apart; the last only at a few points.
const PRECISIONS: [u32; 2] = [256, 2_048];
const PRECISE_POINTS: usize = 3;
/// The digits to which a formula must match a solver.
const DIGITS: u64 = 9;

/// The two sides of a claim at one point.
struct Trial {
    values: Values,
    claimed: Option<Rational>,
    actual: Rational,
    differs: bool,
}

enum Outcome {
    Proved,
    /// At so many points, and whether beside a derived formula.
    Agrees(usize, bool),
    Refuted(Box<Trial>),
}

/// A claimed formula in the model's symbols, the derivation's names and other measures.
struct Judge<'a> {
    subject: &'a Subject<'a>,
    claimed: Formula,
    samples: &'a [Sample],
}

impl Judge<'_> {
    /// The other measures that the formula is written in.
    fn references(&self) -> Vec<String> {
        let is_measure = |name: &String| {
            !self.samples[0].values.contains_key(name)
                && self.samples[0].numbers.names.contains(name)
        };
        self.claimed.symbols().into_iter().filter(is_measure).collect()
    }

    /// What is positive wherever the model is valid: its rates, its probabilities and their complements.
    fn positive(&self, formulas: &Formulas, with_stability: bool) -> Vec<Exact> {
        let (model, mut all) = (&self.subject.model, vec![Exact::symbol(Z).complement()]);
        let matrices = slotq_pgf::bounded(|| model.arrivals().matrices());
        for matrix in matrices.iter().filter(|own| own.phases() <= 16).flat_map(|own| own.by_size())
        {
            all.extend(matrix.entries().map(|(_, _, weight)| weight.clone()));
        }
        for queue in model.queues().unwrap_or_default() {
            if let Service::Geometric(server) = queue.service {
                all.push(server.prob().complement());
            }
        }
        let stability =
            formulas.values.get(STABILITY).filter(|_| with_stability).map(Formula::to_string);
        let margin = stability.and_then(|own| {
            own.split_once(" < ").and_then(|(a, b)| format!("{b} - ({a})").parse().ok())
        });
        all.extend(margin);
        all.retain(|own| own.as_number().is_none());
        all
    }

    /// The claim and the measure as formulas in the symbols, if both have been derived.
    fn closed(&self, measure: &str, formulas: &Formulas) -> Option<[Formula; 2]> {
        let mut claimed =
            self.references().iter().try_fold(self.claimed.clone(), |claimed, name| {
                Some(claimed.substitute(name, formulas.values.get(name)?))
            })?;
        let derived = if measure == ROOT_EQUATION {
            claimed = claimed.substitute(Z, formulas.values.get("decay")?);
            0.into()
        } else {
            formulas.values.get(measure)?.clone()
        };
        let fixed = self
            .subject
            .variable
            .iter()
            .filter_map(|(name, own)| Some((name, Formula::from(own.as_ref()?))));
        Some(fixed.fold([derived, claimed], |both, (name, value)| {
            both.map(|own| own.substitute(name, &value))
        }))
    }

    /// A difference is real if it is exact, or the same with twice the bits.
    fn compare(
        &self,
        [derived, claimed]: &[Formula; 2],
        names: &[Definition],
        values: &Values,
        bits: u32,
    ) -> Option<Trial> {
        let sides = |bits| {
            let mut point = Point::new(values.clone(), names, bits);
            Some((point.value(derived)?, point.value(claimed), point.is_exact()))
        };
        let (actual, claimed, is_exact) = sides(bits)?;
        let difference = claimed.as_ref().map(|own| own - &actual);
        let differs = match difference.filter(|own| !own.is_zero()) {
            Some(rough) if !is_exact => sides(2 * bits).is_some_and(|(actual, claimed, _)| {
                claimed.is_some_and(|own| {
                    ((own - actual) / rough).complement().abs() < Rational::new(1, 1 << 20)
                })
            }),
            difference => difference.is_some(),
        };
        Some(Trial { values: values.clone(), claimed, actual, differs })
    }

    fn by_algebra(&self, measure: &str, formulas: &Formulas) -> Option<Outcome> {
        let both = self.closed(measure, formulas)?;
        let names = Definition::needed(&formulas.definitions, &both);
        // The derived formula of a class holds only where its measure is finite.
        let is_finite = |own: &&Sample| {
            own.numbers.values.contains_key("mean_queue") || !self.subject.model.has_service()
        };
        let mut points: Vec<_> =
            self.samples.iter().filter(is_finite).map(|own| own.values.clone()).collect();
        if measure == STABILITY {
            let (subject, options) = (self.subject, SolveOptions::means_only());
            let unstable = search(&subject.file, subject.model.symbols(), POINTS, |_, model| {
                solve(model, &options).err().filter(|error| error.kind() == ErrorKind::Unstable)
            });
            points.extend(unstable.into_iter().map(|own| own.0));
        }
        let tried = |points: &[Values], bits| {
            Vec::from_iter(
                points.iter().filter_map(|values| self.compare(&both, &names, values, bits)),
            )
        };
        let trials = tried(&points, PRECISIONS[0]);
        let inside =
            trials.iter().rev().find(|own| own.claimed.is_some()).map(|own| own.values.clone());
        let count = match decided(trials)? {
            Outcome::Agrees(count, _) => count,
            refuted => return Some(refuted),
        };
        let point = &Point::new(inside?, &names, PRECISIONS[0]);
        let positive = &self.positive(formulas, measure != STABILITY);
        if (Region { definitions: &names, positive, point }).proves(&both[0], &both[1]) {
            return Some(Outcome::Proved);
        }
        match decided(tried(&points[points.len().saturating_sub(PRECISE_POINTS)..], PRECISIONS[1]))
        {
            Some(refuted @ Outcome::Refuted(_)) => Some(refuted),
            _ => Some(Outcome::Agrees(count, true)),
        }
    }

    fn by_solver(&self, measure: &str, names: &[Definition]) -> Option<Outcome> {
        let tolerance = Rational::from(10).power(DIGITS).reciprocal();
        let names = Definition::needed(names, [&self.claimed]);
        let trial = |Sample { values, numbers }: &Sample| {
            let mut known = values.clone();
            for name in self.references() {
                known.insert(name.clone(), numbers.values.get(&name)?.clone());
            }
            let at = |known: Values| Point::new(known, &names, PRECISIONS[0]).value(&self.claimed);
            if measure == ROOT_EQUATION {
                // The equation changes sign at the decay.
                let decay = numbers.values.get("decay")?;
                let [below, claimed, above] = [-1, 0, 1].map(|side| {
                    let z = decay * (Rational::ONE + &tolerance * Rational::from(side));
                    at(known.clone().into_iter().chain([(Z.into(), z)]).collect())
                });
                let differs = below.zip(above).is_some_and(|(a, b)| (a * b).is_positive());
                return Some(Trial {
                    values: values.clone(),
                    claimed,
                    actual: Rational::ZERO,
                    differs,
                });
            }
            let (actual, claimed) = (numbers.values.get(measure)?.clone(), at(known));
            let scale = if actual.is_zero() {
                tolerance.clone() * Rational::from(1000)
            } else {
                actual.abs()
            };
            let differs =
                claimed.as_ref().is_some_and(|own| (own - &actual).abs() > scale * &tolerance);
            Some(Trial { values: values.clone(), claimed, actual, differs })
        };
        decided(self.samples.iter().filter_map(trial).collect())
    }

    fn outcome(&self, measure: &str, known: &mut Derivations) -> Result<Option<Outcome>> {
        let references = self.references();
        let wanted = references.iter().map(String::as_str).chain([measure]);
        let wanted: Vec<_> = wanted.filter(|own| !DERIVED_ONLY.contains(own)).collect();
        let formulas = self.subject.formulas(known, &wanted)?;
        Ok(self
            .by_algebra(measure, formulas)
            .or_else(|| self.by_solver(measure, &formulas.definitions)))
    }

    /// Another measure that the claim is true of.
    fn matching(&self, known: &mut Derivations) -> Result<Option<String>> {
        let (own, references) = (&self.subject.measure, self.references());
        let is_telling = |other: &String| {
            let value = self.samples[0].numbers.values.get(other);
            !references.contains(other) && value.is_some_and(|own| !own.is_zero())
        };
        for other in relatives(own, self.samples.len() > 1).into_iter().filter(is_telling) {
            let names = &self.subject.formulas(known, &[])?.definitions;
            let fits =
                |measure| matches!(self.by_solver(measure, names), Some(Outcome::Agrees(..)));
            // A slip too small for the solvers to see would fit every twin of the measure.
            if fits(&other)
                && !fits(own)
                && !matches!(self.outcome(&other, known)?, Some(Outcome::Refuted(_)))
            {
                return Ok(Some(other));
            }
        }
        Ok(None)
    }
}

/// The first plain counterexample, or else any, or else agreement; `None` without any trial.
fn decided(trials: Vec<Trial>) -> Option<Outcome> {
    let valued = trials.iter().filter(|own| own.claimed.is_some()).count();
    // Simple points often meet a removable 0/0. A claim that has no value at many is wrong.
    let is_undefined = valued * 2 <= trials.len();
    let rank = |trial: &Trial| match &trial.claimed {
        Some(claimed) if trial.differs => Some(usize::from(
            (claimed - &trial.actual).abs() * Rational::from(100) < trial.actual.abs(),
        )),
        None if is_undefined => Some(2),
        _ => None,
    };
    let worst =
        trials.into_iter().filter_map(|trial| Some((rank(&trial)?, trial))).min_by_key(|own| own.0);
    match worst {
        Some((_, trial)) => Some(Outcome::Refuted(Box::new(trial))),
        None => (valued > 0).then_some(Outcome::Agrees(valued, false)),
    }
}

/// The claim's formula as it is written, and with the parameters' values in place of their names.
fn read(
    subject: &Subject<'_>,
    text: &str,
    sample: &Sample,
    names: &[Definition],
) -> Result<[Formula; 2]> {
    let (claim, parameters) = (subject.claim, subject.file.parameters());
    let mut known: Vec<String> = sample.values.keys().cloned().collect();
    known.extend(parameters.iter().map(|(name, _)| name.clone()));
    let own = known.len();
    known.extend(names.iter().map(|own| own.name().to_owned()));
    let is_plain = |name: &&String| {
        !name.contains('.') && **name != subject.measure && !name.ends_with("_pgf")
    };
    known.extend(sample.numbers.values.keys().filter(is_plain).cloned());
    let written = claim.read(text, &known, own)?;
    let refused = |message: String, remedy: &str| {
        Err(claim.placed(Error::invalid(message).with_remedy(remedy), "formula"))
    };
    if written.is_relation() != (subject.measure == STABILITY) {
        return refused(
            "only `stability` is an inequality, and it must be one".into(),
            "write it as lam < mu",
        );
    }
    if subject.measure == ROOT_EQUATION && !written.symbols().contains(Z) {
        return refused("the equation has no z".into(), "give what is 0 where z is the decay");
    }
    let free = |name: &&(String, Exact)| !sample.values.contains_key(&name.0);
    let valued = parameters
        .iter()
        .filter(free)
        .fold(written.clone(), |own, (name, value)| own.substitute(name, &value.formula()));
    match valued.symbols().into_iter().find(|name| !known.contains(name)) {
        Some(name) => refused(
            format!("a parameter uses `{name}`, which the model lacks"),
            "correct it under [parameters]",
        ),
        None => Ok([written, valued]),
    }
}

pub(super) fn judge(
    subject: &Subject<'_>,
    text: &str,
    known: &mut Derivations,
) -> Result<CheckedClaim> {
    let (samples, measure) = (&subject.samples(POINTS)?, &subject.measure);
    let [written, claimed] =
        read(subject, text, &samples[0], &subject.formulas(known, &[])?.definitions)?;
    let judge = Judge { subject, claimed, samples };
    let mut checked = match judge.outcome(measure, known)?.ok_or_else(|| subject.without_value())? {
        Outcome::Proved => {
            let fixed =
                subject.file.parameters().into_iter().filter(|own| own.1.as_number().is_some());
            let fixed: Vec<_> = fixed.map(|(name, value)| format!("{name} = {value}")).collect();
            let scope = if fixed.is_empty() {
                String::new()
            } else {
                format!(", with {}", fixed.join(", "))
            };
            subject
                .checked(Verdict::Proved, format!("It is identical to the derived formula{scope}."))
        }
        Outcome::Agrees(count, is_derived) => {
            let points = if count == 1 { "1 point".into() } else { format!("{count} points") };
            let reason = match is_derived {
                true => format!(
                    "It equals the derived formula at {points}, but the algebra found no proof."
                ),
                false => format!(
                    "No formula was derived. It matches the solver to {DIGITS} digits at {points}."
                ),
            };
            CheckedClaim { points: Some(count), ..subject.checked(Verdict::Agrees, reason) }
        }
        Outcome::Refuted(mut trial) => {
            trial.values.retain(|name, _| measure != ROOT_EQUATION || name != Z);
            let counterexample = Counterexample {
                at: subject.place(&trial.values),
                claimed: trial.claimed.as_ref().map(Wide::from),
                actual: (&trial.actual).into(),
                difference: trial.claimed.map(|own| (&(own - &trial.actual)).into()),
            };
            let (reason, matches) = (explained(&counterexample, measure), judge.matching(known)?);
            CheckedClaim {
                counterexample: Some(counterexample),
                matches,
                ..subject.checked(Verdict::Refuted, reason)
            }
        }
    };
    let formulas = subject.formulas(known, &[])?;
    checked.derived = formulas.values.get(measure).cloned();
    checked.definitions =
        Definition::needed(&formulas.definitions, checked.derived.iter().chain([&judge.claimed]));
    checked.formula = Some(written);
    Ok(checked)
}

fn explained(found: &Counterexample, measure: &str) -> String {
    let place: Vec<_> = found.at.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    let lead = if place.is_empty() { "It".into() } else { format!("At {} it", place.join(", ")) };
    let actual = format!("{:.6}", found.actual);
    match (found.claimed, found.difference) {
        (Some(_), _) if measure == STABILITY && found.actual.is_zero() => {
            format!("{lead} holds, and the queue is unstable.")
        }
        (Some(_), _) if measure == STABILITY => format!("{lead} fails, and the queue is stable."),
        (Some(claimed), _) if measure == ROOT_EQUATION => {
            format!("{lead} is {claimed:.6} at the decay, not 0.")
        }
        (Some(claimed), Some(by)) if format!("{claimed:.6}") == actual => {
            format!("{lead} is off by {by:.3} from the true {actual}.")
        }
        (Some(claimed), _) => format!("{lead} gives {claimed:.6}, and the true value is {actual}."),
        (None, _) => format!("{lead} has no real value, and the true one is {actual}."),
    }
}
