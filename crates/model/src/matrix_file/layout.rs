//! Finding the matrix among rows of cells: titles, labels and totals around it.

use super::MatrixFile;
use super::cells::{Row, with_decimal_point};
use super::entries::{check_distinct, is_total, parse_entry, unreadable};
use slotq_map::Exact;
use slotq_passage::SparseMatrix;
use slotq_pgf::{Error, Field, Rational, Result};
use std::collections::HashMap;

fn is_number(cell: &str) -> bool {
    with_decimal_point(cell).trim_end_matches(['%', ' ']).parse::<Rational>().is_ok()
}

/// Whether the cells read as a row of a transition matrix or a generator.
fn is_row_of_chain<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let entries: Result<Vec<Exact>> = cells.map(parse_entry).collect();
    entries.is_ok_and(|entries| [Exact::zero(), Exact::one()].contains(&Exact::total(&entries)))
}

fn counts_up(cells: &[&str]) -> bool {
    [0usize, 1]
        .into_iter()
        .any(|first| cells.iter().zip(first..).all(|(cell, number)| cell.parse() == Ok(number)))
}

/// Whether the cells can only be names: no number among them, or 0, 1, 2, … or 1, 2, 3, ….
fn are_labels(cells: &[&str]) -> bool {
    counts_up(cells) || cells.iter().all(|cell| !is_number(cell) && !cell.is_empty())
}

/// The cells that are left once the text around the matrix is gone.
struct Grid<'a> {
    lines: Vec<usize>,
    rows: Vec<Vec<&'a str>>,
}

impl<'a> Grid<'a> {
    fn new(rows: &'a [Row]) -> Result<Self> {
        let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count();
        let mut widths: Vec<usize> =
            rows.iter().filter(|row| row.cells.iter().any(is_number)).map(filled).collect();
        widths.sort_unstable();
        let width =
            widths.get(widths.len() / 2).copied().unwrap_or_else(|| rows.last().map_or(0, filled));
        // A title or a footnote starts with a word, and does not have a row's or a header's cells.
        let is_prose = |row: &Row| {
            let first = row.cells.iter().find(|cell| !cell.is_empty()).unwrap_or("");
            let numbers = row.cells.iter().filter(|cell| is_number(cell)).count();
            let alone = filled(row) == 1 && rows.len() > 1;
            !is_number(first)
                && (alone
                    || first.ends_with(':')
                    || (numbers * 2 < width
                        && !(width.saturating_sub(1)..=width + 1).contains(&filled(row))))
                && !(row.cells.len() == rows.len()
                    && is_row_of_chain(row.cells.iter().filter(|cell| !cell.is_empty())))
        };
        let start = rows.iter().position(|row| !is_prose(row)).unwrap_or(rows.len());
        let end = rows.iter().rposition(|row| {
            !is_prose(row) && !row.cells.iter().find(|cell| !cell.is_empty()).is_some_and(is_total)
        });
        let Some(kept) = end.and_then(|end| rows.get(start..=end)).filter(|kept| !kept.is_empty())
        else {
            return Err(Error::invalid("the file holds no matrix")
                .with_remedy("give one row of numbers to a line"));
        };
        let mut grid = Self {
            lines: kept.iter().map(|row| row.line).collect(),
            rows: kept.iter().map(|row| row.cells.iter().collect()).collect(),
        };
        grid.drop_prose_above_header();
        grid.drop_margins();
        Ok(grid)
    }

    /// Of several lines of words above the numbers, only the last can be the header.
    fn drop_prose_above_header(&mut self) {
        let is_words = |row: &Vec<&str>| {
            row.iter().filter(|cell| is_number(cell)).count() * 2 < row.len()
                && !is_row_of_chain(row.iter().copied())
        };
        while self.rows.len() > 2
            && self.rows[..2].iter().all(is_words)
            && !self.rows.iter().all(is_words)
        {
            self.rows.remove(0);
            self.lines.remove(0);
        }
    }

