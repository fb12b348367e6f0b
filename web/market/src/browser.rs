//! The page as the host of a party's steps. It has the folder in memory, and the page makes its calls.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use serde::Deserialize;
use serde_json::json;
use zkv_files::{Access, Cause};
use zkv_hub_client::internal::{Address, Call, Content, Host, Line, Pending, Reply};
use zkv_steps::folder::Market;
use zkv_steps::internal::Document;
use zkv_steps::{Error, Result};

use crate::mailbox::{self, Message, ask};
use crate::saved::Folder;

/// Clones share one folder.
#[derive(Clone)]
pub struct Browser(Arc<Mutex<Kept>>);

struct Kept {
    folder: Folder,
    /// Whether the page has yet to hear of a change.
    is_changed: bool,
}

/// What the page says of a call.
#[derive(Deserialize)]
#[serde(tag = "reply", rename_all = "snake_case")]
enum Told {
    Answer { status: u16, retry_after: Option<u64> },
    TooLong { most: u64 },
    Redirect,
    Lost { cause: String },
}

impl Browser {
    pub fn new(folder: Folder) -> Self {
        Self(Arc::new(Mutex::new(Kept { folder, is_changed: false })))
    }

    /// Has the page store the folder, if that has changed.
    pub async fn flush(&self) -> Result<()> {
        let saved = {
            let mut kept = self.kept();
            if !std::mem::take(&mut kept.is_changed) {
                return Ok(());
            }
            kept.folder.pack()?
        };
        ask(Message { json: json!({ "wants": "keep" }), files: vec![saved.into()] }).await;
        Ok(())
    }

    async fn call(&self, call: &Call) -> Result<Reply> {
        self.flush().await?;
        let json = json!({
            "wants": "call",
            "method": call.method,
            "url": call.url,
            "token": call.token,
            "media_type": call.body.as_ref().map(|body| body.media_type),
            "most_bytes": call.most_bytes,
            "most_refusal_bytes": call.most_refusal_bytes,
        });
        let files = call.body.iter().map(|body| match &body.content {
            Content::Held(bytes) => bytes.clone(),
            Content::File { .. } => unreachable!("the page's drafts are in memory"),
        });
        let files = files.collect();
        let Message { json, mut files } = ask(Message { json, files }).await;
        Ok(match Told::deserialize(json).map_err(Error::failed)? {
            Told::Answer { status, retry_after } => {
                Reply::Answer { status, retry_after, bytes: files.pop().unwrap_or_default().into() }
            }
            Told::TooLong { most } => Reply::TooLong(most),
            Told::Redirect => Reply::Redirect,
            Told::Lost { cause } => Reply::Lost(cause),
        })
    }

    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Host for Browser {
    fn now(&self) -> SystemTime {
        mailbox::now()
    }

    fn connect(&self, _: &Address) -> Result<Box<dyn Line>> {
        Ok(Box::new(self.clone()))
    }

    fn exists(&self, path: &Path) -> bool {
        self.kept().folder.get(path).is_some()
    }

    fn read(&self, path: &Path) -> Result<Document> {
        let bytes = self.kept().folder.get(path).map(<[u8]>::to_vec);
        let bytes =
            bytes.ok_or_else(|| zkv_files::Error::unreadable(path, io::ErrorKind::NotFound.into()))?;
        Ok(Document { name: path.into(), bytes: bytes.into() })
    }

    fn names_in(&self, folder: &Path) -> Vec<String> {
        let name = |path: &Path| Some(path.strip_prefix(folder).ok()?.iter().next()?.to_str()?.to_owned());
        Vec::from_iter(BTreeSet::from_iter(self.kept().folder.paths().filter_map(name)))
    }

    fn replace(&self, path: &Path, _: Access, bytes: &[u8]) -> Result<()> {
        let mut kept = self.kept();
        kept.is_changed |= kept.folder.get(path) != Some(bytes);
        kept.folder.put(path, bytes)
    }

    fn create(&self, _: &Market, files: &[(PathBuf, Access, &[u8])]) -> Result<()> {
        if let Some((path, ..)) = files.iter().find(|(path, ..)| self.exists(path)) {
            return Err(zkv_files::Error { path: path.clone(), cause: Cause::Taken }.into());
        }
        files.iter().try_for_each(|(path, access, bytes)| self.replace(path, *access, bytes))
    }
}

impl Line for Browser {
    fn send<'a>(&'a self, call: &'a Call) -> Pending<'a, Result<Reply>> {
        Box::pin(self.call(call))
    }

    fn pause(&self, wait: Duration) -> Pending<'_, ()> {
        let question = json!({ "wants": "pause", "seconds": wait.as_secs_f64() });
        Box::pin(async { drop(ask(question.into()).await) })
    }
}
