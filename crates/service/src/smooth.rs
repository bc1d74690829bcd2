//! Service times that have a density. Each family of them is one file under `laws`.

use crate::measures::Answer;
use crate::request::Request;
use slotq_map::{Exact, convert};
use slotq_passage::general::{Density, Duration, Tails};
use slotq_pgf::{Atoms, Error, Field, Rational, Result, Wide};
use std::fmt::Debug;
use std::sync::Arc;

/// A tail or a quantile with a larger relative error than this gets a note.
const PROMISED: f64 = 1e-7;

/// Draws a time in units of the mean.
pub type Sampler = Box<dyn Fn(&mut dyn rand::Rng) -> f64 + Send + Sync>;

/// What a law with a density must tell. Its parameters may have symbols.
pub trait Family: Debug + Send + Sync {
    /// `E[S^order]` for the orders 1 to 4; `None` if it is infinite.
    fn moment(&self, order: u64) -> Option<Exact>;

    /// What formulas in its moments assume of the symbols, in a whole sentence.
    fn assumption(&self) -> Option<String> {
        None
    }

    /// E[exp(-s S)], if it has a closed form.
    fn transform(&self, _atoms: &mut Atoms, _s: &Exact) -> Option<Exact> {
        None
    }

    /// The density of the time over its mean.
    ///
    /// # Errors
    /// If a parameter has symbols, or is too far out for floats.
    fn density(&self) -> Result<Box<dyn Density>>;

    /// How the simulator draws that.
    ///
    /// # Errors
    /// As [`Family::density`].
    fn sampler(&self) -> Result<Sampler>;
}

/// The parameter at `key` as a double, if it is within `range`.
pub(crate) fn parameter(value: &Exact, key: &str, range: [f64; 2]) -> Result<f64> {
    let own = convert::<Wide>(value)?.to_f64();
    if (range[0]..=range[1]).contains(&own) {
        return Ok(own);
    }
    let (found, most) = (
        format!("this law is too far out for floats, at {own:.3e}"),
        format!("{:e} to {:e}", range[0], range[1]),
    );
    Err(Error::limit(found, most, "for so little variation use `deterministic`")
        .at(key)
        .at("service"))
}

/// One law of a family.
#[derive(Clone, Debug)]
pub struct Smooth(pub Arc<dyn Family>);

impl PartialEq for Smooth {
    fn eq(&self, other: &Self) -> bool {
        format!("{self:?}") == format!("{other:?}")
    }
}

impl Smooth {
    /// `E[S]`.
    pub fn mean(&self) -> Exact {
        self.0.moment(1).unwrap_or_else(Exact::one)
    }

    /// The mean, the time in units of that, and its second and third moments where they are finite.
    ///
    /// # Errors
    /// As [`Family::density`].
    pub fn in_floats(&self) -> Result<(Wide, Duration, [Option<Wide>; 2])> {
        let relative = |order| {
            self.0.moment(order).map(|own| convert(&(own / self.mean().power(order)))).transpose()
        };
        Ok((convert(&self.mean())?, Duration::new(self.0.density()?), [relative(2)?, relative(3)?]))
    }
}

impl Answer {
    /// Sets the quantiles and the tails that `request` asks for, from `tails` that count time in
    /// `unit`. No wait and no delay passes its entry of `longest`.
    #[doc(hidden)]
    pub fn set_tails(
        &mut self,
        tails: &Tails<'_>,
        unit: Wide,
        longest: [f64; 2],
        request: &Request,
    ) {
        let quantiles = tails.quantiles(request.tails());
        let [waits, delays] = [false, true].map(|whole| {
            let one = |time: &Rational| match (Wide::from(time) / unit).to_f64() {
                time if time >= longest[usize::from(whole)] => Some((Wide::ZERO, 0.0)),
                time => tails.above(time, whole).map(|own| (own.value, own.error)),
            };
            Vec::from_iter(request.above().iter().map(one))
        });
        let errors = waits.iter().chain(&delays).flatten().map(|own| own.1);
        let worst =
            errors.chain(quantiles.iter().flatten().map(|own| own.error)).fold(0.0, f64::max);
        if worst > PROMISED {
            let digits = (-worst.log10()).floor().max(1.0);
            self.notes.push(format!(
                "A tail or a quantile of the delay may have only {digits} right digits."
            ));
        }
        if quantiles.iter().any(Option::is_none) {
            self.notes
                .push("A delay quantile is left out: it is too far out for this method.".into());
        }
        self.delay_quantiles =
            quantiles.iter().map(|own| Some(Wide::from(own.as_ref()?.value) * unit)).collect();
        [self.wait_above, self.delay_above] =
            [waits, delays].map(|all| all.iter().map(|own| own.map(|own| own.0)).collect());
    }
}