    /// Empty columns at either side, and a column of totals.
    fn drop_margins(&mut self) {
        while self.rows.iter().all(|row| row.first() == Some(&"")) {
            self.rows.iter_mut().for_each(|row| _ = row.remove(0));
        }
        let used = self
            .rows
            .iter()
            .filter_map(|row| row.iter().rposition(|cell| !cell.is_empty()))
            .max()
            .map_or(0, |last| last + 1);
        self.rows.iter_mut().for_each(|row| row.truncate(used));
        // An empty column within is a spacer, unless the matrix needs it to be square.
        for column in (0..used).rev() {
            if self
                .rows
                .iter()
                .all(|row| row.len() > self.rows.len() && row.get(column) == Some(&""))
            {
                self.rows.iter_mut().for_each(|row| _ = row.remove(column));
            }
        }
        if self.rows[0].last().is_some_and(|cell| is_total(cell)) {
            self.rows.iter_mut().for_each(|row| _ = row.pop());
        }
    }

    /// Where a column holds names that all stand in the header too, keeps that column, in front, and
    /// those that it names. Returns the headings of the others.
    fn keep_named_columns(&mut self) -> Vec<&'a str> {
        let (top, body) = (self.rows[0].clone(), &self.rows[1..]);
        if body.len() < 2
            || body.iter().any(|row| row.len() != top.len())
            || is_row_of_chain(top.iter().copied())
        {
            return Vec::new();
        }
        let named_by = |column: usize| {
            let heading = |row: &Vec<&str>| {
                top.iter().position(|own| *own == row[column] && !own.is_empty() && !is_number(own))
            };
            let named: Vec<usize> = body.iter().map(heading).collect::<Option<_>>()?;
            Some([vec![column], named].concat())
        };
        let Some(kept) = (0..top.len()).find_map(named_by) else { return Vec::new() };
        self.rows
            .iter_mut()
            .for_each(|row| *row = kept.iter().map(|&column| row[column]).collect());
        (0..top.len())
            .filter(|column| !kept.contains(column))
            .map(|column| top[column])
            .filter(|heading| !heading.is_empty())
            .collect()
    }

    /// A list of three moves would pass for a matrix.
    fn refuse_list_of_moves(&self) -> Result<()> {
        let is_among = |cell: &str, words: &[&str]| words.contains(&&*cell.to_lowercase());
        match self.rows[0][..] {
            [from, to, _]
                if is_among(from, &["from", "source", "src"])
                    && is_among(to, &["to", "target", "dst", "destination"]) =>
            {
                Err(Error::invalid(format!(
                    "the columns `{from}` and `{to}` list moves, one to a line"
                ))
                .with_remedy("give a square matrix, or write the list as Matrix Market"))
            }
            _ => Ok(()),
        }
    }

    /// Takes off the header and the column of labels, whichever there are.
    fn take_labels(&mut self) -> (Option<Vec<&'a str>>, Option<Vec<&'a str>>) {
        let (height, width) = (self.rows.len(), self.rows.last().map_or(0, Vec::len));
        // R's write.table leaves the corner out.
        if height > 1
            && self.rows[0].len() + 1 == width
            && height == width
            && are_labels(&self.rows[0])
        {
            self.rows[0].insert(0, "");
        }
        let (top, side) = (
            self.rows[0].clone(),
            self.rows.iter().map(|row| row.first().copied().unwrap_or("")).collect::<Vec<_>>(),
        );
        let both = height > 1
            && height == width
            && top.len() == width
            && !is_number(top[0])
            && !is_row_of_chain(
                top.iter().copied().filter(|cell| !cell.is_empty() || counts_up(&top[1..])),
            )
            && (top[1..] == side[1..] || are_labels(&top[1..]) && are_labels(&side[1..]));
        let has_header = both
            || (height > 1
                && height != width
                && are_labels(&top)
                && !is_row_of_chain(top.iter().copied()))
            || (height == width + 1 && counts_up(&top));
        let side = &side[usize::from(has_header)..];
        let has_side = both || (side.len() + 1 == width && are_labels(side));
        if has_header {
            self.rows.remove(0);
            self.lines.remove(0);
        }
        if has_side {
            self.rows.iter_mut().filter(|row| !row.is_empty()).for_each(|row| _ = row.remove(0));
        }
        (has_header.then(|| top[usize::from(has_side)..].to_vec()), has_side.then(|| side.to_vec()))
    }

    fn check_square(&self) -> Result<()> {
        let order = self.rows.len();
        let Some(index) = self.rows.iter().position(|row| row.len() != order) else {
            return Ok(());
        };
        let (length, line) = (self.rows[index].len(), self.lines[index]);
        let fault = match length < order {
            _ if self.rows.iter().all(|row| row.len() == length) => {
                format!("the matrix has {order} rows and {length} columns")
            }
            true => format!(
                "row {} (line {line}) has {length} entries, so column {} is missing",
                index + 1,
                length + 1
            ),
            false => format!(
                "row {} (line {line}) has {length} entries, so column {} is one too many",
                index + 1,
                order + 1
            ),
        };
        Err(Error::invalid(fault)
            .with_remedy(format!("a matrix of {order} rows has {order} entries in each")))
    }
}

