//! Excel's .xls from 1997 on, after Microsoft's [MS-XLS]. Memory follows the file's size, whatever area its
//! cells span.

use std::collections::HashMap;
use std::io::{BufReader, Read};

use super::formulas::Formulas;
use super::workbook::{FORMAT, Merge, Sheet, Take, Workbook, protected};
use crate::bytes::allowance::ensure_room;
use crate::bytes::blob::Blob;
use crate::bytes::guard::guard;
use crate::cell::Cell;
use crate::error::{Error, Result};

/// The kinds of record that are read.
const FORMULA: u16 = 0x0006;
const END: u16 = 0x000a;
const PASSWORD: u16 = 0x002f;
const CONTINUE: u16 = 0x003c;
const SHEET: u16 = 0x0085;
const SHORT_NUMBERS: u16 = 0x00bd;
const STYLE: u16 = 0x00e0;
const MERGES: u16 = 0x00e5;
const SHARED_STRINGS: u16 = 0x00fc;
const SHARED_STRING: u16 = 0x00fd;
const NUMBER: u16 = 0x0203;
const LABEL: u16 = 0x0204;
const BOOLEAN: u16 = 0x0205;
const FORMULA_STRING: u16 = 0x0207;
const SHORT_NUMBER: u16 = 0x027e;
const NUMBER_FORMAT: u16 = 0x041e;
const BEGIN: u16 = 0x0809;
/// Those that hold cells, and start with a row and a column.
const CELLS: [u16; 7] = [NUMBER, SHORT_NUMBER, SHORT_NUMBERS, SHARED_STRING, LABEL, BOOLEAN, FORMULA];
const VERSION_1997: u16 = 0x0600;

pub(in crate::formats) struct Xls {
    stream: Vec<u8>,
    /// Each with where its records start.
    sheets: Vec<(Sheet, usize)>,
    strings: Vec<String>,
    /// For each style, whether it shows a number as a date or a time.
    dates: Vec<bool>,
    /// Those of the sheets that have been looked at.
    outlines: HashMap<usize, Outline>,
}

/// What a first pass over a sheet finds.
#[derive(Default)]
struct Outline {
    merges: Vec<Merge>,
    records: usize,
    /// A program may write cells in any order, such as with the header last.
    is_out_of_order: bool,
}

fn malformed() -> Error {
    Error::damaged(FORMAT, "a record is malformed")
}

impl Xls {
    pub fn open(blob: Blob) -> Result<Self> {
        let (size, mut stream) = (blob.len, Vec::new());
        ensure_room(size)?;
        stream.reserve_exact(size as usize);
        let mut file = guard(FORMAT, || cfb::CompoundFile::open(BufReader::new(blob)))?;
        match ["EncryptedPackage", "Workbook"].map(|name| file.is_stream(name)) {
            [true, _] => return Err(protected()),
            [_, true] => guard(FORMAT, || file.open_stream("Workbook")?.take(size).read_to_end(&mut stream))?,
            _ => {
                return Err(Error::new(
                    "this is an Office file, but no workbook of 1997 or later",
                    "save it as .xlsx",
                ));
            }
        };
        let (mut sheets, mut strings, mut styles, mut formats) =
            (Vec::new(), Vec::new(), Vec::new(), HashMap::new());
        let mut locked = false;
        for_each_record(&stream, |kind, mut record| {
            match kind {
                _ if locked => {}
                PASSWORD => locked = true,
                STYLE => styles.push(record.skip(2)?.short()?),
                NUMBER_FORMAT => drop(formats.insert(record.short()?, shows_date(&record.string()?))),
                SHEET => {
                    let (start, [hidden, kind, length]) =
                        (u32::from_le_bytes(record.bytes()?), record.bytes()?);
                    let sheet = Sheet { name: record.characters(length.into())?, visible: hidden & 3 == 0 };
                    sheets.extend((kind == 0).then_some((sheet, start as usize)));
                }
                SHARED_STRINGS => {
                    let count = u32::from_le_bytes(record.skip(4)?.bytes()?);
                    strings = (0..count).map_while(|_| record.string()).collect();
                }
                _ => {}
            }
            Some(())
        })?;
        let is_date = |format: &u16| {
            formats.get(format).copied().unwrap_or(matches!(format, 14..=22 | 27..=36 | 45..=47 | 50..=58))
        };
        if locked {
            Err(protected())
        } else {
            Ok(Self {
                dates: styles.iter().map(is_date).collect(),
                stream,
                sheets,
                strings,
                outlines: HashMap::new(),
            })
        }
    }

