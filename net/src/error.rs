use std::error::Error as _;

use quinn::ConnectionError;

/// The application close code whose reason is a refusal, written for the peer's user.
pub(crate) const REFUSED: u32 = 1;

/// Why a peer could not be reached or understood.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NetError {
    /// Nothing answered, or the connection broke. Trying again may help.
    #[error("{0}")]
    Lost(String),
    /// One side does not accept the other's certificate.
    #[error(
        "the TLS handshake failed ({0}). Both sides need credentials from the same `zkv cluster init`, \
         which have not expired, and its --host must name the address that is dialled"
    )]
    Certificate(String),
    /// The peer turned us away, and said why.
    #[error("refused: {0}")]
    Refused(String),
    /// A frame is longer than its reader allows.
    #[error("a frame of {size} bytes is over the limit of {limit}")]
    Oversized {
        /// The frame's length.
        size: usize,
        /// The most that was allowed.
        limit: usize,
    },
    /// The stream ended where a frame, or the rest of one, was due.
    #[error("the stream was cut short")]
    Cut,
    /// The bytes are not the message that was due. They may be secret, so nothing of them is shown.
    #[error("a message is malformed")]
    Malformed,
}

impl NetError {
    /// Whether the same call could succeed later with nothing changed on this side.
    pub fn is_transient(&self) -> bool {
        matches!(self, Self::Lost(_) | Self::Cut)
    }
}

impl From<ConnectionError> for NetError {
    fn from(error: ConnectionError) -> Self {
        // QUIC carries TLS alerts in this range of codes.
        let is_alert = |code| (0x100..0x200).contains(&u64::from(code));
        match &error {
            ConnectionError::TransportError(here) if is_alert(here.code) => {
                Self::Certificate(here.reason.clone())
            }
            ConnectionError::ConnectionClosed(there) if is_alert(there.error_code) => {
                Self::Certificate(format!("the peer says: {}", String::from_utf8_lossy(&there.reason)))
            }
            ConnectionError::ApplicationClosed(close) if close.error_code == REFUSED.into() => {
                Self::Refused(String::from_utf8_lossy(&close.reason).into())
            }
            ConnectionError::TimedOut => Self::Lost("the peer fell silent".into()),
            _ => Self::Lost(format!("the connection ended: {error}")),
        }
    }
}

impl From<std::io::Error> for NetError {
    fn from(error: std::io::Error) -> Self {
        match error.source().and_then(|source| source.downcast_ref::<ConnectionError>()) {
            Some(cause) => cause.clone().into(),
            None if error.kind() == std::io::ErrorKind::UnexpectedEof => Self::Cut,
            None => Self::Lost(error.to_string()),
        }
    }
}
