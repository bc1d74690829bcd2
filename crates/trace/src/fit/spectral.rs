//! A quick route to a model's delay, for the search. Reports use the full solver instead.
//!
//! Let H(s) be the transform of a service time, z = 1 - H(s), and y the probability of being idle
//! in each phase. The work in the system has the transform s y (sI + Q - zΛ)⁻¹. Each eigenvalue θ of
//! Q - zΛ is a sum of one from each source, and s + θ has a root above 0 and one below. The roots
//! above 0 cannot be poles, which fixes y and so the exact mean. Those below give the tail as a sum
//! of exponentials, short only of terms that die out within a service time or so.

use super::root::rising_root;
use super::traffic::Traffic;
use nalgebra::{DMatrix, DVector};

/// A term of the tail that falls by e to this power within the longest service is left out.
const FASTEST_DECAY: f64 = 16.0;
/// -ζ(1/2) / √(2π): by so many standard deviations of a step, a random walk's maximum falls short
/// of Brownian motion's (Siegmund's correction).
const OVERSHOOT: f64 = 0.5826;

/// Places in a batch, as shares of its length. Each stands for a share of the packets, which finish
/// so many standard deviations late: the last to finish are those behind large packets.
const PLACES: [(f64, f64, f64); 5] =
    [(0.2, 0.4, 0.0), (0.6, 0.4, 0.0), (0.88, 0.16, 0.5), (0.975, 0.035, 1.4), (0.998, 0.005, 2.3)];

/// The law of the delay.
pub(super) struct Prediction {
    /// Each service time, ascending, with its share.
    services: Vec<(f64, f64)>,
    /// P(wait > t) = Σ weight × exp(-decay × t), as (weight, decay).
    terms: Vec<(f64, f64)>,
    pub mean: f64,
}

/// The unpaced sources of some traffic, at `speed` times their rates, into one server.
struct Queue<'a> {
    traffic: &'a Traffic,
    speed: f64,
    services: Vec<(f64, f64)>,
}

fn mean_square(sizes: &[(f64, f64)]) -> f64 {
    sizes.iter().map(|(size, share)| size * size * share).sum()
}

/// The variance of the work that a packet brings, counting that of its gap.
fn spread(traffic: &Traffic, sizes: &[(f64, f64)]) -> f64 {
    (mean_square(sizes) - 1.0).max(0.0) + 1.0 / traffic.pacing as f64
}

fn scaled(sizes: &[(f64, f64)], by: f64) -> Vec<(f64, f64)> {
    sizes.iter().map(|&(size, share)| (size * by, share)).collect()
}

impl<'a> Queue<'a> {
    fn new(traffic: &'a Traffic, sizes: &[(f64, f64)], load: f64) -> Self {
        let speed = mean_square(sizes) / spread(traffic, sizes);
        Self { traffic, speed, services: scaled(sizes, load / speed) }
    }

    /// The roots of the phases' law.
    fn roots(&self) -> Vec<f64> {
        self.traffic.sources.iter().fold(vec![1.0], |all, source| {
            kronecker(&all, source.law.iter().map(|share| share.sqrt()), |a, b| a * b)
        })
    }

    /// The rank of each source's mode in the sum numbered `branch`.
    fn ranks(&self, mut branch: usize) -> impl Iterator<Item = usize> {
        self.traffic.sources.iter().map(move |source| {
            let rank = branch % source.law.len();
            branch /= source.law.len();
            rank
        })
    }

    /// z times the speed, and its slope in s.
    fn z(&self, s: f64) -> (f64, f64) {
        self.services.iter().fold((0.0, 0.0), |(z, slope), &(time, share)| {
            let (drop, weight) = ((-s * time).exp_m1(), share * self.speed);
            (z - weight * drop, slope + weight * time * (1.0 + drop))
        })
    }

    /// θ, and -dθ/dz.
    fn eigenvalue(&self, branch: usize, z: f64) -> (f64, f64) {
        let steady = self.traffic.steady;
        let modes = self.traffic.sources.iter().zip(self.ranks(branch));
        modes.fold((-z * steady, steady), |(value, rate), (source, rank)| {
            let mode = source.mode(rank, z);
            (value + mode.value, rate + mode.rate)
        })
    }

    /// s + θ, and its slope.
    fn characteristic(&self, branch: usize, s: f64) -> (f64, f64) {
        let (z, slope) = self.z(s);
        let (value, rate) = self.eigenvalue(branch, z);
        (s + value, 1.0 - rate * slope)
    }

