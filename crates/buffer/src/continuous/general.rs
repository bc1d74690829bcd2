//! Service times that have a density, through the chain of the moments at which a service starts.

mod losses;

use crate::line::{Seen, Solved, arrivals};
use crate::losses::{Losses, record, wants_losses};
use slotq_chain::delay::fixed::wait_moments;
use slotq_chain::delay::general::{Admitted, Wait};
use slotq_chain::{Embedded, Line, QueueChain, Station, batches_of};
use slotq_map::{ArrivalProcess, Process};
use slotq_passage::band::{Budget, LevelLaw};
use slotq_passage::general::{Events, Rising, Tails};
use slotq_passage::{Float, Matrix, Moments, Time, Uniformised};
use slotq_pgf::{Error, ErrorKind, Field, Result, Wide};
use slotq_service::{Admission, Answer, Law, Request, Servers};
use std::cell::RefCell;

const METHOD: &str = "block-banded GTH elimination at the starts of service";
/// With thresholds, each level and phase is followed through a service by itself.
const MAX_STATES_WITH_THRESHOLDS: usize = 800;
/// Where the weights of levels are further apart than this, doubles do not hold them.
const RANGE: f64 = 1e-230;
/// The operations that one series of the delay's transform may take.
const SERIES_WORK: usize = 2_000_000_000;

/// A line and its source, with the events of that within a service.
struct Queue<'a> {
    line: &'a Line<Wide>,
    source: &'a Process<Wide>,
    events: Events<'a>,
    /// The mean service time.
    unit: Wide,
    budget: Budget,
    notes: Vec<String>,
    /// Without thresholds, the chances of 0, 1, … arrivals in a service.
    chances: Vec<Vec<Wide>>,
}

