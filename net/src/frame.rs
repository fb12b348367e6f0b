//! Messages on a stream: each is its length as four little-endian bytes, then its encoding.
//!
//! Orders and answers are mostly blobs. Their large ones are left empty in the message and follow it as
//! frames of their own, so that neither side copies them.

use bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::AsyncReadExt;

use crate::message::{Blob, Cargo, MAX_FRAME};
use crate::{NetError, codec};

/// What is set aside on the word of a frame's length. Beyond it, memory grows as bytes arrive.
const FIRST_ALLOCATION: usize = 1 << 20;
/// It grows by this factor, so that few bytes move twice.
const GROWTH: usize = 32;
/// A blob of this size is worth a frame of its own.
const LARGE_BLOB: usize = 1 << 14;

/// The sending half of a stream. Dropping it ends the stream after what was sent.
#[derive(Debug)]
pub struct Sender(pub(crate) quinn::SendStream);

impl Sender {
    /// Sends one message, waiting while the peer's window is full. Returns the bytes written.
    pub async fn send<T: Serialize>(&mut self, message: &T) -> Result<usize, NetError> {
        self.write(vec![codec::encode(message).into()]).await
    }

    /// Sends bytes as they are, for [`Receiver::receive_bytes`].
    #[doc(hidden)]
    pub async fn send_bytes(&mut self, bytes: Blob) -> Result<usize, NetError> {
        self.write(vec![bytes.into_bytes()]).await
    }

    /// [`Sender::send`], for [`Receiver::receive_cargo`].
    #[doc(hidden)]
    pub async fn send_cargo(&mut self, mut message: impl Cargo + Serialize) -> Result<usize, NetError> {
        let apart = message.blobs().filter(|blob| blob.is_empty() || blob.len() >= LARGE_BLOB);
        let mut frames: Vec<Bytes> = apart.map(|blob| std::mem::take(blob).into_bytes()).collect();
        frames.insert(0, codec::encode(&message).into());
        self.write(frames).await
    }

    async fn write(&mut self, frames: Vec<Bytes>) -> Result<usize, NetError> {
        let mut chunks = Vec::new();
        for frame in frames {
            if frame.len() > MAX_FRAME {
                return Err(NetError::Oversized { size: frame.len(), limit: MAX_FRAME });
            }
            chunks.extend([Bytes::from_owner((frame.len() as u32).to_le_bytes()), frame]);
        }
        let size = chunks.iter().map(Bytes::len).sum();
        self.0.write_all_chunks(&mut chunks).await.map_err(|error| match error {
            quinn::WriteError::ConnectionLost(cause) => cause.into(),
            _ => NetError::Cut,
        })?;
        Ok(size)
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
        codec::decode(&self.receive_bytes(limit).await?)
    }

    /// [`Receiver::receive`], for [`Sender::send_cargo`].
    #[doc(hidden)]
    pub async fn receive_cargo<T: Cargo + DeserializeOwned>(&mut self) -> Result<T, NetError> {
        let mut message: T = self.receive(MAX_FRAME).await?;
        for blob in Vec::from_iter(message.blobs().filter(|blob| blob.is_empty())) {
            *blob = Blob::from(self.receive_bytes(MAX_FRAME).await?);
        }
        Ok(message)
    }

    /// One frame, as it is.
    #[doc(hidden)]
    pub async fn receive_bytes(&mut self, limit: usize) -> Result<Vec<u8>, NetError> {
        let size = self.stream.read_u32_le().await? as usize;
        if size > limit {
            return Err(NetError::Oversized { size, limit });
        }
        let mut body = Vec::with_capacity(size.min(FIRST_ALLOCATION));
        while body.len() < size {
            let chunk =
                self.stream.read_chunk(size - body.len(), true).await.map_err(std::io::Error::from)?;
            let chunk = chunk.ok_or(NetError::Cut)?.bytes;
            if body.len() + chunk.len() > body.capacity() {
                body.reserve_exact(size.min(GROWTH * body.capacity()) - body.len());
            }
            body.extend_from_slice(&chunk);
        }
        self.received += size as u64 + 4;
        Ok(body)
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
