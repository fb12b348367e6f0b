//! NumPy's .npy, whose last column is the label, and .npz with `x` and `y`.

use super::array::{Array, SAVE_XY};
use crate::bytes::archive::Archive;
use crate::bytes::packed::Packed;
use crate::error::{Error, Result};
use crate::formats::expected::Expected;
use crate::formats::output::{Head, Output};
use crate::text::{listed, quoted};

/// The names under which an .npz may hold each part, in any case. NumPy numbers unnamed arrays.
const FEATURES: [&str; 5] = ["x", "features", "embeddings", "data", "arr_0"];
const LABELS: [&str; 6] = ["y", "labels", "label", "target", "targets", "arr_1"];
const IDS: [&str; 2] = ["id", "ids"];

pub(in crate::formats) fn scan_one(packed: &Packed, out: &mut dyn Output) -> Result<()> {
    let array = Array::open(packed.stream(), (!packed.gzip).then_some(&packed.blob))?;
    out.head(array.names.clone().map_or_else(|| Head::numbered(array.width()), Head::named))?;
    stream(vec![array], out)
}

pub(in crate::formats) fn scan_archive(
    archive: &Archive,
    expected: &Expected,
    out: &mut dyn Output,
) -> Result<()> {
    let mut unread: Vec<(String, usize)> = archive
        .files
        .iter()
        .map(|(name, index)| (name.trim_end_matches(".npy").to_owned(), *index))
        .collect();
    let all = listed(unread.iter().map(|(name, _)| name));
    if let Some(word) = &expected.sheet
        && unread.iter().any(|(name, _)| name.contains(word))
    {
        unread.retain(|(name, _)| name.contains(word));
    }
    let mut take = |names: &[&str]| {
        let found =
            names.iter().find_map(|name| unread.iter().position(|file| file.0.eq_ignore_ascii_case(name)));
        found.map(|at| unread.remove(at))
    };
    let (mut features, mut labels, ids) = (take(&FEATURES), take(&LABELS), take(&IDS));
    if features.is_none() || labels.is_none() {
        // Failing names, the shapes decide: the one array with several columns, and the one with a single column.
        let mut archive = archive.clone();
        let mut width = |index| Some(Array::open(archive.stream(index).ok()?, None).ok()?.width());
        let widths = Vec::from_iter(unread.iter().map(|(_, index)| width(*index)));
        let only = |wide: bool| {
            let mut found = unread
                .iter()
                .zip(&widths)
                .filter(|(_, width)| width.is_some_and(|width| (width > 1) == wide));
            found.next().filter(|_| found.next().is_none()).map(|(array, _)| array.clone())
        };
        (features, labels) = (features.or_else(|| only(true)), labels.or_else(|| only(false)));
        unread.retain(|array| ![&features, &labels].contains(&&Some(array.clone())));
        if let Some(((x, _), (y, _))) = features.as_ref().zip(labels.as_ref()) {
            out.notices().note(format!(
                "{} is read as the features, and {} as the labels",
                quoted(x),
                quoted(y)
            ));
        }
    }
    let (Some(features), Some(labels)) = (features, labels) else {
        let remedy = format!("choose a pair by a word in their names, as in --sheet train, or {SAVE_XY}");
        return Err(Error::new(format!("it needs arrays called x and y, but has {all}"), remedy));
    };
    if !unread.is_empty() {
        out.notices()
            .warn(format!("these arrays are not read: {}", listed(unread.iter().map(|(name, _)| name))));
    }
    // Each array is read through its own cursor.
    let [mut first, mut second, mut third] = [archive.clone(), archive.clone(), archive.clone()];
    let x = Array::open(first.stream(features.1)?, None)?;
    let mut arrays = vec![x];
    for ((name, index), cursor) in [labels].into_iter().chain(ids).zip([&mut second, &mut third]) {
        let array = Array::open(cursor.stream(index)?, None)?;
        array.ensure_column(&quoted(&name), arrays[0].rows, &quoted(&features.0))?;
        arrays.push(array);
    }
    scan_labelled(arrays, out)
}

/// The features, the labels and perhaps the IDs, all of one length.
pub(in crate::formats) fn scan_labelled(arrays: Vec<Array>, out: &mut dyn Output) -> Result<()> {
    let (width, has_ids) = (arrays[0].width(), arrays.len() > 2);
    let mut head = match arrays[0].names.clone() {
        Some(names) => Head::named(names.into_iter().chain(["label", "id"].map(String::from)).collect()),
        None => Head::numbered(width + 2),
    };
    head.names.truncate(width + arrays.len() - 1);
    out.head(Head { label: Some(width), id: has_ids.then_some(width + 1), ..head })?;
    stream(arrays, out)
}

/// Passes on the rows of arrays of one length, side by side.
fn stream(mut arrays: Vec<Array>, out: &mut dyn Output) -> Result<()> {
    let mut cells = Vec::new();
    for _ in 0..arrays[0].rows {
        cells.clear();
        for array in &mut arrays {
            array.next_row(&mut cells)?;
        }
        out.row(out.place(None), &cells)?;
    }
    arrays.into_iter().try_for_each(Array::finish)
}
