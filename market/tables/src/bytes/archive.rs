//! Zip archives: a workbook, NumPy's .npz, or one zipped table.

use std::io::{BufRead, BufReader, Read};

use zip::ZipArchive;

use super::allowance::{Allowance, ensure_room};
use super::blob::Blob;
use super::guard::guard;
use super::lines::MAX_LINE;
use crate::error::{Error, Result};

const FORMAT: &str = "zip archive";

#[derive(Clone)]
pub(crate) struct Archive {
    zip: ZipArchive<Blob>,
    allowance: Allowance,
    /// Each file's name and index.
    pub files: Vec<(String, usize)>,
}

impl Archive {
    pub fn open(blob: Blob, allowance: Allowance) -> Result<Self> {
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

    /// The index of the file whose name ends so, in any case.
    pub fn find(&self, end: &str) -> Option<usize> {
        self.files.iter().find(|(name, _)| name.to_lowercase().ends_with(end)).map(|&(_, index)| index)
    }

    /// Whether there is a file whose name ends so, with these bytes in its first few megabytes.
    pub fn holds(&mut self, end: &str, bytes: &[u8]) -> Result<bool> {
        let mut start = Vec::new();
        if let Some(index) = self.find(end) {
            self.stream(index)?.take(MAX_LINE as u64).read_to_end(&mut start)?;
        }
        Ok(memchr::memmem::find(&start, bytes).is_some())
    }

    /// Unpacks a workbook to nowhere, since the sizes that it declares may be false. Its readers hold each XML
    /// element in memory, and all the shared strings and styles.
    pub fn weigh(&mut self) -> Result<()> {
        const HELD: [&str; 4] = ["sharedstrings.xml", "styles.xml", "workbook.xml", ".rels"];
        /// Memory for each byte of those, if every element is empty.
        const SWELLING: u64 = 12;
        let (mut left, mut held) = (self.allowance, 0);
        for (name, index) in &self.files {
            let (name, entry) = (name.to_lowercase(), guard(FORMAT, || self.zip.by_index(*index))?);
            let (mut entry, mut size, mut run) = (BufReader::with_capacity(1 << 16, left.limit(entry)), 0, 0);
            while let chunk @ [_, ..] = entry.fill_buf()? {
                let length = chunk.len();
                run = memchr::memrchr(b'<', chunk).map_or(run + length, |tag| length - tag);
                if run > MAX_LINE && name.ends_with(".xml") {
                    let cause = format!("one of its values is longer than {} MiB", MAX_LINE >> 20);
                    return Err(Error::new(cause, "save the table without it"));
                }
                size += length as u64;
                entry.consume(length);
            }
            left.spend(size)?;
            held += if HELD.iter().any(|end| name.ends_with(end)) { size } else { 0 };
        }
        ensure_room(SWELLING * held)
    }
}
