//! Calls to a URL that the operator has given. No buyer or provider can name one.

use std::error::Error as _;
use std::net::IpAddr;
use std::time::Duration;

use reqwest::Url;
use reqwest::blocking::{Client, RequestBuilder, Response};
use reqwest::redirect::Policy;
use rustls::{ClientConfig, RootCertStore};
use zkv_steps::{Error, Result};

const TIMEOUT: Duration = Duration::from_secs(10);

/// A URL, and a client that follows no redirect from it. The URL may hold a secret, so no error repeats it.
pub struct Endpoint {
    pub url: Url,
    pub client: Client,
}

impl Endpoint {
    pub fn new(flag: &str, text: &str) -> Result<Self> {
        let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or_else(|| {
            Error::input(format!("{flag} needs a URL that starts with https:// or http://"))
        })?;
        let mut roots = RootCertStore::empty();
        if url.scheme() == "https" {
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        }
        let tls = ClientConfig::builder_with_provider(rustls::crypto::aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()
            .map_err(Error::failed)?
            .with_root_certificates(roots)
            .with_no_client_auth();
        let mut client =
            Client::builder().timeout(TIMEOUT).redirect(Policy::none()).tls_backend_preconfigured(tls);
        if is_loopback(&url) {
            client = client.no_proxy();
        }
        Ok(Self { url, client: client.build().map_err(Error::failed)? })
    }
}

fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

/// The answer if it is a 2xx, and else what went wrong.
pub fn send(request: RequestBuilder) -> Result<Response, String> {
    let response = request.send().map_err(|error| {
        let error = error.without_url();
        let cause = std::iter::successors(error.source(), |error| (*error).source()).last();
        cause.map_or_else(|| error.to_string(), ToString::to_string)
    })?;
    match response.status() {
        status if status.is_success() => Ok(response),
        status => Err(format!("it answers {status}")),
    }
}
