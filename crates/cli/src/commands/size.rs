//! `slotq size`.

mod capture;

use super::solve::report;
use crate::failure::Failure;
use crate::input::{ModelArguments, number};
use crate::output::{self, Format, short};
use slotq::unit::Dimension;
use slotq::{ModelFile, Rational, SizeOptions, Sizing, Target, Wide};

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("target").required(true)))]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The highest share of arrivals that may be lost.
    #[arg(long, value_name = "X", group = "target", value_parser = number)]
    loss: Option<Rational>,
    /// The highest mean delay. Each time may have a unit, as in 20us.
    #[arg(long, value_name = "X", group = "target")]
    mean_delay: Option<String>,
    /// The delay that the share --quantile of the arrivals may not exceed.
    #[arg(long, value_name = "X", group = "target", requires = "quantile")]
    delay: Option<String>,
    /// The highest mean wait, which is the delay without the service.
    #[arg(long, value_name = "X", group = "target")]
    mean_wait: Option<String>,
    /// The wait that the share --quantile of the arrivals may not exceed; it may be 0.
    #[arg(long, value_name = "X", group = "target", requires = "quantile")]
    wait: Option<String>,
    /// The least mean time from an empty buffer to its first loss.
    #[arg(long, value_name = "X", group = "target", alias = "time-to-overflow")]
    mean_time_to_overflow: Option<String>,
    /// The share for --delay or --wait, such as 0.99.
    #[arg(long, value_name = "Q", value_parser = number)]
    #[arg(conflicts_with_all = ["loss", "mean_delay", "mean_wait", "mean_time_to_overflow"])]
    quantile: Option<Rational>,
    /// The parameter or key to find [default: buffer.capacity, or buffer.octets where the model has that; for a capture, buffer.octets with
    /// --link-rate and link_rate without].
    #[arg(long, value_name = "KEY")]
    find: Option<String>,
    /// The class or queue that the target binds, counted from 1 [default: all].
    #[arg(long, value_name = "N")]
    class: Option<usize>,
    #[command(flatten)]
    capture: capture::Arguments,
}

impl Arguments {
    /// The target, with its time in the model's unit, or for a capture in seconds.
    fn target(&self, read_time: impl Fn(&str) -> slotq::Result<Rational>) -> slotq::Result<Target> {
        let time = |flag: &str, text: &Option<String>| {
            let time = text.as_ref().map(|text| {
                read_time(text)
                    .map_err(|error| error.without_key().within(format!("--{flag} {text}")))
            });
            time.transpose()
        };
        let with_level = |limit: Option<Rational>| limit.zip(self.quantile.clone());
        let target = with_level(time("delay", &self.delay)?)
            .map(|(limit, level)| Target::Delay { limit, level })
            .or(with_level(time("wait", &self.wait)?)
                .map(|(limit, level)| Target::Wait { limit, level }))
            .or(self.loss.clone().map(Target::Loss))
            .or(time("mean-delay", &self.mean_delay)?.map(Target::MeanDelay))
            .or(time("mean-wait", &self.mean_wait)?.map(Target::MeanWait))
            .or(time("mean-time-to-overflow", &self.mean_time_to_overflow)?
                .map(Target::TimeToOverflow));
        target.ok_or_else(|| slotq::Error::invalid("there is no target"))
    }
}

pub fn run(arguments: &Arguments, format: Format) -> Result<String, Failure> {
    format.allow(&[])?;
    let path = &arguments.model.model;
    if arguments.capture.apply_to(path)? {
        if arguments.class.is_some() || arguments.model.sets_any() {
            let error = slotq::Error::invalid("a capture has no classes and no parameters");
            return Err(error.with_remedy("leave --class and --set out; use --link-rate").into());
        }
        let target = arguments.target(slotq::parse_seconds)?;
        return arguments.capture.run(path, (&target, arguments.find.clone()), format);
    }
    let key = arguments.find.as_deref().unwrap_or(slotq::CAPACITY);
    let mut options = SizeOptions::default();
    options.only_class = arguments.class;
    let (sizing, verdict) = arguments.model.with_file(|file| {
        let target = arguments.target(|text| file.time(text))?;
        let sizing = slotq::size_with(&file, key, &target, &options)?;
        let verdict = verdict(&file, &sizing, &target, arguments.class)?;
        Ok((sizing, verdict))
    })?;
    if format == Format::Json {
        output::json(&sizing)
    } else {
        Ok(verdict + "\n" + &report(&sizing.result))
    }
}

/// The value that was found, in the model's own terms. A size is given with its packets.
fn found(file: &ModelFile, sizing: &Sizing) -> String {
    let Sizing { key, value, result, .. } = sizing;
    let quantity = value.to_string().parse().ok().and_then(|number| file.quantity(key, &number));
    match quantity {
        None => value.to_string(),
        Some(size) if size.dimension == Dimension::SIZE && Wide::from(&size.amount) != *value => {
            format!("{size:.9} ({value} {})", result.units.arrivals)
        }
        Some(quantity) => format!("{quantity:.9}"),
    }
}

fn verdict(
    file: &ModelFile,
    sizing: &Sizing,
    target: &Target,
    class: Option<usize>,
) -> slotq::Result<String> {
    let Sizing { key, value, reached, next_value, next_reached, .. } = sizing;
    let (extreme, measure) = (if sizing.least { "least" } else { "greatest" }, target.measure());
    let mut at_value = file.clone();
    at_value.set_number(key, value.to_string().parse()?)?;
    let scale = at_value.scale()?;
    let shown = |own: Wide| target.with_unit(own, &scale).unwrap_or_else(|| short(own));
    let evidence = match next_value {
        None => format!(
            "The model allows no value beyond it. There the {measure} is {}.\n",
            shown(*reached)
        ),
        Some(next) if (*next - *value).abs() == Wide::ONE => {
            let missed = next_reached.map_or("the queue is unstable".into(), |reached| {
                format!("it is {}", shown(reached))
            });
            format!("At {value} the {measure} is {}; at {next} {missed}.\n", shown(*reached))
        }
        Some(_) => String::new(),
    };
    let whose = class.map(|number| format!("{} {number}", sizing.result.units.entry));
    Ok(format!(
        "{key} = {} is the {extreme} value that {}.\n{evidence}",
        found(file, sizing),
        target.aim(whose.as_deref(), &scale)
    ))
}
