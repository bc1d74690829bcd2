//! The measures of a finite line that do not depend on its service.

use crate::composition::own_class;
use crate::losses::{Arrivals, record, wants_losses};
use crate::totals::{Flows, Totals, Wanted, never_admitted, shares};
use slotq_chain::{Line, QueueChain};
use slotq_map::{ArrivalProcess, Process, matrices_in};
use slotq_passage::band::{Budget, LevelLaw, check_size};
use slotq_passage::{Moments, Scalar, Time};
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::{Admission, Answer, Occupancy, Request, check_time};

/// Arrivals behind so many that they are this much rarer than the rest change no moment.
pub(crate) const RARE: f64 = 1e-45;

/// The source of a finite buffer on its fewest phases, with the classes that `admission` tells apart.
pub(crate) fn arrivals<T: Scalar>(
    source: &dyn ArrivalProcess,
    time: Time,
    (admission, by_class): (&Admission, bool),
) -> Result<Process<T>> {
    let process = matrices_in::<T>(source)?;
    let process =
        if by_class || admission.classes().is_some() { process } else { process.merge()? }
            .reduced()?;
    check_time(process.time(), time)?;
    if admission.most() == Some(0) {
        check_size(0, process.phases())?;
    }
    if process.largest_batch() == 0 {
        return Err(Error::invalid("the source brings no arrivals, so there is no loss or delay"));
    }
    Ok(process)
}

/// Which arrivals of a class are counted, and by what.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Seen {
    /// The admitted, by what is ahead of them.
    Ahead,
    /// The admitted packets, by the octets ahead of their last.
    ThroughOwn,
    /// The lost, by what they find held.
    Lost,
}

/// A line with the time that it spends in each state.
pub(crate) struct Solved<'a, T> {
    pub line: &'a Line<T>,
    pub law: &'a LevelLaw<T>,
    pub totals: Totals<T>,
    flows: Flows<T>,
}

impl<'a, T: Scalar<Answer = T>> Solved<'a, T> {
    pub fn new(
        line: &'a Line<T>,
        law: &'a LevelLaw<T>,
        request: &Request,
        budget: &mut Budget,
    ) -> Result<Self> {
        let flows = Flows::new(line.arrival_blocks(), line.station.phases());
        let (sizes, ahead) =
            (Vec::from_iter(line.station.sizes.iter().map(|own| own.0)), line.station.is_slotted());
        let found = ahead && line.admission.classes().is_some();
        let wanted = Wanted {
            classes: line.classes(),
            sizes: &sizes,
            ahead,
            found,
            squares: request.wait_and_variances(),
        };
        Ok(Self { totals: Totals::new(line, &flows, law, wanted, budget)?, line, law, flows })
    }

    /// Whether the classes have answers of their own.
    pub fn has_classes(&self) -> bool {
        self.line.admission.classes().is_some()
    }

    /// The arrivals of `class` that come under `law`, by what they see, up to `levels`, and by the
    /// server's phase once their batch is in.
    pub fn seen(&self, law: &LevelLaw<T>, class: usize, seen: Seen, levels: usize) -> LevelLaw<T> {
        let (line, phases) = (self.line, self.line.station.phases());
        let (mut arrivals, is_certain) = (law.blank(levels, phases), line.station.sizes.len() == 1);
        // Batches that start at the level itself are summed by their length, from the longest down.
        let mut by_length = vec![T::zero(); line.rise * phases];
        for (level, weights) in law.each_vector().enumerate().take(levels) {
            let mut longest = 0;
            line.arrivals(level, |step| {
                for fate in step.fates.iter().filter(|fate| fate.class == class) {
                    let units = line.station.sizes[fate.size].0;
                    self.flows.by_phase(&step, weights, |phase, flow| {
                        let flow = if is_certain { flow } else { flow.times(step.factor) };
                        if seen == Seen::Lost {
                            let found = (fate.ahead + units * fate.admitted, phase);
                            arrivals.add(level, found, &flow.times(&T::from_count(fate.lost)));
                        } else if fate.admitted > 1 && units == 1 && fate.ahead == level {
                            by_length[(fate.admitted - 1) * phases + phase].increase(&flow);
                            longest = longest.max(fate.admitted);
                        } else {
                            let first =
                                fate.ahead + if seen == Seen::ThroughOwn { units - 1 } else { 0 };
                            (0..fate.admitted).for_each(|place| {
                                arrivals.add(level, (first + place * units, phase), &flow)
                            });
                        }
                    });
                }
            });
            for index in (0..longest * phases).rev() {
                let flow = std::mem::replace(&mut by_length[index], T::zero());
                arrivals.add(level, (level + index / phases, index % phases), &flow);
                index
                    .checked_sub(phases)
                    .into_iter()
                    .for_each(|shorter| by_length[shorter].increase(&flow));
            }
        }
        arrivals
    }

    /// The moments and the first weights of the number held; in slotted time, after arrivals.
    fn held(&self, request: &Request) -> (Moments<T>, Vec<T>) {
        let (mut moments, terms) = (self.totals.level.clone(), request.terms());
        if !self.line.station.is_slotted() {
            return (moments, self.law.first_terms(terms));
        }
        // Each arrival of u units behind n raises the square by 2un + u².
        for (tally, (units, _)) in
            self.totals.classes.iter().flat_map(|own| own.iter().zip(&self.line.station.sizes))
        {
            let units = T::from_count(*units);
            let added = tally.admitted.times(&units);
            moments.first.increase(&added);
            if request.wait_and_variances() {
                moments.second.add_product(&units, &added.plus(&tally.ahead.plus(&tally.ahead)));
            }
        }
        let mut after = self.law.blank(terms, 1);
        for (level, weights) in self.law.each_vector().enumerate().take(terms) {
            self.line.arrivals(level, |step| {
                after.add(level, (step.to, 0), &self.flows.of(&step, weights).times(step.factor))
            });
        }
        (moments, after.first_terms(terms))
    }

