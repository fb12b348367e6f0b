//! The crates depend on each other in one direction, and a folder holds its own crate's code.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// From the bottom up. A crate uses only those of the layers below its own.
const LAYERS: [&[&str]; 9] = [
    &["zkv-core", "zkv-files", "zkv-system"],
    &["zkv-kernels", "zkv-net", "zkv-tables", "zkv-verify"],
    &["zkv-driver", "zkv-payload", "zkv-quality"],
    &["zkv-evidence", "zkv-service"],
    &["zkv-coordinator", "zkv-steps", "zkv-worker"],
    &["zkv-cluster", "zkv-hub-api"],
    &["zkv-hub", "zkv-hub-client"],
    &["zkv"],
    &["zkv-bench", "zkv-promise", "zkv-python", "zkv-web", "zkv-web-market"],
];

struct Crate {
    folder: PathBuf,
    /// The workspace's crates that it uses, with any feature and on any system. Its tests may use others.
    imports: Vec<String>,
}

fn workspace() -> BTreeMap<String, Crate> {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--offline", "--format-version=1"])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let name = |item: &Value| item["name"].as_str().unwrap().to_owned();
    let describe = |package: &Value| {
        let manifest = Path::new(package["manifest_path"].as_str().unwrap());
        let dependencies = package["dependencies"].as_array().unwrap().iter();
        let imports = dependencies.filter(|used| used["path"].is_string() && used["kind"] != "dev");
        (
            name(package),
            Crate { folder: manifest.parent().unwrap().into(), imports: imports.map(name).collect() },
        )
    };
    metadata["packages"].as_array().unwrap().iter().map(describe).collect()
}

/// Every crate that this one uses, directly or not.
fn reach(crates: &BTreeMap<String, Crate>, name: &str) -> BTreeSet<String> {
    let imports = &crates[name].imports;
    imports.iter().flat_map(|used| reach(crates, used)).chain(imports.iter().cloned()).collect()
}

fn layer(name: &str) -> usize {
    let layer = LAYERS.iter().position(|layer| layer.contains(&name));
    layer.unwrap_or_else(|| panic!("give {name} a place in LAYERS"))
}

fn rust_files(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| rust_files(&entry.unwrap().path())).collect();
    }
    Vec::from_iter(path.extension().is_some_and(|extension| extension == "rs").then(|| path.to_owned()))
}

#[test]
fn no_crate_imports_upward_or_from_its_own_layer() {
    for (name, Crate { imports, .. }) in workspace() {
        let own = layer(&name);
        for used in imports {
            assert!(layer(&used) < own, "{name} imports {used}");
        }
    }
}

#[test]
fn the_coordinator_and_the_worker_do_not_reach_each_other() {
    let crates = workspace();
    assert!(!reach(&crates, "zkv-coordinator").contains("zkv-worker"));
    assert!(!reach(&crates, "zkv-worker").contains("zkv-coordinator"));
}

#[test]
fn the_verifier_has_no_prover_and_the_prover_no_network() {
    let crates = workspace();
    assert!(!reach(&crates, "zkv-verify").contains("zkv-kernels"));
    assert!(!reach(&crates, "zkv-driver").contains("zkv-net"));
}

#[test]
fn no_module_is_taken_from_another_path() {
    for (name, Crate { folder, .. }) in workspace() {
        let files =
            ["src", "tests", "examples", "benches"].map(|part| rust_files(&folder.join(part))).concat();
        assert!(!files.is_empty(), "{name} has no source");
        for file in files {
            let text = fs::read_to_string(&file).unwrap();
            let moves_a_module = |line: &str| line.trim_start().starts_with("#[path");
            assert!(!text.lines().any(moves_a_module), "{}", file.display());
        }
    }
}
