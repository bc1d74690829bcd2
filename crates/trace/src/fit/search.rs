//! Growing a model in each family, one kind of burst at a time, and keeping the best.

use super::least_squares::descend;
use super::target::{Solver, Target};
use super::traffic::{Burst, Source, Traffic};

const MAX_PHASES: usize = 64;
const MAX_BATCH: usize = 128;
/// The solvers' work grows with the batch and with the number of sizes, so paced models that have
/// either get fewer phases, and half as many again if they have both.
const FEWER_PHASES: usize = 16;
/// What a kind of burst and a phase must take off the error to be worth having.
const COST_OF_BURST: f64 = 0.003;
const COST_OF_PHASE: f64 = 0.0004;
/// The time scales at which a new burst is tried.
const RUNGS: usize = 4;
/// The steps that every start is given, and that the two best are given after that.
const STEPS: [usize; 2] = [4, 25];
/// The most models that the search solves in full.
const MAX_CORRECTIONS: usize = 2;
/// A model that passes the bounds by less than this keeps them, and one that passes them by more
/// than that has too long a tail for any of these families.
const EXCESS: std::ops::Range<f64> = 0.02..1.0;
/// The most models that are moved towards the bounds, and the steps that each is given.
const MAX_BOUNDED: usize = 3;
const BOUNDED_STEPS: usize = 60;
/// A burst this many times faster than the link is as good as a batch, and slows the solvers.
/// Each stage of a paced gap counts as an arrival.
const FASTEST_BURST: f64 = 16.0;
/// The most packets that a burst may bring, on average, while the largest packet is sent.
const MOST_IN_A_SERVICE: f64 = 48.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Family {
    /// Each kind of burst has a two-state source of its own, so that bursts overlap.
    Overlapping,
    /// One source has all kinds, so that one burst ends before the next starts.
    Alternating { pacing: usize, batch: usize },
}

/// A model, and its distance from the target.
#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub traffic: Traffic,
    family: Family,
    /// Three logarithms for each burst: its packets over the steady ones, its share of the packets
    /// over the odds of being in it, and its mean length.
    point: Vec<f64>,
    pub error: f64,
}

impl Candidate {
    fn score(&self) -> f64 {
        let (bursts, phases) = ((self.point.len() / 3) as f64, self.traffic.phases() as f64);
        self.error
            + COST_OF_BURST * (bursts + f64::from(self.traffic.batch > 1))
            + COST_OF_PHASE * phases
    }
}

impl Family {
    fn most_bursts(self) -> usize {
        match self {
            Self::Overlapping => 4,
            Self::Alternating { pacing: 1, batch: 1 } => 5,
            Self::Alternating { pacing, batch: 1 } => (MAX_PHASES / pacing - 1).min(3),
            Self::Alternating { pacing, .. } => {
                (FEWER_PHASES / 2 / pacing).saturating_sub(1).min(2)
            }
        }
    }

    fn traffic(self, point: &[f64]) -> Traffic {
        let triples = point.as_chunks().0;
        let steady = (1.0 + triples.iter().map(|[share, _, _]| share.exp()).sum::<f64>()).recip();
        let source = |triples: &[[f64; 3]]| {
            let share = |triple: &[f64; 3]| steady * triple[0].exp();
            let odds = |triple: &[f64; 3]| share(triple) / triple[1].exp();
            let total = 1.0 + triples.iter().map(odds).sum::<f64>();
            let burst = |triple: &[f64; 3]| {
                let end = (-triple[2]).exp();
                Burst { peak: triple[1].exp() * total, start: odds(triple) * end, end }
            };
            Source::new(triples.iter().map(burst).collect())
        };
        let (together, pacing, batch) = match self {
            Self::Overlapping => (1, 1, 1),
            Self::Alternating { pacing, batch } => (triples.len().max(1), pacing, batch),
        };
        Traffic { steady, sources: triples.chunks(together).map(source).collect(), pacing, batch }
    }