    /// A sheet's records, which end where the next sheet's start.
    fn records(&self, sheet: usize) -> Result<&[u8]> {
        let start = self.sheets[sheet].1;
        let others =
            self.sheets.iter().enumerate().filter(|&(other, _)| other != sheet).map(|(_, sheet)| sheet.1);
        let end = others.filter(|&other| other >= start).min().unwrap_or(self.stream.len());
        self.stream.get(start..end).ok_or_else(malformed)
    }

    fn outline(&mut self, sheet: usize) -> Result<&Outline> {
        if !self.outlines.contains_key(&sheet) {
            let (mut outline, mut last) = (Outline::default(), (0, 0));
            for_each_record(self.records(sheet)?, |kind, mut record| {
                outline.records += 1;
                if let Some(place) = place(kind, &record) {
                    outline.is_out_of_order |= std::mem::replace(&mut last, place) > place;
                }
                for _ in 0..if kind == MERGES { record.short()? } else { 0 } {
                    let [first, last, column, _] = [(); 4].map(|()| record.short().map(usize::from));
                    outline.merges.push(Merge { rows: first?..last? + 1, column: column? });
                }
                Some(())
            })?;
            self.outlines.insert(sheet, outline);
        }
        Ok(&self.outlines[&sheet])
    }

    /// Gives a record's values, each with its row and column. `last` is the place of the value before.
    fn values(
        &self,
        kind: u16,
        mut record: Record,
        last: &mut (u16, u16),
        give: &mut impl FnMut((u16, u16), Cell) -> Option<()>,
    ) -> Option<()> {
        if kind == FORMULA_STRING {
            return give(*last, Cell::text(&record.string()?));
        }
        if !CELLS.contains(&kind) {
            return Some(());
        }
        *last = (record.short()?, record.short()?);
        let mut style = record.short()?;
        let cell = match kind {
            SHARED_STRING => Cell::text(self.strings.get(u32::from_le_bytes(record.bytes()?) as usize)?),
            LABEL => Cell::text(&record.string()?).to_static(),
            BOOLEAN => record.bytes().map(|[value, is_error]| boolean_or_error(value, is_error != 0))?,
            NUMBER | FORMULA => match record.bytes::<8>()? {
                [kind @ (1 | 2), _, value, .., 0xff, 0xff] => boolean_or_error(value, kind == 2),
                // Any text is in a record that follows.
                [.., 0xff, 0xff] => Cell::Empty,
                bytes => self.number(style, f64::from_le_bytes(bytes)),
            },
            _ => loop {
                let cell = self.number(style, short_number(record.bytes()?));
                if record.rest.len() < 6 {
                    break cell;
                }
                give(*last, cell)?;
                (last.1, style) = (last.1.checked_add(1)?, record.short()?);
            },
        };
        give(*last, cell)
    }

    fn number(&self, style: u16, value: f64) -> Cell<'_> {
        if self.dates.get(usize::from(style)) == Some(&true) { Cell::Date } else { Cell::float(value) }
    }
}

impl Workbook for Xls {
    fn sheets(&self) -> Vec<Sheet> {
        self.sheets.iter().map(|(sheet, _)| sheet.clone()).collect()
    }

    fn merges(&mut self, sheet: usize) -> Result<Vec<Merge>> {
        Ok(self.outline(sheet)?.merges.clone())
    }

    fn cells(&mut self, sheet: usize, formulas: &mut Formulas, take: Take) -> Result<()> {
        let (mut last, mut taken) = ((0, 0), Ok(()));
        let &Outline { records, is_out_of_order, .. } = self.outline(sheet)?;
        let give = |kind, record: Record| {
            // Any text that a formula gives is in a record of its own.
            let has_result = kind == FORMULA_STRING
                || kind == FORMULA && !matches!(record.rest.get(6..14), Some([0, .., 0xff, 0xff]));
            self.values(kind, record, &mut last, &mut |(row, column), cell| {
                if has_result {
                    formulas.add(row.into(), column.into(), Some(&cell));
                }
                taken = take(row.into(), column.into(), cell.to_static());
                taken.is_ok().then_some(())
            })
        };
        let stream = self.records(sheet)?;
        let read = if is_out_of_order {
            for_each_by_place(stream, records, give)
        } else {
            for_each_record(stream, give)
        };
        taken.and(read)
    }
}

/// The row and the column of a record's first cell, if it has any.
fn place(kind: u16, record: &Record) -> Option<(u16, u16)> {
    let &[a, b, c, d] = record.rest.first_chunk().filter(|_| CELLS.contains(&kind))?;
    Some((u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d])))
}

