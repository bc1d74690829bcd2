//! The law of the number of one class held.
//!
//! Time splits into idleness and services of this or a lower class, each with the higher work that
//! it lets gather. At the start of each the number held is known: 0, or those who came while the
//! one now served was waiting. So the law follows from the higher classes' first passage with a
//! count of this class's arrivals. Each list here is a power series in the mark z of that count.

use super::class::{Class, Starts, margin};
use super::doubling::{Density, NEGLIGIBLE, Return, Riccati};
use super::fluid::About;
use super::system::Server;
use super::weights::{Real, Weights, add, column_sums};
use super::work::Work;
use slotq_pgf::{Field, Result, Wide};

/// About the multiplications that one class's p.m.f. may take, and the doubles that it may keep.
const MAX_WORK: f64 = 1e10;
const MAX_ENTRIES: f64 = 2e7;

/// Adds to `sum` the term `degree` of the product of two series, as far as they are known.
fn add_term(sum: &mut Real, left: &[Real], right: &[Real], degree: usize) {
    for index in (degree + 1).saturating_sub(right.len())..left.len().min(degree + 1) {
        sum.add_product(&left[index], &right[degree - index]);
    }
}

/// The first passage of the higher classes, with the arrivals of the next class counted.
struct Counted {
    /// Q(z). The diagonal of its first term is to be ignored.
    descent: Vec<Real>,
    /// What the rows of that term lack of 0.
    exits: Vec<f64>,
    /// The real time per unit of level, by the count so far: columns.
    pace: Vec<Real>,
}

impl Counted {
    /// The passage if the higher classes brought no work.
    fn unhindered(work: &Work, terms: usize, about: About) -> Self {
        let (fluid, falling) = (&work.fluid, work.idle.len());
        let lands = work.stage_times.times(&fluid.ending);
        let mut descent = fluid.resting.series(terms, about);
        for (count, rising) in fluid.rising.series(terms, about).iter().enumerate() {
            descent.resize(descent.len().max(count + 1), Real::zeros(falling, falling));
            descent[count].add_product(rising, &lands);
        }
        let mut exits = vec![0.0; falling];
        if let About::Zero { .. } = about {
            fluid.resting.gather(is_some).add_row_sums(&mut exits);
            fluid.rising.gather(is_some).add_row_sums(&mut exits);
        }
        Self { descent, exits, pace: vec![Real::from_fn(falling, 1, |_, _| 1.0)] }
    }

    fn new(work: &Work, terms: usize, about: About) -> Result<Self> {
        let (fluid, (falling, order)) = (&work.fluid, work.fluid.shape());
        let unhindered = Self::unhindered(work, terms, about);
        if order == 0 {
            return Ok(unhindered);
        }
        let (resting, rising) =
            (fluid.resting.series(terms, about), fluid.rising.series(terms, about));
        let (none, density) = match about {
            About::Zero { .. } => {
                let (resting, rising) = (resting[0].clone(), &rising[0]);
                let riccati = Riccati::new(resting, rising.clone(), &fluid.stages, &fluid.ending)?;
                // What is left out counts as an arrival, so it must be rarer than those.
                let rate = f64::dot(&fluid.law, &unhindered.exits);
                let tolerance = NEGLIGIBLE.min(0.1 * f64::EPSILON * rate);
                let none = riccati.solve(&Weights::column(&unhindered.exits), tolerance)?;
                let density = density_without_arrivals(work, rising, &none)?;
                (none, density)
            }
            About::One => (work.fall(), work.density()?.prepared()?),
        };
        let (integral, inverse) =
            (density.against(&none.descent, &none.exits)?, density.inverse()?);
        let (mut landing, mut descent) = (vec![none.landing.real], vec![none.descent.real]);
        let (mut excursions, mut pace) = (Vec::new(), Vec::new());
        // Each unknown term enters its own equation linearly, and only through the first K and Q.
        for degree in 0..terms {
            if degree > 0 {
                let mut term =
                    resting.get(degree).cloned().unwrap_or_else(|| Real::zeros(falling, falling));
                add_term(&mut term, &rising, &landing, degree);
                descent.push(term);
                let mut known = Real::zeros(order, falling);
                add_term(&mut known, &landing, &descent, degree);
                let flows = integral.solve(&density.weighted(&known).into()).real;
                landing.push(Real::from_fn(order, falling, |i, j| flows[(i, j)] / density.mass[i]));
                descent[degree].add_product(&rising[0], &landing[degree]);
            }
            let mut term = Real::from_fn(falling, 1, |_, _| f64::from(degree == 0));
            add_term(&mut term, &rising, &excursions, degree);
            pace.push(term);
            let mut known = Real::zeros(order, 1);
            add_term(&mut known, &landing, &pace, degree);
            excursions.push(inverse.times(&known));
            pace[degree].add_product(&rising[0], &excursions[degree]);
        }
        Ok(Self { descent, exits: none.exits.real.entries().to_vec(), pace })
    }

