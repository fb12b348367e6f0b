//! The buyer's own table of payoffs, from the cells of a file.

use unicode_normalization::UnicodeNormalization;
use zkv_core::market::Payoff;

use super::number::{self, Unreadable};
use super::{PayoffError, in_lowest_terms, square, within_range};

/// Rounding to whole numbers may move no entry by more than this fraction of it.
const TOLERATED_ROUNDING: f64 = 0.01;
/// Entries are first counted in a unit that gives the largest this many digits, which a float holds exactly.
const DIGITS: i32 = 12;

/// What each label gains under each true class, as the buyer wrote it. A cost is negative.
#[derive(Clone, Debug, PartialEq)]
pub struct Costs {
    /// Without names, rows and columns are in the order of the classes.
    names: Option<Names>,
    entries: Vec<Vec<i32>>,
}

#[derive(Clone, Debug, PartialEq)]
struct Names {
    labels: Vec<String>,
    truths: Vec<String>,
}

/// A cell's text, and its place in the file from 1.
#[derive(Clone, Copy)]
struct Cell<'a> {
    text: &'a str,
    row: usize,
    column: usize,
}

impl Costs {
    /// Reads a file's cells: a header that names the true classes, then a row for each label with its name first.
    ///
    /// Rows with no names are in the header's order, and a bare square of numbers is in the classes' order.
    /// Whole numbers that fit a [`Payoff`] are kept. Others are all multiplied by one factor, which changes no share.
    pub fn new(cells: Vec<Vec<String>>) -> Result<Self, PayoffError> {
        let (names, body) = split(grid(&cells))?;
        let truths = body[0].len();
        if body.len() != truths {
            return Err(PayoffError::NotSquare { labels: body.len(), truths });
        }
        if truths < 2 {
            return Err(PayoffError::Empty);
        }
        if truths > Payoff::MAX_CLASSES {
            return Err(PayoffError::TooManyClasses { classes: truths });
        }
        Ok(Self { names, entries: whole_numbers(&body)? })
    }

    /// The entries, with rows and columns in the order of the classes.
    pub(super) fn in_order_of(&self, classes: &[String]) -> Result<Vec<Vec<i32>>, PayoffError> {
        let size = self.entries.len();
        match &self.names {
            None if size == classes.len() => Ok(self.entries.clone()),
            None => Err(PayoffError::WrongSize { size, classes: classes.len() }),
            Some(Names { labels, truths }) => {
                let columns = places(truths, classes)?;
                let rows = places(labels, classes)?;
                Ok(square(classes.len(), |label, truth| self.entries[rows[label]][columns[truth]]))
            }
        }
    }
}

impl Cell<'_> {
    fn name(&self) -> Result<String, PayoffError> {
        let Self { text, row, column } = *self;
        if text.is_empty() { Err(PayoffError::Blank { row, column }) } else { Ok(text.into()) }
    }

    fn number(&self) -> Result<f64, PayoffError> {
        let Self { row, column, .. } = *self;
        let cell = self.name()?;
        number::parse(&cell).map_err(|fault| match fault {
            Unreadable::NotANumber => PayoffError::NotANumber { row, column, cell },
            Unreadable::Ambiguous => PayoffError::Ambiguous { row, column, cell },
        })
    }

    fn is_number(&self) -> bool {
        number::parse(self.text) != Err(Unreadable::NotANumber)
    }
}

fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}')
}

/// The table as a rectangle: without empty columns, comments, or rows of under two cells, such as titles.
fn grid(cells: &[Vec<String>]) -> Vec<Vec<Cell<'_>>> {
    let is_filled = |cell: &String| !trimmed(cell).is_empty();
    let is_of_table = |row: &[String]| {
        row.iter().filter(|cell| is_filled(cell)).count() >= 2 && !trimmed(&row[0]).starts_with("# ")
    };
    let rows = Vec::from_iter(cells.iter().enumerate().filter(|(_, row)| is_of_table(row)));
    let width = rows.iter().map(|(_, row)| row.len()).max().unwrap_or(0);
    let is_used = |&column: &usize| rows.iter().any(|(_, row)| row.get(column).is_some_and(is_filled));
    let columns = Vec::from_iter((0..width).filter(is_used));
    let lines = rows.iter().map(|&(index, row)| {
        let text = |column: usize| row.get(column).map_or("", |cell| trimmed(cell));
        columns
            .iter()
            .map(|&column| Cell { text: text(column), row: index + 1, column: column + 1 })
            .collect()
    });
    lines.collect()
}

