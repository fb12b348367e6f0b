//! Openings in transit: encrypted to the operator's key, in the age format.
//!
//! The plain text is the opening's own file. The roster that it is for goes in a stanza of the header, which the
//! header's MAC covers, and which other programs that read age pass over.

use std::cell::RefCell;
use std::collections::HashSet;
use std::fmt;
use std::io::{Read, Write};
use std::str::FromStr;

use age::secrecy::ExposeSecret;
use age::x25519::{Identity, Recipient};
use age::{DecryptError, Decryptor, EncryptError, Encryptor};
use age_core::format::{FileKey, Stanza};
use bech32::FromBase32;
use zeroize::Zeroizing;
use zkv_core::market::{Sighting, utf8};

use crate::input::Document;
use crate::{Error, ErrorCode, Result};

/// How a file in the age format starts, in binary and in armour.
const MARKS: [&[u8]; 2] = [b"age-encryption.org/", b"-----BEGIN AGE ENCRYPTED FILE-----"];
const SECRET_PREFIX: &str = "AGE-SECRET-KEY-";
/// The tag of the stanza whose one argument is a sighting, in hexadecimal. As a body it would take thousands of
/// lines, and the library parses a header again after each line.
const SIGHTING_TAG: &str = "zkv-sighting";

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

impl OperatorPublicKey {
    /// Encrypts an opening's file, for the market that its party saw.
    pub(crate) fn encrypt(&self, opening: &[u8], sighting: &Sighting) -> Vec<u8> {
        const IN_MEMORY: &str = "one sound X25519 recipient is enough, and memory takes any write";
        let recipient = WithSighting { operator: &self.0, sighting };
        let encryptor =
            Encryptor::with_recipients([&recipient as &dyn age::Recipient].into_iter()).expect(IN_MEMORY);
        let mut writer = encryptor.wrap_output(Vec::new()).expect(IN_MEMORY);
        writer.write_all(opening).and_then(|()| writer.finish()).expect(IN_MEMORY)
    }
}

impl fmt::Display for OperatorPublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The operator as a recipient that adds a sighting's stanza to its own.
struct WithSighting<'a> {
    operator: &'a Recipient,
    sighting: &'a Sighting,
}

impl age::Recipient for WithSighting<'_> {
    fn wrap_file_key(&self, file_key: &FileKey) -> Result<(Vec<Stanza>, HashSet<String>), EncryptError> {
        let (mut stanzas, labels) = self.operator.wrap_file_key(file_key)?;
        let args = vec![hex::encode(self.sighting.to_bytes())];
        stanzas.push(Stanza { tag: SIGHTING_TAG.into(), args, body: Vec::new() });
        Ok((stanzas, labels))
    }
}

/// An identity that opens nothing, and keeps the sightings in the header that it is shown.
#[derive(Default)]
struct SightingReader(RefCell<Vec<String>>);

impl age::Identity for SightingReader {
    fn unwrap_stanza(&self, stanza: &Stanza) -> Option<Result<FileKey, DecryptError>> {
        if stanza.tag == SIGHTING_TAG {
            self.0.borrow_mut().push(stanza.args.concat());
        }
        None
    }
}

/// What an encrypted opening holds.
pub(crate) struct Decrypted {
    /// The opening's own file, which exists only in memory.
    pub opening: Zeroizing<Vec<u8>>,
    /// What its party saw. Files from d095a2d, or from another program, have none.
    pub sightings: Vec<Sighting>,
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

    /// The error completes "the opening of NAME ...".
    pub(crate) fn decrypt(&self, sealed: &[u8]) -> Result<Decrypted, String> {
        // A buffer that grew would leave copies of the rows behind.
        let mut opening = Zeroizing::new(Vec::with_capacity(sealed.len()));
        let reader = SightingReader::default();
        let keys = self.0.iter().map(|key| key as &dyn age::Identity);
        let keys = [&reader as &dyn age::Identity].into_iter().chain(keys);
        Decryptor::new_buffered(age::armor::ArmoredReader::new(sealed))
            .and_then(|decryptor| Ok(decryptor.decrypt(keys)?.read_to_end(&mut opening)?))
            .map_err(|error| match error {
                DecryptError::NoMatchingKeys => "is encrypted to another key than the one given",
                _ => "is damaged, and cannot be decrypted",
            })?;
        let read = |digits| {
            Sighting::from_bytes(&hex::decode(digits).unwrap_or_default())
                .map_err(|error| format!("names its roster in a way that cannot be read: {error}"))
        };
        Ok(Decrypted {
            opening,
            sightings: reader.0.into_inner().into_iter().map(read).collect::<Result<_, _>>()?,
        })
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
    use bech32::{ToBase32, Variant};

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
