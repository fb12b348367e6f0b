//! Openings in transit: encrypted to the operator's key, in the age format.
//!
//! The plain text is the opening's own file. What it is for goes in a stanza of the header, which the
//! header's MAC covers, and which other programs that read age pass over.

pub(crate) mod header;

use std::cell::RefCell;
use std::collections::HashSet;
use std::fmt;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, Write};
use std::str::FromStr;

use age::armor::ArmoredReader;
use age::secrecy::ExposeSecret;
use age::stream::StreamWriter;
use age::x25519::{Identity, Recipient};
use age::{DecryptError, Decryptor, EncryptError, Encryptor};
use age_core::format::{FileKey, Stanza};
use bech32::{FromBase32, ToBase32, Variant};
use zeroize::Zeroizing;
use zkv_core::keys::Key;
use zkv_core::market::{FormatError, Sighting, utf8};

use crate::input::Document;
use crate::openings::Source;
use crate::{Error, ErrorCode, Result};

const BINARY_MARK: &[u8] = b"age-encryption.org/";
/// How a file in the age format starts, in binary and in armour.
const MARKS: [&[u8]; 2] = [BINARY_MARK, b"-----BEGIN AGE ENCRYPTED FILE-----"];
/// The plain text that age encrypts at once.
pub(crate) const CHUNK_BYTES: usize = 1 << 16;
const SECRET_PREFIX: &str = "AGE-SECRET-KEY-";
/// The tag of the stanza whose one argument is a sighting, in hexadecimal. As a body it would take thousands of
/// lines, and the library parses a header again after each line.
const SIGHTING_TAG: &str = "zkv-sighting";
/// The tag of the stanza whose one argument is the pin of a hub's listing, in hexadecimal.
const LISTING_TAG: &str = "zkv-listing";

/// The operator's public key, written `age1...`.
#[derive(Clone, Debug)]
pub struct OperatorPublicKey(Recipient);

impl FromStr for OperatorPublicKey {
    type Err = Error;

    /// The error never repeats the text, which may be a secret given by mistake.
    fn from_str(text: &str) -> Result<Self> {
        let recipient = match Vec::from_iter(lines(text))[..] {
            [line] => line.parse().ok(),
            _ => None,
        };
        let cause = match recipient {
            Some(recipient) if keeps_secrets(&recipient) => return Ok(Self(recipient)),
            Some(_) => "anyone could read what is encrypted to this key",
            None if text.contains(SECRET_PREFIX) => "this is a secret key",
            None => "this is no public key",
        };
        Err(Error::new(ErrorCode::BadKey, cause)
            .remedy("Give the operator's public key, which starts with age1."))
    }
}

/// Whether the key is not a point of small order, with which every sender would share the secret zero.
fn keeps_secrets(recipient: &Recipient) -> bool {
    let words = bech32::decode(&recipient.to_string()).map(|(_, words, _)| words);
    let point =
        words.and_then(|words| Vec::<u8>::from_base32(&words)).ok().and_then(|bytes| bytes.try_into().ok());
    point.is_some_and(|point| x25519_dalek::x25519([1; 32], point) != [0; 32])
}

/// The key that this text spells, if it keeps secrets.
pub(crate) fn sound_recipient(text: &str) -> Option<Recipient> {
    text.parse().ok().filter(keeps_secrets)
}

/// The identity whose secret is this key.
pub(crate) fn identity_from(key: &Key) -> Identity {
    let text = bech32::encode(&SECRET_PREFIX.to_lowercase(), key.expose().to_base32(), Variant::Bech32);
    Zeroizing::new(text.expect("the prefix is valid")).parse().expect("any 32 bytes are an identity")
}

/// Encrypts to one sound recipient whatever is written, until it is finished.
pub(crate) fn encrypting<W: Write>(recipient: &dyn age::Recipient, out: W) -> io::Result<StreamWriter<W>> {
    let encryptor = Encryptor::with_recipients([recipient].into_iter());
    encryptor.expect("one sound X25519 recipient is enough").wrap_output(out)
}

/// The same in memory.
pub(crate) fn encrypt(recipient: &dyn age::Recipient, plain: &[u8]) -> Vec<u8> {
    let encrypted = encrypting(recipient, Vec::new())
        .and_then(|mut writer| writer.write_all(plain).and_then(|()| writer.finish()));
    encrypted.expect("memory takes any write")
}

