//! Finds the table in rows of cells that may also hold titles, a header and blank space.

use super::asides::Asides;
use super::expected::Expected;
use super::header::{self, Line, Verdict, commonest};
use super::output::{Head, Output};
use super::printout::Printout;
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::names;
use crate::place::{Place, Tally};
use crate::rules::Rule;
use crate::text::{counted, listed, quoted};

/// Rows, and bytes, that are held back to find the table's layout.
const SAMPLE: (usize, usize) = (256, 8 << 20);

/// The most lines that are taken for a report's heading, if they are as well filled as its table.
const HEADING_LINES: usize = 16;

/// Where the rows come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    /// A row that is too short has lost a cell, and nobody knows which.
    Text { delimiter: u8 },
    /// Cells keep their places, and a row ends at its last value.
    Sheet,
}

fn filled(cells: &[Cell]) -> usize {
    cells.iter().filter(|cell| !cell.is_empty()).count()
}

/// The number of cells up to the last value.
fn extent(cells: &[Cell]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// The number of cells before the first value.
fn margin(cells: &[Cell]) -> Option<usize> {
    cells.iter().position(|cell| !cell.is_empty())
}

fn is_comment(cells: &[Cell]) -> bool {
    cells[0].is_word() && cells[0].spelling().starts_with(['#', '%'])
}

struct Layout {
    /// The cells of a row that belong to the table.
    columns: std::ops::Range<usize>,
    header: Option<Vec<Cell<'static>>>,
}

pub(super) struct Grid<'a> {
    shape: Shape,
    expected: &'a Expected,
    out: &'a mut dyn Output,
    sample: Vec<Line>,
    sample_bytes: usize,
    layout: Option<Layout>,
    /// Blank rows since the last row of data, and those that had data on both sides.
    blank: (usize, usize),
    last_line: Option<usize>,
    repeated_headers: Tally,
    asides: Asides,
    printout: Printout,
    /// Whether every line so far began with a quote. The reader of text keeps it up.
    pub starts_quoted: bool,
}

impl<'a> Grid<'a> {
    pub fn new(shape: Shape, expected: &'a Expected, out: &'a mut dyn Output) -> Self {
        let (sample, repeated_headers) = (Vec::new(), Tally::default());
        Self {
            shape,
            expected,
            out,
            sample,
            sample_bytes: 0,
            layout: None,
            blank: (0, 0),
            last_line: None,
            repeated_headers,
            asides: Asides::default(),
            printout: Printout::default(),
            starts_quoted: true,
        }
    }

    pub fn push(&mut self, line: usize, cells: Vec<Cell>) -> Result<()> {
        if cells.iter().all(Cell::is_empty) {
            self.blank.0 += 1;
            return Ok(());
        }
        if self.expected.rules.has(Rule::Printouts)
            && self.printout.skips(line, &cells, self.is_before_data())
        {
            return Ok(());
        }
        let blank = std::mem::take(&mut self.blank.0);
        if self.last_line.replace(line).is_some() {
            self.blank.1 += blank;
        }
        if self.layout.is_some() {
            return self.row(line, cells);
        }
        self.sample_bytes +=
            cells.iter().map(|cell| size_of::<Cell>() + cell.spelling().len()).sum::<usize>();
        self.sample.push(Line { number: line, cells: cells.iter().map(Cell::to_static).collect() });
        // Any row of a list may be its widest.
        let has_enough_rows = self.sample.len() >= SAMPLE.0 && !self.expected.is_list;
        if has_enough_rows || self.sample_bytes >= SAMPLE.1 { self.settle() } else { Ok(()) }
    }

    /// Whether the lines so far can only be titles and a header.
    fn is_before_data(&self) -> bool {
        let has_no_number = |line: &Line| line.cells.iter().all(|cell| cell.number().is_none());
        self.layout.is_none()
            && (self.sample.len() <= 1
                || self.sample.len() <= HEADING_LINES && self.sample.iter().all(has_no_number))
    }