    /// The eigenvector times the root of the phases' law, which has length 1.
    fn vector(&self, branch: usize, s: f64) -> Vec<f64> {
        let z = self.z(s).0;
        let modes = self.traffic.sources.iter().zip(self.ranks(branch));
        modes.fold(vec![1.0], |all, (source, rank)| {
            let own = source.mode(rank, z).vector.into_iter().zip(&source.law);
            kronecker(&all, own.map(|(u, share)| u * share.sqrt()), |a, b| a * b)
        })
    }

    fn positive_root(&self, branch: usize) -> f64 {
        let high = -self.eigenvalue(branch, self.speed).0;
        rising_root((0.0, high), high, |s| self.characteristic(branch, s))
    }

    /// Minus the root below 0, unless its term is negligible.
    fn decay(&self, branch: usize) -> Option<f64> {
        let longest = self.services[self.services.len() - 1].0;
        let at = |decay: f64| {
            let (value, slope) = self.characteristic(branch, -decay);
            // Dividing by the decay takes away the first branch's root at 0.
            (value, if branch == 0 { -slope - value / decay } else { -slope })
        };
        let mut bounds = [1.0, 4.0, FASTEST_DECAY].into_iter().map(|bound| bound / longest);
        let high = bounds.find(|&decay| at(decay).0 > 0.0)?;
        Some(rising_root((0.0, high), 0.5 * high, at))
    }
}

