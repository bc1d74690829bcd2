//! The sum of identical sources, whose phase is how many of them are in each phase.

use crate::Process;
use crate::process::{MAX_BATCH, Moves, check_entries, check_phases};
use crate::superpose::MAX_SUM_PHASES;
use rustc_hash::FxHashMap;
use slotq_passage::{Scalar, Time};
use slotq_pgf::{Error, Field, Result, Wide};

/// The work of building slotted copies, in units of about a nanosecond.
const MAX_WORK: u64 = 10_000_000_000;
/// From so many copies on, floats find the rows of ON/OFF sources by a recurrence.
const MANY: usize = 64;
/// Of many rows, one in so many is tried first.
const SAMPLED: usize = 37;

/// A polynomial whose exponents, packed in one word, count the next phases and the arrivals.
type Terms<T> = Vec<(u128, T)>;

/// C(copies + phases - 1, phases - 1), or `usize::MAX` past that.
pub(crate) fn lumped_phases(phases: usize, copies: usize) -> usize {
    (1..phases)
        .try_fold(1usize, |ways, k| Some(ways.checked_mul(copies.checked_add(k)?)? / k))
        .unwrap_or(usize::MAX)
}

/// Every way to spread `copies` over `phases`, starting with all in the first.
fn censuses(phases: usize, copies: usize) -> Vec<Vec<usize>> {
    let mut census = vec![0; phases];
    census[0] = copies;
    let advance = |census: &Vec<usize>| {
        let mut next = census.clone();
        let last = std::mem::take(&mut next[phases - 1]);
        let donor = next.iter().rposition(|&count| count > 0)?;
        next[donor] -= 1;
        next[donor + 1] = last + 1;
        Some(next)
    };
    std::iter::successors(Some(census), advance).collect()
}

/// The law of the `censuses` of so many copies, whose phases each have this `law`.
pub(crate) fn census_law(law: &[Wide], copies: usize) -> Vec<Wide> {
    // For each phase, shareⁿ / n!.
    let terms = |share: Wide| {
        let next = |(count, own): &(usize, Wide)| {
            Some((count + 1, *own * share / Wide::from_count(count + 1)))
        };
        Vec::from_iter(
            std::iter::successors(Some((0, Wide::ONE)), next).take(copies + 1).map(|own| own.1),
        )
    };
    let (each, whole) = (Vec::from_iter(law.iter().copied().map(terms)), terms(Wide::ONE)[copies]);
    let share = |census: Vec<usize>| {
        census.iter().zip(&each).fold(Wide::ONE, |all, (n, own)| all * own[*n])
    };
    censuses(law.len(), copies).into_iter().map(|own| share(own) / whole).collect()
}

/// The product of these powers of two binomials whose exponents are equally far apart.
///
/// The terms of (1 + ax)ⁱ (1 + bx)ʲ obey (k + 1) f(k + 1) = ((i − k)a + (j − k)b) f(k) + ab (i + j − k + 1) f(k − 1).
/// That adds positive numbers while it runs from either end to where the first factor changes its sign.
fn binomials<T: Scalar>(rows: &[Terms<T>], [i, j]: [usize; 2]) -> Terms<T> {
    let count = T::from_count;
    let from_end = |end: usize, other: usize| {
        let [a, b] = [0, 1].map(|own| rows[own][other].1.over(&rows[own][end].1));
        let product = a.times(&b);
        let mut terms =
            vec![T::zero(), rows[0][end].1.power(i as u64).times(&rows[1][end].1.power(j as u64))];
        for k in 0..i + j {
            let slope =
                a.times(&count(i).minus(&count(k))).plus(&b.times(&count(j).minus(&count(k))));
            if slope.is_below_zero() {
                break;
            }
            let earlier = product.times(&count(i + j - k + 1)).times(&terms[k]);
            terms.push(slope.times(&terms[k + 1]).plus(&earlier).over(&count(k + 1)));
        }
        terms.split_off(1)
    };
    let (rising, falling) = (from_end(0, 1), from_end(1, 0));
    let falling = falling.into_iter().take(i + j + 1 - rising.len()).rev();
    let (first, step) =
        (rows[0][0].0 * i as u128 + rows[1][0].0 * j as u128, rows[0][1].0 - rows[0][0].0);
    (0..).map(|place| first + place * step).zip(rising.into_iter().chain(falling)).collect()
}

