/// Why a service stopped, or a call did not succeed. The text says what to do.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The settings or the credentials are wrong, and trying again will not help.
    #[error("{0}")]
    Setup(String),
    /// The settings are right, but the work could not be done.
    #[error("{0}")]
    Failed(String),
}
