//! Zip archives: a workbook, NumPy's .npz, or one zipped table.

use std::io::{self, Read};

use zip::ZipArchive;

use super::guard::guard;
use super::{Expected, Output, Packed, dispatch, numpy, workbook};
use crate::error::{Error, Result};
use crate::notice::listed;
use crate::source::{Allowance, Blob};

const FORMAT: &str = "zip archive";

#[derive(Clone)]
pub(super) struct Archive {
    zip: ZipArchive<Blob>,
    allowance: Allowance,
    /// Each file's name and index.
    pub files: Vec<(String, usize)>,
}

impl Archive {
    fn open(blob: Blob, allowance: Allowance) -> Result<Self> {
        let mut zip = guard(FORMAT, || ZipArchive::new(blob))?;
        let (mut files, mut left) = (Vec::new(), allowance);
        for index in 0..zip.len() {
            let entry = guard(FORMAT, || zip.by_index_raw(index))?;
            if entry.encrypted() {
                return Err(Error::new("the archive has a password", "unpack it"));
            }
            left.spend(entry.size())?;
            let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
            // What macOS adds to an archive.
            if !entry.is_dir() && !name.starts_with("__MACOSX/") && !name.ends_with(".DS_Store") {
                files.push((name, index));
            }
        }
        Ok(Self { zip, allowance, files })
    }

    /// One file's content. Its checksum is verified at its end.
    pub fn stream(&mut self, index: usize) -> Result<Box<dyn Read + '_>> {
        Ok(Box::new(self.allowance.limit(guard(FORMAT, || self.zip.by_index(index))?)))
    }

    /// Unpacks everything to nowhere, since the sizes that an archive declares may be false.
    fn weigh(&mut self) -> Result<()> {
        let mut left = self.allowance;
        for &(_, index) in &self.files {
            let mut entry = left.limit(guard(FORMAT, || self.zip.by_index(index))?);
            left.spend(io::copy(&mut entry, &mut io::sink())?)?;
        }
        Ok(())
    }
}

pub(super) fn scan(packed: &Packed, expected: &Expected, out: &mut dyn Output) -> Result<()> {
    let blob = packed.seekable()?;
    let mut archive = Archive::open(blob.clone(), packed.allowance)?;
    let has = |wanted: &str| archive.files.iter().any(|(name, _)| name.to_lowercase().ends_with(wanted));
    if has("workbook.xml") {
        archive.weigh()?;
        return workbook::scan(blob, packed.allowance, expected, out);
    }
    if has("workbook.bin") || has("content.xml") {
        return Err(Error::new(
            "this is an .xlsb or OpenDocument file, which is not read",
            "save it as .xlsx or CSV",
        ));
    }
    match archive.files[..] {
        [(_, index)] => {
            let blob = Blob::spool(archive.stream(index)?)?;
            dispatch(Packed { blob, gzip: false, allowance: packed.allowance, zipped: true }, expected, out)
        }
        [] => Err(Error::new("the archive is empty", "check that this is the right file")),
        _ if archive.files.iter().all(|(name, _)| name.ends_with(".npy")) => {
            numpy::scan_archive(&archive, out)
        }
        _ => {
            let cause =
                format!("the archive holds several files ({})", listed(archive.files.iter().map(|f| &f.0)));
            Err(Error::new(cause, "unpack it, and name the one that holds the table"))
        }
    }
}
