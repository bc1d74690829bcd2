//! Finding, from the first lines of a table, where its times and sizes are and how they are written.

use super::calendar::Reading;
use super::cells::{at_cell, size_unit};
use super::decimal::Decimal;
use super::headings::Heading;
use super::json;
use super::lines::first_lines;
use super::plausible::{self, Column};
use super::rows::{self, Row, Separator};
use crate::read::options::WANTED;
use crate::{Columns, ReadOptions, TimeUnit};
use slotq_pgf::{Error, Result};

const SEPARATORS: [Separator; 5] = [
    Separator::Mark(b'\t'),
    Separator::Mark(b';'),
    Separator::Mark(b'|'),
    Separator::Mark(b','),
    Separator::Blanks,
];

#[derive(Debug)]
pub(super) struct Layout {
    pub separator: Separator,
    /// For JSON Lines, the key of each column.
    pub keys: Option<json::Keys>,
    /// The first line below the titles and headings.
    pub first_line: usize,
    /// The row of headings, which recurs where files were joined.
    pub heading_row: String,
    pub time_column: usize,
    pub size_column: Option<usize>,
    pub decimal_mark: u8,
    pub time_unit: Option<TimeUnit>,
    pub sizes_in_bits: bool,
    pub warning: Option<String>,
    pub columns: Columns,
}

/// Whether a cell could be a time or a size.
fn is_value(cell: &str) -> bool {
    let has_unit = |rest: &str| size_unit(rest).is_some() || TimeUnit::named(rest).is_some();
    [b'.', b','].iter().any(|&mark| Decimal::parse(cell, mark).is_some_and(|read| has_unit(read.1)))
        || Reading::parse(cell).is_some()
}

fn values(row: &Row<'_>) -> usize {
    if row.is_comment() { 0 } else { row.filled().filter(|cell| is_value(cell)).count() }
}

fn sample(text: &str, separator: Separator) -> Result<Vec<Row<'_>>> {
    let mut sample = Vec::new();
    rows::split(text, separator, &mut 1, |row| {
        if row.filled().next().is_some() {
            sample.push(row.clone());
        }
        Ok(())
    })?;
    Ok(sample)
}

/// The separator under which most rows hold two values, or else one.
fn best_split<'a>(text: &'a str, options: &ReadOptions) -> Result<(Separator, Vec<Row<'a>>)> {
    let mut best = (0, Separator::Blanks, Vec::new());
    for separator in SEPARATORS {
        let rows = sample(text, separator)?;
        if separator == Separator::Mark(b',') && is_one_column_with_commas(&rows, options) {
            return Ok((Separator::Mark(b';'), sample(text, Separator::Mark(b';'))?));
        }
        let score: usize = rows.iter().map(|row| values(row).min(2)).sum();
        // Blanks find numbers in titles and remarks too, so a later separator must do clearly better.
        if 4 * score > 5 * best.0 {
            best = (score, separator, rows);
        }
    }
    Ok((best.1, best.2))
}

