//! A fitted model as a commented model file.

use super::outcome::Fit;
use super::target::Target;
use super::traffic::{Source, Traffic};

/// A number with so many significant digits, as TOML reads it.
pub(super) fn number(value: f64, digits: usize) -> String {
    let short = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if short == 0.0 {
        "0".into()
    } else if (1e-4..1e15).contains(&short.abs()) {
        short.to_string()
    } else {
        format!("{short:e}")
    }
}

/// A rate as the file will state it, so that a diagonal can be the sum of what is written.
fn rounded(rate: f64) -> f64 {
    number(rate, 7).parse().unwrap_or(rate)
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

fn matrix(rows: &[Vec<f64>]) -> String {
    let row = |row: &Vec<f64>| format!("  {},\n", list(row.iter().map(|&x| number(x, 15))));
    format!("[\n{}]", rows.iter().map(row).collect::<String>())
}

/// The family of a model, in a few words.
pub(super) fn family(traffic: &Traffic) -> String {
    match traffic.batch {
        1 => timing(traffic),
        batch => format!("{}, in batches of {batch}", timing(traffic)),
    }
}

fn timing(traffic: &Traffic) -> String {
    let bursts = match &traffic.sources[..] {
        [] if traffic.pacing > 1 => return format!("Erlang gaps of {} stages", traffic.pacing),
        [] => return "Poisson".into(),
        [only] if only.bursts.len() == 1 => "a two-state source".into(),
        [only] => format!("a source with {} kinds of burst", only.bursts.len()),
        several => format!("{} two-state sources", several.len()),
    };
    match traffic.pacing {
        1 => format!("Poisson plus {bursts}"),
        pacing => format!("Poisson plus {bursts}, paced by {pacing}"),
    }
}

fn describe(source: &Source, gap: f64, batch: usize) -> String {
    let line = |(burst, share): (&super::traffic::Burst, &f64)| {
        let [length, rate, period, percent] = [
            gap / burst.end,
            burst.peak * batch as f64 / gap,
            gap / burst.end / share,
            100.0 * share * burst.peak,
        ]
        .map(|value| number(value, 3));
        format!(
            "# Bursts of {length} s at {rate} packets/s, one in {period} s: {percent}% of the packets.\n"
        )
    };
    source.bursts.iter().zip(&source.law[1..]).map(line).collect()
}

/// The rates between a source's phases, per second, with an empty diagonal.
fn moves(source: &Source, gap: f64) -> Vec<Vec<f64>> {
    let mut moves = vec![vec![0.0; source.law.len()]; source.law.len()];
    for (kind, burst) in source.bursts.iter().enumerate() {
        moves[0][kind + 1] = rounded(burst.start / gap);
        moves[kind + 1][0] = rounded(burst.end / gap);
    }
    moves
}

fn source_table(source: &Source, gap: f64) -> String {
    let keys = if let [burst] = source.bursts[..] {
        let [rate, end, start] = [burst.peak, burst.end, burst.start].map(|r| number(r / gap, 7));
        format!("kind = \"ipp\"\nrate = {rate}\non_to_off = {end}\noff_to_on = {start}")
    } else {
        let mut generator = moves(source, gap);
        for (phase, row) in generator.iter_mut().enumerate() {
            row[phase] = -row.iter().sum::<f64>();
        }
        let rates = list(source.rates().map(|rate| number(rate / gap, 7)));
        format!("kind = \"mmpp\"\nrates = {rates}\ngenerator = {}", matrix(&generator))
    };
    format!("\n{}[[arrivals.sources]]\n{keys}\n", describe(source, gap, 1))
}

/// Paced or batched traffic has one source at most. Its phase is that source's, and the events
/// since an arrival.
fn paced_arrivals(traffic: &Traffic, gap: f64) -> String {
    let silent = Source::new(Vec::new());
    let source = traffic.sources.first().unwrap_or(&silent);
    let (pacing, phases, moves) = (traffic.pacing, traffic.phases(), moves(source, gap));
    let [mut hidden, mut arriving] = [(); 2].map(|()| vec![vec![0.0; phases]; phases]);
    for (own, rate) in source.rates().enumerate() {
        let events = rounded((traffic.steady + rate) * pacing as f64 / gap);
        for stage in 0..pacing {
            let from = own * pacing + stage;
            for (other, rate) in moves[own].iter().enumerate() {
                hidden[from][other * pacing + stage] = *rate;
            }
            hidden[from][from] = -(events + moves[own].iter().sum::<f64>());
            let matrix = if stage + 1 == pacing { &mut arriving } else { &mut hidden };
            matrix[from][own * pacing + (stage + 1) % pacing] = events;
        }
    }
    let batch = traffic.batch;
    let steady = number(traffic.steady * batch as f64 / gap, 3);
    let mut text = format!("# A steady {steady} packets/s.\n{}", describe(source, gap, batch));
    if pacing > 1 {
        text += &format!("# Each gap has {pacing} stages, which makes the gaps more even.\n");
    }
    text + &format!(
        "[arrivals]\nkind = \"marked\"\nhidden = {}\n\n\
         # The moves that bring packets, and how many.\n\
         [[arrivals.events]]\ncounts = [{batch}]\nmatrix = {}\n",
        matrix(&hidden),
        matrix(&arriving),
    )
}

fn arrivals(traffic: &Traffic, gap: f64) -> String {
    let steady = format!("kind = \"poisson\"\nrate = {}\n", number(traffic.steady / gap, 7));
    if traffic.pacing * traffic.batch > 1 {
        paced_arrivals(traffic, gap * traffic.batch as f64)
    } else if traffic.sources.is_empty() {
        format!("[arrivals]\n{steady}")
    } else {
        let sources: String = traffic.sources.iter().map(|own| source_table(own, gap)).collect();
        format!(
            "[arrivals]\nkind = \"sum\"\n\n# The steady part.\n[[arrivals.sources]]\n{steady}{sources}"
        )
    }
}

/// The tables of the model file.
pub(super) fn tables(traffic: &Traffic, target: &Target, link_rate: f64) -> String {
    let classes = &target.sizes.classes;
    let times = classes.iter().map(|(units, _)| format!("\"{units} * 8 * size_unit / link_rate\""));
    format!(
        "time_unit = \"s\"\n\n[parameters]\nlink_rate = {}  # bit/s\nsize_unit = {}  # octets\n\n{}\n\
         # The time to send a packet. Sizes are grouped, and drawn independently of the bursts.\n\
         [service]\nkind = \"deterministic\"\ntimes = {}\nweights = {}\n\
         octet_time = \"8 / link_rate\"\n",
        number(link_rate, 15),
        number(target.sizes.unit, 7),
        arrivals(traffic, target.mean_gap),
        list(times),
        list(classes.iter().map(|(_, share)| number(*share, 7))),
    )
}

/// The comment at the top of the file: what it models, and how far it was found to hold.
pub(super) fn preamble(fit: &Fit, target: &Target) -> String {
    let mut text = format!(
        "# Fitted by slotq to {} packets over {} s: {}.\n\
         # A [buffer] takes octets, or a capacity in packets.\n\
         # For another link, use --set link_rate=BITS_PER_SECOND.\n#\n\
         # {:<10}{:<24}99th percentile\n# {:<10}{:<12}{:<12}{:<12}model\n",
        target.packets,
        number(target.packets * target.mean_gap, 6),
        fit.family,
        "",
        "mean delay",
        "load",
        "replay",
        "model",
        "replay",
    );
    for row in &fit.accuracy {
        let (replay, model) = (row.replay, row.model);
        let [a, b, c, d] = [replay.mean, model.mean, replay.p99, model.p99]
            .map(|delay| delay.map_or("-".into(), |delay| number(delay, 3)));
        text += &format!("# {:<10}{a:<12}{b:<12}{c:<12}{d}\n", number(row.load, 3));
    }
    text.extend(fit.warnings.iter().map(|warning| format!("#\n# Warning: {warning}.\n")));
    text + "\n"
}
