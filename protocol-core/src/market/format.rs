//! The formats of a proof.

use super::FormatError;

/// Which protocol proves a statement. The buyer's seal fixes it, so one statement has one proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Format {
    /// With no vouchers. Every release verifies it.
    One = 1,
    /// With vouchers.
    Two = 2,
}

impl Format {
    /// Every format, from the first.
    pub const ALL: &[Self] = &[Self::One, Self::Two];
    /// The format of a new market.
    pub const NEWEST: Self = Self::Two;

    /// The number that files give it.
    pub fn version(self) -> u32 {
        self as u32
    }

    /// Whether a proof vouches for each provider's total.
    pub fn has_vouchers(self) -> bool {
        self >= Self::Two
    }
}

impl TryFrom<u32> for Format {
    type Error = FormatError;

    fn try_from(version: u32) -> Result<Self, FormatError> {
        let found = Self::ALL.iter().find(|format| format.version() == version);
        found.copied().ok_or(FormatError::Version(version.into()))
    }
}
