//! The JSON form of the public files, which people may want to read.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{FORMAT_VERSION, FormatError};

/// A value stored as a JSON object that also carries `format` and `version`.
pub trait JsonFile: Serialize + DeserializeOwned {
    /// The value of `format`.
    const FORMAT: &'static str;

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
        let file = File { format: Self::FORMAT, version: FORMAT_VERSION, body: self };
        serde_json::to_string_pretty(&file).expect("these types have only string keys") + "\n"
    }

    /// Reads and validates a file. A byte-order mark, as some editors add, is allowed.
    fn from_json(bytes: &[u8]) -> Result<Self, FormatError> {
        let malformed = |error: serde_json::Error| FormatError::Json(error.to_string());
        let wrong_kind = FormatError::WrongKind { expected: Self::FORMAT };
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        if !bytes.trim_ascii_start().starts_with(b"{") {
            return Err(wrong_kind);
        }
        let mut fields: serde_json::Map<String, Value> = serde_json::from_slice(bytes).map_err(malformed)?;
        if fields.remove("format").is_none_or(|format| format != Self::FORMAT) {
            return Err(wrong_kind);
        }
        match fields.remove("version").and_then(|version| version.as_u64()) {
            Some(version) if version == u64::from(FORMAT_VERSION) => {}
            Some(version) => return Err(FormatError::Version(version)),
            None => return Err(FormatError::Json("missing field `version`".into())),
        }
        let value: Self = serde_json::from_value(fields.into()).map_err(malformed)?;
        value.validate()?;
        Ok(value)
    }
}

/// An integer that may pass 2^53, written as a string so that no JSON reader rounds it.
pub(super) mod decimal {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(value: &u64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(value)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
    }
}
