//! Features and labels that a program holds apart: an array or Arrow batches, and an array.

use super::expected::Expected;
use super::output::{Head, Output};
use super::{arrow, numpy};
use crate::bytes::blob::Blob;
use crate::bytes::packed::Packed;
use crate::bytes::signature::{Format, recognise};
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::notice::Notices;
use crate::place::Place;

pub(super) fn scan(
    features: &Packed,
    labels: &Blob,
    expected: &Expected,
    out: &mut dyn Output,
) -> Result<()> {
    let labels = numpy::Array::of(labels)?;
    if matches!(recognise(&features.start()?)?, Format::Npy) {
        let features = numpy::Array::of(&features.blob)?;
        labels.ensure_column("y", features.rows, "X")?;
        return numpy::scan_labelled(vec![features, labels], out);
    }
    labels.ensure_column("y", labels.rows, "X")?;
    let mut labelled = Labelled { left: labels.rows, labels, out };
    arrow::scan(features.seekable()?, features.allowance, expected, &mut labelled)?;
    if labelled.left == 0 { Ok(()) } else { Err(unequal("more")) }
}

fn unequal(relation: &str) -> Error {
    Error::new(format!("y has {relation} rows than X"), "give it one value for each row")
}

/// Puts a label at the end of each row.
struct Labelled<'a> {
    labels: numpy::Array<'static>,
    left: usize,
    out: &'a mut dyn Output,
}

impl Output for Labelled<'_> {
    fn head(&mut self, mut head: Head) -> Result<Vec<bool>> {
        let column = head.names.len();
        head.names.push("label".into());
        let mut wanted = self.out.head(Head { label: Some(column), ..head })?;
        wanted.truncate(column);
        Ok(wanted)
    }

    fn row(&mut self, place: Place, cells: &[Cell]) -> Result<()> {
        self.left = self.left.checked_sub(1).ok_or_else(|| unequal("fewer"))?;
        let mut label = Vec::new();
        self.labels.next_row(&mut label)?;
        self.out.row(place, &[cells, &label].concat())
    }

    fn place(&self, line: Option<usize>) -> Place {
        self.out.place(line)
    }

    fn notices(&mut self) -> &mut Notices {
        self.out.notices()
    }
}