    fn improve(self, target: &Target, mut point: Vec<f64>, steps: usize) -> Candidate {
        let stages = if let Self::Alternating { pacing, .. } = self { pacing } else { 1 };
        let longest = target.sizes.relative().last().map_or(1.0, |size| size.0);
        let fastest = FASTEST_BURST.min(MOST_IN_A_SERVICE / longest) / stages as f64 / target.load;
        let bounds =
            [(-12.0, 8.0), (-4.0, fastest.ln()), ((0.05 * target.load).ln(), target.packets.ln())];
        let residuals = |point: &[f64]| {
            let traffic = self.traffic(point);
            let mut residuals = target.residuals(&traffic)?;
            for source in &traffic.sources {
                for burst in &source.bursts {
                    // The capture is no evidence for a burst that is too rare to have been in it.
                    let expected =
                        source.law[0] * burst.start * target.packets / traffic.batch as f64;
                    residuals.push(0.1 * expected.ln().min(0.0));
                    residuals.push((burst.peak / fastest).ln().max(0.0));
                    residuals.push((burst.start * target.load / FASTEST_BURST).ln().max(0.0));
                }
            }
            Some(residuals)
        };
        let error = descend(&mut point, |index| bounds[index % 3], steps, residuals);
        Candidate { traffic: self.traffic(&point), family: self, point, error }
    }

    /// The best model with one more burst, tried gentle and fierce on a ladder of time scales.
    fn extend(self, target: &Target, base: &Candidate) -> Option<Candidate> {
        let (shortest, longest) = target.time_scales();
        let (low, high) = (shortest.ln(), (8.0 * longest).ln());
        let start = |index: usize| {
            let length = low + (high - low) * (index / 2) as f64 / (RUNGS - 1) as f64;
            let (share, peak) = [(0.3, 1.0), (0.1, 4.0 / target.load)][index % 2];
            let share = if base.point.is_empty() { 5.0 * share } else { share };
            let burst = [(share / base.traffic.steady).ln(), f64::ln(peak), length];
            self.improve(target, [&base.point[..], &burst].concat(), STEPS[0])
        };
        let mut starts: Vec<Candidate> = (0..2 * RUNGS).map(start).collect();
        starts.sort_by(|a, b| a.error.total_cmp(&b.error));
        let finished = starts.into_iter().take(2).map(|c| self.improve(target, c.point, STEPS[1]));
        finished.min_by(|a, b| a.error.total_cmp(&b.error))
    }

    /// Adds bursts for as long as they pay.
    fn grow(self, target: &Target, mut best: Candidate) -> Candidate {
        while best.error > target.noise()
            && best.point.len() / 3 < self.most_bursts()
            && let Some(next) = self.extend(target, &best)
            && next.score() < best.score()
        {
            best = next;
        }
        best
    }
}

