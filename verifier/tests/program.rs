//! The program by itself. The `zkv` crate's tests give it real proofs, so that no prover is built here.

use std::process::{Command, Output};

fn verify(args: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_zkv-verify")).args(args).output().unwrap()
}

#[test]
fn an_auditor_builds_no_prover_runtime_or_network_code() {
    let args = "tree --offline --package zkv-verify --edges normal,build,dev --prefix none";
    let tree = Command::new(env!("CARGO")).args(args.split(' ')).output().unwrap();
    assert!(tree.status.success(), "{}", String::from_utf8_lossy(&tree.stderr));
    let tree = String::from_utf8(tree.stdout).unwrap();
    let crates: Vec<&str> = tree.lines().filter_map(|line| line.split(' ').next()).collect();
    assert!(crates.contains(&"zkv-core"), "{tree}");
    for name in crates {
        let barred = ["tokio", "quinn", "ractor", "rayon", "zkv"].iter().any(|start| name.starts_with(start));
        assert!(
            !barred || ["zkv-core", "zkv-files", "zkv-verify"].contains(&name),
            "zkv-verify depends on {name}"
        );
    }
}

#[test]
fn a_file_that_is_no_proof_is_rejected() {
    let output = verify(&["Cargo.toml", "--json"]);
    assert_eq!(output.status.code(), Some(1));
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(result["valid"], false);
    assert!(String::from_utf8_lossy(&output.stderr).contains("Cargo.toml"));
}

#[test]
fn a_wrong_call_is_not_a_verdict() {
    for args in [&[][..], &["absent.zkv"], &["src"], &["Cargo.toml", "--fingerprint", "12"]] {
        let output = verify(args);
        assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0), "{args:?}");
    }
}