    /// The levels passed in services that begin at the rates `starts`, by falling state: rows.
    fn levels(&self, server: &Server, starts: &[Real], terms: usize) -> Result<Vec<Real>> {
        let times = server.times_beside(&self.descent[0], &self.exits)?;
        let mut levels: Vec<Real> = Vec::new();
        for degree in 0..terms {
            let zeros = || Real::zeros(server.phases(), self.exits.len());
            let mut term = starts.get(degree).cloned().unwrap_or_else(zeros);
            add_term(&mut term, &levels, &self.descent, degree);
            let passed = times.left_product(term.entries());
            term.entries_mut().copy_from_slice(&passed);
            levels.push(term);
        }
        Ok(levels.iter().map(|term| Weights::row(&column_sums(term)).real).collect())
    }

    /// The real time that it takes to pass `levels`.
    fn time(&self, levels: &[Real], terms: usize) -> Vec<f64> {
        let term = |degree| {
            let mut sum = Real::zeros(1, 1);
            add_term(&mut sum, levels, &self.pace, degree);
            sum[(0, 0)]
        };
        (0..terms).map(term).collect()
    }
}

fn is_some(count: usize) -> f64 {
    f64::from(count > 0)
}

/// K at z = 0. Its exits need Ψ(1) - Ψ(0), which solves a Sylvester equation of positive terms.
fn density_without_arrivals(work: &Work, rising: &Real, none: &Return) -> Result<Density> {
    let (fluid, whole) = (&work.fluid, work.density()?.prepared()?);
    let (mut counted, counted_rising) =
        (fluid.resting.gather(is_some), fluid.rising.gather(is_some));
    counted.add_product(&counted_rising, &none.landing.real);
    let flows = whole.weighted(&work.landing.times(&counted)).into();
    let mut leaving = column_sums(&whole.against(&none.descent, &none.exits)?.solve(&flows).real);
    add(&mut leaving, &work.idle);
    let mut entry = work.rising.left_product(&leaving);
    counted_rising.add_left_product(&mut entry, &none.landing.real.left_product(&whole.mass));
    let mut ascent = fluid.stages.clone();
    ascent.add_product(&none.landing.real, rising);
    Density::new(&ascent, whole.mass, &entry)?.prepared()
}

/// The rates at which services begin, by first phase and falling state, with those behind counted.
fn starts(class: &Class, passage: &Counted, terms: usize, about: About) -> Result<Vec<Real>> {
    let (fluid, server, states) = (&class.own.fluid, class.server, passage.exits.len());
    let (first, later) =
        (fluid.first_in_batch.series(terms, about), fluid.later_in_batch.series(terms, about));
    let integral = class
        .density
        .against(&passage.descent[0].clone().into(), &Weights::column(&passage.exits))?;
    let mut passing = vec![Vec::new(); server.restarts()];
    let term = |degree| {
        let mut rates = Real::zeros(server.restarts(), states);
        let arrivals = class.arrivals(first.get(degree), later.get(degree));
        for (restart, mut arrivals) in arrivals.into_iter().enumerate() {
            add_term(&mut arrivals.waiting.real, &passing[restart], &passage.descent, degree);
            let term = integral.solve(&arrivals.waiting).real;
            term.add_left_product(&mut arrivals.at_once, &class.density.exits);
            rates.row_mut(restart).copy_from_slice(&arrivals.at_once);
            passing[restart].push(term);
        }
        Starts { server, rates }.by_phase(states)
    };
    Ok((0..terms).map(term).collect())
}

