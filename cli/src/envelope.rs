//! Openings in transit: encrypted to the operator's key, in the age format.

use std::fmt;
use std::io::{Read, Write};
use std::path::Path;
use std::str::FromStr;

use age::secrecy::ExposeSecret;
use age::x25519::{Identity, Recipient};
use age::{DecryptError, Decryptor, Encryptor};
use zeroize::Zeroizing;
use zkv_core::market::utf8;

use crate::files::{self, Access};
use crate::{Error, Result};

/// How a file in the age format starts, in binary and in armour.
const MARKS: [&[u8]; 2] = [b"age-encryption.org/", b"-----BEGIN AGE ENCRYPTED FILE-----"];
const SECRET_PREFIX: &str = "AGE-SECRET-KEY-";

/// The operator's public key, written `age1...`.
#[derive(Clone, Debug)]
pub struct OperatorPublicKey(Recipient);

impl FromStr for OperatorPublicKey {
    type Err = Error;

    /// The error never repeats the text, which may be a secret given by mistake.
    fn from_str(text: &str) -> Result<Self> {
        Self::among(text).ok_or_else(|| {
            let cause =
                if text.contains(SECRET_PREFIX) { "this is a secret key" } else { "this is no public key" };
            Error::input(cause).remedy("Give the operator's public key, which starts with age1.")
        })
    }
}

impl OperatorPublicKey {
    /// Reads a file that holds one public key.
    pub fn load(path: &Path) -> Result<Self> {
        String::from_utf8_lossy(&utf8(&files::read(path)?))
            .parse()
            .map_err(|error: Error| error.in_file(path))
    }

    fn among(text: &str) -> Option<Self> {
        let [line] = lines(text).collect::<Vec<_>>()[..] else { return None };
        line.parse().ok().map(Self)
    }

    pub(crate) fn encrypt(&self, plain: &[u8]) -> Vec<u8> {
        const IN_MEMORY: &str = "one X25519 recipient is enough, and memory takes any write";
        let encryptor =
            Encryptor::with_recipients([&self.0 as &dyn age::Recipient].into_iter()).expect(IN_MEMORY);
        let mut writer = encryptor.wrap_output(Vec::new()).expect(IN_MEMORY);
        writer.write_all(plain).and_then(|()| writer.finish()).expect(IN_MEMORY)
    }
}

impl fmt::Display for OperatorPublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The operator's first step: writes a new secret key, as `age-keygen` would, and returns its public key.
///
/// It never overwrites a file.
pub fn keygen(path: &Path) -> Result<OperatorPublicKey> {
    let identity = Identity::generate();
    let public = OperatorPublicKey(identity.to_public());
    let text = Zeroizing::new(format!("# public key: {public}\n{}\n", identity.to_string().expose_secret()));
    files::ensure_absent([path.to_owned()])?;
    files::create_all(&[(path.to_owned(), Access::Private, text.as_bytes())]).map(|()| public)
}

/// The secret keys in one of the operator's key files.
pub(crate) struct OperatorKeys(Vec<Identity>);

impl OperatorKeys {
    pub fn load(path: &Path) -> Result<Self> {
        let bytes = Zeroizing::new(files::read(path)?);
        let bytes = Zeroizing::new(utf8(&bytes).into_owned());
        let keys = lines(str::from_utf8(&bytes).unwrap_or_default()).map(|line| line.parse().ok());
        keys.collect::<Option<Vec<_>>>().filter(|keys| !keys.is_empty()).map(Self).ok_or_else(|| {
            Error::input("this is not an operator's secret key").in_file(path).remedy(format!(
                "Give --key the file that zkv keygen wrote, whose key starts with {SECRET_PREFIX}."
            ))
        })
    }

    /// The plain bytes, which exist only in memory. The error completes "the opening of NAME ...".
    pub fn decrypt(&self, sealed: &[u8]) -> Result<Zeroizing<Vec<u8>>, String> {
        // A buffer that grew would leave copies of the rows behind.
        let mut plain = Zeroizing::new(Vec::with_capacity(sealed.len()));
        let keys = self.0.iter().map(|key| key as &dyn age::Identity);
        let read = Decryptor::new_buffered(age::armor::ArmoredReader::new(sealed))
            .and_then(|decryptor| Ok(decryptor.decrypt(keys)?.read_to_end(&mut plain)?));
        match read {
            Ok(_) => Ok(plain),
            Err(DecryptError::NoMatchingKeys) => Err("is encrypted to another key than the one given".into()),
            Err(_) => Err("is damaged, and cannot be decrypted".into()),
        }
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