/// Gives a sheet's records, of which there are `count`, row by row.
fn for_each_by_place<'a>(
    stream: &'a [u8],
    count: usize,
    mut take: impl FnMut(u16, Record<'a>) -> Option<()>,
) -> Result<()> {
    ensure_room(2 * count as u64 * size_of::<((u16, u16), u16, Record)>() as u64)?;
    let (mut records, mut last) = (Vec::with_capacity(count), (0, 0));
    for_each_record(stream, |kind, record| {
        // A formula's text keeps its place behind the formula.
        last = place(kind, &record).unwrap_or(last);
        records.push((last, kind, record));
        Some(())
    })?;
    records.sort_by_key(|(place, ..)| *place);
    records.into_iter().try_for_each(|(_, kind, record)| take(kind, record).ok_or_else(malformed))
}

/// Gives each record of the part that starts the stream, less any chart within it.
fn for_each_record<'a>(
    mut stream: &'a [u8],
    mut take: impl FnMut(u16, Record<'a>) -> Option<()>,
) -> Result<()> {
    let mut next = |only: Option<u16>| {
        let (&[a, b, c, d], rest) = stream.split_first_chunk()?;
        let kind = Some(u16::from_le_bytes([a, b])).filter(|&kind| only.is_none_or(|only| only == kind))?;
        let body;
        (body, stream) = rest.split_at_checked(u16::from_le_bytes([c, d]).into())?;
        Some((kind, body))
    };
    let mut depth = 0;
    while let Some((kind, rest)) = next(None) {
        let later = Vec::from_iter(std::iter::from_fn(|| Some(next(Some(CONTINUE))?.1)));
        let mut record = Record { rest, later: later.into_iter() };
        match (kind, depth) {
            (BEGIN, 0) if record.short() != Some(VERSION_1997) => break,
            (BEGIN, _) => depth += 1,
            (_, 0) => break,
            (END, 1) => return Ok(()),
            (END, _) => depth -= 1,
            (_, 1) => take(kind, record).ok_or_else(malformed)?,
            _ => {}
        }
    }
    Err(malformed())
}

/// A record's bytes that have not been read, which may go on in later records.
struct Record<'a> {
    rest: &'a [u8],
    later: std::vec::IntoIter<&'a [u8]>,
}

impl Record<'_> {
    fn skip(&mut self, mut bytes: usize) -> Option<&mut Self> {
        while bytes > self.rest.len() {
            (bytes, self.rest) = (bytes - self.rest.len(), self.later.next()?);
        }
        self.rest = &self.rest[bytes..];
        Some(self)
    }

    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        if self.rest.is_empty() {
            self.rest = self.later.next()?;
        }
        self.rest.split_off(..N)?.try_into().ok()
    }

    fn short(&mut self) -> Option<u16> {
        self.bytes().map(u16::from_le_bytes)
    }

    fn string(&mut self) -> Option<String> {
        self.short().and_then(|length| self.characters(length.into()))
    }

    /// Flags, then text. Each record that it runs into says again whether its characters have two bytes.
    fn characters(&mut self, length: usize) -> Option<String> {
        let ([mut flags], mut units) = (self.bytes()?, Vec::new());
        let runs = if flags & 8 != 0 { 4 * usize::from(self.short()?) } else { 0 };
        let phonetic = if flags & 4 != 0 { u32::from_le_bytes(self.bytes()?) as usize } else { 0 };
        while units.len() < length {
            if self.rest.is_empty() {
                [flags] = self.bytes()?;
            }
            units.push(if flags & 1 != 0 { self.short()? } else { self.bytes::<1>()?[0].into() });
        }
        self.skip(runs)?.skip(phonetic)?;
        Some(String::from_utf16_lossy(&units))
    }
}

/// An integer or the top of a double, in 30 bits, and perhaps in hundredths.
fn short_number(bytes: [u8; 4]) -> f64 {
    let word = u32::from_le_bytes(bytes);
    let value = if word & 2 != 0 {
        (word.cast_signed() >> 2).into()
    } else {
        f64::from_bits(u64::from(word & !3) << 32)
    };
    if word & 1 != 0 { value / 100.0 } else { value }
}

fn boolean_or_error(value: u8, is_error: bool) -> Cell<'static> {
    match value {
        _ if !is_error => Cell::boolean(value != 0),
        0x07 => Cell::text("#DIV/0!"),
        0x2a => Cell::text("#N/A"),
        _ => Cell::text("#VALUE!"),
    }
}

/// Whether a number format has a letter for a day, month, year, hour or second, outside its literal text.
fn shows_date(format: &str) -> bool {
    let mut characters = format.chars();
    while let Some(c) = characters.next() {
        match c.to_ascii_lowercase() {
            'd' | 'm' | 'y' | 'h' | 's' => return true,
            '\\' | '_' | '*' => drop(characters.next()),
            '"' => drop(characters.find(|&c| c == '"')),
            '[' => drop(characters.find(|&c| c == ']')),
            _ => {}
        }
    }
    false
}
