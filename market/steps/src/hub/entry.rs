//! A provider's signed entry, its upload, and its withdrawal.

use std::io::{self, Read, Write};

use age::x25519::Identity;
use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, Zeroizing};
use zkv_core::internal::signing::{SigningKey, is_signed, sign};
use zkv_core::keys::{Key, MarketId, PublicKey};
use zkv_core::market::{Commitment, FormatError, JsonFile, PartyName};

use super::{Link, Listing, Seat, digest, message, pin};
use crate::commit::ensure_invited;
use crate::envelope::{Purpose, decrypt, encrypt, encrypting, identity_from, sound_recipient};
use crate::{Error, ErrorCode, Result, random};

const ENTRY: &str = "zkv 3 entry";
const WITHDRAWAL: &str = "zkv 3 withdrawal";
/// Far more than age makes of two hashes' worth.
const WRAPPED_KEY_BYTES: usize = 1 << 11;

/// A key that the provider makes as it first joins. The buyer holds every link, but not this.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OwnKey {
    #[serde(with = "hex")]
    secret: [u8; 32],
}

impl OwnKey {
    /// A new key.
    pub fn generate() -> Result<Self> {
        Ok(Self { secret: random::bytes()? })
    }

    /// Reads what [`Entry::encrypt_for_provider`] made.
    pub fn decrypt(&self, encrypted: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
        decrypt(&[&self.identity()], encrypted).map_err(|_| {
            Error::new(ErrorCode::BadReceipt, "the receipt is damaged, or is not encrypted to your key")
        })
    }

    fn signing_key(&self) -> SigningKey {
        SigningKey::new(*Key::new(self.secret).derive("signing", 0).expose())
    }

    fn identity(&self) -> Identity {
        identity_from(&Key::new(self.secret).derive("receipts", 0))
    }
}

impl Drop for OwnKey {
    fn drop(&mut self) {
        self.secret.zeroize();
    }
}

impl JsonFile for OwnKey {
    const FORMAT: &'static str = "zkv provider key";

    fn validate(&self) -> Result<(), FormatError> {
        Ok(())
    }
}

/// What a provider enters in a market, signed with its link's key and with its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    /// The market.
    pub market: MarketId,
    /// It rises with each entry of one provider, so that nobody can put an earlier one back.
    pub serial: u64,
    /// The provider's commitment.
    pub commitment: Commitment,
    /// The BLAKE3 hash of its upload.
    #[serde(with = "hex")]
    pub upload_hash: [u8; 32],
    /// The length of its upload.
    pub upload_bytes: u64,
    /// The upload's key and the commitment's digest, encrypted to the buyer.
    #[serde(with = "hex")]
    pub(super) wrapped_key: Vec<u8>,
    own_key: PublicKey,
    receipt_key: String,
    #[serde(with = "hex")]
    link_signature: [u8; 64],
    #[serde(with = "hex")]
    own_signature: [u8; 64],
}

impl Entry {
    /// The entry for a commitment, and the upload of its opening's file.
    pub fn new(
        link: &Link,
        listing: &Listing,
        own: &OwnKey,
        serial: u64,
        commitment: Commitment,
        opening_file: &[u8],
    ) -> Result<(Self, Vec<u8>)> {
        let mut upload = Vec::new();
        let entry = Self::with_upload(link, listing, own, serial, commitment, opening_file, &mut upload)?;
        Ok((entry, upload))
    }

    /// The same for an opening of any length, whose upload is written as it is read.
    pub fn with_upload(
        link: &Link,
        listing: &Listing,
        own: &OwnKey,
        serial: u64,
        commitment: Commitment,
        opening_file: impl Read,
        upload: impl Write,
    ) -> Result<Self> {
        let name = link.check(listing)?;
        if commitment.party.name != name {
            return Err(Error::new(
                ErrorCode::BadName,
                format!("this link is for {name}, and not {}", commitment.party.name),
            ));
        }
        let upload_key = Key::new(random::bytes()?);
        let operator = listing.operator()?;
        let lock = || {
            let hashed = Hashed { out: upload, hasher: blake3::Hasher::new() };
            let mut locked = encrypting(&identity_from(&upload_key).to_public(), hashed)?;
            operator.encrypt(opening_file, &Purpose::Listing(pin(&listing.buyer)), &mut locked)?;
            locked.finish()
        };
        let Hashed { hasher, .. } = lock().map_err(Error::of_stream)?;
        // The digest keeps another provider from passing this key off as its own, and so having it released.
        let to_wrap = Zeroizing::new([*upload_key.expose(), digest(&commitment)].concat());
        let mut entry = Self {
            market: link.market(),
            serial,
            commitment,
            upload_hash: hasher.finalize().into(),
            upload_bytes: hasher.count(),
            wrapped_key: encrypt(&listing.wrap_key()?, &to_wrap),
            own_key: own.signing_key().public(),
            receipt_key: own.identity().to_public().to_string(),
            link_signature: [0; 64],
            own_signature: [0; 64],
        };
        entry.link_signature = sign(&link.signing_key(), ENTRY, &entry.message());
        entry.own_signature = sign(&own.signing_key(), ENTRY, &entry.message());
        Ok(entry)
    }

