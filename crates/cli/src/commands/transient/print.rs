//! A transient as a table, as JSON and CSV, and as formulas.

use crate::commands::simulate::{in_full, shown as estimated};
use crate::failure::Failure;
use crate::formulas::{listing, numbered};
use crate::output::{self, Format, full, short, shown};
use crate::terms::Terms;
use slotq::{Interval, MeanTimes, Transient, TransientSimulation, Units, Value, Wide};

const MEANS: [(&str, &str); 2] = [
    ("mean_time_to_overflow", "Mean time to overflow"),
    ("mean_time_to_empty", "Mean time to empty"),
];

/// The analysis, the simulation, or both.
#[derive(Clone, serde::Serialize)]
pub struct Outcome {
    #[serde(flatten)]
    pub solved: Option<Transient>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simulation: Option<TransientSimulation>,
    #[serde(skip)]
    pub units: Units,
    #[serde(skip)]
    pub from: usize,
}

/// One measure: its name in CSV, its name for people, and its two values.
struct Line {
    key: String,
    label: String,
    solved: Option<Value>,
    simulated: Option<Interval>,
}

impl Line {
    /// Gives a mean time the unit that fits it: it may be years, where the other times are µs.
    fn fit(&mut self, units: &Units) {
        let typical = match &self.solved {
            Some(Value::Number(time)) => Some(*time),
            Some(_) => return self.label += ", in the model's unit",
            None => self.simulated.map(|own| own.estimate.into()),
        };
        let terms = Terms::new(units, typical, None);
        terms.scale_mean(&mut self.solved, &mut self.simulated);
        self.label += &format!(" ({})", terms.units.time);
    }
}

fn both(means: &MeanTimes) -> [Option<Value>; 2] {
    [means.mean_time_to_overflow.clone(), means.mean_time_to_empty.clone()]
}

fn in_csv(value: &Option<Value>) -> String {
    value.as_ref().map(Value::to_string).unwrap_or_default()
}

fn for_people(value: &Option<Value>) -> String {
    value.as_ref().map_or("-".into(), shown)
}

impl Outcome {
    pub fn entries(&self) -> usize {
        let simulated = self.simulation.as_ref().map_or(0, |own| own.queues.len());
        self.solved.as_ref().map_or(simulated, |own| own.queues.len())
    }

    pub fn times(&self) -> Vec<Wide> {
        match (&self.solved, &self.simulation) {
            (Some(solved), _) => solved.queues[0].times.iter().map(|own| own.time).collect(),
            (_, simulation) => {
                simulation.iter().flat_map(|own| &own.queues[0].times).map(|own| own.time).collect()
            }
        }
    }

    /// The same with its times in the unit that fits the latest, if the model speaks in units.
    pub fn in_terms(&self) -> Self {
        let terms = Terms::new(&self.units, self.times().into_iter().reduce(Wide::max), None);
        let mut shown = Self { units: terms.units, ..self.clone() };
        terms.scale_times(shown.solved.as_mut(), shown.simulation.as_mut());
        shown
    }

    fn notes(&self) -> Vec<String> {
        let mut notes = self.solved.as_ref().map(|own| own.notes.clone()).unwrap_or_default();
        for note in self.simulation.iter().flat_map(|own| &own.notes) {
            notes.extend((!notes.contains(note)).then(|| note.clone()));
        }
        notes
    }

    fn means(&self, entry: usize) -> Vec<Line> {
        let solved =
            self.solved.as_ref().map(|own| both(&own.queues[entry].means)).unwrap_or_default();
        let simulated = self.simulation.as_ref().map(|own| &own.queues[entry]);
        let simulated = simulated.map(|own| [own.mean_time_to_overflow, own.mean_time_to_empty]);
        let values = solved.into_iter().zip(simulated.unwrap_or_default());
        let line = |((key, label), (solved, simulated)): ((&str, &str), _)| {
            let mut line = Line { key: key.into(), label: label.into(), solved, simulated };
            if self.units.real.rate.is_some() {
                line.fit(&self.units);
            }
            line
        };
        MEANS.into_iter().zip(values).map(line).collect()
    }

