//! How the leaves that Arrow and Parquet store become columns. Both go through here, and so read alike.

use std::collections::HashMap;

use arrow_schema::{DataType, Fields};
use serde_json::Value;

use super::expected::Expected;
use super::lists::Layout;
use super::output::check_columns;
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::rules::Rule;

/// The members of Spark's struct for a vector, in its order.
pub(super) const VECTOR: [&str; 4] = ["type", "size", "indices", "values"];
const INTERVAL: [&str; 2] = ["left", "right"];

/// How a leaf is stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stored {
    Single,
    /// Lists of numbers.
    List,
    Opaque,
}

/// What an Arrow schema says that some values mean, beyond how they are stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Annotation {
    /// A pandas period, which is stored as a count from 1970.
    Period,
    /// A truth in a byte.
    Truth,
    Uuid,
    /// A whole number of up to 128 bits, which Parquet may store as bare bytes.
    Integer,
    /// Some other system's type.
    Foreign,
    /// A pandas interval, which is written with these brackets.
    Interval([char; 2]),
}

/// By the dotted name of a leaf or a struct.
#[derive(Default)]
pub(super) struct Annotations(HashMap<String, Annotation>);

impl Annotations {
    pub fn of(fields: &Fields, expected: &Expected) -> Self {
        let mut annotations = Self::default();
        if expected.rules.has(Rule::StoredTypes) {
            fields.iter().for_each(|field| annotations.add(field, field.name().trim()));
        }
        annotations
    }

    pub fn get(&self, name: &str) -> Option<Annotation> {
        self.0.get(name).copied()
    }

    fn add(&mut self, field: &arrow_schema::Field, name: &str) {
        let annotation = match (field.extension_type_name(), field.data_type()) {
            (Some("pandas.period"), _) => Annotation::Period,
            (Some("arrow.bool8"), _) => Annotation::Truth,
            (Some("arrow.uuid"), _) => Annotation::Uuid,
            (Some("arrow.opaque"), _) => Annotation::Foreign,
            (Some("pandas.interval"), _) => Annotation::Interval(brackets(field.extension_type_metadata())),
            (_, DataType::Decimal128(_, 0)) => Annotation::Integer,
            (_, DataType::Struct(inner)) => {
                return inner
                    .iter()
                    .for_each(|inner| self.add(inner, &format!("{name}.{}", inner.name().trim())));
            }
            (_, DataType::List(entry) | DataType::LargeList(entry) | DataType::FixedSizeList(entry, _)) => {
                return self.add(entry, name);
            }
            _ => return,
        };
        self.0.insert(name.to_owned(), annotation);
    }
}

fn brackets(metadata: Option<&str>) -> [char; 2] {
    let metadata: Value = metadata.and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
    match metadata["closed"].as_str() {
        Some("left") => ['[', ')'],
        Some("both") => ['[', ']'],
        Some("neither") => ['(', ')'],
        _ => ['(', ']'],
    }
}

/// What shows a field's number of columns in a leaf's first rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Probe {
    /// The length of each list.
    Length,
    /// Each value itself.
    Size,
}

impl Probe {
    /// The length that a leaf's cells in one row show, unless it is 0.
    pub fn length(self, cells: &[Cell]) -> Option<usize> {
        let length = if self == Self::Length { Some(cells.len()) } else { cells.first().and_then(whole) };
        length.filter(|&length| length > 0)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// One leaf.
    Plain(Stored, Option<Annotation>),
    /// The leaves of [`INTERVAL`], which are written with these brackets.
    Interval([char; 2]),
    /// The leaves of [`VECTOR`].
    Vector,
}

/// One or more leaves that give a column, or the columns of a list.
pub(super) struct Field {
    pub name: String,
    /// That of a list is unknown until it is [measured](Self::measure).
    pub layout: Layout,
    kind: Kind,
    first_leaf: usize,
}

/// The name of the struct whose members these names start with, unless the terms have those as columns, as terms
/// that d095a2d drew do.
pub(super) fn struct_of<'a>(
    mut names: impl Iterator<Item = &'a str>,
    members: &[&str],
    expected: &Expected,
) -> Option<&'a str> {
    let mut stems = members.iter().map(|member| {
        let name = names.next()?;
        name.strip_suffix(member)?.strip_suffix('.').filter(|_| !expected.has_name(name))
    });
    let stem = stems.next()??;
    (expected.rules.has(Rule::StoredTypes) && stems.all(|other| other == Some(stem))).then_some(stem)
}

/// The fields of leaves with these names.
pub(super) fn fields(
    leaves: &[(&str, Stored)],
    annotations: &Annotations,
    expected: &Expected,
) -> Vec<Field> {
    use Stored::{List, Single};
    let (mut fields, mut first_leaf) = (Vec::new(), 0);
    while let rest @ [(name, stored), ..] = &leaves[first_leaf..] {
        let within = |members: &[&str]| struct_of(rest.iter().map(|(name, _)| *name), members, expected);
        let (name, kind) = match rest {
            [(_, Single), (_, Single), (_, List), (_, List), ..] if let Some(name) = within(&VECTOR) => {
                (name, Kind::Vector)
            }
            [(_, Single), (_, Single), ..]
                if let Some(name) = within(&INTERVAL)
                    && let Some(Annotation::Interval(brackets)) = annotations.get(name) =>
            {
                (name, Kind::Interval(brackets))
            }
            _ => match annotations.get(name) {
                Some(Annotation::Foreign) => (*name, Kind::Plain(Stored::Opaque, None)),
                annotation => (*name, Kind::Plain(*stored, annotation)),
            },
        };
        let layout = if matches!(kind, Kind::Plain(Single, _) | Kind::Interval(_)) {
            Layout::Single
        } else {
            Layout::Opaque
        };
        let field = Field { name: name.to_owned(), layout, kind, first_leaf };
        first_leaf = field.leaves().end;
        fields.push(field);
    }
    fields
}