    /// The provider.
    pub fn name(&self) -> &PartyName {
        &self.commitment.party.name
    }

    /// Checks that the holder of this seat's link made the entry for this market, and that it keeps to the terms.
    pub fn check(&self, listing: &Listing, seat: &Seat) -> Result<()> {
        let name = &seat.name;
        let refuse = |problem: &str| {
            Error::new(ErrorCode::BadCommitment, format!("the entry of {name} {problem}")).about(name)
        };
        let message = self.message();
        if self.name() != name || self.market != listing.id()? {
            return Err(refuse("is another provider's, or is for another market"));
        }
        if !is_signed(seat.key, ENTRY, &message, &self.link_signature)
            || !is_signed(self.own_key, ENTRY, &message, &self.own_signature)
        {
            return Err(refuse("is not signed by its provider"));
        }
        ensure_invited(&listing.terms, name, self.commitment.party.rows)?;
        listing
            .terms
            .check_commitment(&self.commitment)
            .map_err(|error| refuse(&format!("is unusable: {error}")))?;
        if self.wrapped_key.len() > WRAPPED_KEY_BYTES || sound_recipient(&self.receipt_key).is_none() {
            return Err(refuse("has a key that cannot be used"));
        }
        Ok(())
    }

    /// Checks that this entry, which has passed [`Entry::check`], may take the place of an earlier one.
    pub fn check_replaces(&self, earlier: &Self) -> Result<()> {
        let name = self.name();
        if self.own_key != earlier.own_key {
            return Err(Error::new(
                ErrorCode::BadKey,
                format!("somebody has joined as {name} already, with another key"),
            )
            .about(name)
            .remedy("Join from the folder that you used then. If that was not you, tell the buyer."));
        }
        if self.serial <= earlier.serial {
            return Err(Error::input(format!("{name} has made a later entry than this")).about(name));
        }
        Ok(())
    }

    /// Whether it was made with this key.
    pub fn is_by(&self, own: &OwnKey) -> bool {
        let key = own.signing_key().public();
        self.own_key == key && is_signed(key, ENTRY, &self.message(), &self.own_signature)
    }

    /// Encrypts a receipt so that only this provider can read it.
    pub fn encrypt_for_provider(&self, receipt: &[u8]) -> Result<Vec<u8>> {
        let key = sound_recipient(&self.receipt_key);
        let key =
            key.ok_or_else(|| Error::new(ErrorCode::BadKey, "the provider's key cannot be encrypted to"))?;
        Ok(encrypt(&key, receipt))
    }

    fn message(&self) -> Vec<u8> {
        message(&[
            &self.market.0,
            &self.serial.to_le_bytes(),
            &digest(&self.commitment),
            &self.upload_hash,
            &self.upload_bytes.to_le_bytes(),
            &self.wrapped_key,
            &self.own_key.0,
            self.receipt_key.as_bytes(),
        ])
    }
}

/// Hashes what it passes on.
struct Hashed<W> {
    out: W,
    hasher: blake3::Hasher,
}

impl<W: Write> Write for Hashed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.out.write(bytes)?;
        self.hasher.update(&bytes[..length]);
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// A provider's word that it takes one entry back. Only the hub can act on it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Withdrawal {
    #[serde(with = "hex")]
    signature: [u8; 64],
}

impl Withdrawal {
    /// The withdrawal of this entry.
    pub fn new(entry: &Entry, own: &OwnKey) -> Self {
        Self { signature: sign(&own.signing_key(), WITHDRAWAL, &entry.message()) }
    }

    /// Checks that it is of this very entry, and that its provider made it.
    pub fn check(&self, entry: &Entry) -> Result<()> {
        if is_signed(entry.own_key, WITHDRAWAL, &entry.message(), &self.signature) {
            return Ok(());
        }
        Err(Error::new(
            ErrorCode::BadKey,
            "the withdrawal is not signed for this entry by its provider's own key",
        )
        .about(entry.name()))
    }
}
