//! The work that arrivals find, and from it their loss, wait and delay. All times are in ticks.

use super::tick::{Part, Tick, add_multiple, sums_beyond, targets};
use slotq_passage::band::{Budget, LevelLaw};
use slotq_passage::quantile::exceeds;
use slotq_pgf::{Error, Field, Result, Wide};

const MAX_STORED: usize = 50_000_000;

/// For each phase, the weight of each level.
type Levels = Vec<Vec<f64>>;

/// The packets that come in one part of a tick.
struct Arrivals {
    part: Part,
    /// After each uniformised step, the rate of those that find each level.
    steps: Vec<Vec<f64>>,
    /// For each level, the integrals of that rate times 1, x and x²/2, where x is the time left
    /// in the part.
    integrals: [Vec<f64>; 3],
}

impl Arrivals {
    /// The levels at which a packet of this size gets in.
    fn admitting(&self, size: usize) -> std::ops::Range<usize> {
        0..(self.part.ceiling + 1).saturating_sub(size)
    }

    /// The wait of one that finds `level` at the part's end.
    fn least_wait(&self, level: usize) -> f64 {
        level as f64 - 1.0 + self.part.rest
    }
}

/// Means over the packets admitted.
pub(super) struct Stay {
    /// Their share of all.
    pub admitted: f64,
    pub wait: f64,
    pub delay: f64,
    pub variance: f64,
}

pub(super) struct Found<'a> {
    pub tick: &'a Tick,
    cut: f64,
    /// Those that come to an idle server, as a part without length; then each part's.
    arrivals: Vec<Arrivals>,
}

/// The weights after one uniformised step, and the rate at which packets find each level before it.
fn step(tick: &Tick, levels: &Levels, ceiling: usize) -> (Levels, Vec<f64>) {
    let blank = || vec![0.0; levels[0].len()];
    let (mut next, mut found) = (vec![blank(); tick.phases], blank());
    for (from, to, &chance) in tick.hidden.entries() {
        add_multiple(&mut next[to], chance, &levels[from]);
    }
    for (count, moves) in &tick.batches {
        let mut flows = vec![blank(); tick.phases];
        for (from, to, &chance) in moves.entries() {
            add_multiple(&mut flows[to], chance, &levels[from]);
        }
        for to in targets(moves) {
            for _ in 0..*count {
                add_multiple(&mut found, tick.rate, &flows[to]);
                flows[to] = tick.offer(&flows[to], ceiling);
            }
            add_multiple(&mut next[to], 1.0, &flows[to]);
        }
    }
    (next, found)
}

fn step_work(tick: &Tick) -> f64 {
    let offers =
        |(count, moves): &(usize, _)| count * targets(moves).len() * (2 + tick.sizes.len());
    let passes =
        tick.hidden.count() + 3 * tick.phases + tick.batches.iter().map(offers).sum::<usize>();
    passes as f64 * tick.top as f64
}

impl<'a> Found<'a> {
    pub fn new(
        tick: &'a Tick,
        law: &LevelLaw<Wide>,
        cut: f64,
        budget: &mut Budget,
    ) -> Result<Self> {
        let (count, total) = (tick.top + 2, Wide::total(&law.vectors));
        let [mut idle, mut levels] = [(); 2].map(|()| vec![vec![0.0; count]; tick.phases]);
        for (level, vector) in law.each_vector().enumerate() {
            let own = if level == 0 { &mut idle } else { &mut levels };
            own.iter_mut()
                .zip(vector)
                .for_each(|(own, &time)| own[level] = (time / total).to_f64());
        }
        let mut arrivals = vec![Arrivals {
            part: Part { length: 0.0, rest: 1.0, ceiling: tick.top },
            steps: Vec::new(),
            integrals: [step(tick, &idle, tick.top).1, vec![0.0; count], vec![0.0; count]],
        }];
        for &part in &tick.parts {
            let weights = tick.steps(part.length, cut);
            budget.spend(weights.len() as f64 * step_work(tick), 0.0)?;
            if weights.len() * count > MAX_STORED {
                let found = "following this buffer through a tick takes too many numbers";
                return Err(Error::limit(found, MAX_STORED, "use fewer octets, or `simulate`"));
            }
            let (mut at_end, mut steps) = (vec![vec![0.0; count]; tick.phases], Vec::new());
            for &weight in &weights {
                at_end
                    .iter_mut()
                    .zip(&levels)
                    .for_each(|(sum, own)| add_multiple(sum, weight, own));
                let (next, found) = step(tick, &levels, part.ceiling);
                levels = next;
                steps.push(found);
            }
            levels = at_end;
            // Integrating a Poisson weight over time gives the sum of the later ones over the rate.
            let mut factors = weights;
            let integrals = [(); 3].map(|()| {
                factors = sums_beyond(&factors).iter().map(|sum| sum / tick.rate).collect();
                let mut sum = vec![0.0; count];
                steps.iter().zip(&factors).for_each(|(own, &by)| add_multiple(&mut sum, by, own));
                sum
            });
            arrivals.push(Arrivals { part, steps, integrals });
        }
        Ok(Self { tick, cut, arrivals })
    }

