//! One queue of a shared server, followed jointly with the cells of all the others.
//!
//! Both numbers move exactly as in the switch, but for the queue's share of the server: that is
//! 1/(k + 1) with k others non-empty, and k is replaced by a law given their cells. The numbers
//! live on a grid that widens geometrically. A step of one cell goes to the three nearest points,
//! with weights that keep its mean and its square.

use super::blocks::Eliminated;
use super::tail::{Tail, on_grid};
use slotq_map::{ArrivalProcess, convert};
use slotq_passage::SparseMatrix;
use slotq_pgf::{Field, Result, Wide};
use slotq_service::{Answer, Request};

/// The source is idle, feeds this queue, or feeds another.
const PHASES: usize = 3;
const OWN: usize = 1;
/// The grid has every number up to this, and then a spacing that grows by this share of the distance.
const WHOLE: f64 = 10.0;
const WIDENING: f64 = 0.16;
/// The grid reaches so many times the mean of a non-empty total, which is geometric.
const REACH: f64 = 18.0;
const MAX_CELLS: f64 = 1e8;
/// The relative error of the model's own mean at which it counts as matched.
const MATCHED: f64 = 2e-3;
/// The slots that are followed one by one. Later steps come in groups, each longer by a factor.
const SINGLE_SLOTS: usize = 128;
const GROUP: usize = 48;
const LONGER: f64 = 4.0;

struct Switch {
    queues: f64,
    works: f64,
    phases: [[f64; PHASES]; PHASES],
    points: Vec<f64>,
}

impl Switch {
    fn width(&self) -> usize {
        self.points.len() * PHASES
    }

    /// The weights of the points that stand for a `step` of at most one cell from a point.
    fn spread(&self, point: usize, step: f64) -> Vec<(usize, f64)> {
        let x = &self.points;
        match x.get(point + 1) {
            Some(_) if point == 0 => vec![(step as usize, 1.0)],
            Some(next) if step != 0.0 => {
                let (below, above) = (x[point] - x[point - 1], next - x[point]);
                let [down, up] = [(1.0 - step * above) / below, (1.0 + step * below) / above]
                    .map(|own| own / (below + above));
                vec![(point - 1, down), (point, 1.0 - down - up), (point + 1, up)]
            }
            None if step < 0.0 => {
                let down = (x[point] - x[point - 1]).recip();
                vec![(point - 1, down), (point, 1.0 - down)]
            }
            _ => vec![(point, 1.0)],
        }
    }

    /// E[1/(k + 1)], where the other queues hold `cells`.
    ///
    /// The law of k is that of processor sharing among backlogs of geometric sizes. With k others
    /// busy, one is served at s = μ/(k + 1), and its mean less 1 is (1 − s)(B − 1 + k/N)/(1 − k/N).
    /// `crowding` multiplies the odds of each further one.
    fn share(&self, cells: f64, crowding: f64) -> f64 {
        let (queues, burst) = (self.queues, self.phases[OWN][0].recip());
        let (mut weight, mut total, mut sum, mut busy) = (1.0, 1.0, 0.5, 2.0);
        while busy <= cells && busy < queues && weight > 1e-18 * total {
            let size = (1.0 - self.works / (busy + 1.0)) * (burst - 1.0 + busy / queues);
            let ways =
                (1.0 - busy / queues) * (busy + 1.0) / busy * (cells - busy + 1.0) / (busy - 1.0);
            (weight, sum, total) = (weight / total * crowding * ways / size, sum / total, 1.0);
            (total, sum, busy) = (total + weight, sum + weight / (busy + 1.0), busy + 1.0);
        }
        if cells == 0.0 { 1.0 } else { sum / total }
    }