/// Reads a file's header, unless that would take too long or too much memory.
pub(crate) fn decryptor(mut sealed: impl BufRead) -> Result<Decryptor<impl BufRead>, DecryptError> {
    let header = header::read(&mut sealed, header::LONGEST_BYTES)?;
    Decryptor::new_buffered(Cursor::new(header).chain(sealed))
}

/// Decrypts a file in binary or in armour, into memory alone.
pub(crate) fn decrypt(
    keys: &[&dyn age::Identity],
    sealed: &[u8],
) -> Result<Zeroizing<Vec<u8>>, DecryptError> {
    // A buffer that grew would leave copies of the rows behind.
    let mut plain = Zeroizing::new(Vec::with_capacity(sealed.len()));
    let decryptor = decryptor(ArmoredReader::new(sealed))?;
    decryptor.decrypt(keys.iter().copied())?.read_to_end(&mut plain)?;
    Ok(plain)
}

/// What a party gave its opening for.
pub(crate) enum Purpose {
    /// The roster that it saw.
    Sighting(Box<Sighting>),
    /// Any roster with the terms and the buyer's commitment that have this pin.
    Listing([u8; 32]),
}

impl Purpose {
    fn to_stanza(&self) -> Stanza {
        let (tag, bytes) = match self {
            Self::Sighting(sighting) => (SIGHTING_TAG, sighting.to_bytes()),
            Self::Listing(pin) => (LISTING_TAG, pin.to_vec()),
        };
        Stanza { tag: tag.into(), args: vec![hex::encode(bytes)], body: Vec::new() }
    }

    /// `None` for a stanza that is not zkv's.
    fn of_stanza(stanza: &Stanza) -> Option<Result<Self, String>> {
        let bytes = || hex::decode(stanza.args.concat()).unwrap_or_default();
        let read = match stanza.tag.as_str() {
            SIGHTING_TAG => Sighting::from_bytes(&bytes()).map(|seen| Self::Sighting(seen.into())),
            LISTING_TAG => bytes().try_into().map(Self::Listing).map_err(|_| FormatError::Truncated),
            _ => return None,
        };
        Some(read.map_err(|error| format!("names its roster in a way that cannot be read: {error}")))
    }
}

impl OperatorPublicKey {
    /// Encrypts an opening's file, for this purpose alone.
    pub(crate) fn encrypt(
        &self,
        mut opening: impl Read,
        purpose: &Purpose,
        out: impl Write,
    ) -> io::Result<()> {
        let mut writer = encrypting(&WithPurpose { operator: &self.0, purpose }, out)?;
        let mut chunk = Zeroizing::new(vec![0; CHUNK_BYTES]);
        loop {
            zkv_system::stop::checkpoint();
            match opening.read(&mut chunk) {
                Ok(0) => return writer.finish().map(drop),
                Ok(length) => writer.write_all(&chunk[..length])?,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// Encrypts anything else.
    pub(crate) fn encrypt_plainly(&self, plain: &[u8]) -> Vec<u8> {
        encrypt(&self.0, plain)
    }
}

impl fmt::Display for OperatorPublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The operator as a recipient that adds a purpose's stanza to its own.
struct WithPurpose<'a> {
    operator: &'a Recipient,
    purpose: &'a Purpose,
}

impl age::Recipient for WithPurpose<'_> {
    fn wrap_file_key(&self, file_key: &FileKey) -> Result<(Vec<Stanza>, HashSet<String>), EncryptError> {
        let (mut stanzas, labels) = self.operator.wrap_file_key(file_key)?;
        stanzas.push(self.purpose.to_stanza());
        Ok((stanzas, labels))
    }
}

/// An identity that opens nothing, and keeps the purposes in the header that it is shown.
#[derive(Default)]
struct PurposeReader(RefCell<Vec<Result<Purpose, String>>>);

impl age::Identity for PurposeReader {
    fn unwrap_stanza(&self, stanza: &Stanza) -> Option<Result<FileKey, DecryptError>> {
        self.0.borrow_mut().extend(Purpose::of_stanza(stanza));
        None
    }
}

/// The secret keys in one of the operator's key files.
pub struct OperatorKeys(Vec<Identity>);

impl OperatorKeys {
    /// A new key's public half, and its file as `age-keygen` would write it.
    pub fn generate() -> (OperatorPublicKey, Zeroizing<String>) {
        let identity = Identity::generate();
        let public = OperatorPublicKey(identity.to_public());
        let text = format!("# public key: {public}\n{}\n", identity.to_string().expose_secret());
        (public, text.into())
    }

