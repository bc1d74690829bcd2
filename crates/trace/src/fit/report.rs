//! How far a fitted model can be trusted: its delays by the full solver, beside the replay's.

use super::outcome::{BufferComparison, Comparison, Delay, Fit};
use super::target::bit_rate;
use super::write::number;
use crate::Buffer;
use crate::capture::Packet;
use crate::link::send;
use crate::replay::quantiles;
use slotq_model::ModelFile;
use slotq_pgf::{ErrorKind, Rational, Result, Wide};
use slotq_service::{Request, Service};

/// With fewer packets, under ten lie above the 99th percentile.
const ENOUGH_PACKETS: usize = 1_000;
/// The factors by which two figures may differ before a warning says so.
const RATES_DIFFER: f64 = 1.25;
const MEANS_DIFFER: f64 = 1.5;
const TAILS_DIFFER: f64 = 2.0;
/// The share of the replay's buffer by which the model's may differ.
const BUFFERS_DIFFER: f64 = 0.25;

fn tail_levels() -> [Rational; 2] {
    [Rational::new(99, 100), Rational::new(999, 1000)]
}

/// Solves a model file's text as `solve` would, at another link rate.
pub(super) fn solved(model: &str, link_rate: f64, with_tails: bool) -> Result<Delay> {
    let mut file = ModelFile::parse(model)?;
    file.set("link_rate", &number(link_rate, 15))?;
    let levels = if with_tails { tail_levels().into() } else { Vec::new() };
    let request = Request::new(0, levels)?;
    let mut delay = Delay { mean: None, p99: None, p999: None };
    for queue in file.model()?.queues()? {
        let Service::Continuous(law) = &queue.service else { continue };
        match slotq_queue::continuous(&*queue.source, law, &request) {
            Ok(answer) => {
                delay.mean = answer.measures.mean_delay.map(Wide::to_f64);
                let quantile = |index: usize| Some((*answer.delay_quantiles.get(index)?)?.to_f64());
                (delay.p99, delay.p999) = (quantile(0), quantile(1));
            }
            Err(error) if error.kind() == ErrorKind::Unstable => {}
            Err(error) => return Err(error),
        }
    }
    Ok(delay)
}

fn replayed(packets: &[Packet], link_rate: f64) -> Delay {
    let mut delays = Vec::with_capacity(packets.len());
    send(packets, link_rate, Buffer::Unbounded, |_, backlog| {
        delays.push(8.0 * backlog / link_rate)
    });
    let mean = delays.iter().sum::<f64>() / delays.len() as f64;
    let all = quantiles(&mut delays);
    let [p99, p999] = tail_levels().map(|level| Some(all.iter().find(|own| own.0 == level)?.1));
    Delay { mean: Some(mean), p99, p999 }
}

/// The replay of `packets` beside two model files.
pub(super) fn compare(
    packets: &[Packet],
    [model, poisson]: &[String; 2],
    link_rates: &[f64],
) -> Result<Vec<Comparison>> {
    let compare = |&link_rate: &f64| {
        Ok(Comparison {
            link_rate,
            load: bit_rate(packets) / link_rate,
            replay: replayed(packets, link_rate),
            model: solved(model, link_rate, true)?,
            poisson: solved(poisson, link_rate, true)?,
        })
    };
    link_rates.iter().map(compare).collect()
}

/// The share of all delay that falls in the worst busy period.
fn worst_episode(packets: &[Packet], link_rate: f64) -> f64 {
    let (mut total, mut current, mut worst) = (0.0, 0.0, 0.0f64);
    send(packets, link_rate, Buffer::Unbounded, |index, backlog| {
        current = backlog + if backlog > f64::from(packets[index].size()) { current } else { 0.0 };
        total += backlog;
        worst = worst.max(current);
    });
    worst / total
}

/// Where the model is furthest from the replay, if that is by more than `allowed`.
fn miss(rows: &[Comparison], figure: fn(&Delay) -> Option<f64>, allowed: f64) -> Option<String> {
    let ratio = |row: &Comparison| Some((figure(&row.model)? / figure(&row.replay)?, row.load));
    let factor = |ratio: f64| ratio.max(ratio.recip());
    let (ratio, load) =
        rows.iter().filter_map(ratio).max_by(|a, b| factor(a.0).total_cmp(&factor(b.0)))?;
    let side = if ratio > 1.0 { "long" } else { "short" };
    (factor(ratio) > allowed).then(|| {
        format!("{} times too {side} at load {}", number(factor(ratio), 2), number(load, 2))
    })
}

pub(super) fn warnings(fit: &Fit, packets: &[Packet]) -> Vec<String> {
    let mut warnings = Vec::new();
    let short = "the capture is too short to predict from";
    let episode = worst_episode(packets, fit.link_rate);
    if packets.len() < ENOUGH_PACKETS {
        warnings.push(format!("{short}: it has {} packets, under {ENOUGH_PACKETS}", packets.len()));
    } else if episode > 1.0 / 3.0 {
        let percent = number(100.0 * episode, 2);
        warnings.push(format!("{short}: {percent}% of all its delay falls in one busy period"));
    }

    let changeable = "the capture is too changeable to predict from";
    let (first, second) = packets.split_at(packets.len() / 2);
    let change = bit_rate(second) / bit_rate(first);
    if fit.holdout.is_empty() {
        warnings
            .push(format!("{changeable}: one half of its packets has no duration or no octets"));
    } else if change.max(change.recip()) > RATES_DIFFER {
        let change = number(change, 2);
        warnings.push(format!(
            "{changeable}: its second half has {change} times the bit rate of its first"
        ));
    }
    if let Some(miss) = miss(&fit.holdout, |delay| delay.mean, MEANS_DIFFER) {
        warnings.push(format!(
            "the capture is too short or too changeable to predict from: a model of its first half \
             gives the second a mean delay {miss}"
        ));
    }

    let mean = miss(&fit.accuracy, |delay| delay.mean, RATES_DIFFER);
    warnings.extend(mean.map(|miss| format!("the model fits poorly: its mean delay is {miss}")));
    let tail = miss(&fit.accuracy, |delay| delay.p99, TAILS_DIFFER);
    warnings.extend(tail.map(|miss| format!("the model's 99th percentile is {miss}")));
    for BufferComparison { loss, replay, model } in &fit.buffers {
        let ratio = model.map_or(1.0, |model| model as f64 / *replay as f64);
        if (ratio - 1.0).abs() > BUFFERS_DIFFER {
            let ratio = number(ratio, 3);
            warnings.push(format!(
                "for a loss of {loss} the model's buffer is {ratio} times the replay's; `size` on \
                 the capture itself gives the replay's"
            ));
        }
    }
    warnings
}