    /// The moves of a slot, between the ends of services. Unless the queue is
    /// `fed`, its number is that of the cells up to a tagged one, which later arrivals leave alone.
    fn slot(&self, crowding: f64, fed: bool) -> SparseMatrix<f64> {
        let (count, mut entries) = (self.points.len(), Vec::new());
        let state =
            |own: usize, others: usize, phase: usize| (own * count + others) * PHASES + phase;
        for (others, cells) in self.points.iter().enumerate() {
            let shares = [0.0, 1.0].map(|more| self.share(cells + more, crowding));
            for (own, phase) in (usize::from(!fed)..count)
                .flat_map(|own| (0..PHASES).map(move |phase| (own, phase)))
            {
                let comes = [fed && phase == OWN, phase > OWN];
                let share = if own > 0 || comes[0] { shares[usize::from(comes[1])] } else { 0.0 };
                let rest = if others > 0 || comes[1] { 1.0 - share } else { 0.0 };
                let fates = [([1.0, 0.0], share), ([0.0, 1.0], rest)]
                    .map(|(leaves, own)| (leaves, self.works * own));
                let idle = ([0.0; 2], 1.0 - fates[0].1 - fates[1].1);
                for (leaves, chance) in fates.into_iter().chain([idle]).filter(|own| own.1 > 0.0) {
                    let steps = [0, 1].map(|side| f64::from(u8::from(comes[side])) - leaves[side]);
                    let across = self.spread(others, steps[1]);
                    for (to_own, weight) in self.spread(own, steps[0]) {
                        for (to_others, other) in &across {
                            let to = state(to_own, *to_others, phase);
                            let moves = (0..PHASES).map(|from| {
                                (
                                    state(own, others, from),
                                    to,
                                    self.phases[from][phase] * chance * weight * other,
                                )
                            });
                            entries.extend(moves.filter(|own| own.2 != 0.0));
                        }
                    }
                }
            }
        }
        SparseMatrix::from_entries(count * self.width(), entries)
    }

    /// The weights at the ends of slots: the visits between two of the empty and idle state.
    fn stationary(&self, crowding: f64) -> Option<Vec<f64>> {
        let slot = self.slot(crowding, true);
        let returns = Vec::from_iter((0..slot.order()).map(|from| slot.get(from, 0)));
        let onward = slot.map(|_, to, weight| if to == 0 { 0.0 } else { *weight });
        let start = (0..slot.order()).map(|state| f64::from(u8::from(state == 0))).collect();
        let visits = Eliminated::new(&onward, 1.0, &returns, self.width())?.times(start);
        let total = f64::total(&visits);
        Some(visits.into_iter().map(|own| own / total).collect())
    }

    /// The weights of this queue's number, where each phase counts by its `factor`.
    fn marginal(&self, law: &[f64], factor: impl Fn(usize) -> f64) -> Vec<f64> {
        let of_level =
            |own: &[f64]| own.iter().enumerate().map(|(at, own)| own * factor(at % PHASES)).sum();
        law.chunks(self.width()).map(of_level).collect()
    }

    /// The crowding at which the mean number left is `mean`, by the secant method, with its law.
    fn matched(&self, mean: f64) -> Option<(f64, Vec<f64>)> {
        let at = |ln: f64| {
            let law = self.stationary(ln.exp())?;
            Some((ln, (f64::dot(&self.marginal(&law, |_| 1.0), &self.points) / mean).ln(), law))
        };
        let (mut now, mut slope) = (at(0.0)?, 0.3);
        for _ in 0..6 {
            // With two queues k is known, and nothing depends on the crowding.
            if now.1.abs() < MATCHED || slope < 1e-4 || self.queues == 2.0 {
                break;
            }
            let next = at((now.0 - now.1 / slope).clamp(-3.0, 3.0))?;
            slope = if next.0 == now.0 { 0.0 } else { (next.1 - now.1) / (next.0 - now.0) };
            now = next;
        }
        (now.1.abs() < 0.1).then(|| (now.0.exp(), now.2))
    }

    /// The delay's tail. A cell is still there after its first slot if its queue is not empty then.
    /// A step of n slots is (I − (n − 1)Q/2)⁻¹ (I + (n + 1)Q/2), with Q the slot less I.
    fn delay(&self, crowding: f64, law: &[f64]) -> Option<Tail> {
        let (width, whole) = (self.width(), self.slot(crowding, false));
        let slot = whole.map(|_, to, weight| if to < width { 0.0 } else { *weight });
        let leaving = |from: usize| match from < width {
            true => 1.0,
            false => whole.row(from).filter(|own| own.0 < width).map(|own| own.1).sum(),
        };
        let leaving = Vec::from_iter((0..law.len()).map(leaving));
        let arrivals: f64 = law.iter().skip(OWN).step_by(PHASES).sum();
        let stays = |(state, own): (usize, &f64)| {
            if state >= width && state % PHASES == OWN { own / arrivals } else { 0.0 }
        };
        let mut there = Vec::from_iter(law.iter().enumerate().map(stays));
        let first = [(0.0, 1.0), (1.0, f64::total(&there))];
        let (mut time, mut slots, mut implicit) = (1.0, 1.0, None);
        let later = (0..SINGLE_SLOTS + 20 * GROUP).map_while(|step| {
            if step >= SINGLE_SLOTS && (step - SINGLE_SLOTS).is_multiple_of(GROUP) {
                slots *= LONGER;
                let part = (slots - 1.0) / 2.0;
                let exits = Vec::from_iter(leaving.iter().map(|own| 1.0 + part * own));
                implicit = Some(Eliminated::new(&slot, part, &exits, width)?);
            }
            let moved = slot.left_product(&there);
            there
                .iter_mut()
                .zip(moved)
                .for_each(|(own, moved)| *own += (slots + 1.0) / 2.0 * (moved - *own));
            if let Some(implicit) = &implicit {
                there = implicit.times(std::mem::take(&mut there));
            }
            time += slots;
            Some((time, f64::total(&there)))
        });
        Tail::new(first.into_iter().chain(later))
    }

