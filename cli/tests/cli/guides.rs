//! The guides' commands, typed in the order of a market.
#![cfg(unix)]

use std::process::Command;

use crate::support::{Sandbox, assert_says, finish};

fn blocks(guide: &str) -> impl Iterator<Item = &str> {
    guide.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0)
}

#[test]
fn the_guides_play_one_market() {
    let mut guides = [
        include_str!("../../../docs/buyer.md"),
        include_str!("../../../docs/provider.md"),
        include_str!("../../../docs/operator.md"),
        include_str!("../../../docs/auditor.md"),
    ]
    .map(blocks);
    let (buyer, provider, operator, auditor) = (0, 1, 2, 3);
    let before_the_proof = [buyer, buyer, operator, provider, buyer, provider, operator, operator];
    let after = [operator, provider, auditor, buyer, buyer, buyer];
    let sandbox = Sandbox::new();
    let turns = before_the_proof.into_iter().chain(after);
    let printed: String = turns.map(|guide| play(&sandbox, guides[guide].next().unwrap())).collect();
    assert!(guides.iter_mut().all(|rest| rest.next().is_none()), "a guide has a block that was not run");

    let results = [
        "passed  Your roster",
        "of a budget of 5,000.00 EUR",
        "They account for the whole pool",
        "These are the",
    ];
    assert_says(&printed, &results);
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
    shell.args(["-ec", &format!("zkv() {{ \"$ZKV\" \"$@\"; }}\n{block}")]).current_dir(sandbox.path(""));
    finish(0, shell.env("ZKV", env!("CARGO_BIN_EXE_zkv")).env("ZKV_STATE_DIR", "state")).out
}
