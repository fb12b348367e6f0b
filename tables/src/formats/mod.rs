//! Recognises a file by its content, and streams its rows.

mod archive;
mod arff;
mod delimited;
mod encoding;
mod grid;
mod guard;
mod header;
mod lines;
mod numpy;
mod parquet;
mod signature;
mod workbook;

use std::io::Read;

use flate2::read::MultiGzDecoder;
use zkv_core::limits;

pub(crate) use header::Expected;
pub(crate) use signature::recognise;

use self::signature::Format;
use crate::Source;
use crate::cell::Cell;
use crate::error::{Error, Place, Result};
use crate::notice::Notices;
use crate::source::{Allowance, Blob};

/// The most columns that a file may have, read or not: twice the most features, and a worksheet's width.
const MAX_COLUMNS: usize = 1 << 14;

/// What a file says about its columns.
#[derive(Default)]
pub(crate) struct Head {
    /// `1`, `2` and so on, unless `named`.
    pub names: Vec<String>,
    pub named: bool,
    /// The columns that the format itself marks as labels and as IDs.
    pub label: Option<usize>,
    pub id: Option<usize>,
    /// Columns whose categories the file declares.
    pub declared: Vec<(usize, Vec<String>)>,
    /// Whether cells are parted by semicolons, as they are where a point parts thousands.
    pub semicolons: bool,
}

impl Head {
    fn named(names: Vec<String>) -> Self {
        Self { names, named: true, ..Self::default() }
    }

    fn numbered(columns: usize) -> Self {
        Self { names: crate::names::numbers(columns), ..Self::default() }
    }
}

/// Takes a table's rows, each with one cell for each name of its [`Head`].
pub(crate) trait Sink {
    fn row(&mut self, place: Place, cells: &[Cell]) -> Result<()>;
}

/// Where a format's reader sends what it finds: one head, then the rows.
trait Output {
    fn head(&mut self, head: Head) -> Result<()>;
    fn row(&mut self, line: Option<usize>, cells: &[Cell]) -> Result<()>;
    /// The place that the next row will have.
    fn place(&self, line: Option<usize>) -> Place;
    fn notices(&mut self) -> &mut Notices;
}

/// Streams a file's rows, of which there is at least one, into the sink that `start` makes from its head.
pub(crate) fn scan<S: Sink>(
    source: &Source,
    expected: &Expected,
    notices: &mut Notices,
    start: impl FnOnce(Head, &mut Notices) -> Result<S>,
) -> Result<S> {
    let mut feed = Feed { start: Some(start), sink: None, rows: 0, notices };
    let allowance = Allowance::of(&source.blob);
    let packed = Packed { blob: source.blob.clone(), gzip: false, allowance, zipped: false };
    dispatch(packed, expected, &mut feed)?;
    let no_rows =
        || Error::new("it has no rows of data", "check that this is the right file, and that it was saved");
    feed.sink.filter(|_| feed.rows > 0).ok_or_else(no_rows)
}

struct Feed<'a, F, S> {
    start: Option<F>,
    sink: Option<S>,
    rows: usize,
    notices: &'a mut Notices,
}

impl<F: FnOnce(Head, &mut Notices) -> Result<S>, S: Sink> Output for Feed<'_, F, S> {
    fn head(&mut self, head: Head) -> Result<()> {
        check_columns(head.names.len())?;
        let start = self.start.take().expect("a table has one head");
        self.sink = Some(start(head, self.notices)?);
        Ok(())
    }

    fn row(&mut self, line: Option<usize>, cells: &[Cell]) -> Result<()> {
        let place = self.place(line);
        self.rows += 1;
        check_rows(self.rows as u64).map_err(|error| error.at(place))?;
        self.sink.as_mut().expect("the head comes first").row(place, cells)
    }

    fn place(&self, line: Option<usize>) -> Place {
        Place { row: Some(self.rows + 1), line }
    }

    fn notices(&mut self) -> &mut Notices {
        self.notices
    }
}

fn check_columns(columns: usize) -> Result<()> {
    if columns > MAX_COLUMNS {
        let cause = format!("it has more than {MAX_COLUMNS} columns");
        return Err(Error::new(cause, "save one row for each example, with fewer columns"));
    }
    Ok(())
}

fn check_rows(rows: u64) -> Result<()> {
    let most = *limits::TRAINING_ROWS.end();
    if rows > most as u64 {
        return Err(Error::new(
            format!("it has more than the {most} rows that a market can hold"),
            "use fewer rows",
        ));
    }
    Ok(())
}

/// A file's bytes, perhaps inside gzip.
struct Packed {
    blob: Blob,
    gzip: bool,
    /// That of the outermost file, so that layers do not multiply it.
    allowance: Allowance,
    /// Whether it came out of a zip archive.
    zipped: bool,
}

impl Packed {
    /// The content from its start.
    fn stream(&self) -> Box<dyn Read> {
        let bytes = self.blob.from(0);
        if self.gzip { Box::new(self.allowance.limit(MultiGzDecoder::new(bytes))) } else { Box::new(bytes) }
    }

    /// The content, for formats that are not read from front to back.
    fn seekable(&self) -> Result<Blob> {
        if self.gzip { Blob::spool(self.stream()) } else { Ok(self.blob.from(0)) }
    }

    /// The content's first few kilobytes.
    fn start(&self) -> Result<Vec<u8>> {
        let mut start = Vec::new();
        self.stream().take(1 << 12).read_to_end(&mut start)?;
        Ok(start)
    }
}

fn dispatch(packed: Packed, expected: &Expected, out: &mut dyn Output) -> Result<()> {
    match recognise(&packed.start()?)? {
        Format::Gzip if !packed.gzip && !packed.zipped => {
            dispatch(Packed { gzip: true, ..packed }, expected, out)
        }
        Format::Zip if !packed.zipped => archive::scan(&packed, expected, out),
        Format::Gzip | Format::Zip => Err(Error::new("it is packed more than once", "unpack it")),
        Format::Npy => numpy::scan_one(&packed, out),
        Format::Parquet => parquet::scan(packed.seekable()?, packed.allowance, out),
        Format::Text => {
            let encoding = encoding::detect(&packed, expected, out.notices())?;
            let open = || lines::Lines::new(packed.stream(), encoding);
            if arff::is_arff(open())? {
                arff::scan(open(), out)
            } else {
                delimited::scan(&open, expected, out)
            }
        }
    }
}