    /// The measures at the `nth` time.
    fn at(&self, entry: usize, nth: usize) -> Vec<Line> {
        let solved = self.solved.as_ref().map(|own| &own.queues[entry].times[nth]);
        let solved = solved.map(|own| [&[own.mean_queue, own.overflow], &own.pmf[..]].concat());
        let simulated = self.simulation.as_ref().map(|own| &own.queues[entry].times[nth]);
        let simulated =
            simulated.map(|own| [&[own.mean_queue, own.overflow], &own.pmf[..]].concat());
        let (solved, simulated) = (solved.unwrap_or_default(), simulated.unwrap_or_default());
        let line = |index: usize| {
            let (key, label) = match index {
                0 => ("mean_queue".into(), "Mean queue".into()),
                1 => ("overflow".into(), "P(loss so far)".into()),
                _ => (format!("pmf_{}", index - 2), format!("P(queue = {})", index - 2)),
            };
            let solved = solved.get(index).copied().map(Value::Number);
            Line { key, label, solved, simulated: simulated.get(index).copied() }
        };
        (0..solved.len().max(simulated.len())).map(line).collect()
    }

    /// All measures of an entry that have a value, each with its time.
    fn lines(&self, entry: usize) -> impl Iterator<Item = (Option<Wide>, Line)> {
        let timed = self.times().into_iter().enumerate().flat_map(move |(nth, time)| {
            self.at(entry, nth).into_iter().map(move |line| (Some(time), line))
        });
        let lines = self.means(entry).into_iter().map(|line| (None, line)).chain(timed);
        lines.filter(|(_, line)| line.solved.is_some() || line.simulated.is_some())
    }

    pub fn printed(&self, format: Format) -> Result<String, Failure> {
        if !matches!(format, Format::Json | Format::Table) {
            output::tell_notes(&self.notes());
        }
        match format {
            Format::Json => output::json(self),
            Format::Csv if self.simulation.is_some() => output::csv(self.checked_rows()),
            Format::Csv => output::csv(self.rows()),
            Format::Latex | Format::Sympy => Ok(listing(&self.formulas(), format)),
            Format::Table => Ok(self.in_terms().report()),
        }
    }

    /// A row for each entry and time, or without times for each entry.
    fn rows(&self) -> Vec<Vec<String>> {
        let (times, mut rows) = (self.times(), Vec::new());
        for entry in 0..self.entries() {
            for nth in 0..times.len().max(1) {
                let time = times.get(nth).copied();
                let mut lines = time.map(|_| self.at(entry, nth)).unwrap_or_default();
                lines.extend(self.means(entry));
                if rows.is_empty() {
                    let keys = lines.iter().map(|line| line.key.clone());
                    rows.push(["queue".into(), "time".into()].into_iter().chain(keys).collect());
                }
                let values = lines.iter().map(|line| in_csv(&line.solved));
                rows.push(
                    [(entry + 1).to_string(), full(time)].into_iter().chain(values).collect(),
                );
            }
        }
        rows
    }

    /// A row for each measure, with its simulation.
    fn checked_rows(&self) -> Vec<Vec<String>> {
        let header = ["queue", "time", "measure", "analysis", "estimate", "low", "high"];
        let mut rows = vec![header.map(str::to_owned).to_vec()];
        for entry in 0..self.entries() {
            rows.extend(self.lines(entry).map(|(time, line)| {
                let place = [(entry + 1).to_string(), full(time), line.key, in_csv(&line.solved)];
                place.into_iter().chain(in_full(line.simulated)).collect()
            }));
        }
        rows
    }

