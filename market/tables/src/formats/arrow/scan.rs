//! An Arrow file's rows.

use std::collections::HashMap;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;

use super::batches::Batches;
use super::values::{Bytes, cell, list, through_dictionary};
use crate::bytes::allowance::Allowance;
use crate::bytes::blob::Blob;
use crate::cell::Cell;
use crate::error::Result;
use crate::formats::expected::Expected;
use crate::formats::fields::{Annotation, Annotations, Field, Probe, Stored, fields};
use crate::formats::lists::{Layout, SAMPLE_ROWS, wanted_fields};
use crate::formats::metadata::describe;
use crate::formats::output::{Head, Output, check_columns};
use crate::rules::Rule;

/// A part of the schema that is no struct.
struct Leaf {
    name: String,
    /// Its index in the schema, and then in each struct that holds it.
    path: Vec<usize>,
    stored: Stored,
    bytes: Bytes,
}

pub(in crate::formats) fn scan(
    blob: Blob,
    allowance: Allowance,
    expected: &Expected,
    out: &mut dyn Output,
) -> Result<()> {
    let mut batches = Batches::open(blob, allowance, expected.room())?;
    let annotations = Annotations::of(batches.schema.fields(), expected);
    let mut tree = Tree { leaves: Vec::new(), annotations: &annotations, expected };
    for (index, field) in batches.schema.fields().iter().enumerate() {
        tree.add(field.data_type(), field.name().trim().into(), vec![index])?;
    }
    let leaves = tree.leaves;
    let mut fields =
        fields(&Vec::from_iter(leaves.iter().map(|leaf| (&*leaf.name, leaf.stored))), &annotations, expected);
    measure_lists(batches.clone(), &leaves, &mut fields)?;
    let width = fields.iter().map(|field| field.layout.width()).sum();
    check_columns(width)?;
    let mut head = Head::named(fields.iter().flat_map(|field| field.layout.names(&field.name)).collect());
    describe(&mut head, |key| batches.schema.metadata().get(key).map(String::as_str));
    let wanted = wanted_fields(fields.iter().map(|field| field.layout), &out.head(head)?);
    let decoded =
        fields.iter().zip(&wanted).filter(|(field, wanted)| **wanted && field.layout != Layout::Opaque);
    let roots = roots_of(decoded.flat_map(|(field, _)| &leaves[field.leaves()]));

    while let Some(batch) = batches.next(&roots)? {
        batches.left.spend(batch.num_rows() as u64 * width as u64)?;
        let arrays = Vec::from_iter(leaves.iter().map(|leaf| leaf.root(batch.columns(), &roots)));
        let mut cells = Vec::new();
        for row in 0..batch.num_rows() {
            let place = out.place(None);
            cells.clear();
            for (field, &is_wanted) in fields.iter().zip(&wanted) {
                let next = |leaf: usize, cells: &mut _| leaves[leaf].read(arrays[leaf], row, cells);
                field
                    .read(is_wanted, &mut cells, next)
                    .map_err(|error| error.at(place).in_column(&field.name))?;
            }
            // A dictionary repeats a long text at no cost.
            batches.left.spend(cells.iter().map(Cell::excess).sum())?;
            out.row(place, &cells)?;
        }
    }
    Ok(())
}

/// Gathers a schema's leaves.
struct Tree<'a> {
    leaves: Vec<Leaf>,
    annotations: &'a Annotations,
    expected: &'a Expected,
}

impl Tree<'_> {
    fn add(&mut self, kind: &DataType, name: String, path: Vec<usize>) -> Result<()> {
        let annotation = self.annotations.get(&name);
        let stored = match kind {
            // `pandas.cut` gives categories that are intervals.
            DataType::Dictionary(_, values) if matches!(annotation, Some(Annotation::Interval(_))) => {
                return self.add(values, name, path);
            }
            DataType::Struct(fields) => {
                return fields.iter().enumerate().try_for_each(|(index, inner)| {
                    let name = format!("{name}.{}", inner.name().trim());
                    self.add(inner.data_type(), name, [&path[..], &[index]].concat())
                });
            }
            DataType::List(entry) | DataType::LargeList(entry) | DataType::FixedSizeList(entry, _) => {
                let kind = entry.data_type();
                let of_numbers =
                    kind.is_numeric() || matches!(kind, DataType::Boolean | DataType::Duration(_));
                if of_numbers { Stored::List } else { Stored::Opaque }
            }
            kind if kind.is_nested() => Stored::Opaque,
            _ => Stored::Single,
        };
        let bytes = match annotation {
            Some(Annotation::Uuid) => Bytes::Uuid,
            _ if self.expected.rules.has(Rule::StoredTypes) => Bytes::Text,
            _ => Bytes::Unread,
        };
        self.leaves.push(Leaf { name, path, stored, bytes });
        check_columns(self.leaves.len())
    }
}

