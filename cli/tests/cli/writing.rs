//! Secrets are private, are never overwritten, and are never left half written.

use crate::market::{TABLES, table};
use crate::support::Sandbox;

#[test]
fn no_command_overwrites_a_secret_or_a_table() {
    let sandbox = Sandbox::proved();
    let files = ["m/private/buyer.key", "m/private/buyer.opening", "m/private/east.opening", "east.csv"];
    let before = files.map(|file| sandbox.read(file));
    let check = "check m/private/east.receipt --proof m/public/proof.zkv --data east.csv";
    for line in [
        "terms buyer.csv --out m",
        "commit east.csv --terms m/public/terms.json --name east --out m",
        &format!("run {TABLES} --out m"),
        "demo --out m",
        &format!("{check} --scores east.csv"),
        &format!("{check} --report m/private/east.opening"),
    ] {
        sandbox.fails(2, line, &["exists"]);
    }
    assert_eq!(files.map(|file| sandbox.read(file)), before);
}

#[test]
fn a_name_cannot_leave_the_folder_or_take_anothers() {
    let sandbox = Sandbox::proved();
    for name in ["../up", "/root", "a\\b", "..", "buyer", "Buyer", "nul"] {
        sandbox.exits(2, &format!("commit east.csv --terms m/public/terms.json --name {name} --out n"));
        sandbox.exits(2, &format!("run --validation buyer.csv --provider {name}=east.csv --out n"));
    }
    sandbox.fails(2, &format!("run {TABLES} --provider East=east.csv --out n"), &["two providers are named"]);
    assert!(!sandbox.path("n").exists());
}

#[cfg(unix)]
#[test]
fn everything_private_is_the_owners_alone() {
    use std::os::unix::fs::PermissionsExt;

    let sandbox = Sandbox::sealed();
    sandbox.ok("prove m");
    let mode = |path: &str| sandbox.path(path).metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!(mode("m/private"), 0o700);
    let modes =
        Vec::from_iter(sandbox.list("m/private").iter().map(|name| mode(&format!("m/private/{name}"))));
    assert_eq!(modes, [0o600; 22]);
}

/// A limit on a file's size kills the writer in mid-file or, if the signal is ignored, acts as a full disk.
#[cfg(target_os = "linux")]
#[test]
fn a_kill_or_a_full_disk_leaves_no_part_of_a_file() {
    let sandbox = Sandbox::with_tables();
    sandbox.write("buyer.csv", table(1, 2000));
    for (prelude, status) in [("", None), ("trap '' XFSZ;", Some(1))] {
        let script = format!("{prelude} ulimit -c 0; ulimit -f 8; exec \"$0\" terms buyer.csv --out m");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_zkv")]).current_dir(sandbox.path(""));
        assert_eq!(shell.output().unwrap().status.code(), status);
        assert_eq!([sandbox.list("m/private"), sandbox.list("m/public")].concat(), [""; 0]);
    }
    sandbox.ok("terms buyer.csv --out m");
}
