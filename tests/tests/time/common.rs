//! What these tests share.

use slotq::{
    Field, Interval, Model, ModelFile, Rational, Transient, TransientOptions, Value, Wide,
};

pub const MMPP: &str = "kind = 'mmpp', generator = [[-1, 1], [3, -3]], rates = [0.25, 2]";
pub const BURSTS: &str = "kind = 'onoff', rate = 0.5, burst = 8";

pub fn poisson(rate: &str) -> String {
    format!("kind = 'poisson', rate = '{rate}'")
}

pub fn exponential(rate: &str) -> String {
    format!("kind = 'exponential', rate = '{rate}'")
}

/// The model of these inline tables.
pub fn with_buffer(arrivals: &str, service: &str, buffer: &str) -> Model {
    let text =
        slotq_tests::model_text(arrivals, service, None) + &format!("buffer = {{ {buffer} }}");
    ModelFile::parse(&text).and_then(|file| file.model()).expect(&text)
}

pub fn options(from: usize, at: &[&str]) -> TransientOptions {
    let mut options = TransientOptions::default();
    (options.from, options.at) = (from, at.iter().map(|time| time.parse().unwrap()).collect());
    options
}

pub fn transient(model: &Model, from: usize, at: &[&str]) -> Transient {
    slotq::transient(model, &options(from, at), &|_, _| ()).unwrap()
}

pub fn exact(text: &str) -> Rational {
    text.parse::<slotq::RationalFunction>().unwrap().as_number().unwrap().clone()
}

pub fn number(value: &Option<Value>) -> Wide {
    let Some(Value::Number(number)) = value else { panic!("{value:?} is no number") };
    *number
}

/// exp(-x), from the series of exp(x).
pub fn exp_minus(x: f64) -> Wide {
    let terms = (1..4 * x as usize + 60).scan(Wide::ONE, |term, count| {
        *term = *term * Wide::from(x) / Wide::from_count(count);
        Some(*term)
    });
    (Wide::ONE + terms.sum::<Wide>()).reciprocal()
}

/// Asserts that `value` is within twice the interval's reach, which is 4 standard errors.
#[track_caller]
pub fn assert_within(name: &str, interval: Interval, value: Wide) {
    let Interval { estimate, low, high, .. } = interval;
    let reach = 2.0 * (high - estimate).max(estimate - low) + 1e-12;
    assert!((value.to_f64() - estimate).abs() <= reach, "{name} is {value}, outside {interval:?}");
    assert!(reach < 0.25 * estimate.max(0.02), "{name} is hardly bounded by {interval:?}");
}