impl Queue<'_> {
    /// The admissions within one service.
    fn admissions<T: Float>(&self) -> Rising<T> {
        let steps =
            Uniformised::at_rate(self.line.arrival_blocks(), &[], self.source.aperiodic_rate());
        Rising::new(steps.parts, self.line.top, |level, tell| {
            self.line.arrivals(level, |own| tell(own.block, own.to))
        })
    }

    /// The stationary weights of the starts of service, of which the largest is 1.
    fn starts<T: Float>(&mut self) -> Result<LevelLaw<Wide>> {
        let (line, rounded) = (self.line, T::EPSILON > 1e-20);
        let mut chain = if line.admission.classes().is_some() {
            let admissions = self.admissions::<T>();
            let from = |level| admissions.blocks_from(level, &mut self.events, &mut self.budget);
            Embedded::of_levels(
                line,
                &(0..=line.top).map(from).collect::<Result<Vec<_>>>()?,
                rounded,
            )
        } else {
            let (counts, is_cut) =
                self.source.counts_during::<T>(&mut self.events, line.top, &mut self.budget)?;
            let last = counts.len() - 1;
            let note = format!(
                "More than {last} arrivals in one service count as {last}; they make up less than 1e-17 even of the services that lead to a very long queue."
            );
            self.notes = Vec::from_iter(is_cut.then_some(note));
            self.chances = losses::chances(&counts);
            Embedded::of_counts(line, counts, rounded)
        };
        let mut starts = chain.starts(&mut self.budget)?;
        // Level 0 counts time, and the others services.
        let services = starts.vectors[starts.phases..].iter().map(|own| *own * self.unit);
        let scale = services
            .chain(starts.vectors[..starts.phases].iter().copied())
            .fold(Wide::ZERO, Wide::max);
        starts.vectors.iter_mut().for_each(|own| *own = *own / scale);
        Ok(starts)
    }

    /// The time in each state, and for each class the admitted within the services.
    fn followed<T: Float>(
        &mut self,
        starts: &LevelLaw<Wide>,
        request: &Request,
    ) -> Result<(LevelLaw<Wide>, Vec<Admitted<T>>)> {
        let (line, phases, unit) = (self.line, starts.phases, self.unit);
        let start = Matrix::from_fn(phases, line.top, |phase, level| {
            T::from_wide(starts.vectors[(level + 1) * phases + phase] * unit)
        });
        let orders = self.events.orders();
        let mut classes = Vec::from_iter(
            (0..line.classes())
                .map(|class| Admitted::new(line, class, unit, orders, request.has_tails())),
        );
        let sums = self.admissions::<T>().sum(
            (1, start),
            (&mut self.events, 1),
            &mut self.budget,
            |events, count, band| {
                classes.iter_mut().try_for_each(|own| own.add(events, count, band))
            },
        )?;
        let mut time = starts.blank(usize::MAX, phases);
        for (index, own) in time.vectors.iter_mut().enumerate() {
            *own = if index < phases {
                starts.vectors[index]
            } else {
                sums[(index % phases, index / phases)].answer()
            };
        }
        Ok((time, classes))
    }

    fn answers<T: Float>(
        &mut self,
        starts: &LevelLaw<Wide>,
        second: Option<Wide>,
        request: &Request,
    ) -> Result<Vec<Answer>> {
        let (time, classes) = self.followed::<T>(starts, request)?;
        let (line, unit, mut classes) =
            (self.line, self.unit, Vec::from_iter(classes.into_iter().map(Some)));
        let solved = Solved::new(line, &time, request, &mut self.budget)?;
        let mut idle = time.blank(line.rise + 1, time.phases);
        idle.vectors[..time.phases].copy_from_slice(&time.vectors[..time.phases]);
        let mut answers = solved.answers((METHOD, &unit), request, |class, _, answer| {
            let at_once = solved.seen(&idle, class, Seen::Ahead, usize::MAX).vectors;
            let Some(own) = classes[class].take() else { return Ok(()) };
            let wait = own.finished(at_once.iter().map(|own| *own * unit).collect());
            answer.notes.extend(self.notes.iter().cloned().chain(starts.notes()));
            self.set_delay(&wait, (class, second), request, answer);
            Ok(())
        })?;
        let lost = solved.totals.of(0, |own| &own.lost);
        for answer in answers.iter_mut().filter(|answer| wants_losses(request, answer)) {
            let found = self.losses::<T>(starts, (lost, answer.measures.loss), request);
            record(found, request, answer)?;
        }
        Ok(answers)
    }

    /// From the weight of the losses, and their share.
    fn losses<T: Float>(
        &mut self,
        starts: &LevelLaw<Wide>,
        (lost, loss): (Wide, Wide),
        request: &Request,
    ) -> Result<Losses<Wide>> {
        let line = self.line;
        if line.admission.classes().is_some() {
            let message =
                "with this service and thresholds, the order of the losses is not followed";
            return Err(
                Error::unsupported(message).with_remedy("give `phase-type` times, or `simulate`")
            );
        }
        let ends = losses::run_ends(line, starts, &self.chances);
        let block = || {
            let most = line.top + request.block();
            let counts =
                self.source.counts_during::<T>(&mut self.events, most, &mut self.budget)?;
            losses::block((line, starts), &counts.0, loss, request)
        };
        Ok(Losses {
            mean_run: (request.loss_runs() && !ends.is_zero()).then(|| lost / ends),
            block: (request.block() > 0).then(block).transpose()?,
        })
    }

    fn set_delay(
        &mut self,
        wait: &Wait,
        (class, second): (usize, Option<Wide>),
        request: &Request,
        answer: &mut Answer,
    ) {
        let (unit, own) = (self.unit, &mut answer.measures);
        let service =
            Moments { mass: Wide::ONE, first: Wide::ONE, second: second.unwrap_or(Wide::ONE) };
        let unstarted =
            [0, 1, 2].map(|order| wait.unstarted.get(order).cloned().unwrap_or_default());
        let (moments, admitted) = (wait_moments(&service, &unstarted), unstarted[0].mass);
        own.mean_delay.get_or_insert((moments.mean() + Wide::ONE) * unit);
        if request.wait_and_variances() {
            (own.mean_wait, own.wait_prob) =
                (Some(moments.mean() * unit), Some(wait.waiting / admitted));
            own.var_delay = second.map(|_| (moments.variance() + service.variance()) * unit * unit);
            answer.notes.extend(second.is_none().then(|| Answer::INFINITE_VARIANCE.into()));
        }
        if !request.has_tails() {
            return;
        }
        let Some(work) = wait.work() else {
            return answer
                .notes
                .push("The quantiles and tails are left out: they take too much memory.".into());
        };
        let (service, shares) = (
            self.events.duration,
            [wait.waiting, wait.at_once[0]].map(|own| (own / admitted).to_f64()),
        );
        let places = self.line.admission.places(class, 0, 0) as f64;
        let longest = [places - 1.0, places]
            .map(|count| if count > 0.0 { count * service.density.support().1.exp() } else { 0.0 });
        let events = RefCell::new(&mut self.events);
        let tails = Tails {
            service,
            transform: &|s, lost| wait.transform(&mut events.borrow_mut(), s, 1.0 - lost),
            shares,
            abscissa: service.density.abscissa(),
            noise: 2e-15 * shares[0],
            scale: moments.mean().to_f64() + 1.0,
            most_terms: SERIES_WORK / work.max(1),
        };
        answer.set_tails(&tails, unit, longest, request);
    }
}

