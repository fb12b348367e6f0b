use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::FormatError;
use super::error::ensure;

/// A party's public name. It is safe as the stem of a file name on every system, and on a terminal.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct PartyName(String);

impl PartyName {
    /// The longest name, in bytes.
    pub const MAX_BYTES: usize = 64;

    /// The name under which the buyer commits.
    pub fn buyer() -> Self {
        Self("buyer".into())
    }

    /// Whether this is the buyer's name.
    pub fn is_buyer(&self) -> bool {
        self.0 == "buyer"
    }

    /// The name as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Characters that split a path, that Windows forbids, or that hide or reorder text on a screen.
fn is_unsafe(c: char) -> bool {
    c.is_control()
        || "/\\:*?\"<>|".contains(c)
        || matches!(c, '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}

/// Whether Windows would take a file of this name for a device.
fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).trim_end().to_ascii_lowercase();
    matches!(
        stem.as_bytes(),
        b"con" | b"prn" | b"aux" | b"nul" | [b'c', b'o', b'm', b'1'..=b'9'] | [b'l', b'p', b't', b'1'..=b'9']
    )
}

impl TryFrom<String> for PartyName {
    type Error = FormatError;

    fn try_from(name: String) -> Result<Self, FormatError> {
        let most = Self::MAX_BYTES;
        ensure!(
            (1..=most).contains(&name.len()),
            "a party's name must have 1 to {most} bytes, not {}",
            name.len()
        );
        ensure!(
            !name.contains(is_unsafe),
            "the name {name:?} cannot name a file: leave out control characters and / \\ : * ? \" < > |"
        );
        ensure!(
            !name.starts_with(['.', ' ', '-']) && !name.ends_with(['.', ' ']),
            "the name {name:?} cannot start with a dot, a dash or a space, nor end with a dot or a space"
        );
        ensure!(!is_device(&name), "the name {name:?} is a device's on Windows: choose another");
        Ok(Self(name))
    }
}

impl FromStr for PartyName {
    type Err = FormatError;

    fn from_str(name: &str) -> Result<Self, FormatError> {
        name.to_owned().try_into()
    }
}

impl fmt::Display for PartyName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
