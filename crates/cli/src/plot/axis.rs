//! Scales, ranges and ticks. Values are `Wide`, since a loss may be far below a double's range.

use super::sizes::{EXPONENT_SIZE, LABEL_SIZE, text_width};
use slotq::{Field, Wide};

/// Values that differ by more than this factor call for a log scale.
const LOG_RATIO: f64 = 200.0;
const MAX_STEPS: f64 = 10.0;

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Scale {
    /// Logarithmic if the values differ by a factor of over 200.
    #[default]
    Auto,
    /// Equal differences take equal room.
    Linear,
    /// Equal ratios take equal room; a value of 0 is a gap.
    Log,
}

#[derive(Clone, Default)]
pub struct Axis {
    /// The quantity and its unit.
    pub label: String,
    pub scale: Scale,
    /// The two ends, if they are not to follow from the values.
    pub range: Option<(Wide, Wide)>,
}

impl Axis {
    pub fn new(label: impl Into<String>, scale: Scale) -> Self {
        Self { label: label.into(), scale, range: None }
    }
}

/// A number, perhaps with a raised exponent.
pub(super) struct Label {
    pub base: String,
    pub exponent: String,
}

impl Label {
    fn plain(value: Wide) -> Self {
        Self { base: format!("{value:.13}"), exponent: String::new() }
    }

    pub fn width(&self) -> f64 {
        text_width(&self.base, LABEL_SIZE) + text_width(&self.exponent, EXPONENT_SIZE)
    }
}

pub(super) struct Tick {
    /// From 0 at the start of the axis to 1 at its end.
    pub share: f64,
    pub label: Label,
}

/// An axis with its range settled.
pub(super) struct Ruler {
    /// What a linear scale counts in; `None` for a log scale, which counts in decades.
    unit: Option<Wide>,
    from: f64,
    to: f64,
    pub ticks: Vec<Tick>,
}

fn power_of_ten(exponent: f64) -> Wide {
    let power = Wide::from(10.0).power(exponent.abs() as u64);
    if exponent < 0.0 { power.reciprocal() } else { power }
}

/// The least of 1, 2 and 5 times a power of ten that divides `span` into few enough steps.
fn step(span: f64, steps: f64) -> f64 {
    let decade = 10f64.powf((span / steps).log10().floor());
    let fits = |step: &f64| span / step <= steps + 1e-9;
    [1.0, 2.0, 5.0].map(|own| own * decade).into_iter().find(fits).unwrap_or(10.0 * decade)
}

impl Ruler {
    /// From the least value to the greatest, unless a round number is close by.
    pub fn tight(axis: &Axis, values: &[Wide]) -> Self {
        Self::new(axis, values, false)
    }

    /// Between round numbers, and from 0 unless that would flatten the values.
    pub fn rounded(axis: &Axis, values: &[Wide]) -> Self {
        Self::new(axis, values, true)
    }