/// Solves the finite line of one server whose times have a density: an answer for each class that
/// `admission` tells apart.
///
/// # Errors
/// As [`continuous`](crate::continuous), and for several servers or other laws.
pub fn smooth(
    source: &dyn ArrivalProcess,
    servers: &Servers,
    admission: &Admission,
    request: &Request,
) -> Result<Vec<Answer>> {
    let (Law::Smooth(law), 1) = (servers.law(), servers.count()) else {
        return Err(Error::unsupported("this service is not solved with a finite buffer"));
    };
    let source = &arrivals::<Wide>(source, Time::Continuous, (admission, false))?;
    let line = &Line::new(batches_of(source), Station::opaque(), admission.clone())?;
    if admission.classes().is_some() && line.top * line.phases() > MAX_STATES_WITH_THRESHOLDS {
        let found =
            format!("thresholds with this service make {} states", line.top * line.phases());
        let error = Error::limit(
            found,
            MAX_STATES_WITH_THRESHOLDS,
            "give `phase-type` times, or `simulate`",
        );
        return Err(error.at("thresholds").at("buffer"));
    }
    let (unit, duration, [second, _]) = law.in_floats()?;
    let events =
        Events::new(&duration, (source.aperiodic_rate() * unit).to_f64(), second.is_some());
    let mut queue = Queue {
        line,
        source,
        events,
        unit,
        budget: Budget::for_answer::<Wide>(),
        notes: Vec::new(),
        chances: Vec::new(),
    };
    if duration.density.abscissa() == 0.0 {
        // A heavy tail links every level to all those above it.
        queue.budget.spend(0.0, (line.top as f64 * line.phases() as f64).powi(2) * 3.0)?;
    }
    let starts = queue.starts::<f64>()?;
    let is_held = |own: &[Wide]| (Wide::total(own) * unit).to_f64() > RANGE;
    // No service starts in a full buffer, unless a batch fills an empty one.
    if starts.each_vector().skip(1).take(line.top - 1).all(is_held) {
        return queue.answers::<f64>(&starts, second, request);
    }
    match queue.starts::<Wide>().and_then(|starts| queue.answers::<Wide>(&starts, second, request))
    {
        Err(error) if error.kind() == ErrorKind::Limit => {
            queue.budget = Budget::for_answer::<Wide>();
            queue.notes.push(format!("Probabilities below {RANGE:e} may be too low: there is too much work to follow them."));
            queue.answers::<f64>(&starts, second, request)
        }
        answers => answers,
    }
}
