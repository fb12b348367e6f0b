//! The sheets and columns among which a user can choose, even in a table that cannot be read as it is.

use zkv_core::market::Schema;

use crate::bytes::source::Source;
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::formats::{self, Expected, Head, Sink, Use};
use crate::notice::Notices;
use crate::options::ReadOptions;
use crate::place::Place;

/// What a table's first file offers, as far as that could be found.
#[derive(Debug, Default)]
pub struct Outline {
    /// A workbook's visible sheets.
    pub sheets: Vec<String>,
    /// The columns of the sheet that would be read.
    pub columns: Vec<String>,
}

/// Reads as far as the header. A fault is left for the reading itself to report.
pub fn outline(source: &Source, schema: &Schema, options: &ReadOptions) -> Outline {
    let mut notices = Notices::new(source.name());
    let parts = source.parts(options.rules(), options.sheet.as_deref(), &mut notices).unwrap_or_default();
    let Some(part) = parts.first() else { return Outline::default() };
    let mut columns = Vec::new();
    let stop = |head: Head, _: &mut Notices| {
        columns = head.names;
        Err::<NoSink, _>(Error::no_rows())
    };
    let _ = formats::scan(part, &Expected::of_terms(schema, options), &mut notices, stop);
    Outline { sheets: notices.sheets, columns }
}

enum NoSink {}

impl Sink for NoSink {
    fn uses(&self, _column: usize) -> Use {
        match *self {}
    }

    fn row(&mut self, _place: Place, _cells: &[Cell]) -> Result<()> {
        match *self {}
    }
}
