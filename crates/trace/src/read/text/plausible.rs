//! Whether the columns that were guessed hold packets, judged by a table's first rows. A column
//! that the user names is taken at their word.

use super::calendar::{Calendar, Reading};
use super::cells::at_cell;
use super::decimal::Decimal;
use super::headings::Heading;
use super::rows::Row;
use crate::ReadOptions;
use slotq_pgf::{Error, Result};

/// With fewer rows, any pattern may be chance.
const FEWEST_ROWS: usize = 5;
/// No IP packet is shorter than this, and none but a joined one is longer than that.
const SHORTEST_PACKET: f64 = 20.0;
const LONGEST_FRAME: f64 = 1600.0;
const LONGEST_IP_FRAME: f64 = 65_600.0;
/// No gap is this long, in any unit that a file without a heading would have.
const LONGEST_GAP: f64 = 1e8;
const GIVE_PACKETS: &str = "a queue is made by bursts far shorter than that: give a capture, or a \
    line for each packet. If the rows are packets after all, name the sizes with --size-column";

/// The values of one column in the first rows.
pub(super) struct Column<'a> {
    index: usize,
    heading: Option<&'a Heading>,
    first_row: &'a Row<'a>,
    values: Vec<f64>,
    has_fractions: bool,
}

fn share(count: usize, all: usize) -> f64 {
    count as f64 / all.max(1) as f64
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

impl<'a> Column<'a> {
    /// There must be a row.
    pub fn new(index: usize, heading: Option<&'a Heading>, rows: &'a [Row<'a>]) -> Self {
        let cells = || rows.iter().map(|row| row.cell(index));
        let number = |cell: &str, mark: u8| {
            let (number, unit) = Decimal::parse(cell, mark)?;
            let is_number = unit.chars().all(char::is_alphabetic);
            number.scaled(9).filter(|_| is_number)
        };
        let read = |mark: u8| cells().filter(|cell| number(cell, mark).is_some()).count();
        let mark = if read(b',') > read(b'.') { b',' } else { b'.' };
        let (mut calendar, mut has_fractions) = (Calendar::default(), false);
        let value = |cell: &str| {
            let plain = number(cell, mark);
            let value = plain.or_else(|| calendar.stamp(&Reading::parse(cell)?).ok())?;
            has_fractions |= plain.is_none() || value % 1_000_000_000 != 0;
            Some(value as f64 / 1e9)
        };
        let values = cells().filter_map(value).collect();
        let heading = heading.filter(|heading| !heading.text.is_empty());
        Self { index, heading, first_row: &rows[0], values, has_fractions }
    }

    pub fn name(&self) -> String {
        match self.heading {
            Some(heading) => format!("column {} ({:?})", self.index + 1, heading.text),
            None => format!("column {}", self.index + 1),
        }
    }

    fn steps(&self) -> impl Iterator<Item = f64> + Clone {
        self.values.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// The share of the steps from row to row that pass `test`.
    fn steps_that(&self, test: impl Fn(f64) -> bool) -> f64 {
        share(self.steps().filter(|&step| test(step)).count(), self.steps().count())
    }

    fn range(&self) -> (f64, f64) {
        let widen = |(low, high): (f64, f64), &value: &f64| (low.min(value), high.max(value));
        self.values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
    }

    fn keeps_rising(&self) -> bool {
        self.steps_that(|step| step < 0.0) <= 0.1 && self.steps_that(|step| step > 0.0) >= 0.5
    }

    /// Whether the rows come at a fixed interval, give or take a poller's jitter.
    fn is_evenly_spaced(&self) -> bool {
        let usual = median(self.steps().collect());
        let is_usual = |step: f64| (step - usual).abs() < 0.1 * usual.abs();
        self.values.len() >= FEWEST_ROWS && self.steps_that(is_usual) >= 0.9
    }

    /// Whether it goes up and down about a level, where times would go one way. Times in several
    /// runs go both ways too, but their steps are short beside their spread.
    fn wanders(&self) -> bool {
        let mean = self.values.iter().sum::<f64>() / self.values.len() as f64;
        let spread: f64 = self.values.iter().map(|value| (value - mean).abs()).sum();
        let (low, high) = self.range();
        let goes = |way: f64| {
            let steps = self.steps().map(|step| way * step).filter(|&step| step > 0.0);
            steps.clone().count() >= 2 && steps.sum::<f64>() >= 0.9 * (high - low)
        };
        goes(1.0) && goes(-1.0) && self.steps().map(f64::abs).sum::<f64>() > 0.4 * spread
    }

    fn refusal(&self, cause: &str, remedy: &str) -> Result<()> {
        let error = Error::invalid(format!("{} {cause}", self.name())).with_remedy(remedy);
        Err(at_cell(error, self.first_row, self.index))
    }
}

/// Of two columns without headings, whether the first holds the sizes.
pub(super) fn size_comes_first([first, second]: [Column<'_>; 2], gaps: bool) -> bool {
    let is_whole_in_range =
        !first.has_fractions && (SHORTEST_PACKET..=LONGEST_IP_FRAME).contains(&first.range().1);
    let only_second_rises = !gaps && second.keeps_rising() && !first.keeps_rising();
    is_whole_in_range && (second.has_fractions || only_second_rises && first.values.len() > 2)
}

/// Refuses gaps, or anything else, in place of times.
pub(super) fn check_times(time: &Column<'_>) -> Result<()> {
    let ((low, high), count) = (time.range(), time.values.len());
    if count < FEWEST_ROWS - 1 || low >= LONGEST_GAP {
        return Ok(());
    }
    let is_named = time.heading.is_some_and(|heading| heading.time_score(false) > 0);
    // Shuffled times fill their range evenly; gaps crowd at its short end, or at one value.
    let within = |from: f64| {
        let quarter = low + from * (high - low)..=low + (from + 0.25) * (high - low);
        share(time.values.iter().filter(|value| quarter.contains(value)).count(), count)
    };
    let is_crowded = [0.0, 0.375, 0.75].into_iter().any(|from| within(from) > 0.55);
    let is_steady = high > 0.0 && time.values[1..].iter().all(|&value| value == high);
    let is_fixed_gap = is_steady && count >= FEWEST_ROWS && (low == 0.0 || !is_named);
    if is_fixed_gap || time.wanders() && (!is_named || is_crowded) {
        let remedy = format!(
            "if it holds the gaps between packets, add --gaps; if times out of order, add \
             --time-column {}; or name another column",
            time.index + 1
        );
        return time.refusal("does not rise, as times do", &remedy);
    }
    Ok(())
}

/// Refuses counters, and counts per interval, in place of packets.
pub(super) fn check_sizes(
    headings: &[Heading],
    time: &Column<'_>,
    size: Option<&Column<'_>>,
    options: &ReadOptions,
) -> Result<()> {
    let is_even = !options.gaps && time.is_evenly_spaced();
    let counter = "is a counter: a running total of octets, polled now and then";
    let counts = "holds counts per interval, not packets";
    let named = |names: fn(&Heading) -> bool| headings.iter().find(|heading| names(heading));
    if let Some(size) = size {
        let (count, (low, high)) = (size.values.len(), size.range());
        let is_length = size.heading.is_some_and(Heading::names_length);
        let is_large = median(size.values.clone()) > LONGEST_IP_FRAME;
        let is_total = count >= FEWEST_ROWS && !is_length && (is_even || high > LONGEST_FRAME);
        if size.heading.is_some_and(Heading::names_counter)
            || size.keeps_rising() && (is_large || is_total)
        {
            return size.refusal(counter, GIVE_PACKETS);
        }
        let distinct = {
            let mut values = size.values.clone();
            values.sort_by(f64::total_cmp);
            values.dedup();
            values.len()
        };
        let is_odd =
            low < SHORTEST_PACKET && distinct > 1 || high > LONGEST_FRAME && 2 * distinct > count;
        if is_even && (is_large || !is_length && is_odd) {
            return size.refusal(counts, GIVE_PACKETS);
        }
        if is_large {
            let cause = "is too large for packets, and may be a counter or counts per interval";
            return size.refusal(cause, GIVE_PACKETS);
        }
        if is_length {
            return Ok(());
        }
    } else if let Some(heading) = named(Heading::names_counter) {
        let error = Error::invalid(format!("the column {:?} {counter}", heading.text));
        return Err(error.with_remedy(GIVE_PACKETS));
    }
    let is_of_graph = |heading: &Heading| heading.text.eq_ignore_ascii_case("interval start");
    match named(Heading::names_counts) {
        Some(heading) if is_even || is_of_graph(heading) => {
            let cause = format!("the table {counts}, going by its heading {:?}", heading.text);
            Err(Error::invalid(cause).with_remedy(GIVE_PACKETS))
        }
        _ => Ok(()),
    }
}

/// Refuses the table of `tshark -z io,stat`.
pub(super) fn check_not_statistics(text: &str) -> Result<()> {
    let is_interval = |line: &str| line.starts_with('|') && line.contains(" <> ");
    if text
        .lines()
        .any(|line| line.trim_matches(['|', ' ']) == "IO Statistics" || is_interval(line))
    {
        return Err(Error::invalid("tshark's I/O statistics are counts per interval, not packets")
            .with_remedy("give the capture itself"));
    }
    Ok(())
}