    pub fn finish(mut self) -> Result<()> {
        if !self.sample.is_empty() {
            self.settle()?;
        }
        if let Some(line) = self.last_line.filter(|_| self.asides.ends_in_sums) {
            self.out.notices().warn(format!(
                "line {line} looks like a row of totals, but is read as data; if it is one, delete it"
            ));
        }
        let next_row = self.out.place(None).row.unwrap_or(1);
        self.printout.report(next_row - 1, self.out.notices());
        if self.blank.1 > 0 {
            self.out.notices().note(format!("{} skipped", counted(self.blank.1, "blank line")));
        }
        if let Some(Tally { count, first, .. }) = self.repeated_headers.any() {
            self.out
                .notices()
                .note(format!("{} skipped, the first on {first}", counted(*count, "repeated header")));
        }
        Ok(())
    }

    /// Decides the layout from the sample, and passes the sample on.
    fn settle(&mut self) -> Result<()> {
        let mut lines = std::mem::take(&mut self.sample);
        if self.expected.is_list {
            return self.settle_list(lines);
        }
        if self.shape == (Shape::Text { delimiter: b' ' }) {
            uncomment_header(&mut lines);
        }
        let (mut start, verdict) = self.locate(&lines);
        if verdict.is_header() && self.expected.rules.has(Rule::FrameHeaders) {
            start = self.join_header(&mut lines, start);
        }
        let titles: Vec<Line> = lines.drain(..start).collect();
        if let [first, ..] = &titles[..] {
            let texts = titles.iter().filter_map(|line| line.cells.iter().find(|cell| !cell.is_empty()));
            let (count, texts) = (counted(titles.len(), "line"), listed(texts.map(Cell::spelling)));
            self.out
                .notices()
                .note(format!("{count} above the table skipped, from line {}: {texts}", first.number));
        }
        if let (Verdict::LikelyData, [Line { number, .. }, ..]) = (verdict, &lines[..]) {
            self.out.notices().warn(format!(
                "line {number} counts up as a header might, but is read as data; if it is one, give the columns names"
            ));
        }
        let header = verdict.is_header().then(|| lines.remove(0));
        if let Some(Line { number, cells }) = header.as_ref().filter(|_| verdict == Verdict::LikelyHeader) {
            let names = listed(cells.iter().map(Cell::spelling));
            self.out.notices().warn(format!(
                "line {number} is taken for the header ({names}); if it is a row of data, add a header above it"
            ));
        }
        let layout = self.measure(header.map(|line| line.cells), &lines);
        let mut head = match &layout.header {
            Some(header) => Head::named(column_names(header, layout.columns.clone())),
            None => {
                self.out.notices().note("there is no header, so columns go by their numbers");
                Head::numbered(layout.columns.len())
            }
        };
        head.semicolons = self.shape == Shape::Text { delimiter: b';' };
        head.sheet = self.shape == Shape::Sheet;
        self.out.head(head)?;
        self.asides = Asides::new(&lines);
        self.layout = Some(layout);
        lines.into_iter().try_for_each(|line| self.row(line.number, line.cells))
    }

    /// Passes every line on, without the blank margins.
    fn settle_list(&mut self, lines: Vec<Line>) -> Result<()> {
        let start = lines.iter().filter_map(|line| margin(&line.cells)).min().unwrap_or(0);
        let end = lines.iter().map(|line| extent(&line.cells)).max().unwrap_or(0);
        self.out.head(Head::numbered(end - start))?;
        self.layout = Some(Layout { columns: start..end, header: None });
        lines.into_iter().try_for_each(|line| self.row(line.number, line.cells))
    }

    /// Makes one line of a header that is on two, of which `start` is one, and says where that line is.
    fn join_header(&mut self, lines: &mut Vec<Line>, start: usize) -> usize {
        for upper in [Some(start), start.checked_sub(1)].into_iter().flatten() {
            if let [first, second, below @ ..] = &lines[upper..]
                && second.number == first.number + 1
                && header::judge(&second.cells, below, self.expected) == Verdict::Header
                && let Some((names, lower_suffices)) = header::join(&first.cells, &second.cells)
                && (upper == start || !lower_suffices)
            {
                self.out
                    .notices()
                    .note(format!("the header is on lines {} and {}", first.number, second.number));
                lines.remove(upper);
                lines[upper].cells = names;
                return upper;
            }
        }
        start
    }