/// The product of two polynomials. Those of an ON/OFF source have evenly spaced exponents, and
/// multiply without a table.
fn product<T: Scalar>(a: &Terms<T>, b: &Terms<T>) -> Terms<T> {
    let mut steps = a.windows(2).chain(b.windows(2)).map(|pair| pair[1].0.checked_sub(pair[0].0));
    if let Some(step) = steps.next().flatten()
        && steps.all(|own| own == Some(step))
    {
        let code = |place: usize| (a[0].0 + b[0].0 + place as u128 * step, T::zero());
        let mut product = Vec::from_iter((0..a.len() + b.len() - 1).map(code));
        for (place, (_, weight)) in a.iter().enumerate() {
            let pairs = product[place..].iter_mut().zip(b);
            pairs.for_each(|(sum, term)| sum.1.add_product(weight, &term.1));
        }
        return product;
    }
    let mut product =
        FxHashMap::with_capacity_and_hasher(2 * (a.len() + b.len()), Default::default());
    for (code, weight) in a {
        b.iter().for_each(|(other, factor)| {
            product.entry(code + other).or_insert_with(T::zero).add_product(weight, factor)
        });
    }
    product.into_iter().collect()
}

impl<T: Scalar> Process<T> {
    /// The sum of `count` independent copies. Those of a two-phase source have `count + 1` phases,
    /// where phase k has k copies in their second phase.
    ///
    /// # Errors
    /// On no copies, past the limits on phases and work, and for a periodic source.
    pub fn copies(&self, count: usize) -> Result<Self> {
        match count {
            0 => return Err(Error::invalid("the number of copies is at least 1, and this is 0")),
            1 => return Ok(self.clone()),
            _ => check_phases(lumped_phases(self.phases(), count), MAX_SUM_PHASES)?,
        }
        let censuses = censuses(self.phases(), count);
        match self.time() {
            Time::Continuous => Ok(self.continuous_copies(&censuses)),
            Time::Slotted => self.slotted_copies(&censuses, count)?.out_of_step_refused(),
        }
    }

    /// One copy moves at a time.
    fn continuous_copies(&self, censuses: &[Vec<usize>]) -> Self {
        let index: FxHashMap<&Vec<usize>, usize> = censuses.iter().zip(0..).collect();
        let mut moves = Moves::new();
        for (batch, matrix) in self.all_moves() {
            for (phase, census) in censuses.iter().enumerate() {
                let moved = |(from, to, rate): (usize, usize, &T)| {
                    let mut next = census.clone();
                    next[from] = next[from].checked_sub(1)?;
                    next[to] += 1;
                    Some((phase, index[&next], rate.times(&T::from_count(census[from]))))
                };
                moves.add(&batch, matrix.entries().filter_map(moved));
            }
        }
        moves.into_process(self.time(), censuses.len(), self.classes())
    }

