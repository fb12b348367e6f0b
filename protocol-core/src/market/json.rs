//! The JSON form of the public files, which people may want to read.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::ensure;
use super::{FORMAT_VERSION, FormatError, json_text};

/// A value stored as a JSON object that also carries `format` and `version`.
pub trait JsonFile: Serialize + DeserializeOwned {
    /// The value of `format`.
    const FORMAT: &'static str;

    /// The newest `version` that is read.
    const NEWEST_VERSION: u32 = FORMAT_VERSION;

    /// The value of `version`.
    fn version(&self) -> u32 {
        FORMAT_VERSION
    }

    /// Whether a file of this value may say that it has this `version`.
    fn may_have_version(&self, version: u32) -> bool {
        version == self.version()
    }

    /// Checks the limits, and that the fields agree with each other.
    fn validate(&self) -> Result<(), FormatError>;

    /// The file's text.
    fn to_json(&self) -> String {
        #[derive(Serialize)]
        struct File<'a, T> {
            format: &'a str,
            version: u32,
            #[serde(flatten)]
            body: &'a T,
        }
        let file = File { format: Self::FORMAT, version: self.version(), body: self };
        serde_json::to_string_pretty(&file).expect("these types have only string keys") + "\n"
    }

    /// Reads and validates a file. It may have a byte-order mark, and be in UTF-16 if that says so.
    /// No object in it may repeat a key.
    fn from_json(bytes: &[u8]) -> Result<Self, FormatError> {
        let malformed = |error: serde_json::Error| FormatError::Json(error.to_string());
        let wrong_kind = FormatError::WrongKind { expected: Self::FORMAT };
        let Some(mut fields) = json_text::object(bytes)? else { return Err(wrong_kind) };
        if fields.remove("format").is_none_or(|format| format != Self::FORMAT) {
            return Err(wrong_kind);
        }
        let version = match fields.remove("version").and_then(|version| version.as_u64()) {
            Some(version) if (1..=Self::NEWEST_VERSION.into()).contains(&version) => version,
            Some(version) => return Err(FormatError::Version(version)),
            None => return Err(FormatError::Json("missing field `version`".into())),
        };
        let value: Self = serde_json::from_value(fields.into()).map_err(malformed)?;
        ensure!(
            value.may_have_version(version as u32),
            "its version says {version}, but it is of version {}",
            value.version()
        );
        value.validate()?;
        Ok(value)
    }
}

/// An integer that may pass 2^53, written as a string so that no JSON reader rounds it.
pub(super) mod decimal {
    use std::fmt::Display;
    use std::str::FromStr;

    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(value: &impl Display, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(value)
    }

    pub fn deserialize<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(
        deserializer: D,
    ) -> Result<T, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
    }
}
