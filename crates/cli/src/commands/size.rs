//! `slotq size`.

use super::solve::report;
use crate::failure::Failure;
use crate::input::{ModelArguments, number};
use crate::output::{self, Format, short};
use slotq::{Rational, SizeOptions, Sizing, Target};

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("target").required(true)))]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The highest share of arrivals that may be lost.
    #[arg(long, value_name = "X", group = "target", value_parser = number)]
    loss: Option<Rational>,
    /// The highest mean delay.
    #[arg(long, value_name = "X", group = "target", value_parser = number)]
    mean_delay: Option<Rational>,
    /// The delay that the share --quantile of the arrivals may not exceed.
    #[arg(long, value_name = "X", group = "target", requires = "quantile", value_parser = number)]
    delay: Option<Rational>,
    /// The highest mean wait, which is the delay without the service.
    #[arg(long, value_name = "X", group = "target", value_parser = number)]
    mean_wait: Option<Rational>,
    /// The wait that the share --quantile of the arrivals may not exceed; it may be 0.
    #[arg(long, value_name = "X", group = "target", requires = "quantile", value_parser = number)]
    wait: Option<Rational>,
    /// The least mean time from an empty buffer to its first loss.
    #[arg(long, value_name = "X", group = "target", alias = "time-to-overflow", value_parser = number)]
    mean_time_to_overflow: Option<Rational>,
    /// The share for --delay or --wait, such as 0.99.
    #[arg(long, value_name = "Q", value_parser = number)]
    #[arg(conflicts_with_all = ["loss", "mean_delay", "mean_wait", "mean_time_to_overflow"])]
    quantile: Option<Rational>,
    /// The parameter or key to find.
    #[arg(long, value_name = "KEY", default_value = slotq::CAPACITY)]
    find: String,
    /// The class or queue that the target binds, counted from 1 [default: all].
    #[arg(long, value_name = "N")]
    class: Option<usize>,
}

pub fn run(arguments: &Arguments, format: Format) -> Result<String, Failure> {
    format.allow(&[])?;
    let with_level = |limit: &Option<Rational>| limit.clone().zip(arguments.quantile.clone());
    let target = with_level(&arguments.delay)
        .map(|(limit, level)| Target::Delay { limit, level })
        .or(with_level(&arguments.wait).map(|(limit, level)| Target::Wait { limit, level }))
        .or(arguments.loss.clone().map(Target::Loss))
        .or(arguments.mean_delay.clone().map(Target::MeanDelay))
        .or(arguments.mean_wait.clone().map(Target::MeanWait))
        .or(arguments.mean_time_to_overflow.clone().map(Target::TimeToOverflow));
    let target = target.ok_or_else(|| slotq::Error::invalid("there is no target"))?;
    let mut options = SizeOptions::default();
    options.only_class = arguments.class;
    let sizing = arguments
        .model
        .with_file(|file| slotq::size_with(&file, &arguments.find, &target, &options))?;
    if format == Format::Json {
        output::json(&sizing)
    } else {
        Ok(verdict(&sizing, &target, arguments.class) + "\n" + &report(&sizing.result))
    }
}

fn verdict(sizing: &Sizing, target: &Target, class: Option<usize>) -> String {
    let Sizing { key, value, reached, next_value, next_reached, .. } = sizing;
    let (extreme, measure) = (if sizing.least { "least" } else { "greatest" }, target.measure());
    let evidence = match next_value {
        None => format!(
            "The model allows no value beyond it. There the {measure} is {}.\n",
            short(*reached)
        ),
        Some(next) if (*next - *value).abs() == slotq::Wide::ONE => {
            let missed = next_reached.map_or("the queue is unstable".into(), |reached| {
                format!("it is {}", short(reached))
            });
            format!("At {value} the {measure} is {}; at {next} {missed}.\n", short(*reached))
        }
        Some(_) => String::new(),
    };
    let whose = class.map(|number| format!("{} {number}", sizing.result.units.entry));
    format!(
        "{key} = {value} is the {extreme} value that {}.\n{evidence}",
        target.aim(whose.as_deref())
    )
}