    /// The table's first line, and what that line is.
    fn locate(&self, lines: &[Line]) -> (usize, Verdict) {
        let judge = |index: usize| header::judge(&lines[index].cells, &lines[index + 1..], self.expected);
        let usual = |measure: fn(&[Cell]) -> usize| commonest(lines.iter().map(|line| measure(&line.cells)));
        let (usual_extent, usual_filled) = (usual(extent).unwrap_or(0), usual(filled).unwrap_or(0));
        let is_broad = |cells: &[Cell]| extent(cells) >= usual_extent && 2 * filled(cells) > usual_filled;
        // Nothing that could be a row of data may be skipped as a title.
        let holds_numbers =
            |cells: &[Cell]| 2 * cells.iter().filter_map(Cell::number).count() > filled(cells);
        let is_data = |cells: &[Cell]| is_broad(cells) && holds_numbers(cells) && !is_comment(cells);
        let reach = lines.iter().position(|line| is_data(&line.cells)).map_or(lines.len(), |data| data + 1);

        let could_be_title = |line: &Line| !is_broad(&line.cells) || is_comment(&line.cells);
        let broad = lines.iter().position(|line| !could_be_title(line));
        let near = reach.min(broad.map_or(lines.len(), |broad| broad + 2));
        let heading = if self.expected.rules.has(Rule::ReportHeaders) { reach.min(HEADING_LINES) } else { 0 };
        if let Some(named) =
            lines[..near.max(heading)].iter().position(|line| self.expected.is_header(&line.cells))
        {
            return (named, Verdict::Header);
        }
        if let Some(broad) = broad.filter(|&broad| judge(broad).is_header()) {
            // A long title, or a row that groups columns, fits the table less well than the header below it.
            let fit = |index: usize| {
                let cells = &lines[index].cells;
                (self.shape == Shape::Sheet || Some(cells.len()) == usual(|cells| cells.len()), filled(cells))
            };
            let fits_better = |&line: &usize| {
                line < lines.len()
                    && (broad..line).all(|above| fit(line) > fit(above))
                    && judge(line) == Verdict::Header
            };
            let above_data =
                (heading == reach && reach < lines.len() && reach > broad + 3).then(|| reach - 2);
            let lower = above_data.into_iter().chain([broad + 1]).find(fits_better);
            return lower.map_or_else(|| (broad, judge(broad)), |line| (line, Verdict::Header));
        }
        let is_title = |cells: &[Cell]| {
            let alike = lines.iter().filter(|line| !cells[0].is_empty() && line.cells[0] == cells[0]).count();
            let caption = filled(cells) == 1 && usual_filled > 1 && !holds_numbers(cells) && alike < 2;
            let sentence =
                filled(cells) + 1 < usual_filled && cells.iter().all(Cell::is_word) && reach < lines.len();
            caption || sentence || is_comment(cells) && extent(cells) != usual_extent
        };
        let first = lines.iter().position(|line| !is_title(&line.cells)).unwrap_or(0);
        (first, judge(first))
    }

