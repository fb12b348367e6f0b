//! An opening's file, read a block at a time.
//!
//! The file has a short head, every row's features, a tail of labels, axes, IDs and crowns, and a checksum. A block
//! needs its labels and its crown, so the tail is read first. Nothing that was read can be relied on until the last
//! block has been taken, since only then is the checksum known to match.

use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::{fmt, vec};

use zerocopy::IntoBytes;
use zkv_core::keys::{Key, TermsHash};
use zkv_core::limits;
use zkv_core::market::{Basis, Committer, FormatError, Opening, Terms};
use zkv_core::merkle::{Crown, Node};
use zkv_core::valuation::Rows;

pub(super) const MAGIC: &[u8; 8] = b"zkv-open";
/// The version of a file that ends with crowns, which is the newest.
pub(super) const CROWNED_VERSION: usize = 2;
const CROWN_NODES: usize = 4096;
const CHECKSUM_BYTES: u64 = 32;

/// Bytes that can be read from any place.
pub trait Source: Read + Seek + Send {}

impl<T: Read + Seek + Send> Source for T {}

/// Why an opening cannot be read. Its text completes "the opening of NAME ...".
#[derive(Debug)]
pub enum Fault {
    /// Its plain text is wrong.
    Format(FormatError),
    /// Its cipher text is.
    Undecryptable,
    /// The system cannot read it.
    Unreadable(io::Error),
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Format(error) => write!(f, "is unusable: {error}"),
            Self::Undecryptable => f.write_str("is damaged, and cannot be decrypted"),
            Self::Unreadable(error) => write!(f, "is unusable: it cannot be read: {error}"),
        }
    }
}

impl From<FormatError> for Fault {
    fn from(error: FormatError) -> Self {
        Self::Format(error)
    }
}

impl From<limits::LimitError> for Fault {
    fn from(error: limits::LimitError) -> Self {
        Self::Format(error.into())
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::UnexpectedEof => Self::Format(FormatError::Truncated),
            ErrorKind::InvalidData => Self::Undecryptable,
            _ => Self::Unreadable(error),
        }
    }
}

type Result<T> = std::result::Result<T, Fault>;

fn invalid(problem: impl ToString) -> Fault {
    FormatError::Invalid(problem.to_string()).into()
}

/// An opening of which only the head has been read.
pub struct OpeningReader<'a> {
    /// Whose it is.
    pub party: Committer,
    /// The secret behind its commitment.
    pub secret: Key,
    width: usize,
    has_crowns: bool,
    /// Where its features begin.
    start: u64,
    file: File<'a>,
}

/// What follows an opening's features.
pub struct Tail {
    /// Each row's class.
    pub labels: Vec<u16>,
    /// The buyer's axes, if it has any.
    pub basis: Option<Basis>,
    /// A name for each row, or none.
    pub ids: Vec<String>,
    /// One for each of the party's matrices, or none.
    pub crowns: Vec<Crown>,
}

/// Whether the rows' IDs are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ids {
    /// They are read.
    Kept,
    /// They are checked and forgotten.
    Skipped,
}

impl<'a> OpeningReader<'a> {
    /// Reads the head of a plain opening.
    pub fn new(source: impl Source + 'a) -> Result<Self> {
        let mut file = File(BufReader::new(Box::new(source)));
        let mut input = Fields(file.0.by_ref().take(u64::MAX));
        match input.array() {
            Ok(magic) if magic == *MAGIC => {}
            Ok(_) | Err(Fault::Format(_)) => {
                return Err(FormatError::WrongKind { expected: "zkv opening" }.into());
            }
            Err(fault) => return Err(fault),
        }
        let version = input.count()?;
        if !(1..=CROWNED_VERSION).contains(&version) {
            return Err(FormatError::Version(version as u64).into());
        }
        let head = input.head();
        let start = u64::MAX - input.0.limit();
        let (party, secret, width) = head.map_err(|fault| file.explain(fault))?;
        Ok(Self { party, secret, width, has_crowns: version == CROWNED_VERSION, start, file })
    }

    /// The checksum that the file ends with, which tells one version of it from another.
    pub fn checksum(&mut self) -> Result<[u8; 32]> {
        let end = self.file.end()?;
        self.file.fields(end..end + CHECKSUM_BYTES)?.array()
    }

    /// Reads the whole file, and holds it to its checksum.
    pub fn verify(&mut self) -> Result<()> {
        self.file.verify_from(0, blake3::Hasher::new())
    }

    /// Reads what follows the features, and passes over those. It is not [verified](Self::verify).
    pub fn tail(&mut self, ids: Ids) -> Result<Tail> {
        self.read_tail(ids).map_err(|fault| self.file.explain(fault))
    }

