//! Help, completions and wrong calls.

use crate::support::{Sandbox, assert_says, finish};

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

#[test]
fn every_command_of_a_market_has_an_example() {
    for command in
        ["demo", "run", "terms", "join", "status", "settle", "commit", "seal", "prove", "check", "value"]
    {
        assert_says(&Sandbox::new().ok(&format!("{command} --help")).out, &[&format!("\n  zkv {command}")]);
    }
}

#[test]
fn the_version_names_the_vector_path() {
    assert_says(
        &Sandbox::new().ok("--version").out,
        &[env!("CARGO_PKG_VERSION"), zkv_kernels::vector_path()],
    );
}

#[test]
fn the_environment_forces_a_vector_path_that_the_cpu_has() {
    let sandbox = Sandbox::new();
    let version = |status, path| finish(status, sandbox.command("--version").env("ZKV_ARITHMETIC", path));
    assert_says(&version(0, "scalar").out, &["scalar arithmetic"]);
    assert_says(&version(2, "abacus").err, &["ZKV_ARITHMETIC", "abacus", "scalar"]);
}

#[test]
fn a_passed_limit_is_named() {
    let sandbox = Sandbox::with_tables();
    sandbox.fails(2, "terms buyer.csv --out m --tables 0", &["from 1 to 256", "--tables"]);
    sandbox.fails(2, "value --validation buyer.csv --provider e=east.csv --depth 99", &["from 1 to 20"]);
    sandbox.fails(2, "value --validation buyer.csv --provider east.csv", &["NAME=FILE"]);
}