/// Whether `0,015` is one number: no size is written `015`, and two columns have two headings.
fn is_one_column_with_commas(rows: &[Row<'_>], options: &ReadOptions) -> bool {
    let is_digits = |cell: &&str| !cell.is_empty() && cell.bytes().all(|b| b.is_ascii_digit());
    let (data, other): (Vec<_>, Vec<_>) = rows.iter().partition(|row| values(row) > 0);
    let pairs = || data.iter().filter(|row| row.cells.len() == 2);
    let padded = pairs().any(|row| row.cell(1).len() > 1 && row.cell(1).starts_with('0'));
    let one_heading = other.last().is_some_and(|row| row.cells.len() == 1 && !row.is_comment());
    let one_expected = options.size.is_some() || options.gaps && one_heading;
    pairs().next().is_some()
        && data.iter().all(|row| row.cells.len() <= 2 && row.cells.iter().all(is_digits))
        && (padded || one_expected && other.iter().all(|row| row.cells.len() == 1))
}

fn headings_of(rows: &[Row<'_>], separator: Separator) -> Vec<Heading> {
    let mut headings = Vec::new();
    for row in rows {
        let marked = separator == Separator::Blanks && matches!(row.cell(0), "#" | "%" | "//");
        let cells = &row.cells[usize::from(marked)..];
        headings.resize(headings.len().max(cells.len()), Heading::default());
        headings.iter_mut().zip(cells).for_each(|(heading, cell)| heading.extend(cell));
    }
    headings
}

/// A table's first rows, parted into headings and data.
struct Table<'a> {
    headings: Vec<Heading>,
    heading_row: &'a str,
    data: Vec<Row<'a>>,
}

impl<'a> Table<'a> {
    fn new(rows: &[Row<'a>], separator: Separator) -> Self {
        let counts: Vec<usize> = rows.iter().map(values).collect();
        let last_data = counts.iter().rposition(|&count| count > 0).unwrap_or(0);
        let middle = &rows[last_data.div_ceil(2)..=last_data];
        let width = middle.iter().map(|row| row.filled().count()).min().unwrap_or(1).max(1);
        let is_wordy = |index: usize| {
            let named = headings_of(&rows[index..=index], separator).len();
            counts[index] == 0
                && match separator {
                    // Words over blanks line up with the columns only if they are as many.
                    Separator::Blanks => middle.iter().any(|row| row.cells.len() == named),
                    Separator::Mark(_) => named >= width.min(2),
                }
        };
        let names = |index: usize| {
            let headings = headings_of(&rows[index..=index], separator);
            let named = |heading: &&Heading| heading.time_score(true) + heading.size_score() > 0;
            headings.iter().filter(named).count().min(2)
        };
        // Of the rows that name most, the first: a row of units may follow it.
        let top = (0..last_data.min(50))
            .filter(|&index| is_wordy(index) && (names(index) > 0 || !rows[index].is_comment()))
            .filter(|&index| {
                let run = counts[index..].iter().take_while(|&&count| count == 0).count();
                let above = counts[..index].iter().filter(|&&count| count >= width.min(2)).count();
                counts[index + run] > 0 && (above == 0 || names(index) == 2 && above < 3)
            })
            .max_by_key(|&index| {
                (names(index), names(index) == 0 && index > 0, usize::MAX - index)
            });
        let (headings, heading_row, start) = match top {
            Some(top) => {
                let more = |&index: &usize| is_wordy(index) && !rows[index].is_comment();
                let end = top + 1 + (top + 1..last_data).take_while(more).count();
                (headings_of(&rows[top..end], separator), rows[top].text, end)
            }
            None => {
                let starts = |row: &Row<'_>| row.filled().next().is_some_and(is_value);
                let is_data = |row: &Row<'_>| values(row) >= 2 && row.cells.len() == width;
                let start = rows.iter().position(|row| starts(row) || is_data(row));
                (Vec::new(), "", start.unwrap_or(last_data))
            }
        };
        let data = rows[start..].iter().filter(|row| !row.is_comment()).cloned().collect();
        Self { headings, heading_row, data }
    }

    fn of_json(text: &'a str, keys: &json::Keys) -> Result<Self> {
        let heading = |key: &String| {
            let mut heading = Heading::default();
            heading.extend(key);
            heading
        };
        let mut data = Vec::new();
        json::split(text, keys, &mut 1, |row| {
            data.push(row.clone());
            Ok(())
        })?;
        Ok(Self { headings: keys.names().iter().map(heading).collect(), heading_row: "", data })
    }

    /// The columns that mostly hold values.
    fn value_columns(&self) -> Vec<usize> {
        let rows = || self.data.iter().filter(|row| values(row) > 0);
        let width = rows().map(|row| row.cells.len()).max().unwrap_or(0).min(1000);
        let (count, held) = (rows().count(), |c| rows().filter(|r| is_value(r.cell(c))).count());
        (0..width).filter(|&column| 2 * held(column) >= count).collect()
    }

    fn counts_rows(&self, column: usize) -> bool {
        let numbers: Vec<u64> =
            self.data.iter().filter_map(|row| row.cell(column).parse().ok()).collect();
        2 * numbers.len() > self.data.len()
            && numbers.windows(2).all(|pair| pair[1].checked_sub(pair[0]) == Some(1))
    }

    fn chosen(&self, name: &str) -> Result<usize> {
        let by_name = self.headings.iter().position(|h| h.text.eq_ignore_ascii_case(name.trim()));
        let width = self.data.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let by_number = name.parse::<usize>().ok().filter(|number| (1..=width).contains(number));
        by_name.or(by_number.map(|number| number - 1)).ok_or_else(|| {
            let known: Vec<_> = self.headings.iter().take(20).map(|h| h.text.as_str()).collect();
            let names =
                if known.is_empty() { String::new() } else { format!(" or one of {known:?}") };
            Error::invalid(format!("there is no column {name:?}"))
                .with_remedy(format!("give a number from 1 to {width}{names}"))
        })
    }

    /// The first column with the highest score above 0, one that holds values before any other.
    fn named(&self, values: &[usize], score: impl Fn(&Heading) -> u8) -> Option<usize> {
        let scored = self.headings.iter().map(score).enumerate().filter(|(_, score)| *score > 0);
        let best = scored.rev().max_by_key(|(column, score)| (values.contains(column), *score));
        best.map(|(column, _)| column)
    }

    fn columns(&self, options: &ReadOptions) -> Result<(usize, Option<usize>)> {
        let mut free = self.value_columns();
        let chosen = |name: &Option<String>| name.as_deref().map(|n| self.chosen(n)).transpose();
        let mut time = chosen(&options.time_column)?
            .or_else(|| self.named(&free, |heading| heading.time_score(options.gaps)));
        let mut size = chosen(&options.size_column)?
            .or_else(|| self.named(&free, Heading::size_score).filter(|&size| Some(size) != time));
        if time.is_none()
            && let Some(gaps) = self.headings.iter().find(|heading| heading.names_gaps())
        {
            let error = Error::invalid(format!("the column {:?} holds gaps, not times", gaps.text));
            return Err(error.with_remedy("add --gaps"));
        }
        // tshark's own summary: number, time, source → destination, protocol, length.
        if self.data.iter().any(|row| matches!(row.cell(3), "→" | "->")) {
            (time, size) = (time.or(Some(1)), size.or(Some(6)));
        }
        let counts = |h: &Heading| matches!(&*h.text.to_lowercase(), "no." | "no" | "frame.number");
        let mut is_counter: Vec<bool> = self.headings.iter().map(counts).collect();
        is_counter.resize(is_counter.len().max(1), false);
        is_counter[0] |= free.len() > 2 && self.counts_rows(0);
        free.retain(|&column| {
            ![time, size].contains(&Some(column)) && is_counter.get(column) != Some(&true)
        });
        let guesses_size = size.is_none() && options.size.is_none();
        // Beside a heading that was understood, one that was not is something other than a size.
        let is_other =
            |&column: &usize| self.headings.get(column).is_some_and(|h| !h.text.is_empty());
        if time.is_some() && guesses_size && free.iter().any(is_other) {
            return Err(self.in_doubt("no heading names the sizes"));
        }
        match (time, &free[..]) {
            (Some(_), _) if !guesses_size => {}
            (Some(_), []) => {}
            (Some(_), &[only]) => size = Some(only),
            (None, &[only]) => time = Some(only),
            (None, &[first, second]) if size.is_none() => {
                let mut pair = [first, second];
                if plausible::size_comes_first(pair.map(|own| self.column(own)), options.gaps) {
                    pair.reverse();
                }
                (time, size) = (Some(pair[0]), Some(pair[1]));
            }
            (None, []) => return Err(self.in_doubt("no column holds times")),
            _ => return Err(self.in_doubt("several columns could be the times and the sizes")),
        }
        Ok((time.unwrap_or_default(), size.filter(|_| options.size.is_none())))
    }

    fn column(&self, index: usize) -> Column<'_> {
        Column::new(index, self.headings.get(index), &self.data)
    }

    fn in_doubt(&self, cause: &str) -> Error {
        at_cell(Error::invalid(cause), &self.data[0], 0)
            .with_remedy("name them with --time-column and --size-column, or give --size")
    }

    /// The mark under which more of the times are numbers. `1,234` can be read under both.
    fn decimal_mark(&self, column: usize, separator: Separator) -> Result<u8> {
        let cells = || self.data.iter().map(|row| row.cell(column));
        let read = |mark| {
            let is_unit = |rest: &str| rest.is_empty() || TimeUnit::named(rest).is_some();
            let is_number = |cell| Decimal::parse(cell, mark).is_some_and(|read| is_unit(read.1));
            cells().filter(|cell| is_number(cell)).count()
        };
        let (points, commas) = (read(b'.'), read(b','));
        let has_comma = |row: &&Row<'_>| {
            let cell = row.cell(column);
            cell.contains(',') && Reading::parse(cell).is_none()
        };
        match self.data.iter().find(has_comma) {
            _ if points != commas => Ok(if points > commas { b'.' } else { b',' }),
            None => Ok(b'.'),
            Some(_) if separator == Separator::Mark(b';') => Ok(b','),
            Some(row) => {
                let cell = row.cell(column);
                let error = Error::invalid(format!("{cell:?} may have decimals or thousands"));
                Err(at_cell(error, row, column).with_remedy("write times with a decimal point"))
            }
        }
    }
}