    fn read_tail(&mut self, ids: Ids) -> Result<Tail> {
        let (rows, width) = (self.party.rows, self.width);
        let place = self.start + 2 * rows as u64 * width as u64..self.file.end()?;
        let mut input = self.file.fields(place)?;
        let labels = input.shorts(rows)?.into_iter().map(i16::cast_unsigned).collect();
        let basis = match input.count()? {
            0 => None,
            1 => {
                let axes = input.count()?;
                limits::check("the number of axes", axes, limits::AXES)?;
                Some(Basis { width, entries: input.shorts(axes * width)? })
            }
            count => return Err(invalid(format!("it holds {count} values where at most one belongs"))),
        };
        let ids = input.ids(rows, ids)?;
        let crowns = if self.has_crowns { input.crowns()? } else { Vec::new() };
        match input.0.limit() {
            0 => Ok(Tail { labels, basis, ids, crowns }),
            spare => Err(FormatError::SpareBytes(spare as usize).into()),
        }
    }

    /// The whole opening, with its crowns. It is not held to any terms.
    pub fn whole(mut self) -> Result<(Opening, Vec<Crown>)> {
        let Tail { labels, basis, ids, crowns } = self.tail(Ids::Kept)?;
        let mut hasher = self.hash_head()?;
        let features = self.features(self.party.rows, &mut hasher)?;
        self.file.verify_from(hasher.count(), hasher)?;
        let Self { party, secret, width, .. } = self;
        Ok((Opening { party, secret, rows: Rows { width, features, labels }, basis, ids }, crowns))
    }

    /// Its blocks under these terms, to which every part of it is held. The hash of the terms is not looked at.
    pub fn blocks(mut self, terms: &Terms) -> Result<Blocks<'a>> {
        let Tail { labels, basis, mut crowns, .. } = self.tail(Ids::Skipped)?;
        self.check_shape(terms, basis.as_ref()).map_err(|fault| self.file.explain(fault))?;
        let ranges = Vec::from_iter(terms.blocks(self.party.rows));
        let basis_crown = crowns.get(ranges.len()).cloned();
        crowns.truncate(ranges.len());
        Ok(Blocks {
            hasher: self.hash_head()?,
            reader: self,
            basis,
            basis_crown,
            labels,
            classes: terms.classes(),
            ranges: ranges.into_iter(),
            crowns: crowns.into_iter(),
        })
    }

    fn check_shape(&self, terms: &Terms, basis: Option<&Basis>) -> Result<()> {
        let (rows, width) = (self.party.rows, terms.features());
        if self.width != width {
            return Err(invalid(format!("it does not hold {rows} rows of {width} features")));
        }
        match (basis, terms.axes.filter(|_| self.party.name.is_buyer())) {
            (None, None) => Ok(()),
            (Some(basis), Some(axes)) if basis.axes().len() == axes => Ok(basis.validate()?),
            _ => Err(invalid("its axes are not those that the terms ask for")),
        }
    }

    /// Leaves the file at its features.
    fn hash_head(&mut self) -> Result<blake3::Hasher> {
        let mut hasher = blake3::Hasher::new();
        hasher.update_reader(self.file.fields(0..self.start)?.0)?;
        Ok(hasher)
    }

    /// The next rows' features. The tail has been found, so the file is long enough for them.
    fn features(&mut self, rows: usize, hasher: &mut blake3::Hasher) -> Result<Vec<i16>> {
        let mut features = vec![0i16; rows * self.width];
        self.file.0.read_exact(features.as_mut_bytes())?;
        hasher.update(features.as_bytes());
        Ok(from_little_endian(features))
    }
}

/// Some of a party's rows, which are committed together.
pub struct Block {
    /// The rows.
    pub rows: Rows,
    /// Their crown, if the party kept one.
    pub crown: Option<Crown>,
}

/// An opening's blocks, in order. The last comes only if the whole file matches its checksum, and nothing follows a fault.
pub struct Blocks<'a> {
    /// The buyer's axes, if it has any.
    pub basis: Option<Basis>,
    /// Their crown, if the buyer kept one.
    pub basis_crown: Option<Crown>,
    reader: OpeningReader<'a>,
    labels: Vec<u16>,
    classes: usize,
    ranges: vec::IntoIter<Range<usize>>,
    crowns: vec::IntoIter<Crown>,
    /// Of all that precedes the next block.
    hasher: blake3::Hasher,
}

impl Blocks<'_> {
    fn read(&mut self, range: Range<usize>) -> Result<Block> {
        zkv_system::stop::checkpoint();
        let features = self.reader.features(range.len(), &mut self.hasher)?;
        let rows = Rows { width: self.reader.width, features, labels: self.labels[range.clone()].to_vec() };
        let checked = zkv_driver::internal::check_rows(&rows, range.start, self.classes);
        checked.map_err(|error| self.reader.file.explain(error.into()))?;
        if range.end == self.labels.len() {
            self.reader.file.verify_from(self.hasher.count(), self.hasher.clone())?;
        }
        Ok(Block { rows, crown: self.crowns.next() })
    }
}

impl Iterator for Blocks<'_> {
    type Item = Result<Block>;

    fn next(&mut self) -> Option<Result<Block>> {
        let range = self.ranges.next()?;
        Some(self.read(range).inspect_err(|_| self.ranges = Vec::new().into_iter()))
    }
}