    fn formulas(&self) -> Vec<(String, slotq::Formula)> {
        let mut formulas = Vec::new();
        for (entry, queue) in self.solved.iter().flat_map(|own| &own.queues).enumerate() {
            for ((key, _), value) in MEANS.iter().zip(queue.exact.iter().flat_map(both)) {
                let formula = value.as_ref().and_then(Value::as_formula).cloned();
                formulas.extend(formula.map(|own| (numbered(key, entry, self.entries()), own)));
            }
        }
        formulas
    }

    fn report(&self) -> String {
        let Units { held, time, .. } = self.units;
        let count = self.solved.as_ref().and_then(|own| own.queues[0].count);
        let alike =
            count.map(|count| format!(" in each of {count} alike queues")).unwrap_or_default();
        let is_timed = self.units.real.rate.is_none() || !self.times().is_empty();
        let time = if is_timed { format!(" and {time}") } else { String::new() };
        let mut text = format!("From {} held{alike}; in {held}{time}:\n", self.from);
        for entry in 0..self.entries() {
            if self.entries() > 1 {
                text += &format!("\n{} {}\n", output::queue_noun(&self.units), entry + 1);
            }
            text += &if self.simulation.is_some() {
                self.compared(entry)
            } else {
                self.analysed(entry)
            };
        }
        if let Some(TransientSimulation { replications, seed, .. }) = &self.simulation {
            text += &format!("\nSimulated: {replications} replications, seed {seed}\n");
        }
        text + &output::notes(&self.notes())
    }

    fn compared(&self, entry: usize) -> String {
        let row = |label: String, analysis: String, simulated: [String; 2]| {
            let analysis = self.solved.is_some().then_some(analysis);
            std::iter::once(label).chain(analysis).chain(simulated).collect()
        };
        let header =
            row(String::new(), "Analysis".into(), ["Simulation".into(), "95% interval".into()]);
        let can_be =
            |line: &Line| line.key != "overflow" || line.simulated.is_none_or(|own| own.high > 0.0);
        let body = self.lines(entry).filter(|(_, line)| can_be(line)).map(|(time, line)| {
            let when = time.map(|time| format!(" at {}", short(time))).unwrap_or_default();
            row(line.label + &when, for_people(&line.solved), estimated(line.simulated))
        });
        output::table(std::iter::once(header).chain(body))
    }

    fn analysed(&self, entry: usize) -> String {
        let exact = self.solved.as_ref().and_then(|own| own.queues[entry].exact.as_ref());
        let values = self.means(entry).into_iter().zip(exact.map(both).unwrap_or_default());
        let widths = self.means(entry).into_iter().map(|line| line.label.chars().count());
        let (mut means, width) = (String::new(), widths.max().unwrap_or(0));
        for (line, exact) in values.filter(|(line, _)| line.solved.is_some()) {
            let exact = exact.filter(|own| own.to_string() != for_people(&line.solved));
            let lead = if self.units.real.rate.is_some() { "; in the model's unit" } else { " =" };
            let exact = exact.map(|own| format!("{lead} {own}")).unwrap_or_default();
            means += &format!("{:<width$}  {}{exact}\n", line.label, for_people(&line.solved));
        }
        let times = self.times();
        if times.is_empty() {
            return means;
        }
        let lines = Vec::from_iter((0..times.len()).map(|nth| self.at(entry, nth)));
        let loses = lines.iter().any(|own| own[1].solved != Some(Value::Number(Wide::ZERO)));
        let row = |first: String, lines: &[Line], cell: fn(&Line) -> String| {
            let kept = lines.iter().filter(|line| loses || line.key != "overflow");
            std::iter::once(first).chain(kept.map(cell)).collect()
        };
        let header = row("Time".into(), &lines[0], |line| line.label.clone());
        let body = times
            .iter()
            .zip(&lines)
            .map(|(time, own)| row(short(*time), own, |line| for_people(&line.solved)));
        let gap = if means.is_empty() { "" } else { "\n" };
        means + gap + &output::table(std::iter::once(header).chain(body))
    }
}
