//! Serving the page. `web/tests` drives the page itself.

use reqwest::Method;
use zkv_hub_api::code;

use super::{Calls, Hub};

const LINK: &str = "/m/00112233445566778899aabbccddeeff";

#[test]
fn a_hub_says_how_to_get_the_page_and_serves_it_once_it_is_there() {
    let hub = Hub::start("");
    let advice = String::from_utf8(hub.get(LINK, "").ok()).unwrap();
    assert!(advice.contains("put market.html beside the zkv program") && advice.contains("zkv join"));
    hub.get("/market.html", "").refused(404, code::NOT_FOUND);

    std::fs::write(hub.sandbox.path("hub/market.html"), "<!doctype html>").unwrap();
    let page = hub.get(LINK, "");
    assert_eq!(page.headers["content-type"], "text/html; charset=utf-8");
    assert_eq!(page.headers["content-security-policy"], "connect-src 'self'; frame-ancestors 'none'");
    let file = hub.get("/market.html", "");
    assert_eq!(file.headers["content-disposition"], "attachment");
    assert_eq!([page.ok(), file.ok()], [b"<!doctype html>"; 2]);
}

#[test]
fn a_page_from_disk_may_call_with_a_token_and_read_a_refusal() {
    let hub = Hub::start("");
    let path = LINK.replace("/m/", "/v1/markets/") + "/entry";
    let asking = hub.api.client.request(Method::OPTIONS, format!("{}{path}", hub.api.url));
    let leave =
        asking.header("origin", "null").header("access-control-request-method", "PUT").send().unwrap();
    assert_eq!(leave.status(), 204);
    assert_eq!(leave.headers()["access-control-allow-origin"], "*");
    assert_eq!(leave.headers()["access-control-allow-headers"], "authorization, content-type");
    assert!(!leave.headers().contains_key("access-control-allow-credentials"));

    let refusal = hub.get(&path, "");
    refusal.refused(401, code::BAD_TOKEN);
    assert_eq!(refusal.headers["access-control-allow-origin"], "*");
    assert_eq!(refusal.headers["content-security-policy"], "default-src 'none'");
}
