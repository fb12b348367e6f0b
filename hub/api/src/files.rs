//! A market's public files as JSON values, so that the web and the command line have one format.

use serde::de::Error as _;
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;
use zkv_core::market::JsonFile;

/// A value that travels as its file does, with `format` and `version`, and is validated when it is read.
#[derive(Clone, Debug, PartialEq)]
pub struct File<T>(pub T);

impl<T: JsonFile> Serialize for File<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serde_json::from_str::<Value>(&self.0.to_json()).map_err(S::Error::custom)?.serialize(serializer)
    }
}

impl<'de, T: JsonFile> Deserialize<'de> for File<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Value::deserialize(deserializer)?.to_string();
        T::from_json(text.as_bytes()).map(Self).map_err(D::Error::custom)
    }
}
