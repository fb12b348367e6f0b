//! A file as the body of a call, which is read as it is sent.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Bytes;
use http_body::{Frame, SizeHint};
use zkv_steps::{Error, Result};

use crate::host::Content;

/// How much of a file is read at once.
const PIECE_BYTES: u64 = 1 << 18;

/// The whole of an open file.
pub fn of_file(file: &File) -> Result<Content> {
    let content =
        file.try_clone().and_then(|file| Ok(Content::File { length: file.metadata()?.len(), file }));
    content.map_err(Error::of_stream)
}

/// The body for one try, from its start.
pub fn start(content: &Content) -> Result<reqwest::Body> {
    Ok(match content {
        Content::Held(bytes) => bytes.clone().into(),
        Content::File { file, length } => {
            let file = file.try_clone().map_err(Error::of_stream)?;
            reqwest::Body::wrap(Pieces { file, sent: 0, length: *length })
        }
    })
}

/// Its reads block, which holds up nothing: the thread has only this one call.
struct Pieces {
    file: File,
    sent: u64,
    length: u64,
}

impl Pieces {
    fn next(&mut self) -> io::Result<Frame<Bytes>> {
        let mut piece = vec![0; PIECE_BYTES.min(self.length - self.sent) as usize];
        // Every try shares the file's position.
        self.file.seek(SeekFrom::Start(self.sent))?;
        self.file.read_exact(&mut piece)?;
        self.sent += piece.len() as u64;
        Ok(Frame::data(piece.into()))
    }
}

impl http_body::Body for Pieces {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        Poll::Ready((self.sent < self.length).then(|| self.next()))
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.length - self.sent)
    }
}
