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
    /// With clauses, such as a payoff, a list of drops that leaves the planes as they were, and segments.
    Three = 3,
}

impl Format {
    /// Every format, from the first.
    pub const ALL: &[Self] = &[Self::One, Self::Two, Self::Three];
    /// The format of a new market.
    pub const NEWEST: Self = Self::Three;

    /// The number that files give it.
    pub fn version(self) -> u32 {
        self as u32
    }

    /// Whether a proof vouches for each provider's total.
    pub fn has_vouchers(self) -> bool {
        self >= Self::Two
    }

    /// Whether a large market's rows are proved in [segments](crate::layout::Layout::segments).
    pub fn has_segments(self) -> bool {
        self >= Self::Three
    }

    /// Whether a statement holds a whole [`Lineup`](super::Lineup): clauses, a first roster and drops.
    pub fn has_lineup(self) -> bool {
        self >= Self::Three
    }
}

impl TryFrom<u32> for Format {
    type Error = FormatError;

    fn try_from(version: u32) -> Result<Self, FormatError> {
        let found = Self::ALL.iter().find(|format| format.version() == version);
        found.copied().ok_or(FormatError::Version(version.into()))
    }
}