/// The most terms that [`pmf`] is to be asked for.
pub(super) fn most_terms(class: &Class) -> usize {
    let (falling, higher) = class.higher.fluid.shape();
    let order = class.density.mass.len();
    let entries = ((order * class.server.restarts() + 2 * higher) * falling + 20) as f64;
    let each_term = entries * (order + falling) as f64 * 8.0;
    let each_pair = entries * falling as f64 + 600.0;
    // Without a higher class Q(z) is a polynomial, and the work grows only in step with the terms.
    let by_pairs = if higher == 0 { f64::INFINITY } else { (2.0 * MAX_WORK / each_pair).sqrt() };
    by_pairs.min(4.0 * MAX_WORK / each_term).min(MAX_ENTRIES / entries).max(10.0) as usize
}

/// The shares of time, with those of the class counted who are held besides the one last begun.
struct Shares {
    /// Idleness and lower services, with the higher work that they let gather.
    others: Vec<f64>,
    /// The class's own services, with that work.
    own: Vec<f64>,
    /// The part of those in which the one served is still held.
    present: Vec<f64>,
}

impl Shares {
    fn new(class: &Class, terms: usize, about: About) -> Result<Self> {
        let passage = Counted::new(class.higher, terms, about)?;
        let states = passage.exits.len();
        let mut others = passage.time(&[Weights::row(&margin(&class.idle, states)).real], terms);
        for blocker in class.blockers {
            let levels = passage.levels(blocker.server, &[blocker.by_phase(states)], terms)?;
            add(&mut others, &passage.time(&levels, terms));
        }
        let starts = starts(class, &passage, terms, about)?;
        let time_after_start = |passage: &Counted| -> Result<Vec<f64>> {
            Ok(passage.time(&passage.levels(class.server, &starts, terms)?, terms))
        };
        let own = time_after_start(&passage)?;
        let present = if class.preemptive {
            own.clone()
        } else {
            // The one served leaves before the higher work that has gathered is done.
            time_after_start(&Counted::unhindered(class.higher, terms, about))?
        };
        Ok(Self { others, own, present })
    }
}

/// The variance of the number held, whose p.g.f. is `others + own + (z - 1) present`.
pub(super) fn variance(class: &Class) -> Result<f64> {
    let Shares { others, own, present } = Shares::new(class, 3, About::One)?;
    let [mean, pairs] = [1, 2].map(|degree| others[degree] + own[degree] + present[degree - 1]);
    Ok(2.0 * pairs + mean * (1.0 - mean))
}

/// The chances that 0, 1, … are held. The series are in `z / decay`, which keeps them in range.
pub(super) fn pmf(class: &Class, terms: usize, decay: f64) -> Result<Vec<Wide>> {
    let scale = decay.recip();
    let Shares { others: mut chances, own, present } =
        Shares::new(class, terms, About::Zero { scale })?;
    for ((chance, own), present) in chances.iter_mut().zip(&own).zip(&present) {
        *chance += (own - present).max(0.0);
    }
    chances[1..].iter_mut().zip(present).for_each(|(chance, time)| *chance += time * scale);
    let (mut power, step) = (Wide::ONE, Wide::from(scale).reciprocal());
    let unscaled = |chance: f64| {
        let value = Wide::from(chance) * power;
        power = power * step;
        value
    };
    Ok(chances.into_iter().map(unscaled).collect())
}
