//! The BMAP/G/1 queue, for service times that have a density. Time counts in their mean.
//!
//! With y0 the chances of an empty queue, the number held obeys y(z) (z - A(z)) = (z - 1) y0 A(z),
//! and the work v(s) (s + D(S(s))) = s y0, where S is the transform of the service.

mod moments;

use moments::Source;
use nalgebra::{DMatrix, DVector};
use slotq_chain::{RAREST_PHASE, Traffic, stable_load};
use slotq_map::ArrivalProcess;
use slotq_passage::band::Budget;
use slotq_passage::general::{Duration, Events, Rising, Tails, descent, mean_power};
use slotq_passage::inversion::Complex;
use slotq_passage::{Matrix, SparseMatrix, Time, Uniformised};
use slotq_pgf::{Error, Field, Result, Wide};
use slotq_service::{Answer, Measures, Request, Servers, Smooth};

/// The operations that one series of the delay's transform may take.
const SERIES_WORK: usize = 3_000_000_000;
/// Below this a probability may lack paths that underflowed.
const TRUSTED: f64 = 1e-140;

pub(super) fn solve(
    source: &dyn ArrivalProcess,
    servers: &Servers,
    law: &Smooth,
    request: &Request,
) -> Result<Answer> {
    let (load, (unit, duration, [second, third])) =
        (stable_load(source, servers)?, law.in_floats()?);
    let traffic = Traffic::new(source, Time::Continuous, unit, RAREST_PHASE)?;
    let (rate, phases) = ((traffic.process.aperiodic_rate() * unit).to_f64(), traffic.phases());
    let mut by_size = vec![SparseMatrix::zeros(phases); traffic.largest_batch() + 1];
    traffic.batches.iter().for_each(|(size, moves)| by_size[*size] = moves.clone());
    let steps = Uniformised::<f64>::at_rate(&by_size, &[], rate).parts;
    let dense = Vec::from_iter(steps.iter().map(SparseMatrix::to_dense));
    let (mut events, mut budget) =
        (Events::new(&duration, rate, false), Budget::for_answer::<Wide>());
    let (busy_period, closed) = descent(&dense, &traffic.law, &mut events, &mut budget)?;
    let empty =
        Vec::from_iter(busy_period.stationary()?.iter().map(|own| Wide::from(*own) * load.slack));

    let mut answer = Answer::new(
        "M/G/1-type chain, and the transform of the work",
        Measures::new(load.arrival_rate, load.value),
        Vec::new(),
    );
    let own = &mut answer.measures;
    own.pmf =
        pmf(steps, (&busy_period, &closed), &empty, request.terms(), &mut events, &mut budget)?;
    let growth = work_decay(&traffic, &duration);
    own.decay = Some(Wide::from(
        1.0 / (1.0
            - duration.density.complement_transform((-growth).into()).map_or(0.0, |own| own.re)),
    ));
    let series =
        Source::new(&traffic, &empty, load.slack, [second, third].map(Option::unwrap_or_default))?;
    let (wait, waits) = (series.wait(), series.wait_prob());
    own.mean_delay = second.map(|_| (wait.first + Wide::ONE) * unit);
    own.mean_queue = own.mean_delay.map(|delay| delay * load.arrival_rate);
    if request.wait_and_variances() {
        (own.mean_wait, own.wait_prob) = (second.map(|_| wait.first * unit), Some(waits));
        if let Some(second) = second.filter(|_| third.is_some()) {
            let whole = dense.iter().skip(1).fold(dense[0].clone(), |mut sum, own| {
                sum.add_block(0, 0, own);
                sum
            });
            own.var_queue =
                Some(series.held_variance(&mean_power(&whole, &mut events, &mut budget)?));
            own.var_delay = Some((wait.variance() + second - Wide::ONE) * unit * unit);
        }
    }
    answer.notes = traffic.notes(std::iter::empty());
    if answer.measures.pmf.iter().any(|own| own.to_f64() < TRUSTED) {
        answer.notes.push(format!("Probabilities below {TRUSTED:e} may be too small."));
    }
    answer.notes.extend(second.is_none().then(|| {
        "The mean queue, wait and delay are infinite, since the service time has no variance."
            .into()
    }));
    answer.notes.extend(
        (third.is_none() && (request.wait_and_variances() || second.is_none()))
            .then(|| Answer::INFINITE_VARIANCE.into()),
    );
    if request.has_tails() {
        let (empty, slack) =
            (Vec::from_iter(empty.iter().map(|own| own.to_f64())), load.slack.to_f64());
        let (shares, places) =
            ([waits, waits.complement()].map(Wide::to_f64), traffic.places(load.value.to_f64()));
        let tails = Tails {
            service: &duration,
            transform: &|s, lost| {
                Ok(wait_transform(&traffic, &empty, &places, s, lost)? - shares[1])
            },
            shares,
            abscissa: growth,
            noise: 4e-16 / slack,
            scale: second.map_or(1.0 / slack, |_| wait.first.to_f64() + 1.0),
            most_terms: SERIES_WORK / (3 * phases.pow(3)),
        };
        answer.set_tails(&tails, unit, [f64::INFINITY; 2], request);
    }
    Ok(answer.with_gaps_noted(request))
}

