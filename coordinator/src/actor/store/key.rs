//! The key under which jobs' inputs are stored.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use zkv_core::keys::Key;

const LEAST_BYTES: u64 = 32;
/// What is read from a pipe or a device, which may never end.
const STREAM_BYTES: u64 = 1 << 20;

/// What makes one file's key its own, and a hash of that key, which tells another key from damage.
pub type Lock = [[u8; 32]; 2];
pub type Tag = [u8; 16];

/// A hash of the operator's `--store-key` file.
pub struct StoreKey(Key);

impl StoreKey {
    /// Reads a key that is kept outside the `state` folder.
    pub fn read(path: &Path, state: &Path) -> io::Result<Self> {
        let mut hasher = blake3::Hasher::new_derive_key("zkv 3 store key");
        let most = if path.is_file() { u64::MAX } else { STREAM_BYTES };
        let length = hasher.update_reader(File::open(path)?.take(most))?.count();
        let place = path.canonicalize().ok().zip(state.canonicalize().ok());
        let problem = if length < LEAST_BYTES {
            format!("it has {length} bytes, and needs {LEAST_BYTES} random ones")
        } else if length == most {
            "it has no end".into()
        } else if place.is_some_and(|(key, state)| key.starts_with(state)) {
            "it lies in the --state folder, with what it is to protect".into()
        } else {
            return Ok(Self(Key::new(hasher.finalize().into())));
        };
        Err(io::Error::other(problem))
    }

    /// The cipher of a new file, and what that file must keep to have it again.
    pub fn new_cipher(&self) -> io::Result<(Cipher, Lock)> {
        let mut salt = [0; 32];
        aws_lc_rs::rand::fill(&mut salt).map_err(|_| io::Error::other("the system gives no random bytes"))?;
        Ok(self.derive(salt))
    }

    /// A stored file's cipher, unless the file has another key.
    pub fn cipher(&self, lock: Lock) -> Option<Cipher> {
        let (cipher, expected) = self.derive(lock[0]);
        (expected == lock).then_some(cipher)
    }

    fn derive(&self, salt: [u8; 32]) -> (Cipher, Lock) {
        let file = Key::new(blake3::keyed_hash(self.0.expose(), &salt).into());
        let key =
            UnboundKey::new(&AES_256_GCM, file.derive("cipher", 0).expose()).expect("the key has 32 bytes");
        (Cipher(LessSafeKey::new(key)), [salt, *file.derive("check", 0).expose()])
    }
}

/// AES-256-GCM under one file's key. A part's place in the file is its nonce.
pub struct Cipher(LessSafeKey);

impl Cipher {
    pub fn encrypt(&self, place: usize, bytes: &mut [u8]) -> Tag {
        let tag = self.0.seal_in_place_separate_tag(nonce(place), Aad::empty(), bytes);
        tag.expect("a part is far shorter than the cipher allows")
            .as_ref()
            .try_into()
            .expect("a tag has 16 bytes")
    }

    /// Decrypts a part that is followed by its tag, and says whether the two match.
    pub fn decrypt(&self, place: usize, bytes: &mut [u8]) -> bool {
        self.0.open_in_place(nonce(place), Aad::empty(), bytes).is_ok()
    }
}

fn nonce(place: usize) -> Nonce {
    let mut nonce = [0; 12];
    nonce[..8].copy_from_slice(&(place as u64).to_le_bytes());
    Nonce::assume_unique_for_key(nonce)
}