/// Parts the names from the entries, of which there is at least one row.
fn split(grid: Vec<Vec<Cell>>) -> Result<(Option<Names>, Vec<Vec<Cell>>), PayoffError> {
    let [header, body @ ..] = &grid[..] else { return Err(PayoffError::Empty) };
    if body.is_empty() {
        return Err(PayoffError::Empty);
    }
    let names = |cells: &[Cell]| cells.iter().map(Cell::name).collect::<Result<Vec<_>, _>>();
    let width = header.len();
    if grid.len() == width && header.iter().all(Cell::is_number) {
        return Ok((None, grid));
    }
    let has_corner = header[0].text.is_empty() || body.iter().any(|row| !row[0].is_number());
    if body.len() == width && !has_corner {
        let truths = names(header)?;
        return Ok((Some(Names { labels: truths.clone(), truths }), body.to_vec()));
    }
    // R writes no cell above the rows' names, so its header is one cell short.
    let is_short = header[width - 1].text.is_empty() && !header[0].text.is_empty();
    let truths = names(if is_short { &header[..width - 1] } else { &header[1..] })?;
    let labels = body.iter().map(|row| row[0].name()).collect::<Result<_, _>>()?;
    Ok((Some(Names { labels, truths }), body.iter().map(|row| row[1..].to_vec()).collect()))
}

/// Whole numbers in the ratios of a square of cells.
fn whole_numbers(body: &[Vec<Cell>]) -> Result<Vec<Vec<i32>>, PayoffError> {
    let numbers = body.iter().map(|row| row.iter().map(Cell::number).collect());
    let numbers: Vec<Vec<f64>> = numbers.collect::<Result<_, _>>()?;
    let largest = numbers.iter().flatten().fold(0.0, |largest, number| number.abs().max(largest));
    if largest == 0.0 {
        return Err(PayoffError::AllZero);
    }
    let size = numbers.len();
    let cut = square(size, |label, truth| numbers[label][truth] as i32);
    let is_whole =
        numbers.iter().flatten().zip(cut.iter().flatten()).all(|(&number, &cut)| number == f64::from(cut));
    if is_whole && Payoff::new(cut.clone()).is_ok() {
        return Ok(cut);
    }

    let magnitude = 10f64.powf(largest.log10().floor()).max(f64::MIN_POSITIVE);
    let count = |number: f64| (number / magnitude * 10f64.powi(DIGITS - 1)).round() as i64;
    let entries = within_range(&in_lowest_terms(square(size, |label, truth| count(numbers[label][truth]))));
    let largest_entry = entries.iter().flatten().map(|entry| entry.abs()).fold(1, i32::max);
    for ((cell, number), &entry) in
        body.iter().flatten().zip(numbers.iter().flatten()).zip(entries.iter().flatten())
    {
        let rounded = f64::from(entry) / f64::from(largest_entry) * largest;
        if (rounded - number).abs() > TOLERATED_ROUNDING * number.abs() {
            return Err(PayoffError::TooFine { row: cell.row, column: cell.column });
        }
    }
    Ok(entries)
}

/// For each class, its place among the names.
fn places(names: &[String], classes: &[String]) -> Result<Vec<usize>, PayoffError> {
    let mut places = vec![None; classes.len()];
    for (place, name) in names.iter().enumerate() {
        let unknown = || PayoffError::UnknownClass { name: name.clone(), classes: classes.to_vec() };
        let class = class_named(name, classes).ok_or_else(unknown)?;
        if places[class].replace(place).is_some() {
            return Err(PayoffError::Repeated { class: classes[class].clone() });
        }
    }
    let missing = classes.iter().zip(&places).filter(|(_, place)| place.is_none());
    let missing = Vec::from_iter(missing.map(|(class, _)| class.clone()));
    places.into_iter().collect::<Option<_>>().ok_or(PayoffError::Missing { classes: missing })
}

/// The class with this name, or else the only one that differs from it in case, spaces, the encoding of accents
/// or a number's spelling.
fn class_named(name: &str, classes: &[String]) -> Option<usize> {
    if let Some(exact) = classes.iter().position(|class| class == name) {
        return Some(exact);
    }
    let plain = |text: &str| match number::parse(text) {
        Ok(number) => number.to_string(),
        Err(_) => String::from_iter(text.nfkc().filter(|c| !c.is_whitespace())).to_lowercase(),
    };
    let name = plain(name);
    let mut alike = (0..classes.len()).filter(|&class| plain(&classes[class]) == name);
    alike.next().filter(|_| alike.next().is_none())
}
