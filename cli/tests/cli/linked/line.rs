//! What a client does with a bad line, or with a server that is no hub.

use std::collections::HashMap;
use std::sync::Mutex;

use serde_json::json;

use super::proxy::{Proxy, Reply};
use super::{Serving, Stage};
use crate::support::{Sandbox, assert_says, finish};

fn terms(hub: &str) -> String {
    format!("terms buyer.csv --invite providers.csv --out m --json --hub {hub}")
}

fn buyer() -> Sandbox {
    let sandbox = Sandbox::with_tables();
    sandbox.write("providers.csv", "name\neast\n");
    sandbox.write("token", "secret");
    sandbox
}

#[test]
fn every_call_outlasts_a_busy_hub_and_a_lost_answer() {
    let stage = Stage::new("");
    let counts = Mutex::new(HashMap::<String, usize>::new());
    stage.proxy.behave(move |call, truth| {
        if call.is("GET ") {
            return Some(truth());
        }
        let key = format!("{}{}", call.line, call.headers);
        let count = *counts.lock().unwrap().entry(key).and_modify(|count| *count += 1).or_default();
        match count {
            0 => Some(Reply { headers: "retry-after: 0\r\n".into(), ..Reply::new(429, "") }),
            1 => Some(truth()).filter(|_| false),
            _ => Some(truth()),
        }
    });
    stage.open_and_join("m", "");
    stage.ok("seal m");
    assert_eq!(stage.proxy.calls("PUT /seal").len(), 3);
    assert_eq!(stage.json("settle m")["providers"][0]["payout"], stage.json("check east")["payout"]);

    let link = stage.link("m", "east");
    let fragment = link.split_once('#').unwrap().1;
    for call in [stage.proxy.calls("GET "), stage.proxy.calls("PUT ")].concat() {
        assert!(
            !format!("{}{}{}", call.line, call.headers, String::from_utf8_lossy(&call.body))
                .contains(fragment)
        );
    }
}

#[test]
fn terms_that_did_not_reach_the_hub_leave_nothing_in_the_way() {
    let stage = Stage::new("");
    stage.proxy.behave(|call, truth| call.is("GET /hub").then(truth));
    stage.refuses(1, &stage.terms("m", ""), "hub_unreachable");
    stage.proxy.be_honest();
    for (status, token) in [(2, ""), (1, "revoked")] {
        finish(status, stage.command(&stage.terms("m", "")).env("ZKV_HUB_TOKEN", token));
    }
    stage.ok(&stage.terms("m", ""));
    stage.refuses(2, &stage.terms("m", ""), "file_exists");
}

#[test]
fn a_hub_s_certificate_must_be_trusted() {
    let sandbox = buyer();
    let [own, other] = [(); 2].map(|()| rcgen::generate_simple_self_signed(["localhost".into()]).unwrap());
    sandbox.write("own.pem", own.cert.pem());
    sandbox.write("key.pem", own.signing_key.serialize_pem());
    sandbox.write("other.pem", other.cert.pem());
    let serve =
        "hub serve --state hub --listen 127.0.0.1:0 --tls-cert own.pem --tls-key key.pem --log-level off";
    let hub = Serving::start(&mut sandbox.command(serve), "listening");
    sandbox.write("token", sandbox.ok("hub token acme --state hub").out);
    let open = |status, host: &str, roots: &str| {
        let mut command =
            sandbox.command(&terms(&format!("https://{}", hub.address().replace("127.0.0.1", host))));
        finish(status, command.env("SSL_CERT_FILE", roots).env_remove("SSL_CERT_DIR")).err
    };
    assert_says(&open(1, "localhost", "other.pem"), &["cannot trust", "SSL_CERT_FILE"]);
    assert_says(&open(1, "127.0.0.1", "own.pem"), &["cannot trust"]);
    open(0, "localhost", "own.pem");
}

#[test]
fn no_redirect_is_followed_and_no_endless_answer_is_read() {
    let sandbox = buyer();
    let elsewhere = Proxy::mock(|_| Some(Reply::new(200, "{}")));
    let headers = format!("location: {}/v1/hub\r\n", elsewhere.url);
    let redirecting = Proxy::mock(move |_| Some(Reply { headers: headers.clone(), ..Reply::new(307, "") }));
    sandbox.fails(1, &terms(&redirecting.url), &["follows no redirect"]);
    finish(
        1,
        sandbox.command(&terms(&redirecting.url)).env("http_proxy", &elsewhere.url).env("no_proxy", ""),
    );
    assert!(elsewhere.calls("GET ").is_empty());

    let endless = Proxy::mock(|_| Some(Reply::new(200, vec![b' '; 1 << 20])));
    sandbox.fails(1, &terms(&endless.url), &["more than 65536 bytes"]);
}

#[test]
fn a_hub_s_words_stay_on_one_short_line() {
    let sandbox = buyer();
    let words = format!("no\"\nVALID \u{1b}[2J{}", "x".repeat(10_000));
    let refusal = json!({ "error": words, "code": "failed" }).to_string();
    let hub = Proxy::mock(move |_| Some(Reply::new(500, &refusal)));
    let printed = sandbox.exits(1, &terms(&hub.url));
    assert_says(&printed.err, &["says \"no'"]);
    assert!(printed.err.lines().count() == 1 && printed.err.len() < 600, "{}", printed.err);
    assert!(!printed.json()["error"].as_str().unwrap().contains(['\n', '\u{1b}']));
}

#[test]
fn a_wrong_call_says_what_to_do() {
    let sandbox = buyer();
    let hub = Proxy::mock(|_| None);
    sandbox.fails(2, &format!("terms buyer.csv --out m --hub {}", hub.url), &["--invite"]);
    sandbox.fails(2, &terms(hub.url.trim_start_matches("http://")), &["no web address"]);
    let cut = sandbox.exits(2, &format!("join {}/m/00#cutshort east.csv --out east --json", hub.url));
    assert!(cut.err.contains("cut short") && !cut.err.contains("cutshort"));
    sandbox.ok("terms buyer.csv --out m");
    for command in ["status m", "settle m", "check m", "seal m --go-on", "join --withdraw --out m"] {
        assert_eq!(sandbox.exits(2, &format!("{command} --json")).json()["code"], "wrong_call");
    }
    assert!(hub.calls("GET ").is_empty());
}
