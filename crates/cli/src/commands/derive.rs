//! `slotq derive`.

use crate::failure::Failure;
use crate::formulas::{defined, latex_text, listing, numbered};
use crate::input::ModelArguments;
use crate::output::{self, Format};
use slotq::{Derivation, DerivationStep, Units};

const LINE_WIDTH: usize = 88;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Keep the names under [parameters] as symbols too.
    #[arg(long)]
    symbolic: bool,
}

pub fn run(arguments: &Arguments, format: Format) -> Result<String, Failure> {
    format.allow(&[Format::Latex, Format::Sympy])?;
    let derive = |model: &slotq::Model| Ok((slotq::derive(model)?, Units::of_model(model)?));
    let (derivation, units) = arguments.model.with_model(arguments.symbolic, derive)?;
    let noun = output::queue_noun(&units);
    Ok(match format {
        Format::Json => output::json(&derivation)?,
        Format::Sympy => {
            let queues = derivation.queues.iter().enumerate().flat_map(|(index, queue)| {
                let count = derivation.queues.len();
                let formulas = queue.formulas().map(|(name, own)| (name.to_owned(), own.clone()));
                let all = formulas.chain(defined(&queue.definitions));
                all.map(move |(name, formula)| (numbered(&name, index, count), formula))
            });
            listing(&queues.collect::<Vec<_>>(), format)
        }
        Format::Latex => {
            written(&derivation, |queue| format!("\\paragraph{{{noun} {queue}}}\n"), latex_step)
        }
        _ => {
            written(&derivation, |queue| format!("{noun} {queue}\n\n"), text_step)
                + &output::notes(&derivation.notes)
        }
    })
}

fn written(
    derivation: &Derivation,
    heading: impl Fn(usize) -> String,
    step: fn((usize, &DerivationStep)) -> String,
) -> String {
    let queue = |(index, queue): (usize, &slotq::QueueDerivation)| {
        let steps: Vec<String> = (1..).zip(&queue.steps).map(step).collect();
        (if derivation.queues.len() > 1 { heading(index + 1) } else { String::new() })
            + &steps.join("\n")
    };
    derivation.queues.iter().enumerate().map(queue).collect::<Vec<_>>().join("\n")
}

fn latex_step((_, step): (usize, &DerivationStep)) -> String {
    step.formulas.iter().fold(latex_text(&step.text) + "\n", |text, formula| {
        text + &format!("\\[ {} \\]\n", formula.latex())
    })
}

fn text_step((number, step): (usize, &DerivationStep)) -> String {
    let (mut text, mut line) = (String::new(), format!("{number:>2}."));
    for word in step.text.split_whitespace() {
        if line.len() + word.len() >= LINE_WIDTH {
            text += &(std::mem::replace(&mut line, "   ".into()) + "\n");
        }
        line = line + " " + word;
    }
    step.formulas
        .iter()
        .fold(text + &line + "\n", |text, formula| text + &format!("      {formula}\n"))
}
