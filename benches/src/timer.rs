//! slotq's side of the comparison in `peers`. It reads one job as a line of JSON. Then for each
//! further line it does the work, and prints the seconds that took; at the end, the result.

use serde::{Deserialize, Serialize};
use slotq::{ChainOptions, ModelFile, SimulateOptions, SolveOptions, TransientOptions};
use std::io::{BufRead, Lines, StdinLock, stdin};
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Deserialize)]
#[serde(tag = "command", rename_all = "lowercase", deny_unknown_fields)]
enum Job {
    /// The means and the loss, or `all` that the command prints.
    Solve {
        model: String,
        #[serde(default)]
        all: bool,
    },
    Derive {
        model: String,
    },
    Simulate {
        model: String,
        length: u64,
    },
    Transient {
        model: String,
        time: String,
    },
    Chain {
        rows: Vec<Vec<f64>>,
        to: Option<String>,
    },
}

/// Each line asks for that many runs, and is answered with the shortest.
fn repeat<T, U: Serialize>(
    lines: Lines<StdinLock<'_>>,
    input: impl Fn() -> T,
    work: impl Fn(T) -> slotq::Result<U>,
) -> Result<()> {
    let mut result = None;
    for line in lines {
        let mut shortest = f64::INFINITY;
        for _ in 0..line?.parse::<usize>()? {
            let (input, start) = (input(), Instant::now());
            let own = work(input)?;
            shortest = shortest.min(start.elapsed().as_secs_f64());
            result = Some(own);
        }
        println!("{shortest:e}");
    }
    println!("{}", serde_json::to_string(&result)?);
    Ok(())
}

fn main() -> Result<()> {
    // The simulator runs on this pool, and its peer has one thread.
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    let mut lines = stdin().lock().lines();
    let job = serde_json::from_str(&lines.next().ok_or("no job was given")??)?;
    // A model may keep what it has computed, so each run gets a new one.
    let models = |text: &str| -> Result<_> {
        let file = ModelFile::parse(text)?;
        Ok(move || file.model())
    };
    match job {
        Job::Solve { model, all } => {
            let mut options = SolveOptions::default();
            if !all {
                (options.terms, options.quantiles) = (0, Vec::new());
                (options.wait_and_variances, options.loss_runs) = (false, false);
            }
            repeat(lines, models(&model)?, |model| slotq::solve(&model?, &options))
        }
        Job::Derive { model } => repeat(lines, models(&model)?, |model| slotq::derive(&model?)),
        Job::Simulate { model, length } => {
            let mut options = SimulateOptions::default();
            options.length = Some(length);
            repeat(lines, models(&model)?, |model| slotq::simulate(&model?, &options, &|_, _| ()))
        }
        Job::Transient { model, time } => {
            let mut options = TransientOptions::default();
            options.at = vec![time.parse()?];
            repeat(lines, models(&model)?, |model| slotq::transient(&model?, &options, &|_, _| ()))
        }
        Job::Chain { rows, to } => {
            let mut options = ChainOptions::default();
            options.to = to;
            let (order, values) = (rows.len(), rows.concat());
            repeat(lines, || (), |()| slotq::chain_of_dense(order, &values, None, &options))
        }
    }
}
