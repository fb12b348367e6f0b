//! The authority's record of what it has signed.

use serde::{Deserialize, Serialize};
use zkv_core::market::{FormatError, JsonFile};

use super::{Role, date, now};

/// The last second of the year 9999, past which a certificate cannot say a time.
const LAST_SECOND: u64 = 253_402_300_799;

/// A role, with the administrators told from the other clients.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Rights {
    /// The coordinator's.
    Coordinator,
    /// A worker's.
    Worker,
    /// A client's, over its own jobs.
    Client,
    /// A client's, over every job.
    Admin,
}

impl Rights {
    pub(super) fn role(self) -> Role {
        match self {
            Self::Coordinator => Role::Coordinator,
            Self::Worker => Role::Worker,
            Self::Client | Self::Admin => Role::Client,
        }
    }
}

/// One certificate. Times are in seconds since 1970.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Issued {
    /// Whose it is. A name that was renewed has several.
    pub name: String,
    /// What it allows.
    pub role: Rights,
    /// Its serial number.
    #[serde(with = "hex")]
    pub serial: [u8; 16],
    /// The names by which a coordinator is dialled, besides this machine's.
    pub hosts: Vec<String>,
    /// When it was made.
    pub issued: u64,
    /// When it ends.
    pub expires: u64,
    /// When it was revoked.
    pub revoked: Option<u64>,
}

impl Issued {
    /// Whether it holds, and until or since when.
    pub fn state(&self) -> String {
        match self.revoked {
            Some(time) => format!("revoked on {}", date(time)),
            None if self.expires < now() => format!("expired on {}", date(self.expires)),
            None => format!("valid until {}", date(self.expires)),
        }
    }
}

/// `issued.json`, oldest first.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Register {
    pub certificates: Vec<Issued>,
}

impl JsonFile for Register {
    const FORMAT: &'static str = "zkv certificates";

    fn validate(&self) -> Result<(), FormatError> {
        let mut times = self
            .certificates
            .iter()
            .flat_map(|each| [each.issued, each.expires].into_iter().chain(each.revoked));
        if times.any(|time| time > LAST_SECOND) {
            return Err(FormatError::Invalid("it holds an impossible time".into()));
        }
        Ok(())
    }
}
