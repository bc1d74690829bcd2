//! Rows of doubles, in the processor's widest vectors. No product is fused with its sum, and sums
//! have a fixed order, so all processors round alike.

/// From this length on, a row repays choosing the vectors.
const LONG: usize = 40;
/// The partial sums of a long row.
const LANES: usize = 16;

/// `target += factor * source`.
#[inline]
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    if target.len().min(source.len()) < LONG {
        return target.iter_mut().zip(source).for_each(|(sum, own)| *sum += factor * own);
    }
    pulp::Arch::new().dispatch(Scaled(target, factor, source));
}

struct Scaled<'a>(&'a mut [f64], f64, &'a [f64]);

impl pulp::WithSimd for Scaled<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) {
        let length = self.0.len().min(self.2.len());
        let (targets, target_rest) = S::as_mut_simd_f64s(&mut self.0[..length]);
        let ((sources, source_rest), factor) =
            (S::as_simd_f64s(&self.2[..length]), simd.splat_f64s(self.1));
        for (target, source) in targets.iter_mut().zip(sources) {
            *target = simd.add_f64s(*target, simd.mul_f64s(factor, *source));
        }
        target_rest.iter_mut().zip(source_rest).for_each(|(sum, own)| *sum += self.1 * own);
    }
}

/// Σ `term(a[i], b[i])`.
#[inline(always)]
fn sum(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let length = a.len().min(b.len());
    let whole = if length < LONG { 0 } else { length / LANES * LANES };
    let rest = a[whole..].iter().zip(&b[whole..]).fold(0.0, |sum, (a, b)| sum + term(*a, *b));
    if whole == 0 {
        return rest;
    }
    let mut sums = [0.0; LANES];
    for (a, b) in a[..whole].as_chunks::<LANES>().0.iter().zip(b[..whole].as_chunks::<LANES>().0) {
        (0..LANES).for_each(|lane| sums[lane] += term(a[lane], b[lane]));
    }
    sums.into_iter().fold(rest, |sum, own| sum + own)
}

#[inline]
pub(crate) fn total(row: &[f64]) -> f64 {
    sum(row, row, |own, _| own)
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum(a, b, |a, b| a * b)
}

/// Whether every entry is 0, or from `least` to below `most`.
#[inline]
pub(crate) fn is_within(row: &[f64], least: f64, most: f64) -> bool {
    pulp::Arch::new().dispatch(Within(row, least, most))
}

struct Within<'a>(&'a [f64], f64, f64);

impl pulp::WithSimd for Within<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> bool {
        let mut all = true;
        for own in self.0 {
            all &= (*own < self.2) & ((*own >= self.1) | (*own == 0.0));
        }
        all
    }
}
