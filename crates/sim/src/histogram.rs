//! Counts of delays, in memory that grows only with the logarithm of their range.

/// How values fall into bins: each doubling has `2^bits` of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bins {
    pub bits: u32,
    /// Whether the values are whole numbers. Those below `2^(bits + 1)` then have a bin each.
    pub whole: bool,
}

impl Bins {
    #[inline]
    fn of_whole(self, value: u64) -> usize {
        if value >> self.bits < 2 {
            return value as usize;
        }
        let dropped = value.ilog2() - self.bits;
        ((u64::from(dropped) << self.bits) + (value >> dropped)) as usize
    }

    /// The leading bits of the double, rounded, so that a round number is the middle of its bin.
    #[inline]
    fn of_real(self, value: f64) -> usize {
        ((value.to_bits() >> (51 - self.bits)) as usize).div_ceil(2)
    }

    /// The least value of a bin, its middle, and its greatest value.
    pub fn span(self, bin: usize) -> [f64; 3] {
        let bin = bin as u64;
        if !self.whole {
            let halves = [(2 * bin).saturating_sub(1), 2 * bin, 2 * bin + 1];
            return halves.map(|half| f64::from_bits(half << (51 - self.bits)));
        }
        let dropped = (bin >> self.bits).saturating_sub(1);
        let (least, width) = ((bin - (dropped << self.bits)) << dropped, 1 << dropped);
        [least, least + width / 2, least + width - 1].map(|value| value as f64)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Histogram {
    pub bins: Bins,
    /// The bin of `counts[0]`.
    first: usize,
    counts: Vec<u64>,
}

impl Histogram {
    pub fn new(bins: Bins) -> Self {
        Self { bins, first: 0, counts: Vec::new() }
    }

    #[inline]
    pub fn add_whole(&mut self, value: u64) {
        self.add(self.bins.of_whole(value));
    }

    #[inline]
    pub fn add_real(&mut self, value: f64) {
        self.add(self.bins.of_real(value));
    }

    #[inline]
    fn add(&mut self, bin: usize) {
        match self.counts.get_mut(bin.wrapping_sub(self.first)) {
            Some(count) => *count += 1,
            None => self.widen_and_add(bin),
        }
    }

    #[cold]
    fn widen_and_add(&mut self, bin: usize) {
        if self.counts.is_empty() {
            self.first = bin;
        }
        if bin < self.first {
            self.counts.splice(..0, std::iter::repeat_n(0, self.first - bin));
            self.first = bin;
        }
        self.counts.resize(self.counts.len().max(bin - self.first + 1), 0);
        self.counts[bin - self.first] += 1;
    }

    /// The bins from the lowest to the highest that was used.
    pub fn used(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.counts.len()
    }

    /// How many values there are.
    pub fn total(&self) -> f64 {
        self.counts.iter().sum::<u64>() as f64
    }

    pub fn count(&self, bin: usize) -> f64 {
        self.counts.get(bin.wrapping_sub(self.first)).map_or(0.0, |&count| count as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_lies_in_the_span_of_its_bin() {
        let (whole, real) = (Bins { bits: 3, whole: true }, Bins { bits: 3, whole: false });
        for value in 1..5_000 {
            let [least, _, greatest] = whole.span(whole.of_whole(value));
            assert!((least..=greatest).contains(&(value as f64)));
            assert!(greatest - least < least / 8.0 && (value >= 16 || least == greatest));
            let value = value as f64 / 37.0;
            let [least, _, greatest] = real.span(real.of_real(value));
            assert!((least..=greatest).contains(&value) && greatest - least < value / 7.0);
        }
        assert_eq!(real.span(real.of_real(1.5))[1], 1.5);
    }
}
