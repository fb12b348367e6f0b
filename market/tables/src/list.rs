//! Reads a small table as text, with no terms: a list of names, or of costs.

use crate::bytes::source::Source;
use crate::cell::Cell;
use crate::cell::number::{self, Evidence};
use crate::error::{Error, Result};
use crate::formats::{self, Expected, Head, Sink, Use};
use crate::notice::Notices;
use crate::place::Place;
use crate::rules::Rules;

/// A list is held whole. This is room for several cells about each of the most providers that a market can have.
const MAX_BYTES: usize = 8 << 20;

/// Every row that is not blank, of which there is at least one. A header or a title is a row like any other.
///
/// The rows are equally long, and an absent cell is empty. Spaces do not part cells.
pub fn cells(source: &Source) -> Result<Vec<Vec<String>>> {
    let mut notices = Notices::new(source.name());
    let parts =
        source.parts(Rules::default(), None, &mut notices).map_err(|error| error.in_file(source.name()))?;
    let [part] = parts[..] else {
        return Err(Error::new("the folder holds several files", "name one of them").in_file(source.name()));
    };
    let start = |head: Head, _: &mut Notices| {
        Ok(List { rows: Vec::from_iter(head.named.then_some(head.names)), bytes: 0 })
    };
    match formats::scan(part, &Expected::of_list(), &mut notices, start)? {
        Some(List { rows, .. }) if !rows.is_empty() => Ok(rows),
        _ => Err(Error::no_rows().in_file(source.name())),
    }
}

/// The finite number that a cell spells, in any way that a table may. None if it has two readings, as `1,234` has.
pub fn number(text: &str) -> Option<f64> {
    let number = number::parse(text)?;
    let has_two_readings = matches!(number.evidence, Evidence::Open { .. });
    (number.value.is_finite() && !has_two_readings).then_some(number.value)
}

struct List {
    rows: Vec<Vec<String>>,
    bytes: usize,
}

impl Sink for List {
    fn uses(&self, _column: usize) -> Use {
        Use::Names
    }

    fn row(&mut self, _place: Place, cells: &[Cell]) -> Result<()> {
        let row = Vec::from_iter(cells.iter().map(|cell| cell.spelling().into_owned()));
        self.bytes += row.iter().map(|text| size_of::<String>() + text.len()).sum::<usize>();
        if self.bytes > MAX_BYTES {
            let cause =
                format!("its cells take more than {} MiB, which is too much for a list", MAX_BYTES >> 20);
            return Err(Error::new(cause, "check that this is the right file"));
        }
        let is_markdown_fence = row.first().is_some_and(|text| text.starts_with("```"));
        if !is_markdown_fence && !cells.iter().all(Cell::is_empty) {
            self.rows.push(row);
        }
        Ok(())
    }
}