/// The best model of each family that was tried, the best of all first.
pub(super) fn candidates(target: &Target, solver: &impl Solver) -> Vec<Candidate> {
    let paced = |pacing: usize| Family::Alternating { pacing, batch: 1 };
    let plain = |family: Family| family.improve(target, Vec::new(), 0);
    let is_mixed = target.sizes.classes.len() > 1;
    let most_phases = if is_mixed { FEWER_PHASES } else { MAX_PHASES };
    let poisson = plain(paced(1));
    let mut found = vec![poisson.clone()];
    for family in [paced(1), Family::Overlapping] {
        found.push(family.grow(target, poisson.clone()));
    }
    // Without bursts every pacing is cheap to try. With them, it is doubled for as long as that pays.
    let by_score = |a: &Candidate, b: &Candidate| a.score().total_cmp(&b.score());
    found.extend((2..=most_phases).map(|pacing| plain(paced(pacing))).min_by(by_score));
    // Batches at nearly even times, as video sends its frames.
    let batches = std::iter::successors(Some(2), |batch| Some(batch + 1 + batch / 16));
    let families = batches.take_while(|&batch| batch <= MAX_BATCH).flat_map(|batch| {
        let most = if is_mixed { FEWER_PHASES / 2 } else { FEWER_PHASES };
        [1, 2, 3, 4, 8, 16]
            .into_iter()
            .filter(move |&pacing| pacing <= most)
            .map(move |pacing| Family::Alternating { pacing, batch })
    });
    let batched =
        families.map(|family| (family, plain(family))).min_by(|a, b| by_score(&a.1, &b.1));
    let rival = found[1].error.min(found[2].error);
    found.extend(batched.map(|(family, best)| {
        if !is_mixed && best.error < 3.0 * rival { family.grow(target, best) } else { best }
    }));
    let mut previous = found[1].clone();
    for pacing in [2, 4, 8].into_iter().filter(|pacing| 4 * pacing <= most_phases) {
        if found.iter().any(|candidate| candidate.error <= target.noise()) {
            break;
        }
        let family = paced(pacing);
        let kept = previous.point.iter().copied().take(3 * family.most_bursts()).collect();
        let mut next = family.grow(target, family.improve(target, kept, STEPS[1]));
        if pacing == 2 {
            let afresh = family.grow(target, plain(family));
            next = std::cmp::min_by(next, afresh, by_score);
        }
        found.push(next.clone());
        if next.error > previous.error - COST_OF_BURST {
            break;
        }
        previous = next;
    }
    found.sort_by(by_score);
    // The quick route flatters or wrongs paced or batched packets of mixed sizes, so such a model
    // wins only once it has been fitted again to its true means.
    let mut corrected = Vec::new();
    while let Candidate { traffic, point, .. } = &found[0]
        && traffic.pacing * traffic.batch > 1
        && is_mixed
        && !corrected.contains(&(traffic.phases(), traffic.batch))
        && corrected.len() < MAX_CORRECTIONS
    {
        corrected.push((traffic.phases(), traffic.batch));
        let truer = target.corrected(traffic, solver);
        let family = Family::Alternating { pacing: traffic.pacing, batch: traffic.batch };
        found[0] = family.improve(&truer, point.clone(), STEPS[1]);
        found.sort_by(by_score);
    }
    if let Some(bounded) = within_bounds(target, &found, solver) {
        found.insert(0, bounded);
    }
    found
}

/// A model that keeps the target's bounds, or passes them least; `None` if the first of `found` does.
fn within_bounds(target: &Target, found: &[Candidate], solver: &impl Solver) -> Option<Candidate> {
    let strict = target.strict();
    let mut truer = strict.corrected(&found[0].traffic, solver);
    let (mut best, mut least) = (None, truer.excess(&found[0].traffic));
    let is_rival = |own: &&Candidate| {
        !own.point.is_empty() && own.traffic.batch == 1 && own.family != found[0].family
    };
    let starts = found[..1].iter().chain(found.iter().filter(is_rival)).take(MAX_BOUNDED);
    for Candidate { family, traffic, point, .. } in starts {
        if !EXCESS.contains(&least) {
            break;
        }
        if *family != found[0].family {
            truer = strict.corrected(traffic, solver);
        }
        let mut next = family.improve(&truer, point.clone(), BOUNDED_STEPS);
        while truer.excess(&next.traffic) >= EXCESS.start
            && next.point.len() / 3 < family.most_bursts()
            && let Some(larger) = family.extend(&truer, &next)
            && larger.score() < next.score()
        {
            next = larger;
        }
        truer = strict.corrected(&next.traffic, solver);
        let next = family.improve(&truer, next.point, BOUNDED_STEPS);
        let excess = truer.excess(&next.traffic);
        if excess < least {
            // Without a step, this gives it the error that the others are reported with.
            (best, least) = (Some(family.improve(target, next.point, 0)), excess);
        }
    }
    best
}
