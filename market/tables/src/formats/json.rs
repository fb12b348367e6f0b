//! JSON Lines: one object for each row. A first pass finds the columns, since a row may leave any out.

use std::collections::HashMap;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use super::expected::Expected;
use super::fields::{VECTOR, struct_of, vector};
use super::lists::{Layout, SAMPLE_ROWS, wanted_fields};
use super::output::{Head, Output, check_columns};
use crate::bytes::allowance::Allowance;
use crate::bytes::lines::Lines;
use crate::bytes::signature::{is_json_aside, whole_json};
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::place::Place;
use crate::text::quoted;

/// An object is one opaque column if a name within it would be longer than this, since each repeats the outer names.
const LONGEST_NESTED_NAME: usize = 128;

pub(super) fn scan(
    open: &dyn Fn() -> Lines,
    mut left: Allowance,
    expected: &Expected,
    out: &mut dyn Output,
) -> Result<()> {
    // Each field's name, and the lengths of its first lists.
    let (mut fields, mut places) = (Vec::<(String, Vec<usize>)>::new(), HashMap::new());
    let (mut rows, mut flat) = (0, false);
    for_each_row(open(), expected, &mut { left }, |_, row| {
        rows += 1;
        for (name, value) in row {
            flat |= matches!(value, Json::Scalar(_)) && !name.contains('.');
            let place = *places.entry(name).or_insert_with_key(|name| {
                fields.push((name.clone(), Vec::new()));
                fields.len() - 1
            });
            let lengths = &mut fields[place].1;
            if let Json::List(list) = value
                && !list.is_empty()
                && lengths.len() < SAMPLE_ROWS
            {
                lengths.push(list.len());
            }
            check_columns(fields.len())?;
        }
        Ok(())
    })?;
    // A whole data frame, saved column by column.
    if rows == 1 && !flat {
        return Err(whole_json());
    }
    let layout =
        |lengths: &[usize]| if lengths.is_empty() { Layout::Single } else { Layout::of_lists(lengths) };
    let layouts = Vec::from_iter(fields.iter().map(|(_, lengths)| layout(lengths)));
    check_columns(layouts.iter().map(|layout| layout.width()).sum())?;
    let names = fields.iter().zip(&layouts).flat_map(|((name, _), layout)| layout.names(name));
    let wanted = wanted_fields(layouts.iter().copied(), &out.head(Head::named(names.collect()))?);

    let mut cells = Vec::new();
    for_each_row(open(), expected, &mut { left }, |line, row| {
        let (place, mut values) = (out.place(Some(line)), Vec::from_iter(fields.iter().map(|_| None)));
        for (name, value) in row {
            let field = *places.get(&name).ok_or_else(Error::changed)?;
            if values[field].replace(value).is_some() && wanted[field] {
                return Err(
                    Error::new(format!("the row has {} twice", quoted(&name)), "delete one").at(place)
                );
            }
        }
        cells.clear();
        for (field, (value, layout)) in values.into_iter().zip(&layouts).enumerate() {
            let start = cells.len();
            match (value.filter(|_| wanted[field]), layout) {
                (None | Some(Json::Scalar(Cell::Empty)), _) => {}
                (Some(Json::List(list)), Layout::List(_)) => cells.extend(list),
                (Some(Json::Scalar(cell)), _) => cells.push(cell),
                _ => cells.push(Cell::Opaque),
            }
            layout.fit(&mut cells, start).map_err(|error| error.at(place).in_column(&fields[field].0))?;
        }
        // Fields that a row leaves out cost the file nothing.
        left.spend(cells.len() as u64)?;
        out.row(place, &cells)
    })
}

/// Passes on each line's number and fields. Those of a nested object are named `outer.inner`.
fn for_each_row(
    mut lines: Lines,
    expected: &Expected,
    left: &mut Allowance,
    mut take: impl FnMut(usize, Vec<(String, Json)>) -> Result<()>,
) -> Result<()> {
    let mut rows = 0;
    loop {
        let number = lines.number + 1;
        let Some(line) = lines.next()?.map(<[u8]>::trim_ascii) else { return Ok(()) };
        if is_json_aside(line) {
            continue;
        }
        let fields = match serde_json::from_slice(line)
            .or_else(|_| serde_json::from_slice(&without_nan(line)))
        {
            Ok(Json::Object(fields)) => fields,
            Err(error) if error.is_eof() && rows == 0 => return Err(whole_json()),
            other => {
                let why =
                    other.err().map_or(String::new(), |error| format!(" (at character {})", error.column()));
                let error =
                    Error::new(format!("the line is not one JSON object{why}"), "correct or delete it");
                return Err(error.at(Place::line(number)));
            }
        };
        rows += 1;
        take(number, join_vectors(fields, expected, left)?)?;
    }
}