    /// For each size, the rates at which packets find room for it, and find none.
    fn rates(&self) -> impl Iterator<Item = (f64, f64)> {
        self.tick.sizes.iter().map(|&(size, _)| {
            self.arrivals.iter().fold((0.0, 0.0), |(admitted, lost), own| {
                let (below, above) = own.integrals[0].split_at(own.admitting(size).end);
                (admitted + below.iter().sum::<f64>(), lost + above.iter().sum::<f64>())
            })
        })
    }

    /// For each size, the shares admitted and lost.
    pub fn fates(&self) -> Vec<(f64, f64)> {
        self.rates().map(|(ins, outs)| (ins / (ins + outs), outs / (ins + outs))).collect()
    }

    pub fn loss(&self) -> f64 {
        self.fates().iter().zip(&self.tick.sizes).map(|(fate, size)| fate.1 * size.1).sum()
    }

    /// The sum over the admitted of `term(least wait, size, integrals)`.
    fn sum(&self, term: impl Fn(f64, f64, [f64; 3]) -> f64) -> f64 {
        let mut sum = 0.0;
        for (own, &(size, share)) in self.pairs() {
            let of_level = |level: usize| {
                let integrals = own.integrals.each_ref().map(|integral| integral[level]);
                term(own.least_wait(level), size as f64, integrals)
            };
            sum += share * own.admitting(size).map(of_level).sum::<f64>();
        }
        sum
    }

    fn pairs(&self) -> impl Iterator<Item = (&Arrivals, &(usize, f64))> {
        self.arrivals.iter().flat_map(|own| self.tick.sizes.iter().map(move |size| (own, size)))
    }

    fn admitted(&self) -> f64 {
        self.rates().zip(&self.tick.sizes).map(|(rates, size)| rates.0 * size.1).sum()
    }

    pub fn stay(&self) -> Stay {
        let admitted = self.admitted();
        let wait = self.sum(|least, _, [rate, left, _]| least * rate + left) / admitted;
        let delay = wait + self.sum(|_, size, [rate, _, _]| size * rate) / admitted;
        let squares = self.sum(|least, size, [rate, left, half_square]| {
            let excess = least + size - delay;
            excess * (excess * rate + 2.0 * left) + 2.0 * half_square
        });
        let shares = self.fates().into_iter().zip(&self.tick.sizes);
        Stay {
            admitted: shares.map(|(fate, size)| fate.0 * size.1).sum(),
            wait,
            delay,
            variance: (squares / admitted).max(0.0),
        }
    }

    /// P(wait > time), or P(delay > time).
    pub fn above(&self, time: f64, with_service: bool) -> f64 {
        let mut above = 0.0;
        for (own, &(size, share)) in self.pairs() {
            let (wait, end) =
                (time - if with_service { size as f64 } else { 0.0 }, own.admitting(size).end);
            // From this level on every wait is longer. At the one below, those early in the part are.
            let first = ((wait + (1.0 - own.part.rest)).floor() + 1.0).max(0.0) as usize;
            above += share * own.integrals[0][first.min(end)..end].iter().sum::<f64>();
            let Some(level) = first.checked_sub(1).filter(|&level| level < end) else { continue };
            let early = own.least_wait(level) + own.part.length - wait;
            if early > 0.0 {
                let factors = sums_beyond(&self.tick.steps(early, self.cut));
                let terms = own.steps.iter().zip(factors).map(|(found, by)| found[level] * by);
                above += share * terms.sum::<f64>() / self.tick.rate;
            }
        }
        above / self.admitted()
    }

    /// The least delay that is exceeded with a probability of at most `tail`.
    pub fn quantile(&self, tail: f64) -> f64 {
        // The law jumps at whole ticks only, and halving a power of two visits those first.
        let (mut low, mut high) = (0.0, (self.tick.top + 1).next_power_of_two() as f64);
        while high - low > 1e-14 * high {
            let middle = 0.5 * (low + high);
            *(if exceeds(self.above(middle, true), tail) { &mut low } else { &mut high }) = middle;
        }
        high
    }
}