    /// Sets all but the exact means and the decay.
    fn refine(&self, answer: &mut Answer, mean_left: f64, request: &Request) -> Option<()> {
        let (crowding, law) = self.matched(mean_left)?;
        let weights =
            [self.marginal(&law, |_| 1.0), self.marginal(&law, |phase| self.phases[phase][OWN])];
        let (left, ahead) =
            (on_grid(&self.points, &weights[0])?, on_grid(&self.points, &weights[1])?);
        let (delay, terms, own) =
            (self.delay(crowding, &law)?, request.terms(), &mut answer.measures);
        let mean_ahead = f64::dot(&weights[1], &self.points) / f64::total(&weights[1]);
        let (rate, after, seen) =
            (own.arrival_rate, own.after_service.as_mut()?, own.seen_by_arrival.as_mut()?);
        (after.pmf, seen.pmf, seen.mean_queue) =
            (left.pmf(0, terms), ahead.pmf(0, terms), mean_ahead.into());
        // An arrival takes the queue from the number that it sees to the next.
        let held = |count: usize| {
            let from_below = count.checked_sub(1).map_or(Wide::ZERO, |below| seen.pmf[below]);
            (after.pmf[count] + rate * (from_below - seen.pmf[count])).max(Wide::ZERO)
        };
        own.pmf = (0..terms).map(held).collect();
        own.delay_pmf = Some(delay.pmf(1, terms));
        if request.wait_and_variances() {
            let squares = Vec::from_iter(self.points.iter().map(|own| own * own));
            let second = Wide::from(f64::dot(&weights[0], &squares))
                + rate * Wide::from(2.0 * mean_ahead + 1.0);
            own.var_queue = own.mean_queue.map(|mean| second - mean * mean);
            own.var_delay = Some(delay.variance());
        }
        answer.delay_quantiles = request.tails().map(|tail| Some(delay.quantile(tail))).collect();
        answer.delay_above =
            request.above().iter().map(|time| delay.above(time.floor().to_f64())).collect();
        Some(())
    }
}

/// Replaces the distributions of the matched `answer`, for one of the `queues` that `total` feeds.
pub(super) fn refine(
    answer: &mut Answer,
    (total, queues): (&dyn ArrivalProcess, f64),
    works: Wide,
    request: &Request,
) -> Result<()> {
    let mean_left =
        answer.measures.after_service.as_ref().map_or(0.0, |own| own.mean_queue.to_f64());
    let is_asked = request.terms() > 0 || request.has_tails() || request.wait_and_variances();
    // A queue alone has its server, and one that is always served at once has no backlog.
    let bursts = total.bursts().filter(|_| is_asked && queues > 1.0 && mean_left > 0.0);
    let Some((start, end)) = bursts.and_then(|own| own.into_iter().next()) else { return Ok(()) };
    let (start, end, works) = (convert::<f64>(&start)?, convert::<f64>(&end)?, works.to_f64());
    let top =
        REACH * (answer.measures.mean_delay.unwrap_or_default().to_f64() * works).max(1.0) + 8.0;
    let next = |own: &f64| {
        (*own < top.min(MAX_CELLS)).then(|| own + 1.0 + WIDENING * (own - WHOLE).max(0.0))
    };
    let idle = [(1.0 - queues * start).max(0.0), start, (queues - 1.0) * start];
    let phases = [idle, [end, 1.0 - end, 0.0], [end, 0.0, 1.0 - end]];
    let switch =
        Switch { queues, works, phases, points: std::iter::successors(Some(0.0), next).collect() };
    let is_within = top <= MAX_CELLS && top.min(queues) <= 1e6;
    if is_within && switch.refine(answer, mean_left, request).is_some() {
        answer.method = "shared server, followed jointly with the cells of the other queues";
        answer
            .notes
            .push("Tails below about 1e-5 are continued geometrically, and tend to be too small. The decay and any exact values are those of the matched server.".into());
    } else {
        answer.notes.push("The queues are too long or too seldom used to be followed jointly, so the tails are those of the matched server, and too short.".into());
    }
    Ok(())
}