    /// All copies move at once: a row is the product of the copies' own rows, as polynomials.
    fn slotted_copies(&self, censuses: &[Vec<usize>], count: usize) -> Result<Self> {
        let largest = self.largest_batch().saturating_mul(count);
        if largest > MAX_BATCH {
            return Err(Error::limit(
                format!("a batch would have {largest} arrivals"),
                MAX_BATCH,
                "use fewer copies or smaller batches",
            ));
        }
        let too_large = || {
            Error::limit(
                format!("{count} copies of this source take too long to add up"),
                format!("{MAX_WORK} units of work"),
                "use fewer copies, or `simulate`",
            )
        };
        let (phase_count, radix) = (censuses.len() as u128, largest as u128 + 1);
        let census_span =
            (count as u128 + 1).checked_pow(self.phases() as u32 - 1).ok_or_else(too_large)?;
        radix
            .checked_pow(self.classes() as u32)
            .and_then(|span| span.checked_mul(census_span.max(phase_count)))
            .ok_or_else(too_large)?;
        let phase_code =
            |phase: usize| if phase == 0 { 0 } else { (count as u128 + 1).pow(phase as u32 - 1) };
        let census_code = |census: &Vec<usize>| {
            census.iter().enumerate().map(|(phase, &n)| n as u128 * phase_code(phase)).sum()
        };
        let index: FxHashMap<u128, usize> = censuses.iter().map(census_code).zip(0..).collect();

        let mut rows: Vec<Terms<T>> = vec![Vec::new(); self.phases()];
        for (batch, matrix) in self.all_moves() {
            let code = batch.iter().fold(0, |code, &n| code * radix + u128::from(n)) * census_span;
            matrix.entries().for_each(|(from, to, weight)| {
                rows[from].push((code + phase_code(to), weight.clone()))
            });
        }
        rows.iter_mut().for_each(|row| row.sort_by_key(|term| term.0));
        let work = std::cell::Cell::new(0);
        let times = |a: &Terms<T>, b: &Terms<T>| -> Result<Terms<T>> {
            work.set(work.get() + (a.len() * b.len()) as u64 * a[0].1.cost(&b[0].1));
            if work.get() > MAX_WORK {
                return Err(too_large());
            }
            Ok(product(a, b))
        };
        let step = |row: &Terms<T>| (row.len() == 2).then(|| row[1].0 - row[0].0);
        let is_on_off = matches!(&rows[..], [a, b] if step(a).is_some() && step(a) == step(b));
        let by_recurrence = is_on_off && !T::EXACT && count >= MANY;
        let mut powers: Vec<Vec<Terms<T>>> = vec![vec![vec![(0, T::one())]]; self.phases()];
        for (own, row) in powers.iter_mut().zip(&rows) {
            for exponent in (0..count).filter(|_| !by_recurrence) {
                own.push(times(&own[exponent], row)?);
                if self.phases() == 1 {
                    own[exponent] = Vec::new();
                }
            }
        }
        // The first product of each row is known by now, so hopeless work need not be started.
        let first_product = |census: &Vec<usize>| {
            let lengths = powers.iter().zip(census).take(2).map(|(own, &n)| own[n].len() as u64);
            lengths.product::<u64>()
        };
        if by_recurrence {
            check_entries(censuses.len().pow(2))?;
        } else if censuses.iter().map(first_product).sum::<u64>()
            > MAX_WORK / T::one().cost(&T::one())
        {
            return Err(too_large());
        }
        let row_of = |census: &Vec<usize>| {
            if by_recurrence {
                return Ok(binomials(&rows, [census[0], census[1]]));
            }
            let mut factors = powers.iter().zip(census).map(|(own, &n)| &own[n]);
            let first = factors.next().cloned().unwrap_or_default();
            factors.try_fold(first, |row, factor| times(&row, factor))
        };
        // A sample of the rows tells the rest of the work, to within a quarter.
        if censuses.len() > SAMPLED * SAMPLED {
            let before = work.get();
            censuses.iter().step_by(SAMPLED).try_for_each(|own| row_of(own).map(drop))?;
            if (work.replace(before) - before) * SAMPLED as u64 > MAX_WORK + MAX_WORK / 4 {
                return Err(too_large());
            }
        }
        let (mut by_batch, mut entries) = (FxHashMap::<u128, Vec<_>>::default(), 0);
        for (phase, census) in censuses.iter().enumerate() {
            let row = row_of(census)?;
            entries += row.len();
            check_entries(entries)?;
            for (code, weight) in row {
                by_batch.entry(code / census_span).or_default().push((
                    phase,
                    index[&(code % census_span)],
                    weight,
                ));
            }
        }
        let mut moves = Moves::new();
        for (code, entries) in by_batch {
            let batch: Vec<u32> = (0..self.classes() as u32)
                .rev()
                .map(|place| (code / radix.pow(place) % radix) as u32)
                .collect();
            moves.add(&batch, entries);
        }
        Ok(moves.into_process(self.time(), censuses.len(), self.classes()))
    }
}
