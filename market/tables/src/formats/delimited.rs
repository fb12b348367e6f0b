//! CSV and its kin: finds the delimiter, and parts lines into cells.

use std::borrow::Cow;

use csv_core::{ReadRecordResult, Reader, ReaderBuilder, Terminator};

use super::expected::Expected;
use super::grid::{Grid, Shape};
use super::header;
use super::output::{MAX_COLUMNS, Output, check_columns};
use crate::bytes::lines::{Lines, MAX_LINE};
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::place::{Place, Tally};
use crate::rules::Rule;
use crate::text::counted;

/// The delimiters, most telling first. A space stands for any run of spaces and tabs.
const DELIMITERS: [u8; 5] = *b"\t;,| ";
/// Rows, and cells, that the choice of delimiter looks at.
const SAMPLE: (usize, usize) = (64, 1 << 16);

pub(super) fn scan(open: &dyn Fn() -> Lines, expected: &Expected, out: &mut dyn Output) -> Result<()> {
    let mut lines = open();
    let delimiter = match lines.next()?.map(<[u8]>::trim_ascii) {
        // Excel's way to declare it.
        Some([b's', b'e', b'p', b'=', declared] | [b'"', b's', b'e', b'p', b'=', declared, b'"']) => {
            *declared
        }
        _ => {
            lines = open();
            sniff(open, expected)
        }
    };
    let mut records = Records::new(lines, delimiter);
    let mut grid = Grid::new(Shape::Text { delimiter }, expected, out);
    while let Some((line, cells)) = records.next()? {
        grid.push(line, cells)?;
        grid.starts_quoted &= records.starts_quoted;
    }
    grid.finish()?;
    if let Some(joined) = records.joined.any() {
        out.notices().note(format!(
            "quotes carry {} over a line's end, the first from {}",
            counted(joined.count, "row"),
            joined.first
        ));
    }
    Ok(())
}

/// The delimiter that gives the most regular rows, the most numbers, and the fewest cells that hold
/// another delimiter.
fn sniff(open: &dyn Fn() -> Lines, expected: &Expected) -> u8 {
    let merit = |delimiter| {
        let (mut records, mut widths) = (Records::new(open(), delimiter), Vec::new());
        let (mut all, mut numbers, mut unparted, mut cut) = (0, 0, 0, 0);
        // An error ends the sample. It comes up again if this delimiter is chosen.
        while widths.len() < SAMPLE.0
            && all.max(records.lines.number) < SAMPLE.1
            && let Ok(Some((_, cells))) = records.next()
        {
            widths.extend(cells.iter().any(|cell| !cell.is_empty()).then_some(cells.len()));
            all += cells.len();
            cut += usize::from(expected.rules.has(Rule::WholeLists) && cells.iter().any(is_cut_list));
            for cell in &cells {
                let is_word = cell.is_word();
                numbers += usize::from(!is_word);
                unparted += usize::from(is_word && cell.spelling().contains(['\t', ';', ',', '|']));
            }
        }
        let usual = header::commonest(widths.iter().copied().filter(|&width| width > 1))?;
        let regular = widths.iter().filter(|&&width| width == usual).count().saturating_sub(cut) as f64
            / widths.len() as f64;
        // Prose has spaces too, so they must do clearly better.
        let handicap = if delimiter == b' ' { 0.1 } else { 0.0 };
        Some((delimiter, 2.0 * regular + (numbers as f64 - unparted as f64) / all as f64 - handicap))
    };
    // A list's names may all have two words.
    let candidates = DELIMITERS.into_iter().filter(|&delimiter| !(expected.is_list && delimiter == b' '));
    let best = candidates.rev().filter_map(merit).max_by(|a, b| a.1.total_cmp(&b.1));
    best.map_or(b',', |(delimiter, _)| delimiter)
}

/// Whether a cell ends within a list of numbers, as `[0.5` does.
fn is_cut_list(cell: &Cell) -> bool {
    let Cell::Text(text) = cell else { return false };
    let is_open = |rest: &str| rest.bytes().all(|byte| byte.is_ascii_digit() || b" +-.,e".contains(&byte));
    text.rsplit_once(['[', '{', '(']).is_some_and(|(_, rest)| is_open(rest))
}

/// Gathers lines into rows.
struct Records {
    lines: Lines,
    splitter: Splitter,
    /// Rows that span lines.
    joined: Tally,
    /// Whether the last row was blank, or began with a quote.
    starts_quoted: bool,
}

impl Records {
    fn new(lines: Lines, delimiter: u8) -> Self {
        let splitter = Splitter::new(ReaderBuilder::new(), delimiter, b'"');
        Self { lines, splitter, joined: Tally::default(), starts_quoted: true }
    }

