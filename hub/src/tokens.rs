//! Making, listing and revoking buyers' tokens, whether or not the hub is running.

use std::path::Path;

use zeroize::Zeroizing;
use zkv_files::Access;
use zkv_steps::internal::hub::token_hash;
use zkv_steps::{Error, ErrorCode, Result};

use crate::folder::StateFolder;
use crate::store::Store;

/// Lets a scanner of leaked secrets, or a person, tell what a token is.
const PREFIX: &str = "zkvhub_";
/// A token's ID is this much of its hash: enough that no two are alike.
const ID_BYTES: usize = 6;
const MOST_NAME_BYTES: usize = 64;

/// What is kept of a token, besides its hash.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TokenRecord {
    /// Its ID, which is no secret.
    pub id: String,
    /// Its buyer. All of one buyer's tokens reach the same markets.
    pub name: String,
    /// When it was made, in seconds since 1970.
    pub created: u64,
    /// When it was revoked, if it was.
    pub revoked: Option<u64>,
}

/// A token as it is made. It cannot be shown again.
pub struct NewToken {
    /// Its ID, which is no secret.
    pub id: String,
    /// The token.
    pub secret: Zeroizing<String>,
}

/// One hub's tokens.
pub struct Tokens(Store);

impl Tokens {
    /// Those of the hub with this state folder, which is made if it is missing.
    pub fn create(state: &Path) -> Result<Self> {
        zkv_files::create_folder(state, Access::Private)?;
        Store::open(&StateFolder(state.into()).store()).map(Self)
    }

    /// Those of a hub that exists.
    pub fn open(state: &Path) -> Result<Self> {
        let path = StateFolder(state.into()).store();
        if !path.exists() {
            let error = Error::new(ErrorCode::UnreadableFile, "there is no hub here").in_file(state);
            return Err(error.remedy("Give --state the folder that zkv hub serve has."));
        }
        Store::open(&path).map(Self)
    }

    /// Makes another token for this buyer.
    pub fn issue(&self, name: &str) -> Result<NewToken> {
        let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "._-@".contains(letter);
        if !(1..=MOST_NAME_BYTES).contains(&name.len()) || !name.chars().all(is_allowed) {
            let rule = format!("a buyer's name has 1 to {MOST_NAME_BYTES} letters, digits and . _ - @");
            return Err(Error::new(ErrorCode::BadName, rule));
        }
        let secret = Zeroizing::new(format!("{PREFIX}{}", hex::encode(&random_secret()?[..])));
        let hash = token_hash(&secret);
        let id = hex::encode(&hash[..ID_BYTES]);
        self.0.write(|records| records.add_token(&id, name, &hash))?;
        Ok(NewToken { id, secret })
    }

    /// Every token, from the oldest.
    pub fn list(&self) -> Result<Vec<TokenRecord>> {
        Ok(self.0.read(|records| records.tokens())?)
    }

    /// Revokes the token with this ID, or all of the buyer with this name, and gives them. Markets stay.
    pub fn revoke(&self, id_or_name: &str) -> Result<Vec<TokenRecord>> {
        self.0.write(|records| records.revoke_tokens(id_or_name))?;
        let mut revoked = self.list()?;
        revoked.retain(|token| token.id == id_or_name || token.name == id_or_name);
        if revoked.is_empty() {
            // The text is not repeated, since it may be a token given by mistake.
            let error = Error::new(ErrorCode::BadName, "no token has this ID, and no buyer this name");
            return Err(error.remedy("zkv hub tokens lists them."));
        }
        Ok(revoked)
    }
}

pub(crate) fn random_secret() -> Result<Zeroizing<[u8; 32]>> {
    let mut secret = Zeroizing::new([0; 32]);
    aws_lc_rs::rand::fill(&mut *secret).map_err(|_| Error::failed("the system gives no random numbers"))?;
    Ok(secret)
}