pub(super) fn arrange(rows: Vec<Row>) -> Result<MatrixFile> {
    let mut grid = Grid::new(&rows)?;
    let ignored = grid.keep_named_columns();
    grid.refuse_list_of_moves()?;
    let (header, side) = grid.take_labels();
    grid.check_square()?;
    let order = grid.rows.len();
    let (header, mut notes) = (header.filter(|header| header.len() == order), Vec::new());
    let labels = chosen_labels(header.as_deref(), side.as_deref())?;
    // Columns that carry the rows' labels in another order are put in the rows' order.
    let row_of: HashMap<String, usize> =
        side.iter().flatten().map(|label| label.to_lowercase()).zip(0..).collect();
    let columns: Option<Vec<usize>> = header.and_then(|header| {
        header.iter().map(|label| row_of.get(&label.to_lowercase()).copied()).collect()
    });

    let (mut entries, mut comma, mut point, mut blank) = (Vec::new(), None, None, false);
    for (row, (cells, line)) in grid.rows.iter().zip(&grid.lines).enumerate() {
        for (column, &cell) in cells.iter().enumerate().filter(|(_, cell)| **cell != "0") {
            let (text, place) = (with_decimal_point(cell), || {
                format!("row {}, column {} (line {line})", row + 1, column + 1)
            });
            blank |= cell.is_empty();
            (comma, point) = (
                comma.or((text != cell).then_some(cell)),
                point.or(cell.contains('.').then_some(cell)),
            );
            if let Some((comma, point)) = comma.zip(point) {
                let error = Error::invalid(format!(
                    "{}: the matrix has both `{comma}` and `{point}`, so one mark may separate thousands",
                    place()
                ));
                return Err(error.with_remedy("use one decimal mark, and none between thousands"));
            }
            if !cell.is_empty() {
                let value =
                    parse_entry(&text).map_err(|error| unreadable(&place(), cell, error))?;
                entries.push((
                    row,
                    columns.as_ref().map_or(column, |columns| columns[column]),
                    value,
                ));
            }
        }
    }
    let could_group_thousands = |cell: &&str| {
        cell.split_once(',').is_none_or(|(whole, rest)| {
            rest.len() == 3 && !whole.trim_start_matches('-').starts_with('0')
        })
    };
    if let Some(cell) = comma.filter(|_| grid.rows.iter().flatten().all(could_group_thousands)) {
        notes.push(format!("The comma in {cell} was read as a decimal mark."));
    }
    notes.extend(
        ignored
            .iter()
            .map(|heading| format!("The column `{heading}` names no state, and was left out.")),
    );
    notes.extend(blank.then(|| "Empty cells were read as 0.".to_owned()));
    Ok(MatrixFile { labels, matrix: SparseMatrix::from_entries(order, entries), notes })
}

/// The names that people gave, before those that a program made up.
fn chosen_labels(header: Option<&[&str]>, side: Option<&[&str]>) -> Result<Option<Vec<String>>> {
    let made_up = |labels: &[&str]| {
        counts_up(
            &labels
                .iter()
                .map(|label| label.trim_start_matches(['V', 'X']).trim_start_matches("Var"))
                .collect::<Vec<_>>(),
        )
    };
    for labels in [header, side].into_iter().flatten() {
        check_distinct(labels.to_vec())?;
    }
    let chosen =
        [side, header].into_iter().flatten().find(|labels| !made_up(labels)).or(side).or(header);
    Ok(chosen.map(|labels| labels.iter().map(|&label| label.to_owned()).collect()))
}
