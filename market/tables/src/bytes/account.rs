//! What a folder says of its own files: which of them are the table, and which split each belongs to.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use serde::Deserialize;

use crate::error::{Error, Result};
use crate::text::{listed, quoted};

/// Far more than the list of any folder's parts takes.
const MAX_LIST_BYTES: u64 = 16 << 20;
/// The words in a file's name that say which split it is of.
const SPLITS: [&str; 9] =
    ["train", "training", "test", "testing", "validation", "valid", "val", "dev", "eval"];
/// The entries by which a folder shows that a log decides which of its rows count, and whose log that is.
const LOGS: [(&str, &str); 2] = [("_delta_log", "a Delta Lake table"), (".hoodie", "a Hudi table")];

/// What one file is to its folder.
#[derive(Clone, Default)]
pub(super) enum Standing {
    #[default]
    Part,
    /// The folder lists its parts, and this is none of them.
    Unlisted,
    /// The folder has several splits, which are these, and the file is of this one or of none.
    Split { own: Option<&'static str>, all: Vec<&'static str> },
    /// Nothing in the folder can be read as it is.
    Refused(Error),
}

impl Standing {
    /// Whether the file is read, if `--sheet` is this. It may name a split.
    pub fn counts(&self, sheet: Option<&str>) -> Result<bool> {
        match self {
            Self::Part => Ok(true),
            Self::Unlisted => Ok(false),
            Self::Split { own, all } => match all.iter().find(|split| sheet == Some(split)) {
                Some(wanted) => Ok(*own == Some(wanted)),
                None => Err(Error::new(
                    format!("the folder holds the splits {}, which are not one table", listed(all)),
                    "choose one, as in --sheet train, or name the files that you mean",
                )),
            },
            Self::Refused(error) => Err(error.clone()),
        }
    }
}

/// Refuses a folder that says that it is more than its files.
pub(super) fn ensure_plain(folder: &Path) -> Result<()> {
    if let Some((_, what)) = LOGS.iter().find(|(entry, _)| folder.join(entry).is_dir()) {
        let cause = format!("this is {what}, which is not read, since its files may hold deleted rows");
        return Err(Error::new(cause, "export the table as CSV or Parquet"));
    }
    if folder.join("dataset_dict.json").is_file() {
        let cause = "this Hugging Face folder holds several splits, which are not one table";
        return Err(Error::new(cause, "name the folder of one split, such as its train"));
    }
    Ok(())
}

/// The standing of each of a folder's files.
pub(super) fn standings(folder: &Path, files: &[&Path]) -> Vec<Standing> {
    let name = |file: &&Path| file.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let names = Vec::from_iter(files.iter().map(name));
    match ensure_plain(folder).and_then(|()| listed_parts(folder, &names)) {
        Err(error) => vec![Standing::Refused(error); files.len()],
        Ok(Some(parts)) => {
            let standing = |name| if parts.contains(name) { Standing::Part } else { Standing::Unlisted };
            names.iter().map(standing).collect()
        }
        Ok(None) => {
            let own = Vec::from_iter(names.iter().map(|name| split(name)));
            let all = Vec::from_iter(SPLITS.into_iter().filter(|&split| own.contains(&Some(split))));
            let standing =
                |own| if all.len() > 1 { Standing::Split { own, all: all.clone() } } else { Standing::Part };
            own.into_iter().map(standing).collect()
        }
    }
}

/// The last such word of the name, since the first may be the data's own, as in `blood-test-train.csv`.
fn split(name: &str) -> Option<&'static str> {
    let mut words = name.rsplit(|c: char| !c.is_alphabetic());
    words.find_map(|word| SPLITS.into_iter().find(|split| word.eq_ignore_ascii_case(split)))
}

/// The files that Hugging Face's `state.json` lists, if the folder has one.
fn listed_parts(folder: &Path, present: &[String]) -> Result<Option<Vec<String>>> {
    #[derive(Deserialize)]
    struct State {
        #[serde(rename = "_data_files")]
        parts: Vec<Entry>,
        #[serde(rename = "_indices_data_files")]
        selections: Option<Vec<Entry>>,
    }
    #[derive(Deserialize)]
    struct Entry {
        filename: String,
    }

    let path = folder.join("state.json");
    if !path.is_file() {
        return Ok(None);
    }
    let text = BufReader::new(File::open(path)?.take(MAX_LIST_BYTES));
    let Ok(State { parts, selections }) = serde_json::from_reader(text) else { return Ok(None) };
    if selections.is_some_and(|selections| !selections.is_empty()) {
        let cause = "this Hugging Face folder keeps a selection of its rows apart, which is not read";
        return Err(Error::new(cause, "call flatten_indices(), and save it again"));
    }
    let parts = Vec::from_iter(parts.into_iter().map(|entry| entry.filename));
    match parts.iter().find(|part| !present.contains(part)) {
        Some(absent) => Err(Error::new(
            format!("its state.json lists the part {}, which is not there", quoted(absent)),
            "copy the whole folder again",
        )),
        None => Ok(Some(parts)),
    }
}
