//! Sends a file to its format's reader, and the rows on to a sink.

use super::expected::Expected;
use super::output::{Head, Output, check_columns, check_rows};
use super::text_lists::TextLists;
use super::{arff, arrow, delimited, json, numpy, pair, parquet, sheets};
use crate::bytes::allowance::Allowance;
use crate::bytes::archive::Archive;
use crate::bytes::blob::Blob;
use crate::bytes::encoding;
use crate::bytes::lines::Lines;
use crate::bytes::packed::Packed;
use crate::bytes::signature::{Format, recognise};
use crate::bytes::source::Part;
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::names;
use crate::notice::Notices;
use crate::place::Place;
use crate::text::listed;

/// What a sink wants of a column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Use {
    Nothing,
    Cells,
    /// Where the column is [coded](Head::coded), the names in place of the codes.
    Names,
}

/// Takes a table's rows, each with one cell for each name of its [`Head`].
pub(crate) trait Sink {
    fn uses(&self, column: usize) -> Use;
    fn row(&mut self, place: Place, cells: &[Cell]) -> Result<()>;
}

/// Streams a file's rows into the sink that `start` makes from its head. A file with no head gives no sink.
pub(crate) fn scan<S: Sink>(
    part: &Part,
    expected: &Expected,
    notices: &mut Notices,
    start: impl FnOnce(Head, &mut Notices) -> Result<S>,
) -> Result<Option<S>> {
    notices.turn_to(&part.name);
    let (constants, coded) = (part.constants.clone(), Vec::new());
    let mut feed = Feed { start: Some(start), sink: None, rows: 0, constants, coded, expected, notices };
    let blob = part.blob().map_err(|error| error.in_file(&part.name))?;
    let packed = Packed { allowance: Allowance::of(&blob), blob, gzip: false, zipped: false };
    let mut out = TextLists::new(expected, packed.allowance, &mut feed);
    match &part.labels {
        Some(labels) => pair::scan(&packed, labels, expected, &mut out),
        None => dispatch(packed, expected, &mut out),
    }
    .map_err(|error| error.in_file(&part.name))?;
    Ok(feed.sink)
}

struct Feed<'a, F, S> {
    start: Option<F>,
    sink: Option<S>,
    rows: usize,
    /// Further columns, each with one value.
    constants: Vec<(String, String)>,
    /// The columns whose codes become names.
    coded: Vec<(usize, Vec<String>)>,
    expected: &'a Expected,
    notices: &'a mut Notices,
}

impl<F: FnOnce(Head, &mut Notices) -> Result<S>, S: Sink> Output for Feed<'_, F, S> {
    fn head(&mut self, mut head: Head) -> Result<Vec<bool>> {
        for (column, name) in head.names.iter_mut().enumerate() {
            if name.is_empty() && !self.expected.keeps_empty_names() {
                *name = names::unnamed(column);
            }
        }
        self.constants.retain(|(name, _)| !head.names.contains(name));
        if !head.written.is_empty() {
            let width = head.names.len();
            head.written.extend((width..width + self.constants.len()).map(|column| column..column + 1));
        }
        head.names.extend(self.constants.iter().map(|(name, _)| name.clone()));
        let columns = head.names.len();
        check_columns(columns)?;
        self.coded =
            head.declared.iter().filter(|(column, _)| head.coded.contains(column)).cloned().collect();
        let start = self.start.take().expect("a table has one head");
        let sink = self.sink.insert(start(head, self.notices)?);
        self.coded.retain(|&(column, _)| sink.uses(column) == Use::Names);
        Ok((0..columns).map(|column| sink.uses(column) != Use::Nothing).collect())
    }

    fn row(&mut self, place: Place, cells: &[Cell]) -> Result<()> {
        zkv_system::stop::checkpoint();
        self.rows += 1;
        check_rows(self.rows as u64).map_err(|error| error.at(place))?;
        let sink = self.sink.as_mut().expect("the head comes first");
        if self.constants.is_empty() && self.coded.is_empty() {
            return sink.row(place, cells);
        }
        let constants = self.constants.iter().map(|(_, value)| Cell::text(value));
        let mut cells = Vec::from_iter(cells.iter().cloned().chain(constants));
        for (column, names) in &self.coded {
            // Hugging Face gives -1 to a row with no label.
            if let Cell::Integer(code) = cells[*column] {
                let name = usize::try_from(code).ok().and_then(|code| names.get(code));
                cells[*column] = name.map_or(Cell::Empty, |name| Cell::text(name));
            }
        }
        sink.row(place, &cells)
    }

    fn place(&self, line: Option<usize>) -> Place {
        Place { row: Some(self.rows + 1), line, aside: None }
    }

    fn notices(&mut self) -> &mut Notices {
        self.notices
    }
}

