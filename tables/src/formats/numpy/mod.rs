//! NumPy's .npy, whose last column is the label, and .npz with `x` and `y`.

mod array;
mod element;

use self::array::Array;
use super::archive::Archive;
use super::{Head, Output, Packed};
use crate::error::{Error, Result};
use crate::notice::{listed, quoted};

/// The names under which an .npz may hold each part, in any case. NumPy numbers unnamed arrays.
const FEATURES: [&str; 5] = ["x", "features", "embeddings", "data", "arr_0"];
const LABELS: [&str; 6] = ["y", "labels", "label", "target", "targets", "arr_1"];
const IDS: [&str; 2] = ["id", "ids"];

const SAVE_XY: &str = "save it again with numpy.savez(path, x=features, y=labels)";

pub(super) fn scan_one(packed: &Packed, out: &mut dyn Output) -> Result<()> {
    let array = Array::open(packed.stream(), (!packed.gzip).then_some(&packed.blob))?;
    out.head(array.names.clone().map_or_else(|| Head::numbered(array.width()), Head::named))?;
    stream(vec![array], out)
}

pub(super) fn scan_archive(archive: &Archive, out: &mut dyn Output) -> Result<()> {
    let mut unread: Vec<(String, usize)> = archive
        .files
        .iter()
        .map(|(name, index)| (name.trim_end_matches(".npy").to_owned(), *index))
        .collect();
    let all = listed(unread.iter().map(|(name, _)| name));
    let mut take = |names: &[&str]| {
        let found =
            names.iter().find_map(|name| unread.iter().position(|file| file.0.eq_ignore_ascii_case(name)));
        found.map(|at| unread.remove(at))
    };
    let (Some(features), Some(labels), ids) = (take(&FEATURES), take(&LABELS), take(&IDS)) else {
        return Err(Error::new(format!("it needs arrays called x and y, but has {all}"), SAVE_XY));
    };
    if !unread.is_empty() {
        out.notices()
            .warn(format!("these arrays are not read: {}", listed(unread.iter().map(|(name, _)| name))));
    }
    // Each array is read through its own cursor.
    let [mut first, mut second, mut third] = [archive.clone(), archive.clone(), archive.clone()];
    let x = Array::open(first.stream(features.1)?, None)?;
    let (rows, width, has_ids) = (x.rows, x.width(), ids.is_some());
    let mut arrays = vec![x];
    for ((name, index), cursor) in [labels].into_iter().chain(ids).zip([&mut second, &mut third]) {
        let array = Array::open(cursor.stream(index)?, None)?;
        if (array.rows, array.width()) != (rows, 1) {
            let (name, x) = (quoted(&name), quoted(&features.0));
            let cause = format!("{name} is {} by {}, but {x} has {rows} rows", array.rows, array.width());
            return Err(Error::new(
                cause,
                "give it one value for each row (for one-hot labels, y.argmax(1))",
            ));
        }
        arrays.push(array);
    }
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
        out.row(None, &cells)?;
    }
    arrays.into_iter().try_for_each(Array::finish)
}
