//! A fixed roster, in whichever of its three files the buyer has made.

use serde::de::Error as _;
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;
use zkv_core::market::{FormatError, JsonFile, Lineup, Pledge, Sighting, Statement};

/// The file that says most about a fixed roster. Its `format` tells which it is.
#[derive(Clone, Debug, PartialEq)]
pub enum SealedRoster {
    /// The signed statement.
    Statement(Statement),
    /// The signed roster, which waits for a drand round.
    Pledge(Pledge),
    /// The unsigned roster, which waits for the buyer to sign it with another beacon's value.
    Roster(Lineup),
}

impl SealedRoster {
    /// Reads and validates a file of any of the three kinds.
    pub fn from_json(bytes: &[u8]) -> Result<Self, FormatError> {
        match Pledge::from_json(bytes) {
            Err(FormatError::WrongKind { .. }) => {}
            pledge => return pledge.map(Self::Pledge),
        }
        match Lineup::from_json(bytes) {
            Err(FormatError::WrongKind { .. }) => Statement::from_json(bytes).map(Self::Statement),
            lineup => lineup.map(Self::Roster),
        }
    }

    /// The file's text.
    pub fn to_json(&self) -> String {
        match self {
            Self::Statement(statement) => statement.to_json(),
            Self::Pledge(pledge) => pledge.to_json(),
            Self::Roster(lineup) => lineup.to_json(),
        }
    }

    /// The terms, the first roster and the drops.
    pub fn lineup(&self) -> &Lineup {
        match self {
            Self::Statement(statement) => statement.lineup(),
            Self::Pledge(pledge) => pledge.lineup(),
            Self::Roster(lineup) => lineup,
        }
    }

    /// The statement, if that is what this is.
    pub fn statement(&self) -> Option<&Statement> {
        match self {
            Self::Statement(statement) => Some(statement),
            Self::Pledge(_) | Self::Roster(_) => None,
        }
    }

    /// What a party knows once it has seen this.
    pub fn sighting(&self) -> Sighting {
        match self {
            Self::Statement(statement) => statement.into(),
            Self::Pledge(pledge) => pledge.into(),
            Self::Roster(lineup) => lineup.into(),
        }
    }
}

impl Serialize for SealedRoster {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serde_json::from_str::<Value>(&self.to_json()).map_err(S::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SealedRoster {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_json(Value::deserialize(deserializer)?.to_string().as_bytes()).map_err(D::Error::custom)
    }
}
