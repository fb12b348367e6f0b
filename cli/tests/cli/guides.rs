//! The guides' commands, typed in the order of a market.
#![cfg(unix)]

use std::process::{Command, Stdio};

use crate::linked::Serving;
use crate::support::{Sandbox, assert_says, finish};

fn blocks(guide: &str) -> impl Iterator<Item = &str> {
    guide.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0)
}

const RESULTS: [&str; 3] = ["of a budget of 5,000.00 EUR", "account for the whole pool", "These are the"];

#[test]
fn the_guides_play_one_market_on_a_hub() {
    const ADDRESS: &str = "127.0.0.1:8080";
    let texts = [
        include_str!("../../../docs/buyer.md"),
        include_str!("../../../docs/provider.md"),
        include_str!("../../../docs/operator.md"),
        include_str!("../../../docs/auditor.md"),
    ];
    let mut guides = texts.map(blocks);
    let (buyer, provider, operator, auditor) = (0, 1, 2, 3);
    let sandbox = Sandbox::new();
    let serve = texts[operator].lines().find_map(|line| line.strip_prefix("$ zkv ")).unwrap();
    let hub = Serving::start(
        sandbox.command(&serve.replace(ADDRESS, "127.0.0.1:0")).stderr(Stdio::null()),
        "listening",
    );

    let turns = [operator, buyer, provider, buyer, buyer, provider, auditor, buyer, buyer];
    let blocks = turns.map(|guide| guides[guide].next().unwrap().replace(ADDRESS, &hub.address()));
    let printed: String = blocks.iter().map(|block| play(&sandbox, block)).collect();
    assert!(guides.iter_mut().all(|rest| rest.next().is_none()), "a guide has a block that was not run");
    assert_says(&printed, &RESULTS);
    assert_says(&printed, &["passed  Your market", "VALID"]);
    assert_eq!(sandbox.text("payments.csv").lines().count(), 3);
}

#[test]
fn the_page_on_files_plays_one_market_by_hand() {
    let sandbox = Sandbox::new();
    let blocks = blocks(include_str!("../../../docs/by-hand.md"));
    let printed: String = blocks.map(|block| play(&sandbox, block)).collect();
    assert_says(&printed, &RESULTS);
    assert_says(&printed, &["passed  Your roster"]);
    assert_eq!(sandbox.text("payments.csv").lines().count(), 3);
    let held = sandbox.list("operator/private");
    assert!(!held.iter().any(|name| name.ends_with(".opening") || name.ends_with(".receipt")), "{held:?}");
}

/// What a block prints. `zkv-verify` is another crate's program, so it runs within this one.
fn play(sandbox: &Sandbox, block: &str) -> String {
    if let Some(line) = block.strip_prefix("zkv-verify ") {
        let mut words = line.split_whitespace();
        let (proof, in_sandbox) = (words.next().unwrap(), |word| sandbox.path(word).display().to_string());
        let options = Vec::from_iter(
            words.map(|word| if word.starts_with("--") { word.into() } else { in_sandbox(word) }),
        );
        return sandbox.verify(0, proof, &options.join(" ")).out;
    }
    let mut shell = Command::new("sh");
    // The token goes from block to block, as it would in one shell.
    let token = std::fs::read_to_string(sandbox.path("token")).unwrap_or_default();
    let script = format!("zkv() {{ \"$ZKV\" \"$@\"; }}\n{block}echo \"$ZKV_HUB_TOKEN\" > token");
    shell.args(["-ec", &script]).current_dir(sandbox.path("")).env("ZKV_HUB_TOKEN", token);
    finish(0, shell.env("ZKV", env!("CARGO_BIN_EXE_zkv")).env("ZKV_STATE_DIR", "state")).out
}
