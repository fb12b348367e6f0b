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
    ]
    .map(blocks);
    let (buyer, provider, operator) = (0, 1, 2);
    let turns = [buyer, buyer, provider, buyer, operator, operator, provider, buyer];
    let script = turns.map(|guide| guides[guide].next().unwrap()).concat();
    assert!(guides.iter_mut().all(|rest| rest.next().is_none()), "a guide has a block that was not run");

    let sandbox = Sandbox::new();
    let mut shell = Command::new("sh");
    shell.args(["-ec", &format!("zkv() {{ \"$ZKV\" \"$@\"; }}\n{script}")]).current_dir(sandbox.path(""));
    shell.env("ZKV", env!("CARGO_BIN_EXE_zkv")).env("ZKV_STATE_DIR", "state");
    assert_says(&finish(0, &mut shell).out, &["passed  The proof", "of a budget of 500000"]);
    sandbox.verify(0, "operator/public/proof.zkv", "");
}
