//! A folder whose files are the parts of one table, as Spark, DuckDB, pandas and Hugging Face save it.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::text::listed;

/// What tools save beside a table's parts. JSON is a part only where there is nothing else.
const BESIDE: [&str; 5] = ["md", "crc", "yaml", "yml", "json"];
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
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        name.trim_end_matches(".gz").rsplit_once('.').map_or(String::new(), |(_, kind)| kind.into())
    };
    let only_json = files.iter().all(|file| BESIDE.contains(&&*kind(file)));
    files.retain(|file| if only_json { kind(file) == "json" } else { !BESIDE.contains(&&*kind(file)) });
    let Some(first) = files.first().map(kind) else {
        let cause = "this is a folder, and it has no parts of a table such as .parquet or .csv files";
        return Err(Error::new(cause, "name the file that holds the table"));
    };
    if files.iter().any(|file| kind(file) != first) {
        let names =
            listed(files.iter().map(|(path, _)| path.file_name().unwrap_or_default().to_string_lossy()));
        return Err(Error::new(
            format!("this folder has files of several kinds ({names})"),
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