    /// The next row, and the line on which it starts.
    fn next(&mut self) -> Result<Option<(usize, Vec<Cell<'_>>)>> {
        let first = self.lines.number + 1;
        let located = |error: Error| error.at(Place::line(first));
        let Some(line) = self.lines.next()? else { return Ok(None) };
        self.starts_quoted = line.first().is_none_or(|&byte| byte == b'"');
        let mut complete = self.splitter.start(line).map_err(located)?;
        if !complete {
            self.joined.add(Place::line(first), String::new);
        }
        while !complete {
            let line = self.lines.next()?.filter(|line| closes_properly(line, self.splitter.delimiter));
            complete = self.splitter.feed(line.ok_or_else(|| located(open_quote()))?).map_err(located)?;
        }
        Ok(Some((first, self.splitter.cells().map_err(located)?)))
    }
}

/// Whether a line that starts inside quotes leaves them, if at all, at the end of a cell. If not, the
/// opening quote was a stray one, and has swallowed rows.
fn closes_properly(mut line: &[u8], delimiter: u8) -> bool {
    while let Some(quote) = memchr::memchr(b'"', line) {
        match &line[quote + 1..] {
            [b'"', rest @ ..] => line = rest,
            [next, ..] => return *next == delimiter || next.is_ascii_whitespace(),
            [] => break,
        }
    }
    true
}

pub(super) fn open_quote() -> Error {
    Error::new("a quote opens here and is not closed", "close it, or delete it")
}

/// Parts one row's text into cells.
pub(super) struct Splitter {
    reader: Reader,
    delimiter: u8,
    quote: u8,
    text: Vec<u8>,
    ends: Vec<usize>,
    /// How much of `text` and of `ends` the row fills.
    filled: (usize, usize),
}

impl Splitter {
    pub fn new(mut builder: ReaderBuilder, delimiter: u8, quote: u8) -> Self {
        let reader = builder.delimiter(delimiter).quote(quote).terminator(Terminator::Any(b'\n')).build();
        Self { reader, delimiter, quote, text: vec![0; 1 << 10], ends: vec![0; 64], filled: (0, 0) }
    }

    /// Begins a row, and says whether this line completes it.
    pub fn start(&mut self, line: &[u8]) -> Result<bool> {
        self.filled = (0, 0);

        let line = self.tidy(line);
        Ok(line.is_empty() || self.feed(&line)?)
    }

    /// Removes the padding that the CSV grammar has no place for: runs of spaces as a delimiter, and
    /// spaces before an opening quote.
    fn tidy<'a>(&self, line: &'a [u8]) -> Cow<'a, [u8]> {
        let spaced = self.delimiter == b' ';
        if !spaced && memchr::memchr(self.quote, line).is_none() {
            return line.into();
        }
        let (mut tidied, mut quoted) = (Vec::with_capacity(line.len()), false);
        for &byte in if spaced { line.trim_ascii() } else { line } {
            let byte = if spaced && !quoted && byte == b'\t' { b' ' } else { byte };
            let cell_is_empty = tidied.last().is_none_or(|&last| last == self.delimiter);
            if byte == self.quote {
                quoted = !quoted;
            }
            if quoted || byte != b' ' || !cell_is_empty {
                tidied.push(byte);
            }
        }
        tidied.into()
    }

    /// Adds a line to the row, and says whether that completes it.
    fn feed(&mut self, line: &[u8]) -> Result<bool> {
        for mut input in [line, b"\n"] {
            while !input.is_empty() {
                let (text, ends) = (&mut self.text[self.filled.0..], &mut self.ends[self.filled.1..]);
                let (result, taken, text, ends) = self.reader.read_record(input, text, ends);
                input = &input[taken..];
                self.filled = (self.filled.0 + text, self.filled.1 + ends);
                match result {
                    ReadRecordResult::Record | ReadRecordResult::End => return Ok(true),
                    ReadRecordResult::InputEmpty => {}
                    ReadRecordResult::OutputFull if self.text.len() > MAX_LINE => return Err(open_quote()),
                    ReadRecordResult::OutputFull => self.text.resize(2 * self.text.len(), 0),
                    ReadRecordResult::OutputEndsFull => {
                        check_columns(self.ends.len() + 1)?;
                        self.ends.resize(MAX_COLUMNS.min(2 * self.ends.len()), 0);
                    }
                }
            }
        }
        Ok(false)
    }

    /// The completed row.
    pub fn cells(&self) -> Result<Vec<Cell<'_>>> {
        let broken = || Error::new("the line is not valid text", "save the file as UTF-8");
        let text = str::from_utf8(&self.text[..self.filled.0]).map_err(|_| broken())?;
        let (mut cells, mut start) = (Vec::with_capacity(self.filled.1), 0);
        for &end in &self.ends[..self.filled.1] {
            cells.push(Cell::text(text.get(start..end).ok_or_else(broken)?));
            start = end;
        }
        Ok(cells)
    }
}
