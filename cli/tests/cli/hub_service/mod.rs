//! The hub's service, as a real process on loopback that is called over its API.

mod access;
mod disk;
mod joining;
mod limits;
mod long;
mod mock;
mod outbound;
mod page;
mod running;
mod sale;
mod sealing;

use std::fs;
use std::path::{Path, PathBuf};

use reqwest::blocking::{Body, Client};
use reqwest::header::HeaderMap;
use reqwest::{Method, StatusCode};
use rustls::{ClientConfig, RootCertStore};
use serde::de::DeserializeOwned;
use zkv_hub_api::Refusal;

use crate::cluster::process::Process;
use crate::support::Sandbox;

const SERVE: &str = "hub serve --state hub --listen 127.0.0.1:0 --threads 2";

/// A running hub. Dropping it kills it.
struct Hub {
    process: Process,
    api: Api,
    /// A token of the buyer acme.
    token: String,
    sandbox: Sandbox,
}

impl Hub {
    fn start(options: &str) -> Self {
        Self::start_in(Sandbox::new(), options)
    }

    fn start_in(sandbox: Sandbox, options: &str) -> Self {
        let token = sandbox.ok("hub token acme --state hub").out.trim().into();
        let process = Process::spawn(&mut sandbox.command(&format!("{SERVE} {options}")));
        Self { api: Api::of(&process), process, token, sandbox }
    }

    /// Kills it, and starts it again on another port.
    fn restart(&mut self, options: &str) {
        self.process.kill();
        self.process = Process::spawn(&mut self.sandbox.command(&format!("{SERVE} {options}")));
        self.api = Api::of(&self.process);
    }

    fn token_of(&self, buyer: &str) -> String {
        self.sandbox.ok(&format!("hub token {buyer} --state hub")).out.trim().into()
    }

    /// Every file in its state folder.
    fn files(&self) -> Vec<PathBuf> {
        files_in(&self.sandbox.path("hub"))
    }

    /// Whether any file in its state folder has these bytes.
    fn holds(&self, secret: &[u8]) -> bool {
        let has = |bytes: Vec<u8>| bytes.windows(secret.len()).any(|window| window == secret);
        self.files().iter().any(|path| fs::read(path).is_ok_and(has))
    }
}

fn files_in(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flatten().flat_map(|entry| files_in(&entry.path())).collect(),
        Err(_) => vec![path.into()],
    }
}

/// A way to call a hub.
trait Calls {
    /// An empty token is not sent.
    fn call(&self, method: Method, path: &str, token: &str, body: Vec<u8>) -> Answer;

    fn get(&self, path: &str, token: &str) -> Answer {
        self.call(Method::GET, path, token, Vec::new())
    }
}

#[derive(Clone)]
struct Api {
    url: String,
    client: Client,
}

impl Api {
    fn of(process: &Process) -> Self {
        Self::at(format!("http://{}", process.word_after("listening on ")), RootCertStore::empty())
    }

    fn at(url: String, roots: RootCertStore) -> Self {
        let tls = ClientConfig::builder_with_provider(rustls::crypto::aws_lc_rs::default_provider().into());
        let tls = tls.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots);
        let client =
            Client::builder().no_proxy().timeout(None).tls_backend_preconfigured(tls.with_no_client_auth());
        Self { url, client: client.build().unwrap() }
    }

    fn try_call(&self, method: Method, path: &str, token: &str, body: Body) -> reqwest::Result<Answer> {
        let request = self.client.request(method, format!("{}{path}", self.url)).body(body);
        let response = if token.is_empty() { request } else { request.bearer_auth(token) }.send()?;
        Ok(Answer {
            status: response.status(),
            headers: response.headers().clone(),
            body: response.bytes()?.into(),
        })
    }
}

impl Calls for Api {
    fn call(&self, method: Method, path: &str, token: &str, body: Vec<u8>) -> Answer {
        self.try_call(method, path, token, body.into()).unwrap()
    }
}

impl Calls for Hub {
    fn call(&self, method: Method, path: &str, token: &str, body: Vec<u8>) -> Answer {
        self.api.call(method, path, token, body)
    }
}

struct Answer {
    status: StatusCode,
    headers: HeaderMap,
    body: Vec<u8>,
}

impl Answer {
    /// Expects success, and gives the body.
    #[track_caller]
    fn ok(self) -> Vec<u8> {
        assert!(self.status.is_success(), "{}: {}", self.status, String::from_utf8_lossy(&self.body));
        self.body
    }

    #[track_caller]
    fn json<T: DeserializeOwned>(self) -> T {
        serde_json::from_slice(&self.ok()).unwrap()
    }

    /// Expects a refusal with this status and code.
    #[track_caller]
    fn refused(&self, status: u16, code: &str) -> Refusal {
        assert_eq!(self.status, status, "{}", String::from_utf8_lossy(&self.body));
        let refusal: Refusal = serde_json::from_slice(&self.body).unwrap();
        assert_eq!(refusal.code, code, "{}", refusal.error);
        refusal
    }
}