impl Field {
    pub fn leaves(&self) -> std::ops::Range<usize> {
        let count = match self.kind {
            Kind::Plain(..) => 1,
            Kind::Interval(_) => INTERVAL.len(),
            Kind::Vector => VECTOR.len(),
        };
        self.first_leaf..self.first_leaf + count
    }

    /// The leaves that show its length, if it is a list.
    pub fn probes(&self) -> Vec<(usize, Probe)> {
        match self.kind {
            Kind::Plain(Stored::List, _) => vec![(self.first_leaf, Probe::Length)],
            // A sparse vector has a size, and a dense one has every value.
            Kind::Vector => vec![(self.first_leaf + 1, Probe::Size), (self.first_leaf + 3, Probe::Length)],
            _ => Vec::new(),
        }
    }

    /// Sets its layout by the first of its probes that finds any lengths.
    pub fn measure(&mut self, mut lengths: impl FnMut(usize, Probe) -> Vec<usize>) {
        let mut found = self.probes().into_iter().map(|(leaf, probe)| lengths(leaf, probe));
        if let Some(lengths) = found.find(|lengths| !lengths.is_empty()) {
            self.layout = Layout::of_lists(&lengths);
        }
    }

    /// Appends its columns' cells in one row. `next` appends a leaf's: none for a list that is absent.
    #[inline]
    pub fn read<'a>(
        &self,
        is_wanted: bool,
        cells: &mut Vec<Cell<'a>>,
        mut next: impl FnMut(usize, &mut Vec<Cell<'a>>) -> Result<()>,
    ) -> Result<()> {
        let start = cells.len();
        match self.kind {
            _ if self.layout == Layout::Opaque => cells.push(Cell::Opaque),
            _ if !is_wanted => {}
            Kind::Plain(_, annotation) => {
                next(self.first_leaf, cells)?;
                if let Some(annotation) = annotation {
                    cells[start..].iter_mut().for_each(|cell| annotate(cell, annotation));
                }
            }
            Kind::Interval(brackets) => cells.push(interval(&self.members(next)?, brackets)),
            Kind::Vector => vector(self.members(next)?, cells)?,
        }
        self.layout.fit(cells, start)
    }

    fn members<'a, const N: usize>(
        &self,
        mut next: impl FnMut(usize, &mut Vec<Cell<'a>>) -> Result<()>,
    ) -> Result<[Vec<Cell<'a>>; N]> {
        let mut members = std::array::from_fn(|_| Vec::new());
        self.leaves().zip(&mut members).try_for_each(|(leaf, cells)| next(leaf, cells))?;
        Ok(members)
    }
}

fn annotate(cell: &mut Cell, annotation: Annotation) {
    match (annotation, &*cell) {
        (Annotation::Period, Cell::Integer(_)) => *cell = Cell::Date,
        (Annotation::Truth, Cell::Integer(byte)) => *cell = Cell::boolean(*byte != 0),
        _ => {}
    }
}

/// As pandas writes it in a CSV file.
fn interval(bounds: &[Vec<Cell>; 2], [open, close]: [char; 2]) -> Cell<'static> {
    let text = match bounds.each_ref().map(Vec::as_slice) {
        [[Cell::Integer(left)], [Cell::Integer(right)]] => format!("{open}{left}, {right}{close}"),
        [[Cell::Float(left)], [Cell::Float(right)]] => format!("{open}{left:?}, {right:?}{close}"),
        [[Cell::Date], _] => return Cell::Date,
        [[] | [Cell::Empty], _] => return Cell::Empty,
        _ => return Cell::Opaque,
    };
    Cell::Text(text.into())
}

fn whole(cell: &Cell) -> Option<usize> {
    cell.number().filter(|number| *number >= 0.0 && number.fract() == 0.0).map(|number| number as usize)
}

/// Appends every entry of a vector that has these cells for the members of [`VECTOR`].
pub(super) fn vector<'a>(members: [Vec<Cell<'a>>; 4], cells: &mut Vec<Cell<'a>>) -> Result<()> {
    const SPARSE: usize = 0;
    const DENSE: usize = 1;
    let malformed = || Error::new("this is no well-formed Spark vector", "save it again, or as a plain list");
    let [kind, size, indices, values] = members;
    match kind.first().filter(|kind| !kind.is_empty()).map(whole) {
        None => {}
        Some(Some(DENSE)) => cells.extend(values),
        Some(Some(SPARSE)) if indices.len() == values.len() => {
            let (start, size) = (cells.len(), size.first().and_then(whole).ok_or_else(malformed)?);
            check_columns(size)?;
            cells.resize(start + size, Cell::Float(0.0));
            for (index, value) in indices.iter().zip(values) {
                *whole(index).and_then(|index| cells[start..].get_mut(index)).ok_or_else(malformed)? = value;
            }
        }
        _ => return Err(malformed()),
    }
    Ok(())
}
