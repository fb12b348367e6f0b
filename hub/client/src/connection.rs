//! Calls over HTTP: bounded, never redirected, and repeated when the hub is busy or the line is lost.

use std::fmt::Display;
use std::time::Duration;

use http::StatusCode;
use serde::Serialize;
use zkv_core::internal::text::harmless_line;
use zkv_hub_api::{Refusal, code};
use zkv_steps::{Error, ErrorCode, Result};

use crate::address::Address;
use crate::host::{Body, Call, Content, Host, Line, Reply};

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// Their pauses come to some five seconds: enough for a hub to restart, and little to wait for a wrong address.
const LOST_RETRIES: u32 = 5;
/// How long a hub may keep saying that it is busy.
const BUSY_PATIENCE: Duration = Duration::from_secs(300);

/// More than a refusal that names every provider takes.
const REFUSAL_BYTES: u64 = 1 << 20;
/// The most characters of a hub's own text that are shown.
const SHOWN_CHARACTERS: usize = 400;

/// A way to one hub.
pub struct Connection {
    address: Address,
    token: Option<String>,
    line: Box<dyn Line>,
}

impl Body {
    pub(crate) fn json(value: &impl Serialize) -> Self {
        let bytes = serde_json::to_vec(value).expect("these types have only string keys");
        Self { media_type: "application/json", content: Content::Held(bytes.into()) }
    }

    pub(crate) fn bytes(content: Content) -> Self {
        Self { media_type: "application/octet-stream", content }
    }
}

/// A hub's last word on a call.
pub type Answer = std::result::Result<Vec<u8>, Refusal>;

/// How one try went.
enum Attempt {
    Answered(Answer),
    Busy { wait: Duration },
    Lost { cause: String },
}

impl Connection {
    pub fn new(host: &dyn Host, address: Address, token: Option<String>) -> Result<Self> {
        Ok(Self { line: host.connect(&address)?, address, token })
    }

    pub fn address(&self) -> &Address {
        &self.address
    }

    /// Makes a call, whose answer may have at most `most_bytes`. Every route of a hub is safe to repeat.
    pub async fn call(
        &self,
        method: &'static str,
        path: &str,
        body: Option<Body>,
        most_bytes: u64,
    ) -> Result<Answer> {
        let call = Call {
            method,
            url: format!("{}{path}", self.address),
            token: self.token.clone(),
            body,
            most_bytes,
            most_refusal_bytes: REFUSAL_BYTES,
        };
        let mut waited = Duration::ZERO;
        let mut backoff = FIRST_PAUSE;
        let mut losses = 0;
        loop {
            let wait = match judge(self.line.send(&call).await?)? {
                Attempt::Answered(answer) => return Ok(answer),
                Attempt::Busy { wait } if waited < BUSY_PATIENCE => wait.clamp(backoff, LONGEST_PAUSE),
                Attempt::Busy { .. } => return Err(self.unreachable("it stays too busy")),
                Attempt::Lost { cause } if losses == LOST_RETRIES => return Err(self.unreachable(&cause)),
                Attempt::Lost { .. } => {
                    losses += 1;
                    backoff
                }
            };
            self.line.pause(wait).await;
            waited += wait;
            backoff = LONGEST_PAUSE.min(2 * backoff);
        }
    }

    fn unreachable(&self, cause: &str) -> Error {
        Error::new(ErrorCode::HubUnreachable, format!("cannot reach the hub at {}: {cause}", self.address))
            .remedy("Nothing is lost: repeat this when it is back.")
    }
}

fn judge(reply: Reply) -> Result<Attempt> {
    let (status, retry_after, bytes) = match reply {
        Reply::Answer { status, retry_after, bytes } => (status, retry_after, bytes),
        Reply::TooLong(most_bytes) => return Err(bad_answer(format!("it has more than {most_bytes} bytes"))),
        Reply::Redirect => {
            return Err(
                bad_answer("it redirects, and zkv follows no redirect").remedy("Check the hub's address.")
            );
        }
        Reply::Lost(cause) => return Ok(Attempt::Lost { cause }),
    };
    let status = StatusCode::from_u16(status).map_err(bad_answer)?;
    if status.is_success() {
        return Ok(Attempt::Answered(Ok(bytes)));
    }
    let refusal = serde_json::from_slice::<Refusal>(&bytes).ok();
    let is_final = refusal.as_ref().is_some_and(|refusal| refusal.code == code::TOO_MANY_MARKETS);
    match (status, refusal) {
        (StatusCode::TOO_MANY_REQUESTS, _) if !is_final => {
            Ok(Attempt::Busy { wait: Duration::from_secs(retry_after.unwrap_or(0)) })
        }
        (
            StatusCode::REQUEST_TIMEOUT
            | StatusCode::BAD_GATEWAY
            | StatusCode::SERVICE_UNAVAILABLE
            | StatusCode::GATEWAY_TIMEOUT,
            _,
        ) => Ok(Attempt::Lost { cause: format!("it answers {status}") }),
        (_, Some(refusal)) => Ok(Attempt::Answered(Err(refusal))),
        (_, None) => {
            Err(Error::new(ErrorCode::HubRefused, format!("the answer is {status}, and not a hub's"))
                .remedy("Check the hub's address, or ask its operator about any proxy before it."))
        }
    }
}

/// A stranger's text, made short, of one line, and harmless to a terminal. It cannot close the quotes around it.
pub fn tamed(text: impl Display) -> String {
    let text = text.to_string().replace('"', "'");
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((end, _)) => harmless_line(&text[..end]) + "...",
        None => harmless_line(&text),
    }
}

pub fn bad_answer(cause: impl Display) -> Error {
    Error::new(ErrorCode::BadAnswer, format!("the hub's answer cannot be used: {}", tamed(cause)))
}

/// A refusal for which a step has no words of its own.
pub fn refused(refusal: Refusal) -> Error {
    Error::new(ErrorCode::HubRefused, format!("the hub refuses, and says \"{}\"", tamed(refusal.error)))
}
