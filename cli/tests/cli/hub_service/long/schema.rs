//! schemathesis tries the API against its own description, as a buyer and as a provider.

use std::process::Command;

use zkv_hub_api::{Seal, State, route};

use super::super::sale::{ROUND, Sale, name};
use super::super::{Calls, Hub};
use crate::support::finish;

/// The description cannot say which objects are rightly signed, so well-formed ones are refused too.
const LEFT_OUT: &str = "positive_data_acceptance";

#[test]
#[ignore = "needs schemathesis, and takes minutes"]
fn schemathesis_finds_no_fault() {
    let hub = Hub::start("--max-rate 100000");
    let (proved, joinings) = Sale::joined(&hub, &hub.token, |_| {});
    let seal = Seal { receipts: vec![name("north")], ..proved.seal_of(&joinings, &[]) };
    proved.seal(&hub, &seal).ok();
    let proof = proved.settle(&hub, &seal);
    let (waiting, joinings) =
        Sale::joined(&hub, &hub.token, |options| options.beacon_name = Some(ROUND.into()));
    waiting.seal(&hub, &waiting.seal_of(&joinings, &[])).ok();
    let (open, _) = Sale::joined(&hub, &hub.token, |_| {});

    // The buyer may abandon the open market, so it comes after that market's provider.
    let as_provider = [&proved, &waiting, &open].map(|sale| (Some(sale.id), sale.links[0].1.token()));
    let as_buyer = [Some(proved.id), Some(waiting.id), Some(open.id), None].map(|id| (id, hub.token.clone()));
    for (id, token) in as_provider.into_iter().chain(as_buyer) {
        let config = id.map(|id| format!("[parameters]\n\"path.id\" = \"{id}\"\n"));
        hub.sandbox.write("schemathesis.toml", config.unwrap_or_default());
        let mut command = Command::new("schemathesis");
        command.args(["run", &format!("{}{}", hub.api.url, route::OPENAPI), "--url", &hub.api.url]);
        command.args([
            "--header",
            &format!("Authorization: Bearer {token}"),
            "--seed",
            "1",
            "--max-examples",
            "25",
        ]);
        command.args(["--checks", "all", "--exclude-checks", LEFT_OUT]);
        let printed = finish(0, command.current_dir(hub.sandbox.path("")).env("NO_PROXY", "127.0.0.1"));
        println!("{}", printed.out.lines().find(|line| line.contains(" generated, ")).unwrap().trim());
    }
    assert!(proved.settle(&hub, &seal) == proof);
    assert_eq!(waiting.status(&hub).state, State::Waiting);
    hub.get(route::HUB, "").ok();
    assert!(!hub.process.err().contains("ERROR"), "{}", hub.process.err());
}