/// The schema's own fields that hold these leaves, in order.
fn roots_of<'a>(leaves: impl Iterator<Item = &'a Leaf>) -> Vec<usize> {
    let mut roots = Vec::from_iter(leaves.map(|leaf| leaf.path[0]));
    roots.dedup();
    roots
}

/// Gives each list the length that the first rows show.
fn measure_lists(mut batches: Batches, leaves: &[Leaf], fields: &mut [Field]) -> Result<()> {
    let probes = Vec::from_iter(fields.iter().flat_map(Field::probes));
    let mut lengths =
        HashMap::<usize, Vec<usize>>::from_iter(probes.iter().map(|&(leaf, _)| (leaf, Vec::new())));
    let (roots, mut rows) = (roots_of(probes.iter().map(|&(leaf, _)| &leaves[leaf])), 0);
    // Where a batch is cut into slabs, the sample is what the whole batch would give.
    let needs_more = |lengths: &Vec<usize>, rows, is_cut| {
        lengths.is_empty() || rows < SAMPLE_ROWS || is_cut && lengths.len() < SAMPLE_ROWS
    };
    while lengths.values().any(|lengths| needs_more(lengths, rows, batches.is_within_batch()))
        && let Some(batch) = batches.next(&roots)?
    {
        batches.left.spend(batch.num_rows() as u64 * probes.len() as u64)?;
        rows += batch.num_rows();
        for &(index, probe) in &probes {
            let (leaf, lengths) = (&leaves[index], lengths.entry(index).or_default());
            let root = leaf.root(batch.columns(), &roots);
            let found = (0..batch.num_rows()).filter_map(|row| match (probe, leaf.find(root?, row)?) {
                (Probe::Length, (array, row)) => Some(list(array, row).1.len()).filter(|&length| length > 0),
                (Probe::Size, (array, row)) => probe.length(&[cell(array, row, leaf.bytes)]),
            });
            lengths.extend(found.take(SAMPLE_ROWS - lengths.len()));
        }
    }
    fields.iter_mut().for_each(|field| field.measure(|leaf, _| lengths.remove(&leaf).unwrap_or_default()));
    Ok(())
}

impl Leaf {
    /// The column that holds it in a batch of these roots, if one does.
    fn root<'a>(&self, columns: &'a [ArrayRef], roots: &[usize]) -> Option<&'a dyn Array> {
        Some(&*columns[roots.binary_search(&self.path[0]).ok()?])
    }

    /// Its array and this row's place in that, unless it or a struct that holds it is null there.
    #[inline]
    fn find<'a>(&self, root: &'a dyn Array, row: usize) -> Option<(&'a dyn Array, usize)> {
        let present = |array: &'a dyn Array, row| array.is_valid(row).then_some((array, row));
        self.path[1..].iter().try_fold(present(root, row)?, |(array, row), &index| {
            let (array, row) = through_dictionary(array, row)?;
            present(&**array.as_struct().column(index), row)
        })
    }

    /// Appends its cells in one row.
    #[inline]
    fn read<'a>(&self, root: Option<&'a dyn Array>, row: usize, cells: &mut Vec<Cell<'a>>) -> Result<()> {
        match root.and_then(|root| self.find(root, row)) {
            None => {}
            Some((array, row)) if self.stored == Stored::List => {
                let (entries, range) = list(array, row);
                check_columns(range.len())?;
                cells.extend(range.map(|entry| cell(entries, entry, self.bytes)));
            }
            Some((array, row)) => cells.push(cell(array, row, self.bytes)),
        }
        Ok(())
    }
}
