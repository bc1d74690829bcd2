//! What the tests share.

use slotq_sim::Interval;

/// The interval is narrow, and at twice its width it holds the exact value.
#[track_caller]
pub fn agrees(interval: impl Into<Option<Interval>>, exact: f64) {
    let interval = interval.into().unwrap();
    let width = interval.high - interval.low;
    assert!((interval.estimate - exact).abs() <= width + 1e-12, "{interval:?} misses {exact}");
    assert!(width <= 0.15 * exact, "{interval:?} is too wide to confirm {exact}");
}