    fn new(axis: &Axis, values: &[Wide], outward: bool) -> Self {
        let fixed = axis.range.map(|(from, to)| [from, to]);
        let values = fixed.as_ref().map_or(values, |ends| ends);
        let extremes = |positive: bool| {
            let kept =
                values.iter().filter(|own| own.is_finite() && (!positive || **own > Wide::ZERO));
            kept.map(|&own| (own, own)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        };
        let logarithmic = extremes(true).filter(|(least, most)| match axis.scale {
            Scale::Auto if fixed.is_some_and(|ends| ends[0] <= Wide::ZERO) => false,
            Scale::Auto => *most > *least * Wide::from(LOG_RATIO),
            scale => scale == Scale::Log,
        });
        let (unit, mut from, mut to) = if let Some((least, most)) = logarithmic {
            (None, least.log10(), most.log10())
        } else {
            let (least, most) = extremes(false).unwrap_or((Wide::ZERO, Wide::ONE));
            let largest = least.abs().max(most.abs());
            let unit = power_of_ten(if largest.is_zero() { 0.0 } else { largest.log10().floor() });
            (Some(unit), (least / unit).to_f64(), (most / unit).to_f64())
        };
        if to - from < 1e-10 {
            (from, to) = (if from == 0.0 && unit.is_some() { 0.0 } else { from - 1.0 }, to + 1.0);
        }
        if outward && fixed.is_none() && unit.is_some() && (0.0..to / 2.0).contains(&from) {
            from = 0.0;
        }
        // Ticks that differ only in a late digit have long labels.
        let crowded = unit.is_some() && to - from < 1e-3 * to.abs();
        let step = step(to - from, if crowded { 4.0 } else { MAX_STEPS });
        // Nothing lies between two decades' labels, or between two counts.
        let is_count = |own: &Wide| own.to_f64() >= 0.0 && own.to_f64().fract() == 0.0;
        let step = match unit {
            None => step.max(1.0),
            Some(unit) if !outward && unit >= Wide::ONE && values.iter().all(is_count) => {
                step.max(unit.reciprocal().to_f64())
            }
            Some(_) => step,
        };
        if fixed.is_none() {
            let reach = if outward { step } else { 0.085 * (to - from) };
            let below = (from / step + 1e-9).floor() * step;
            let above = (to / step - 1e-9).ceil() * step;
            from = if from - below <= reach { below } else { from };
            to = if above - to <= reach { above } else { to };
        }
        let mut ruler = Self { unit, from, to, ticks: Vec::new() };
        ruler.ticks = ruler.ticks(step);
        ruler
    }

    fn ticks(&self, step: f64) -> Vec<Tick> {
        let multiples = (self.from / step).floor() as i64..=(self.to / step).ceil() as i64;
        let places = multiples.map(|multiple| multiple as f64 * step);
        let plain = |value: Wide| (value, Label::plain(value));
        let decades = self.to - self.from;
        let labelled: Vec<(Wide, Label)> = match self.unit {
            Some(unit) => places.map(|place| plain(Wide::from(place) * unit)).collect(),
            None if decades < 2.5 => {
                let digits: &[f64] = if decades < 0.9 {
                    &[1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0]
                } else {
                    &[1.0, 2.0, 5.0]
                };
                let within =
                    |place| digits.iter().map(move |own| power_of_ten(place) * Wide::from(*own));
                places.flat_map(within).map(plain).collect()
            }
            None if self.from > -2.5 && self.to < 4.5 => {
                places.map(power_of_ten).map(plain).collect()
            }
            None => {
                let exponent = |place: f64| (place as i64).to_string().replace('-', "−");
                let label = |place| Label { base: "10".into(), exponent: exponent(place) };
                places.map(|place| (power_of_ten(place), label(place))).collect()
            }
        };
        let tick = |(value, label)| Some(Tick { share: self.share(value)?, label });
        let inside = |tick: &Tick| (-1e-6..=1.0 + 1e-6).contains(&tick.share);
        labelled.into_iter().filter_map(tick).filter(inside).collect()
    }

    /// Where a value lies, from 0 to 1 inside the range; `None` if the scale has no place for it.
    pub fn share(&self, value: Wide) -> Option<f64> {
        let place = match self.unit {
            _ if !value.is_finite() => return None,
            Some(unit) => (value / unit).to_f64(),
            None if value > Wide::ZERO => value.log10(),
            None => return None,
        };
        Some(((place - self.from) / (self.to - self.from)).clamp(-1e9, 1e9))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[Wide]) -> String {
        let ticks = Ruler::rounded(&Axis::default(), values).ticks.into_iter();
        ticks.map(|own| own.label.base + &own.label.exponent).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn the_scale_follows_the_values() {
        assert_eq!(labels(&[0.1.into(), 0.58.into()]), "0 0.1 0.2 0.3 0.4 0.5 0.6");
        assert_eq!(labels(&[0.0.into(), 2.0.into(), 900.0.into()]), "1 10 100 1000");
        assert!(labels(&[power_of_ten(-656.0), Wide::ONE]).starts_with("10−700 10−600 "));
        assert_eq!(Ruler::tight(&Axis::default(), &[Wide::ZERO, 3.0.into()]).ticks.len(), 4);
        for degenerate in [&[][..], &[Wide::ZERO], &[Wide::ONE; 2], &[power_of_ten(-900.0)]] {
            assert!(labels(degenerate).split(' ').count() >= 3);
        }
    }
}
