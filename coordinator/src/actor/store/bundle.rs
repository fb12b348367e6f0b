//! A file of checked parts, written once. Each part can be read as soon as it is written.
//!
//! After the magic and the version, each part is its length as eight little-endian bytes, its BLAKE3
//! hash, and its bytes. A length of all ones ends the file. An encrypted file has a magic of its own, and its
//! [lock](super::key::Lock) after the version. Its parts have the cipher's tag, twice, in the place of a hash.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{Arc, Mutex};

use zkv_service::internal::process::lock;

use super::key::{Cipher, StoreKey, Tag};
use super::{create_private, invalid, other_version};

const PLAIN: &[u8; 8] = b"zkv-bndl";
const ENCRYPTED: &[u8; 8] = b"zkv-lbnd";
/// Of the file, and of the encoding of its parts. From version 2, a shard's input may end with a crown.
/// From version 3, a result's receipts are encrypted. From version 4, inputs end with labels and notes, and a
/// result has totals.
const VERSION: u32 = 4;
const END: u64 = u64::MAX;

/// A bundle that is being written.
pub struct BundleWriter {
    file: File,
    length: u64,
    written: Arc<Bundle>,
}

impl BundleWriter {
    /// It is encrypted if there is a key.
    pub fn create(path: &Path, key: Option<&StoreKey>) -> io::Result<Self> {
        let (cipher, lock) = key.map(StoreKey::new_cipher).transpose()?.unzip();
        let mut start =
            [&if lock.is_some() { *ENCRYPTED } else { *PLAIN }[..], &VERSION.to_le_bytes()].concat();
        start.extend(lock.iter().flatten().flatten());
        let mut file = create_private(path)?;
        file.write_all(&start)?;
        let written = Bundle { file: File::open(path)?, version: VERSION, cipher, parts: Mutex::default() };
        Ok(Self { file, length: start.len() as u64, written: written.into() })
    }

    /// The parts so far, and those that follow.
    pub fn written(&self) -> Arc<Bundle> {
        self.written.clone()
    }

    pub fn append(&mut self, part: &[u8]) -> io::Result<()> {
        match self.written.cipher {
            Some(_) => self.append_in_place(&mut part.to_vec()),
            None => self.write(part, blake3::hash(part).into()),
        }
    }

    /// [`BundleWriter::append`], with no copy. The part may be left encrypted.
    pub fn append_in_place(&mut self, part: &mut [u8]) -> io::Result<()> {
        let Some(cipher) = &self.written.cipher else { return self.append(part) };
        let tag = cipher.encrypt(self.written.parts(), part);
        self.write(part, doubled(&tag))
    }

    fn write(&mut self, bytes: &[u8], check: [u8; 32]) -> io::Result<()> {
        let start = [&(bytes.len() as u64).to_le_bytes()[..], &check].concat();
        self.file.write_all(&start).and_then(|()| self.file.write_all(bytes))?;
        let offset = self.length + start.len() as u64;
        self.length = offset + bytes.len() as u64;
        lock(&self.written.parts).push(Part { offset, length: bytes.len(), check });
        Ok(())
    }

    /// Ends the file, and waits until it is on the disk.
    pub fn finish(mut self) -> io::Result<()> {
        self.file.write_all(&END.to_le_bytes()).and_then(|()| self.file.sync_all())
    }
}

fn doubled(tag: &Tag) -> [u8; 32] {
    std::array::from_fn(|index| tag[index % tag.len()])
}

#[derive(Clone, Copy)]
struct Part {
    offset: u64,
    length: usize,
    check: [u8; 32],
}

/// An open bundle. It stays readable after its file is deleted.
pub struct Bundle {
    pub version: u32,
    file: File,
    cipher: Option<Cipher>,
    parts: Mutex<Vec<Part>>,
}

impl Bundle {
    /// An encrypted one that `key` does not open is an error of the kind [`ErrorKind::InvalidInput`].
    pub fn open(path: &Path, key: Option<&StoreKey>) -> io::Result<Self> {
        fn read<const N: usize>(file: &File, offset: &mut u64) -> io::Result<[u8; N]> {
            let mut bytes = [0; N];
            file.read_exact_at(&mut bytes, *offset)?;
            *offset += N as u64;
            Ok(bytes)
        }
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        let mut offset = 0;
        let magic = read(&file, &mut offset)?;
        if ![*PLAIN, *ENCRYPTED].contains(&magic) {
            return Err(invalid("it is not a zkv bundle"));
        }
        let version = u32::from_le_bytes(read(&file, &mut offset)?);
        if !(1..=VERSION).contains(&version) {
            return Err(other_version(version));
        }
        let mut cipher = None;
        if magic == *ENCRYPTED {
            let lock = [read(&file, &mut offset)?, read(&file, &mut offset)?];
            let problem =
                if key.is_some() { "under another --store-key" } else { "and there is no --store-key" };
            let locked = || io::Error::new(ErrorKind::InvalidInput, format!("it is encrypted, {problem}"));
            cipher = Some(key.and_then(|key| key.cipher(lock)).ok_or_else(locked)?);
        }
        let mut parts = Vec::new();
        loop {
            match u64::from_le_bytes(read(&file, &mut offset)?) {
                END if offset == size => return Ok(Self { version, file, cipher, parts: parts.into() }),
                length if length < size => {
                    let check = read(&file, &mut offset)?;
                    parts.push(Part { offset, length: length as usize, check });
                    offset += length;
                }
                _ => return Err(invalid("it is damaged")),
            }
        }
    }

    pub fn is_encrypted(&self) -> bool {
        self.cipher.is_some()
    }

    pub fn parts(&self) -> usize {
        lock(&self.parts).len()
    }

    /// The bytes in a part, if there is one.
    pub fn length(&self, index: usize) -> Option<usize> {
        lock(&self.parts).get(index).map(|part| part.length)
    }

    pub fn read(&self, index: usize) -> io::Result<Vec<u8>> {
        self.read_into(index, self.buffer(index))
    }

    /// Room for a part, with its tag.
    pub fn buffer(&self, index: usize) -> Vec<u8> {
        vec![0; self.length(index).unwrap_or(0) + size_of::<Tag>()]
    }

    /// Reads a part into its [buffer](Self::buffer).
    pub fn read_into(&self, index: usize, mut bytes: Vec<u8>) -> io::Result<Vec<u8>> {
        let part = lock(&self.parts).get(index).copied().ok_or_else(|| invalid("a part is missing"))?;
        let (body, tag) = bytes.split_last_chunk_mut().expect("there is room for a tag");
        self.file.read_exact_at(body, part.offset)?;
        let is_whole = match &self.cipher {
            None => blake3::hash(body) == part.check,
            Some(cipher) => {
                *tag = *part.check.first_chunk().expect("a tag is shorter than a hash");
                doubled(tag) == part.check && cipher.decrypt(index, &mut bytes)
            }
        };
        bytes.truncate(part.length);
        if is_whole { Ok(bytes) } else { Err(invalid("a checksum does not match")) }
    }
}