impl Layout {
    pub fn detect(text: &str, options: &ReadOptions) -> Result<Self> {
        let start = first_lines(text);
        plausible::check_not_statistics(start)?;
        let keys = json::Keys::detect(start)?;
        let (separator, table) = match &keys {
            Some(keys) => (Separator::Blanks, Some(Table::of_json(start, keys)?)),
            None => {
                let (separator, rows) = best_split(start, options)?;
                (separator, (!rows.is_empty()).then(|| Table::new(&rows, separator)))
            }
        };
        let Some(table) = table.filter(|table| !table.value_columns().is_empty()) else {
            return Err(match text.lines().filter(|line| !line.trim().is_empty()).count() {
                0 => Error::invalid("the file is empty: it holds no packets"),
                _ => Error::invalid("the file holds no packets: its text has no column of times")
                    .with_remedy(WANTED),
            });
        };
        let found = table.columns(options);
        if options.size_column.is_none() && options.size.is_none() {
            let time = found.as_ref().ok().map(|found| found.0);
            let time = time.or(table.value_columns().first().copied()).unwrap_or(0);
            let size = found.as_ref().ok().and_then(|found| found.1);
            let size = size.map(|size| table.column(size));
            plausible::check_sizes(&table.headings, &table.column(time), size.as_ref(), options)?;
        }
        let (time_column, size_column) = found?;
        if options.time_column.is_none() && !options.gaps {
            plausible::check_times(&table.column(time_column))?;
        }
        let heading = |column: Option<usize>| {
            column.and_then(|column| table.headings.get(column)).cloned().unwrap_or_default()
        };
        let (time, size) = (heading(Some(time_column)), heading(size_column));
        for heading in [&time, &size] {
            if let Some(unit) = heading.unknown_unit() {
                let cause = format!("the column {:?} is in the unit {unit:?}", heading.text);
                return Err(Error::invalid(cause)
                    .with_remedy("give times in s, ms, us or ns, and sizes in octets or bits"));
            }
        }
        Ok(Self {
            separator,
            keys,
            columns: Columns {
                time: table.column(time_column).name(),
                size: size_column.map(|size| table.column(size).name()),
            },
            first_line: table.data[0].line,
            heading_row: table.heading_row.trim().to_owned(),
            time_column,
            size_column,
            decimal_mark: table.decimal_mark(time_column, separator)?,
            time_unit: options.time_unit.or(time.time_unit()),
            sizes_in_bits: size.is_in_bits(),
            warning: size.is_partial().then(|| {
                format!(
                    "{:?} is the length captured, which may be less than on the wire",
                    size.text
                )
            }),
        })
    }
}
