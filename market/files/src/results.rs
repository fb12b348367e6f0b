//! Saving a result under a name that the user chose.

use std::fs;
use std::path::Path;

use crate::{Access, Cause, Error, Result, read_at_most, replace};

/// What the head of each of zkv's HTML reports has, before the version.
pub const REPORT_MARK: &str = "<meta name=generator content=\"zkv ";

/// Enough of a file to hold a CSV header, the first key of some JSON, or a report's mark.
const START_BYTES: usize = 512;

/// A result's CSV header may have optional columns after this many.
const FIXED_COLUMNS: usize = 3;

/// Writes a result: for its owner alone, and whole or not at all.
///
/// It replaces only an empty file or an earlier result of the same sort, so that a slip cannot cost a table,
/// a page or a secret. A pipe or a device is simply written to.
pub fn save(path: &Path, text: &str) -> Result<()> {
    if path.is_file() {
        let earlier = read_at_most(path, START_BYTES as u64)?;
        if !earlier.is_empty() && sort(&earlier) != sort(text.as_bytes()) {
            return Err(Error::new(path, Cause::NotAResult));
        }
    } else if path.exists() {
        return fs::write(path, text).map_err(|error| Error::unwritable(path, error));
    }
    let target = if path.is_symlink() { path.canonicalize().ok() } else { None };
    replace(target.as_deref().unwrap_or(path), Access::Private, text.as_bytes())
}

/// What all results of one sort have in common.
fn sort(bytes: &[u8]) -> String {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(START_BYTES)]);
    if start.starts_with('<') && start.contains(REPORT_MARK) {
        REPORT_MARK.into()
    } else if start.starts_with('{') {
        start.split(':').next().unwrap_or_default().into()
    } else {
        let header = start.lines().next().unwrap_or_default();
        Vec::from_iter(header.split(',').take(FIXED_COLUMNS)).join(",")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_earlier_result_of_the_same_sort_is_replaced() {
        let report = |version| format!("<!doctype html>\n<html>{REPORT_MARK}{version}\">");
        let (old_report, new_report) = (report("0.1.0"), report("0.1.1"));
        let cases = [
            (&*old_report, &*new_report, true),
            ("<!doctype html>\n<html><title>My thesis</title>", &new_report, false),
            ("row,value,score\n1,0.5,7\n", "row,value,score,id\n", true),
            ("row,value,scored by\n", "row,value,score\n", false),
            ("name,total,payout\r\n", "name,total,payout\n", true),
            ("{\"budget\":\"1\"}", "{\"budget\":\"2\"}", true),
            ("{\n  \"format\": \"zkv terms\"}", "{\"budget\":\"2\"}", false),
            ("", "name,total,payout\n", true),
        ];
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result");
        for (earlier, text, is_replaced) in cases {
            fs::write(&path, earlier).unwrap();
            assert_eq!(save(&path, text).is_ok(), is_replaced, "{earlier}");
            assert_eq!(fs::read_to_string(&path).unwrap(), if is_replaced { text } else { earlier });
        }
        #[cfg(unix)]
        assert_eq!(std::os::unix::fs::MetadataExt::mode(&path.metadata().unwrap()) & 0o077, 0);
    }
}