/// Makes one list of the members of each vector that Spark wrote.
fn join_vectors(
    mut fields: Vec<(String, Json)>,
    expected: &Expected,
    left: &mut Allowance,
) -> Result<Vec<(String, Json)>> {
    if !fields.iter().any(|(name, _)| name.ends_with(".values")) {
        return Ok(fields);
    }
    let mut joined = Vec::new();
    for members in fields.chunk_by_mut(|(a, _), (b, _)| outer(a) == outer(b)) {
        match as_vector(members, expected) {
            Some(list) => {
                // The zeros of a sparse one cost the file nothing.
                left.spend(list.len() as u64)?;
                joined.push((outer(&members[0].0).to_owned(), Json::List(list)));
            }
            None => {
                let take = |field| std::mem::replace(field, (String::new(), Json::Scalar(Cell::Empty)));
                joined.extend(members.iter_mut().map(take));
            }
        }
    }
    Ok(joined)
}

/// The name of the object that holds a field.
fn outer(name: &str) -> &str {
    name.rsplit_once('.').map_or("", |(outer, _)| outer)
}

/// The entries of an object with these members, if it is a vector. A dense one has no size or indices.
fn as_vector(members: &[(String, Json)], expected: &Expected) -> Option<Vec<Cell<'static>>> {
    let mut cells = [const { None }; VECTOR.len()];
    for (name, value) in members {
        let place =
            VECTOR.iter().position(|&own| struct_of([&**name].into_iter(), &[own], expected).is_some())?;
        cells[place] = match value {
            Json::Scalar(Cell::Empty) => None,
            Json::Scalar(cell) if matches!(VECTOR[place], "type" | "size") => Some(vec![cell.clone()]),
            Json::List(list) => Some(list.clone()),
            _ => return None,
        };
    }
    let [Some(kind), size, indices, Some(values)] = cells else { return None };
    let mut list = Vec::new();
    vector([kind, size.unwrap_or_default(), indices.unwrap_or_default(), values], &mut list).ok()?;
    Some(list)
}

/// Python writes a missing number as `NaN`, which JSON does not have.
fn without_nan(line: &[u8]) -> Vec<u8> {
    let (mut out, mut quoted, mut rest) = (Vec::new(), false, line);
    while let [byte, ..] = rest {
        let (taken, put) = match rest {
            [b'\\', _, ..] => (2, &rest[..2]),
            [b'N', b'a', b'N', ..] if !quoted => (3, &b"null"[..]),
            _ => (1, &rest[..1]),
        };
        quoted ^= *byte == b'"';
        out.extend(put);
        rest = &rest[taken..];
    }
    out
}

/// A value with its objects' order kept, and their nesting flattened.
enum Json {
    Scalar(Cell<'static>),
    /// Of numbers and nulls. Any other list is an opaque cell.
    List(Vec<Cell<'static>>),
    Object(Vec<(String, Json)>),
}

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(JsonVisitor)
    }
}

struct JsonVisitor;

impl<'de> Visitor<'de> for JsonVisitor {
    type Value = Json;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_unit<E>(self) -> Result<Json, E> {
        Ok(Json::Scalar(Cell::Empty))
    }

    fn visit_bool<E>(self, value: bool) -> Result<Json, E> {
        Ok(Json::Scalar(Cell::boolean(value)))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Json, E> {
        Ok(Json::Scalar(Cell::Integer(value.into())))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Json, E> {
        Ok(Json::Scalar(Cell::Integer(value.into())))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Json, E> {
        Ok(Json::Scalar(Cell::float(value)))
    }

    fn visit_str<E>(self, text: &str) -> Result<Json, E> {
        Ok(Json::Scalar(Cell::text(text).to_static()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut entries: A) -> Result<Json, A::Error> {
        let mut numbers = Some(Vec::new());
        while let Some(entry) = entries.next_element()? {
            match (entry, &mut numbers) {
                (Json::Scalar(cell), Some(numbers))
                    if matches!(cell, Cell::Empty | Cell::Integer(_) | Cell::Float(_)) =>
                {
                    numbers.push(cell)
                }
                _ => numbers = None,
            }
        }
        Ok(numbers.map_or(Json::Scalar(Cell::Opaque), Json::List))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Json, A::Error> {
        let mut fields = Vec::new();
        while let Some((name, value)) = entries.next_entry::<String, Json>()? {
            match value {
                Json::Object(inner)
                    if inner.iter().all(|(inner, _)| name.len() + inner.len() < LONGEST_NESTED_NAME) =>
                {
                    fields.extend(
                        inner.into_iter().map(|(inner, value)| (format!("{}.{inner}", name.trim()), value)),
                    );
                }
                Json::Object(_) => fields.push((name.trim().to_owned(), Json::Scalar(Cell::Opaque))),
                value => fields.push((name.trim().to_owned(), value)),
            }
        }
        Ok(Json::Object(fields))
    }
}
