//! The tails of a time that is given by the chain of a tagged customer.

use super::depth::{MAX_WORK, deepened, negligible};
use slotq_passage::{Absorption, Uniformised};
use slotq_pgf::{Field, Wide};
use slotq_service::Request;

/// The products up to which a tail is summed in 31 digits, although doubles might do.
const CHEAP_PRODUCTS: f64 = 3e7;
const MAX_PRODUCTS: f64 = MAX_WORK / 2.0;

/// About the products that following `law` for `time` takes, if every state stays in play.
fn products(law: &Absorption<Wide>, time: Wide) -> f64 {
    let rate = Uniformised::<f64>::rate_of(std::slice::from_ref(&law.rates), &law.exits);
    ((rate * time).to_f64() + 30.0) * (law.rates.count() + law.exits.len()) as f64
}

/// The quantiles of a time whose mean is `mean`; `None` past the limit on work.
pub fn quantiles(law: &Absorption<Wide>, mean: Wide, request: &Request) -> Vec<Option<Wide>> {
    if products(law, mean) > MAX_PRODUCTS {
        return vec![None; request.levels().len()];
    }
    let mut survival = law.survival(negligible(request), MAX_PRODUCTS);
    request.tails().map(|tail| survival.quantile(tail)).collect()
}

/// The chance of exceeding each time of the request; `None` past the limit on work.
pub fn above(law: &Absorption<Wide>, request: &Request) -> Vec<Option<Wide>> {
    let positive = Wide::total(&law.start);
    let one = |time: Wide| match products(law, time) {
        _ if time.is_zero() || positive.is_zero() => Some(positive),
        ..CHEAP_PRODUCTS => {
            deepened(false, |least| law.survival(least, MAX_PRODUCTS / 10.0).above(time))
        }
        work if work < 4.0 * MAX_PRODUCTS => {
            deepened(true, |least| law.survival(least.to_f64(), MAX_PRODUCTS).above(time))
        }
        _ => None,
    };
    request.above().iter().map(|time| one(time.into())).collect()
}
