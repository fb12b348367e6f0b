//! Messages on a stream: each is its length as four little-endian bytes, then its encoding.

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::AsyncReadExt;

use crate::message::MAX_FRAME;
use crate::{NetError, codec};

/// What is set aside on the word of a frame's length. Beyond it, memory grows as bytes arrive.
const FIRST_ALLOCATION: usize = 1 << 20;

/// The sending half of a stream. Dropping it ends the stream after what was sent.
#[derive(Debug)]
pub struct Sender(pub(crate) quinn::SendStream);

impl Sender {
    /// Sends one message, waiting while the peer's window is full. Returns the bytes written.
    pub async fn send<T: Serialize>(&mut self, message: &T) -> Result<usize, NetError> {
        let mut frame = codec::encode_after(vec![0; 4], message);
        let size = frame.len() - 4;
        if size > MAX_FRAME {
            return Err(NetError::Oversized { size, limit: MAX_FRAME });
        }
        frame[..4].copy_from_slice(&(size as u32).to_le_bytes());
        self.0.write_chunk(frame.into()).await.map_err(|error| match error {
            quinn::WriteError::ConnectionLost(cause) => cause.into(),
            _ => NetError::Cut,
        })?;
        Ok(size + 4)
    }

    /// Resolves when the peer no longer reads.
    pub fn abandoned(&self) -> impl Future<Output = ()> + use<> {
        let stopped = self.0.stopped();
        async { drop(stopped.await) }
    }

    /// The bare stream, for a protocol with its own framing.
    pub fn into_inner(self) -> quinn::SendStream {
        self.0
    }
}

/// The receiving half of a stream.
#[derive(Debug)]
pub struct Receiver {
    stream: quinn::RecvStream,
    received: u64,
}

impl Receiver {
    pub(crate) fn new(stream: quinn::RecvStream) -> Self {
        Self { stream, received: 0 }
    }

    /// Reads one message of at most `limit` bytes. If the future is dropped, the stream is unusable.
    pub async fn receive<T: DeserializeOwned>(&mut self, limit: usize) -> Result<T, NetError> {
        let size = self.stream.read_u32_le().await? as usize;
        if size > limit {
            return Err(NetError::Oversized { size, limit });
        }
        let mut body = Vec::with_capacity(size.min(FIRST_ALLOCATION));
        while body.len() < size {
            let chunk =
                self.stream.read_chunk(size - body.len(), true).await.map_err(std::io::Error::from)?;
            body.extend_from_slice(&chunk.ok_or(NetError::Cut)?.bytes);
        }
        self.received += size as u64 + 4;
        codec::decode(&body)
    }

    /// The bytes of all whole frames so far.
    pub fn received(&self) -> u64 {
        self.received
    }

    /// The bare stream, for a protocol with its own framing.
    pub fn into_inner(self) -> quinn::RecvStream {
        self.stream
    }
}