/// A file that ends with the hash of all before it.
struct File<'a>(BufReader<Box<dyn Source + 'a>>);

impl File<'_> {
    /// Where the checksum begins.
    fn end(&mut self) -> Result<u64> {
        Ok(self.0.seek(SeekFrom::End(0))?.checked_sub(CHECKSUM_BYTES).ok_or(FormatError::Truncated)?)
    }

    fn fields(&mut self, place: Range<u64>) -> Result<Fields<impl Read>> {
        let length = place.end.checked_sub(place.start).ok_or(FormatError::Truncated)?;
        self.0.seek(SeekFrom::Start(place.start))?;
        Ok(Fields(self.0.by_ref().take(length)))
    }

    /// Holds the file to its checksum, given the hash of what precedes `start`.
    fn verify_from(&mut self, start: u64, mut hasher: blake3::Hasher) -> Result<()> {
        let end = self.end()?;
        hasher.update_reader(self.fields(start..end)?.0)?;
        let checksum = Fields(self.0.by_ref().take(CHECKSUM_BYTES)).array::<32>()?;
        if hasher.finalize() == checksum { Ok(()) } else { Err(FormatError::Checksum.into()) }
    }

    /// A damaged file is called damaged, whatever was first found wrong in it.
    fn explain(&mut self, fault: Fault) -> Fault {
        match fault {
            Fault::Format(_) => self.verify_from(0, blake3::Hasher::new()).err().unwrap_or(fault),
            _ => fault,
        }
    }
}

/// A stretch of a file in the binary encoding. It allocates only for bytes that are really there.
struct Fields<R>(io::Take<R>);

impl<R: Read> Fields<R> {
    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.0.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn count(&mut self) -> Result<usize> {
        Ok(u32::from_le_bytes(self.array()?) as usize)
    }

    fn count_up_to(&mut self, what: &'static str, most: usize) -> Result<usize> {
        let count = self.count()?;
        Ok(limits::check(what, count, 0..=most).map(|()| count)?)
    }

    fn shorts(&mut self, count: usize) -> Result<Vec<i16>> {
        if 2 * count as u64 > self.0.limit() {
            return Err(FormatError::Truncated.into());
        }
        let mut shorts = vec![0i16; count];
        self.0.read_exact(shorts.as_mut_bytes())?;
        Ok(from_little_endian(shorts))
    }

    /// A text of this length, in a buffer that is used again.
    fn text<'b>(&mut self, length: usize, buffer: &'b mut Vec<u8>) -> Result<&'b str> {
        buffer.clear();
        if self.0.by_ref().take(length as u64).read_to_end(buffer)? < length {
            return Err(FormatError::Truncated.into());
        }
        str::from_utf8(buffer).map_err(|_| invalid("it holds text that is not UTF-8"))
    }

    /// The party, its secret and the number of features.
    fn head(&mut self) -> Result<(Committer, Key, usize)> {
        let terms = TermsHash(self.array()?);
        let length = self.count_up_to("the length of a name", *limits::TEXT_BYTES.end())?;
        let name = self.text(length, &mut Vec::new())?.to_owned().try_into()?;
        let party = Committer { terms, name, rows: self.count()? };
        if party.name.is_buyer() {
            limits::check("the number of validation rows", party.rows, limits::VALIDATION_ROWS)?;
        } else {
            limits::check("a provider's number of rows", party.rows, limits::TRAINING_ROWS)?;
        }
        let secret = Key::new(self.array()?);
        let width = self.count()?;
        limits::check("the number of features", width, limits::FEATURES)?;
        Ok((party, secret, width))
    }

    fn ids(&mut self, rows: usize, wanted: Ids) -> Result<Vec<String>> {
        let count = self.count_up_to("the length of a list", rows)?;
        if count != 0 && count != rows {
            return Err(invalid(format!("it has {count} IDs for {rows} rows")));
        }
        let mut ids = Vec::new();
        let mut buffer = Vec::new();
        for _ in 0..count {
            let length = self.count()?;
            let id = self.text(length, &mut buffer)?;
            if wanted == Ids::Kept {
                ids.push(id.to_owned());
            }
        }
        Ok(ids)
    }

    fn crowns(&mut self) -> Result<Vec<Crown>> {
        let count = self.count_up_to("the length of a list", *limits::BLOCKS.end())?;
        if count == 0 {
            return Err(invalid("its list of crowns is empty"));
        }
        let crown = |_| {
            let mut nodes =
                vec![Node::default(); self.count_up_to("the number of nodes in a crown", CROWN_NODES)?];
            self.0.read_exact(nodes.as_flattened_mut())?;
            Ok(Crown::new(nodes))
        };
        (0..count).map(crown).collect()
    }
}

pub(super) fn from_little_endian(mut shorts: Vec<i16>) -> Vec<i16> {
    if cfg!(target_endian = "big") {
        shorts.iter_mut().for_each(|short| *short = short.swap_bytes());
    }
    shorts
}
