//! An opening's file, written a few rows at a time.
//!
//! Every root is bound to the number of rows, which is known only after the last. So the features go to the file as
//! they come, and are then read back and committed a block at a time. Only the labels are held meanwhile.

use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use zerocopy::IntoBytes;
use zeroize::Zeroizing;
use zkv_core::keys::Key;
use zkv_core::market::{Commitment, Committer, Contract, PartyName, Terms};
use zkv_core::valuation::Rows;
use zkv_kernels::internal::Matrices;

use super::reader::{CROWNED_VERSION, MAGIC, from_little_endian};

/// A provider's opening that has yet to get all its rows.
pub struct OpeningWriter<'a, F> {
    file: F,
    terms: &'a Terms,
    /// With the rows so far.
    party: Committer,
    secret: Key,
    labels: Vec<u16>,
}

/// A whole opening's file, and its commitment.
pub struct Written<F> {
    /// The file, at its start.
    pub file: F,
    /// The public half.
    pub commitment: Commitment,
    /// The commitment's secret.
    pub secret: Key,
    /// Where the features, the labels and the IDs are. Nothing there depends on the secret.
    rows: Range<u64>,
}

impl<'a, F: Read + Write + Seek> OpeningWriter<'a, F> {
    /// Begins in an empty file.
    pub fn new(file: F, contract: &'a Contract, name: PartyName, secret: Key) -> io::Result<Self> {
        let party = Committer { terms: contract.hash(), name, rows: 0 };
        let mut writer = Self { file, terms: &contract.terms, party, secret, labels: Vec::new() };
        let head = writer.head();
        writer.file.write_all(&head).map(|()| writer)
    }

    /// Each row's class so far.
    pub fn labels(&self) -> &[u16] {
        &self.labels
    }

    /// Adds rows that suit the terms.
    pub fn push(&mut self, rows: Rows) -> io::Result<()> {
        self.party.rows += rows.len();
        self.labels.extend(rows.labels);
        // Swapping bytes is its own inverse.
        self.file.write_all(from_little_endian(rows.features).as_bytes())
    }

    /// Commits to the rows, and ends the file. There must be an ID for each row, or none.
    pub fn finish(mut self, ids: Option<impl Iterator<Item = impl AsRef<str>>>) -> io::Result<Written<F>> {
        let head = self.head();
        let features = head.len() as u64..self.file.stream_position()?;
        self.write_labels_and_ids(ids)?;
        let rows = features.start..self.file.stream_position()?;

        let Self { mut file, terms, party, secret, labels } = self;
        let matrices = Matrices::new(terms, &party, &secret);
        let mut hasher = blake3::Hasher::new();
        hasher.update(&head);
        let mut roots = Vec::new();
        file.write_all(&count(party.matrices(terms)))?;
        for (number, range) in terms.blocks(party.rows).enumerate() {
            let mut block = vec![0i16; range.len() * terms.features()];
            file.seek(SeekFrom::Start(hasher.count()))?;
            file.read_exact(block.as_mut_bytes())?;
            hasher.update(block.as_bytes());
            let (root, crown) = matrices.block(number, &from_little_endian(block), &labels[range]);
            roots.push(root);
            file.seek(SeekFrom::End(0))?;
            file.write_all(&count(crown.nodes().len()))?;
            file.write_all(crown.nodes().as_flattened())?;
        }

        file.seek(SeekFrom::Start(features.end))?;
        hasher.update_reader(&mut file)?;
        file.write_all(hasher.finalize().as_bytes())?;
        file.rewind()?;
        file.write_all(&head)?;
        file.rewind()?;
        Ok(Written { file, commitment: Commitment { party, roots }, secret, rows })
    }

    /// Its length does not depend on the number of rows.
    fn head(&self) -> Zeroizing<Vec<u8>> {
        let Committer { terms, name, rows } = &self.party;
        let name = name.as_str().as_bytes();
        let fields: [&[u8]; _] = [
            MAGIC,
            &count(CROWNED_VERSION),
            &terms.0,
            &count(name.len()),
            name,
            &count(*rows),
            self.secret.expose(),
            &count(self.terms.features()),
        ];
        fields.concat().into()
    }

    fn write_labels_and_ids(&mut self, ids: Option<impl Iterator<Item = impl AsRef<str>>>) -> io::Result<()> {
        let mut out = BufWriter::new(&mut self.file);
        self.labels.iter().try_for_each(|label| out.write_all(&label.to_le_bytes()))?;
        // A provider has no axes.
        out.write_all(&count(0))?;
        out.write_all(&count(if ids.is_some() { self.party.rows } else { 0 }))?;
        for id in ids.into_iter().flatten() {
            out.write_all(&count(id.as_ref().len()))?;
            out.write_all(id.as_ref().as_bytes())?;
        }
        out.flush()
    }
}

impl<F: Read + Seek> Written<F> {
    /// Whether an earlier opening of the same party, which has this commitment, has the same rows and IDs.
    pub fn has_rows_of(&mut self, earlier: &Commitment, file: impl Read + Seek) -> io::Result<bool> {
        if earlier.party != self.commitment.party {
            return Ok(false);
        }
        Ok(hash(&mut self.file, &self.rows)? == hash(file, &self.rows)?)
    }
}

/// The hash of a stretch of a file, which is left at its start.
fn hash(mut file: impl Read + Seek, place: &Range<u64>) -> io::Result<blake3::Hash> {
    file.seek(SeekFrom::Start(place.start))?;
    let hash = blake3::Hasher::new().update_reader(file.by_ref().take(place.end - place.start))?.finalize();
    file.rewind().map(|()| hash)
}

fn count(count: usize) -> [u8; 4] {
    u32::try_from(count).expect("every count is limited to 32 bits").to_le_bytes()
}