    /// The answer of each class, whose arrivals each bring `work`. `delay` adds what depends on the
    /// service, for a class of which `admitted` get in. Without classes the means are there already.
    pub fn answers(
        &self,
        (method, work): (&'static str, &T),
        request: &Request,
        mut delay: impl FnMut(usize, &T, &mut Answer<T>) -> Result<()>,
    ) -> Result<Vec<Answer<T>>> {
        let (terms, time) = (request.terms(), &self.totals.level.mass);
        let (held, first_weights) = self.held(request);
        let whole = Occupancy::new(held.mean(), shares(&first_weights, time, terms));
        let mut answers = Vec::new();
        for class in 0..self.line.classes() {
            let admitted = self.totals.of(class, |own| &own.admitted);
            let unknown = vec![None; request.levels().len()];
            let mut answer = Answer::new(method, self.totals.measures(class, work), unknown);
            let own = &mut answer.measures;
            if !self.has_classes() {
                (own.mean_queue, own.pmf) = (Some(whole.mean_queue.clone()), whole.pmf.clone());
                own.var_queue = request.wait_and_variances().then(|| held.variance());
                own.mean_delay = Some(held.first.over(&admitted));
                delay(class, &admitted, &mut answer)?;
            } else if admitted.is_zero() {
                (own.mean_queue, own.pmf) =
                    (Some(T::zero()), shares(&[T::one()], &T::one(), terms));
                own.var_queue = request.wait_and_variances().then(T::zero);
                answer.notes.push(never_admitted(class));
            } else {
                delay(class, &admitted, &mut answer)?;
                self.count_class(class, &admitted, request, &mut answer);
            }
            if self.line.station.is_markovian() && wants_losses(request, &answer) {
                record(
                    arrivals_at(self.line, self.law, class).losses(request, None),
                    request,
                    &mut answer,
                )?;
            }
            answer.measures.all_classes = self.has_classes().then(|| whole.clone());
            answers.push(answer.with_gaps_noted(request));
        }
        Ok(answers)
    }

    /// The number held of one class: its mean by Little's law, and its law where that can be had.
    fn count_class(&self, class: usize, admitted: &T, request: &Request, answer: &mut Answer<T>) {
        let (own, time) = (&mut answer.measures, &self.totals.level.mass);
        if own.mean_queue.is_none() {
            own.mean_queue = own.mean_delay.as_ref().map(|delay| delay.times(&admitted.over(time)));
        }
        if request.terms() == 0 && !request.wait_and_variances() {
            return;
        }
        match own_class(self.line, self.law, class, request.terms()) {
            Ok((moments, weights)) => {
                own.var_queue = request.wait_and_variances().then(|| moments.variance());
                own.pmf = shares(&weights, time, request.terms());
            }
            Err(reason) => answer.notes.push(format!(
                "The variance and the distribution of a class's own number held are left out: {reason}. \
                 A simulation estimates them, and `all_classes` has the distribution of the total."
            )),
        }
    }
}

/// The arrivals of `class` at a Markovian line.
pub(crate) fn arrivals_at<'a, T>(
    line: &'a Line<T>,
    law: &'a LevelLaw<T>,
    class: usize,
) -> Arrivals<'a, T, Line<T>> {
    let largest = line.station.sizes.last().map(|(size, _)| *size);
    Arrivals {
        chain: line,
        law,
        class,
        largest: largest.filter(|_| line.admission.classes().is_none()),
    }
}

/// The level from which arrivals are too rare to change a moment of those from `first` on.
pub(crate) fn rare_from<T: Scalar>(arrivals: &LevelLaw<T>, first: usize) -> usize {
    if T::EXACT {
        return arrivals.each_vector().len();
    }
    let later = arrivals.vectors.get(first * arrivals.phases..).unwrap_or_default();
    let weights = || later.iter().map(|weight| weight.to_wide().unwrap_or_default());
    let least = weights().fold(Wide::ZERO, Wide::max) * Wide::from(RARE);
    let end =
        weights().rposition(|weight| weight > least).map_or(0, |last| last / arrivals.phases + 1);
    (first + end).min(arrivals.each_vector().len())
}

/// The weight of the arrivals that see at least `first`.
pub(crate) fn weight_from<T: Scalar>(
    arrivals: &LevelLaw<T>,
    first: usize,
    budget: &mut Budget,
) -> Result<T> {
    let mut sums = arrivals.sums(1, budget, |level, weights, sums| {
        if level >= first {
            sums[0].increase(&T::total(weights));
        }
    })?;
    Ok(sums.swap_remove(0))
}

/// For each phase of float `arrivals`, the share of `total` that sees at least 0, 1, ….
pub(crate) fn tails<T: Scalar>(arrivals: &LevelLaw<T>, total: &T) -> Vec<Vec<Wide>> {
    let scale = total.to_wide().unwrap_or_default().reciprocal();
    let of_phase = |phase: usize| {
        let (mut tails, mut sum) = (vec![Wide::ZERO; arrivals.each_vector().len()], Wide::ZERO);
        for (tail, weights) in tails.iter_mut().zip(arrivals.each_vector()).rev() {
            sum += weights[phase].to_wide().unwrap_or_default();
            *tail = sum * scale;
        }
        tails
    };
    (0..arrivals.phases).map(of_phase).collect()
}

/// Whether floats are asked for a quantile or a tail.
pub(crate) fn wants_tails<T: Scalar>(request: &Request) -> bool {
    !T::EXACT && request.has_tails()
}