fn dispatch(packed: Packed, expected: &Expected, out: &mut dyn Output) -> Result<()> {
    match recognise(&packed.start()?)? {
        Format::Gzip if !packed.gzip && !packed.zipped => {
            dispatch(Packed { gzip: true, ..packed }, expected, out)
        }
        Format::Zip if !packed.zipped => unzip(&packed, expected, out),
        Format::Gzip | Format::Zip => Err(Error::new("it is packed more than once", "unpack it")),
        Format::Npy => numpy::scan_one(&packed, out),
        Format::Parquet => parquet::scan(packed.seekable()?, packed.allowance, expected, out),
        Format::Arrow => arrow::scan(packed.seekable()?, packed.allowance, expected, out),
        Format::Compound => {
            sheets::scan(&mut sheets::Xls::open(packed.seekable()?)?, packed.allowance, expected, out)
        }
        format @ (Format::Text | Format::Json) => {
            let text = encoding::detect(&packed, &expected.accented, out.notices())?;
            let open = || Lines::new(packed.stream(), text);
            match format {
                Format::Json => json::scan(&open, packed.allowance, expected, out),
                _ if arff::is_arff(open())? => arff::scan(open(), expected, out),
                _ => delimited::scan(&open, expected, out),
            }
        }
    }
}

/// A zip archive is a workbook, NumPy's .npz, or one zipped table.
fn unzip(packed: &Packed, expected: &Expected, out: &mut dyn Output) -> Result<()> {
    let (blob, allowance) = (packed.seekable()?, packed.allowance);
    let mut archive = Archive::open(blob.clone(), allowance)?;
    if archive.find("workbook.xml").is_some() {
        archive.weigh()?;
        return sheets::scan(
            &mut sheets::Xlsx::open(blob, &mut archive, expected.rules)?,
            allowance,
            expected,
            out,
        );
    }
    if archive.holds("meta-inf/manifest.xml", b"encryption-data")? {
        return Err(sheets::protected());
    }
    if let Some(&(_, content)) = archive.files.iter().find(|(name, _)| name == "content.xml") {
        archive.weigh()?;
        return sheets::scan(&mut sheets::Ods::open(archive, content, allowance)?, allowance, expected, out);
    }
    if archive.find("workbook.bin").is_some() {
        return Err(Error::new("this is an .xlsb file, which is not read", "save it as .xlsx or CSV"));
    }
    match archive.files[..] {
        [(_, index)] => {
            let blob = Blob::spool(archive.stream(index)?)?;
            dispatch(Packed { blob, gzip: false, allowance, zipped: true }, expected, out)
        }
        [] => Err(Error::new("the archive is empty", "check that this is the right file")),
        _ if archive.files.iter().all(|(name, _)| name.ends_with(".npy")) => {
            numpy::scan_archive(&archive, expected, out)
        }
        _ => {
            let cause =
                format!("the archive holds several files ({})", listed(archive.files.iter().map(|f| &f.0)));
            Err(Error::new(
                cause,
                "unpack it, and name the one that holds the table, or the folder of its parts",
            ))
        }
    }
}
