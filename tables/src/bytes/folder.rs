//! A folder whose files are the parts of one table, as Spark, DuckDB, pandas and Hugging Face save it.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::text::listed;

/// The kinds of part. JSON is last, since beside any other kind it is metadata.
const EXTENSIONS: [&str; 12] =
    ["parquet", "arrow", "feather", "csv", "tsv", "jsonl", "ndjson", "xlsx", "npy", "npz", "arff", "json"];
/// The most levels of folders such as `site=north`.
const DEEPEST: usize = 8;
/// What Hive and its heirs call a missing value there.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

type Found = (PathBuf, Vec<(String, String)>);

/// Each part in order of name, with the columns and values that its folders' names give.
pub(super) fn parts(folder: &Path) -> Result<Vec<Found>> {
    let mut files = Vec::new();
    gather(folder, &[], &mut files)?;
    let kind = |(path, _): &Found| {
        let name = path.to_string_lossy().to_lowercase();
        EXTENSIONS.iter().position(|kind| name.trim_end_matches(".gz").ends_with(&format!(".{kind}")))
    };
    let Some(first) = files.iter().filter_map(kind).min() else {
        let cause = "this is a folder, and it has no parts of a table such as .parquet or .csv files";
        return Err(Error::new(cause, "name the file that holds the table"));
    };
    files.retain(|file| kind(file).is_some_and(|kind| kind == first || EXTENSIONS[kind] != "json"));
    if files.iter().any(|file| kind(file) != Some(first)) {
        let names =
            listed(files.iter().map(|(path, _)| path.file_name().unwrap_or_default().to_string_lossy()));
        return Err(Error::new(
            format!("this folder has tables of several kinds ({names})"),
            "name the files",
        ));
    }
    files.sort_by_cached_key(|(path, _)| (in_order(&path.to_string_lossy()), path.clone()));
    Ok(files)
}

fn gather(folder: &Path, constants: &[(String, String)], files: &mut Vec<Found>) -> Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        match name.split_once('=') {
            // Links to folders are not followed, since they may form a circle.
            Some((column, value)) if entry.file_type()?.is_dir() && constants.len() < DEEPEST => {
                let value = if value == NULL { String::new() } else { unescape(value) };
                gather(&path, &[constants, &[(unescape(column), value)]].concat(), files)?;
            }
            _ if name.starts_with(['.', '_', '~']) => {}
            _ if path.is_dir() => {
                let cause = format!("this is a folder, and it holds the folder {}", listed([name]));
                return Err(Error::new(
                    cause,
                    "name a file, or a folder that has only the parts of one table",
                ));
            }
            _ => files.push((path, constants.to_vec())),
        }
    }
    Ok(())
}

/// A key by which `part-2` comes before `part-10`.
fn in_order(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())).collect()
}

/// Undoes the escapes of a URL, such as `%20`.
fn unescape(text: &str) -> String {
    String::from_utf8_lossy(&Vec::from_iter(percent_encoding::percent_decode_str(text))).into_owned()
}
