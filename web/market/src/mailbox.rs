//! Messages between a step and the page.

use std::cell::Cell;
use std::future::poll_fn;
use std::task::Poll;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use serde_json::Value;

/// Some JSON, and any files.
pub struct Message {
    pub json: Value,
    pub files: Vec<Bytes>,
}

thread_local! {
    static INCOMING: Cell<Option<Message>> = const { Cell::new(None) };
    static OUTGOING: Cell<Option<Message>> = const { Cell::new(None) };
    static NOW: Cell<SystemTime> = const { Cell::new(SystemTime::UNIX_EPOCH) };
}

impl Message {
    pub fn of_parts(parts: Vec<Vec<u8>>) -> Self {
        let mut parts = parts.into_iter();
        let json = serde_json::from_slice(&parts.next().unwrap_or_default()).expect("the page sends JSON");
        Self { json, files: parts.map(Bytes::from).collect() }
    }

    pub fn into_parts(self) -> Vec<Bytes> {
        [self.json.to_string().into()].into_iter().chain(self.files).collect()
    }
}

impl From<Value> for Message {
    fn from(json: Value) -> Self {
        Self { json, files: Vec::new() }
    }
}

/// Leaves the page's message for the step.
pub fn deliver(message: Message, milliseconds: f64) {
    INCOMING.set(Some(message));
    NOW.set(SystemTime::UNIX_EPOCH + Duration::from_millis(milliseconds as u64));
}

/// What the step waits for.
pub fn collect() -> Message {
    OUTGOING.take().expect("a step waits only for the page")
}

/// The page's next message.
pub async fn receive() -> Message {
    poll_fn(|_| INCOMING.take().map_or(Poll::Pending, Poll::Ready)).await
}

/// Asks the page for something.
pub async fn ask(question: Message) -> Message {
    OUTGOING.set(Some(question));
    receive().await
}

/// When the page's last message came.
pub fn now() -> SystemTime {
    NOW.get()
}