    /// Reads a file of age identities. Those of other kinds, such as a plugin's, are passed over.
    pub fn read(document: &Document) -> Result<Self> {
        let bytes = Zeroizing::new(utf8(&document.bytes).into_owned());
        let lines = lines(str::from_utf8(&bytes).unwrap_or_default());
        let keys = Vec::from_iter(lines.filter_map(|line| line.parse().ok()));
        if keys.is_empty() {
            return Err(document.error(ErrorCode::BadKey, "this is not an operator's secret key").remedy(
                format!("Give --key the file that zkv keygen wrote, whose key starts with {SECRET_PREFIX}."),
            ));
        }
        Ok(Self(keys))
    }

    /// The public half of the first key.
    pub fn public(&self) -> OperatorPublicKey {
        OperatorPublicKey(self.0[0].to_public())
    }

    /// The plain text of a short file. The error completes "the opening of NAME ...".
    pub(crate) fn decrypt(&self, sealed: &[u8]) -> Result<Zeroizing<Vec<u8>>, String> {
        let keys = Vec::from_iter(self.0.iter().map(|key| key as &dyn age::Identity));
        decrypt(&keys, sealed).map_err(undecryptable)
    }

    /// The plain text of a file in binary or in armour, which is decrypted as it is read, and what that is for. Files
    /// from d095a2d, or from another program, do not say. The error completes "the opening of NAME ...".
    pub(crate) fn decrypting<'a>(
        &self,
        mut sealed: impl Source + 'a,
    ) -> Result<(Box<dyn Source + 'a>, Vec<Purpose>), String> {
        let reader = PurposeReader::default();
        let mut keys = vec![&reader as &dyn age::Identity];
        keys.extend(self.0.iter().map(|key| key as &dyn age::Identity));
        let open = || -> Result<Box<dyn Source + 'a>, DecryptError> {
            let mut start = [0; BINARY_MARK.len()];
            sealed.read_exact(&mut start).and_then(|()| sealed.rewind())?;
            let sealed: Box<dyn Source> =
                if start == BINARY_MARK { Box::new(sealed) } else { Box::new(ArmoredReader::new(sealed)) };
            let mut sealed = BufReader::new(sealed);
            header::read(&mut sealed, header::LONGEST_BYTES)?;
            sealed.rewind()?;
            Ok(Box::new(Decryptor::new_buffered(sealed)?.decrypt(keys.into_iter())?))
        };
        let plain = open().map_err(undecryptable)?;
        Ok((plain, reader.0.into_inner().into_iter().collect::<Result<_, _>>()?))
    }
}

fn undecryptable(error: DecryptError) -> String {
    match error {
        DecryptError::NoMatchingKeys => "is encrypted to another key than the one given".into(),
        _ => "is damaged, and cannot be decrypted".into(),
    }
}

/// Whether these bytes start as a file in the age format does.
pub(crate) fn is_encrypted(bytes: &[u8]) -> bool {
    MARKS.iter().any(|mark| bytes.starts_with(mark))
}

/// A key file's lines, but for comments and blank ones.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.lines().map(str::trim);
    lines.filter(|line| !line.is_empty() && !line.starts_with('#'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_of_small_order_is_refused() {
        // The points 0 and 1, of orders 2 and 4, and 9, which generates the large group.
        for (point, is_sound) in [(0, false), (1, false), (9, true)] {
            let bytes: [u8; 32] = std::array::from_fn(|index| if index == 0 { point } else { 0 });
            let text = bech32::encode("age", bytes.to_base32(), Variant::Bech32).unwrap();
            assert_eq!(text.parse::<OperatorPublicKey>().is_ok(), is_sound, "{point}");
        }
    }

    #[test]
    fn an_identity_of_another_kind_spoils_no_key_file() {
        let count = |text: String| {
            let keys = OperatorKeys::read(&Document { name: "key".into(), bytes: text.into_bytes().into() });
            keys.map(|keys| keys.0.len()).map_err(|error| error.code())
        };
        let plugin = "AGE-PLUGIN-YUBIKEY-1QQQQQQQ\n";
        assert_eq!(count(format!("{plugin}{}", *OperatorKeys::generate().1)), Ok(1));
        assert_eq!(count(plugin.into()), Err(ErrorCode::BadKey));
    }
}
