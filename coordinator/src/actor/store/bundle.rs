//! A file of checksummed parts, written once and read one part at a time.
//!
//! After the magic and the version, each part is its length as eight little-endian bytes, its BLAKE3
//! hash, and its bytes. A length of all ones ends the file.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::{create_private, invalid, other_version};

const MAGIC: &[u8; 8] = b"zkv-bndl";
/// Of the file, and of the encoding of its parts. From version 2, a shard's input may end with a crown.
/// From version 3, a result's receipts are encrypted.
const VERSION: u32 = 3;
const END: u64 = u64::MAX;

/// A bundle that is being written.
pub struct BundleWriter(BufWriter<File>);

impl BundleWriter {
    pub fn create(path: &Path) -> io::Result<Self> {
        let mut file = BufWriter::new(create_private(path)?);
        file.write_all(MAGIC)?;
        file.write_all(&VERSION.to_le_bytes())?;
        Ok(Self(file))
    }

    pub fn append(&mut self, part: &[u8]) -> io::Result<()> {
        self.0.write_all(&(part.len() as u64).to_le_bytes())?;
        self.0.write_all(blake3::hash(part).as_bytes())?;
        self.0.write_all(part)
    }

    /// Ends the file, and waits until it is on the disk.
    pub fn finish(mut self) -> io::Result<()> {
        self.0.write_all(&END.to_le_bytes())?;
        self.0.into_inner()?.sync_all()
    }
}

struct Part {
    offset: u64,
    length: usize,
    hash: [u8; 32],
}

/// An open bundle. It stays readable after its file is deleted.
pub struct Bundle {
    file: File,
    parts: Vec<Part>,
}

impl Bundle {
    pub fn open(path: &Path) -> io::Result<Self> {
        fn read<const N: usize>(file: &File, offset: &mut u64) -> io::Result<[u8; N]> {
            let mut bytes = [0; N];
            file.read_exact_at(&mut bytes, *offset)?;
            *offset += N as u64;
            Ok(bytes)
        }
        let (file, mut offset, mut parts) = (File::open(path)?, 0, Vec::new());
        let size = file.metadata()?.len();
        if read(&file, &mut offset)? != *MAGIC {
            return Err(invalid("it is not a zkv bundle"));
        }
        match u32::from_le_bytes(read(&file, &mut offset)?) {
            1..=VERSION => {}
            version => return Err(other_version(version)),
        }
        loop {
            match u64::from_le_bytes(read(&file, &mut offset)?) {
                END if offset == size => return Ok(Self { file, parts }),
                length if length < size => {
                    let hash = read(&file, &mut offset)?;
                    parts.push(Part { offset, length: length as usize, hash });
                    offset += length;
                }
                _ => return Err(invalid("it is damaged")),
            }
        }
    }

    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    pub fn read(&self, index: usize) -> io::Result<Vec<u8>> {
        let part = self.parts.get(index).ok_or_else(|| invalid("a part is missing"))?;
        let mut bytes = vec![0; part.length];
        self.file.read_exact_at(&mut bytes, part.offset)?;
        if blake3::hash(&bytes) == part.hash { Ok(bytes) } else { Err(invalid("a checksum does not match")) }
    }
}
