//! Help, completions and wrong calls.

use crate::support::{Sandbox, assert_says};

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        assert_says(&Sandbox::new().ok(&format!("completions {shell}")).out, &["zkv", "threads"]);
    }
}

#[test]
fn a_wrong_call_exits_with_2() {
    let sandbox = Sandbox::new();
    sandbox.fails(2, "", &["Usage"]);
    sandbox.fails(2, "completions bash --threads 0", &["--threads"]);
}