    fn measure(&mut self, mut header: Option<Vec<Cell<'static>>>, lines: &[Line]) -> Layout {
        let rows = || lines.iter().map(|line| &line.cells[..]);
        let usual_length = commonest(rows().map(<[Cell]>::len)).unwrap_or(0);
        // R leaves its row names out of the header.
        if let Some(header) = &mut header
            && let Shape::Text { delimiter } = self.shape
            && lines.len() > 1
            && rows().all(|cells| extent(cells) == header.len() + 1)
            && header::all_distinct(rows().map(|cells| &cells[0]))
            && (delimiter != b',' || self.starts_quoted || are_numbered(header, lines))
        {
            self.out
                .notices()
                .warn("the header is one name short, so the first column is taken for row names");
            header.insert(0, Cell::Empty);
        }
        let widest = rows().map(extent).max().unwrap_or(0);
        let end = match (&header, self.shape) {
            (Some(header), Shape::Text { .. }) => extent(header).max(widest.min(header.len())),
            (Some(header), Shape::Sheet) => extent(header).max(commonest(rows().map(extent)).unwrap_or(0)),
            (None, Shape::Text { .. }) => widest.min(usual_length),
            (None, Shape::Sheet) => widest,
        };
        let margins = rows().chain(header.as_deref()).filter_map(margin);
        let start =
            if header.is_some() || self.shape == Shape::Sheet { margins.min().unwrap_or(0) } else { 0 };
        Layout { columns: start..end, header }
    }

    fn row(&mut self, line: usize, mut cells: Vec<Cell>) -> Result<()> {
        let Layout { columns, header } = self.layout.as_ref().expect("rows follow the layout");
        if header.as_ref().is_some_and(|header| *header == cells && header.iter().any(Cell::is_word)) {
            self.repeated_headers.add(Place::line(line), String::new);
            return Ok(());
        }
        if (self.shape == Shape::Sheet || self.expected.is_list) && cells.len() < columns.end {
            cells.resize(columns.end, Cell::Empty);
        }
        let place = Place { aside: self.asides.judge(&cells), ..self.out.place(Some(line)) };
        let width = || counted(columns.len(), "column");
        if cells.len() < columns.end {
            let (has, first) = (counted(cells.len(), "cell"), quoted(&cells[0].spelling()));
            let cause = format!("the row that starts with {first} has {has}, but the table has {}", width());
            return Err(Error::new(cause, "complete it, or delete the line if it is not data").at(place));
        }
        if let Some(stray) =
            cells[..columns.start].iter().chain(&cells[columns.end..]).find(|c| !c.is_empty())
        {
            let cause = format!("{} lies outside the table's {}", quoted(&stray.spelling()), width());
            let remedy = "put quotes round any value that holds the delimiter, or give every column a name";
            return Err(Error::new(cause, remedy).at(place));
        }
        self.out.row(place, &cells[columns.clone()])
    }
}

/// Whether rows with a cell too many, parted by commas, start with their numbers. An unquoted comma in a number would
/// give them one too, but not where the header leaves that count unnamed and the numbers have decimal points.
fn are_numbered(header: &[Cell], lines: &[Line]) -> bool {
    let has_point = |cell: &Cell| cell.number().is_some() && cell.spelling().contains('.');
    let has_thousands = |cell: &Cell| matches!(cell.spelling().as_bytes(), [b'0', b'0'..=b'9', ..]);
    let cells = || lines.iter().flat_map(|line| &line.cells);
    (1..).zip(lines).all(|(row, line): (u32, _)| line.cells[0].number() == Some(row.into()))
        && !names::hints_at_id(&header[0].spelling())
        && cells().any(has_point)
        && !cells().any(has_thousands)
}

/// NumPy writes its header as the last of the opening comments, where the `#` is one cell too many.
fn uncomment_header(lines: &mut [Line]) {
    let comments = lines.iter().take_while(|line| is_comment(&line.cells)).count();
    if let ([.., last], [first, ..]) = lines.split_at_mut(comments)
        && last.cells.len() == first.cells.len() + 1
        && last.cells[0] == Cell::text("#")
        && last.cells.iter().all(Cell::is_word)
    {
        last.cells.remove(0);
    }
}

fn column_names(header: &[Cell], columns: std::ops::Range<usize>) -> Vec<String> {
    let name = |(index, column): (usize, usize)| match header.get(column).filter(|cell| !cell.is_empty()) {
        // NumPy writes its header as a comment.
        Some(Cell::Text(text)) if index == 0 && text.starts_with("# ") => text[2..].to_owned(),
        Some(cell) => cell.spelling().into_owned(),
        None => names::unnamed(index),
    };
    columns.enumerate().map(name).collect()
}
