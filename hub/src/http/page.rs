//! The page that a link opens, and the leave that a copy of it needs to call this hub from elsewhere.

use std::path::PathBuf;

use axum::extract::{Request, State};
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::{Shared, answer};
use crate::fault::{Fault, Result};
use crate::hub::Hub;

const NAME: &str = "market.html";
/// A browser enforces this as well as the page's own policy, which cannot know its hub.
const POLICY: &str = "connect-src 'self'; frame-ancestors 'none'";
const WITHOUT_PAGE: &str =
    "This is a data market. Its hub was set up without the page for joining in a browser.

To join, get market.html from a release of zkv or from the buyer, open it, and paste your whole link into it.
Or give the program your link, in quotes, and your table:

    zkv join 'LINK' table.csv --out my-folder

To the operator: put market.html beside the zkv program, or in the hub's --state folder. It needs no restart.
The release archive has it, and web/build makes it from the source.
";

/// What a browser shows for a link, or for a market's address.
pub async fn show(State(hub): Shared) -> Result<Response> {
    let Some(path) = find(&hub).await else { return Ok(WITHOUT_PAGE.into_response()) };
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8"),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::REFERRER_POLICY, "no-referrer"),
    ];
    Ok((headers, answer::file(&path).await?).into_response())
}

/// The same bytes as a file to keep.
pub async fn download(State(hub): Shared) -> Result<Response> {
    let path = find(&hub).await.ok_or_else(|| Fault::not_found("this hub was set up without the page"))?;
    Ok(([(header::CONTENT_DISPOSITION, "attachment")], answer::file(&path).await?).into_response())
}

async fn find(hub: &Hub) -> Option<PathBuf> {
    let beside_program = std::env::current_exe().map(|program| program.with_file_name(NAME));
    for path in [hub.folder.0.join(NAME)].into_iter().chain(beside_program) {
        if tokio::fs::metadata(&path).await.is_ok_and(|found| found.is_file()) {
            return Some(path);
        }
    }
    None
}

/// The answer to a browser that asks whether a page from elsewhere may make a call.
pub fn preflight(request: &Request) -> Option<Response> {
    let asks = request.headers().contains_key(header::ACCESS_CONTROL_REQUEST_METHOD);
    let leave = [
        (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, PUT, POST"),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, "authorization, content-type"),
        (header::ACCESS_CONTROL_MAX_AGE, "7200"),
    ];
    (asks && request.method() == Method::OPTIONS).then(|| (StatusCode::NO_CONTENT, leave).into_response())
}

/// Lets any page read an answer. A hub knows no cookie, so a page gets only what its own token allows.
pub fn allow_any_page(response: &mut Response) {
    let headers = response.headers_mut();
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
    headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static("retry-after"));
}
