//! Answers other than a value as JSON.

use std::path::Path;

use axum::Json;
use axum::body::Body;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use tokio_util::io::ReaderStream;
use zkv_hub_api::code;

use crate::fault::{Fault, Result};

const CHUNK_BYTES: usize = 1 << 16;

impl IntoResponse for Fault {
    fn into_response(self) -> Response {
        if !matches!(self, Self::Refused(..)) {
            tracing::error!(error = %self, "a call has failed");
        }
        let (status, refusal) = self.into_answer();
        let header = match refusal.code.as_str() {
            code::BAD_TOKEN => Some([(header::WWW_AUTHENTICATE, "Bearer")]),
            // Every rate is at least one call a second.
            code::TOO_MANY_CALLS => Some([(header::RETRY_AFTER, "1")]),
            _ => None,
        };
        (status, header, Json(refusal)).into_response()
    }
}

/// JSON that is stored as text.
pub fn json_text(text: String) -> Response {
    ([(header::CONTENT_TYPE, "application/json")], text).into_response()
}

/// A file's bytes, read as they are sent.
pub async fn file(path: &Path) -> Result<Response> {
    let unreadable = |error| zkv_files::Error::unreadable(path, error);
    let file = tokio::fs::File::open(path).await.map_err(unreadable)?;
    let length = file.metadata().await.map_err(unreadable)?.len();
    let headers = [
        (header::CONTENT_TYPE, HeaderValue::from_static("application/octet-stream")),
        (header::CONTENT_LENGTH, length.into()),
    ];
    Ok((StatusCode::OK, headers, Body::from_stream(ReaderStream::with_capacity(file, CHUNK_BYTES)))
        .into_response())
}

/// Keeps a browser from taking any other answer for a page, and a cache from keeping it.
pub fn harden(response: &mut Response) {
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.entry(header::CONTENT_SECURITY_POLICY).or_insert(HeaderValue::from_static("default-src 'none'"));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
}