/// Combines a value for each phase so far with one for each phase of another source.
fn kronecker(all: &[f64], own: impl Iterator<Item = f64>, join: fn(f64, f64) -> f64) -> Vec<f64> {
    own.flat_map(|own| all.iter().map(move |&other| join(other, own))).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Prediction {
    /// The delay in mean gaps between packets, at a load below 1, where `sizes` are over their mean.
    /// `None` if rounding prevails.
    ///
    /// A batch waits as one large packet, of two sizes with the right variance. A packet then stays
    /// for as many mean services as its place in the batch.
    pub fn new(traffic: &Traffic, sizes: &[(f64, f64)], load: f64) -> Option<Self> {
        if traffic.batch == 1 {
            return Self::of_arrivals(traffic, sizes, load);
        }
        let batch = traffic.batch as f64;
        let variance: f64 = sizes.iter().map(|(size, share)| (size - 1.0).powi(2) * share).sum();
        let deviation = (variance / batch).sqrt().min(0.9);
        let whole =
            Self::of_arrivals(traffic, &[(1.0 - deviation, 0.5), (1.0 + deviation, 0.5)], load)?;
        let own_time = |(place, share, late): (f64, f64, f64)| {
            let packets = (place * batch).ceil();
            ((packets + late * (packets * variance).sqrt()) * load, share)
        };
        Some(Self {
            services: PLACES.map(own_time).into(),
            terms: whole.terms.iter().map(|&(weight, decay)| (weight, decay / batch)).collect(),
            mean: (whole.mean - load) * batch + 0.5 * (batch + 1.0) * load,
        })
    }

    /// Pacing is approximated: by unpaced traffic of smaller packets whose work has the same
    /// variance, with the wait shifted down because whole packets sample that work less often.
    fn of_arrivals(traffic: &Traffic, sizes: &[(f64, f64)], load: f64) -> Option<Self> {
        let (pacing, spread) = (traffic.pacing as f64, spread(traffic, sizes));
        let shift = OVERSHOOT * load * spread.sqrt() * (1.0 - pacing.sqrt().recip());
        let queue = Queue::new(traffic, sizes, load);

        let (roots, mut rates, mut surplus) = (queue.roots(), vec![traffic.steady], vec![0.0]);
        for source in &traffic.sources {
            rates = kronecker(&rates, source.rates(), |a, b| a + b);
            surplus = kronecker(&surplus, source.surplus().into_iter(), |a, b| a + b);
        }
        let phases = roots.len();
        let rows = (1..phases).flat_map(|branch| queue.vector(branch, queue.positive_root(branch)));
        let equations =
            DMatrix::from_row_iterator(phases, phases, roots.iter().copied().chain(rows));
        let idle = DVector::from_fn(phases, |row, _| if row == 0 { 1.0 - load } else { 0.0 });
        // y over the roots of the phases' law.
        let idle = equations.lu().solve(&idle)?;

        // The mean wait is (residual work + Σ (load × law × rate + y) × surplus) / (1 - load).
        let excess = |i: usize| (load * roots[i] * rates[i] + idle[i]) * roots[i] * surplus[i];
        let residual = 0.5 * load * load * spread;
        let mut wait = (residual + (0..phases).map(excess).sum::<f64>()) / (1.0 - load);

        let flows: Vec<f64> = roots.iter().zip(&rates).map(|(root, rate)| root * rate).collect();
        let term = |branch: usize| {
            let decay = queue.decay(branch)?;
            let vector = queue.vector(branch, -decay);
            let slope = queue.characteristic(branch, -decay).1;
            let weight = -dot(idle.as_slice(), &vector) * dot(&flows, &vector) / slope;
            let kept = (-decay * shift).exp();
            wait -= weight * (1.0 - kept) / decay;
            Some((weight * kept, decay))
        };
        let terms: Vec<(f64, f64)> = (0..phases).filter_map(term).collect();
        wait.is_finite().then(|| Self {
            services: scaled(sizes, load),
            terms,
            mean: load + wait.max(0.0),
        })
    }

    /// P(delay > time) and its density, if only the `shorter` first services take at most that time.
    fn above(&self, shorter: usize, time: f64) -> (f64, f64) {
        let (shorter, longer) = self.services.split_at(shorter);
        let (mut above, mut density) = (longer.iter().map(|(_, share)| share).sum::<f64>(), 0.0);
        for (service, share) in shorter {
            for (weight, decay) in &self.terms {
                let exponent = decay * (time - service);
                if exponent < 40.0 {
                    let term = share * weight * (-exponent).exp();
                    above += term;
                    density += term * decay;
                }
            }
        }
        (above, density)
    }

    /// The least delay that is exceeded with a probability of at most `tail`.
    pub fn quantile(&self, tail: f64) -> f64 {
        let slowest = self.terms.iter().map(|term| term.1).fold(f64::INFINITY, f64::min);
        let mut high = self.services[self.services.len() - 1].0 + 40.0 / slowest;
        for (index, &(service, _)) in self.services.iter().enumerate().rev() {
            if self.above(index + 1, service).0 > tail {
                return rising_root(
                    (service, high),
                    (2.0 * self.mean).clamp(service, high),
                    |time| {
                        let (above, density) = self.above(index + 1, time);
                        ((tail / above.max(1e-300)).ln(), density / above)
                    },
                );
            }
            if self.above(index, service).0 > tail {
                return service;
            }
            high = service;
        }
        high
    }
}

/// The loss of traffic without batches when the work is bounded, roughly.
///
/// Suppose that within a packet of the bound K the work has the density r / Λ in each phase. Then at
/// each root s, above 0 or below, y·u = exp(-sK) g(s) r·u, where g(s) = E[(2 sinh(sS/2) / s)²] over
/// the service times S. The work lost is g(0) r·1.
pub(super) struct Overflow {
    load: f64,
    /// The share of packets lost over that of the work: the large ones are lost first.
    packets_per_work: f64,
    /// Each root, 0 first, with g and the eigenvector.
    modes: Vec<(f64, f64, Vec<f64>)>,
}

impl Overflow {
    pub fn new(traffic: &Traffic, sizes: &[(f64, f64)], load: f64) -> Self {
        let queue = Queue::new(traffic, sizes, load);
        let (roots, fastest) = (queue.roots(), FASTEST_DECAY / queue.services[sizes.len() - 1].0);
        let above = (1..roots.len()).map(|branch| (branch, queue.positive_root(branch)));
        let below =
            (0..roots.len()).map(|branch| (branch, -queue.decay(branch).unwrap_or(fastest)));
        let mode = |(branch, s): (usize, f64)| {
            let own = s.min(fastest);
            let term = |(time, share): &(f64, f64)| {
                share * (2.0 * (0.5 * own * time).sinh() / own).powi(2)
            };
            (s, queue.services.iter().map(term).sum(), queue.vector(branch, s))
        };
        let balance = (0.0, mean_square(&queue.services), roots.clone());
        let modes = std::iter::once(balance).chain(above.chain(below).map(mode)).collect();
        Self { load, packets_per_work: mean_square(sizes).recip(), modes }
    }

    /// The share of packets lost with room for this much work, in mean gaps.
    pub fn loss(&self, room: f64) -> Option<f64> {
        let (_, square, roots) = &self.modes[0];
        let phases = roots.len();
        let rows = self.modes.iter().flat_map(|(s, weight, vector)| {
            let (far, top) = ((-s.abs() * room).exp(), weight / square);
            let factors = if *s < 0.0 { [far / top, -1.0] } else { [1.0, -far * top] };
            factors.into_iter().flat_map(move |factor| vector.iter().map(move |own| factor * own))
        });
        let equations = DMatrix::from_row_iterator(2 * phases, 2 * phases, rows);
        let idle =
            DVector::from_fn(2 * phases, |row, _| if row == 0 { 1.0 - self.load } else { 0.0 });
        let lost = dot(&equations.lu().solve(&idle)?.as_slice()[phases..], roots);
        Some(lost.max(1e-300) / self.load * self.packets_per_work)
    }
}
