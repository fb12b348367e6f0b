//! The buyer's release of the keys to the roster's uploads.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};

use age::{DecryptError, Decryptor, Identity};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;
use zkv_core::internal::signing::{is_signed, sign};
use zkv_core::keys::Key;
use zkv_core::market::{BuyerKey, Commitment, Lineup, PartyName};

use super::{Entry, Listing, digest, message, wrap_identity};
use crate::envelope::{CHUNK_BYTES, OperatorKeys, decrypt, header, identity_from};
use crate::{Error, ErrorCode, Result};

const RELEASE: &str = "zkv 3 release";

/// The key to each upload of a proved roster, in its order, encrypted to the operator and signed by the buyer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Release {
    #[serde(with = "hex")]
    keys: Vec<u8>,
    #[serde(with = "hex")]
    signature: [u8; 64],
}

impl Release {
    /// Unwraps the keys of the roster's entries, and of no other. The error names every one that fails.
    pub fn new(lineup: &Lineup, entries: &[Entry], key: &BuyerKey) -> Result<Self> {
        let listing = Listing { terms: lineup.contract().clone(), buyer: lineup.first().buyer.clone() };
        let identity = wrap_identity(key, listing.id()?);
        let entries =
            HashMap::<_, _>::from_iter(entries.iter().map(|entry| (digest(&entry.commitment), entry)));
        let unwrap = |commitment: &Commitment| {
            let digest = digest(commitment);
            let plain = entries.get(&digest).and_then(|entry| decrypt(&[&identity], &entry.wrapped_key).ok());
            let key = plain.as_ref().and_then(|plain| plain.strip_suffix(&digest)?.try_into().ok());
            key.map(Key::new).ok_or_else(|| {
                let name = &commitment.party.name;
                Error::new(
                    ErrorCode::BadKey,
                    format!("the entry of {name} has no key to an upload of its own"),
                )
                .about(name)
                .remedy("Ask it to join again, or seal --without it.")
            })
        };
        let keys = Error::all(lineup.roster().providers.iter().map(unwrap))?;
        let keys = Zeroizing::new(Vec::from_iter(keys.iter().flat_map(|key| *key.expose())));
        let keys = listing.operator()?.encrypt_plainly(&keys);
        Ok(Self { signature: sign(key, RELEASE, &signed(lineup, &keys)), keys })
    }

    /// The keys, if the buyer released them for this very roster.
    pub fn open(&self, lineup: &Lineup, operator: &OperatorKeys) -> Result<UploadKeys> {
        let refuse = |cause| Error::new(ErrorCode::BadKey, cause);
        let providers = &lineup.roster().providers;
        if !is_signed(lineup.first().terms.buyer_key, RELEASE, &signed(lineup, &self.keys), &self.signature) {
            return Err(refuse("the buyer has not signed this release for this roster"));
        }
        let plain = operator.decrypt(&self.keys).map_err(|_| refuse("the release cannot be decrypted"))?;
        match plain.as_chunks() {
            (keys, []) if keys.len() == providers.len() => {
                let names = providers.iter().map(|provider| provider.party.name.clone());
                Ok(UploadKeys(names.zip(keys.iter().copied().map(Key::new)).collect()))
            }
            _ => Err(refuse("the release does not have one key for each provider")),
        }
    }
}

fn signed(lineup: &Lineup, keys: &[u8]) -> Vec<u8> {
    message(&[&lineup.first_hash().0, &lineup.roster().hash().0, keys])
}

/// The keys to one roster's uploads.
pub struct UploadKeys(HashMap<PartyName, Key>);

impl UploadKeys {
    /// Takes the buyer's lock off an upload. What it writes is still encrypted to the operator.
    pub fn unlock(&self, name: &PartyName, mut upload: impl BufRead, mut out: impl Write) -> Result<()> {
        use io::ErrorKind::{InvalidData, UnexpectedEof};
        let damaged = || {
            let cause =
                format!("the upload of {name} is damaged, or is not locked under the key of its entry");
            Error::new(ErrorCode::BadOpening, cause).about(name)
        };
        let identity = identity_from(self.0.get(name).ok_or_else(damaged)?);
        unlock(&identity, &mut upload, &mut out).map_err(|error| match error {
            // The library reports a bad or a missing chunk as one of these. Any other is the machine's fault.
            DecryptError::Io(error) if !matches!(error.kind(), InvalidData | UnexpectedEof) => {
                Error::new(ErrorCode::WriteFailed, format!("cannot unlock the upload of {name}: {error}"))
            }
            _ => damaged(),
        })
    }
}

/// Neither of an upload's two headers has a sighting, so a long one is refused here, before anything parses it.
///
/// It is not generic, so it is compiled with this crate's optimisation and not with its caller's.
fn unlock(key: &dyn Identity, mut upload: &mut dyn BufRead, out: &mut dyn Write) -> Result<(), DecryptError> {
    let outer = header::read(&mut upload, header::SHORT_BYTES)?;
    let unlocked = Decryptor::new_buffered(outer.chain(upload))?.decrypt([key].into_iter())?;
    let mut unlocked = BufReader::with_capacity(CHUNK_BYTES, unlocked);
    out.write_all(&header::read(&mut unlocked, header::SHORT_BYTES)?)?;
    io::copy(&mut unlocked, out)?;
    Ok(out.flush()?)
}