/// The first probabilities of the number held, by Ramaswami's recursion. It needs Σ A_k G^(k - n)
/// over k ≥ n, which the counts give if beyond the last each busy period is put in at once.
fn pmf(
    steps: Vec<SparseMatrix<f64>>,
    (busy_period, closed): (&Matrix<f64>, &[Matrix<f64>]),
    empty: &[Wide],
    terms: usize,
    events: &mut Events<'_>,
    budget: &mut Budget,
) -> Result<Vec<Wide>> {
    if terms < 2 {
        return Ok(vec![Wide::total(empty); terms]);
    }
    budget.spend(3.0 * (terms as f64 * empty.len() as f64).powi(2), 0.0)?;
    let (sizes, blocks) =
        (steps.len(), steps.into_iter().chain(closed.iter().map(SparseMatrix::from)));
    let chain = Rising::new(blocks.collect(), terms, |level, tell| {
        let room = terms - level;
        (0..sizes.min(room)).for_each(|size| tell(size, level + size));
        if room < sizes {
            tell(sizes + room, terms);
        }
    });
    let (mut sums, descent) =
        (chain.blocks_from(0, events, budget)?, busy_period.map(|own| Wide::from(*own)));
    for count in (1..terms).rev() {
        let (lower, higher) = sums.split_at_mut(count + 1);
        lower[count].add_product(&higher[0], &descent);
    }
    let visits = sums[1].clone().fundamental(&sums[0].row_sums());
    let visits = visits
        .ok_or_else(|| Error::unsupported("a service without arrivals is too rare for a double"))?;
    let mut levels = vec![empty.to_vec()];
    for held in 1..terms {
        let mut entering = sums[held].left_product(empty);
        (1..held).for_each(|lower| {
            sums[held + 1 - lower].add_left_product(&mut entering, &levels[lower])
        });
        levels.push(visits.left_product(&entering));
    }
    Ok(levels.iter().map(Wide::total).collect())
}

/// The rate r at which the tail of the work falls, where the Perron root of D(E[exp(r S)]) is r;
/// 0 for a heavy tail.
fn work_decay(traffic: &Traffic, duration: &Duration) -> f64 {
    // r - D(z) has positive pivots exactly while r is above that root.
    let is_below = |rate: f64| {
        let ln_z = (-duration.complement_transform((-rate).into()).re).ln_1p();
        let (mut moves, mut exits) = (
            Matrix::<f64>::zeros(traffic.phases(), traffic.phases()),
            vec![rate; traffic.phases()],
        );
        for (size, own) in &traffic.batches {
            let grown = (*size as f64 * ln_z).exp_m1();
            for (from, to, weight) in own.entries() {
                moves[(from, to)] += weight * (1.0 + grown);
                exits[from] -= weight * grown;
            }
        }
        (0..exits.len()).rev().all(|pivot| {
            let (onward, exit) = (moves.row(pivot)[..pivot].to_vec(), exits[pivot]);
            let leaving = f64::total(&onward) + exit;
            for (row, own) in exits[..pivot].iter_mut().enumerate() {
                let visits = moves[(row, pivot)] / leaving;
                moves
                    .row_mut(row)
                    .iter_mut()
                    .zip(&onward)
                    .for_each(|(entry, more)| *entry += visits * more);
                *own += visits * exit;
            }
            leaving > 0.0
        })
    };
    let (mut low, mut high) = (0.0, duration.density.abscissa());
    if high.is_infinite() {
        high = std::iter::successors(Some(1.0), |rate| Some(2.0 * rate))
            .find(|rate| !is_below(*rate))
            .unwrap_or(1.0);
    }
    while high - low > 2e-16 * high && high > 1e-200 {
        let middle = (low + high) / 2.0;
        if middle == low || middle == high {
            break;
        }
        *(if is_below(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

/// E[exp(-s W)]: the work that a batch finds, and the services of those ahead in it, who are
/// counted by `places`. The service has the transform 1 - `lost`.
fn wait_transform(
    traffic: &Traffic,
    empty: &[f64],
    places: &Matrix<f64>,
    s: Complex,
    lost: Complex,
) -> Result<Complex> {
    let (phases, service) = (traffic.phases(), 1.0 - lost);
    // The system is transposed. Its last equation gives way to the sum of all, which s divides.
    let mut system = DMatrix::from_diagonal_element(phases, phases, s);
    let mut sums = vec![Complex::from(1.0); phases];
    let (mut power, mut series, mut reached) = (Complex::from(1.0), Complex::default(), 0);
    for (size, moves) in &traffic.batches {
        for _ in reached..*size {
            (series, power) = (series + power, power * service);
        }
        reached = *size;
        for (from, to, rate) in moves.entries() {
            // On the diagonal, z^k - 1 is taken as a whole.
            let own = if from == to { -lost * series } else { power };
            system[(to, from)] += own * rate;
            system[(from, from)] -= if from == to { 0.0 } else { *rate };
            sums[from] -= lost * series * rate / s;
        }
    }
    let mut known = DVector::from_iterator(phases, empty.iter().map(|own| s * own));
    known[phases - 1] = f64::total(empty).into();
    (0..phases).for_each(|from| system[(phases - 1, from)] = sums[from]);
    let work = system
        .lu()
        .solve(&known)
        .ok_or_else(|| Error::unsupported("the work's transform has a pole here"))?;
    let ahead = |phase: usize| {
        places.row(phase).iter().rev().fold(Complex::default(), |sum, own| sum * service + own)
    };
    Ok(work.iter().enumerate().map(|(phase, own)| own * ahead(phase)).sum())
}
