use crate::limits::LimitError;

/// Why some bytes are not a usable terms, commitment, opening, statement, receipt or key file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FormatError {
    /// The bytes are of another kind.
    #[error("this is not a {expected} file")]
    WrongKind {
        /// The kind that was wanted.
        expected: &'static str,
    },
    /// The bytes are from another release.
    #[error("it has format version {0}, which this release does not read: use a newer zkv")]
    Version(u64),
    /// The bytes end early.
    #[error("it is cut short")]
    Truncated,
    /// The bytes go on after the end.
    #[error("it has {0} spare bytes at its end")]
    SpareBytes(usize),
    /// The bytes are not those that were written.
    #[error("it is damaged: its checksum does not match")]
    Checksum,
    /// The JSON is malformed, or has the wrong fields.
    #[error("its JSON is not as expected: {0}")]
    Json(String),
    /// A size is outside its limit.
    #[error(transparent)]
    Limit(#[from] LimitError),
    /// The statement is not signed by the key in its terms.
    #[error("the seal is not the buyer's signature on this statement")]
    Seal,
    /// The fields contradict each other or a rule.
    #[error("{0}")]
    Invalid(String),
}

/// Refuses with [`FormatError::Invalid`] unless the condition holds.
macro_rules! ensure {
    ($holds:expr, $($message:tt)+) => {
        if !$holds {
            return Err($crate::market::FormatError::Invalid(format!($($message)+)));
        }
    };
}
pub(super) use ensure;
