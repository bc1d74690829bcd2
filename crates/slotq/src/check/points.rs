//! Finding values of a model's symbols at which it is valid, the simplest first.

use slotq_model::{Model, ModelFile};
use slotq_pgf::{Field, Rational};
use std::collections::BTreeMap;

pub(super) type Values = BTreeMap<String, Rational>;

const SIMPLE: [&str; 20] = [
    "0.5", "2", "1", "0.25", "0.75", "3", "0.1", "0.9", "4", "0.2", "0.8", "5", "0.4", "0.05", "8",
    "0.95", "0.01", "0.99", "6", "10",
];
/// For a model whose own numbers are far from 1.
const FAR: [&str; 14] = [
    "0.001", "100", "1e-4", "1000", "1e-5", "1e4", "1e-6", "1e5", "1e-8", "1e6", "1e-10", "1e8",
    "1e10", "1e12",
];
/// The points that are tried before the search gives up.
const MAX_TRIALS: usize = 6_000;

/// The model with these values; `None` if they make it invalid.
pub(super) fn model_at(file: &ModelFile, values: &Values) -> Option<Model> {
    let mut file = file.clone();
    values.iter().try_for_each(|(name, value)| file.set_number(name, value.clone())).ok()?;
    file.model().ok()
}

/// SplitMix64, so that a verdict is the same on every run.
struct Random(u64);

impl Random {
    fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % count as u64) as usize
    }
}

/// A symbol, with the values that it may take by itself.
struct Axis {
    name: String,
    simple: Vec<Rational>,
    far: Vec<Rational>,
    is_count: bool,
}

impl Axis {
    fn new(file: &ModelFile, name: &str) -> Self {
        let allowed = |texts: &[&str]| -> Vec<Rational> {
            let is_valid =
                |value: &Rational| model_at(file, &[(name.into(), value.clone())].into()).is_some();
            texts.iter().filter_map(|text| text.parse().ok()).filter(is_valid).collect()
        };
        let (mut simple, mut far) = (allowed(&SIMPLE), allowed(&FAR));
        let is_count = !simple.is_empty() && simple.iter().all(Rational::is_integer);
        // A probability or a count of 1 hides most slips.
        if is_count || !simple.contains(&2.into()) || !simple.contains(&Rational::new(1, 2)) {
            simple.retain(|own| *own != Rational::ONE);
        }
        far.retain(|own| !is_count || simple.is_empty() && *own <= 1000.into());
        Self { name: name.into(), simple, far, is_count }
    }
}

/// Up to `count` points for which `accept` gives something: simple ones, and then as many that are
/// near those and have more digits.
pub(super) fn search<T>(
    file: &ModelFile,
    symbols: &[String],
    count: usize,
    mut accept: impl FnMut(&Values, &Model) -> Option<T>,
) -> Vec<(Values, T)> {
    let axes: Vec<_> = symbols.iter().map(|name| Axis::new(file, name)).collect();
    let (mut random, mut tried) = (Random(0), Vec::new());
    let mut found: Vec<(Values, T)> = Vec::new();
    for trial in 0..if axes.is_empty() { 1 } else { MAX_TRIALS } {
        let is_lost = found.is_empty() && trial > MAX_TRIALS / 4;
        let reach = 2 + trial / 2;
        let draw = |axis: &Axis, random: &mut Random| {
            let choices = if is_lost && random.below(2) == 0 || axis.simple.is_empty() {
                &axis.far
            } else {
                &axis.simple
            };
            choices
                .get(random.below(choices.len().clamp(1, reach)))
                .or(axis.simple.first())
                .cloned()
        };
        // A point near a valid one is far more often valid than one drawn afresh.
        let start =
            (!found.is_empty() && trial % 4 > 0).then(|| &found[random.below(found.len())].0);
        let wants_digits = found.len() >= count / 2
            || trial > MAX_TRIALS / 2
            || start.is_some() && trial > 40 * count;
        let value = |axis: &Axis| {
            let value = match start.map(|start| &start[&axis.name]) {
                Some(near) if wants_digits && !axis.is_count => {
                    Some(three_digits(&(near * Rational::new(70 + random.below(61) as i64, 100))))
                }
                Some(near) if random.below(2) == 0 => Some(near.clone()),
                _ => draw(axis, &mut random),
            };
            Some((axis.name.clone(), value?))
        };
        let Some(values) = axes.iter().map(value).collect::<Option<Values>>() else { break };
        if tried.contains(&values) {
            continue;
        }
        tried.push(values.clone());
        if let Some(result) = model_at(file, &values).and_then(|model| accept(&values, &model)) {
            found.push((values, result));
            if found.len() == count {
                break;
            }
        }
    }
    found
}

fn three_digits(value: &Rational) -> Rational {
    let exponent = value.to_f64().log10().floor() as i64 - 2;
    let power = Rational::from(10).power(exponent.unsigned_abs());
    let unit = if exponent < 0 { power.reciprocal() } else { power };
    (value / &unit).floor() * unit
}
